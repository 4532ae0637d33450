"""Arguments that give something for each series: a grouping column's name, or a label or a value for each."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, unknown
from .dataset import Dataset, LabelTypes, is_blank
from .rows import Indices

Labels = dict[str, np.ndarray]  # columns of text, by name
PLATE_COLUMNS = ("file", "sheet", "block", "plate")
# Such a column numbers the replicates or says where they stood, so it is no treatment.
_NO_TREATMENT = re.compile(r"(?:(?:bio|tech)\w*[ _.-]?)?rep\w*|well|row|col(?:umn)?|plate|file|sheet|block|id", re.I)


def all_columns(data: Dataset) -> Labels:
    """Whatever says one thing of each series will do to group them."""
    return data.constants | data.groups


def grouping_columns(data: Dataset, names: str | Sequence[str]) -> Labels:
    """Grouping columns, by their names in any case."""
    listed = [names] if isinstance(names, str) else names
    spelt = [_spelling(data, name) for name in listed]
    return {name: all_columns(data)[name] for name in spelt}


def types_of(data: Dataset, labels: Labels) -> LabelTypes:
    """Of those that are the data's own columns, and not a caller's labels under the same name."""
    own = all_columns(data)
    return {name: x for name, x in data.label_types.items() if name in labels and labels[name] is own.get(name)}


def has_columns(data: Dataset, names: Iterable[str]) -> bool:
    return all(name in all_columns(data) for name in names)


def _spelling(data: Dataset, name: str) -> str:
    columns = all_columns(data)
    if name in columns:
        return name
    for own in reversed(columns):
        if own.casefold() == str(name).casefold():
            return own
    for own, clash in data.clashes.items():
        if own.casefold() == str(name).casefold():
            raise InputError(f"{own!r} can group the series only if it is the same throughout each, but {clash}.")
    if not columns:
        raise InputError(f"there is no grouping column {name!r}: these series have none. Read them with by=.")
    refusal = unknown("grouping column", name, columns)
    raise InputError(f"{refusal} A column groups the series only if it is the same throughout each.")


def in_series_order(data: Dataset, argument: str, given: Any) -> Any:
    """A value for each series in their order, if a pandas Series or a dict gives them by name."""
    if not (data.named and _has_names(given)):
        return given
    by_name = {str(name): x for name, x in given.items()}
    absent = [name for name in data.ids if name not in by_name]
    if not absent:
        return [by_name[name] for name in data.ids]
    if not isinstance(given, Mapping) and not any(isinstance(name, str) for name in given.index):
        return given  # a frame's row numbers, left over from sorting or filtering
    raise InputError(f"{argument} has no entry for the series {absent[0]!r}. Name each, or give a plain list.")


def _has_names(given: Any) -> bool:
    if isinstance(given, Mapping):
        return True
    is_pandas_series = hasattr(given, "iloc") and given.ndim == 1
    return is_pandas_series and type(given.index).__name__ != "RangeIndex"


def labels_from(data: Dataset, argument: str, given: Any, name: str = "group") -> Labels:
    """What an argument stands for that names grouping columns, or is a label for each series."""
    if given is None or isinstance(given, str):
        return grouping_columns(data, given or ())
    items = np.asarray(in_series_order(data, argument, given), dtype=object)
    if items.shape == (len(data),) and not all(str(each) in all_columns(data) for each in items):
        return {name: items.astype(str).astype(object)}
    if not _could_name_columns(data, items):
        raise InputError(f"{argument} has {items.size} labels, but there are {len(data)} series. Give one for each.")
    return grouping_columns(data, items.tolist())


def _could_name_columns(data: Dataset, items: np.ndarray) -> bool:
    if items.ndim != 1:
        return False
    return items.size == 0 or (bool(all_columns(data)) and all(isinstance(each, str) for each in items))


def plate_labels(data: Dataset) -> Labels:
    """The columns that tell plates apart."""
    return {
        name: labels
        for name, labels in all_columns(data).items()
        if name.casefold() in PLATE_COLUMNS and len(set(labels)) > 1
    }


def treatments(data: Dataset) -> Labels:
    """The grouping columns that make groups of replicates, if there are any."""
    sample = ~is_blank(data)
    columns = {
        name: labels
        for name, labels in data.groups.items()
        if 1 < len(set(labels[sample])) < sample.sum() and not _NO_TREATMENT.fullmatch(name)
    }
    groups = set(zip(*(labels[sample] for labels in columns.values()), strict=True))
    return columns if len(groups) < sample.sum() else {}


def numbered_groups(columns: Labels, count: int) -> tuple[Indices, Labels]:
    """The group of each of `count` series, numbered in order of first appearance, and each group's labels."""
    if not columns:
        return np.zeros(count, np.int64), {}
    numbers: dict[tuple[str, ...], int] = {}
    group = np.array([numbers.setdefault(key, len(numbers)) for key in zip(*columns.values(), strict=True)], np.int64)
    return group, {name: np.array([key[k] for key in numbers], dtype=object) for k, name in enumerate(columns)}


def places_among(known: Labels, columns: Labels, count: int, absent: int) -> Indices:
    """For each of `count` series, the row of `known` that has its labels, or `absent`. With no labels, the first."""
    if not known:
        return np.zeros(count, np.int64)
    places = {key: k for k, key in enumerate(zip(*known.values(), strict=True))}
    keys = zip(*(columns[name] for name in known), strict=True)
    return np.array([places.get(key, absent) for key in keys], np.int64)


def members_by_group(columns: Mapping[str, np.ndarray], among: Indices) -> dict[tuple[str, ...], Indices]:
    """Groups come in order of first appearance or, where all labels of a column are numbers, by size."""
    members: dict[tuple[str, ...], list[int]] = {}
    for i in among.tolist():
        members.setdefault(tuple(labels[i] for labels in columns.values()), []).append(i)
    ranks = [_ranks([key[k] for key in members]) for k in range(len(columns))]
    ordered = sorted(members, key=lambda key: [rank[label] for rank, label in zip(ranks, key, strict=True)])
    return {key: np.array(members[key]) for key in ordered}


def _ranks(labels: list[str]) -> dict[str, int]:
    distinct = list(dict.fromkeys(labels))
    if not any(np.isnan(as_number(label)) for label in distinct if label):
        distinct.sort(key=lambda label: as_number(label or "inf"))
    return {label: k for k, label in enumerate(distinct)}


def as_number(text: object) -> float:
    try:
        return float(str(text).replace(",", "."))
    except ValueError:
        return np.nan
