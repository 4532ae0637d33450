"""Variances borrowed across strains, by empirical Bayes, as in limma (Smyth, Stat. Appl. Genet. Mol. Biol. 3, 2004)."""

from dataclasses import dataclass

import numpy as np
lazy from scipy import optimize, special

from ...series.rows import Floats

_FLOOR = 1e-5  # of the median variance, as in limma. Rounding gives variances near zero, whose logarithms run wild.
_ERRATIC = 0.05  # the chance that any strain of an orderly screen is taken for erratic


@dataclass
class Prior:
    """What the strains together say of the variance of one replicate of any of them."""

    variance: float
    df: float


def fit_prior(variances: Floats, df: Floats) -> Prior:
    """By the mean and variance of the logarithms. A strain that never grew has no variance, and says nothing."""
    known = (df > 0) & (variances > 0)
    if not known.any():
        return Prior(np.nan, 0.0)
    variances, half = variances[known], df[known] / 2
    logs = np.log(np.maximum(variances, _FLOOR * np.median(variances))) - special.digamma(half) + np.log(half)
    all_df = float(2 * half.sum())  # no prior is known better than by all the replicates
    excess = logs.var(ddof=1) - special.polygamma(1, half).mean() if logs.size > 1 else 0.0
    if excess <= special.polygamma(1, all_df / 2):
        return Prior(float(np.average(variances, weights=half)), all_df)
    prior_half = optimize.brentq(lambda x: special.polygamma(1, x) - excess, 1e-4, all_df / 2)
    return Prior(float(np.exp(logs.mean() + special.digamma(prior_half)) / prior_half), 2 * prior_half)


def moderated(variances: Floats, df: Floats, prior: Prior) -> tuple[Floats, Floats]:
    """Each strain's variance, between its own and the prior's, and its degrees of freedom."""
    pooled = (prior.df * prior.variance + df * variances) / (prior.df + df)
    return pooled, np.minimum(prior.df + df, max(df.sum(), prior.df))


def is_erratic(variances: Floats, df: Floats, prior: Prior) -> np.ndarray:
    """Whose replicates disagree beyond what the prior allows."""
    return special.fdtrc(df, prior.df, variances / prior.variance) < _ERRATIC / max(np.count_nonzero(df), 1)
