"""The optimizers that the runner knows by name. Each takes a Problem and returns its answer, as a user's must."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from ..fitting.optimise import optimise
from ..fitting.pipeline import surveyed
from ..fitting.planning import MOST_GRID_PARAMETERS, Plan, needs_public_coordinates
from ..kernels.drivers import Floats
from ..kernels.rows import Stop
from .least_squares import OutOfBudget, Problem, spent, terms_of

Optimizer = Callable[[Problem], Any]


def _in_lanes(method: str, problem: Problem) -> Floats:
    """One search by the engine. It calls no Python, so its passes are counted afterwards."""
    (definition, budget), count = terms_of(problem), len(problem.names)
    if method == "grid" and count > MOST_GRID_PARAMETERS:
        raise OutOfBudget
    evaluations_a_pass = count + 1 if method == "lm" else 3**count - 1
    plan = _plan_for(method, problem).but(max_steps=max(int(budget // evaluations_a_pass), 1))
    table, rows = surveyed(plan, definition.data), plan.parameterization.rows
    optimise(plan, table, definition.data.block)
    passes = int(table[rows.passes][0])
    if method == "lm":
        problem.evaluations = problem.jacobian_evaluations = passes
    else:
        problem.evaluations, problem.jacobian_evaluations = passes * evaluations_a_pass, 0
    if table[rows.stop][0] == Stop.OUT_OF_STEPS or spent(problem) > budget:
        raise OutOfBudget
    return np.ravel(plan.parameterization.public(table, list(table[rows.coordinates])))[definition.residuals.free]


def _plan_for(method: str, problem: Problem) -> Plan:
    """Our own fit's plan, with the problem's start, and with its bounds wherever the coordinates can have them."""
    plan = terms_of(problem)[0].solution.plan
    if method == "grid":
        plan = plan.with_coordinates("public")
    start = {name: np.array(x) for name, x in problem.params(problem.start).items()}
    bounds = dict(plan.options.bounds or {})
    for name, low, high in zip(problem.names, *problem.bounds, strict=True):
        if not needs_public_coordinates(plan.parameterization, [name]):
            bounds[name] = (np.array(low), np.array(high))
    return plan.but(method=method, start=start, bounds=bounds)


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
