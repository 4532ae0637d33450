"""Checks of what a caller gives: counts, numbers for each series, and values and bounds for parameters."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError, one_of, unknown
from ..models.parameters import Parameter
from ..series.arrays import numbers
from ..series.dataset import Dataset
from ..series.groups import in_series_order
from ..series.rows import Floats, as_floats

PerSeries = Floats  # with no axis if it is the same for all series


def whole_number(name: str, given: Any, least: int, alternative: str = "") -> int:
    if isinstance(given, bool) or not isinstance(given, int | np.integer) or given < least:
        raise InputError(f"{name} must be {alternative}a whole number from {least} up, not {given!r}.")
    return int(given)


def switch(name: str, given: Any) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {given!r}.")
    return bool(given)


def per_series(name: str, given: Any, data: Dataset) -> PerSeries:
    values, count = as_floats(numbers(name, in_series_order(data, name, given))), len(data)
    if values.shape not in ((), (count,)):
        raise InputError(f"{name} has shape {values.shape}. Give one number, or one for each of the {count} series.")
    return values


def finite_per_series(name: str, given: Any, data: Dataset) -> PerSeries:
    values = per_series(name, given, data)
    if np.isinf(values).any() or (values.ndim == 0 and np.isnan(values)):
        raise InputError(f"{name} must be finite.")
    return values


def parameter_names(argument: str, given: Any, names: tuple[str, ...]) -> tuple[str, ...]:
    """One name or several, each once and in the order given."""
    listed = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    return tuple(dict.fromkeys(str(one_of(f"{argument}: parameter", name, names)) for name in listed))


def by_name(argument: str, given: Mapping[str, Any] | None, names: tuple[str, ...]) -> Mapping[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{argument} must be a dict by parameter name, such as {{{names[0]!r}: ...}}.")
    for name in given:
        if name not in names:
            raise unknown(f"{argument}: parameter", name, names)
    return given


def in_domain(label: str, parameter: Parameter, values: Floats) -> Floats:
    """NaN passes among other values: it is how one series is left without a value."""
    wrong = ~parameter.allows(values) & ~(np.isnan(values) & (values.ndim > 0))
    if wrong.any():
        cure = "" if parameter.meaning else " If that is too strict, widen your model's domains."
        raise InputError(f"{label} is {values[wrong].flat[0]:g}, but the model needs {parameter.domain_text}.{cure}")
    return values


def parameter_values(label: str, parameter: Parameter, given: Any, data: Dataset) -> PerSeries:
    return in_domain(label, parameter, per_series(label, given, data))


def parameter_range(label: str, parameter: Parameter, given: Any, data: Dataset) -> tuple[PerSeries, PerSeries]:
    """The lower and the upper bound. One at or beyond the end of the domain bounds nothing, and becomes NaN."""
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2:
        raise InputError(f"{label} must be a pair (low, high), with None for no bound.")
    low, high = np.broadcast_arrays(*(per_series(label, math.nan if end is None else end, data) for end in given))
    if (low > high).any():
        raise InputError(f"{label} is crossed: {low[low > high].flat[0]:g} is above {high[low > high].flat[0]:g}.")
    least, most = parameter.domain
    if (((high <= least) & ~parameter.allows(high)) | ((low >= most) & ~parameter.allows(low))).any():
        raise InputError(f"{label} leaves no valid value: the model needs {parameter.domain_text}.")
    # A range that meets the domain only at one end fixes the parameter there.
    return (
        np.where(high == least, least, np.where(low > least, low, math.nan)),
        np.where(low == most, most, np.where((high < most) | (high == least), high, math.nan)),
    )
