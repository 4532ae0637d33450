"""The equation of a record's curves, and the numbers that go into it."""

import numpy as np

from ..fitting.solution import Solution
from ..models.definition import origin_name
from ..models.equation import Equation, equation_of
from ..models.parameters import BASELINE
from ..series.rows import Floats


def fitted_equation(fits: Solution) -> Equation | None:
    if not fits.follows_law:
        return None
    return equation_of(fits.plan.model, fits.plan.parameterization.baseline or bool(np.any(fits.baseline_levels)))


def why_no_equation(fits: Solution) -> str:
    if not fits.follows_law:
        return "a spline follows no equation"
    if fits.plan.model.curve is None:
        return f"{fits.model} is a differential equation with no closed form"
    return f"the formula of {fits.model} is too long to write out"


def values_in(equation: Equation, fits: Solution) -> dict[str, Floats]:
    """Each series' value of every name in the equation but the first."""
    known = {origin_name(fits.plan.model): fits.t0, **fits.params, BASELINE.name: fits.baseline_levels[:, 0]}
    return {name: known[name] for name in equation.names[1:]}
