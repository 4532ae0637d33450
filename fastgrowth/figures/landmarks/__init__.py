"""Read growth figures off the curves of any law, in the lanes.

A *landmark* is a point of a curve, such as that of its fastest growth. One kernel finds the landmarks (locate.py),
and one the time at any size that the caller gave (reach.py). The last expands the curve at each, and so gets the
figures, with their slopes and standard errors (formulas.py).
"""

from typing import NamedTuple

import numpy as np

from ...fitting.planning import Plan
from ...kernels.drivers import Floats, Table, sweep
from ...kernels.native import kernel
from ...models.catalogue import SIZES
from ..selection import figures_for
from .formulas import evaluate
from .locate import locate
from .reach import reach
from .rows import FigureRows

_FLOOR_IN_NOISES = 2.0  # a size under twice the noise was not measured
_LEAST_FLOOR = 1e-6  # of the series' size, for data without noise
_FLOOR_OF_COUNTS = 1.0  # under one individual, most readings are zero
_FLOOR_ON_LOG_SCALE = 1e-12  # there small sizes are as well measured as large ones


class FigureEstimates(NamedTuple):
    values: Floats  # (problems, figures), and NaN where one is missing
    errors: Floats
    slopes: Floats  # (problems, figures, coordinates)
    missing: Floats  # a MissingReason for each value
    reached: dict[str, Floats]  # when each size that the caller gave is first reached, or ±inf


def noise_floor(plan: Plan, table: Table) -> Floats:
    """The size under which a curve's specific rate is not believed."""
    rows = table.rows
    if plan.readings.log_scale:
        return _FLOOR_ON_LOG_SCALE * table[rows.sizes[0]]
    if plan.readings.counts:
        return np.minimum(_FLOOR_OF_COUNTS, table[rows.sizes[0]])
    return np.maximum(_FLOOR_IN_NOISES * table[rows.noise] * table[rows.gain], _LEAST_FLOOR) * table[rows.sizes[0]]


def prepared(plan: Plan, fitted: Table, floor: Floats) -> tuple[Table, FigureRows, list[int]]:
    """A copy of the table with room for the figures, its rows, and the kernels that fill them in turn."""
    parameterization, names = plan.parameterization, tuple(figure.name for figure in figures_for(plan))
    rows = FigureRows(parameterization.rows, len(names))
    table = Table(fitted.rows, fitted.series, rows.height)
    for row in rows.inputs:
        table[row] = fitted[row]
    table[rows.floor] = floor
    kernels = [kernel(locate, parameterization)]
    for name, value in plan.arguments.items():
        table[rows.arguments[name]] = np.repeat(value, table.count // value.size)
        if name in SIZES:
            table[rows.arguments[name]] -= fitted[fitted.rows.subtracted[0]]
            kernels.append(kernel(reach, parameterization, name))
    return table, rows, [*kernels, kernel(evaluate, parameterization, names)]


def landmarks(plan: Plan, fitted: Table, floor: Floats) -> FigureEstimates:
    """The figures of the table's problems. It has the same number of these for each of the plan's series."""
    table, rows, kernels = prepared(plan, fitted, floor)
    for each in kernels:
        sweep(each, table)
    slopes = table[rows.slopes].reshape(len(rows.values), -1, table.count).transpose(2, 0, 1)
    origin = table[table.rows.origin]
    reached = {name: origin + table[rows.reached[name][0]] for name in SIZES if name in plan.arguments}
    return FigureEstimates(table[rows.values].T, table[rows.errors].T, slopes, table[rows.missing].T, reached)
