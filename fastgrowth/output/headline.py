"""The few figures that people publish, each with its interval. The workbook and the report lead with them."""

from __future__ import annotations

import re

import numpy as np
from scipy.special import stdtrit

from ..fitting.solution import Solution
from ..inference.catalogue import Scale, figure_names, figures_for
from ..inference.derived import figures_of
from ..series.rows import Floats
from .batch import Batch
from .labels import DELTA_LEVEL

_OF_CULTURES = ("max_specific_rate", "doubling_time", "log_lag", "max_size", "auc")
_OF_TREES = ("max_rate", "t_max_rate")
_AGE = re.compile(r"(?<![a-z])(?:age|alter|edad|years?|jahre?)(?![a-z])|年|龄", re.IGNORECASE)


def headline(fits: Solution, derived: bool = True) -> list[str]:
    """Names of parameters and growth figures, the most wanted first."""
    free = [name for name, is_free in fits.is_free.items() if is_free.any()]
    known = dict(zip((each.name for each in figures_for(fits.plan)), figure_names(fits.plan), strict=True))
    if not known or (free and not derived):
        return free
    asked_for = [known["site_index"]] if "site_index" in known else []
    if _is_by_age(fits):
        return asked_for + free + [known[name] for name in _OF_TREES]
    own = free if fits.plan.model.fingerprint else []
    can_lag = "lag" in fits.params or bool(own) or not fits.params  # of any other law, log_lag is always zero
    return asked_for + own + [known["t50" if name == "log_lag" and not can_lag else name] for name in _OF_CULTURES]


def _is_by_age(fits: Solution) -> bool:
    """Whether these are trees or animals, of which nobody asks the doubling time."""
    model, data = fits.plan.model, fits.data
    is_law_of_age = model.absolute_time and not model.fingerprint and bool(fits.params) and "x0" not in fits.params
    return is_law_of_age or data.time_unit == "year" or bool(_AGE.search(data.time_name))


def with_ends(batch: Batch, name: str) -> tuple[Floats, Floats, Floats]:
    """A parameter or figure, and its interval: from the bootstrap if there is one, and else from its standard error."""
    fits = batch.fits
    values = fits.params[name] if name in fits.params else figures_of(fits).values[name]
    if batch.intervals is not None:
        low, high = batch.intervals.ends(name).T
        return values, low, high
    with np.errstate(all="ignore"):
        reach = stdtrit(fits.degrees_of_freedom, (1 + DELTA_LEVEL) / 2) * _error(fits, name)
        least, most = _domain(fits, name)
        return values, np.maximum(values - reach, least), np.minimum(values + reach, most)


def _error(fits: Solution, name: str) -> Floats:
    if name not in fits.params:
        return figures_of(fits).errors[name]
    return np.where(fits.is_undetermined(name) | np.isnan(fits.stderr[name]), np.inf, fits.stderr[name])


def _domain(fits: Solution, name: str) -> tuple[float, float]:
    if name in fits.params:
        return fits.plan.parameterization.parameters[list(fits.params).index(name)].domain
    figure = figures_for(fits.plan)[figure_names(fits.plan).index(name)]
    return 0.0 if figure.never_negative or figure.scale is Scale.POSITIVE else -np.inf, np.inf
