"""Named columns as a polars or a pandas frame. pandas is imported only if the caller asks for its kind."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl


def to_polars(columns: Mapping[str, np.ndarray]) -> pl.DataFrame:
    return pl.DataFrame(
        [
            pl.Series(name, column.tolist(), pl.String) if column.dtype == object else pl.Series(name, column)
            for name, column in columns.items()
        ]
    )


def to_pandas(columns: Mapping[str, np.ndarray]) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas() needs pandas. Install it, or use to_polars().") from None
    return pandas.DataFrame(dict(columns))
