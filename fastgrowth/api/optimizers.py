"""`fastgrowth.problem` and `fastgrowth.benchmark`, for people who compare optimizers."""

import os
import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..benchmarking.evaluating import Problem
from ..benchmarking.least_squares import LeastSquares
from ..benchmarking.named_suites import problem_at, problems_of
from ..benchmarking.optimizers import Optimizer
from ..benchmarking.progress import MOST_DIGITS
from ..benchmarking.running import Posed, Terms, made, named_optimizers, planned, problems_in
from ..benchmarking.stored import Records, as_plain, merged
from ..benchmarking.suite import simulated
from ..benchmarking.trials import Trials
from ..errors import InputError
from ..fitting.checks import whole_number
from ..limits import SERIES
from ..models import lookup_law
from ..models.definition import Model
from ..output.files import check_target, check_writable
from ..series.dataset import Dataset
from ..series.workers import Parallelism
from .benchmark_results import Benchmark
from .face import record_of
from .fitting import solve
from .loading import load, write_plain

type Earlier = Benchmark | str | os.PathLike[str]

_OPTIONS = ("start", "fixed", "bounds", "t0", "sigma", "scale", "baseline", "lag", "window")


def _check_options(options: dict[str, Any]) -> None:
    for name in options.keys() - _OPTIONS:
        raise InputError(f"{name} is no option of a problem. Those are: {', '.join(_OPTIONS)}.")


def problem(
    t: Any, y: Any = None, model: str | Model = "logistic", *, coordinates: str | None = None, **options: Any
) -> Problem:
    """The least-squares problem of fitting one series, for an optimizer of your own.

    Parameters
    ----------
    t, y, model : optional
        As for `fit`, with one series. Or `t` alone names a problem of a `suite`.
    coordinates : 'public', 'log' or 'working'
        What a point holds: the parameters (the default), scaled and with logarithms of the positive ones, or what
        `fit` itself searches in.
    **options : optional
        Any of `fit`'s start, fixed, bounds, t0, sigma, scale, baseline, lag and window.

    Returns
    -------
    Problem

    Examples
    --------
    >>> fg.problem(fg.example("yeast"), "gompertz")
    <Problem: gompertz(k, K, x0) on 19 points>
    >>> fg.problem("growth-1/richards-simulated-gompertz-limit")
    <Problem: richards(r, K, x0, s) on 25 points>
    """
    _check_options(options)
    if isinstance(t, str):
        solution = problem_at(t).solution
        if y is not None or model != "logistic" or options:
            raise InputError("a suite's problem has its own readings, model and options. Give only coordinates.")
    else:
        solution, _ = solve(t, y, model, options)
    if len(solution) != 1:
        raise InputError(f"a problem is of one series, not {len(solution)}. Give one, or use fg.benchmark.")
    return Problem(LeastSquares.of(solution, coordinates))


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
    suite: str | None = None,
    coordinates: str | None = None,
    repeats: int = 1,
    timeout: float = 300,
    beside: Earlier | Sequence[Earlier] = (),
    save: str | os.PathLike[str] | None = None,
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
    suite : 'growth-1'
        A named set of problems, in place of data and models.
    coordinates : 'public', 'log' or 'working'
        Those in which every optimizer searches, as for `problem`.
    repeats : int
        How many runs to make from each kind of start, each with its own start and `problem.seed`.
    timeout : float
        A run that takes more seconds is stopped, and has failed.
    beside : Benchmark or path, or a list of them
        Earlier runs, to be scored with the new ones. With `[]` for the optimizers, they are only merged.
    save : str or path
        A .json file for every run, the earlier ones too, which `load` opens.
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
    chosen, seed = named_optimizers(optimizers), whole_number("seed", seed, 0)
    if isinstance(digits, Sequence | np.ndarray):
        raise InputError("digits is one number. For the first_hit of several targets, call the result's breakdown.")
    if not isinstance(digits, Real) or not 0 <= float(digits) <= MOST_DIGITS:
        raise InputError(f"digits must be a number from 0 to {MOST_DIGITS}, not {digits!r}.")
    if not isinstance(timeout, Real) or not timeout > 0:
        raise InputError(f"timeout must be a number of seconds over 0, not {timeout!r}.")
    terms = Terms(whole_number("budget", budget, 1), timeout, whole_number("repeats", repeats, 1), seed, coordinates)
    if save is not None:
        check_writable(check_target(save, (".json",)))
    earlier = [_records(each) for each in (beside if isinstance(beside, list | tuple) else [beside])]
    if not chosen and not earlier:
        raise InputError("optimizers is empty. Name one, such as 'lm', or give a function.")
    if t is None:
        SERIES.check(whole_number("series", series, 1), max_series)
    if suite is not None and (t is not None or model != "logistic" or options):
        raise InputError("a suite has its own data, models and options. Leave out either those or the suite.")

    problems = _problems(suite, t, y, model, series, seed, options) if chosen else []
    cases, runs = planned(chosen, problems, terms)
    if earlier:  # so that runs which could not be compared are not made
        with warnings.catch_warnings(action="ignore"):
            Trials.of(*merged([*earlier, (cases, runs)]), digits)
    cases, runs = merged([*earlier, (cases, made(runs, chosen, problems, terms, Parallelism(n_jobs, progress)))])
    if save is not None:
        write_plain(as_plain(cases, runs, digits), save)
    return Benchmark(Trials.of(cases, runs, digits))


def _records(earlier: Any) -> Records:
    found = load(earlier) if isinstance(earlier, str | os.PathLike) else earlier
    trials = record_of(found) if isinstance(found, Benchmark) else None
    if not isinstance(trials, Trials) or not trials.records:
        raise InputError("beside must be a benchmark with its runs' histories, or the file that one was saved in.")
    return trials.cases, trials.records


def _problems(
    suite: str | None, t: Any, y: Any, model: Any, series: int, seed: int, options: dict[str, Any]
) -> list[Posed]:
    if suite is not None:
        return [Posed(each.id, each.id, each.solution, each.best_rss) for each in problems_of(suite)]
    if isinstance(t, Dataset) and (isinstance(y, str | Model | list | tuple) or callable(y)):
        y, model = None, y
    problems = []
    for law in _laws(model):
        times, readings = simulated(law, series, seed) if t is None else (t, y)
        problems += problems_in(solve(times, readings, law, options)[0])
    return problems


def _laws(model: Any) -> list[Model]:
    listed = model if isinstance(model, list | tuple) else [model]
    laws = [lookup_law(each, "be a problem for an optimizer") for each in listed]
    if not laws or len({law.name for law in laws}) < len(laws):
        raise InputError("model must list at least one law, and no name twice.")
    return laws
