"""The few figures that people publish, each with its interval. The workbook and the report lead with them."""

import numpy as np

from ..figures.derived import figures_of
from ..figures.selection import column_of, figures_by_column, requested_names
from ..fitting.solution import Solution
from ..models.catalogue import Scale, Subject, headline_of
from ..series.rows import Floats
from ..student import t_interval
from .batch import Batch


def headline(fits: Solution, derived: bool = True) -> list[str]:
    """Names of parameters and growth figures, the most wanted first."""
    free = [name for name, is_free in fits.is_free.items() if is_free.any()]
    known = {figure.name: column for column, figure in figures_by_column(fits.plan).items()}
    if not known or (free and not derived):
        return free
    asked_for = requested_names(fits.plan)
    if fits.is_by_age:
        return asked_for + free + [known[name] for name in headline_of(Subject.TREE)]
    own = free if fits.plan.model.fingerprint else []
    can_lag = "lag" in fits.params or bool(own) or not fits.params  # of any other law, log_lag is always zero
    names = ["t50" if name == "log_lag" and not can_lag else name for name in headline_of(Subject.CULTURE)]
    return asked_for + own + [known[name] for name in names]


def with_ends(batch: Batch, name: str) -> tuple[Floats, Floats, Floats]:
    """A parameter or figure, and its interval: from the bootstrap or the profile, and else from its standard error."""
    fits = batch.fits
    values = fits.params[name] if name in fits.params else figures_of(fits).values[name]
    if batch.intervals is not None and (batch.bootstrap is not None or name in fits.params):
        low, high = batch.intervals.ends(name).T
        return values, low, high
    with np.errstate(all="ignore"):
        if name == column_of(fits.plan, "doubling_time"):  # it is the rate, said another way
            _, slowest, fastest = with_ends(batch, column_of(fits.plan, "max_specific_rate"))
            shortest, longest = np.where(np.isnan(values), np.nan, np.log(2) / np.maximum([fastest, slowest], 0.0))
            return values, shortest, longest
        low, high = t_interval(values, _error(fits, name), fits.interval_df, batch.level)
        least, most = domain_of(fits, name)
        return values, np.maximum(low, least), np.minimum(high, most)


def _error(fits: Solution, name: str) -> Floats:
    if name not in fits.params:
        return figures_of(fits).errors[name]
    return np.where(fits.is_undetermined(name) | np.isnan(fits.stderr[name]), np.inf, fits.stderr[name])


def domain_of(fits: Solution, name: str) -> tuple[float, float]:
    if name in fits.params:
        return fits.plan.parameterization.parameters[list(fits.params).index(name)].domain
    figure = figures_by_column(fits.plan)[name]
    return 0.0 if figure.never_negative or figure.scale is Scale.POSITIVE else -np.inf, np.inf
