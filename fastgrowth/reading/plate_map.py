"""Plate maps: their labels joined to the series, and their blanks subtracted."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import polars as pl

from ..errors import InputError
from ..series.dataset import Dataset, replaced
from ..series.rows import Rows
from ..series.wells import key, position, row_name
from .assemble import number_series
from .grid import Grid, Kind
from .names import folded
from .request import Request, some

Labels = dict[str, dict[str, str]]  # by column, then by well

_BLANK = re.compile(r"(?:(?!no[nt]?[ _-])\S+[ _-])?(?:blank|blk|blanc|blanco|leerwert|空白)(?:[ _-]?b?\d*|[ _-].*)")
_GENOTYPE = re.compile(r"[a-z]|(?:([a-z])\1)+")  # Aa is not aa
_AMOUNT = re.compile(r"dos[ei]|conc|konz|temp|level|\bph\b")
_REMARKS = re.compile(r"note|remark|comment|bemerk|kommentar|备注")
_YES = ("1", "true", "yes", "y", "x")
_PLATES = ("file", "sheet", "block", "plate")


def with_map(data: Dataset, grids: list[Grid], file: str, request: Request) -> Dataset:
    own = next(
        (labels for name, labels in data.groups.items() if folded(name) == "well"), data.groups.get("id", data.ids)
    )
    wells = [key(name) for name in own]
    labels = {name: column for grid in grids for name, column in _from_grids(grid).items()}
    plates = [
        _plate_key(name) for name in next((data.groups[each] for each in _plate_columns(data)), [file] * len(data))
    ]
    labels = labels or max((_from_table(grid, set(wells), set(plates)) for grid in grids), key=_reach, default={})
    mapped = {well for column in labels.values() for well, label in column.items() if label}
    if mapped.intersection(on_plates := [f"{plate}/{well}" for plate, well in zip(plates, wells, strict=True)]):
        own, wells = data.ids, on_plates
    if not mapped.intersection(wells):
        raise InputError(
            f"it names none of the series {some(own, 4)}. Give a table with a column of their names, "
            "or a grid with the columns 1, 2, … and the rows A, B, …."
        )
    if missing := [name for name, well in zip(own, wells, strict=True) if well not in mapped]:
        request.note(f"Not in the map, so unlabelled: {some(missing)}.")
    if absent := sorted(mapped.difference(wells)):
        request.note(f"In the map, but with no readings: {some(absent)}.")
    added = {name: _spelt_alike(name, [each.get(well, "") for well in wells], request) for name, each in labels.items()}
    request.note(f"The map gives {some(added)}.")
    return _less_blanks(replaced(data, groups=(data.groups or {"id": data.ids}) | added), added, request)


def _plate_columns(data: Dataset) -> list[str]:
    return [name for name in data.groups if folded(name) in _PLATES]


def _plate_key(name: str) -> str:
    """A plate may be named by its file, with or without the ending, and "Plate 1" by its number."""
    return re.sub(r"^plate ?(?=\d)|\.[a-z]{3,7}$", "", folded(name))


def _spelt_alike(heading: str, labels: list[str], request: Request) -> np.ndarray:
    """Labels that differ only in case, or doses only in how the number is written, get the commonest spelling."""

    def plain(label: str) -> str | float:
        if _AMOUNT.search(folded(heading)) and re.fullmatch(r"\d+(?:[.,]\d{1,2}|\.\d+)?", label):
            return float(label.replace(",", "."))
        return label if _GENOTYPE.fullmatch(folded(label)) else folded(label)

    spelling = {plain(label): label for label, _ in reversed(Counter(labels).most_common())}
    if changed := [label for label in dict.fromkeys(labels) if label != spelling[plain(label)]]:
        request.note(f"In the map's {heading}, {some(f'{x} was taken for {spelling[plain(x)]}' for x in changed)}.")
    return np.array([spelling[plain(label)] for label in labels], dtype=object)


def _reach(labels: Labels) -> int:
    return sum(map(len, labels.values()))


def _from_grids(grid: Grid) -> Labels:
    """Each drawing of the plate gives one column, named by its corner, its title or its sheet."""
    labels: Labels = {}
    height, width = grid.kinds.shape
    for row, column in np.argwhere((grid.kinds[:-1, 1:] == Kind.NUMBER) & (grid.kinds[1:, :-1] >= Kind.TEXT)).tolist():
        numbers, letters = (
            grid.take(row, np.arange(column + 1, min(width, column + 99))),
            grid.take(np.arange(row + 1, min(height, row + 33)), column),
        )
        corner = position(letters[0] + numbers[0]) if letters[0].isalpha() else None
        if corner is None:
            continue
        across = int(np.cumprod([text.lstrip("0") == str(corner[1] + 1 + k) for k, text in enumerate(numbers)]).sum())
        down = int(np.cumprod([text.upper() == row_name(corner[0] + k) for k, text in enumerate(letters)]).sum())
        if across < 2 or (row and grid.text(row, column).isalpha() and len(grid.text(row, column)) == 1):
            continue
        above = grid.texts(row - 1) if row and grid.filled[row - 1] == 1 else []
        candidates = (grid.text(row, column), *above, re.sub(r"(?i)^(?:sheet|tabelle|feuil)\d*$", "", grid.sheet))
        name = next(
            (text for text in candidates if re.search(r"\w", text) and folded(text) not in ("row", "well")), "sample"
        )
        cells = grid.take(row + 1 + np.arange(down), column + 1 + np.arange(across))
        wells = (key(letters[i] + numbers[j]) for j in range(across) for i in range(down))
        labels[f"{name} {len(labels) + 1}" if name in labels else name] = dict(zip(wells, cells, strict=True))
    return labels


def _from_table(grid: Grid, wells: set[str], plates: set[str]) -> Labels:
    """Labels are by "plate/well" if a column names the plates."""
    rows, columns = np.flatnonzero(grid.filled > 1), np.flatnonzero(grid.kinds.any(axis=0))[:200]
    cells = _a_row_for_each_well([grid.take(rows, column).to_list() for column in columns])
    # The wells are in one column, or their letters and numbers in two.
    ways: dict[tuple[int, ...], list[str]] = {(k,): column for k, column in enumerate(cells)}
    ways |= {
        (k, k + 1): [a + b if a.isalpha() else "" for a, b in zip(*cells[k : k + 2], strict=True)]
        for k in range(len(cells) - 1)
    }
    keyed = {used: [key(text) for text in texts] for used, texts in ways.items()}
    used = max(keyed, key=lambda used: len(wells.intersection(keyed[used])), default=())
    named = [i for i, well in enumerate(keyed.get(used, ())) if well in wells or position(well)]
    if not named:
        return {}
    places = keyed[used]
    for k, column in enumerate(cells):
        heads_plates = named[0] > 0 and folded(column[named[0] - 1]).startswith(_PLATES)
        if heads_plates and plates.intersection(_plate_key(column[i]) for i in named):
            places, used = [f"{_plate_key(x)}/{well}" for x, well in zip(column, places, strict=True)], (*used, k)
            break
    distinct = {(places[i], *(column[i] for k, column in enumerate(cells) if k not in used)) for i in named}
    if twice := [well for well, count in Counter(well for well, *_ in distinct).items() if count > 1]:
        cure = f", or add a column Plate that says {some(sorted(plates), 3)}" * (len(plates) > 1)
        raise InputError(f"it has more than one row for {some(sorted(twice), 4)}. Keep one row a well{cure}.")
    return {
        (column[named[0] - 1] if named[0] else "") or f"label {k}": {places[i]: column[i] for i in named}
        for k, column in enumerate(cells)
        if k not in used and any(column[i] for i in named)
    }


def _a_row_for_each_well(cells: list[list[str]]) -> list[list[str]]:
    """In a column headed "Wells", A1-A3 and A1:B2 stand for every well in that rectangle."""
    k = next((k for k, column in enumerate(cells) if {"well", "wells"} & set(map(folded, column[:10]))), None)
    if k is None:
        return cells
    rows: list[tuple[str, ...]] = []
    for row in zip(*cells, strict=True):
        corners = [position(end) for end in re.split("[-–:]", row[k])]
        wells = [row[k]]
        if len(corners) == 2 and corners[0] and corners[1]:
            (top, left), (bottom, right) = corners[0], corners[1]
            wells = [f"{row_name(i)}{j + 1}" for i in range(top, bottom + 1) for j in range(left, right + 1)] or wells
        rows += [(*row[:k], well, *row[k + 1 :]) for well in wells]
    return [list(column) for column in zip(*rows, strict=True)]


def _less_blanks(data: Dataset, added: dict[str, np.ndarray], request: Request) -> Dataset:
    """Subtract the blanks' mean at each time: of those on the same plate, and in the same medium if the map says."""
    added = {name: labels for name, labels in added.items() if not _REMARKS.match(folded(name))} or added
    marks = {
        name: np.array(
            [bool(_BLANK.fullmatch(folded(x))) or ("blank" in folded(name) and folded(x) in _YES) for x in labels]
        )
        for name, labels in added.items()
    }
    blank = np.any(list(marks.values()), axis=0)
    if not blank.any() or data.species:
        if position(data.ids[0]):
            request.note("No blank was subtracted. To have one subtracted, label its wells blank in the map.")
        return data
    matched = [
        name
        for name, labels in added.items()
        if not marks[name].any()
        and not folded(name).startswith("rep")
        and len(set(labels[blank]) & set(labels[~blank])) > 1
    ]
    plates = [name for name in _plate_columns(data) if name not in added]
    plate, kind = (
        number_series({name: pl.Series(data.groups[name].tolist()) for name in each}, len(data))[0]
        for each in (plates, plates + matched)
    )
    y, levels = Rows(data.y.values.copy(), len(data), data.y.edges), {}
    for i in range(len(data)):
        own = np.flatnonzero(blank & (kind == kind[i]))
        own = own if own.size else np.flatnonzero(blank & (plate == plate[i]))
        if not own.size:
            raise InputError(f"the plate of {data.ids[i]} has no readings of a blank. Mark another well, or none.")
        if (found := (own.tobytes(), data.t[i].tobytes())) not in levels:
            seen = [(data.t[k][~np.isnan(data.y[k])], data.y[k][~np.isnan(data.y[k])]) for k in own]
            levels[found] = np.mean([np.interp(data.t[i], *each) for each in seen if each[0].size] or [np.nan], axis=0)
        y[i][:] -= levels[found]
    how = f", matched by {some(matched)}" * bool(matched)
    request.note(f"Subtracted at each time the mean of the blanks{how}: {some(data.ids[blank])}.")
    if (unmatched := ~np.isin(kind, kind[blank])).any():
        request.note(f"Warning: no blank matches {some(data.ids[unmatched])}, which got the mean of their plate's.")
    kinds = {re.sub(r"[\d _-]+$", "", folded(x)) for name, mark in marks.items() for x in added[name][mark]}
    if len(kinds) > 1 and not matched:
        request.note(f"Warning: {some(sorted(kinds))} were averaged. To match blanks by medium, give it a column.")
    rises = np.array([np.fmax.reduce(row - np.fmin.accumulate(row), initial=0.0) for row in data.y])
    if (grown := blank & (rises > 0.3 * rises[~blank].max(initial=0.0))).any() and not blank.all():
        request.note(
            f"Warning: the blank(s) {some(data.ids[grown])} rise as if they grew. If so, unmark them in the map."
        )
    return replaced(data, y=y, blanks=blank)
