"""Fits as named columns, and as text."""

from __future__ import annotations

import html
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .verdict import STATUSES

if TYPE_CHECKING:
    from .dataset import Dataset
    from .results import Fit, Fits

Columns = dict[str, np.ndarray]


def labelled(data: Dataset, figures: Mapping[str, np.ndarray]) -> Columns:
    """The figures, led by the columns that name the series. One of those called like a figure gets `_group` added."""
    labels = data.groups or {"id": data.ids}
    return {f"{name}_group" if name in figures else name: column for name, column in labels.items()} | dict(figures)


def columns(fits: Fits) -> Columns:
    chart = fits._plan.chart
    figures: Columns = {"model": np.full(len(fits), fits.model, dtype=object), **fits.params}
    figures |= {f"{name}_se": column for name, column in fits.stderr.items()}
    if chart.logged is not None:  # after a long lag x0 underflows, and only its logarithm can redraw the curve
        table = fits._table(slice(None))
        with np.errstate(all="ignore"):
            figures["log_x0"] = chart.logs(table, list(table[chart.rows.coordinates]))[chart.logged]
    for name in ("t0", "rss", "r2", "aicc", "n_points", "status", "message"):
        figures["r_squared" if name in figures else name] = getattr(fits, name)  # with two species, r2 is a rate
    return labelled(fits.data, figures)


def cell(value: Any) -> str:
    return f"{value:.5g}" if isinstance(value, float | np.floating) else str(value)


def text_table(table: Mapping[str, Sequence[Any] | np.ndarray], most_rows: int = 8) -> str:
    count = len(next(iter(table.values())))
    cells = [[name, *map(cell, column[:most_rows])] for name, column in table.items()]
    widths = [max(map(len, column)) for column in cells]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*cells, strict=True)]
    return "\n".join(lines + [f"... and {count - most_rows:,} more"] * (count > most_rows))


def status_counts(fits: Fits) -> str:
    counts = Counter(fits.status)
    return ", ".join(f"{counts[status]:,} {status}" for status in STATUSES if counts[status])


def of_many(fits: Fits) -> str:
    shown = fits[:5]
    table = text_table(labelled(shown.data, {**shown.params, "r2": shown.r2, "status": shown.status}))
    more = f"\n... and {len(fits) - 5:,} more" if len(fits) > 5 else ""
    return f"{len(fits):,} {fits.model} fits: {status_counts(fits)}\n{table}{more}"


def of_one(fit: Fit) -> str:
    table = text_table({"": list(fit.params), "value": [*fit.params.values()], "stderr": [*fit.stderr.values()]}, 99)
    figures = ", ".join(f"{name} {cell(getattr(fit, name))}" for name in ("t0", "rss", "r2", "aicc"))
    advice = "" if fit.message == "Converged." else f"\n{fit.message}"
    return f"{fit.model} fit of {fit.n_points} points: {fit.status}\n{table}\n{figures}{advice}"


def as_html(text: str) -> str:
    return f"<pre>{html.escape(text)}</pre>"
