"""The cells of a frame. Its numbers stay numbers, and only those that are asked for as text become text."""

import itertools
from collections.abc import Iterable

import numpy as np
import polars as pl

SPACES = " \t\r\n\u00a0\u202f\u3000\ufeff\u200b"


class TypedCells:
    """Stands in for the series of text in which each column follows its heading, with the methods that a grid uses.

    Each call into polars has its cost, so neighbouring columns of one type are held end to end. `parts` has the
    headings, and then each such group.
    """

    def __init__(self, columns: list[pl.Series]) -> None:
        self.columns = columns
        self.width, self.height = len(columns), len(columns[0]) + 1
        unnamed = (column.alias("") for column in columns)  # polars would take a name like ^a.*$ for a pattern
        groups = (pl.concat(list(group), rechunk=False) for _, group in itertools.groupby(unnamed, lambda x: x.dtype))
        parts = [pl.Series([column.name for column in columns]), *groups]
        self.parts = [part if holds_numbers(part) else _trimmed(_text(part)) for part in parts]
        self._starts = np.cumsum([0, *map(len, self.parts)])

    def __getitem__(self, place: int) -> str:
        return self.gather(np.array([place]))[0]

    def gather(self, places: np.ndarray) -> pl.Series:
        columns, rows = np.divmod(places, self.height)
        held = np.where(rows == 0, columns, self.width + places - columns - 1)
        owners = np.searchsorted(self._starts, held, side="right") - 1
        used = np.flatnonzero(np.bincount(owners, minlength=1)).tolist() or [0]
        texts = [_text(self.parts[k][held[owners == k] - self._starts[k]]) for k in used]
        return texts[0] if len(used) == 1 else pl.concat(texts)[np.argsort(np.argsort(owners, kind="stable"))]

    def slice(self, start: int, length: int) -> pl.Series:
        """Within one column."""
        column, row = divmod(start, self.height)
        if not row:
            return pl.concat([self.parts[0].slice(column, 1), self.slice(start + 1, length - 1)])
        return _text(self._column(column).slice(row - 1, length))

    def clone(self) -> pl.Series:
        """All as text, for a dialect to edit."""
        return self.gather(np.arange(self.width * self.height))

    def numbers(self, rows: np.ndarray, columns: Iterable[int]) -> np.ndarray | None:
        """(columns, rows), if all these cells are held as the numbers that their text would give."""
        chosen = [self._column(k) for k in columns]
        # A float of 32 bits is read by its text, so that 0.1 stays 0.1.
        if not rows.all() or not all(column.dtype == pl.Float64 or column.dtype.is_integer() for column in chosen):
            return None
        values = np.empty((len(chosen), len(rows)))
        for own, column in zip(values, chosen, strict=True):
            column.cast(pl.Float64).to_numpy().take(rows - 1, out=own, mode="clip")
        values[np.isinf(values)] = np.nan
        return values

    def _column(self, column: int) -> pl.Series:
        start = self.width + column * (self.height - 1)
        owner = int(np.searchsorted(self._starts, start, side="right")) - 1
        return self.parts[owner].slice(start - int(self._starts[owner]), self.height - 1)


def holds_numbers(column: pl.Series) -> bool:
    return column.dtype.is_float() or column.dtype.is_integer()


def _trimmed(texts: pl.Series) -> pl.Series:
    """They are copied only if some are padded."""
    distinct = texts.filter(texts.ne_missing(texts.shift()))
    return texts if (distinct.str.strip_chars(SPACES) == distinct).all() else texts.str.strip_chars(SPACES)


def _text(column: pl.Series) -> pl.Series:
    """A float's text gives the same float back."""
    if column.dtype == pl.Duration:
        column = (column.dt.total_microseconds() / 1e6).cast(pl.Decimal(scale=6)).cast(pl.String) + "s"
    text = column.dt.to_string("%H:%M:%S%.f") if column.dtype == pl.Time else column.cast(pl.String)
    text = text.str.strip_suffix(".0") if column.dtype.is_float() else text
    return text.fill_null("") if text.has_nulls() else text
