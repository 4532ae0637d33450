"""Named columns, and how they are printed."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..series.dataset import TEXT, Dataset, LabelTypes

Columns = dict[str, np.ndarray]


def labelled(data: Dataset, figures: Mapping[str, np.ndarray]) -> Columns:
    return led_by(data.groups or {"id": data.ids}, figures)


def row_types(data: Dataset) -> LabelTypes:
    """The types of the columns that `labelled` puts first."""
    return {name: data.label_types.get(name, TEXT) for name in data.groups or ["id"]}


def led_by(labels: Mapping[str, np.ndarray], figures: Mapping[str, np.ndarray]) -> Columns:
    """The figures, after the columns that name their rows. One of those called like a figure gets `_group` added."""
    return {f"{name}_group" if name in figures else name: column for name, column in labels.items()} | dict(figures)


def cell(value: Any) -> str:
    return f"{value:.5g}" if isinstance(value, float | np.floating) else str(value)


def with_interval(estimate: float, lower: float, upper: float, unit: str = "") -> str:
    """Such as "2.31 µM (1.9 to 2.8)", with as many digits as tell the ends apart."""
    if math.isnan(estimate):
        return "–"
    digits = next((n for n in range(3, 10) if f"{lower:.{n}g}" != f"{upper:.{n}g}"), 3) if lower < upper else 3
    value, low, high = (f"{float(f'{x:.{digits}g}'):.10g}".replace("inf", "∞") for x in (estimate, lower, upper))
    return f"{value} {unit}".strip() + ("" if math.isnan(lower) else f" ({low} to {high})")


def text_table(table: Mapping[str, Sequence[Any] | np.ndarray], out_of: int = 0) -> str:
    """Aligned columns, and a last line that says how many rows of the `out_of` are not shown."""
    cells = [[name, *map(cell, column)] for name, column in table.items()]
    widths, hidden = [max(map(len, column)) for column in cells], out_of + 1 - len(cells[0])
    lines = ["  ".join(map(str.ljust, row, widths, strict=True)).rstrip() for row in zip(*cells, strict=True)]
    if hidden > 0:
        lines.append(f"... and {hidden:,} more")
    return "\n".join(lines)


def encodable(text: str) -> str:
    """A file's name may have bytes that are not UTF-8. They become escapes, as they do on stderr."""
    return text.encode("utf-8", "backslashreplace").decode()
