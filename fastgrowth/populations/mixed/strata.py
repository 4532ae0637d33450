"""How much of a fixed effect's error comes from differences between plots, and how much from those within them.

A treatment of whole plots is known from the plots alone, and one that is balanced within each plot from the series
alone. Any other is a weighted mean of an estimate of each kind, as in an experiment in incomplete blocks.
"""

import numpy as np

from ...series.rows import Floats, Indices
from .conditional import Conditional, Modes
from .design import Design
from .population import PopulationModel


def share_errors(population: PopulationModel, modes: Modes, design: Design) -> None:
    """Set its `plot_shares` and `effective_plots`. Each nested parameter is taken by itself, as a linear model of the
    series' values."""
    if modes.plot is None:
        return
    included = np.flatnonzero(~np.isnan(modes.point[0]))
    design, plot, shares = design.take(included), modes.plot[included], np.zeros(len(population.terms))
    information, counts = Conditional(population, modes.take(included), design).information, []
    variances = np.diag(population.nested_covariance_of(population.estimates))
    for name, k, variance in zip(population.nested, population.places_of(population.nested), variances, strict=True):
        own = np.array([term.parameter == name for term in population.terms])
        shares[own] = _shares(Design(design.matrix[:, own], design.cell), plot, information[k, k], variance)
        counts.append(_effective_count(np.bincount(plot, information[k, k]), variance, shares[own].sum()))
    population.plot_shares, population.effective_plots = tuple(shares.tolist()), tuple(counts)


def _effective_count(totals: Floats, variance: float, used_up: float) -> float:
    """Kish's, of plots with these `totals` of weight. Where they are very unequal an effect rests on the few large
    ones, and counting them all finds it in up to a tenth of trials that have none."""
    count, of_mean = len(totals), 1 / totals.mean()
    unbiased = (variance + of_mean) * count / max(count - used_up, 1) - of_mean
    weights = 1 / (unbiased + 1 / totals)
    return float(np.nan_to_num(weights.sum() ** 2 / (weights**2).sum(), nan=count))


def _shares(design: Design, plot: Indices, weights: Floats, variance: float) -> Floats:
    """A series' value has the variance 1 / weight about its plot's, and that has the `variance`."""
    # Standardised, so that the intercept is that of an average series, wherever a number's zero may be.
    matrix, cells = design.matrix.copy(), len(design.matrix)
    matrix[:, 1:] -= np.average(matrix[:, 1:], axis=0, weights=np.bincount(design.cell))
    matrix /= abs(matrix).max(axis=0)

    patches, patch = np.unique(plot * cells + design.cell, return_inverse=True)
    (owner, cell), weight = np.divmod(patches, cells), np.bincount(patch, weights)
    totals = np.bincount(owner, weight)
    means = np.array([np.bincount(owner, weight * column[cell]) for column in matrix.T]).T / totals[:, None]
    from_means = matrix[cell] - means[owner]
    within = np.einsum("pi,pj->ij", from_means * weight[:, None], from_means)
    between = np.einsum("pi,pj->ij", means / (variance + 1 / totals[:, None]), means)
    if not np.isfinite(within + between).all():
        return np.ones(len(between))
    covariance = np.linalg.pinv(within + between, hermitian=True)
    return np.clip(np.nan_to_num(np.diag(covariance @ between @ covariance) / np.diag(covariance), nan=1.0), 0, 1)
