"""Going back to the data for what a result does not keep: residuals and covariances."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..kernels.drivers import Floats, Table, sweep
from ..kernels.jet import slope_of, variables
from ..kernels.linalg import Factors, symmetric
from ..kernels.maths import Number
from ..kernels.rows import Stop
from ..series.rows import Rows, chunks
from .chunk import Chunk, Prepared
from .curves import draw
from .engine import engine_for
from .pipeline import surveyed

if TYPE_CHECKING:
    from ..api.fits import Fits


@dataclass
class FittedChunk:
    """A chunk of series and what their fits kept, on its way to a worker."""

    part: Chunk
    kept: Floats

    def restore(self) -> tuple[Table, Prepared]:
        """The table as it stood when these fits ended, and their data."""
        plan, kept, data = self.part.plan, self.kept, self.part.prepare()
        rows, table = plan.parameterization.rows, surveyed(plan, data)
        fitted = ~np.isnan(kept[rows.rss])
        if (fitted & ~np.isclose(table[rows.tss], kept[rows.tss], rtol=1e-9, atol=0)).any():
            raise InputError("the data were changed after the fit, which keeps no copy of a large array. Fit again.")
        table[range(rows.result_height)] = kept
        table[rows.coordinates][:, ~fitted] = np.nan
        table[rows.refine][~fitted] = 0.0
        table[rows.stop] = np.where(fitted, Stop.RUNNING, Stop.NOT_TRIED)
        sweep(engine_for(plan).measure, table, data.block)
        if plan.shared:
            table[rows.normal] += table[rows.prior]
        return table, data


def residuals_of(fits: Fits) -> Rows:
    y, readings = fits.data.y, fits._plan.readings
    result = Rows(np.empty(y.values.shape), y.count, y.edges)
    for which in chunks(y, 4096, 1 << 18):
        chunk = fits._chunk(which)
        with np.errstate(all="ignore"):
            table, data = chunk.restore()
            read, weights = np.split(data.block.y, [readings.species], axis=2)
            sizes = draw(fits._plan.parameterization, table, data.block.t)
            values = (np.log(read / sizes) if readings.log_scale else read - sizes) * (weights if weights.size else 1.0)
        if data.order is not None:
            values = np.take_along_axis(values, np.argsort(data.order, axis=1)[..., None], 1)
        result.place(which, values.reshape(chunk.part.y.shape))
    return result


def _normal_factors(table: Table) -> Factors:
    rows = table.rows
    return Factors(
        symmetric(list(table[rows.normal]), rows.count), list(table[rows.lower_bound] == table[rows.upper_bound])
    )


def unit_variances(table: Table, slopes: Floats) -> Floats:
    """The variance, for noise of size one, of things with these slopes: (problems, things, coordinates)."""
    return _normal_factors(table).inverse_form(list(slopes.T)).T


def standard_errors(table: Table, slopes: Floats) -> Floats:
    return np.sqrt(unit_variances(table, slopes)) * (table[table.rows.noise] * table[table.rows.gain])[:, None]


def coordinate_covariance(table: Table) -> Floats:
    """Of shape (problems, count, count), with zeros for fixed parameters."""
    rows, factors = table.rows, _normal_factors(table)
    inverse = np.array([factors.solve(list(column)) for column in np.eye(rows.count)])
    return (inverse * (table[rows.noise] * table[rows.gain]) ** 2).T


def slopes_of(jets: list[Number], table: Table) -> Floats:
    """As an array: (problems, jets, coordinates)."""
    slopes = [[np.broadcast_to(slope_of(x, k), table.count) for k in range(table.rows.count)] for x in jets]
    return np.array(slopes).transpose(2, 0, 1)


def covariances(fits: Fits) -> Floats:
    with np.errstate(all="ignore"):
        table = fits._chunk(slice(None)).restore()[0]
        slopes = slopes_of(
            fits._plan.parameterization.public(table, variables(list(table[table.rows.coordinates]))), table
        )
        return slopes @ coordinate_covariance(table) @ slopes.transpose(0, 2, 1)
