"""How far a block reaches from its first time: its columns, its last row and its header."""

from dataclasses import replace

import numpy as np

from ...series.wells import position
from ..cells import names
from ..cells.grid import Grid, Kind, is_time
from .block import FEWEST_TIMES, MOST_HEADER_ROWS, SAMPLE_ROWS, Block, no_rows
from .titles import title_of

_OPENING_ROWS = 20  # that show which cells a row of the table has
_LIKE_THE_OPENING = 0.7  # of its cells filled or empty as in those rows, for a later row to go on with the table
_FULL_COLUMN = 0.8  # of its cells filled, for a column to be as long as the table
_MOST_STRAY_CELLS = 2  # that a line of the header may have outside the columns of the line below


def block_from(grid: Grid, first: int, time: int, headed: int | None, twins: np.ndarray | None = None) -> Block | None:
    """The table whose times start at row `first`, under a heading in row `headed`. `twins` are the columns with it."""
    heading = "" if headed is None else grid.text(headed, time)
    stop = _next_heading(grid, first, time, heading)
    timed = first + np.flatnonzero(is_time(grid.kinds[first:stop, time]))
    twins = no_rows() if twins is None else twins[twins != time]
    columns = _columns(grid, timed, time, headed, twins)
    body = _body(grid, first, timed[-1] + 1, time, columns)
    if body is None or _is_a_setting(heading, body[0]):
        return None
    rows, inner, beyond = body
    leading = _leading_rows(grid, first, time, columns, headed)
    header = _header(grid, int(leading.min(initial=first)), time, columns, headed) or _footer(grid, rows, columns)
    if headed is not None:
        if not header:
            return None
        heading = _heading_with_unit(grid, headed, time, header)
    timeless = np.concatenate([leading, inner, _trailing_rows(grid, rows[-1] + 1, stop, time, columns)])
    block = Block(grid, time, heading, header, rows, columns, timeless, beyond, bool(twins.size))
    return replace(block, title=title_of(block))


def _body(grid: Grid, first: int, stop: int, time: int, columns: np.ndarray) -> tuple[np.ndarray, ...] | None:
    """The table's rows, those among them that have numbers but no time, and those after text that ends the table."""
    if not columns.size:
        return None
    body = grid.kinds[first:stop][:, columns]
    has_time, has_numbers = is_time(grid.kinds[first:stop, time]), (body == Kind.NUMBER).any(axis=1)
    end = _end(body, has_time, has_numbers, grid.filled[first:stop] > 0)
    is_footer = ~has_numbers & (body[:, :1] == Kind.TIME_NAME).any(axis=1)  # as "End Time:" is, before a timestamp
    rows = np.flatnonzero((has_time & body.any(axis=1) & ~is_footer)[:end])
    if not has_numbers[rows].any():
        return None
    timeless = np.flatnonzero((~has_time & has_numbers)[: rows[-1]])
    beyond = end + np.flatnonzero((has_time & has_numbers)[end:])
    return first + rows, first + timeless, first + beyond


def _is_a_setting(heading: str, rows: np.ndarray) -> bool:
    """As "Start time:" is, with a number or two after it."""
    return len(rows) < FEWEST_TIMES and heading.endswith(":")


def _heading_with_unit(grid: Grid, headed: int, time: int, header: list[int]) -> str:
    """A unit may have a cell of its own under the heading."""
    below = [grid.text(row, time) for row in header if row > headed]
    return " ".join([grid.text(headed, time), *(text for text in below if names.stated_unit(text) or ":" in text)])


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
    opening = body[np.flatnonzero(has_time & has_numbers)[:_OPENING_ROWS]]
    usual, numeric = np.count_nonzero(opening, axis=0) > len(opening) / 2, (opening == Kind.NUMBER).any(axis=0)
    lines = np.flatnonzero(~has_time & ~has_numbers & in_use)
    lines = lines[~in_use[lines - 1] | (body[lines][:, numeric] >= Kind.TIME).any(axis=1)]
    if not lines.size:
        return len(body)
    as_before = has_time & (((body != Kind.EMPTY) == usual).mean(axis=1) > _LIKE_THE_OPENING)
    used = np.flatnonzero(in_use)
    ahead = used[np.minimum(np.searchsorted(used, lines)[:, None] + [1, 2, 3], len(used) - 1)]
    return int(lines[~as_before[ahead].any(axis=1)].min(initial=len(body)))


def _leading_rows(grid: Grid, first: int, time: int, columns: np.ndarray, headed: int | None) -> np.ndarray:
    """Readings with no time, between a whole header and the first time."""
    if headed is None or np.count_nonzero(grid.kinds[headed, columns]) <= len(columns) / 2:
        return no_rows()
    if not (rows := np.arange(headed + 1, first)).size:
        return rows
    kinds = grid.kinds[rows][:, columns]
    are_readings = np.array([names.is_loose_time(cell) for cell in grid.take(rows, time)], bool)
    if not grid.turned:
        has_labels = (grid.kinds[first, columns] == Kind.TEXT).any() & (kinds == grid.kinds[first, columns]).all(axis=1)
        are_readings |= (grid.kinds[rows, time] <= Kind.MISSING) | has_labels
    return rows[are_readings & (kinds == Kind.NUMBER).any(axis=1)]


def _trailing_rows(grid: Grid, begin: int, stop: int, time: int, columns: np.ndarray) -> np.ndarray:
    """Numbers with no time, from the last time to the next empty line."""
    end = begin + int(np.append(grid.filled[begin:stop], 0).argmin())
    has_numbers = (grid.kinds[begin:end][:, columns] == Kind.NUMBER).any(axis=1)
    return begin + np.flatnonzero(has_numbers & ~is_time(grid.kinds[begin:end, time]))


def _columns(grid: Grid, timed: np.ndarray, time: int, headed: int | None, twins: np.ndarray) -> np.ndarray:
    """Leftwards up to an empty column, and rightwards up to the next table or the text that follows this one."""
    top, width = timed[0] - 1 if headed is None else headed, grid.kinds.shape[1]
    low, high = int(twins[twins < time].max(initial=-1)) + 1, int(twins[twins > time].min(initial=width))
    body = grid.kinds[timed[:: max(len(timed) // SAMPLE_ROWS, 1)], low:high]
    headings = np.arange(max(top - 2, 0), min(timed[0], top + MOST_HEADER_ROWS))
    filled, own = np.count_nonzero(body, axis=0) / len(body), time - low
    used = (filled > 0) | grid.kinds[headings, low:high].any(axis=0)
    # An empty column does not cut off one that has a heading beside the time's, and reaches down the table.
    has_one_header = headed is not None and not grid.turned and not twins.size
    belongs = (grid.kinds[top, low:high] != Kind.EMPTY) & ((filled > _FULL_COLUMN) | _are_sparse(body)) & has_one_header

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


def _are_sparse(body: np.ndarray) -> np.ndarray:
    """Which columns were measured only now and then. A few figures worked out beside a table start at its top."""
    numbers = body == Kind.NUMBER
    count, last = numbers.sum(axis=0), len(body) - numbers[::-1].argmax(axis=0)
    return (count > 1) & (count < last) & ~(body > Kind.NUMBER).any(axis=0)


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
    return np.union1d(columns, leading + time - first if repeats_labels(time) else leading)


def _header(grid: Grid, first: int, time: int, columns: np.ndarray, headed: int | None) -> list[int]:
    """The rows of headings above row `first`, the nearest first."""
    highest = (first if headed is None else headed + 1) - MOST_HEADER_ROWS
    candidates = range(first - 1, max(highest - 1, -1), -1)
    if grid.turned:  # columns of labels, which may have gaps between them
        return [row for row in candidates if _heads_columns(grid, row, columns, headed)]
    rows: list[int] = []
    for row in candidates:
        if row != headed and is_time(grid.kinds[row, time]):
            break
        if rows and _is_above_the_header(grid, row, rows[-1], columns, headed):
            break
        if _heads_columns(grid, row, columns, headed):
            rows.append(row)
    return rows


def _heads_columns(grid: Grid, row: int, columns: np.ndarray, headed: int | None) -> bool:
    filled = int(np.count_nonzero(grid.kinds[row, columns]))
    if row == headed:
        return filled > 0
    return filled > len(columns) / 2 or (grid.turned and filled > 1)


def _is_above_the_header(grid: Grid, row: int, top: int, columns: np.ndarray, headed: int | None) -> bool:
    """`top` is the highest row of the header so far."""
    if headed is not None and row >= headed:
        return False
    if headed is not None and _is_settings(grid, row, top):
        return True
    return not _heads_columns(grid, row, columns, headed) and not _is_spacer(grid, row)


def _is_settings(grid: Grid, row: int, header: int) -> bool:
    """A line above the header that does not keep to its columns."""
    has_stray_cells = np.count_nonzero(grid.kinds[row, grid.kinds[header] == Kind.EMPTY]) > _MOST_STRAY_CELLS
    return bool(has_stray_cells or (grid.text(row, 0).endswith(":") and grid.filled[row] != grid.filled[header]))


def _is_spacer(grid: Grid, row: int) -> bool:
    """An empty line in a file that has one after every line."""
    return row > 0 and not grid.filled[row : row + 7 : 2].any()


def _footer(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> list[int]:
    """The wells' names may follow their readings."""
    after = int(rows[-1]) + 1
    named = after < len(grid.kinds) and all(position(cell) for cell in grid.take(after, columns[:3]))
    return [after] if named else []
