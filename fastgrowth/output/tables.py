"""Fits as named columns, and as text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..fitting.parameterization import baseline_names
from ..fitting.verdict import STATUSES

if TYPE_CHECKING:
    from ..api.fits import Fit, Fits
    from ..series.dataset import Dataset

Columns = dict[str, np.ndarray]


def labelled(data: Dataset, figures: Mapping[str, np.ndarray]) -> Columns:
    return led_by(data.groups or {"id": data.ids}, figures)


def led_by(labels: Mapping[str, np.ndarray], figures: Mapping[str, np.ndarray]) -> Columns:
    """The figures, after the columns that name their rows. One of those called like a figure gets `_group` added."""
    return {f"{name}_group" if name in figures else name: column for name, column in labels.items()} | dict(figures)


def columns(fits: Fits, derived: bool = False, extra: Mapping[str, np.ndarray] | None = None) -> Columns:
    plan, parameterization = fits._plan, fits._plan.parameterization
    figures: Columns = {"model": np.full(len(fits), fits.model, dtype=object), **fits.params}
    figures |= {f"{name}_se": column for name, column in fits.stderr.items()}
    if (
        parameterization.logged is not None
    ):  # after a long lag x0 underflows, and only its logarithm can redraw the curve
        table = fits._table(slice(None))
        with np.errstate(all="ignore"):
            figures["log_x0"] = parameterization.logs(table, list(table[parameterization.rows.coordinates]))[
                parameterization.logged
            ]
    if plan.baseline is not None:
        figures |= dict(
            zip(
                baseline_names(parameterization.rows.species), fits._kept[parameterization.rows.subtracted], strict=True
            )
        )
    figures["t0"] = fits.t0
    if fits.data.time_unit:
        figures["time_unit"] = np.full(len(fits), fits.data.time_unit, dtype=object)
    names = ["rss", "r2", "aicc", "n_points"]
    names += ["n_set_aside"] * (plan.readings.log_scale or plan.readings.weighted)
    names += ["loss_scale"] * (plan.loss != "squared")
    for name in (*names, "status", "poor_shape", "message"):
        figures["r_squared" if name in figures else name] = getattr(fits, name)  # with two species, r2 is a rate
    if derived and fits.derived:
        figures |= fits.derived | {f"{name}_se": column for name, column in fits.derived_stderr.items()}
        figures["derived_note"] = fits._figures.notes
    return labelled(fits.data, figures | dict(extra or {}))


def cell(value: Any) -> str:
    return f"{value:.5g}" if isinstance(value, float | np.floating) else str(value)


def text_table(table: Mapping[str, Sequence[Any] | np.ndarray], out_of: int = 0) -> str:
    """Aligned columns, and a last line that says how many rows of the `out_of` are not shown."""
    cells = [[name, *map(cell, column)] for name, column in table.items()]
    widths, hidden = [max(map(len, column)) for column in cells], out_of + 1 - len(cells[0])
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*cells, strict=True)]
    return "\n".join(lines + [f"... and {hidden:,} more"] * (hidden > 0))


def status_counts(fits: Fits) -> str:
    counts = Counter(fits.status)
    poor = f"; {fits.poor_shape.sum():,} of poor shape" * bool(fits.poor_shape.any())
    return ", ".join(f"{counts[status]:,} {status}" for status in STATUSES if counts[status]) + poor


def of_many(fits: Fits) -> str:
    shown = fits[:5]
    table = text_table(labelled(shown.data, {**shown.params, "rss": shown.rss, "status": shown.status}), len(fits))
    shared = ", ".join(fits._plan.parameterization.names[k] for k in fits._plan.shared)
    return f"{len(fits):,} {fits.model} fits{shared and ' sharing '}{shared}: {status_counts(fits)}\n{table}"


def of_one(fit: Fit) -> str:
    table = text_table({"": list(fit.params), "value": [*fit.params.values()], "stderr": [*fit.stderr.values()]})
    figures = ", ".join(f"{name} {cell(getattr(fit, name))}" for name in ("t0", "rss", "r2", "aicc"))
    advice = "" if fit.message == "Converged." else f"\n{fit.message}"
    return f"{fit.model} fit of {fit.n_points} points: {fit.status}\n{table}\n{figures}{advice}"
