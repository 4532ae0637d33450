"""Molecular Devices' SoftMax Pro, as text.

The file is a line of blocks: notes, groups and plates. Only a plate's first line says what it measured, and at which
wavelengths. Those follow each other down the block, or lie side by side if the plate is drawn. 1:30 is 90 seconds.
"""

from typing import NamedTuple

import numpy as np

from ...series.wells import row_name
from ..cells.grid import Grid, Kind
from ..request import Request
from ..tables.plates import plate_headers
from .dialect import Dialect, Hints
from .sections import one_channel, spans


class _Plate(NamedTuple):
    sheet: int
    rows: range
    is_drawn: bool
    is_kinetic: bool
    channels: list[str]


def _hints(grids: list[Grid], request: Request) -> Hints:
    plates = _runs_or_else_reads(grids)
    if not plates or not all(plate.channels for plate in plates):
        return Hints(grids, time_format="mm:ss")
    channel = one_channel((name for plate in plates for name in plate.channels), request)
    restated = [_only(grid, k, plates, channel) for k, grid in enumerate(grids)]
    return Hints(restated, channel, time_format="mm:ss")


def _runs_or_else_reads(grids: list[Grid]) -> list[_Plate]:
    plates = [plate for k, grid in enumerate(grids) for plate in _plates(k, grid)]
    return [plate for plate in plates if plate.is_kinetic] or plates


def _plates(sheet: int, grid: Grid) -> list[_Plate]:
    plates = []
    for rows in spans(grid, grid.rows_matching("plate:$|~end")):
        fields = grid.texts(rows.start)
        if fields[0].lower() == "plate:" and (grid.kinds[rows.start + 2 : rows.stop] == Kind.NUMBER).any():
            plates.append(_Plate(sheet, rows, "PlateFormat" in fields, "Kinetic" in fields, _channels(fields)))
    return plates


def _channels(fields: list[str]) -> list[str]:
    """After "Raw" come a flag and the count of reads; for a run, its length and its interval; and the wavelengths."""
    if "Raw" not in fields[4:]:
        return []
    raw = fields.index("Raw", 4)
    count, listed, *_ = [*fields[raw + (5 if "Kinetic" in fields else 3) :], "", ""]
    if count != str(len(listed.split())):
        return []
    mode = next((field for field in reversed(fields[:raw]) if field.upper() not in ("TRUE", "FALSE")), "")
    return [nm if mode == "Absorbance" else f"{mode} {nm}" for nm in listed.split()]


def _only(grid: Grid, sheet: int, plates: list[_Plate], channel: str) -> Grid:
    """The other blocks are emptied, and each plate's first line keeps just its name."""
    if not grid.rows_matching("plate:$|~end"):
        return grid
    plates = [plate for plate in plates if plate.sheet == sheet and channel in plate.channels]
    kept = [row for plate in plates for row in plate.rows[1:]]
    names = {(plate.rows.start, 0): grid.texts(plate.rows.start)[1] for plate in plates if len(plates) > 1}
    grid = grid.emptied(np.setdiff1d(np.arange(len(grid.kinds)), kept)).edited(names)
    for plate in reversed(plates):
        restate = _one_drawing if plate.is_drawn else _one_stretch
        grid = restate(grid, plate, plate.channels.index(channel))
    return grid


def _one_stretch(grid: Grid, plate: _Plate, wanted: int) -> Grid:
    """An empty line ends each wavelength."""
    body = np.array(plate.rows[2:])
    body = body[grid.filled[body] > 0]
    stretches = np.split(body, 1 + np.flatnonzero(np.diff(body) > 1))
    if len(plate.channels) == 1 or len(stretches) != len(plate.channels):
        return grid
    return grid.only(np.setdiff1d(np.arange(len(grid.kinds)), np.setdiff1d(body, stretches[wanted])))


def _one_drawing(grid: Grid, plate: _Plate, wanted: int) -> Grid:
    headers = [header for header in plate_headers(grid) if header.row == plate.rows.start + 1]
    if len(headers) != len(plate.channels):
        return grid
    rows, own = np.array(plate.rows[1:]), headers[wanted]
    others = np.setdiff1d(np.arange(headers[0].column, grid.kinds.shape[1]), own.column + np.arange(len(own.numbers)))
    grid = grid.emptied(rows, others)
    if plate.is_kinetic:
        return grid
    # A single read has no time beside it to show where its rows start, so they get their letters.
    return grid.edited({(int(row), own.column - 1): row_name(k) for k, row in enumerate(rows[1:])})


DIALECT = Dialect("SoftMax Pro", r"^#*blocks= ?\d|^plate:\t.*\t(?:plate|time)format\t", _hints)
