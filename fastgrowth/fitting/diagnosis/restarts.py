"""Whether a fit may be a false optimum, and so is worth further starts."""

from __future__ import annotations

from ...kernels.lanes import Frame
from ...kernels.maths import Number, any_of, first_that_holds, is_nan
from ..verdict import End, Verdict
from .growth import Growth
from .identifiability import Identifiability
from .optimum import Optimum
from .shape import Shape

_LOOSE_FIT = 0.1  # of the total sum of squares is left unexplained
# On this many points, a best step of under so many times the noise's variance is what a blank gives by chance.
_ENOUGH_POINTS, _CHANCE_STEP = 12.0, 8.0


def rounds_of_restarts(
    frame: Frame, fit: Optimum, verdict: Number, identifiability: Identifiability, growth: Growth, shape: Shape
) -> Number:
    """How many rounds of further starts the series gets, even if none of them helps."""
    rules = [
        (~fit.tried | _plainly_flat(frame, fit, growth), 0),
        (_held_at_a_corner(fit), 2),
        (_is_suspect(fit, verdict, identifiability, shape), 1),
    ]
    return first_that_holds(rules, 0)


def _plainly_flat(frame: Frame, fit: Optimum, growth: Growth) -> Number:
    rows = fit.parameterization.rows
    no_step = frame[rows.step_squares] < _CHANCE_STEP * frame[rows.successive_variance]
    return ~growth.grows & (fit.points >= _ENOUGH_POINTS) & no_step


def _held_at_a_corner(fit: Optimum) -> Number:
    """A curve with a corner has a false optimum between each two readings. A free shape can round the corner on its
    way to the optimum, but a fixed or bounded one cannot."""
    cornered = []
    for k, parameter in enumerate(fit.parameterization.parameters):
        if parameter.abrupt:
            confined = ~(is_nan(fit.lower[k]) & is_nan(fit.upper[k]))
            least, most = parameter.abrupt
            cornered.append(confined & (fit.values[k] >= least) & (fit.values[k] <= most))
    return any_of(cornered)


def _is_suspect(fit: Optimum, verdict: Number, identifiability: Identifiability, shape: Shape) -> Number:
    model = fit.parameterization.model
    signs = [
        model.always_doubtful,
        verdict > float(Verdict.AT_LIMIT),
        shape.poor,
        fit.misfit > _LOOSE_FIT * fit.tss,
        any_of(end == float(End.HIGH_LIMIT) for end in identifiability.ends),  # where curves have corners
        shape.patterned & bool(model.fingerprint),  # a user's model may have any number of optima
    ]
    return any_of(signs)
