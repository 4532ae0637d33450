"""Finding the tables of a file by their structure: a run of times beside a block of numbers."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np
import polars as pl

from ..errors import InputError, unknown
from . import names
from .blocks import MOST_HEADER_ROWS, Block, block_from, sections
from .grid import Grid, Kind, is_time
from .redrawing import plates_as_table, sheets_as_table, with_times_from_headings
from .request import Request, option

_MOST_BLOCKS = 5000


def find_blocks(grids: list[Grid], request: Request) -> list[Block]:
    """Times under a heading that says so are believed first, then times that show it themselves, then bare numbers."""
    grids = [plates_as_table(grid, request) for grid in grids]
    for search in (_headed,) if request.time else (_headed, _self_evident, _bare):
        found = [block for grid in grids for block in _apart(search(grid, request))]
        if any(len(block.rows) > 2 for block in found) or (found and (request.time or _fills(found))):
            largest = max(block.size for block in found)
            found = [block for block in found if search is _headed or block.size > largest / 4]
            found = found if request.by is not None else [part for block in found for part in sections(block)]
            _check_count(len(found))
            if found[0].grid.redrawn:
                request.value = []  # it chose the measure to redraw, and names no column
            return found
    if not request.time and (stacked := sheets_as_table(grids, request)):
        return find_blocks([stacked], request)
    raise _nothing_found(grids, request)


def _nothing_found(grids: list[Grid], request: Request) -> InputError:
    if not request.time:
        return InputError(f"found no run of times beside numbers. Name the column of times with {option('time')}.")
    if any(_cells_called(grid, request.time).size for grid in grids):
        return InputError(f"column {request.time!r} has no times with numbers beside them. Check {option('time')}.")
    grid = max(grids, key=lambda grid: grid.kinds.size, default=None)
    headings = grid.texts(int((grid.kinds[:100] >= Kind.TEXT).sum(axis=1).argmax())) if grid and grid.kinds.size else []
    return unknown("column", request.time, headings)


def _check_count(count: int) -> None:
    if count > _MOST_BLOCKS:
        raise InputError(f"it has over {_MOST_BLOCKS:,} separate tables. Make one table of them, with a column of ids.")


def _fills(found: list[Block]) -> bool:
    """Whether a table is all there is, so that it counts however short it is."""
    return any(
        len(block.rows) + len(block.header) + len(block.timeless) + 2 >= np.count_nonzero(block.grid.filled)
        for block in found
    )


def _views(grid: Grid, request: Request) -> list[Grid]:
    return [view for view, name in ((grid, "down"), (grid.across, "across")) if request.orientation in (None, name)]


def _within(boxes: np.ndarray, row: np.ndarray | int, column: np.ndarray | int) -> np.ndarray:
    top, bottom, left, right = boxes.T
    return (top <= row) & (row <= bottom) & (left <= column) & (column <= right)


def _apart(blocks: list[Block]) -> list[Block]:
    """Of blocks that claim the same cells, keep the largest. Where it is close, time runs down."""
    if len(blocks) < 2:
        return blocks
    blocks = sorted(blocks, key=lambda block: -block.size * (len(block.rows) > 2) * (1 if block.grid.turned else 1.5))
    boxes, corners = np.array([block.box for block in blocks]), np.array([block.corner for block in blocks])
    turned, twinned = np.array([(block.grid.turned, block.has_twins) for block in blocks]).T
    kept = np.zeros(len(blocks), bool)
    for k, block in enumerate(blocks):
        overlap = _within(boxes, *block.corner) | _within(boxes[k], *corners.T)
        share_labels = twinned & twinned[k] & (turned == turned[k]) & (boxes[:, 0] == boxes[k, 0])
        rivals = np.flatnonzero(kept & overlap & ~share_labels)
        if rivals.size and not block.heading and blocks[rivals[0]].size < 1.5 * block.size and block.is_bare:
            raise _either_way()
        if rivals.size and _grows_only_crosswise(blocks[rivals[0]], block):
            raise _either_way()
        kept[k] = not rivals.size
    return sorted((blocks[k] for k in np.flatnonzero(kept)), key=lambda block: block.corner)


def _grows_only_crosswise(chosen: Block, other: Block) -> bool:
    """With "Time" in the corner and numbers along both edges, the readings may show the larger edge to be the ids."""
    if chosen.grid.turned == other.grid.turned or not other.heading or other.heading != chosen.heading:
        return False

    def rising(block: Block) -> float:
        rows, columns = block.rows[:200], block.columns[:200]
        cells = block.grid.take(rows, columns).str.replace(",", ".").cast(pl.Float64, strict=False)
        steps = np.diff(cells.to_numpy().reshape(len(columns), len(rows)))
        return (steps > 0).sum() / max((abs(steps) > 0).sum(), 1)

    may_be_ids = chosen.is_bare and chosen.grid.text(chosen.rows[0], chosen.time).strip("0.,") != ""
    return may_be_ids and len(other.rows) > 2 and rising(other) > max(rising(chosen), 0.5) + 0.15


def _either_way() -> InputError:
    return InputError(f"time could run down or across. Say which with {option('orientation')}.")


def _cells_called(grid: Grid, name: str) -> np.ndarray:
    """Where a heading is. One that could be data counts only in the first row."""
    kind = Grid.of_rows([[name]]).kinds[0, 0]
    places = np.argwhere((grid.kinds if kind >= Kind.TIME else grid.kinds[:1]) == kind)
    return places[names.are_called(grid.at(places), [name])]


def _headed(grid: Grid, request: Request) -> list[Block]:
    """Tables under a heading of times."""
    anchors = _cells_called(grid, request.time) if request.time else np.argwhere(grid.kinds == Kind.TIME_NAME)
    if not request.time and (otherwise := [*request.value, *(request.by or ())]):
        anchors = anchors[~names.are_called(grid.at(anchors), otherwise)]
    blocks: list[Block] = []
    for view in _views(grid, request):
        for block in blocks[:10]:  # so many in the body of a table are its labels
            if (inside := _within(np.array(block.box), *anchors.T)).sum() > 50:
                anchors = anchors[~inside | (anchors[:, 0] < block.rows[0])]
        blocks += _under(view, anchors[np.lexsort(anchors.T), ::-1] if view.turned else anchors)
    blocks = [block for block in blocks if request.time or not _names_a_series(block)]
    if request.value:  # the table that has the columns asked for needs no other merit
        blocks = [block for block in blocks if block.has_heading(request.value[0])] or blocks
    return blocks


def _under(grid: Grid, anchors: np.ndarray) -> list[Block]:
    below = np.minimum(anchors[:, :1] + np.arange(1, MOST_HEADER_ROWS + 1), len(grid.kinds) - 1)
    kinds = grid.kinds[below, anchors[:, 1:]]
    anchors = anchors[is_time(kinds).any(axis=1) | (kinds <= Kind.MISSING).all(axis=1)]
    _check_count(len(anchors) // 2)
    places, alike = anchors.tolist(), defaultdict(list)
    stems = [_stem(grid, row, column, text) for (row, column), text in zip(places, grid.at(anchors), strict=True)]
    for (row, column), stem in zip(places, stems, strict=True):
        alike[row, stem].append(column)
    twins = {key: np.array(columns) for key, columns in alike.items()}
    blocks: list[Block] = []
    for (row, column), stem in zip(places, stems, strict=True):
        if blocks and min(blocks[-1].header) <= row < blocks[-1].rows[0] and column in blocks[-1].columns:
            # A second column of times in one table leads only if the first was typed once a day.
            untimed = grid.kinds[blocks[-1].timeless, column]
            if not (untimed.size and (untimed == Kind.TIME).mean() > 0.5):
                continue
            blocks.pop()
        first = _first_time(grid, row, column)
        if first is not None and not _spans_times(grid, row, column, first):
            blocks += filter(None, [block_from(grid, first, column, row, twins[row, stem])])
    return blocks


def _stem(grid: Grid, row: int, column: int, heading: str) -> str:
    """A heading without the name that it has in common with the next: "Time WT" beside "OD WT" is "Time"."""
    found = re.fullmatch(r"([^\W\d_]+)[ _.]*(\w.*)", names.without_unit(heading))
    if not found or column + 1 == grid.kinds.shape[1] or grid.kinds[row, column + 1] != Kind.TEXT:
        return heading
    return found[1] if names.without_unit(grid.text(row, column + 1)).endswith(found[2]) else heading


def _names_a_series(block: Block) -> bool:
    """Whether a heading such as T or H is only one series among others, as in C and T, or the rows A to H."""
    if len(block.heading) > 1:
        return False
    before = block.columns[block.columns < block.time]
    labels = block.grid.take(np.array(block.header), before).to_list()
    if block.grid.turned:
        repeated = block.has_twins and block.heading.isupper()
        return repeated or (bool(before.size) and not any(map(names.is_not_series, labels)))
    return block.heading.isupper() and len(before) > 1 and any(len(text) == 1 and text.isupper() for text in labels)


def _first_time(grid: Grid, row: int, column: int) -> int | None:
    """The row of the first time under a heading, unless a nearer heading claims it."""
    kinds = grid.kinds[row + 1 :, column]
    near = kinds[:MOST_HEADER_ROWS]
    if not (near > Kind.MISSING).any() and not grid.turned and grid.filled[row + 1 : row + 1 + len(near)].all():
        near = kinds  # a table may start with many rows that have no time
    for below in row + 1 + np.flatnonzero(near > Kind.MISSING)[:3]:
        if is_time(grid.kinds[below, column]):
            return int(below)
        is_header = grid.kinds[below, column] == Kind.TIME_NAME or (
            not grid.turned and not grid.filled[below - 1] and grid.filled[below] > grid.filled[row]
        )
        if is_header and not names.is_unit(grid.text(below, column)):
            break
    return None


def _spans_times(grid: Grid, row: int, column: int, first: int) -> bool:
    """Whether a heading such as "Age" stands over a row of ages, as a merged cell does."""
    if grid.turned or not column or grid.kinds[row, column + 1 :].any() or grid.kinds[first, 0] == Kind.NUMBER:
        return False
    return _rises(grid.take(first, column + np.flatnonzero(grid.kinds[first, column:])))


def _rises(cells: pl.Series) -> bool:
    values = cells.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()
    return len(values) > 2 and bool((np.diff(values) > 0).all())


def _self_evident(grid: Grid, request: Request) -> list[Block]:
    """Tables beside three or more cells in a line that can only be times."""
    blocks: list[Block] = []
    for view in _views(with_times_from_headings(grid, request), request):
        written = view.kinds == Kind.TIME
        runs = written[:-2] & written[1:-1] & written[2:]
        runs[1:] &= ~written[:-3]
        starts, count = np.argwhere(runs), 0
        while len(starts):
            _check_count(count := count + 1)
            (row, column), starts = starts[0].tolist(), starts[1:]
            row -= bool(row and view.kinds[row - 1, column] == Kind.NUMBER and view.text(row - 1, column) == "0")
            if block := block_from(view, row, column, None):
                blocks.append(block)
                starts = starts[~_within(np.array(block.box), *(starts.T[::-1] if view.turned else starts.T))]
    return blocks


def _bare(grid: Grid, request: Request) -> list[Block]:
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
    for column in np.flatnonzero(numeric.sum(axis=0) >= 3)[:1].tolist():
        for row in np.flatnonzero(numeric[:, column])[:2].tolist():
            block = block_from(grid, row, column, None)
            labels = any(names.is_label(grid.text(above, column)) for above in (block.header if block else ()))
            if labels or grid.kinds[max(row - 1, 0), column] == Kind.NUMBER != grid.kinds[row, 0]:
                return None
            if block and _rises(grid.take(block.rows, column)):
                return block
    return None


def _bare_across(grid: Grid, request: Request) -> Block | None:
    numeric = grid.kinds == Kind.NUMBER
    for row in np.flatnonzero(numeric.sum(axis=1) >= 3)[:1].tolist():
        block = block_from(grid.across, int(numeric[row].argmax()), row, None)
        if block is None or not block.header or not _rises(times := grid.take(row, block.rows)):
            return None
        above = [grid.text(row - 1, k) for k in block.rows[:200] if row and grid.kinds[row - 1, k]]
        labels = grid.take(block.columns[:2], block.header[0]).to_list()
        if not request.orientation and (len(above) > 2 or (times[0], *labels) == ("1", "A", "B")):
            return None  # readings under their headings, or one drawing of a plate
        if not request.orientation and times[:2].to_list() == ["1", "2"] and labels[0] == "0":
            raise _either_way()
        block.heading = next(filter(names.is_time_name, above), "")
        return block
    return None
