"""Whether the model has the series' shape, as its residuals show."""

from dataclasses import dataclass

from ...kernels.lanes import Frame
from ...kernels.maths import Number
from ...survey.serial import SerialSums
from .optimum import Optimum

_BEYOND_CHANCE = 2.5  # standard errors of the correlation between neighbouring residuals: p is under 0.01
_HINT = 1.65  # the same for p under 0.05
_VISIBLE = 0.004  # of the total sum of squares: a smaller pattern is real, but too slight to matter
_FAR_FROM_GROUP = 16.0  # times the group's variance: residuals of 4 σ throughout


@dataclass
class Shape:
    hinted: Number  # neighbouring residuals may be correlated
    patterned: Number  # they are, beyond chance
    poor: Number  # and by enough to see


def judge_shape(frame: Frame, fit: Optimum) -> Shape:
    rows, free = fit.parameterization.rows, fit.points - fit.residual_df
    shape = pattern_in(SerialSums(frame[rows.serial], fit.misfit, fit.points), free, fit.tss)
    if fit.robust:  # it would discount a whole phase as it does a spike
        unweighted = SerialSums(frame[rows.plain_serial], fit.rss, fit.points)
        shape.poor = shape.poor | pattern_in(unweighted, free, fit.tss).poor
    elif fit.joint:
        shape.poor = shape.poor | _far_from_group(fit)
    return shape


def pattern_in(residuals: SerialSums, parameters: Number, tss: Number) -> Shape:
    score = residuals.score(parameters)
    patterned = score > _BEYOND_CHANCE
    return Shape(score > _HINT, patterned, patterned & (residuals.products > _VISIBLE * tss))


def _far_from_group(fit: Optimum) -> Number:
    """Too few points to show a pattern can still lie far from the group's shape."""
    return (fit.rss > _FAR_FROM_GROUP * fit.points * fit.variance) & (fit.rss > _VISIBLE * fit.points)
