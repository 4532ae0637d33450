"""Several optimizers on the same problems, from the same starts."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, one_of
from ..fitting.solution import Solution
from ..series.rows import Floats
from ..series.workers import Parallelism, Workers
from ..summary import Summary
from .least_squares import LeastSquares, OutOfBudget, Problem, obstacle, spent
from .optimizers import Optimizer, built_in, by_grid, by_levenberg

_REACH = {"near": 1.2, "far": 10.0}  # the greatest factor between a start and the optimum, in each parameter
_MOST_DIGITS = 12  # beyond these, sums of squares differ by rounding
_BOUND_SLACK = 1e-9  # an answer may be outside a bound by this share, from rounding
_LEAST_COST = 1e-9  # so that a run too short for the clock can be divided by
_WARM_UP_BUDGET = 100

Profile = dict[str, tuple[Floats, Floats]]


class _Run(NamedTuple):
    rss: float
    evaluations: int
    seconds: float
    failure: str


@dataclass(eq=False)
class Trials(Summary):
    """Its own columns have a row for each optimizer and kind of start."""

    optimizers: list[str]
    run_labels: dict[str, np.ndarray]  # these two have a row for each run
    run_columns: dict[str, np.ndarray]
    costs: dict[str, Floats]  # by measure: (optimizers, problems, starts), and inf where a run solved nothing
    sizes: Floats  # (problems, 1): the parameters, plus one

    @property
    def runs(self) -> Summary:
        return Summary("Every run", self.run_labels, self.run_columns)

    def performance_profile(self, measure: str = "evaluations") -> Profile:
        costs = np.maximum(self.costs[one_of("measure", measure, self.costs)], _LEAST_COST)
        with np.errstate(invalid="ignore"):
            return self._profile(costs / costs.min(axis=0))

    def data_profile(self) -> Profile:
        return self._profile(self.costs["evaluations"] / self.sizes)

    def _profile(self, costs: Floats) -> Profile:
        ordered = np.sort(costs.reshape(len(costs), -1))
        shares = np.arange(1, ordered.shape[1] + 1) / ordered.shape[1]
        named = zip(self.optimizers, ordered, strict=True)
        return {name: (x[np.isfinite(x)], shares[np.isfinite(x)]) for name, x in named}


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
    return _scored(list(optimizers), problems, runs, digits, len(solution) - len(problems))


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


def _digits(rss: Floats, problems: list[LeastSquares]) -> Floats:
    """To how many digits each run has the best RSS known, from any run or from our own fit."""
    best = np.minimum(rss.min(axis=(0, 2)), [Problem(each).cost(each.optimum) for each in problems])[:, None]
    rounding = np.array([1e-12 * each.solution.estimates.tss for each in problems])  # an exact fit's RSS is about this
    with np.errstate(all="ignore"):
        return np.clip(np.nan_to_num(-np.log10((rss - best) / (best + rounding))), 0, _MOST_DIGITS)


def _scored(names: list[str], problems: list[LeastSquares], runs: list[_Run], digits: float, skipped: int) -> Trials:
    shape = (len(names), len(problems), len(_REACH))
    rss, evaluations, seconds, failure = (np.array(column).reshape(shape) for column in zip(*runs, strict=True))
    accuracy = _digits(rss, problems)
    solved = (accuracy >= digits) & (failure == "")
    each_run = {"solved": solved, "digits": accuracy, "rss": rss, "evaluations": evaluations, "seconds": seconds}
    each_run["failure"] = failure.astype(object)
    labels = {"optimizer": names, "id": [each.solution.ids[0] for each in problems], "start": list(_REACH)}
    grids = np.meshgrid(*(np.array(x, dtype=object) for x in labels.values()), indexing="ij")

    figures = {"solved": solved.mean(axis=1), "failed": (failure != "").mean(axis=1)}
    figures |= {name: np.median(each_run[name], axis=1) for name in ("digits", "evaluations", "seconds")}
    left_out = f" ({skipped} with nothing to fit, or with x0 too small for a float, were left out)" if skipped else ""
    return Trials(
        title=f"{problems[0].solution.model} on {len(problems)} series{left_out}: shares of the runs, and medians",
        groups={"optimizer": grids[0][:, 0].ravel(), "start": grids[2][:, 0].ravel()},
        columns={name: x.ravel() for name, x in figures.items()},
        optimizers=names,
        run_labels=dict(zip(labels, map(np.ravel, grids), strict=True)),
        run_columns={name: x.ravel() for name, x in each_run.items()},
        costs={name: np.where(solved, each_run[name], np.inf) for name in ("evaluations", "seconds")},
        sizes=np.array([[len(each.names) + 1] for each in problems]),
    )
