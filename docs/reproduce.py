"""Regenerate docs/papers.md, our figures beside the papers', and the pictures of the models.

    python docs/reproduce.py [--gause FOLDER] [--out FOLDER]

Gause's counts are not ours to ship. FOLDER holds gause_loops.csv and gause_mixture.csv, which are the tables
gause_1934_book_app_t04 and _t03 of the R package gauseR. Without them, those two sections are left out.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import polars as pl

import fastgrowth as fg
from fastgrowth import theory

HERE = Path(__file__).resolve().parent
PLATYCLADUS = {
    "dbh_cm": (52.50876, 20.32885),
    "height_m": (9.441745, 4.435172),
    "volume_m3": (0.009667852, 0.004424948),
}
GAUSE = {
    ("aurelia", "one loop"): (8640, 6867.299, 8503),
    ("aurelia", "half loop"): (2366, 1918.461, 2275),
    ("caudatum", "one loop"): (2222, 2153.451, 2191),
    ("caudatum", "half loop"): (956, 954.078, 919),
}
# Cui and Lawson's table 1 in hundredths: a row for each x/K from 0.1 to 0.9, a column for each c from 0.9 to 0.1.
SPECIFIC_RATES = """99 98 97 96 95 94 93 92 91; 98 95 93 91 89 87 85 83 82; 96 92 89 85 82 80 77 74 72;
94 88 83 79 75 71 68 65 63; 92 83 77 71 67 63 59 56 53; 88 77 69 63 57 53 49 45 43; 83 68 59 52 46 42 33 35 32;
73 56 45 33 33 29 26 24 22; 55 36 27 22 18 16 14 12 11"""
INFLECTIONS = (1, 0.76, 0.69, 0.65, 0.61, 0.58, 0.56, 0.54, 0.53, 0.51, 0.50)
GREATEST_RATES = (2.2, 1.40, 1.26, 1.19, 1.16, 1.13, 1.12, 1.11, 1.10, 1.10, 1.10)
ROUNDING = 0.00501  # of a figure printed to two decimals, with room for our numerical slope
MISPRINTS = """## Misprints

- Eq. 4 of Li et al. (1997), the Richards solution, lacks s in two places. It should be
  x = K / [1 + ((K/x0)^s − 1) e^(−r s (t − t0))]^(1/s), which their own fitted formulas use.
- The English abstract of Cui and Lawson (1982) misprints the level under a death rate. Their eq. 6b is right:
  K (1 − d/r) / (1 − c d/r).
- Zheng and Zheng say that the population falls as alpha rises. With their own constants it rises: from 9.6, the size
  at time 10 is 41.3, 519.9 and 664.8 for alpha = 0.8, 1 and 2. Their r is our r / K^alpha."""


def table(header, rows):
    lines = [header, ["---"] * len(header), *([x if isinstance(x, str) else f"{x:.7g}" for x in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def platycladus():
    data, rows = fg.example("platycladus"), []
    for name, age, y in zip(data.ids, data.t, data.y, strict=True):
        ours = [fg.fit(age / 10, y, model, t0=0).rss for model in ("logistic", "richards", "chapman_richards", "smith")]
        start = {"r": 1, "K": y[-1], "x0": y[0], "s": 1}
        grid = fg.fit(age / 10, y, "richards", t0=0, method="grid", starts=1, start=start).rss
        rows.append([name, PLATYCLADUS[name][0], ours[0], PLATYCLADUS[name][1], grid, *ours[1:]])
    header = [
        "series",
        "logistic, paper",
        "ours",
        "richards, paper",
        "our 3⁴ search",
        "ours",
        "chapman_richards",
        "smith",
    ]
    return f"""## Platycladus (Li et al. 1997, table 3)

{table(header, rows)}

The paper's Richards fits stopped short. The optimum is the Gompertz limit, where s → 0 and r → ∞, and that is why its
r values are so large. Its logistic figure for volume is 0.002% below the optimum of its own data."""


def gause(folder):
    counts, rows = pl.read_csv(folder / "gause_loops.csv", null_values="NA"), []
    for (species, medium), printed in GAUSE.items():
        own = counts.filter(pl.col("Species").str.contains(species), Treatment=medium)
        t, y = own["Time"].to_numpy(), own["Individuals"].to_numpy()
        ours = fg.fit(t, y).rss, fg.fit(t[t > 0], y[t > 0], "richards").rss, fg.fit(t, y, "cui_lawson").rss
        rows.append([f"{species}, {medium}", *np.ravel([printed, ours], "F")])
    mixture = fg.read(folder / "gause_mixture.csv", time="Time", value="Individuals", species="Species", by="Treatment")
    together = fg.fit(mixture, "competition")["Mixture"]
    return f"""## Gause's Paramecium (Li et al. 1997, table 1)

{table(["series", "logistic, paper", "ours", "richards, paper", "ours", "cui_lawson, paper", "ours"], rows)}

The Richards columns leave out day 0, as the paper must have. Its copy of the half-loop aurelia series differs from the
published counts. It gives no c for its Cui-Lawson sums, and no c ≥ 0 reaches the first, second or fourth.

For Gause's mixed culture, `competition` with all eight parameters free gives {together.rss:.2f}.
The counts are from Gause 1934, *The Struggle for Existence*, by way of the R package gauseR."""


def cui_and_lawson():
    def specific_rate(fill, c):
        x = fg.simulate("cui_lawson", [-1e-4, 1e-4], {"r": 1, "K": 1, "x0": fill, "c": c}, t0=0)
        return np.log(x[1] / x[0]) / 2e-4

    cs = np.arange(10, -1, -1) / 10
    printed = np.array([row.split() for row in SPECIFIC_RATES.split(";")], float) / 100
    ours = np.array([[specific_rate(k / 10, c) for c in cs[1:-1]] for k in range(1, 10)])
    gaps = abs(printed - ours)
    shapes = []
    for c in cs:
        rise, fill = theory.rise_time("cui_lawson", {"r": 1, "c": c}), theory.inflection("cui_lawson", {"K": 1, "c": c})
        shapes.append([rise / 2.2, fill, rise * fill * (specific_rate(fill, c) if c < 1 else 1)])
    shape_gaps = abs(np.transpose([2 - cs, INFLECTIONS, GREATEST_RATES]) - shapes)
    return f"""## Cui and Lawson 1982, tables 1 to 3

Table 1 has {gaps.size} specific growth rates, and {(gaps <= ROUNDING).sum()} of ours agree to its two decimals.
Its column for c = 0.9 is up to {gaps[:, 0].max():.2f} too high, and two cells printed .33 should be .38.
Tables 2 and 3 have {shape_gaps.size} rates and inflections, and ours are all within {shape_gaps.max():.3f} of them."""


def panels(curves, columns, path):
    """`curves` maps a title to a model, its parameters, and the parameter to vary with its values."""
    rows = -(-len(curves) // columns)
    figure, axes = plt.subplots(rows, columns, figsize=(2.5 * columns, 2.1 * rows), layout="constrained", sharex=True)
    t = np.linspace(0, 36, 361)
    for ax, (title, (model, params, name, values)) in zip(axes.flat, curves.items(), strict=True):
        for value, style in zip(values, ("-", "--", ":"), strict=False):
            ax.plot(t, fg.simulate(model, t, params | {name: value}), style, label=f"{name} = {value:g}")
        ax.set_title(title, fontsize=10)
        ax.set_ylim(0, 1.35 * ax.get_ylim()[1])
        ax.legend(fontsize=7, frameon=False, ncols=2, loc="upper left", columnspacing=1)
    figure.supxlabel("time")
    figure.supylabel("size")
    figure.savefig(path, dpi=80)


def laws(folder):
    base, deaths = {"r": 0.4, "K": 1, "x0": 0.02}, {"c": 0.5, "g": 1.0}
    varied = {
        "exponential": ({"x0": 0.2}, "r", (0.05, 0.02, -0.1)),
        "logistic": (base, "r", (0.8, 0.4, 0.2)),
        "gompertz": ({"K": 1, "x0": 0.02}, "k", (0.4, 0.2, 0.1)),
        "richards": (base, "s", (5, 1, 0.3)),
        "chapman_richards": ({"K": 1, "k": 0.15}, "p", (1, 3, 10)),
        "baranyi": (base, "lag", (0, 6, 12)),
        "zwietering": (base, "lag", (0, 6, 12)),
        "cui_lawson": (base, "c", (0.95, 0.6, 0)),
        "smith": (base, "b", (0, 2, 8)),
        "power_logistic": (base, "alpha", (0.3, 1, 3)),
        "cui_lawson_mortality": (base | deaths, "d", (0.003, 0.01, 0.02)),
        "cui_lawson_seasonal": (base | deaths | {"r": 0.8}, "d", (0.003, 0.01, 0.02)),
    }
    panels({model: (model, *rest) for model, rest in varied.items()}, 4, folder / "models.png")
    base |= {"c": 0.5}
    forms = {
        "A": (base, "c", (0.9, 0.5)),
        "B": ({"K": 1, "x0": 0.02}, "r", (0.6, 0.3)),
        "C": ({"x0": 0.02}, "r", (0.11, 0.09)),
        "D": ({"r": 0.4, "K": 1, "x0": 0.02}, "d", (0.05, 0.15)),
        "E": (base, "d", (0.05, 0.15)),
        "F": (base, "r", (0.8, 0.4)),
        "G": (base, "g", (0.02, 0.1)),
        "H": (base, "r", (0.8, 0.4)),
        "I": (base | {"r": 0.8}, "d", (0.05, 0.2)),
        "J": (base | {"r": 0.8, "g": 1.0}, "d", (0.005, 0.015)),
    }
    panels({form: (f"cui_lawson_{form}", *rest) for form, rest in forms.items()}, 5, folder / "forms.png")


def phase_planes(folder):
    cases = [("competition", *a) for a in ((0.5, 0.5), (0.5, 1.5), (1.5, 0.5), (1.5, 1.5))]
    cases += [("symbiosis", 0.2, 2), ("symbiosis", 0.5, 0.6)]
    figure, axes = plt.subplots(2, 3, figsize=(10, 6.4), layout="constrained")
    first = np.array([(a, b) for a in (0.03, 0.3, 1.1, 2) for b in (0.05, 0.4, 2)])
    for ax, (model, a1, a2) in zip(axes.flat, cases, strict=True):
        params = {"r1": 1, "K1": 1, "a1": a1, "x01": first[:, 0], "r2": 0.8, "K2": 1, "a2": a2, "x02": first[:, 1]}
        paths, found = fg.simulate(model, np.linspace(0, 7, 400) ** 2, params), theory.equilibria(model, params)
        ax.plot(*paths.T, color="C0", linewidth=0.8)
        ax.plot(*first.T, ".", color="C0")
        for point in found.points:
            ax.plot(point.x1, point.x2, "o", color="black", markerfacecolor="black" if point.stable else "white")
        ax.set_title(f"{model}, a1 = {a1}, a2 = {a2}\n{found.outcome}", fontsize=9)
        ax.set(xlabel="x1 / K1", ylabel="x2 / K2")
    figure.savefig(folder / "phase_planes.png", dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--gause", type=Path, default=HERE.parent.parent / "shared" / "data" / "tables")
    parser.add_argument("--out", type=Path, default=HERE)
    arguments = parser.parse_args()
    sections = [
        "# The papers' figures, and ours\n\n"
        "Our laws come from five papers. This page fits their data again, so that you can check us against them.\n"
        "`python docs/reproduce.py` writes it. "
        "The tables have residual sums of squares, so lower is better.",
        platycladus(),
        *([gause(arguments.gause)] if (arguments.gause / "gause_loops.csv").exists() else []),
        cui_and_lawson(),
        MISPRINTS,
    ]
    (arguments.out / "images").mkdir(parents=True, exist_ok=True)
    (arguments.out / "papers.md").write_text("\n\n".join(sections) + "\n", encoding="utf-8")
    print(*sections, sep="\n\n")
    plt.style.use("tableau-colorblind10")
    laws(arguments.out / "images")
    phase_planes(arguments.out / "images")


if __name__ == "__main__":
    main()
