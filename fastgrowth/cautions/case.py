"""What a rule is given, what it answers, and how it is declared."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..figures.curves import curves_of
from ..figures.derived import figures_of
from ..figures.selection import column_of
from ..fitting.planning import Plan
from ..fitting.solution import Solution
from ..series.rows import Floats, Rows
from .diagnostics import Diagnostics

_SHARES_OF_RUN = np.array([0, 1e-3, *np.linspace(0.05, 1, 20)])  # most laws are fastest at the very start
# Headings of what is measured with a tape or a balance.
_BODY_SIZE = re.compile(
    r"(?<![a-z])(?:length|height|diameter|girth|weight|dbh|ht|tl|[cm]m|kg)(?![a-z])|^h$", re.IGNORECASE
)


@dataclass
class Case:
    """The fits that the rules judge. Every array has an entry for each series."""

    solution: Solution
    diagnostics: Diagnostics
    species: int = 0  # the one that `diagnostics` describe

    @property
    def plan(self) -> Plan:
        return self.solution.plan

    @cached_property
    def rise(self) -> Floats:
        return self.diagnostics.top - self.diagnostics.start

    @cached_property
    def is_fitted(self) -> np.ndarray:
        return ~np.isnan(self.solution.rss)

    @property
    def fits_baseline(self) -> bool:
        return "baseline" in self.plan.parameterization.names

    @property
    def may_have_medium(self) -> bool:
        """Trees and fish have none, whatever the law, and whatever their size is set against. Nor have counts."""
        return not (self.solution.is_by_age or self.is_body_size or self.plan.readings.counts)

    @property
    def is_body_size(self) -> bool:
        return self.plan.model.is_law_of_age or bool(_BODY_SIZE.search(self.solution.data.value_name))

    def has_own(self, name: str) -> np.ndarray:
        """Whether each series' own readings have to show this parameter: it is not given, and no others tell of it."""
        is_joint = self.plan.parameterization.names.index(name) in self.plan.joint
        return self.solution.is_free[name] & (not is_joint)

    @property
    def greatest_rate_seen(self) -> Floats:
        """The curve's greatest specific rate from the first reading to the last."""
        first, last = self.solution.times_fitted
        t = first[:, None] + (last - first)[:, None] * _SHARES_OF_RUN
        sizes = curves_of(self.solution).predict(Rows(t, len(t)))[0].values - self.solution.baseline_levels
        return np.fmax.reduce(np.diff(np.log(sizes)) / np.diff(t), axis=1)

    @property
    def fitted_readings(self) -> list[Floats]:
        """Without those outside the window, or with no logarithm or no sigma."""
        residuals = curves_of(self.solution).residuals()
        return [y[~np.isnan(own)] for y, own in zip(self.solution.data.y, residuals, strict=True)]

    def figure(self, name: str) -> Floats:
        return figure(self.solution, name)


def figure(solution: Solution, name: str, errors: bool = False) -> Floats:
    """A growth figure or its standard errors. NaN throughout if these fits have none of that name."""
    figures = figures_of(solution)
    columns = figures.errors if errors else figures.values
    return columns.get(column_of(solution.plan, name), np.full(len(solution), np.nan))


@dataclass
class Finding:
    """Each field is an array with an entry for each series, or one value for all."""

    holds: Any
    doubt: Any = 0.0  # roughly by what share the growth figures may be off, which ranks the series
    details: Mapping[str, Any] = field(default_factory=dict)  # the numbers that the texts quote


class Cure(NamedTuple):
    """One that takes its value from across the batch."""

    flag: str
    whence: str  # a sentence on that value


@dataclass(frozen=True)
class Rule:
    """How to find a `Caution`, and its texts, which are formatted with a finding's `details`."""

    name: str
    find: Callable[[Case], Finding]
    sentence: str = ""  # for `message`: what is wrong, and the option that cures it
    cure: str = ""  # the flag to add to the command, if it holds for most of a batch
    figures: tuple[str, ...] = ()  # the growth figures that it puts in doubt
    reason: str = ""  # for their `derived_reason`
    cure_of_batch: Callable[[Case], Cure] | None = None  # in place of `cure`
    each_species: bool = False  # whether it also judges a model of several species
    for_spline: Mapping[str, Any] = field(default_factory=dict)  # the texts that differ where the fit is a spline
    for_counts: Mapping[str, Any] = field(default_factory=dict)  # likewise for counts, which the spline cannot take
    # Likewise for heights against diameters. Without these the rule is of a time course, and does not judge them.
    for_diameters: Mapping[str, Any] | None = None
