"""The sheets of an xlsx, xls or ods workbook, as grids."""

import contextlib
import datetime
import io
import itertools
import re
from typing import Any

import numpy as np
import polars as pl
lazy import python_calamine

from ...errors import InputError, unknown
from ..cells.grid import Grid
from ..cells.names import folded
from ..request import Request, option, some
from .extents import survey

Sheets = dict[str, list[list[Any]]]  # each one's rows of values
Ranges = list[tuple[tuple[int, int], tuple[int, int]]]  # each one's first and last cell, by row and column

# Excel shows a duration of over a day as a date just after the day from which the workbook counts.
_DAY_ZERO_1900, _DAY_ZERO_1904 = datetime.datetime(1899, 12, 31), datetime.datetime(1904, 1, 1)
_LONGEST_DURATION = datetime.timedelta(days=60)  # after which the 1900 system has its day that never was
_MIDNIGHT, _NOON = datetime.time(0), datetime.time(12)
_PLAINLY_WRITTEN = 1e-4, 1e15  # the sizes of number that Python and polars both write with no exponent
_TWO_READINGS = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}")  # its point may mark decimals or thousands


def workbook_grids(content: bytes, request: Request) -> list[Grid]:
    try:
        found = survey(content, request)
        sheets = _sheets(content, request)
    except InputError, KeyboardInterrupt, SystemExit, MemoryError:
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        cure = "Copy it again, or save it afresh as xlsx or CSV"
        raise InputError(f"it is cut short, damaged, locked or no workbook ({str(error)[:80]}). {cure}.") from None
    if errors := found.errors:
        request.note(f"{errors.total():,} cell(s) hold an error, and were read as empty: {some(errors)}.")
    return grids_of_sheets(sheets, _DAY_ZERO_1904 if found.counts_from_1904 else _DAY_ZERO_1900)


def grids_of_sheets(sheets: Sheets, day_zero: datetime.datetime = _DAY_ZERO_1900) -> list[Grid]:
    return [_grid(name, rows, day_zero) for name, rows in sheets.items() if any(rows)]


def chosen_sheets(names: list[str], hidden: list[str], request: Request) -> list[str]:
    """Those that were asked for, or else those that a spreadsheet shows."""
    if not request.sheets and 0 < len(hidden) < len(names):
        request.note(f"Left out the hidden sheet(s) {some(hidden)}. To read one, name it with {option('sheet')}.")
        return [name for name in names if name not in hidden]
    for wanted in request.sheets:
        if folded(wanted) not in map(folded, names):
            raise unknown("sheet", wanted, names)
    return [name for name in names if not request.sheets or folded(name) in map(folded, request.sheets)]


def _sheets(content: bytes, request: Request) -> Sheets:
    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets, cells = {}, 0
    hidden = [each.name for each in book.sheets_metadata if each.visible != python_calamine.SheetVisibleEnum.Visible]
    for name in chosen_sheets(book.sheet_names, hidden, request):
        sheet, merged = _sheet(book, name, request)
        last_row, last_column = sheet.end or (-1, -1)
        request.check_cells(cells := cells + (last_row + 1) * (last_column + 1), in_workbook=True)
        sheets[name] = _rows(sheet, merged, request)
    return sheets


def _sheet(book: Any, name: str, request: Request) -> tuple[Any, Ranges]:
    """With its merged cells, if they are wanted. Those of an ods file cannot be read."""
    if request.unmerge:
        with contextlib.suppress(python_calamine.MergedCellsNotSupported):
            sheet = book.get_sheet_by_name(name, load_merged_cells=True)
            return sheet, sheet.merged_cell_ranges or []
    return book.get_sheet_by_name(name, load_merged_cells=False), []


def _rows(sheet: Any, merged: Ranges, request: Request) -> list[list[Any]]:
    rows, covered = sheet.to_python(skip_empty_area=False), 0
    for (top, left), (bottom, right) in merged:
        if top < len(rows) and left < len(rows[top]) and sum(x != "" for x in rows[top]) > 1:  # a title stays one cell
            for row in rows[top : bottom + 1]:
                width = len(row[left : right + 1])
                request.check_cells(covered := covered + width, in_workbook=True)
                row[left : right + 1] = [rows[top][left]] * width
    return rows


def _grid(name: str, rows: list[list[Any]], day_zero: datetime.datetime) -> Grid:
    """Numbers become text in bulk. Only the few other cells are touched one by one."""
    width = max(map(len, rows))
    padded = (row if len(row) == width else row + [""] * (width - len(row)) for row in rows)
    cells = np.fromiter(itertools.chain.from_iterable(padded), object, len(rows) * width)
    plain, numbers = _plain_numbers(cells)
    is_other = np.ones(len(cells), bool)
    is_other[plain] = False
    others = np.flatnonzero(is_other)[cells[is_other] != ""]
    _mend_first_midnights(cells, others, width, day_zero)
    rest = cells[others].tolist()
    texts = pl.Series([*(_text_of(x, day_zero) for x in rest), ""])
    typed = frozenset(filter(_TWO_READINGS.fullmatch, {x.strip() for x in rest if isinstance(x, str)}))
    distinct, which = np.unique(numbers, return_inverse=True)
    written = pl.Series(distinct).cast(pl.String).str.strip_suffix(".0")
    if typed:  # a true number is never in doubt
        written = written.replace({text: text + "0" for text in typed})
    places = np.full(len(cells), len(written) + len(others))
    places[plain], places[others] = which, len(written) + np.arange(len(others))
    return Grid.of_mixed(written, texts, places.reshape(len(rows), width), sheet=name, typed=typed)


def _mend_first_midnights(cells: np.ndarray, places: np.ndarray, width: int, day_zero: datetime.datetime) -> None:
    """Times that were filled down add up to 0.99999999999 days, which the reader gives as 0:00 and not as 24:00.

    They are known by their neighbours, down or across: the first day's afternoon before, and the second day after.
    """
    for first in places[cells[places] == _MIDNIGHT].tolist():
        for step in (width, 1):
            if first < step or not (isinstance(before := cells[first - step], datetime.time) and before >= _NOON):
                continue
            line = cells[first::step]
            count, after = next(((k, x) for k, x in enumerate(line) if x != _MIDNIGHT), (0, None))
            if isinstance(after, datetime.datetime) and (after - day_zero).days == 1:
                line[:count] = datetime.timedelta(days=1)


def _plain_numbers(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their places, and their values."""
    places = np.flatnonzero(np.frombuffer(bytes(map(isinstance, cells, itertools.repeat(float))), bool))
    numbers = cells[places].astype(float)
    least, most = _PLAINLY_WRITTEN
    is_plain = ((least <= abs(numbers)) & (abs(numbers) < most)) | ((numbers == 0) & ~np.signbit(numbers))
    return places[is_plain], numbers[is_plain]


def _text_of(x: Any, day_zero: datetime.datetime) -> str:
    if isinstance(x, float):
        return repr(x).removesuffix(".0")
    if isinstance(x, datetime.time) and not x.microsecond:  # the usual times of an instrument's first day
        return f"{x.hour}:{x.minute:02}:{x.second:02}"
    return x if isinstance(x, str) else _text_of_time(x, day_zero)


def _text_of_time(x: Any, day_zero: datetime.datetime) -> str:
    if isinstance(x, datetime.time):
        x = datetime.datetime.combine(day_zero, x)
    if isinstance(x, datetime.date):
        moment = x if isinstance(x, datetime.datetime) else datetime.datetime.combine(x, datetime.time())
        x = moment - day_zero if moment - day_zero < _LONGEST_DURATION else x
    if not isinstance(x, datetime.timedelta):
        return str(x)
    minutes, seconds = divmod(round(abs(x.total_seconds()), 3), 60)
    sign = "-" if x.days < 0 else ""
    return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
