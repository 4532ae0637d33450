"""Curves laid out by well. A plate is one pair of axes, since hundreds of them would take a minute to draw."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..figures.units import time_label
from ..kernels.drivers import Indices
from ..series.rows import Floats
from ..series.wells import row_name
from .batch import Batch
from .canvas import Entry, heading, legend, new_figure, plain
from .labels import shortened, species_names
from .log_view import on_log_axis, size_label
from .looks import GREY, INK, LOOKS, OK, PALE_GREY, Look, counts, ranks
from .panels import LINES, overview, window_entries
from .plates import Plate
from .traces import Range, Traces, on_axis, range_text, shared_ranges, traces

_BOX = 0.47 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
_INSIDE = 0.86


def plate_view(batch: Batch, plates: list[Plate], log: bool) -> Figure:
    fits, banded = batch.fits, batch.intervals is not None
    every, y_label = traces(batch, 48, 120, banded), fits.data.value_name
    if log:
        every, y_label = on_log_axis(every), size_label(fits)
    ranges, across = shared_ranges(every), 1 if len(plates) == 1 else 2
    largest = max(plates, key=lambda plate: plate.columns)
    down, width = math.ceil(len(plates) / across), max(7.5, min(0.85 * largest.columns, 9 + largest.columns / 5))
    figure = new_figure(width * across, 0.85 * width * largest.rows / largest.columns * down + 1.5)
    for k, plate in enumerate(plates):
        axes = figure.add_subplot(down, across, k + 1)
        _frame(axes, plate)
        _fill(axes, plate, every, ranks(fits), ranges)
        axes.set_xlabel(f"in each well: {time_label(fits.data)}, {range_text(ranges[0])}", **plain())
        axes.set_ylabel(f"in each well: {y_label}, {range_text(ranges[1], every.logged)}", **plain())
    thinning = " Long series are thinned, keeping the extremes." * bool(every.readings.is_thinned.any())
    heading(figure, overview(fits), f"All wells share one scale, and what lies beyond is drawn at the edge.{thinning}")
    entries: list[Entry] = [
        (Patch(facecolor=_tint(look), edgecolor=look.colour), f"{look.sign} {look.name}".strip())
        for look, count in zip(LOOKS, counts(fits), strict=True)
        if count
    ]
    if len(names := species_names(fits)) > 1:
        entries += [(Line2D([], [], color=INK, ls=line), name) for line, name in zip(LINES, names, strict=True)]
    if banded:
        entries.append((Patch(color=GREY, alpha=0.3), batch.method_label("confidence band")))
    legend(figure, entries + window_entries(fits))
    return figure


def _tint(look: Look) -> tuple[str, float]:
    return look.colour, 0.22 if look.sign else 0.0


def _frame(axes: Axes, plate: Plate) -> None:
    axes.set(xlim=(-0.5, plate.columns - 0.5), ylim=(plate.rows - 0.5, -0.5))
    axes.set_xticks(range(plate.columns), [str(column + 1) for column in range(plate.columns)])
    axes.set_yticks(range(plate.rows), [row_name(row) for row in range(plate.rows)])
    axes.tick_params(length=0, labelsize=8, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    axes.set_title(shortened(plate.name, 70), loc="left", **plain())
    places = [place for place in np.ndindex(plate.rows, plate.columns) if place not in plate.wells]
    axes.add_collection(PolyCollection([_BOX + place[::-1] for place in places], fc="none", ec="#E5E7EB", lw=0.5))


def _placed(t: Floats, sizes: Floats, logged: bool, place: tuple[int, ...], ranges: tuple[Range, Range]) -> Floats:
    x, y = (
        (np.clip(values, low, high) - low) / (high - low) - 0.5
        for values, (low, high) in zip((t, on_axis(sizes, logged)), ranges, strict=True)
    )
    return np.column_stack([place[1] + _INSIDE * x, place[0] - _INSIDE * y])


def _fill(axes: Axes, plate: Plate, every: Traces, rank: Indices, ranges: tuple[Range, Range]) -> None:
    colours, small = [LOOKS[rank[i]].colour for i in plate.wells.values()], plate.columns > 12
    tints = [_tint(LOOKS[rank[i]]) for i in plate.wells.values()]
    boxes = [_BOX + place[::-1] for place in plate.wells]
    axes.add_collection(PolyCollection(boxes, fc=tints, ec=[(each, 0.5) for each in colours], lw=0.5, gid="wells"))
    for k in range(every[0].y.shape[1]):
        dots, pale, curves, bands = [], [], [], []
        for place, i in plate.wells.items():
            trace = every[i]
            readings = _placed(trace.t, trace.y[:, k], trace.logged, place, ranges)
            dots.append(readings[trace.inside])
            pale.append(readings[trace.left_out])
            curve, low, high = (
                _placed(trace.grid, sizes[:, k], trace.logged, place, ranges)
                for sizes in (trace.curve, trace.low, trace.high)
            )
            known = ~np.isnan(low + high).any(axis=1)
            curves.append(curve)
            bands.append(np.concatenate([low[known], high[known][::-1]]))
        axes.add_collection(PolyCollection(bands, fc=colours, alpha=0.3, lw=0))
        for points, colour in ((dots, GREY), (pale, PALE_GREY)):
            axes.plot(*np.concatenate(points).T, "o", color=colour, ms=1.1 if small else 1.7, mew=0, zorder=1.5)
        axes.add_collection(LineCollection(curves, colors=colours, lw=0.9 if small else 1.2, ls=LINES[k], gid="curves"))
    style = plain(7 if small else 10, color=INK, fontweight="bold", va="top", in_layout=False)
    for (row, column), i in plate.wells.items():
        if rank[i] != OK:
            axes.text(column - 0.42, row - 0.42, LOOKS[rank[i]].sign, **style)
