"""One series' least-squares problem, in the model's own parameters, for any optimizer."""

import operator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError, one_of
from ..fitting.chunk import Chunk, Prepared
from ..fitting.methods import Residuals
from ..fitting.pipeline import surveyed
from ..fitting.planning import Plan
from ..fitting.solution import Solution
from ..kernels.drivers import Table
from ..models.parameters import Axis
from ..series.rows import Floats
from .coordinates import COORDINATES, TINY, Coordinates, widened

_LEAST_X0 = 1e-290  # under this, a step towards zero underflows
_LEAST_REFINE = 16.0  # RK4's step is fixed for the whole search, so it is finer than the optimum alone needs
# The solver's own search is too vast for an optimizer that samples it, so the box is drawn in around the data: to so
# many times the first guess, and for a positive parameter down to so many times less.
_TIMES_THE_GUESS, _TIMES_LESS = 20, 1000
_BOUND_SLACK = 1e-9  # a point may be outside a bound by this share, from rounding


def obstacle(solution: Solution) -> str:
    """Why the one series of this fit makes no problem, if it does not."""
    if np.isnan(solution.rss[0]):
        return f"the series has nothing to fit. {solution.message[0]}"
    if solution.plan.parameterization.logged is not None and solution.params["x0"][0] < _LEAST_X0:
        return "at the optimum x0 is too small for a float. Give a later t0, from when the series grows."
    return ""


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """What a problem is, apart from any one optimizer's run on it. Its arrays have the free coordinates alone."""

    solution: Solution  # our own fit of the series
    coordinates: str | None  # as the caller named them
    data: Prepared
    offered: Coordinates  # to every optimizer
    bare: Coordinates  # the parameters themselves
    working: Coordinates  # those of our own fit
    gain: float  # makes the cost of order one, as our own solver expects
    units: Floats  # each free parameter's natural size
    allowed: tuple[Floats, Floats]  # the caller's bounds on every parameter, or NaN

    @classmethod
    def of(cls, solution: Solution, coordinates: str | None = None) -> LeastSquares:
        """With no `coordinates`, 'lm' searches in the working ones, and all others in the parameters."""
        if cause := obstacle(solution):
            raise InputError(cause)
        plan, optimum = solution.plan.with_coordinates("public"), solution.estimates.params[:, 0]
        law, rows = plan.parameterization, plan.parameterization.rows
        with np.errstate(all="ignore"):
            data = Chunk.of(solution.data, plan, slice(None)).prepare()
            table = surveyed(plan, data)
            start = _parameters(plan, table, rows.coordinates)
            unaided = surveyed(plan.but(start=None), data) if plan.options.start else table
            guess, *whole = (_parameters(plan, unaided, each) for each in (rows.coordinates, rows.low, rows.high))
        units = np.ravel([np.broadcast_to(law.scale(table, rows, each)[1], 1) for each in law.parameters])
        positive = np.array([each.axis is Axis.LOG for each in law.parameters])
        near = _around(np.array([start, guess]), units, positive)
        allowed = table[rows.lower_bound][:, 0], table[rows.upper_bound][:, 0]
        wide = widened(near, np.array(whole), optimum, lambda box: _around(box, units, positive))
        box = np.where(np.isnan(allowed), wide, allowed)
        box = np.where(positive, np.maximum(box, TINY), box)

        gain = table[rows.gain][0]
        table[rows.gain], table[rows.refine] = 1.0, max(_LEAST_REFINE, 2 * solution.estimates.refine[0])
        plans = {"public": plan.with_coordinates("bare"), "log": plan, "working": solution.plan}
        chosen = "public" if coordinates is None else one_of("coordinates", coordinates, COORDINATES)
        start = np.clip(start, *box)
        made = {name: Coordinates.of(each, table, data.block, start, box, optimum) for name, each in plans.items()}
        free_units = units[made["public"].residuals.free]
        return cls(
            solution, coordinates, data, made[chosen], made["public"], made["working"], gain, free_units, allowed
        )

    def __reduce__(self) -> tuple:
        return LeastSquares.of, (self.solution, self.coordinates)  # kernels' addresses mean nothing elsewhere

    @cached_property
    def residuals(self) -> Residuals:
        return self.offered.residuals

    @cached_property
    def names(self) -> tuple[str, ...]:
        law = self.offered.plan.parameterization
        named = law.axes if law.kind == "working" else law.parameters
        return tuple(each.name for each, is_free in zip(named, self.residuals.free, strict=True) if is_free)

    @cached_property
    def optimum(self) -> Floats:
        return self.offered.point(self.solution.estimates.params[:, 0])

    def point(self, x: Any) -> Floats:
        point = np.asarray(x, dtype=float)
        if point.shape != (len(self.names),):
            raise InputError(f"x has shape {point.shape}, but must be one number for each of {', '.join(self.names)}.")
        return point

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        """The least and the greatest value that each parameter may have."""
        parameters, (lower, upper) = self.bare.plan.parameterization.parameters, self.allowed
        domain = np.array([each.domain for each in parameters], dtype=float)
        reached = np.array([each.reaches for each in parameters]) & np.isfinite(domain)
        least, most = np.where(reached, domain, np.nextafter(domain, domain[:, ::-1])).T
        return np.fmax(least, lower - _BOUND_SLACK * abs(lower)), np.fmin(most, upper + _BOUND_SLACK * abs(upper))

    def encloses(self, point: Floats) -> bool:
        """Whether the point is strictly inside the box, and so plainly feasible. Stand-ins may overflow even there."""
        if self.offered is self.working:
            return False
        low, x, high = self.residuals.low.tolist(), point.tolist(), self.residuals.high.tolist()
        return all(map(operator.lt, low + x, x + high, strict=True))

    def allows(self, points: Floats) -> np.ndarray:
        """Whether each point is within the law's domain and the caller's bounds."""
        parameters, (least, most) = self.offered.parameters(points), self._limits
        return ((least <= parameters) & (parameters <= most)).all(axis=-1)


def _parameters(plan: Plan, table: Table, rows: range) -> Floats:
    return np.ravel(plan.parameterization.public(table, list(table[rows])))


def _around(starts: Floats, units: Floats, positive: np.ndarray) -> Floats:
    most = _TIMES_THE_GUESS * np.maximum(abs(starts).max(axis=0), np.where(positive, TINY, units))
    return np.array([np.where(positive, starts.min(axis=0) / _TIMES_LESS, -most), most])


def is_feasible(definition: LeastSquares, x: Any) -> bool:
    """Whether the point is within the law's domain and the caller's bounds."""
    return bool(definition.allows(definition.point(x)))
