"""Several blocks as one table: the channel to read, and whether the blocks are more series or more times."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from ..errors import InputError
from . import names
from .assemble import Long
from .blocks import Block
from .finding import find_blocks
from .grid import Grid, Kind
from .readings import readings_of
from .redrawing import listed_wavelengths
from .request import Request, option, some
from .roles import chosen_channels
from .times import Times, parse_times

_PREAMBLE_ROWS = 400


@dataclass
class Piece:
    long: Long
    name: str
    block: Block | None = None


class _Table(NamedTuple):
    block: Block
    long: Long
    notes: list[str]  # its own, since a table that is not used leaves none


def table_of(grids: list[Grid], request: Request) -> Long:
    blocks = find_blocks(grids, request)
    _title_by_wavelength(blocks)
    tables = _of_one_channel(_tables(blocks, request), request)
    several_titles = len({block.title for block, *_ in tables}) > 1
    pieces = []
    for k, (block, long, notes) in enumerate(tables):
        for note in [_found(block)] * (k < 3) + notes:
            request.note(note)
        if long.wide and "" in long.values:
            long.values = {_value_name(block.title): long.values[""]}
        pieces.append(Piece(long, block.title if several_titles else block.grid.sheet, block))
    by_sheet = not several_titles and len({piece.name for piece in pieces}) == len(pieces)
    return joined(pieces, "sheet" if by_sheet else "block", request)


def _title_by_wavelength(blocks: list[Block]) -> None:
    for k, block in enumerate(blocks):
        if block.title or block.grid.turned or (k and blocks[k - 1].header == block.header):
            continue
        for count in range(2, min(len(blocks) - k, 6) + 1):
            wavelengths = listed_wavelengths(block.grid, block.box[0], count)
            for each, wavelength in zip(blocks[k : k + count], wavelengths, strict=False):
                each.title = wavelength


def _tables(blocks: list[Block], request: Request) -> list[_Table]:
    largest, tables, errors = max(block.size for block in blocks), [], []
    for block in blocks:
        own = replace(request, notes=[])
        try:
            long = readings_of(block, own)
        except InputError as error:
            if block.size > largest / 4 and (not request.value or block.has_heading(request.value[0])):
                raise
            errors.append(error)
            request.note(f"Left out the table at {block.grid.place(block.rows[0], block.time)}: {error}")
            continue
        if long is not None and len(long.times.values):
            tables.append(_Table(block, long, own.notes))
    if not tables:
        cure = f"Name their column with {option('value')}"
        raise errors[0] if errors else InputError(f"found times, but no readings beside them. {cure}.")
    main = max(tables, key=lambda table: len(table.long.times.values))
    kept = []
    for table in tables:  # a scrap of two lines is a table only if it is like the main one
        block, is_like = table.block, table.block.heading == main.block.heading and not table.long.wide
        if len(block.rows) > 2 or table is main or is_like or table.long.spans.keys() & main.long.spans.keys():
            kept.append(table)
        elif block.size > 2:
            request.note(f"Left out the short table at {block.grid.place(block.rows[0], block.time)}.")
    return kept


def _of_one_channel(tables: list[_Table], request: Request) -> list[_Table]:
    blocks = [table.block for table in tables]
    sheets = {block.grid.sheet for block in blocks}
    if len({block.title for block in blocks}) == 1 < len(sheets) and any(map(names.is_channel, sheets)):
        for block in blocks:
            block.title = block.grid.sheet
    titles = list(dict.fromkeys(block.title for block in blocks))
    if len(titles) == 1 and any("Read the channel" in note for table in tables for note in table.notes):
        return tables
    chosen = set(chosen_channels(titles, request, _described(blocks[0], titles)))
    return [table for table in tables if table.block.title in chosen]


def _found(block: Block) -> str:
    direction = "across" if block.grid.turned else "down"
    return f"Times run {direction} from {block.grid.place(block.rows[0], block.time)}."


def _value_name(title: str) -> str:
    return (
        f"OD {title}"
        if title.isdigit() and names.is_channel(title)
        else title
        if names.is_channel(title)
        else "reading"
    )


def _preamble(block: Block) -> list[list[str]]:
    """The short lines of text above a table."""
    grid, top = block.grid.as_saved, block.corner[0]
    rows = np.flatnonzero((grid.filled[:top] > 0) & (grid.filled[:top] < 8))[-_PREAMBLE_ROWS:]
    return [grid.texts(row) for row in rows if grid.kinds[row].max() >= Kind.TEXT]


def _described(block: Block, titles: list[str]) -> dict[str, str]:
    """Where channels have names such as Label1, the settings above the tables give each one's mode, in order."""
    if len(titles) < 2:
        return {}
    modes: list[str] = []
    for label, *rest in _preamble(block):
        if names.folded(label) == "mode" and rest and names.is_channel(rest[0]):
            modes.append(rest[0])
        elif modes and re.fullmatch("(?:measurement )?wavelength.*", names.folded(label)) and rest:
            modes[-1] += f" {rest[0]}"
    return dict(zip(titles, modes, strict=True)) if len(modes) == len(titles) else {}


def _started(block: Block | None) -> str:
    """When the instrument began a table, as written."""
    if block is None:
        return ""
    grid, top = block.grid.as_saved, block.corner[0]
    for column in range(min(grid.kinds.shape[1], 3)):
        rows = grid.rows_of(Kind.TIME_NAME, column)
        for row in rows[: np.searchsorted(rows, top)][:-50:-1]:
            if re.match("start ?(?:time|zeit)", names.folded(grid.text(row, column))):
                return " ".join(grid.texts(row)[1:])
    return ""


def _on_one_clock(pieces: list[Piece]) -> None:
    units = {(piece.long.times.unit is None, piece.long.times.form == "date") for piece in pieces}
    if len(units) > 1:
        raise InputError(
            f"{some(piece.name or 'a table' for piece in pieces)} give times in unlike ways. Read them one at a time."
        )
    unit = pieces[0].long.times.unit
    for piece in pieces:
        values, own, form = piece.long.times
        if own and unit and own != unit:
            times = Times(values * (names.UNITS[own][0] / names.UNITS[unit][0]), unit, form)
            piece.long = replace(piece.long, times=times)


def _follow_on(pieces: list[Piece], shifts: np.ndarray, most_gap: float) -> bool:
    """Whether no series is read at overlapping times in two pieces, or with too long a gap between."""
    spans = sorted(
        (label, begin + shift, end + shift)
        for piece, shift in zip(pieces, shifts, strict=True)
        for label, (begin, end) in piece.long.spans.items()
    )
    return all(
        0 < begin - end <= most_gap for (own, _, end), (label, begin, _) in itertools.pairwise(spans) if label == own
    )


def _one_run(pieces: list[Piece], request: Request) -> bool:
    """Shift the pieces by their start times, if those show one run that was stopped and started again."""
    unit = pieces[0].long.times.unit
    if unit is None or not all(_started(piece.block) for piece in pieces):
        return False
    started = [_started(piece.block) for piece in pieces]
    hour = 1 / names.UNITS[unit][0]
    for day_first in (True, False) if request.day_first is None else (request.day_first,):
        stamps = parse_times(started, "", Request(day_first=day_first))
        shifts = (stamps.values - stamps.values.min()) * hour
        if stamps.form == "date" and np.isfinite(shifts).all() and _follow_on(pieces, shifts, 3 * hour):
            for piece, shift in zip(pieces, shifts, strict=True):
                piece.long.times.values[:] += shift
            request.note(f"Joined {len(pieces)} parts of one run by their start times.")
            return True
    return False


def _follow_individuals(pieces: list[Piece], kind: str, request: Request) -> None:
    """With a table for each census, a tree has one row in each, and only together do they show it to be a series."""
    for name in list(pieces[0].long.spare):
        if not all(name in piece.long.spare for piece in pieces):
            continue
        labels = pl.concat([piece.long.spare[name].unique() for piece in pieces])
        if labels.is_duplicated().mean() > 0.5:  # type: ignore[operator]
            request.note(f"Each {name} is followed from one {kind} to the next.")
            for piece in pieces:
                piece.long = replace(piece.long, keys=piece.long.keys | {name: piece.long.spare[name]})


def joined(pieces: list[Piece], kind: str, request: Request) -> Long:
    """`kind` names the column that tells the pieces apart, if one is needed."""
    if len(pieces) == 1:
        return pieces[0].long
    if len({len(piece.long.values) for piece in pieces}) > 1:
        raise InputError(f"the {kind}s have different columns of readings. Read them one at a time.")
    _on_one_clock(pieces)
    _follow_individuals(pieces, kind, request)
    first = pieces[0].long
    shared = sum(len(piece.long.spans) for piece in pieces) > len(set().union(*(p.long.spans for p in pieces)))
    dated_plates = kind == "file" and first.wide and first.times.form == "date"
    if shared and not dated_plates and _follow_on(pieces, np.zeros(len(pieces)), np.inf):
        request.note(f"Series that go on from one {kind} to the next were joined.")
    elif (shared and not _one_run(pieces, request)) or (kind == "file" and not shared):
        distinct = len({piece.name for piece in pieces}) == len(pieces)
        for k, piece in enumerate(pieces):
            label = pl.repeat(
                piece.name if distinct else f"{piece.name} {k + 1}".strip(), len(piece.long.times.values), eager=True
            )
            piece.long.keys = {kind: label} | piece.long.keys
        if shared:
            request.note(f"The same names come in more than one {kind}, and were kept as separate series.")
    return Long.concatenated([piece.long for piece in pieces])
