"""A column that names the species becomes a column of readings for each species."""

import numpy as np
import polars as pl

from ...errors import InputError
from ...series.rows import Floats
from .readings import number_series

_MOST_SPECIES = 8  # more names are those of series


def spread_species(y: Floats, labels: pl.Series) -> tuple[Floats, tuple[str, ...]]:
    """A column for each species, in order of first appearance."""
    which, groups = number_series({"species": labels}, len(y))
    names = tuple(groups["species"])
    if y.ndim > 1 or not 2 <= len(names) <= _MOST_SPECIES:
        raise InputError(
            f"species= needs one value column and 2 to {_MOST_SPECIES} species, "
            f"but {labels.name} has {len(names)}. "
            "To fit each species on its own, give that column as by=."
        )
    spread = np.full((len(y), len(names)), np.nan)
    spread[np.arange(len(y)), which] = y
    return spread, names


def merge_species(series: np.ndarray, t: Floats, y: Floats, sigma: Floats | None) -> tuple:
    """Put the species' readings at one time on one row. Repeated readings keep rows of their own."""
    starts = np.concatenate([[True], (series[1:] != series[:-1]) | (t[1:] != t[:-1])])
    moment, seen = np.cumsum(starts) - 1, ~np.isnan(y)
    so_far = np.cumsum(seen, axis=0) - seen
    repeat = so_far - so_far[starts][moment]
    heights = np.maximum(np.maximum.reduceat((repeat + seen).max(axis=1), np.flatnonzero(starts)), 1)
    row, column = np.nonzero(seen)
    target = (np.cumsum(heights) - heights)[moment[row]] + repeat[row, column]

    def merged(values: Floats) -> Floats:
        result = np.full((heights.sum(), y.shape[1]), np.nan)
        result[target, column] = values[row, column]
        return result

    return (
        np.repeat(series[starts], heights),
        np.repeat(t[starts], heights),
        merged(y),
        None if sigma is None else merged(sigma),
    )
