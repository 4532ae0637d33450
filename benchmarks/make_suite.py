"""Make the file of a suite of problems for optimizers: `python -m benchmarks.make_suite NEW.json`.

A published suite is never made again, since another NumPy may draw other noise. Edit the lists here, and write a file
with the next number. The best-known answers owe nothing to fastgrowth's laws or solver: they are SciPy's, on plain.py.
"""

import inspect
import json
import sys
import warnings
import zlib
from pathlib import Path

import numpy as np
from scipy.integrate import ODEintWarning
from scipy.optimize import least_squares

import fastgrowth as fg

from .plain import PRECISE

STARTS = 40
LEAST_S = 1e-8  # here a Richards curve is a Gompertz curve to eight digits
DIGITS = 5  # of a simulated reading, so rounding is far under the least noise
# These read the time as an age. The others count it from the first reading.
BY_AGE = ("chapman_richards", "weibull", "korf", "von_bertalanffy", "cui_lawson_mortality")
USUAL = {
    "logistic": (0.6, 1.2, 0.01),
    "gompertz": (0.25, 850, 4),
    "richards": (0.5, 2e9, 1e7, 2.5),
    "baranyi": (0.8, 1.5, 0.05, 5),
    "zwietering": (0.5, 40, 2, 4),
    "chapman_richards": (32, 0.18, 3),
    "weibull": (28, 0.1, 2.2),
    "von_bertalanffy": (95, 0.15, -0.8),
    "cui_lawson": (0.45, 600, 8, 0.7),
    "smith": (1.2, 15, 0.2, 3),
    "power_logistic": (0.8, 0.9, 0.02, 1.8),
    "cui_lawson_mortality": (0.7, 100, 2, 0.5, 0.005, 1.5),
}
# The law, the readings from time 0 to 24, and the noise's SD as a percentage of the greatest size.
ORDINARY = [
    *((law, 25, 2) for law in USUAL if law != "cui_lawson_mortality"),
    *((law, 8, 1) for law in ("logistic", "richards", "cui_lawson")),
    *((law, 25, 10) for law in ("logistic", "richards", "baranyi", "cui_lawson")),
    *((law, 241, 0.2) for law in ("gompertz", "richards", "cui_lawson")),
    ("baranyi", 241, 5),
    ("cui_lawson_mortality", 49, 1),
]
# The law, its trait, and the law and parameters that are simulated. Each has 25 readings and 2% of noise.
HARD = [
    ("richards", "gompertz-limit", "smith", (3, 50, 1, 8)),
    ("richards", "sharp-corner", "richards", (0.3, 5, 0.05, 8)),
    ("logistic", "no-plateau", "logistic", (0.18, 100, 1)),
    ("richards", "no-plateau", "richards", (0.2, 100, 2, 1.5)),
    ("logistic", "late-rise", "logistic", (1.2, 1, 1e-9)),
    ("baranyi", "lag-at-zero", "gompertz", (0.25, 1, 0.02)),
    ("cui_lawson", "logistic-limit", "gompertz", (0.25, 300, 5)),
]
# The law, the example and its column.
REAL = [
    *((law, "yeast", "amount") for law in ("logistic", "richards", "cui_lawson")),
    *((law, "us_census", "population") for law in ("exponential", "logistic", "gompertz")),
    ("chapman_richards", "platycladus", "dbh_cm"),
    ("weibull", "platycladus", "height_m"),
    ("korf", "platycladus", "volume_m3"),
    ("richards", "platycladus", "height_m"),
]


def names_of(law):
    return list(inspect.signature(PRECISE[law]).parameters)[1:]


def residuals(law, t, y, x):
    return PRECISE[law](t if law in BY_AGE else t - t[0], *x) - y


def rss_at(law, t, y, x):
    return float((residuals(law, t, y, x) ** 2).sum())


def ranges(law, t, y):
    """For each parameter: the ends between which starts are drawn, the ends of the search, and if it is in logs."""
    span, size = t[-1] - t[0], y.max()
    rate = (0.5 / span, 30 / span, 1e-6 / span, 1e12 / span, True)
    capacity = (0.7 * size, 3 * size, 1e-3 * size, 1e9 * size, True)
    shape = (0.3, 5, 1e-3, 1e3, True)
    known = dict.fromkeys(("r", "k"), rate) | dict.fromkeys(("K", "Linf"), capacity)
    known |= dict.fromkeys(("p", "alpha", "c"), shape) | {
        "x0": (1e-4 * size, 0.2 * size, 1e-100 * size, 10 * size, True),
        "s": (0.1, 10, LEAST_S, 1e3, True),
        "lag": (0, span / 2, 0, np.inf, False),
        "origin": (-span / 4, 0, -np.inf, np.inf, False),
        "b": (1, span, 1e-9, 1e30, True) if law == "korf" else (0, 10, 0, np.inf, False),
        "d": (1e-3, 1e-2, 1e-30, 1e3, True),
        "g": (0, 2, 0, 10, False),
    }
    if law.startswith("cui_lawson"):
        known["c"] = (0, 0.9, 0, 1 - 1e-6, False)
    return map(np.array, zip(*(known[name] for name in names_of(law)), strict=True))


def searched(law, t, y, starts=STARTS):
    """The RSS and the parameters at which each search from a random start ends, the best first."""
    *ends, logged = ranges(law, t, y)
    first, last, low, high = (np.where(logged, np.log(np.where(logged, end, 1.0)), end) for end in ends)

    def public(q):
        return np.where(logged, np.exp(q), q)

    def scaled(q):
        return np.clip(np.nan_to_num(residuals(law, t, y, public(q)) / y.max(), nan=1e6), -1e6, 1e6)

    found = []
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=ODEintWarning):
        for start in np.random.default_rng(0).uniform(first, last, (starts, len(first))):
            end = least_squares(scaled, start, bounds=(low, high), ftol=1e-13, xtol=1e-13, gtol=None, max_nfev=100)
            x = public(np.where(logged, end.x, end.x.round(8))).tolist()  # trf nears a bound of 0, and never gets there
            found.append((rss_at(law, t, y, x), x))
    return sorted(each for each in found if np.isfinite(each[0]))


def gompertz_limit(t, y):
    """A search crawls towards s = 0 and stops short, so the limit is searched as a law of its own."""
    k, K, x0 = searched("gompertz", t, y)[0][1]
    x = [k / LEAST_S, K, x0, LEAST_S]
    return rss_at("richards", t, y, x), x


def simulated(name, law, true_law, true, readings=25, noise=2):
    t = np.linspace(0, 24, readings).round(2)
    curve = PRECISE[true_law](t, *true)
    y = curve + noise / 100 * curve.max() * np.random.default_rng(zlib.crc32(name.encode())).normal(size=readings)
    stated = ", ".join(f"{name} = {x:g}" for name, x in zip(names_of(true_law), true, strict=True))
    source = f"Simulated: {true_law} with {stated}, and normal noise of {noise}% of the greatest size."
    return name, law, source, t, np.array([float(f"{x:.{DIGITS}g}") for x in y])


def series():
    for law, readings, noise in ORDINARY:
        yield simulated(f"{law}-simulated-n{readings}-noise{noise}", law, law, USUAL[law], readings, noise)
    for law, trait, true_law, true in HARD:
        yield simulated(f"{law}-simulated-{trait}", law, true_law, true)
    for law, example, column in REAL:
        data = fg.example(example)
        i, name = list(data.ids).index(column), f"{law}-{example}"
        yield name if len(data) == 1 else f"{name}-{column.split('_')[0]}", law, data.notes[0], data.t[i], data.y[i]


def entry(name, law, source, t, y):
    found = searched(law, t, y)
    rss, x = min(found[0], gompertz_limit(t, y)) if law == "richards" else found[0]
    agreeing = sum(other < rss * (1 + 1e-6) for other, _ in found)
    print(f"{name:50} RSS {rss:<12.6g} from {agreeing} of {STARTS} starts, at", *(f"{each:.4g}" for each in x))
    optimum = {name: float(f"{each:.12g}") for name, each in zip(names_of(law), x, strict=True)}
    answer = {"best_rss": float(f"{rss:.10g}"), "optimum": optimum}
    return {"id": name, "model": law, "source": source, **answer, "t": t.tolist(), "y": y.tolist()}


if __name__ == "__main__":
    with Path(sys.argv[1]).open("x", encoding="utf-8", newline="\n") as file:
        lines = ",\n".join(json.dumps(entry(*each)) for each in series())
        file.write(f'{{"format": 1, "problems": [\n{lines}\n]}}\n')
