"""Labels are held as text. This records the type that each column of them had, and gives it back."""

import contextlib
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from ..series.dataset import TEXT, LabelType, LabelTypes
from .cells.typed import SPACES

_ARGUMENTS = {
    "Datetime": ("time_unit", "time_zone"),
    "Duration": ("time_unit",),
    "Decimal": ("precision", "scale"),
    "Enum": ("categories",),
}
_TEXTS = (pl.String, pl.Categorical, pl.Enum)
_WHOLE = r"^(?:0|-?[1-9][0-9]*)$"  # 007 is a name
_DATE = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$"
_FRACTION = r"^-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][+-][0-9]+)?$"  # and so is 2E1, a well of plate 2


def described(dtype: Any, spellings: Mapping[str, str] | None = None) -> LabelType:
    kind = dtype.base_type().__name__
    arguments = [getattr(dtype, name) for name in _ARGUMENTS.get(kind, ())]
    return kind, tuple(x.to_list() if isinstance(x, pl.Series) else x for x in arguments), dict(spellings or {})


def _dtype(label_type: LabelType) -> Any:
    kind, arguments, _ = label_type
    return getattr(pl, kind)(*arguments)


def type_of(column: pl.Series) -> LabelType:
    """Reading trims text, and takes an empty label for none. So the spellings of such labels are kept."""
    if column.dtype not in _TEXTS:
        return described(column.dtype)
    column = column.alias("")  # polars would take a name like ^a.*$ for a pattern
    texts = column.filter(column.ne_missing(column.shift())).cast(pl.String)
    odd = texts.filter((texts.str.strip_chars(SPACES) != texts) | (texts == "")).unique(maintain_order=True)
    return described(column.dtype, {text.strip(SPACES): text for text in odd})


def in_common(sources: Sequence[LabelTypes]) -> LabelTypes:
    """For each name, a type that holds the labels of every source. Beside a text file, only text is sure to."""
    found: dict[str, list[LabelType]] = {}
    for types in sources:
        for name, label_type in types.items():
            found.setdefault(name, []).append(label_type)
    widest = {name: _widest(each) for name, each in found.items()}
    return widest if all(sources) else {name: x for name, x in widest.items() if x[0] == "String"}


def _widest(types: list[LabelType]) -> LabelType:
    dtypes = list(dict.fromkeys(map(_dtype, types)))
    spellings = {label: text for *_, own in types for label, text in own.items()}
    if all(dtype.is_integer() for dtype in dtypes) or all(dtype.is_float() for dtype in dtypes):
        dtypes = [pl.concat([pl.DataFrame(schema={"x": each}) for each in dtypes], how="vertical_relaxed").dtypes[0]]
    return described(dtypes[0] if len(dtypes) == 1 else pl.String, spellings)


def settled(columns: Mapping[str, np.ndarray], known: LabelTypes) -> LabelTypes:
    """The type of each column. `known` has those that their source stated, by their names in small letters."""
    return {name: known.get(name.casefold()) or inferred(labels) for name, labels in columns.items()}


def inferred(labels: np.ndarray, dates: bool = False) -> LabelType:
    """What a reader of CSV would make of this text, unless that would change a label or make two into one.

    Such readers leave dates as text. Those of partitions do not, and ask for `dates`.
    """
    first = next(filter(None, labels), "")
    if not first.removeprefix("-")[:1].isdigit() and first.lower() not in ("true", "false"):
        return TEXT
    texts = pl.Series(labels.tolist(), dtype=pl.String).unique()
    texts = texts.filter(texts != "")
    if texts.str.contains(_WHOLE).all():
        wide_enough = (dtype for dtype in (pl.Int64, pl.UInt64) if not texts.cast(dtype, strict=False).has_nulls())
        return described(next(wide_enough, pl.String))
    if texts.str.contains(_FRACTION).all():
        is_exact = all(Decimal(text) == Decimal(repr(float(text))) for text in texts)
        return described(pl.Float64) if is_exact and texts.cast(pl.Float64).n_unique() == len(texts) else TEXT
    if dates and texts.str.contains(_DATE).all():
        return described(pl.Date)
    words = texts.str.to_lowercase()
    return described(pl.Boolean) if words.is_in(["true", "false"]).all() and words.is_unique().all() else TEXT


def restored(labels: pl.Series, label_type: LabelType) -> pl.Series:
    """The labels in their type, with null for an empty one. They stay text if that type cannot hold them all."""
    dtype, spellings = _dtype(label_type), label_type[2]
    texts = labels.alias("").replace({"": None} | spellings)
    with contextlib.suppress(pl.exceptions.InvalidOperationError, pl.exceptions.ComputeError):
        values = _parsed(texts, dtype)
        if values.n_unique() == texts.n_unique():
            return values.alias(labels.name)
    return texts.alias(labels.name)


def _parsed(texts: pl.Series, dtype: Any) -> pl.Series:
    """The reverse of `_text` in cells/typed.py."""
    if dtype == pl.Boolean:
        return texts.str.to_lowercase().replace_strict({"true": True, "false": False}, return_dtype=dtype)
    if dtype == pl.Date:
        return texts.str.to_date("%Y-%m-%d")
    if dtype == pl.Time:
        return texts.str.to_time("%H:%M:%S%.f")
    if dtype == pl.Datetime:
        has_zone = texts.str.contains(r"[+-]\d\d:\d\d$").any()  # pandas' times were read in UTC, without theirs
        moments = texts.str.to_datetime("%Y-%m-%d %H:%M:%S%.f" + "%:z" * has_zone, time_unit=dtype.time_unit)
        return moments.dt.convert_time_zone(dtype.time_zone) if dtype.time_zone else moments
    if dtype == pl.Duration:
        microseconds = texts.str.strip_suffix("s").str.replace(".", "", literal=True).cast(pl.Int64)
        return microseconds.cast(pl.Duration("us")).cast(dtype)
    return texts.cast(dtype)
