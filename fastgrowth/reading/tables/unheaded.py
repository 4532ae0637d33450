"""Tables whose times have no heading that says so."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from ...series.wells import position
from ..cells import names
from ..cells.grid import Grid, Kind
from ..request import Request
from .block import FEWEST_TIMES, Block, check_count, either_way, rises, views, within
from .extent import block_from
from .headings import with_times_from_headings

_WAVELENGTHS = re.compile(r"(?i)wavel|wellenl|nm$|λ")
_ROW_NUMBERS = re.compile(r"(?i)|\.\.\.1|unnamed: 0|index|row[ ._]?names")
_SAMPLE = 200  # cells above a row that are enough to show it to have headings
_MOST_CAPTION_CELLS = 2  # above a row of times. More are the headings of readings.


def self_evident(grid: Grid, request: Request) -> list[Block]:
    """Tables beside three or more cells in a line that can only be times."""
    blocks: list[Block] = []
    for view in views(with_times_from_headings(grid, request), request):
        written = view.kinds == Kind.TIME
        runs = written[:-2] & written[1:-1] & written[2:]
        runs[1:] &= ~written[:-3]
        starts, count = np.argwhere(runs), 0
        while len(starts):
            check_count(count := count + 1)
            (row, column), starts = starts[0].tolist(), starts[1:]
            if row and view.text(row - 1, column) == "0":  # which needs no unit
                row -= 1
            if block := block_from(view, row, column, None):
                blocks.append(block)
                starts = starts[~within(np.array(block.box), *(starts.T[::-1] if view.turned else starts.T))]
    return blocks


def bare(grid: Grid, request: Request) -> list[Block]:
    """The first line of numbers, if they rise and nothing says that they are labels."""
    down = _bare_down(grid) if request.orientation != "across" else None
    across = _bare_across(grid, request) if request.orientation != "down" else None
    if down and across and not down.header:  # its first time would be a heading of the other
        down = None
    if down or across:
        request.note("No heading says time, so the first run of rising numbers was taken for it.")
    return [block for block in (down, across) if block]


def _bare_down(grid: Grid) -> Block | None:
    columns = np.flatnonzero((grid.kinds == Kind.NUMBER).sum(axis=0) >= FEWEST_TIMES).tolist()
    first = _rising_down(grid, columns[0]) if columns else None
    if first is None or len(columns) < 2 or not _may_number_rows(first):
        return first
    second = _rising_down(grid, columns[1])
    if second and len(columns) > 2 and _is_a_schedule(second, columns[2]):
        return second
    return first if _counts_time(first, columns[1]) else None


def _rising_down(grid: Grid, column: int) -> Block | None:
    for row in np.flatnonzero(grid.kinds[:, column] == Kind.NUMBER)[:2].tolist():
        block = block_from(grid, row, column, None)
        labels = block is not None and _is_headed_otherwise(block)
        if labels or grid.kinds[max(row - 1, 0), column] == Kind.NUMBER != grid.kinds[row, 0]:
            return None
        if block and rises(grid.take(block.rows, column)):
            return block
    return None


def _numbers(block: Block, column: int) -> np.ndarray:
    cells = block.grid.take(block.rows[:_SAMPLE], column)
    return cells.str.replace(",", ".").cast(pl.Float64, strict=False).drop_nulls().to_numpy()


def _may_number_rows(block: Block) -> bool:
    """As R and pandas do: by ones, but for rows that were dropped, and with no heading of the user's."""
    if not block.header or not _ROW_NUMBERS.fullmatch(block.grid.text(block.header[0], block.time)):
        return False
    if block.grid.kinds[block.header[0], block.columns[0]] < Kind.TEXT:  # the headings may be the times
        return False
    return bool(np.median(np.diff(_numbers(block, block.time))) == 1)


def _is_a_schedule(block: Block, readings: int) -> bool:
    """Readings may rise too, but are no rounder and no more evenly spaced than the readings beside them."""
    times, others = _numbers(block, block.time), _numbers(block, readings)
    is_rounder = not (times % 1).any() and (others % 1).any()
    return bool(is_rounder or (_is_even(times) and not _is_even(others)))


def _is_even(values: np.ndarray) -> bool:
    return np.allclose(np.diff(values, 2), 0)


def _counts_time(block: Block, following: int) -> bool:
    """Such a count may be of days after all, if it stands beside wells, or starts at 0 beside nothing but readings."""
    headings = block.grid.take(block.header[0], block.columns[:_SAMPLE])
    if position(block.grid.text(block.header[0], following)):
        return True
    return _numbers(block, block.time)[0] == 0 and not any(map(names.is_label, headings))


def _is_headed_otherwise(block: Block) -> bool:
    """Whether rising numbers are headed as labels, numbers of reads, wavelengths, or a well among wells."""
    grid = block.grid
    for row in block.header:
        heading = grid.text(row, block.time)
        if position(heading) and position(grid.text(row, block.columns[0])):
            return True
        if (
            names.is_read_number(heading)
            or _WAVELENGTHS.match(heading)
            or (names.is_label(heading) and not grid.turned)
        ):
            return True
    return not grid.turned and _has_a_well_to_each_row(block)


def _has_a_well_to_each_row(block: Block) -> bool:
    before = block.columns[block.columns < block.time]
    labels = block.grid.take(block.rows[:_SAMPLE], before[:1])
    return len(labels) > 0 and labels.is_unique().all() and all(map(position, labels))


def _bare_across(grid: Grid, request: Request) -> Block | None:
    numeric = grid.kinds == Kind.NUMBER
    rows = np.flatnonzero(numeric.sum(axis=1) >= FEWEST_TIMES)
    if not rows.size:
        return None
    row = int(rows[0])
    block = block_from(grid.across, int(numeric[row].argmax()), row, None)
    if block is None or not block.header or not rises(grid.take(row, block.rows)):
        return None
    if _is_headed_otherwise(block):
        return None
    above = list(filter(None, grid.take(row - 1, block.rows[:_SAMPLE]))) if row else []
    if not request.orientation and not _may_be_times(block, above):
        return None
    return replace(block, heading=next(filter(names.is_time_name, above), ""))


def _may_be_times(block: Block, above: list[str]) -> bool:
    """A rising row may also be readings under their headings, or the column numbers of one drawing of a plate."""
    times = block.grid.take(block.rows[:2], block.time).to_list()
    labels = block.grid.take(block.header[0], block.columns[:2]).to_list()
    if len(above) > _MOST_CAPTION_CELLS or (times[0], *labels) == ("1", "A", "B"):
        return False
    if times == ["1", "2"] and labels[0] == "0":
        raise either_way()
    return True
