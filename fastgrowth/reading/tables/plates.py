"""A plate that is drawn once for each time, drawn again as a table with a row for each time."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from ...errors import InputError
from ...series.wells import position, row_name
from ..cells import names
from ..cells.grid import Grid, Kind, is_time
from ..cells.times import ENDS_IN_TIME, LONGEST_CAPTION, STAMP
from ..request import Request
from .block import FEWEST_TIMES
from .titles import listed_wavelengths

Plate = dict[str, str]  # each well's reading
Runs = dict[tuple[str, str], list[tuple[str, Plate]]]  # by title and heading of times: each time with its plate

_MOST_ROWS, _MOST_COLUMNS = 32, 48  # of a plate of 1,536 wells
_FEWEST_COLUMNS = 3  # of a plate of 6 wells
_MOST_SPACERS = 2  # empty lines between two drawings
_CAPTION_ROWS, _MOST_CAPTION_CELLS = 8, 4  # a caption is a short line just above its drawing
_LARGEST_SHEET = 20_000_000  # cells. A larger one is a long table, and the search would slow it.


class PlateHeader(NamedTuple):
    """The column numbers above a drawing."""

    row: int
    column: int  # of the first number
    numbers: list[int]


def plates_as_table(grid: Grid, request: Request) -> Grid:
    """Any other grid is returned as it is."""
    if request.value or request.orientation:
        return grid
    headers = plate_headers(grid)
    runs = _lettered_plates(grid, headers) or _plates_beside_times(grid, headers)
    if not runs:
        return grid
    request.note("The plate is drawn once for each time, and was rearranged as a table.")
    return replace(table_of_runs(runs, grid), left_out=_left_out(grid, headers, runs))


def _left_out(grid: Grid, headers: list[PlateHeader], runs: Runs) -> int:
    """How many numbers lie in drawings, and in no run."""
    drawn = sum(np.count_nonzero(grid.kinds[area(grid, header)] == Kind.NUMBER) for header in headers)
    used = sum(bool(cell) for plates in runs.values() for _, plate in plates for cell in plate.values())
    return max(int(drawn) - used, 0)


def area(grid: Grid, header: PlateHeader) -> tuple[slice, slice]:
    """The cells of a drawing with lettered rows. Each letter may have several rows, one for each channel."""
    columns, row = slice(header.column, header.column + len(header.numbers)), header.row + 1
    while row < len(grid.kinds):
        letter = grid.text(row, header.column - 1)
        is_lettered = letter.isalpha() and position(letter + "1")
        is_further_channel = not letter and row > header.row + 1 and _is_named_at_right(grid, row, columns.stop)
        if not (is_lettered or is_further_channel):
            break
        row += 1
    return slice(header.row + 1, row), columns


def channels_drawn(grid: Grid, header: PlateHeader) -> dict[str, Plate]:
    """By the name at the right of each row, which most drawings have not."""
    rows = area(grid, header)[0]
    plates: dict[str, Plate] = defaultdict(dict)
    letter, right = "", header.column + len(header.numbers)
    are_named = right < grid.kinds.shape[1] and grid.kinds[rows, right].all()  # a remark is beside only some rows
    for row in range(rows.start, rows.stop):
        own, *cells = [*grid.line(row)[header.column - 1 :], ""]
        letter, beside = own or letter, cells[len(header.numbers)]
        filled = {f"{letter}{k}": cell for k, cell in zip(header.numbers, cells, strict=False) if cell}
        plates[beside if are_named else ""] |= filled
    return {name: plate for name, plate in plates.items() if plate}


def _is_named_at_right(grid: Grid, row: int, column: int) -> bool:
    return column < grid.kinds.shape[1] and grid.kinds[row, column] != Kind.EMPTY


def table_of_runs(runs: Runs, like: Grid) -> Grid:
    rows: list[list[str]] = []
    for (title, heading), plates in runs.items():
        wells = list(dict.fromkeys(well for _, plate in plates for well in plate))
        rows += [[title], [heading, *wells]]
        rows += [[time, *(plate.get(well, "") for well in wells)] for time, plate in plates] + [[]] * 3
    return like.redrawn_as(rows)


def sheets_as_table(grids: list[Grid], request: Request) -> Grid | None:
    """Sheets that are named by their times, each with a drawing of the plate or with a list under the same header."""
    if not _are_times([grid.sheet for grid in grids]):
        return None
    sheets = {grid.sheet: list(map(grid.line, np.flatnonzero(grid.filled > 1))) for grid in grids}
    header = sheets[grids[0].sheet][:1]
    if not header or any(lines[:1] != header for lines in sheets.values()):
        return None
    request.note("The times were taken from the names of the sheets.")
    table = _captioned(sheets) if plate_headers(grids[0]) else _with_column_of_times(sheets, header[0])
    return replace(table, typed=frozenset().union(*(grid.typed for grid in grids)))


def _are_times(sheets: list[str]) -> bool:
    if len(sheets) < FEWEST_TIMES or sheets[:3] == ["1", "2", "3"]:
        return False
    return bool(is_time(Grid.of_rows([sheets]).kinds).all())


def _captioned(sheets: dict[str, list[list[str]]]) -> Grid:
    return Grid.of_rows([row for time, lines in sheets.items() for row in (["Time", time], *lines, [])])


def _with_column_of_times(sheets: dict[str, list[list[str]]], header: list[str]) -> Grid:
    return Grid.of_rows([[*header, "Time"], *([*row, time] for time, lines in sheets.items() for row in lines[1:])])


def plate_headers(grid: Grid) -> list[PlateHeader]:
    """Each run of column numbers that has no number before it."""
    numeric = grid.kinds == Kind.NUMBER
    if numeric.shape[1] <= _FEWEST_COLUMNS or numeric.size > _LARGEST_SHEET:
        return []
    starts = ~numeric[:-1, :-3] & numeric[:-1, 1:-2] & numeric[:-1, 2:-1] & numeric[:-1, 3:]
    places = np.argwhere(starts) + np.array([0, 1])
    first, second, third = (
        grid.at(places + np.array([0, k])).cast(pl.Int16, strict=False).to_numpy() for k in range(3)
    )
    headers = []
    for row, column in places[(first > 0) & (second == first + 1) & (third == first + 2)].tolist():
        cells = grid.take(row, np.arange(column, min(column + _MOST_COLUMNS, numeric.shape[1])))
        numbers = cells.cast(pl.Int16, strict=False).fill_null(0).to_numpy()
        counting = np.cumprod(numbers == numbers[0] + np.arange(len(numbers))).sum()
        headers.append(PlateHeader(row, column, numbers[:counting].tolist()))
    return headers


def plate_at(grid: Grid, rows: dict[str, int], header: PlateHeader) -> Plate:
    """`rows` has each letter's row in the grid."""
    cells = grid.across.take(header.column + np.arange(len(header.numbers)), np.array(list(rows.values())))
    return dict(zip((f"{letter}{k}" for letter in rows for k in header.numbers), cells.to_list(), strict=True))


def lettered_rows(grid: Grid, header: PlateHeader) -> dict[str, int]:
    """The rows A, B, … under a header."""
    rows = {}
    for row in range(header.row + 1, min(header.row + 1 + _MOST_ROWS, len(grid.kinds))):
        letter = grid.text(row, header.column - 1)
        if not position(letter + "1"):
            break
        if letter.isalpha():
            rows[letter] = row
    return rows


def _lettered_plates(grid: Grid, headers: list[PlateHeader]) -> Runs:
    """Plates with the rows A, B, …, each under a caption that gives its time."""
    runs: Runs = defaultdict(list)
    title, top, dated = "", 0, 0
    for header in headers:
        if not (rows := lettered_rows(grid, header)):
            continue
        lines = _short_lines(grid, max(top, header.row - _CAPTION_ROWS), header.row)
        top = max(rows.values()) + 1
        title = _channel_among(lines) or title
        if caption := _caption(lines):
            heading, time, rest = caption
            dated += ":" in time and not STAMP.match(time) and any(map(_is_a_date, lines))
            for channel, plate in _plates_in(grid, header, rows, rest if names.is_channel(rest) else title).items():
                runs[channel, heading].append((time, plate))
    if dated > 1:  # the times are times of day, and each read has a date too
        return {}
    return {key: plates for key, plates in runs.items() if len(dict(plates)) >= FEWEST_TIMES}


def _plates_in(grid: Grid, header: PlateHeader, rows: dict[str, int], title: str) -> dict[str, Plate]:
    has_several_channels = area(grid, header)[0].stop > max(rows.values()) + 1
    return channels_drawn(grid, header) if has_several_channels else {title: plate_at(grid, rows, header)}


def _short_lines(grid: Grid, begin: int, end: int) -> list[list[str]]:
    return [grid.texts(row) for row in range(begin, end) if 0 < grid.filled[row] <= _MOST_CAPTION_CELLS]


def _is_a_date(line: list[str]) -> bool:
    return names.is_time_name(line[0]) and bool(STAMP.fullmatch(names.folded(line[-1])))


def _channel_among(lines: list[list[str]]) -> str:
    return next((line[0] for line in reversed(lines) if len(line) == 1 and names.is_channel(line[0])), "")


def _caption(lines: list[list[str]]) -> tuple[str, str, str] | None:
    """The heading for a plate's time, that time, and what else its line says."""
    for line in reversed(lines):
        if len(line) == 2 and names.is_time_name(line[0]) and line[1][0].isdigit():
            return line[0].rstrip(":"), line[1], ""
        if found := ENDS_IN_TIME.fullmatch(names.folded(" ".join(line))[:LONGEST_CAPTION]):
            return "Time", found[2].strip(), re.sub(r"\W*(?:time|cycle|read) ?#?\d+\W*$", "", found[1]).strip()
    return None


def _plates_beside_times(grid: Grid, headers: list[PlateHeader]) -> Runs:
    """Plates under one row of column numbers, each with its time beside its first row."""
    runs: Runs = {}
    headers = [each for each in headers if each.numbers[0] == 1 and _has_lone_time(grid, each.row, each.column)]
    for k, header in enumerate(headers):
        stop = next((other.row for other in headers[k:] if other.row > header.row), len(grid.kinds))
        time = int(is_time(grid.kinds[header.row + 1]).argmax())
        if plates := _plates_in_turn(grid, header, time, stop):
            title = _run_title(grid, headers, k, [title for title, _ in runs])
            runs[title, grid.text(header.row, time) or "Time"] = plates
    return runs


def _plates_in_turn(grid: Grid, header: PlateHeader, time: int, stop: int) -> list[tuple[str, Plate]]:
    kinds = grid.kinds[header.row + 1 : stop, time]
    kinds = kinds[: np.append(kinds >= Kind.TEXT, True).argmax()]
    starts = header.row + 1 + np.flatnonzero(is_time(kinds))
    depth = _depth(grid, header, starts)
    if not depth:
        return []
    if starts[-1] + depth > len(grid.kinds) or grid.unfinished_row == starts[-1] + depth - 1:
        raise InputError("it is cut short in its last plate. Copy it again, or delete that plate.")
    return [
        (grid.text(start, time), plate_at(grid, {row_name(i): start + i for i in range(depth)}, header))
        for start in starts.tolist()
    ]


def _depth(grid: Grid, header: PlateHeader, starts: np.ndarray) -> int:
    """How many rows each drawing has, or 0 if these are not the starts of drawings."""
    steps = set(np.diff(starts).tolist())
    if len(starts) < FEWEST_TIMES or len(steps) > 1 or not 1 < steps.pop() <= _MOST_ROWS + _MOST_SPACERS:
        return 0
    drawn = grid.kinds[starts[0] + 1 : starts[1], header.column : header.column + len(header.numbers)] == Kind.NUMBER
    return 2 + int(np.flatnonzero(drawn.any(axis=1))[-1]) if drawn.any() else 0


def _run_title(grid: Grid, headers: list[PlateHeader], k: int, taken: list[str]) -> str:
    beside = [other for other in headers if other.row == headers[k].row]
    if wavelengths := listed_wavelengths(grid, headers[k].row, len(beside)):
        title = wavelengths[beside.index(headers[k])]
    else:
        title = f"plate {k + 1}" if len(headers) > 1 else ""
    return f"{title} plate {k + 1}" if title in taken else title


def _has_lone_time(grid: Grid, row: int, column: int) -> bool:
    """Whether the line under a header starts with a time, and the next has none."""
    timed = np.flatnonzero(is_time(grid.kinds[row + 1, :column]))
    if not timed.size or row + 2 >= len(grid.kinds) or grid.kinds[row + 2, : timed[0] + 1].any():
        return False
    return grid.kinds[row + 1, timed[0]] == Kind.TIME or grid.kinds[row, timed[0]] == Kind.TIME_NAME
