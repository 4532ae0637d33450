"""`fastgrowth.profile`."""

from ..errors import InputError
from ..intervals.bootstrap.run import check_level
from ..intervals.likelihood import LikelihoodLimits
from ..series.workers import Parallelism
from .face import record_of
from .fits import Fit, Fits
from .profile_limits import ProfileLimits


def profile(
    fits: Fits | Fit, level: float = 0.95, *, n_jobs: int | None = None, progress: bool | None = None
) -> ProfileLimits:
    """Profile-likelihood limits: how far each parameter can be moved, with the others refitted, before an F test
    rejects it. They assume that the noise is independent, and even on the scale of the fit.

    Parameters
    ----------
    fits : Fits or Fit
        What `fit` returned, for a law fitted to each series by itself.
    level : float
        The share of such intervals that should hold the truth.
    n_jobs, progress : optional
        As for `fit`.

    Returns
    -------
    ProfileLimits

    Examples
    --------
    >>> limits = fg.profile(fg.fit(fg.example("yeast")))
    >>> bool(limits.lower["r"][0] < 0.547 < limits.upper["r"][0])
    True
    """
    if not isinstance(fits, Fits | Fit):
        raise InputError(f"fits must be what fg.fit returned, not {type(fits).__name__}.")
    check_level(level)
    found = LikelihoodLimits.run(record_of(fits), float(level), Parallelism(n_jobs, progress))
    return ProfileLimits(found, isinstance(fits, Fit))
