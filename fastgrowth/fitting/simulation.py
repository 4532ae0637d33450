"""A model's curves for given parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels.drivers import Table
from ..models.definition import Model
from ..series.arrays import numbers
from ..series.rows import Floats, Rows, as_floats, chunks
from .checks import by_name, in_domain
from .curves import BLOW_UP, draw
from .parameterization import Parameterization, parameterize

_SERIES_AT_ONCE, _POINTS_AT_ONCE = 4096, 1 << 18  # to bound the memory
_LEAST_SPAN = 1e-100  # the end of the series is only a reference time for a death rate, and must not be zero


def simulate(model: Model, t: Any, params: Mapping[str, Any], t0: Any = None) -> Floats:
    law = parameterize(model, "logged", any(str(name).startswith("baseline") for name in params))
    given, times = _values(law, params), _times(model, t)
    grid = np.atleast_2d(times)
    origin = np.fmin.reduce(grid, axis=1, initial=np.inf) if t0 is None else _origin(t0)
    batch = _batch_shape([times.shape[:-1], () if t0 is None else origin.shape, *(x.shape for x in given)])

    sizes = _drawn(law, given, Rows(grid, batch[0] if batch else 1), origin)
    if not model.may_be_negative:
        _void_beyond_pole(sizes, given[len(model.parameters) :])
    failed = (~np.isfinite(sizes).all(axis=2) & ~np.isnan(grid)).any(axis=1)
    failed &= ~np.isnan(np.broadcast_arrays(failed, *given)[1:]).any(axis=0)  # a series with no fit has no curve
    if failed.any():
        series = f" for series {np.flatnonzero(failed)[0]}" if batch else ""
        needs = f"it needs {model.requires}. If that holds, " if model.requires else ""
        raise InputError(f"cannot simulate {model.name}{series}: {needs}{BLOW_UP}")
    species = (model.species,) if model.species > 1 else ()
    return sizes.reshape(batch + times.shape[-1:] + species)


def _times(model: Model, t: Any) -> Floats:
    times = as_floats(numbers("t", t))
    if times.ndim > 2 or np.isinf(times).any() or (model.from_time_zero and (times < 0).any()):
        start = ", from 0 up" if model.from_time_zero else ""
        raise InputError(f"t must be a row of finite times, or one for each series{start}.")
    return times


def _origin(t0: Any) -> Floats:
    origin = as_floats(numbers("t0", t0))
    if not np.isfinite(origin).all():
        raise InputError("t0 must be finite.")
    return origin


def _batch_shape(shapes: list[tuple[int, ...]]) -> tuple[int, ...]:
    """(series,) if anything was given for each series, and otherwise ()."""
    distinct = set(shapes) - {()}
    if len(distinct) > 1 or any(len(shape) > 1 for shape in distinct):
        raise InputError(
            f"params, t0 and rows of t must each be single or one a series, not of shapes {sorted(distinct)}."
        )
    return next(iter(distinct), ())


def _drawn(law: Parameterization, given: list[Floats], times: Rows, origin: Floats) -> Floats:
    rows, count = law.rows, times.count
    last = np.fmax.reduce(times.values, axis=1, initial=-np.inf)
    span = np.maximum(np.maximum(abs(last), abs(origin)), _LEAST_SPAN)
    by_row = dict(zip(rows.coordinates, given, strict=True))
    by_row |= {rows.origin: origin, rows.first: np.zeros(()), rows.span: span}
    sizes = np.empty((count, times.values.shape[1], rows.species))
    for which in chunks(times, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
        table = Table(rows, np.arange(len(sizes[which])))
        for row, values in by_row.items():
            table[row] = np.broadcast_to(values, count)[which]
        sizes[which] = draw(law, table, times.block(which))
    return sizes


def _void_beyond_pole(sizes: Floats, baselines: list[Floats]) -> None:
    """A closed form goes on beyond its pole, with negative sizes."""
    offsets = np.stack(np.broadcast_arrays(*baselines or [np.zeros(())]), axis=-1)
    sizes[sizes < offsets[..., None, :]] = np.nan


def _values(law: Parameterization, params: Mapping[str, Any]) -> list[Floats]:
    params = by_name("params", params, law.names + ("log_x0",) * (law.logged is not None))
    values = []
    for k, parameter in enumerate(law.parameters):
        label, given = f"params[{parameter.name!r}]", params.get(parameter.name, parameter.usual)
        if k == law.logged and "log_x0" in params:
            values.append(as_floats(numbers("log_x0", params["log_x0"])))
        elif given is None:
            raise InputError(f"{label} is missing. {law.model.name} needs {', '.join(law.names)}.")
        else:
            value = in_domain(label, parameter, as_floats(numbers(label, given)))
            values.append(np.log(value) if k == law.logged else value)
    return values
