"""Covariates as a caller gives them: columns of labels or of numbers, with an entry for each series."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from .dataset import Dataset
from .groups import grouping_columns, in_series_order

NUMBER = ":number"  # after a column's name
_GAPS = ("", "nan", "NaN", "None", "NA", "<NA>", "N/A")

Covariates = dict[str, np.ndarray]  # by name: floats with NaN for a gap, or else text with "" for one
ByParameter = Mapping[str, Covariates]


def covariate_columns(data: Dataset, argument: str, given: Any) -> Covariates:
    """From the names of columns, or from values by name."""
    if isinstance(given, Mapping):
        return dict(_given_column(data, argument, str(name), values) for name, values in given.items())
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f"{argument} must name columns, or be a dict such as {{'site': a label for each series}}.")
    columns = {}
    for name in names:
        ((spelt, labels),) = grouping_columns(data, name.removesuffix(NUMBER)).items()
        columns[spelt] = as_numbers(spelt, labels) if name.endswith(NUMBER) else as_labels(labels)
    return columns


def _given_column(data: Dataset, argument: str, name: str, given: Any) -> tuple[str, np.ndarray]:
    values = np.asarray(in_series_order(data, argument, given))
    if values.shape != (len(data),):
        is_by_reading = len(data) == 1 and values.size == len(data.y[0])
        cure = " For a value with each reading, make each a series: t[:, None] and y[:, None]." * is_by_reading
        raise InputError(
            f"{argument}[{name!r}] has {values.size} values. Give one for each of the {len(data)} series.{cure}"
        )
    if name.endswith(NUMBER) or values.dtype.kind == "f":
        return name.removesuffix(NUMBER), as_numbers(name, values)
    return name, as_labels(values)


def by_column(covariates: ByParameter | None) -> Covariates:
    """Each column once, whichever parameters depend on it."""
    return {name: column for own in (covariates or {}).values() for name, column in own.items()}


def as_labels(values: np.ndarray) -> np.ndarray:
    text = values.astype(str)
    return np.where(np.isin(text, _GAPS), "", text).astype(object)


def as_numbers(name: str, values: np.ndarray) -> np.ndarray:
    if values.dtype.kind in "fiu":
        return values.astype(float)
    labels, which = np.unique(as_labels(values).astype(str), return_inverse=True)
    return np.array([_number(name, label) for label in labels.tolist()])[which]


def _number(name: str, label: str) -> float:
    try:
        return float(label.replace(",", ".") or "nan")
    except ValueError:
        raise InputError(f"the covariate {name} is to be a number, but has {label!r}. Mend that cell.") from None


def is_numeric(column: np.ndarray) -> bool:
    return column.dtype.kind == "f"


def gaps(column: np.ndarray) -> np.ndarray:
    return ~np.isfinite(column) if is_numeric(column) else column == ""


def levels_of(labels: np.ndarray) -> tuple[str, ...]:
    """In order of size if all are numbers, and otherwise of the alphabet, whatever the order of the rows."""
    distinct = sorted(set(labels.tolist()))
    try:
        return tuple(sorted(distinct, key=float))
    except ValueError:
        return tuple(distinct)
