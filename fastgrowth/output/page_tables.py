"""Small tables as the macro in rows.html shows them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..figures.units import units
from ..fitting.solution import Solution
from ..summary import Summary
from . import glossary
from .column_units import UNIT_COLUMNS
from .means import Means
from .text import Columns, cell, led_by, with_interval

MOST_ROWS = 2000
_NOTES = ("note", "mic_note", "Note")


def page_table(table: Summary, unit_of: Mapping[str, str]) -> dict[str, Any]:
    said = {name for name in UNIT_COLUMNS if len(set(table.columns.get(name, ()))) == 1}
    columns = led_by(table.groups, {name: column for name, column in table.columns.items() if name not in said})
    cells = [[_text(x) for x in column[:MOST_ROWS]] for column in columns.values()]
    headings = [
        {"name": name, "unit": unit_of.get(name, ""), "kind": _kind(name, column)} for name, column in columns.items()
    ]
    return {"title": table.title, "headings": headings, "rows": list(zip(*cells, strict=True)), "total": len(table)}


def means_table(means: Means, fits: Solution, level: float) -> dict[str, Any]:
    """Each mean with its interval, and with its own count where that is not the group's."""
    titles, unit_of = glossary.titles_and_meanings(fits), units(fits)
    columns: Columns = {"Series": means.series}
    for name, found in means.figures.items():
        rows = zip(found["estimate"], found["lower"], found["upper"], strict=True)
        counts = np.where((found["n"] > 0) & (found["n"] < means.series), [f", n = {n}" for n in found["n"]], "")
        texts = [with_interval(*row) + count for row, count in zip(rows, counts, strict=True)]
        columns[titles[name][0]] = np.array(texts, dtype=object)
    title = f"Means by {' and '.join(means.labels)}, with {level * 100:g}% intervals"
    table = Summary(title, means.labels, columns | {"Note": means.notes})
    return page_table(table, {titles[name][0]: unit_of[name] for name in means.figures})


def _kind(name: str, column: np.ndarray) -> str:
    return "note" if name in _NOTES else "number" if np.asarray(column).dtype.kind in "fiu" else "text"


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating) and not math.isfinite(value):
        return "–" if math.isnan(value) else cell(value).replace("inf", "∞")
    return "–" if value is None else cell(value)
