"""The sheets of an xlsx, xls or ods workbook, as grids."""

from __future__ import annotations

import datetime
import io
from typing import Any

from ...errors import InputError, unknown
from ..cells.grid import Grid
from ..cells.names import folded
from ..request import Request
from .extents import check_archive

_DAY_ZERO = datetime.datetime(1899, 12, 31)  # Excel shows a duration of over a day as a date just after this


def workbook_grids(content: bytes, request: Request, sheet: str | None) -> list[Grid]:
    try:
        sheets = _sheets(content, request, sheet)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        cure = "Copy it again, or save it afresh as xlsx or CSV"
        raise InputError(f"it is cut short, damaged, locked or no workbook ({str(error)[:80]}). {cure}.") from None
    request.check_cells(sum(len(row) for rows in sheets.values() for row in rows), in_workbook=True)
    return [Grid.of_rows([[*map(_text, row)] for row in rows], sheet=name) for name, rows in sheets.items() if rows]


def _sheets(content: bytes, request: Request, sheet: str | None) -> dict[str, list[list[Any]]]:
    import python_calamine

    if content.startswith(b"PK"):
        check_archive(content, request)
    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = [name for name in book.sheet_names if sheet is None or folded(name) == folded(sheet)]
    if not names:
        raise unknown("sheet", sheet, book.sheet_names)
    return {name: _rows(book.get_sheet_by_name(name), request) for name in names}


def _rows(sheet: Any, request: Request) -> list[list[Any]]:
    rows, covered = sheet.to_python(skip_empty_area=False), 0
    for (top, left), (bottom, right) in (sheet.merged_cell_ranges or ()) if request.unmerge else ():
        if top < len(rows) and left < len(rows[top]) and sum(x != "" for x in rows[top]) > 1:  # a title stays one cell
            for row in rows[top : bottom + 1]:
                width = len(row[left : right + 1])
                request.check_cells(covered := covered + width, in_workbook=True)
                row[left : right + 1] = [rows[top][left]] * width
    return rows


def _text(x: Any) -> str:
    if isinstance(x, float):
        return repr(x).removesuffix(".0")
    if isinstance(x, datetime.time):
        x = datetime.datetime.combine(_DAY_ZERO, x)
    if isinstance(x, datetime.date) and (x.year, x.month) <= (1900, 2):
        x = (x if isinstance(x, datetime.datetime) else datetime.datetime.combine(x, datetime.time())) - _DAY_ZERO
    if isinstance(x, datetime.timedelta):
        minutes, seconds = divmod(round(abs(x.total_seconds()), 3), 60)
        sign = "-" if x.days < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return str(x)
