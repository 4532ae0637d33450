"""The line of stages, from the sources to their `Readings`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from .assembly.choosing import of_one_channel, readings_of, tables_of
from .assembly.joining import Piece, joined
from .assembly.readings import Readings
from .audit.coverage import check_coverage
from .dialects.dialect import Hints
from .dialects.recognising import hints_for
from .files.sources import blaming, grids_of, name_of
from .request import Request, some
from .tables.finding import Found, find
from .tables.reads import Read
from .tables.runs import Named, run_of


class _Source(NamedTuple):
    """A source holds tables, which give readings, or else single reads."""

    name: str
    readings: Readings | None
    reads: list[Read]
    notes: list[str]


def readings_of_all(sources: list[Any], request: Request) -> Readings:
    read = [_read_one(source, name, request) for source, name in zip(sources, short_names(sources), strict=True)]
    if all(each.reads for each in read):
        with blaming(name_of_all(sources)):
            return _run_of_single_reads(read, request)
    for each in read:
        request.notes += [f"{each.name}: {note}" if len(read) > 1 else note for note in each.notes]
    return joined(_pieces(read), "file", request)


def _pieces(sources: list[_Source]) -> list[Piece]:
    pieces = [Piece(each.readings, each.name) for each in sources if each.readings]
    if len(pieces) < len(sources):
        singles, runs = some((each.name for each in sources if each.reads), 3), some((each.name for each in pieces), 3)
        raise InputError(f"{singles}: single reads cannot join the tables of {runs}. Give one kind or the other.")
    return pieces


def short_names(sources: list[Any]) -> list[str]:
    """The files' names, with their folders if that is what tells them apart."""
    paths = [name_of(source) for source in sources]
    names = [Path(path).name for path in paths]
    return names if len(set(names)) == len(names) else paths


def name_of_all(sources: list[Any]) -> str:
    return name_of(sources[0]) if len(sources) == 1 else some(short_names(sources), 2)


def _read_one(source: Any, name: str, request: Request) -> _Source:
    own = replace(request, notes=[])
    with blaming(source):
        hints = hints_for(grids_of(source, own), own)
        found = find(hints.grids, hints.applied_to(own))
        if found.reads:
            reads = [read._replace(channel=hints.channel or read.channel) for read in found.reads]
            return _Source(name, None, reads, own.notes)
        return _Source(name, _readings_of_tables(found, hints, own), [], own.notes)


def _readings_of_tables(found: Found, hints: Hints, request: Request) -> Readings:
    hinted = hints.applied_to(request)
    tables = tables_of(found.blocks, hinted)
    chosen = of_one_channel(tables, hinted)
    if request.audit:
        check_coverage(found.grids, tables, chosen, request)
    return readings_of(chosen, hints.channel, hinted)


def _run_of_single_reads(sources: list[_Source], request: Request) -> Readings:
    for note in (note for each in sources for note in each.notes):
        request.note(note)
    named = [Named(each.name, read) for each in sources for read in each.reads]
    if len(sources) == 1:
        named = [Named(read.grid.sheet or name, read) for name, read in named]
    table, channel = run_of(named, request)
    hints = Hints([table], channel or "reading")
    return _readings_of_tables(find(hints.grids, hints.applied_to(request)), hints, request)
