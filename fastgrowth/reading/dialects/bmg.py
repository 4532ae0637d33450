"""BMG Labtech: MARS, SMART Control, and the plain text that the control software writes.

The first two are tables that the finder reads. The last gives the readings of each "Chromatic", which is a channel,
with no names on the plate's rows and columns. Its settings list the channels by number.
"""

from __future__ import annotations

import re

import numpy as np

from ...series.wells import position, row_name
from ..cells.grid import Grid, Kind
from ..request import Request
from ..tables.plates import Plate, table_of_runs
from .dialect import Dialect, Hints
from .sections import first_match, lines, one_channel, spans


def _hints(grids: list[Grid], request: Request) -> Hints:
    if len(grids) != 1 or not (starts := grids[0].rows_matching(r"chromatic: ?\d")):
        return Hints(grids, skip=["Mode"])
    grid = grids[0]
    filters = dict(re.findall(r"^(\d+): *(\S+)", "\n".join(lines(grid, r"\d+:", range(starts[0]))), re.MULTILINE))
    runs: dict[str, list[tuple[str, Plate]]] = {}
    for rows in spans(grid, starts):
        number = first_match(r"(\d+)", grid.texts(rows.start))
        runs.setdefault(filters.get(number, f"Chromatic {number}"), []).extend(_reads(grid, rows))
    channel = one_channel(runs, request)
    if not runs[channel]:
        return Hints(grids)
    return Hints([table_of_runs({("", "Time [s]"): runs[channel]}, grid)], channel)


def _reads(grid: Grid, rows: range) -> list[tuple[str, Plate]]:
    """The times follow "Time [s]:", on its line or the next. Each cycle has its own, unless each well has a line."""
    marks = [row for row in rows if grid.text(row, 0).lower().startswith("time [s]")]
    reads: list[tuple[str, Plate]] = []
    for mark, stop in zip(marks, [*marks[1:], rows.stop], strict=False):
        times = " ".join(grid.texts(mark)).partition("]")[2].strip(" :").split()
        if not times and mark + 1 < stop:
            times = grid.texts(mark + 1)
        body = [grid.line(row) for row in range(mark + 1, stop) if grid.filled[row]]
        if wells := {line[0].rstrip(":"): line[1:] for line in body if position(line[0].rstrip(":"))}:
            reads += [
                (time, {well: "".join(x[k : k + 1]) for well, x in wells.items()}) for k, time in enumerate(times)
            ]
        elif len(times) == 1:
            reads.append((times[0], _unlettered(grid, range(mark + 1, stop))))
    return reads


def _unlettered(grid: Grid, rows: range) -> Plate:
    """A well that was not read has a dash."""
    drawn = [row for row in rows if grid.filled[row] > 1 and np.max(grid.kinds[row]) <= Kind.NUMBER]
    return {f"{row_name(i)}{j + 1}": cell for i, row in enumerate(drawn) for j, cell in enumerate(grid.texts(row))}


_SIGNATURE = r"(?:^|\t)test ?name: |^no\. of (?:modes\t|channels / multichromatics)|(?:^|\t)raw data +\("
DIALECT = Dialect("BMG Labtech", _SIGNATURE, _hints)
