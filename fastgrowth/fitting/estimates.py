"""`Estimates`: what a fit found, as named columns. Above here, nothing knows the rows of the kernels' table."""

import functools
from dataclasses import dataclass, fields

import numpy as np

from ..kernels.drivers import Table
from ..kernels.rows import Layout
from ..series.rows import Floats, Selection


@dataclass(eq=False)
class Estimates:
    """The last axis of each column is the series. Each is named as its row is in kernels/rows.py."""

    params: Floats  # (parameters, series)
    stderr: Floats
    rss: Floats  # NaN where there is no fit
    tss: Floats
    points: Floats  # how many readings were used
    verdict: Floats  # a code of verdict.py
    undetermined: Floats  # bit k is set if the data do not determine parameter k
    noise: Floats  # the standard deviation of a reading
    coordinates: Floats  # (parameters, series): where the solver ended
    origin: Floats  # t0
    first: Floats  # the time of the first reading
    span: Floats  # from the first reading to the last
    sizes: Floats  # (species, series): the unit of size in the coordinates
    refine: Floats  # RK4 steps for each base step
    loss_scale: Floats  # where a robust loss bends, times `gain`
    gain: Floats  # the factor on residuals that makes sums of squares of order one
    subtracted: Floats  # (species, series): the known baseline
    set_aside: Floats  # how many readings were left out

    @classmethod
    def from_rows(cls, results: Floats, rows: Layout) -> Estimates:
        """Read-only views of the result rows of a table."""
        results.flags.writeable = False
        return cls(*map(results.__getitem__, _places(rows)))

    @classmethod
    def from_columns(cls, columns: dict[str, Floats]) -> Estimates:
        for column in columns.values():
            column.flags.writeable = False
        return cls(**columns)

    def fill(self, table: Table) -> None:
        """The reverse of `from_rows`."""
        for name in _NAMES:
            table[getattr(table.rows, name)] = getattr(self, name)

    def take(self, which: Selection) -> Estimates:
        return Estimates.from_columns({name: column[..., which] for name, column in vars(self).items()})

    def replaced(self, which: Selection, others: Estimates) -> Estimates:
        """A copy, with `others` in the places `which`."""
        columns = {name: column.copy() for name, column in vars(self).items()}
        for name, column in columns.items():
            column[..., which] = getattr(others, name)
        return Estimates.from_columns(columns)

    def stacked(self) -> Floats:
        """Every number of each series, as (numbers, series), by which to tell whether two fits are the same."""
        return np.vstack([getattr(self, name) for name in _NAMES])


_NAMES = tuple(field.name for field in fields(Estimates))


@functools.cache
def _places(rows: Layout) -> list[int | slice]:
    named = (getattr(rows, name) for name in _NAMES)
    return [slice(row.start, row.stop) if isinstance(row, range) else row for row in named]
