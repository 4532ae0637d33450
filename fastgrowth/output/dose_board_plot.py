"""Heat maps of checkerboards: the growth, and its excess inhibition over Bliss independence."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..experiments.dose.checkerboard import BoardSummary, Grid
from ..experiments.dose.inhibition import ABOVE
from ..figures.units import with_unit
from ..series.rows import Floats
from .canvas import heading, legend, new_figure, plain, tidy
from .labels import shortened
from .looks import INK, VERMILION

_MOST_BOARDS = 12
_MOST_NUMBERED = 16  # doses a side. More leave no room for a number in each cell.
_FULL_EXCESS = 50  # percentage points. The scale is fixed, so that noise stays pale.
_RING: dict[str, Any] = {"marker": "o", "mfc": "none", "mew": 1.5, "color": VERMILION, "ls": ""}


def plot_boards(boards: BoardSummary) -> Figure:
    shown = min(len(boards), _MOST_BOARDS)
    figure = new_figure(11, 3.8 * shown + 0.8)
    for i, (left, right) in enumerate(figure.subplots(shown, 2, squeeze=False)):
        row, grid = {name: column[i] for name, column in boards.columns.items()}, Grid(**boards.grids[i])
        group = shortened(" / ".join(column[i] for column in boards.groups.values()), 40)
        if not grid.n.any():
            left.text(0, 0.5, f"{group}\n{row['note']}", wrap=True, **plain())
            left.set_axis_off()
            right.set_axis_off()
            continue
        _heat_map(left, grid, row, 100 * grid.growth, cmap="Greys", vmin=0, vmax=100)
        _heat_map(right, grid, row, 100 * grid.excess, cmap="RdBu", vmin=-_FULL_EXCESS, vmax=_FULL_EXCESS)
        is_least = np.outer(grid.doses_a == row["fic_dose_a"], grid.doses_b == row["fic_dose_b"])
        left.plot(*np.nonzero(is_least), ms=19, **_RING)
        left.set_title(f"{group}\nGrowth, % of untreated. {_findings(row)}".strip(), loc="left", **plain())
        mean = "" if math.isnan(row["bliss_excess"]) else f" Mean {100 * row['bliss_excess']:+.1f}"
        right.set_title(f"Excess over Bliss, % (blue is synergy).{mean}", loc="left", **plain())
    heading(figure, boards.title, f"The first {shown} of {len(boards)} are shown." if shown < len(boards) else "")
    if np.isfinite(boards.columns["fic_index"][:shown]).any():
        legend(figure, [(Line2D([], [], ms=8, **_RING), "where the FIC index is least")])
    return figure


def _findings(row: dict[str, Any]) -> str:
    mics = ("beyond range" if row[f"mic_range_{side}"] == ABOVE else f"{row[f'mic_{side}']:g}" for side in "ab")
    index = "none" if math.isnan(row["fic_index"]) else f"{row['fic_bound']} {row['fic_index']:.4g}".strip()
    return f"MICs {' and '.join(mics)}, FIC index {index}"


def _heat_map(axes: Axes, grid: Grid, row: dict[str, Any], values: Floats, **colours: Any) -> None:
    image = axes.imshow(values, origin="lower", aspect="auto", **colours)
    axes.set_xticks(range(len(grid.doses_a)), [f"{dose:.4g}" for dose in grid.doses_a], rotation=45, ha="right")
    axes.set_yticks(range(len(grid.doses_b)), [f"{dose:.4g}" for dose in grid.doses_b])
    tidy(axes, *(with_unit(row[f"drug_{side}"], row[f"dose_unit_{side}"]) for side in "ab"))
    if max(values.shape) > _MOST_NUMBERED:
        axes.figure.colorbar(image)
        return
    is_dark = image.to_rgba(values)[..., :3].mean(axis=2) < 0.5
    for down, across in np.argwhere(np.isfinite(values)):
        ink = "white" if is_dark[down, across] else INK
        axes.text(across, down, str(round(values[down, across])), ha="center", va="center", color=ink, fontsize=7)
