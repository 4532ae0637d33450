"""The main figures' means in each group of replicates, for the workbook and the report alike."""

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..experiments.groups.contrasts import group_means
from ..series.groups import Labels, treatments
from .batch import Batch
from .text import Columns

MOST_SUMMARISED = 20_000  # series. Nobody reads more, and summing them up would only slow the writing.


class Means(NamedTuple):
    labels: Labels
    series: np.ndarray  # how many each group has
    figures: dict[str, Columns]  # by name, the columns of `group_means`
    notes: np.ndarray


def means_by_group(batch: Batch, names: list[str]) -> Means | None:
    """None if there are no replicates, or too many series."""
    by = treatments(batch.fits.data) if 0 < len(batch.fits) <= MOST_SUMMARISED else {}
    tables = {}
    for name in names if by else ():
        try:
            tables[name] = group_means(batch.fits, name, by, batch.level)
        except InputError:  # it counts from t0, and the series start at different times
            continue
    if not tables:
        return None
    first, figures = next(iter(tables.values())), {name: table.columns for name, table in tables.items()}
    of_groups = zip(*(columns["note"] for columns in figures.values()), strict=True)
    notes = np.array([" ".join(filter(None, dict.fromkeys(own))) for own in of_groups], dtype=object)
    series = first.columns["n"] + first.columns["n_no_growth"] + first.columns["n_unusable"]
    return Means(first.groups, series, figures, notes)
