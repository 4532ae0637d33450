"""Whether a smoothed series grew, whether it fell afterwards, and whether the curve has the readings' shape."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..fitting.verdict import POOR_SHAPE, Verdict
from ..kernels.lanes import Frame
from ..kernels.maths import Number, at_least, at_most, capped_exp, exp, first_that_holds, is_nan, log, sqrt, where
from .curve import Curve
from .phases import LEAST_GAIN
from .rates import CLEAR_OF_NOISE
from .rows import Knot, Row

_SURE = 2.5  # errors: a size is surely over its estimate less so many, and under it plus so many
_WIDEST_REACH = 50.0  # in ln x, so that its exponential is a float
_DRIFT = 0.05  # of the reading, blank and all: evaporation and settling change a sterile well by as much
_DIGITS = 2.5  # a change of fewer steps in the last digit is flicker
_BEYOND_CHANCE = 2.5  # standard errors of the correlation between neighbouring residuals
_VISIBLE = 0.004  # of the total sum of squares: a smaller pattern is too slight to matter, as it is for a law


class Changes(NamedTuple):
    """The greatest rise, and the fall after the peak. Each is 0 unless it stands out from the curve's errors."""

    top: Number
    rise: Number
    fall: Number
    log_rise: Number  # in ln x, as far as that is above the noise
    log_fall: Number


def changes_of(curve: Curve, peak: Number) -> Changes:
    frame, noise = curve.frame, curve.frame[Row.EVEN_NOISE]
    least, ceiling, least_later, ceiling_later = frame.cells(4, math.inf)  # a ceiling is surely above the least size
    rise, fold = frame.cell(), frame.cell(1.0)
    with curve.knots.each(curve.end + 1.0) as knot:
        size, later = knot[Knot.SIZE], knot.index > peak
        surely_over, surely_under = _bounds(size, knot[Knot.LOG_ERROR], noise)
        least.set(at_most(least.get(), size))
        ceiling.set(at_most(ceiling.get(), surely_under))
        surely_higher = surely_over > ceiling.get()
        rise.set(at_least(rise.get(), size - least.get()), only=surely_higher)
        fold.set(at_least(fold.get(), size / at_least(least.get(), noise)), only=surely_higher)
        least_later.set(at_most(least_later.get(), size), only=later)
        ceiling_later.set(at_most(ceiling_later.get(), surely_under), only=later)

    top, bottom = exp(curve.at(peak)), least_later.get()
    surely_lower = ceiling_later.get() < _bounds(top, sqrt(curve.variance_at(peak)), noise)[0]
    fall = where(surely_lower & (top - bottom > _drift(frame, top)), top - bottom, 0.0)
    return Changes(top, rise.get(), fall, log(fold.get()), log(top / at_least(bottom, noise)))


def _bounds(size: Number, log_error: Number, noise: Number) -> tuple[Number, Number]:
    """Between which a size surely lies. Near the even noise its error is a distance, and far above it a factor."""
    reach = _SURE * log_error
    factor, is_factor = capped_exp(at_most(reach, _WIDEST_REACH)), size * log_error > CLEAR_OF_NOISE * noise
    return where(is_factor, size / factor, size * (1.0 - reach)), where(is_factor, size * factor, size * (1.0 + reach))


def _drift(frame: Frame, size: Number) -> Number:
    return _DRIFT * (size + at_least(frame[Row.SUBTRACTED], 0.0) / frame[Row.UNIT])


def verdict_on(frame: Frame, changes: Changes, rate: Number) -> Number:
    """A code of verdict.py."""
    rise, min_growth = changes.rise, frame[Row.MIN_GROWTH] / frame[Row.UNIT]
    clear_of_noise = changes.top > CLEAR_OF_NOISE * frame[Row.EVEN_NOISE]
    slight = rise < where(is_nan(min_growth), _drift(frame, changes.top), min_growth)
    rules = [
        (~(frame[Row.RSS] < math.inf), Verdict.NOT_FINITE),
        ((rise < LEAST_GAIN * changes.fall) & slight, Verdict.FALLS),
        (~((rise > 0.0) & (rate > 0.0) & clear_of_noise), Verdict.FLAT),
        (rise < _DIGITS * frame[Row.LAST_DIGIT], Verdict.ROUNDING),
        (slight, Verdict.UNDER_MINIMUM),
        (_poor_shape(frame), Verdict.OK + POOR_SHAPE),
    ]
    return first_that_holds(rules, Verdict.OK)


def _poor_shape(frame: Frame) -> Number:
    serial = frame[Row.SERIAL]
    patterned = serial * sqrt(frame[Row.POINTS]) > _BEYOND_CHANCE * frame[Row.RSS]
    return patterned & (serial > _VISIBLE * frame[Row.TSS])
