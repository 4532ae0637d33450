"""Series drawn on axes of their own: one alone, small multiples, and models side by side."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ..cautions.found import messages_of
from ..experiments.model_choice import ModelChoice
from ..figures.derived import figures_of
from ..figures.selection import column_of
from ..figures.units import time_label
from ..fitting.solution import Solution
from ..series.rows import Floats
from .batch import Batch
from .canvas import Entry, heading, legend, new_figure, plain, tidy
from .labels import residual_label, shortened, species_names
from .log_view import Tangents, on_log_axis, rate_label, rate_ranges, size_label, specific_rates, tangents
from .looks import BLUE, GREY, INK, LOOKS, OK, PALE_GREY, SPECIES_COLOURS, VERMILION, ranks
from .tables import status_counts
from .traces import Trace, Traces, extent, traces

MOST_PANELS, MOST_COMPARED = 48, 6
LINES, _MARKERS = ("-", "--"), ("o", "^")
_CURVE_POINTS, _MOST_READINGS, _BAND_OPACITY = 200, 4000, 0.22


def _colours(species: int, alone: str) -> list[tuple[str, str]]:
    """Of each species' readings and curve."""
    return [(GREY, alone)] if species == 1 else [(colour, colour) for colour in SPECIES_COLOURS]


def _dot_size(trace: Trace) -> float:
    return 3.5 if len(trace.t) <= 60 else 1.8


def _mark_logarithms(axes: Axes, bottom: float, top: float) -> None:
    """A few plain numbers, where matplotlib would give a small panel one power of ten or a crowd of them."""
    decades = math.log10(top) - math.log10(bottom)
    axes.yaxis.set_major_locator(
        MaxNLocator(4) if decades < 0.8 else LogLocator(subs=(1,) if decades > 2 else (1, 2, 5))
    )
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())


def _draw_fit(axes: Axes, trace: Trace, colour: str = BLUE) -> None:
    ends = trace.size_range
    bottom, top = 10.0 ** np.clip(ends, -300, 300) if trace.logged else ends
    axes.set(yscale="log" if trace.logged else "linear", ylim=(bottom, top), xlim=trace.time_range)
    if trace.logged:
        _mark_logarithms(axes, bottom, top)
    if not trace.t.size:
        axes.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)
        axes.text(0.5, 0.5, "no usable readings", ha="center", transform=axes.transAxes, **plain(color=GREY))
    for k, (dots, line) in enumerate(_colours(trace.y.shape[1], colour)):
        low, high = (np.clip(end[:, k], bottom, top) for end in (trace.low, trace.high))
        axes.fill_between(trace.grid, low, high, color=line, alpha=_BAND_OPACITY, linewidth=0, gid="band")
        _draw_readings(axes, trace, k, dots)
        axes.plot(trace.grid, trace.curve[:, k], LINES[k], color=line, linewidth=1.4, gid="curve")


def _draw_readings(axes: Axes, trace: Trace, species: int, colour: str) -> None:
    marker, size, y = _MARKERS[species], _dot_size(trace), trace.y[:, species]
    if (aside := trace.set_aside[:, species]).any():
        axes.plot(trace.t[aside], y[aside], "x", color=INK, ms=4, mew=0.9, gid="set aside")
        y = np.where(aside, np.nan, y)
    axes.plot(trace.t[trace.inside], y[trace.inside], marker, color=colour, ms=size, mew=0, gid="readings")
    if (left_out := trace.left_out).size:
        axes.plot(trace.t[left_out], y[left_out], marker, color=PALE_GREY, ms=size, mew=0, gid="left out")


def _draw_tangent(axes: Axes, logged: Traces, drawn: Tangents, i: int) -> None:
    if drawn.rate[i] > 0:
        axes.plot(*drawn.lines(logged)[i], "--", color=VERMILION, linewidth=1, gid="tangent")
    if drawn.lag[i] > 0:
        axes.plot(*drawn.lag_lines()[i], "|-", color=VERMILION, linewidth=1, gid="lag")


def _arrivals(fits: Solution, log: bool) -> Floats:
    """The time and the size at which each curve reaches the size of `time_to`: (series, 2). NaN where it does not."""
    if fits.plan.options.time_to is None:
        return np.full((len(fits), 2), np.nan)
    sizes = fits.plan.arguments["time_to_size"] - log * fits.baseline_levels[:, 0]
    return np.column_stack([figures_of(fits).values[column_of(fits.plan, "time_to")], sizes])


def _draw_arrival(axes: Axes, time: float, size: float) -> None:
    """A line from the axis of sizes to the curve, and from there down. One beyond the readings runs off the edge."""
    if not math.isnan(time):
        left, bottom = axes.get_xlim()[0], axes.get_ylim()[0]
        axes.plot([left, time, time], [size, size, bottom], ":", color=INK, linewidth=1, gid="time_to")


def _arrival_entries(arrivals: Floats) -> list[Entry]:
    if np.isnan(arrivals[:, 0]).all():
        return []
    time = f", {arrivals[0, 0]:.4g}" if len(arrivals) == 1 else ""
    return [(Line2D([], [], color=INK, ls=":", lw=1), f"time_to{time}")]


def _draw_rates(axes: Axes, one: Traces, drawn: Tangents) -> None:
    rates = specific_rates(one)
    axes.set_ylim(*rate_ranges(rates, drawn.rate)[0])
    axes.axhline(0, color=INK, linewidth=0.7)
    for k, (_, line) in enumerate(_colours(rates.shape[2], BLUE)):
        axes.plot(one.grid[0], rates[0, :, k], LINES[k], color=line, linewidth=1.4, gid="rates")
    axes.plot(drawn.time, drawn.rate, "o", color=VERMILION, ms=4, gid="greatest rate")


def _further_entries(every: Traces, drawn: Tangents | None) -> list[Entry]:
    entries: list[Entry] = []
    if any(trace.set_aside.any() for trace in every):
        entries.append((Line2D([], [], color=INK, marker="x", ms=4, ls=""), "set aside"))
    if drawn and (drawn.rate > 0).any():
        rate = f", {drawn.rate[0]:.3g}" if len(every) == 1 else ""
        entries.append((Line2D([], [], color=VERMILION, ls="--", lw=1), f"max_specific_rate{rate}"))
    if drawn and (drawn.lag > 0).any():
        lag = f", {drawn.lag[0]:.3g}" if len(every) == 1 else ""
        entries.append((Line2D([], [], color=VERMILION, marker="|", lw=1), f"log_lag{lag}"))
    return entries


def _draw_residuals(axes: Axes, trace: Trace) -> None:
    axes.axhline(0, color=INK, linewidth=0.7)
    axes.set_ylim(extent([trace.residuals, -trace.residuals], 0.08))
    for k, (dots, _) in enumerate(_colours(trace.y.shape[1], BLUE)):
        axes.plot(trace.t, trace.residuals[:, k], _MARKERS[k], color=dots, ms=_dot_size(trace), mew=0, gid="residuals")


def _entries(batch: Batch, colour: str = BLUE) -> list[Entry]:
    names = species_names(batch.fits)
    entries: list[Entry] = [
        (Line2D([], [], color=dots, marker=_MARKERS[k], ms=4, ls=LINES[k] if len(names) > 1 else ""), names[k])
        for k, (dots, _) in enumerate(_colours(len(names), colour))
    ]
    entries += window_entries(batch.fits)
    if np.isnan(batch.fits.rss).all():
        return entries
    if len(names) == 1:
        entries.append((Line2D([], [], color=colour), "fitted curve"))
    band = Patch(color=colour if len(names) == 1 else GREY, alpha=_BAND_OPACITY, linewidth=0)
    return [*entries, (band, batch.method_label("confidence band"))]


def window_entries(fits: Solution) -> list[Entry]:
    if fits.plan.options.window is None:
        return []
    return [(Line2D([], [], color=PALE_GREY, marker="o", ms=4, ls=""), "outside the window")]


def _thinning(every: Traces) -> str:
    return "Long series are thinned, keeping the extremes." * bool(every.readings.is_thinned.any())


def one_series(batch: Batch, log: bool) -> Figure:
    fits, every = batch.fits, traces(batch, _CURVE_POINTS, _MOST_READINGS)
    drawn = tangents(fits) if log and rate_label(fits) else None
    figure, heights = new_figure(7, 6.6 if drawn else 5.2), (3, 1.2, 1) if drawn else (3, 1)
    above, *middle, below = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    if drawn:
        _draw_rates(middle[0], every, drawn)
        tidy(middle[0], y_label=rate_label(fits))
    if log:
        every = on_log_axis(every)
    (trace,) = every
    _draw_fit(above, trace)
    arrivals = _arrivals(fits, log)
    _draw_arrival(above, *arrivals[0])
    if drawn:
        _draw_tangent(above, every, drawn, 0)
    _draw_residuals(below, trace)
    tidy(above, y_label=size_label(fits) if log else fits.data.value_name)
    tidy(below, time_label(fits.data), residual_label(fits))
    name = "" if not fits.data.named else f"{shortened(fits.ids[0], 60)}: "
    advice = messages_of(fits)[0].removeprefix("Converged.").strip()
    heading(figure, f"{name}{fits.model} fit, {fits.status[0]}", advice, trace.note)
    legend(figure, _entries(batch) + _further_entries(every, drawn) + _arrival_entries(arrivals))
    return figure


def grid(batch: Batch, log: bool) -> Figure:
    fits, shown = batch.fits, batch.take(np.arange(min(len(batch.fits), MOST_PANELS)))
    every = traces(shown, _CURVE_POINTS // 2, _MOST_READINGS // 4)
    drawn, y_label = (tangents(shown.fits), size_label(fits)) if log else (None, fits.data.value_name)
    if log:
        every = on_log_axis(every)
    arrivals = _arrivals(shown.fits, log)
    columns = len(every) if len(every) <= 4 else min(6, math.ceil(math.sqrt(len(every))))
    rows = math.ceil(len(every) / columns)
    figure = new_figure(max(7, 2.3 * columns), 1.7 * rows + 1.5)
    for i, (trace, rank) in enumerate(zip(every, ranks(fits)[: len(every)], strict=True)):
        axes, look = figure.add_subplot(rows, columns, i + 1), LOOKS[rank]
        _draw_fit(axes, trace, look.colour)
        _draw_arrival(axes, *arrivals[i])
        if drawn:
            _draw_tangent(axes, every, drawn, i)
        tidy(axes, time_label(fits.data) * (i + columns >= len(every)), y_label * (i % columns == 0))
        axes.set_title(shortened(shown.fits.ids[i], 26) + f"\n{look.name}" * int(rank != OK), loc="left", **plain())
        if rank != OK:
            axes.set_facecolor((look.colour, 0.1))
    capped = f"Only the first {len(every)} are shown. Choose others, as in fits[fits.status != 'ok'].plot()."
    heading(figure, overview(fits), capped * (len(every) < len(fits)), _thinning(every))
    legend(figure, _entries(shown) + _further_entries(every, drawn) + _arrival_entries(arrivals))
    return figure


def overview(fits: Solution) -> str:
    return f"{len(fits):,} {fits.model} fit{'s' * (len(fits) != 1)}: {status_counts(fits)}"


def side_by_side(comparison: ModelChoice) -> Figure:
    """A row for each series, and a column for each model."""
    count, models = len(comparison.best), comparison.models
    which = np.arange(min(count, MOST_COMPARED))
    batches = [Batch(fits).take(which) for fits in comparison.solutions.values()]
    drawn = [traces(batch, _CURVE_POINTS, _MOST_READINGS) for batch in batches]
    figure = new_figure(max(7, 3 * len(models)), 2.7 * len(which) + 1.3)
    panels = figure.subplots(2 * len(which), len(models), sharey="row", height_ratios=[3, 1] * len(which))
    data = batches[0].fits.data
    for i in range(len(which)):
        for k, batch in enumerate(batches):
            above, below, look = panels[2 * i, k], panels[2 * i + 1, k], LOOKS[ranks(batch.fits)[i]]
            below.sharex(above)
            _draw_fit(above, drawn[k][i], look.colour)
            _draw_residuals(below, drawn[k][i])
            y_label = data.value_name if not data.named and count == 1 else _named(data.ids[i], data.value_name)
            tidy(above, y_label=y_label * (k == 0))
            tidy(below, time_label(data) * int(i == which[-1]), residual_label(batch.fits) * (k == 0))
            above.tick_params(labelbottom=False)
            won = comparison.best[i] == k
            weight = "no AICc" if np.isnan(comparison.aicc[k, i]) else f"weight {comparison.weights[k, i]:.2f}"
            title = f"{shortened(models[k], 26)}{' (best)' * int(won)}\n{weight}, {look.name}"
            above.set_title(title, loc="left", **plain(fontweight="bold" if won else "normal"))
        row = [each[i] for each in drawn]
        ends = extent([np.array(trace.size_range) for trace in row])
        panels[2 * i, 0].set_ylim(10.0 ** np.clip(ends, -300, 300) if row[0].logged else ends)
        panels[2 * i + 1, 0].set_ylim(extent([sign * trace.residuals for trace in row for sign in (-1, 1)], 0.08))
    wins = ", ".join(f"{name} {row['wins']:,}" for name, row in comparison.tally.items())
    title = "Models compared by AICc." + f" Wins among {count:,} series: {wins}." * (count > 1)
    heading(figure, title, f"Only the first {len(which)} series are shown." * (len(which) < count), _thinning(drawn[0]))
    legend(figure, max((_entries(batch) for batch in batches), key=len))
    return figure


def _named(series: str, value_name: str) -> str:
    return value_name if series == value_name else f"{shortened(series, 22)}\n{value_name}"
