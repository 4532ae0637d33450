"""Covariates with no random parameter, as for fish by sex, where each reading is another individual.

The likelihood is the mixed model's. With even noise its maximum is that of least squares on the pooled readings.
"""

from collections.abc import Iterator

import numpy as np
lazy from scipy import special

from ...doubts import Caution
from ...series.rows import Floats
from .conditional import Modes
from .likelihood import Evaluation, Likelihood
from .population import PopulationModel
from .search import Bounds, Optimum, inverse, maximise

_EXACT = 1e-9  # in log-likelihood: under a ten-thousandth of a standard error
_BEYOND_CHANCE = 1e-3  # that series which differ only by their covariates seem to differ by so much more
_INFLATED = 1.5  # times the variance that the noise explains: under this, the errors are short by less than a fifth


def polished(likelihood: Likelihood, optimum: Optimum, bounds: Bounds, hessian: Floats) -> Optimum:
    """This likelihood is exact, so a few of Newton's steps give the digits that any other program would."""
    if not optimum.converged[0]:
        return optimum
    return Optimum(maximise(likelihood, optimum.at, bounds, hessian[None], _EXACT).at, optimum.stop)


def allow_for_estimates(population: PopulationModel, likelihood: Likelihood, at: Evaluation, bounds: Bounds) -> None:
    """Put sigma and the errors on the residual degrees of freedom, where maximum likelihood counts all the readings.
    With even noise the curvature is Gauss-Newton's, so that the errors are those of R's nls."""
    if len(likelihood.rows.noise) == 1:
        endless = np.full(len(likelihood.reach), np.inf)  # a reach that adds no damping to the information
        plain = Likelihood(likelihood.members, likelihood.terms, likelihood.design, likelihood.reference, endless)
        information = plain.at(at.estimates, at.warm_start).information
        population.estimates_covariance = inverse(information, bounds.active(at))[0]
    population.estimates_covariance = population.estimates_covariance * population.n_points / population.residual_df
    population.estimates = with_unbiased_noise(population, population.estimates)


def with_unbiased_noise(population: PopulationModel, estimates: Floats) -> Floats:
    """Estimates of maximum likelihood, or rows of them, with sigma put on the residual degrees of freedom."""
    raised = estimates.copy()
    raised[..., len(population.terms)] += 0.5 * np.log(population.n_points / population.residual_df)
    return raised


def cautions(population: PopulationModel, modes: Modes) -> Iterator[Caution]:
    """A score test of whether any parameter differs between the series by more than its covariates explain."""
    count = len(population.links)
    diagonal = modes.curvature[np.arange(1, count + 1).cumsum() - 1]
    scores = np.nansum(modes.slopes**2 / diagonal, axis=1) * population.residual_df / population.n_points
    df = population.n_series - population.owners.sum(axis=1)
    differs = (df > 0) & (scores > _INFLATED * df) & (special.chdtrc(df, scores) < _BEYOND_CHANCE / count)
    if differs.any():
        name = list(population.links)[np.argmax(np.where(differs, scores / df, 0.0))]
        cure = f"Give --random {name}, or more" if population.n_series > count else "Give more"
        yield Caution(
            "series_differ",
            "The series differ by more than the covariates and the noise explain, so these errors and p-values are too "
            f"small. {cure} --covariates.",
        )
