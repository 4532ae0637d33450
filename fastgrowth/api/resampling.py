"""`fastgrowth.bootstrap`."""

import math
import warnings

from ..errors import InputError
from ..fitting.checks import whole_number
from ..intervals.bootstrap.kinds import AUTO
from ..intervals.bootstrap.run import ENOUGH_SERIES, Settings, check_bootstrap
from ..series.workers import Parallelism
from .face import record_of
from .fits import Fit, Fits, positions_of
from .intervals import Intervals
from .kinds import kind_of


def bootstrap(
    fits: Fits | Fit,
    n: int = 999,
    kind: str = "auto",
    level: float = 0.95,
    seed: int = 0,
    *,
    method: str = "studentized",
    max_resamples: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Intervals:
    """Confidence intervals, from fitting each series again to resampled readings.

    For the spline they come from `n` draws from its posterior instead, whatever `kind` and `method` are, and the
    result's `kind` is 'posterior'. For a mixed model, whole series are resampled, and its `kind` is 'series'.
    With covariates and nothing random, it is readings with the same labels, and 'case'.

    Parameters
    ----------
    fits : Fits or Fit
        What `fit` returned.
    n : int
        How many times to resample each series.
    kind : str
        What to resample. 'auto' chooses for each series from its residuals, and the result's `kinds` says what it
        chose: 'residual' for even noise, 'wild' for noise that varies in size, 'block' for serially correlated
        readings, or 'scaled_block' for noise that is both. You may name one of these, or 'case' for whole points.
        A fit with ``noise='poisson'`` gets 'count', which draws new counts about the curve.
    level : float
        The share of such intervals that should hold the truth.
    seed : int
        The same seed gives the same intervals.
    method : 'studentized', 'percentile' or 'bca'
        How an interval is made from the refits. docs/uncertainty.md compares them.
    max_resamples : int
        Raises the limit on `n`, which is a million.
    n_jobs, progress : optional
        As for `fit`.

    Returns
    -------
    Intervals

    Examples
    --------
    >>> intervals = fg.bootstrap(fg.fit(fg.example("yeast")))
    >>> bool(intervals.lower["r"][0] < 0.547 < intervals.upper["r"][0])
    True
    """
    if not isinstance(fits, Fits | Fit):
        raise InputError(f"fits must be what fg.fit returned, not {type(fits).__name__}.")
    solution = record_of(fits)
    record = kind_of(solution).bootstrap
    check_bootstrap(n, AUTO if kind in record.own_kinds else kind, level, method, max_resamples)
    if n < (least := _least_resamples(level)):
        warnings.warn(
            f"{n} resamples give too narrow an interval at level {level:g}. Use {least} or more.", stacklevel=2
        )
    if solution.plan.options.absolute_sigma:
        warnings.warn(
            "the bootstrap takes the noise from the residuals, even with absolute_sigma. For limits that rest on "
            "sigma as known, use the standard errors, or fg.profile (--interval profile).",
            stacklevel=2,
        )
    settings = Settings(int(n), kind, float(level), whole_number("seed", seed, 0), method)
    found = record.run(solution, positions_of(fits), settings, Parallelism(n_jobs, progress))
    if found.in_small_group.any():
        warnings.warn(
            f"a group has under {ENOUGH_SERIES} series, too few to resample: its intervals are too narrow.",
            stacklevel=2,
        )
    return Intervals(found, isinstance(fits, Fit))


def _least_resamples(level: float) -> int:
    """With fewer, even the least and the greatest of them lie inside the interval. The 1e-9 is for rounding."""
    return math.ceil(2 / (1 - level) - 1 - 1e-9)
