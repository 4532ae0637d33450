"""Tecan's GENios and Sunrise, as XFluor or Yeast Grower saves them.

A column of times may not state its unit, which is seconds. Where the plate is drawn for each cycle, the first
drawing has no time.
"""

from ..cells.grid import Grid
from ..request import Request
from .dialect import Dialect, Hints
from .sections import first_match, lines


def _hints(grids: list[Grid], request: Request) -> Hints:
    settings = [line for grid in grids for line in lines(grid, "kinetic interval")]
    step = first_match(r"(\d+) ?s", settings)
    return Hints(list(map(_with_captions, grids)), usual_unit="s", stated_step=float(step) if step else None)


def _with_captions(grid: Grid) -> Grid:
    """Each line "Cycle Number: 2, Elapsed time after first cycle: 600 seconds" says only its time."""
    for row in grid.rows_matching(r"cycle number:"):
        line = " ".join(grid.texts(row))
        elapsed = first_match(r"elapsed time\D*(\d+ ?(?:s|min))", [line])
        if elapsed or first_match(r"number: ?(\d+)", [line]) == "1":
            grid = grid.emptied(row).edited({(row, 0): f"Time {elapsed or '0 s'}"})
    return grid


DIALECT = Dialect("Tecan GENios or Sunrise", r"\bxfluor|^genios\b|^\[run_parameters\]", _hints)
