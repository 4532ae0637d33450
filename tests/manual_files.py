"""Simulated files under the names that the manual's commands use, and the commands on which its flags are tried."""

import itertools
from pathlib import Path

import numpy as np
import polars as pl
from support import BY_AGE, BY_DIAMETER, T, logistic

import fastgrowth as fg

EXAMPLES = Path(fg.__file__).parent / "data"

# A fragment such as `--random K,k` is added to each of these in turn, and one of them must take it.
HOSTS = [
    "fit counts.csv",
    "fit stand.csv --by tree --model chapman_richards",
    "fit stand.csv --by tree --model chapman_richards --random K,k --base-age 50",
    "fit stand.csv --by tree --model chapman_richards --shared k,p --base-age 50",
    "fit stand.csv --by tree --model chapman_richards_gada",
    "fit trial.csv --by plot,tree --model chapman_richards --random K,k",
    "fit culture.csv --lag",
    "fit cruise.csv --model naslund",
    "fit fish.csv --model von_bertalanffy",
    "fit untimed.csv",
    "fit plate.csv --layout map.csv --model spline",
    "fit plate.csv --model spline",
    "fit runs --random r",
    "fit counts.csv --bootstrap 99",
    "contrast plate.csv --layout map.csv --of r --group dose",
    "dose-response plate.csv --layout map.csv --dose dose --per strain",
    "dose-response checkerboard.csv --by imipenem,mupirocin --of auc",
    "screen example:screen --layout conditions.csv --model spline --of auc --by strain",
    "batch runs --out fits",
    "benchmark --optimizers lm --series 2",
]


def example(name):
    return pl.read_csv(EXAMPLES / f"simulated_{name}.csv", infer_schema_length=None)


def plate():
    data = fg.read("example:plate")
    return pl.DataFrame({"Time (h)": data.t[0]} | dict(zip(data.ids, data.y, strict=True)))


def noise(sd, count):
    return np.random.default_rng(0).normal(0, sd, count)


def cultures(rates=(0.5, 0.55, 0.6, 0.65)):
    readings = logistic(T, np.array(rates)[:, None], 1.2, 0.02) + noise(0.004, (len(rates), len(T)))
    return pl.DataFrame({"Time (h)": T} | {f"A{i}": y for i, y in enumerate(readings, 1)})


def counts():
    return pl.DataFrame({"day": T, "count": np.random.default_rng(0).poisson(logistic(T, 0.5, 900, 50))})


def stand():
    return example("stand").with_columns(altitude=300 + pl.col("tree").rank("dense") * 37 % 200)


def cruise():
    """Every tree has a diameter, and two in three have a height."""
    plot, dbh = np.repeat(np.arange(12), 18), np.random.default_rng(1).uniform(8, 45, 216).round(1)
    a, b = np.exp(noise(0.08, (2, 12)))[:, plot] * [[1.4], [0.18]]
    height = BY_DIAMETER["naslund"](dbh, a, b) * (1 + noise(0.05, 216))
    height[::3] = np.nan
    return pl.DataFrame({"plot": plot + 1, "dbh": dbh, "height": height}).fill_nan(None)


def fish():
    fish, age = np.divmod(np.arange(240), 8)
    greatest, k = np.exp(noise(0.08, (2, 30)))[:, fish] * [[420], [0.3]]
    length = BY_AGE["von_bertalanffy"](age + 1, greatest, k, -1) + noise(5, 240)
    return pl.DataFrame({"fish": fish, "sex": np.where(fish % 2, "F", "M"), "age": age + 1, "length": length})


def checkerboard():
    a, b, t = np.array(list(itertools.product([0, 1, 2, 4], [0, 1, 2, 4], T))).T
    od = logistic(t, 0.6 / (1 + a**2 + b**2), 1, 0.01) + noise(0.002, len(t))
    return pl.DataFrame({"imipenem": a, "mupirocin": b, "time": t, "od": od})


def screen_plates():
    """The example's plate 1a is the file lib1_a.csv."""
    plates = example("screen").partition_by("plate", as_dict=True, include_key=False)
    return {f"lib{name[0]}_{name[1]}.csv": plate for (name,), plate in plates.items()}


def screen_map():
    return example("screen_map").with_columns(plate="lib" + pl.col("plate").str.head(1)).unique(maintain_order=True)


def conditions():
    drug = pl.when(pl.col("plate").str.ends_with("c")).then(pl.lit("drug")).otherwise(pl.lit("none"))
    return example("screen_map").with_columns(drug=drug, medium=pl.lit("LB"))


LAWS = """import numpy as np
import fastgrowth as fg

@fg.curve
def law(t, r, K, x0):
    return K / (1 + (K / x0 - 1) * np.exp(-r * t))

name = law
"""

# Each gives a table, a text, or a folder as a dict of those.
FILES = {
    "checkerboard.csv": checkerboard,
    "conditions.csv": conditions,
    "counts.csv": counts,
    "cruise.csv": cruise,
    "culture.csv": cultures,
    "file.py": lambda: LAWS,
    "fish.csv": fish,
    "fits.csv": lambda: fg.fit(fg.read(cultures())).to_polars(),
    "map.csv": lambda: example("map"),
    "plate.csv": plate,
    "plate.xlsx": plate,
    "plates": screen_plates,
    "runs": lambda: {f"run{i}.csv": cultures(np.array([0.5, 0.53, 0.56]) + 0.1 * i) for i in range(4)},
    "screen_map.csv": screen_map,
    "stand.csv": stand,
    "stands": lambda: {f"{site}.csv": trees for (site,), trees in stand().partition_by("site", as_dict=True).items()},
    "trees.csv": cruise,
    "trial.csv": lambda: example("trial"),
    "untimed.csv": lambda: cultures().drop("Time (h)"),
}


def provide(words):
    """Make the files that a command reads, unless an earlier example has made them."""
    for before, word in itertools.pairwise(words):
        path = Path(word.partition(":")[0])  # a model is named as file.py:law
        if path.name in FILES and before != "--out" and not path.exists():
            write(path, FILES[path.name]())


def write(path, content):
    if isinstance(content, dict):
        path.mkdir()
        for name, table in content.items():
            write(path / name, table)
    elif isinstance(content, str):
        path.write_text(content, encoding="utf-8")
    elif path.suffix == ".xlsx":
        content.write_excel(path)
    else:
        content.write_csv(path)
