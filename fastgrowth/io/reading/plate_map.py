"""Plate maps: their labels joined to the series, their blanks subtracted, and replicates pooled."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import polars as pl

from ...errors import InputError
from ...fitting.dataset import Dataset, Rows
from ..wells import key, position, row_name
from .assemble import as_rows, in_order, joined, number_series
from .grid import Grid, Kind
from .names import folded
from .request import Request, some

Labels = dict[str, dict[str, str]]  # by column, then by well

_BLANK = re.compile(r"(?:blank|blk|blanc|blanco|leerwert|空白)(?:[ _-]?b?\d*|[ _-].*)")
_YES = ("1", "true", "yes", "y", "x")
_PLATES = ("file", "sheet", "block", "plate")


def with_map(data: Dataset, grids: list[Grid], request: Request) -> Dataset:
    own = next(
        (labels for name, labels in data.groups.items() if folded(name) == "well"), data.groups.get("id", data.ids)
    )
    wells = [key(name) for name in own]
    labels = {name: column for grid in grids for name, column in _from_grids(grid).items()}
    labels = labels or max((_from_table(grid, set(wells)) for grid in grids), key=_reach, default={})
    mapped = {well for column in labels.values() for well, label in column.items() if label}
    if not mapped.intersection(wells):
        raise InputError(
            f"it names none of the series {some(own, 4)}. Give a table with a column of their names, "
            "or a grid with the columns 1, 2, … and the rows A, B, …."
        )
    if missing := [name for name, well in zip(own, wells, strict=True) if well not in mapped]:
        request.note(f"Not in the map, so unlabelled: {some(missing)}.")
    if absent := sorted(mapped.difference(wells)):
        request.note(f"In the map, but with no readings: {some(absent)}.")
    added = {name: np.array([column.get(well, "") for well in wells], dtype=object) for name, column in labels.items()}
    request.note(f"The map gives {some(added)}.")
    return _less_blanks(data._but(groups=(data.groups or {"id": data.ids}) | added), added, request)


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


def _from_table(grid: Grid, wells: set[str]) -> Labels:
    rows, columns = np.flatnonzero(grid.filled > 1), np.flatnonzero(grid.kinds.any(axis=0))[:200]
    cells = [grid.take(rows, column).to_list() for column in columns]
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
    distinct = {(keyed[used][i], *(column[i] for k, column in enumerate(cells) if k not in used)) for i in named}
    if twice := [well for well, count in Counter(well for well, *_ in distinct).items() if count > 1]:
        raise InputError(f"it has more than one row for {some(sorted(twice), 4)}. Keep one row a well.")
    return {
        (column[named[0] - 1] if named[0] else "") or f"label {k}": {keyed[used][i]: column[i] for i in named}
        for k, column in enumerate(cells)
        if k not in used and any(column[i] for i in named)
    }


def _less_blanks(data: Dataset, added: dict[str, np.ndarray], request: Request) -> Dataset:
    """Subtract the blanks' mean at each time: of those on the same plate, and in the same medium if the map says."""
    marks = {
        name: np.array(
            [bool(_BLANK.fullmatch(folded(x))) or ("blank" in folded(name) and folded(x) in _YES) for x in labels]
        )
        for name, labels in added.items()
    }
    blank = np.any(list(marks.values()), axis=0)
    if not blank.any() or data.species:
        return data
    matched = [
        name
        for name, labels in added.items()
        if not marks[name].any()
        and not folded(name).startswith("rep")
        and len(set(labels[blank]) & set(labels[~blank])) > 1
    ]
    plates = [name for name in data.groups if folded(name) in _PLATES and name not in added]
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
    rises = np.array([np.fmax.reduce(row - np.fmin.accumulate(row), initial=0.0) for row in data.y])
    if (grown := blank & (rises > 0.3 * rises[~blank].max(initial=0.0))).any() and not blank.all():
        request.note(
            f"Warning: the blank(s) {some(data.ids[grown])} rise as if they grew. If so, unmark them in the map."
        )
    return data._but(y=y, blanks=blank)


def pooled(data: Dataset, by: list[str], request: Request) -> Dataset:
    """One series for each combination of these columns, with all its replicates' readings."""
    pools, groups = number_series(
        {name: pl.Series(labels.tolist()) for name, labels in data._columns(by).items()}, len(data)
    )
    t, y = (np.concatenate(list(rows)) for rows in (data.t, data.y))
    sigma = None if data._sigma is None else np.concatenate(list(data._sigma))
    series, t, y, sigma = in_order(np.repeat(pools, data.y.lengths), t, y, sigma)
    lengths = np.bincount(series, minlength=pools.max() + 1)
    request.note(f"Pooled {len(data):,} series into {len(lengths):,}, by {some(groups)}.")
    return data._but(
        t=as_rows(t, lengths),
        y=as_rows(y, lengths),
        sigma=None if sigma is None else as_rows(sigma, lengths),
        ids=joined(groups),
        groups=groups,
    )
