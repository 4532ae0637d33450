import numpy as np
import polars as pl
import pytest
from support import T, noisy

import fastgrowth as fg
from fastgrowth.cli import app


def run(*words):
    app(list(words), standalone_mode=False)


@pytest.mark.wheel
@pytest.mark.parametrize("name", ["^a.*$", "^.*$"])
def test_a_heading_is_no_pattern(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    table = pl.DataFrame({name: np.repeat(["=p", "q"], len(T)), "t": np.tile(T, 2), "y": noisy(count=2).ravel()})
    assert fg.read(table, time="t", value="y", by=name).groups[name].tolist() == ["=p", "q"]
    table.write_csv("in.csv")
    for ending in ("csv", "json", "xlsx", "parquet"):  # each run finds the earlier results in its folder
        run("fit", ".", "--time", "t", "--value", "y", "--by", name, "--out", f"fits.{ending}")
    assert pl.read_parquet("fits.parquet")[name].to_list() == ["=p", "q"]
    run("simulate", "--params", "fits.csv", "--times", "0", "--out", "curves.csv")
    assert pl.read_csv("curves.csv")[name].to_list() == ["'=p", "q"]


def test_text_that_is_not_utf8_is_written_with_escapes(tmp_path):
    """Python gives such text for the bytes of a file's name."""
    means = fg.summarise(fg.fit(T, noisy(count=2)), "r", ["caf\udce9", "b"])
    means.plot().savefig(tmp_path / "means.png")
    means.write(tmp_path / "means.csv")
    assert pl.read_csv(tmp_path / "means.csv")["group"].to_list() == ["caf\\udce9", "b"]
