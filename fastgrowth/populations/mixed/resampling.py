"""The bootstrap of a mixed model. It draws whole series, so whatever ties a series' readings together is kept
(Field and Welsh, J. R. Stat. Soc. B 69, 2007)."""

from __future__ import annotations

import numpy as np

from ...kernels.linalg import times
from ...series.covariates import is_numeric
from ...series.groups import numbered_groups
from ...series.rows import Floats, Indices
from .. import membership
from .cohort import PASSES, Cohort, one_group
from .design import design_of
from .likelihood import Likelihood
from .record import MixedSolution
from .search import Bounds, maximise

_TOLERANCE = 2e-3  # in log-likelihood: a refit need only be right to a small fraction of a standard error
_LEAST_STRATUM = 2  # series. A lone one would be drawn every time, and so seem to have no error.


@np.errstate(all="ignore")
def resampled(fits: MixedSolution, n: int, seed: int) -> Floats:
    """The population's estimates in each of `n` resamples: (n, estimates), and NaN where a refit failed."""
    cohort, population = fits.cohort, fits.population
    whole, bounds = _likelihood(fits), Bounds(*cohort.bounds)
    fitted = whole.at(population.estimates[None], whole.cold_start())
    hessian = whole.hessian(fitted)

    included = np.flatnonzero(cohort.included)
    stratum, draws = _strata(cohort, included), np.empty((n, whole.size))
    for replicates, series in membership.drawn_within(included, stratum, n, seed):
        drawn, group = series.ravel(), np.repeat(np.arange(len(replicates)), len(included))
        workers = membership.workers_for(cohort.data, cohort.plan, fits.parallelism, len(drawn), PASSES)
        copies = whole.of_copies(whole.members.copies(drawn, group, len(replicates), workers), drawn)
        start = copies.at(np.tile(population.estimates, (len(replicates), 1)), fitted.warm_start[:, drawn])
        # At a limit the Hessian is nearly singular, and Fisher's information is the safer guide.
        curvature = np.tile(hessian, (len(replicates), 1, 1)) if population.status == "ok" else None
        optimum = maximise(copies, start, bounds, curvature, _TOLERANCE)
        draws[replicates] = np.where(optimum.converged[:, None], optimum.at.estimates, np.nan)

    # Draws from m series vary less than the truth does, by (m - 1) / m.
    fixed = slice(len(population.terms))
    widening = np.sqrt(len(included) / max(len(included) - len(np.unique(stratum)), 1))
    draws[:, fixed] = population.estimates[fixed] + widening * (draws[:, fixed] - population.estimates[fixed])
    return np.clip(draws, *bounds)


def _likelihood(fits: MixedSolution) -> Likelihood:
    cohort, population = fits.cohort, fits.population
    data, plan = cohort.data, cohort.plan
    workers = membership.workers_for(data, plan, fits.parallelism, len(data), PASSES)
    parts = membership.survey_members(data, plan, np.array(cohort.typical["span"]), workers)
    members = one_group(plan, parts, cohort.included, workers)
    members.set_row(members.rows.refine, cohort.refine)
    design = design_of(population.terms, plan.options.covariates or {}, len(data))
    return Likelihood(members, population.terms, design, population.reference, cohort.reach)


def _strata(cohort: Cohort, included: Indices) -> Indices:
    """Series are drawn from among those with the same labels, so that no resample loses a level. Where that would
    leave some series alone, fewer columns are used."""
    every = {name: x for own in (cohort.plan.options.covariates or {}).values() for name, x in own.items()}
    labels = [(name, column[included]) for name, column in every.items() if not is_numeric(column)]
    while labels:
        stratum = numbered_groups(dict(labels), len(included))[0]
        if np.bincount(stratum).min() >= _LEAST_STRATUM:
            return stratum
        labels.pop()
    return np.zeros(len(included), np.int64)


def drawn_parameters(fits: MixedSolution, draws: Floats, positions: Indices, seed: int) -> Floats:
    """For each series and each of the population's `draws`, parameters that the series might have, on their links:
    (parameters, series, draws). They follow the population's, and vary by what its own readings leave open."""
    population, conditional, count = fits.population, fits.conditional, len(fits.population.terms)
    moves = draws[:, :count] - population.estimates[:count]
    followed = np.einsum("skj,dj->ksd", conditional.by_term(conditional.shrinkage), moves)
    shape = len(population.random), len(draws)
    normal = np.array([np.random.default_rng([seed, position, 1]).standard_normal(shape) for position in positions])
    own = np.array(times(conditional.axes, list(normal.transpose(1, 2, 0))))
    return fits.modes.point[..., None] + followed + own.transpose(0, 2, 1)
