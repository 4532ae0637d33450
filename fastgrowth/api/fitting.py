"""`fastgrowth.fit` and `fastgrowth.simulate`."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Unpack, overload

import numpy as np

from ..errors import InputError
from ..fitting import diameters, simulation
from ..fitting.censoring import fit_censored
from ..fitting.options import FitOptions
from ..fitting.planning import make_plan
from ..fitting.solution import Solution
from ..models import lookup, lookup_law
from ..models.definition import Model
from ..series.arrays import gather, with_sigma
from ..series.counts import BASES, as_sizes, in_sizes, stated_logarithm, with_detection_limit
from ..series.dataset import Dataset, replaced
from ..series.rows import Floats
from ..series.workers import Parallelism
from .fits import Fit, Fits, fitted
from .kinds import kind_for
from .signature import check_names, with_fit_options


@overload
def fit(t: Dataset, y: str | Model | None = None, model: str | Model = ..., **options: Unpack[FitOptions]) -> Fits: ...
@overload
def fit(t: Any, y: Sequence[float], model: str | Model = ..., **options: Unpack[FitOptions]) -> Fit: ...
@overload
def fit(
    t: Any, y: Sequence[Sequence[float] | np.ndarray], model: str | Model = ..., **options: Unpack[FitOptions]
) -> Fits: ...
# An array's type does not say whether it holds one series. This lets an editor complete the names that both have.
@overload
def fit(t: Any, y: Any = None, model: str | Model = ..., **options: Unpack[FitOptions]) -> Fits | Any: ...
@with_fit_options
def fit(t: Any, y: Any = None, model: str | Model = "logistic", **options: Unpack[FitOptions]) -> Fit | Fits:
    """Fit a growth model to one series or to many. No starting values are needed.

    Call it as ``fit(data, model)`` on what `read` returned, or as ``fit(t, y, model)`` on arrays.

    Parameters
    ----------
    t : Dataset or array
        The data, or the times: one row for all series, or in the shape of `y`.
    y : array or list of arrays
        The readings: one series, a row for each series, or a list of series of any lengths. NaN is a missing reading.
    model : str or Model
        A name from docs/models.md, 'spline' for a smooth curve that follows no law, or your own model made
        with `curve` or `ode`.
    {options}

    Returns
    -------
    Fit or Fits
        A `Fit` if `y` is one series, and otherwise `Fits`. A series that cannot be fitted raises no error: its
        `status` says why.

    Examples
    --------
    >>> fit = fg.fit([0, 2, 4, 6, 8, 10, 12], [0.02, 0.07, 0.22, 0.52, 0.80, 0.94, 0.98], "logistic")
    >>> fit.status, round(fit.params["K"], 1)
    ('ok', 1.0)
    """
    check_names("fit", options)
    return fitted(*solve(t, y, model, options))


def solve(t: Any, y: Any, model: str | Model, options: Mapping[str, Any]) -> tuple[Solution, bool]:
    """The record of a fit, and whether the caller gave a single series."""
    if isinstance(t, Dataset) and (isinstance(y, str | Model) or callable(y)):
        y, model = None, y
    chosen = lookup(model)
    kind_for(chosen).check_options(options)
    diameters.check_suits(chosen, options)
    data, single = gather(t, y, chosen.species)
    if options.get("sigma") is not None:
        data = with_sigma(data, options["sigma"], chosen.species)
    data, options = _as_sizes(diameters.as_called(chosen, data), chosen, options)
    _warn_of_unit_of_size(data, chosen)
    plan, parallelism = make_plan(chosen, data, **options), Parallelism(options.get("n_jobs"), options.get("progress"))
    if plan.options.detection_limit is not None:
        data = with_detection_limit(data, in_sizes(plan.options.detection_limit, plan.options.logged))
    kind = kind_for(chosen, plan)
    if data.limits is None or kind.reads_limits:
        return kind.fit(data, plan, parallelism), single
    if kind.why_not_censored:
        return kind.fit(_without_limits(data, kind.why_not_censored), plan, parallelism), single
    return fit_censored(data, plan, lambda each: kind.fit(data, each, parallelism)), single


def _warn_of_unit_of_size(data: Dataset, model: Model) -> None:
    """A law whose capacity has a least value would pin it there, far above readings in too large a unit."""
    least = next((each.domain[0] for each in model.parameters if each.name == model.capacity), 0.0)
    if least > 0 and not model.fingerprint and 0 < np.fmax.reduce(data.y.values, axis=None, initial=0) <= least:
        warnings.warn(
            f"{model.name} needs {model.capacity} > {least:g}, but no reading is so large. "
            "Give the sizes in a smaller unit, such as cm for m.",
            stacklevel=4,
        )


def _without_limits(data: Dataset, why: str) -> Dataset:
    """Readings that are off the top of the scale can be left out, at a cost to the plateau. Those under a limit are
    the ones that set the rate, so they are refused."""
    assert data.limits is not None
    under, over = (~np.isnan(data.limits.values[..., side]) for side in (0, 1))
    if under.any():
        raise InputError(why)
    warnings.warn(
        f"{over.sum():,} reading(s) over the instrument's limit were left out, since this kind of fit cannot take "
        "them. The plateaus of their series are less sure. Separate or shared fits can use them.",
        stacklevel=4,
    )
    return replaced(data, limits=None)


def _as_sizes(data: Dataset, model: Model, options: Mapping[str, Any]) -> tuple[Dataset, Mapping[str, Any]]:
    """Logarithms become sizes. A user's own curve may be meant for logarithms, so there no heading is heeded."""
    logged = options.get("logged", "auto")
    if logged == "auto" and data.named and not model.fingerprint:
        logged = stated_logarithm(data)
    if logged not in tuple(BASES):
        return data, options
    return as_sizes(data, logged), {"scale": "log", **options, "logged": logged}


def simulate(model: str | Model, t: Any, params: Mapping[str, Any], *, t0: Any = None) -> Floats:
    """A model's sizes for given parameters, without noise.

    Parameters
    ----------
    model : str or Model
        As for `fit`.
    t : array
        A row of times, or a row for each series.
    params : dict
        Each parameter by name: one number, or one for each series. `log_x0` may stand for an x0 too small for a
        float, and `baseline` raises the curve.
    t0 : float or array
        The time at which the size is x0. By default the earliest of `t`.

    Returns
    -------
    array
        A size for each time, with a row for each series if there are several, and a last axis for several species.

    Examples
    --------
    >>> fg.simulate("logistic", [0, 5, 10], {"r": 1, "K": 100, "x0": 1}).round(1).tolist()
    [1.0, 60.0, 99.6]
    """
    return simulation.simulate(lookup_law(model, "be simulated"), t, params, t0)
