"""Tables as the sheets of an xlsx workbook (ECMA-376, part 1, section 18).

The rows go into the archive a block at a time, so memory does not grow with them.
"""

import html
import zipfile
from collections.abc import Mapping
from typing import BinaryIO

import polars as pl

from ..errors import InputError
from ..series.workers import Parallelism, Workers
from .frames import by_position
from .worksheet import MOST_COLUMNS, MOST_ROWS, SHEET_END, SPREADSHEET, most_bytes, rows_xml, sheet_start

_CELLS_AT_ONCE = 100_000  # some megabytes of XML
_QUICKEST = 1  # of zlib's levels. Packing is most of the time even so, and the usual level saves only a fifth.

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"
# Style 0 is plain and style 1 is bold. Excel requires the two fills and the border.
_STYLES = (
    f'<styleSheet xmlns="{SPREADSHEET}">'
    '<fonts count="2"><font><sz val="11"/><name val="Calibri"/><family val="2"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/><family val="2"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)


def write_workbook(sheets: Mapping[str, pl.DataFrame], file: BinaryIO, opens_on: str | None = None) -> None:
    """A sheet for each table, in their order. Excel shows `opens_on` first, or else the first of them."""
    for table in sheets.values():
        check_size(table.height, table.width)
    active = 0 if opens_on is None else list(sheets).index(opens_on)
    paths = [f"worksheets/sheet{k + 1}.xml" for k in range(len(sheets))]
    parts = dict.fromkeys(paths, "worksheet") | {"styles.xml": "styles"}
    framework = {
        "[Content_Types].xml": _content_types(parts | {"workbook.xml": "sheet.main"}),
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": _list_of_sheets(list(sheets), active),
        "xl/_rels/workbook.xml.rels": _relationships(parts),
        "xl/styles.xml": _STYLES,
    }
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=_QUICKEST) as archive:
        for path, xml in framework.items():
            archive.writestr(path, _DECLARATION + xml)
        for k, table in enumerate(sheets.values()):
            _write_sheet(archive, f"xl/{paths[k]}", table, k == active)


def check_size(rows: int, columns: int = 1) -> None:
    for count, most, what in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > most:
            raise InputError(f"{count:,} {what} are more than a worksheet holds. Write .parquet or .csv instead.")


def _write_sheet(archive: zipfile.ZipFile, path: str, table: pl.DataFrame, is_active: bool) -> None:
    step = _CELLS_AT_ONCE // max(table.width, 1)
    firsts = range(0, table.height, step)
    sizes = [min(step, table.height - first) for first in firsts]
    cells = by_position(table)
    is_huge = most_bytes(cells) > zipfile.ZIP64_LIMIT  # not every program opens the format for larger parts
    with archive.open(path, "w", force_zip64=is_huge) as part:

        def write_block(first: int) -> None:
            part.write(rows_xml(cells.slice(first, step), first))

        part.write((_DECLARATION + sheet_start(table, is_active)).encode())
        list(Workers(Parallelism(n_jobs=1), 0).map(write_block, firsts, sizes, "rows"))  # for its progress bar
        part.write(SHEET_END.encode())


def _content_types(parts: Mapping[str, str]) -> str:
    listed = (f'<Override PartName="/xl/{path}" ContentType="{_CONTENT}.{kind}+xml"/>' for path, kind in parts.items())
    return (
        f'<Types xmlns="{_PACKAGE}/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{"".join(listed)}</Types>'
    )


def _relationships(parts: Mapping[str, str]) -> str:
    listed = (
        f'<Relationship Id="rId{k}" Type="{_RELATIONSHIPS}/{kind}" Target="{path}"/>'
        for k, (path, kind) in enumerate(parts.items(), start=1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{"".join(listed)}</Relationships>'


def _list_of_sheets(names: list[str], active: int) -> str:
    listed = (f'<sheet name="{html.escape(name)}" sheetId="{k}" r:id="rId{k}"/>' for k, name in enumerate(names, 1))
    return (
        f'<workbook xmlns="{SPREADSHEET}" xmlns:r="{_RELATIONSHIPS}">'
        f'<bookViews><workbookView activeTab="{active}"/></bookViews><sheets>{"".join(listed)}</sheets></workbook>'
    )
