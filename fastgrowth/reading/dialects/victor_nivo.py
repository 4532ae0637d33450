"""PerkinElmer's Victor Nivo.

Each table is headed by the number of its operation. Only the parameters at the end of the file give its filter.
"""

import numpy as np

from ..cells.grid import Grid
from ..request import Request
from .dialect import Dialect, Hints
from .sections import Section, first_match, lines, of_one_channel, spans


def _hints(grids: list[Grid], request: Request) -> Hints:
    grids, sections = list(grids), []
    for k, grid in enumerate(grids):
        end = min(grid.rows_matching("parameters$"), default=len(grid.kinds))
        operations = spans(grid, grid.rows_matching(r"\d+ operation$"))
        settings = {grid.text(rows.start, 0): rows for rows in operations}  # the later of the two with one number
        for rows in (rows for rows in operations if rows.start < end):
            sections.append(Section(_channel(grid, rows, settings[grid.text(rows.start, 0)]), k, rows))
        grids[k] = grid.emptied(np.arange(end, len(grid.kinds)))
    return of_one_channel(grids, sections, request)


def _channel(grid: Grid, table: range, settings: range) -> str:
    mode = first_match(r"operation (\w+)", [" ".join(grid.texts(table.start))])
    filters = [first_match(r"(\d{3})", [line]) for line in lines(grid, "(?:excitation|emission) filter", settings)]
    return f"{mode} {'/'.join(filters)}".strip()


DIALECT = Dialect("PerkinElmer Victor Nivo", r"^well results$", _hints)
