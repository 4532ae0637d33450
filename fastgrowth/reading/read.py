"""`fastgrowth.read`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, one_of
from ..series.dataset import Dataset, replaced
from .assembly.assemble import assemble
from .assembly.choosing import of_one_channel, readings_of, tables_of
from .assembly.joining import Piece, joined
from .assembly.readings import Readings
from .cells.names import UNIT_OF, UNITS, folded
from .files.sources import blaming, grids_of, name_of
from .maps.plate_map import with_map
from .maps.pooling import pooled
from .request import MAX_BYTES, MAX_CELLS, Request
from .tables.finding import find_blocks

Names = str | Sequence[str] | None


def read(
    source: Any,
    *,
    time: str | None = None,
    value: Names = None,
    by: Names = None,
    species: str | None = None,
    sigma: str | None = None,
    channel: str | int | None = None,
    sheet: str | None = None,
    layout: Any = None,
    pool: Names = None,
    time_unit: str | None = None,
    orientation: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    max_bytes: int = MAX_BYTES,
    max_cells: int = MAX_CELLS,
) -> Dataset:
    """Series from a file as it was saved, a list of files, "-" for standard input, or a pandas or polars frame.

    No option is needed where the file leaves no doubt. Where it does, the error names the option that settles it.
    The result's `notes` list every guess.

    time, value, by: the columns of times, of readings, and of what tells series apart.
    species, sigma: the columns that name the species, and give each reading's uncertainty.
    channel, sheet: which of several to read.
    layout: a plate map. Its labels join the series, and its blanks are subtracted.
    pool: columns. Series that agree in them become one.
    time_unit: "s", "min", "h", "d", "week", "month" or "year".
    orientation: whether time runs "down" or "across".
    decimal, day_first, encoding: how numbers, dates and text are written.
    max_bytes, max_cells: the limits on a file's size, packed or unpacked, and on its cells.
    """
    for name, given, choices in (("orientation", orientation, ("down", "across")), ("decimal", decimal, (".", ","))):
        if given is not None:
            one_of(name, given, choices)
    if time_unit is not None:
        time_unit = one_of("time_unit", UNIT_OF.get(folded(str(time_unit)), time_unit), UNITS)
    request = Request(
        time,
        _listed(value),
        None if by is None else _listed(by),
        species,
        sigma,
        None if channel is None else str(channel),
        sheet,
        orientation,
        decimal,
        day_first,
        encoding,
        max_bytes,
        max_cells,
    )
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("source is an empty list. Give at least one file.")
    names = _short_names(sources)
    with np.errstate(all="ignore"):
        data = assemble(_readings_of_all(sources, names, request), time_unit, request)
        if layout is not None:
            with blaming(layout):
                grids = grids_of(layout, replace(request, notes=[], unmerge=True), None)
                data = with_map(data, grids, Path(names[0]).name, request)
    if pool:
        data = pooled(data, _listed(pool), request)
    return replaced(data, notes=request.notes)


def _readings_of_all(sources: list[Any], names: list[str], request: Request) -> Readings:
    pieces = []
    for source, name in zip(sources, names, strict=True):
        own = replace(request, notes=[])
        with blaming(source):
            pieces.append(Piece(_readings_of_one(source, own), name))
        request.notes += [f"{name}: {note}" if len(sources) > 1 else note for note in own.notes]
    return joined(pieces, "file", request)


def _readings_of_one(source: Any, request: Request) -> Readings:
    grids = grids_of(source, request, request.sheet)
    blocks = find_blocks(grids, request)
    tables = of_one_channel(tables_of(blocks, request), request)
    return readings_of(tables, request)


def _short_names(sources: list[Any]) -> list[str]:
    """The files' names, with their folders if that is what tells them apart."""
    paths = [name_of(source) for source in sources]
    names = [Path(path).name for path in paths]
    return names if len(set(names)) == len(names) else paths


def _listed(names: Names) -> list[str]:
    if names is None:
        return []
    return [str(name) for name in names] if isinstance(names, list | tuple) else [str(names)]
