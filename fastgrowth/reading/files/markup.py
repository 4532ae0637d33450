"""XML as grids: the sheets of an Excel 2003 workbook, or an outline of any other document."""

import contextlib
import datetime
import re
from typing import Any
from xml.parsers import expat

from ...errors import InputError
from ..cells.grid import Grid
from ..request import Request
from .workbook import Sheets, chosen_sheets, grids_of_sheets

_OPENING = 4000  # characters, within which a workbook names its kind


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<(?:\?xml|(?:\w+:)?Workbook|microplateDoc|Experiment)\b", text[:_OPENING]))


def xml_grids(text: str, request: Request) -> list[Grid]:
    if "urn:schemas-microsoft-com:office:spreadsheet" in text[:_OPENING]:
        book = _Workbook(request)
        _parse(text, book)
        names = chosen_sheets(list(book.sheets), book.hidden, request)
        return grids_of_sheets({name: book.sheets[name] for name in names})
    outline = _Outline(request)
    _parse(text, outline)
    return [Grid.of_rows(outline.rows, separator=" ", is_outline=True)]


def _parse(text: str, handler: _Workbook | _Outline) -> None:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.StartElementHandler = lambda tag, attributes: handler.start(
        _local(tag), {_local(name): value for name, value in attributes.items()}
    )
    parser.EndElementHandler = lambda tag: handler.end(_local(tag))
    parser.CharacterDataHandler = handler.text.append
    try:
        parser.Parse(text.lstrip(), True)
    except InputError:
        raise
    except (expat.ExpatError, ValueError) as error:
        raise InputError(f"it is XML that is cut short or damaged ({error}). Copy or export it again.") from None


def _refuse_doctype(*_: object) -> None:
    """Only a DOCTYPE can declare entities, which may name other files or swell without end."""
    raise InputError("it is XML with a DOCTYPE, which is never followed. Delete that, or export the table as text.")


def _local(name: str) -> str:
    return name.rpartition(":")[2]


class _Outline:
    """A row for each element, in order: its name in lower case, its text, and its attributes as name=value."""

    def __init__(self, request: Request) -> None:
        self.request, self.width = request, 0
        self.rows: list[list[str]] = []
        self.text: list[str] = []
        self._open: list[list[str]] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        row = [tag.lower(), "", *(f"{name.lower()}={value}" for name, value in attributes.items())]
        self.rows.append(row)
        self._open.append(row)
        self.text.clear()
        self.width = max(self.width, len(row))
        self.request.check_cells(len(self.rows) * self.width, in_workbook=True)

    def end(self, tag: str) -> None:
        self._open.pop()[1] = "".join(self.text)
        self.text.clear()


class _Workbook:
    """A row or a cell may give its own place, and then those before it are empty."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.sheets: Sheets = {}
        self.hidden: list[str] = []
        self.text: list[str] = []
        self._rows: list[list[Any]] = [[]]
        self._cells_before = self._width = self._column = self._merged = 0
        self._type = ""
        self._in_comment = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "Worksheet":
            self._cells_before += len(self._rows) * self._width
            self._rows, self._width = [], 0
            self.sheets[attributes.get("Name", f"Sheet{len(self.sheets) + 1}")] = self._rows
        elif tag == "Row":
            height = int(attributes.get("Index", len(self._rows) + 1))
            self._check_size(height)
            self._rows += [[] for _ in range(height - len(self._rows))]
            self._column = self._merged = 0
        elif tag == "Cell":
            self._column = int(attributes.get("Index", self._column + self._merged + 1))
            self._merged = int(attributes.get("MergeAcross", 0))
        elif tag == "Comment":
            self._in_comment = True
        elif tag == "Data":
            self._type = attributes.get("Type", "")
            self.text.clear()
        elif tag == "Visible":
            self.text.clear()

    def end(self, tag: str) -> None:
        if tag == "Comment":
            self._in_comment = False
        elif tag == "Visible" and "Hidden" in "".join(self.text):
            self.hidden += list(self.sheets)[-1:]
        elif tag == "Data" and self._rows and not self._in_comment:
            self._width = max(self._width, self._column)
            self._check_size(len(self._rows))
            row = self._rows[-1]
            row += [""] * (self._column - 1 - len(row)) + [_value("".join(self.text), self._type)]

    def _check_size(self, height: int) -> None:
        self.request.check_cells(self._cells_before + height * max(self._width, 1), in_workbook=True)


def _value(text: str, kind: str) -> Any:
    with contextlib.suppress(ValueError):
        if kind == "Number":
            return float(text)
        if kind == "DateTime":
            return datetime.datetime.fromisoformat(text).replace(tzinfo=None)
    return text
