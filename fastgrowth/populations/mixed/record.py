"""`MixedSolution`: the record of series that were fitted as a mixed model, or of some of them, or of new ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from ...errors import InputError
from ...fitting import verdict
from ...fitting.solution import Solution
from ...series.rows import Floats, Indices, Selection
from ..blame import blame_pooling
from ..membership import BLANK_SENTENCE, LEFT_OUT_SENTENCE
from ..newcomers import new_data
from .cohort import Cohort
from .conditional import Conditional, Modes
from .design import Design, design_of
from .newcomers import fit_newcomers
from .population import PopulationModel
from .verdict import OUTLIER_SENTENCE, is_outlier


@dataclass(eq=False)
class MixedSolution(Solution):
    kind: ClassVar[str] = "mixed"
    why_not_compared: ClassVar[str] = (
        "with random or covariates, the series have one likelihood. Use population.compare on two such fits."
    )

    population: PopulationModel
    cohort: Cohort
    modes: Modes
    is_new: bool  # whether these series came after the population was found

    def take(self, which: Indices) -> Self:
        return replace(super().take(which), modes=self.modes.take(which))

    def state(self) -> dict[str, Any]:
        own = {"population": self.population.state(), "cohort": self.cohort.state(), "modes": self.modes.state()}
        return super().state() | own | {"is_new": self.is_new}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> MixedSolution:
        own = Solution.from_state(state)
        population, cohort = PopulationModel.from_state(state["population"]), Cohort.from_state(state["cohort"])
        modes = Modes.from_state(state["modes"])
        return cls(own.data, own.plan, own.estimates, own.parallelism, population, cohort, modes, state["is_new"])

    @property
    def included(self) -> np.ndarray:
        return ~np.isnan(self.modes.point[0])

    @cached_property
    def design(self) -> Design:
        return design_of(self.population.terms, self.plan.options.covariates or {}, len(self))

    @property
    def conditional(self) -> Conditional:
        return Conditional(self.population, self.modes, self.design)

    @property
    def deviations(self) -> dict[str, Floats]:
        """Each series' own, and then its plot's, as in 'K_plot'."""
        population, conditional = self.population, self.conditional
        own, of_plots = conditional.own_deviations, conditional.plot_deviations
        place = list(population.links).index
        found = {name: own[place(name)] for name in population.random}
        return found | {f"{name}_{self.plan.plot_column}": of_plots[place(name)] for name in population.nested}

    @cached_property
    def aicc(self) -> Floats:
        """Only the population has a likelihood."""
        return np.full(len(self), np.nan)

    @property
    def residual_df(self) -> Floats:
        return np.full(len(self), float(self.population.residual_df))

    @property
    def interval_df(self) -> Floats:
        """A series leans on the spreads, which are known far less well than the noise. With no readings, in a plot
        that is new, it leans on the spread between plots, which is known from the plots alone."""
        population, plot, plots = self.population, self.modes.plot, self.modes.plots
        df = np.full(len(self), float(population.between_series_df))
        if plot is not None and plots is not None and population.plots is not None:
            is_new = ~np.isin(plots.labels, population.plots.labels)
            df[np.isin(plot, np.flatnonzero(is_new)) & (self.n_points == 0)] = population.top_df
        return df

    @property
    def errors_are_factors(self) -> bool:
        """A population's deviations are factors, so a curve that leans on it is uncertain by a factor too."""
        return super().errors_are_factors or not self.may_be_negative

    def noise_at(self, sizes: Floats, which: Selection = slice(None)) -> Floats:
        population = self.population
        return population.sigma_of(population.estimates) * abs(sizes) ** population.power_of(population.estimates)

    def fitted_population(self) -> PopulationModel:
        return self.population

    def new_series(self, t: Any, y: Any, group: Any, baseline: Any, covariates: Any) -> tuple[MixedSolution, bool]:
        population, cohort, parallelism = self.population, self.cohort, self.parallelism
        data, single = new_data(t, y, cohort.data, self.species)
        covariates = group if covariates is None else covariates
        plan, estimates, modes = fit_newcomers(population, cohort, data, covariates, baseline, parallelism)
        return MixedSolution(data, plan, estimates, parallelism, population, cohort, modes, is_new=True), single

    def check_can_differ(self, name: str, by: str) -> None:
        if self.population.is_pooled:
            raise InputError(
                "with nothing random, the series are no replicates to contrast. Name the parameter in covariates, as "
                f"depending on {by}, and the population's table tests it."
            )
        if name in self.population.common:
            raise InputError(f"{name} is common to all the series, so it cannot differ. Give it {by} in covariates.")

    def dependence_caveat(self, members: Indices) -> str:
        if self.modes.plot is None or len(np.unique(self.modes.plot[members])) == len(members):
            return ""
        return (
            f"Series of one {self.plan.plot_column} count here as independent, so the interval may be far too narrow. "
            "The population's table allows for that."
        )

    def contrast_caveat(self, by: str) -> str:
        if by in self.population.levels:
            return ""
        return f"The series are drawn towards one population, which understates a difference: make {by} a covariate"

    @property
    def _about_blanks(self) -> str:
        return BLANK_SENTENCE

    def _findings(self) -> np.ndarray:
        population, cure = self.population, "Check its readings, or try another law"
        if len(population.random) < len(population.links):
            common = " or ".join(name for name in population.links if name not in population.random)
            freeing = "give --random" if population.is_pooled else f"add {common} to --random"
            cure = f"Check its readings, or {freeing}"
        cause = f"Poor shape: it does not follow the curves that the population allows. {cure}."
        findings, included = blame_pooling(self, self._own_or_populations_findings(), cause), self.included
        findings[is_outlier(self.population, self.conditional.distances)] += OUTLIER_SENTENCE
        findings[~included] += LEFT_OUT_SENTENCE
        return findings

    def _own_or_populations_findings(self) -> np.ndarray:
        findings = super()._findings()
        if self.population.problems:
            problems = " ".join(self.population.problems)
            findings[self.included] = problems
            findings[self.poor_shape] = f"{problems} {verdict.poor_shape_sentence(self.plan.model, of_counts=False)}"
        return findings
