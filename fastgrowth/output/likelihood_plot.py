"""The profile likelihood of each parameter of one series."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation, MaxNLocator

from ..errors import InputError
from ..figures.units import units, with_unit
from ..intervals.likelihood import LikelihoodLimits
from ..series.rows import Floats
from .canvas import heading, legend, new_figure, plain, tidy
from .labels import shortened
from .looks import BLUE, GREY, VERMILION

_MOST_COLUMNS = 4
_TOP = 1.4  # times the threshold
_LOG_BEYOND = 30.0  # a ratio of the greatest value to the least that calls for a log axis


def plot_likelihood(limits: LikelihoodLimits) -> Figure:
    """The root of the rise in cost is drawn, since that is a V wherever standard errors can be trusted."""
    fit, curves, message = limits.solution, limits.curves(), limits.messages()[0]
    if not curves:
        raise InputError(f"series {fit.ids[0]} has no profile to draw. {message or 'All its parameters are fixed.'}")
    rows = math.ceil(len(curves) / _MOST_COLUMNS)
    columns, threshold = math.ceil(len(curves) / rows), limits.multiples[0]
    figure = new_figure(max(3.0 * columns, 5.0), 2.5 * rows + 0.9)
    for k, (name, (values, rises)) in enumerate(curves.items()):
        axes, ends = figure.add_subplot(rows, columns, k + 1), limits.ends(name)[0]
        heights = threshold * np.sign(rises) * np.sqrt(abs(rises))
        (curve,) = axes.plot(values, heights, color=BLUE)
        line = axes.axhline(threshold, color=GREY, linestyle="--", linewidth=1)
        crossed = ends[limits.is_found(name)[0]]
        (dots,) = axes.plot(crossed, np.full(len(crossed), threshold), "o", color=VERMILION, markersize=5)
        axes.set_ylim(np.fmin.reduce(heights, initial=0.0), _TOP * threshold)
        axes.set_title(f"{ends[0]:.4g} to {ends[1]:.4g}", **plain())
        _choose_scale(axes, values)
        tidy(axes, with_unit(name, units(fit)[name]), "" if k % columns else "√(rise in cost / noise variance)")
    heading(figure, f"{shortened(fit.ids[0], 60)}: profile likelihood of the {fit.model} fit", message)
    legend(figure, [(curve, "profile"), (line, f"{limits.level * 100:g}% threshold"), (dots, "limit")])
    return figure


def _choose_scale(axes: Axes, values: Floats) -> None:
    if 0 < _LOG_BEYOND * values.min() < values.max():
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(0, 0)))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4))
