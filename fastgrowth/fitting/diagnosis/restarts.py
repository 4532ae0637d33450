"""Whether a fit may be a false optimum, and so is worth further starts."""

from ...kernels.lanes import Frame
from ...kernels.maths import Number, any_of, first_that_holds, is_nan, where
from ..initial_estimate import Estimate
from ..verdict import End, Verdict
from .identifiability import Identifiability
from .optimum import Optimum
from .shape import Shape

# A poor shape is no sign of a false optimum: nearly every real well has one. Another optimum needs room, which a fit
# leaves if it misses this share of the total sum of squares, beyond what every rising curve must miss.
# Where the readings trace the curve closely it needs far more: no determined fit of a real well had one under 0.2.
_LOOSE_FIT, _LOOSE_FIT_IF_TRACED = 0.04, 0.15
_TIGHT_FIT = 0.02  # with less room, an undetermined parameter shows a missing plateau and not a false optimum
_SMALL_LEAP = 1 / 3  # of the rise. Among readings that climb by less each time, a steep curve has nowhere to hide.
_NOISY, _FEW_POINTS = 0.001, 20.0  # one reading's noise as a share of all the variation; a count of readings
_WIDE_GAP = 4.0  # times the mean gap between readings
_ROOM_TO_RISE = 1.5  # in units of 1/r: a logistic makes a third of its rise in this time
_DENSE = 48.0  # readings: so many show the lag itself


def rounds_of_restarts(
    frame: Frame, fit: Optimum, verdict: Number, identifiability: Identifiability, shape: Shape
) -> Number:
    """How many rounds of further starts the series gets, even if none of them helps."""
    rules = [
        (~fit.tried, 0),
        (_held_at_a_corner(fit) | (_is_sparse(fit) & ~_is_plain_and_traced(frame, fit)), 2),
        (_is_suspect(frame, fit, verdict, identifiability, shape), 1),
    ]
    return first_that_holds(rules, 0)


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


def _is_traced(frame: Frame, fit: Optimum) -> Number:
    """Whether the readings leave no doubt of the curve's course, and the search began on it. That settles the matter
    only for a law that rises smoothly, whatever its parameters."""
    model, rows = fit.parameterization.model, fit.parameterization.rows
    if model.fingerprint or model.always_doubtful or any(each.abrupt for each in fit.parameterization.parameters):
        return frame.lanes(False)
    return ((fit.points >= _FEW_POINTS) | (frame[rows.greatest_leap] < _SMALL_LEAP)) & ~_starts_blindly(frame, fit)


def _leaps_a_gap(frame: Frame, fit: Optimum) -> Number:
    """Whether the greatest leap is over a pause in the readings, which hides the rise however many they are."""
    rows = fit.parameterization.rows
    begin, end = frame.read(rows.leap_times)
    gap, rate = end - begin, Estimate(*frame.read(rows.estimates[0])).r
    return (gap * fit.points > _WIDE_GAP * frame[rows.span]) & (gap * rate > _ROOM_TO_RISE)


def _is_plain_and_traced(frame: Frame, fit: Optimum) -> Number:
    """A lag can stand in for a small first size, which gives a second optimum unless the readings are dense."""
    return _is_traced(frame, fit) & ((fit.points >= _DENSE) | ("lag" not in fit.parameterization.names))


def _is_suspect(frame: Frame, fit: Optimum, verdict: Number, identifiability: Identifiability, shape: Shape) -> Number:
    model, rows = fit.parameterization.model, fit.parameterization.rows
    room = (fit.misfit - frame[rows.plateau_squares]) / fit.tss
    falls_by_lag = identifiability.missed_growth & ("lag" in fit.parameterization.names)
    signs = [
        falls_by_lag,
        _leaps_a_gap(frame, fit),
        _lag_is_undetermined(fit, identifiability),
        model.always_doubtful & ~_leaves_only_noise(fit, shape),
        verdict > float(Verdict.NOT_IDENTIFIED),
        (verdict == float(Verdict.NOT_IDENTIFIED)) & ~(_is_plain_and_traced(frame, fit) & (room < _TIGHT_FIT)),
        room > where(_is_traced(frame, fit), _LOOSE_FIT_IF_TRACED, _LOOSE_FIT),
        any_of(end == float(End.HIGH_LIMIT) for end in identifiability.ends),  # where curves have corners
        shape.poor & (_starts_blindly(frame, fit) | fit.robust),  # a robust loss may have discounted the wrong readings
        shape.patterned & bool(model.fingerprint),  # a user's model may have any number of optima
    ]
    return any_of(signs)


def _lag_is_undetermined(fit: Optimum, identifiability: Identifiability) -> Number:
    """A search that sinks the first size loses all sight of the lag, and so cannot find its way back."""
    undetermined = dict(zip(fit.parameterization.names, identifiability.undetermined, strict=True))
    return undetermined["lag"] | undetermined.get("x0", False) if "lag" in undetermined else False


def _leaves_only_noise(fit: Optimum, shape: Shape) -> Number:
    """Whether there are readings enough to see that no other curve could follow them better. A cycle whose period is
    free could, by a multiple of it."""
    parameters = fit.parameterization.parameters
    free_period = any_of(~fixed for each, fixed in zip(parameters, fit.fixed, strict=True) if each.is_period)
    return ~(shape.hinted | free_period) & (fit.residual_df >= _FEW_POINTS)


def _starts_blindly(frame: Frame, fit: Optimum) -> Number:
    """Whether the first start was anything but the rising curve that the survey drew through the readings."""
    given = any_of(~is_nan(x) for x in frame.read(fit.parameterization.rows.start))
    return given | fit.parameterization.model.can_fall
