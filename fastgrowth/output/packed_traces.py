"""The readings and curves of the report's series, as its script draws them."""

from typing import Any, NamedTuple

import numpy as np

from ..figures.curves import curves_of
from ..figures.units import time_label
from ..fitting.solution import Solution
from ..series.rows import Floats, Indices
from .batch import Batch
from .log_view import on_log_axis, rate_label, rate_ranges, size_label, specific_rates, tangents
from .packing import Ruler, as_lists
from .traces import Range, Traces, extents, range_text, shared_ranges, traces

_MOST_READINGS, _FEWEST_READINGS = 2000, 40  # of one series
_ALL_READINGS = 100 * 96 * 410  # beyond which long series are thinned
_FEW_READINGS = 384 * 410  # so few can be kept to eight digits


class Marks(NamedTuple):
    """How many values can be told apart along each axis."""

    time: int
    size: int
    rate: int
    residual: int


_EXACT = Marks(*[10**8] * 4)
_TO_A_PIXEL = Marks(time=4000, size=1000, rate=250, residual=64)  # none is then drawn over a pixel from its place


def packed_traces(batch: Batch) -> dict[str, Any]:
    """In each array of the two tables called "traces", the series are the last axis."""
    fits, count = batch.fits, len(batch.fits)
    every = traces(batch, 160 if count <= 96 else 96 if count <= 2500 else 48, _most_readings(fits))
    logged, readings = on_log_axis(every), every.readings
    marks = _EXACT if readings.counts.sum() * fits.species <= _FEW_READINGS and count <= 500 else _TO_A_PIXEL
    ranges = shared_ranges(every)
    return {
        "logged": every.logged,
        "ranges": ranges,
        "scale": _scale_text(fits, fits.data.value_name, ranges, every.logged),
        "thinned": int(readings.is_thinned.sum()),
        "traces": _traces(every, logged, marks),
        "logView": _log_view(fits, every, logged, marks),
    }


def _most_readings(fits: Solution) -> int:
    """The greatest length at which all the series fit, when only the longer ones are thinned."""
    lengths = np.sort(fits.data.y.lengths)
    room = _ALL_READINGS // fits.species - (np.cumsum(lengths) - lengths)
    shares = room // np.arange(len(lengths), 0, -1)
    return int(np.clip(shares[shares < lengths][:1].min(initial=_MOST_READINGS), _FEWEST_READINGS, _MOST_READINGS))


def _traces(every: Traces, logged: Traces, marks: Marks) -> dict[str, Any]:
    readings, species = every.readings, range(every.baseline.shape[1])
    time, residual = (
        Ruler.across(every.time_ranges, marks.time),
        Ruler.across(extents([readings.residuals]), marks.residual),
    )
    ranges, least = extents([readings.y, every.curve]), 10.0 ** np.minimum(logged.size_ranges[:, 0], 300)
    sizes = [Ruler.across(ranges, marks.size, every.baseline[:, k], least) for k in species]
    return {
        "rulers": {"time": _columns(time), "residual": _columns(residual), "sizes": list(map(_columns, sizes))},
        "t": time.written(readings.t, readings.counts),
        "y": _by_species(sizes, readings.y, readings.counts),
        "residuals": _by_species([residual for _ in species], readings.residuals, readings.counts),
        **{name: _by_species(sizes, getattr(every, name), every.curve_points) for name in ("curve", "low", "high")},
        "span": _series_last(every.grid[:, [0, -1]]),
        "times": _series_last(every.time_ranges),
        "sizes": _series_last(every.size_ranges),
        "inside": readings.inside.T.tolist(),
        "note": every.notes,
    }


def _log_view(fits: Solution, every: Traces, logged: Traces, marks: Marks) -> dict[str, Any]:
    """What the page needs, besides the traces, to draw them on a log axis."""
    ranges, label = shared_ranges(logged), size_label(fits)
    rates, drawn = specific_rates(every), tangents(fits)
    rate_range = rate_ranges(rates, drawn.rate)
    ruler = Ruler.across(rate_range, marks.rate)
    return {
        "chosen": curves_of(fits).prefers_log_axis,
        "label": label,
        "rateLabel": rate_label(fits),
        "ranges": ranges,
        "scale": _scale_text(fits, label, ranges, True),
        "traces": {
            "baseline": _series_last(every.baseline),
            "sizes": _series_last(logged.size_ranges),
            "note": logged.notes,
            "ruler": _columns(ruler),
            "rates": _by_species([ruler] * fits.species, rates, every.curve_points),
            "rateRange": _series_last(rate_range),
            "tangent": _series_last(drawn.lines(logged)),
            "greatest": _series_last(np.column_stack([drawn.time, drawn.rate])),
            "lag": _series_last(drawn.lag_lines()),
        },
    }


def _by_species(rulers: list[Ruler], values: Floats, lengths: Indices) -> list[list[str]]:
    return [ruler.written(values[..., k], lengths) for k, ruler in enumerate(rulers)]


def _columns(ruler: Ruler) -> list[Any]:
    return as_lists(np.array(ruler))


def _series_last(values: Floats) -> list[Any]:
    return as_lists(np.moveaxis(values, 0, -1))


def _scale_text(fits: Solution, label: str, ranges: tuple[Range, Range], logged: bool) -> str:
    return f"{time_label(fits.data)} from {range_text(ranges[0])}, and {label} from {range_text(ranges[1], logged)}"
