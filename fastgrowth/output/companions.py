"""The curves that the report draws beside a series that was fitted with others: its plot's, and the population's."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..fitting.prediction import predict
from ..fitting.solution import Solution
from ..populations.mixed.curves import curves_at
from ..populations.mixed.record import MixedSolution
from ..populations.shared.record import JointSolution
from ..series.groups import Labels, numbered_groups
from ..series.rows import Floats, Indices, Rows
from .batch import sample
from .packing import as_numbers
from .rounding import rounded
from .series_labels import covariate_labels, plot_labels, within_labels

_POINTS, _LEAST_POINTS, _MOST_NUMBERS = 80, 16, 200_000  # along each curve, and of all of one kind: some 1.5 MB
_DIGITS = 5  # more than a picture shows
_MOST_IN_MEDIANS = 5000  # series, besides those of the report


class _Companion(NamedTuple):
    kind: str  # "plot" or "population" for a series' own, and "peer" for one that is drawn beside the others too
    title: str
    labels: Labels  # what tells such curves apart
    times: Floats  # (series, points)
    sizes: Floats  # with any baseline


def companions_data(whole: Solution, shown: Indices) -> dict[str, Any]:
    """For the report's script. `shown` has the positions in the whole batch of the report's series."""
    found: list[_Companion] = []
    fits = whole.take(shown)
    if whole.species == 1 and np.isfinite(fits.rss).any():
        with np.errstate(all="ignore"):
            if isinstance(fits, MixedSolution):
                found = list(_of_mixed(fits))
            elif isinstance(whole, JointSolution):
                found = [_of_shared(whole, shown)]
    return {"companions": [_distinct(each, fits) for each in found]}


def _of_mixed(fits: MixedSolution) -> Iterator[_Companion]:
    conditional, covariates, plots = fits.conditional, covariate_labels(fits), plot_labels(fits)
    levels = [("population", "population", covariates, conditional.means)]
    if fits.population.is_pooled:  # a series' own curve is then the population's
        levels = [("peer", "population", covariates, conditional.means)] if covariates else []
    elif plots and fits.population.random:  # with nothing random, its own curve is its plot's
        levels.insert(0, ("plot", "", plots | covariates, conditional.means + conditional.plot_deviations))
    for kind, title, labels, point in levels:
        times = _times(fits, numbered_groups(labels, len(fits))[0])
        yield _Companion(kind, title, plots if kind == "plot" else labels, times, curves_at(fits, point, times))


def _of_shared(whole: JointSolution, shown: Indices) -> _Companion:
    """Such a fit has no population, so the median of the group's curves stands for it."""
    among = np.union1d(shown, sample(np.arange(len(whole)), _MOST_IN_MEDIANS))
    fits = whole.take(among)
    times = _times(fits, fits.group)
    sizes = predict(fits, Rows(times, len(fits)))[0].values - fits.baseline_levels
    for group in np.unique(fits.group[fits.group >= 0]):
        members = (fits.group == group) & np.isfinite(sizes).all(axis=1)
        sizes[fits.group == group] = np.median(sizes[members], axis=0) if members.any() else np.nan
    sizes[fits.group < 0] = np.nan
    own = np.searchsorted(among, shown)
    labels = {name: column[own] for name, column in within_labels(fits).items()}
    return _Companion("population", "median curve", labels, times[own], (sizes + fits.baseline_levels)[own])


def _times(fits: Solution, group: Indices) -> Floats:
    """For each series, even times across the readings of its group."""
    _, group = np.unique(group, return_inverse=True)
    first, last = np.full((2, group.max() + 1), np.nan)
    own_first, own_last = fits.times_fitted
    np.fmin.at(first, group, own_first)
    np.fmax.at(last, group, own_last)
    shares = np.linspace(0, 1, np.clip(_MOST_NUMBERS // len(first), _LEAST_POINTS, _POINTS))
    return first[group, None] + (last - first)[group, None] * shares


def _distinct(companion: _Companion, fits: Solution) -> dict[str, Any]:
    """Each curve once, without the baseline, which is a series' own. `of` has each series' curve, or -1."""
    sizes = rounded(companion.sizes - fits.baseline_levels, _DIGITS)
    drawn = np.flatnonzero(np.isfinite(sizes).any(axis=1) & np.isfinite(fits.rss))
    label = numbered_groups(companion.labels, len(fits))[0]
    keys = np.column_stack([label, companion.times[:, [0, -1]], np.nan_to_num(sizes)])[drawn]
    of = np.full(len(fits), -1)
    _, firsts, of[drawn] = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    curves = [
        {"name": _name(companion, i), "span": companion.times[i, [0, -1]].tolist(), "sizes": as_numbers(sizes[i])}
        for i in drawn[firsts]
    ]
    return {"kind": companion.kind, "curves": curves, "of": of.tolist()}


def _name(companion: _Companion, i: int) -> str:
    labels = ", ".join(f"{name} {column[i]}" for name, column in companion.labels.items())
    return " for ".join(filter(None, [companion.title, labels]))
