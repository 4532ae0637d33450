"""Tables as the sheets of an xlsx workbook, written a row at a time so that memory does not grow with them."""

from __future__ import annotations

import contextlib
import math
import shutil
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import polars as pl
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from ..errors import InputError
from ..series.workers import Parallelism, Workers

# Excel's own limits. The headings take one more row, and a character beyond U+FFFF counts as two.
MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 1_048_575, 16_384, 32_767
_ROWS_AT_ONCE = 1000
_NARROWEST, _WIDEST = 12, 60  # a column, in characters

CellWriter = Callable[[int, int, Any], object]


def write_workbook(sheets: Mapping[str, pl.DataFrame], file: BinaryIO, opens_on: str | None = None) -> None:
    """A sheet for each table, in their order. Excel shows `opens_on` first, or else the first of them."""
    for table in sheets.values():
        _check_size(table)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        packed = Path(folder) / "book.xlsx"
        try:
            _build(sheets, packed, opens_on)
        except (OSError, FileCreateError) as error:
            cause = error if isinstance(error, OSError) else error.args[0]
            raise OSError(cause.errno, f"{cause.strerror}, in the temporary folder {packed.parent.parent}") from None
        with packed.open("rb") as source:
            shutil.copyfileobj(source, file)


def _check_size(table: pl.DataFrame) -> None:
    for count, most, what in ((table.height, MOST_ROWS, "rows"), (table.width, MOST_COLUMNS, "columns")):
        if count > most:
            raise InputError(f"{count:,} {what} are more than a worksheet holds. Write .parquet or .csv instead.")


def _build(sheets: Mapping[str, pl.DataFrame], path: Path, opens_on: str | None) -> None:
    # Not `with Workbook()`: that packs all that has been written before it lets a Ctrl-C through.
    book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True})
    bold = book.add_format({"bold": True})
    try:
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            _write_headings(sheet, table, bold)
            _write_rows(sheet, table)
        if opens_on is not None:
            book.worksheets()[list(sheets).index(opens_on)].activate()
        book.close()
    finally:
        for sheet in book.worksheets():
            with contextlib.suppress(OSError):
                sheet.row_data_fh.close()  # Windows will not remove an open file


def _write_headings(sheet: Any, table: pl.DataFrame, style: Any) -> None:
    sheet.freeze_panes(1, 0)
    for k, column in enumerate(table.head(_ROWS_AT_ONCE)):
        texts = column.drop_nulls().to_list() if column.dtype == pl.String else []
        longest = max(map(len, [column.name, *texts]))
        sheet.set_column(k, k, min(max(longest + 2, _NARROWEST), _WIDEST))
        sheet.write_string(0, k, _fitting_a_cell(column.name), style)


def _write_rows(sheet: Any, table: pl.DataFrame) -> None:
    writers = [_cell_writer(sheet, kind) for kind in table.dtypes]

    def write_block(first: int) -> None:
        for row, cells in enumerate(table.slice(first, _ROWS_AT_ONCE).rows(), start=first + 1):
            for k, cell in enumerate(cells):
                if cell is not None:
                    writers[k](row, k, cell)

    firsts = range(0, table.height, _ROWS_AT_ONCE)
    sizes = [min(_ROWS_AT_ONCE, table.height - first) for first in firsts]
    list(Workers(Parallelism(n_jobs=1), 0).map(write_block, firsts, sizes, "rows"))  # for its progress bar


def _cell_writer(sheet: Any, kind: pl.DataType) -> CellWriter:
    """By the column's type and never by a cell's look, so that no text becomes a formula, a link or a number."""

    def text(row: int, k: int, cell: Any) -> None:
        if cell != "":
            sheet.write_string(row, k, _fitting_a_cell(str(cell)))

    def number(row: int, k: int, cell: float) -> None:
        if math.isfinite(cell):
            sheet.write_number(row, k, cell)
        elif math.isinf(cell):
            sheet.write_string(row, k, str(cell))

    if kind == pl.Boolean:
        return sheet.write_boolean
    return number if kind.is_numeric() else text


def _fitting_a_cell(text: str) -> str:
    units = text.encode("utf-16-le")
    if len(units) <= 2 * MOST_CHARACTERS:
        return text
    warnings.warn(
        f"the text that begins {text[:30]!r} was cut to the {MOST_CHARACTERS:,} characters that a worksheet's cell "
        "holds. Write .csv or .parquet to keep it whole.",
        stacklevel=1,
    )
    return units[: 2 * (MOST_CHARACTERS - 1)].decode("utf-16-le", "ignore") + "…"
