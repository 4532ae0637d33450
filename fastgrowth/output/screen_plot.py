"""A screen's pictures: the volcano, the plates before and after the correction, and replicate against replicate."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..errors import InputError, one_of
from ..experiments.screens.record import ScreenSummary
from ..series.rows import Floats, Indices
from .canvas import heading, legend, new_figure, plain, tidy
from .labels import shortened
from .looks import GREY, INK, PALE_GREY, VERMILION
from .screen_panels import EVIDENCE, Volcano, names_of, plate_maps, replicate_pairs, volcano
from .traces import extent

MOST_PLATES = 23  # which with their median fill eight rows
_PLATES_ACROSS = 3
_MOST_NAMED = 12  # hits
_NAME_ROOM = np.array([0.14, 0.035])  # of the axes: what a name takes up, across and up
_MANY_POINTS = 5000  # more are drawn small, and as pixels even in a PDF
_COLOURED = 0.95  # the share of wells within the scale of colours. Hits lie beyond it, or they would hide the edges.
_LEAST_REACH = 0.05  # of that scale, so that an even plate looks even
_STAGES = ("before the correction", "after it")


def plot_screen(screen: ScreenSummary, kind: str, plates: Sequence[str] | str | None = None) -> Figure:
    kinds: dict[str, Callable[[], Figure]] = {
        "volcano": lambda: _volcano(screen),
        "plates": lambda: _plates(screen, plates),
        "replicates": lambda: _replicates(screen),
    }
    one_of("kind", kind, kinds)
    if plates is not None and kind != "plates":
        raise InputError("plates chooses what kind='plates' draws. Give that too, or leave it out.")
    return kinds[kind]()


def _dots(axes: Axes, points: Floats, is_hit: np.ndarray) -> None:
    many = len(is_hit) > _MANY_POINTS
    axes.plot(
        *points[:, ~is_hit], "o", color=GREY, alpha=0.5, ms=2 if many else 3.5, mew=0, rasterized=many, gid="rest"
    )
    axes.plot(*points[:, is_hit], "D", color=VERMILION, ms=4, mew=0, rasterized=many, gid="hits")


def _legend(figure: Figure) -> None:
    marks = {"hit": (VERMILION, "D"), "not a hit": (GREY, "o")}
    legend(figure, [(Line2D([], [], color=c, marker=m, ms=4, ls=""), name) for name, (c, m) in marks.items()])


def _volcano(screen: ScreenSummary) -> Figure:
    drawn, figure = volcano(screen), new_figure(7, 5)
    axes = figure.add_subplot()
    axes.axvline(screen.no_effect, color=PALE_GREY, lw=0.8)
    _dots(axes, drawn.points, drawn.is_hit)
    _name_hits(axes, screen, drawn)
    axes.set(xlim=drawn.across, ylim=drawn.up)
    tidy(axes, screen.axis, EVIDENCE)
    heading(figure, screen.title)
    _legend(figure)
    return figure


def _name_hits(axes: Axes, screen: ScreenSummary, drawn: Volcano) -> None:
    """The surest, but for those whose names would lie on one another."""
    ranges = np.array([drawn.across, drawn.up])
    places = (drawn.points.T - ranges[:, 0]) / np.ptp(ranges, axis=1)
    named: list[int] = []
    for k in np.flatnonzero(drawn.is_hit)[: 4 * _MOST_NAMED]:
        if len(named) < _MOST_NAMED and not (abs(places[named] - places[k]) < _NAME_ROOM).all(axis=1).any():
            named.append(k)
    for k, name in zip(named, names_of(screen, drawn.rows[named]), strict=True):
        offset, side = (-4, "right") if places[k, 0] > 1 - _NAME_ROOM[0] else (4, "left")
        style = plain(7, color=INK, ha=side, in_layout=False)
        axes.annotate(shortened(name, 24), tuple(drawn.points[:, k]), (offset, 2), textcoords="offset points", **style)


def _replicates(screen: ScreenSummary) -> Figure:
    wells, pairs = screen.wells, np.array(replicate_pairs(screen))
    if not pairs.size:
        raise InputError("nothing in this screen has a second well, so there are no replicates to draw.")
    figure, is_hit = new_figure(8.5, 4.9), screen.columns["hit"][wells.entry[pairs[0]]]
    stages = wells.before[pairs], wells.after[pairs]
    ends = extent(list(stages), 0.05)
    for axes, points, stage in zip(figure.subplots(1, 2), stages, _STAGES, strict=True):
        axes.plot(ends, ends, color=PALE_GREY, lw=0.8)
        _dots(axes, points, is_hit)
        axes.set(xlim=ends, ylim=ends, aspect="equal")
        axes.set_title(stage, loc="left", **plain())
        tidy(axes, "a well", "its replicate")
    heading(figure, f"Replicate against replicate: {screen.name}, relative to the plate")
    _legend(figure)
    return figure


def _chosen_plates(maps: Floats, names: list[str], wanted: Sequence[str] | str | None) -> Indices:
    """Those asked for. Of a tall stack, those that the correction changed most."""
    if wanted is None:
        change = np.nansum(abs(maps[:, 1] - maps[:, 0]), axis=(1, 2))
        return np.sort(np.argsort(-change, kind="stable")[:MOST_PLATES])
    asked = [str(name) for name in np.atleast_1d(wanted)]
    if not 0 < len(asked) <= MOST_PLATES:
        raise InputError(f"a picture holds from 1 to {MOST_PLATES} plates, not {len(asked):,}.")
    return np.array([names.index(one_of("plate", name, names)) for name in asked])


def _plates(screen: ScreenSummary, wanted: Sequence[str] | str | None) -> Figure:
    maps, names = plate_maps(screen), names_of(screen.quality, np.arange(len(screen.quality)))
    if not np.isfinite(maps).any():
        raise InputError("no series has a place on a plate, so none can be drawn. Give a column of wells, such as A1.")
    chosen = _chosen_plates(maps, names, wanted)
    shown, remark = [(names[k], maps[k]) for k in chosen], ""
    if wanted is None and len(maps) > 2:
        median = np.ma.median(np.ma.masked_invalid(maps), axis=0).filled(np.nan)
        shown.insert(0, (f"median of all {len(maps):,} plates", median))
        if len(chosen) < len(maps):
            remark = f"These are the {len(chosen)} that it changed most."
    reach = max(np.quantile(abs(maps[np.isfinite(maps)] - 1), _COLOURED), _LEAST_REACH)
    figure = _mosaic(shown, Normalize(1 - reach, 1 + reach), f"{screen.name}, relative to the plate")
    heading(
        figure, f"Each plate before the correction (left) and after it (right). {remark}", "Grey wells have no value."
    )
    return figure


def _mosaic(plates: list[tuple[str, Floats]], scale: Normalize, label: str) -> Figure:
    """All on one pair of axes, in units of a plate's width, since dozens of axes take seconds to lay out."""
    _, rows, columns = plates[0][1].shape
    across = min(_PLATES_ACROSS, math.ceil(math.sqrt(len(plates) / 2)))
    height = min(max(rows / columns, 0.2), 1.5)
    step_across, step_down, down = 2.25, height + 0.2, math.ceil(len(plates) / across)
    width = 7.5 if across == 1 else 11
    figure = new_figure(width, width * down * step_down / (across * step_across) + 1.3)
    axes, colours = figure.add_subplot(), colormaps["RdBu"].with_extremes(bad=PALE_GREY)
    for k, (name, stages) in enumerate(plates):
        x, y = k % across * step_across, k // across * step_down
        axes.text(x, y - 0.03, shortened(name, 45), **plain(8))
        for left, values in zip((x, x + 1.05), stages, strict=True):
            box = (left, left + 1, y + height, y)
            image = axes.imshow(values, colours, scale, extent=box, interpolation="nearest")
    axes.set(xlim=(0, across * step_across - 0.2), ylim=(down * step_down - 0.19, -0.15))
    axes.set_axis_off()
    bar = figure.colorbar(image, location="bottom", extend="both", shrink=0.4, aspect=35, pad=0.02)
    bar.set_label(label, **plain())
    bar.ax.tick_params(labelsize=8)
    return figure
