"""The picture of a family of site curves, with the trees behind."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..experiments.site_curves import SiteSummary
from .canvas import heading, legend, new_figure, plain, tidy
from .labels import shortened
from .looks import BLUE, GREY, INK

_MOST_COLUMNS = 3
_TREE: dict[str, Any] = {"color": GREY, "linewidth": 0.6, "marker": ".", "markersize": 2.5}
_CURVE: dict[str, Any] = {"color": BLUE, "linewidth": 1.8}
_BASE_AGE: dict[str, Any] = {"color": INK, "linewidth": 0.8, "linestyle": ":"}


def plot_site_curves(table: SiteSummary) -> Figure:
    count = len(table.panels)
    columns = min(count, _MOST_COLUMNS)
    rows = math.ceil(count / columns)
    figure = new_figure(8, 5.5) if count == 1 else new_figure(4 * columns, 3.2 * rows + 1)
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, panel in zip(grid, table.panels, strict=False):
        _family(axes, panel, table.base_age)
        tidy(axes, *table.axes)
        axes.tick_params(labelbottom=True, labelleft=True)
    for axes in grid[count:]:
        axes.remove()
    lines = [table.title, table.note]
    if count < table.families:
        lines.append(f"The first {count} of {table.families:,} families are drawn.")
    if any(len(panel["trees"]) < panel["n_series"] for panel in table.panels):
        lines.append("A sample of the series is drawn.")
    heading(figure, *lines)
    keys = {"each series": _TREE, "site curve, with its index": _CURVE, "base age": _BASE_AGE}
    legend(figure, [(Line2D([], [], **style), name) for name, style in keys.items()])
    return figure


def _family(axes: Axes, panel: dict[str, Any], base_age: float) -> None:
    axes.add_collection(LineCollection(panel["trees"], colors=GREY, linewidths=_TREE["linewidth"], alpha=0.4))
    axes.plot(*np.concatenate(panel["trees"]).T, **_TREE, linestyle="", alpha=0.5)
    axes.axvline(base_age, **_BASE_AGE)
    for index, heights in zip(panel["classes"], panel["heights"], strict=True):
        axes.plot(panel["ages"], heights, **_CURVE)
        end = panel["ages"][-1], heights[-1]
        axes.annotate(f"{index:g}", end, (3, 0), textcoords="offset points", va="center", **plain(8, color=BLUE))
    axes.set_title(shortened(panel["name"], 40), loc="left", **plain(9))
