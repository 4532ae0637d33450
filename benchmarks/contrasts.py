"""`python -m benchmarks.contrasts`: how often contrasts at 5% reject, in simulated experiments with no true effect."""

import argparse

import numpy as np
import polars as pl

import fastgrowth as fg

from .workloads import markdown

# The spread of r between replicates, in the reference and then in each other group.
SPREADS = [(1, 1), (1, 3), (6, 1), (1,) * 6, (1, 4, 4, 4, 4, 4), (4, 1, 1, 1, 1, 1), (1, 0.5, 2, 3, 5, 8)]


def rejections(spreads, experiments):
    """The share of experiments, with three replicates a group, in which any comparison is significant."""
    rng, t, each = np.random.default_rng(0), np.linspace(0, 24, 25), 3 * len(spreads)
    r = 0.6 + 0.01 * np.tile(np.repeat(spreads, 3), experiments) * rng.standard_normal(each * experiments)
    y = fg.simulate("logistic", t, {"r": r, "K": 1, "x0": 0.01}) + rng.normal(0, 0.002, (len(r), len(t)))
    series = np.repeat(np.arange(len(r)), len(t))
    frame = pl.DataFrame({"id": series, "group": series % each // 3, "t": np.tile(t, len(r)), "y": y.ravel()})
    fits = fg.fit(fg.read(frame, time="t", value="y", by=["id", "group"]))
    found = (fg.contrast(fits[k * each : (k + 1) * each], "r", "group") for k in range(experiments))
    return np.mean([table.p_value.min() < 0.05 for table in found])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=10_000)
    count = parser.parse_args().experiments
    rows = ([", ".join(map(str, spreads)), f"{rejections(spreads, count):.1%}"] for spreads in SPREADS)
    print(markdown(["Spreads, the reference's first", "Any rejected"], rows))


if __name__ == "__main__":
    main()
