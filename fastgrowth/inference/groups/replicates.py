"""One parameter or figure, gathered by group, with the series as the replicates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ...api.fits import Fits
from ...errors import InputError, one_of
from ...fitting.verdict import End, ends_of
from ...kernels.drivers import Indices
from ...series.dataset import is_blank
from ...series.rows import Floats
from ..derived import figure_names

if TYPE_CHECKING:
    from .influence import Influence

_FROM_T0 = ("x0", "x01", "x02", "lag", "curve_lag")


@dataclass
class Replicates:
    labels: dict[str, str]
    members: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))
    errors: Floats = field(default_factory=lambda: np.empty(0))  # of each one's own fit
    points_to_spare: Floats = field(default_factory=lambda: np.empty(0))
    no_growth: int = 0
    unusable: int = 0
    bounded: int = 0
    influence: Influence | None = None

    @property
    def counts(self) -> dict[str, int]:
        return {"n": len(self.values), "n_no_growth": self.no_growth, "n_unusable": self.unusable}

    def caveats(self, whose: str = "") -> list[str]:
        total = len(self.values) + self.no_growth + self.unusable
        counted = ((self.no_growth, "did not grow, which may be the effect,"), (self.unusable, "gave no usable value,"))
        notes = [
            f"{count} of {total} {whose}series {what} and are not in the mean." for count, what in counted if count
        ]
        held = (
            f"{self.bounded} {whose}series are held at a bound that you gave, which biases the mean and its interval."
        )
        return notes + [held] * bool(self.bounded)


def spreads(sides: Sequence[Replicates], logs: bool = False) -> tuple[list[float], float]:
    """For the first side's mean, less any second's: the variance of one replicate on each side, which is NaN where
    there is only one, and the further variance that comes from other series through shared parameters."""
    values, further = [np.log(side.values) if logs else side.values for side in sides], 0.0
    if influence := sides[0].influence:
        signed = list(zip(sides, (1.0, -1.0), strict=False))
        moves, further = influence.on(
            [(side.members, sign / len(side.values) / (side.values if logs else np.ones(1))) for side, sign in signed]
        )
        for k, (side, sign) in enumerate(signed):
            if len(side.members) > 1:  # the jackknife's pseudo-values
                values[k] = values[k] - sign * (len(side.members) - 1) * moves[side.members]
                moves[side.members] = 0.0
        further += float(moves @ moves)
    return [float(x.var(ddof=1)) if len(x) > 1 else np.nan for x in values], further


def as_number(text: object) -> float:
    try:
        return float(str(text).replace(",", "."))
    except ValueError:
        return np.nan


def replicates(fits: Fits, name: str, columns: Mapping[str, np.ndarray]) -> list[Replicates]:
    """Groups come in order of first appearance or, where all labels of a column are numbers, by size."""
    parameterization, rows = fits._plan.parameterization, fits._rows
    one_of("name", name, parameterization.names + figure_names(parameterization))
    if name in parameterization.names:
        k = parameterization.names.index(name)
        values, errors = fits.params[name], fits.stderr[name]
        # At a limit such as Gompertz's, r has no value of its own.
        adrift = (
            (errors > 1e3 * abs(values))
            & (values != 0)
            & (parameterization.parameters[k].vague < np.inf)
            & (fits.status == "at_limit")
        )
        usable = (fits._kept[rows.undetermined].astype(np.int64) >> k & 1 == 0) & ~(
            adrift & (not parameterization.parameters[k].limits[0])
        )
    else:
        values, errors, usable = fits.derived[name], fits.derived_stderr[name], True
    usable, flat = usable & ~np.isnan(values) & (fits.status != "not_converged"), fits.status == "no_growth"
    sample = ~is_blank(fits.data)
    if name in _FROM_T0 and len(np.unique(fits.t0[usable & sample])) > 1:
        raise InputError(f"{name} counts from t0, which differs between these series. Fit them again with one t0.")

    members, spare, bounded, moved = dict[tuple[str, ...], list[int]](), fits._freedom, _bounded(fits), None
    if fits._member_of and len(fits):
        from .influence import influence

        moved = influence(fits, name)
    for i in np.flatnonzero(sample).tolist():
        members.setdefault(tuple(labels[i] for labels in columns.values()), []).append(i)
    ranks = [_ranks([key[k] for key in members]) for k in range(len(columns))]
    groups = []
    for key in sorted(members, key=lambda key: [rank[label] for rank, label in zip(ranks, key, strict=True)]):
        own = np.array(members[key])
        good, dead = own[usable[own]], int(flat[own].sum())
        labels = dict(zip(columns, key, strict=True))
        counts = dead, len(own) - len(good) - dead, int(bounded[good].sum())
        groups.append(Replicates(labels, good, values[good], errors[good], spare[good], *counts, moved))
    if not groups:
        raise InputError("there are no series to group, other than blanks.")
    return groups


def _bounded(fits: Fits) -> np.ndarray:
    codes, which = np.unique(fits._codes, return_inverse=True)
    return np.array([max(ends_of(code, fits._rows.count)) >= End.LOW_BOUND for code in codes], bool)[which]


def _ranks(labels: list[str]) -> dict[str, int]:
    distinct = list(dict.fromkeys(labels))
    if not any(np.isnan(as_number(label)) for label in distinct if label):
        distinct.sort(key=lambda label: as_number(label or "inf"))
    return {label: k for k, label in enumerate(distinct)}
