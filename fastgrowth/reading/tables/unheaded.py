"""Tables whose times have no heading that says so."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...series.wells import position
from ..cells import names
from ..cells.grid import Grid, Kind
from ..request import Request
from .block import FEWEST_TIMES, Block, check_count, either_way, rises, views, within
from .extent import block_from
from .headings import with_times_from_headings

_WAVELENGTHS = re.compile(r"(?i)wavel|wellenl|nm$|λ")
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
    numeric = grid.kinds == Kind.NUMBER
    for column in np.flatnonzero(numeric.sum(axis=0) >= FEWEST_TIMES)[:1].tolist():
        for row in np.flatnonzero(numeric[:, column])[:2].tolist():
            block = block_from(grid, row, column, None)
            labels = block is not None and _is_headed_otherwise(block)
            if labels or grid.kinds[max(row - 1, 0), column] == Kind.NUMBER != grid.kinds[row, 0]:
                return None
            if block and rises(grid.take(block.rows, column)):
                return block
    return None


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
