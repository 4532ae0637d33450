"""What every result with rows and columns can do."""

from __future__ import annotations

import html
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import polars


class Tabular:
    def _columns(self, derived: bool) -> Mapping[str, np.ndarray]:
        raise NotImplementedError

    def to_polars(self, *, derived: bool = False) -> polars.DataFrame:
        """The results as a table, with the `derived` growth figures if asked. docs/results.md has the columns."""
        from ..io.frames import to_polars

        return to_polars(self._columns(derived))

    def to_pandas(self, *, derived: bool = False) -> Any:
        from ..io.frames import to_pandas

        return to_pandas(self._columns(derived))

    def write(self, path: str | os.PathLike[str], *, derived: bool = False) -> None:
        """Save the table as .csv, .tsv, .parquet, .json or .xlsx. The file is replaced whole or not at all."""
        from ..io.write import write_table

        write_table(self.to_polars(derived=derived), path)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
