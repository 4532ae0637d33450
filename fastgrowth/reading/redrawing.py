"""Layouts that have no plain run of times, drawn again as tables that do."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import polars as pl

from ..errors import InputError
from ..series.wells import position, row_name
from . import names
from .grid import Grid, Kind, carried_on, is_time
from .request import Request, option, some
from .times import DURATION

Plate = dict[str, str]  # each well's reading
Runs = dict[tuple[str, str], list[tuple[str, Plate]]]  # by title and heading of times: each time with its plate

_MOST_ROWS, _MOST_COLUMNS = 32, 48  # of a plate
_ENDS_IN_TIME = re.compile(rf"(.*?)(?<![\w:.,])(?!-)({DURATION})[)\] ]*")
_ENDS_IN_NUMBER = re.compile(r"(.*?[^\W\d_].*?)[ _.(\[]*(\d+(?:\.\d+)?)[)\]]?")


def plates_as_table(grid: Grid, request: Request) -> Grid:
    """A plate drawn once for each time becomes a row for each time. Any other grid is returned as it is."""
    if request.value or request.orientation:
        return grid
    headers = _plate_headers(grid)
    runs = _lettered_plates(grid, headers) or _plates_beside_times(grid, headers)
    if not runs:
        return grid
    request.note("The plate is drawn once for each time, and was rearranged as a table.")
    rows: list[list[str]] = []
    for (title, heading), plates in runs.items():
        wells = list(dict.fromkeys(well for _, plate in plates for well in plate))
        rows += [[title], [heading, *wells]]
        rows += [[time, *(plate.get(well, "") for well in wells)] for time, plate in plates] + [[]] * 3
    return Grid.of_rows(rows, sheet=grid.sheet, separator=grid.separator, redrawn=True)


def sheets_as_table(grids: list[Grid], request: Request) -> Grid | None:
    """Sheets that are named by their times, each with a drawing of the plate or with a list under the same header."""
    times = [grid.sheet for grid in grids]
    if len(grids) < 3 or not is_time(Grid.of_rows([times]).kinds).all() or times[:3] == ["1", "2", "3"]:
        return None
    sheets = [
        [grid.take(row, np.arange(grid.kinds.shape[1])).to_list() for row in np.flatnonzero(grid.filled > 1)]
        for grid in grids
    ]
    if not all(sheet and sheet[0] == sheets[0][0] for sheet in sheets):
        return None
    if _plate_headers(grids[0]):
        rows = [row for time, sheet in zip(times, sheets, strict=True) for row in (["Time", time], *sheet, [])]
    else:
        rows = [[*sheets[0][0], "Time"]]
        rows += [[*row, time] for time, sheet in zip(times, sheets, strict=True) for row in sheet[1:]]
    request.note("The times were taken from the names of the sheets.")
    return Grid.of_rows(rows)


def _plate_headers(grid: Grid) -> list[tuple[int, int, list[int]]]:
    """Each run of column numbers that has no number before it and numbers or a letter below: row, column, numbers."""
    numeric = grid.kinds == Kind.NUMBER
    if numeric.shape[1] < 4 or numeric.size > 2e7:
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
        headers.append((row, column, numbers[:counting].tolist()))
    return headers


def _plate(grid: Grid, rows: dict[str, int], column: int, numbers: list[int]) -> Plate:
    cells = grid.across.take(column + np.arange(len(numbers)), np.array(list(rows.values())))
    return dict(zip((f"{letter}{k}" for letter in rows for k in numbers), cells.to_list(), strict=True))


def _lettered_plates(grid: Grid, headers: list[tuple[int, int, list[int]]]) -> Runs:
    """Plates with the rows A, B, …, each under a caption that gives its time."""
    runs: Runs = defaultdict(list)
    title, top = "", 0
    for row, column, numbers in headers:
        below = range(row + 1, min(row + 1 + _MOST_ROWS, len(grid.kinds)))
        lettered = itertools.takewhile(
            lambda pair: position(pair[0] + "1"), ((grid.text(k, column - 1), k) for k in below)
        )
        rows = {letter: k for letter, k in lettered if letter.isalpha()}
        if not rows:
            continue
        lines = [grid.texts(k) for k in range(max(top, row - 8), row) if 0 < grid.filled[k] <= 4]
        top = max(rows.values()) + 1
        title = next((" ".join(line) for line in lines[::-1] if len(line) == 1 and names.is_channel(line[0])), title)
        if caption := _caption(lines):
            heading, time, rest = caption
            name = rest if names.is_channel(rest) else title
            runs[name, heading].append((time, _plate(grid, rows, column, numbers)))
    return {key: plates for key, plates in runs.items() if len({time for time, _ in plates}) > 2}


def _caption(lines: list[list[str]]) -> tuple[str, str, str] | None:
    """The heading for a plate's time, that time, and what else its line says."""
    for line in reversed(lines):
        if len(line) == 2 and names.is_time_name(line[0]) and line[1][0].isdigit():
            return line[0].rstrip(":"), line[1], ""
        if found := _ENDS_IN_TIME.fullmatch(names.folded(" ".join(line))[:200]):
            return "Time", found[2].strip(), re.sub(r"\W*(?:time|cycle|read) ?#?\d+\W*$", "", found[1]).strip()
    return None


def _plates_beside_times(grid: Grid, headers: list[tuple[int, int, list[int]]]) -> Runs:
    """Plates under one row of column numbers, each with its time beside its first row."""
    runs: Runs = {}
    headers = [(row, column, numbers) for row, column, numbers in headers if numbers[0] == 1]
    headers = [header for header in headers if _has_lone_time(grid, header[0], header[1])]
    for k, (row, column, numbers) in enumerate(headers):
        stop = next((other for other, *_ in headers[k:] if other > row), len(grid.kinds))
        time = int(is_time(grid.kinds[row + 1]).argmax())
        kinds = grid.kinds[row + 1 : stop, time]
        kinds = kinds[: np.append(kinds >= Kind.TEXT, True).argmax()]
        starts = row + 1 + np.flatnonzero(is_time(kinds))
        steps = set(np.diff(starts).tolist())
        if len(starts) < 3 or len(steps) > 1 or not 1 < (depth := steps.pop()) <= _MOST_ROWS + 2:
            continue
        drawn = grid.kinds[starts[0] + 1 : starts[1], column : column + len(numbers)] == Kind.NUMBER
        if not drawn.any():
            continue
        depth = 2 + int(np.flatnonzero(drawn.any(axis=1))[-1])
        if starts[-1] + depth > len(grid.kinds) or grid.unfinished_row == starts[-1] + depth - 1:
            raise InputError("it is cut short in its last plate. Copy it again, or delete that plate.")
        plates = [
            (grid.text(start, time), _plate(grid, {row_name(i): start + i for i in range(depth)}, column, numbers))
            for start in starts.tolist()
        ]
        beside = [other for each, other, _ in headers if each == row]
        wavelengths = listed_wavelengths(grid, row, len(beside))
        title = wavelengths[beside.index(column)] if wavelengths else f"plate {k + 1}" * (len(headers) > 1)
        runs[title + f" plate {k + 1}" * any(title == key[0] for key in runs), grid.text(row, time) or "Time"] = plates
    return runs


def _has_lone_time(grid: Grid, row: int, column: int) -> bool:
    """Whether the line under a header starts with a time, and the next has none."""
    timed = np.flatnonzero(is_time(grid.kinds[row + 1, :column]))
    if not timed.size or row + 2 >= len(grid.kinds) or grid.kinds[row + 2, : timed[0] + 1].any():
        return False
    return grid.kinds[row + 1, timed[0]] == Kind.TIME or grid.kinds[row, timed[0]] == Kind.TIME_NAME


def listed_wavelengths(grid: Grid, header: int, count: int) -> list[str]:
    """Tables with no titles may have their wavelengths in one cell of the line above, as in "450 600"."""
    cells = grid.texts(header - 1) if header and count > 1 else []
    listed = (cell.split() for cell in cells if re.fullmatch(r"[2-9]\d\d(?: +[2-9]\d\d)+", cell))
    return next((each for each in listed if len(each) == count), [])


def with_times_from_headings(grid: Grid, request: Request) -> Grid:
    """Headings such as DBH_1990 or "OD 2 h" become their times. Any other grid is returned as it is."""
    headers = np.flatnonzero((grid.kinds[:100] >= Kind.TEXT).sum(axis=1) > 3)
    for row in headers[:20].tolist() if request.orientation != "down" else ():
        measures = _timed_headings(grid, row)
        if not measures:
            continue
        chosen = _chosen_measure(list(measures), request)
        first = min(min(times) for times in measures.values())
        rows, labels = np.arange(row + 1, len(grid.kinds)), np.flatnonzero(grid.kinds[row : row + 2, :first].any(0))
        headings = {k: grid.text(row, k) or grid.text(max(row - 1, 0), k) for k in labels.tolist()} | measures[chosen]
        columns = [pl.concat([pl.Series([text]), grid.take(rows, k)]) for k, text in headings.items()]
        request.note(f"The times were taken from the headings, such as {grid.text(row, min(measures[chosen]))!r}.")
        return replace(Grid.of_columns(columns), sheet=grid.sheet, separator=grid.separator, redrawn=True)
    return grid


def _timed_headings(grid: Grid, row: int) -> dict[str, dict[int, str]]:
    """For each measure, its columns and their times. There must be labels before them, and no times."""
    worded = grid.kinds[row] >= Kind.TEXT
    merged = row > 0 and np.count_nonzero(is_time(grid.kinds[row - 1]) & worded) > 2  # each time spans its measures
    columns = np.flatnonzero(worded | (merged & (grid.kinds[row - 1] >= Kind.TEXT)))
    headings = grid.take(row, columns).to_list()
    if merged:
        above = carried_on(grid.take(row - 1, columns))
        headings = [f"{heading} {time}".strip() for heading, time in zip(headings, above, strict=True)]
    if row + 1 == len(grid.kinds) or is_time(grid.kinds[row]).any():
        return {}
    if (grid.kinds[row + 1 : row + 4] == Kind.TIME).sum(axis=0).max() == 3 and not names.is_label(headings[0]):
        return {}
    starts_at_zero = grid.kinds[row + 1, columns[0]] == Kind.TIME or grid.text(row + 1, columns[0]) == "0"
    if starts_at_zero or (is_time(grid.kinds[row + 1, columns[0]]) and not names.is_label(headings[0])):
        return {}
    measures: dict[str, dict[int, str]] = defaultdict(dict)
    for column, heading in zip(columns[1:].tolist(), headings[1:], strict=True):
        text = names.folded(heading.replace("_", " "))[:200]
        if found := _ENDS_IN_TIME.fullmatch(text):
            measures[re.sub(r"(?: \d+ -)?[ (\[]*$", "", found[1])][column] = found[2].strip()
        elif (found := _ENDS_IN_NUMBER.fullmatch(text)) and not names.is_label(found[1]):
            measures[found[1]][column] = f"t{found[2]}"
    return {name: times for name, times in measures.items() if len(times) > 2 and not _are_wells(name, times)}


def _are_wells(stem: str, times: dict[int, str]) -> bool:
    """B2, B3, B4 are wells, but H10, H20, H30 are heights."""
    numbers = [int(text[1:]) for text in times.values() if text[1:].isdigit()]
    return len(stem) == 1 and len(numbers) > 1 and numbers[1] == numbers[0] + 1


def _chosen_measure(measures: list[str], request: Request) -> str:
    asked = [names.folded(name) for name in (*request.value, request.channel) if name]
    fitting = [name for name in measures if name in asked or not asked]
    if len(fitting) > 1 and min(map(names.distance_from_od600, fitting)) < np.inf:
        fitting = [min(fitting, key=names.distance_from_od600)]
    if len(fitting) != 1:
        raise InputError(f"the readings could be any of {some(measures)}. Say which with {option('value')}.")
    if others := [name for name in measures if name != fitting[0]]:
        request.note(f"Read {fitting[0]}. {option('value')} chooses among the others: {some(others)}.")
    return fitting[0]
