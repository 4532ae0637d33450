"""Growth as a microbiologist draws it: the size less the baseline on a log axis, where steady growth is a straight
line, with the tangent that gave the rate and the lag, and the specific rate over time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..figures.curves import curves_of
from ..figures.derived import figures_of
from ..fitting.solution import Solution
from ..series.rows import Floats
from .traces import Traces, extents

_UNDER_READINGS = 3.0  # how many times smaller than the least reading a curve is still drawn
_ROUNDING = 1e-12  # of the greatest reading: what is left of one that equals its blank
_LOST_IN_NOISE = 0.5  # a curve whose band reaches under this share of it has no rate worth drawing
_HEADROOM = 1.3  # times the greatest rate, which a law's curve can far exceed under the noise floor


class Tangents(NamedTuple):
    """To each series' ln x, where the specific rate is greatest. All are NaN where there is none."""

    time: Floats
    size: Floats
    rate: Floats
    t0: Floats
    lag: Floats  # on the log scale

    @np.errstate(all="ignore")
    def lines(self, logged: Traces) -> Floats:
        """The times, and then the sizes, at which each enters and leaves its picture: (series, 2, 2)."""
        times = self.time + np.log(10.0**logged.size_ranges.T / self.size) / self.rate
        times = np.clip(times, *logged.time_ranges.T)
        return np.moveaxis(np.array([times, self._size_at(times)]), -1, 0)

    def lag_lines(self) -> Floats:
        """Likewise, the level line from t0 to the end of the lag."""
        end = self.t0 + np.where(self.lag > 0, self.lag, np.nan)
        level = self._size_at(end)
        return np.moveaxis(np.array([[self.t0, end], [level, level]]), -1, 0)

    @np.errstate(all="ignore")
    def _size_at(self, t: Floats) -> Floats:
        return self.size * np.exp(self.rate * (t - self.time))


def tangents(fits: Solution) -> Tangents:
    figures = figures_of(fits).values
    if "max_specific_rate" not in figures:  # there are several species, or no times
        return Tangents(*np.full((5, len(fits)), np.nan))
    rates = np.where(figures["max_specific_rate"] > 0, figures["max_specific_rate"], np.nan)
    columns = (*curves_of(fits).tangent_points(rates), rates, fits.t0, figures["log_lag"])
    return Tangents(*np.where(np.isnan(rates), np.nan, columns))


def on_log_axis(every: Traces) -> Traces:
    readings, baseline = every.readings, every.baseline[:, None]
    y, curve, low, high = (sizes - baseline for sizes in (readings.y, every.curve, every.low, every.high))
    greatest = np.fmax.reduce(abs(readings.y), axis=(1, 2), initial=0.0, keepdims=True)
    zero = _ROUNDING * greatest * (not every.logged)
    hidden, y = (y <= zero).sum(axis=(1, 2)), np.where(y > zero, y, np.nan)
    least = np.fmin.reduce(y, axis=(1, 2), initial=np.inf, keepdims=True)
    notes = list(every.notes)
    for i in np.flatnonzero(hidden):
        notes[i] = f"{notes[i]} {hidden[i]:,} reading(s) are not above the baseline, and not drawn.".strip()
    return replace(
        every,
        readings=readings._replace(y=y),
        curve=np.where(curve * _UNDER_READINGS >= least, curve, np.nan),
        low=low,
        high=high,
        logged=True,
        notes=notes,
        baseline=np.zeros_like(every.baseline),
    )


@np.errstate(all="ignore")
def specific_rates(every: Traces) -> Floats:
    """The slope of ln x at each time of the curves: (series, times, species)."""
    curve, low = (sizes - every.baseline[:, None] for sizes in (every.curve, every.low))
    step = (every.grid[:, 1] - every.grid[:, 0])[:, None, None]
    rates = np.gradient(np.log(curve), axis=1, edge_order=2) / np.where(step > 0, step, np.nan)
    return np.where(low < _LOST_IN_NOISE * curve, np.nan, rates)


def rate_ranges(rates: Floats, greatest: Floats) -> Floats:
    reach = np.where(np.isnan(greatest), np.inf, _HEADROOM * greatest)[:, None, None]
    return extents([np.clip(rates, -reach, reach), np.zeros(len(rates)), greatest], 0.08)


def size_label(fits: Solution) -> str:
    has_baseline = np.nan_to_num(fits.baseline_levels).any()
    return f"{fits.data.value_name} less baseline" if has_baseline else fits.data.value_name


def rate_label(fits: Solution) -> str:
    """Empty if there are no rates to draw."""
    return f"rate (1/{fits.data.time_unit or fits.data.time_name})" * fits.plan.model.is_time_course
