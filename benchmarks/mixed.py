"""`python -m benchmarks.mixed`: how often a mixed model's 95% intervals hold the truth, on simulated stands."""

import argparse

import numpy as np

import fastgrowth as fg

from .coverage import correlated
from .plain import chapman_richards
from .workloads import markdown

AGES = np.arange(10.0, 101, 10)
FIXED = {"K": np.log(30), "k": np.log(0.025), "p": np.log(1.6)}
SPREADS, CORRELATION, NOISE = np.array([0.2, 0.25]), -0.5, 0.5
# The trees in a stand, the correlation of neighbouring readings' noise, and the bootstrap's resamples if any.
STUDIES = [(5, 0.0, 0), (20, 0.0, 0), (100, 0.0, 0), (1000, 0.0, 0), (50, 0.6, 0), (50, 0.6, 199)]


def stand(count, rng, serial=0.0):
    """Heights at `AGES`. K and k vary between trees, and p is the same for all."""
    covariance = np.outer(SPREADS, SPREADS) * [[1, CORRELATION], [CORRELATION, 1]]
    K, k = np.exp(rng.multivariate_normal([FIXED["K"], FIXED["k"]], covariance, count).T[..., None])
    return chapman_richards(AGES, K, k, np.exp(FIXED["p"])) + NOISE * correlated(serial, (count, len(AGES)), rng)


def coverage(trees, serial, resamples, stands):
    rng, truth, held = np.random.default_rng(0), FIXED | {"sd(K)": SPREADS[0]}, []
    for _ in range(stands):
        fits = fg.fit(AGES, stand(trees, rng, serial), "chapman_richards", random=("K", "k"))
        found = (fg.bootstrap(fits, resamples) if resamples else fits).population
        held.append([found.lower[name] <= true <= found.upper[name] for name, true in truth.items()])
    return [f"{share:.0%}" for share in np.mean(held, axis=0)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stands", type=int, default=400)
    stands, rows = parser.parse_args().stands, []
    for trees, serial, resamples in STUDIES:
        study = f"{trees:,}", "serial" if serial else "independent", "bootstrap" if resamples else "standard errors"
        rows.append([*study, *coverage(trees, serial, resamples, stands)])
    print(markdown(["Trees", "Noise", "Interval from", "K", "k", "p", "Spread of K"], rows))


if __name__ == "__main__":
    main()
