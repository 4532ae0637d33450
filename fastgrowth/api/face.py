"""What the public result classes have in common: each is a thin face over a plain record, and most are tables."""

import html
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
lazy import polars

from ..errors import unknown
from ..series.dataset import LabelTypes
lazy from ..fitting.solution import Solution
lazy from ..output.batch import Batch
lazy from ..output.files import write_results, write_table
lazy from ..output.frames import to_pandas, to_polars, with_types
lazy from ..output.text import row_types

_MOST_SUGGESTED = 1000  # ids among which to look for a near miss


class Face[Record]:
    _record: Record

    def _columns(self, derived: bool) -> Mapping[str, np.ndarray]:
        raise NotImplementedError

    def _label_types(self) -> LabelTypes:
        batch = self._as_batch()
        return {} if batch is None else row_types(batch.fits.data)

    def to_polars(self, *, derived: bool = False, typed: bool = False) -> polars.DataFrame:
        """The results as a polars table. docs/results.md describes the columns.

        Parameters
        ----------
        derived : bool
            Whether to add the growth figures, such as the doubling time.
        typed : bool
            Whether labels have the types that they were read with, and a missing estimate is null, so that the table
            joins to its input. Otherwise they are text, and it is NaN.

        Returns
        -------
        polars.DataFrame

        Examples
        --------
        >>> fg.fit(fg.example("yeast")).to_polars().columns[:5]
        ['id', 'model', 'r', 'K', 'x0']
        """
        table = to_polars(self._columns(derived))
        return with_types(table, self._label_types()) if typed else table

    def to_pandas(self, *, derived: bool = False, typed: bool = False) -> Any:
        """The same table as `to_polars` gives, for pandas, which must be installed.

        Parameters
        ----------
        derived : bool
            Whether to add the growth figures, such as the doubling time.
        typed : bool
            Whether labels have the types that they were read with, and a missing estimate is null, so that the table
            joins to its input. Otherwise they are text, and it is NaN.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> fg.fit(fg.example("yeast")).to_pandas().status.tolist()
        ['ok']
        """
        return to_pandas(self._columns(derived), self._label_types() if typed else {})

    def write(self, path: str | os.PathLike[str], *, derived: bool = False, typed: bool = False) -> None:
        """Save the table. The file is replaced whole or not at all, and never if `read` took readings from it.

        Parameters
        ----------
        path : str or path
            Its ending chooses the format: .csv, .tsv, .parquet, .json or .xlsx. A workbook of fits also has a
            summary, the group means, a legend and a record of how it was made.
        derived : bool
            Whether to add the growth figures, such as the doubling time.
        typed : bool
            Whether labels have the types that they were read with, and a missing estimate is null, so that the table
            joins to its input. Otherwise they are text, and it is NaN.

        Examples
        --------
        >>> fg.fit(fg.example("yeast")).write("fits.csv", derived=True)
        """
        table, batch = self.to_polars(derived=derived, typed=typed), self._as_batch()
        if batch is None:
            write_table(table, path)
        else:
            write_results(table, batch, path, derived)

    def _as_batch(self) -> Batch | None:
        """The fits that the table is of, if it has a row for each series. Their workbook has further sheets."""
        return None

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def record_of[Record](face: Face[Record]) -> Record:
    """The one way in behind a face, for the rest of api/ and for the command."""
    return face._record  # noqa: SLF001


def scalar(value: Any) -> Any:
    """An entry of a column as a plain Python value."""
    return value.item() if isinstance(value, np.generic) else value


def position_of(series: int | np.integer | str, solution: Solution) -> int:
    """Of the series with this id, or at this position, which may count from the end."""
    if not isinstance(series, str):
        return range(len(solution))[series]
    found = np.flatnonzero(solution.ids == series)
    if not found.size:
        raise KeyError(str(unknown("id", series, solution.ids[:_MOST_SUGGESTED])))
    return int(found[0])
