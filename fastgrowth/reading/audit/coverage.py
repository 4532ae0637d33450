"""Whether the tables that were read are what the file is about."""

import numpy as np

from ...errors import InputError
from ..assembly.extract import Table
from ..cells.grid import Grid, Kind
from ..request import NO_AUDIT, Request, option
from ..tables.block import FEWEST_TIMES, Block
from ..tables.plates import area, plate_headers

_ABOUT_AS_LARGE = 0.7  # of the numbers that were read
_SMALLEST_BLOCK = 12  # numbers. Fewer are settings, or sums beside a table.
_LARGE_FILE, _FEW_CELLS = 500, 0.05  # numbers left over, and the share of them that was read


def check_coverage(grids: list[Grid], tables: list[Table], chosen: list[Table], request: Request) -> None:
    """`tables` are all that were found. A caller who named a column or a direction has said which table is meant."""
    if request.time or request.value or request.orientation:
        return
    read = sum(table.block.size for table in chosen)
    named = [table for table in tables if table.title or request.channel]
    blocks = [table.block for table in (*chosen, *named)]
    cure = f"Name the column of times with {option('time')}"
    if len(grids) > 1:
        cure = f"Choose with {option('sheet')}, or name the column of times with {option('time')}"
    _check_alike(chosen)
    for grid in grids:
        _check_sheet(grid, [block for block in blocks if block.grid.sheet == grid.sheet], read, cure)


def _check_alike(chosen: list[Table]) -> None:
    """A wide table beside a long one is the same readings again, or something else altogether."""
    sheets = {table.readings.wide: table.block.grid.sheet for table in chosen if not table.block.is_scrap}
    if len(set(sheets.values())) > 1:
        raise InputError(
            f"the sheets {sheets[True]} and {sheets[False]} hold tables of different kinds. "
            f"Choose with {option('sheet')}."
        )


def _check_sheet(grid: Grid, blocks: list[Block], read: int, cure: str) -> None:
    if grid.left_out >= max(_ABOUT_AS_LARGE * read, _SMALLEST_BLOCK):
        raise InputError(
            f"{grid.left_out:,} numbers are in drawings of the plate that have no time or channel of their own. "
            f"Put a line such as 'Time, 2 h' above each, or give {NO_AUDIT} to leave them out."
        )
    if any(block.grid.measure for block in blocks):  # its other columns are named measures
        return
    outside = _outside(grid, blocks)
    left = _in_blocks(grid, outside & (grid.kinds == Kind.NUMBER), read)
    if (count := int(np.count_nonzero(left))) >= max(_ABOUT_AS_LARGE * read, _SMALLEST_BLOCK):
        place = grid.place(*np.unravel_index(left.argmax(), left.shape))  # type: ignore[arg-type]
        raise InputError(
            f"{read:,} numbers were read, but {count:,} more from {place} are neither part of that table "
            f"nor a named channel. {cure}, or delete those."
        )
    if (count := _numbers_written(grid, outside)) > max(_LARGE_FILE, read / _FEW_CELLS):
        raise InputError(f"only {read:,} of its {read + count:,} numbers form a table with times. {cure}.")


def _outside(grid: Grid, blocks: list[Block]) -> np.ndarray:
    """Which filled cells lie in none of the blocks."""
    outside = grid.kinds != Kind.EMPTY
    for block in blocks:
        top, bottom, left, right = block.box
        outside[top : bottom + 1, left : right + 1] = False
        (outside.T if block.grid.turned else outside)[block.timeless] = False
    return outside


def _in_blocks(grid: Grid, numbers: np.ndarray, read: int) -> np.ndarray:
    """Those of the numbers that have neighbours both ways. A drawing or two are a plate map or results, and no run."""
    if np.count_nonzero(numbers) < _ABOUT_AS_LARGE * read:
        return numbers
    if len(headers := plate_headers(grid)) < FEWEST_TIMES:
        for header in headers:
            numbers[area(grid, header)] = False
    padded = np.pad(numbers, 1)
    return numbers & (padded[:-2, 1:-1] | padded[2:, 1:-1]) & (padded[1:-1, :-2] | padded[1:-1, 2:])


def _numbers_written(grid: Grid, cells: np.ndarray) -> int:
    """Counting those inside cells of text, since a table with another separator is all text."""
    if not cells.any():
        return 0
    texts = grid.at(np.argwhere(cells & (grid.kinds == Kind.TEXT)))
    inside = texts.str.count_matches(r"\d[.,]\d+").sum()
    return int(np.count_nonzero(cells & (grid.kinds == Kind.NUMBER))) + int(inside)
