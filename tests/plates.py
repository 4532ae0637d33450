"""Simulated plates and awkward batches, for the tests of the plots and the report."""

import numpy as np
from support import T, logistic, noisy

import fastgrowth as fg
from fastgrowth.api.face import record_of
from fastgrowth.cautions.review import review_of
from fastgrowth.series.rows import Rows
from fastgrowth.series.wells import row_name

NAMES = ["</script><script>window.ran=1</script>", "<!--<script>", "$a_$ \\frac", "_first", '"it\'s" {{ 1 }} &amp;']


def dataset(t, y, ids=None, groups=None, **fields):
    groups = {name: np.array(column, dtype=object) for name, column in (groups or {}).items()}
    return fg.Dataset(Rows(t[None], len(y)), Rows(y, len(y)), ids=ids, groups=groups, **fields)


def plate(rows=8, columns=12, t=T):
    """A2 has no plateau, A3 is blank and A4 is empty. The rest are sound, though by chance one may draw a caution."""
    y = noisy(count=rows * columns, t=t)
    y[1] += logistic(t, 0.15, 1e4, 0.03) - logistic(t, 0.6, 1.5, 0.02)
    y[2], y[3] = 0.1, np.nan
    wells = [f"{row_name(row)}{column + 1}" for row, column in np.ndindex(rows, columns)]
    groups = {"well": wells, "dose": np.resize(["10", "0.5", "0.25", "2"], len(y))}
    return dataset(t, y, wells, groups, time_unit="h", value_name="OD", notes=["Took <b>times</b> as hours."])


def stack(libraries=1, copies=2, rows=8, columns=12):
    """A screen whose plates slope from left to right. Every seventh well is WT. The strains in B2 to B6 of the
    first library are slow, and have awkward names."""
    library, copy, well = np.indices((libraries, copies, rows * columns)).reshape(3, -1)
    rng, slow = np.random.default_rng(0), np.arange(columns + 1, columns + 6)
    strains = np.array([[f"s{k}-{n}" for n in range(rows * columns)] for k in range(libraries)], dtype=object)
    strains[:, ::7], strains[0, slow] = "WT", NAMES
    r = 0.6 * (1 + 0.2 * (well % columns) / columns) * rng.normal(1, 0.02, len(well))
    r *= np.where(np.isin(well, slow) & (library == 0), 0.4 + 0.07 * (well - slow[0]), 1)
    y = logistic(T, r[:, None], 1.5, 0.02) + rng.normal(0, 0.005, (len(well), len(T)))
    groups = {
        "plate": [f"${k}_$ copy {n}" for k, n in zip(library, copy, strict=True)],
        "well": [f"{row_name(n // columns)}{n % columns + 1}" for n in well],
        "strain": strains[library, well],
        "copy": copy.astype(str),
    }
    return dataset(T, y, [f"{a} {b}" for a, b in zip(groups["plate"], groups["well"], strict=True)], groups)


def screened(fits, **options):
    return fg.screen(fits, "r", **{"by": "strain", "control": "WT", "plate": "plate"} | options)


def wells_in_doubt(fits):
    """Those of `plate` that were made so, and any that the cautions have picked out by chance."""
    review = review_of(record_of(fits))
    return {"A2", "A3", "A4", *np.array(fits.ids)[review.is_in_doubt | review.is_to_look_at]}


def named():
    y = noisy(count=len(NAMES))
    return dataset(T, y, NAMES, {NAMES[2]: NAMES[::-1]}, time_name=NAMES[2], value_name=NAMES[0], notes=NAMES)


def awkward(**options):
    """Unsorted, repeated, late, empty, short, infinite, missing, negative and long series."""
    y, shuffled, long = noisy(), np.random.default_rng(0).permutation(len(T)), np.linspace(0, 24, 9000)
    spiked = noisy(t=long)
    spiked[4321] = 3.0
    series = [
        (T[shuffled], y[shuffled]),
        (np.repeat(T, 2), noisy(t=np.repeat(T, 2))),
        (T + 1.7e9, y),
        ([], []),
        ([1.0], [2.0]),
        (T, np.where(T[3] == T, np.inf, y)),
        (np.where(T[3] == T, np.nan, T), np.where(T[5] == T, np.nan, y)),
        (T, -1 - y),
        (long, spiked),
    ]
    return fg.fit(*map(list, zip(*series, strict=True)), **options)


def two_species():
    truth = {"r1": 0.8, "K1": 1, "a1": 0.5, "x01": 0.02, "r2": 0.6, "K2": 0.8, "a2": 0.4, "x02": 0.04}
    y = fg.simulate("competition", T, truth) + np.random.default_rng(0).normal(0, 0.005, (2, len(T), 2))
    return fg.fit(dataset(T, y, species=["_one", "$two$"]), "competition")
