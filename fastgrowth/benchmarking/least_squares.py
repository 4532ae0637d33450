"""`fastgrowth.problem`: one series' least-squares problem, in the model's own parameters, for any optimizer."""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..api.fits import Fit
from ..api.fitting import fit
from ..errors import InputError
from ..fitting.methods import Residuals
from ..fitting.pipeline import surveyed
from ..models.definition import Model
from ..models.parameters import Axis
from ..series.rows import Floats

_LEAST_X0 = 1e-290
_OPTIONS = ("start", "fixed", "bounds", "t0", "sigma", "scale", "baseline")


class OutOfBudget(Exception):
    """Raised from inside an optimizer that asks for one evaluation too many."""


def problem(t: Any, y: Any = None, model: str | Model = "logistic", **options: Any) -> Problem:
    """The problem of fitting one series. It takes `fit`'s start, fixed, bounds, t0, sigma, scale and baseline."""
    check_options(options)
    found = fit(t, y, model, **options)
    if not isinstance(found, Fit) and len(found) != 1:
        raise InputError(f"a problem is of one series, not {len(found)}. Give one, or use fg.benchmark.")
    return Problem(found if isinstance(found, Fit) else found[0])


def check_options(options: dict[str, Any]) -> None:
    for name in options.keys() - _OPTIONS:
        raise InputError(f"{name} is no option of a problem. Those are: {', '.join(_OPTIONS)}.")


def obstacle(found: Fit) -> str:
    """Why a series makes no problem, if it does not."""
    if np.isnan(found.rss):
        return f"the series has nothing to fit. {found.message}"
    if found.params.get("x0", 1.0) < _LEAST_X0 and found._alone._plan.parameterization.logged is not None:
        return "at the optimum x0 is too small for a float. Give a later t0, from when the series grows."
    return ""


class Problem:
    """`x` is an array of the free parameters, in the order of `names`. `start` is fastgrowth's first guess, or yours.
    `bounds` is a pair of finite arrays. `evaluations` and `jacobian_evaluations` count the calls so far."""

    def __init__(self, found: Fit) -> None:
        if cause := obstacle(found):
            raise InputError(cause)
        self._fit, self._part = found, found._alone._chunk(slice(None)).part
        plan = self._part.plan
        parameterization, rows = replace(plan.parameterization, kind="public"), plan.parameterization.rows
        with np.errstate(all="ignore"):
            self._data = self._part.prepare()
            table = surveyed(replace(plan, parameterization=parameterization), self._data)
            start, low, high = (
                np.ravel(parameterization.public(table, list(table[each])))
                for each in (rows.coordinates, rows.low, rows.high)
            )
        units = np.ravel(
            [np.broadcast_to(parameterization.scale(table, rows, each)[1], 1) for each in parameterization.parameters]
        )
        self._best, floors, ceilings = (
            np.array(list(found.params.values())),
            table[rows.lower_bound][:, 0],
            table[rows.upper_bound][:, 0],
        )

        # The solver's own search is too vast for an optimizer that samples it, so the box is drawn in around the data.
        logged = np.array([each.axis is Axis.LOG for each in parameterization.parameters])
        reach = np.maximum(20 * np.maximum(abs(start), units * ~logged), 3 * abs(self._best))
        least = np.where(logged, np.maximum(np.minimum(start, self._best) / 1000, 1e-300), -reach)
        low = np.where(np.isnan(floors), np.maximum(low, least), floors)
        high = np.where(np.isnan(ceilings), np.minimum(high, reach), ceilings)
        table[rows.coordinates], table[rows.low], table[rows.high] = (
            x[:, None] for x in (np.clip(start, low, high), low, high)
        )
        table[rows.gain], table[rows.refine] = 1.0, max(16.0, 2 * found._alone._kept[rows.refine, 0])
        self._misses = Residuals(
            replace(plan, parameterization=replace(parameterization, kind="bare")), table, self._data.block
        )

        self._free, self._every, self._units = self._misses.free, np.clip(start, low, high), units
        self.names = tuple(name for name, free in zip(parameterization.names, self._free, strict=True) if free)
        self.start, self.bounds = self._misses.start, (self._misses.low, self._misses.high)
        self.evaluations = self.jacobian_evaluations = 0
        self._allowed = floors[self._free], ceilings[self._free]  # the caller's bounds, or NaN
        self._budget = math.inf

    def _from(self, start: Floats, budget: float) -> Problem:
        """A copy that an optimizer may do as it likes with."""
        fresh = copy.copy(self)
        fresh.start, fresh.bounds, fresh._budget = start.copy(), (self.bounds[0].copy(), self.bounds[1].copy()), budget
        fresh.evaluations = fresh.jacobian_evaluations = 0
        return fresh

    @property
    def _spent(self) -> int:
        """A Jacobian counts as one evaluation for each parameter."""
        return self.evaluations + len(self.names) * self.jacobian_evaluations

    def _point(self, x: Any) -> Floats:
        point = np.asarray(x, dtype=float)
        if point.shape != (len(self.names),):
            raise InputError(f"x has shape {point.shape}, but must be one number for each of {', '.join(self.names)}.")
        if self._spent > self._budget:
            raise OutOfBudget
        return point

    def residuals(self, x: Any) -> Floats:
        """Curve minus data at each reading, by rising time: weighted, and on the chosen scale."""
        self.evaluations += 1
        return self._misses.values(self._point(x))

    def jacobian(self, x: Any) -> Floats:
        """The residuals' exact derivatives, with a column for each parameter."""
        self.jacobian_evaluations += 1
        return self._misses.slopes(self._point(x))

    def cost(self, x: Any) -> float:
        """The residual sum of squares, or inf where the model is undefined."""
        residuals = self.residuals(x)
        with np.errstate(all="ignore"):
            total = float(residuals @ residuals)
        return math.inf if math.isnan(total) else total

    def gradient(self, x: Any) -> Floats:
        return 2 * self.residuals(x) @ self.jacobian(x)

    def params(self, x: Any) -> dict[str, float]:
        """Every parameter by name, the fixed ones too."""
        every = self._every.copy()
        every[self._free] = self._point(x)
        return dict(zip(self._fit.params, every.tolist(), strict=True))

    def __repr__(self) -> str:
        return f"<Problem: {self._fit.model}({', '.join(self.names)}) on {self._fit.n_points} points>"
