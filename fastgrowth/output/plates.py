"""Which series goes in which well of which plate."""

import re
from collections.abc import Iterable
from itertools import takewhile
from typing import NamedTuple

from ..errors import InputError
from ..series.dataset import Dataset
from ..series.wells import plate_shape, position

_NAMES_A_PLATE = re.compile(r"file|barcode|plate(?:[ _.]?(?:id|name|number|no|barcode))?", re.IGNORECASE)
_FEW = 12  # so few series are better seen large, unless they fill a plate
_SHORT_NAME = 9  # letters, which fit under the map of a plate


class Plate(NamedTuple):
    name: str
    rows: int
    columns: int
    wells: dict[tuple[int, int], int]  # from a row and a column to the series' position


def plates(data: Dataset) -> list[Plate]:
    """Each is the smallest standard plate that has all its wells."""
    keys = [column for name, column in data.groups.items() if _NAMES_A_PLATE.fullmatch(name)]
    found: dict[str, dict[tuple[int, int], int]] = {}
    for i, well in enumerate(data.groups.get(_well_column(data), data.ids)):
        if (place := position(str(well))) is None:
            raise InputError(f"{str(well)!r} is not a well, such as A1. Give a 'well' column, or use kind='grid'.")
        wells = found.setdefault(", ".join(str(key[i]) for key in keys), {})
        if place in wells:
            raise InputError(f"well {well} has several series. Plot one plate's fits at a time, or use kind='grid'.")
        wells[place] = i
    return [Plate(name, *_shape(wells), wells) for name, wells in found.items()]


def _well_column(data: Dataset) -> str:
    return next((name for name in data.groups if name.casefold() == "well"), "")


def _shape(wells: Iterable[tuple[int, int]]) -> tuple[int, int]:
    rows, columns = zip(*wells, strict=True)
    return plate_shape(1 + max(rows), 1 + max(columns))


def likely_plates(data: Dataset) -> list[Plate]:
    """The plates, or none if a grid suits better. Trees called T1 to T40 only look like wells."""
    try:
        found = plates(data)
    except InputError:
        return []
    room = sum(plate.rows * plate.columns for plate in found)
    if len(data) <= _FEW:
        return found if _well_column(data) and len(data) == room else []
    return found if 4 * len(data) >= room or _well_column(data) else []


def distinct_labels(names: list[str]) -> list[str]:
    """The names without the words that all of them start or end with, if that leaves something of each.
    A date is one word."""
    words = [re.findall(r"[^\W\d_]+|\d+(?:[-.:]\d+)*|.", name, re.DOTALL) for name in names]
    start, end = _shared_words(words), _shared_words([each[::-1] for each in words])
    labels = ["".join(each[start : len(each) - end]) for each in words]
    return labels if all(labels) and max(map(len, names), default=0) > _SHORT_NAME else names


def _shared_words(words: list[list[str]]) -> int:
    return sum(1 for _ in takewhile(lambda alike: len(set(alike)) == 1, zip(*words, strict=False)))
