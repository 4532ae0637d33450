"""Whether to believe a population: its status, the reasons for that, and cautions that leave it standing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
lazy from scipy import special

from ...doubts import Caution, gravest
from ...fitting.estimates import Estimates
from ...fitting.planning import Plan
from ...kernels.rows import Stop
from ...models.parameters import Parameter
from ...series.rows import Floats
from ..membership import Members
from .design import Term, labels_of
from .likelihood import Likelihood
from .nesting import NestedLikelihood
from .population import PopulationModel
from .search import Bounds, Optimum

# A deviation's variance, times what all the series together tell of it. Under this it is a tenth of a standard error of
# the mean, which no data could tell from none.
_NO_SPREAD = 0.01
# In reaches. On a logarithm this is a factor of e either way, which is little more than an order of magnitude.
_VAGUE = 1.0
_NEAR_LIMIT = 1e-3  # of its unit: a vague parameter so near zero has run to that limit
_LONG_RANGE = np.log(20)  # over the nearest readings' gap, as a logarithm: their correlation is then over 0.95

FEW_SERIES = 8  # degrees of freedom. With fewer, maximum likelihood understates a spread by a tenth or more.
_SERIAL = 0.2  # a correlation under this changes the errors by less than a fifth
_BEYOND_CHANCE = 2.5  # standard errors of that correlation: p is under 0.01
_OUTLYING = 1e-3  # the chance that a normal population of this size has any series so far out
_REACHED = 0.6  # of K: under this, more of the curve is supposed than was seen
_FURTHEST = 0.9  # the quantile of the series that speaks for those nearest their plateau, whatever a stray one does
_MOST_NAMED = 5  # series, in a sentence

OUTLIER_SENTENCE = " It lies far from the rest of the population. Check its readings and their unit."
_UNSETTLED = {
    Stop.OUT_OF_STEPS: "The population's search ran out of steps. Raise --max-steps, or name fewer in --random.",
    Stop.STALLED: "The population's search stalled short of a maximum. Name fewer in --random, or give --fixed.",
}


@dataclass
class Evidence:
    """What the rules judge."""

    population: PopulationModel
    likelihood: Likelihood
    optimum: Optimum
    bounds: Bounds
    units: dict[str, float]  # of each parameter, in a typical series

    @property
    def plan(self) -> Plan:
        return self.likelihood.members.plan


def judge(evidence: Evidence) -> tuple[str, tuple[str, ...]]:
    """The status, which is the gravest that applies, and all the reasons for any."""
    if not evidence.optimum.converged[0]:
        return "not_converged", (_UNSETTLED[Stop(evidence.optimum.stop[0])],)
    found = [*_about_parameters(evidence), *_about_noise(evidence), *_about_serial(evidence), *_about_spreads(evidence)]
    found += _about_plots(evidence)
    return gravest(status for status, _ in found), tuple(sentence for _, sentence in found)


def _about_parameters(evidence: Evidence) -> Iterator[tuple[str, str]]:
    population, design = evidence.population, evidence.likelihood.design
    typical = design.matrix[design.cell[evidence.likelihood.members.included]].mean(axis=0)
    parameters = {each.name: each for each in evidence.plan.parameterization.parameters}
    for name, own, reach in zip(population.links, population.owners * typical, evidence.likelihood.reach, strict=False):
        if population.is_pooled and name not in population.common:
            yield from _about_levels(evidence, parameters[name], reach)
            continue
        mean, error = own @ population.estimates[: len(own)], np.sqrt(own @ population.fixed_covariance @ own)
        size = reach + abs(mean) if population.links[name].is_identity else reach
        is_vague = not error <= _VAGUE * size * max(parameters[name].vague, 1.0)
        finding = _about_parameter(evidence, parameters[name], mean, is_vague, error > _VAGUE * size)
        if any(term.column for term in population.terms if term.parameter == name):
            # The mean over the levels can hide one that is vague, or be vague through that one alone.
            is_at_limit = finding is not None and finding[0] == "at_limit"
            finding = finding if is_at_limit else next(_about_levels(evidence, parameters[name], reach), finding)
        if finding:
            yield finding


def _about_levels(evidence: Evidence, parameter: Parameter, reach: float) -> Iterator[tuple[str, str]]:
    """A level's parameter rests on that level's readings, so each is judged by itself."""
    population, name = evidence.population, parameter.name
    cells = evidence.likelihood.design.take(np.flatnonzero(evidence.likelihood.members.included)).matrix
    own = cells * [term.parameter == name for term in population.terms]
    means = np.einsum("cj,j->c", own, population.estimates[: own.shape[1]])
    errors = np.sqrt((np.einsum("cj,jk->ck", own, population.fixed_covariance) * own).sum(axis=1))
    sizes = reach + abs(means) * population.links[name].is_identity
    is_vague = ~(errors <= _VAGUE * sizes * max(parameter.vague, 1.0))
    if is_vague.any():
        worst = labels_of(population.terms, population.levels, name, own[np.argmax(errors / sizes)])
        cure = f"Leave {name} out of --covariates, or leave out or merge such groups"
        yield "not_identified", f"The readings do not determine {name} for {worst}. {cure}."


def _about_parameter(
    evidence: Evidence, parameter: Parameter, mean: float, is_vague: bool, is_wide: bool
) -> tuple[str, str] | None:
    name, place = parameter.name, evidence.population.terms.index(Term(parameter.name))
    link, given = evidence.population.links[name], evidence.plan.constraints.get(name, (np.nan, np.nan))
    at_ends = [mean <= evidence.bounds.low[place], mean >= evidence.bounds.high[place]]
    for side, word in enumerate(("lower", "upper")):
        if at_ends[side] and not np.isnan(given[side]):
            return "at_limit", f"{name} is at its {word} bound. If that is no real limit, widen --bounds."
    at_ends[0] |= is_wide and link.natural(mean) - link.low < _NEAR_LIMIT * evidence.units[name]
    for is_there, limit in zip(at_ends, parameter.limits, strict=True):
        if is_there and limit:
            cure = f"give --fixed {name}=X, or a simpler --model"
            return "at_limit", f"The population is at the {limit}. The curves hold, but {name} is no estimate: {cure}."
    if is_vague or (any(at_ends) and parameter.vague < np.inf):
        return (
            "not_identified",
            f"These series do not determine the population's {name}. Give --fixed {name}=X, or measure for longer.",
        )
    return None


def _about_noise(evidence: Evidence) -> Iterator[tuple[str, str]]:
    population, (low, high) = evidence.population, evidence.bounds
    k = len(population.terms)
    if not np.sqrt(population.estimates_covariance[k, k]) <= _VAGUE and not any(_about_serial(evidence)):
        yield (
            "not_identified",
            "The noise cannot be told from the spread between series. Measure each more often.",
        )
    if population.has_power and not low[k + 1] < population.estimates[k + 1] < high[k + 1]:
        yield "not_identified", "These series do not determine the noise's power. Give --noise even."


def _about_serial(evidence: Evidence) -> Iterator[tuple[str, str]]:
    population, (low, high) = evidence.population, evidence.bounds
    if not population.has_serial:
        return
    k = len(population.terms) + 1 + population.has_power
    log_range = population.estimates[k]
    if low[k] < log_range < high[k] and np.sqrt(population.estimates_covariance[k, k]) <= _VAGUE:
        return
    if log_range - np.log(population.short_gap) < _LONG_RANGE:
        yield "at_limit", "The serial correlation goes to zero, or cannot be told from it. Leave out --serial."
    else:
        yield (
            "at_limit",
            "The serial correlation goes to 1: the noise drifts, and cannot be told from the spread between series. "
            "The curves hold, but sigma is no estimate: name fewer in --random, or measure for longer.",
        )


def _about_spreads(evidence: Evidence) -> Iterator[tuple[str, str]]:
    population, places = evidence.population, list(evidence.likelihood.rows.random)
    information = evidence.likelihood.whole_information(evidence.optimum.at)[np.ix_(places, places)]
    covariance, root = population.covariance_of(population.estimates), population.root_of(population.estimates)
    vanished = np.diag(covariance) * np.diag(information) < _NO_SPREAD
    for name in np.array(population.random)[vanished]:
        is_last = len(population.random) == 1 and not isinstance(evidence.likelihood, NestedLikelihood)
        cure = f"Give --shared {name} instead" if is_last else "Leave it out of --random"
        yield (
            "at_limit",
            f"The spread of {name} goes to zero: the series differ in it no more than noise explains. {cure}.",
        )
    yield from _about_directions(population.random, root, information, vanished, "--random")


def _about_plots(evidence: Evidence) -> Iterator[tuple[str, str]]:
    population, likelihood = evidence.population, evidence.likelihood
    if not isinstance(likelihood, NestedLikelihood):
        return
    information, root = (
        likelihood.plots_information(evidence.optimum.at),
        population.nested_root_of(population.estimates),
    )
    vanished, column = (root**2).sum(axis=1) * np.diag(information) < _NO_SPREAD, evidence.plan.plot_column
    for name in np.array(population.nested)[vanished]:
        yield (
            "at_limit",
            f"The spread of {name} by {column} goes to zero: one {column} differs from another no more than its "
            f"series explain. The curves hold. Keep it in --nested only to test a treatment of whole {column}s.",
        )
    yield from _about_directions(population.nested, root, information, vanished, "--nested")


def _about_directions(
    names: tuple[str, ...], root: Floats, information: Floats, vanished: np.ndarray, flag: str
) -> Iterator[tuple[str, str]]:
    """Whether the deviations have lost a direction, beyond those of the spreads that `vanished`."""
    if (np.linalg.eigvalsh(root.T @ information @ root) < _NO_SPREAD).sum() > vanished.sum():
        kept = np.flatnonzero(~vanished)
        yield "at_limit", _about_lockstep([names[k] for k in kept], root[kept] @ root[kept].T, flag)


def _about_lockstep(names: list[str], covariance: Floats, flag: str) -> str:
    if len(names) == 2:
        sign = "+1" if covariance[0, 1] > 0 else "−1"
        finding = f"The correlation of {names[0]} and {names[1]} goes to {sign}"
    else:
        finding = f"One of {', '.join(names)} goes in lockstep with the others"
    return f"{finding}: these data cannot show each varying by itself. The curves hold, but name fewer in {flag}."


def is_outlier(population: PopulationModel, distances: Floats) -> np.ndarray:
    if not population.random:
        return np.zeros(len(distances), bool)
    return distances > special.chdtri(len(population.random), _OUTLYING / population.n_series)


def cautions(population: PopulationModel, left_out: np.ndarray, outliers: np.ndarray) -> Iterator[Caution]:
    """`left_out` and `outliers` are the ids of such series."""
    pairs = max(population.n_points - population.n_series, 1)
    if population.serial_correlation > max(_SERIAL, _BEYOND_CHANCE / np.sqrt(pairs)):
        yield Caution("serial_correlation", _about_residuals(population))
    if population.random and population.between_series_df < FEW_SERIES:
        yield Caution(
            "few_series", f"With {population.n_series} series the spreads are rough, and tend to be too small."
        )
    if population.plots is not None and population.top_df < FEW_SERIES:
        count, column = len(population.plots), population.plots.column
        yield Caution(
            "few_plots",
            f"With {count} levels of {column}, the spread between them is rough and tends to be too small. "
            "The tests and intervals of the fixed effects allow for that.",
        )
    if outliers.size:
        yield Caution("outlying_series", f"Far from the rest, and so widening the spreads: {_named(outliers)}.")
    if left_out.size:
        yield Caution("left_out", f"Left out, for the reason in each one's message: {_named(left_out)}.")


def _about_residuals(population: PopulationModel) -> str:
    finding = f"A series' neighbouring residuals are correlated ({population.serial_correlation:.2f})"
    if population.is_pooled:
        cure = "If a series is one individual, give --random. If not, try another --model."
        return f"{finding}, so these errors are too small. {cure}"
    if population.has_serial:
        return (
            f"{finding} beyond what serial noise explains, so these errors may be too small. "
            "Try another --model, or the bootstrap, which resamples whole series."
        )
    return f"{finding}, so these errors are too small. Give --serial, which allows for that."


def about_plateau(members: Members, estimates: Estimates) -> Iterator[Caution]:
    """Young series learn their plateau from old ones, so it is in doubt only if there are hardly any of those."""
    plan, names = members.plan, members.plan.parameterization.names
    capacity = plan.model.capacity
    if not plan.model.has_plateau or names.index(capacity) not in plan.joint:
        return
    tops = np.empty(len(members.group))
    for chunk in members.chunks:
        tops[chunk.which] = np.fmax.reduce(chunk.block.y[..., 0], axis=1, initial=-np.inf)
    if "baseline" in names:
        tops -= estimates.params[names.index("baseline")]
    reached = members.quantile(tops / estimates.params[names.index(capacity)], _FURTHEST)[0]
    if reached < _REACHED:
        yield Caution(
            "no_plateau",
            f"Hardly any series gets beyond {reached:.0%} of its {capacity}, so {capacity} rests on the law alone. "
            "Add older series, or measure for longer.",
        )


def _named(ids: np.ndarray) -> str:
    more = f" and {len(ids) - _MOST_NAMED:,} more" if len(ids) > _MOST_NAMED else ""
    return f"series {', '.join(ids[:_MOST_NAMED])}{more}"
