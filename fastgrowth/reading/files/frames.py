"""A frame of pandas, polars or Arrow, as a grid. Only polars is ever imported."""

import datetime
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from ...errors import InputError
from ...series.dataset import TEXT, LabelTypes
from ..cells.grid import Grid
from ..cells.typed import TypedCells
from ..label_types import described, type_of

_PYTHON_TYPES = {bool: pl.Boolean, int: pl.Int64, float: pl.Float64, datetime.date: pl.Date, datetime.time: pl.Time}


def is_frame(source: Any) -> bool:
    return isinstance(source, pl.DataFrame | pl.LazyFrame) or is_pandas(source) or _is_arrow(source)


def is_dask(source: Any) -> bool:
    return hasattr(type(source), "__dask_graph__")


def is_pandas(source: Any) -> bool:
    return all(hasattr(type(source), name) for name in ("iloc", "columns", "index", "items")) and not is_dask(source)


def _is_arrow(source: Any) -> bool:
    """A table, or a stream of its batches. A lone column has no schema."""
    return hasattr(type(source), "__arrow_c_stream__") and hasattr(type(source), "schema")


def from_frame(frame: Any) -> pl.DataFrame:
    if is_pandas(frame):
        return _of_pandas(frame)
    try:
        return frame.collect() if isinstance(frame, pl.LazyFrame) else pl.DataFrame(frame)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"polars could not make a table of it: {error}") from error


def _of_pandas(frame: Any) -> pl.DataFrame:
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


def stated_types(grids: list[Grid], names: Iterable[str] | None = None) -> LabelTypes:
    """Those of a frame's columns, or of the ones named, by their names in small letters. Other files state none."""
    cells = grids[0].cells if grids else None
    if not isinstance(cells, TypedCells):
        return {}
    columns = {column.name.strip().casefold(): column for column in cells.columns}
    wanted = columns if names is None else map(str.casefold, names)
    return {name: type_of(columns[name]) if name in columns else TEXT for name in wanted}


def with_pandas_types(types: LabelTypes, source: Any) -> LabelTypes:
    """`from_frame` has made text of some of a pandas frame's types, and has dropped time zones."""
    if not is_pandas(source):
        return types
    columns = {str(name).strip().casefold(): column for name, column in _with_index(source).items()}
    lost = {name: _lost_type(columns[name]) for name in types if name in columns}
    return {name: described(lost[name], x[2]) if lost.get(name) else x for name, x in types.items()}


def _lost_type(column: Any) -> Any:
    if column.dtype.name == "category":
        categories = column.cat.categories.to_series()
        held = _lost_type(categories) or _from_pandas("", categories).dtype
        return pl.Categorical() if held == pl.String else held
    if column.dtype.kind in "Mm" and hasattr(column.array, "unit"):
        zone = getattr(column.dtype, "tz", None)
        zone = zone and getattr(zone, "key", "UTC")  # polars knows zones by name, and a bare offset has none
        unit: Any = "ms" if column.array.unit == "s" else column.array.unit
        return pl.Duration(unit) if column.dtype.kind == "m" else pl.Datetime(unit, zone)
    if column.dtype.kind in "iu":
        return pl.Series(np.empty(0, getattr(column.dtype, "numpy_dtype", column.dtype))).dtype
    if column.dtype.kind == "f" or column.dtype.name in ("str", "string"):
        return None
    kinds = set(map(type, column.dropna().tolist()))
    return _PYTHON_TYPES.get(kinds.pop()) if len(kinds) == 1 else None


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
