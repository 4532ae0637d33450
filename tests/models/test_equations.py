"""A law's equation, worked out by R and as a spreadsheet would, against the fit's own curve."""

import math
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import fastgrowth as fg
from fastgrowth.api.face import record_of
from fastgrowth.figures.equations import fitted_equation, values_in
from fastgrowth.models import BUILT_IN, lookup
from fastgrowth.models.equation import equation_of
from fastgrowth.series.dataset import replaced

T = np.linspace(3, 40, 24)
OTHER_TIMES = np.array([4.5, 17.0, 55.0])
_SIGMOID = {"r": 0.3, "K": 30, "x0": 0.5}
TRUTHS = {
    "exponential": {"r": 0.08, "x0": 2},
    "logistic": _SIGMOID,
    "gompertz": {"k": 0.15, "K": 30, "x0": 0.5},
    "richards": _SIGMOID | {"s": 0.6},
    "baranyi": _SIGMOID | {"lag": 6},
    "zwietering": _SIGMOID | {"lag": 6},
    "chapman_richards": {"K": 30, "k": 0.08, "p": 2},
    "chapman_richards_gada": {"K": 30, "k": 0.08, "b2": -1, "b3": 10},
    "schumacher": {"K": 30, "b": 10},
    "korf": {"K": 30, "b": 8, "c": 0.9},
    "hossfeld": {"K": 30, "half": 15, "c": 2},
    "weibull": {"K": 30, "k": 0.06, "c": 1.6},
    "von_bertalanffy": {"Linf": 30, "k": 0.08, "origin": -1},
    "naslund": {"a": 1.5, "b": 0.18},
    "curtis": {"a": 30, "b": 9},
    "wykoff": {"a": 3.4, "b": -9},
}


@fg.curve(guess={"top": 30, "repeat": 0.1})
def awkward(t, top, repeat):
    """Signs and powers that R and Excel read differently, a test of no time, and a word of R's own."""
    capped = np.minimum(t, 30)
    return np.where(top > 1, top * (1 - np.exp(-((repeat * capped) ** 1.5))), 0) - -(repeat**2) + 2 ** -(t**0.5)


@fg.curve(guess={"x0": 2, "gain": 0.5})
def straight(t, x0, gain):
    return x0 + gain * t


def case(model, truth=None, rise=0.0, **options):
    y = fg.simulate(model, T, truth or TRUTHS[model]) * np.random.default_rng(1).normal(1, 0.01, (2, len(T)))
    return fg.fit(T, y + rise, model, **options)


CASES = {name: lambda name=name: case(name) for name in TRUTHS} | {
    "chapman_richards_gada": lambda: case("chapman_richards_gada", fixed={"b2": -1}),
    "t0": lambda: case("logistic", t0=-2),
    "fixed": lambda: case("naslund", fixed={"bh": 1.37}),
    "given baseline": lambda: case("gompertz", rise=4, baseline=4),
    "fitted baseline": lambda: case("logistic", rise=4, baseline="fit"),
    "log scale": lambda: case("logistic", scale="log"),
    "gompertz with a lag": lambda: case("gompertz+lag", TRUTHS["gompertz"] | {"lag": 6}),
    "richards with a lag": lambda: case("richards+lag", TRUTHS["richards"] | {"lag": 6}),
    "a decline with a lag": lambda: case("exponential+lag", {"r": -0.1, "x0": 20, "lag": 9}),
    "own": lambda: case(awkward, {"top": 30, "repeat": 0.06}),
    "own with a lag": lambda: case(straight, {"x0": 2, "gain": 0.5}, lag=True),
}


@pytest.fixture(scope="module")
def fitted():
    return {name: make() for name, make in CASES.items()}


FUNCTIONS = {"EXP": math.exp, "LN": math.log, "ABS": abs, "NOT": lambda x: not x, "IF": lambda c, a, b: a if c else b}
FUNCTIONS |= {"OR": lambda a, b: a or b, "AND": lambda a, b: a and b}


def worked_out(sheet, formula):
    """As Python, which reads it as Excel does unless a sign or a power comes straight before a power."""
    assert not re.search(r"[(,=] ?-[\w.]+\^|\^[\w.]+\^", formula)
    cells = {name: sheet[name].value for name in re.findall(r"\b[A-Z]+\d+\b", formula)}
    return eval(formula[1:].replace("^", "**").replace(" = ", " == "), FUNCTIONS | cells)


def run_r(script, folder, check=True):
    (folder / "script.R").write_text(script)
    return subprocess.run(["Rscript", "script.R"], cwd=folder, capture_output=True, text=True, check=check, timeout=60)


def sheet_of(fits, path, **options):
    fits.write(path)
    return openpyxl.load_workbook(path, **options)["equation"]


def live_cells(sheet):
    return [cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]


def test_every_law_with_a_closed_form_is_tried():
    assert {name for name, model in BUILT_IN.items() if equation_of(model)} == set(TRUTHS)
    assert {name for name, model in BUILT_IN.items() if model.curve} == set(TRUTHS)


def test_it_reads_as_a_textbook_has_it():
    assert equation_of(lookup("chapman_richards")).text == "K * (1 - exp(-k * t))^p"
    assert equation_of(lookup("naslund")).text == "bh + (d / (a + b * d))^2"


@pytest.mark.parametrize("name", CASES)
def test_the_workbook_gives_the_curve_at_whatever_is_typed(fitted, name, tmp_path):
    fits = fitted[name]
    sheet = sheet_of(fits, tmp_path / "fits.xlsx")
    cached = openpyxl.load_workbook(tmp_path / "fits.xlsx", data_only=True)["equation"]
    cells = live_cells(sheet)
    np.testing.assert_allclose([cached[cell.coordinate].value for cell in cells], fits.predict(T[-1]), rtol=1e-7)
    for t in OTHER_TIMES:
        for cell in cells:
            cell.offset(column=-1).value = t
        np.testing.assert_allclose([worked_out(sheet, cell.value) for cell in cells], fits.predict(t), rtol=1e-7)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_gives_the_curve(fitted, tmp_path):
    lines = []
    for fits in fitted.values():
        equation = fitted_equation(record_of(fits))
        given = [f"`{name}` = {x[0]:.17g}" for name, x in values_in(equation, record_of(fits)).items()]
        given.append(f"{equation.names[0]} = c({', '.join(map(str, OTHER_TIMES))})")
        lines.append(f'cat(sprintf("%.17g", with(list({", ".join(given)}), {equation.text})), "\\n")')
    done = run_r("\n".join(lines), tmp_path)
    expected = [fits.predict(OTHER_TIMES)[0] for fits in fitted.values()]
    np.testing.assert_allclose(np.loadtxt(done.stdout.splitlines()), expected, rtol=1e-7)


@pytest.mark.parametrize("name", ["chapman_richards", "given baseline", "fitted baseline"])
def test_the_manual_s_lines_of_r_give_a_saved_model_s_curve(fitted, name, tmp_path):
    if not shutil.which("Rscript") or run_r("library(jsonlite)", tmp_path, check=False).returncode:
        pytest.skip("needs R and its jsonlite")
    manual = (Path(__file__).parents[2] / "docs" / "results.md").read_text("utf-8")
    fitted[name].save(tmp_path / "model.json")
    printed = run_r(re.search(r"```r\n(.*?)```", manual, re.DOTALL)[1], tmp_path).stdout.split()[1:]
    np.testing.assert_allclose(np.array(printed, float), fitted[name].predict([20, 50, 80])[0], rtol=1e-6)


def test_a_mixed_fit_has_each_level_and_then_each_series(tmp_path):
    data = fg.example("stand")
    altitude = np.random.default_rng(0).uniform(200, 900, len(data))
    sites = data.constants.get("site", data.groups.get("site"))
    covariates = {"K": {"site": sites, "altitude": altitude}}
    fits = fg.fit(data, "chapman_richards", random=("K", "k"), covariates=covariates, base_age=50)
    sheet = sheet_of(fits, tmp_path / "fits.xlsx")
    sizes, rows = [worked_out(sheet, cell.value) for cell in live_cells(sheet)], list(sheet.values)[1:4]
    for row, size in zip(rows, sizes, strict=False):
        typical = fits.new_series([], [], covariates={"site": row[1], "altitude": altitude.mean()})
        assert row[0] == "population" and "mean altitude" in row[-1]
        assert size == pytest.approx(typical.predict(50), rel=1e-9)
    np.testing.assert_allclose(sizes[3:], fits.predict(50), rtol=1e-9)


@pytest.mark.parametrize(("model", "words"), [("cui_lawson", "no closed form"), ("spline", "follows no equation")])
def test_what_has_no_equation_says_so(model, words, tmp_path):
    assert words in sheet_of(fg.fit(fg.example("yeast"), model), tmp_path / "fits.xlsx")["A2"].value


def test_a_formula_that_doubles_at_each_step_is_not_written_out():
    @fg.curve
    def iterated(t, a):
        for _ in range(200):
            t = t + a * np.sin(t)
        return t

    assert equation_of(lookup(iterated)) is None


def test_only_a_curve_that_the_equation_gives_has_a_formula(tmp_path):
    """After so long a wait, Gompertz's x0 is too small for a float."""
    t = np.linspace(0, 100, 101)
    y = np.exp(-np.exp(0.3 * (np.array([[10], [70], [np.nan]]) - t))) + np.random.default_rng(0).normal(0, 1e-3, 101)
    sheet = sheet_of(fg.fit(t, y, "gompertz"), tmp_path / "fits.xlsx")
    notes = [row[-1] for row in sheet.values]
    assert [cell.row for cell in live_cells(sheet)] == [2]
    assert "too extreme" in notes[2] and "status" in notes[3]


def test_names_stay_text(tmp_path):
    data = fg.example("yeast")
    data = replaced(data, groups={"=A1": np.array(["=1+1"], object)}, value_name="=SUM(#)")
    sheet = sheet_of(fg.fit(data), tmp_path / "fits.xlsx")
    assert [cell.coordinate for cell in live_cells(sheet)] == ["D2"]
    assert (sheet["B1"].value, sheet["B2"].value) == ("=A1", "=1+1")
