"""Several tables or files as one: whether they are more series, or more times of the same series."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...errors import InputError
from ...series.wells import position
from ..cells import names
from ..cells.grid import Kind
from ..cells.times import Times, parse_times
from ..request import NO_AUDIT, Request, option, some
from ..tables.block import Block
from .readings import Readings, concatenated, the_same

_LONGEST_PAUSE = 3  # hours between two parts of one run. After a longer one it may be another plate.
_SETTING_COLUMNS, _SETTINGS_SEARCHED = 3, 50  # where, and among how many words for time, a start time is sought
_DATES, _ELAPSED, _NO_UNIT = "dates", "elapsed times", "times with no unit"
_OR_APART = {"file": ", or read the files one at a time", "sheet": f", or choose one with {option('sheet')}"}


@dataclass
class Piece:
    readings: Readings
    name: str
    block: Block | None = None


def joined(pieces: list[Piece], kind: str, request: Request) -> Readings:
    """`kind` names the column that tells the pieces apart, if one is needed."""
    if len(pieces) == 1:
        return pieces[0].readings
    if len({len(piece.readings.values) for piece in pieces}) > 1:
        raise InputError(f"the {kind}s have different columns of readings. Read them one at a time.")
    _on_one_clock(pieces, kind)
    if request.audit:
        _check_not_renamed(pieces, kind, request)
    _follow_individuals(pieces, kind, request)
    if kind == "file":
        _call_all_wells(pieces)
    if not _share_series(pieces):
        if kind == "file":
            _label(pieces, kind)
    elif _go_on(pieces, kind):
        request.note(f"Series that go on from one {kind} to the next were joined.")
    elif not _one_run(pieces, request):
        if len(runs := _without_single_reads(pieces, request)) < len(pieces):
            return joined(runs, kind, request)
        _label(pieces, kind)
        request.note(f"The same names come in more than one {kind}, and were kept as separate series.")
    return concatenated([piece.readings for piece in pieces])


def _call_all_wells(pieces: list[Piece]) -> None:
    """One instrument heads its wells A1 and another 1. Their names belong in one column."""
    if any("well" in map(str.casefold, piece.readings.keys) for piece in pieces):
        for piece in pieces:
            if piece.readings.wide and list(piece.readings.keys) == ["id"]:
                piece.readings = replace(piece.readings, keys={"well": piece.readings.keys["id"]})


def _share_series(pieces: list[Piece]) -> bool:
    seen: set[tuple[str, ...]] = set()
    for piece in pieces:
        if not seen.isdisjoint(piece.readings.spans):
            return True
        seen.update(piece.readings.spans)
    return False


def _go_on(pieces: list[Piece], kind: str) -> bool:
    first = pieces[0].readings
    are_plates_of_different_days = kind == "file" and first.wide and first.times.form == "date"
    if are_plates_of_different_days or not _follow_on(pieces[:2], np.zeros(2), np.inf):  # two mostly settle it
        return False
    return _follow_on(pieces, np.zeros(len(pieces)), np.inf)


def _without_single_reads(pieces: list[Piece], request: Request) -> list[Piece]:
    """A plate may be read once before its run or after it, on a clock of its own."""
    runs = [piece for piece in pieces if not _is_single_read(piece)]
    if not runs or len(runs) == len(pieces):
        return pieces
    places = [_place(piece) for piece in pieces if _is_single_read(piece)]
    request.note(f"Left out {len(places):,} single read(s) beside the run: {some(places, 3)}.")
    return runs


def _is_single_read(piece: Piece) -> bool:
    return all(begin == end for begin, end in piece.readings.spans.values())


def _place(piece: Piece) -> str:
    return f"the table at {piece.block.place}" if piece.block else piece.name


def _label(pieces: list[Piece], kind: str) -> None:
    distinct = len({piece.name for piece in pieces}) == len(pieces)
    for k, piece in enumerate(pieces):
        name = piece.name if distinct else f"{piece.name} {k + 1}".strip()
        piece.readings.keys = {kind: the_same(name, piece.readings.runs)} | piece.readings.keys


def _started(block: Block | None) -> str:
    """When the instrument began a table, as written."""
    if block is None:
        return ""
    grid, top = block.grid.as_saved, block.corner[0]
    for column in range(min(grid.kinds.shape[1], _SETTING_COLUMNS)):
        rows = grid.rows_of(Kind.TIME_NAME, column)
        for row in rows[: np.searchsorted(rows, top)][:-_SETTINGS_SEARCHED:-1]:
            if re.match("start ?(?:time|zeit)", names.folded(grid.text(row, column))):
                return " ".join(grid.texts(row)[1:])
    return ""


def _way_of_timing(piece: Piece) -> str:
    times = piece.readings.times
    return _DATES if times.form == "date" else _ELAPSED if times.unit else _NO_UNIT


def _unlike_clocks(ways: dict[str, Piece], kind: str) -> InputError:
    found = ", but ".join(f"{_place(piece)} has {way}" for way, piece in ways.items())
    cure = "Write the times of all in one way" if _DATES in ways else "Put the unit in its heading, as in 'Time (min)'"
    return InputError(f"{found}. {cure}{_OR_APART.get(kind, '')}.")


def _check_not_renamed(pieces: list[Piece], kind: str, request: Request) -> None:
    """The parts of a run are joined by name, so a well that was renamed in one would become two short series."""
    if not all(piece.block and piece.readings.wide for piece in pieces):
        return
    if len({len(piece.readings.spans) for piece in pieces}) > 1:
        return
    names_given = [_name_that_is_no_well(piece) for piece in pieces]
    if all(names_given) or not any(names_given):
        return
    wholes = [replace(piece, readings=replace(piece.readings, keys={})) for piece in pieces]
    if _shifts(wholes, request) is not None:
        name, renamed = next((name, piece) for name, piece in zip(names_given, pieces, strict=True) if name)
        raise InputError(
            f"its start times show one run in {len(pieces)} parts, but wells have other names, such as {name!r}, in "
            f"{_place(renamed)}. Give each well one name in every part{_OR_APART.get(kind, '')}. "
            f"If the parts are different plates, give {NO_AUDIT}."
        )


def _name_that_is_no_well(piece: Piece) -> str:
    return next((labels[0] for labels in piece.readings.spans if labels and not any(map(position, labels))), "")


def _on_one_clock(pieces: list[Piece], kind: str) -> None:
    ways = {_way_of_timing(piece): piece for piece in pieces}
    if len(ways) > 1:
        raise _unlike_clocks(ways, kind)
    unit = pieces[0].readings.times.unit
    for piece in pieces:
        values, own, form = piece.readings.times
        if own and unit and own != unit:
            times = Times(values * (names.UNITS[own][0] / names.UNITS[unit][0]), unit, form)
            piece.readings = replace(piece.readings, times=times)


def _follow_on(pieces: list[Piece], shifts: np.ndarray, most_gap: float) -> bool:
    """Whether no series is read at overlapping times in two pieces, or with too long a gap between."""
    spans = sorted(
        (label, begin + shift, end + shift)
        for piece, shift in zip(pieces, shifts, strict=True)
        for label, (begin, end) in piece.readings.spans.items()
    )
    return all(
        0 < begin - end <= most_gap for (own, _, end), (label, begin, _) in itertools.pairwise(spans) if label == own
    )


def _follow_individuals(pieces: list[Piece], kind: str, request: Request) -> None:
    """With a table for each census, a tree has one row in each, and only together do they show it to be a series."""
    for name in list(pieces[0].readings.spare):
        if not all(name in piece.readings.spare for piece in pieces):
            continue
        labels = pl.concat([piece.readings.spare[name].unique() for piece in pieces])
        if labels.is_duplicated().mean() > 1 / 2:  # type: ignore[operator]
            request.note(f"Each {name} is followed from one {kind} to the next.")
            for piece in pieces:
                piece.readings = replace(piece.readings, keys=piece.readings.keys | {name: piece.readings.spare[name]})


def _one_run(pieces: list[Piece], request: Request) -> bool:
    """Shift the pieces by their start times, if those show one run that was stopped and started again."""
    shifts = _shifts(pieces, request)
    if shifts is None:
        return False
    for piece, shift in zip(pieces, shifts, strict=True):
        piece.readings.times = piece.readings.times._replace(values=piece.readings.times.values + shift)
    request.note(f"Joined {len(pieces)} parts of one run by their start times.")
    return True


def _shifts(pieces: list[Piece], request: Request) -> np.ndarray | None:
    unit, started = pieces[0].readings.times.unit, [_started(piece.block) for piece in pieces]
    if unit is None or not all(started):
        return None
    hour = 1 / names.UNITS[unit][0]
    for day_first in (True, False) if request.day_first is None else (request.day_first,):
        stamps = parse_times(started, "", Request(day_first=day_first))
        shifts = (stamps.values - stamps.values.min()) * hour
        if stamps.form == "date" and np.isfinite(shifts).all() and _follow_on(pieces, shifts, _LONGEST_PAUSE * hour):
            return shifts
    return None
