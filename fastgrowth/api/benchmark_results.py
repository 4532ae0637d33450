"""`Benchmark`: the scores of optimizers, with their profiles and pictures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
lazy from matplotlib.figure import Figure

from ..benchmarking.progress import MOST_DIGITS
from ..benchmarking.trials import TARGETS, Profile, Trials
from ..errors import InputError, one_of
from ..pickling import check_format, public
from .findings import Findings
lazy from ..output.profiles import plot_convergence, plot_profiles, plot_targets


@public
class Benchmark(Findings):
    """A row for each optimizer and kind of start. Its columns are attributes, which docs/optimizers.md describes.

    Examples
    --------
    >>> fg.benchmark(["lm"], series=2).groups["start"].tolist()
    ['near', 'far']
    """

    _record: Trials

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"summary": self._record.state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Findings.__init__(self, Trials.from_state(check_format(state)["summary"]))

    @property
    def runs(self) -> Findings:
        """A table with a row for each run."""
        return Findings(self._record.runs)

    @property
    def history(self) -> Findings:
        """A table with a row for each improvement of each run's best point: evaluations, seconds, rss and digits."""
        return Findings(self._record.history)

    def breakdown(self, by: str | Sequence[str] = (), digits: float | Sequence[float] | None = None) -> Findings:
        """The same scores for other groups of runs, or for other targets.

        Parameters
        ----------
        by : str or list
            Any of 'model', 'problem', 'start' and 'repeat'. By default an optimizer's runs are one group.
        digits : float or list
            The targets. By default, the benchmark's own.

        Returns
        -------
        table
            A row for each optimizer, group and target.

        Examples
        --------
        >>> fg.benchmark(["trf"], series=2).breakdown("model", digits=[2, 6]).groups["target"].tolist()
        ['2', '6']
        """
        targets = _targets(self._record.digits if digits is None else digits)
        return Findings(self._record.breakdown([by] if isinstance(by, str) else by, targets))

    def performance_profile(self, measure: str = "evaluations") -> Profile:
        """Dolan and Moré's performance profile.

        Parameters
        ----------
        measure : 'evaluations', 'seconds', 'first_hit' or 'first_hit_seconds'
            What a run costs. The first two count until it stopped, and so judge its stopping rule too.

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

    def data_profile(self, measure: str = "evaluations") -> Profile:
        """Moré and Wild's data profile.

        Parameters
        ----------
        measure : 'evaluations' or 'first_hit'
            Whether a run's evaluations count until it stopped, or until it first reached the target.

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
        return self._record.data_profile(measure)

    def target_profile(self, digits: float | Sequence[float] = TARGETS) -> Profile:
        """The share of targets reached against the budget, which COCO calls the distribution of runtimes.

        Parameters
        ----------
        digits : float or list
            The targets of each run.

        Returns
        -------
        dict
            For each optimizer: budgets, in evaluations / (parameters + 1), and the share reached within each.

        Examples
        --------
        >>> budgets, shares = fg.benchmark(["trf"], series=2).target_profile([2, 4])["trf"]
        >>> len(budgets)
        8
        """
        return self._record.target_profile(_targets(digits))

    def plot(self, kind: str = "profiles", problem: str | None = None) -> Figure:
        """A picture of the comparison.

        Parameters
        ----------
        kind : 'profiles', 'targets' or 'convergence'
            The performance and data profiles by first hit, the share of targets reached against the budget, or the
            best RSS against evaluations and time.
        problem : str
            For 'convergence', one problem, as `runs.problem` names it. By default, all.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> fg.benchmark(["lm", "trf"], series=2).plot().savefig("profiles.png")
        """
        if one_of("kind", kind, ("profiles", "targets", "convergence")) == "convergence":
            return plot_convergence(self._record, problem)
        if problem is not None:
            raise InputError(f"a plot of {kind} is of every problem. For one, ask for 'convergence'.")
        return plot_profiles(self._record) if kind == "profiles" else plot_targets(self._record)


def _targets(digits: Any) -> list[float]:
    given = np.ravel(digits)
    if given.dtype.kind not in "iuf" or not given.size or not ((given >= 0) & (given <= MOST_DIGITS)).all():
        raise InputError(f"digits must be one number or several, from 0 to {MOST_DIGITS}, not {digits!r}.")
    return list(dict.fromkeys(given.tolist()))
