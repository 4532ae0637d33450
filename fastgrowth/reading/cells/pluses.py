"""A plus in the place of a reading that is off the scale. Anywhere else a plus is a label, as of an induced culture."""

from dataclasses import replace

import numpy as np
import polars as pl

from .grid import Grid, Kind


def with_pluses_as_overflow(grid: Grid) -> Grid:
    """Those that go on a column of decimal numbers get the kind of OVRFLW, so that many make no column of labels."""
    if not isinstance(grid.cells, pl.Series) or not (is_plus := grid.cells == "+").any():
        return grid
    height, width = grid.kinds.shape
    kinds, places = grid.kinds.copy(), np.add.outer(np.arange(height) * grid.steps[0], np.arange(width) * grid.steps[1])
    pluses = is_plus.to_numpy()[places]
    last_other = np.maximum.accumulate(np.where(pluses, 0, np.arange(height)[:, None]))
    rows, columns = np.nonzero(pluses)
    above = np.column_stack([last_other[rows, columns], columns])
    follows = (kinds[tuple(above.T)] == Kind.NUMBER) & grid.at(above).str.contains("[.,]").to_numpy()
    kinds[rows[follows], columns[follows]] = Kind.MISSING
    return replace(grid, kinds=kinds)
