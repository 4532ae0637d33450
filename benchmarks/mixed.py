"""`python -m benchmarks.mixed`: how often a mixed model's 95% intervals hold the truth, on simulated stands."""

import argparse
from typing import NamedTuple

import numpy as np
import polars as pl

import fastgrowth as fg

from .coverage import correlated
from .plain import chapman_richards
from .workloads import markdown

AGES = np.arange(10.0, 101, 10)
FIXED = {"K": np.log(30), "k": np.log(0.025), "p": np.log(1.6)}
SPREADS, CORRELATION, NOISE = np.array([0.2, 0.25]), -0.5, 0.5
SERIAL = 0.6  # the correlation of neighbouring readings' noise, where there is any
PLOT_SPREAD = 0.15  # of ln K


class Study(NamedTuple):
    trees: int
    plots: int = 0
    noise: float = 0.0  # the correlation of neighbouring readings'
    options: tuple[str, ...] = ()  # which of nested and serial the fit is given
    resamples: int = 0


STUDIES = [
    *map(Study, (5, 20, 100, 1000)),
    Study(50, noise=SERIAL),
    Study(50, noise=SERIAL, resamples=199),
    Study(50, noise=SERIAL, options=("serial",)),
    Study(120, 12),
    Study(120, 12, options=("nested",)),
    Study(120, 12, SERIAL, ("nested", "serial")),
]
_OPTIONS = {"nested": {"plot": "K"}, "serial": True}


def stand(count, rng, serial=0.0, of_plot=0.0):
    """Heights at `AGES`. K and k vary between trees, and p is the same for all. `of_plot` is added to each ln K."""
    covariance = np.outer(SPREADS, SPREADS) * [[1, CORRELATION], [CORRELATION, 1]]
    log_K, log_k = rng.multivariate_normal([FIXED["K"], FIXED["k"]], covariance, count).T[..., None]
    curves = chapman_richards(AGES, np.exp(log_K + of_plot), np.exp(log_k), np.exp(FIXED["p"]))
    return curves + NOISE * correlated(serial, (count, len(AGES)), rng)


def trial(plots, trees_in_plot, rng, serial=0.0):
    """A table with a row for each height. Every second plot has a treatment, which does nothing."""
    tree = np.arange(plots * trees_in_plot)
    plot = tree // trees_in_plot
    heights = stand(len(tree), rng, serial, rng.normal(0, PLOT_SPREAD, (plots, 1))[plot])
    labels = {
        "treatment": np.where(plot % 2, "treated", "control"),
        "plot": np.strings.add("plot ", plot.astype(str)),
        "tree": np.strings.add("tree ", tree.astype(str)),
    }
    columns = {name: np.repeat(column, len(AGES)) for name, column in labels.items()}
    return pl.DataFrame(columns | {"age": np.tile(AGES, len(tree)), "height": heights.ravel()})


def read(table):
    return fg.read(table, time="age", value="height", by=["treatment", "plot", "tree"])


def fitted(study, rng):
    options = {"random": ("K", "k")} | {name: _OPTIONS[name] for name in study.options}
    if not study.plots:
        return fg.fit(AGES, stand(study.trees, rng, study.noise), "chapman_richards", **options)
    data = read(trial(study.plots, study.trees // study.plots, rng, study.noise))
    return fg.fit(data, "chapman_richards", covariates={"K": "treatment"}, **options)


def coverage(study, stands):
    rng, truth, held = np.random.default_rng(0), FIXED | {"sd(K)": SPREADS[0]}, []
    if study.plots:
        truth["K:treatment=treated"] = 0.0
    for _ in range(stands):
        fits = fitted(study, rng)
        found = (fg.bootstrap(fits, study.resamples) if study.resamples else fits).population
        held.append([found.lower[name] <= true <= found.upper[name] for name, true in truth.items()])
    return [f"{share:.0%}" for share in np.mean(held, axis=0)] + ([] if study.plots else [""])


def described(study):
    trees = f"{study.trees:,} in {study.plots} plots" if study.plots else f"{study.trees:,}"
    allowed = [*(f"`{name}`" for name in study.options), *(["bootstrap"] if study.resamples else [])]
    return [trees, "serial" if study.noise else "independent", ", ".join(allowed)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stands", type=int, default=400)
    parser.add_argument("--rows", type=int, nargs="+", default=range(len(STUDIES)), help="only these, counted from 0")
    given = parser.parse_args()
    rows = [[*described(STUDIES[k]), *coverage(STUDIES[k], given.stands)] for k in given.rows]
    print(markdown(["Trees", "Noise", "Fitted with", "K", "k", "p", "Spread of K", "Treatment"], rows))


if __name__ == "__main__":
    main()
