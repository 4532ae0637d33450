"""Tables whose times have a heading that says so."""

import re
from collections import defaultdict

import numpy as np

from ..cells import names
from ..cells.grid import Grid, Kind, is_time
from ..request import Request
from .block import MOST_HEADER_ROWS, Block, check_count, rises, views, within
from .extent import block_from

_MOST_HEADINGS_INSIDE = 50  # more words for time in the body of a table are its labels
_TABLES_CHECKED = 10  # for such labels. A file with more has short ones.
_CELLS_BEFORE_TIMES = 3  # under a heading: a unit and a label or two


def headed(grid: Grid, request: Request) -> list[Block]:
    anchors = _headings_of_times(grid, request)
    blocks: list[Block] = []
    for view in views(grid, request):
        anchors = _outside(blocks[:_TABLES_CHECKED], anchors)
        blocks += _under(view, anchors[np.lexsort(anchors.T), ::-1] if view.turned else anchors)
    if not request.time:
        blocks = [block for block in blocks if not _names_a_series(block) and not block.is_by_size]
    if request.value:  # the table that has the columns asked for needs no other merit
        blocks = [block for block in blocks if block.has_heading(request.value[0])] or blocks
    return blocks


def _headings_of_times(grid: Grid, request: Request) -> np.ndarray:
    """Pairs of row and column."""
    if request.time:
        return cells_called(grid, request.time)
    anchors = np.argwhere(grid.kinds == Kind.TIME_NAME)
    if other_uses := [*request.value, *(request.by or ())]:
        return anchors[~names.are_called(grid.at(anchors), other_uses)]
    return anchors


def _outside(blocks: list[Block], anchors: np.ndarray) -> np.ndarray:
    for block in blocks:
        inside = within(np.array(block.box), *anchors.T)
        if inside.sum() > _MOST_HEADINGS_INSIDE:
            anchors = anchors[~inside | (anchors[:, 0] < block.rows[0])]
    return anchors


def cells_called(grid: Grid, name: str) -> np.ndarray:
    """Where a heading is. One that could be data counts only in the first row."""
    kind = Grid.of_rows([[name]]).kinds[0, 0]
    places = np.argwhere((grid.kinds if kind >= Kind.TIME else grid.kinds[:1]) == kind)
    return places[names.are_called(grid.at(places), [name])]


def _under(grid: Grid, anchors: np.ndarray) -> list[Block]:
    below = np.minimum(anchors[:, :1] + np.arange(1, MOST_HEADER_ROWS + 1), len(grid.kinds) - 1)
    kinds = grid.kinds[below, anchors[:, 1:]]
    anchors = anchors[is_time(kinds).any(axis=1) | (kinds <= Kind.MISSING).all(axis=1)]
    check_count(len(anchors) // 2)
    blocks: list[Block] = []
    for (row, column), twins in zip(anchors.tolist(), _twins(grid, anchors), strict=True):
        if blocks and _is_in_header(blocks[-1], row, column):
            if not _fills_gaps(blocks[-1], column):
                continue
            blocks.pop()
        first = _first_time(grid, row, column)
        if first is not None and not _spans_times(grid, row, column, first):
            blocks += filter(None, [block_from(grid, first, column, row, twins)])
    return blocks


def _twins(grid: Grid, anchors: np.ndarray) -> list[np.ndarray]:
    """For each heading, the columns of its row that have the same one."""
    places = anchors.tolist()
    keys = [(row, _stem(grid, row, column, text)) for (row, column), text in zip(places, grid.at(anchors), strict=True)]
    alike = defaultdict(list)
    for key, (_, column) in zip(keys, places, strict=True):
        alike[key].append(column)
    columns = {key: np.array(each) for key, each in alike.items()}
    return [columns[key] for key in keys]


def _is_in_header(block: Block, row: int, column: int) -> bool:
    if block.grid.turned and block.is_scrap:  # a setting such as "Duration, 3:00:00", above the real table
        return False
    return min(block.header) <= row < block.rows[0] and column in block.columns


def _fills_gaps(block: Block, column: int) -> bool:
    """Whether a second column of times should lead, because the first was typed only once a day."""
    kinds = block.grid.kinds[block.timeless, column]
    return bool(kinds.size and (kinds == Kind.TIME).mean() > 1 / 2)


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


def _spans_times(grid: Grid, row: int, column: int, first: int) -> bool:
    """Whether a heading such as "Age" stands over a row of ages, as a merged cell does."""
    if grid.turned or not column or grid.kinds[row, column + 1 :].any() or grid.kinds[first, 0] == Kind.NUMBER:
        return False
    return rises(grid.take(first, column + np.flatnonzero(grid.kinds[first, column:])))


def _first_time(grid: Grid, row: int, column: int) -> int | None:
    """The row of the first time under a heading, unless a nearer heading claims it."""
    kinds = grid.kinds[row + 1 :, column]
    near = kinds[:MOST_HEADER_ROWS]
    if not (near > Kind.MISSING).any() and not grid.turned and grid.filled[row + 1 : row + 1 + len(near)].all():
        near = kinds  # a table may start with many rows that have no time
    for below in row + 1 + np.flatnonzero(near > Kind.MISSING)[:_CELLS_BEFORE_TIMES]:
        if is_time(grid.kinds[below, column]):
            return int(below)
        if _starts_another_header(grid, row, below, column):
            break
    return None


def _starts_another_header(grid: Grid, row: int, below: int, column: int) -> bool:
    if names.is_unit(grid.text(below, column)):
        return False
    if not grid.turned and names.is_not_series(grid.text(below, column)) and (grid.kinds[below] == Kind.NUMBER).any():
        return True  # a line of temperatures: time runs across, and any numbers below are names
    is_longer_after_gap = not grid.turned and not grid.filled[below - 1] and grid.filled[below] > grid.filled[row]
    return grid.kinds[below, column] == Kind.TIME_NAME or is_longer_after_gap
