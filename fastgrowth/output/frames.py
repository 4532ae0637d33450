"""Named columns as a polars or a pandas frame. pandas is imported only if the caller asks for its kind."""

from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np
import polars as pl

from ..reading.label_types import restored
from ..series.dataset import LabelTypes
from .text import encodable


def to_polars(columns: Mapping[str, np.ndarray]) -> pl.DataFrame:
    return pl.DataFrame(
        [
            _texts(name, column) if column.dtype == object else pl.Series(name, column)
            for name, column in columns.items()
        ]
    )


def _texts(name: str, column: np.ndarray) -> pl.Series:
    """Rows that have the same text, as many have a long message, share one copy of it."""
    places: dict[str, int] = {}
    chosen = [places.setdefault(text, len(places)) for text in column.tolist()]
    try:
        distinct = pl.Series(list(places), dtype=pl.String)
    except UnicodeEncodeError:
        distinct = pl.Series([text and encodable(text) for text in places], dtype=pl.String)
    return distinct.gather(np.array(chosen, np.uint32)).alias(name)


def by_position(table: pl.DataFrame) -> pl.DataFrame:
    """The table with numbers for headings, to work on. polars would take a heading like ^a.*$ for a pattern."""
    return pl.DataFrame([column.alias(str(k)) for k, column in enumerate(table)])


def each_changed(table: pl.DataFrame, change: Callable[[str, pl.Series], pl.Series]) -> pl.DataFrame:
    """`change` gets each heading apart from its column, for the reason that `by_position` gives."""
    return pl.DataFrame([change(column.name, column.alias("")).alias(column.name) for column in table])


def with_types(table: pl.DataFrame, types: LabelTypes) -> pl.DataFrame:
    """Labels in the types that they were read with, and null for every NaN among the figures."""
    labels = _by_heading(types, table.columns)
    return each_changed(table, lambda name, x: restored(x, labels[name]) if name in labels else _without_nan(x))


def _without_nan(column: pl.Series) -> pl.Series:
    return column.fill_nan(None) if column.dtype.is_float() else column


def in_plain_types(table: pl.DataFrame) -> pl.DataFrame:
    """For a format that has only numbers, truth values and text."""
    return each_changed(table, lambda _, column: column if _is_plain(column.dtype) else _as_text(column))


def _is_plain(dtype: pl.DataType) -> bool:
    return dtype.is_numeric() or dtype.is_nested() or dtype in (pl.String, pl.Boolean)


def _as_text(column: pl.Series) -> pl.Series:
    return column.dt.to_string() if column.dtype == pl.Duration else column.cast(pl.String)


def _by_heading(types: LabelTypes, headings: Container[str]) -> LabelTypes:
    """`led_by` has renamed any label that is called like a figure."""
    renamed = {name: f"{name}_group" for name in types if f"{name}_group" in headings and f"{name}_group" not in types}
    return {renamed.get(name, name): label_type for name, label_type in types.items()}


def to_pandas(columns: Mapping[str, np.ndarray], types: LabelTypes) -> Any:
    """The labels that `types` names are given those types. Among floats, NaN is pandas' own null."""
    pandas = imported_pandas()
    labels = {name: restored(_texts("", columns[name]), x) for name, x in _by_heading(types, columns).items()}
    return pandas.DataFrame(dict(columns) | {name: for_pandas(column, pandas) for name, column in labels.items()})


def imported_pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas() needs pandas. Install it, or use to_polars().") from None
    return pandas


def for_pandas(column: pl.Series, pandas: Any) -> Any:
    """polars' own conversion needs pyarrow, and makes floats of integers that have a null among them."""
    dtype = column.dtype
    if isinstance(dtype, pl.Categorical | pl.Enum):
        return pandas.Categorical(column.to_list(), dtype.categories.to_list() if isinstance(dtype, pl.Enum) else None)
    if isinstance(dtype, pl.Datetime) and dtype.time_zone:
        return pandas.DatetimeIndex(column.to_numpy(), tz="UTC").tz_convert(dtype.time_zone)
    if dtype in (pl.Date, pl.Int128, pl.UInt128):
        return np.array(column.to_list(), object)
    if column.has_nulls() and (dtype.is_integer() or dtype == pl.Boolean):
        return pandas.array(column.to_list(), "boolean" if dtype == pl.Boolean else str(dtype))
    return column.to_numpy()
