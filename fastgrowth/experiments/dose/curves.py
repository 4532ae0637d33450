"""Log-logistic curves through many sets of wells at once, with a profile interval for each EC50.

The profile is the best fit at each of a row of fixed EC50s, and each of those is one more problem for the lanes. It
shows where the optimum lies, and gives an interval that holds when the response is a step between two doses.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
lazy from scipy import special

from ...fitting.batch import fit_all
from ...fitting.planning import make_plan
from ...fitting.solution import Solution
from ...kernels.jet import slope_of, variables
from ...models.log_logistic import LOG_LOGISTIC, log_logistic
from ...series.dataset import Dataset
from ...series.rows import Floats, Rows
from ...series.workers import Parallelism
from .wells import Wells

BEYOND_DOSES = 100.0  # an EC50 is sought up to so many times beyond the doses tried
_PROFILE = np.linspace(0, 1, 65)
_ZOOM, _ZOOMS = np.linspace(0, 1, 7), 2  # on each end of an interval
_INWARDS = (slice(None), slice(None, None, -1))  # along a profile, from its lower end and from its upper
_STARTS = 3  # the middling slope, and two others
_EXACT = 1e-9  # of the responses' range: smaller residuals are rounding
_SURE_LEVERAGE = 0.95  # a well that alone settles a parameter has no residual from which to judge its noise


class Curve(NamedTuple):
    control: float
    limit: float
    ec50: float
    slope: float
    slope_se: float
    rss: float  # NaN if the wells show no change at all
    free: int  # how many parameters were fitted
    lower: float  # of the EC50: 0 and infinity where the wells set no end
    upper: float


@dataclass
class _Responses:
    """A row for each curve, padded with NaN. Values run from 1 to 2, as the engine expects sizes above zero."""

    doses: Floats
    values: Floats
    limits: Floats  # on that scale, and NaN where the limit is fitted
    zero: Floats  # a value in its own unit is zero + unit × its value here
    unit: Floats

    @classmethod
    def of(cls, curves: list[Wells], limits: Floats) -> _Responses:
        doses, values = np.full((2, len(curves), max(each.used.sum() for each in curves)), np.nan)
        for i, each in enumerate(curves):
            doses[i, : each.used.sum()], values[i, : each.used.sum()] = each.doses[each.used], each.values[each.used]
        least = np.nanmin(values, axis=1)
        spread = np.nanmax(values, axis=1) - least
        unit = np.where(spread > 0, spread, 1.0)
        zero = least - unit
        return cls(doses, (values - zero[:, None]) / unit[:, None], (limits - zero) / unit, zero, unit)

    @property
    def free(self) -> np.ndarray:
        return 3 + np.isnan(self.limits)

    def fit(self, copies: int, fixed: dict[str, Floats], **options: Any) -> Solution:
        doses, values, limits = (np.repeat(each, copies, axis=0) for each in (self.doses, self.values, self.limits))
        data = Dataset(Rows(doses, len(doses)), Rows(values, len(values)))
        plan = make_plan(LOG_LOGISTIC, data, fixed={"limit": limits, **fixed}, **options)
        return fit_all(data, plan, Parallelism(1, False))

    def profile(self, log_ec50s: Floats) -> tuple[Floats, Solution]:
        """The least RSS with each of these, (curves, values), held fixed."""
        fits = self.fit(log_ec50s.shape[1], {"log_ec50": log_ec50s.ravel()}, starts=_STARTS)
        return np.nan_to_num(fits.rss, nan=np.inf).reshape(log_ec50s.shape), fits


def fit_curves(curves: list[Wells], limits: Floats, level: float) -> list[Curve]:
    """`limits` has each curve's response at high doses, or NaN to fit it."""
    if not curves:
        return []
    responses = _Responses.of(curves, limits)
    reach = np.log([each.doses_tried[[0, -1]] for each in curves]) + np.log([1 / BEYOND_DOSES, BEYOND_DOSES])
    grid = _between(reach[:, 0], reach[:, 1], _PROFILE)
    profile, fits = responses.profile(grid)

    nearest = profile.argmin(axis=1) + grid.shape[1] * np.arange(len(curves))
    start = {name: column[nearest] for name, column in fits.params.items()}
    best = responses.fit(1, {}, start=start, bounds={"log_ec50": tuple(reach.T)}, starts=1)
    with np.errstate(all="ignore"):
        highest_rss = best.rss + _rise_allowed(responses, best, level)
        lower, upper = (_end(responses, best, grid[:, way], profile[:, way], highest_rss) for way in _INWARDS)

    control, limit = (responses.zero + responses.unit * best.params[name] for name in ("control", "limit"))
    columns = (
        control,
        np.where(np.isnan(limits), limit, limits),
        np.exp(best.params["log_ec50"]),
        best.params["slope"],
        best.stderr["slope"],
        best.rss * responses.unit**2,
        responses.free,
        np.where(np.isinf(lower), 0.0, np.exp(lower)),
        np.exp(upper),
    )
    return [Curve(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def _between(low: Floats, high: Floats, shares: Floats) -> Floats:
    """Shares of 0 and 1 give the ends exactly. low + (high - low) can round to beyond high, and so out of bounds."""
    return low[:, None] * (1 - shares) + high[:, None] * shares


def _rise_allowed(responses: _Responses, best: Solution, level: float) -> Floats:
    """How far the RSS may be above its least within the interval, by the F test."""
    residual_df = best.n_points - responses.free
    variance = np.maximum(best.rss / residual_df, _EXACT**2)
    return special.fdtri(1, residual_df, level) * variance * _unevenness(responses, best)


def _unevenness(responses: _Responses, best: Solution) -> Floats:
    """The EC50's variance by the sandwich (HC2) over that for even noise, and at least 1.

    Wells that did not grow are all exactly zero, and would make the noise of the others look too small.
    """
    parameters = variables([column[:, None] for column in best.params.values()])
    curve = log_logistic(responses.doses, *parameters)
    residuals = responses.values - curve.value
    slopes = np.stack([np.broadcast_to(slope_of(curve, k), residuals.shape) for k in range(len(parameters))], axis=2)
    slopes[~np.isnan(responses.limits), :, LOG_LOGISTIC.parameter_names.index("limit")] = 0.0
    slopes = np.where(np.isfinite(slopes) & np.isfinite(residuals)[..., None], slopes, 0.0)

    pulls = np.linalg.pinv(slopes)  # (curves, parameters, wells): how far each well moves each parameter
    leverage = np.minimum(np.einsum("cwp,cpw->cw", slopes, pulls), _SURE_LEVERAGE)
    weights = pulls[:, LOG_LOGISTIC.parameter_names.index("log_ec50")] ** 2
    where_it_counts = np.nansum(weights * residuals**2 / (1 - leverage), axis=1) / weights.sum(axis=1)
    return np.fmax(where_it_counts / (best.rss / (best.n_points - responses.free)), 1.0)


def _end(responses: _Responses, best: Solution, grid: Floats, profile: Floats, highest_rss: Floats) -> Floats:
    """The log EC50 at which a profile, walked from its first column, comes down to the highest RSS allowed."""
    each, centre = np.arange(len(grid)), np.nan_to_num(best.params["log_ec50"])[:, None]
    is_open = ~(profile[:, 0] > highest_rss)
    # The optimum is inside the interval, though the grid may step over it. So the walk ends there.
    past = (grid - centre) * (grid[:, -1:] - grid[:, :1]) >= 0
    grid, profile = np.where(past, centre, grid), np.where(past, best.rss[:, None], profile)
    for zooms_left in range(_ZOOMS, -1, -1):
        inside = profile <= highest_rss[:, None]
        inside[:, 0], inside[:, -1] = False, True
        first = inside.argmax(axis=1)
        outer, inner = grid[each, first - 1], grid[each, first]
        if zooms_left:
            grid = _between(outer, inner, _ZOOM)
            profile = responses.profile(grid)[0]
    # The root of the rise in RSS is nearly a straight line in the log EC50.
    ends = (profile[each, first - 1], profile[each, first], highest_rss)
    outside, within, wanted = (np.sqrt(np.maximum(rss - best.rss, 0.0)) for rss in ends)
    share = np.clip(np.nan_to_num((wanted - within) / (outside - within), nan=1.0), 0.0, 1.0)
    return np.where(is_open, np.inf, inner + share * (outer - inner))
