"""`python -m benchmarks.contrasts`: how often contrasts at 5% find a difference, in simulated experiments."""

import argparse

import numpy as np

import fastgrowth as fg

from .workloads import markdown

# The spread of r between replicates, in the reference and then in each other group.
SPREADS = [(1, 1), (1, 3), (6, 1), (1,) * 6, (1, 4, 4, 4, 4, 4), (4, 1, 1, 1, 1, 1), (1, 0.5, 2, 3, 5, 8)]
DESIGNS = [(2, "auto"), (2, "separate"), (3, "auto"), (3, "separate")]  # replicates a group, and `spread`


def p_values(rng, rates, spread, ratio=False):
    """For each experiment's comparisons with its first group. `rates` is (experiments, groups, replicates)."""
    t, (_, groups, replicates) = np.linspace(0, 24, 25), rates.shape
    y = fg.simulate("logistic", t, {"r": rates.ravel(), "K": 1, "x0": 0.01}) + rng.normal(0, 0.002, (rates.size, 25))
    fits, labels = fg.fit(t, y), np.repeat(np.arange(groups), replicates)
    plates = (fits[at : at + len(labels)] for at in range(0, len(fits), len(labels)))
    return np.array([fg.contrast(plate, "r", labels, spread=spread, ratio=ratio).p_value for plate in plates])


def rejections(spreads, experiments, replicates=3, spread="auto"):
    """The share of experiments with no true effect in which any comparison is significant."""
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((experiments, len(spreads), replicates))
    return np.mean(p_values(rng, 0.6 + 0.01 * np.array(spreads)[:, None] * noise, spread).min(axis=1) < 0.05)


def power(experiments, replicates, spread):
    """How often a 30% fall in one of eight groups is found, when replicates differ by 5%."""
    rng = np.random.default_rng(0)
    rates = 0.7 * rng.lognormal(0, 0.05, (experiments, 8, replicates))
    rates[:, -1] *= 0.7
    return np.mean(p_values(rng, rates, spread, ratio=True)[:, -1] < 0.05)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=2000)
    count = parser.parse_args().experiments
    rows = [["Finds a 30% fall", *(f"{power(count, *design):.0%}" for design in DESIGNS)]]
    for spreads in SPREADS:
        rates = (f"{rejections(spreads, count, *design):.1%}" for design in DESIGNS)
        rows.append([f"False finding, spreads {', '.join(map(str, spreads))}", *rates])
    print(markdown(["", *(f"{replicates} wells, {spread}" for replicates, spread in DESIGNS)], rows))


if __name__ == "__main__":
    main()
