"""One parameter or figure, gathered by group, with the series as the replicates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, one_of
from ..fitting.dataset import Floats
from ..fitting.results import Fits
from .derived import figure_names

_FROM_T0 = ("x0", "x01", "x02", "lag", "curve_lag")


@dataclass
class Replicates:
    labels: dict[str, str]
    values: Floats
    errors: Floats  # of each one's own fit
    points_to_spare: Floats
    no_growth: int
    unusable: int

    @property
    def counts(self) -> dict[str, int]:
        return {"n": len(self.values), "n_no_growth": self.no_growth, "n_unusable": self.unusable}

    def left_out(self, whose: str = "") -> list[str]:
        total = len(self.values) + self.no_growth + self.unusable
        counted = ((self.no_growth, "did not grow, which may be the effect,"), (self.unusable, "gave no usable value,"))
        return [f"{count} of {total} {whose}series {what} and are not in the mean." for count, what in counted if count]


def as_number(text: object) -> float:
    try:
        return float(str(text).replace(",", "."))
    except ValueError:
        return np.nan


def replicates(fits: Fits, name: str, by: Sequence[str]) -> list[Replicates]:
    """Groups come in order of first appearance or, where all labels of a column are numbers, by size."""
    if not isinstance(fits, Fits):
        raise InputError(f"fits must be the Fits of several series, not {type(fits).__name__}.")
    chart, rows = fits._plan.chart, fits._rows
    one_of("name", name, chart.names + figure_names(chart))
    if name in chart.names:
        k = chart.names.index(name)
        values, errors = fits.params[name], fits.stderr[name]
        # At a limit such as Gompertz's, r has no value of its own.
        adrift = (
            (errors > 1e3 * abs(values))
            & (values != 0)
            & (chart.parameters[k].vague < np.inf)
            & (fits.status == "at_limit")
        )
        usable = (fits._kept[rows.undetermined].astype(np.int64) >> k & 1 == 0) & ~(
            adrift & (not chart.parameters[k].limits[0])
        )
    else:
        values, errors, usable = fits.derived[name], fits.derived_stderr[name], True
    usable, flat = usable & ~np.isnan(values) & (fits.status != "not_converged"), fits.status == "no_growth"
    sample = ~fits.data._is_blank
    if name in _FROM_T0 and len(np.unique(fits.t0[usable & sample])) > 1:
        raise InputError(f"{name} counts from t0, which differs between these series. Fit them again with one t0.")

    columns, members, spare = fits.data._columns(by), dict[tuple[str, ...], list[int]](), fits._freedom
    for i in np.flatnonzero(sample).tolist():
        members.setdefault(tuple(labels[i] for labels in columns.values()), []).append(i)
    ranks = [_ranks([key[k] for key in members]) for k in range(len(columns))]
    groups = []
    for key in sorted(members, key=lambda key: [rank[label] for rank, label in zip(ranks, key, strict=True)]):
        own = np.array(members[key])
        good, dead = own[usable[own]], int(flat[own].sum())
        labels = dict(zip(columns, key, strict=True))
        groups.append(Replicates(labels, values[good], errors[good], spare[good], dead, len(own) - len(good) - dead))
    if not groups:
        raise InputError("there are no series to group, other than blanks.")
    return groups


def _ranks(labels: list[str]) -> dict[str, int]:
    distinct = list(dict.fromkeys(labels))
    if not any(np.isnan(as_number(label)) for label in distinct if label):
        distinct.sort(key=lambda label: as_number(label or "inf"))
    return {label: k for k, label in enumerate(distinct)}
