"""What a rule is given, what it answers, and how it is declared."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...fitting.planning import Plan
from ...fitting.solution import Solution
from ...series.rows import Floats
from ..derived import figures_of
from .signs import Signs


@dataclass
class Case:
    """The fits that the rules judge. Every array has an entry for each series."""

    solution: Solution
    signs: Signs
    species: int = 0  # the one that `signs` describe

    @property
    def plan(self) -> Plan:
        return self.solution.plan

    @cached_property
    def rise(self) -> Floats:
        return self.signs.top - self.signs.start

    @cached_property
    def is_fitted(self) -> np.ndarray:
        return ~np.isnan(self.solution.rss)

    @property
    def is_by_age(self) -> bool:
        """Whether the law is one of a tree's or an animal's age, where there is no medium and no inoculum."""
        model = self.plan.model
        return model.absolute_time and not model.fingerprint and "x0" not in model.parameter_names

    @property
    def fits_baseline(self) -> bool:
        return "baseline" in self.plan.parameterization.names

    def figure(self, name: str) -> Floats:
        return figure(self.solution, name)


def figure(solution: Solution, name: str) -> Floats:
    """A growth figure, or NaN throughout if these fits have none of that name."""
    return figures_of(solution).values.get(figure_key(solution, name), np.full(len(solution), np.nan))


def figure_key(solution: Solution, name: str) -> str:
    return f"curve_{name}" if name in solution.plan.parameterization.names else name


@dataclass
class Finding:
    """Each field is an array with an entry for each series, or one value for all."""

    holds: Any
    doubt: Any = 0.0  # roughly by what share the growth figures may be off, which ranks the series
    details: Mapping[str, Any] = field(default_factory=dict)  # the numbers that the texts quote


@dataclass(frozen=True)
class Rule:
    """The texts are formatted with a finding's `details`."""

    name: str
    find: Callable[[Case], Finding]
    sentence: str = ""  # for `message`: what is wrong, and the option that cures it
    cure: str = ""  # the flags to add to the command, if it holds for most of a batch
    figures: tuple[str, ...] = ()  # the growth figures that it puts in doubt
    reason: str = ""  # for their `derived_reason`
    each_species: bool = False  # whether it also judges a model of several species
