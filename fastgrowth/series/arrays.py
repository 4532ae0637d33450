"""From the arrays and lists that a caller gives to a `Dataset`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError
from .dataset import Dataset, replaced
from .rows import Rows, as_floats

_COPY_UP_TO = 1 << 21  # bytes. A caller may reuse a small array for the next call; a large one is not worth doubling.

Shape = tuple[int, ...]


def gather(t: Any, y: Any, species: int) -> tuple[Dataset, bool]:
    """The data of a call, and whether it is one series."""
    if not isinstance(t, Dataset):
        if y is None:
            raise InputError("y is missing. Give times and readings, or what fg.read returns for a file or a frame.")
        return from_arrays(t, y, species)
    if y is not None:
        raise InputError("y was given beside a Dataset, which already holds the readings. Leave y out.")
    if max(len(t.species), 1) != species:
        cure = "Read it with species= or a list of value columns" if species > 1 else "Read one value column"
        raise InputError(f"the model has {species} species but the data has {max(len(t.species), 1)}. {cure}.")
    return t, False


def numbers(name: str, given: Any) -> np.ndarray:
    """An array of real numbers, in whatever type they came."""
    try:
        array = given if isinstance(given, np.ma.MaskedArray) else np.asarray(given)
        if array.dtype.kind == "O":
            array = np.where(_is_missing(array), np.nan, array).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers, with NaN for a missing one ({error}).") from None
    if array.dtype.kind not in "fiub":
        cure = "Convert them to numbers" if array.dtype.kind == "c" else "Convert them, or let fg.read do it"
        raise InputError(f"{name} must be real numbers, not {array.dtype}. {cure}.")
    return array.copy() if array.nbytes <= _COPY_UP_TO else array


_is_missing = np.vectorize(lambda x: x is None or type(x).__name__ == "NAType", otypes=[bool])


def is_nested(given: Any, depth: int = 1) -> bool:
    """Whether this is a list of things that each have `depth` axes."""
    listed = isinstance(given, list | tuple | Rows) or getattr(given, "dtype", None) == np.dtype(object)
    return listed and len(given) > 0 and any(_axes(item) >= depth for item in _leading(given))


def _leading(given: Any) -> Iterator[Any]:
    """Items up to the first that is not empty, since an empty list does not show how many axes it was meant to have."""
    for item in given:
        yield item
        if not hasattr(item, "__len__") or len(item):
            return


def _axes(item: Any) -> int:
    if not isinstance(item, list | tuple):
        return np.ndim(item)
    return 1 + _axes(item[0]) if len(item) else 1


def _reading_shape(species: int) -> Shape:
    """The shape of what is read at one time."""
    return () if species == 1 else (species,)


def _is_list_of_rows(given: Any, reading: Shape) -> bool:
    return getattr(given, "ndim", 1) == 1 and is_nested(given, 1 + len(reading))


def _is_row_or_rectangle(values: np.ndarray, reading: Shape) -> bool:
    leading = values.ndim - len(reading)
    return leading in (1, 2) and values.shape[leading:] == reading


def _allowed_shapes(reading: Shape) -> str:
    shapes = f"(n, {reading[0]}), (m, n, {reading[0]})" if reading else "(n,), (m, n)"
    return f"{shapes} or a list of series"


def from_arrays(t: Any, y: Any, species: int) -> tuple[Dataset, bool]:
    """The dataset, and whether it was given as one series."""
    reading, ids, single = _reading_shape(species), None, False
    if species == 1 and hasattr(y, "iloc") and y.ndim == 2:
        y, ids = _from_pandas_frame(t, y)
    if isinstance(y, Rows):
        readings = y
    elif _is_list_of_rows(y, reading):
        readings = _from_list(y, reading)
    else:
        values = numbers("y", y)
        if not _is_row_or_rectangle(values, reading):
            raise InputError(f"y has shape {values.shape}, but for this model it must be {_allowed_shapes(reading)}.")
        single = values.ndim == 1 + len(reading)
        readings = Rows(values[None], 1) if single else Rows(values, len(values))
    return Dataset(aligned_with(readings, "t", t), readings, ids=ids), single


def _from_pandas_frame(t: Any, frame: Any) -> tuple[Any, np.ndarray | None]:
    """The frame with a series in each row, and the series' names if its index can serve for them."""
    if frame.index.equals(t) and not frame.columns.equals(t):
        frame = frame.T
    if frame.index.is_unique and frame.index.nlevels == 1:
        return frame, frame.index.astype(str).to_numpy(object)
    return frame, None


def _joined_at_once(given: Any, reading: Shape) -> Rows | None:
    """A list of plain arrays, joined with no Python for each. None for any other list."""
    if not set(map(type, given)) <= {np.ndarray, list, tuple}:
        return None
    try:
        rows = Rows.join(given, np.float64)
    except TypeError, ValueError:
        return None
    return rows if rows.values.shape[1:] == reading else None


def _from_list(y: Any, reading: Shape) -> Rows:
    if (joined := _joined_at_once(y, reading)) is not None:
        return joined
    rows = [as_floats(numbers("y", row)) for row in y]
    for i, row in enumerate(rows):
        if row.ndim == 0 or (len(row) and row.shape[1:] != reading):
            raise InputError(f"y[{i}] has shape {row.shape}, but y must be {_allowed_shapes(reading)}.")
    readings = Rows.join(rows)
    readings.values = readings.values.reshape(-1, *reading)
    return readings


def aligned_with(y: Rows, name: str, given: Any, reading: Shape = ()) -> Rows:
    """Numbers that go with the readings point by point: one row for all series, or one for each."""
    rows = given if isinstance(given, Rows) else _as_rows(name, given, reading, y.count)
    if rows.count != y.count:
        raise InputError(f"{name} has {rows.count} series but y has {y.count}. Give one row for all, or one for each.")
    if rows.edges is None and y.edges is None and rows.values.shape[1] == y.values.shape[1]:
        return rows
    for i in np.flatnonzero(rows.lengths != y.lengths):
        across = " Series go along the first axis: transpose y." if rows.lengths[i] == y.count else ""
        where = f"series {i} of y" if y.count > 1 else "y"
        raise InputError(f"{name} has {rows.lengths[i]} points but {where} has {y.lengths[i]}.{across}")
    return rows


def _as_rows(name: str, given: Any, reading: Shape, count: int) -> Rows:
    if _is_list_of_rows(given, reading):
        if (joined := _joined_at_once(given, reading)) is not None:
            return joined
        rows = Rows.join([np.atleast_1d(as_floats(numbers(name, row))) for row in given])
        if rows.values.shape[1:] != reading:
            raise InputError(f"each series of {name} must have the shape of its y, not {np.shape(given[0])}.")
        return rows
    values = numbers(name, given)
    if not _is_row_or_rectangle(values, reading):
        raise InputError(f"{name} has shape {values.shape}. Give one row for all series, or one for each.")
    return Rows(values[None], count) if values.ndim == 1 + len(reading) else Rows(values, len(values))


def with_sigma(data: Dataset, sigma: Any, species: int) -> Dataset:
    """The dataset with the caller's `sigma` in place of any it was read with."""
    if np.isscalar(sigma) or getattr(sigma, "ndim", 1) == 0:
        value = np.float64(numbers("sigma", sigma))
        shape = data.y.values.shape if data.y.edges is not None else (1, *data.y.values.shape[1:])
        rows = Rows(np.broadcast_to(value, shape), len(data), data.y.edges)
    else:
        rows = aligned_with(data.y, "sigma", sigma, _reading_shape(species))
    if (rows.values <= 0).any():
        raise InputError("sigma must be above 0. Make it NaN to leave a reading out.")
    return replaced(data, sigma=rows)
