"""A good scalar Levenberg-Marquardt in Numba, for the logistic (3 parameters) and Richards (4), as a peer.

It has hand-written derivatives, allocates nothing for each series, and skips all diagnosis.
"""

import math

import numba
import numpy as np

jit = numba.njit(error_model="numpy", fastmath={"contract", "reassoc", "arcp"})


@jit
def _measure(t, y, x, normal, gradient, slopes):
    r, K, x0, count = x[0], x[1], x[2], len(x)
    s = x[3] if count == 4 else 1.0
    depth, cost = math.log(K / x0), 0.0
    lead = math.exp(s * depth)
    normal[:], gradient[:] = 0.0, 0.0
    for i in range(len(t)):
        decay = math.exp(-r * s * t[i])
        base = 1 + (lead - 1) * decay
        log_base = math.log(base) if count == 4 else 0.0
        size = K * math.exp(-log_base / s) if count == 4 else K / base
        pull = size * decay / base
        slopes[0], slopes[1], slopes[2] = pull * (lead - 1) * t[i], (size - pull * lead) / K, pull * lead / x0
        if count == 4:
            slopes[3] = (size * log_base / s - pull * (lead * depth - (lead - 1) * r * t[i])) / s
        cost += (size - y[i]) ** 2
        for j in range(count):
            gradient[j] += slopes[j] * (size - y[i])
            for k in range(j + 1):
                normal[j, k] += slopes[j] * slopes[k]
    return cost


@jit
def _damped_step(normal, gradient, damping, lower, step):
    count = len(step)
    for j in range(count):
        for k in range(j + 1):
            rest = normal[j, k] * (1 + damping * (j == k))
            for m in range(k):
                rest -= lower[j, m] * lower[k, m]
            lower[j, k] = math.sqrt(rest) if j == k else rest / lower[k, k]
        step[j] = -gradient[j]
        for k in range(j):
            step[j] -= lower[j, k] * step[k]
        step[j] /= lower[j, j]
    for j in range(count - 1, -1, -1):
        for k in range(j + 1, count):
            step[j] -= lower[k, j] * step[k]
        step[j] /= lower[j, j]


@jit
def fit_all(t, y, edges, starts):
    found, count = starts.copy(), starts.shape[1]
    normal, other_normal, lower = np.empty((count, count)), np.empty((count, count)), np.empty((count, count))
    gradient, other_gradient, slopes, step, trial = (
        np.empty(count),
        np.empty(count),
        np.empty(count),
        np.empty(count),
        np.empty(count),
    )
    for i in range(len(found)):
        times, readings, x, damping = t[edges[i] : edges[i + 1]], y[edges[i] : edges[i + 1]], found[i], 1e-4
        cost = _measure(times, readings, x, normal, gradient, slopes)
        for _ in range(200):
            _damped_step(normal, gradient, damping, lower, step)
            promised = 0.0
            for j in range(count):
                trial[j], promised = x[j] + step[j], promised - step[j] * gradient[j]
            if promised < 1e-9 * cost:
                break
            other_cost = _measure(times, readings, trial, other_normal, other_gradient, slopes)
            if other_cost < cost:
                x[:], cost, damping = trial, other_cost, damping / 10
                normal, other_normal, gradient, other_gradient = other_normal, normal, other_gradient, gradient
            else:
                damping = max(10 * damping, 1e-3)
    return found
