"""`Benchmark`: the scores of optimizers, with their profiles and pictures."""

lazy from matplotlib.figure import Figure

from ..benchmarking.trials import Profile, Trials
from ..pickling import public
from .findings import Findings
lazy from ..output.profiles import plot_profiles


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
