"""Families of site curves."""

import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest
from scipy.optimize import brentq
from support import gada

import fastgrowth as fg
from fastgrowth.cli import app

AGES = np.arange(10.0, 101, 10)


@pytest.fixture(scope="module")
def anamorphic():
    return fg.fit(fg.example("stand"), "chapman_richards", shared=("k", "p"), base_age=50)


def test_anamorphic_curves_are_multiples_of_one(anamorphic):
    curves, (k, p) = anamorphic.site_curves(), (anamorphic.params[name][0] for name in "kp")
    shape = (np.expm1(-k * curves.age) / np.expm1(-k * 50)) ** p
    np.testing.assert_allclose(curves.height, curves.site_index * shape, rtol=1e-12)
    classes, indices = np.unique(curves.site_index), anamorphic.site_index(50)
    assert classes[0] <= indices.min() < classes[1] and classes[-2] < indices.max() <= classes[-1]
    assert set(np.diff(classes)) <= {1, 2, 5} and 50 in curves.age
    assert repr(pickle.loads(pickle.dumps(curves))) == repr(curves)


def test_gada_curves_are_those_that_scipy_finds():
    heights = gada(AGES, np.linspace(18, 40, 12)[:, None], 0.02, -1.8, 12.9)
    heights += np.random.default_rng(0).normal(0, 0.2, heights.shape)
    fits = fg.fit(AGES, heights, "chapman_richards_gada", shared=("k", "b2", "b3"))
    shared = [fits.params[name][0] for name in ("k", "b2", "b3")]
    for index in (3, 12, 30):
        K = brentq(lambda K, index=index: gada(50, K, *shared) - index, 2, 200, xtol=1e-13)
        np.testing.assert_allclose(fits.site_curves(50, index, ages=AGES).height, gada(AGES, K, *shared), rtol=1e-10)


def test_each_group_that_shares_has_its_own_family():
    fits = fg.fit(fg.example("stand"), "chapman_richards", shared=("k", "p"), within="site")
    curves = fits.site_curves(50, [15, 18], ages=[50, 80])
    for site, index, height in zip(
        *(x[1::2] for x in (curves.groups["site"], curves.site_index, curves.height)), strict=True
    ):
        assert height == pytest.approx(fits.new_series(50, index, group=site).predict(80), rel=1e-6)
    usual = fits.site_curves(50)
    good, poor = (usual.site_index[usual.groups["site"] == site] for site in ("good", "poor"))
    assert poor.min() < good.min() and poor.max() < good.max()
    assert "nan" in repr(usual)
    figure = curves.plot()
    assert len(figure.axes) == 3
    plt.close(figure)


def test_random_parameters_move_together_as_they_do_among_the_trees():
    """Simulated sites on which a greater K goes with a greater k, so that the true family is known."""

    def height(age, quality):
        return 28 * np.exp(0.15 * quality) * (-np.expm1(-0.03 * np.exp(0.2 * quality) * age)) ** 1.6

    rng = np.random.default_rng(0)
    heights = height(AGES, rng.normal(size=(80, 1))) * rng.normal(1, 0.01, (80, 1)) + rng.normal(0, 0.1, (80, 10))
    fits = fg.fit(AGES, heights, "chapman_richards", random=("K", "k"))
    for quality in (-1.5, 0, 1.5):
        curve = fits.site_curves(50, height(50, quality), ages=AGES)
        np.testing.assert_allclose(curve.height, height(AGES, quality), atol=0.15)
        assert curve.height[4] == pytest.approx(height(50, quality), rel=1e-12)


def test_what_varies_between_plots_moves_too():
    rng, plot = np.random.default_rng(0), np.repeat(np.arange(10), 4)
    K, k = rng.lognormal(np.log(30), 0.05, 40), rng.lognormal(np.log(0.03), 0.2, 10)[plot]
    heights = fg.simulate("chapman_richards", AGES, {"K": K, "k": k, "p": 1.6}) + rng.normal(0, 0.1, (40, 10))
    table = pl.DataFrame({"plot": plot.repeat(10), "tree": np.arange(400) // 10, "age": np.tile(AGES, 40)})
    data = fg.read(table.with_columns(height=heights.ravel()), time="age", value="height", by=["plot", "tree"])
    curves = fg.fit(data, "chapman_richards", random="K", nested={"plot": "k"}).site_curves(50, [17, 22], ages=50)
    assert curves.k[1] > 1.2 * curves.k[0]


@pytest.mark.parametrize(
    ("options", "arguments", "words"),
    [
        ({}, (50,), "fitted together"),
        ({"shared": "p"}, (50,), "these have K, k"),
        ({"shared": ("k", "p")}, (), "one base age"),
        ({"shared": ("k", "p")}, (50, [10, -1]), "classes must be"),
        ({"shared": ("K", "p")}, (50, [15, 90]), "has the height 90 at age 50"),
    ],
)
def test_refusals(options, arguments, words):
    with pytest.raises(fg.InputError, match=words):
        fg.fit(fg.example("stand"), "chapman_richards", **options).site_curves(*arguments)


def run(line):
    words = ["fit", "example:stand", "--model", "chapman_richards", "--base-age", "50", *line.split()]
    app(words, standalone_mode=False)


def test_the_command_gives_its_classes_to_every_output(anamorphic, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("--shared k,p --classes 13,17 --site-curves c.csv --site-plot c.png --out fits.xlsx --report r.html")
    np.testing.assert_allclose(pl.read_csv("c.csv")["height"], anamorphic.site_curves(50, [13, 17]).height)
    sheet = pl.read_excel("fits.xlsx", sheet_name="site curves", engine="openpyxl")
    assert sheet.columns[1:] == ["site index 13", "site index 17"]
    assert sheet.filter(pl.first() == 50).row(0) == pytest.approx((50, 13, 17))
    page = Path("r.html").read_text("utf-8")
    assert page.count('alt="The site curves') == 1 and "site index 13" in page
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")


def test_a_class_out_of_reach_does_not_lose_the_fits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(fg.InputError, match="height 90"):
        run("--shared K,p --classes 90 --site-curves c.csv --out fits.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["fits.csv"]


def test_the_terminal_has_the_table_only_if_no_file_does(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run("--shared k,p --classes 13,17 --out fits.csv")
    said = capsys.readouterr().err
    assert "height by age" in said and "site index 13" in said
    run("--shared k,p --classes 13,17 --out fits.csv --site-plot c.png --curves curves.csv")
    said = capsys.readouterr().err
    assert "differ in K alone" in said and "site index 13" not in said
    assert {"age", "time"} & set(pl.read_csv("curves.csv").columns) == {"age"}


def test_site_indices_that_miss_the_measured_heights_are_said_to(shared, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def said(source, line):
        words = f"--model chapman_richards --random K,k --out fits.csv --report r.html {line}".split()
        app(["fit", str(source), *words], standalone_mode=False)
        return " ".join(capsys.readouterr().err.split())

    spruces = shared / "data/tables/gutten.csv"
    line = "--time age.base --value height --by site,location,tree --covariates K=site --base-age 100"
    serial = said(spruces, f"{line} --serial")
    measured = pl.read_csv(spruces).filter(pl.col("age.base") == 100)
    both = pl.read_csv("fits.csv").join(measured, on=["site", "location", "tree"])
    misses = (both["site_index"] - both["height"]).abs()
    caution = f"at the base age by {misses.mean():.2g} on average, and by up to {misses.max():.2g}"
    assert caution in serial and caution in Path("r.html").read_text("utf-8")
    assert "its interval unit" in serial and "1/age.base" in serial and "add p to --random" in serial
    assert "site indices differ" not in said(spruces, line)
    assert "site indices differ" not in said("example:trial", "--nested plot=K --serial --base-age 50")


def test_with_serial_noise_a_predicted_site_index_is_the_height_measured_at_the_base_age(shared):
    rows = pl.read_csv(shared / "data/tables/gutten.csv").select("site", "location", "tree", "height", age="age.base")
    data = fg.read(rows, time="age", value="height", by=["site", "location", "tree"])
    fits = fg.fit(data, "chapman_richards", random=("K", "k"), serial=True, base_age=100)
    at_base_age = fits.predict(rows).to_polars().filter(age=100)
    assert len(at_base_age) == 82
    np.testing.assert_allclose(at_base_age["site_index"], at_base_age["height"])
