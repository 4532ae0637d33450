"""Write the simulated plate, stand, trial and screen in fastgrowth/data. They are meant to look like real files."""

import itertools
from pathlib import Path

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import expit

DATA = Path(__file__).parent.parent / "fastgrowth" / "data"
DOSES = (0, 0.06, 0.125, 0.25, 0.5, 1, 2, 4, 8, 16, 32)  # of columns 1 to 11. Column 12 is blank.
STRAINS = {"wild type": (0.9, 1.0), "mutant": (0.75, 4.0)}  # the rate without the drug, and the dose that halves it
CONTROLS, BLANKS = ("A4", "B9", "C2", "D7", "E12", "F5", "G10", "H6"), ("A1", "H12")  # on each plate of the screen
HITS = {"m017": 0.5, "m040": 0.7, "m059": 0.85, "m092": 0.8, "m121": 1.2, "m150": 0.6}  # rates, over the wild type's


def culture(t, rate, lag, plateau):
    """It wakes over an hour or so, and slows as its food runs out, by none of our laws."""
    fine = np.linspace(0, t[-1], 2000)
    unchecked = 0.01 * np.exp(rate * cumulative_trapezoid(expit((fine - lag) / 0.4), fine, initial=0))
    return np.interp(t, fine, plateau * np.tanh(np.log1p(unchecked / plateau * 2) / 2))


def plate(rng):
    t, wells, layout = np.arange(0, 24.01, 1 / 4), {}, ["well,strain,dose"]
    for row in "ABCDEFGH":
        strain = "wild type" if row < "E" else "mutant"
        top, halving = STRAINS[strain]
        for column, dose in enumerate(DOSES, start=1):
            rate = top / (1 + (dose / halving) ** 2) * rng.lognormal(0, 0.03)
            wells[f"{row}{column}"] = culture(t, rate, 2 + rng.normal(0, 0.1), 1.1 * rng.lognormal(0, 0.03))
            layout.append(f"{row}{column},{strain},{dose}")
        wells[f"{row}12"] = np.zeros(len(t))
        layout.append(f"{row}12,blank,")
    wells["C3"] *= np.exp(-0.12 * np.maximum(t - 14, 0))  # it lyses
    wells["F2"][14] += 0.3  # a bubble
    sizes = np.array(list(wells.values()))
    readings = 0.09 + sizes * rng.lognormal(0, 0.005, sizes.shape) + rng.normal(0, 0.001, sizes.shape)
    lines = ["Simulated plate", "OD600", f"Time,{','.join(wells)}"]
    for hours, reading in zip(t, readings.T, strict=True):
        lines.append(f"{int(hours)}:{round(hours % 1 * 60):02}:00," + ",".join(f"{x:.3f}" for x in reading))
    return lines, layout


def stand(rng):
    lines = ["tree,site,age,height"]
    for tree in range(45):
        site, ages = ("good", "medium", "poor")[tree // 15], np.arange(10, rng.integers(6, 13) * 10 + 1, 10)
        K, k = (38, 32, 26)[tree // 15] * rng.lognormal(0, 0.07), 0.024 * rng.lognormal(0, 0.12)
        heights = K * (1 - np.exp(-k * ages)) ** 1.7 + rng.normal(0, 0.25, len(ages))
        lines += [f"tree {tree + 1},{site},{age},{height:.1f}" for age, height in zip(ages, heights, strict=True)]
    return lines


def trial(rng):
    """Twelve plots of eight trees, with every second one fertilised. A tree's errors are alike from age to age."""
    lines = ["plot,tree,treatment,age,height"]
    for plot in range(12):
        treatment, of_plot = ("control", "fertilised")[plot % 2], (30, 35)[plot % 2] * rng.lognormal(0, 0.07)
        for tree in range(8):
            ages = np.arange(10, rng.integers(12, 19) * 5 + 1, 5)
            K, k = of_plot * rng.lognormal(0, 0.06), 0.025 * rng.lognormal(0, 0.1)
            noise = rng.multivariate_normal(0 * ages, 0.3**2 * 0.9 ** abs(ages[:, None] - ages), method="cholesky")
            heights = K * (1 - np.exp(-k * ages)) ** 1.7 + noise
            name = f"{plot + 1},{plot + 1}-{tree + 1},{treatment}"
            lines += [f"{name},{age},{height:.1f}" for age, height in zip(ages, heights, strict=True)]
    return lines


def screen(rng):
    """Two plates of mutants, in triplicate. Each copy has its own pace and slope, and its outer rings grow faster."""
    t, wells = np.arange(0, 16.01, 1 / 2), [f"{row}{column}" for row in "ABCDEFGH" for column in range(1, 13)]
    row, column = np.divmod(np.arange(96), 12)
    ring = np.min([row, 7 - row, column, 11 - column], axis=0)
    edge = np.array([1.2, 1.07, 1, 1])[ring]
    mutants = (f"m{k:03}" for k in itertools.count(1))
    lines, layout = [f"plate,time (h),{','.join(wells)}"], ["plate,well,strain"]
    for library in "12":
        strains = ["WT" if well in CONTROLS else "blank" if well in BLANKS else next(mutants) for well in wells]
        for copy in "abc":
            place = edge * np.exp(rng.normal(0, 0.05) * (column / 11 - 0.5))
            rates = 0.7 * rng.lognormal(0, 0.08) * place * rng.lognormal(0, 0.025, 96)
            rates *= [HITS.get(strain, 1) for strain in strains]
            sizes = np.array([culture(t, rate, rng.normal(1.5, 0.1), rng.lognormal(0, 0.03)) for rate in rates])
            sizes[np.isin(wells, BLANKS)] = 0
            readings = 0.09 + sizes * rng.lognormal(0, 0.005, sizes.shape) + rng.normal(0, 0.001, sizes.shape)
            for hours, reading in zip(t, readings.T, strict=True):
                lines.append(f"{library}{copy},{hours:g}," + ",".join(f"{x:.3f}" for x in reading))
            layout += [f"{library}{copy},{well},{strain}" for well, strain in zip(wells, strains, strict=True)]
    return lines, layout


def files():
    """The lines of each."""
    lines = {"stand": stand(np.random.default_rng(0)), "trial": trial(np.random.default_rng(0))}
    lines["plate"], lines["map"] = plate(np.random.default_rng(0))
    lines["screen"], lines["screen_map"] = screen(np.random.default_rng(0))
    return lines


if __name__ == "__main__":
    for name, lines in files().items():
        (DATA / f"simulated_{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
