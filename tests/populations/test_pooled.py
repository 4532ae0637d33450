"""Covariates with nothing random, and the table of their subsets, against SciPy on simulated fish."""

import pickle
import sys

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from python_calamine import CalamineWorkbook
from scipy import optimize, stats

import fastgrowth as fg
from fastgrowth.cli import main

LAW, NAMES = "von_bertalanffy", ("Linf", "k", "origin")


def catch(seed=0, count=240):
    """Sorted by age and then by length, as such tables often are."""
    rng = np.random.default_rng(seed)
    age, sex, year = rng.integers(1, 13, count), rng.choice(["F", "M"], count), rng.choice([2019, 2020], count)
    length = np.where(sex == "F", 440, 400) * -np.expm1(-0.3 * (age + 1)) + rng.normal(0, 20, count)
    return pl.DataFrame({"age": age, "length": length, "sex": sex, "year": year}).sort("age", "length")


FISH = catch()
AGE, LENGTH, MALE = FISH["age"].to_numpy(), FISH["length"].to_numpy(), (FISH["sex"] == "M").to_numpy()


def fitted(differing=NAMES, by="sex", fish=FISH, **options):
    data = fg.read(fish, time="age", value="length", by=by)
    return fg.fit(data, LAW, covariates=dict.fromkeys(differing, "sex"), **options)


def curve(x, differing):
    x = iter(x)
    log_size, log_rate, origin = (next(x) + (next(x) * MALE if name in differing else 0) for name in NAMES)
    return np.exp(log_size) * -np.expm1(-np.exp(log_rate) * (AGE - origin))


def start_for(differing):
    return [x for name, mean in zip(NAMES, (6, -1, -1), strict=True) for x in (mean, 0)[: 1 + (name in differing)]]


def least_squares(differing, scale=np.asarray):
    """The estimates, their errors and the residual sum of squares."""
    x, covariance = optimize.curve_fit(
        lambda _, *x: scale(curve(x, differing)), AGE, scale(LENGTH), start_for(differing), ftol=1e-14, xtol=1e-14
    )
    return x, np.sqrt(np.diag(covariance)), ((scale(curve(x, differing)) - scale(LENGTH)) ** 2).sum()


def loglik(rss):
    return -len(AGE) / 2 * (np.log(2 * np.pi * rss / len(AGE)) + 1)


@pytest.mark.parametrize("differing", [("Linf",), NAMES])
@pytest.mark.parametrize("by", ["sex", ["sex", "year"], "each fish"])
def test_it_is_least_squares_on_the_pooled_readings(differing, by):
    if by == "each fish":
        sex = {"sex": FISH["sex"].to_numpy()}
        fits = fg.fit(AGE[:, None], LENGTH[:, None], LAW, covariates=dict.fromkeys(differing, sex))
    else:
        fits = fitted(differing, by)
    population, (x, errors, rss) = fits.population, least_squares(differing)
    df = len(AGE) - len(x)
    assert_allclose(list(population.fixed.values()), x, atol=1e-4)
    assert_allclose(list(population.stderr.values()), errors, rtol=1e-3)
    assert_allclose([population.loglik, population.sigma], [loglik(rss), np.sqrt(rss / df)], rtol=1e-6)
    assert_allclose(population.upper["Linf:sex=M"], x[1] + stats.t.isf(0.025, df) * errors[1], atol=1e-5)
    assert (population.status, population.cautions) == ("ok", {})
    assert not any(word in repr(fits) + repr(population).lower() for word in ("mixed", "spread", "random"))


def test_on_a_log_scale():
    population, (x, errors, rss) = fitted(["Linf"], scale="log").population, least_squares(["Linf"], np.log)
    assert_allclose(list(population.fixed.values()), x, atol=1e-4)
    assert_allclose(list(population.stderr.values()), errors, rtol=1e-3)
    assert population.loglik == pytest.approx(loglik(rss) - np.log(LENGTH).sum())


def test_with_power_noise():
    def cost(x):
        sizes = curve(x[:4], ["Linf"])
        return -stats.norm.logpdf(LENGTH, sizes, np.exp(x[4]) * (sizes / 300) ** x[5]).sum()

    best = optimize.minimize(cost, [*least_squares(["Linf"])[0], 3, 0])
    population = fitted(["Linf"], noise="power").population
    assert_allclose([*population.fixed.values(), population.power], best.x[[0, 1, 2, 3, 5]], atol=1e-3)
    assert population.loglik == pytest.approx(-best.fun)


def test_a_large_fish_under_power_noise_is_not_of_poor_shape():
    rng = np.random.default_rng(0)
    lengths = curve([6, -0.1, -1.2, -1], ["Linf"]) * (1 + rng.normal(0, 0.1, len(AGE)))
    fits = fg.fit(AGE[:, None], lengths[:, None], LAW, covariates={"Linf": {"male": MALE}}, noise="power")
    assert fits.poor_shape.mean() < 0.01


def test_a_year_of_old_fish_takes_part_though_it_is_level():
    fish = FISH.filter((pl.col("year") == 2019) | (pl.col("age") > 9))
    assert fitted(["Linf"], ["sex", "year"], fish).population.n_points == len(fish)


def test_a_level_that_determines_nothing_is_named():
    fish = FISH.filter((pl.col("sex") == "F") | (pl.col("age") > 10))
    population = fitted(fish=fish).population
    assert population.status == "not_identified"
    assert "for sex M" in population.message


def test_trees_are_not_taken_for_fish():
    fits = fg.fit(fg.example("stand"), "chapman_richards", covariates={"K": "site"})
    assert "--random K" in fits.population.cautions["series_differ"]


def test_submodels_are_every_subset_with_its_f_test():
    table, full = fitted().submodels, least_squares(NAMES)[2]
    assert len(set(table.groups["covariates"])) == 8
    for k, label in enumerate(table.groups["covariates"]):
        differing = [name for name in NAMES if f"{name}:sex" in label]
        rss, extra, df = least_squares(differing)[2], 3 - len(differing), len(AGE) - 6
        expected = stats.f.sf((rss / full - 1) * df / extra, extra, df) if extra else np.nan
        assert_allclose([table.loglik[k], table.p_value[k]], [loglik(rss), expected], rtol=1e-5)
    assert_allclose(table.delta_aic, np.sort(table.aic) - table.aic.min())
    assert list(table.groups["covariates"][table.note != ""]) == ["Linf:sex"]


def test_submodels_of_a_mixed_model_are_its_comparisons():
    stand = fg.example("stand")
    plain, by_site = (fg.fit(stand, "chapman_richards", random=("K", "k"), covariates=x) for x in (None, {"K": "site"}))
    pair = plain.population.compare(by_site.population)
    assert_allclose(by_site.submodels.loglik, pair.loglik[::-1], atol=1e-3)
    assert_allclose(by_site.submodels.p_value[1], pair.p_value[1], rtol=1e-2)
    with pytest.raises(fg.InputError, match="needs a fit with covariates"):
        _ = plain.submodels


def test_many_covariates_are_dropped_one_at_a_time():
    rng = np.random.default_rng(0)
    numbers = {f"x{k}": rng.normal(size=len(AGE)) for k in range(7)}
    assert len(fg.fit(AGE[:, None], LENGTH[:, None], LAW, covariates={"Linf": numbers}).submodels) == 1 + 7 + 1


def test_the_bootstrap_draws_readings():
    fits = fitted(["Linf"])
    intervals = fg.bootstrap(fits, 400)
    assert intervals.kind == "case"
    assert_allclose(list(intervals.population.stderr.values()), least_squares(["Linf"])[1], rtol=0.25)
    assert_allclose(intervals.band([3, 9]), fits.band([3, 9]), atol=2)
    assert pickle.loads(pickle.dumps(intervals)).population.lower == intervals.population.lower


def test_the_bootstrap_keeps_weights_windows_and_baselines():
    fish = FISH.with_columns(pl.col("length") + 100)
    options = {"window": (2, 11), "sigma": 3.0}
    raised, plain = fitted(["Linf"], fish=fish, baseline=100, **options), fitted(["Linf"], **options)
    found, expected = (fg.bootstrap(each, 100).population for each in (raised, plain))
    assert_allclose(list(found.lower.values()), list(expected.lower.values()), rtol=1e-3)
    assert_allclose(list(found.stderr.values()), list(plain.population.stderr.values()), rtol=0.4)


def test_a_new_series_has_the_curve_of_its_level():
    fits = pickle.loads(pickle.dumps(fitted(["Linf"])))
    male = list(fits.data.groups["sex"]).index("M")
    assert_allclose(fits.new_series(4, 500, covariates={"sex": "M"}).band([2, 8]), fits[male].band([2, 8]), rtol=1e-6)


def test_the_command_makes_series_from_the_covariates(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    FISH.write_csv("fish.csv")
    words = "fit fish.csv --time age --value length --model von_bertalanffy --covariates Linf=sex+year"
    outputs = "--out fits.xlsx --report report.html --submodels subsets.csv"
    monkeypatch.setattr(sys, "argv", ["fastgrowth", *words.split(), *outputs.split()])
    with pytest.raises(SystemExit) as stopped:
        main()
    assert not stopped.value.code
    assert "Linf:sex: Choose this." in capsys.readouterr().err
    assert "Choose this." in (tmp_path / "report.html").read_text(encoding="utf-8")
    sheet = CalamineWorkbook.from_path("fits.xlsx").get_sheet_by_name("submodels").to_python()
    assert_array_equal([row[0] for row in sheet[1:]], pl.read_csv("subsets.csv")["covariates"])


@pytest.mark.parametrize(
    ("options", "words"),
    [({"shared": "Linf"}, "both be shared"), ({"loss": "cauchy"}, "robust"), ({"fixed": {"Linf": 400}}, "is fixed")],
)
def test_what_cannot_go_with_it_is_refused(options, words):
    with pytest.raises(fg.InputError, match=words):
        fitted(**options)


def test_its_series_are_no_replicates_to_contrast():
    with pytest.raises(fg.InputError, match="population's table"):
        fg.contrast(fitted(), "Linf", "sex")


def test_too_many_levels_are_refused_before_any_fitting(monkeypatch):
    monkeypatch.setattr("fastgrowth.populations.mixed.fit.fit_all", None)
    plots = {"plot": np.arange(20_000) // 2}
    with pytest.raises(fg.InputError, match=r"10,002 fixed effects.*nested"):
        fg.fit([1, 2, 3], np.ones((20_000, 3)), LAW, random="Linf", covariates={"Linf": plots})


def test_many_levels_reach_the_same_maximum_without_the_sample_knowing_them(monkeypatch):
    rng, ages, plots = np.random.default_rng(0), np.arange(10, 101, 10), np.arange(280) // 4
    trees = {"K": rng.lognormal(3.4, 0.2, 70)[plots] * rng.lognormal(0, 0.1, 280), "k": rng.lognormal(-3.5, 0.1, 280)}
    heights = fg.simulate("chapman_richards", ages, trees | {"p": 1.5}) + rng.normal(0, 0.3, (280, 10))
    options = {"random": ("K", "k"), "covariates": {"K": {"plot": plots}}}
    quick = fg.fit(ages, heights, "chapman_richards", **options).population
    monkeypatch.setattr("fastgrowth.populations.mixed.fit._MOST_SAMPLED_TERMS", 1000)
    assert quick.loglik == pytest.approx(
        fg.fit(ages, heights, "chapman_richards", **options).population.loglik, abs=0.01
    )
