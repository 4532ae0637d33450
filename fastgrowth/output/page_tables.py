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
from .screen_panels import names_of
from .text import Columns, cell, led_by, with_interval

MOST_ROWS = 2000
_NOTES = ("note", "mic_note")
_MOST_NOTED = 100  # rows. Up to so many, notes go under the table, where they are seen without scrolling sideways.


def page_table(table: Summary, unit_of: Mapping[str, str], notes_below: bool = True) -> dict[str, Any]:
    in_headings = [name for name in ("name", *UNIT_COLUMNS) if len(set(table.columns.get(name, ()))) == 1]
    below = [name for name in _NOTES if name in table.columns and notes_below and len(table) <= _MOST_NOTED]
    kept = {name: column for name, column in table.columns.items() if name not in (*in_headings, *below)}
    columns = led_by(table.groups, kept)
    cells = [[_text(x) for x in column[:MOST_ROWS]] for column in columns.values()]
    return {
        "title": table.title,
        "headings": [
            {"name": name, "unit": unit_of.get(name, ""), "numeric": np.asarray(column).dtype.kind in "fiu"}
            for name, column in columns.items()
        ],
        "rows": list(zip(*cells, strict=True)),
        "total": len(table),
        "notes": _notes(table, below),
    }


def _notes(table: Summary, columns: list[str]) -> list[tuple[str, str]]:
    """Each once, after the names of the rows that have it."""
    rows: dict[str, list[str]] = {}
    for column in columns:
        for name, note in zip(names_of(table, np.arange(len(table))), table.columns[column], strict=True):
            rows.setdefault(note, []).append(name)
    return [(", ".join(names), note) for note, names in rows.items() if note]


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
    of_all = [said for said in means.notes[0] if all(said in own for own in means.notes)]
    columns["note"] = np.array([" ".join(x for x in own if x not in of_all) for own in means.notes], dtype=object)
    table = Summary(title, means.labels, columns)
    remarks = {"warning": means.warning, "of_all": " ".join([means.common, *of_all])}
    return page_table(table, {titles[name][0]: unit_of[name] for name in means.figures}) | remarks


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating) and not math.isfinite(value):
        return "–" if math.isnan(value) else cell(value).replace("inf", "∞")
    return "–" if value is None else cell(value)
