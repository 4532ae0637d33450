"""What a mixed model asks of its options and of its series."""

import numpy as np

from ...errors import InputError
from ...fitting.planning import Plan, is_per_series
from .design import Term

_LEAST_SERIES = 3  # two show a difference, but not that it is a spread


def check_options(plan: Plan) -> None:
    options = plan.options
    if plan.readings.species > 1:
        raise InputError("random is for models of one species. With several, use shared.")
    if plan.loss != "squared":
        raise InputError("a mixed model takes the noise to be normal, so it has no robust loss. Leave loss out.")
    if options.noise == "power" and plan.readings.log_scale:
        raise InputError("on a log scale the noise already grows with size. Leave out scale or noise.")
    for name in plan.random:
        if name in (options.shared or ()):
            raise InputError(
                f"{name} cannot be both shared and random. Parameters that are not random are shared anyway."
            )
    for name in plan.constraints:
        _check_constraint(plan, name)


def _check_constraint(plan: Plan, name: str) -> None:
    varies = name in plan.random or name in (plan.options.covariates or ())
    if plan.is_fixed(name).all():
        if varies:
            raise InputError(f"{name} is fixed, so it cannot be random or have covariates. Leave it out of one.")
    elif varies:
        raise InputError(f"{name} varies between series, so it cannot be bounded or partly fixed. Leave that out.")
    elif is_per_series(tuple(plan.constraints[name])):
        raise InputError(f"{name} is common to all series, so give it one pair of bounds, or fix it in every series.")


def check_enough(plan: Plan, included: np.ndarray, terms: tuple[Term, ...] = ()) -> None:
    """A covariance of q deviations needs q series, beyond those that the fixed effects use up."""
    random = plan.random
    used_up = max(sum(term.parameter == name for term in terms) for name in random)
    count, needed = int(included.sum()), max(_LEAST_SERIES, len(random) + max(used_up, 1))
    if count < needed:
        others = (
            f" Fitted alone, the other {len(included) - count} say why they cannot." if count < len(included) else ""
        )
        cure = "Use fewer covariates" if used_up > 1 else "Fit them alone, or use shared"
        raise InputError(f"this mixed model needs {needed} or more series, and {count} can take part.{others} {cure}.")


def check_enough_readings(readings: int, estimates: int) -> None:
    if readings <= estimates:
        raise InputError(
            f"this mixed model has {estimates} things to estimate, from only {readings} readings. "
            "Name fewer in --random, or hold some with --fixed."
        )
