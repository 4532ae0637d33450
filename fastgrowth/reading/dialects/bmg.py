"""BMG Labtech: MARS, SMART Control, and the plain text that the control software writes.

The first two are tables that the finder reads. The last gives the readings of each "Chromatic", which is a channel,
with no names on the plate's rows and columns. Its settings list the channels by number.
"""

import itertools
import re

from ...series.wells import position
from ..cells.grid import Grid, Kind
from ..request import Request
from ..tables.plates import Plate, table_of_runs
from ..tables.reads import unlettered_plate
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
    """Each cycle has a line "Time [s]:" of its own, unless each well has a line."""
    marks = [row for row in rows if grid.text(row, 0).lower().startswith("time [s]")]
    return [read for pair in itertools.pairwise([*marks, rows.stop]) for read in _reads_under(grid, *pair)]


def _reads_under(grid: Grid, mark: int, stop: int) -> list[tuple[str, Plate]]:
    body = [row for row in range(mark + 1, stop) if grid.filled[row]]
    if not body:
        return []
    times = " ".join(grid.texts(mark)).partition("]")[2].strip(" :").split() or grid.texts(body[0])
    if wells := _lines_of_wells(grid, body):
        return [(time, {well: "".join(x[k : k + 1]) for well, x in wells.items()}) for k, time in enumerate(times)]
    return [(times[0], unlettered_plate(grid, _drawn(grid, body)))] if len(times) == 1 else []


def _lines_of_wells(grid: Grid, rows: list[int]) -> dict[str, list[str]]:
    return {line[0].rstrip(":"): line[1:] for line in map(grid.line, rows) if position(line[0].rstrip(":"))}


def _drawn(grid: Grid, rows: list[int]) -> list[int]:
    """A well that was not read has a dash, so each row of the plate is there."""
    return [row for row in rows if grid.filled[row] > 1 and grid.kinds[row].max() <= Kind.NUMBER]


_SIGNATURE = r"(?:^|\t)test ?name: |^no\. of (?:modes\t|channels / multichromatics)|(?:^|\t)raw data +\("
DIALECT = Dialect("BMG Labtech", _SIGNATURE, _hints)
