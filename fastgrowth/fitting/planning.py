"""The options of a fit, checked once and put in the form that the chunks need."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError, one_of, unknown
from ..kernels.cost import Readings
from ..kernels.rows import Layout
from ..models.definition import Model
from ..models.parameters import Parameter
from ..series.arrays import numbers
from ..series.dataset import Dataset
from ..series.groups import in_series_order
from ..series.rows import Floats, Selection, as_floats
from .parameterization import Parameterization, parameterize

METHODS = {"lm": 300, "grid": 50_000, "scipy": 1000}  # and each one's usual limit on steps
MOST_GRID_PARAMETERS = 7
LOSSES = ("squared", "soft_l1", "cauchy")
SCALES = ("linear", "log")

PerSeries = Floats  # with no axis if it is the same for all series


@dataclass(frozen=True)
class Plan:
    parameterization: Parameterization
    readings: Readings
    loss: str = "squared"
    method: str = "lm"
    starts: int | None = None  # None: as many as each series needs
    seed: int = 0
    max_steps: int = METHODS["lm"]
    baseline: PerSeries | str | None = None  # a known one, or "min"
    wishes: Mapping[int, PerSeries] = field(default_factory=dict)  # by row of the table
    shared: tuple[int, ...] = ()  # the places of the parameters that series have in common

    def select(self, which: Selection) -> Plan:
        """The plan for some of the series."""

        def part(values: Any) -> Any:
            return values[which] if isinstance(values, np.ndarray) and values.ndim else values

        if not self.wishes and self.baseline is None:
            return self
        return replace(self, baseline=part(self.baseline), wishes={row: part(x) for row, x in self.wishes.items()})

    @property
    def shift(self) -> float:
        """Where the seed enters the sequence of starts."""
        return _shift(self.seed)


@functools.lru_cache(maxsize=64)
def _shift(seed: int) -> float:
    return float(np.random.SeedSequence(seed).generate_state(1)[0] % 1_000_000)


def whole_number(name: str, given: Any, least: int, alternative: str = "") -> int:
    if isinstance(given, bool) or not isinstance(given, int | np.integer) or given < least:
        raise InputError(f"{name} must be {alternative}a whole number from {least} up, not {given!r}.")
    return int(given)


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


def make_plan(
    model: Model,
    data: Dataset,
    *,
    method: str = "lm",
    starts: int | str = "auto",
    start: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    t0: Any = None,
    scale: str = "linear",
    loss: str = "squared",
    baseline: Any = None,
    min_growth: Any = None,
    seed: int = 0,
    max_steps: int | None = None,
) -> Plan:
    free_baseline = isinstance(baseline, str) and baseline == "fit"
    if isinstance(baseline, str):
        baseline = None if one_of("baseline", baseline, ("min", "fit")) == "fit" else baseline
    elif baseline is not None:
        baseline = finite_per_series("baseline", baseline, data)

    if scale == "log" and isinstance(baseline, str):
        warnings.warn("baseline='min' on a log scale makes growth look too fast. Subtract a real blank.", stacklevel=3)

    chosen = parameterize(model, "working", free_baseline)
    rows, wishes = chosen.rows, _wishes(chosen, data, start, fixed, bounds)
    if t0 is not None:
        wishes[rows.t0] = finite_per_series("t0", t0, data)
    if min_growth is not None:
        wishes[rows.min_growth] = finite_per_series("min_growth", min_growth, data)
        if (wishes[rows.min_growth] < 0).any():
            raise InputError("min_growth must be 0 or more. It is the least change in size that counts as growth.")
    confined = [k for k in range(rows.count) if rows.lower_bound[k] in wishes]
    if one_of("method", method, METHODS) == "grid" or needs_public_parameterization(chosen, confined):
        chosen = parameterize(model, "public", free_baseline)
    if method == "grid":
        _check_grid_size(chosen, wishes)
    return Plan(
        chosen,
        Readings(model.species, data.sigma is not None, one_of("scale", scale, SCALES) == "log"),
        one_of("loss", loss, LOSSES),
        method,
        None if isinstance(starts, str) and starts == "auto" else whole_number("starts", starts, 1, "'auto' or "),
        whole_number("seed", seed, 0),
        METHODS[method] if max_steps is None else whole_number("max_steps", max_steps, 1),
        baseline,
        wishes,
    )


def needs_public_parameterization(chosen: Parameterization, confined: Iterable[int]) -> bool:
    return not all(map(chosen.is_direct, confined))


def shared_places(plan: Plan, shared: str | Iterable[str]) -> tuple[int, ...]:
    names, fixed = plan.parameterization.names, always_fixed(plan.parameterization.rows, plan.wishes)
    listed = [shared] if isinstance(shared, str) or not isinstance(shared, Iterable) else shared
    places = sorted({names.index(one_of("shared: parameter", name, names)) for name in listed})
    for k in places:
        if fixed[k]:
            raise InputError(
                f"{names[k]} is fixed, so it cannot be shared too. Leave it out of one, or give it bounds."
            )
    return tuple(places)


def always_fixed(rows: Layout, wishes: Mapping[int, PerSeries]) -> list[bool]:
    """Whether each parameter is fixed in every series."""
    pairs = zip(rows.lower_bound, rows.upper_bound, strict=True)
    return [bool(np.all(wishes.get(low, math.nan) == wishes.get(high, math.nan))) for low, high in pairs]


def _check_grid_size(chosen: Parameterization, wishes: Mapping[int, PerSeries]) -> None:
    free = always_fixed(chosen.rows, wishes).count(False)
    if free > MOST_GRID_PARAMETERS:
        raise InputError(
            f"method='grid' would try 3^{free} = {3**free:,} candidates at every step, which is too many. "
            f"Fix parameters until at most {MOST_GRID_PARAMETERS} are free, or use method='lm'."
        )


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
    """NaN passes among other values: it is how one series is left without the wish."""
    wrong = ~parameter.allows(values) & ~(np.isnan(values) & (values.ndim > 0))
    if wrong.any():
        cure = "" if parameter.meaning else " If that is too strict, widen your model's domains."
        raise InputError(f"{label} is {values[wrong].flat[0]:g}, but the model needs {parameter.domain_text}.{cure}")
    return values


def _wishes(chosen: Parameterization, data: Dataset, start: Any, fixed: Any, bounds: Any) -> dict[int, PerSeries]:
    rows, names = chosen.rows, chosen.names
    start, fixed, bounds = (by_name(*each, names) for each in (("start", start), ("fixed", fixed), ("bounds", bounds)))
    wishes = {}
    for k, parameter in enumerate(chosen.parameters):
        name = parameter.name
        if name in bounds:
            low, high = _bounds(parameter, bounds[name], data)
            wishes[rows.lower_bound[k]], wishes[rows.upper_bound[k]] = low, high
        for argument, given in (("start", start), ("fixed", fixed)):
            if name not in given:
                continue
            label = f"{argument}[{name!r}]"
            values = in_domain(label, parameter, per_series(label, given[name], data))
            if name in bounds and ((values < low) | (values > high)).any():
                raise InputError(f"{label} is outside bounds[{name!r}]. Change one of them.")
            if argument == "start":
                wishes[rows.start[k]] = values
            else:
                for row in (rows.lower_bound[k], rows.upper_bound[k]):
                    wishes[row] = np.where(np.isnan(values), wishes.get(row, math.nan), values)
        if parameter.usual is not None and name not in fixed and name not in bounds:
            wishes[rows.lower_bound[k]] = wishes[rows.upper_bound[k]] = np.array(parameter.usual)
    return wishes


def _bounds(parameter: Parameter, given: Any, data: Dataset) -> tuple[PerSeries, PerSeries]:
    """A bound at or beyond the end of the domain is no wish, and leaves the default."""
    label = f"bounds[{parameter.name!r}]"
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2:
        raise InputError(f"{label} must be a pair (low, high), with None for no bound.")
    low, high = np.broadcast_arrays(*(per_series(label, math.nan if end is None else end, data) for end in given))
    if (low > high).any():
        raise InputError(f"{label} is crossed: {low[low > high].flat[0]:g} is above {high[low > high].flat[0]:g}.")
    least, most = parameter.domain
    if (((high <= least) & ~parameter.allows(high)) | ((low >= most) & ~parameter.allows(low))).any():
        raise InputError(f"{label} leaves no valid value: the model needs {parameter.domain_text}.")
    return (
        np.where(high == least, least, np.where(low > least, low, math.nan)),
        np.where(low == most, most, np.where((high < most) | (high == least), high, math.nan)),
    )
