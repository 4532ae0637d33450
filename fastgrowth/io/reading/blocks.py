"""Finding tables by their structure: a run of times beside a block of numbers, with headings before it.

Everything here speaks of time running down a column. Time across is the same search on the grid turned over.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError, unknown
from ..wells import position
from . import names
from .grid import Grid, Kind
from .request import Request, option

_MOST_HEADER_ROWS, _MOST_BLOCKS = 12, 4000


@dataclass
class Block:
    grid: Grid
    time: int  # its column
    heading: str
    header: list[int]  # rows, the nearest to the data first
    rows: np.ndarray  # those with a time
    timeless: np.ndarray  # those among them with numbers and no time
    columns: np.ndarray  # the others that belong to the table
    title: str = ""

    @functools.cached_property
    def size(self) -> int:
        return int(
            (self.grid.kinds[self.rows[:2000]][:, self.columns] == Kind.NUMBER).mean()
            * len(self.rows)
            * len(self.columns)
        )

    @property
    def corner(self) -> tuple[int, int]:
        """Where it starts in the sheet as saved."""
        return (self.time, int(self.rows[0])) if self.grid.turned else (int(self.rows[0]), self.time)

    @property
    def is_bare(self) -> bool:
        return bool((self.grid.kinds[self.rows, self.time] == Kind.NUMBER).all())

    def covers(self, row: int, column: int) -> bool:
        row, column = (column, row) if self.grid.turned else (row, column)
        inside = min(self.time, self.columns[0]) <= column <= max(self.time, self.columns[-1])
        return bool(inside and min(self.header, default=self.rows[0]) <= row <= self.rows[-1])


def find_blocks(grids: list[Grid], request: Request) -> list[Block]:
    """Times under a heading that says so are believed first, then times that show it themselves, then bare numbers."""
    for search in (_headed, _self_evident, _bare)[: 1 if request.time else 3]:
        found = [
            block
            for grid in grids
            for block in _apart([b for view in _views(grid, request) for b in search(view, request)])
        ]
        if any(len(block.rows) > 2 for block in found) or (
            found and (request.time or search is _bare or _fills(found))
        ):
            if search is _bare:
                request.note("No heading says time, so the first run of rising numbers was taken for it.")
            largest = max(block.size for block in found)
            return [block for block in found if search is _headed or block.size > largest / 4]
    grid = max(grids, key=lambda grid: grid.kinds.size, default=None)
    headings = grid.texts(int((grid.kinds[:100] >= Kind.TEXT).sum(axis=1).argmax())) if grid and grid.kinds.size else []
    if request.time and names.folded(request.time) not in map(names.folded, headings):
        raise unknown("column", request.time, headings)
    if request.time:
        raise InputError(f"column {request.time!r} has no times with numbers beside them. Check {option('time')}.")
    raise InputError(f"found no run of times beside numbers. Name the column of times with {option('time')}.")


def _fills(found: list[Block]) -> bool:
    return any(len(block.rows) + len(block.header) + 2 >= np.count_nonzero(block.grid.filled) for block in found)


def _views(grid: Grid, request: Request) -> list[Grid]:
    return [view for view, name in ((grid, "down"), (grid.across, "across")) if request.orientation in (None, name)]


def _apart(blocks: list[Block]) -> list[Block]:
    """Of blocks that claim the same cells, keep the largest. Where it is close, time runs down."""
    kept: list[Block] = []
    for block in sorted(
        blocks, key=lambda block: -block.size * (len(block.rows) > 2) * (1 if block.grid.turned else 1.5)
    ):
        rivals = [other for other in kept if other.covers(*block.corner) or block.covers(*other.corner)]
        if rivals and not block.heading and rivals[0].size < 1.5 * block.size and block.is_bare:
            raise InputError(f"time could run down or across. Say which with {option('orientation')}.")
        if not rivals:
            kept.append(block)
    return sorted(kept, key=lambda block: block.corner)


def _is_time(kinds: np.ndarray) -> np.ndarray:
    return (kinds == Kind.NUMBER) | (kinds == Kind.TIME)


def _headed(grid: Grid, request: Request) -> list[Block]:
    if request.time:
        texts = (
            np.argwhere(grid.kinds >= Kind.TIME)
            if grid.kinds.size < 1e6
            else np.argwhere(grid.kinds[:1000, :1000] >= Kind.TIME)
        )
        stride = (1, grid.kinds.shape[0]) if grid.turned else (grid.kinds.shape[1], 1)
        cells = grid.cells.gather(texts @ stride).str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", " ")
        anchors = texts[(cells == names.folded(request.time)).to_numpy()]
    else:
        anchors = np.argwhere(grid.kinds == Kind.TIME_NAME)
    blocks: list[Block] = []
    for row, column in anchors[:_MOST_BLOCKS].tolist():
        if any(block.header[-1] <= row < block.rows[0] and column in block.columns for block in blocks[-1:]):
            continue  # a second column of times in one table
        below = row + 1 + np.flatnonzero(grid.kinds[row + 1 : row + 1 + _MOST_HEADER_ROWS, column] > Kind.MISSING)[:3]
        first = below[_is_time(grid.kinds[below, column])]
        between = below[below < first[0]] if first.size else ()
        if any(grid.kinds[k, column] == Kind.TIME_NAME and not names.is_unit(grid.text(k, column)) for k in between):
            continue  # a nearer heading claims these times
        if first.size and (block := _block_from(grid, int(first[0]), column, row)):
            blocks.append(block)
    return blocks


def _self_evident(grid: Grid, request: Request) -> list[Block]:
    is_time = grid.kinds == Kind.TIME
    starts = is_time[:-2] & is_time[1:-1] & is_time[2:]
    starts[1:] &= ~is_time[:-3]
    blocks: list[Block] = []
    for row, column in np.argwhere(starts)[:_MOST_BLOCKS].tolist():
        row -= bool(row and grid.kinds[row - 1, column] == Kind.NUMBER and grid.text(row - 1, column) == "0")
        if not any(block.covers(*((column, row) if grid.turned else (row, column))) for block in blocks):
            blocks += filter(None, [_block_from(grid, row, column, None)])
    return blocks


def _bare(grid: Grid, request: Request) -> list[Block]:
    """The first column of numbers, if they rise and nothing says that they are labels."""
    numeric = grid.kinds == Kind.NUMBER
    for column in np.flatnonzero(numeric.sum(axis=0) >= 3)[:1].tolist():
        for row in np.flatnonzero(numeric[:, column])[:2].tolist():
            block = _block_from(grid, row, column, None)
            if block is None or (block.header and names.is_label(grid.text(block.header[0], column))):
                continue
            values = grid.take(block.rows, column).str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()
            if len(values) > 2 and (np.diff(values) > 0).all() and (block.header or not grid.turned):
                return [block]
    return []


def _block_from(grid: Grid, first: int, time: int, headed: int | None) -> Block | None:
    kinds = grid.kinds
    heading = grid.text(headed, time) if headed is not None else ""
    again = first + np.flatnonzero(kinds[first:, time] >= Kind.TEXT)
    ends = (
        row
        for row in again[:_MOST_BLOCKS].tolist()
        if kinds[row, time] == Kind.TIME_NAME or grid.text(row, time) == heading
    )
    timed = first + np.flatnonzero(_is_time(kinds[first : next(ends, len(kinds)), time]))
    columns = _columns(grid, timed, time, headed)
    if not columns.size:
        return None
    body = kinds[first : timed[-1] + 1, columns]
    numbers, filled, has_time = (
        (body == Kind.NUMBER).sum(axis=1),
        np.count_nonzero(body, axis=1),
        np.zeros(len(body), bool),
    )
    has_time[timed - first] = True
    # After a line of text the table goes on only if the rows look as they did before.
    opening, end = body[np.flatnonzero(has_time & (filled > 0))[:20]], len(body)
    usual = np.count_nonzero(opening, axis=0) > len(opening) / 2
    for gap in np.flatnonzero(~has_time & (numbers == 0) & (grid.filled[first : first + end] > 0))[
        :_MOST_BLOCKS
    ].tolist():
        ahead = gap + np.flatnonzero(grid.filled[first + gap : first + min(gap + 20, end)])[1:4]
        if not (has_time[ahead] & (((body[ahead] != Kind.EMPTY) == usual).mean(axis=1) > 0.7)).any():
            end = gap
            break
    rows = first + np.flatnonzero((has_time & (filled > 0))[:end])
    if not rows.size or not numbers[rows - first].any() or (len(rows) < 3 and heading.endswith(":")):
        return None
    after = kinds[rows[-1] + 1 : rows[-1] + 33]
    trailing = np.cumprod((after[:, time] == Kind.EMPTY) & (after[:, columns] == Kind.NUMBER).any(axis=1)).sum()
    inner = first + np.flatnonzero((~has_time & (numbers > 0))[: rows[-1] - first])
    header = _header(grid, first, time, columns, headed)
    if headed is not None:  # a unit may have a cell of its own under the heading
        heading = " ".join(filter(None, [heading, *(grid.text(row, time) for row in range(headed + 1, first))]))
    block = Block(
        grid, time, heading, header, rows, np.concatenate([inner, rows[-1] + 1 + np.arange(trailing)]), columns
    )
    block.title = _title(block)
    return block if header or headed is None else None


def _columns(grid: Grid, timed: np.ndarray, time: int, headed: int | None) -> np.ndarray:
    """Leftwards up to an empty column, and rightwards up to the next table or the text that follows this one."""
    top, width = timed[0] - 1 if headed is None else headed, grid.kinds.shape[1]
    alike = np.flatnonzero(grid.kinds[top] == grid.kinds[top, time]) if headed is not None else np.zeros(0, int)
    twins = alike[(grid.take(top, alike) == grid.text(top, time)).to_numpy()]  # the times of tables beside this one
    low, high = int(twins[twins < time].max(initial=-1)) + 1, int(twins[twins > time].min(initial=width))
    body, headings = grid.kinds[timed[:: max(len(timed) // 2000, 1)], low:high], np.arange(max(top - 2, 0), timed[0])
    has_data = np.count_nonzero(body, axis=0) > 0
    used, own = has_data | grid.kinds[headings, low:high].any(axis=0), time - low

    gaps = np.flatnonzero(~has_data[:own])
    begin = gaps[-1] + 1 if gaps.size else own if low else 0
    gaps = own + 1 + np.flatnonzero(~used[own + 1 :])
    end = gaps[-1] if high < width and gaps.size and has_data[own + 1 : gaps[-1]].any() else len(used)
    for k in own + 2 + np.flatnonzero(~used[own + 1 : -1] & used[own + 2 :]):
        names_well = any(position(cell) for cell in grid.take(headings, low + k))
        if not names_well and (body[:, k] == Kind.NUMBER).mean() < 0.5 and has_data[own + 1 : k].any():
            end = min(end, k)
            break
    columns = low + begin + np.flatnonzero(used[begin:end])
    return columns[columns != time]


def _header(grid: Grid, first: int, time: int, columns: np.ndarray, headed: int | None) -> list[int]:
    rows: list[int] = []
    for row in range(first - 1, max(first - 1 - _MOST_HEADER_ROWS, -1), -1):
        filled = np.count_nonzero(grid.kinds[row, columns])
        if not grid.turned and _is_time(grid.kinds[row, time]):
            break
        if filled and (row == headed or filled > len(columns) / 2 or (grid.turned and filled > 1)):
            rows.append(row)
        elif rows and (headed is None or row < headed) and not grid.turned:
            break
    return rows


def _title(block: Block) -> str:
    """The short line just above the table, as the sheet was saved."""
    grid = block.grid.across if block.grid.turned else block.grid
    top = min(block.time, block.columns[0]) if block.grid.turned else min(block.header, default=block.rows[0])
    if block.grid.turned and top < block.time and position(corner := grid.texts(top)[0]):
        return corner
    for row in range(top - 1, max(top - 4, -1), -1):
        if grid.filled[row]:
            return " ".join(grid.texts(row)) if grid.filled[row] <= 2 else ""
    return ""
