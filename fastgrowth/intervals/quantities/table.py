"""A quantity's estimate, error, interval and message, for any kind of fit."""

import numpy as np

from ...figures.derived import figures_of
from ...fitting.solution import Solution
from ...series.rows import Floats
from ..bootstrap.limits import Remark
from ..bootstrap.run import REMARKS, TOO_FEW_SERIES, Bootstrap, Limits, Settings
from ..posterior import POSTERIOR, Posterior
from .delta import delta_errors
from .quantity import Quantity
from .refits import OwnStatistic, OwnStudy

_FOR_ERRORS = Settings(999, POSTERIOR, 0.95, 0, "percentile")  # of the draws that give a spline's error
_ACROSS = np.linspace(0, 1, 33)[:, None]  # shares of an interval, at which a function is seen to rise or fall


def columns_of(quantity: Quantity, solution: Solution, bootstrap: Bootstrap | None) -> dict[str, np.ndarray]:
    """With no bootstrap there is no `lower` or `upper`."""
    estimate = quantity.estimates(solution)
    if solution.follows_law:
        errors, limits = (
            delta_errors(quantity, solution),
            None if bootstrap is None else _of_refits(quantity, bootstrap),
        )
    else:  # a spline's figures have no covariance but that of their draws
        posterior = bootstrap or Posterior.run(solution, np.arange(len(solution)), _FOR_ERRORS, solution.parallelism)
        assert isinstance(posterior, Posterior)
        errors, limits = posterior.of_quantity(quantity, estimate)

    columns = {"estimate": estimate, "stderr": np.where(np.isfinite(estimate), errors, np.nan)}
    messages = _why_missing(quantity, solution, estimate)
    if bootstrap is not None and limits is not None:
        _carry_over_ends(quantity, bootstrap, limits)
        columns["lower"], columns["upper"] = limits.ends[:, 0].T
        messages = _with_remarks(messages, limits, bootstrap)
    return columns | {"message": messages}


def _of_refits(quantity: Quantity, bootstrap: Bootstrap) -> Limits:
    found, settings = Limits.unknown(len(bootstrap.solution), 1), bootstrap.settings
    bootstrap.fill(OwnStudy(OwnStatistic(quantity), settings.n, bootstrap.method_used, settings.level), list(found))
    return found


@np.errstate(all="ignore")
def _carry_over_ends(quantity: Quantity, bootstrap: Bootstrap, limits: Limits) -> None:
    """A function of one argument, which only rises or only falls across that one's interval, takes its ends from
    there. So the two never disagree, and the argument's bounds hold."""
    if len(quantity.names) > 1:
        return
    known = bootstrap.limits_of(quantity.names[0])
    low, high = known.ends[:, 0].T
    values = quantity([low * (1 - _ACROSS) + high * _ACROSS])
    steps = np.diff(values, axis=0)
    carries = (steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)
    carries &= np.isfinite(values).all(axis=0)  # an open end is left to the refits, which say why
    carried = Limits(np.sort(values[[0, -1]].T)[:, None], known.remarks, known.failed)
    for own, theirs in zip(limits, carried, strict=True):
        own[carries] = theirs[carries]


def _why_missing(quantity: Quantity, solution: Solution, estimate: Floats) -> np.ndarray:
    messages = np.where(np.isfinite(estimate), "", "It has no finite value at the estimates.").astype(object)
    for name in (name for name in quantity.names if name not in solution.params):
        missing = np.isnan(figures_of(solution).values[name])
        messages[missing] = f"{name}: " + figures_of(solution).reasons[name][missing] + "."
    messages[np.isnan(solution.rss)] = "The series has no fit."
    return messages


def _with_remarks(messages: np.ndarray, limits: Limits, bootstrap: Bootstrap) -> np.ndarray:
    remarks, in_small_group = limits.remarks[:, 0], bootstrap.in_small_group
    valueless = np.where(np.isnan(limits.ends[:, 0, 0]), 0, limits.failed)
    for i in np.flatnonzero((remarks != Remark.NONE) | (valueless > 0) | in_small_group):
        said = [messages[i]]
        if in_small_group[i]:
            said.append(TOO_FEW_SERIES)
        if valueless[i]:
            said.append(
                f"It has no value in {valueless[i]} of {bootstrap.settings.n} draws, which widens the interval."
            )
        if remarks[i]:
            said.append(f"The interval is {REMARKS[Remark(remarks[i])]}.")
        messages[i] = " ".join(said).strip()
    return messages
