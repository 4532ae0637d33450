"""The table that a saved model is given: its labels, times and units, and its rows as they come back."""

import numpy as np
import pandas as pd
import pytest
from saved_models import TREES, cultures, cultures_fitted, stand, through_file, trees_fitted
from support import command

import fastgrowth as fg


def test_rows_with_no_label_are_not_one_series():
    table = {"tree": [None, None], "age": 30, "height": [12.0, None]}
    assert trees_fitted(**TREES["mixed"]).predict(table).basis.tolist() == ["own readings", "population"]


def test_one_series_needs_only_its_times():
    fits = fg.fit(fg.example("yeast"))
    assert fits.predict({"hour": [5, 10]}).predicted.tolist() == pytest.approx(fits.predict([5, 10])[0])


def test_times():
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
