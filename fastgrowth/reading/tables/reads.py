"""Single reads: a drawing of the plate, or a list of its wells, with whatever date the lines above give it."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from ...series.wells import position, row_name
from ..cells import names
from ..cells.grid import Grid, Kind
from ..cells.times import CLOCK, LONGEST_CAPTION, STAMP
from .block import rises
from .plates import Plate, area, channels_drawn, plate_headers

_FEWEST_LISTED = 4  # wells. Fewer lines such as "T1, 20" may be settings.
_PLATES = ((2, 3), (3, 4), (4, 6), (6, 8), (8, 12), (16, 24))  # rows and columns
_LABEL_COLUMNS = 3  # among which a list has its wells
_LINES_ABOVE, _MOST_SETTING_CELLS = 80, 6  # the settings of a read are the short lines not far above it
_LARGEST_SHEET = 5_000_000  # cells. A larger one is a table, and the search would slow its refusal.
_NAMES_CHANNEL = re.compile(r"(?:label|name|data|(?:measurement )?mode|(?:\w+ )?wavelengths?)\b")
_NOT_THE_START = re.compile(r"\b(?:end|saved|created|modified|firmware|version|path)\b")


class Read(NamedTuple):
    grid: Grid
    stamp: str  # its date and time, or nothing
    channel: str
    plate: Plate


class _Place(NamedTuple):
    top: int
    bottom: int
    plates: dict[str, Plate]  # by the name beside each, which most have not


def reads_in(grid: Grid) -> list[Read]:
    """A read with no date of its own has that of the one before, as a second channel does."""
    if grid.kinds.size > _LARGEST_SHEET:
        return []
    places = list(_drawings(grid)) or list(_lists(grid)) or _lists_across(grid) or _unlettered(grid) or _census(grid)
    reads, begin, day, clock = [], 0, "", ""
    for place in places:
        lines = _settings(grid, begin, place.top)
        day, clock = _date_in(lines, day, clock)
        stamp = f"{day} {clock}".strip() if day else ""
        reads += [Read(grid, stamp, name or _channel_in(lines), plate) for name, plate in place.plates.items()]
        begin = place.bottom
    return reads


def _drawings(grid: Grid) -> Iterator[_Place]:
    for header in plate_headers(grid):
        rows, columns = area(grid, header)
        kinds = grid.kinds[rows, columns]
        if np.count_nonzero(kinds == Kind.NUMBER) > np.count_nonzero(kinds >= Kind.TIME):
            yield _Place(header.row, rows.stop, channels_drawn(grid, header))


def _lists(grid: Grid) -> Iterator[_Place]:
    """Lines of a well and one number. A list ends at a gap, or where a well comes again."""
    one_number = np.count_nonzero((grid.kinds == Kind.NUMBER) | (grid.kinds == Kind.MISSING), axis=1) == 1
    for column in range(min(grid.kinds.shape[1] - 1, _LABEL_COLUMNS)):
        rows = np.flatnonzero(one_number & (grid.kinds[:, column] == Kind.TEXT) & (grid.kinds[:, column + 1] > 0))
        rows = rows[grid.kinds[rows, column + 1] <= Kind.NUMBER]
        place = _Place(0, -1, {"": {}})
        for row, well, cell in zip(rows.tolist(), grid.take(rows, column), grid.take(rows, column + 1), strict=True):
            if not position(well):
                continue
            if row != place.bottom or well in place.plates[""]:
                yield from _if_long_enough(place)
                place = _Place(row, row, {"": {}})
            place.plates[""][well] = cell
            place = place._replace(bottom=row + 1)
        yield from _if_long_enough(place)


def _if_long_enough(place: _Place) -> list[_Place]:
    return [place] if len(place.plates[""]) >= _FEWEST_LISTED else []


def _lists_across(grid: Grid) -> list[_Place]:
    """A line of wells, and just one line of numbers under it."""
    numbers = np.append(np.count_nonzero(grid.kinds == Kind.NUMBER, axis=1) >= _FEWEST_LISTED, False)
    places = []
    for row in (1 + np.flatnonzero(~numbers[:-2] & numbers[1:-1] & ~numbers[2:])).tolist():
        plate = {well: cell for well, cell in zip(grid.line(row - 1), grid.line(row), strict=True) if position(well)}
        places += _if_long_enough(_Place(row - 1, row + 1, {"": plate}))
    return places


def _unlettered(grid: Grid) -> list[_Place]:
    """Blocks of nothing but numbers, all in the shape of one plate. In a table, the first column would rise."""
    full = (np.count_nonzero(grid.kinds == Kind.NUMBER, axis=1) > grid.filled / 2) & (grid.filled > 2)
    edges = np.flatnonzero(np.diff(full, prepend=False, append=False)).reshape(-1, 2)
    stretches = [range(start, stop) for start, stop in edges]
    if not _are_plates(grid, stretches) or grid.kinds[full].max() > Kind.NUMBER:
        return []
    return [_Place(rows.start, rows.stop, {"": unlettered_plate(grid, rows)}) for rows in stretches]


def _are_plates(grid: Grid, stretches: list[range]) -> bool:
    """A lone block must be as large as a plate of 96, since small tables come in every shape."""
    shapes = {(len(rows), int(grid.filled[rows.start])) for rows in stretches}
    if len(shapes) != 1 or not shapes <= set(_PLATES if len(stretches) > 1 else _PLATES[-2:]):
        return False
    lines = [grid.texts(row) for row in stretches[0]]
    has_times = rises(pl.Series([line[0] for line in lines])) or rises(pl.Series(lines[0][1:]))
    return not has_times and not _has_headings(grid, stretches[0].start)


def unlettered_plate(grid: Grid, rows: Iterable[int]) -> Plate:
    return {f"{row_name(i)}{j + 1}": cell for i, row in enumerate(rows) for j, cell in enumerate(grid.texts(row))}


def _has_headings(grid: Grid, row: int) -> bool:
    return bool(row and grid.filled[row - 1] >= grid.filled[row] - 1)


def _census(grid: Grid) -> list[_Place]:
    """A sheet of just two columns: names such as trees', under a heading that says so, and a number for each."""
    rows = np.flatnonzero(grid.filled > 1)
    if grid.kinds.shape[1] != 2 or len(rows) < 3 or not names.is_label(grid.text(rows[0], 0)):
        return []
    plate = dict(zip(grid.take(rows[1:], 0), grid.take(rows[1:], 1), strict=True))
    is_census = len(plate) == len(rows) - 1 and (grid.kinds[rows[1:], 1] <= Kind.NUMBER).all()
    return [_Place(rows[0], rows[-1], {"": plate})] if is_census else []


def _settings(grid: Grid, begin: int, end: int) -> list[str]:
    filled = grid.filled[begin:end]
    lines = []
    for row in begin + np.flatnonzero(filled)[-_LINES_ABOVE:]:
        is_short = grid.filled[row] <= _MOST_SETTING_CELLS  # of a longer line, only a timestamp is of use
        cells = grid.texts(row) if is_short else grid.take(row, np.flatnonzero(grid.kinds[row] == Kind.TIME)[:1])
        lines.append(" ".join(cells)[:LONGEST_CAPTION])
    return list(filter(None, lines))


def _date_in(lines: list[str], day: str, clock: str) -> tuple[str, str]:
    """The last date and time of day that these lines give, or else the ones given."""
    for line in map(names.folded, lines):
        if _NOT_THE_START.search(line):
            continue
        stamp = STAMP.search(line)
        if stamp and len(re.findall(r"\d+|[a-z]{3,}", stamp[1])) == 3 and (stamp[2] or _is_about_time(line, stamp)):
            day, line = stamp[1], line[stamp.end(1) :].removeprefix("t")
        elif not re.match(r"(?:start )?(?:time|zeit|uhrzeit|heure)\b", line):
            continue
        if found := CLOCK.search(line):
            clock = found[0].strip()
    return day, clock


def _is_about_time(line: str, stamp: re.Match[str]) -> bool:
    """A version such as 3.03.14 looks like a date too."""
    return not stamp.start() or names.is_time_name(line[: stamp.start()])


def _channel_in(lines: list[str]) -> str:
    """What the settings say was measured, or else a title that names a channel."""
    said = [line for line in lines if _NAMES_CHANNEL.match(names.folded(line))]
    said = said or [line for line in lines[-1:] if names.is_channel(line) and not STAMP.search(line.lower())]
    return " ".join(re.sub(r"^[^:]*:\s*|^(?:Label|Name|Mode)\s+", "", line) for line in said)
