"""Dose-response curves among their wells."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..experiments.dose.table import DoseSummary
from .canvas import Entry, heading, labelled_as_typed, legend, new_figure, plain, tidy
from .dose_panels import MOST_PANELS, DosePanel, dose_panels, overlays
from .labels import shortened
from .looks import BLUE, GREY, PALETTE, VERMILION
from .traces import Range

_MOST_ACROSS, _MOST_OVERLAYS_ACROSS = 4, 2  # an overlay needs room for its legend
_LONGEST_NAME = 40  # letters that fit beside an EC50


def plot_doses(table: DoseSummary) -> Figure:
    panels = dose_panels(table)
    figure, grid = _grid(table, panels, _MOST_ACROSS, (3.3, 2.6))
    for axes, panel in zip(grid, panels, strict=True):
        _draw(axes, panel, GREY, BLUE, VERMILION)
        _frame(axes, [panel], panel.title)
    legend(figure, _entries(panels))
    return figure


def plot_doses_together(table: DoseSummary, by: str) -> Figure:
    every = overlays(table, by)
    figure, grid = _grid(table, [each.panels[0] for each in every], _MOST_OVERLAYS_ACROSS, (5.5, 4.2))
    for axes, (title, names, panels) in zip(grid, every, strict=True):
        curves = [_draw(axes, panel, *[colour] * 3) for panel, colour in zip(panels, PALETTE, strict=False)]
        _frame(axes, panels, shortened(title, _LONGEST_NAME))
        labels = [f"{shortened(name, _LONGEST_NAME)}: {each.finding}" for name, each in zip(names, panels, strict=True)]
        under = axes.legend(curves, ["-"] * len(curves), frameon=False, loc="upper left", bbox_to_anchor=(0, -0.14))
        labelled_as_typed(under, labels)
    return figure


def _grid(table: DoseSummary, panels: list[DosePanel], most_across: int, size: Range) -> tuple[Figure, list[Axes]]:
    """A pair of axes for each panel, each of about that size in inches."""
    columns = min(len(panels), most_across)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(max(6, size[0] * columns), max(size[1] * rows + 1, 4.2 * (len(panels) == 1)))
    grid = [figure.add_subplot(rows, columns, i + 1) for i in range(len(panels))]
    for i, (axes, panel) in enumerate(zip(grid, panels, strict=True)):
        tidy(axes, panel.dose_label, table.axis if i % columns == 0 else "")
    capped = f"The first {MOST_PANELS} of {len(table)} are shown." if len(table) > MOST_PANELS else ""
    heading(figure, table.title, capped)
    return figure, grid


def _draw(axes: Axes, panel: DosePanel, of_wells: str, of_curve: str, of_ec50: str) -> Line2D:
    """In those colours. Returns the curve."""
    axes.plot(*panel.grown, "o", color=of_wells, ms=4, mew=0, gid="wells")
    axes.plot(*panel.not_grown, "o", color=of_wells, ms=4, mfc="none", gid="no growth")
    (curve,) = axes.plot(*panel.curve, color=of_curve, linewidth=1.4, gid="curve")
    axes.plot(*panel.interval, color=of_ec50, linewidth=2, gid="interval")
    axes.plot(*panel.ec50, "D", color=of_ec50, ms=4, gid="ec50")
    return curve


def _frame(axes: Axes, panels: list[DosePanel], title: str) -> None:
    ticks = dict(tick for panel in panels for tick in panel.ticks)
    axes.set_xticks(list(ticks), list(ticks.values()))
    across, up = np.array([[panel.across, panel.up] for panel in panels]).swapaxes(0, 1)
    axes.set(xlim=(across.min(), across.max()), ylim=(up.min(), up.max()))
    axes.set_title(title, loc="left", **plain())


def _entries(panels: list[DosePanel]) -> list[Entry]:
    entries = {
        "grown": (Line2D([], [], color=GREY, marker="o", ms=4, ls=""), "well"),
        "not_grown": (Line2D([], [], color=GREY, marker="o", ms=4, mfc="none", ls=""), "did not grow"),
        "curve": (Line2D([], [], color=BLUE), "log-logistic curve"),
        "ec50": (Line2D([], [], color=VERMILION, marker="D", ms=4), "EC50 and its interval"),
    }
    return [entry for part, entry in entries.items() if any(getattr(panel, part).size for panel in panels)]
