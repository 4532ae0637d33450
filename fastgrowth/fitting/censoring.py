"""Readings that are known only to lie beyond a detection limit, such as `<100`.

Their likelihood is the chance of lying there (Tobin's model). It is maximised by reweighted least squares: each such
reading gets a stand-in and a weight that have that likelihood's slope and curvature at the present curve, and the
series is fitted again until they settle. So the engine, the standard errors and the bootstrap see ordinary readings.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
lazy from scipy import special

from ..series.dataset import Dataset, replaced
from ..series.rows import Floats, Rows, as_floats
from .planning import Plan
from .prediction import predict
from .solution import Solution

_MOST_ROUNDS = 40  # most settle in ten. The rest creep along a ridge, where the likelihood hardly changes.
_SETTLED = 1e-4  # of the noise: the most that the curve may still move at a stand-in
# A reading that is far from its limit has no weight, and so nothing would stop the next fit from jumping across that
# limit. The least weight starts at one, which is the cautious EM algorithm, and halves each round down to this.
# It must end very small: a whole plateau of such readings would otherwise hold the curve where it happened to be.
_LEAST_WEIGHT = 1e-6


def fit_censored(data: Dataset, plan: Plan, fit: Callable[[Plan], Solution]) -> Solution:
    """`fit` fits these data by a plan, whether each series alone or all together."""
    points = _CensoredPoints(data)
    values, weights = points.limits.copy(), np.ones(len(points.limits))
    curve, settled = np.full(len(values), np.nan), np.zeros(len(data), bool)
    plan = replace(plan, readings=replace(plan.readings, weighted=True))
    for round_ in range(_MOST_ROUNDS):
        solution = fit(replace(plan, stand_ins=points.standing_in(values, weights)))
        solution = _with_true_noise(solution, points.sum(np.where(points.are_used(solution), 1 - weights, 0.0)))
        previous, curve = curve, points.curve(solution)
        moving = points.sum(~(abs(curve - previous) <= _SETTLED * points.noise(solution)) & np.isfinite(curve)) > 0
        # Each series stops by itself, so that its result does not depend on its neighbours.
        settled |= solution.pooled(moving) == 0
        if settled.all():
            break
        proposed, their_weights = points.stand_ins(solution, curve, max(0.5**round_, _LEAST_WEIGHT))
        changes = ~settled[points.series] & np.isfinite(proposed)
        values, weights = np.where(changes, proposed, values), np.where(changes, their_weights, weights)
    return solution


def _with_true_noise(solution: Solution, weightless: Floats) -> Solution:
    """The engine counts every stand-in as a whole reading, though together they fall short of that by `weightless`."""
    counted = solution.residual_df + solution.pooled(solution.n_censored)
    with np.errstate(all="ignore"):
        factor = np.sqrt(counted / np.maximum(counted - solution.pooled(weightless), 1))
    estimates = solution.estimates
    return replace(
        solution, estimates=replace(estimates, noise=estimates.noise * factor, stderr=estimates.stderr * factor)
    )


class _CensoredPoints:
    """The censored readings of a dataset, end to end. Sizes are on the scale of the fit unless said otherwise."""

    def __init__(self, data: Dataset) -> None:
        assert data.limits is not None
        self._data, lengths = data, data.y.lengths
        under, over = as_floats(data.limits.values).reshape(-1, 2).T
        self._places = np.flatnonzero(~np.isnan(under) | ~np.isnan(over))
        self.series = np.repeat(np.arange(len(data)), lengths)[self._places]
        self.limits = np.fmin(under, over)[self._places]  # as read
        self._sides = np.where(np.isnan(under[self._places]), -1.0, 1.0)
        self._sigma = np.ones(lengths.sum()) if data.sigma is None else self._flat(data.sigma)
        self._t = self._flat(data.t)[self._places]
        # A limit seldom comes with a sigma of its own.
        for k in np.unique(self.series[np.isnan(self._sigma[self._places])]):
            own = self._places[self.series == k]
            self._sigma[own] = np.where(np.isnan(self._sigma[own]), self._least_sigma(k), self._sigma[own])

    def _flat(self, rows: Rows) -> Floats:
        values = as_floats(rows.values)
        return (values if rows.edges is not None else np.broadcast_to(values, (len(rows), values.shape[1]))).flatten()

    def _least_sigma(self, series: int) -> float:
        assert self._data.sigma is not None
        return float(np.fmin.reduce(self._data.sigma[series], initial=np.inf))

    def sum(self, values: np.ndarray) -> Floats:
        """Over each series."""
        return np.bincount(self.series, values, len(self._data)).astype(float)

    def are_used(self, solution: Solution) -> np.ndarray:
        first, last = (each[self.series] for each in solution.times_fitted)
        return (self._t >= first) & (self._t <= last)

    def standing_in(self, values: Floats, weights: Floats) -> Dataset:
        """The data with these readings and weights in place of the censored ones."""
        data, y, sigma = self._data, self._flat(self._data.y), self._sigma.copy()
        y[self._places] = values
        sigma[self._places] /= np.sqrt(weights)
        y_rows, sigma_rows = (Rows(x.reshape(data.y.values.shape), len(data), data.y.edges) for x in (y, sigma))
        return replaced(data, y=y_rows, sigma=sigma_rows, limits=None)

    def noise(self, solution: Solution) -> Floats:
        return solution.estimates.noise[self.series] * self._sigma[self._places]

    def curve(self, solution: Solution) -> Floats:
        edges = np.concatenate([[0], np.cumsum(np.bincount(self.series, minlength=len(self._data)))])
        return self._on_scale(solution, predict(solution, Rows(self._t, len(self._data), edges))[0].values)

    @np.errstate(all="ignore")
    def _on_scale(self, solution: Solution, sizes: Floats) -> Floats:
        sizes = sizes - solution.estimates.subtracted[0, self.series]
        return np.log(sizes) if solution.plan.readings.log_scale else sizes

    @np.errstate(all="ignore")
    def stand_ins(self, solution: Solution, curve: Floats, least_weight: float) -> tuple[Floats, Floats]:
        """Readings, as they would be read, and their weights, for one step of Newton's method."""
        noise = self.noise(solution)
        margin = self._sides * (self._on_scale(solution, self.limits) - curve) / noise  # above 0 if the curve agrees
        mills = np.sqrt(2 / np.pi) / special.erfcx(
            -margin / np.sqrt(2)
        )  # the normal density over its integral up to there
        weights = np.clip(mills * (margin + mills), least_weight, 1.0)
        values = curve - self._sides * noise * mills / weights
        if solution.plan.readings.log_scale:
            values = np.exp(values)
        return values + solution.estimates.subtracted[0, self.series], weights
