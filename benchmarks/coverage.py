"""`python -m benchmarks.coverage`: how often 95% intervals hold the truth, on simulated series."""

import argparse

import numpy as np

import fastgrowth as fg

from .workloads import markdown, true_parameters

SHOWN = ("r", "K", "x0", "shape", "max_rate", "lag", "t50", "auc")
SHAPES = {"richards": "s", "cui_lawson": "c", "baranyi": "lag"}
# The noise's correlation from one reading to the next, and whether it grows with the curve.
NOISES = {
    "even": (0.0, False),
    "growing": (0.0, True),
    "serial 0.3": (0.3, False),
    "serial 0.6": (0.6, False),
    "serial 0.9": (0.9, False),
    "both": (0.6, True),
}
# Counts about a curve whose plateau is near this, and their variance over their mean.
COUNTS = {"counts to 100": (100, 1), "the same, dispersion 3": (100, 3), "counts to 10": (10, 1)}
MODELS = ("logistic", "richards", "baranyi", "cui_lawson")
# The model, the points in a series, the noise, the kind of resampling, and the method.
DEFAULTS = [
    *((model, 26, "even") for model in MODELS),
    *((model, points, "even") for model, points in (("logistic", 12), ("richards", 12), ("richards", 97))),
    *(("logistic", points, "growing") for points in (12, 26, 97)),
    *(("logistic", 97, noise) for noise in ("serial 0.3", "serial 0.6", "serial 0.9", "both", "plate")),
    *(("logistic", 26, noise) for noise in ("serial 0.6", "both")),
    *((model, 97, "both") for model in ("richards", "baranyi")),
    *(("logistic", 26, noise) for noise in COUNTS),
    ("baranyi", 26, "counts to 100"),
]
STUDIES = [
    *((*study, "auto", "studentized") for study in DEFAULTS),
    *(("logistic", 12, "even", "residual", method) for method in ("studentized", "percentile", "bca")),
    ("richards", 26, "even", "residual", "studentized"),
    *(("logistic", 26, "growing", kind, "studentized") for kind in ("residual", "wild", "case")),
    *(("logistic", 97, "both", kind, "studentized") for kind in ("residual", "wild", "block", "scaled_block")),
]
TIME_TO_STUDIES = (
    ("logistic", 8),
    ("logistic", 26),
    ("baranyi", 26),
    ("cui_lawson", 26),
    ("spline", 26),
    ("spline", 97),
)
TIME_TO_SHARES = (0.1, 0.5, 0.9)
# For `Intervals.of`: the formula, and then the model, the points and the noise.
FORMULA_STUDIES = (
    ("log(K / x0) / r", "logistic", 8, "even"),
    ("log(K / x0) / r", "logistic", 26, "growing"),
    ("r * s", "richards", 26, "even"),
    ("t90 - t10", "baranyi", 26, "even"),
    ("max_rate / max_size", "spline", 97, "even"),
)
PROFILE_STUDIES = [
    *(("logistic", 8, noise) for noise in ("even", "known")),
    *((model, 26, "even") for model in MODELS[1:]),
    *(("logistic", 26, noise) for noise in ("growing", "serial 0.6")),
]


def noise_of(kind, curves, rng):
    """Even noise is 3% of K, and growing noise 0.5% of K plus 5% of the size. A plate's is a drift of 2% of the size,
    correlated 0.8, beside independent noise of 0.3% of K with the heavy tails of Student's t on 4 degrees."""
    top = curves[:, -1:]
    if kind == "plate":
        return 0.02 * curves * correlated(0.8, curves.shape, rng) + 0.003 * top * rng.standard_t(4, curves.shape)
    correlation, grows = NOISES[kind]
    return correlated(correlation, curves.shape, rng) * (0.005 * top + 0.05 * curves if grows else 0.03 * top)


def readings_of(kind, curves, rng):
    if kind not in COUNTS:
        return curves + noise_of(kind, curves, rng)
    excess = COUNTS[kind][1] - 1
    return rng.poisson(rng.gamma(curves / excess, excess) if excess else curves)


def correlated(correlation, shape, rng):
    noise = rng.standard_normal(shape)
    for j in range(1, shape[1]):
        noise[:, j] = correlation * noise[:, j - 1] + np.sqrt(1 - correlation**2) * noise[:, j]
    return noise


def name_in(model, shown, truth):
    """The model's own name for a column of the table, or None if it has no such thing."""
    if shown == "shape":
        return SHAPES.get(model)
    return f"curve_{shown}" if f"curve_{shown}" in truth else shown


def coverage(model, points, noise, kind, method, series, resamples):
    rng, t = np.random.default_rng(0), np.linspace(0, 24, points)
    truth = true_parameters(model, series, rng)
    if noise in COUNTS:
        truth |= {name: COUNTS[noise][0] * truth[name] for name in ("K", "x0")}
    curves = fg.simulate(model, t, truth)
    figures = fg.fit(t, curves, model, start=truth).derived
    fits = fg.fit(t, readings_of(noise, curves, rng), model, noise="poisson" if noise in COUNTS else "even")
    intervals = fg.bootstrap(fits, resamples, kind, method=method)
    truth |= figures
    held = []
    for shown in SHOWN:
        name = name_in(model, shown, truth)
        held.append(name and (intervals.lower[name] <= truth[name]) & (truth[name] <= intervals.upper[name]))
    some = fg.bootstrap(fits[: series // 2], resamples, kind, method=method)
    fresh = readings_of(noise, curves, rng)[: series // 2, :: points // 4]
    for wanted, prediction in ((curves[: series // 2, :: points // 4], False), (fresh, True)):
        low, high = some.band(t[:: points // 4], prediction=prediction)
        held.append((low <= wanted) & (wanted <= high))
    return [f"{100 * np.mean(each):.0f}" if each is not None else "" for each in held]


def time_to_coverage(model, points, share, series, resamples):
    """Of the time to a share of each series' K, among those that have one. The spline is given logistic curves."""
    rng, t, law = np.random.default_rng(0), np.linspace(0, 24, points), "logistic" if model == "spline" else model
    truth = true_parameters(law, series, rng)
    curves, sizes = fg.simulate(law, t, truth), share * truth["K"]
    wanted = fg.fit(t, curves, law, start=truth, time_to=sizes).derived["time_to"]
    fits = fg.fit(t, curves + noise_of("even", curves, rng), model, time_to=sizes)
    intervals, given = fg.bootstrap(fits, resamples), ~np.isnan(fits.derived["time_to"])
    held = (intervals.lower["time_to"] <= wanted) & (wanted <= intervals.upper["time_to"])
    return f"{100 * held[given].mean():.0f}"


def formula_coverage(formula, model, points, noise, series, resamples):
    """The spline is given logistic curves."""
    rng, t, law = np.random.default_rng(0), np.linspace(0, 24, points), "logistic" if model == "spline" else model
    truth = true_parameters(law, series, rng)
    curves = fg.simulate(law, t, truth)
    wanted = fg.bootstrap(fg.fit(t, curves, law, start=truth), 39).of(formula).estimate
    own = fg.bootstrap(fg.fit(t, curves + noise_of(noise, curves, rng), model), resamples).of(formula)
    held, is_open = (own.lower <= wanted) & (wanted <= own.upper), np.isinf([own.lower, own.upper]).any(axis=0)
    return f"{100 * held.mean():.0f}", f"{100 * is_open.mean():.0f}"


def profile_coverage(model, points, noise, series):
    """Of each parameter. Known noise is even, and given with `absolute_sigma`."""
    rng, t = np.random.default_rng(0), np.linspace(0, 24, points)
    truth = true_parameters(model, series, rng)
    curves = fg.simulate(model, t, truth)
    known = {"sigma": np.broadcast_to(0.03 * curves[:, -1:], curves.shape), "absolute_sigma": True}
    y = curves + noise_of(noise.replace("known", "even"), curves, rng)
    limits = fg.profile(fg.fit(t, y, model, **(known if noise == "known" else {})))
    held = {name: (limits.lower[name] <= x) & (x <= limits.upper[name]) for name, x in truth.items()}
    return [f"{100 * held[name].mean():.0f}" if name else "" for name in ("r", "K", "x0", SHAPES.get(model))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--resamples", type=int, default=199)
    sizes = parser.parse_args()
    rows = ([*study, *coverage(*study, sizes.series, sizes.resamples)] for study in STUDIES)
    print(markdown(["model", "points", "noise", "kind", "method", *SHOWN, "curve", "reading"], rows))
    rows = (
        [*study, *(time_to_coverage(*study, share, sizes.series, sizes.resamples) for share in TIME_TO_SHARES)]
        for study in TIME_TO_STUDIES
    )
    print(markdown(["model", "points", *(f"time_to {share:.0%} of K" for share in TIME_TO_SHARES)], rows))
    rows = ([*study, *formula_coverage(*study, sizes.series, sizes.resamples)] for study in FORMULA_STUDIES)
    print(markdown(["formula", "model", "points", "noise", "held", "open-ended"], rows))
    rows = ([*study, *profile_coverage(*study, sizes.series)] for study in PROFILE_STUDIES)
    print(markdown(["profile of", "points", "noise", *SHOWN[:4]], rows))


if __name__ == "__main__":
    main()
