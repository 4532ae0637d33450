"""`fastgrowth.problem` and `fastgrowth.benchmark`, for people who compare optimizers."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..benchmarking.least_squares import LeastSquares, Problem
from ..benchmarking.optimizers import Optimizer
from ..benchmarking.running import named_optimizers, run_trials
from ..benchmarking.suite import simulated
from ..errors import InputError
from ..fitting.checks import whole_number
from ..limits import SERIES
from ..models import lookup, lookup_law
from ..models.definition import Model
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
    model: str | Model = "logistic",
    *,
    series: int = 20,
    budget: int = 1_000_000,
    digits: float = 4,
    seed: int = 0,
    max_series: int | None = None,
    **options: Any,
) -> Benchmark:
    """Run several optimizers on the same series, from the same near and far starts.

    Parameters
    ----------
    optimizers : list or dict
        Each is 'lm', 'grid', 'trf', 'nelder-mead', 'differential-evolution', or a function that takes a `Problem`
        and returns its `x`. A dict gives them names. By default, those five.
    t, y, model : optional
        As for `fit`. Without data, series are simulated.
    series : int
        How many series to simulate.
    budget : int
        A run that uses more evaluations has failed, as has one that raises an exception.
    digits : float
        A run is solved if its residual sum of squares is the best known to so many digits.
    seed : int
        Seeds the simulated series and the starts.
    max_series : int
        Raises the limit on `series`, which is 100,000.
    **options : optional
        Those of `problem`.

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
    whole_number("budget", budget, 1)
    lookup_law(y if isinstance(y, str) else model, "be a problem for an optimizer")
    if t is None:
        SERIES.check(whole_number("series", series, 1), max_series)
        t, y = simulated(lookup(model), series, seed)
    return Benchmark(run_trials(chosen, solve(t, y, model, options)[0], budget, digits, seed))
