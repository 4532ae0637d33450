"""Tecan's Magellan, which also runs the Spark and the Sunrise.

The channels follow each other under one header, with nothing between them but the time's return to its start.
They are named in a list above the table, and described in the settings below it.
"""

import numpy as np
import polars as pl

from ..cells.grid import Grid, Kind
from ..request import Request
from .dialect import Dialect, Hints
from .sections import first_match, lines, one_channel, spans

_SEARCHED = 30  # rows and columns, among which the times are
_HEADINGS = ("well positions", "layout", "replicate info", "dilution factors", "strip method names")


def _hints(grids: list[Grid], request: Request) -> Hints:
    restated = [_of_one_channel(grid, request) for grid in grids]
    return Hints([grid for grid, _ in restated], next((channel for _, channel in restated if channel), ""))


def _of_one_channel(grid: Grid, request: Request) -> tuple[Grid, str]:
    view = max((grid, grid.across), key=lambda view: _times_in_columns(view).max(initial=0))
    runs = _runs(view)
    if len(runs) < 2:
        return grid, ""
    described = _described(grid)
    names = next((each for each in (_listed(view, runs), list(described)) if len(set(each)) == len(runs)), None)
    if names is None:
        return grid, ""
    channel = one_channel(names, request, described)
    unwanted = np.concatenate([rows for name, rows in zip(names, runs, strict=True) if name != channel])
    return view.only(np.setdiff1d(np.arange(len(view.kinds)), unwanted)).as_saved, channel


def _times_in_columns(grid: Grid) -> np.ndarray:
    return np.count_nonzero(grid.kinds[:, :_SEARCHED] == Kind.TIME, axis=0)


def _runs(grid: Grid) -> list[np.ndarray]:
    """The rows of each channel."""
    if not grid.kinds.size:
        return []
    cells = grid.take(np.arange(len(grid.kinds)), int(_times_in_columns(grid).argmax()))
    seconds = cells.str.extract(r"^(\d+) ?s$").cast(pl.Float64, strict=False).to_numpy()
    rows = np.flatnonzero(~np.isnan(seconds))
    return np.split(rows, 1 + np.flatnonzero(np.diff(seconds[rows]) < 0))


def _listed(grid: Grid, runs: list[np.ndarray]) -> list[str]:
    """The names that the export starts with, but for those of its labels."""
    first = grid.take(np.arange(runs[0][-1]), 0).filter(grid.kinds[: runs[0][-1], 0] == Kind.TEXT)
    return [name for name in first if name.lower() not in _HEADINGS]


def _described(grid: Grid) -> dict[str, str]:
    """Each channel's mode and wavelength, by its name."""
    described = {}
    for rows in spans(grid, grid.rows_matching("(?:name|label):")):
        settings = lines(grid, "(?:measurement )?(?:mode|wavelength):|excitation wavelength:", rows)
        if any("wavelength" in line.lower() or "lumi" in line.lower() for line in settings):
            described[first_match(r":\s*(.*)", lines(grid, "(?:name|label):", rows))] = " ".join(settings)
    return described


DIALECT = Dialect("Tecan Magellan", r"^well positions\b|^date of measurement: ", _hints)
