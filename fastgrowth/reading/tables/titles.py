"""What the lines around a block call it, and the several tables that may lie under one header."""

import re
from dataclasses import replace

import numpy as np

from ...series.wells import position
from ..cells.grid import Grid, is_time
from .block import Block

_TITLE_ROWS = 3  # how far above its table a title may stand
_MOST_TITLE_CELLS = 2  # a longer line is a setting, or the end of another table
_MOST_WAVELENGTHS = 6  # that a plate reader takes in one run


def title_of(block: Block) -> str:
    """The short line just above the table, as the sheet was saved."""
    grid, (top, _, left, right) = block.grid.as_saved, block.box
    if block.grid.turned:
        if top < block.time and position(corner := grid.texts(top)[0]):
            return corner
    elif block.has_twins and top and grid.filled[top - 1] > 1:  # each of the tables side by side has its own
        return " ".join(filter(None, grid.take(top - 1, np.arange(left, right + 1))[:3]))
    return _short_line_above(grid, top)


def _short_line_above(grid: Grid, top: int) -> str:
    for row in reversed(range(max(top - _TITLE_ROWS, 0), top)):
        if grid.filled[row]:
            return " ".join(grid.texts(row)) if grid.filled[row] <= _MOST_TITLE_CELLS else ""
    return ""


def listed_wavelengths(grid: Grid, header: int, count: int) -> list[str]:
    """Tables with no titles may have their wavelengths in one cell of the line above, as in "450 600"."""
    cells = grid.texts(header - 1) if header and count > 1 else []
    listed = (cell.split() for cell in cells if re.fullmatch(r"[2-9]\d\d(?: +[2-9]\d\d)+", cell))
    return next((each for each in listed if len(each) == count), [])


def titled_by_wavelength(blocks: list[Block]) -> list[Block]:
    """Blocks that follow a list of as many wavelengths get those as their titles."""
    blocks = list(blocks)
    for k, block in enumerate(blocks):
        if block.title or block.grid.turned or (k and blocks[k - 1].header == block.header):
            continue
        for count in range(2, min(len(blocks) - k, _MOST_WAVELENGTHS) + 1):
            for i, wavelength in enumerate(listed_wavelengths(block.grid, block.box[0], count), start=k):
                blocks[i] = replace(blocks[i], title=wavelength)
    return blocks


def sections(block: Block) -> list[Block]:
    """Under one header there may be several tables: each with a title, or a plate's read again from the first time."""
    grid, rows = block.grid, block.rows
    after_gaps = 1 + np.flatnonzero(np.diff(rows) > 1)
    if grid.turned or not block.header or not after_gaps.size:
        return [block]
    has_title = (grid.filled[rows - 1] == 1) & ~is_time(grid.kinds[rows - 1, block.time])
    if has_title[0]:
        return _split(block, after_gaps[has_title[after_gaps]], titled=True)
    if _is_headed_by_wells(block):
        starts_again = grid.take(rows[after_gaps], block.time) == grid.text(rows[0], block.time)
        return _split(block, after_gaps[starts_again.to_numpy()], titled=False)
    return [block]


def _is_headed_by_wells(block: Block) -> bool:
    headings = block.grid.take(block.header[0], block.columns)
    return sum(position(cell) is not None for cell in headings) > len(headings) / 2


def _split(block: Block, starts: np.ndarray, titled: bool) -> list[Block]:
    """`starts` count among the block's rows."""
    if not starts.size:
        return [block]
    timeless = np.split(block.timeless, np.searchsorted(block.timeless, block.rows[starts]))
    parts = []
    for rows, own in zip(np.split(block.rows, starts), timeless, strict=True):
        title = block.grid.texts(rows[0] - 1)[0] if titled else block.title
        parts.append(replace(block, rows=rows, timeless=own, title=title))
    return parts
