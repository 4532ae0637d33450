"""Small tables of findings, whose columns are attributes."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, override

import numpy as np
lazy import polars as pl

from ..errors import InputError
from ..output import tables
from ..pickling import FORMAT, check_format, public
from ..series.dataset import TEXT, LabelTypes
from ..summary import Summary
from .face import Face, record_of, scalar
lazy from ..output.files import is_workbook, write_sheets, write_table
lazy from ..output.provenance import Origin
lazy from ..output.sheets import origin_sheet


@public
class Findings(Face[Summary]):
    """A small table. Its columns are attributes, and `groups` has the columns that name its rows."""

    _record_type: type[Summary] = Summary

    def __init__(self, summary: Summary, single: bool = False) -> None:
        self._record, self._single, self.groups = summary, single, summary.groups
        vars(self).update({name: scalar(x[0]) if single else x for name, x in summary.columns.items()})

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "single": self._single, "summary": vars(self._record)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = check_format(state)
        Findings.__init__(self, self._record_type(**state["summary"]), state["single"])

    def __len__(self) -> int:
        return len(self._record)

    def _columns(self, derived: bool) -> dict[str, np.ndarray]:
        return tables.led_by(self.groups, self._record.columns)

    def _label_types(self) -> LabelTypes:
        return dict.fromkeys(self.groups, TEXT) | dict(self._record.label_types)

    def __repr__(self) -> str:
        return tables.of_summary(self._record)


class Analysis(Findings):
    """Findings from a batch of fits. Their workbook says how they were made."""

    _origin: Origin | None = None  # which no pickle holds

    def __init__(self, summary: Summary, single: bool = False, origin: Origin | None = None) -> None:
        super().__init__(summary, single)
        self._origin = origin

    @override
    def write(self, path: str | os.PathLike[str], *, derived: bool = False, typed: bool = False) -> None:
        self._write(path, typed, ())

    def _write(self, path: str | os.PathLike[str], typed: bool, words: Sequence[str]) -> None:
        if is_workbook(path):
            write_sheets(self._sheets(typed) | origin_sheet(self._record, self._origin, words), path)
        else:
            write_table(self.to_polars(typed=typed), path)

    def _sheets(self, typed: bool) -> dict[str, pl.DataFrame]:
        return {"results": self.to_polars(typed=typed)}


def write_analysis(table: Analysis, path: str | os.PathLike[str], typed: bool, words: Sequence[str]) -> None:
    """`words` are those of the command to record."""
    table._write(path, typed, words)  # noqa: SLF001


@public
class Sharing(Findings):
    """For each group, the joint fit beside the separate ones. Its columns are attributes: arrays, with `within`.

    Attributes
    ----------
    n_series, rss, aicc : number or array
        Of the joint fit. Compare laws by this AICc: in a series' own, each shared parameter is divided among the group.
    n_alone : int or array
        How many series can also be fitted alone. The other columns are of these, refitted jointly.
    rss_shared, rss_separate, aicc_shared, aicc_separate : float or array
        With and without sharing. The lower AICc is the better.
    F, df_shared, df_residual, p_value : number or array
        The F test. A small p-value says that the series differ in the shared parameters.
    """


def summaries_of(given: Iterable[Findings]) -> list[Summary]:
    listed = list(given)
    for table in listed:
        if not isinstance(table, Findings):
            raise InputError(
                f"tables must be from fg.summarise, fg.contrast, fg.dose_response or fg.screen, "
                f"not {type(table).__name__}."
            )
    return [record_of(table) for table in listed]
