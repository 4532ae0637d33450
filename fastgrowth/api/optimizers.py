"""`fastgrowth.problem` and `fastgrowth.benchmark`, for people who compare optimizers."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..benchmarking.least_squares import LeastSquares, Problem
from ..benchmarking.optimizers import Optimizer
from ..benchmarking.running import Posed, Terms, named_optimizers, problems_in, run_trials
from ..benchmarking.suite import simulated
from ..benchmarking.trials import Trials
from ..errors import InputError
from ..fitting.checks import whole_number
from ..limits import SERIES
from ..models import lookup_law
from ..models.definition import Model
from ..series.dataset import Dataset
from ..series.workers import Parallelism
from .benchmark_results import Benchmark
from .fitting import solve

_OPTIONS = ("start", "fixed", "bounds", "t0", "sigma", "scale", "baseline", "lag", "window")


def _check_options(options: dict[str, Any]) -> None:
    for name in options.keys() - _OPTIONS:
        raise InputError(f"{name} is no option of a problem. Those are: {', '.join(_OPTIONS)}.")


def problem(t: Any, y: Any = None, model: str | Model = "logistic", **options: Any) -> Problem:
    """The least-squares problem of fitting one series, for an optimizer of your own.

    Parameters
    ----------
    t, y, model : optional
        As for `fit`, with one series.
    **options : optional
        Any of `fit`'s start, fixed, bounds, t0, sigma, scale, baseline, lag and window.

    Returns
    -------
    Problem

    Examples
    --------
    >>> fg.problem(fg.example("yeast"), "gompertz")
    <Problem: gompertz(k, K, x0) on 19 points>
    """
    _check_options(options)
    solution, _ = solve(t, y, model, options)
    if len(solution) != 1:
        raise InputError(f"a problem is of one series, not {len(solution)}. Give one, or use fg.benchmark.")
    return Problem(LeastSquares.of(solution))


def benchmark(
    optimizers: Sequence[str | Optimizer] | Mapping[str, str | Optimizer] | None = None,
    t: Any = None,
    y: Any = None,
    model: str | Model | Sequence[str | Model] = "logistic",
    *,
    series: int = 20,
    budget: int = 1_000_000,
    digits: float = 4,
    seed: int = 0,
    max_series: int | None = None,
    repeats: int = 1,
    timeout: float = 300,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **options: Any,
) -> Benchmark:
    """Run several optimizers on the same series, from the same near and far starts.

    Parameters
    ----------
    optimizers : list or dict
        Each is 'lm', 'grid', 'trf', 'nelder-mead', 'differential-evolution', or a function that takes a `Problem`
        and returns its `x`. A dict gives them names. By default, those five.
    t, y, model : optional
        As for `fit`. Without data, series are simulated. `model` may be a list.
    series : int
        How many series to simulate.
    budget : int
        A run that asks for more evaluations is stopped. It has failed, but is scored by its best feasible point.
    digits : float
        A run is solved if its residual sum of squares is the best known to so many digits.
    seed : int
        Seeds the simulated series, the starts and each `problem.seed`.
    max_series : int
        Raises the limit on `series`, which is 100,000.
    repeats : int
        How many runs to make from each kind of start, each with its own start and `problem.seed`.
    timeout : float
        A run that takes more seconds is stopped, and has failed.
    n_jobs, progress : optional
        As for `fit`, but the workers are processes, and by default there is one. More change only the seconds.
    **options : optional
        Those of `problem`. A `start` takes the place of the near and far starts.

    Returns
    -------
    Benchmark
        A row for each optimizer and kind of start, which docs/optimizers.md describes.

    Examples
    --------
    >>> fg.benchmark(["lm", "trf"], series=2).solved.shape
    (4,)
    """
    _check_options(options)
    chosen = named_optimizers(optimizers, whole_number("seed", seed, 0))
    if isinstance(digits, Sequence | np.ndarray):
        raise InputError("digits must be one number. For several targets, give them to the result's first_hit.")
    for name, x in (("digits", digits), ("timeout", timeout)):
        if not isinstance(x, Real) or not x > 0:
            raise InputError(f"{name} must be a number over 0, not {x!r}.")
    terms = Terms(whole_number("budget", budget, 1), timeout, whole_number("repeats", repeats, 1), seed)
    if isinstance(t, Dataset) and y is not None:
        y, model = None, y
    if t is None:
        SERIES.check(whole_number("series", series, 1), max_series)
    problems: list[Posed] = []
    for law in _laws(model):
        data = simulated(law, series, seed) if t is None else (t, y)
        problems += problems_in(solve(*data, law, options)[0])
    return Benchmark(Trials.of(*run_trials(chosen, problems, terms, Parallelism(n_jobs, progress), []), digits))


def _laws(model: Any) -> list[Model]:
    listed = model if isinstance(model, list | tuple) else [model]
    laws = [lookup_law(each, "be a problem for an optimizer") for each in listed]
    if not laws or len({law.name for law in laws}) < len(laws):
        raise InputError("model must list at least one law, and no name twice.")
    return laws
