"""Going back to the data for what a result does not keep: residuals and covariances."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..kernels.drivers import Floats, Table, sweep
from ..kernels.jet import slope_of, variables
from ..kernels.layout import Stop
from ..kernels.linalg import Factors, symmetric
from .curves import draw
from .dataset import Rows, chunks
from .engine import engine_for
from .part import Part, Prepared
from .pipeline import surveyed
from .plan import Plan

if TYPE_CHECKING:
    from .results import Fits


def revive(plan: Plan, data: Prepared, kept: Floats) -> Table:
    """The table as it stood when these fits ended."""
    rows, table = plan.chart.rows, surveyed(plan, data)
    fitted = ~np.isnan(kept[rows.rss])
    if (fitted & ~np.isclose(table[rows.tss], kept[rows.tss], rtol=1e-9, atol=0)).any():
        raise InputError("the data were changed after the fit, which keeps no copy of a large array. Fit them again.")
    table[range(rows.kept)] = kept
    table[rows.coordinates][:, ~fitted] = np.nan
    table[rows.refine][~fitted] = 0.0
    table[rows.stop] = np.where(fitted, Stop.RUNNING, Stop.NOT_TRIED)
    sweep(engine_for(plan).measure, table, data.block)
    return table


def misses(plan: Plan, table: Table, data: Prepared) -> Floats:
    """Data minus curve as fitted, in the block's order."""
    readings, block = plan.readings, data.block
    y, sizes = block.y[..., : readings.species], draw(plan.chart, table, block.t)
    difference = np.log(y / sizes) if readings.log_scale else y - sizes
    return difference * block.y[..., readings.species :] if readings.weighted else difference


def residuals_of(fits: Fits) -> Rows:
    y = fits.data.y
    result = Rows(np.empty(y.values.shape), y.count, y.edges)
    for which in chunks(y, 4096, 1 << 18):
        part = Part.of(fits.data, fits._plan, which)
        with np.errstate(all="ignore"):
            data = part.prepare()
            values = misses(part.plan, revive(part.plan, data, fits._kept[:, which]), data)
        if data.order is not None:
            values = np.take_along_axis(values, np.argsort(data.order, axis=1)[..., None], 1)
        result.place(which, values.reshape(part.y.shape))
    return result


def coordinate_covariance(table: Table) -> Floats:
    """Of shape (problems, count, count), with zeros for fixed parameters."""
    rows = table.rows
    factors = Factors(symmetric(list(table[rows.normal]), rows.count), list(table[rows.floor] == table[rows.ceiling]))
    inverse = np.array([factors.solve(list(column)) for column in np.eye(rows.count)])
    return (inverse * (table[rows.noise] * table[rows.gain]) ** 2).T


def public_slopes(plan: Plan, table: Table) -> Floats:
    """How each public parameter varies with each coordinate: (problems, parameters, coordinates)."""
    count = table.rows.count
    public = plan.chart.public(table, variables(list(table[table.rows.coordinates])))
    slopes = [[np.broadcast_to(slope_of(x, k), table.count) for k in range(count)] for x in public]
    return np.array(slopes).transpose(2, 0, 1)


def covariances(fits: Fits) -> Floats:
    part = Part.of(fits.data, fits._plan, slice(None))
    with np.errstate(all="ignore"):
        table = revive(part.plan, part.prepare(), fits._kept)
        slopes = public_slopes(part.plan, table)
        return slopes @ coordinate_covariance(table) @ slopes.transpose(0, 2, 1)
