"""`fastgrowth.profile`, and the `ProfileLimits` that it returns."""

from typing import Any

import numpy as np
lazy from matplotlib.figure import Figure

from ..errors import InputError
from ..intervals.bootstrap.run import check_level
from ..intervals.likelihood import LikelihoodLimits
from ..output import tables
from ..output.batch import Batch
from ..pickling import FORMAT, check_format, public
from ..series.workers import Parallelism
from .face import Face, record_of, scalar
from .fits import Fit, Fits, positions_of
lazy from ..output.likelihood_plot import plot_likelihood


@public
class ProfileLimits(Face[LikelihoodLimits]):
    """Profile-likelihood limits for each parameter, as `profile` returns them.

    Each holds an array with an entry for each series or, if they are of a `Fit`, a single number.

    Attributes
    ----------
    level
        As it was given to `profile`.

    Examples
    --------
    >>> limits = fg.profile(fg.fit(fg.example("yeast"))[0])
    >>> limits.lower["K"] < 663 < limits.upper["K"]
    True
    """

    def __init__(self, limits: LikelihoodLimits, single: bool) -> None:
        self._record, self._single, self.level = limits, single, limits.level

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "single": self._single, "limits": self._record.state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        ProfileLimits.__init__(self, LikelihoodLimits.from_state(check_format(state)["limits"]), state["single"])

    def _shaped(self, values: np.ndarray) -> Any:
        return scalar(values[0]) if self._single else values.copy()

    def _ends(self, side: int) -> dict[str, Any]:
        return {name: self._shaped(self._record.ends(name)[:, side]) for name in self._record.parameter_names}

    @property
    def lower(self) -> dict[str, Any]:
        """The lower end of each interval, by the name of a parameter."""
        return self._ends(0)

    @property
    def upper(self) -> dict[str, Any]:
        """The upper end of each interval, by the name of a parameter."""
        return self._ends(1)

    @property
    def message(self) -> Any:
        """Which ends are open and why, and any reason to doubt them. It is '' where there is nothing to say."""
        return self._shaped(self._record.messages())

    def plot(self, series: int | str = 0) -> Figure:
        """Draw the profile of each free parameter of one series, with its limits.

        Parameters
        ----------
        series : int or str
            Its position or its id.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> fg.profile(fg.fit(fg.example("yeast"))).plot().savefig("profiles.png")
        """
        if not isinstance(series, int | np.integer | str):
            raise InputError(f"series must be the position or the id of one series, not {series!r}.")
        chosen = Fits(self._record.solution)[series]
        return plot_likelihood(self._record.take(positions_of(chosen)))

    def _as_batch(self) -> Batch:
        return Batch(self._record.solution, self._record)

    def _columns(self, derived: bool) -> tables.Columns:
        return tables.likelihood_columns(self._record, derived)

    def __repr__(self) -> str:
        return tables.of_likelihood(self._record)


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
