"""The sheets of an xlsx, xls or ods workbook, as grids."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from typing import Any
from xml.parsers import expat

from ..errors import InputError, unknown
from .grid import Grid
from .names import folded
from .request import Request

_DAY_ZERO = datetime.datetime(1899, 12, 31)  # Excel shows a duration of over a day as a date just after this
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["\']([A-Za-z]+)(\d+)["\'][^<>]*(?<!/)>(?!</)')


def workbook_grids(content: bytes, request: Request, sheet: str | None) -> list[Grid]:
    import python_calamine

    try:
        if content.startswith(b"PK"):
            _check_archive(content, request)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [name for name in book.sheet_names if sheet is None or folded(name) == folded(sheet)]
        if not names:
            raise unknown("sheet", sheet, book.sheet_names)
        sheets = {name: _rows(book.get_sheet_by_name(name), request) for name in names}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        cure = "Copy it again, or save it afresh as xlsx or CSV"
        raise InputError(f"it is cut short, damaged, locked or no workbook ({str(error)[:80]}). {cure}.") from None
    request.check_cells(sum(len(row) for rows in sheets.values() for row in rows), in_workbook=True)
    return [Grid.of_rows([[*map(_text, row)] for row in rows], sheet=name) for name, rows in sheets.items() if rows]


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
        return f"{'-' * (x.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return str(x)


def _check_archive(content: bytes, request: Request) -> None:
    """The reader makes room for each sheet's whole rectangle at once, so that must be measured before it starts."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        request.check_size(sum(member.file_size for member in archive.infolist()), unpacked=True)
        cells = 0
        for member in archive.infolist():
            xml = archive.read(member)  # which fails if the member is larger than it claims
            cells += _ods_extent(xml) if member.filename == "content.xml" else _xlsx_extent(xml)
            request.check_cells(cells, in_workbook=True)


def _xlsx_extent(xml: bytes) -> int:
    columns, height = set(), 0
    for match in _FILLED_CELL.finditer(xml):
        columns.add(match[1])
        height = max(height, int(match[2]))
    last = max(columns, key=lambda letters: (len(letters), letters.upper()), default=b"").upper()
    return height * sum((letter - 64) * 26**k for k, letter in enumerate(reversed(last)))


def _ods_extent(xml: bytes) -> int:
    """A row or a cell may stand for any number of copies of itself."""
    sheets, row, column = [[0, 0]], 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        if tag == "table:table":
            sheets.append([0, 0])
            row = 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                sheets[-1] = [row, max(sheets[-1][1], column)]

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.Parse(xml, True)
    return sum(height * width for height, width in sheets)
