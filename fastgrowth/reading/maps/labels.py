"""The labels in a plate map, which is a table or some drawings of the plate."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...series.groups import PLATE_COLUMNS
from ...series.wells import key, position, row_name
from ..cells.grid import Grid, Kind
from ..cells.names import folded
from ..request import some

Labels = dict[str, dict[str, str]]  # by column, then by well
Cells = list[list[str]]  # by column, then by row

_MOST_ROWS, _MOST_COLUMNS = 32, 98  # of a drawing: more than any plate has
_MOST_LABELS = 200  # columns of a table
_HEADER_SEARCH = 10  # rows


def labels_in(grids: list[Grid], wells: set[str], plates: set[str]) -> Labels:
    """From the drawings if there are any, and otherwise from the table that labels the most."""
    drawn = {name: column for grid in grids for name, column in _from_drawings(grid).items()}
    return drawn or max((_from_table(grid, wells, plates) for grid in grids), key=_reach, default={})


def plate_key(name: str) -> str:
    """A plate may be named by its file, with or without the ending, and "Plate 1" by its number."""
    return re.sub(r"^plate ?(?=\d)|\.[a-z]{3,7}$", "", folded(name).removesuffix(".gz"))


def _reach(labels: Labels) -> int:
    return sum(map(len, labels.values()))


def _from_drawings(grid: Grid) -> Labels:
    """Each drawing of the plate gives one column."""
    labels: Labels = {}
    for row, column in np.argwhere((grid.kinds[:-1, 1:] == Kind.NUMBER) & (grid.kinds[1:, :-1] >= Kind.TEXT)).tolist():
        letters, numbers = _edges(grid, row, column)
        is_inside_a_drawing = row and grid.text(row, column).isalpha() and len(grid.text(row, column)) == 1
        if len(numbers) < 2 or is_inside_a_drawing:
            continue
        name = _drawing_name(grid, row, column)
        cells = grid.take(row + 1 + np.arange(len(letters)), column + 1 + np.arange(len(numbers)))
        wells = (key(letter + number) for number in numbers for letter in letters)
        labels[f"{name} {len(labels) + 1}" if name in labels else name] = dict(zip(wells, cells, strict=True))
    return labels


def _edges(grid: Grid, row: int, column: int) -> tuple[list[str], list[str]]:
    """The letters that run on below a corner, and the numbers that run on beside it."""
    height, width = grid.kinds.shape
    numbers = grid.take(row, np.arange(column + 1, min(width, column + 1 + _MOST_COLUMNS))).to_list()
    letters = grid.take(np.arange(row + 1, min(height, row + 1 + _MOST_ROWS)), column).to_list()
    corner = position(letters[0] + numbers[0]) if letters[0].isalpha() else None
    if corner is None:
        return [], []
    down = np.cumprod([text.upper() == row_name(corner[0] + k) for k, text in enumerate(letters)]).sum()
    across = np.cumprod([text.lstrip("0") == str(corner[1] + 1 + k) for k, text in enumerate(numbers)]).sum()
    return letters[:down], numbers[:across]


def _drawing_name(grid: Grid, row: int, column: int) -> str:
    """From its corner, its title or its sheet."""
    above = grid.texts(row - 1) if row and grid.filled[row - 1] == 1 else []
    candidates = (grid.text(row, column), *above, re.sub(r"(?i)^(?:sheet|tabelle|feuil)\d*$", "", grid.sheet))
    return next(
        (text for text in candidates if re.search(r"\w", text) and folded(text) not in ("row", "well")), "sample"
    )


def _from_table(grid: Grid, wells: set[str], plates: set[str]) -> Labels:
    """Labels are by "plate/well" if a column names the plates, with a part for each further column that is needed."""
    lines, columns = np.flatnonzero(grid.filled > 1), np.flatnonzero(grid.kinds.any(axis=0))[:_MOST_LABELS]
    cells = _a_row_for_each_well([grid.take(lines, column).to_list() for column in columns])
    used, places = _wells_column(cells, wells)
    rows = [i for i, well in enumerate(places) if well in wells or position(well)]
    if not rows:
        return {}
    for k in _plate_columns(cells, rows, plates):
        places, used = [f"{plate_key(x)}/{well}" for x, well in zip(cells[k], places, strict=True)], (*used, k)
        if len({places[i] for i in rows}) == len(rows):
            break
    return _by_place({k: column for k, column in enumerate(cells) if k not in used}, rows, places, plates)


def _wells_column(cells: Cells, wells: set[str]) -> tuple[tuple[int, ...], list[str]]:
    """The one column that best names the wells, or the two of letters and numbers, and the well of each row."""
    ways: dict[tuple[int, ...], list[str]] = {(k,): column for k, column in enumerate(cells)}
    for k in range(len(cells) - 1):
        ways[k, k + 1] = [a + b if a.isalpha() else "" for a, b in zip(cells[k], cells[k + 1], strict=True)]
    keyed = {used: list(map(key, texts)) for used, texts in ways.items()}
    return max(keyed.items(), key=lambda way: len(wells.intersection(way[1])), default=((), []))


def _plate_columns(cells: Cells, rows: list[int], plates: set[str]) -> Iterator[int]:
    for k, column in enumerate(cells):
        is_headed = folded(_heading(column, rows)).startswith(PLATE_COLUMNS)
        if is_headed and plates.intersection(plate_key(column[i]) for i in rows):
            yield k


def _heading(column: list[str], rows: list[int]) -> str:
    return column[rows[0] - 1] if rows[0] else ""


def _by_place(columns: dict[int, list[str]], rows: list[int], places: list[str], plates: set[str]) -> Labels:
    _check_one_row_each(list(columns.values()), rows, places, plates)
    return {
        _heading(column, rows) or f"label {k}": {places[i]: column[i] for i in rows}
        for k, column in columns.items()
        if any(column[i] for i in rows)
    }


def _check_one_row_each(cells: Cells, rows: list[int], places: list[str], plates: set[str]) -> None:
    distinct = {(places[i], *(column[i] for column in cells)) for i in rows}
    if twice := [well for well, count in Counter(line[0] for line in distinct).items() if count > 1]:
        cure = f", or add a column Plate that says {some(sorted(plates), 3)}" if len(plates) > 1 else ""
        raise InputError(f"it has more than one row for {some(sorted(twice), 4)}. Keep one row a well{cure}.")


def _a_row_for_each_well(cells: Cells) -> Cells:
    """Ranges in a column headed "Wells" are written out."""
    for k, column in enumerate(cells):
        if {"well", "wells"} & set(map(folded, column[:_HEADER_SEARCH])):
            rows = [(*row[:k], well, *row[k + 1 :]) for row in zip(*cells, strict=True) for well in _wells_in(row[k])]
            return list(map(list, zip(*rows, strict=True)))
    return cells


def _wells_in(text: str) -> list[str]:
    """A1-A3 and A1:B2 stand for every well in that rectangle."""
    corners = [position(end) for end in re.split("[-–:]", text)]
    if len(corners) != 2 or not corners[0] or not corners[1]:
        return [text]
    (top, left), (bottom, right) = corners[0], corners[1]
    return [f"{row_name(i)}{j + 1}" for i in range(top, bottom + 1) for j in range(left, right + 1)] or [text]
