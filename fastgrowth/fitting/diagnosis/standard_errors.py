"""Standard errors of the public parameters, by the delta method."""

from __future__ import annotations

from ...kernels.jet import slope_of
from ...kernels.linalg import Factors
from ...kernels.maths import Number, at_least, largest, sqrt
from .optimum import Optimum


def unit_errors(fit: Optimum, held: list[Number]) -> list[Number]:
    """Each public parameter's standard error for noise of size one, if the `held` coordinates cannot move."""
    factors, errors = Factors(fit.normal, held), []
    for x in fit.public:
        slopes = [slope_of(x, k) for k in range(len(fit.public))]
        unit = at_least(largest(map(abs, slopes)), 1e-300)  # or the squares of a tiny x0's slopes would underflow
        errors.append(unit * sqrt(factors.inverse_form([slope * (1.0 / unit) for slope in slopes])))
    return errors
