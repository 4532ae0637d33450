"""Thermo's SkanIt, and the Multiskan Sky's own workbook.

A workbook has sheets of settings and logs, and may give the readings twice: as a block beside a block of times, and as
a list. The wavelength stands several lines above its table.
"""

import re

from ..cells.grid import Grid
from ..request import Request
from .dialect import Dialect, Hints
from .sections import Section, first_match, of_one_channel, spans

_ABOUT_THE_RUN = re.compile(r"(?i).*(?:information|parameters|layout|run log)")


def _hints(grids: list[Grid], request: Request) -> Hints:
    lists = [grid for grid in grids if grid.sheet.lower().startswith("raw data")]
    grids = lists or [grid for grid in grids if not _ABOUT_THE_RUN.match(grid.sheet)] or grids
    sections = [
        Section(_channel(grid, rows), k, rows)
        for k, grid in enumerate(grids)
        for rows in spans(grid, grid.rows_matching(r"wavelength: ?\d|ex: ?\d"))
    ]
    return of_one_channel(grids, sections, request)


def _channel(grid: Grid, rows: range) -> str:
    line = " ".join(grid.texts(rows.start))
    return first_match(r"^wavelength: ?(\d+)", [line]) or line


_SIGNATURE = r"^measurement results\b|\bskanit\b|\.skax$|^(?:photo|fluoro|lumino)metric ?\d+$"
DIALECT = Dialect("Thermo SkanIt", _SIGNATURE, _hints)
