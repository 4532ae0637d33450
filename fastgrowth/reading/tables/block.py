"""`Block`: a run of times, with the numbers beside it and the headings before it.

Everything in this package speaks of time running down a column. Time across is the same search on the grid turned over.
"""

import functools
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ...errors import InputError
from ..cells import names
from ..cells.grid import Grid, Kind
from ..request import Request, option

MOST_HEADER_ROWS = 12  # a heading further from its numbers is among the settings
FEWEST_TIMES = 3  # two numbers in a line may be anything
SAMPLE_ROWS = 2000  # enough to tell which columns are in use
_MOST_MEASURES = 100  # columns of an inventory
_MOST_BLOCKS = 5000  # each is compared with every other


def no_rows() -> np.ndarray:
    return np.zeros(0, int)


@dataclass(frozen=True)
class Block:
    grid: Grid
    time: int  # its column
    heading: str
    header: list[int]  # rows, the nearest to the data first
    rows: np.ndarray  # those with a time
    columns: np.ndarray  # the others that belong to the table
    timeless: np.ndarray = field(default_factory=no_rows)  # rows with numbers and no time
    beyond: np.ndarray = field(default_factory=no_rows)  # rows with a time and numbers, after text that ended the table
    has_twins: bool = False  # other times in its header row have the same heading
    title: str = ""
    padding: int = 0  # rows of zeros that follow it

    @functools.cached_property
    def size(self) -> int:
        share = (self.grid.kinds[np.ix_(self.rows[:SAMPLE_ROWS], self.columns)] == Kind.NUMBER).mean()
        return int(share * len(self.rows) * len(self.columns))

    @property
    def corner(self) -> tuple[int, int]:
        """Where it starts in the sheet as saved."""
        return (self.time, int(self.rows[0])) if self.grid.turned else (int(self.rows[0]), self.time)

    @property
    def box(self) -> tuple[int, int, int, int]:
        """Its first and last row, and its first and last column, in the sheet as saved."""
        rows = min([*self.header, int(self.rows[0])]), int(self.rows[-1]) + self.padding
        columns = min(self.time, int(self.columns[0])), max(self.time, int(self.columns[-1]))
        return (*columns, *rows) if self.grid.turned else (*rows, *columns)

    @property
    def is_bare(self) -> bool:
        return bool((self.grid.kinds[self.rows, self.time] == Kind.NUMBER).all())

    @property
    def is_scrap(self) -> bool:
        return len(self.rows) < FEWEST_TIMES

    @property
    def place(self) -> str:
        """Where its first time is, for a message."""
        return self.grid.place(self.rows[0], self.time)

    @property
    def is_by_size(self) -> bool:
        """Whether its "times" are one of a pair such as d and h: a diameter and a height, and no days or hours."""
        if not (own := names.tree_size(self.heading)):
            return False
        others = self.grid.take(np.array(self.header, int), self.columns[:_MOST_MEASURES]).to_list()
        if {"b", "c"} <= set(map(str.lower, others)):  # series that are lettered in turn
            return False
        alike = [text for text in others if len(text) > 1 or text.isupper() == self.heading[0].isupper()]
        return bool(set(map(names.tree_size, alike)) - {own, ""})

    def has_heading(self, name: str) -> bool:
        return bool(names.are_called(self.grid.take(np.array(self.header, int), self.columns), [name]).any())


def check_count(count: int) -> None:
    if count > _MOST_BLOCKS:
        raise InputError(f"it has over {_MOST_BLOCKS:,} separate tables. Make one table of them, with a column of ids.")


def within(boxes: np.ndarray, row: np.ndarray | int, column: np.ndarray | int) -> np.ndarray:
    """Whether cells lie in boxes, each as `Block.box` gives it."""
    top, bottom, left, right = boxes.T
    return (top <= row) & (row <= bottom) & (left <= column) & (column <= right)


def either_way() -> InputError:
    return InputError(f"time could run down or across. Say which with {option('orientation')}.")


def views(grid: Grid, request: Request) -> list[Grid]:
    """The grid for time down, and turned over for time across, as far as the caller allows."""
    return [view for view, name in ((grid, "down"), (grid.across, "across")) if request.orientation in (None, name)]


def rises(cells: pl.Series) -> bool:
    values = cells.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()
    return len(values) >= FEWEST_TIMES and bool((np.diff(values) > 0).all())
