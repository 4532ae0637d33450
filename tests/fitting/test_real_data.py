"""Certified values, and the best optima that SciPy found on real series."""

import numpy as np
import polars as pl
import pytest

import fastgrowth as fg


@pytest.mark.parametrize(
    ("name", "model", "rss", "certified"),
    [
        (
            "Rat42",
            "logistic",
            8.0565229338,
            {"K": (72.462237576, 1.7340283401), "r": (0.067359200066, 0.0034465663377)},
        ),
        ("Rat43", "richards", 8786.4049080, {"K": (699.64151270, 16.302297817), "s": (1.2792483859, 0.68761936385)}),
    ],
)
def test_nist(shared, name, model, rss, certified):
    y, t = np.loadtxt(shared / "data" / "nist" / f"{name}.dat", skiprows=60).T
    fit = fg.fit(t, y, model=model)
    assert fit.rss == pytest.approx(rss, rel=1e-10)
    for parameter, (value, stderr) in certified.items():
        assert fit.params[parameter] == pytest.approx(value, rel=1e-6)
        assert fit.stderr[parameter] == pytest.approx(stderr, rel=1e-4)


@pytest.mark.parametrize("model", ["logistic", "gompertz", "richards", "chapman_richards", "cui_lawson"])
@pytest.mark.parametrize("value", ["height", "volume"])
def test_spruces_reach_the_best_known_optimum(shared, model, value):
    data = fg.read(shared / "data" / "tables" / "gutten.csv", time="age.base", value=value, by="tree.ID")
    found = dict(zip(data.ids, fg.fit(data, model).rss, strict=True))
    known = pl.read_csv(shared / "reference" / "best_known.csv")
    known = known.filter(pl.col("series").str.starts_with(f"gutten/{value}/"), model=model)
    assert len(data) == 107
    assert known.height > 20
    assert not [name for name, _, rss in known.rows() if not found[name.split("/")[-1]] <= 1.001 * rss]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("bioscreen_c_utf16.csv", (85, 73, 24.001667, 0.079, 0.076)),
        ("biotek_gen5_padded.txt", (24, 20, 1.272778, -0.066, -0.066)),
        ("biotek_mx_decimal_comma.csv", (96, 241, 20.031111, 0.06, 1.005)),
        ("biotek_synergy_384.xlsx", (384, 361, 60, 0.144, 0.140)),
        ("bmg_clariostar.xlsx", (96, 409, 68.016667, 0.407, 0.344)),
        ("tecan_icontrol.xlsx", (96, 89, 20.456611, 0.11, 0.5764)),
        ("tecan_icontrol_8sheets.xlsx", (96, 104, 24.7975, 0.1293, 0.5159)),
        ("tecan_magellan_utf16.asc", (96, 130, 21.5, 0.096, 0.336)),
    ],
)
def test_instrument_exports(shared, name, expected):
    data = fg.read(shared / "data" / "exports" / name)
    assert (len(data), len(data.t[0]), data.t[0][-1], *data.y[0][[0, -1]]) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("model", ["logistic", "gompertz", "chapman_richards"])
def test_ten_noisy_weights_reach_the_optimum_of_many_starts(model):
    rng, days = np.random.default_rng(0), np.linspace(14, 84, 10)
    sizes = 20 * np.exp(-np.exp(rng.uniform(0.05, 0.2, (1000, 1)) * (rng.uniform(35, 70, (1000, 1)) - days)))
    weights = sizes * rng.lognormal(0, 0.2, sizes.shape)
    quick, thorough = fg.fit(days, weights, model), fg.fit(days, weights, model, starts=64)
    ok = quick.status == "ok"
    assert ok.sum() > 500
    assert np.mean(quick.rss[ok] > 1.001 * thorough.rss[ok]) <= 0.002
