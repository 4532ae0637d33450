"""One parameter or figure, gathered by group, with the series as the replicates."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError, one_of
from ...figures.derived import figures_of
from ...figures.missing import OUT_OF_REACH, TOO_SLOW
from ...figures.selection import column_of, figure_names, figures_by_column
from ...fitting.solution import Solution
from ...fitting.verdict import End, ends_of
from ...models.catalogue import AT_SIZES, NEEDS_THE_TOP
from ...models.parameters import counts_from_t0
from ...series.dataset import is_blank
from ...series.groups import Labels, members_by_group
from ...series.rows import Floats, Indices
from ...smoothing.rows import Row
from ...smoothing.solution import SplineSolution
from .influence import Influence, influence
from .spans import over_common_span

_ADRIFT = 1e3  # a standard error so many times the estimate shows that it has run off to a limit


@dataclass
class Replicates:
    labels: dict[str, str]
    members: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))
    errors: Floats = field(default_factory=lambda: np.empty(0))  # of each one's own fit
    curve_df: Floats = field(default_factory=lambda: np.empty(0))  # on which those errors are known
    no_growth: int = 0
    unusable: int = 0
    bounded: int = 0
    influence: Influence | None = None
    span_note: str = ""  # if the values are not those of the whole runs
    off_scale: int = 0  # how many of the values are only what the spline saw below an upper limit
    unreached: int = 0  # how many of the unusable ones never get to the size that the figure needs
    bias: str = "too early"  # of a mean without those
    dependence: str = ""  # if they are not independent

    @property
    def counts(self) -> dict[str, int]:
        return {"n": len(self.values), "n_no_growth": self.no_growth, "n_unusable": self.unusable}

    def caveats(self, whose: str = "") -> list[str]:
        total = len(self.values) + self.no_growth + self.unusable
        counted = ((self.no_growth, "did not grow, which may be the effect,"), (self.unusable, "gave no usable value,"))
        notes = [
            f"{count} of {total} {whose}series {what} and {'is' if count == 1 else 'are'} not in the mean."
            for count, what in counted
            if count
        ]
        if self.unreached:
            short = f"{self.unreached} {whose}series never {'reaches' if self.unreached == 1 else 'reach'} the size"
            notes.append(f"{short}, so a mean of the rest is {self.bias}.")
        if self.bounded:
            held = f"{self.bounded} {whose}series {'is' if self.bounded == 1 else 'are'} held at a bound that you gave"
            notes.append(f"{held}, which biases the mean and its interval.")
        if self.off_scale:
            capped = f"{self.off_scale} {whose}series went off the scale, where the spline stops"
            notes.append(f"{capped}, so the mean is too low. Fit a law, which goes on beyond it.")
        return notes


def spreads(sides: Sequence[Replicates], logs: bool = False) -> tuple[list[float], float]:
    """For the first side's mean, less any second's: the variance of one replicate on each side, which is NaN where
    there is only one, and the variance that comes from other series through shared parameters."""
    values, shared_variance = [np.log(side.values) if logs else side.values for side in sides], 0.0
    if influence := sides[0].influence:
        signed = list(zip(sides, (1.0, -1.0), strict=False))
        moves, shared_variance = influence.on_sum(
            [(side.members, sign / len(side.values) / (side.values if logs else np.ones(1))) for side, sign in signed]
        )
        for k, (side, sign) in enumerate(signed):
            if len(side.members) > 1:  # the jackknife's pseudo-values (Miller, Biometrika 61, 1974)
                values[k] = values[k] - sign * (len(side.members) - 1) * moves[side.members]
                moves[side.members] = 0.0
        shared_variance += float(moves @ moves)
    return [float(x.var(ddof=1)) if len(x) > 1 else np.nan for x in values], shared_variance


def values_of(fits: Solution, name: str) -> tuple[Floats, Floats, np.ndarray]:
    """Each series' parameter or growth figure, its standard error, and whether it may go into a mean."""
    parameterization = fits.plan.parameterization
    one_of("name", name, parameterization.names + figure_names(fits.plan))
    sound = fits.status != "not_converged"
    if name in parameterization.names:
        values, errors = fits.params[name], fits.stderr[name]
        sound &= ~fits.is_undetermined(name) & ~_is_adrift(fits, name)
    else:
        values, errors = figures_of(fits).values[name], figures_of(fits).errors[name]
    return values, errors, sound & ~np.isnan(values)


def _is_adrift(fits: Solution, name: str) -> np.ndarray:
    """At a limit such as Gompertz's, r has no value of its own."""
    parameterization = fits.plan.parameterization
    parameter, values = parameterization.parameters[parameterization.names.index(name)], fits.params[name]
    if parameter.limits[0] or parameter.vague == np.inf:
        return np.zeros(len(fits), bool)
    return (fits.stderr[name] > _ADRIFT * abs(values)) & (values != 0) & (fits.status == "at_limit")


def replicates(fits: Solution, name: str, by: Labels, strata: Labels | None = None) -> list[Replicates]:
    """The series that are not blanks or `unlabelled`, by group. Only the groups of one stratum are comparable."""
    values, errors, usable = values_of(fits, name)
    flat = (fits.status == "no_growth") & ~usable  # a well that did not grow still has an area
    sample = ~is_blank(fits.data) & ~unlabelled(fits, by)
    check_one_t0(fits, name, usable & sample)
    if not sample.any():
        raise InputError("there are no series to group, other than blanks.")

    values, span_notes = values.copy(), np.full(len(fits), "", dtype=object)
    for own in members_by_group(strata or {}, np.flatnonzero(sample)).values():
        good = own[usable[own]]
        values[good], span_notes[own] = over_common_span(fits, name, values, good)

    columns = (strata or {}) | by
    curve_df, bounded, groups = fits.interval_df, _bounded(fits), []
    moved, capped, unreached = influence(fits, name), _is_capped(fits, name), is_unreached(fits, name)
    bias = "too fast" if name == column_of(fits.plan, "rate_between") else "too early"
    for key, own in members_by_group(columns, np.flatnonzero(sample)).items():
        good, dead = own[usable[own]], int(flat[own].sum())
        labels = dict(zip(columns, key, strict=True))
        counts = dead, len(own) - len(good) - dead, int(bounded[good].sum())
        measured = values[good], errors[good], curve_df[good]
        cut_off = int(capped[good].sum()), int(unreached[own].sum())
        group = Replicates(labels, good, *measured, *counts, moved, span_notes[own[0]], *cut_off, bias)
        group.dependence = fits.dependence_caveat(good)
        groups.append(group)
    return groups


def unlabelled(fits: Solution, by: Labels) -> np.ndarray:
    """The samples whose labels are all empty, beside others that have some. Nothing says that they are replicates."""
    sample, has_label = ~is_blank(fits.data), np.zeros(len(fits), bool)
    for labels in by.values():
        has_label |= labels != ""
    return sample & ~has_label & has_label[sample].any()


def check_one_t0(fits: Solution, name: str, among: np.ndarray) -> None:
    if counts_from_t0(name) and len(np.unique(fits.t0[among])) > 1:
        raise InputError(f"{name} counts from t0, which differs between these series. Fit them again with one t0.")


def _bounded(fits: Solution) -> np.ndarray:
    codes, which = np.unique(fits.codes, return_inverse=True)
    return np.array(
        [max(ends_of(code, len(fits.params)), default=End.NEITHER) >= End.LOW_BOUND for code in codes], bool
    )[which]


def is_unreached(fits: Solution, name: str) -> np.ndarray:
    """Which series grew, but not to the size that a figure needs. Leaving out these, the slowest, is a bias."""
    figure = figures_by_column(fits.plan).get(name)
    if figure is None or figure.name not in AT_SIZES:
        return np.zeros(len(fits), bool)
    return figures_of(fits).is_missing_for(name, (*OUT_OF_REACH, *TOO_SLOW))


def _is_capped(fits: Solution, name: str) -> np.ndarray:
    if not isinstance(fits, SplineSolution) or name not in NEEDS_THE_TOP:
        return np.zeros(len(fits), bool)
    return fits.splines[Row.OVER_LIMIT] > 0
