"""Variances borrowed across strains, by empirical Bayes, as in limma (Smyth, Stat. Appl. Genet. Mol. Biol. 3, 2004)."""

from dataclasses import dataclass

import numpy as np
lazy from scipy import optimize, special

from ...series.rows import Floats

_ROUGH_DF = 10.0  # of a first prior, by which outliers are known. Real screens have a few to a few tens.
_MANY = 20  # variances. The median of fewer is too vague to say which are outliers.
_LEAST_DF, _SCALE_RANGE = 0.1, 20.0  # limits of the search, the second on a logarithm
_ERRATIC = 0.05  # the chance that any strain of an orderly screen is taken for erratic


@dataclass
class Prior:
    """What the strains together say of the variance of one replicate of any of them."""

    variance: float
    df: float


def fit_prior(variances: Floats, df: Floats) -> Prior:
    """The scaled F distribution that the variances follow, by maximum likelihood. Smyth's moments of their logarithms
    are too noisy for duplicates. A strain that never grew has no variance, and says nothing."""
    known = (df > 0) & (variances > 0)
    if not known.any():
        return Prior(np.nan, 0.0)
    variances, df = variances[known], df[known]
    kinds, kind = np.unique(df, return_inverse=True)
    typical = float(np.median(variances / special.fdtri(kinds, _ROUGH_DF, 0.5)[kind]))
    if len(df) >= _MANY:  # a few failed wells would otherwise cost every strain its power
        orderly = ~is_erratic(variances, df, Prior(typical, _ROUGH_DF))
        variances, df = variances[orderly], df[orderly]
    half, (kinds, counts) = df / 2, np.unique(df / 2, return_counts=True)
    squares = df * variances / typical

    def surprise(logs: Floats) -> float:
        scale, prior_df = np.exp(logs)
        tails = np.sum((half + prior_df / 2) * np.log1p(squares / (scale * prior_df)))
        return (tails + counts @ (kinds * np.log(scale * prior_df) + special.betaln(kinds, prior_df / 2))) / len(df)

    # No prior is known better than by all the replicates.
    bounds = (-_SCALE_RANGE, _SCALE_RANGE), (np.log(_LEAST_DF), np.log(df.sum()))
    simplex = np.array([[0, 0], [0.5, 0], [0, -1]]) + np.log([1, min(_ROUGH_DF, df.sum())])
    # L-BFGS-B would wake BLAS's threads at each step, which on a busy machine takes far longer than the search.
    best = optimize.minimize(
        surprise, simplex[0], bounds=bounds, method="Nelder-Mead", options={"initial_simplex": simplex}
    )
    scale, prior_df = np.exp(best.x)
    return Prior(typical * scale, prior_df)


def moderated(variances: Floats, df: Floats, prior: Prior) -> tuple[Floats, Floats]:
    """Each strain's variance, between its own and the prior's, and its degrees of freedom."""
    pooled = (prior.df * prior.variance + df * variances) / (prior.df + df)
    return pooled, np.minimum(prior.df + df, max(df.sum(), prior.df))


def is_erratic(variances: Floats, df: Floats, prior: Prior) -> np.ndarray:
    """Whose replicates disagree beyond what the prior allows."""
    return special.fdtrc(df, prior.df, variances / prior.variance) < _ERRATIC / max(int(np.count_nonzero(df)), 1)
