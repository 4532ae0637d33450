"""A pandas or a polars frame, as a grid. pandas is never imported."""

from collections import Counter
from typing import Any

import numpy as np
import polars as pl

from ...errors import InputError
from ..cells.grid import Grid
from ..cells.typed import TypedCells


def is_frame(source: Any) -> bool:
    return isinstance(source, pl.DataFrame | pl.LazyFrame) or (hasattr(source, "iloc") and hasattr(source, "columns"))


def from_frame(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().collect()
    frame = _with_index(frame)
    names = ["/".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        raise InputError(f"the frame has two columns named {Counter(names).most_common(1)[0][0]!r}. Rename one.")
    return pl.DataFrame([_from_pandas(name, column) for name, (_, column) in zip(names, frame.items(), strict=True)])


def frame_grid(frame: pl.DataFrame) -> Grid:
    columns = [column for column in frame if not _is_opaque(column)]
    if not columns:
        raise InputError("it has no columns of numbers or text.")
    return Grid.of_typed(TypedCells(columns))


def _is_opaque(column: pl.Series) -> bool:
    return column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary)


def _with_index(frame: Any) -> Any:
    """The index as columns, unless it only numbers the rows or repeats a column."""
    if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        return frame.reset_index(named)
    if frame.index.names != [None] or frame.index.dtype.kind in "iu":
        return frame
    name = "time" if frame.index.dtype.kind in "Mmf" else "id"
    taken = any(str(column).lower() == name for column in frame.columns)
    return frame if taken else frame.rename_axis(name).reset_index()


def _from_pandas(name: str, column: Any) -> pl.Series:
    """By way of NumPy, since polars' own conversion needs pyarrow."""
    kind = column.dtype.kind
    if isinstance(column.dtype, np.dtype) and kind in "fiu":
        return pl.Series(name, column.to_numpy())
    missing = column.isna().to_numpy()
    if kind == "f":
        return pl.Series(name, column.to_numpy(dtype=getattr(column.dtype, "numpy_dtype", None), na_value=np.nan))
    if kind in "iu":
        whole = column.to_numpy(dtype=np.int64 if kind == "i" else np.uint64, na_value=0)
        return pl.Series(name, whole).scatter(np.flatnonzero(missing), None)
    if kind in "Mm":
        naive = column.dt.tz_convert(None) if getattr(column.dtype, "tz", None) else column
        return pl.Series(name, naive.to_numpy(dtype="datetime64[us]" if kind == "M" else "timedelta64[us]"))
    return pl.Series(
        name, [None if gone else str(x) for x, gone in zip(column.tolist(), missing, strict=True)], pl.String
    )
