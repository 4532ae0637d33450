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


def exponential(t, r, x0):
    return x0 * np.exp(r * t)


def gompertz(t, k, K, x0):
    return K * (x0 / K) ** np.exp(-k * t)


def zwietering(t, r, K, x0, lag):
    rise = np.log(K / x0)
    return x0 * np.exp(rise * np.exp(-np.exp(1 + r * np.e * (lag - t) / rise)))


def weibull(t, K, k, c):
    return -K * np.expm1(-((k * t) ** c))


def korf(t, K, b, c):
    return K * np.exp(-b * t**-c)


def von_bertalanffy(t, Linf, k, origin):
    return -Linf * np.expm1(-k * (t - origin))


def _richards_near_gompertz(t, r, K, x0, s):
    """`richards` loses a digit for each power of ten by which s nears 0."""
    return K * np.exp(-np.log1p(np.expm1(s * np.log(K / x0)) * np.exp(-r * s * t)) / s)


def _integrated(specific_rate, x0, t):
    """In logarithms, so that small sizes have as many digits as large ones."""
    logs = odeint(lambda u, age: specific_rate(np.exp(u[0]), age), np.log(x0), t, rtol=1e-12, atol=1e-12, mxstep=2000)
    return np.exp(logs[:, 0])


def _resource_limited(t, r, K, x0, c, d=0.0, g=0.0):
    return _integrated(lambda x, age: r * (1 - x / K) / (1 - c * x / K) - d * age**g, x0, t)


# The laws to about ten digits, for checking answers. Those of PLAIN are as a user would write them, for timing.
PRECISE = {
    law.__name__: law
    for law in (exponential, logistic, gompertz, baranyi, zwietering, chapman_richards, weibull, korf, von_bertalanffy)
} | {
    "richards": _richards_near_gompertz,
    "cui_lawson": lambda t, r, K, x0, c: _resource_limited(t, r, K, x0, c),
    "smith": lambda t, r, K, x0, b: _resource_limited(t, r, K, x0, -b),
    "power_logistic": lambda t, r, K, x0, alpha: _integrated(lambda x, _: r * max(1 - x / K, 0) ** alpha, x0, t),
    "cui_lawson_mortality": _resource_limited,
}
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
