"""Several blocks as one table: the channel to read, and whether the blocks are more series or more times."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...errors import InputError
from . import names
from .assemble import Long
from .blocks import Block, find_blocks
from .grid import Grid, Kind
from .readings import readings_of
from .request import Request, option, some
from .roles import chosen_channels
from .times import Times, parse_times

_PREAMBLE_ROWS = 400


@dataclass
class Piece:
    long: Long
    name: str
    started: str = ""  # when the instrument began it, as written


def table_of(grids: list[Grid], request: Request) -> Long:
    blocks = find_blocks(grids, request)
    largest, found = max(blocks, key=lambda block: block.size), []
    for block in blocks:
        own = replace(request, notes=[])  # a block that is not used leaves no notes
        try:
            long = readings_of(block, own)
        except InputError as error:
            if block.size > largest.size / 4 and not (request.value and block is not largest):
                raise
            request.note(f"Left out the table at {block.grid.place(block.rows[0], block.time)}: {error}")
            continue
        if long is not None and len(long.times.values):
            found.append((block, long, own.notes))
    if not found:
        raise InputError(f"found times, but no readings beside them. Name their column with {option('value')}.")
    main = max(found, key=lambda each: len(each[1].times.values))[1]
    # A scrap of two lines is a table only if it continues the main one.
    found = [each for each in found if len(each[0].rows) > 2 or each[1] is main or each[1].labels() & main.labels()]

    titles = list(dict.fromkeys(block.title for block, *_ in found))
    if (
        len(titles) == 1
        and len({block.grid.sheet for block, *_ in found}) > 1
        and any(names.is_channel(b.grid.sheet) for b, *_ in found)
    ):
        for block, *_ in found:
            block.title = block.grid.sheet
        titles = list(dict.fromkeys(block.title for block, *_ in found))
    settled = len(titles) == 1 and any("Read the channel" in note for *_, notes in found for note in notes)
    chosen = titles if settled else chosen_channels(titles, request, _described(largest, titles))
    found = [each for each in found if each[0].title in chosen]
    pieces = []
    for k, (block, long, notes) in enumerate(found):
        for note in [_found(block)] * (k < 3) + notes:
            request.note(note)
        if long.wide and "" in long.values:
            long.values = {_value_name(block.title): long.values[""]}
        name = block.title if len(chosen) > 1 else block.grid.sheet
        pieces.append(Piece(long, name, _started(block)))
    by_sheet = len(chosen) == 1 and len({piece.name for piece in pieces}) == len(pieces)
    return joined(pieces, "sheet" if by_sheet else "block", request)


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
    grid, top = block.grid.across if block.grid.turned else block.grid, block.corner[0]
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


def _started(block: Block) -> str:
    lines = [line for line in _preamble(block) if re.match("start ?(?:time|zeit)", names.folded(line[0]))]
    return " ".join(lines[-1][1:]) if lines else ""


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
            piece.long.times = Times(values * (names.UNITS[own][0] / names.UNITS[unit][0]), unit, form)


def _follow_on(pieces: list[Piece], shifts: np.ndarray, most_gap: float) -> bool:
    """Whether no series is read at overlapping times in two pieces, or with too long a gap between."""
    ends: dict[tuple[str, ...], float] = {}
    spans = [
        (np.nanmin(each.long.times.values) + shift, np.nanmax(each.long.times.values) + shift, each)
        for each, shift in zip(pieces, shifts, strict=True)
    ]
    for begin, end, piece in sorted(spans, key=lambda span: span[0]):
        if any(not 0 < begin - ends[label] <= most_gap for label in piece.long.labels() & ends.keys()):
            return False
        ends |= dict.fromkeys(piece.long.labels(), end)
    return True


def _one_run(pieces: list[Piece], request: Request) -> bool:
    """Shift the pieces by their start times, if those show one run that was stopped and started again."""
    unit = pieces[0].long.times.unit
    if unit is None or not all(piece.started for piece in pieces):
        return False
    hour = 1 / names.UNITS[unit][0]
    for day_first in (True, False) if request.day_first is None else (request.day_first,):
        stamps = parse_times([piece.started for piece in pieces], "", Request(day_first=day_first))
        shifts = (stamps.values - stamps.values.min()) * hour
        if stamps.form == "date" and np.isfinite(shifts).all() and _follow_on(pieces, shifts, 3 * hour):
            for piece, shift in zip(pieces, shifts, strict=True):
                piece.long.times.values[:] += shift
            request.note(f"Joined {len(pieces)} parts of one run by their start times.")
            return True
    return False


def joined(pieces: list[Piece], kind: str, request: Request) -> Long:
    """`kind` names the column that tells the pieces apart, if one is needed."""
    first = pieces[0].long
    if len(pieces) == 1:
        return first
    _on_one_clock(pieces)
    shared = sum(len(piece.long.labels()) for piece in pieces) > len(set().union(*(p.long.labels() for p in pieces)))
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
