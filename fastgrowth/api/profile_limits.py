"""`ProfileLimits`, which `fastgrowth.profile` returns."""

from typing import Any

import numpy as np
lazy from matplotlib.figure import Figure

from ..errors import InputError
from ..intervals.likelihood import LikelihoodLimits
from ..output import tables
from ..output.batch import Batch
from ..pickling import FORMAT, check_format, public
from .face import Face, position_of, scalar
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
        position = position_of(series, self._record.solution)
        return plot_likelihood(self._record.take(np.array([position])))

    def _as_batch(self) -> Batch:
        return Batch(self._record.solution, self._record)

    def _columns(self, derived: bool) -> tables.Columns:
        return tables.likelihood_columns(self._record, derived)

    def __repr__(self) -> str:
        return tables.of_likelihood(self._record)
