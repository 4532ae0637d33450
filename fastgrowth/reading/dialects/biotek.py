"""BioTek's Gen5.

The procedure states the interval, which shows the unit of times that a spreadsheet has made plain numbers. After a run
come drawings of figures worked out from it, such as Max V, which are no readings.
"""

import numpy as np

from ..cells.grid import Grid
from ..request import Request
from ..tables.plates import area, plate_headers
from .dialect import Dialect, Hints
from .sections import first_match, lines

_TITLE_ROWS = 3  # how far above its drawing a title stands


def _hints(grids: list[Grid], request: Request) -> Hints:
    procedure = [line for grid in grids for line in lines(grid, "start kinetic")]
    if not procedure:
        return Hints([_without_drawings(grid, "layout$") for grid in grids])
    step = None
    if interval := first_match(r"interval (\d+:\d\d:\d\d)", procedure):
        hours, minutes, seconds = map(int, interval.split(":"))
        step = 3600 * hours + 60 * minutes + seconds
    return Hints([_without_drawings(grid, "(?:layout|results)$") for grid in grids], stated_step=step)


def _without_drawings(grid: Grid, title: str) -> Grid:
    titles = grid.rows_matching(title)
    for header in plate_headers(grid) if titles else ():
        rows = area(grid, header)[0]
        if rows.stop > rows.start and any(0 < header.row - row <= _TITLE_ROWS for row in titles):
            grid = grid.emptied(np.arange(header.row, rows.stop))
    return grid


DIALECT = Dialect("BioTek Gen5", r"^(?:reader type:|procedure details$|start kinetic\t)", _hints)
