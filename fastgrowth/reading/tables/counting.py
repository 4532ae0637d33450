"""Tables with no times, for which the caller gave the interval. The number of each read stands in for its time."""

from dataclasses import replace

import numpy as np

from ..cells import names
from ..cells.grid import Grid, Kind
from ..request import Request
from .block import FEWEST_TIMES, Block
from .headed import headed

_HEADER_SEARCH = 200  # rows and columns
_COUNTER = "Read no."


def counted_blocks(grids: list[Grid], request: Request) -> tuple[list[Grid], list[Block]]:
    counted = [_with_counter(grid, request) for grid in grids]
    blocks = [block for grid, heading in counted for block in headed(grid, replace(request, time=heading))]
    return [grid for grid, _ in counted], [block for block in blocks if not block.is_scrap]


def _with_counter(grid: Grid, request: Request) -> tuple[Grid, str]:
    """A grid that numbers its reads, and the heading of those numbers."""
    corner = np.argwhere(grid.kinds[:_HEADER_SEARCH, :_HEADER_SEARCH] == Kind.TEXT)
    for (row, column), heading in zip(corner.tolist(), grid.at(corner), strict=True):
        if names.is_read_number(heading) and (_counts(grid, row, column) or _counts(grid.across, column, row)):
            return grid, heading
    if not grid.numbers:
        return grid, _COUNTER
    view = grid.across if _runs_across(grid, request) else grid
    is_one_table = np.isin(view.kinds[_body_rows(view)], (Kind.NUMBER, Kind.MISSING)).any(axis=1).all()
    return _numbered(view) if is_one_table else grid, _COUNTER


def _counts(grid: Grid, row: int, column: int) -> bool:
    below = grid.take(np.arange(row + 1, min(row + 1 + FEWEST_TIMES, len(grid.kinds))), column)
    return len(below) == FEWEST_TIMES and below.str.contains(r"^\d+$").all()


def _body_rows(grid: Grid) -> np.ndarray:
    """From the first row that is mostly as wide as the table, to the last."""
    counts = np.count_nonzero(grid.kinds == Kind.NUMBER, axis=1)
    wide = np.flatnonzero(counts > counts.max() / 2)
    return np.arange(wide[0], wide[-1] + 1)


def _runs_across(grid: Grid, request: Request) -> bool:
    """Unless the caller says, it does if each row has a name of its own."""
    if request.orientation:
        return request.orientation == "across"
    rows = _body_rows(grid)
    first = int(grid.kinds[rows].any(axis=0).argmax())
    return bool((grid.kinds[rows[1:], first] == Kind.TEXT).all()) and grid.take(rows, first).n_unique() == len(rows)


def _numbered(grid: Grid) -> Grid:
    """With the numbers of the reads in a first column, and without any other column that only counts them."""
    rows = _body_rows(grid)
    if _counts_up(grid.line(rows[0])) and len(rows) > FEWEST_TIMES:  # series that are called 1, 2, 3
        rows = rows[1:]
    columns = [k for k in range(grid.kinds.shape[1]) if not _counts_up(grid.take(rows, k).to_list())]
    above = np.flatnonzero(grid.filled[: rows[0]])
    header = (
        grid.take(above[-1], np.array(columns, int)).to_list() if above.size else [f"column {k + 1}" for k in columns]
    )
    body = ([str(n), *grid.take(row, np.array(columns, int))] for n, row in enumerate(rows))
    return grid.redrawn_as([[_COUNTER, *header], *body])


def _counts_up(cells: list[str]) -> bool:
    cells = list(filter(None, cells))
    return bool(cells) and cells in ([str(start + k) for k in range(len(cells))] for start in (0, 1))
