"""Several optimizers on the same problems, from the same starts."""

import contextlib
import functools
import hashlib
import math
import time
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
lazy import joblib

from ..errors import InputError, one_of
from ..fitting.solution import Solution
from ..series.rows import Floats
from ..series.workers import Parallelism, Workers
from .coordinates import Coordinates
from .evaluating import ELSEWHERE, OutOfBudget, Problem, best_point_of, history_of, ran_elsewhere, spent
from .history import History
from .least_squares import LeastSquares, is_feasible, obstacle
from .optimizers import BUILT_IN, Optimizer, by_grid, by_levenberg
from .runs import OUT_OF_BUDGET, Case, Run
from .stored import Records
from .watchdog import called_within

_REACH = {"near": 1.2, "far": 10.0}  # the greatest factor between a start and the optimum, in each parameter
_WARM_UP_BUDGET = 100
_SECONDS_A_RUN = 1.0  # nothing is known of an optimizer, so any job counts as worth spreading
_NO_HISTORY = History(np.empty(0, int), np.empty(0), np.empty(0))


class Posed(NamedTuple):
    """A problem to be run."""

    id: str
    series: Any
    solution: Solution  # of that one series
    rss: float = math.inf  # the best known, if our own fit's may not be


class Terms(NamedTuple):
    """What is the same for every run."""

    budget: int
    timeout: float
    repeats: int
    seed: int
    coordinates: str | None


def named_optimizers(given: Any) -> dict[str, Optimizer]:
    known, chosen = dict(BUILT_IN), dict[str, Optimizer]()
    if given is None:
        return known
    if isinstance(given, str) or callable(given):
        given = [given]
    pairs = given.items() if isinstance(given, Mapping) else [(getattr(x, "__name__", str(x)), x) for x in given]
    for name, each in pairs:
        optimizer = each if callable(each) else known[one_of("optimizer", str(each).lower().replace("_", "-"), known)]
        chosen[f"{name} #{len(chosen) + 1}" if name in chosen else name] = optimizer
    return chosen


def problems_in(solution: Solution) -> list[Posed]:
    if not len(solution):
        raise InputError("there is nothing to optimize: there are no series.")
    each_series = [solution.take(np.array([i])) for i in range(len(solution))]
    problems = [Posed(f"{x.model}/{x.ids[0]}", x.ids[0], x) for x in each_series if not obstacle(x)]
    if not problems:
        raise InputError(f"there is nothing to optimize: {obstacle(each_series[0])}")
    if skipped := len(solution) - len(problems):
        cause = "with nothing to fit, or with x0 too small for a float"
        warnings.warn(f"{skipped} series {cause}, were left out for {solution.model}.", stacklevel=3)
    return problems


def planned(names: Iterable[str], problems: list[Posed], terms: Terms) -> Records:
    """The runs that are to be made, with their starts and seeds, and as yet no answers."""
    each_problem = [_planned(each, terms) for each in problems]
    runs = [replace(run, optimizer=name) for name in names for _, blanks in each_problem for run in blanks]
    return [case for case, _ in each_problem], runs


def made(
    runs: list[Run], optimizers: dict[str, Optimizer], problems: list[Posed], terms: Terms, parallelism: Parallelism
) -> list[Run]:
    states = {each.id: each.solution.state() for each in problems}
    tasks = ((optimizers[run.optimizer], states[run.case], run, terms) for run in runs)
    with joblib.parallel_config(prefer="processes"):  # in threads, optimizers in Python would wait for each other
        workers = Workers(parallelism, _SECONDS_A_RUN * len(runs))
        return list(workers.map(lambda task: _run(*task), tasks, [1] * len(runs), "runs"))


def _planned(posed: Posed, terms: Terms) -> tuple[Case, list[Run]]:
    """A problem's record, and a blank run for each of its starts."""
    solution, definition = posed.solution, LeastSquares.of(posed.solution, terms.coordinates)
    if not definition.names:
        raise InputError("there is nothing to optimize: every parameter is fixed.")
    rss, tss = min(posed.rss, Problem(definition).cost(definition.optimum)), float(solution.estimates.tss[0])
    case = Case(posed.id, posed.series, solution.model, definition.names, rss, tss, _digest(definition))
    runs, blank = [], (np.full(len(case.names), np.nan), math.inf, 0, 0.0, "", _NO_HISTORY)
    for kind in ["given"] if solution.plan.options.start else _REACH:
        for repeat in range(terms.repeats):
            rng = np.random.default_rng(int(_hashed(f"{terms.seed} {case.id} {kind} {repeat}"), 16))
            seed = int(rng.integers(1, 2**31))  # any library takes these, while to some 0 means the clock
            start = _start(definition, _REACH[kind], rng) if kind in _REACH else Problem(definition).start
            runs.append(Run("", case.id, kind, repeat, seed, terms.budget, start, *blank))
    return case, runs


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _digest(definition: LeastSquares) -> str:
    """Of all that an optimizer meets. What was computed is rounded, since its last bits differ between CPUs."""
    plan, (t, y, _) = definition.solution.plan, definition.data.block
    read, options = np.isfinite(y[0]).any(axis=1), plan.options
    readings = t[0, read].tolist(), y[0, read].astype(np.float32).tolist()
    box = [f"{end:.3g}" for end in np.ravel(Problem(definition).bounds)]
    named: dict[str, Any] = {"t0": options.t0, "scale": options.scale, "coordinates": definition.coordinates}
    named |= {f"{name} is": x for name, x in (options.fixed or {}).items()} | (options.bounds or {})
    given = [(name, np.ravel(named[name]).tolist()) for name in sorted(named)]
    return _hashed(repr((plan.model.name, plan.model.fingerprint, definition.names, readings, box, given)))


def _start(definition: LeastSquares, reach: float, rng: np.random.Generator) -> Floats:
    """Around the optimum or, where that lies at a limit or is not determined, around the first guess.

    It is drawn in until the model is defined there, and all coordinates can share it.
    """
    bare, solution = definition.bare, definition.solution
    free, low, high = bare.residuals.free, bare.residuals.low, bare.residuals.high
    centre = solution.estimates.params[free, 0] if solution.status[0] == "ok" else bare.residuals.start
    base, powers = np.where(centre == 0, 0.1 * definition.units, centre), rng.uniform(-1, 1, len(centre))
    for share in 0.7 ** np.arange(20):
        start = base * reach ** (share * powers)
        start = np.where(start > high, (centre + high) / 2, np.where(start < low, (centre + low) / 2, start))
        if _can_hold(definition.working, bare.parameters(start)) and np.isfinite(bare.residuals.values(start)).all():
            break
    return np.clip(definition.offered.point(bare.parameters(start)), *Problem(definition).bounds)


def _can_hold(working: Coordinates, parameters: Floats) -> bool:
    """Not if they are outside its box, or if x0 is on the other side of K, where a midpoint does not stand for it."""
    point = np.clip(working.point(parameters), working.residuals.low, working.residuals.high)
    return np.allclose(working.parameters(point), parameters, rtol=1e-6, atol=0)


def _run(optimizer: Optimizer, state: dict[str, Any], run: Run, terms: Terms) -> Run:
    """The blank run, filled in. Each has a definition of its own, so that runs share no scratch space."""
    definition = LeastSquares.of(Solution.from_state(state), terms.coordinates)
    _warm_up(optimizer, Problem(definition, run.start, _WARM_UP_BUDGET))
    problem, began = Problem(definition, run.start, run.budget, run.seed, terms.timeout), time.perf_counter()
    outcome = called_within(terms.timeout, functools.partial(_answer, optimizer, problem, definition))
    run = replace(run, evaluations=spent(problem), seconds=time.perf_counter() - began)
    failure = _failure(outcome, problem, run, terms.timeout)
    answer = best_point_of(problem) if failure == OUT_OF_BUDGET else None if failure else outcome.result()
    if answer is None:
        return replace(run, failure=failure)
    return _judged(replace(run, answer=answer, failure=failure), definition, history_of(problem))


def _warm_up(optimizer: Optimizer, problem: Problem) -> None:
    """Compiling and loading kernels is no part of any optimizer's time."""
    with np.errstate(all="ignore"), contextlib.suppress(OutOfBudget):
        for function in (problem.cost, problem.residuals, problem.jacobian, problem.gradient):
            function(problem.start)
        if optimizer is by_levenberg or optimizer is by_grid:
            optimizer(problem)


def _answer(optimizer: Optimizer, problem: Problem, definition: LeastSquares) -> Floats:
    with np.errstate(all="ignore"):
        found = optimizer(problem)
    try:
        return definition.point(getattr(found, "x", found)).copy()
    except (InputError, TypeError, ValueError) as error:
        kind = type(found).__name__
        raise InputError(f"its answer, of type {kind}, is no point. Return x, or a result with .x: {error}") from error


def _failure(outcome: Future[Floats], problem: Problem, run: Run, timeout: float) -> str:
    """Why the optimizer gave no answer of its own, if it gave none."""
    error = None if outcome.cancelled() else outcome.exception()
    if isinstance(error, KeyboardInterrupt):
        raise error
    if ran_elsewhere(problem):
        return ELSEWHERE
    if run.evaluations > run.budget:  # it may have caught the exception
        return OUT_OF_BUDGET
    if outcome.cancelled() or run.seconds > timeout:
        return f"it had not stopped at the timeout of {timeout:g} s"
    if isinstance(error, OutOfBudget):
        return OUT_OF_BUDGET
    return "" if error is None else f"{type(error).__name__}: {error}"


def _judged(run: Run, definition: LeastSquares, history: History) -> Run:
    """With the RSS of its answer, or else with why that does not count."""
    if not np.isfinite(run.answer).all():
        return replace(run, failure="its answer is not finite")
    if not is_feasible(definition, run.answer):
        return replace(run, failure="its answer is outside the bounds or the model's domain")
    rss = Problem(definition).cost(run.answer)
    if not math.isfinite(rss):
        return replace(run, failure="the model is undefined at its answer")
    if rss < history.rss.min(initial=math.inf):  # it answered with a point that it had not tried
        history = History(*map(np.append, history, (run.evaluations, run.seconds, rss), strict=True))
    return replace(run, rss=rss, history=history)
