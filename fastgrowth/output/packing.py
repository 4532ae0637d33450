"""Numbers as the report's script reads them."""

import math

import numpy as np

from ..series.rows import Floats
from .rounding import rounded


def as_numbers(values: Floats) -> list[float | str]:
    """JSON has no NaN or infinity, so those go as text that JavaScript's Number reads."""
    numbers = rounded(values, 11).astype(object)
    numbers[np.isnan(values)] = "NaN"
    numbers[values == math.inf], numbers[values == -math.inf] = "Infinity", "-Infinity"
    return numbers.tolist()
