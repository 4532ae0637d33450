"""To and from pandas and polars frames. pandas is never imported unless the caller asks for a pandas frame."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from ..errors import InputError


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


def is_frame(source: Any) -> bool:
    return isinstance(source, pl.DataFrame | pl.LazyFrame) or (hasattr(source, "iloc") and hasattr(source, "columns"))


def from_frame(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().collect()
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    names = [str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        raise InputError(f"the frame has two columns named {max(names, key=names.count)!r}. Rename one.")
    return pl.DataFrame([_from_pandas(name, frame.iloc[:, k]) for k, name in enumerate(names)])


def _from_pandas(name: str, column: Any) -> pl.Series:
    """By way of NumPy, since polars' own conversion needs pyarrow."""
    kind, missing = column.dtype.kind, column.isna().to_numpy()
    if kind == "f":
        return pl.Series(name, column.to_numpy(dtype=getattr(column.dtype, "numpy_dtype", None), na_value=np.nan))
    if kind in "iu":
        return pl.Series(name, column.fillna(0).to_numpy(dtype=np.int64)).scatter(np.flatnonzero(missing), None)
    if kind in "Mm":
        naive = column.dt.tz_convert(None) if getattr(column.dtype, "tz", None) else column
        return pl.Series(name, naive.to_numpy(dtype="datetime64[us]" if kind == "M" else "timedelta64[us]"))
    return pl.Series(
        name, [None if gone else str(x) for x, gone in zip(column.tolist(), missing, strict=True)], pl.String
    )
