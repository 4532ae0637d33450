"""`fastgrowth.screen`, and the `Screen` that it returns."""

import os
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
lazy import polars as pl
lazy from matplotlib.figure import Figure

from ..errors import InputError
from ..experiments.screens.design import Design, taken
from ..experiments.screens.record import ScreenSummary, Wells
from ..experiments.screens.table import screen_summary
from ..intervals.bootstrap.run import check_level
from ..output import tables
from ..pickling import check_format, public
from ..series.groups import labels_from, plate_labels, types_of
from ..summary import Summary
from .findings import Analysis, Findings
from .fits import Fits
from .groups import batch_behind
lazy from ..output.provenance import Origin
lazy from ..output.screen_plot import plot_screen
lazy from ..output.sheets import screen_sheets


@public
class Screen(Analysis):
    """A row for each strain or compound. Its columns are attributes, which docs/screen.md describes.

    Attributes
    ----------
    quality : Findings
        A table with a row for each plate.
    notes : list of str
        What holds for the whole screen, such as its unit of replication.

    Examples
    --------
    >>> t = np.arange(25.0)
    >>> y = fg.simulate("logistic", t, {"r": [0.59, 0.6, 0.61, 0.29, 0.3, 0.31], "K": 1, "x0": 0.01})
    >>> fg.screen(fg.fit(t, y), "r", by=list("aaabbb"), control="a").hit.tolist()
    [True]
    """

    _record: ScreenSummary
    _record_type = ScreenSummary

    @property
    def quality(self) -> Findings:
        return Findings(self._record.quality)

    @property
    def notes(self) -> list[str]:
        return self._record.notes

    def plot(self, kind: str = "volcano", *, plates: Sequence[str] | str | None = None) -> Figure:
        """A picture of the screen.

        Parameters
        ----------
        kind : 'volcano', 'plates' or 'replicates'
            Each estimate against its p-value, each plate before and after the correction, or replicate against
            replicate.
        plates : str or list of str
            The plates to draw, by their labels in `quality`, with ' / ' between those of several columns. By default
            all of them, or the 23 that the correction changed most.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> fg.screen(fg.fit(fg.example("screen")), "r", by="strain", control="WT").plot("plates").savefig("plates.png")
        """
        return plot_screen(self._record, kind, plates)

    def write(self, path: str | os.PathLike[str], *, derived: bool = False, typed: bool = False) -> None:
        """Save the table. A workbook has the hits first, and then the table, the plates, the notes and how it was made.

        Parameters
        ----------
        path : str or path
            Its ending chooses the format: .csv, .tsv, .parquet, .json or .xlsx.
        derived : bool
            It has no effect on a screen.
        typed : bool
            Whether labels have the types that they were read with, and a missing estimate is null.

        Examples
        --------
        >>> fg.screen(fg.fit(fg.example("screen")), "r", by="strain", control="WT").write("hits.xlsx")
        """
        super().write(path, typed=typed)

    def _sheets(self, typed: bool) -> dict[str, pl.DataFrame]:
        return screen_sheets(self._record, typed)

    def __getstate__(self) -> dict[str, Any]:
        plain = {"wells": vars(self._record.wells), "quality": vars(self._record.quality)}
        return super().__getstate__() | {"summary": vars(self._record) | plain}

    def __setstate__(self, state: dict[str, Any]) -> None:
        summary = check_format(state)["summary"]
        records = {"wells": Wells(**summary["wells"]), "quality": Summary(**summary["quality"])}
        super().__setstate__(state | {"summary": summary | records})

    def __repr__(self) -> str:
        """The surest first, since few rows are shown."""
        record, order = self._record, np.argsort(self.p_value, kind="stable")
        ranked = replace(record, groups=taken(record.groups, order), columns=taken(record.columns, order))
        return "\n".join([tables.of_summary(ranked), *record.notes])


def screen(
    fits: Fits,
    name: Any,
    by: Any,
    *,
    control: Any = None,
    plate: Any = None,
    per: Any = None,
    condition: Any = None,
    reference: object = None,
    positive: Any = None,
    level: float = 0.95,
    fdr: float = 0.05,
) -> Screen:
    """Find the strains or compounds that differ from the controls, on a stack of plates.

    Each well is corrected for its plate and its place on it, and the variance is borrowed across strains. A well that
    did not grow counts as zero for a rate or a size.

    Parameters
    ----------
    fits : Fits
        What `fit` returned.
    name : str or array
        A parameter or a growth figure, such as 'max_rate' or 'auc', or a value of your own for each series.
    by : str, list of str or array
        The grouping columns that name the strain or compound, or a label for each series.
    control : str, float or list
        The controls' label in `by`, or several. Without it, wells are relative to their plate's typical well.
    plate : str, list of str or array
        The columns that tell plates apart, or a label for each series. By default the file, sheet, block and plate.
    per : str, list of str or array
        Columns within which to screen, such as the medium, or a label for each series.
    condition : str or array
        The column of conditions, such as the drug or the background. With it, the estimate is the interaction.
    reference : str or float
        The condition to compare the others with. By default the first.
    positive : str, float or list
        The label in `by` of a second kind of control, which has the full effect. It gives each plate's Z′.
    level : float
        The confidence level of each interval.
    fdr : float
        The false discovery rate: a hit has a q-value below it.

    Returns
    -------
    Screen
        With `estimate`, `lower`, `upper`, `p_value`, `q_value`, `hit`, `n` and `note` for each strain but the
        controls. The estimate is a ratio to the controls. With `condition` it is that ratio less what the reference
        predicts, so 0 is no interaction.

    Examples
    --------
    >>> t = np.arange(25.0)
    >>> y = fg.simulate("logistic", t, {"r": [0.59, 0.6, 0.61, 0.29, 0.3, 0.31], "K": 1, "x0": 0.01})
    >>> fg.screen(fg.fit(t, y), "r", by=list("aaabbb"), control="a").estimate.round(2).tolist()
    [0.5]
    """
    check_level(level)
    if not isinstance(fdr, Real) or not 0 < float(fdr) < 1:
        raise InputError(f"fdr must be between 0 and 1, such as 0.05, not {fdr!r}.")
    solution = batch_behind(fits)
    data = solution.data
    design = Design(
        by=labels_from(data, "by", by),
        per=labels_from(data, "per", per, "per"),
        plate=plate_labels(data) if plate is None else labels_from(data, "plate", plate, "plate"),
        condition=labels_from(data, "condition", condition, "condition"),
        control=control,
        positive=positive,
        reference=reference,
    )
    _check(design)
    summary = screen_summary(solution, name, design, level, float(fdr))
    for table in (summary, summary.quality):
        types = types_of(data, design.plate | design.by | design.per | design.condition)
        table.label_types = {column: kind for column, kind in types.items() if column in table.groups}
    columns = {"by": by, "plate": plate, "per": per, "condition": condition}
    given = {"control": control, "reference": reference, "positive": positive, "level": level, "fdr": fdr}
    return Screen(summary, origin=Origin.of(solution, "screen", name=name, **columns, **given))


def _check(design: Design) -> None:
    if not design.by:
        raise InputError("by must name the column of strains or compounds, or give a label for each series.")
    if len(design.condition) > 1:
        raise InputError("condition must name one column. Give any others as per.")
    if design.reference is not None and not design.condition:
        raise InputError("reference is one of the conditions, so give condition too. The controls' label is control.")
    named = [*design.by, *design.per, *design.condition]
    if twice := [column for column in named if named.count(column) > 1]:
        raise InputError(f"{twice[0]} is named twice among by, per and condition. Give it to one of them.")
