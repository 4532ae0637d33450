"""Which parameters the data determine, and which have run to an end of their range."""

import math
from dataclasses import dataclass

from ...kernels.lanes import Frame
from ...kernels.maths import Number, any_of, at_least, at_most, is_finite, is_nan, sqrt, where
from ...models.parameters import Axis, Unit
from ..verdict import End
from .optimum import LEAST_VARIANCE, Optimum, unit_errors

_NO_EFFECT = 1e-4  # of the noise's variance: zero in place of such a parameter moves the curve by less
_RIDGE = 1e5  # an error of so many times the value, for unit noise, means a ridge of exactly equal fits
_BEATS_LINE = 2.0  # times the mean square: what one more parameter must gain to earn its place, by Akaike's rule
_JUMP_SHARE = 0.5  # of what the fit explains: the first reading alone makes more than this in a jump
_BEYOND_JUMP = 9.0  # times the noise's variance (3 σ): the rest of a jump's fit explains less
_ABOVE_K = 1 + 1e-9  # x0 is above K by more than rounding


@dataclass
class Identifiability:
    ends: list[Number]  # an `End` for each parameter
    at_limit: Number  # some parameter is at a named limit of the model, or at a bound of the caller's
    undetermined: list[Number]
    missed_growth: Number  # the readings rise, but the curve follows their later decline


def judge_identifiability(frame: Frame, fit: Optimum, errors: list[Number]) -> Identifiability:
    """`errors` are for noise of size one. A series that jumps shows no rate, and a curve that missed the growth
    shows nothing."""
    parameters = fit.parameterization.parameters
    ends, ran_off = map(list, zip(*(_end(frame, fit, k) for k in range(len(parameters))), strict=True))
    at_limit = any_of(end > 0.0 for end in ends)
    errors = _errors_with_limits_held(frame, fit, errors, ends, at_limit)

    is_own_growth = fit.parameterization.model.is_growth and not fit.joint
    jumps, missed = (_jumps(frame, fit), _starts_above_capacity(fit)) if is_own_growth else (False, False)
    undetermined = []
    for k, parameter in enumerate(parameters):
        unknown = missed | ran_off[k] | _is_vague(frame, fit, k, errors[k]) | ~is_finite(fit.values[k])
        if parameter.unit is Unit.RATE:
            unknown = unknown | (jumps & (fit.residual_df > 1.0))
        undetermined.append(~fit.fixed[k] & unknown)
    return Identifiability(ends, at_limit, undetermined, missed)


def _jumps(frame: Frame, fit: Optimum) -> Number:
    """Whether all the rise comes straight after the first reading, with nothing seen on the way."""
    explained, first_squares = fit.tss - fit.misfit, frame[fit.parameterization.rows.first_squares]
    little_else = explained - first_squares < _BEYOND_JUMP * at_least(fit.variance, LEAST_VARIANCE)
    return (first_squares > _JUMP_SHARE * explained) & little_else


def _starts_above_capacity(fit: Optimum) -> Number:
    """From above K a growth law falls, and its r and lag would describe the decline."""
    model, named = fit.parameterization.model, dict(zip(fit.parameterization.names, fit.values, strict=True))
    if model.can_fall or model.fingerprint or not {"K", "x0"} <= named.keys():
        return False
    return named["x0"] > named["K"] * _ABOVE_K


def _end(frame: Frame, fit: Optimum, k: int) -> tuple[Number, Number]:
    """Parameter k's `End`, and whether it ran off to an edge of the search that is neither a limit nor a bound."""
    parameterization, rows = fit.parameterization, fit.parameterization.rows
    coordinate, limits = frame[rows.coordinates[k]], parameterization.parameters[k].limits
    at_low = ~fit.fixed[k] & (coordinate <= frame[rows.low[k]])
    at_high = ~fit.fixed[k] & (coordinate >= frame[rows.high[k]])

    def kind(bound: Number, limit_name: str, as_bound: End, as_limit: End) -> Number:
        is_callers = ~is_nan(bound) & parameterization.is_direct(k)
        return where(is_callers, float(as_bound), float(as_limit if limit_name else End.NEITHER))

    low_end = kind(fit.lower[k], limits[0], End.LOW_BOUND, End.LOW_LIMIT)
    high_end = kind(fit.upper[k], limits[1], End.HIGH_BOUND, End.HIGH_LIMIT)
    end = where(at_high, high_end, where(at_low, low_end, float(End.NEITHER)))
    end = where(_is_pressed_to_zero(frame, fit, k, at_low), float(End.LOW_LIMIT), end)
    return end, (at_low | at_high) & (end == float(End.NEITHER))


def _is_pressed_to_zero(frame: Frame, fit: Optimum, k: int, at_low: Number) -> Number:
    """A user's positive parameter that would rather be negative. Its logarithm sinks until it changes nothing."""
    parameterization, parameter = fit.parameterization, fit.parameterization.parameters[k]
    if not parameterization.model.fingerprint or parameter.axis is not Axis.LOG or parameter.limits[0]:
        return False
    is_negligible = fit.normal[k][k] < _NO_EFFECT * fit.variance
    sinks = frame[parameterization.rows.gradient[k]] > 0.0
    return is_nan(fit.lower[k]) & (at_low | (is_negligible & sinks))


def _typical_size(frame: Frame, fit: Optimum, k: int) -> Number:
    """What an error of parameter k is set against. One that can be zero has the series' own scale added."""
    parameterization, parameter = fit.parameterization, fit.parameterization.parameters[k]
    if parameter.axis in (Axis.LOG, Axis.NEGATIVE_LOG):
        return abs(fit.values[k])
    return abs(fit.values[k]) + parameterization.scale(frame, parameterization.rows, parameter)[1]


def _errors_with_limits_held(
    frame: Frame, fit: Optimum, errors: list[Number], ends: list[Number], at_limit: Number
) -> list[Number]:
    """A parameter at a limit is held there while the others are judged. Not so one that only happens to be there."""
    cells = [frame.cell(error) for error in errors]
    with frame.if_any(at_limit):
        held = []
        for k, end in enumerate(ends):
            on_ridge = (end == float(End.LOW_LIMIT)) & (errors[k] > _RIDGE * _typical_size(frame, fit, k))
            held.append(fit.fixed[k] | ((end > 0.0) & ~on_ridge))
        for cell, error in zip(cells, unit_errors(fit, held), strict=True):
            cell.set(error, only=at_limit)
    return [cell.get() for cell in cells]


def _is_vague(frame: Frame, fit: Optimum, k: int, unit_error: Number) -> Number:
    """Whether parameter k's standard error is beyond the share of it that its `Parameter.vague` allows."""
    model, parameter = fit.parameterization.model, fit.parameterization.parameters[k]
    if parameter.vague == math.inf:
        return False
    allowed = parameter.vague * _typical_size(frame, fit, k)
    if model.has_plateau and parameter.name == model.capacity and not fit.joint:
        # The further K lies above the data, the more it rests on the model's shape, and the sharper it must be.
        reached = at_most(frame[fit.parameterization.rows.sizes[0]] / fit.values[k], 1.0)
        allowed = where(_line_fits_as_well(frame, fit), 0.0, allowed * reached**2)
    return ~(unit_error * sqrt(at_least(fit.variance, LEAST_VARIANCE)) <= allowed)


def _line_fits_as_well(frame: Frame, fit: Optimum) -> Number:
    """Then the plateau is the law's own doing, however small its standard error. Not so if the caller holds the
    curve away from the readings."""
    left_by_line = fit.tss - frame[fit.parameterization.rows.line_squares]
    is_held = any_of(~is_nan(low) | ~is_nan(high) for low, high in zip(fit.lower, fit.upper, strict=True))
    return (left_by_line < fit.misfit * (1.0 + _BEATS_LINE / fit.points)) & ~is_held
