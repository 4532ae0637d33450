"""The models and the paper's search, in plain NumPy and SciPy."""

import itertools

import numpy as np
from scipy.integrate import odeint


def logistic(t, r, K, x0):
    return K / (1 + (K / x0 - 1) * np.exp(-r * t))


def logistic_jacobian(t, r, K, x0):
    decay = np.exp(-r * t)
    share = 1 / (1 + (K / x0 - 1) * decay)
    return np.column_stack([(K / x0 - 1) * K * t * decay, 1 - decay, (K / x0) ** 2 * decay]) * share[:, None] ** 2


def richards(t, r, K, x0, s):
    return K * (1 + ((K / x0) ** s - 1) * np.exp(-r * s * t)) ** (-1 / s)


def richards_jacobian(t, r, K, x0, s):
    lead, decay = (K / x0) ** s, np.exp(-r * s * t)
    base = 1 + (lead - 1) * decay
    size = K * base ** (-1 / s)
    pull = size * decay / base
    shape = (size * np.log(base) / s - pull * (lead * np.log(K / x0) - (lead - 1) * r * t)) / s
    return np.column_stack([pull * (lead - 1) * t, (size - pull * lead) / K, pull * lead / x0, shape])


def baranyi(t, r, K, x0, lag):
    clock = np.exp(r * (t - lag)) - np.exp(-r * lag) + 1
    return K / (1 + (K / x0 - 1) / clock)


def chapman_richards(t, K, k, p):
    return K * (1 - np.exp(-k * t)) ** p


def competition(t, r1, K1, a1, x01, r2, K2, a2, x02):
    def slopes(x, _):
        return r1 * x[0] * (1 - (x[0] + a1 * x[1]) / K1), r2 * x[1] * (1 - (x[1] + a2 * x[0]) / K2)

    return odeint(slopes, (x01, x02), t, rtol=1e-8, atol=1e-11).ravel()


def cui_lawson(t, r, K, x0, c):
    return odeint(lambda x, _: r * x * (1 - x / K) / (1 - c * x / K), x0, t, rtol=1e-8, atol=1e-11)[:, 0]


def cui_lawson_mortality(t, r, K, x0, c, d, g):
    def slope(x, age):
        return x * (r * (1 - x / K) / (1 - c * x / K) - d * age**g)

    return odeint(slope, x0, t, rtol=1e-8, atol=1e-11)[:, 0]


JACOBIANS = {"logistic": logistic_jacobian, "richards": richards_jacobian}
PLAIN = {law.__name__: law for law in (logistic, richards, baranyi, chapman_richards, cui_lawson)}


def grid_search(model, t, y, start, max_steps=50_000):
    """The 3ⁿ search with all of a step's candidates in one NumPy call. Returns the parameters and the steps taken."""
    signs = np.array(list(itertools.product([0, -1, 1], repeat=len(start))))
    point, steps = np.array(start, dtype=float), 0
    for p in 0.1 ** np.arange(1, 7):
        while steps < max_steps:
            candidates = point * (1 + p * signs)
            best = np.nanargmin(((model(t, *candidates.T[..., None]) - y) ** 2).sum(axis=1))
            if best == 0:
                break
            point, steps = candidates[best], steps + 1
    return point, steps
