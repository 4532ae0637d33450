"""What a mixed model, or a pooled fit, asks of its options and of its series."""

import numpy as np

from ...errors import InputError
from ...fitting.planning import Plan, is_per_series
from ...series.covariates import NUMBER, is_numeric
from .design import Term

_LEAST_SERIES = 3  # two show a difference, but not that it is a spread
MOST_FIXED_EFFECTS = 1000  # time goes as their cube, and so many take ten seconds or more


def check_options(plan: Plan) -> None:
    options = plan.options
    asked = plan.population_option
    if plan.readings.species > 1:
        raise InputError(f"{asked} is for models of one species. With several, use shared.")
    if plan.loss != "squared":
        raise InputError(f"a fit with {asked} takes the noise to be normal, so it has no robust loss. Leave loss out.")
    if options.noise == "power" and plan.readings.log_scale:
        raise InputError("on a log scale the noise already grows with size. Leave out scale or noise.")
    for name in (*plan.random, *plan.nested):
        if name in (options.shared or ()):
            raise InputError(
                f"{name} cannot be both shared and random. Parameters that are not random are shared anyway."
            )
    for name in options.shared or ():
        if not plan.is_mixed and name in (options.covariates or ()):
            raise InputError(f"{name} cannot both be shared and have covariates. Those with none are shared anyway.")
    for name in plan.constraints:
        _check_constraint(plan, name)
    _check_fixed_effects(plan)


def _check_fixed_effects(plan: Plan) -> None:
    """It counts the levels of all the series, so that it can come before any fitting."""
    effects = [
        (1 if is_numeric(column) else len(set(column.tolist())) - 1, name, parameter)
        for parameter, own in (plan.options.covariates or {}).items()
        for name, column in own.items()
    ]
    count = len(plan.joint) + sum(each for each, _, _ in effects)
    if count > MOST_FIXED_EFFECTS:
        most, name, parameter = max(effects)
        raise InputError(
            f"the covariates make {count:,} fixed effects, over the limit of {MOST_FIXED_EFFECTS:,}: {name} has "
            f"{most + 1:,} levels. If those are groups such as plots, give random and nested={{{name!r}: "
            f"{parameter!r}}} (--nested {name}={parameter}) instead. If it is a number, name it {name}{NUMBER}."
        )


def _check_constraint(plan: Plan, name: str) -> None:
    varies = name in (*plan.random, *plan.nested) or name in (plan.options.covariates or ())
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
    if not random:
        if not included.any():
            raise InputError("none of the series can take part. Fitted alone, each says why it cannot.")
        return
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
            f"this model has {estimates} things to estimate, from only {readings} readings. "
            "Name fewer in --random or --covariates, or hold some with --fixed."
        )
