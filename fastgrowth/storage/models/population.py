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
from ...populations.mixed.design import Term, design_of
from ...populations.mixed.likelihood import rows_for
from ...populations.mixed.links import LinkedLaw
from ...populations.mixed.newcomers import fit_newcomers
from ...populations.mixed.plots import Plots, numbers_of
from ...populations.mixed.population import PopulationModel
from ...populations.mixed.record import MixedSolution
from ...populations.mixed.verdict import OUTLIER_SENTENCE, is_outlier
from ...populations.mixed.withdrawing import Evidence, evidence_of, without_series
from ...reading.request import some
from ...series.covariates import Covariates, by_column, gaps, is_numeric
from ...series.dataset import Dataset
from ...series.rows import Floats, Indices
from ...series.workers import Parallelism
from . import plain
from .plain import Plain
from .refitting import NEW, PLOT, Refitting, without_baseline
from .series import SavedSeries

_TYPICAL = ("origin", "first", "span", "size", "gain")
_EVIDENCE = ("slope_on_plot", "curvature_on_plot")


@dataclass
class InPopulation(Refitting):
    has_typical_series: ClassVar[bool] = True

    population: PopulationModel
    cohort: Cohort
    evidence: Evidence | None  # of each saved series, if there are plots

    @staticmethod
    def covariates_of(solution: Solution) -> Covariates:
        plan = solution.plan
        return by_column(plan.options.covariates) | ({plan.plot_column: plan.plot_labels} if plan.nested else {})

    @staticmethod
    def of_each_series(solution: Any) -> dict[str, list[Any]]:
        """A series that came after the fit has had no say in its plot."""
        if not solution.plan.nested:
            return {}
        evidence = evidence_of(solution.population, solution.modes, solution.design)
        return {
            name: plain.listed(x * np.nan if solution.is_new else x)
            for name, x in zip(_EVIDENCE, evidence, strict=True)
        }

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
            "plot_shares": plain.listed(population.plot_shares),
            "size_of_sigma": population.reference,
            "typical": plain.by_name(_TYPICAL, [cohort.typical[name] for name in _TYPICAL]),
            "large_steps": plain.listed(cohort.reach),
        }
        return {"population": entries} | (
            {} if population.plots is None else {"plots": _plots_to_plain(population.plots)}
        )

    @classmethod
    def from_plain(cls, document: Plain, plan: Plan, series: SavedSeries) -> Self:
        entries, plan = document["population"], without_baseline(plan).with_coordinates("public")
        typical = plain.finite("typical", plain.in_order("typical", entries["typical"], _TYPICAL), len(_TYPICAL))
        reach = plain.finite("large_steps", entries["large_steps"], len(rows_for(plan).given), least=0)
        scales, unused = dict(zip(_TYPICAL, typical.tolist(), strict=True)), np.empty(0)
        cohort = Cohort(series.data, plan, ~np.isnan(series.rss), unused, scales, reach, unused)
        population = _population_from(entries, plan, document["plots"] if plan.nested else None)
        return cls(population, cohort, _evidence_from(document["series"], population) if plan.nested else None)

    @property
    def has_own_curves(self) -> bool:
        return not self.population.is_pooled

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

    def fit(self, data: Dataset, covariates: Covariates, earlier: Indices, parallelism: Parallelism) -> Solution:
        population, cohort = self._without(earlier[earlier != NEW]), self.cohort
        plan, estimates, modes = fit_newcomers(population, cohort, data, covariates, None, parallelism)
        return MixedSolution(data, plan, estimates, parallelism, population, cohort, modes, is_new=True)

    def _without(self, leaving: Indices) -> PopulationModel:
        """The fixed effects are held while a series is fitted, but its plot is not, and would hear from it twice."""
        population, plan = self.population, self.cohort.plan
        if self.evidence is None or population.plots is None or not leaving.size:
            return population
        plot = numbers_of(plan.plot_labels, population.plots.labels)
        design = design_of(population.terms, plan.options.covariates or {}, len(plot))
        return replace(population, plots=without_series(population, self.evidence, plot, design, leaving))

    def doubts(self, fits: Any) -> np.ndarray:
        doubts, is_far = super().doubts(fits), is_outlier(self.population, fits.conditional.distances)
        if self.population.plots is not None:
            labels = fits.plan.plot_labels
            doubts[np.isin(labels, labels[is_far]) & (labels != "")] = (
                f" Another series of its {fits.plan.plot_column} lies far from the rest, and moves this curve too."
            )
        doubts[is_far] = OUTLIER_SENTENCE
        return doubts

    def basis_without_readings(self, fits: Solution) -> np.ndarray:
        basis = super().basis_without_readings(fits)
        if self.population.plots is not None:
            labels = fits.plan.plot_labels
            known = {*self.population.plots.labels, *labels[fits.n_points > 0]} - {""}
            basis[[label in known for label in labels]] = PLOT
        return basis


def _estimate_names(population: PopulationModel) -> list[str]:
    """A root is the Cholesky factor of the deviations' covariance."""
    noise = ["ln sigma", *["noise power"] * population.has_power, *["ln serial range"] * population.has_serial]
    roots = [
        f"{root} {names[i]},{names[j]}"
        for root, names in (("root", population.random), ("plot root", population.nested))
        for i, j in lower_triangle(len(names))
    ]
    return [*(term.name for term in population.terms), *noise, *roots]


def _plots_to_plain(plots: Plots) -> list[Plain]:
    rows = zip(plots.labels, plots.sizes.tolist(), plots.deviations, plots.roots, plots.slopes, strict=True)
    return [
        {
            "label": label,
            "series": size,
            "deviations": plain.by_name(plots.parameters, deviations),
            "root": plain.listed(root),
            "slopes": plain.listed(slopes),
        }
        for label, size, deviations, root, slopes in rows
    ]


def _plots_from(entries: list[Plain], plan: Plan, terms: int) -> Plots:
    def column(name: str, *shape: int) -> Floats:
        return plain.finite(f"each plot's {name}", [each[name] for each in entries], len(entries), *shape)

    count, labels = len(plan.nested), tuple(plain.text("a plot's label", each["label"]) for each in entries)
    if len(set(labels)) < len(labels):
        raise ValueError("two plots have one label")
    given = [plain.in_order("each plot's deviations", each["deviations"], plan.nested) for each in entries]
    deviations = plain.finite("each plot's deviations", given, len(entries), count)
    found = column("series").astype(np.int64), deviations, column("root", count, count), column("slopes", count, terms)
    return Plots(plan.plot_column, plan.nested, labels, *found)


def _evidence_from(entries: list[Plain], population: PopulationModel) -> Evidence:
    shape = len(entries), len(population.nested)
    slopes, curvatures = ([each[name] for each in entries] for name in _EVIDENCE)
    return Evidence(
        plain.numbers(f"each series' {_EVIDENCE[0]}", slopes, *shape),
        plain.numbers(f"each series' {_EVIDENCE[1]}", curvatures, *shape, len(population.links)),
    )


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


def _population_from(entries: Plain, plan: Plan, plots: Any) -> PopulationModel:
    law = LinkedLaw.of(plan)
    columns = by_column(plan.options.covariates)
    levels = {name: None if is_numeric(x) else _levels_from(entries, name) for name, x in columns.items()}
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
    if plan.nested:
        population.plots = _plots_from(plots, plan, len(population.terms))
        shares = plain.numbers("plot_shares", entries["plot_shares"], len(population.terms))
        population.plot_shares = tuple(shares.tolist())
    names, what = _estimate_names(population), "the population's estimates"
    population.estimates = plain.finite(what, plain.in_order(what, entries["estimates"], names), len(names))
    population.estimates_covariance = plain.covariances(
        "the population's covariance", entries["covariance"], len(names), len(names)
    )
    return population
