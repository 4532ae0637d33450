"""How far a smoothed curve surely rises and falls, and whether it has the readings' shape."""

import math
from typing import NamedTuple

from ..fitting.diagnosis.shape import pattern_in
from ..fitting.verdict import POOR_SHAPE, Verdict
from ..kernels.lanes import Frame
from ..kernels.maths import Number, at_least, at_most, capped_exp, exp, first_that_holds, log, sqrt, where
from ..survey.growth import DRIFT
from ..survey.serial import SerialSums
from .curve import Curve
from .rates import CLEAR_OF_NOISE, least_seen
from .rows import Knot, Row

_SURE = 2.5  # errors: a size is surely over its estimate less so many, and under it plus so many
_WIDEST_REACH = 50.0  # in ln x, so that its exponential is a float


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
    return DRIFT * (size + at_least(frame[Row.SUBTRACTED], 0.0) / frame[Row.UNIT])


def verdict_on(frame: Frame, changes: Changes, rate: Number) -> Number:
    """A code of verdict.py. The survey has found growth, but a smooth curve may be too unsure to measure it."""
    is_measured = (changes.rise > 0.0) & (rate > 0.0) & (changes.top > least_seen(frame))
    residuals = SerialSums(frame[Row.SERIAL], frame[Row.RSS], frame[Row.POINTS] - frame[Row.CENSORED])
    rules = [
        (~(frame[Row.RSS] < math.inf), Verdict.NOT_FINITE),
        (~is_measured, Verdict.NOT_IDENTIFIED),
        (pattern_in(residuals, 0.0, frame[Row.TSS]).poor, Verdict.OK + POOR_SHAPE),
    ]
    return first_that_holds(rules, Verdict.OK)
