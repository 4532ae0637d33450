"""The line of stages, from the sources to their `Readings`."""

import itertools
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ..errors import InputError
from ..series.dataset import LabelTypes
from ..series.workers import Parallelism, Workers
from .alike import Layout, layout_of
from .assembly.choosing import of_one_channel, readings_of, tables_of
from .assembly.joining import Piece, joined
from .assembly.readings import Readings
from .assembly.summaries import named_as_summaries, shaped_as_summaries
from .audit.coverage import check_coverage
from .cells.grid import Grid
from .cells.pluses import with_pluses_as_overflow
from .dialects.dialect import Hints
from .dialects.recognising import hints_for
from .files.frames import stated_types, with_pandas_types
from .files.sources import blaming, grids_in, grids_of, loaded, name_of
from .inventory import with_columns_of_trees
from .label_types import in_common
from .request import Request, some
from .tables.finding import Found, find
from .tables.reads import Read
from .tables.runs import Named, run_of

_SECONDS_IF_ALIKE, _SECONDS_FOR_A_FILE = 0.001, 0.02  # roughly, to judge whether workers repay their start
_MOST_FILES_IN_TASK = 16


class _Source(NamedTuple):
    """A source holds tables, which give readings, or else single reads."""

    name: str
    readings: Readings | None
    reads: list[Read]
    notes: list[str]
    types: LabelTypes


class _Loaded(NamedTuple):
    """A source as it goes to a worker. It is opened by the caller's process, which must know what it has read."""

    path: str
    name: str
    content: bytes | pl.DataFrame | InputError  # an error waits its turn, so that the first bad file is named


class _Task(NamedTuple):
    files: list[_Loaded]
    layout: Layout | None
    request: Request


def readings_of_all(sources: list[Any], request: Request, running: Parallelism) -> tuple[Readings, LabelTypes]:
    """With the types that the sources state for their labels."""
    read = _read_all(sources, request, running)
    types = in_common([with_pandas_types(each.types, source) for each, source in zip(read, sources, strict=True)])
    if all(each.reads for each in read):
        with blaming(name_of_all(sources)):
            return _run_of_single_reads(read, request), types
    request.notes += _notes_of_all(read)
    return joined(_pieces(read), "file", request), types


def _notes_of_all(sources: list[_Source]) -> list[str]:
    """Each note once, after the files that it holds for."""
    if len(sources) == 1:
        return sources[0].notes
    holders = defaultdict(list)
    for each in sources:
        for note in each.notes:
            holders[note].append(each.name)
    every = [each.name for each in sources]
    return [f"{_which(names, every)}: {note}" for note, names in holders.items()]


def _which(names: list[str], every: list[str]) -> str:
    if len(names) == len(every):
        return "Every file"
    if 2 * (len(every) - len(names)) >= len(names):
        return ", ".join(names)
    named = set(names)
    return f"Every file but {', '.join(name for name in every if name not in named)}"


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


def _read_all(sources: list[Any], request: Request, running: Parallelism) -> list[_Source]:
    """The first is read here, so that every worker starts with its layout."""
    names = short_names(sources)
    if len(sources) == 1:  # its bytes are not kept, since they may be many
        Workers(running, 0)  # checks n_jobs
        own = replace(request, notes=[])
        with blaming(sources[0]):
            return [_through_the_stages(grids_of(sources[0], own), names[0], own)]
    files = (_load(source, name, request) for source, name in zip(sources, names, strict=True))
    first, layout = _read_one(next(files), None, request)
    read, left = [first], len(sources) - 1
    workers = Workers(running, left * (_SECONDS_IF_ALIKE if layout else _SECONDS_FOR_A_FILE))
    together = workers.share(left, _MOST_FILES_IN_TASK, 1)
    sizes = [min(together, left - done) for done in range(0, left, together)]
    tasks = (_Task(list(itertools.islice(files, size)), layout, request) for size in sizes)
    for result in workers.map(_read_some, tasks, sizes, "files"):
        if isinstance(result, InputError):
            raise result
        read += result
    return read


def _load(source: Any, name: str, request: Request) -> _Loaded:
    try:
        return _Loaded(name_of(source), name, loaded(source, request))
    except InputError as error:
        return _Loaded(name_of(source), name, error)


def _read_some(task: _Task) -> list[_Source] | InputError:
    read, layout = [], task.layout
    try:
        with np.errstate(all="ignore"):
            for file in task.files:
                source, layout = _read_one(file, layout, task.request)
                read.append(source)
    except InputError as error:
        return error
    return read


def _read_one(file: _Loaded, layout: Layout | None, request: Request) -> tuple[_Source, Layout | None]:
    """The source, and the layout to try on the next."""
    content, own = file.content, replace(request, notes=[])
    if layout and isinstance(content, bytes) and (readings := layout.readings(content, request)):
        return _Source(file.name, readings, [], layout.notes, {}), layout
    with blaming(file.path):
        if isinstance(content, InputError):
            raise content
        grids = grids_in(content, own)
        source = _through_the_stages(grids, file.name, own)
    if isinstance(content, bytes) and source.readings:
        layout = layout_of(content, grids[0], source.readings, source.notes, request) or layout
    return source, layout


def _through_the_stages(grids: list[Grid], name: str, request: Request) -> _Source:
    request = with_columns_of_trees(grids, request)
    summaries = named_as_summaries(grids, request)
    hints = hints_for([with_pluses_as_overflow(grid) for grid in grids if grid.sheet not in summaries], request)
    found = find(hints.grids, hints.applied_to(request))
    if found.reads:
        reads = [read._replace(channel=hints.channel or read.channel) for read in found.reads]
        return _Source(name, None, reads, request.notes, {})
    readings = _readings_of_tables(found, hints, request)
    types = stated_types(grids, readings.keys | readings.spare | readings.further)
    return _Source(name, readings, [], request.notes, types)


def _readings_of_tables(found: Found, hints: Hints, request: Request) -> Readings:
    hinted = hints.applied_to(request)
    tables = tables_of(found.blocks, hinted)
    summaries = shaped_as_summaries(tables, request)
    tables = [table for table in tables if table.block.grid.sheet not in summaries]
    chosen = of_one_channel(tables, hinted)
    if request.audit:
        check_coverage([grid for grid in found.grids if grid.sheet not in summaries], tables, chosen, request)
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
