"""A block is a run of times with the numbers beside it and the headings before it. This finds how far one reaches.

Everything here speaks of time running down a column. Time across is the same search on the grid turned over.
"""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass, field, replace

import numpy as np

from ..series.wells import position
from . import names
from .grid import Grid, Kind, is_time

MOST_HEADER_ROWS = 12
_SAMPLE = 2000  # rows that are enough to tell which columns are in use


def _none() -> np.ndarray:
    return np.zeros(0, int)


@dataclass
class Block:
    grid: Grid
    time: int  # its column
    heading: str
    header: list[int]  # rows, the nearest to the data first
    rows: np.ndarray  # those with a time
    columns: np.ndarray  # the others that belong to the table
    timeless: np.ndarray = field(default_factory=_none)  # rows with numbers and no time
    beyond: np.ndarray = field(default_factory=_none)  # rows with a time and numbers, after text that ended the table
    has_twins: bool = False  # other times in its header row have the same heading
    title: str = ""

    @functools.cached_property
    def size(self) -> int:
        share = (self.grid.kinds[np.ix_(self.rows[:_SAMPLE], self.columns)] == Kind.NUMBER).mean()
        return int(share * len(self.rows) * len(self.columns))

    @property
    def corner(self) -> tuple[int, int]:
        """Where it starts in the sheet as saved."""
        return (self.time, int(self.rows[0])) if self.grid.turned else (int(self.rows[0]), self.time)

    @property
    def box(self) -> tuple[int, int, int, int]:
        """Its first and last row, and its first and last column, in the sheet as saved."""
        rows = min([*self.header, int(self.rows[0])]), int(self.rows[-1])
        columns = min(self.time, int(self.columns[0])), max(self.time, int(self.columns[-1]))
        return (*columns, *rows) if self.grid.turned else (*rows, *columns)

    @property
    def is_bare(self) -> bool:
        return bool((self.grid.kinds[self.rows, self.time] == Kind.NUMBER).all())

    def has_heading(self, name: str) -> bool:
        return bool(names.are_called(self.grid.take(np.array(self.header, int), self.columns), [name]).any())


def block_from(grid: Grid, first: int, time: int, headed: int | None, twins: np.ndarray | None = None) -> Block | None:
    """The table whose times start at row `first`, under a heading in row `headed`. `twins` are the columns with it."""
    kinds, heading = grid.kinds, "" if headed is None else grid.text(headed, time)
    stop = _next_heading(grid, first, time, heading)
    timed = first + np.flatnonzero(is_time(kinds[first:stop, time]))
    twins = _none() if twins is None else twins[twins != time]
    columns = _columns(grid, timed, time, headed, twins)
    if not columns.size:
        return None
    body = kinds[first : timed[-1] + 1][:, columns]
    has_time, has_numbers = is_time(kinds[first : timed[-1] + 1, time]), (body == Kind.NUMBER).any(axis=1)
    end = _end(body, has_time, has_numbers, grid.filled[first : timed[-1] + 1] > 0)
    rows = first + np.flatnonzero((has_time & body.any(axis=1))[:end])
    if not has_numbers[rows - first].any() or (len(rows) < 3 and heading.endswith(":")):
        return None

    leading = _leading_rows(grid, first, time, columns, headed)
    header = _header(grid, int(leading.min(initial=first)), time, columns, headed) or _footer(grid, rows, columns)
    if headed is not None and not header:
        return None
    if headed is not None:  # a unit may have a cell of its own under the heading
        below = [grid.text(row, time) for row in header if row > headed]
        heading = " ".join([heading, *(text for text in below if names.stated_unit(text) or ":" in text)])
    inner = first + np.flatnonzero((~has_time & has_numbers)[: rows[-1] - first])
    timeless = np.concatenate([leading, inner, _trailing_rows(grid, rows[-1] + 1, stop, time, columns)])
    beyond = first + end + np.flatnonzero((has_time & has_numbers)[end:])
    block = Block(grid, time, heading, header, rows, columns, timeless, beyond, bool(twins.size))
    block.title = _title(block)
    return block


def _next_heading(grid: Grid, first: int, time: int, heading: str) -> int:
    """The row where another table's times are headed. A word such as "day" typed among the times is no heading."""
    kinds = grid.kinds
    own_kind = Kind.TIME_NAME if not heading or names.is_time_name(heading) else Kind.TEXT
    rows = grid.rows_of(own_kind, time)
    for row in rows[np.searchsorted(rows, first) :]:
        if grid.text(row, time) == heading:
            return int(row)
        if own_kind == Kind.TIME_NAME and np.count_nonzero(kinds[row] != kinds[row - 1]) > 1:
            return int(row)
    return len(kinds)


def _end(body: np.ndarray, has_time: np.ndarray, has_numbers: np.ndarray, in_use: np.ndarray) -> int:
    """A line of text that is set apart, or heads the numbers anew, ends the table unless it goes on as before."""
    opening = body[np.flatnonzero(has_time & has_numbers)[:20]]
    usual, numeric = np.count_nonzero(opening, axis=0) > len(opening) / 2, (opening == Kind.NUMBER).any(axis=0)
    lines = np.flatnonzero(~has_time & ~has_numbers & in_use)
    lines = lines[~in_use[lines - 1] | (body[lines][:, numeric] >= Kind.TIME).any(axis=1)]
    if not lines.size:
        return len(body)
    as_before = has_time & (((body != Kind.EMPTY) == usual).mean(axis=1) > 0.7)
    used = np.flatnonzero(in_use)
    ahead = used[np.minimum(np.searchsorted(used, lines)[:, None] + [1, 2, 3], len(used) - 1)]
    return int(lines[~as_before[ahead].any(axis=1)].min(initial=len(body)))


def _leading_rows(grid: Grid, first: int, time: int, columns: np.ndarray, headed: int | None) -> np.ndarray:
    """Readings with no time, between a whole header and the first time."""
    if headed is None or grid.turned or np.count_nonzero(grid.kinds[headed, columns]) <= len(columns) / 2:
        return _none()
    rows = np.arange(headed + 1, first)
    kinds = grid.kinds[rows][:, columns]
    has_labels = (grid.kinds[first, columns] == Kind.TEXT).any() & (kinds == grid.kinds[first, columns]).all(axis=1)
    return rows[((grid.kinds[rows, time] <= Kind.MISSING) | has_labels) & (kinds == Kind.NUMBER).any(axis=1)]


def _trailing_rows(grid: Grid, begin: int, stop: int, time: int, columns: np.ndarray) -> np.ndarray:
    """Numbers with no time, from the last time to the next empty line."""
    end = begin + int(np.append(grid.filled[begin:stop], 0).argmin())
    has_numbers = (grid.kinds[begin:end][:, columns] == Kind.NUMBER).any(axis=1)
    return begin + np.flatnonzero(has_numbers & ~is_time(grid.kinds[begin:end, time]))


def _columns(grid: Grid, timed: np.ndarray, time: int, headed: int | None, twins: np.ndarray) -> np.ndarray:
    """Leftwards up to an empty column, and rightwards up to the next table or the text that follows this one."""
    top, width = timed[0] - 1 if headed is None else headed, grid.kinds.shape[1]
    low, high = int(twins[twins < time].max(initial=-1)) + 1, int(twins[twins > time].min(initial=width))
    body = grid.kinds[timed[:: max(len(timed) // _SAMPLE, 1)], low:high]
    headings = np.arange(max(top - 2, 0), min(timed[0], top + MOST_HEADER_ROWS))
    filled, own = np.count_nonzero(body, axis=0) / len(body), time - low
    used = (filled > 0) | grid.kinds[headings, low:high].any(axis=0)
    # An empty column does not cut off one that has a heading beside the time's, and is as long as the table.
    has_one_header = headed is not None and not grid.turned and not twins.size
    belongs = (grid.kinds[top, low:high] != Kind.EMPTY) & (filled > 0.8) & has_one_header

    def left_edge() -> int:
        gaps = np.flatnonzero(filled[:own] == 0)
        edge = int(gaps[-1]) + 1 if gaps.size else own if low else 0
        other_times = np.flatnonzero((grid.kinds[top, :edge] == Kind.TIME_NAME) & is_time(body[0, :edge]))
        is_another_table = other_times.size and not used[other_times[-1] : edge].all()
        return int(belongs.argmax()) if belongs[:edge].any() and not is_another_table else edge

    def right_edge() -> int:
        first_data = own + 1 + np.append(filled[own + 1 :] > 0, True).argmax()
        gaps = first_data + np.flatnonzero(~used[first_data:])
        edge = int(gaps[-1]) if high < width and gaps.size else len(used)
        for k in (k for k in (gaps + 1).tolist() if k < edge and used[k] and not belongs[k]):
            has_numbers = (body[:, k] == Kind.NUMBER).mean() >= 0.5
            if not has_numbers and not any(position(cell) for cell in grid.take(headings, low + k)):
                return k
        return edge

    begin = left_edge()
    columns = low + begin + np.flatnonzero(used[begin : right_edge()])
    if twins.size and not grid.turned:
        columns = _with_own_labels(grid, top, time, twins, columns)
    return columns[columns != time]


def _with_own_labels(grid: Grid, top: int, time: int, twins: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Tables side by side share the labels before the first one's times, unless each has them again."""
    first = min(time, int(twins[0]))
    empty = np.flatnonzero(grid.kinds[top, :first] == Kind.EMPTY)
    leading = np.arange(empty.max(initial=-1) + 1, first)
    headings = grid.take(top, leading).to_list()

    def repeats_labels(column: int) -> bool:
        return grid.take(top, leading + column - first).to_list() == headings

    if (following := twins[twins > time]).size and repeats_labels(following[0]):
        columns = columns[columns < following[0] - len(leading)]
    return np.union1d(columns, leading + (time - first) * repeats_labels(time))


def _header(grid: Grid, first: int, time: int, columns: np.ndarray, headed: int | None) -> list[int]:
    rows: list[int] = []
    highest = (first if headed is None else headed + 1) - MOST_HEADER_ROWS
    for row in range(first - 1, max(highest - 1, -1), -1):
        filled = np.count_nonzero(grid.kinds[row, columns])
        if not grid.turned and row != headed and is_time(grid.kinds[row, time]):
            break
        if rows and not grid.turned and row < (headed or 0) and _is_settings(grid, row, rows[-1]):
            break
        if filled and (row == headed or filled > len(columns) / 2 or (grid.turned and filled > 1)):
            rows.append(row)
        elif rows and (headed is None or row < headed) and not grid.turned and not _is_spacer(grid, row):
            break
    return rows


def _is_settings(grid: Grid, row: int, header: int) -> bool:
    """A line above the header that does not keep to its columns."""
    has_stray_cells = np.count_nonzero(grid.kinds[row, grid.kinds[header] == Kind.EMPTY]) > 2
    return bool(has_stray_cells or (grid.text(row, 0).endswith(":") and grid.filled[row] != grid.filled[header]))


def _is_spacer(grid: Grid, row: int) -> bool:
    """An empty line in a file that has one after every line."""
    return row > 0 and not grid.filled[row : row + 7 : 2].any()


def _footer(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> list[int]:
    """The wells' names may follow their readings."""
    after = int(rows[-1]) + 1
    named = after < len(grid.kinds) and all(position(cell) for cell in grid.take(after, columns[:3]))
    return [after] if named else []


def _title(block: Block) -> str:
    """The short line just above the table, as the sheet was saved."""
    grid, (top, _, left, right) = block.grid.as_saved, block.box
    if block.grid.turned and top < block.time and position(corner := grid.texts(top)[0]):
        return corner
    if block.has_twins and not block.grid.turned and top and grid.filled[top - 1] > 1:
        return " ".join(filter(None, grid.take(top - 1, np.arange(left, right + 1))[:3]))
    for row in range(top - 1, max(top - 4, -1), -1):
        if grid.filled[row]:
            return " ".join(grid.texts(row)) if grid.filled[row] <= 2 else ""
    return ""


def sections(block: Block) -> list[Block]:
    """Under one header there may be several tables: each with a title, or a plate's read again from the first time."""
    grid, rows = block.grid, block.rows
    starts = 1 + np.flatnonzero(np.diff(rows) > 1)
    if grid.turned or not block.header or not starts.size:
        return [block]
    has_title = (grid.filled[rows - 1] == 1) & ~is_time(grid.kinds[rows - 1, block.time])
    if titled := bool(has_title[0]):
        starts = starts[has_title[starts]]
    elif sum(position(cell) is not None for cell in grid.take(block.header[0], block.columns)) > len(block.columns) / 2:
        starts = starts[(grid.take(rows[starts], block.time) == grid.text(rows[0], block.time)).to_numpy()]
    else:
        return [block]
    if not starts.size:
        return [block]
    parts = []
    for begin, end in itertools.pairwise([0, *starts.tolist(), len(rows)]):
        title = grid.texts(rows[begin] - 1)[0] if titled else block.title
        low, high = np.searchsorted(
            block.timeless, [rows[begin] if begin else 0, rows[end] if end < len(rows) else np.inf]
        )
        parts.append(replace(block, rows=rows[begin:end], timeless=block.timeless[low:high], title=title))
    return parts
