"""Going back to the data for what a result does not keep: residuals and covariances."""

from dataclasses import dataclass

import numpy as np

from ..errors import ChangedData
from ..kernels import poisson
from ..kernels.drivers import Floats, Table, sweep
from ..kernels.jet import slope_of, variables
from ..kernels.linalg import Factors, symmetric
from ..kernels.maths import Number
from ..kernels.rows import Stop
from ..series.rows import Rows, Selection, chunks
from .chunk import Chunk, Prepared
from .curves import draw
from .engine import engine_for
from .estimates import Estimates
from .pipeline import started
from .planning import Plan
from .solution import Solution

_SERIES_AT_ONCE, _POINTS_AT_ONCE = 4096, 1 << 18  # to bound the memory
_SAME_DATA = 1e-9  # a summary that differs by more than rounding shows that the readings have changed
_SAME_MISSES = 1.01  # times the sum of squares, which leaves room for an integrator's error


@dataclass
class FittedChunk:
    """A chunk of series and their estimates, on its way to a worker."""

    chunk: Chunk
    estimates: Estimates

    @classmethod
    def of(cls, solution: Solution, which: Selection) -> FittedChunk:
        return cls(Chunk.of(solution.data, solution.plan, which), solution.estimates.take(which))

    @property
    def plan(self) -> Plan:
        return self.chunk.plan

    def restore(self) -> tuple[Table, Prepared]:
        """The table as it stood when these fits ended, and their data."""
        plan, data = self.plan, self.chunk.prepare()
        rows, table = plan.parameterization.rows, started(plan, data)
        fitted = ~np.isnan(self.estimates.rss)
        # A joint fit gives all its members the same units of time and size, in place of their own.
        for name in ("tss",) if plan.joint else ("tss", "first", "span", "sizes"):
            check_unchanged(table[getattr(rows, name)], getattr(self.estimates, name), fitted)
        self.estimates.fill(table)
        table[rows.coordinates][:, ~fitted] = np.nan
        table[rows.refine][~fitted] = 0.0
        table[rows.stop] = np.where(fitted, Stop.RUNNING, Stop.NOT_TRIED)
        sweep(engine_for(plan).measure, table, data.block)
        if plan.joint:
            self._check_same_misses(table)
            table[rows.normal] += table[rows.added_information]
        return table, data

    def _check_same_misses(self, table: Table) -> None:
        rss, stored = table[table.rows.cost] / self.estimates.gain**2, self.estimates.rss
        if self.plan.loss == "squared" and (rss > _SAME_MISSES * stored + _SAME_DATA * self.estimates.tss).any():
            raise ChangedData


def check_unchanged(now: Floats, then: Floats, fitted: np.ndarray) -> None:
    """Of some number that sums up each series' readings or times."""
    if (fitted & ~np.isclose(now, then, rtol=_SAME_DATA, atol=0, equal_nan=True)).any():
        raise ChangedData


def residuals_of(solution: Solution) -> Rows:
    y = solution.data.y
    result = Rows(np.empty(y.values.shape), y.count, y.edges)
    for which in chunks(y, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
        result.place(which, _residuals(FittedChunk.of(solution, which)))
    return result


@np.errstate(all="ignore")
def _residuals(fitted: FittedChunk) -> Floats:
    """In the order and the shape in which the readings were given."""
    (table, data), readings = fitted.restore(), fitted.plan.readings
    read, weights = np.split(data.block.y, [readings.species], axis=2)
    sizes = draw(fitted.plan.parameterization, table, data.block.t)
    values = np.log(read / sizes) if readings.log_scale else read - sizes
    if readings.weighted:
        values = values * weights
    if readings.counts:
        values = values / np.sqrt(poisson.variance(sizes))
    if data.order is not None:
        values = np.take_along_axis(values, np.argsort(data.order, axis=1)[..., None], 1)
    return values.reshape(fitted.chunk.y.shape)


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


def error_roots(table: Table, slopes: Floats) -> Floats:
    """R, where R R' is the covariance of things with these slopes. It keeps digits that the covariance would lose."""
    roots = np.array(_normal_factors(table).whitened(list(slopes.T))).T
    return roots * (table[table.rows.noise] * table[table.rows.gain])[:, None, None]


def coordinate_covariance(table: Table) -> Floats:
    """Of shape (problems, count, count), with zeros for fixed parameters."""
    rows, factors = table.rows, _normal_factors(table)
    inverse = np.array([factors.solve(list(column)) for column in np.eye(rows.count)])
    return (inverse * (table[rows.noise] * table[rows.gain]) ** 2).T


def slopes_of(jets: list[Number], table: Table) -> Floats:
    """As an array: (problems, jets, coordinates)."""
    slopes = [[np.broadcast_to(slope_of(x, k), table.count) for k in range(table.rows.count)] for x in jets]
    return np.array(slopes).transpose(2, 0, 1)


def covariances(solution: Solution) -> Floats:
    with np.errstate(all="ignore"):
        table = FittedChunk.of(solution, slice(None)).restore()[0]
        slopes = slopes_of(
            solution.plan.parameterization.public(table, variables(list(table[table.rows.coordinates]))), table
        )
        return slopes @ coordinate_covariance(table) @ slopes.transpose(0, 2, 1)
