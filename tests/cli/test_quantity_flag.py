import json
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fastgrowth as fg
from fastgrowth.cli import app


def sheet(name):
    return pl.read_excel("out.xlsx", sheet_name=name, engine="openpyxl", drop_empty_cols=False)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    t = np.arange(25.0)
    y = fg.simulate("logistic", t, {"r": 0.5, "K": 1, "x0": 0.01}) + np.random.default_rng(0).normal(0, 0.01, (2, 25))
    pl.DataFrame({"time": t, "a": y[0], "b": y[1]}).write_csv("in.csv")
    return lambda line: app(["fit", "in.csv", *line.split()], standalone_mode=False)


def test_its_columns_follow_the_others_in_the_table_the_workbook_and_the_report(run):
    run("--bootstrap 99 --out plain.csv")
    run("--bootstrap 99 --quantity rise=t90-t10 --quantity top=max(K,0.5) --out out.xlsx --report out.html")
    table, own = sheet("results"), fg.bootstrap(fg.fit(fg.read("in.csv")), 99).of("t90 - t10")
    added = [name + ending for name in ("rise", "top") for ending in ("", "_se", "_lower", "_upper", "_note")]
    assert table.columns == pl.read_csv("plain.csv").columns + added
    np.testing.assert_allclose(table[added[:4]].to_numpy().T, [own.estimate, own.stderr, own.lower, own.upper])
    summary = sheet("summary")
    np.testing.assert_allclose(summary["rise, 95% to"], own.upper, rtol=1e-3)
    data = json.loads(re.search(r'application/json"[^>]*>(.*?)</script>', Path("out.html").read_text("utf-8"))[1])
    assert data["figures"][-2]["name"] == "rise"
    np.testing.assert_allclose(data["figures"][-2]["lower"], own.lower)


@pytest.mark.parametrize(("model", "tolerance"), [("logistic", 1e-6), ("spline", 0.2)])
def test_with_no_bootstrap_it_has_an_estimate_and_an_error(run, model, tolerance):
    run(f"--model {model} --quantity twice=2*auc --out out.xlsx")
    table = sheet("results")
    assert table.columns[-3:] == ["twice", "twice_se", "twice_note"]
    np.testing.assert_allclose(table["twice"], 2 * table["auc"])
    np.testing.assert_allclose(table["twice_se"], 2 * table["auc_se"], rtol=tolerance)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ("K/2", "needs a one-word name"),
        ("a=K --quantity a=r", "given twice"),
        ("lag=K", "would replace the column 'lag'"),
        ("interval=K", "would replace the column 'interval_note'"),
        ("a=K --quantity a_se=r", "would replace the column 'a_se'"),
        ("a=Q", "'Q' is not one of"),
        ("a=open('made','w')", "'open' is not one of"),
    ],
)
def test_a_bad_quantity_is_refused(run, given, said):
    with pytest.raises(fg.InputError, match=said):
        run(f"--quantity {given} --out out.csv")
    assert [path.name for path in Path().iterdir()] == ["in.csv"]
