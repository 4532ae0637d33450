"""The optimizers that the runner knows by name. Each takes a Problem and returns its answer, as a user's must."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize

from ..fitting.optimise import optimise
from ..fitting.pipeline import surveyed
from ..fitting.planning import MOST_GRID_PARAMETERS
from ..kernels.drivers import Floats
from ..kernels.rows import Stop
from .least_squares import OutOfBudget, Problem

Optimizer = Callable[[Problem], Any]


def _in_lanes(method: str, problem: Problem) -> Floats:
    """One search by the engine. It calls no Python, so its passes are counted afterwards."""
    plan, count = problem._part.plan, len(problem.names)
    each, rows = (count + 1 if method == "lm" else 3**count - 1), plan.parameterization.rows
    if method == "grid" and count > MOST_GRID_PARAMETERS:
        raise OutOfBudget
    parameterization = replace(plan.parameterization, kind="public") if method == "grid" else plan.parameterization
    wishes = {
        **plan.wishes,
        **dict(zip(rows.start, map(np.array, problem.params(problem.start).values()), strict=True)),
    }
    for k, low, high in zip(np.flatnonzero(problem._free).tolist(), *problem.bounds, strict=True):
        if parameterization.is_direct(k):
            wishes |= {rows.lower_bound[k]: np.array(low), rows.upper_bound[k]: np.array(high)}
    plan = replace(
        plan,
        parameterization=parameterization,
        method=method,
        wishes=wishes,
        max_steps=max(int(problem._budget // each), 1),
    )
    table = surveyed(plan, problem._data)
    optimise(plan, table, problem._data.block)
    passes = int(table[rows.passes][0])
    problem.evaluations, problem.jacobian_evaluations = (passes, passes) if method == "lm" else (passes * each, 0)
    if table[rows.stop][0] == Stop.OUT_OF_STEPS or problem._spent > problem._budget:
        raise OutOfBudget
    return np.ravel(parameterization.public(table, list(table[rows.coordinates])))[problem._free]


by_levenberg, by_grid = functools.partial(_in_lanes, "lm"), functools.partial(_in_lanes, "grid")


def _trf(problem: Problem) -> Any:
    return optimize.least_squares(
        problem.residuals,
        problem.start,
        problem.jacobian,
        problem.bounds,
        x_scale="jac",
        gtol=None,
        max_nfev=500 * len(problem.names),
    )


def _nelder_mead(problem: Problem) -> Floats:
    """SciPy's tolerances are absolute, so the parameters are measured in their starts."""
    unit = np.where(problem.start != 0, abs(problem.start), 1.0)
    bounds = optimize.Bounds(*(end / unit for end in problem.bounds))
    options = {"xatol": 1e-6, "fatol": np.inf, "maxfev": 2000 * len(unit)}
    return (
        unit
        * optimize.minimize(
            lambda x: problem.cost(unit * x), problem.start / unit, method="Nelder-Mead", bounds=bounds, options=options
        ).x
    )


def _differential_evolution(problem: Problem, seed: int) -> Any:
    low, high = problem.bounds
    start = np.clip(problem.start, low + 1e-9 * (high - low), high - 1e-9 * (high - low))
    return optimize.differential_evolution(
        problem.cost, optimize.Bounds(low, high), x0=start, seed=seed, tol=1e-5, polish=False
    )


def built_in(seed: int) -> dict[str, Optimizer]:
    return {
        "lm": by_levenberg,
        "grid": by_grid,
        "trf": _trf,
        "nelder-mead": _nelder_mead,
        "differential-evolution": functools.partial(_differential_evolution, seed=seed),
    }
