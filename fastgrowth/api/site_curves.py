"""A family of site curves, as a table."""

from dataclasses import replace

lazy from matplotlib.figure import Figure

from ..experiments.site_curves import SiteSummary
from ..output import tables
from ..pickling import public
from .findings import Findings
lazy from ..output.site_plot import plot_site_curves


@public
class SiteCurves(Findings):
    """What `Fits.site_curves` returns: the columns `site_index`, `age` and `height`, and each curve's parameters."""

    _record_type = SiteSummary
    _record: SiteSummary

    def plot(self) -> Figure:
        """A picture of the curves, with the series behind them.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> fits = fg.fit(fg.example("stand"), "chapman_richards", shared=("k", "p"))
        >>> fits.site_curves(50).plot().savefig("site_curves.png")
        """
        return plot_site_curves(self._record)

    def __repr__(self) -> str:
        record = self._record
        table = replace(record.by_age(), title=f"{record.title}: {record.axes[1]} by {record.axes[0]}")
        return f"{tables.of_summary(table)}\n{record.note}"
