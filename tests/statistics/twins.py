"""Textbook statistics in dense NumPy and SciPy, which share no code with fastgrowth."""

import numpy as np
from scipy import stats
from scipy.optimize import least_squares
from support import EXACT, T, logistic

TRUTH = EXACT["logistic"][1]
TIMES = np.array([1.5, 6.2, 9.0, 20.0])  # at which bands are compared: early, twice on the rise, and on the plateau
SIGMA = np.geomspace(0.5, 6, len(T))  # its median is far from 1, and from its mean
SIDES = np.array([[-1.0], [1.0]])


def values(by_name):
    return np.array(list(by_name.values()))


def jacobian(function, x, step=1e-6):
    """By central differences, with the parameters on the last axis."""
    steps = step * np.maximum(abs(x), 1e-3)
    columns = [(function(x + move) - function(x - move)) / (2 * move.sum()) for move in np.diag(steps)]
    return np.stack(columns, axis=-1)


def hessian(function, x, steps):
    moves, found = np.diag(steps), np.empty((len(x), len(x)))
    for i, j in zip(*np.tril_indices(len(x)), strict=True):
        corners = sum(a * b * function(x + a * moves[i] + b * moves[j]) for a in (-1, 1) for b in (-1, 1))
        found[i, j] = found[j, i] = corners / (4 * steps[i] * steps[j])
    return found


def delta_errors(function, x, covariance):
    slopes = jacobian(function, x)
    return np.sqrt(np.einsum("...i,ij,...j", slopes, covariance, slopes))


def student(level, freedom):
    return stats.t.ppf((1 + level) / 2, freedom)


def aicc(rss, points, parameters):
    """The noise counts as a parameter."""
    k = parameters + 1
    return points * np.log(rss / points) + 2 * k * points / (points - k - 1)


def logistic_figures(x, floor):
    """In closed form, for readings at T. The specific rate is greatest at the least size above the floor."""
    r, K, x0 = x
    middle, size = np.log(K / x0 - 1) / r, max(x0, floor)
    rate = r * (1 - size / K)
    return {
        "max_rate": r * K / 4,
        "t_max_rate": middle,
        "size_at_max_rate": K / 2,
        "max_specific_rate": rate,
        "doubling_time": np.log(2) / rate,
        "lag": middle - (K / 2 - x0) / (r * K / 4),
        "t10": middle - np.log(9) / r,
        "t50": middle,
        "t90": middle + np.log(9) / r,
        "auc": K / r * np.log1p(x0 / K * np.expm1(r * T[-1])),
        "max_size": logistic(T[-1], *x),
    }


class LeastSquares:
    """The minimum of a sum of squared `misses(x)`, and the usual covariance there."""

    def __init__(self, misses, start):
        found = least_squares(misses, start, x_scale=np.abs(start), xtol=1e-14, ftol=1e-14, gtol=1e-14)
        self.x, self.residuals, self.slopes = found.x, found.fun, jacobian(misses, found.x)
        self.rss, self.freedom = found.fun @ found.fun, len(found.fun) - len(start)
        self.noise = np.sqrt(self.rss / self.freedom)
        self.covariance = self.noise**2 * np.linalg.inv(self.slopes.T @ self.slopes)
        self.stderr = np.sqrt(np.diag(self.covariance))

    def errors_of(self, function):
        return delta_errors(function, self.x, self.covariance)

    def band(self, curve, level, noise=0.0):
        """Student's, around `curve(x)`. With the noise of a new reading, it is the prediction band."""
        return curve(self.x) + SIDES * student(level, self.freedom) * np.hypot(self.errors_of(curve), noise)


def logistic_twin(y, t=T, sigma=1.0, scale=np.asarray):
    seen = ~np.isnan(y)
    return LeastSquares(lambda x: ((scale(y) - scale(logistic(t, *x))) / sigma)[seen], values(TRUTH))


def assert_same_band(found, expected, rtol=1e-4):
    """The tolerance is a share of the band's width. As a share of the curve, it would let any narrow band pass."""
    expected = np.asarray(expected)
    np.testing.assert_allclose((np.asarray(found) - expected) / (expected[1] - expected[0]), 0, atol=rtol)


def assert_rate(happened, expected):
    """To within four binomial standard errors. The independent trials are on the first axis."""
    allowed = 4 * np.sqrt(expected * (1 - expected) / len(happened))
    np.testing.assert_allclose(np.mean(happened, axis=0), expected, atol=allowed, rtol=0)
