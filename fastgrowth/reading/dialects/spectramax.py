"""The SpectraMax iD3 and iD5, which write an Excel 2003 workbook themselves.

Each table's channel stands in its header, before the times, as "600 nm/-" or "485 nm/535 nm".
"""

import numpy as np

from ..cells.grid import Grid
from ..request import Request
from .dialect import Dialect, Hints
from .sections import Section, of_one_channel, spans


def _hints(grids: list[Grid], request: Request) -> Hints:
    grids, sections = list(grids), []
    for k, grid in enumerate(grids):
        headers = grid.rows_matching(r"cycle\(seconds\)", 2)
        for rows in spans(grid, headers):
            channel = grid.text(rows.start, 1).replace(" nm", "").removesuffix("/-")
            sections.append(Section(channel, k, rows))
        grids[k] = grid.emptied(np.array(headers, int), np.arange(2)) if headers else grid
    return of_one_channel(grids, sections, request)


DIALECT = Dialect("SpectraMax iD", r"^wavelength\(ex/em\)\t|^plate +\(\d+ of \d+\)$", _hints)
