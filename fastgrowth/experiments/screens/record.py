"""What a screen found: a row for each strain, with the wells and the plates behind them."""

from dataclasses import dataclass

import numpy as np

from ...series.rows import Floats, Indices
from ...summary import Summary


@dataclass(eq=False)
class Wells:
    """An entry for each series in the screen. Blanks, and series with no strain, are not in it."""

    position: Indices  # in the fits
    plate: Indices  # its row of `ScreenSummary.quality`
    row: Indices  # on the plate, from 0, or -1 if its place is not known
    column: Indices
    entry: Indices  # its row of the table of strains, or -1 if it has none
    is_reference: np.ndarray  # whether it is in the reference condition. With no conditions, none is.
    is_control: np.ndarray
    value: Floats  # as it was measured: 0 for the rate of a well that did not grow, and NaN if it has none
    before: Floats  # relative to its plate's controls, or typical well
    after: Floats  # the same, corrected for its place. NaN if it is left out.


@dataclass(eq=False)
class ScreenSummary(Summary):
    """A row for each strain, with `estimate`, `lower`, `upper`, `p_value`, `q_value`, `hit`, `n` and `note`."""

    name: str  # of the figure that was screened
    axis: str  # what the estimates are
    no_effect: float  # 1 for a ratio to the controls, and 0 for an interaction
    fdr: float  # a hit has a q-value below this
    wells: Wells
    quality: Summary  # a row for each plate
    notes: list[str]  # about the whole screen, such as its unit of replication
