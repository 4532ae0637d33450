"""A long table's further columns that say one thing of each series, such as a tree's site."""

from collections.abc import Mapping

import numpy as np
import polars as pl

_FIRST_ROWS = 1000  # a column that varies within a series nearly always does so this early, which spares the rest


def constant_columns(further: Mapping[str, pl.Series], series: np.ndarray) -> dict[str, np.ndarray]:
    """Each with its text for each series. A cell may be empty, as when a label is typed only once."""
    found = {}
    for name, cells in further.items():
        if _labels(cells[:_FIRST_ROWS], series[:_FIRST_ROWS]) is not None:
            labels = _labels(cells, series)
            if labels is not None and (labels != "").any():
                found[name] = labels
    return found


def _labels(cells: pl.Series, series: np.ndarray) -> np.ndarray | None:
    filled = np.flatnonzero((cells.fill_null("") != "").to_numpy())
    example = np.full(series.max(initial=-1) + 1, -1)
    example[series[filled]] = filled
    if not (cells.gather(filled) == cells.gather(example[series[filled]])).all():
        return None
    return np.where(example < 0, "", cells.gather(np.maximum(example, 0)).to_numpy()).astype(object)
