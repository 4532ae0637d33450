"""`fastgrowth.benchmark`: several optimizers on the same problems, from the same starts."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..api.fits import Fit
from ..api.fitting import fit
from ..api.tabular import Findings
from ..errors import InputError, one_of
from ..fitting.planning import whole_number
from ..models import lookup
from ..models.definition import Model
from ..series.rows import Floats
from ..series.workers import Parallelism, Workers
from .least_squares import OutOfBudget, Problem, check_options, obstacle
from .optimizers import Optimizer, built_in, by_grid, by_levenberg
from .suite import simulated

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_REACH = {"near": 1.2, "far": 10.0}  # the greatest factor between a start and the optimum, in each parameter
_MOST_DIGITS = 12


class _Run(NamedTuple):
    rss: float
    evaluations: int
    seconds: float
    failure: str


def benchmark(
    optimizers: Sequence[str | Optimizer] | Mapping[str, str | Optimizer] | None = None,
    t: Any = None,
    y: Any = None,
    model: str | Model = "logistic",
    *,
    series: int = 20,
    budget: int = 1_000_000,
    digits: float = 4,
    seed: int = 0,
    **options: Any,
) -> Benchmark:
    """Run optimizers on your series, given as for `fit`, or else on so many simulated `series`.

    An optimizer is "lm", "grid", "trf", "nelder-mead", "differential-evolution", or a function that takes a `Problem`
    and returns its `x`. A run is solved if its RSS is the best known to so many `digits`. One that raises, or uses more
    than `budget` evaluations, has failed. The other options are those of `problem`.
    """
    check_options(options)
    chosen, rng = _named(optimizers, whole_number("seed", seed, 0)), np.random.default_rng(seed)
    whole_number("budget", budget, 1)
    if t is None:
        t, y = simulated(lookup(model), whole_number("series", series, 1), seed)
    found = fit(t, y, model, **options)
    fits = [found] if isinstance(found, Fit) else list(found)
    problems = [Problem(each) for each in fits if not obstacle(each)]
    if not problems or not problems[0].names:
        cause = "every parameter is fixed." if problems else obstacle(fits[0]) if fits else "there are no series."
        raise InputError(f"there is nothing to optimize: {cause}")
    starts = [(each, _start(each, reach, rng)) for each in problems for reach in _REACH.values()]
    problems[0].gradient(problems[0].start)  # compiling is no part of any optimizer's time
    for optimizer in {by_levenberg, by_grid}.intersection(chosen.values()):
        _run(optimizer, *starts[0], 100)
    tasks = [(optimizer, *start, budget) for optimizer in chosen.values() for start in starts]
    runs = list(Workers(Parallelism(1), 0).map(lambda task: _run(*task), tasks, [1] * len(tasks), "runs"))
    return Benchmark(list(chosen), problems, runs, digits, len(fits) - len(problems))


def _named(optimizers: Any, seed: int) -> dict[str, Optimizer]:
    known, chosen = built_in(seed), dict[str, Optimizer]()
    given = (
        list(known)
        if optimizers is None
        else [optimizers]
        if isinstance(optimizers, str) or callable(optimizers)
        else optimizers
    )
    for name, each in (
        given.items() if isinstance(given, Mapping) else ((getattr(x, "__name__", str(x)), x) for x in given)
    ):
        spelt = each if callable(each) else one_of("optimizer", str(each).lower().replace("_", "-"), known)
        chosen[f"{name} #{len(chosen) + 1}" if name in chosen else name] = spelt if callable(spelt) else known[spelt]
    if not chosen:
        raise InputError(f"optimizers is empty. Choose from {', '.join(known)}, or give a function.")
    return chosen


def _start(problem: Problem, reach: float, rng: np.random.Generator) -> Floats:
    """Around the optimum or, where that lies at a limit or is not determined, around the first guess."""
    centre = problem._best[problem._free] if problem._fit.status == "ok" else problem.start
    low, high = problem.bounds
    base, powers = np.where(centre == 0, 0.1 * problem._units[problem._free], centre), rng.uniform(-1, 1, len(centre))
    for share in 0.7 ** np.arange(20):  # drawn in until the model is defined there
        start = base * reach ** (share * powers)
        start = np.where(start > high, (centre + high) / 2, np.where(start < low, (centre + low) / 2, start))
        if np.isfinite(problem.cost(start)):
            break
    return start


def _run(optimizer: Optimizer, problem: Problem, start: Floats, budget: int) -> _Run:
    own, rss, failure = problem._from(start, budget), np.inf, ""
    began = time.perf_counter()
    try:
        with np.errstate(all="ignore"):
            answer = optimizer(own)
        seconds = time.perf_counter() - began
        if own._spent > budget:  # it may have caught the exception
            raise OutOfBudget
        x, (low, high) = problem._point(getattr(answer, "x", answer)), problem._allowed
        if ((x < low - 1e-9 * abs(low)) | (x > high + 1e-9 * abs(high))).any():
            return _Run(rss, own._spent, seconds, "its answer is outside the bounds")
        rss = problem.cost(x)
    except Exception as error:
        seconds = time.perf_counter() - began
        failure = "out of budget" if isinstance(error, OutOfBudget) else f"{type(error).__name__}: {error}"
    return _Run(
        rss, own._spent, seconds, failure or ("" if np.isfinite(rss) else "the model is undefined at its answer")
    )


class Benchmark(Findings):
    """A row for each optimizer and kind of start. `runs` has every run. See docs/optimizers.md."""

    def __init__(
        self, names: list[str], problems: list[Problem], runs: list[_Run], digits: float, skipped: int
    ) -> None:
        shape = (len(names), len(problems), len(_REACH))
        rss, evaluations, seconds, failure = (np.array(column).reshape(shape) for column in zip(*runs, strict=True))
        ours = [each.cost(each._best[each._free]) for each in problems]
        best = np.minimum(rss.min(axis=(0, 2)), ours)[:, None]
        floor = np.array([[1e-12 * each._fit._alone._kept[each._fit._alone._rows.tss, 0]] for each in problems])
        with np.errstate(all="ignore"):
            accuracy = np.clip(np.nan_to_num(-np.log10((rss - best) / (best + floor))), 0, _MOST_DIGITS)
        solved, self._names = (accuracy >= digits) & (failure == ""), names
        self._costs = {
            "evaluations": np.where(solved, evaluations, np.inf),
            "seconds": np.where(solved, seconds, np.inf),
        }
        self._sizes = np.array([[len(each.names) + 1] for each in problems])

        labels = {"optimizer": names, "id": [each._fit.id for each in problems], "start": list(_REACH)}
        grids = np.meshgrid(*(np.array(x, dtype=object) for x in labels.values()), indexing="ij")
        each_run = {
            "solved": solved,
            "digits": accuracy,
            "rss": rss,
            "evaluations": evaluations,
            "seconds": seconds,
            "failure": failure.astype(object),
        }
        self.runs = Findings(
            "Every run",
            dict(zip(labels, map(np.ravel, grids), strict=True)),
            {name: x.ravel() for name, x in each_run.items()},
        )
        figures = {"solved": solved.mean(axis=1), "failed": (failure != "").mean(axis=1)}
        figures |= {name: np.median(each_run[name], axis=1) for name in ("digits", "evaluations", "seconds")}
        left_out = f" ({skipped} with nothing to fit, or with x0 too small for a float, were left out)" * bool(skipped)
        title = f"{problems[0]._fit.model} on {len(problems)} series{left_out}: shares of the runs, and medians"
        rows = {"optimizer": grids[0][:, 0].ravel(), "start": grids[2][:, 0].ravel()}
        super().__init__(title, rows, {name: x.ravel() for name, x in figures.items()})

    def _profile(self, costs: Floats) -> dict[str, tuple[Floats, Floats]]:
        ordered = np.sort(costs.reshape(len(costs), -1))
        shares = np.arange(1, ordered.shape[1] + 1) / ordered.shape[1]
        return {name: (x[np.isfinite(x)], shares[np.isfinite(x)]) for name, x in zip(self._names, ordered, strict=True)}

    def performance_profile(self, measure: str = "evaluations") -> dict[str, tuple[Floats, Floats]]:
        """For each optimizer: factors over the cheapest solver of a problem, and the share solved within each."""
        costs = np.maximum(self._costs[one_of("measure", measure, self._costs)], 1e-9)
        with np.errstate(invalid="ignore"):
            return self._profile(costs / costs.min(axis=0))

    def data_profile(self) -> dict[str, tuple[Floats, Floats]]:
        """For each optimizer: budgets, in evaluations / (parameters + 1), and the share solved within each."""
        return self._profile(self._costs["evaluations"] / self._sizes)

    def plot(self) -> Figure:
        """Performance profiles by evaluations and by time, and the data profile."""
        from ..output.profiles import plot_profiles

        return plot_profiles(self)
