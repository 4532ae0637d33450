"""A mixed model's population in a model's file."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from ...fitting.planning import Plan
from ...fitting.solution import Solution
from ...fitting.verdict import STATUS_OF
from ...intervals.population import population_table
from ...kernels.linalg import lower_triangle
from ...populations.mixed.cohort import Cohort
from ...populations.mixed.design import Term
from ...populations.mixed.likelihood import rows_for
from ...populations.mixed.links import LinkedLaw
from ...populations.mixed.newcomers import fit_newcomers
from ...populations.mixed.population import PopulationModel
from ...populations.mixed.record import MixedSolution
from ...reading.request import some
from ...series.covariates import Covariates, gaps, is_numeric
from ...series.dataset import Dataset
from ...series.workers import Parallelism
from . import plain
from .plain import Plain
from .refitting import Refitting, without_baseline
from .series import SavedSeries

_TYPICAL = ("origin", "first", "span", "size", "gain")


@dataclass
class InPopulation(Refitting):
    has_typical_series: ClassVar[bool] = True

    population: PopulationModel
    cohort: Cohort

    @staticmethod
    def covariates_of(solution: Solution) -> Covariates:
        return _covariates(solution.plan)

    @staticmethod
    def to_plain(solution: Any) -> Plain:
        population, cohort = solution.population, solution.cohort
        levels = {name: list(own) for name, own in population.levels.items() if own is not None}
        entries = {
            "status": population.status,
            "problems": list(population.problems),
            "series": population.n_series,
            "readings": population.n_points,
            "loglik": plain.listed(population.loglik),
            "figures": _figures(population),
            "reference_levels": {name: own[0] for name, own in levels.items()},
            "other_levels": {name: own[1:] for name, own in levels.items()},
            "scales": {name: link.label(name) for name, link in population.links.items()},
            "estimates": plain.by_name(_estimate_names(population), population.estimates),
            "covariance": plain.listed(population.estimates_covariance),
            "size_of_sigma": population.reference,
            "typical": plain.by_name(_TYPICAL, [cohort.typical[name] for name in _TYPICAL]),
            "large_steps": plain.listed(cohort.reach),
        }
        return {"population": entries}

    @classmethod
    def from_plain(cls, document: Plain, plan: Plan, series: SavedSeries) -> Self:
        entries, plan = document["population"], without_baseline(plan).with_coordinates("public")
        typical = plain.finite("typical", plain.in_order("typical", entries["typical"], _TYPICAL), len(_TYPICAL))
        reach = plain.finite("large_steps", entries["large_steps"], len(rows_for(plan).given), least=0)
        scales, unused = dict(zip(_TYPICAL, typical.tolist(), strict=True)), np.empty(0)
        cohort = Cohort(series.data, plan, ~np.isnan(series.rss), unused, scales, reach, unused)
        return cls(_population_from(entries, plan), cohort)

    def completed(self, series: SavedSeries) -> SavedSeries:
        return replace(series, power=float(self.population.power_of(self.population.estimates)), in_population=True)

    def refusals(self, covariates: Covariates, count: int) -> np.ndarray:
        refusals = np.full(count, "", object)
        for name, levels in self.population.levels.items():
            column = covariates[name]
            if levels is not None:
                is_new = ~np.isin(column.astype(str), levels)
                refusals[is_new] = f"The model has no such {name}, only {some(levels)}."
            refusals[gaps(column)] = f"The model depends on {name}, which this series lacks."
        return refusals

    def fit(self, data: Dataset, covariates: Covariates, was_fitted: np.ndarray, parallelism: Parallelism) -> Solution:
        """A series' mode is found with the population held, so its earlier readings do not count again."""
        population, cohort = self.population, self.cohort
        plan, estimates, modes = fit_newcomers(population, cohort, data, covariates, None, parallelism)
        return MixedSolution(data, plan, estimates, parallelism, population, cohort, modes, is_new=True)


def _covariates(plan: Plan) -> Covariates:
    return {name: column for own in (plan.options.covariates or {}).values() for name, column in own.items()}


def _estimate_names(population: PopulationModel) -> list[str]:
    """A root is the Cholesky factor of the deviations' covariance."""
    noise = ["ln sigma", *["noise power"] * population.has_power, *["ln serial range"] * population.has_serial]
    random = population.random
    root = [f"root {random[i]},{random[j]}" for i, j in lower_triangle(len(random))]
    return [*(term.name for term in population.terms), *noise, *root]


def _figures(population: PopulationModel) -> Plain:
    """For a person to read: the estimates on their natural scales. Loading does not use them."""
    table = population_table(population, 0.95)
    kinds, names, columns = table.groups["kind"], table.groups["name"], table.columns
    values = plain.listed(np.where(kinds == "fixed", columns["natural"], columns["estimate"]))
    figures: Plain = {}
    for kind, name, value in zip(kinds, names, values, strict=True):
        if kind != "fit":
            figures.setdefault(kind, {})[name] = value
    return figures


def _levels_from(entries: Plain, name: str) -> tuple[str, ...]:
    reference = plain.text(f"the reference level of {name}", entries["reference_levels"][name])
    return reference, *plain.texts(f"the other levels of {name}", entries["other_levels"][name])


def _terms(plan: Plan, names: tuple[str, ...], levels: dict[str, tuple[str, ...] | None]) -> tuple[Term, ...]:
    terms = []
    for parameter in names:
        terms.append(Term(parameter))
        for name in (plan.options.covariates or {}).get(parameter, {}):
            own = levels[name]
            terms += [Term(parameter, name)] if own is None else [Term(parameter, name, each) for each in own[1:]]
    return tuple(terms)


def _population_from(entries: Plain, plan: Plan) -> PopulationModel:
    law = LinkedLaw.of(plan)
    levels = {name: None if is_numeric(x) else _levels_from(entries, name) for name, x in _covariates(plan).items()}
    if entries["status"] not in STATUS_OF:
        raise ValueError(f"{entries['status']!r} is no status")
    population = PopulationModel(
        model=plan.model.name,
        links=dict(zip(law.names, law.links, strict=True)),
        random=plan.random,
        terms=_terms(plan, law.names, levels),
        levels=levels,
        has_power=plan.options.noise == "power",
        has_serial=plan.options.serial,
        setting="",
        reference=float(plain.finite("size_of_sigma", entries["size_of_sigma"], least=0)),
        estimates=np.empty(0),
        estimates_covariance=np.empty(0),
        loglik=float(plain.numbers("loglik", entries["loglik"])),
        n_series=int(plain.finite("the population's series", entries["series"], least=1)),
        n_points=int(plain.finite("the population's readings", entries["readings"], least=1)),
        checksum=(np.nan, np.nan),
        status=entries["status"],
        problems=tuple(plain.texts("problems", entries["problems"])),
    )
    names, what = _estimate_names(population), "the population's estimates"
    population.estimates = plain.finite(what, plain.in_order(what, entries["estimates"], names), len(names))
    population.estimates_covariance = plain.covariances(
        "the population's covariance", entries["covariance"], len(names), len(names)
    )
    return population
