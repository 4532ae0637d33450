"""A sheet of any kind of file, as a rectangle of text with a first opinion on each cell."""

from __future__ import annotations

import enum
import functools
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from .names import TIME_NAME
from .numerals import MISSING, NUMERAL
from .times import TIME_LIKE


class Kind(enum.IntEnum):
    EMPTY = 0
    MISSING = enum.auto()  # NA, OVRFLW and their kin
    NUMBER = enum.auto()
    TIME = enum.auto()  # a clock time, a date, or a number with a unit of time
    TEXT = enum.auto()
    TIME_NAME = enum.auto()


Place = int | np.integer
Places = np.ndarray | Place


@dataclass(frozen=True)
class Grid:
    cells: pl.Series  # row by row
    kinds: np.ndarray
    sheet: str = ""
    separator: str | None = None  # None where the file knows its numbers from its text
    unfinished_row: int = -1  # a last line that is short and has no line end
    turned: bool = False

    @classmethod
    def of(cls, cells: pl.Series, lengths: np.ndarray, **details: object) -> Grid:
        """From rows of these lengths, laid end to end."""
        width = int(lengths.max(initial=0))
        if (lengths != width).any():
            filled = np.arange(width) < lengths[:, None]
            cells = cells.append(pl.Series([""])).gather(np.where(filled.ravel(), filled.cumsum() - 1, -1))
        cells = cells.fill_null("").str.strip_chars(" \t\r\n\u00a0\u202f\u3000\ufeff\u200b").rechunk()
        return cls(cells, _kinds(cells).reshape(len(lengths), width), **details)  # type: ignore[arg-type]

    @functools.cached_property
    def across(self) -> Grid:
        """With rows and columns exchanged, so that one search serves for time down and time across."""
        return replace(self, kinds=self.kinds.T, turned=not self.turned)

    @functools.cached_property
    def filled(self) -> np.ndarray:
        """How many cells of each row are not empty."""
        return np.count_nonzero(self.kinds, axis=1)

    def take(self, rows: Places, columns: Places) -> pl.Series:
        """The cells of each column in turn."""
        height, width = self.kinds.shape
        down, along = (1, height) if self.turned else (width, 1)
        return self.cells.gather(np.add.outer(np.atleast_1d(columns) * along, np.atleast_1d(rows) * down).ravel())

    def text(self, row: Place, column: Place) -> str:
        height, width = self.kinds.shape
        return self.cells[int(column * height + row if self.turned else row * width + column)]

    def texts(self, row: int) -> list[str]:
        """A row's cells that are not empty."""
        return self.take(row, np.flatnonzero(self.kinds[row])).to_list()

    def place(self, row: int, column: int) -> str:
        row, column = (column, row) if self.turned else (row, column)
        return f"{f'sheet {self.sheet}, ' if self.sheet else ''}row {row + 1}, column {column + 1}"


def _kinds(cells: pl.Series) -> np.ndarray:
    kinds = np.full(len(cells), Kind.NUMBER, np.int8)
    others = cells.cast(pl.Float64, strict=False).fill_nan(None).is_null()
    runs = cells.filter(others).rle().struct.unnest()  # a long table repeats each id many times
    text = pl.col("value").str.normalize("NFKC").str.to_lowercase()
    kind = (
        pl.when(text == "").then(int(Kind.EMPTY))
        .when(text.str.contains(NUMERAL)).then(int(Kind.NUMBER))
        .when(text.str.contains(MISSING)).then(int(Kind.MISSING))
        .when(text.str.contains(TIME_LIKE)).then(int(Kind.TIME))
        .when(text.str.contains(TIME_NAME) & (text.str.len_chars() < 60)).then(int(Kind.TIME_NAME))
        .otherwise(int(Kind.TEXT))
    )  # fmt: skip
    kinds[others.to_numpy()] = np.repeat(runs.select(kind.cast(pl.Int8)).to_series().to_numpy(), runs["len"].to_numpy())
    return kinds
