"""A sheet of any kind of file, as a rectangle of text with a first opinion on each cell."""

import functools
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from .names import TIME_NAME, TIMED_SETTING
from .numerals import MISSING, NUMERAL
from .times import TIME_LIKE
from .typed import SPACES, TypedCells, holds_numbers


class Kind:
    """Plain numbers. To compare an array of bytes with an enum, NumPy would first make it eight times as large."""

    EMPTY = 0
    MISSING = 1  # NA, >2.5, OVRFLW and their kin: in the place of a number
    NUMBER = 2
    TIME = 3  # a clock time, a date, or a number with a unit of time
    TEXT = 4
    TIME_NAME = 5


Place = int | np.integer
Places = np.ndarray | Place

_MANY = 1_000_000  # cells, from which the streaming engine repays its start
_MANY_TEXTS = 50_000  # from which a first sieve does
_LONG_RUN = 1000  # neighbouring cells, from which a slice is faster than a gather
_LONGEST_HEADING = 60  # characters. A longer text that speaks of time is a remark.
_MORE_THAN_TEXT = f"(?i)^$|[^ -~]|{MISSING}|{NUMERAL}|{TIME_LIKE}|{TIME_NAME}"
_DATED = r"[0-9]:[0-9]{2}|[0-9][-/.][0-9]+[-/.][0-9]"  # "Time: 11:58" is a setting, and heads nothing


@dataclass(frozen=True)
class Grid:
    """`cells` has the text of every cell, and `kinds[row, column]` a first opinion on each."""

    cells: pl.Series | TypedCells
    kinds: np.ndarray
    steps: tuple[int, int]  # how far on in `cells` the next row is, and the next column
    sheet: str = ""
    separator: str | None = None  # None where the file knows its numbers from its text
    typed: frozenset[str] = frozenset()  # a workbook's cells of text that look like plain numbers, as 5.080 does
    unfinished_row: int = -1  # a last line that is short and has no line end
    turned: bool = False
    redrawn: bool = False  # its cells are not where the file has them
    measure: str = ""  # the one of several, named in the headings, that it was redrawn for
    left_out: int = 0  # how many numbers of the file's drawings found no place in it
    has_units: bool = False  # some of its numbers are written with their unit
    is_outline: bool = False  # a row for each element of an XML document, which only a dialect can read
    _found: dict[tuple[int, int], np.ndarray] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, cells: pl.Series, lengths: np.ndarray, **details: Any) -> Grid:
        """From rows of these lengths, laid end to end."""
        width = int(lengths.max(initial=0))
        if (lengths != width).any():
            filled = np.arange(width) < lengths[:, None]
            cells = cells.append(pl.Series([""])).gather(np.where(filled.ravel(), filled.cumsum() - 1, -1))
        cells = _trimmed(cells).rechunk()
        return cls(cells, _kinds(cells).reshape(len(lengths), width), (width, 1), **details)

    @classmethod
    def of_rows(cls, rows: list[list[str]], **details: Any) -> Grid:
        cells = pl.Series([cell for row in rows for cell in row], dtype=pl.String)
        return cls.of(cells, np.array([len(row) for row in rows]), **details)

    @classmethod
    def of_columns(cls, columns: list[pl.Series], may_be_padded: bool = True, **details: Any) -> Grid:
        cells, height = pl.concat(columns, rechunk=False), len(columns[0])
        cells = (_trimmed(cells) if may_be_padded else cells.fill_null("")).rechunk()
        return cls(cells, _kinds(cells).reshape(len(columns), height).T, (1, height), **details)

    @classmethod
    def of_typed(cls, cells: TypedCells) -> Grid:
        headings, *body = (_kinds_of_numbers(x) if holds_numbers(x) else _kinds_of_runs(x) for x in cells.parts)
        kinds = np.column_stack([headings, np.concatenate(body).reshape(cells.width, cells.height - 1)])
        return cls(cells, kinds.T, (1, cells.height))

    @classmethod
    def of_mixed(cls, numbers: pl.Series, texts: pl.Series, places: np.ndarray, **details: Any) -> Grid:
        """`places` is a rectangle that says where each cell is, among the texts of finite numbers and then the rest."""
        texts = _trimmed(texts)
        kinds = np.concatenate([np.full(len(numbers), Kind.NUMBER, np.int8), _kinds(texts)])
        cells = pl.concat([numbers, texts], rechunk=True).gather(places.ravel())
        return cls(cells, kinds[places], (places.shape[1], 1), **details)

    def redrawn_as(self, rows: list[list[str]], **details: Any) -> Grid:
        """Other rows, from the same sheet."""
        return Grid.of_rows(rows, sheet=self.sheet, separator=self.separator, typed=self.typed, redrawn=True, **details)

    def only(self, rows: np.ndarray) -> Grid:
        """Without the other rows."""
        cells = self.take(rows, np.arange(self.kinds.shape[1]))
        return replace(self, cells=cells, kinds=self.kinds[rows], steps=(1, len(rows)), redrawn=True, unfinished_row=-1)

    def emptied(self, rows: Places, columns: Places | None = None) -> Grid:
        """With nothing in these rows, or in these columns of them. The other cells keep their places."""
        rows = np.atleast_1d(rows)
        columns = np.arange(self.kinds.shape[1]) if columns is None else np.atleast_1d(columns)
        if not rows.size or not columns.size:
            return self
        kinds = self.kinds.copy()
        kinds[np.ix_(rows, columns)] = Kind.EMPTY
        places = np.add.outer(rows * self.steps[0], columns * self.steps[1]).ravel()
        return replace(self, cells=self.cells.clone().scatter(np.sort(places), ""), kinds=kinds)

    def edited(self, texts: dict[tuple[int, int], str]) -> Grid:
        """With other text at these pairs of row and column."""
        if not texts:
            return self
        places, kinds, cells = np.array(list(texts)), self.kinds.copy(), pl.Series(list(texts.values()))
        kinds[tuple(places.T)] = _kinds(cells)
        return replace(self, cells=self.cells.clone().scatter(places @ self.steps, cells), kinds=kinds)

    @functools.cached_property
    def across(self) -> Grid:
        """With rows and columns exchanged, so that one search serves for time down and time across."""
        return replace(self, kinds=self.kinds.T, steps=self.steps[::-1], turned=not self.turned)

    @property
    def as_saved(self) -> Grid:
        return self.across if self.turned else self

    @functools.cached_property
    def filled(self) -> np.ndarray:
        """How many cells of each row are not empty."""
        return np.count_nonzero(self.kinds, axis=1)

    @functools.cached_property
    def numbers(self) -> int:
        """How many of its cells are numbers."""
        return int(np.count_nonzero(self.kinds == Kind.NUMBER))

    def rows_matching(self, pattern: str, column: int = 0) -> list[int]:
        """Where a column's text starts with a match, in any case."""
        if column >= self.kinds.shape[1]:
            return []
        cells = self.take(np.arange(len(self.kinds)), column)
        return np.flatnonzero(cells.str.contains(f"(?i)^(?:{pattern})").to_numpy()).tolist()

    def rows_of(self, kind: int, column: int) -> np.ndarray:
        """Where a column has cells of one kind. It is remembered, since many tables may share the column."""
        if (column, kind) not in self._found:
            self._found[column, kind] = np.flatnonzero(self.kinds[:, column] == kind)
        return self._found[column, kind]

    def take(self, rows: Places, columns: Places) -> pl.Series:
        """The cells of each column in turn."""
        rows, columns, (down, along) = np.atleast_1d(rows), np.atleast_1d(columns), self.steps
        if down == len(columns) == 1 and len(rows) > _LONG_RUN and (np.diff(rows) == 1).all():
            return self.cells.slice(int(columns[0] * along + rows[0]), len(rows))
        return self._gather(np.add.outer(columns * along, rows * down).ravel())

    def at(self, places: np.ndarray) -> pl.Series:
        """The cells at these pairs of row and column."""
        return self._gather(places @ self.steps)

    def _gather(self, places: np.ndarray) -> pl.Series:
        """Indexing a series spares the query that its `gather` plans."""
        return self.cells.gather(places) if isinstance(self.cells, TypedCells) else self.cells[places.astype(np.uint32)]

    def held_as_numbers(self, rows: np.ndarray, columns: list[int]) -> np.ndarray | None:
        """(columns, rows), if these cells are a frame's numbers, and so need no parsing."""
        if not isinstance(self.cells, TypedCells) or self.has_units:
            return None
        if not self.turned:
            return self.cells.numbers(rows, columns)
        values = self.cells.numbers(np.array(columns), rows.tolist())
        return None if values is None else np.ascontiguousarray(values.T)

    def text(self, row: Place, column: Place) -> str:
        return self.cells[int(row * self.steps[0] + column * self.steps[1])]

    def texts(self, row: int) -> list[str]:
        """A row's cells that are not empty."""
        return self.take(row, np.flatnonzero(self.kinds[row])).to_list()

    def line(self, row: Place) -> list[str]:
        """All of a row's cells."""
        return self.take(row, np.arange(self.kinds.shape[1])).to_list()

    def place(self, row: int, column: int) -> str:
        row, column = (column, row) if self.turned else (row, column)
        sheet = f"sheet {self.sheet}, " if self.sheet else ""
        table = " of the rearranged table" if self.redrawn else ""
        return f"{sheet}row {row + 1}, column {column + 1}{table}"


def is_time(kinds: np.ndarray) -> np.ndarray:
    """Which cells could be times."""
    return (kinds == Kind.NUMBER) | (kinds == Kind.TIME)


def carried_on(cells: pl.Series) -> pl.Series:
    """Each empty cell with the text of the last filled one before it."""
    return cells.replace("", None).forward_fill().fill_null("")


def _trimmed(cells: pl.Series) -> pl.Series:
    return _in_parts(cells, pl.first().fill_null("").str.strip_chars(SPACES))


def _in_parts(cells: pl.Series, change: pl.Expr) -> pl.Series:
    """The streaming engine uses every core, but takes a while to start."""
    return (
        cells.to_frame().lazy().select(change).collect(engine="streaming" if len(cells) > _MANY else "auto").to_series()
    )


def _kinds_of_numbers(cells: pl.Series) -> np.ndarray:
    kinds = np.where(cells.is_finite().fill_null(False).to_numpy(), np.int8(Kind.NUMBER), np.int8(Kind.MISSING))
    kinds[cells.is_null().to_numpy()] = Kind.EMPTY
    return kinds


def _kinds_of_runs(cells: pl.Series) -> np.ndarray:
    """A long table has each label on many rows in turn."""
    starts = cells.ne_missing(cells.shift())
    return np.repeat(_kinds(cells.filter(starts)), np.diff(np.flatnonzero(starts.to_numpy()), append=len(cells)))


def _kinds(cells: pl.Series) -> np.ndarray:
    """Each step is slower than the last, and is left fewer cells."""
    kinds = np.full(len(cells), Kind.NUMBER, np.int8)
    unsettled = _in_parts(cells, ~pl.first().cast(pl.Float64, strict=False).is_finite().fill_null(False))
    places, texts = np.flatnonzero(unsettled.to_numpy()), cells.filter(unsettled)
    if len(texts) > _MANY_TEXTS:
        kinds[places] = Kind.TEXT
        unsettled = _in_parts(texts, pl.first().str.contains(_MORE_THAN_TEXT))
        places, texts = places[unsettled.to_numpy()], texts.filter(unsettled)
    if len(distinct := texts.unique()):
        kinds[places] = texts.replace_strict(distinct, _in_parts(distinct, _kind_of_text())).to_numpy()
    return kinds


@functools.cache
def _kind_of_text() -> pl.Expr:
    text = pl.first().str.normalize("NFKC").str.to_lowercase()
    is_setting = text.str.contains(_DATED) | text.str.contains(TIMED_SETTING)
    heads_times = text.str.contains(TIME_NAME) & (text.str.len_chars() < _LONGEST_HEADING) & ~is_setting
    return (
        pl.when(text == "").then(Kind.EMPTY)
        .when(text.str.contains(MISSING)).then(Kind.MISSING)
        .when(text.str.contains(NUMERAL)).then(Kind.NUMBER)
        .when(text.str.contains(TIME_LIKE)).then(Kind.TIME)
        .when(heads_times).then(Kind.TIME_NAME)
        .otherwise(Kind.TEXT)
        .cast(pl.Int8)
    )  # fmt: skip
