"""From the strains' means to intervals, p-values and hits."""

import numpy as np
lazy from scipy import special

from ...series.rows import Floats
from ...student import t_interval
from .means import Means, Variance

Scores = dict[str, np.ndarray]
_GROWING = 0.25  # of the typical well. The ratio of a sicker strain's two figures is mostly noise.


def ratios(means: Means, level: float) -> Scores:
    """Against 1. The scale is linear below it, where a strain may be at zero, and logarithmic above."""
    scaled = np.where(means.estimate > 1, np.log(means.estimate), means.estimate - 1)
    scores = _tested(scaled, means.variance, level)
    lower, upper = (np.where(scores[end] > 0, np.exp(scores[end]), scores[end] + 1) for end in ("lower", "upper"))
    lower = np.where(means.estimate >= 0, np.maximum(lower, 0), lower)
    return scores | {"estimate": means.estimate, "lower": lower, "upper": upper}


def interactions(means: Means, reference: Means, has_controls: bool, level: float) -> Scores:
    """Each figure less what that in the reference predicts, if effects multiply. Controls put both conditions on one
    scale. Without them the typical strain does, as in Addinall and others (PLoS Genet. 7, 2011)."""
    slope, ratio = 1.0, (means.estimate / reference.estimate)[reference.estimate > _GROWING]
    if not has_controls and np.any(ratio > 0):
        slope = np.median(ratio[ratio > 0])
    here, there = (side.variance * np.maximum(side.estimate, 1) ** 2 for side in (means, reference))
    return _tested(means.estimate - slope * reference.estimate, here + there * slope**2, level)


def _tested(estimate: Floats, variance: Variance, level: float) -> Scores:
    error = np.sqrt(variance.value)
    lower, upper = t_interval(estimate, error, variance.df, level)
    p_value = 2 * special.stdtr(variance.df, -np.abs(estimate / error))
    return {"estimate": estimate, "lower": lower, "upper": upper, "p_value": p_value}
