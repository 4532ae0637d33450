"""A table whose rows are to be given back, as a prediction gives them: none is sorted, merged or left out.

Its columns are known by name, so nothing is guessed of its layout. The cells are read as in any other table.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from ..data import located
from ..errors import InputError, unknown
from ..series.counts import without_logarithm
from ..series.rows import Floats
from .assembly.assemble import in_unit, without_time_unit
from .assembly.extract import check_for_overflow, check_last_line
from .assembly.timing import times_of
from .assembly.values import values_of
from .cells import names
from .cells.grid import Grid, Kind, carried_on, is_time
from .cells.times import CLOCK_FORMATS
from .cells.typed import TypedCells
from .files.frames import from_frame
from .files.sources import grids_in, loaded
from .request import Request, option, some
from .roles.columns import Columns, typed_once, without_dittos
from .tables.block import Block

_MOST_TITLE_ROWS = 100  # above the headings
_BRACKETS = re.compile(r"[(\[](.*)[)\]]$")


@dataclass
class Listing:
    """`cells` has a frame's columns as they are, or a file's as text. `timed` marks the rows that have a time, and
    the methods give an entry for each of those."""

    cells: pl.DataFrame
    timed: np.ndarray
    headings: list[str]
    block: Block
    request: Request
    measured: list[str] | None  # of a file's text: the headings of the columns that have been read as numbers

    def column(self, name: str, logged: bool = False) -> int | None:
        """By its name in any case, and with or without its unit. A fit drops the word log from a name."""
        found = _place(self.headings, name, names.without_unit)
        if found is None and logged:
            return _place(self.headings, name, lambda text: names.folded(without_logarithm(text)))
        return found

    def check_stands_for(self, column: int, name: str) -> None:
        """Sizes are not converted, and only their headings can show that they are in another unit."""
        heading = self.headings[column]
        _check_same_unit(heading, name)
        if names.folded(heading) != names.folded(name):
            self.request.note(f"{heading!r} was taken to be in the same unit as the model's {name!r}.")

    def texts(self, column: int) -> pl.Series:
        return self.block.grid.take(self.block.rows, column) if self.timed.any() else pl.Series([], dtype=pl.String)

    def labels(self, column: int) -> pl.Series:
        """As `texts`, but a label that was typed once stands for the rows under it too."""
        cells = without_dittos(self.texts(column).alias(""))
        if not len(cells) or not typed_once(cells):
            return cells
        self.request.note(f"Empty cells of {self.headings[column]} were filled from above.")
        return carried_on(cells)

    def values(self, column: int) -> Floats:
        if self.measured is not None:
            self.measured.append(self.headings[column])
        if not self.timed.any():
            return np.empty(0)
        values = values_of(Columns(self.block, self.request), [column])[0]
        self._use_decimal_points(column, values)
        return values

    def _use_decimal_points(self, column: int, numbers: Floats) -> None:
        """In a file's cells that were read with a decimal comma, so that they agree with the columns to be added."""
        if self.measured is None:
            return
        texts, read = self.cells[self.headings[column]], np.full(len(self.timed), np.nan)
        read[self.timed] = numbers
        pointed = texts.str.replace(",", ".", literal=True)
        is_same = pl.Series(pointed.cast(pl.Float64, strict=False).to_numpy() == read)
        self.cells = self.cells.with_columns(pointed.zip_with(is_same, texts))

    def times(self, unit: str | None, usual_format: str | None, keys: dict[str, pl.Series]) -> Floats:
        """In this unit or, if there is none, as they are written. `usual_format` settles what the table leaves open."""
        if not self.timed.any():
            return np.empty(0)
        request = self.request
        if usual_format in CLOCK_FORMATS and not request.time_format:
            request = replace(request, time_format=usual_format)
        times, _ = times_of(Columns(self.block, request), keys)
        self._use_decimal_points(self.block.time, times.values)
        if times.unit is None and usual_format in names.UNITS:
            request.note(
                f"The times state no unit, and were taken to be in {usual_format}, as the fitted ones were written. "
                f"If not, give {option('time_format')}."
            )
            times = times._replace(unit=usual_format)
        if times.form == "date":
            raise InputError(
                f"{self.block.heading} holds dates, and a model does not know from which date its times count. "
                "Give the time since the start of the fitted readings."
            )
        return times.values if unit is None else in_unit(times, unit, self.request)[0]


def listing_of(source: Any, request: Request) -> Listing:
    """`request.time` names the column by which the headings are found."""
    content = loaded(_frame_of(source) if isinstance(source, Mapping) else located(source), request)
    grid, header, time = _find_headings(grids_in(content, request), request)
    rows = header + 1 + np.flatnonzero(grid.filled[header + 1 :])
    if isinstance(grid.cells, TypedCells):
        cells = content if isinstance(content, pl.DataFrame) else pl.DataFrame(grid.cells.columns)
        rows = np.arange(1, cells.height + 1)
    else:
        cells = _as_text(grid, header, rows)
    headings, timed = grid.line(header), is_time(grid.kinds[rows, time])
    others = np.delete(np.arange(len(headings)), time)
    first = grid.text(rows[0], time) if rows.size else ""
    unit = first if names.is_unit(first) else ""  # in a row of units
    block = Block(grid, time, f"{headings[time]} {unit}".strip(), [header] if others.size else [], rows[timed], others)
    if timed.any() and others.size:
        check_last_line(block)
        check_for_overflow(Columns(block, request))
    measured = None if isinstance(grid.cells, TypedCells) else [headings[time]]
    return Listing(cells, timed, headings, block, request, measured)


def is_long(frame: Any, time: str) -> bool:
    """Whether a frame has labels, or a column of that name."""
    columns = from_frame(frame)
    return pl.String in columns.dtypes or _place(columns.columns, time, _time_stem) is not None


def _frame_of(columns: Mapping[Any, Any]) -> pl.DataFrame:
    """A lone value stands for every row."""
    lengths = {len(each) for each in columns.values() if np.ndim(each)}
    if len(lengths) > 1:
        raise InputError(f"its columns have {some(sorted(lengths))} entries. Give each one for every row.")
    count = max(lengths, default=1)
    return pl.DataFrame([_series_of(str(name), each, count) for name, each in columns.items()])


def _series_of(name: str, given: Any, count: int) -> pl.Series:
    if isinstance(given, pl.Series):
        return given.alias(name)
    values = given if np.ndim(given) else [given] * count
    return pl.Series(name, values.tolist() if hasattr(values, "tolist") else list(values), strict=False)


def _find_headings(grids: Sequence[Grid], request: Request) -> tuple[Grid, int, int]:
    """The sheet, the row of its headings, and the column of times."""
    wanted, found = str(request.time), []
    for grid in grids:
        filled = grid.filled[:_MOST_TITLE_ROWS]
        rows = [0] if isinstance(grid.cells, TypedCells) else np.flatnonzero(filled).tolist()
        places = {row: _place(grid.line(row), wanted, _time_stem) for row in rows}
        if headed := [row for row in rows if places[row] is not None]:
            row = max(headed, key=filled.__getitem__)  # a title may have the word too
            found.append((grid, row, places[row] or 0))
    if len(found) > 1:
        sheets = some(grid.sheet for grid, *_ in found)
        raise InputError(f"the sheets {sheets} all have a column {wanted!r}. Say which with {option('sheet')}.")
    if not found:
        grid = grids[0]
        refusal = unknown("column", wanted, grid.texts(int(grid.filled[:_MOST_TITLE_ROWS].argmax())))
        raise InputError(f"{refusal} Name the one that stands for it with {option(request.against.value)}.")
    return found[0]


def _time_stem(heading: str) -> str:
    """As a fit names its times. A lone d or h is more likely a diameter or a height than a unit."""
    return names.without_unit(heading) if names.tree_size(heading) else names.folded(without_time_unit(heading))


def _place(headings: list[str], name: str, stem: Callable[[str], str]) -> int | None:
    for same in (str.strip, names.folded, stem):
        found = [k for k, heading in enumerate(headings) if heading and same(heading) == same(name)]
        if len(found) > 1:
            raise InputError(f"two columns are called {name!r}. Rename one.")
        if found:
            _check_same_unit(headings[found[0]], name)
            return found[0]
    return None


def _check_same_unit(heading: str, name: str) -> None:
    units = [found[1].strip() for each in (heading, name) if (found := _BRACKETS.search(names.folded(each)))]
    if len(set(units)) > 1:
        raise InputError(f"the model is of {name!r}, and the table has {heading!r}. Convert it, and head it alike.")


def _as_text(grid: Grid, header: int, rows: np.ndarray) -> pl.DataFrame:
    """A frame needs a heading of its own for each column."""
    columns: dict[str, pl.Series] = {}
    for k, heading in enumerate(grid.line(header)):
        if heading or (grid.kinds[rows, k] != Kind.EMPTY).any():
            name = heading if heading and heading not in columns else f"{heading or 'column'} {k + 1}"
            columns[name] = grid.take(rows, k).alias("").replace("", None)
    return pl.DataFrame([cells.alias(name) for name, cells in columns.items()])
