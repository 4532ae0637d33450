"""Choosing the columns that tell a long table's series apart."""

from ..cells import names
from ..request import some
from . import rules
from .columns import Columns


def chosen_keys(
    columns: Columns, likely: list[int], unsure: list[int], runs: list[int], species: list[int]
) -> list[int]:
    """Columns named like labels, then others as far as they are needed, then any text that goes with the series."""
    keys: list[int] = []
    for k in sorted(likely, key=lambda k: not names.is_label(columns.label[k])) + unsure:
        if _is_key(columns, k, keys, species, k in likely):
            keys.append(k)
    for k in runs:
        if k not in keys and _divides(columns, k, species + keys):
            keys.append(k)
    if not keys:
        return []
    keys = sorted(keys + _companions(columns, likely, keys))
    columns.request.note(f"Series are told apart by {some(columns.label[k] or 'a column of text' for k in keys)}.")
    return keys


def _is_key(columns: Columns, column: int, keys: list[int], species: list[int], is_likely: bool) -> bool:
    needed = columns.repeats([*species, *keys, column]) < columns.repeats([*species, *keys])
    if columns.distinct([*keys, column]) == 1 or rules.makes_series(columns, [*keys, column]):
        is_headed = names.is_label(columns.label[column]) and bool((columns.cells(column) != "").all())
        return needed or is_headed or rules.holds_wells(columns, column)
    # A sample of a table that is sorted by time may show each series only once.
    return needed and is_likely and len(columns.sample) < len(columns.block.rows)


def _divides(columns: Columns, column: int, keys: list[int]) -> bool:
    return columns.distinct([*keys, column]) > columns.distinct(keys)


def _companions(columns: Columns, likely: list[int], keys: list[int]) -> list[int]:
    """Labels that are the same all through each series."""
    return [k for k in likely if k not in keys and not _divides(columns, k, keys)]
