"""Several optimizers on the same problems, from the same starts."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, one_of
from ..fitting.solution import Solution
from ..series.rows import Floats
from ..series.workers import Parallelism, Workers
from .history import History
from .least_squares import LeastSquares, OutOfBudget, Problem, obstacle, spent
from .optimizers import Optimizer, built_in, by_grid, by_levenberg
from .runs import Case, Run
from .trials import Trials

_REACH = {"near": 1.2, "far": 10.0}  # the greatest factor between a start and the optimum, in each parameter
_BOUND_SLACK = 1e-9  # an answer may be outside a bound by this share, from rounding
_WARM_UP_BUDGET = 100


class _Run(NamedTuple):
    rss: float
    evaluations: int
    seconds: float
    failure: str


def named_optimizers(given: Any, seed: int) -> dict[str, Optimizer]:
    known, chosen = built_in(seed), dict[str, Optimizer]()
    if given is None:
        return known
    if isinstance(given, str) or callable(given):
        given = [given]
    pairs = given.items() if isinstance(given, Mapping) else [(getattr(x, "__name__", str(x)), x) for x in given]
    for name, each in pairs:
        optimizer = each if callable(each) else known[one_of("optimizer", str(each).lower().replace("_", "-"), known)]
        chosen[f"{name} #{len(chosen) + 1}" if name in chosen else name] = optimizer
    if not chosen:
        raise InputError(f"optimizers is empty. Choose from {', '.join(known)}, or give a function.")
    return chosen


def run_trials(optimizers: dict[str, Optimizer], solution: Solution, budget: int, digits: float, seed: int) -> Trials:
    problems, rng = _problems(solution), np.random.default_rng(seed)
    starts = [(each, _start(each, reach, rng)) for each in problems for reach in _REACH.values()]
    # Compiling is no part of any optimizer's time.
    Problem(problems[0]).gradient(problems[0].residuals.start)
    for optimizer in {by_levenberg, by_grid}.intersection(optimizers.values()):
        _run(optimizer, *starts[0], _WARM_UP_BUDGET)
    tasks = [(optimizer, *start, budget) for optimizer in optimizers.values() for start in starts]
    runs = list(Workers(Parallelism(1), 0).map(lambda task: _run(*task), tasks, [1] * len(tasks), "runs"))
    cases = [
        Case(
            str(k),
            p.solution.ids[0],
            p.solution.model,
            p.names,
            Problem(p).cost(p.optimum),
            p.solution.estimates.tss[0],
            "",
        )
        for k, p in enumerate(problems)
    ]
    labels = [(name, case.id, kind) for name in optimizers for case in cases for kind in _REACH]
    none = History(np.empty(0, int), np.empty(0), np.empty(0))
    records = [
        Run(*label, 0, seed, budget, task[2], task[2] * np.nan, *run, none)
        for label, task, run in zip(labels, tasks, runs, strict=True)
    ]
    return Trials.of(cases, records, digits)


def _problems(solution: Solution) -> list[LeastSquares]:
    if not len(solution):
        raise InputError("there is nothing to optimize: there are no series.")
    each_series = [solution.take(np.array([i])) for i in range(len(solution))]
    problems = [LeastSquares.of(each) for each in each_series if not obstacle(each)]
    if not problems:
        raise InputError(f"there is nothing to optimize: {obstacle(each_series[0])}")
    if not problems[0].names:
        raise InputError("there is nothing to optimize: every parameter is fixed.")
    return problems


def _start(definition: LeastSquares, reach: float, rng: np.random.Generator) -> Floats:
    """Around the optimum or, where that lies at a limit or is not determined, around the first guess."""
    problem = Problem(definition)
    centre, (low, high) = definition.optimum if definition.solution.status[0] == "ok" else problem.start, problem.bounds
    base, powers = np.where(centre == 0, 0.1 * definition.units, centre), rng.uniform(-1, 1, len(centre))
    for share in 0.7 ** np.arange(20):  # drawn in until the model is defined there
        start = base * reach ** (share * powers)
        start = np.where(start > high, (centre + high) / 2, np.where(start < low, (centre + low) / 2, start))
        if np.isfinite(problem.cost(start)):
            break
    return start


def _run(optimizer: Optimizer, definition: LeastSquares, start: Floats, budget: int) -> _Run:
    problem, began = Problem(definition, start, budget), time.perf_counter()
    try:
        with np.errstate(all="ignore"):
            answer = optimizer(problem)
        seconds = time.perf_counter() - began
        if spent(problem) > budget:  # it may have caught the exception
            raise OutOfBudget
        rss, failure = _judged(definition, definition.point(getattr(answer, "x", answer)))
    except Exception as error:
        rss, seconds = np.inf, time.perf_counter() - began
        failure = "out of budget" if isinstance(error, OutOfBudget) else f"{type(error).__name__}: {error}"
    return _Run(rss, spent(problem), seconds, failure)


def _judged(definition: LeastSquares, x: Floats) -> tuple[float, str]:
    """The RSS of an answer, and why it is a failure, if it is one."""
    low, high = definition.allowed
    if ((x < low - _BOUND_SLACK * abs(low)) | (x > high + _BOUND_SLACK * abs(high))).any():
        return np.inf, "its answer is outside the bounds"
    rss = Problem(definition).cost(x)
    return rss, "" if np.isfinite(rss) else "the model is undefined at its answer"
