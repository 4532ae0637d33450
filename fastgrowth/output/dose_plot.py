"""Dose-response curves among their wells."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..experiments.dose.table import DoseSummary
from .canvas import Entry, heading, legend, new_figure, plain, tidy
from .dose_panels import DosePanel, dose_panels
from .looks import BLUE, GREY, VERMILION

_MOST_ACROSS = 4


def plot_doses(table: DoseSummary) -> Figure:
    panels = dose_panels(table)
    columns = min(len(panels), _MOST_ACROSS)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(max(6, 3.3 * columns), 4.2 if len(panels) == 1 else 2.6 * rows + 1)
    for i, panel in enumerate(panels):
        axes = figure.add_subplot(rows, columns, i + 1)
        _draw(axes, panel)
        tidy(axes, panel.dose_label, table.axis if i % columns == 0 else "")
    capped = f"The first {len(panels)} of {len(table)} are shown." if len(panels) < len(table) else ""
    heading(figure, table.title, capped)
    legend(figure, _entries(panels))
    return figure


def _draw(axes: Axes, panel: DosePanel) -> None:
    axes.plot(*panel.grown, "o", color=GREY, ms=4, mew=0, gid="wells")
    axes.plot(*panel.not_grown, "o", color=GREY, ms=4, mfc="none", gid="no growth")
    axes.plot(*panel.curve, color=BLUE, linewidth=1.4, gid="curve")
    axes.plot(*panel.interval, color=VERMILION, linewidth=2, gid="interval")
    axes.plot(*panel.ec50, "D", color=VERMILION, ms=4, gid="ec50")
    axes.set_xticks([place for place, _ in panel.ticks], [text for _, text in panel.ticks])
    axes.set(xlim=panel.across, ylim=panel.up)
    axes.set_title(panel.title, loc="left", **plain())


def _entries(panels: list[DosePanel]) -> list[Entry]:
    entries = {
        "grown": (Line2D([], [], color=GREY, marker="o", ms=4, ls=""), "well"),
        "not_grown": (Line2D([], [], color=GREY, marker="o", ms=4, mfc="none", ls=""), "did not grow"),
        "curve": (Line2D([], [], color=BLUE), "log-logistic curve"),
        "ec50": (Line2D([], [], color=VERMILION, marker="D", ms=4), "EC50 and its interval"),
    }
    return [entry for part, entry in entries.items() if any(getattr(panel, part).size for panel in panels)]
