"""Sheets that people add to an instrument's workbook. They have times and numbers too, but are not its readings."""

import re
from collections.abc import Collection

from ...series.wells import position
from ..cells.grid import Grid
from ..cells.names import folded
from ..request import Request, option, some
from ..roles.rules import FEWEST_WELLS
from .extract import Table

# Not "results", which is what many instruments call their own sheet.
_SUMMARY = re.compile(
    r"(?<![a-z])(?:summary|means?|averages?|avg|analysis|graphs?|charts?|auswertung|zusammenfassung|mittelwerte?)"
    r"(?![a-z])|汇总"
)


def named_as_summaries(grids: list[Grid], request: Request) -> list[str]:
    """By their names, and only beside a sheet with more numbers, from which they may have been made."""
    named = [grid for grid in grids if _SUMMARY.search(folded(grid.sheet))]
    if request.sheets or not named:
        return []
    most = max((grid.numbers for grid in grids if not _SUMMARY.search(folded(grid.sheet))), default=0)
    return _noted([grid.sheet for grid in named if grid.numbers <= most], request)


def shaped_as_summaries(tables: list[Table], request: Request) -> list[str]:
    """Whatever their names: those with no wells, beside a larger table of a plate's."""
    sheets = dict.fromkeys(table.block.grid.sheet for table in tables)
    if request.sheets or len(sheets) == 1:
        return []
    most = max((table.readings.count for table in tables if _is_plate(_wells(table))), default=0)
    kept = {table.block.grid.sheet for table in tables if _wells(table) or table.readings.count >= most}
    return _noted([sheet for sheet in sheets if sheet not in kept], request)


def _wells(table: Table) -> set[tuple[int, int]]:
    labels = (label for column in table.readings.keys.values() for label in column.unique())
    return set(filter(None, map(position, labels)))


def _is_plate(wells: Collection[tuple[int, int]]) -> bool:
    """Names in one row, such as T1 to T9, are those of trees or treatments, unless that row is A."""
    rows = {row for row, _ in wells}
    return len(wells) >= FEWEST_WELLS and (len(rows) > 1 or rows == {0})


def _noted(sheets: list[str], request: Request) -> list[str]:
    if sheets:
        request.note(
            f"Left out, as a summary: the sheet(s) {some(sheets)}. To read one, name it with {option('sheet')}."
        )
    return sheets
