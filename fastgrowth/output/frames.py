"""Named columns as a polars or a pandas frame. pandas is imported only if the caller asks for its kind."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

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


def to_pandas(columns: Mapping[str, np.ndarray]) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas() needs pandas. Install it, or use to_polars().") from None
    return pandas.DataFrame(dict(columns))
