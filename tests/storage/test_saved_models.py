"""A model goes through a file, and predicts what the fit itself does by its own bands and new series."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import chapman_richards, command, gada, logistic

import fastgrowth as fg

AGES, HOURS, LATER = np.arange(10.0, 70, 10), np.arange(0.0, 24), np.array([5.0, 33.0, 80.0])
STORED = Path(__file__).parent.parent / "stored"
LIMITS = ("predicted", "lower", "upper")


def stand(plots=8, trees=4, seed=0, ages=AGES):
    """Simulated trees, with plots on two sites."""
    rng, rows = np.random.default_rng(seed), []
    for plot in range(plots):
        level = 0.1 * rng.normal() + 0.2 * (plot % 2)
        for tree in range(trees):
            curve = chapman_richards(
                ages, 28 * np.exp(level + 0.08 * rng.normal()), 0.03 * np.exp(0.1 * rng.normal()), 1.4
            )
            noise = np.convolve(rng.normal(0, 0.2, len(ages) + 1), [1, 0.6], "valid")
            labels = f"p{plot}", f"{plot}{tree:02}", ("poor", "good")[plot % 2], 100.0 * plot
            rows += [(*labels, age, height) for age, height in zip(ages, curve + noise, strict=True)]
    return pl.DataFrame(rows, ["plot", "tree", "site", "altitude", "age", "height"], orient="row")


def cultures(noise=0.01, offset=0.0):
    rng = np.random.default_rng(1)
    sizes = np.array([logistic(HOURS, r, 1.0, 0.02) for r in (0.5, 0.6, 0.7, 0.8)])
    sizes = sizes * np.exp(noise * rng.normal(size=sizes.shape)) + offset
    return pl.DataFrame({"flask": np.repeat(list("abcd"), 24), "Time (h)": np.tile(HOURS, 4), "od": sizes.ravel()})


def trees_fitted(law="chapman_richards", table=None, **options):
    return fg.fit(fg.read(stand() if table is None else table, time="age", value="height", by="tree"), law, **options)


def cultures_fitted(table, law="logistic", **options):
    return fg.fit(fg.read(table, time="Time (h)", value=table.columns[2], by="flask"), law, **options)


@pytest.fixture
def through_file(tmp_path):
    def saved(fits, *law):
        fits.save(tmp_path / "model.json")
        json.loads((tmp_path / "model.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)
        return fg.load(tmp_path / "model.json", *law)

    return saved


def limits(predictions):
    return np.array([getattr(predictions, name) for name in LIMITS])


def live(fits, t):
    return np.array([fits.predict(t), *fits.band(t, prediction=True)]).reshape(3, -1)


def at(times, fits, key, time):
    return {key: np.repeat(fits.ids, len(times)), time: np.tile(times, len(fits))}


TREES = {
    "separate": {},
    "fixed": {"fixed": {"p": 1.4}, "bounds": {"K": (5, None)}},
    "shared": {"shared": ("k", "p")},
    "within": {"shared": ("k", "p"), "within": "site", "loss": "soft_l1"},
    "weighted": {"shared": "p", "sigma": 0.5},
    "mixed": {"random": ("K", "k")},
    "covariates": {"random": ("K", "k"), "covariates": {"K": ["site", "altitude:number"]}, "noise": "power"},
    "nested": {"random": ("K", "k"), "nested": {"plot": "K"}, "covariates": {"K": "site"}},
    "plots alone": {"nested": {"plot": ("K", "k")}},
    "pooled": {"covariates": {"K": "site"}},
}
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
def test_saved_curves_are_those_of_the_fit(kind, through_file):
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
def test_one_reading_is_a_new_series(kind, through_file):
    fits = trees_fitted(**TREES[kind])
    known = {"site": "good", "altitude": 250.0}
    table = {"tree": "new", "age": [*LATER, 40], "height": [None, None, None, 19.0], "plot": "p1", **known}
    given = {"within": {"group": "good"}, "covariates": {"covariates": known}, "pooled": {"group": "good"}}
    given |= {"nested": {"covariates": {"site": "good", "plot": "p1"}}, "plots alone": {"group": "p1"}}
    predictions = through_file(fits).predict(table)
    np.testing.assert_allclose(limits(predictions)[:, :3], live(fits.new_series(40, 19, **given.get(kind, {})), LATER))


def test_new_readings_of_a_separate_fit_are_fitted_with_its_options(through_file):
    options, new = {"scale": "log", "baseline": 0.1, "t0": -1}, cultures(0.03, 0.1).with_columns(pl.col("flask") + "2")
    model = through_file(cultures_fitted(cultures(offset=0.1), **options))
    np.testing.assert_allclose(limits(model.predict(new)), live(cultures_fitted(new, **options), HOURS))

    few = model.predict({"flask": ["a", "z"], "Time (h)": 5, "od": 0.4})
    assert few.basis.tolist() == ["saved series", "none"]
    assert few.prediction_note[0].startswith("Its readings here were not used.") and few.prediction_note[1]


def test_a_further_reading_does_not_count_the_earlier_ones_twice(through_file):
    """A repeat of one reading of 24 can narrow the band little. Counting all twice would narrow it by a fifth."""
    table = stand(1, 2, ages=np.arange(5.0, 65, 2.5))
    fits = trees_fitted(table=table, shared=("k", "p"))
    more = through_file(fits).predict(pl.concat([table, table[5]]), base_age=150)
    low, high = fits.band(150)
    assert (more.site_index_upper - more.site_index_lower)[0] == pytest.approx(high[0] - low[0], rel=0.02)


def test_series_with_nothing_get_the_population(through_file):
    fits = trees_fitted(**TREES["covariates"])
    table = {"tree": list("abcd"), "age": 30, "site": ["good", "bog", "", "Good"], "altitude": 0}
    predictions = through_file(fits).predict(table)
    assert predictions.basis.tolist() == ["population", "none", "none", "population"]
    typical = fits.new_series([], [], covariates={"site": "good", "altitude": 0})
    np.testing.assert_allclose(limits(predictions)[:, :1], live(typical, [30]))
    assert "no such site, only good, poor" in predictions.prediction_note[1]
    assert "site, which this series lacks" in predictions.prediction_note[2]
    assert "no column 'height'" in predictions.notes[0]


def test_a_model_can_be_saved_without_its_series(through_file):
    fits, table = trees_fitted(**TREES["covariates"]), stand(seed=1).with_columns(pl.col("tree") + "x")
    np.testing.assert_array_equal(limits(through_file(fits[:0]).predict(table)), limits(fits.predict(table)))


def test_a_tree_with_no_readings_gets_its_plot(through_file):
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
def test_a_plot_hears_from_each_tree_once(kind, again, through_file):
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


def test_groups_of_shared_parameters(through_file):
    model = through_file(trees_fitted(shared=("K", "k", "p"), within="site"))
    predictions = model.predict({"tree": ["a", "b", "100"], "age": 30, "site": ["good", "bog", "good"]})
    assert predictions.basis.tolist() == ["population", "none", "population"]
    assert predictions.predicted[0] == pytest.approx(predictions.predicted[2])
    assert "no such site" in predictions.prediction_note[1]
    moved = model.predict({"tree": "100", "age": [30], "site": "poor"})
    assert moved.predicted[0] < predictions.predicted[2] and "other covariates" in moved.prediction_note[0]


@pytest.mark.parametrize("nested", [None, {"plot": "K"}], ids=str)
def test_serial_noise_draws_a_prediction_towards_the_last_reading(nested, through_file):
    table = stand(ages=np.arange(5.0, 65, 5))
    fits = trees_fitted(table=table, random=("K", "k"), serial=True, nested=nested)
    future = pl.DataFrame(at([62.0], fits, "tree", "age"))
    predictions = through_file(fits).predict(pl.concat([future, table], how="diagonal"))
    np.testing.assert_allclose(limits(predictions)[1:, : len(fits)], fits.band(62, prediction=True), rtol=1e-5)
    moves = predictions.predicted[: len(fits)] - fits.predict(62)
    assert np.corrcoef(moves, fits.residuals()[:, -1])[0, 1] > 0.99


def test_site_index_from_one_height(through_file):
    rng, shape = np.random.default_rng(0), {"k": 0.03, "b2": -1.0, "b3": 8.0}
    heights = np.array([gada(AGES, K, **shape) for K in np.linspace(20, 40, 30)]) + rng.normal(0, 0.05, (30, 6))
    fits = fg.fit(AGES, heights, "chapman_richards_gada", shared=list(shape), base_age=50)
    predictions = through_file(fits).predict(
        {"id": ["a", "b"], "time": 25, "size": gada(25, np.array([24, 36]), **shape)}
    )
    truth = gada(50, np.array([24, 36]), **shape)
    np.testing.assert_allclose(predictions.site_index, truth, atol=0.05)
    assert ((predictions.site_index_lower < truth) & (truth < predictions.site_index_upper)).all()


def test_counts_and_logarithms(through_file):
    counts = cultures().with_columns(od=np.random.default_rng(0).poisson(300 * cultures()["od"].to_numpy()))
    fits = cultures_fitted(counts, noise="poisson")
    np.testing.assert_allclose(limits(through_file(fits).predict(counts.drop("od"))), live(fits, HOURS), rtol=1e-6)

    logs = cultures().select("flask", "Time (h)", (6 + pl.col("od").log10()).alias("log10 CFU"))
    with pytest.warns(UserWarning, match="log10"):
        fits = cultures_fitted(logs)
    predictions = through_file(fits).predict(logs.with_columns(pl.col("flask") + "2"))
    np.testing.assert_allclose(limits(predictions), np.log10(live(fits, HOURS)))


def test_blanks_are_in_the_readings_and_the_predictions(through_file):
    blank = pl.DataFrame({"flask": "blank", "Time (h)": HOURS, "od": 0.1})
    table = pl.concat([cultures(offset=0.1), blank])
    model = through_file(fg.fit(fg.read(table, time="Time (h)", value="od", by="flask", blank="blank")))
    for rows in (cultures(offset=0.1), cultures(offset=0.1).with_columns(pl.col("flask") + "2")):
        np.testing.assert_allclose(model.predict(rows).predicted, rows["od"], atol=0.04)
    np.testing.assert_allclose(model.predict(cultures(offset=0.3), baseline=0.3).predicted, rows["od"] + 0.2, atol=0.04)


def test_what_each_series_had_for_itself_is_not_made_up(through_file):
    new = cultures().with_columns(pl.col("flask") + "2")
    predictions = through_file(cultures_fitted(cultures(), baseline=[0, 0.001, 0.002, 0.003])).predict(new)
    assert set(predictions.basis) == {"none"} and "baseline=" in predictions.prediction_note[0]
    model = through_file(cultures_fitted(cultures(), fixed={"K": [1, 1.01, 1.02, 1.03]}))
    assert "fixed for each series" in model.predict(new).prediction_note[0]
    assert set(model.predict(cultures()).basis) == {"own readings"}


def test_a_fit_at_the_limit_of_its_law_keeps_its_band(through_file):
    """Richards' r and s run off together here, and their covariance is too nearly singular to give the band."""
    sizes = 0.02 ** np.exp(-0.3 * HOURS) + np.random.default_rng(0).normal(0, 0.01, (8, 24))
    fits = fg.fit(HOURS, sizes, "richards")
    assert "at_limit" in fits.status
    predictions = through_file(fits).predict(at(LATER / 4, fits, "id", "time"))
    np.testing.assert_allclose(limits(predictions), live(fits, LATER / 4), rtol=1e-5)


def test_rows_with_no_label_are_not_one_series():
    table = {"tree": [None, None], "age": 30, "height": [12.0, None]}
    assert trees_fitted(**TREES["mixed"]).predict(table).basis.tolist() == ["own readings", "population"]


def test_one_series_needs_only_its_times():
    fits = fg.fit(fg.example("yeast"))
    assert fits.predict({"hour": [5, 10]}).predicted.tolist() == pytest.approx(fits.predict([5, 10])[0])


def test_times(through_file):
    model = through_file(cultures_fitted(cultures()))
    hours = model.predict({"flask": "a", "time": [1.5, 30, None]})
    assert hours.prediction_note.tolist() == [
        "",
        "Outside the fitted range, 0 to 23.",
        "This row has no number for time.",
    ]
    for column in ({"Time [min]": [90]}, {"time": ["1:30:00"]}, {"time": ["(min)", "90"]}):
        assert model.predict({"flask": "A", **column}).predicted[-1] == hours.predicted[0]
    with pytest.raises(fg.InputError, match="holds dates"):
        model.predict({"flask": "a", "time": ["2024-01-02", "2024-01-03"]})
    early = through_file(trees_fitted()).predict({"tree": "000", "age": [-1, 20]})
    assert early.basis.tolist() == ["none", "saved series"] and "negative" in early.prediction_note[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"tree": ["a"], "years old": [3]}, "column 'age' is not one of: tree, years old.*time="),
        ({"age": [3]}, "column 'tree' is not one of.*by="),
        ({"tree": ["a"], "age": [3]}, "column 'site' is not one of.*new series"),
        ({"tree": "a", "age": [3, 4], "site": ["good", "poor"]}, "a has both good and poor for site"),
        ({"tree": "a", "age": [3], "site": "good", "height": ["tall"]}, "not numbers"),
        ({"tree": ["a"], "age": [3, 4]}, "1, 2 entries"),
    ],
)
def test_a_table_that_will_not_do(table, message):
    with pytest.raises(fg.InputError, match=message):
        trees_fitted(**TREES["pooled"]).predict(table)


def test_another_unit_of_size_is_refused():
    fits = cultures_fitted(cultures().rename({"od": "mass (g)"}))
    with pytest.raises(fg.InputError, match="Convert it"):
        fits.predict(cultures().rename({"od": "mass (kg)"}))


def test_frames_come_back_unchanged():
    fits = trees_fitted()
    frame = pd.DataFrame({"tree": pd.Categorical(["001", "000"]), "age": [20, 30], "lower": [[1], [2]]}, index=[7, 3])
    back = fits.predict(frame).to_pandas()
    pd.testing.assert_frame_equal(back[list(frame)], frame)
    assert back.predicted_2.tolist() == pytest.approx([fits["001"].predict(20), fits["000"].predict(30)])
    assert fits.predict(stand()).to_polars()[:, :6].equals(stand())
    assert len(fits.predict(stand().clear())) == 0
    assert fits.predict(pd.DataFrame(np.full((len(fits), 2), 20.0))).shape == (len(fits), 2)  # bare times


def test_the_command(tmp_path):
    stand().write_csv(tmp_path / "stand.csv")
    (tmp_path / "new.csv").write_text(
        "Inventory\n\ntree,age,height,remark\n007,20,9.50,=1+1\n1.10,30,,\n007,40,NA,x\n000,25,,\nTotal,,,\n"
    )
    fitting = ("fit", "stand.csv", "--time", "age", "--value", "height", "--by", "tree", "--save", "m.json", "--model")
    done = command(*fitting, "spline", cwd=tmp_path)
    assert done.returncode == 2 and "Fit a law" in done.stderr and "series" not in done.stderr.split("spline")[0]
    assert command(*fitting, "chapman_richards", "--random", "K,k", "--base-age", "50", cwd=tmp_path).returncode == 0

    done = command("predict", "m.json", "new.csv", cwd=tmp_path)
    rows = [line.split(",") for line in done.stdout.splitlines()[1:]]
    assert [",".join(row[:4]) for row in rows] == [
        "007,20,9.50,'=1+1",
        "1.10,30,,",
        "007,40,NA,x",
        "000,25,,",
        "Total,,,",
    ]
    assert [row[7] for row in rows] == ["own readings", "population", "own readings", "saved series", "none"]
    table = fg.load(tmp_path / "m.json").predict(tmp_path / "new.csv").to_polars()
    assert table["tree"][:2].to_list() == ["007", "1.10"] and table["height"][0] == 9.5
    assert table["site_index"][0] == float(rows[0][8])
    assert "is an input" in command("predict", "m.json", "new.csv", "--out", "m.json", cwd=tmp_path).stderr


def test_an_own_law_is_handed_in_again(through_file):
    def law(power):
        @fg.curve
        def saturating(t, a, b):
            return a * (t / (b + t)) ** power

        return saturating

    fits = trees_fitted(law(2.0))
    model = pickle.loads(pickle.dumps(through_file(fits, law(2.0))))
    np.testing.assert_allclose(limits(model.predict(at(LATER, fits, "tree", "age"))), live(fits, LATER), rtol=1e-6)
    for given, message in (
        (None, "Hand it in"),
        (law(2.5), "not the law that was fitted"),
        ("logistic", "not the law"),
    ):
        with pytest.raises(fg.InputError, match=message):
            through_file(fits, given)
    with pytest.raises(fg.InputError, match="its law is chapman_richards"):
        through_file(trees_fitted(), "gompertz")


def places(entry, path=()):
    """Of every entry of a document, but in the first of a list alone."""
    items = entry.items() if isinstance(entry, dict) else enumerate(entry[:1]) if isinstance(entry, list) else ()
    for key, value in items:
        yield (*path, key)
        yield from places(value, (*path, key))


@pytest.mark.parametrize("kind", ["within", "nested"])
def test_a_changed_file_gives_an_error_or_an_answer(kind, tmp_path):
    trees_fitted(**TREES[kind])[:5].save(path := tmp_path / "model.json")
    text, table = path.read_text(encoding="utf-8"), stand()[:7]
    for changed, message in (
        (text[: len(text) // 2], "damaged"),
        (text.replace('"version": 1', '"version": 2'), "Upgrade"),
        (text.replace('"K": ', '"K": 1', 1) if kind == "within" else text.replace("poor", "bad"), "has changed since"),
    ):
        path.write_text(changed, encoding="utf-8")
        with pytest.raises(fg.InputError, match=message):
            fg.load(path)
    path.write_text(json.dumps(json.loads(text), sort_keys=True, indent=1), encoding="utf-16")
    assert fg.load(path).model == "chapman_richards"

    refused = 0
    for *outer, key in places(json.loads(text)):
        document = holder = json.loads(text)
        for each in outer:
            holder = holder[each]
        holder[key] = [["x"]]
        document.pop("checksum")
        path.write_text(json.dumps(document), encoding="utf-8")
        try:
            model = fg.load(path)
        except fg.InputError:
            refused += 1
        else:  # an entry that is only there to be read
            assert np.isfinite(model.predict(table).predicted).all(), (*outer, key)
    assert refused > 50


@pytest.mark.parametrize("kind", ["separate", "shared", "pooled", "mixed", "nested"])
def test_stored_models_predict_as_they_did(kind):
    """These files are never rewritten: a new version adds its own."""
    expected = pl.read_csv(STORED / "model_1_predictions.csv", schema_overrides={"tree": pl.String}).filter(fit=kind)
    predictions = fg.load(STORED / f"model_1_{kind}.json").predict(expected)
    np.testing.assert_allclose(limits(predictions), expected.select(LIMITS).to_numpy().T, rtol=1e-5)
    assert predictions.basis.tolist() == expected["basis"].to_list()
