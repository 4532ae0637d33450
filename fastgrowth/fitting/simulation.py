"""`fastgrowth.simulate`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels.drivers import Table
from ..models import lookup
from ..models.definition import Model
from ..series.arrays import numbers
from ..series.rows import Floats, Rows, as_floats, chunks
from .curves import BLOW_UP, draw
from .parameterization import Parameterization, parameterize
from .planning import by_name, in_domain


def simulate(model: str | Model, t: Any, params: Mapping[str, Any], *, t0: Any = None) -> Floats:
    """The model's sizes at the times `t`, without noise. x0 is the size at `t0`, by default the earliest time.

    A parameter is one number, or one for each of m series. The result is (n,) or (m, n), with a last axis for
    several species. `log_x0` may be given for an x0 too small for a float, and `baseline` to raise the curve.
    """
    chosen = lookup(model)
    law = parameterize(chosen, "logged", any(str(name).startswith("baseline") for name in params))
    given, times = _values(law, params), as_floats(numbers("t", t))
    if times.ndim > 2 or np.isinf(times).any() or (chosen.from_time_zero and (times < 0).any()):
        raise InputError(
            "t must be a row of finite times, or one for each series" + ", from 0 up" * chosen.from_time_zero + "."
        )
    grid = np.atleast_2d(times)
    last = np.fmax.reduce(grid, axis=1, initial=-np.inf)
    origin = np.fmin.reduce(grid, axis=1, initial=np.inf) if t0 is None else as_floats(numbers("t0", t0))
    if t0 is not None and not np.isfinite(origin).all():
        raise InputError("t0 must be finite.")
    shapes = [times.shape[:-1], () if t0 is None else origin.shape, *(x.shape for x in given)]
    if len(batch := set(shapes) - {()}) > 1 or any(len(shape) > 1 for shape in batch):
        raise InputError(
            f"params, t0 and rows of t must each be single or one a series, not of shapes {sorted(batch)}."
        )

    rows, count = law.rows, next(iter(batch))[0] if batch else 1
    sizes, all_times = np.empty((count, grid.shape[1], rows.species)), Rows(grid, count)
    for which in chunks(all_times, 4096, 1 << 18):
        table = Table(rows, np.arange(len(sizes[which])))
        # The end of the series is only a reference time for the death rate, and must not be zero.
        ends = (origin, 0.0, np.maximum(np.maximum(abs(last), abs(origin)), 1e-100))
        for row, x in zip((*rows.coordinates, rows.origin, rows.first, rows.span), (*given, *ends), strict=True):
            table[row] = np.broadcast_to(x, count)[which]
        sizes[which] = draw(law, table, all_times.block(which))
    if not chosen.fingerprint:  # a closed form goes on beyond its pole, with negative sizes
        offsets = np.stack(np.broadcast_arrays(*given[len(chosen.parameters) :] or [np.zeros(())]), axis=-1)
        sizes[sizes < offsets[..., None, :]] = np.nan
    failed = (~np.isfinite(sizes).all(axis=2) & ~np.isnan(grid)).any(axis=1)
    failed &= ~np.isnan(np.broadcast_arrays(failed, *given)[1:]).any(axis=0)  # a series with no fit has no curve
    if failed.any():
        series = f" for series {np.flatnonzero(failed)[0]}" if batch else ""
        needs = f"it needs {chosen.requires}. If that holds, " if chosen.requires else ""
        raise InputError(f"cannot simulate {chosen.name}{series}: {needs}{BLOW_UP}")
    return sizes.reshape((count,) * bool(batch) + times.shape[-1:] + (rows.species,) * (rows.species > 1))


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
