"""What every result with rows and columns can do."""

from __future__ import annotations

import html
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..output import tables

if TYPE_CHECKING:
    import polars


class Tabular:
    def _columns(self, derived: bool) -> Mapping[str, np.ndarray]:
        raise NotImplementedError

    def to_polars(self, *, derived: bool = False) -> polars.DataFrame:
        """The results as a table, with the `derived` growth figures if asked. docs/results.md has the columns."""
        from ..output.frames import to_polars

        return to_polars(self._columns(derived))

    def to_pandas(self, *, derived: bool = False) -> Any:
        from ..output.frames import to_pandas

        return to_pandas(self._columns(derived))

    def write(self, path: str | os.PathLike[str], *, derived: bool = False) -> None:
        """Save the table as .csv, .tsv, .parquet, .json or .xlsx. The file is replaced whole or not at all."""
        from ..output.files import write_table

        write_table(self.to_polars(derived=derived), path)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


class Findings(Tabular):
    """A small table. Its columns are attributes, and `groups` has the columns that name its rows."""

    def __init__(
        self, title: str, groups: dict[str, np.ndarray], figures: dict[str, np.ndarray], single: bool = False
    ) -> None:
        self._title, self.groups, self._figures = title, groups, figures
        vars(self).update({name: column[0].item() if single else column for name, column in figures.items()})

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __len__(self) -> int:
        return len(next(iter(self._figures.values())))

    def _columns(self, derived: bool) -> dict[str, np.ndarray]:
        return tables.led_by(self.groups, self._figures)

    def __repr__(self) -> str:
        hidden = ("name", "note", "reference")
        shown = {name: column[:40] for name, column in self._figures.items() if not name.startswith(hidden)}
        table = tables.text_table(tables.led_by({name: x[:40] for name, x in self.groups.items()}, shown), len(self))
        names = [" / ".join(labels) for labels in zip(*self.groups.values(), strict=True)][:40]
        notes = [f"{name}: {note}" for name, note in zip(names, self._figures.get("note", ()), strict=False) if note]
        return "\n".join([self._title, table, *notes])
