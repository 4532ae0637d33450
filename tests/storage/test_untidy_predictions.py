"""Next year's table is typed otherwise than the one that was fitted, and has slips in it."""

import io
import re

import numpy as np
import polars as pl
import pytest
from support import chapman_richards, logistic

import fastgrowth as fg


@pytest.fixture(scope="module")
def stand():
    """Simulated trees, numbered 001 to 004 in each plot."""
    rng, ages, rows = np.random.default_rng(0), np.arange(10.0, 70, 10), []
    for plot, level in enumerate(rng.normal(0, 0.1, 8)):
        for tree in range(1, 5):
            heights = chapman_richards(ages, 28 * np.exp(level + 0.08 * rng.normal()), 0.03, 1.4)
            rows += [(str(plot), f"{tree:03}", *each) for each in zip(ages, rng.normal(heights, 0.2), strict=True)]
    table = pl.DataFrame(rows, ["plot", "tree", "age", "height"], orient="row")
    return fg.read(table, time="age", value="height", by=["plot", "tree"])


@pytest.fixture(scope="module")
def nested(stand):
    return fg.fit(stand, "chapman_richards", random="K", nested={"plot": "K"})


def cruise(diameter="dbh (cm)", height="height (m)"):
    d = np.tile(np.linspace(8, 35, 10), 2)
    h = np.random.default_rng(0).normal(1.3 + (d / (1.1 + 0.2 * d)) ** 2, 0.5)
    return pl.DataFrame({"plot": np.repeat(["a", "b"], 10), diameter: d, height: h})


@pytest.fixture(scope="module")
def heights():
    return fg.fit(fg.read(cruise(), diameter=True), "naslund")


def test_a_tree_is_known_without_its_leading_zeros(nested):
    found = nested.predict(io.StringIO("plot,tree,age\n1.0,2,50\n"))
    assert found.predicted[0] == pytest.approx(nested["1/002"].predict(50))
    assert "In tree, 2 was taken for 002." in found.notes


def test_two_spellings_in_one_table_are_kept_apart(nested):
    found = nested.predict({"plot": "1", "tree": ["002", "2", "3", "3.10"], "age": 50})
    assert found.basis.tolist() == ["saved series", "plot", "saved series", "plot"]
    assert any("kept apart: 2 and 002" in note for note in found.notes)


@pytest.mark.parametrize("height", [0.0, -1.0])
def test_a_height_of_zero_is_no_measurement(nested, height):
    rows = {"plot": "1", "tree": "new", "age": [30, 50]}
    found, blank = (nested.predict(rows | {"height": [each, 19.0]}) for each in (height, None))
    np.testing.assert_array_equal(found.predicted, blank.predicted)
    assert found.prediction_note.tolist() == ["This reading is not above zero, so it was taken as missing.", ""]


def test_a_slipped_decimal_point_is_noted_on_the_curves_that_it_moves(nested):
    rows = {"plot": ["1", "1", "2"], "tree": ["slip", "mate", "other"], "age": 50, "height": [190, None, 19]}
    slip, mate, other = nested.predict(rows).prediction_note
    assert "far from the rest" in slip
    assert "Another series of its plot" in mate
    assert other == ""


def test_a_shared_model_doubts_a_great_height_only_at_the_ages_that_it_knows(stand):
    fits = fg.fit(stand, "chapman_richards", shared=("k", "p"))
    found = fits.predict({"plot": "1", "tree": ["a", "b", "c"], "age": [50, 50, 200], "height": [190, 19, 50]})
    assert ["far beyond" in note for note in found.prediction_note] == [True, False, False]


def test_a_covariate_beyond_those_fitted_is_noted(stand):
    fits = fg.fit(stand, "chapman_richards", random="K", covariates={"K": "plot:number"})
    notes = fits.predict({"plot": [7, 70], "tree": "new", "age": 50}).prediction_note
    assert notes.tolist() == ["", "Its plot is outside the fitted range, 0 to 7."]


def test_a_base_age_beyond_the_readings_is_noted(nested):
    notes = (nested.predict({"plot": "1", "tree": "001", "age": 50}, base_age=age).notes for age in (50, 100))
    assert [any("base age is outside" in note for note in each) for each in notes] == [False, True]


@pytest.mark.parametrize(("written", "cell"), [("min", "{}"), ("mm:ss", "{}:00")])
def test_times_are_read_as_the_fitted_ones_were(written, cell, tmp_path):
    text = "time,od\n" + "".join(f"{cell.format(t)},{logistic(t, 0.2, 1.0, 0.02)}\n" for t in range(0, 50, 2))
    fg.fit(fg.read(io.StringIO(text), time_format=written)).save(tmp_path / "model.json")
    model, expected = fg.load(tmp_path / "model.json"), logistic(15, 0.2, 1.0, 0.02)
    assert model.predict(io.StringIO(f"time,od\n{cell.format(15)},\n")).predicted[0] == pytest.approx(expected)
    assert model.predict({"time (s)": [900]}).predicted[0] == pytest.approx(expected)


def test_a_column_in_another_unit_is_refused_or_noted(heights):
    with pytest.raises(fg.InputError, match="Convert it"):
        heights.predict(cruise("d (in)"), diameter="d (in)")
    with pytest.raises(fg.InputError, match="Convert it"):
        heights.predict(cruise(height="h (ft)"), value="h (ft)")
    assert any("same unit as the model's 'dbh (cm)'" in note for note in heights.predict(cruise("dbh")).notes)
    assert heights.predict(cruise()).notes == []


def test_heights_in_feet_call_for_another_breast_height():
    notes = (fg.read(cruise(height=name), diameter=True).notes for name in ("Height (ft)", "ht_ft", "height"))
    assert [any("bh=4.5" in note for note in each) for each in notes] == [True, True, False]


def test_decimal_commas_do_not_stand_beside_decimal_points(heights):
    table = heights.predict(io.StringIO("plot;dbh;height;crew\na;20,5;16,1;1,10\na;22;;1,1\n")).to_polars()
    assert table[:, 1:4].rows() == [(20.5, 16.1, "1,10"), (22.0, None, "1,1")]


@pytest.mark.parametrize("option", [{"base_age": 50}, {"time_format": "min"}, {"baseline": 1}], ids=str)
def test_a_law_of_diameter_predicts_with_no_options_about_time(heights, option):
    with pytest.raises(fg.InputError, match="does not apply to naslund"):
        heights.predict(cruise(), **option)


@pytest.mark.parametrize("law", ["naslund", "curtis", "wykoff"])
def test_the_file_of_a_law_of_diameter_has_no_word_of_time(law, tmp_path):
    fits = fg.fit(fg.read(cruise(), diameter=True), law)
    fits.save(tmp_path / "model.json")
    assert not re.search("time|t0", (tmp_path / "model.json").read_text(encoding="utf-8"))
    found = fg.load(tmp_path / "model.json").predict({"plot": ["a", "b"], "dbh (cm)": 20})
    expected = [fits.predict([20]), *fits.band([20], prediction=True)]
    np.testing.assert_allclose([found.predicted, found.lower, found.upper], np.squeeze(expected), rtol=1e-6)


def test_a_job_of_many_files_gives_the_range_of_diameters(tmp_path):
    cruise().write_csv(tmp_path / "cruise.csv")
    fg.fit_files([tmp_path / "cruise.csv"], tmp_path / "out", "naslund", n_jobs=1)
    table = pl.read_parquet(next((tmp_path / "out").rglob("*.parquet")))
    assert table.select("first_diameter", "last_diameter").row(0) == (8, 35)
    assert not [name for name in table.columns if "time" in name]


def test_with_every_parameter_random_the_advice_is_another_law():
    table = pl.concat([cruise().with_columns(pl.col("plot") + str(k), pl.nth(2) + k / 2) for k in range(6)])
    bent = cruise()[:10].with_columns(pl.nth(2) + 4 * (pl.nth(1) / 4).sin())
    fits = fg.fit(fg.read(pl.concat([table, bent]), diameter=True), "naslund", random=("a", "b"))
    assert "Check its readings, or try another law" in fits["a"].message
