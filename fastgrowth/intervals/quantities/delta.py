"""A quantity's standard error by the delta method, for a law's fits or refits.

Its arguments have exact slopes. The function may be any code, so its own are found by central differences.
"""

from typing import NamedTuple

import numpy as np

from ...figures.landmarks import landmarks, noise_floor
from ...figures.selection import figure_names
from ...fitting.planning import Plan
from ...fitting.revisit import FittedChunk, slopes_of, standard_errors
from ...fitting.solution import Solution
from ...kernels.drivers import Floats, Table
from ...kernels.jet import value_of, variables
from ...models.parameters import Axis
from ...series.rows import chunks
from ..bootstrap.statistics import on_log_scale
from .quantity import Quantity

_SERIES_AT_ONCE, _POINTS_AT_ONCE = 4096, 1 << 18  # to bound the memory
_STEP = 1e-5  # about the cube root of the rounding error, which is best for a central difference
_LEAST_ERROR = 1e-5  # beside the value. A step from a smaller one would be lost in rounding.


class Arguments(NamedTuple):
    values: Floats  # (arguments, problems)
    errors: Floats
    slopes: Floats  # (arguments, problems, coordinates)
    is_logged: list[bool]  # whether the bootstrap measures each by its logarithm

    @classmethod
    def of(cls, quantity: Quantity, plan: Plan, table: Table, floor: Floats) -> Arguments:
        parameterization = plan.parameterization
        jets = parameterization.public(table, variables(list(table[table.rows.coordinates])))
        names, values = list(parameterization.names), [np.broadcast_to(value_of(x), table.count) for x in jets]
        slopes, is_logged = slopes_of(jets, table), [each.axis is Axis.LOG for each in parameterization.parameters]
        if not set(quantity.names) <= set(names):
            figures = landmarks(plan, table, floor)
            names += figure_names(plan)
            values += list(figures.values.T)
            is_logged += on_log_scale(plan)
            slopes = np.concatenate([slopes, figures.slopes], axis=1)
        used = [names.index(name) for name in quantity.names]
        errors = standard_errors(table, slopes[:, used]).T
        return cls(
            np.array([values[k] for k in used]), errors, slopes.swapaxes(0, 1)[used], [is_logged[k] for k in used]
        )

    def replaced(self, k: int, values: Floats) -> list[Floats]:
        return [*self.values[:k], values, *self.values[k + 1 :]]


class Linearised(NamedTuple):
    values: Floats  # (problems,)
    errors: Floats
    slopes: Floats  # along each coordinate: (problems, coordinates)
    gradient: Floats  # along each argument: (arguments, problems)


def linearised(quantity: Quantity, arguments: Arguments, table: Table) -> Linearised:
    gradient, slopes = np.empty(arguments.values.shape), np.zeros(arguments.slopes.shape[1:])
    for k, (x, error, own, is_logged) in enumerate(zip(*arguments, strict=True)):
        step = _STEP * (x if is_logged else np.fmax(error, _LEAST_ERROR * abs(x)))
        low, high = x - step, x + step
        gradient[k] = (quantity(arguments.replaced(k, high)) - quantity(arguments.replaced(k, low))) / (high - low)
        slopes += np.where(error[:, None] == 0, 0.0, gradient[k, :, None] * own)  # a fixed one may have no gradient
    return Linearised(quantity(arguments.values), standard_errors(table, slopes[:, None])[:, 0], slopes, gradient)


@np.errstate(all="ignore")
def delta_errors(quantity: Quantity, solution: Solution) -> Floats:
    """On the same terms as the fits' own standard errors."""
    errors = np.empty(len(solution))
    for which in chunks(solution.data.y, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
        chunk = FittedChunk.of(solution, which)
        plan, table = chunk.plan, chunk.restore()[0]
        errors[which] = linearised(
            quantity, Arguments.of(quantity, plan, table, noise_floor(plan, table)), table
        ).errors
    return errors
