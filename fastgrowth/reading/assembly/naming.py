"""The names of a wide table's series, from its rows of headings."""

import re
from collections import Counter

import numpy as np
import polars as pl

from ...series.wells import key, position
from ..cells import names
from ..cells.grid import Kind, carried_on
from ..roles.columns import SAMPLE_HEADINGS, Columns, typed_once

Groups = dict[str, list[str]]  # each grouping column, with a label for each series

_WELL_IN_BRACKETS = re.compile(r".*\((\w+)\)")
_HIGHER_HEADINGS = 2  # lines above a row of times, in which the labels' own headings may stand


def series_names(columns: Columns, chosen: list[int], time_heading: str) -> Groups:
    groups = _lines_of_headings(columns, chosen, time_heading)
    if "well" not in groups and (wells := _wells_in_brackets(groups) or _wells_in_two_parts(groups)):
        groups = {"well": wells} | groups
    return _made_distinct(groups or {"id": [""] * len(chosen)}, chosen, columns)


def _lines_of_headings(columns: Columns, chosen: list[int], time_heading: str) -> Groups:
    """Each line of headings that says something of the series, under its own name."""
    groups: Groups = {}
    places, margin = np.searchsorted(columns.block.columns, chosen), _margin(columns, chosen)
    for row in _header_in_order(columns):
        texts = _unmerged([columns.header[row][k] for k in places])
        name = _line_name(columns, row, margin, time_heading)
        if row == columns.label_row or (name and any(texts) and name not in groups):
            groups[_group_name(name, texts, groups)] = texts
    return groups


def _header_in_order(columns: Columns) -> list[int]:
    if columns.block.grid.turned:
        return sorted(columns.header)
    return sorted(columns.header, key=lambda row: (row != columns.label_row, row))


def _group_name(name: str, texts: list[str], groups: Groups) -> str:
    sample = texts[:SAMPLE_HEADINGS]
    are_wells = sum(position(text) is not None for text in sample) > len(sample) / 2
    return "well" if are_wells and "well" not in groups else name or "id"


def _margin(columns: Columns, chosen: list[int]) -> list[int]:
    """The columns before the series, where a line of headings may have its own name."""
    block, grid = columns.block, columns.block.grid
    margin = [*block.columns[(block.columns < min(chosen)) & (block.columns < block.time)].tolist(), block.time]
    if grid.turned and len(block.header) > 1:
        higher = range(max(block.time - _HIGHER_HEADINGS, 0), block.time)
        margin += [k for k in higher if (grid.kinds[block.header, k] == Kind.TEXT).all()]
    return sorted(margin)


def _unmerged(texts: list[str]) -> list[str]:
    """A merged heading stands in its first cell only."""
    cells = pl.Series(texts)
    return carried_on(cells).to_list() if typed_once(cells) and sum(map(bool, texts)) > 1 else texts


def _line_name(columns: Columns, row: int, margin: list[int], time_heading: str) -> str:
    grid = columns.block.grid
    if row == columns.label_row and not grid.turned:  # beside the series' names, a word heads its own column
        margin = [k for k in margin if k in columns.empty]
    for k in margin:
        word = grid.text(row, k)
        if grid.kinds[row, k] == Kind.TEXT and not names.is_not_series(word) and word not in time_heading:
            return word
    return ""


def _wells_in_brackets(groups: Groups) -> list[str]:
    """As in "Un0001 (A01)"."""
    found = [_WELL_IN_BRACKETS.fullmatch(text) for text in next(iter(groups.values()), [])]
    wells = [each[1] for each in found if each and position(each[1])]
    return wells if len(wells) == len(found) else []


def _wells_in_two_parts(groups: Groups) -> list[str]:
    """From a line of letters and a line of column numbers."""
    letters = [texts for texts in groups.values() if all(re.fullmatch("A?[A-Z]", text) for text in texts)]
    figures = [texts for name, texts in groups.items() if "col" in names.folded(name) and all(map(str.isdigit, texts))]
    if not letters or not figures:
        return []
    return list(map(key, map(str.__add__, letters[0], figures[0], strict=False)))


def _made_distinct(groups: Groups, chosen: list[int], columns: Columns) -> Groups:
    """A series with no name is called by its place, and series of one name are numbered."""
    first, seen, numbers = next(iter(groups.values())), Counter[tuple[str, ...]](), []
    line = "row" if columns.block.grid.turned else "column"
    for i, labels in enumerate(list(zip(*groups.values(), strict=True))):
        if any(labels):
            seen[labels] += 1
        else:
            first[i] = f"{line} {chosen[i] + 1}"
        numbers.append(str(seen[labels] or 1))
    if set(numbers) == {"1"}:
        return groups
    is_taken = "replicate" in map(names.folded, (*groups, *columns.label.values()))
    name = "replicate number" if is_taken else "replicate"
    columns.request.note(f"Some series share a name, and are numbered in the column {name}.")
    return groups | {name: numbers}
