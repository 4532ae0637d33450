"""Finding the tables of a file by their structure: a run of times beside a block of numbers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from ...errors import InputError, unknown
from ..cells.grid import Grid, Kind
from ..cells.quantities import with_quantities_as_numbers
from ..request import Request, option
from .block import FEWEST_TIMES, Block, check_count, either_way, rises, within
from .counting import counted_blocks
from .headed import cells_called, headed
from .plates import plates_as_table, sheets_as_table
from .reads import Read, reads_in
from .titles import sections, titled_by_wavelength
from .unheaded import bare, self_evident

MINOR_TABLE = 1 / 4  # of the largest table's numbers. A smaller one may be settings or results.
_DOWN_IS_COMMONER = 1.5  # a table with time across must be this much larger, to win the same cells
_SPARE_LINES = 2  # a title and a footer
_SAMPLE = 200  # rows and columns that are enough to show which way the readings grow
_CLEARLY_MORE_RISES = 0.15  # as a share of all steps
_HEADER_SEARCH = 100  # rows


class Found(NamedTuple):
    """The tables of a file, or else its single reads, which need other reads to make a run."""

    grids: list[Grid]  # as they were searched
    blocks: list[Block]
    reads: list[Read]


def find(grids: list[Grid], request: Request) -> Found:
    """Times under a heading that says so are believed first, then times that show it themselves, then bare numbers."""
    grids = [plates_as_table(with_quantities_as_numbers(grid, request), request) for grid in grids]
    if request.time:
        blocks = _search(headed, grids, request)
    else:
        blocks = _search(headed, grids, request) or _search(self_evident, grids, request)
        if reads := _reads_instead(blocks, grids, request):
            stacked = sheets_as_table(grids, request)
            return find([stacked], request) if stacked else Found(grids, [], reads)
    return Found(grids, blocks, []) if blocks else _without_stated_times(grids, request)


def _without_stated_times(grids: list[Grid], request: Request) -> Found:
    if not request.time:
        if request.interval:
            grids, blocks = counted_blocks(grids, request)
        else:
            blocks = _search(bare, grids, request)
        if blocks:
            return Found(grids, blocks, [])
        if stacked := sheets_as_table(grids, request):
            return find([stacked], request)
    raise _nothing_found(grids, request)


def _search(search: Callable[[Grid, Request], list[Block]], grids: list[Grid], request: Request) -> list[Block]:
    found = [block for grid in grids for block in _apart(search(grid, request))]
    if not _are_credible(found, request):
        return []
    return _in_sections(found if search is headed else _major(found), request)


def _reads_instead(blocks: list[Block], grids: list[Grid], request: Request) -> list[Read]:
    """The file's single reads, unless its tables are what it is about."""
    if request.value or request.orientation or any(not block.is_scrap for block in blocks):
        return []
    reads = [read for grid in grids for read in reads_in(grid)]
    count = sum(len(read.plate) for read in reads)
    if count <= sum(block.size for block in blocks) and not all(read.stamp for read in reads):
        return []  # a table with one time
    return reads if count > MINOR_TABLE * sum(grid.numbers for grid in grids) else []


def _are_credible(found: list[Block], request: Request) -> bool:
    """A scrap counts only if the caller named its times, or if it is all there is."""
    return any(not block.is_scrap or request.time or _fills_its_sheet(block) for block in found)


def _fills_its_sheet(block: Block) -> bool:
    lines = len(block.rows) + len(block.header) + len(block.timeless)
    return lines + _SPARE_LINES >= int(np.count_nonzero(block.grid.filled))


def _major(found: list[Block]) -> list[Block]:
    largest = max(block.size for block in found)
    return [block for block in found if block.size > MINOR_TABLE * largest]


def _in_sections(found: list[Block], request: Request) -> list[Block]:
    if request.by is None:
        found = [part for block in found for part in sections(block)]
    check_count(len(found))
    return titled_by_wavelength(found)


def _nothing_found(grids: list[Grid], request: Request) -> InputError:
    if _is_only_a_header(grids):
        return InputError("it has a header, but no readings under it. Check that it was saved or exported whole.")
    if not request.time:
        return InputError(
            f"found no run of times beside numbers. Name the column of times with {option('time')}, "
            f"or if there is none, give the time between reads as {option('interval')}."
        )
    if any(cells_called(grid, request.time).size for grid in grids):
        return InputError(f"column {request.time!r} has no times with numbers beside them. Check {option('time')}.")
    grid = max(grids, key=lambda grid: grid.kinds.size, default=None)
    if grid is None or not grid.kinds.size:
        return unknown("column", request.time, [])
    header = (grid.kinds[:_HEADER_SEARCH] >= Kind.TEXT).sum(axis=1).argmax()
    return unknown("column", request.time, grid.texts(int(header)))


def _is_only_a_header(grids: list[Grid]) -> bool:
    """Whether nothing follows the widest line of each sheet, which is of headings."""
    used = [(grid, np.flatnonzero(grid.filled)) for grid in grids if grid.filled.any()]
    for grid, rows in used:
        is_header = len(rows) == 1 or (grid.kinds[rows[-1]] == Kind.TIME_NAME).any()
        if not is_header or grid.filled[rows[-1]] < grid.filled.max() or grid.kinds[rows[-1]].max() < Kind.TEXT:
            return False
    return bool(used)


def _apart(blocks: list[Block]) -> list[Block]:
    """Of blocks that claim the same cells, keep the one with the best claim."""
    if len(blocks) < 2:
        return blocks
    blocks = sorted(blocks, key=lambda block: -_claim(block))
    boxes, corners = np.array([block.box for block in blocks]), np.array([block.corner for block in blocks])
    turned, twinned = np.array([(block.grid.turned, block.has_twins) for block in blocks]).T
    kept = np.zeros(len(blocks), bool)
    for k, block in enumerate(blocks):
        overlap = within(boxes, *block.corner) | within(boxes[k], *corners.T)
        share_labels = twinned & twinned[k] & (turned == turned[k]) & (boxes[:, 0] == boxes[k, 0])
        rivals = np.flatnonzero(kept & overlap & ~share_labels)
        if rivals.size:
            _check_clear_winner(blocks[rivals[0]], block)
        kept[k] = not rivals.size
    return sorted((blocks[k] for k in np.flatnonzero(kept)), key=lambda block: block.corner)


def _claim(block: Block) -> float:
    if block.is_scrap or _are_labels_beside_times(block):
        return 0
    return block.size if block.grid.turned else _DOWN_IS_COMMONER * block.size


def _are_labels_beside_times(block: Block) -> bool:
    """Labels may look like times, as 1/3 and X1 do, or stand under the word. Then it is the headings that are times."""
    if not block.header:
        return False
    own = block.grid.take(block.rows[:_SAMPLE], block.time)
    if not own.str.contains(r"(?i)^(?:\d+/\d+|x\d+)$").all() and own.n_unique() > len(own) / FEWEST_TIMES:
        return False
    later = block.columns[block.columns > block.time][:_SAMPLE]
    return any(_are_times(block.grid, row, later) for row in block.header)


def _are_times(grid: Grid, row: int, columns: np.ndarray) -> bool:
    written = np.count_nonzero(grid.kinds[row, columns] == Kind.TIME)
    return bool(written > len(columns) / 2) or rises(grid.take(row, columns))


def _check_clear_winner(chosen: Block, other: Block) -> None:
    if _are_labels_beside_times(other):
        return
    is_as_likely = not other.heading and chosen.size < _DOWN_IS_COMMONER * other.size and other.is_bare
    if is_as_likely or _grows_only_crosswise(chosen, other):
        raise either_way()


def _grows_only_crosswise(chosen: Block, other: Block) -> bool:
    """With "Time" in the corner and numbers along both edges, the readings may show the larger edge to be the ids."""
    if chosen.grid.turned == other.grid.turned or not other.heading or other.heading != chosen.heading:
        return False
    may_be_ids = chosen.is_bare and chosen.grid.text(chosen.rows[0], chosen.time).strip("0.,") != ""
    if not may_be_ids or other.is_scrap:
        return False
    return _share_of_rises(other) > max(_share_of_rises(chosen), 1 / 2) + _CLEARLY_MORE_RISES


def _share_of_rises(block: Block) -> float:
    rows, columns = block.rows[:_SAMPLE], block.columns[:_SAMPLE]
    cells = block.grid.take(rows, columns).str.replace(",", ".").cast(pl.Float64, strict=False)
    steps = np.diff(cells.to_numpy().reshape(len(columns), len(rows)))
    return (steps > 0).sum() / max(int((abs(steps) > 0).sum()), 1)
