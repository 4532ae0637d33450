"""Readings that are written with their unit, such as 3.4 m."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from ...errors import InputError
from ..request import Request, some
from . import names
from .grid import Grid, Kind

# Units that can be turned into each other, with their sizes.
_SCALES = (
    {"µm": 1e-6, "μm": 1e-6, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "dm": 0.1, "m": 1.0, "in": 0.0254, "ft": 0.3048},
    {"µg": 1e-6, "μg": 1e-6, "ug": 1e-6, "mg": 1e-3, "g": 1.0, "kg": 1e3, "lb": 453.59237},
    {"µl": 1e-6, "μl": 1e-6, "ul": 1e-6, "ml": 1e-3, "l": 1.0},
)
_UNITS = "|".join([*(unit for scale in _SCALES for unit in scale), "[cdm]?m[23²³]|%|od|au|abs|r[fl]u|cfu|cells"])
_QUANTITY = rf"(?i)^([-+−]?[0-9][0-9.,]*(?:e[-+]?[0-9]+| ?[x×*] ?10\^?[0-9]+)?)\s?((?:{_UNITS})(?:/[a-zµμ]+[23²³]?)?)$"
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 300, 2000  # that show which columns have units
_LEAST_DISTINCT = 1 / 3  # of a column's cells. Doses such as 5 mg come again and again, and are labels.


def with_quantities_as_numbers(grid: Grid, request: Request) -> Grid:
    """The cells keep their text, and `split_units` takes it apart."""
    places = np.argwhere(np.isin(grid.kinds[:_SAMPLE_ROWS, :_SAMPLE_COLUMNS], (Kind.TIME, Kind.TEXT)))
    places = places[grid.at(places).str.contains(_QUANTITY).to_numpy()]
    if not places.size:
        return grid
    kinds = grid.kinds.copy()
    for column in np.unique(places[:, 1]).tolist():
        kinds[_readings_with_units(grid, column, request), column] = Kind.NUMBER
    return replace(grid, kinds=kinds, has_units=bool((kinds != grid.kinds).any()))


def _readings_with_units(grid: Grid, column: int, request: Request) -> np.ndarray:
    """Their rows. The column's first cell is its heading."""
    filled = np.flatnonzero(grid.kinds[:, column] > Kind.MISSING)
    cells = grid.take(filled, column)
    found = 1 + np.flatnonzero(cells[1:].str.contains(_QUANTITY).to_numpy())
    if not found.size:
        return found
    above = filled[: found[0]]
    words = above[grid.kinds[above, column] >= Kind.TEXT]
    heading = grid.text(words[-1], column) if words.size else ""
    if heading and names.folded(heading) in map(names.folded, request.value):
        return filled[found]
    if heading and (names.is_time_name(heading) or names.is_label(heading)):
        return found[:0]
    plain = int(np.count_nonzero(grid.kinds[:, column] == Kind.NUMBER))
    are_usual = len(found) >= max(plain, 2) and cells.gather(found).n_unique() > _LEAST_DISTINCT * len(found)
    return filled[found] if are_usual or (plain and _unit_in(heading)) else found[:0]


def _unit_in(heading: str) -> str | None:
    found = re.search(rf"[(\[_. ]({_UNITS})[)\]]?$", heading.lower())
    return found[1] if found else None


def split_units(cells: pl.Series, heading: str, request: Request) -> tuple[pl.Series, np.ndarray]:
    """The cells without their units, and what to multiply each by to have all in one unit."""
    units = cells.str.extract(_QUANTITY, 2).str.to_lowercase()
    written = units.drop_nulls().unique(maintain_order=True).to_list()
    if not written:
        return cells, np.ones(len(cells))
    wanted = _unit_in(heading) or max(written, key=lambda unit: (units == unit).sum())
    scale = next((scale for scale in _SCALES if wanted in scale), {wanted: 1.0})
    if not scale.keys() >= set(written):
        raise InputError(f"the readings are in {some(sorted({wanted, *written}))}. Write all in one unit.")
    request.note(f"Readings are written with their unit, and were read in {wanted}.")
    factors = units.replace_strict({unit: size / scale[wanted] for unit, size in scale.items()}, default=1.0)
    return cells.str.replace(_QUANTITY, "${1}"), factors.fill_null(1.0).to_numpy()
