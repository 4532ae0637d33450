"""The search for what each plot's readings say of its deviation. The last axis of every array is the plot.

A plot's deviation is `root v`, where v is standard normal. It moves the means that the plot's series are given, and
F(v) is the sum of their costs. The plot's own cost is minus the logarithm of the integral of exp(-F(v)) over v. It is
taken as the least value, over normal distributions of v, of the mean of F plus their divergence from the standard one
(Ormerod and Wand, J. Comput. Graph. Stat. 21, 2012). That mean is by two *nodes* on each axis of the distribution
(Stroud, Approximate Calculation of Multiple Integrals, 1971).

So the cost is exact where F is quadratic, and its error is otherwise of the order of Laplace's. And since it is a least
value, its gradient is just the mean of the series' gradients over the nodes.
"""

from typing import NamedTuple

import numpy as np

from ...kernels import linalg
from ...series.rows import Floats

# In the distribution's own standard deviations. The cost and the gradient are carried over the last step, which leaves
# an error of its square for the centre, and in part of its length for the width.
_NEAR_CENTRE, _NEAR_WIDTH = 1e-2, 1e-3
_FAR = 3.0  # from further off, the true curvature is a worse guide than Fisher's
_FLATTEST = 0.25  # of the curvature that the axes suppose, so that a step at most doubles a width
_LONGEST_STEP = 3.0  # in the population's standard deviations
_SHORTER, _LEAST_SHARE = 0.3, 1e-2  # of a step that failed
_ROUNDING = 1e-6  # in log-likelihood: the series' costs are no smoother than this
MOST_PASSES = 40


def nodes(count: int) -> Floats:
    """(nodes, count), with the first three moments of a standard normal."""
    return np.sqrt(count) * np.vstack([np.eye(count), -np.eye(count)])


def product(a: Floats, b: Floats) -> Floats:
    return np.einsum("ik...,kj...->ij...", a, b)


def times(matrix: Floats, vector: Floats) -> Floats:
    return np.einsum("ik...,k...->i...", matrix, vector)


def transposed(matrix: Floats) -> Floats:
    return matrix.swapaxes(0, 1)


def identity(count: int) -> Floats:
    return np.eye(count)[..., None]


def inverse_root(matrix: Floats) -> Floats:
    """Upper triangular."""
    root = np.zeros(matrix.shape)
    for i, row in enumerate(linalg.inverse_root([list(row) for row in matrix])[0]):
        for j, x in enumerate(row):
            root[i, j] = x
    return root


def _log_determinant(triangle: Floats) -> Floats:
    return np.log(np.einsum("iip->ip", triangle)).sum(axis=0)


def precision(root: Floats, weight: Floats) -> Floats:
    """Of v, if the series have this information about the deviation."""
    return identity(len(root)) + product(transposed(root), product(weight, root))


class Normal(NamedTuple):
    """The distribution of `centre + axes z`, where z is standard normal. The axes are upper triangular."""

    centre: Floats
    axes: Floats

    def at(self, z: Floats) -> Floats:
        return self.centre + times(self.axes, z[:, None])

    def after(self, step: Normal) -> Normal:
        """A step is a distribution of z."""
        return Normal(self.centre + times(self.axes, step.centre), product(self.axes, step.axes))

    @property
    def divergence(self) -> Floats:
        """Kullback and Leibler's, from the standard normal."""
        squares = (self.centre**2).sum(axis=0) + (self.axes**2).sum(axis=(0, 1))
        return 0.5 * (squares - len(self.axes)) - _log_determinant(self.axes)

    def where(self, chosen: np.ndarray, other: Normal) -> Normal:
        return Normal(np.where(chosen, self.centre, other.centre), np.where(chosen, self.axes, other.axes))


class Probe(NamedTuple):
    """F over the nodes. Slopes are along the deviation."""

    cost: Floats
    slopes: Floats
    slope_changes: Floats  # [i, j] is that of slope i along axis j
    weight: Floats  # Fisher's information


class PlotSearch:
    """Newton's method with a line search, for every plot at once. Probe `trial` for the plots that are `going`."""

    def __init__(self, root: Floats, start: Normal, going: np.ndarray) -> None:
        self._root, self.trial, self.going = root, start, going
        self._best, self._least, self._share = start, np.full(len(going), np.inf), np.ones(len(going))
        self._none = Normal(np.zeros(start.centre.shape), identity(len(root)) + np.zeros(len(going)))
        self._step, self._gain, self._arrived = self._none, np.zeros(len(going)), np.zeros(len(going), bool)

    def take(self, probe: Probe) -> np.ndarray:
        """Return for which plots this is the best probe so far."""
        cost = probe.cost + self.trial.divergence
        step, gain = self._newton_step(probe)
        better = self.going & (cost < self._least + _ROUNDING) & np.isfinite(gain)
        self._share = np.where(better, self._relaxed(step), _SHORTER * self._share)
        self._best, self._step = self.trial.where(better, self._best), step.where(better, self._step)
        self._least, self._gain = np.where(better, cost, self._least), np.where(better, gain, self._gain)

        shift, stretch = self._step.centre, self._step.axes - self._none.axes
        self._arrived |= (
            better & (abs(shift).max(axis=0) < _NEAR_CENTRE) & (abs(stretch).max(axis=(0, 1)) < _NEAR_WIDTH)
        )
        self.going = self.going & ~self._arrived & (self._share > _LEAST_SHARE) & np.isfinite(self._least)
        share = self._share * np.minimum(_LONGEST_STEP / abs(times(self._best.axes, shift)).max(axis=0), 1.0)
        self.trial = self._best.after(Normal(share * shift, self._none.axes + share * stretch))
        return better

    def _relaxed(self, step: Normal) -> Floats:
        """The share of `step` to take. Where a plot's likelihood is bent, the centre and the axes each overshoot the
        other, and Aitken's rule damps that (Irons and Tuck, Int. J. Numer. Methods Eng. 1, 1969)."""
        last, new = (np.vstack([each.centre, *(each.axes - self._none.axes)]) for each in (self._step, step))
        share = self._share * (last * (last - new)).sum(axis=0) / ((last - new) ** 2).sum(axis=0)
        return np.where(share > 0, np.clip(share, _SHORTER, 1.0), 1.0)

    def _newton_step(self, probe: Probe) -> tuple[Normal, Floats]:
        """And the gain that it promises."""
        centre, axes = self.trial
        along = transposed(product(self._root, axes))
        gradient, own = times(transposed(axes), centre) + times(along, probe.slopes), product(transposed(axes), axes)
        # The axes move only in their upper triangle, so it is there that the curvature must come to the identity.
        true = own + product(along, probe.slope_changes)
        true = np.where(np.triu(np.ones((len(axes),) * 2, bool))[..., None], true, transposed(true))
        fisher = own + product(along, product(probe.weight, transposed(along)))
        is_far = (times(transposed(inverse_root(fisher)), gradient) ** 2).sum(axis=0) > _FAR**2
        curvature = np.where(is_far, fisher, _curved(true))

        turn = inverse_root(curvature)
        whitened = times(transposed(turn), gradient)
        of_width = 0.5 * (np.einsum("iip->p", curvature) - len(axes)) + _log_determinant(turn)
        return Normal(-times(turn, whitened), turn), 0.5 * (whitened**2).sum(axis=0) + of_width

    @property
    def last_step(self) -> Normal:
        """From the best probe to the answer. It is too short to need a probe of its own."""
        return self._step.where(self._arrived, self._none)

    @property
    def found(self) -> Normal:
        return self._best.after(self.last_step)

    @property
    def cost(self) -> Floats:
        return self._least - np.where(self._arrived, self._gain, 0.0)


def _curved(curvature: Floats) -> Floats:
    """With no eigenvalue under `_FLATTEST`."""
    is_flat = abs(curvature - identity(len(curvature))).sum(axis=1).max(axis=0) > 1 - _FLATTEST  # Gershgorin's bound
    is_flat &= np.isfinite(curvature).all(axis=(0, 1))
    if is_flat.any():
        values, vectors = np.linalg.eigh(curvature[..., is_flat].T)
        curvature[..., is_flat] = np.einsum("pik,pk,pjk->ijp", vectors, np.maximum(values, _FLATTEST), vectors)
    return curvature
