"""Rounding many numbers to some significant digits."""

import numpy as np

from ..series.rows import Floats

_EXACT_POWERS = 22  # of ten: a double holds no higher one exactly
_NEAR_A_TIE = 0.499  # of the last digit. Scaling may have moved such a number to the other side of the half.


@np.errstate(all="ignore")
def rounded(values: Floats, digits: int) -> Floats:
    """Each as Python would print it with so many digits, up to 12."""
    places = digits - 1 - np.floor(np.log10(abs(values), where=values != 0, out=np.zeros(values.shape)))
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    scaled = values * up / down
    result = np.where(np.isfinite(values), np.rint(scaled) * down / up, values)
    is_delicate = (abs(places) > _EXACT_POWERS) | (abs(scaled - np.rint(scaled)) > _NEAR_A_TIE)
    result[is_delicate] = [float(f"{x:.{digits}g}") for x in values[is_delicate].tolist()]
    return result
