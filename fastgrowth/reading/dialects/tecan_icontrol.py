"""Tecan's i-control and SparkControl.

A script may take several measurements in turn. Each then starts with "Label:", has its own settings, and gives its
table no title. One may be a single read before the run. Labels of one loop have titles, which the finder reads.
"""

import numpy as np

from ..cells.grid import Grid
from ..request import Request
from .dialect import Dialect, Hints
from .sections import Section, first_match, lines, of_one_channel, spans


def _hints(grids: list[Grid], request: Request) -> Hints:
    if not any(grid.rows_matching(r"cycles?\b") for grid in grids):
        return Hints(grids)  # single reads
    grids, sections, described = list(grids), [], {}
    for k, grid in enumerate(grids):
        for rows in spans(grid, grid.rows_matching("label:")):
            if not lines(grid, r"cycles?\b", rows):
                grids[k] = grids[k].emptied(np.array(rows))
                continue
            label = first_match(r"label:\s*(.*)", lines(grid, "label:", rows))
            sections.append(Section(label, k, rows))
            described[label] = _measurement(grid, rows)
    if len(described) < 2:
        return Hints(grids)
    return of_one_channel(grids, sections, request, described)


def _measurement(grid: Grid, rows: range) -> str:
    return " ".join(lines(grid, "mode$|(?:measurement |excitation )?wavelength", rows))


DIALECT = Dialect("Tecan i-control or SparkControl", r"^application: ?(?:tecan i-control|sparkcontrol)", _hints)
