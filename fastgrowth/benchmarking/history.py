"""How a run's best feasible point improved."""

from typing import NamedTuple

import numpy as np

from ..series.rows import Floats


class History(NamedTuple):
    """An entry for each improvement of the best feasible point: what had been spent by then, and its RSS."""

    evaluations: np.ndarray
    seconds: Floats
    rss: Floats
