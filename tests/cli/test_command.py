import io

import numpy as np
import polars as pl
import pytest
from support import T, command, noisy, python

import fastgrowth as fg
from fastgrowth.models import BUILT_IN

COLUMNS = ("--time", "age", "--value", "height", "--by", "tree")


@pytest.fixture
def stand(tmp_path):
    trees = np.repeat(["1.1", "1.10", "007"], len(T))
    pl.DataFrame({"tree": trees, "age": np.tile(T, 3), "height": noisy(count=3).ravel()}).write_csv(tmp_path / "in.csv")
    return tmp_path / "in.csv"


def table(text):
    return pl.read_csv(io.StringIO(text), schema_overrides={"tree": pl.String})


def test_a_row_redraws_its_curve(stand):
    out = stand.with_name("fits.csv")
    done = command("fit", stand, *COLUMNS, "--model", "richards", "--bounds", "s=0.5:", "--out", out)
    assert (done.returncode, done.stdout) == (0, "")
    fits = table(out.read_text())
    assert fits["tree"].to_list() == ["1.1", "1.10", "007"]
    curves = table(command("simulate", "--model", "richards", "--params", out, "--times", "0:24:0.96").stdout)
    assert curves["tree"].unique(maintain_order=True).equals(fits["tree"])
    misses = curves["size"].to_numpy().reshape(3, -1) - noisy(count=3)
    assert (misses**2).sum(axis=1) == pytest.approx(fits["rss"].to_numpy())


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("absent.csv", *COLUMNS), "absent.csv"),
        (("in.csv", "--time", "agee", "--value", "height"), "'agee' is not one of: tree, age, height"),
        (("in.csv", *COLUMNS, "--model", "logistc"), "Did you mean 'logistic'"),
        (("in.csv", *COLUMNS, "--fixed", "K"), "NAME=VALUE"),
        (("in.csv", *COLUMNS, "--model", "absent.py:f"), "absent.py"),
    ],
)
def test_a_mistake_gets_one_line(stand, arguments, named):
    done = command("fit", *arguments, cwd=stand.parent)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert named in done.stderr


@pytest.mark.wheel
def test_models_lists_every_law():
    listing = command("models").stdout
    assert all(name in listing and model.law in listing for name, model in BUILT_IN.items())


def test_two_species_from_either_shape_of_table():
    truth = {"r1": 0.8, "K1": 100, "a1": 0.5, "x01": 2, "r2": 0.6, "K2": 60, "a2": 0.3, "x02": 3}
    y = fg.simulate("competition", T, truth)
    wide = pl.DataFrame({"day": T, "a": y[:, 0], "b": y[:, 1]})
    long = wide.unpivot(index="day", variable_name="kind", value_name="n")[:-1]
    for data in (fg.read(wide, time="day", value=["a", "b"]), fg.read(long, time="day", value="n", species="kind")):
        assert data.species == ("a", "b")
        assert fg.fit(data, "competition")[0].params == pytest.approx(truth, rel=1e-4)


def test_standard_input_to_standard_output(stand):
    done = command("fit", "-", "--bootstrap", "39", stdin=stand.read_text())
    assert {"tree", "doubling_time", "K_lower", "t50_upper"} <= set(table(done.stdout).columns)
    assert "3 logistic fits: 3 ok" in done.stderr
    assert "told apart by tree" in command("inspect", stand).stdout
    assert (
        table(command("compare", stand, "--models", "logistic,gompertz").stdout)["winner"].to_list() == ["logistic"] * 3
    )


def test_an_input_is_never_overwritten(stand):
    before, link = stand.read_bytes(), stand.with_name("link.csv")
    link.hardlink_to(stand)
    for out in (stand, link):
        done = command("fit", stand, "--out", out)
        assert (done.returncode, "is an input" in done.stderr, stand.read_bytes()) == (2, True, before)


@pytest.mark.wheel
def test_help_loads_no_numba():
    done = python("-X", "importtime", "-m", "fastgrowth", "fit", "--help")
    assert "Examples:" in done.stdout
    assert not {"numba", "numpy", "polars"} & {line.split()[-1] for line in done.stderr.splitlines()}


def test_a_csv_loads_nothing_of_the_workbook_or_the_report(stand):
    done = python("-X", "importtime", "-m", "fastgrowth", "fit", stand)
    loaded = {line.split()[-1] for line in done.stderr.splitlines() if line}
    assert "fastgrowth.output.files" in loaded
    assert not {"jinja2", "matplotlib", "fastgrowth.output.sheets", "fastgrowth.output.workbook"} & loaded


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    from python_calamine import CalamineWorkbook

    frame = pl.DataFrame({"t": T, "=1+1": np.exp(-0.1 * T), "-3": np.exp(-0.2 * T)})
    fits = fg.fit(fg.read(frame), "exponential")
    for name in ("a.xlsx", "a.csv", "a.json", "a.parquet"):
        fits.write(tmp_path / name)
    rows = CalamineWorkbook.from_path(tmp_path / "a.xlsx").get_sheet_by_index(0, load_merged_cells=False).to_python()
    assert rows[1][:3] == ["=1+1", "exponential", pytest.approx(-0.1)]
    text = pl.read_csv(tmp_path / "a.csv")
    assert (text["id"].to_list(), text["r"].to_list()) == (["'=1+1", "-3"], pytest.approx([-0.1, -0.2]))
    assert pl.read_json(tmp_path / "a.json")["id"].equals(pl.read_parquet(tmp_path / "a.parquet")["id"])


def test_simulate_takes_the_model_from_a_table_of_fits(tmp_path):
    t, path = np.arange(25.0), tmp_path / "fits.csv"
    y = fg.simulate("richards", t, {"r": 0.5, "K": 2, "x0": 0.01, "s": 3})
    fg.fit(t, y, "richards").write(path)
    drawn = command("simulate", "--params", path, "--times", "12")
    assert float(drawn.stdout.split(",")[-1]) == pytest.approx(y[12])
    assert "not logistic" in command("simulate", "--params", path, "--times", "12", "--model", "logistic").stderr
