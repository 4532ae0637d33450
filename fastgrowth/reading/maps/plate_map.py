"""Joining a plate map's labels to the series."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...series.dataset import Dataset, replaced
from ...series.wells import key
from ..cells.grid import Grid
from ..cells.names import folded
from ..request import Request, some
from .blanks import Columns, less_blanks, plate_columns
from .labels import Labels, labels_in, plate_key

_GENOTYPE = re.compile(r"[a-z]|(?:([a-z])\1)+")  # Aa is not aa
_AMOUNT = re.compile(r"dos[ei]|conc|konz|temp|level|\bph\b")


def with_map(data: Dataset, grids: list[Grid], file: str, of_plates: list[str], request: Request) -> Dataset:
    """The series with the map's labels, and less its blanks.

    `file` is the name of theirs, if they have only one. `of_plates` names the labels that whole plates were given.
    """
    names, plates = _well_names(data), _plates(data, file)
    wells = list(map(key, names))
    labels = labels_in(grids, set(wells), set().union(*plates))
    mapped = _labelled(labels)
    on_plates = max(_on_plates(wells, plates), key=lambda places: len(mapped.intersection(places)))
    if mapped.intersection(on_plates):
        names, wells = data.ids, on_plates
    _check_match(names, wells, mapped, request)
    added = {name: spelt_alike(name, [each.get(well, "") for well in wells], request) for name, each in labels.items()}
    if twice := [name for name in added if folded(name) in map(folded, of_plates)]:
        raise InputError(f"{some(twice)} is also a label of whole plates. Keep it in one place, or rename it.")
    request.note(f"The map gives {some(added)}.")
    return less_blanks(replaced(data, groups=(data.groups or {"id": data.ids}) | added), added, request)


def _well_names(data: Dataset) -> np.ndarray:
    wells = [labels for name, labels in data.groups.items() if folded(name) == "well"]
    return wells[0] if wells else data.groups.get("id", data.ids)


def plate_names(data: Dataset, file: str) -> Columns:
    """Each series' plate, in each way that a table may name it. A column that is called Plate comes first."""
    columns = sorted(plate_columns(data), key=lambda name: folded(name) != "plate")
    names = {name: data.groups[name] for name in columns}
    return names if "file" in names else names | {"file": np.full(len(data), file, dtype=object)}


def _plates(data: Dataset, file: str) -> list[list[str]]:
    ways = plate_names(data, file).values()
    keys = {name: plate_key(name) for name in set().union(*ways)}
    return [[keys[name] for name in way] for way in ways]


def _on_plates(wells: list[str], plates: list[list[str]]) -> Iterator[list[str]]:
    """The series' places, by each of those ways and then by each pair, such as a file and a plate within it."""
    for ways in itertools.chain(itertools.permutations(plates, 1), itertools.permutations(plates, 2)):
        yield list(map("/".join, zip(*ways, wells, strict=True)))


def _labelled(labels: Labels) -> set[str]:
    return {well for column in labels.values() for well, label in column.items() if label}


def _check_match(names: np.ndarray, wells: list[str], mapped: set[str], request: Request) -> None:
    if not mapped.intersection(wells):
        raise InputError(
            f"it names none of the series {some(names, 4)}. Give a table with a column of their names, "
            "or a grid with the columns 1, 2, … and the rows A, B, …."
        )
    if missing := [name for name, well in zip(names, wells, strict=True) if well not in mapped]:
        request.note(f"Not in the map, so unlabelled: {some(missing)}.")
    if absent := sorted(mapped.difference(wells)):
        request.note(f"In the map, but with no readings: {some(absent)}.")


def spelt_alike(heading: str, labels: list[str], request: Request, whose: str = "map's") -> np.ndarray:
    """Labels that differ only in case, or doses only in how the number is written, get the commonest spelling."""

    def plain(label: str) -> str | float:
        if _AMOUNT.search(folded(heading)) and re.fullmatch(r"\d+(?:[.,]\d{1,2}|\.\d+)?", label):
            return float(label.replace(",", "."))
        return label if _GENOTYPE.fullmatch(folded(label)) else folded(label)

    spelling = {plain(label): label for label, _ in reversed(Counter(labels).most_common())}
    spelt = {label: spelling[plain(label)] for label in dict.fromkeys(labels)}
    if changed := [label for label in spelt if label != spelt[label]]:
        request.note(f"In the {whose} {heading}, {some(f'{x} was taken for {spelt[x]}' for x in changed)}.")
    return np.array([spelt[label] for label in labels], dtype=object)
