"""A caller's own table, with columns added after its own."""

from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from .frames import each_changed, for_pandas, imported_pandas, to_polars


def renamed(added: Mapping[str, np.ndarray], headings: Sequence[Any]) -> dict[str, np.ndarray]:
    """If the table has any of these columns, as an earlier prediction does, all get a number."""
    taken, number, names = {str(each).casefold() for each in headings}, 1, list(added)
    while not taken.isdisjoint(names):
        number += 1
        names = [f"{name}_{number}" for name in added]
    return dict(zip(names, added.values(), strict=True))


def extended(cells: pl.DataFrame, added: Mapping[str, np.ndarray], typed: bool) -> pl.DataFrame:
    columns = to_polars(renamed(added, cells.columns))
    return cells.hstack(columns.fill_nan(None) if typed else columns)


def with_numbers(cells: pl.DataFrame, measured: Container[str]) -> pl.DataFrame:
    """A file's text, with numbers for each column that they spell the same. In one that is `measured`, as times and
    readings are, 1.10 is 1.1 and NA is a gap."""
    return each_changed(cells, lambda name, texts: _as_numbers(texts, name in measured))


def _as_numbers(texts: pl.Series, is_measured: bool) -> pl.Series:
    whole, real = texts.cast(pl.Int64, strict=False), texts.cast(pl.Float64, strict=False)
    if is_measured:
        return real if (real.is_not_null() | texts.is_null() | (texts == "NA")).all() else texts
    for numbers in (whole, real):
        if numbers.cast(pl.String).str.strip_suffix(".0").eq_missing(texts).all() and numbers.is_finite().all():
            return numbers
    return texts


def as_pandas(table: pl.DataFrame) -> Any:
    pandas = imported_pandas()
    return pandas.DataFrame({column.name: for_pandas(column, pandas) for column in table})
