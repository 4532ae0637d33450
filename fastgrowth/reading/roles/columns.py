"""`Columns`: a block's columns, their headings, and a sample of what they hold."""

import functools

import numpy as np
import polars as pl

from ...errors import InputError, unknown
from ...series.wells import position
from ..cells import names
from ..cells.grid import Kind, carried_on
from ..request import Request, option
from ..tables.block import Block

_SAMPLE, _STRETCHES = 200_000, 10  # rows that are enough to tell what a column is for, and the parts they come in
SAMPLE_HEADINGS = 2000  # enough to tell what a row of headings names
_DITTOS = ['"', "''", "”", "〃", "ditto"]


class Columns:
    """Columns are known by their numbers in the grid.

    `header` has the cells of each row of headings, and `label` each column's heading in the row that best names them.
    `numeric`, `textual` and `empty` sort the columns by what they hold. `other_times` hold times besides the block's.
    """

    def __init__(self, block: Block, request: Request) -> None:
        self.block, self.request = block, request
        self.header = {row: block.grid.take(row, block.columns).to_list() for row in block.header}
        self.label_row = max(self.header, key=self._merit, default=None)
        labels = self.header[self.label_row] if self.label_row is not None else [""] * len(block.columns)
        self.label: dict[int, str] = dict(zip(block.columns.tolist(), labels, strict=True))
        self.sample = _sampled(block.rows)
        self._cells: dict[int, pl.Series] = {}
        kinds = block.grid.kinds[np.ix_(self.sample, block.columns)]
        numbers, texts = (kinds == Kind.NUMBER).sum(0), (kinds >= Kind.TIME).sum(0)
        self.numeric = block.columns[(numbers > 0) & (numbers >= texts)].tolist()
        self.textual = block.columns[texts > numbers].tolist() + self._labels_read_as_missing(kinds)
        self.empty = block.columns[numbers + texts == 0].tolist()
        self.other_times = self._other_times(kinds, numbers, texts)

    def _labels_read_as_missing(self, kinds: np.ndarray) -> list[int]:
        """A column of labels may hold only such as NA."""
        all_missing = self.block.columns[(kinds == Kind.MISSING).all(axis=0)].tolist()
        return [] if self.block.grid.turned else [k for k in all_missing if names.is_label(self.label[k])]

    def _other_times(self, kinds: np.ndarray, numbers: np.ndarray, texts: np.ndarray) -> list[int]:
        block, times = self.block, (kinds == Kind.TIME).sum(0)
        headed = np.zeros(len(block.columns), bool)
        for row, cells in self.header.items():  # beside a time, h is a height and T a strain
            headed |= (block.grid.kinds[row, block.columns] == Kind.TIME_NAME) & (np.char.str_len(cells) > 1)
        once_a_day = (numbers + times > 0) & (texts == times) & (not block.is_bare)
        timed = block.columns[headed & ((numbers + times > len(kinds) / 2) | once_a_day)].tolist()
        asked = {names.folded(name) for name in (*self.request.value, *(self.request.by or ()))}
        return [k for k in timed if names.folded(self.label[k]) not in asked]

    def _merit(self, row: int) -> tuple[float, ...]:
        """The row that best names the columns: by wells, or else distinctly, and beside the time's own heading."""
        cells, block = self.header[row], self.block
        sample = cells[:SAMPLE_HEADINGS]
        distinct = sample if block.grid.turned else set(sample)  # R1, R2, R1, R2 are replicates
        wells = sum(position(cell) is not None for cell in distinct) / len(sample)
        own = block.grid.text(row, block.time)
        beside = bool(own) and block.heading.startswith(own) and not block.grid.turned
        return wells if wells > 1 / 2 else 0, beside, len(set(cells) - {""}), -row

    def any_heading(self, column: int) -> str:
        """Its label. A row of temperatures has no well, and may be named in another column of labels."""
        if self.label[column] or not self.block.grid.turned:
            return self.label[column]
        return next(filter(None, (self.block.grid.text(row, column) for row in self.header)), "")

    def above(self, chosen: list[int]) -> list[str]:
        """What stands over these columns' labels, as merged headings do. Nothing if time runs across."""
        if self.block.grid.turned or not self.label_row:
            return []
        return carried_on(pl.Series(self.block.grid.line(self.label_row - 1))).gather(chosen).to_list()

    def named(self, name: str) -> int:
        for same in (str.strip, names.folded, names.without_unit):
            found = [
                column for column, label in self.label.items() if same(label) in (name.strip(), names.folded(name))
            ]
            if len(found) > 1:
                raise InputError(f"two columns are called {name!r}. Rename one.")
            if found:
                return found[0]
        if names.folded(name) == names.folded(self.request.time or self.block.heading):
            raise InputError(f"column {name!r} holds the times, and can have no other use. Check {option('time')}.")
        every = self.label | {self.block.time: self.block.heading}
        raise unknown("column", name, [every[k] for k in sorted(every) if every[k]])

    def cells(self, column: int) -> pl.Series:
        """A sample of a column, filled down if it was typed once for several rows."""
        if column not in self._cells:
            cells = without_dittos(self.block.grid.take(self.sample, column).alias(str(column)))
            self._cells[column] = carried_on(cells) if typed_once(cells) else cells
        return self._cells[column]

    @functools.cached_property
    def goes_back(self) -> np.ndarray:
        """The rows of the sample whose time is a number below the one before."""
        times = self.cells(self.block.time).str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()
        return np.diff(times, prepend=np.nan) < 0

    def repeats(self, keys: list[int]) -> int:
        """How many rows of the sample have the time of an earlier one with the same keys."""
        return len(self.sample) - self.distinct([self.block.time, *keys])

    def distinct(self, columns: list[int]) -> int:
        """How many combinations these columns have in the sample."""
        if len(columns) == 1:
            return self.cells(columns[0]).n_unique()
        return pl.DataFrame([self.cells(k) for k in columns]).n_unique() if columns else 1


def _sampled(rows: np.ndarray) -> np.ndarray:
    """Stretches from all through a long table, since a label may change only far down it."""
    if len(rows) <= _SAMPLE:
        return rows
    length = _SAMPLE // _STRETCHES
    starts = np.linspace(0, len(rows) - length, _STRETCHES).astype(int)
    return rows[np.add.outer(starts, np.arange(length)).ravel()]


def without_dittos(cells: pl.Series) -> pl.Series:
    dittos = cells.is_in(_DITTOS)
    return cells.set(dittos, None).forward_fill().fill_null("") if dittos.any() else cells


def typed_once(cells: pl.Series) -> bool:
    """Whether each label stands only at the head of its rows. It is then never on two neighbouring ones."""
    filled = cells != ""
    return bool(filled[0] and 2 * filled.sum() <= len(cells) and not (filled & (cells == cells.shift())).any())
