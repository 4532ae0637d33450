"""PerkinElmer's Victor X and Victor3.

The list of readings is followed, in the same sheet or in others, by the same readings as drawings, and by the settings.
"""

import numpy as np

from ..cells.grid import Grid
from ..request import Request
from .dialect import Dialect, Hints


def _hints(grids: list[Grid], request: Request) -> Hints:
    lists = [_list_alone(grid) for grid in grids if grid.rows_matching("well$", 2)]
    return Hints(lists or grids)


def _list_alone(grid: Grid) -> Grid:
    kept = grid.rows_matching(r"well$|[a-z]\d\d?$", 2)
    return grid.emptied(np.setdiff1d(np.arange(len(grid.kinds)), kept))


DIALECT = Dialect("PerkinElmer Victor", r"^plate\trepeat\twell\ttype\ttime\t", _hints)
