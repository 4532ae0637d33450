"""Whether a fitted series grows at all."""

from __future__ import annotations

from dataclasses import dataclass

from ...kernels.lanes import Frame
from ...kernels.maths import Number, at_least, log
from ..survey.rise import CLEAR_STEP
from .optimum import LEAST_VARIANCE, Optimum

_BEATS_CHANCE = 16.0  # the likelihood ratio against a flat line that chance reaches once in about a thousand
_FEW_POINTS = 8.0  # with fewer, no test has power, and one reading cannot be called bad
_CLOSE_FIT = 0.1  # of the total sum of squares: on few points, leaving less than this counts as beating a flat line
# The share of what the fit explains that a single step must explain too, or the fit is chasing one reading.
# A robust fit looks better than it is, as it discounts its worst residuals, so more is asked of it.
_STEP_SHARE, _ROBUST_STEP_SHARE = 0.1, 0.7

_JUMP_SHARE = 0.5  # of what the fit explains: the first reading alone makes more than this in a jump
_BEYOND_JUMP = 9.0  # times the noise's variance (3 σ): the rest of a jump's fit explains less
_SMALL_JUMP = 0.25  # a jump of under half the series' size, squared, is a bad first reading

_ABOVE_K = 1 + 1e-9  # x0 is above K by more than rounding


@dataclass
class Growth:
    grows: Number
    jumps: Number  # all the rise is after the first reading, with nothing seen on the way
    falls: Number
    missed: Number  # the readings rise, but the curve follows their later decline


def judge_growth(frame: Frame, fit: Optimum) -> Growth:
    if fit.joint or not fit.parameterization.model.is_growth:  # it was settled for the group, or is not asked
        return Growth(grows=frame.lanes(True), jumps=False, falls=False, missed=False)
    rows = fit.parameterization.rows
    first_squares, readings_rise = frame[rows.first_squares], frame[rows.rises] > 0.0
    jumps, above_capacity = _jumps(fit, first_squares), _starts_above_capacity(fit)
    bad_first_reading = jumps & (first_squares < _SMALL_JUMP) & (fit.points >= _FEW_POINTS)
    return Growth(
        grows=readings_rise | (_fit_shows_growth(frame, fit) & ~bad_first_reading),
        jumps=jumps,
        falls=above_capacity & ~readings_rise,
        missed=above_capacity & readings_rise,
    )


def _fit_shows_growth(frame: Frame, fit: Optimum) -> Number:
    """There is a step up that dwarfs the noise, or a fit that beats a flat line and has some step behind it."""
    rows = fit.parameterization.rows
    step = frame[rows.step_squares]
    clear_step = step > CLEAR_STEP * frame[rows.successive_variance]
    share = _ROBUST_STEP_SHARE if fit.robust else _STEP_SHARE
    return clear_step | (_beats_flat_line(fit) & (step > share * (fit.tss - fit.misfit)))


def _beats_flat_line(fit: Optimum) -> Number:
    significant = fit.freedom * log(fit.tss / fit.misfit) > _BEATS_CHANCE
    close_on_few_points = (fit.misfit < _CLOSE_FIT * fit.tss) & (fit.points < _FEW_POINTS)
    return significant | close_on_few_points


def _jumps(fit: Optimum, first_squares: Number) -> Number:
    explained = fit.tss - fit.misfit
    little_else = explained - first_squares < _BEYOND_JUMP * at_least(fit.variance, LEAST_VARIANCE)
    return (first_squares > _JUMP_SHARE * explained) & little_else


def _starts_above_capacity(fit: Optimum) -> Number:
    """From above K a growth law falls, and its r and lag would describe the decline."""
    model, named = fit.parameterization.model, dict(zip(fit.parameterization.names, fit.values, strict=True))
    if model.can_fall or model.fingerprint or not {"K", "x0"} <= named.keys():
        return False
    return named["x0"] > named["K"] * _ABOVE_K
