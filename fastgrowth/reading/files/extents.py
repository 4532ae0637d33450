"""Surveying a workbook before it is loaded: for its size, since a small file can describe a vast sheet, and for what
the reader does not tell."""

import io
import re
import struct
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import IO, NamedTuple
lazy from xml.parsers import expat

import numpy as np
lazy import olefile

from ..request import Request

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["\']([A-Za-z]+)(\d+)["\'][^<>]*(?<!/)>(?!</)')
# A sheet with no cell beyond ZZ9999 is no larger than this, which is much quicker to see than its true size.
_NEAR_CELLS = 702 * 9999
STRETCH, _REFERENCE = 1 << 18, 10  # bytes: that stay in the CPU's cache, and that hold r="ZZ99999
# Records of xls, by their names in [MS-XLS]: BOF, Date1904 and MulRk; and Formula, RString, LabelSst, Number, Label,
# BoolErr and RK, which all start with their cell's row and column.
_SHEET_START, _DATE_MODE, _RUN_OF_NUMBERS = 0x809, 0x22, 0xBD
_CELL_RECORDS = frozenset((_RUN_OF_NUMBERS, 0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E))
_FORMULA, _TRUTH_OR_ERROR = 0x06, 0x205
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_XLSX_ERROR = re.compile(rb"<(?:\w+:)?v>(#[^<]{1,20})<")  # text is not held in a <v>, unless a formula gave it
_ODS_ERROR = re.compile(rb'value-type="error"[^<>]*>\s*<text:p>([^<]{1,20})<')


class Survey(NamedTuple):
    counts_from_1904: bool  # its dates do, as in old workbooks from a Mac
    errors: Counter[str]  # how many cells hold each of #DIV/0! and its kin, which the reader gives as empty


def survey(content: bytes, request: Request) -> Survey:
    """The reader makes room for each sheet's whole rectangle at once, so that must be measured before it starts."""
    return _survey_archive(content, request) if content.startswith(b"PK") else _survey_xls(content, request)


def _survey_archive(content: bytes, request: Request) -> Survey:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        request.check_size(sum(member.file_size for member in archive.infolist()), unpacked=True)
        cells, from_1904, errors = 0, False, Counter[str]()
        for member in archive.infolist():
            if member.filename == "content.xml":
                xml = archive.read(member)  # any read fails if the member is larger than it claims
                cells += _ods_extent(xml)
                errors += _errors_in(xml, _ODS_ERROR)
            elif request.most_workbook_cells < _NEAR_CELLS or _has_doubtful_stretch(archive, member):
                xml = archive.read(member)
                cells += _xlsx_extent(xml)
                errors += _errors_in(xml, _XLSX_ERROR) if "worksheets/" in member.filename else Counter()
            request.check_cells(cells, in_workbook=True)
            if member.filename.endswith("workbook.xml"):
                from_1904 = bool(re.search(rb"date1904=.(?:1|true)", archive.read(member)))
    return Survey(from_1904, errors)


def _errors_in(xml: bytes, pattern: re.Pattern[bytes]) -> Counter[str]:
    return Counter(text.decode("utf-8", "replace") for text in pattern.findall(xml))


def _survey_xls(content: bytes, request: Request) -> Survey:
    sheets, from_1904, errors = [(0, 0)], False, Counter[str]()
    for kind, body in _records(_xls_stream(content)):
        if kind == _SHEET_START:
            sheets.append((0, 0))
        elif kind == _DATE_MODE:
            from_1904 = body[0] == 1
        elif kind in _CELL_RECORDS:
            row, column = struct.unpack_from("<HH", body)
            if kind == _RUN_OF_NUMBERS:
                (column,) = struct.unpack_from("<H", body, len(body) - 2)
            sheets[-1] = max(sheets[-1][0], row + 1), max(sheets[-1][1], column + 1)
            if kind in (_FORMULA, _TRUTH_OR_ERROR) and (error := _xls_error(kind, body)):
                errors[error] += 1
    request.check_cells(sum(height * width for height, width in sheets), in_workbook=True)
    return Survey(from_1904, errors)


def _xls_error(kind: int, body: bytes) -> str | None:
    """The value follows the cell's row, column and format."""
    value = body[6:14]
    if kind == _TRUTH_OR_ERROR:
        return _XLS_ERRORS.get(value[0]) if value[1] else None
    return _XLS_ERRORS.get(value[2]) if value[0] == 2 and value.endswith(b"\xff\xff") else None


def _xls_stream(content: bytes) -> bytes:
    with olefile.OleFileIO(io.BytesIO(content)) as container:
        return container.openstream("Workbook" if container.exists("Workbook") else "Book").read()


def _records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record of an xls stream starts with its kind and its length."""
    start = 0
    while start + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, start)
        yield kind, stream[start + 4 : start + 4 + length]
        start += 4 + length


def _xlsx_extent(xml: bytes) -> int:
    columns, height = set(), 0
    for match in _FILLED_CELL.finditer(xml):
        columns.add(match[1])
        height = max(height, int(match[2]))
    last = max(columns, key=lambda letters: (len(letters), letters.upper()), default=b"").upper()
    return height * sum((letter - 64) * 26**k for k, letter in enumerate(reversed(last)))


def _has_doubtful_stretch(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    """If not, the sheet has no error cell, is safe to load, and is counted as it is loaded."""
    with archive.open(member) as stream:
        watched = _WatchedForErrors(stream)
        return may_have_far_cell(watched) or (watched.may_have_error and "worksheets/" in member.filename)


class _WatchedForErrors:
    """A stream that is searched as it is read, which spares unpacking it twice. Every error starts with #."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self.may_have_error = stream, False

    def read(self, size: int) -> bytes:
        stretch = self._stream.read(size)
        self.may_have_error |= b"#" in stretch
        return stretch


def may_have_far_cell(xml: IO[bytes] | _WatchedForErrors) -> bool:
    """Whether any attribute r, as in <c r="B12">, has three letters, or a letter and then five digits."""
    seam = b""  # the end of the last stretch, where a reference may have been cut
    while stretch := xml.read(STRETCH):
        text = np.frombuffer(b"".join((seam, stretch, bytes(_REFERENCE))), np.uint8)
        seam = stretch[-_REFERENCE - 1 :]
        names = np.flatnonzero((text[:-1] == ord("r")) & (text[1:] == ord("=")))
        # Two looks clear nearly all: a far cell has a letter in its third place, or a digit in its sixth.
        names = names[(text[5:].take(names) >= ord("A")) | _are_digits(text[8:].take(names))]
        if not names.size:
            continue
        values = names[(text[names - 1] <= ord(" ")) & (text[names + 3] >= ord("A"))] + 3
        digits = values + 1 + (text[values + 1] >= ord("A"))
        is_long = np.all([_are_digits(text[digits + k]) for k in range(5)], axis=0)
        if (is_long | (text[digits] >= ord("A"))).any():
            return True
    return False


def _are_digits(text: np.ndarray) -> np.ndarray:
    return text - np.uint8(ord("0")) <= 9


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
