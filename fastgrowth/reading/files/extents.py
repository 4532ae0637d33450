"""Measuring a workbook before it is loaded, since a small file can describe a vast sheet."""

from __future__ import annotations

import io
import re
import zipfile
from xml.parsers import expat

from ..request import Request

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["\']([A-Za-z]+)(\d+)["\'][^<>]*(?<!/)>(?!</)')


def check_archive(content: bytes, request: Request) -> None:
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
