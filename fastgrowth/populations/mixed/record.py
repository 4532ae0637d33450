"""`MixedSolution`: the record of series that were fitted as a mixed model, or of some of them, or of new ones."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from ...fitting import verdict
from ...fitting.planning import Plan
from ...fitting.solution import Solution
from ...series.dataset import Dataset
from ...series.rows import Floats, Indices
from ..blame import blame_pooling
from ..membership import LEFT_OUT_SENTENCE
from .conditional import Conditional, Modes
from .design import Design, design_of
from .population import PopulationModel
from .verdict import OUTLIER_SENTENCE, is_outlier


@dataclass(eq=False)
class Cohort:
    """The series from which a population was found. The bootstrap draws from them, and new series join them."""

    data: Dataset
    plan: Plan
    included: np.ndarray
    refine: Floats  # RK4 steps for each base step
    typical: dict[str, float]  # a series' "origin", "first", "span", "size" and "gain"
    reach: Floats  # as `Likelihood` takes it
    bounds: Floats  # (2, estimates)

    def state(self) -> dict[str, Any]:
        return vars(self) | {"plan": self.plan.state()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Cohort:
        return cls(**{**state, "plan": Plan.from_state(state["plan"], state["data"])})


@dataclass(eq=False)
class MixedSolution(Solution):
    kind: ClassVar[str] = "mixed"

    population: PopulationModel
    cohort: Cohort
    modes: Modes
    is_new: bool  # whether these series came after the population was found

    def take(self, which: Indices) -> Self:
        return replace(super().take(which), modes=self.modes.take(which))

    def state(self) -> dict[str, Any]:
        own = {"population": self.population.state(), "cohort": self.cohort.state(), "modes": vars(self.modes)}
        return super().state() | own | {"is_new": self.is_new}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> MixedSolution:
        own = Solution.from_state(state)
        population, cohort = PopulationModel.from_state(state["population"]), Cohort.from_state(state["cohort"])
        modes = Modes(**state["modes"])
        return cls(own.data, own.plan, own.estimates, own.parallelism, population, cohort, modes, state["is_new"])

    @property
    def included(self) -> np.ndarray:
        return ~np.isnan(self.modes.point[0])

    @functools.cached_property
    def design(self) -> Design:
        return design_of(self.population.terms, self.plan.options.covariates or {}, len(self))

    @property
    def conditional(self) -> Conditional:
        return Conditional(self.population, self.modes, self.design)

    @property
    def deviations(self) -> dict[str, Floats]:
        """Each series' most probable b."""
        every = dict(zip(self.population.links, self.modes.point - self.conditional.means, strict=True))
        return {name: every[name] for name in self.population.random}

    @functools.cached_property
    def aicc(self) -> Floats:
        """Only the population has a likelihood."""
        return np.full(len(self), np.nan)

    @property
    def residual_df(self) -> Floats:
        return np.full(len(self), float(self.population.residual_df))

    @property
    def interval_df(self) -> Floats:
        """A series leans on the spreads, which are known far less well than the noise."""
        return np.full(len(self), float(self.population.between_series_df))

    def noise_at(self, sizes: Floats) -> Floats:
        population = self.population
        return population.sigma_of(population.estimates) * abs(sizes) ** population.power_of(population.estimates)

    def _findings(self) -> np.ndarray:
        cause = "Poor shape: it does not follow the curves that the population allows. Name more in --random."
        findings, included = blame_pooling(self, self._own_or_populations_findings(), cause), self.included
        findings[is_outlier(self.population, self.conditional.distances)] += OUTLIER_SENTENCE
        findings[~included] += LEFT_OUT_SENTENCE
        return findings

    def _own_or_populations_findings(self) -> np.ndarray:
        findings = super()._findings()
        if self.population.problems:
            problems = " ".join(self.population.problems)
            findings[self.included] = problems
            findings[self.poor_shape] = f"{problems} {verdict.POOR_SHAPE_SENTENCE}"
        return findings
