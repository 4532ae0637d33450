"""The search for the likelihood's maximum: Fisher's scoring from afar, BFGS near it, and Newton's method to confirm."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...kernels.rows import LAST_CONVERGED, Stop
from ...series.rows import Floats
from .likelihood import Evaluation, Likelihood

# Gains are in log-likelihood. One of 1/2 is a move of one standard error.
TOLERANCE = 2e-5
# A series whose mode is about to split puts a kink in the cost. A search that stalls within this has arrived.
_GAIN_AT_KINK = 0.05
_FAR = 0.02  # for each series: after a step that gains more, what BFGS learnt is out of date
_LEAST_SHARE = 1e-3  # of the full step. If so short a one fails too, the search has stalled.
_SHORTER, _LONGER = 0.25, 2.0  # the trust radius, after a step that failed and one that succeeded
_POWELL_DAMPING = 0.2  # BFGS may lower the curvature along a step to this share, and no further

_LEAST_EIGENVALUE = 1e-12  # of a curvature with a unit diagonal: under this there is only rounding
_SADDLE = -0.01  # such an eigenvalue is more than the differences' error
_MOST_ROUNDS = 5  # of Newton's method


class Bounds(NamedTuple):
    """Of the estimates."""

    low: Floats
    high: Floats

    def active(self, at: Evaluation) -> np.ndarray:
        """Which estimates the gradient presses against a bound."""
        return ((at.estimates <= self.low) & (at.gradient > 0)) | ((at.estimates >= self.high) & (at.gradient < 0))


@dataclass
class Optimum:
    at: Evaluation
    stop: np.ndarray  # a Stop for each group

    @property
    def converged(self) -> np.ndarray:
        return self.stop <= LAST_CONVERGED


def maximise(
    likelihood: Likelihood,
    at: Evaluation,
    bounds: Bounds,
    curvature: Floats | None = None,
    tolerance: float = TOLERANCE,
) -> Optimum:
    """Every group from `at` to its nearest maximum. A `curvature` that is known to be better replaces Fisher's."""
    curvature = at.information if curvature is None else curvature
    stop, radius = np.where(np.isfinite(at.cost), Stop.RUNNING, Stop.NOT_FINITE), np.ones(len(at.cost))
    failed_share = np.ones(len(at.cost))
    for _ in range(likelihood.members.plan.max_steps):
        step, gain = _newton_step(curvature, at, bounds)
        reasons = [stop != Stop.RUNNING, gain < tolerance, failed_share < _LEAST_SHARE]
        stop = np.select(
            reasons, [stop, Stop.SMALL_STEP, np.where(gain < _GAIN_AT_KINK, Stop.NO_GAIN, Stop.STALLED)], 0
        )
        going = stop == Stop.RUNNING
        if not going.any():
            break
        length = likelihood.length(step)
        share = np.minimum(radius / length, 1.0)
        trial = likelihood.at(np.clip(at.estimates + share[:, None] * step, *bounds), at.warm_start, going)
        accepted = going & (trial.cost < at.cost)

        is_far = at.cost - trial.cost > 1 + _FAR * likelihood.members.sizes
        learnt = _by_group(is_far, trial.information, _bfgs(curvature, at, trial))
        curvature = _by_group(accepted, learnt, curvature)
        radius = np.where(accepted, np.maximum(radius, _LONGER * share * length), _SHORTER * share * length)
        failed_share = np.where(accepted, 1.0, share)
        at = _adopted(likelihood, accepted, trial, at)
    return Optimum(at, np.where(stop == Stop.RUNNING, Stop.OUT_OF_STEPS, stop))


def _by_group(chosen: np.ndarray, if_chosen: Floats, otherwise: Floats) -> Floats:
    return np.where(chosen.reshape(-1, *[1] * (if_chosen.ndim - 1)), if_chosen, otherwise)


def _adopted(likelihood: Likelihood, accepted: np.ndarray, trial: Evaluation, at: Evaluation) -> Evaluation:
    if accepted.all() or not accepted.any():
        return trial if accepted.all() else at
    parts = [_by_group(accepted, new, old) for new, old in zip(trial[:-1], at[:-1], strict=True)]
    return Evaluation(*parts, np.where(accepted[likelihood.members.group], trial.warm_start, at.warm_start))  # type: ignore[call-arg]


def _newton_step(curvature: Floats, at: Evaluation, bounds: Bounds) -> tuple[Floats, Floats]:
    """The step, and the gain that it promises."""
    gradient = np.nan_to_num(at.gradient)
    root = _inverse_root(curvature, bounds.active(at))
    step = -np.einsum("gik,gk->gi", root, np.einsum("gjk,gj->gk", root, gradient))
    return step, -0.5 * (step * gradient).sum(axis=1)


def _bfgs(curvature: Floats, at: Evaluation, trial: Evaluation) -> Floats:
    """With Powell's damping, which keeps the curvature positive (Nocedal and Wright, Numerical Optimization, 2006,
    section 18.3)."""
    step, change = trial.estimates - at.estimates, trial.gradient - at.gradient
    expected = np.einsum("gij,gj->gi", curvature, step)
    assumed, found = (step * expected).sum(axis=1), (step * change).sum(axis=1)
    trust = np.where(found >= _POWELL_DAMPING * assumed, 1.0, (1 - _POWELL_DAMPING) * assumed / (assumed - found))
    change = expected + trust[:, None] * (change - expected)

    def projection(vector: Floats) -> Floats:
        return vector[:, :, None] * vector[:, None] / (step * vector).sum(axis=1)[:, None, None]

    return curvature - projection(expected) + projection(change)


def _spectrum(curvature: Floats, active: np.ndarray) -> tuple[Floats, Floats, Floats]:
    """The eigenvalues and vectors of curvatures scaled to a unit diagonal, and the scale. The `active` drop out."""
    diagonal = abs(np.einsum("gii->gi", curvature))
    scale = np.where(active | ~(diagonal > 0), 0.0, diagonal**-0.5)
    scaled = (
        np.nan_to_num(curvature * scale[:, :, None] * scale[:, None]) + np.eye(scale.shape[1]) * (scale == 0)[:, None]
    )
    return *np.linalg.eigh(scaled), scale


def _inverse_root(curvature: Floats, active: np.ndarray) -> Floats:
    values, vectors, scale = _spectrum(curvature, active)
    return scale[:, :, None] * vectors / np.sqrt(np.maximum(abs(values), _LEAST_EIGENVALUE))[:, None]


def inverse(curvature: Floats, active: np.ndarray) -> Floats:
    """Positive whatever the curvature, and zero for the estimates whose bound is `active`."""
    root = _inverse_root(curvature, active)
    return np.einsum("gik,gjk->gij", root, root)


def confirm(likelihood: Likelihood, optimum: Optimum, bounds: Bounds) -> tuple[Optimum, Floats]:
    """A lone group's optimum, and its Hessian. BFGS can stop short in a flat valley, and a spread of zero is always a
    level place, so the search goes on for as long as the true Hessian shows a way up."""
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        at = optimum.at
        hessian = likelihood.hessian(at)[None]
        if optimum.stop[0] in (Stop.OUT_OF_STEPS, Stop.NOT_FINITE) or not rounds_left:
            break
        values, vectors, scale = _spectrum(hessian, bounds.active(at))
        if values[0, 0] < _SADDLE:
            away = scale * vectors[:, :, 0] / np.sqrt(-values[0, 0])
            away /= np.maximum(likelihood.length(away), 1.0)
            other = maximise(likelihood, likelihood.at(np.clip(at.estimates + away, *bounds), at.warm_start), bounds)
        elif _newton_step(hessian, at, bounds)[1][0] > 10 * TOLERANCE:
            other = maximise(likelihood, at, bounds, hessian)
        else:
            optimum.stop[0] = Stop.SMALL_STEP
            break
        if not other.at.cost[0] < at.cost[0] - TOLERANCE:
            optimum.stop[0] = min(optimum.stop[0], other.stop[0]) if other.at.cost[0] <= at.cost[0] else optimum.stop[0]
            break
        optimum = other
    return optimum, hessian[0]
