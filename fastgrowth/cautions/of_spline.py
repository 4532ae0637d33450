"""Remarks on what a spline's figures rest on."""

from collections.abc import Callable
from functools import wraps

import numpy as np

from ..series.rows import Floats
from ..smoothing.rates import CLEAR_OF_NOISE
from ..smoothing.rows import Row
from ..smoothing.solution import SplineSolution
from ..smoothing.splines import Splines
from .case import Case, Finding


def _of_splines(rule: Callable[[Splines], Finding]) -> Callable[[Case], Finding]:
    @wraps(rule)
    def find(case: Case) -> Finding:
        return rule(case.solution.splines) if isinstance(case.solution, SplineSolution) else Finding(False)

    return find


def _steepest_stretch(splines: Splines) -> Floats:
    """The times between which the greatest specific rate was read: (series, 2)."""
    return (splines[Row.FIRST] + splines.step * splines.rows[[Row.RISE_FROM, Row.RISE_TO]]).T


def _size_at_steepest(splines: Splines) -> Floats:
    """Where that stretch begins, as a share of the largest reading."""
    return np.exp(splines.log_size(_steepest_stretch(splines)[:, :1])[:, 0]) / splines[Row.UNIT]


@_of_splines
def held_at_limit(splines: Splines) -> Finding:
    """A law says how a curve goes on beyond an upper limit. The spline cannot, and stays there."""
    return Finding(splines[Row.OVER_LIMIT] > 0)


_HIGH_LIMIT = 0.1  # of the largest reading: a logistic culture has lost as much of its rate by then
_JUST_OVER = 1.5  # times the limit


def is_steepest_at_limit(splines: Splines) -> np.ndarray:
    """Whether the culture was already slowing when it came into view."""
    limit = splines[Row.LOWER_LIMIT]
    return (limit > _HIGH_LIMIT) & (_size_at_steepest(splines) < _JUST_OVER * limit)


@_of_splines
def steepest_at_limit(splines: Splines) -> Finding:
    return Finding(is_steepest_at_limit(splines))


_WIDER = 3.0  # times the steepest stretch, which makes about two doublings
_MOST_OF_RISE = 0.5  # in ln x. Over so much of its rise, a Gompertz curve keeps within 8% of its greatest rate.
_BRIEF = 0.12  # the share by which the greatest rate exceeds the sustained one
_PLACINGS = np.array([0.0, 0.5, 1.0])  # of the wider stretch: after the steepest, about it, and before it


@_of_splines
def brief_peak(splines: Splines) -> Finding:
    """Cells that change shape or clump bend the readings for a while, and the spline follows that as it does growth."""
    (begin, end), rate = _steepest_stretch(splines).T, splines.values["max_specific_rate"]
    first, span = splines[Row.FIRST][:, None], splines[Row.SPAN][:, None]
    hidden = np.log(np.fmax(splines[Row.EVEN_NOISE], splines[Row.LOWER_LIMIT]) * splines[Row.UNIT])
    rise = np.log(splines.values["max_size"]) - np.fmax(splines.log_size(first)[:, 0], hidden)
    width = np.clip(_MOST_OF_RISE * rise / rate, end - begin, _WIDER * (end - begin))[:, None]
    starts = np.clip(begin[:, None] - _PLACINGS * (width - (end - begin)[:, None]), first, first + span - width)
    sustained = np.fmax.reduce((splines.log_size(starts + width) - splines.log_size(starts)) / width, axis=1)
    return Finding(rate > (1 + _BRIEF) * sustained, 0.0, {"sustained": sustained})


_UNSURE = 0.05  # the rate's standard error, as a share of it
_NEAR_NOISE = 1.5 * CLEAR_OF_NOISE  # a stretch that is drawn to the noise begins just clear of it


@_of_splines
def steepest_in_noise(splines: Splines) -> Finding:
    """A few low readings at the start steepen the curve there, and the steepest stretch seeks out just that."""
    is_unsure = splines.errors["max_specific_rate"] > _UNSURE * splines.values["max_specific_rate"]
    return Finding(is_unsure & (_size_at_steepest(splines) < _NEAR_NOISE * splines[Row.EVEN_NOISE]))
