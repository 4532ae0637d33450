"""Plates that were saved alike: the layout is recognised in one file, and only verified in the next.

This is for a plain table alone: a line that heads the times and the wells, and under it nothing but numbers. What the
stages make of such a table follows from that line, but for the few looks at the numbers that `Layout.readings` repeats.
A file that fails any of them goes through the stages. A new rule that looks at a plate's numbers needs its test here.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..series.wells import position
from .assembly.plain_times import plain_times
from .assembly.readings import Readings
from .assembly.timing import may_disguise_times
from .assembly.values import may_have_missing_codes
from .cells.grid import Grid, Kind
from .cells.names import is_not_series
from .dialects.recognising import dialect_of
from .request import Request
from .roles.rules import FEWEST_WELLS
from .tables.block import FEWEST_TIMES

_IN_NUMBERS = b"0123456789-+eE"  # and the decimal mark
_PLAINLY_DECIMAL, _LOOSE_COMMA = re.compile(rb"-?0,"), re.compile(rb",(?![0-9])")
_FIRST_COLUMNS = 100  # which the stages are sure to look at for the decimal mark


@dataclass(frozen=True)
class Layout:
    header: bytes  # the first line
    separator: bytes
    decimal: bytes
    wells: list[int]  # their columns
    example: Readings  # as the stages gave them
    notes: list[str]

    def readings(self, content: bytes, request: Request) -> Readings | None:
        """What the stages would give for this file, with the same notes. None if that is in any doubt."""
        is_within_limits = len(content) <= min(request.max_cells, request.widest_line)
        table = self._numbers(content) if is_within_limits else None
        if table is None or len(table) < FEWEST_TIMES or not np.isfinite(table).all():
            return None
        t, values = table[:, 0].copy(), table.T[self.wells]
        may_be_padded = table[-1, -1] == 0
        if may_be_padded or may_have_missing_codes(values) or not (t[1:] > t[:-1]).all():
            return None
        own = replace(request, notes=[])
        times = plain_times(t[None], self.example.time_name, own)
        if own.notes:
            return None
        return replace(self.example, times=times, values=dict.fromkeys(self.example.values, values))

    def _numbers(self, content: bytes) -> np.ndarray | None:
        """(rows, columns), if the header is this one, and every other line is a number for each heading."""
        if not content.startswith(self.header):
            return None
        body = content[len(self.header) :].removesuffix(b"\n").removesuffix(b"\r")
        body = body.replace(b"\r\n", b"\n") if b"\r" in body else body
        line = self.separator * self.header.count(self.separator) + b"\n"
        skeleton = body.translate(None, _IN_NUMBERS + self.decimal) + b"\n"
        if skeleton != line * (len(skeleton) // len(line)):
            return None
        if self.decimal == b"," and not self._commas_are_decimal(body):
            return None
        try:
            cells = body.translate(bytes.maketrans(self.separator + self.decimal, b"\n."))
            column = pl.read_csv(cells, has_header=False, schema={"x": pl.Float64})
        except pl.exceptions.PolarsError:
            return None
        return column.to_series().to_numpy().reshape(-1, len(line)) if len(column) == len(skeleton) else None

    def _commas_are_decimal(self, body: bytes) -> bool:
        """A first reading such as 0,123 shows that 1,234 has no thousands."""
        first = body.partition(b"\n")[0].split(self.separator)
        is_shown = any(_PLAINLY_DECIMAL.match(first[k]) for k in self.wells if k < _FIRST_COLUMNS)
        return is_shown and not _LOOSE_COMMA.search(body)


def layout_of(content: bytes, grid: Grid, readings: Readings, notes: list[str], request: Request) -> Layout | None:
    """From a file that has been through the stages, if it is a plain table of a plate."""
    if grid.separator not in (",", "\t", ";") or not readings.is_rectangle or not _leaves_all_to_the_file(request):
        return None
    if not (wells := _wells_headed(grid, readings)) or dialect_of([grid]):
        return None
    header, separator = content[: content.find(b"\n") + 1], grid.separator.encode()
    # Beside semicolons, a point may mark thousands, so only commas will do.
    has_commas = separator == b";" or (separator == b"\t" and b"," in content[len(header) :])
    layout = Layout(header, separator, b"," if has_commas else b".", wells, readings, notes)
    again = layout.readings(content, request)
    return layout if again and again.shape == readings.shape == (len(wells), len(grid.kinds) - 1) else None


def _leaves_all_to_the_file(request: Request) -> bool:
    """But for options that have no bearing on where the numbers are."""
    harmless = "time_format", "time_unit", "encoding", "audit", "max_bytes", "max_cells", "notes"
    return request == Request(**{name: getattr(request, name) for name in harmless})


def _wells_headed(grid: Grid, readings: Readings) -> list[int]:
    """Their columns, if the first line heads the times, and then only wells and such as a temperature."""
    time, *others = headings = grid.line(0)
    if time != readings.time_name or may_disguise_times(time) or (grid.kinds[0, 1:] != Kind.TEXT).any():
        return []
    wells = [k for k, heading in enumerate(others, start=1) if not is_not_series(heading)]
    return wells if len(wells) >= FEWEST_WELLS and all(position(headings[k]) for k in wells) else []
