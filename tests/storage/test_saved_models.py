"""A model goes through a file, and predicts what the fit itself does by its own bands and new series."""

import numpy as np
import polars as pl
import pytest
from saved_models import (
    AGES,
    HOURS,
    LATER,
    TREES,
    at,
    cultures,
    cultures_fitted,
    limits,
    live,
    stand,
    through_file,
    trees_fitted,
)
from support import gada

import fastgrowth as fg

CULTURES = {
    "log scale": {"scale": "log", "t0": -2},
    "baseline": {"baseline": 0.005},
    "least reading": {"baseline": "min"},
    "fitted baseline": {"baseline": "fit"},
    "scatter that grows": {"window": (None, 22)},
    "lag": {"lag": True, "fixed": {"lag": 1}},
    "integrated": {"law": "cui_lawson", "fixed": {"c": 0.3}},
    "shared x0": {"shared": "x0"},
    "mixed": {"random": "r", "scale": "log", "baseline": 0.005},
}


@pytest.mark.parametrize("kind", [*(("trees", x) for x in TREES), *(("cultures", x) for x in CULTURES)], ids=str)
def test_saved_curves_are_those_of_the_fit(kind):
    table = stand() if kind[0] == "trees" else cultures(noise=0.04)
    fits = trees_fitted(**TREES[kind[1]]) if kind[0] == "trees" else cultures_fitted(table, **CULTURES[kind[1]])
    key, time, times = ("tree", "age", LATER) if kind[0] == "trees" else ("flask", "Time (h)", LATER / 4)
    model = through_file(fits)
    predictions = model.predict(at(times, fits, key, time))
    assert set(predictions.basis) == {"population" if kind[1] == "pooled" else "saved series"}
    np.testing.assert_allclose(limits(predictions), live(fits, times), rtol=1e-6)

    # The fitted readings count once, and in whatever order they come.
    again = model.predict(table.reverse())
    assert set(again.basis) == {"population" if kind[1] == "pooled" else "own readings"}
    np.testing.assert_allclose(limits(again)[:, ::-1], live(fits, fits.data.t[0]), rtol=1e-6, atol=1e-9)
    np.testing.assert_array_equal(limits(fits.predict(table.reverse())), limits(again))


@pytest.mark.parametrize("kind", sorted(TREES.keys() - {"separate", "fixed"}))
def test_one_reading_is_a_new_series(kind):
    fits = trees_fitted(**TREES[kind])
    known = {"site": "good", "altitude": 250.0}
    table = {"tree": "new", "age": [*LATER, 40], "height": [None, None, None, 19.0], "plot": "p1", **known}
    given = {"within": {"group": "good"}, "covariates": {"covariates": known}, "pooled": {"group": "good"}}
    given |= {"nested": {"covariates": {"site": "good", "plot": "p1"}}, "plots alone": {"group": "p1"}}
    predictions = through_file(fits).predict(table)
    np.testing.assert_allclose(limits(predictions)[:, :3], live(fits.new_series(40, 19, **given.get(kind, {})), LATER))


def test_new_readings_of_a_separate_fit_are_fitted_with_its_options():
    options, new = {"scale": "log", "baseline": 0.1, "t0": -1}, cultures(0.03, 0.1).with_columns(pl.col("flask") + "2")
    model = through_file(cultures_fitted(cultures(offset=0.1), **options))
    np.testing.assert_allclose(limits(model.predict(new)), live(cultures_fitted(new, **options), HOURS))

    few = model.predict({"flask": ["a", "z"], "Time (h)": 5, "od": 0.4})
    assert few.basis.tolist() == ["saved series", "none"]
    assert few.prediction_note[0].startswith("Its readings here were not used.") and few.prediction_note[1]


def test_a_further_reading_does_not_count_the_earlier_ones_twice():
    """A repeat of one reading of 24 can narrow the band little. Counting all twice would narrow it by a fifth."""
    table = stand(1, 2, ages=np.arange(5.0, 65, 2.5))
    fits = trees_fitted(table=table, shared=("k", "p"))
    more = through_file(fits).predict(pl.concat([table, table[5]]), base_age=150)
    low, high = fits.band(150)
    assert (more.site_index_upper - more.site_index_lower)[0] == pytest.approx(high[0] - low[0], rel=0.02)


def test_series_with_nothing_get_the_population():
    fits = trees_fitted(**TREES["covariates"])
    table = {"tree": list("abcd"), "age": 30, "site": ["good", "bog", "", "Good"], "altitude": 0}
    predictions = through_file(fits).predict(table)
    assert predictions.basis.tolist() == ["population", "none", "none", "population"]
    typical = fits.new_series([], [], covariates={"site": "good", "altitude": 0})
    np.testing.assert_allclose(limits(predictions)[:, :1], live(typical, [30]))
    assert "no such site, only good, poor" in predictions.prediction_note[1]
    assert "site, which this series lacks" in predictions.prediction_note[2]
    assert "no column 'height'" in predictions.notes[0]


def test_a_model_can_be_saved_without_its_series():
    fits, table = trees_fitted(**TREES["covariates"]), stand(seed=1).with_columns(pl.col("tree") + "x")
    np.testing.assert_array_equal(limits(through_file(fits[:0]).predict(table)), limits(fits.predict(table)))


def test_a_tree_with_no_readings_gets_its_plot():
    fits = trees_fitted(**TREES["nested"])
    table = {"tree": list("abcde"), "plot": ["p1", "far", "near", "near", ""], "site": "good", "age": 30}
    predictions = through_file(fits).predict(table | {"height": [None, None, None, 25.0, None]})
    assert predictions.basis.tolist() == ["plot", "population", "plot", "own readings", "population"]
    for row, plot in enumerate(["p1", "far"]):
        typical = fits.new_series([], [], covariates={"site": "good", "plot": plot})
        np.testing.assert_allclose(limits(predictions)[:, [row]], live(typical, [30]), rtol=1e-5)
    assert predictions.predicted[2] > predictions.predicted[1] + 1


@pytest.mark.parametrize("again", [1, 3, 4])
@pytest.mark.parametrize("kind", ["nested", "plots alone"])
def test_a_plot_hears_from_each_tree_once(kind, again):
    """Some of a plot's four trees come again, changed just enough not to be recognised. A fifth has no readings."""
    fits = trees_fitted(**TREES[kind])
    rows = stand().filter(pl.col("tree").is_in([f"10{k}" for k in range(again)]))
    fifth = pl.DataFrame({"plot": "p1", "tree": "new", "site": "good", "age": [50.0]})
    model = through_file(fits)
    both = pl.concat([fifth, rows.with_columns(pl.col("height") + 1e-5)], how="diagonal")
    (alone, after), names = (model.predict(each, base_age=50) for each in (fifth, both)), ("lower", "upper")
    low, high = (getattr(alone, f"site_index_{name}")[0] for name in names)
    ends = [getattr(after, f"site_index_{name}")[0] for name in names]
    assert ends == pytest.approx([low, high], abs=0.01 * (high - low))


def test_groups_of_shared_parameters():
    model = through_file(trees_fitted(shared=("K", "k", "p"), within="site"))
    predictions = model.predict({"tree": ["a", "b", "100"], "age": 30, "site": ["good", "bog", "good"]})
    assert predictions.basis.tolist() == ["population", "none", "population"]
    assert predictions.predicted[0] == pytest.approx(predictions.predicted[2])
    assert "no such site" in predictions.prediction_note[1]
    moved = model.predict({"tree": "100", "age": [30], "site": "poor"})
    assert moved.predicted[0] < predictions.predicted[2] and "other covariates" in moved.prediction_note[0]


@pytest.mark.parametrize("nested", [None, {"plot": "K"}], ids=str)
def test_serial_noise_draws_a_prediction_towards_the_last_reading(nested):
    table = stand(ages=np.arange(5.0, 65, 5))
    fits = trees_fitted(table=table, random=("K", "k"), serial=True, nested=nested)
    future = pl.DataFrame(at([62.0], fits, "tree", "age"))
    predictions = through_file(fits).predict(pl.concat([future, table], how="diagonal"))
    np.testing.assert_allclose(limits(predictions)[1:, : len(fits)], fits.band(62, prediction=True), rtol=1e-5)
    moves = predictions.predicted[: len(fits)] - fits.predict(62)
    assert np.corrcoef(moves, fits.residuals()[:, -1])[0, 1] > 0.99


def test_site_index_from_one_height():
    rng, shape = np.random.default_rng(0), {"k": 0.03, "b2": -1.0, "b3": 8.0}
    heights = np.array([gada(AGES, K, **shape) for K in np.linspace(20, 40, 30)]) + rng.normal(0, 0.05, (30, 6))
    fits = fg.fit(AGES, heights, "chapman_richards_gada", shared=list(shape), base_age=50)
    predictions = through_file(fits).predict(
        {"id": ["a", "b"], "time": 25, "size": gada(25, np.array([24, 36]), **shape)}
    )
    truth = gada(50, np.array([24, 36]), **shape)
    np.testing.assert_allclose(predictions.site_index, truth, atol=0.05)
    assert ((predictions.site_index_lower < truth) & (truth < predictions.site_index_upper)).all()


def test_counts_and_logarithms():
    counts = cultures().with_columns(od=np.random.default_rng(0).poisson(300 * cultures()["od"].to_numpy()))
    fits = cultures_fitted(counts, noise="poisson")
    np.testing.assert_allclose(limits(through_file(fits).predict(counts.drop("od"))), live(fits, HOURS), rtol=1e-6)

    logs = cultures().select("flask", "Time (h)", (6 + pl.col("od").log10()).alias("log10 CFU"))
    with pytest.warns(UserWarning, match="log10"):
        fits = cultures_fitted(logs)
    predictions = through_file(fits).predict(logs.with_columns(pl.col("flask") + "2"))
    np.testing.assert_allclose(limits(predictions), np.log10(live(fits, HOURS)))


def test_blanks_are_in_the_readings_and_the_predictions():
    blank = pl.DataFrame({"flask": "blank", "Time (h)": HOURS, "od": 0.1})
    table = pl.concat([cultures(offset=0.1), blank])
    model = through_file(fg.fit(fg.read(table, time="Time (h)", value="od", by="flask", blank="blank")))
    for rows in (cultures(offset=0.1), cultures(offset=0.1).with_columns(pl.col("flask") + "2")):
        np.testing.assert_allclose(model.predict(rows).predicted, rows["od"], atol=0.04)
    np.testing.assert_allclose(model.predict(cultures(offset=0.3), baseline=0.3).predicted, rows["od"] + 0.2, atol=0.04)


def test_what_each_series_had_for_itself_is_not_made_up():
    new = cultures().with_columns(pl.col("flask") + "2")
    predictions = through_file(cultures_fitted(cultures(), baseline=[0, 0.001, 0.002, 0.003])).predict(new)
    assert set(predictions.basis) == {"none"} and "baseline=" in predictions.prediction_note[0]
    model = through_file(cultures_fitted(cultures(), fixed={"K": [1, 1.01, 1.02, 1.03]}))
    assert "fixed for each series" in model.predict(new).prediction_note[0]
    assert set(model.predict(cultures()).basis) == {"own readings"}


def test_a_fit_at_the_limit_of_its_law_keeps_its_band():
    """Richards' r and s run off together here, and their covariance is too nearly singular to give the band."""
    sizes = 0.02 ** np.exp(-0.3 * HOURS) + np.random.default_rng(0).normal(0, 0.01, (8, 24))
    fits = fg.fit(HOURS, sizes, "richards")
    assert "at_limit" in fits.status
    predictions = through_file(fits).predict(at(LATER / 4, fits, "id", "time"))
    np.testing.assert_allclose(limits(predictions), live(fits, LATER / 4), rtol=1e-5)


def test_groups_whose_labels_join_to_the_same_text_are_kept_apart():
    ages, rates = np.arange(10.0, 81, 10), {("x/y", "z"): 0.02, ("x", "y/z"): 0.05}

    def tree(name, K, a, b):
        heights = K * (1 - np.exp(-rates[a, b] * ages)) ** 1.7
        return pl.DataFrame({"tree": name, "a": a, "b": b, "age": ages, "height": heights})

    def read(trees):
        return fg.read(pl.concat(trees), time="age", value="height", by="tree")

    known = [tree(f"{a} {K}", K, a, b) for a, b in rates for K in (20, 25, 30)]
    fits = fg.fit(read(known), "chapman_richards", shared=("k", "p"), within=["a", "b"])
    new = [tree(f"new {a}", 27, a, b) for a, b in rates]
    assert fits.new_series(read(new)).params["k"] == pytest.approx(list(rates.values()))
    assert fits.predict(pl.concat(new)).predicted == pytest.approx(pl.concat(new)["height"].to_numpy())
    with pytest.raises(fg.InputError, match="names several groups"):
        fits.new_series(50, 20, group="x/y/z")
