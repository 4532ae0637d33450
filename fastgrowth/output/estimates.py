"""Parameters and growth figures with their intervals, by group."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..errors import InputError, one_of
from ..figures.curves import curves_of
from ..figures.units import units, with_unit
from ..fitting.solution import Solution
from ..kernels.drivers import Indices
from ..series.groups import all_columns
from ..series.rows import Floats
from .batch import Batch, sample
from .canvas import Entry, heading, legend, new_figure, plain, tidy
from .headline import with_ends
from .labels import shortened
from .looks import CONVERGED, GREY, INK, LOOKS, ranks
from .panels import overview
from .traces import extent

MOST_SERIES, _MOST_LABELS = 2000, 48


def by_group(batch: Batch, by: str | None, names: str | Sequence[str] | None) -> Figure:
    fits, unit_of = batch.fits, units(batch.fits)
    chosen = _chosen(fits, names, list(unit_of))
    if by is not None:
        if not all_columns(fits.data):
            raise InputError(f"by={by!r} needs a grouping column, and these data have none. Read them with by=.")
        one_of("by", by, all_columns(fits.data))
    which = sample(np.arange(len(fits)), MOST_SERIES)
    shown = batch.take(which)
    labels, group = (list(shown.fits.ids), np.arange(len(shown.fits))) if by is None else _groups(shown.fits, by)
    x, rank, step = _spread(group), ranks(fits)[which], math.ceil(len(labels) / _MOST_LABELS)
    across = 2 if len(chosen) > 4 else 1
    down = math.ceil(len(chosen) / across)
    width = min(12, max(7 / across, 0.2 * len(labels), 0.04 * len(x)))
    figure = new_figure(width * across, 1.9 * down + 1.9)
    ticks = [shortened(label, 22) for label in labels[::step]]
    crowded = len(ticks) * (1 + max(map(len, ticks))) > 13 * width
    overruns = False
    for k, name in enumerate(chosen):
        axes, lowest = figure.add_subplot(down, across, k + 1), k + across >= len(chosen)
        values, low, high = with_ends(shown, name)
        overruns |= _draw(axes, x, rank, values, low, high)
        axes.set_xlim(-0.6, len(labels) - 0.4)
        axes.set_xticks(range(0, len(labels), step), ticks, **plain(8, rotation=90 * crowded))
        tidy(axes, (by or "series") * lowest, with_unit(name, unit_of[name]))
        axes.tick_params(labelbottom=lowest)
        if by is not None:
            axes.vlines(np.arange(1, len(labels)) - 0.5, *axes.get_ylim(), color="#E5E7EB", linewidth=0.7, zorder=0)
        if missing := np.isnan(values).sum():
            axes.set_title(f"{missing:,} of {len(x):,} series have no {name}", loc="right", **plain(8, color=GREY))
    heading(figure, overview(fits), f"Only a random sample of {len(x):,} is shown." * (len(x) < len(fits)))
    entries: list[Entry] = [
        (Line2D([], [], color=LOOKS[k].colour, marker=LOOKS[k].marker, ls=""), LOOKS[k].name)
        for k in np.unique(rank[~np.isnan(shown.fits.rss)])
    ]
    entries.append((Line2D([], [], color=GREY, marker="|", ms=10, ls=""), batch.method_label("interval")))
    if overruns:
        entries.append((Line2D([], [], color=INK, marker="^", mfc="none", ls=""), "open, or beyond the axis"))
    legend(figure, entries)
    return figure


def _chosen(fits: Solution, names: str | Sequence[str] | None, known: list[str]) -> list[str]:
    if names is None:
        headline = list(curves_of(fits).headline)
        held = {name for name, fixed in zip(fits.params, fits.plan.always_fixed, strict=True) if fixed}
        return [name for name in headline if name not in held] or headline
    if not np.iterable(names) or not len(listed := [names] if isinstance(names, str) else list(names)):
        raise InputError(f"names must be a list of parameters or growth figures, such as {known[:2]}, not {names!r}.")
    return [one_of("name", name, known) for name in listed]


def _groups(fits: Solution, by: str) -> tuple[list[str], Indices]:
    """The groups, by value if they are numbers such as doses and otherwise as they come, and each series' group."""
    texts = [str(text) for text in all_columns(fits.data)[by]]
    labels = list(dict.fromkeys(texts))
    if all(map(_is_number, filter(None, labels))):
        labels.sort(key=lambda label: float(label or "inf"))
    places = {label: k for k, label in enumerate(labels)}
    return labels, np.array([places[text] for text in texts])


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _spread(group: Indices) -> Floats:
    """A place along the axis for each series, beside the others of its group."""
    x = group.astype(float)
    for k, size in enumerate(np.bincount(group)):
        x[group == k] += 0.8 * ((np.arange(size) + 0.5) / size - 0.5)
    return x


def _draw(axes: Axes, x: Floats, rank: Indices, values: Floats, low: Floats, high: Floats) -> bool:
    """Whether anything overran the axis, whose range no undetermined estimate may stretch."""
    present = ~np.isnan(values)
    with np.errstate(all="ignore"):
        narrow = high - low < 2 * abs(values)
    firm = present & (np.isin(rank, CONVERGED) | narrow)
    firm = firm if firm.any() else present
    room = extent([values[firm]], 1.0 if firm.sum() > 5 else 1e3)
    bottom, top = extent([values[firm], np.clip(low[firm], *room), np.clip(high[firm], *room)], 0.08)
    axes.set_ylim(bottom, top)
    for k in np.unique(rank[present]):
        look, own = LOOKS[k], present & (rank == k)
        ends = (np.clip(end[own], bottom, top) for end in (low, high))
        axes.vlines(x[own], *ends, color=look.colour, linewidth=1, alpha=0.7, gid="intervals")
        axes.plot(x[own], values[own], look.marker, color=look.colour, ms=4.5 if len(x) < 200 else 2.5, gid="values")
    over, under = present & (np.fmax(high, values) > top), present & (np.fmin(low, values) < bottom)
    for beyond, edge, marker in ((over, top, "^"), (under, bottom, "v")):
        if beyond.any():
            edges = np.full(beyond.sum(), edge)
            axes.plot(x[beyond], edges, marker, color=INK, mfc="none", ms=4, mew=0.7, clip_on=False, gid="beyond")
    return bool((over | under).any())
