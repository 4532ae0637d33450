"""The bootstrap of a mixed model. It draws whole *units*, which are the plots or else the series, so whatever ties
a unit's readings together is kept (Field and Welsh, J. R. Stat. Soc. B 69, 2007)."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...kernels.linalg import times
from ...series.covariates import by_column, is_numeric
from ...series.groups import numbered_groups
from ...series.rows import Floats, Indices
from .. import membership
from .cohort import PASSES, Cohort, one_group
from .design import Design, Term, design_of
from .likelihood import Likelihood
from .nesting import likelihood_of
from .plots import numbered_plots
from .population import PopulationModel
from .record import MixedSolution
from .search import Bounds, maximise

_TOLERANCE = 2e-3  # in log-likelihood: a refit need only be right to a small fraction of a standard error
_LEAST_STRATUM = 2  # units. A lone one would be drawn every time, and so seem to have no error.
_SMALL_LEVEL = 5  # units. From fewer, a resampled error is under 0.7 of the true one a third of the time or more.


class _Level(NamedTuple):
    """One level of a covariate, in one parameter."""

    widening: float  # of the model's error
    mean: Floats  # the weights of the terms in its mean
    shift: Floats  # the change in the terms that moves that mean alone


@np.errstate(all="ignore")
def resampled(fits: MixedSolution, n: int, seed: int) -> Floats:
    """The population's estimates in each of `n` resamples: (n, estimates), and NaN where a refit failed."""
    cohort, population = fits.cohort, fits.population
    whole, bounds = _likelihood(fits), Bounds(*cohort.bounds)
    fitted = whole.at(population.estimates[None], whole.cold_start())
    hessian = whole.hessian(fitted)

    included = np.flatnonzero(cohort.included)
    unit = _units(cohort)
    stratum, draws = _strata(cohort, included, unit), np.empty((n, whole.size))
    for replicates, units in membership.drawn_within(np.arange(len(stratum)), stratum, n, seed, len(included)):
        places, copy = _members_of(units.ravel(), unit)
        drawn, group = included[places], copy // len(stratum)
        workers = membership.workers_for(cohort.data, cohort.plan, fits.parallelism, len(drawn), PASSES)
        copies = whole.of_copies(whole.members.copies(drawn, group, len(replicates), workers), drawn, copy)
        start = copies.at(np.tile(population.estimates, (len(replicates), 1)), fitted.warm_start[:, drawn])
        # At a limit the Hessian is nearly singular, and Fisher's information is the safer guide.
        curvature = np.tile(hessian, (len(replicates), 1, 1)) if population.status == "ok" else None
        optimum = maximise(copies, start, bounds, curvature, _TOLERANCE)
        draws[replicates] = np.where(optimum.converged[:, None], optimum.at.estimates, np.nan)

    # Draws from m units vary less than the truth does, by (m - 1) / m.
    fixed = slice(len(population.terms))
    sizes = np.bincount(stratum)
    widening = np.sqrt(sizes[sizes > 1].sum() / max(int((sizes - 1).sum()), 1))
    draws[:, fixed] = population.estimates[fixed] + widening * (draws[:, fixed] - population.estimates[fixed])
    levels = _small_levels(population, whole.design.take(included), unit)
    draws[:, fixed] += _variation_of(levels, population, draws[:, fixed], seed)
    return np.clip(draws, *bounds)


def _units(cohort: Cohort) -> Indices:
    """The number of each included series' unit."""
    if cohort.plan.nested:
        return numbered_plots(cohort.plan.plot_labels, cohort.included)[1][cohort.included]
    return np.arange(cohort.included.sum())


def _members_of(drawn: Indices, unit: Indices) -> tuple[Indices, Indices]:
    """The series of all the units that were `drawn`, and for each the place of its draw."""
    sizes = np.bincount(unit)
    copy = np.repeat(np.arange(len(drawn)), sizes[drawn])
    shifts = sizes.cumsum()[drawn] - sizes[drawn].cumsum()
    return np.argsort(unit, kind="stable")[np.arange(len(copy)) + shifts[copy]], copy


def _variation_of(levels: Iterable[_Level], population: PopulationModel, draws: Floats, seed: int) -> Floats:
    """Resampling cannot measure how a level of very few units varies, and one of a single unit seems not to. So
    its mean is given normal noise, enough for it to vary as much as the model says."""
    added, refitted = np.zeros_like(draws), draws[~np.isnan(draws).any(axis=1)]
    if len(refitted) < 2:
        return added
    for k, (widening, mean, shift) in enumerate(levels):
        due = mean @ population.fixed_covariance @ mean * widening**2
        missing = np.fmax(due - (refitted @ mean).var(ddof=1), 0.0)
        added += np.outer(np.random.default_rng([seed, k, 2]).normal(0, np.sqrt(missing), len(draws)), shift)
    return added


def _small_levels(population: PopulationModel, design: Design, unit: Indices) -> Iterator[_Level]:
    terms, counts = population.terms, np.bincount(design.cell)
    for parameter, column in dict.fromkeys((term.parameter, term.column) for term in terms if term.level is not None):
        is_own = np.array([term.parameter == parameter for term in terms])
        effects = np.eye(len(terms))[is_own & [term.column == column for term in terms]]
        reference = np.eye(len(terms))[terms.index(Term(parameter))] - effects.sum(axis=0)
        widening = population.footing_of(terms[effects[0].argmax()]).widening
        for shift in (reference, *effects):
            in_level = counts * (design.matrix @ shift)  # of each cell's series
            if np.count_nonzero(np.bincount(unit, in_level[design.cell])) < _SMALL_LEVEL:
                yield _Level(widening, is_own * (in_level @ design.matrix) / in_level.sum(), shift)


def _likelihood(fits: MixedSolution) -> Likelihood:
    cohort, population = fits.cohort, fits.population
    data, plan = cohort.data, cohort.plan
    workers = membership.workers_for(data, plan, fits.parallelism, len(data), PASSES)
    parts = membership.survey_members(data, plan, np.array(cohort.typical["span"]), workers)
    members = one_group(plan, parts, cohort.included, workers)
    members.set_row(members.rows.refine, cohort.refine)
    design = design_of(population.terms, plan.options.covariates or {}, len(data))
    return likelihood_of(members, population.terms, design, population.reference, cohort.reach)


def _strata(cohort: Cohort, included: Indices, unit: Indices) -> Indices:
    """Units are drawn from among those with the same labels, so that no resample loses a level. The only unit of a
    level is in every resample. Where others would be left alone, fewer columns are used."""
    every = by_column(cohort.plan.options.covariates)
    examples = included[np.unique(unit, return_index=True)[1]]
    count = len(examples)
    labels = [
        (name, column[examples])
        for name, column in every.items()
        if not is_numeric(column) and (column[examples][unit] == column[included]).all()
    ]
    is_lone = np.zeros(count, bool)
    for name, column in labels:
        level = numbered_groups({name: column}, count)[0]
        is_lone |= np.bincount(level)[level] == 1
    stratum = np.zeros(count, np.int64)
    while labels:
        cell = numbered_groups(dict(labels), count)[0]
        if (np.bincount(cell)[cell[~is_lone]] >= _LEAST_STRATUM).all():
            stratum = cell
            break
        labels.pop()
    return np.unique(np.where(is_lone, -1 - np.arange(count), stratum), return_inverse=True)[1]


def drawn_parameters(fits: MixedSolution, draws: Floats, positions: Indices, seed: int) -> Floats:
    """For each series and each of the population's `draws`, parameters that the series might have, on their links:
    (parameters, series, draws). They follow the population's, and vary by what its own readings leave open."""
    population, conditional, count = fits.population, fits.conditional, len(fits.population.terms)
    moves = draws[:, :count] - population.estimates[:count]
    followed = np.einsum("skj,dj->ksd", conditional.by_term(conditional.shrinkage), moves)
    shape = len(conditional.axes[0]), len(draws)
    normal = np.array([np.random.default_rng([seed, position, 1]).standard_normal(shape) for position in positions])
    own = np.array(times(conditional.axes, list(normal.transpose(1, 2, 0))))
    return fits.modes.point[..., None] + followed + own.transpose(0, 2, 1)
