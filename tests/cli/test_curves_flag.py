"""--curves and --times."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from support import T, noisy

import fastgrowth as fg
from fastgrowth.cli import app
from fastgrowth.output import curve_table

READERS = {
    "csv": pl.read_csv,
    "tsv": lambda path: pl.read_csv(path, separator="\t"),
    "parquet": pl.read_parquet,
    "json": pl.read_json,
    "xlsx": lambda path: pl.read_excel(path, engine="openpyxl"),
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(curve_table, "_ROWS_AT_ONCE", 8)  # so that there are several blocks
    pl.DataFrame({"time": T} | dict(zip("abcde", noisy(count=5) + 0.5, strict=True))).write_csv("in.csv")
    return lambda line: app(["fit", "in.csv", "--out", "fits.csv", *line.split()], standalone_mode=False)


def check(table, fits, band, times):
    assert table["id"].to_list() == np.repeat(fits.ids, len(times)).tolist()
    assert table["time"].to_list() == times * len(fits)
    expected = np.reshape([fits.predict(times), *band], (3, -1))
    np.testing.assert_allclose(table["fitted", "lower", "upper"].to_numpy().T, expected, rtol=1e-12)


@pytest.mark.parametrize("ending", READERS)
def test_every_format_has_the_curves_and_bands_of_the_library(run, ending):
    run(f"--baseline 0.5 --curves curves.{ending} --times 0.1:30.1:10")
    table, fits = READERS[ending](f"curves.{ending}"), fg.fit(fg.read("in.csv"), baseline=0.5)
    times = [0.1, 10.1, 20.1, 30.1]
    check(table, fits, fits.band(times), times)
    assert table["extrapolated"].to_list() == [False, False, False, True] * 5
    assert len(list(Path().iterdir())) == 3


def test_a_bootstrap_gives_its_own_band(run):
    run("--bootstrap 99 --curves curves.csv --times 5,10,15")
    fits, times = fg.fit(fg.read("in.csv")), [5, 10, 15]
    check(pl.read_csv("curves.csv"), fits, fg.bootstrap(fits, 99).band(times), times)


def test_a_spline_is_empty_beyond_its_readings(run, capsys):
    run("--model spline --curves curves.csv --times 5,10,30")
    table, fits = pl.read_csv("curves.csv"), fg.fit(fg.read("in.csv"), "spline")
    check(table.filter(~pl.col("extrapolated")), fits, fits.band([5, 10]), [5, 10])
    assert table.filter("extrapolated")["fitted", "lower", "upper"].null_count().row(0) == (5, 5, 5)
    assert "those cells are empty" in capsys.readouterr().err


def test_the_usual_times_are_round_and_cover_the_readings(run):
    run("--curves curves.csv")
    assert pl.read_csv("curves.csv").filter(id="a")["time"].to_list() == np.arange(0, 24.1, 0.5).tolist()


@pytest.mark.parametrize("times", ["0:10", "0:10:0", "10:0:1", "a,b", "nan", "1e999", "0:1e9:1", ""])
def test_bad_times_are_refused_before_any_work(run, times):
    with pytest.raises(fg.InputError, match="--times"):
        run(f"--curves curves.csv --times={times}")
    assert not Path("fits.csv").exists()
