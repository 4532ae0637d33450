"""Heights against diameters: the laws on Pukkala's plots against SciPy, and output that speaks of no time."""

import io
import json
import re

import numpy as np
import openpyxl
import polars as pl
import pytest
from matplotlib.text import Text
from scipy.optimize import curve_fit
from support import BY_DIAMETER, command

import fastgrowth as fg

STARTS = {"naslund": (1, 0.2), "curtis": (20, 7), "wykoff": (3, -8)}
OF_TIME = re.compile(
    r"(?<![a-z])(?:(?<!\d )times?|rates?|grow\w*|grew|lag|doubling|t0|t50|plateau|spline|cultures?"
    r"|ages?|serial|blanks?)(?![a-z])",
    re.IGNORECASE,
)


def trees(plots, each, seed=0):
    """Simulated diameters, in whole centimetres and in no order, and heights."""
    rng = np.random.default_rng(seed)
    d = rng.uniform(5, 40, (plots, each)).round()
    a, b = np.exp(rng.normal(np.log([1.2, 0.2]), [0.2, 0.08], (plots, 2))).T[..., None]
    return d, (BY_DIAMETER["naslund"](d, a, b) * rng.normal(1, 0.05, d.shape)).round(1)


@pytest.fixture(scope="module")
def spati(shared):
    return pl.read_csv(shared / "data" / "tables" / "spati.csv", infer_schema_length=None)


@pytest.mark.parametrize("law", BY_DIAMETER)
def test_scipy_finds_the_same_curves(spati, law):
    fits = fg.fit(fg.read(spati, diameter=True), law)
    assert (fits.status == "ok").sum() == 56
    for i in np.flatnonzero(fits.status == "ok")[::4]:
        plot = spati.filter(plot=int(fits.ids[i])).drop_nulls("h")
        best, covariance = curve_fit(
            BY_DIAMETER[law], *plot["d", "h"].to_numpy().T, STARTS[law], xtol=1e-13, ftol=1e-13
        )
        assert [fits.params[name][i] for name in "ab"] == pytest.approx(best, rel=1e-4)
        assert [fits.stderr[name][i] for name in "ab"] == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("law", BY_DIAMETER)
@pytest.mark.parametrize(("per_cm", "per_m", "bh"), [(0.01, 1, 1.37), (10, 100, 130), (0.3937, 3.281, 4.5)])
def test_any_unit_needs_no_start(law, per_cm, per_m, bh):
    d, h = trees(6, 20)
    d, h = d * per_cm, h * per_m
    fits = fg.fit(d, h, law, fixed={"bh": bh})
    assert (fits.status == "ok").all()
    for i, start in enumerate(1.1 * np.column_stack([fits.params["a"], fits.params["b"]])):
        best = curve_fit(lambda d, a, b: BY_DIAMETER[law](d, a, b, bh), d[i], h[i], start)[0]
        assert fits.rss[i] == pytest.approx(((BY_DIAMETER[law](d[i], *best, bh) - h[i]) ** 2).sum(), rel=1e-6)


def test_a_mixed_model_comes_near_lmfor(spati):
    fits = fg.fit(fg.read(spati, diameter=True), "naslund", random=("a", "b"), noise="power")
    imputed = spati.drop_nulls("h_lmfor").filter(pl.col("plot").is_in(fits.ids[fits.status == "ok"].astype(int)))
    own = [list(fits.ids).index(str(plot)) for plot in imputed["plot"]]
    heights = BY_DIAMETER["naslund"](imputed["d"].to_numpy(), fits.params["a"][own], fits.params["b"][own])
    assert np.sqrt(np.mean((heights - imputed["h_lmfor"].to_numpy()) ** 2)) < 0.2


def test_sound_plots_are_seldom_doubted_and_never_resampled_in_runs():
    fits = fg.fit(*trees(400, 25), "naslund")
    assert (fits.status == "ok").all()
    assert (fits.poor_shape | np.any(list(fits.cautions.values()), axis=0)).mean() < 0.03
    assert set(fg.bootstrap(fits[:60], 39).to_polars()["interval_kind"]) == {"residual", "wild"}


@pytest.fixture(scope="module")
def inventory(tmp_path_factory):
    """Sound plots, and then one with each fault."""
    d, h = trees(20, 30)
    h[:, 20:] = np.nan
    h[0], h[1, 2:], h[2], h[3, :5] = np.nan, np.nan, 15.0, 0.0
    h[4, np.argsort(d[4, :20])[12]] *= 10
    h[5] = 40 - h[5]
    h[6] = np.where(d[6] > 22, 25, 8) + h[6] / 20
    d[7], d[8, 0] = 20.0, -3.0
    columns = {"Plot": np.arange(20).repeat(30), "Tree": np.arange(600), "DBH (cm)": d.ravel(), "Ht": h.ravel()}
    path = tmp_path_factory.mktemp("inventory") / "trees.csv"
    pl.DataFrame(columns).fill_nan(None).write_csv(path)
    return path


def test_each_fault_is_named(inventory):
    fits = fg.fit(fg.read(inventory, diameter=True), "naslund")
    assert np.flatnonzero(fits.status == "too_few_points").tolist() == [0, 1, 7]
    assert np.flatnonzero(fits.status == "invalid_data").tolist() == [2, 8]
    assert np.flatnonzero(fits.cautions["under_breast_height"]).tolist() == [3]
    assert fits.cautions["spike"][4]
    assert "does not rise with diameter" in fits.message[5]
    assert fits.poor_shape[6]


def words_of_time(*texts):
    return [text[max(found.start() - 40, 0) : found.end() + 40] for text in texts for found in OF_TIME.finditer(text)]


def strings_in(value):
    if isinstance(value, dict | list):
        return [text for each in (value.values() if isinstance(value, dict) else value) for text in strings_in(each)]
    return [value] if isinstance(value, str) else []


def shown_in_report(path):
    """The page's own text, and that of the data from which its script writes more."""
    page = path.read_text(encoding="utf-8")
    data = json.loads(re.search(r'<script id="data".*?>(.*?)</script>', page, re.DOTALL)[1])
    data["looks"] = [data["looks"][rank] for rank in set(data["ranks"])]
    del data["traces"], data["logView"]["traces"]
    return [re.sub(r"(?s)<(script|style).*?</\1>|<[^>]*>", " ", page), *strings_in(data)]


@pytest.mark.parametrize(
    "flags",
    [
        "--interval profile",
        "--shared b --bootstrap 39",
        "--random a,b --noise power --window 0:45 --bootstrap 39",
    ],
)
def test_the_command_speaks_of_no_time(inventory, tmp_path, flags):
    out, report = tmp_path / "fits.xlsx", tmp_path / "fits.html"
    done = command("fit", inventory, "--model", "naslund", "--out", out, "--report", report, *flags.split())
    assert done.returncode == 0, done.stderr
    assert "20 series of Ht against DBH (cm)" in done.stderr
    sheets = [str(cell) for sheet in openpyxl.load_workbook(out) for row in sheet.values for cell in row]
    remarks = [line for line in done.stderr.splitlines() if not line.startswith("Compiling")]  # "kept for next time"
    said = [text.replace(str(tmp_path), "") for text in (*remarks, *sheets, *shown_in_report(report))]
    assert words_of_time(*said) == []


def test_the_library_speaks_of_no_time(inventory):
    data = fg.read(inventory, time="DBH", value="Ht", by="Plot")
    fits, unnamed = fg.fit(data, "wykoff"), fg.fit(*trees(3, 9), "curtis")
    mixed, comparison = fg.fit(data, "naslund", random="b"), fg.compare(data, list(BY_DIAMETER))
    figures = [fits[:4].plot(log=True), fits[6].plot(log=True), fits.plot("parameters"), unnamed.plot(), mixed.plot()]
    drawn = [text.get_text() for figure in figures for text in figure.findobj(Text)]
    printed = map(repr, [fits, fits.data, fits[6], unnamed[0], mixed.population, comparison, fits.advice])
    tables = [each.to_polars(derived=True).write_csv() for each in (fits, mixed, comparison)]
    listed = [entry for entry in command("models").stdout.split("\n\n") if entry.split()[0] in BY_DIAMETER]
    assert {"diameter", "height", "DBH (cm)"} <= set(drawn)
    assert len(listed) == 3
    assert words_of_time(*drawn, *printed, *tables, *listed) == []


def test_a_pattern_among_trees_is_a_poor_shape_and_no_serial_noise():
    d, h = trees(10, 40)
    fits = fg.fit(d, h + 3 * np.sin(d / 3), "naslund", random="b")
    assert fits.poor_shape.all()
    assert words_of_time(repr(fits.population), *fits.message) == []


@pytest.mark.parametrize(
    "option",
    [
        {"lag": True},
        {"base_age": 50},
        {"time_to": 10},
        {"rate_between": (5, 10)},
        {"t0": 0},
        {"baseline": "fit"},
        {"min_growth": 0},
        {"window": "to_peak"},
        {"serial": True, "random": "a"},
    ],
    ids=lambda option: next(iter(option)),
)
def test_options_of_a_time_course_are_refused(option):
    with pytest.raises(fg.InputError, match=f"{next(iter(option))}.* does not apply to naslund"):
        fg.fit(*trees(3, 9), "naslund", **option)


def read(text, **options):
    return fg.read(io.StringIO(text), **options)


def test_diameters_that_were_read_as_days_are_refused():
    with pytest.raises(fg.InputError, match="diameter="):
        fg.fit(read("d,height\n10,9\n20,15\n30,19\n", time="d"), "curtis")


@pytest.mark.parametrize(
    "header", ["plot,tree,d,h", "Plot no.,age,dbh_cm,Height (m)", "stand,year,Diameter,total.height"]
)
def test_a_list_of_trees_needs_no_column_named(header):
    data = read(f"{header}\n1,1,30,19\n2,2,12,\n1,3,10,9\n1,4,30,20\n2,5,25,17\n", diameter=True)
    assert (data.ids.tolist(), data.time_unit) == (["1", "2"], None)
    assert (data.t[0].tolist(), data.y[0].tolist()) == ([10, 30, 30], [9, 19, 20])
    assert words_of_time(*data.notes) == []


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("girth,h\n10,9\n20,15\n30,19\n", {}, "no column is headed d"),
        ("d,dbh,h\n11,10,9\n21,20,15\n31,30,19\n", {}, "any of d, dbh"),
        ("d,h\nthin,9\nthick,15\n", {}, "no diameters with numbers beside them. Check diameter= \\(--diameter\\)"),
        ("d,h\n10,9\n20,15\n30,19\n", {"time_unit": "year"}, "time_unit.* does not go with diameters"),
    ],
)
def test_the_reader_asks_for_diameters(text, options, cause):
    with pytest.raises(fg.InputError, match=cause):
        read(text, diameter=True, **options)


def test_a_height_under_breast_height_counts_only_if_it_is_fitted():
    d = np.linspace(5, 40, 30)
    h = 1.3 + (d / (1.2 + 0.18 * d)) ** 2 + np.random.default_rng(0).normal(0, 0.3, 30)
    h[10] = 0

    def holds(**options):
        return fg.fit(d, h, "naslund", **options).cautions["under_breast_height"]

    assert holds()
    assert holds(sigma=np.where(np.arange(30) == 20, np.nan, 1))
    assert not holds(sigma=np.where(np.arange(30) == 10, np.nan, 1))
    assert not holds(scale="log")
    assert not holds(window=(20, 40))
