"""`fastgrowth.problem` and `fastgrowth.benchmark`, for people who compare optimizers."""

from collections.abc import Mapping, Sequence
from typing import Any

lazy from matplotlib.figure import Figure

from ..benchmarking.least_squares import LeastSquares, Problem
from ..benchmarking.optimizers import Optimizer
from ..benchmarking.running import named_optimizers, run_trials
from ..benchmarking.suite import simulated
from ..benchmarking.trials import Profile, Trials
from ..errors import InputError
from ..fitting.checks import whole_number
from ..limits import SERIES
from ..models import lookup, lookup_law
from ..models.definition import Model
from ..pickling import public
from .findings import Findings
from .fitting import solve
lazy from ..output.profiles import plot_profiles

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


@public
class Benchmark(Findings):
    """A row for each optimizer and kind of start. Its columns are attributes, which docs/optimizers.md describes.

    Examples
    --------
    >>> fg.benchmark(["lm"], series=2).groups["start"].tolist()
    ['near', 'far']
    """

    _record: Trials
    _record_type = Trials

    @property
    def runs(self) -> Findings:
        """A table with a row for each run."""
        return Findings(self._record.runs)

    def performance_profile(self, measure: str = "evaluations") -> Profile:
        """Dolan and Moré's performance profile.

        Parameters
        ----------
        measure : 'evaluations' or 'seconds'
            What a run costs.

        Returns
        -------
        dict
            For each optimizer: factors over the cheapest solver of a problem, and the share solved within each.

        Examples
        --------
        >>> list(fg.benchmark(["lm", "trf"], series=2).performance_profile())
        ['lm', 'trf']
        """
        return self._record.performance_profile(measure)

    def data_profile(self) -> Profile:
        """Moré and Wild's data profile.

        Returns
        -------
        dict
            For each optimizer: budgets, in evaluations / (parameters + 1), and the share solved within each.

        Examples
        --------
        >>> budgets, shares = fg.benchmark(["lm"], series=2).data_profile()["lm"]
        >>> float(shares[-1])
        1.0
        """
        return self._record.data_profile()

    def plot(self) -> Figure:
        """A picture of the performance profiles by evaluations and by time, and of the data profile.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> fg.benchmark(["lm", "trf"], series=2).plot().savefig("profiles.png")
        """
        return plot_profiles(self._record)
