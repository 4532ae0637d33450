"""`fastgrowth.summarise` and `fastgrowth.contrast`, and the `GroupTable` that they return."""

from typing import Any

lazy from matplotlib.figure import Figure

from ..errors import InputError, one_of
from ..experiments.groups.contrasts import GroupSummary, group_contrasts, group_means
from ..experiments.groups.differences import SPREADS
from ..fitting.solution import Solution
from ..intervals.bootstrap.run import check_level
from ..pickling import public
from ..series.dataset import TEXT
from ..series.groups import labels_from, types_of
from .face import record_of
from .findings import Analysis
from .fits import Fits
lazy from ..output.groups import plot_groups
lazy from ..output.provenance import Origin


@public
class GroupTable(Analysis):
    """A row for each group or comparison. Its columns are attributes, which docs/contrasts.md describes.

    Examples
    --------
    >>> t = np.arange(25.0)
    >>> y = fg.simulate("logistic", t, {"r": [0.59, 0.6, 0.61, 0.39, 0.4, 0.41], "K": 1, "x0": 0.01})
    >>> table = fg.summarise(fg.fit(t, y), "r", by=list("aaabbb"))
    >>> table.groups["group"].tolist(), table.n.tolist()
    (['a', 'b'], [3, 3])
    """

    _record: GroupSummary
    _record_type = GroupSummary

    def plot(self) -> Figure:
        """A picture of each estimate with its interval, and a count of the series that are not in it.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> t = np.arange(25.0)
        >>> y = fg.simulate("logistic", t, {"r": [0.59, 0.6, 0.61, 0.39, 0.4, 0.41], "K": 1, "x0": 0.01})
        >>> fg.summarise(fg.fit(t, y), "r", by=list("aaabbb")).plot().savefig("means.png")
        """
        return plot_groups(self._record)


def batch_behind(fits: Fits) -> Solution:
    if not isinstance(fits, Fits):
        raise InputError(f"fits must be the Fits of several series, not {type(fits).__name__}.")
    return record_of(fits)


def summarise(fits: Fits, name: str, by: Any, *, level: float = 0.95) -> GroupTable:
    """The mean of a parameter or a growth figure in each group of series, with Student's interval.

    The series are the replicates: the interval comes from the spread between them.

    Parameters
    ----------
    fits : Fits
        What `fit` returned.
    name : str
        A parameter or a growth figure, such as 'r' or 'doubling_time'.
    by : str, list of str or array
        Grouping columns, or a label for each series.
    level : float
        The confidence level.

    Returns
    -------
    GroupTable
        With `estimate`, `lower`, `upper`, `sd` and `n` for each group.

    Examples
    --------
    >>> t = np.arange(25.0)
    >>> y = fg.simulate("logistic", t, {"r": [0.59, 0.6, 0.61, 0.39, 0.4, 0.41], "K": 1, "x0": 0.01})
    >>> fg.summarise(fg.fit(t, y), "r", by=list("aaabbb")).estimate.round(2).tolist()
    [0.6, 0.4]
    """
    check_level(level)
    solution = batch_behind(fits)
    groups = labels_from(solution.data, "by", by)
    summary = group_means(solution, name, groups, level)
    summary.label_types = types_of(solution.data, groups)
    return GroupTable(summary, origin=Origin.of(solution, "summarise", name=name, by=by, level=level))


def contrast(
    fits: Fits,
    name: str,
    by: Any,
    reference: object = None,
    *,
    ratio: bool = False,
    per: Any = None,
    spread: str = "auto",
    level: float = 0.95,
) -> GroupTable:
    """Compare a parameter or a growth figure in each group of series with a reference group.

    The series are the replicates. Intervals and p-values are adjusted for the number of comparisons.

    Parameters
    ----------
    fits : Fits
        What `fit` returned.
    name : str
        A parameter or a growth figure, such as 'r' or 'doubling_time'.
    by : str or array
        The grouping column whose groups are compared, or a label for each series.
    reference : str or float
        The label of the group to compare with. By default the first.
    ratio : bool
        Whether to give ratios of geometric means, and not differences of means.
    per : str, list of str or array
        Columns within which to compare, such as each strain, or a label for each series.
    spread : 'auto', 'pooled' or 'separate'
        Where the spread between replicates comes from: all the groups together, or the two compared, as in Welch's
        test. 'auto' pools for duplicates, and for three or four replicates if the groups' spreads look alike.
    level : float
        The confidence level, for all the comparisons together.

    Returns
    -------
    GroupTable
        With `estimate`, `lower`, `upper`, the adjusted `p_value`, `p_raw` and `q_value` for each comparison.

    Examples
    --------
    >>> t = np.arange(25.0)
    >>> y = fg.simulate("logistic", t, {"r": [0.59, 0.6, 0.61, 0.39, 0.4, 0.41], "K": 1, "x0": 0.01})
    >>> fg.contrast(fg.fit(t, y), "r", by=list("aaabbb"), reference="a").estimate.round(2).tolist()
    [-0.2]
    """
    check_level(level)
    one_of("spread", spread, SPREADS)
    solution = batch_behind(fits)
    compared = labels_from(solution.data, "by", by)
    if len(compared) != 1:
        raise InputError(f"by must name one column, not {by!r}. Give any others as per.")
    strata = labels_from(solution.data, "per", per, "per")
    summary = group_contrasts(solution, name, compared, strata, reference, ratio, spread, level)
    types, (column,) = types_of(solution.data, strata | compared), compared
    summary.label_types = {"reference": types.get(column, TEXT), **types}
    given = {"reference": reference, "ratio": ratio, "per": per, "spread": spread, "level": level}
    return GroupTable(summary, origin=Origin.of(solution, "contrast", name=name, by=by, **given))
