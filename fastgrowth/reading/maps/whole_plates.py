"""Labels for whole plates, from their files' names or from a table with a row for each plate."""

import numpy as np

from ...errors import InputError
from ...series.dataset import Dataset, replaced
from ...series.groups import PLATE_COLUMNS, all_columns
from ..cells.grid import Grid
from ..cells.names import folded
from ..request import Request, option, some
from .blanks import Columns
from .file_names import NamePattern
from .labels import plate_key
from .plate_map import plate_names, spelt_alike

Table = dict[str, list[str]]  # by heading, then by row


def with_file_names(data: Dataset, pattern: NamePattern, paths: dict[str, str], request: Request) -> Dataset:
    """`paths` has each file's path, by the name that it has in the column `file`."""
    if "file" in data.groups:
        known = {name: pattern.labels(paths.get(name, name)) for name in dict.fromkeys(data.groups["file"])}
        rows = [known[name] for name in data.groups["file"]]
    else:
        rows = [_of_one_run(pattern, list(paths.values()))] * len(data)
    request.note(f"The files' names give {some(pattern.fields)}.")
    return _labelled(data, {name: [row[k] for row in rows] for k, name in enumerate(pattern.fields)}, request)


def _of_one_run(pattern: NamePattern, paths: list[str]) -> tuple[str, ...]:
    rows = list(map(pattern.labels, paths))
    if unlike := [name for k, name in enumerate(pattern.fields) if len({row[k] for row in rows}) > 1]:
        raise InputError(
            f"the files were joined as parts of one run, but their names differ in {some(unlike)}. If they are one "
            f"run, write * for that in {option('name_pattern')}. If not, read them one at a time, as fit_files does."
        )
    return rows[0]


def with_plate_table(data: Dataset, grids: list[Grid], file: str, request: Request) -> Dataset:
    """From the first sheet that names the plates. `file` is the name of the series' own, if they have only one."""
    names = plate_names(data, file)
    for table in map(_table, grids):
        if keys := _keys(table, names):
            break
    else:
        raise InputError(
            f"it names none of the plates {some(dict.fromkeys(next(iter(names.values()))), 4)}. "
            "Give a table with a row for each, and their names in a column headed Plate or File."
        )
    labels = {heading: column for heading, column in table.items() if heading not in keys}
    if not labels:
        raise InputError("it has only the plates' names. Add a column for each label, such as the date or the medium.")
    rows = _rows([table[heading] for heading in keys], list(labels.values()))
    plates = list(zip(*(names[own] for own in keys.values()), strict=True))
    found = {plate: rows.get(tuple(map(plate_key, plate))) for plate in dict.fromkeys(plates)}
    if missing := ["/".join(plate) for plate, row in found.items() if row is None]:
        request.note(f"Warning: the table of plates has no row for {some(missing)}, which got no labels from it.")
    request.note(f"The table of plates gives {some(labels)}.")
    own = [found[plate] or ("",) * len(labels) for plate in plates]
    return _labelled(data, {heading: [row[k] for row in own] for k, heading in enumerate(labels)}, request)


def _table(grid: Grid) -> Table:
    """Lines of one cell are passed over, as titles and remarks."""
    lines = np.flatnonzero(grid.filled > (1 if (grid.filled > 1).any() else 0))
    if len(lines) < 2:
        return {}
    columns = [grid.take(lines, k).to_list() for k in np.flatnonzero(grid.kinds[lines].any(axis=0))]
    table = {column[0] or f"label {k}": column[1:] for k, column in enumerate(columns)}
    if len(table) < len(columns):
        raise InputError("two of its columns have the same heading. Give each its own.")
    return table


def _keys(table: Table, names: Columns) -> dict[str, str]:
    """The table's columns that name the plates, each with the series' column that has those names.

    They are headed so, or come first. Any other might match by chance, as replicate 1 does plate 1.
    """
    headed = [heading for heading in table if folded(heading).startswith(PLATE_COLUMNS)]
    known = {own: set(map(plate_key, set(plates))) for own, plates in names.items()}
    keys = {}
    for heading in sorted(headed, key=lambda x: folded(x) not in map(folded, names)) or list(table)[:1]:
        written = set(map(plate_key, table[heading]))
        matching = [own for own in known if known[own] & written]
        if matching:
            keys[heading] = max(matching, key=lambda own: (folded(own) == folded(heading), len(known[own] & written)))
            del known[keys[heading]]
    return keys


def _rows(keys: list[list[str]], labels: list[list[str]]) -> dict[tuple[str, ...], tuple[str, ...]]:
    """Each plate's labels."""
    rows: dict[tuple[str, ...], tuple[str, ...]] = {}
    for plate, row in zip(zip(*keys, strict=True), zip(*labels, strict=True), strict=True):
        if any(plate) and rows.setdefault(tuple(map(plate_key, plate)), row) != row:
            raise InputError(
                f"it has more than one row for {'/'.join(plate)}. Keep one row a plate. "
                f"Labels of wells go in {option('layout')}."
            )
    return rows


def _labelled(data: Dataset, labels: Table, request: Request) -> Dataset:
    taken = set(map(folded, all_columns(data)))
    if twice := [name for name in labels if folded(name) in taken]:
        raise InputError(f"the series already have the label {some(twice)}. Give the plates' label another name.")
    added = {name: spelt_alike(name, column, request, "plates'") for name, column in labels.items()}
    return replaced(data, groups=(data.groups or {"id": data.ids}) | added)
