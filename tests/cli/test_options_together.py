"""Counts, profiles, quantities and the time to a size, each beside the others."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fastgrowth as fg
from fastgrowth.cli import app

T = np.arange(40.0)
CURVE = 300 / (1 + 99 * np.exp(-0.4 * T))
NOT_GIVEN = "no size or age was given for this series"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(curve, line):
        y = curve + np.random.default_rng(0).normal(0, 1, (3, len(T)))
        pl.DataFrame({"time": T, "a": y[0], "b": y[1], "c": y[2]}).write_csv("in.csv")
        words = ["fit", "in.csv", *line.split(), "--out", "out.xlsx"]
        monkeypatch.setattr("sys.argv", ["fastgrowth", *words])
        app(words, standalone_mode=False)

    return run


def sheet(name):
    return pl.read_excel("out.xlsx", sheet_name=name, engine="openpyxl", drop_empty_cols=False)


@pytest.mark.parametrize(
    ("caution", "curve"),
    [
        ("decline", CURVE * np.where(T > 20, 1 - 0.03 * (T - 20), 1)),
        ("spike", np.where(T == 5, 600, CURVE)),
        ("extrapolated", 30000 / (1 + 0.5 * np.exp(-0.1 * T))),
        ("poor_shape", CURVE + 900 / (1 + np.exp(28 - T))),
    ],
)
def test_counts_are_not_sent_to_the_spline(caution, curve):
    t0 = -20 if caution == "extrapolated" else None  # the fastest growth is sought from t0 on
    fits = fg.fit(T, np.random.default_rng(0).poisson(curve, (8, len(T))), noise="poisson", t0=t0)
    assert (fits.cautions | {"poor_shape": fits.poor_shape})[caution].any()
    assert "spline" not in fits.advice + "".join(fits.message)


@pytest.mark.parametrize(
    ("curve", "line", "cure"),
    [
        (CURVE, "--model gompertz --interval profile", "--model spline"),
        (np.where(T == 12, 400, CURVE), "--interval profile", "--loss cauchy"),
    ],
)
def test_the_command_that_is_offered_after_a_profile_runs(run, curve, line, cure):
    run(curve, line)
    offered = dict(sheet("how it was made").rows())["Next"]
    assert cure in offered
    app(shlex.split(offered)[1:], standalone_mode=False)
    assert "interval_kind" in sheet("results").columns


@pytest.mark.parametrize(("formula", "offered"), [("K/2", False), ("t90-t10", True)])
def test_the_spline_is_not_offered_for_a_formula_of_parameters(run, formula, offered):
    run(CURVE, f"--model gompertz --quantity own={formula}")
    assert ("--model spline" in dict(sheet("how it was made").rows()).get("Next", "")) == offered


def test_beside_a_profile_the_report_gives_a_quantity_the_interval_of_its_figure(run):
    run(CURVE, "--interval profile --time-to 100 --quantity same=time_to --report out.html")
    data = json.loads(re.search(r'application/json"[^>]*>(.*?)</script>', Path("out.html").read_text("utf-8"))[1])
    figures = {each["name"]: each for each in data["figures"]}
    for end in ("lower", "upper"):
        np.testing.assert_allclose(figures["same"][end], figures["time_to"][end], rtol=1e-4)


@pytest.mark.parametrize("model", ["logistic", "spline"])
@pytest.mark.parametrize(("option", "figure"), [("time_to", "time_to"), ("base_age", "site_index")])
def test_a_series_with_no_size_or_age_says_so(model, option, figure):
    y = CURVE + np.random.default_rng(0).normal(0, 1, (2, len(T)))
    fits = fg.fit(T, y, model, **{option: [np.nan, 20]})
    assert list(fits.derived_reason[figure]) == [NOT_GIVEN, ""]
    assert list(np.isnan(fits.derived[figure])) == [True, False]
    assert fits[1:].derived_reason[figure][0] == ""


@pytest.mark.parametrize("together", [{"shared": "r"}, {"random": "K"}])
def test_a_new_series_keeps_the_figure_that_the_others_had_their_own_sizes_for(together):
    y = CURVE * np.linspace(0.8, 1.2, 8)[:, None] + np.random.default_rng(0).normal(0, 1, (8, len(T)))
    new = fg.fit(T, y, time_to=np.linspace(50, 120, 8), **together).new_series(T, y[0])
    assert np.isnan(new.derived["time_to"])
    assert new.derived_reason["time_to"] == NOT_GIVEN


def test_counts_with_known_errors_are_not_told_to_give_sigma():
    with pytest.raises(fg.InputError, match="does not go with sigma"):
        fg.fit(T, CURVE.round(), noise="poisson", absolute_sigma=True)
