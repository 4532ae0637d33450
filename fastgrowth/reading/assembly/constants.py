"""A long table's further columns that say one thing of each series, such as a tree's site."""

from collections.abc import Mapping

import numpy as np
import polars as pl

_FIRST_ROWS = 1000  # a column that varies within a series nearly always does so this early, which spares the rest


def constant_columns(further: Mapping[str, pl.Series], series: np.ndarray) -> dict[str, np.ndarray]:
    """Each with its text for each series. A cell may be empty, as when a label is typed only once."""
    found = {}
    for name, cells in further.items():
        if _clash(cells[:_FIRST_ROWS], series[:_FIRST_ROWS]) is None:
            labels = _labels(cells, series)
            if labels is not None and (labels != "").any():
                found[name] = labels
    return found


def clashes_in(varying: Mapping[str, pl.Series], series: np.ndarray, ids: np.ndarray) -> dict[str, str]:
    """For each column that is no constant, a series that shows it, in words."""
    found = {}
    for name, cells in varying.items():
        if rows := _clash(cells[:_FIRST_ROWS], series[:_FIRST_ROWS]) or _clash(cells, series):
            found[name] = f"series {ids[series[rows[0]]]!r} has both {cells[rows[0]]!r} and {cells[rows[1]]!r}"
    return found


def _compared(cells: pl.Series, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A filled row of each series, or -1. And the rows that differ from their series' one."""
    filled = np.flatnonzero((cells.fill_null("") != "").to_numpy())
    example = np.full(series.max(initial=-1) + 1, -1)
    example[series[filled]] = filled
    return example, filled[(cells.gather(filled) != cells.gather(example[series[filled]])).to_numpy()]


def _clash(cells: pl.Series, series: np.ndarray) -> tuple[int, int] | None:
    """Two rows of one series that differ."""
    example, strays = _compared(cells, series)
    return (int(strays[0]), int(example[series[strays[0]]])) if strays.size else None


def _labels(cells: pl.Series, series: np.ndarray) -> np.ndarray | None:
    example, strays = _compared(cells, series)
    if strays.size:
        return None
    return np.where(example < 0, "", cells.gather(np.maximum(example, 0)).to_numpy()).astype(object)
