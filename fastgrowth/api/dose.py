"""`fastgrowth.dose_response`, and the `DoseTable` or `Checkerboard` that it returns."""

import math
from numbers import Real
from typing import Any, override

lazy import polars as pl
lazy from matplotlib.figure import Figure

from ..errors import InputError
from ..experiments.dose.checkerboard import BoardSummary, board_summary, pairs_of
from ..experiments.dose.ratios import can_compare, compared_with, ec50_ratios
from ..experiments.dose.table import DoseSummary, dose_summary
from ..intervals.bootstrap.run import check_level
from ..pickling import public
from ..series.groups import labels_from, types_of
from .findings import Analysis, Findings
from .fits import Fits
from .groups import batch_behind
lazy from ..output.dose_board_plot import plot_boards
lazy from ..output.dose_plot import plot_doses, plot_doses_together
lazy from ..output.provenance import Origin


@public
class DoseTable(Analysis):
    """A row for each dose-response curve. Its columns are attributes, which docs/dose.md describes.

    Examples
    --------
    >>> t, dose = np.arange(25.0), np.array([0, 0.5, 1, 2, 4, 8])
    >>> y = fg.simulate("logistic", t, {"r": 0.8 / (1 + dose / 2), "K": 1, "x0": 0.02})
    >>> fg.dose_response(fg.fit(t, y), "r", dose).slope.round(2).tolist()
    [1.0]
    """

    _record: DoseSummary
    _record_type = DoseSummary

    def plot(self, *, together: bool | str = False) -> Figure:
        """A picture of each curve among its wells, with the EC50 and its interval.

        Parameters
        ----------
        together : bool or str
            Whether to draw the curves on one pair of axes, up to eight on each. If `per` named several columns, this
            may name the one whose curves go together. By default it is the one that `ratios` compares.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> t, dose = np.arange(25.0), np.array([0, 0.5, 1, 2, 4, 8])
        >>> y = fg.simulate("logistic", t, {"r": 0.8 / (1 + dose / 2), "K": 1, "x0": 0.02})
        >>> fg.dose_response(fg.fit(t, y), "r", dose).plot().savefig("ec50.png")
        """
        if not together or len(self) == 1:
            return plot_doses(self._record)
        by, _ = compared_with(self._record, together if isinstance(together, str) else None)
        return plot_doses_together(self._record, by)

    def ratios(self, reference: Any = None, *, by: str | None = None) -> Findings:
        """Each curve's EC50 over that of a reference, such as a mutant's over the wild type's.

        Parameters
        ----------
        reference : optional
            The label to compare with. By default the `reference` of `dose_response`, or else the first.
        by : str, optional
            If `per` named several columns, the one that has the reference. By default the first that does.

        Returns
        -------
        Findings
            With `ratio`, `lower`, `upper` and `note`. The intervals hold for all the rows at once. If an EC50 is
            outside the doses tried, the ratio is NaN and the interval is open.

        Examples
        --------
        >>> t, dose = np.arange(25.0), np.tile([0, 0.5, 1, 2, 4, 8], 2)
        >>> y = fg.simulate("logistic", t, {"r": 0.8 / (1 + dose / np.repeat([1, 3], 6)), "K": 1, "x0": 0.02})
        >>> table = fg.dose_response(fg.fit(t, y), "r", dose, per=np.repeat(["wild", "mutant"], 6))
        >>> table.ratios("wild").ratio.round(2).tolist()
        [3.0]
        """
        return Findings(ec50_ratios(self._record, by, reference))

    @override
    def _sheets(self, typed: bool) -> dict[str, pl.DataFrame]:
        ratios = {"ratios": self.ratios().to_polars(typed=typed)} if can_compare(self._record) else {}
        return super()._sheets(typed) | ratios


@public
class Checkerboard(Analysis):
    """A row for each checkerboard of two drugs. Its columns are attributes, which docs/dose.md describes.

    Examples
    --------
    >>> t, (a, b) = np.arange(25.0), np.reshape(np.meshgrid([0, 1, 2, 4], [0, 1, 2, 4]), (2, 16))
    >>> y = fg.simulate("logistic", t, {"r": 0.8, "K": 0.5 ** (a + b), "x0": 0.0001})
    >>> import polars as pl
    >>> table = pl.DataFrame({"t": np.tile(t, 16), "y": y.ravel(), "a": a.repeat(25), "b": b.repeat(25)})
    >>> board = fg.dose_response(fg.fit(fg.read(table, by=["a", "b"])), "max_size", ["a", "b"])
    >>> board.fic_index.tolist()
    [1.0]
    """

    _record: BoardSummary
    _record_type = BoardSummary

    @property
    def pairs(self) -> Findings:
        """A table with a row for each pair of doses: its `growth`, `bliss_expected` and `bliss_excess`."""
        return Findings(pairs_of(self._record))

    def plot(self) -> Figure:
        """Heat maps of each board's growth, and of its excess over Bliss independence.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> t, (a, b) = np.arange(25.0), np.reshape(np.meshgrid([0, 1, 2, 4], [0, 1, 2, 4]), (2, 16))
        >>> y = fg.simulate("logistic", t, {"r": 0.8, "K": 0.5 ** (a + b), "x0": 0.0001})
        >>> import polars as pl
        >>> table = pl.DataFrame({"t": np.tile(t, 16), "y": y.ravel(), "a": a.repeat(25), "b": b.repeat(25)})
        >>> board = fg.dose_response(fg.fit(fg.read(table, by=["a", "b"])), "max_size", ["a", "b"])
        >>> board.plot().savefig("board.png")
        """
        return plot_boards(self._record)

    @override
    def _sheets(self, typed: bool) -> dict[str, pl.DataFrame]:
        return super()._sheets(typed) | {"pairs": self.pairs.to_polars(typed=typed)}


def dose_response(
    fits: Fits,
    name: str,
    dose: Any,
    *,
    per: Any = None,
    limit: float | str = "auto",
    level: float = 0.95,
    mic_share: float = 0.1,
    reference: Any = None,
) -> DoseTable | Checkerboard:
    """Fit a log-logistic curve to a parameter or a growth figure against dose, and give the EC50 and the MIC.

    A well that did not grow counts as zero for a rate or a size.

    Parameters
    ----------
    fits : Fits
        What `fit` returned.
    name : str
        A parameter or a growth figure, such as 'max_specific_rate' or 'auc'.
    dose : str, array or list of two str
        The grouping column of doses, or a dose for each series. Text such as '0.5 µg/mL' is read. Two columns
        are the drugs of a checkerboard, which has no curve, and so no use for `limit` or `level`.
    per : str, list of str or array
        Columns for each of whose groups to fit a curve, such as the strain, or a label for each series.
    limit : 'auto', 'fit' or float
        The response at high doses. 'auto' takes zero for a rate or a size, unless the wells plainly level off above
        it, and fits the limit of any other figure.
    level : float
        The confidence level.
    mic_share : float
        The share of the untreated growth at or under which a dose inhibits.
    reference : optional
        The label in `per` whose EC50 the others are compared with, in `ratios` and the report. By default the first.

    Returns
    -------
    DoseTable or Checkerboard
        With `ec50`, `ec50_lower`, `ec50_upper`, `slope`, `mic` and `note` for each curve. For two drugs, with
        `mic_a`, `mic_b`, `fic_index` and `bliss_excess` for each board.

    Examples
    --------
    >>> t, dose = np.arange(25.0), np.array([0, 0.5, 1, 2, 4, 8])
    >>> y = fg.simulate("logistic", t, {"r": 0.8 / (1 + dose / 2), "K": 1, "x0": 0.02})
    >>> fg.dose_response(fg.fit(t, y), "r", dose).ec50.round(2).tolist()
    [2.0]
    """
    check_level(level)
    is_number = isinstance(limit, Real) and math.isfinite(limit)
    if not is_number and not (isinstance(limit, str) and limit in ("auto", "fit")):
        raise InputError(f"limit is the response at high doses. It must be a number, 'fit' or 'auto', not {limit!r}.")
    if not (isinstance(mic_share, Real) and 0 < float(mic_share) < 1):
        raise InputError(
            f"mic_share must be between 0 and 1, such as 0.1 for a tenth of the growth, not {mic_share!r}."
        )
    solution = batch_behind(fits)
    doses = labels_from(solution.data, "dose", dose, "dose")
    if len(doses) not in (1, 2):
        raise InputError(
            f"dose must name one column, or two drugs' columns, or give a dose for each series, not {dose!r}."
        )
    curves = labels_from(solution.data, "per", per, "per")
    if doses.keys() & curves.keys():
        raise InputError("per names the column of doses, so each curve would have one dose. Leave it out of per.")
    given = {"per": per, "limit": limit, "level": level, "mic_share": mic_share, "reference": reference}
    origin = Origin.of(solution, "dose_response", name=name, dose=dose, **given)
    if len(doses) == 2:
        if reference is not None:
            raise InputError("a checkerboard has no EC50 to compare. Leave out reference (--reference).")
        boards = board_summary(solution, name, doses, curves, mic_share)
        boards.label_types = types_of(solution.data, curves)
        return Checkerboard(boards, origin=origin)
    summary = dose_summary(solution, name, doses, curves, limit, level, mic_share)
    summary.label_types = types_of(solution.data, curves)
    if reference is not None:
        summary.reference = compared_with(summary, reference=reference)[1]
    return DoseTable(summary, origin=origin)
