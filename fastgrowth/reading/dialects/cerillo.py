"""Cerillo's Stratus and Alto. The times are seconds since 1970, and the columns that are no wells are sensors."""

from ...series.wells import position
from ..cells.grid import Grid, Kind
from ..request import Request, some
from .dialect import Dialect, Hints


def _hints(grids: list[Grid], request: Request) -> Hints:
    sensors = []
    for grid in grids:
        for row in grid.rows_matching("unix timestamp")[:1]:
            headings = [text for text, kind in zip(grid.line(row), grid.kinds[row], strict=True) if kind == Kind.TEXT]
            # The wells may have been given names, but the sensors come before the first of them.
            sensors += headings[: next((k for k, text in enumerate(headings) if position(text) == (0, 0)), 0)]
    if sensors:
        request.note(f"Not series: {some(sensors)}.")
    return Hints(grids, skip=sensors)


DIALECT = Dialect("Cerillo", r"^unix timestamp\t.*\ba1\b|^scheduled end timestamp", _hints)
