"""`python -m benchmarks.speed`: one core against a curve_fit loop, NumPy's grid search, and users' models."""

import time

import numpy as np
from scipy.optimize import curve_fit

import fastgrowth as fg

from .plain import PLAIN, grid_search, logistic, logistic_jacobian, richards
from .workloads import best_times, simulated


def against_curve_fit(model, count, looped):
    t, y, truth = simulated(model, count, 26)
    jacobian = logistic_jacobian if model == "logistic" else None
    began = time.perf_counter()
    fg.fit(t, y[0], model)
    first = time.perf_counter() - began
    slow, fast = best_times(
        lambda: [curve_fit(PLAIN[model], t, y[i], [x[i] for x in truth.values()], jac=jacobian) for i in range(looped)],
        lambda: fg.fit(t, y, model, n_jobs=1),
    )
    print(f"{model}: {count / fast:,.0f} fits/s, curve_fit {looped / slow:,.0f}; first call {first:.2f} s")


def grid():
    data = fg.example("platycladus")
    t, y = data.t[0] / 10, data.y[0]
    start = {"r": 1, "K": y[-1], "x0": y[0], "s": 1}
    slow, fast = best_times(
        lambda: grid_search(richards, t, y, list(start.values()), 3000),
        lambda: fg.fit(t, y, "richards", method="grid", t0=0, starts=1, start=start, max_steps=3000),
    )
    print(f"3,000 steps of the grid search: {slow / fast:.1f} times NumPy")


def users_models():
    resource = fg.ode(lambda t, x, r, K, c: r * x * (K - x) / (K - c * x), domains={"c": (0, 0.999)})
    verhulst = fg.ode(lambda t, x, r, K: r * x * (1 - x / K))
    for model, own in (("logistic", fg.curve(logistic)), ("cui_lawson_B", verhulst), ("cui_lawson", resource)):
        t, y, _ = simulated(model, 5000, 26)
        mine, theirs = best_times(*(lambda m=m, t=t, y=y: fg.fit(t, y, m, n_jobs=1) for m in (own, model)))
        print(f"a user's {model}: {mine / theirs:.2f} times the built-in's time")


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        for work in (("logistic", 100_000, 300), ("richards", 50_000, 100), ("cui_lawson", 10_000, 10)):
            against_curve_fit(*work)
        grid()
        users_models()
