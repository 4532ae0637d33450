"""How often the interval of an EC50 holds the truth, on simulated responses. Run it as `python -m benchmarks.dose`."""

import numpy as np

from fastgrowth.experiments.dose.curves import fit_curves
from fastgrowth.experiments.dose.wells import Wells

CURVES = 1000
TWOFOLD = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 16, 32])
# Doses, replicates, slope, and the limit as a share of the control. Where that is not zero, it is fitted.
DESIGNS = {
    "9 twofold doses, in triplicate": (TWOFOLD, 3, 2.0, 0.0),
    "the same, one well a dose": (TWOFOLD, 1, 2.0, 0.0),
    "in triplicate, with a slope of 8": (TWOFOLD, 3, 8.0, 0.0),
    "in triplicate, levelling off at 40%": (TWOFOLD, 3, 2.0, 0.4),
    "5 tenfold doses, in duplicate": (np.array([0, 0.1, 1, 10, 100]), 2, 1.0, 0.0),
}


def coverage(doses: np.ndarray, replicates: int, slope: float, limit: float, proportional: bool) -> float:
    rng, doses = np.random.default_rng(0), np.repeat(doses, replicates)
    ec50 = np.exp(rng.uniform(0, np.log(4), CURVES))
    truth = limit + (1 - limit) / (1 + (doses / ec50[:, None]) ** slope)
    values = truth + 0.05 * rng.normal(size=truth.shape) * (truth if proportional else 1)
    wells = [Wells({}, "", doses, row, np.zeros(len(doses), bool), 0, []) for row in values]
    curves = fit_curves(wells, np.full(CURVES, np.nan if limit else 0.0), 0.95)
    return float(np.mean([curve.lower <= true <= curve.upper for curve, true in zip(curves, ec50, strict=True)]))


if __name__ == "__main__":
    print("| Design | Even noise | Proportional noise |\n|---|---|---|")
    for name, design in DESIGNS.items():
        print(f"| {name} | {coverage(*design, False):.0%} | {coverage(*design, True):.0%} |")
