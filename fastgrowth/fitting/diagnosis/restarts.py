"""Whether a fit may be a false optimum, and so is worth further starts."""

from __future__ import annotations

from ...kernels.lanes import Frame
from ...kernels.maths import Number, any_of, first_that_holds, is_nan
from ..verdict import End, Verdict
from .growth import Growth
from .identifiability import Identifiability
from .optimum import Optimum
from .shape import Shape

# A poor shape is no sign of a false optimum: nearly every real well has one. Another optimum needs room, which a fit
# leaves if it misses this share of the total sum of squares, beyond what every rising curve must miss.
_LOOSE_FIT = 0.04
_NOISY, _FEW_POINTS = 0.002, 20.0  # one reading's noise as a share of all the variation; a count of readings
# On this many points, a best step of under so many times the noise's variance is what a blank gives by chance.
_ENOUGH_POINTS, _CHANCE_STEP = 12.0, 8.0


def rounds_of_restarts(
    frame: Frame, fit: Optimum, verdict: Number, identifiability: Identifiability, growth: Growth, shape: Shape
) -> Number:
    """How many rounds of further starts the series gets, even if none of them helps."""
    rules = [
        (~fit.tried | _plainly_flat(frame, fit, growth), 0),
        (_held_at_a_corner(fit) | _is_sparse(fit), 2),
        (_is_suspect(frame, fit, verdict, identifiability, shape), 1),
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


def _is_sparse(fit: Optimum) -> Number:
    """Among a few noisy readings, a steep curve may pass between two as well as a gentle one passes through all."""
    return (fit.variance > _NOISY * fit.tss) & (fit.points < _FEW_POINTS)


def _is_suspect(frame: Frame, fit: Optimum, verdict: Number, identifiability: Identifiability, shape: Shape) -> Number:
    model, rows = fit.parameterization.model, fit.parameterization.rows
    unavoidable = frame[rows.plateau_squares]
    signs = [
        model.always_doubtful & ~_leaves_only_noise(fit, shape),
        verdict > float(Verdict.AT_LIMIT),
        fit.misfit - unavoidable > _LOOSE_FIT * fit.tss,
        any_of(end == float(End.HIGH_LIMIT) for end in identifiability.ends),  # where curves have corners
        shape.poor & (_starts_blindly(frame, fit) | fit.robust),  # a robust loss may have discounted the wrong readings
        shape.patterned & bool(model.fingerprint),  # a user's model may have any number of optima
    ]
    return any_of(signs)


def _leaves_only_noise(fit: Optimum, shape: Shape) -> Number:
    """Whether there are readings enough to see that no other curve could follow them better. A cycle whose period is
    free could, by a multiple of it."""
    parameters = fit.parameterization.parameters
    free_period = any_of(~fixed for each, fixed in zip(parameters, fit.fixed, strict=True) if each.usual is not None)
    return ~(shape.hinted | free_period) & (fit.freedom >= _FEW_POINTS)


def _starts_blindly(frame: Frame, fit: Optimum) -> Number:
    """Whether the first start was anything but the rising curve that the survey drew through the readings."""
    given = any_of(~is_nan(x) for x in frame.read(fit.parameterization.rows.start))
    return given | fit.parameterization.model.can_fall
