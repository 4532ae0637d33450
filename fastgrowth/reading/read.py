"""`fastgrowth.read`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, one_of
from ..series.dataset import Dataset, replaced
from .assemble import assemble
from .joining import Piece, joined, table_of
from .names import UNIT_OF, UNITS, folded
from .plate_map import with_map
from .pooling import pooled
from .request import MAX_BYTES, MAX_CELLS, Request
from .sources import blaming, grids_of, name_of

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
    short = [Path(name_of(each)).name for each in sources]
    pieces = []
    with np.errstate(all="ignore"):
        for each, name in zip(sources, short if len(set(short)) == len(short) else map(name_of, sources), strict=True):
            own = replace(request, notes=[])
            with blaming(each):
                pieces.append(Piece(table_of(grids_of(each, own, sheet), own), name))
            request.notes += [f"{name}: {note}" if len(sources) > 1 else note for note in own.notes]
        data = assemble(joined(pieces, "file", request), time_unit, request)
        if layout is not None:
            with blaming(layout):
                data = with_map(
                    data, grids_of(layout, replace(request, notes=[], unmerge=True), None), short[0], request
                )
    if pool:
        data = pooled(data, _listed(pool), request)
    return replaced(data, notes=request.notes)


def _listed(names: Names) -> list[str]:
    return [] if names is None else [str(name) for name in names] if isinstance(names, list | tuple) else [str(names)]
