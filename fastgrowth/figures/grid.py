"""Round numbers over a range, for the rows of a table."""

import math
from decimal import Decimal

import numpy as np

from ..series.rows import Floats


def round_numbers(low: float, high: float, most_steps: int, beyond: bool = False) -> Floats:
    """Multiples of 1, 2 or 5 times a power of ten, between the ends or, with `beyond`, just enough to cover them."""
    if not low < high:
        return np.array([low])
    least = (high - low) / most_steps
    power = Decimal(10) ** math.floor(math.log10(least))
    step = next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least)
    ends = Decimal(str(low)) / step, Decimal(str(high)) / step
    first, last = (math.floor(ends[0]), math.ceil(ends[1])) if beyond else (math.ceil(ends[0]), math.floor(ends[1]))
    return np.array([float(k * step) for k in range(first, last + 1)])
