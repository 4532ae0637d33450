"""`fastgrowth.read`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from ..errors import InputError, unknown
from ..fitting.dataset import Dataset
from .assemble import Long, assemble
from .frames import from_frame, is_frame


def read(
    source: Any, *, time: str, value: str | Sequence[str], by: str | Sequence[str] = (), species: str | None = None
) -> Dataset:
    """Series from a long CSV file or frame: `time` and `value` name columns, and `by` those that tell series apart."""
    if is_frame(source):
        frame = from_frame(source)
    elif Path(source).is_file():
        frame = pl.read_csv(source, infer_schema=False, null_values=["NA", ""])
    else:
        raise InputError(f"there is no file {str(source)!r}. Check the path.")
    keys, values = ([names] if isinstance(names, str) else list(names) for names in (by, value))
    for name in (time, *values, *keys, *filter(None, [species])):
        if name not in frame.columns:
            raise unknown("column", name, frame.columns)
    try:
        t, *y = (frame[name].cast(pl.Float64).to_numpy() for name in (time, *values))
    except pl.exceptions.InvalidOperationError:
        raise InputError(f"columns {time!r} and {value!r} must hold numbers.") from None
    texts = {name: frame[name].cast(pl.String) for name in keys}
    labels = frame[species].cast(pl.String) if species else None
    return assemble(Long(t, dict(zip(values, y, strict=True)), texts, time, species=labels))
