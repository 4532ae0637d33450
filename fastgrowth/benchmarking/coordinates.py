"""The coordinates in which an optimizer searches one series' problem, and the box that it is given."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..fitting.methods import Residuals
from ..fitting.planning import Plan
from ..kernels.drivers import Block, Floats, Table

COORDINATES = ("public", "log", "working")
TINY = 1e-300  # stands for a zero that a positive parameter may not reach
_STAND_IN_REACH = math.log(1000)  # of its box, from the first guess: a factor for a rate, and spans for a time


def widened(near: Floats, whole: Floats, optimum: Floats, outward: Callable[[Floats], Floats]) -> Floats:
    """The box `near` the first guess, as (2, parameters), within the solver's `whole` search.

    An end that would shut the optimum out moves `outward` by whole steps until it does not. The steps are coarse and
    are counted from the guess, so an end tells no more of the optimum than the first box does on other problems.
    """
    box, optimum = near, np.clip(optimum, *whole)
    while (shuts_out := np.array([optimum < box[0], optimum > box[1]])).any():
        box = np.where(shuts_out, outward(box), box)
    return np.array([np.maximum(box[0], whole[0]), np.minimum(box[1], whole[1])])


def _out_by_its_width(box: Floats) -> Floats:
    return box + (box - box[::-1])


@dataclass(eq=False)
class Coordinates:
    """A point has the free coordinates alone, and its parameters are all the public ones. Both may come in rows."""

    plan: Plan
    table: Table  # with the start and the box
    residuals: Residuals

    @classmethod
    def of(cls, plan: Plan, table: Table, block: Block, start: Floats, box: Floats, optimum: Floats) -> Coordinates:
        """The start, the box and the optimum are given as parameters."""
        law, rows, table = plan.parameterization, table.rows, table.take(np.array([0]))
        start, optimum, box = (_coordinates(plan, table, each) for each in (start, optimum, box))
        for k, each in enumerate(law.axes):
            if not law.is_direct(k):
                near = start[k] + _STAND_IN_REACH * np.array([-1, 1])
                whole = np.array([float(each.axis.coordinate(end)) for end in each.search])
                box[:, k] = widened(near, whole, optimum[k], _out_by_its_width)
        table[rows.coordinates], (table[rows.low], table[rows.high]) = np.clip(start, *box)[:, None], box[..., None]
        return cls(plan, table, Residuals(plan, table, block))

    def parameters(self, points: Floats) -> Floats:
        law, every = self.plan.parameterization, np.empty((*points.shape[:-1], self.table.rows.count))
        every[...] = self.table[self.table.rows.coordinates][:, 0]
        every[..., self.residuals.free] = points
        if law.kind == "bare":
            return every
        with np.errstate(all="ignore"):
            found = _as_rows(law.public(self.table, _as_columns(every)), every)
        if law.logged is not None:  # its logarithm is a valid one, even where x0 is too small for a float
            found[..., law.logged] = np.maximum(found[..., law.logged], TINY)
        return found

    def point(self, parameters: Floats) -> Floats:
        return _coordinates(self.plan, self.table, parameters)[..., self.residuals.free]


@np.errstate(all="ignore")
def _coordinates(plan: Plan, table: Table, parameters: Floats) -> Floats:
    law = plan.parameterization
    if law.kind == "bare":
        return parameters.copy()
    values = law.to_logs(_as_columns(parameters))
    if law.kind == "working":
        values = law.working_from_logs(table, values)[0]
    return _as_rows([law.coordinate(table, k, x) for k, x in enumerate(values)], parameters)


def _as_columns(rows: Floats) -> list[Floats]:
    return list(np.atleast_2d(rows).T)


def _as_rows(columns: list[Any], like: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(like.shape)
