"""`python -m benchmarks.coverage`: how often 95% bootstrap intervals hold the truth, on simulated series."""

import argparse

import numpy as np

import fastgrowth as fg

from .workloads import markdown, true_parameters

SHOWN = ("r", "K", "x0", "shape", "max_rate", "lag", "t50", "auc")
SHAPES = {"richards": "s", "cui_lawson": "c", "baranyi": "lag"}
# The model, the points in a series, the noise, the kind of resampling, and the method.
STUDIES = [
    *(("logistic", 12, "even", "residual", method) for method in ("studentized", "percentile", "bca")),
    *((model, 26, "even", "residual", "studentized") for model in ("logistic", "richards", "baranyi", "cui_lawson")),
    *(("logistic", 26, "growing", kind, "studentized") for kind in ("residual", "wild", "case")),
    ("logistic", 12, "growing", "wild", "studentized"),
    ("richards", 49, "growing", "wild", "studentized"),
    ("richards", 49, "growing", "case", "studentized"),
    *(("logistic", 97, "serial", kind, "studentized") for kind in ("residual", "block")),
    ("logistic", 26, "serial", "block", "studentized"),
    ("richards", 97, "serial", "block", "studentized"),
]


def noise_of(kind, curves, rng):
    """Even: 3% of K. Growing: 0.5% of K plus 5% of the size. Serial: 3% of K, correlated 0.6 with the one before."""
    noise, top = rng.standard_normal(curves.shape), curves[:, -1:]
    if kind == "serial":
        for j in range(1, noise.shape[1]):
            noise[:, j] = 0.6 * noise[:, j - 1] + 0.8 * noise[:, j]
    return noise * (0.005 * top + 0.05 * curves if kind == "growing" else 0.03 * top)


def coverage(model, points, noise, kind, method, series, resamples):
    rng, t = np.random.default_rng(0), np.linspace(0, 24, points)
    truth = true_parameters(model, series, rng)
    curves = fg.simulate(model, t, truth)
    figures = fg.fit(t, curves, model, start=truth).derived
    fits = fg.fit(t, curves + noise_of(noise, curves, rng), model)
    intervals = fg.bootstrap(fits, resamples, kind, method=method)
    truth |= figures
    names = [
        SHAPES.get(model) if name == "shape" else f"curve_{name}" if f"curve_{name}" in truth else name
        for name in SHOWN
    ]
    held = [name and (intervals.lower[name] <= truth[name]) & (truth[name] <= intervals.upper[name]) for name in names]
    some = fg.bootstrap(fits[: series // 2], resamples, kind, method=method)
    fresh = (curves + noise_of(noise, curves, rng))[: series // 2, :: points // 4]
    for wanted, prediction in ((curves[: series // 2, :: points // 4], False), (fresh, True)):
        low, high = some.band(t[:: points // 4], prediction=prediction)
        held.append((low <= wanted) & (wanted <= high))
    return [f"{100 * np.mean(each):.0f}" if each is not None else "" for each in held]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--resamples", type=int, default=199)
    sizes = parser.parse_args()
    rows = ([*study, *coverage(*study, sizes.series, sizes.resamples)] for study in STUDIES)
    print(markdown(["model", "points", "noise", "kind", "method", *SHOWN, "curve", "reading"], rows))


if __name__ == "__main__":
    main()
