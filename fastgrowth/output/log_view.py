"""Growth as a microbiologist draws it: the size less the baseline on a log axis, where steady growth is a straight
line, with the tangent that gave the rate and the lag, and the specific rate over time."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..figures.curves import curves_of
from ..figures.derived import figures_of
from ..fitting.solution import Solution
from ..series.rows import Floats
from .traces import Range, Trace, extent

_UNDER_READINGS = 3.0  # how many times smaller than the least reading a curve is still drawn
_ROUNDING = 1e-12  # of the greatest reading: what is left of one that equals its blank
_LOST_IN_NOISE = 0.5  # a curve whose band reaches under this share of it has no rate worth drawing
_HEADROOM = 1.3  # times the greatest rate, which a law's curve can far exceed under the noise floor


class Tangent(NamedTuple):
    """To ln x, where the specific rate is greatest. All are NaN if there is none."""

    time: float
    size: float
    rate: float
    t0: float
    lag: float  # on the log scale

    def size_at(self, t: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.size * np.exp(self.rate * (t - self.time))

    def across(self, sizes: Range, times: Range) -> Floats:
        """The two times between which it is inside a picture, whose sizes are given as log10."""
        with np.errstate(all="ignore"):
            return np.clip(self.time + np.log(10.0 ** np.array(sizes) / self.size) / self.rate, *times)


NO_TANGENT = Tangent(*[np.nan] * 5)


def tangents(fits: Solution) -> list[Tangent]:
    figures = figures_of(fits).values
    if "max_specific_rate" not in figures:  # there are several species
        return [NO_TANGENT] * len(fits)
    rates = np.where(figures["max_specific_rate"] > 0, figures["max_specific_rate"], np.nan)
    columns = (*curves_of(fits).tangent_points(rates), rates, fits.t0, figures["log_lag"])
    return [NO_TANGENT if np.isnan(each[2]) else Tangent(*map(float, each)) for each in zip(*columns, strict=True)]


def on_log_axis(trace: Trace) -> Trace:
    y, curve, low, high = (sizes - trace.baseline for sizes in (trace.y, trace.curve, trace.low, trace.high))
    zero = _ROUNDING * np.fmax.reduce(abs(trace.y), axis=None, initial=0.0) * (not trace.logged)
    hidden, y = int((y <= zero).sum()), np.where(y > zero, y, np.nan)
    curve = np.where(curve * _UNDER_READINGS >= np.fmin.reduce(y, axis=None, initial=np.inf), curve, np.nan)
    note = f"{trace.note} {hidden:,} reading(s) are not above the baseline, and not drawn." if hidden else trace.note
    return replace(trace, y=y, curve=curve, low=low, high=high, logged=True, note=note.strip(), baseline=0.0)


@np.errstate(all="ignore")
def specific_rates(trace: Trace) -> Floats:
    """The slope of ln x at each time of the curve: (times, species)."""
    if len(trace.grid) < 3 or not trace.grid[-1] > trace.grid[0]:
        return np.full(trace.curve.shape, np.nan)
    curve, low = trace.curve - trace.baseline, trace.low - trace.baseline
    rates = np.gradient(np.log(curve), trace.grid[1] - trace.grid[0], axis=0, edge_order=2)
    return np.where(low < _LOST_IN_NOISE * curve, np.nan, rates)


def rate_range(rates: Floats, tangent: Tangent) -> Range:
    reach = np.inf if np.isnan(tangent.rate) else _HEADROOM * tangent.rate
    return extent([np.clip(rates, -reach, reach), np.array([0.0, tangent.rate])], 0.08)


def size_label(fits: Solution) -> str:
    has_baseline = np.nan_to_num(fits.baseline_levels).any()
    return f"{fits.data.value_name} less baseline" if has_baseline else fits.data.value_name


def rate_label(fits: Solution) -> str:
    return f"rate (1/{fits.data.time_unit or fits.data.time_name})"
