"""The report's panel, means, EC50s, checkerboards and screens, as headless Chromium shows them."""

import re

import numpy as np
import openpyxl
import polars as pl
import pytest
from browsing import chosen
from plates import NAMES, dataset, screened, stack
from support import T, chapman_richards, logistic

import fastgrowth as fg

BESIDE = "(i) => curvesBeside(i).map(({ name, span, sizes }) => ({ name, span, sizes }))"


def beside(page, i):
    """Each curve that goes with a series, by name: its times and its sizes."""
    curves = page.evaluate(BESIDE, i)
    return {each["name"]: (np.linspace(*each["span"], len(each["sizes"])), each["sizes"]) for each in curves}


def legend(page, within="#detail"):
    return page.locator(f"{within} .legend li").all_text_contents()


def headings(table):
    return table.locator("thead th").all_text_contents()


def natural(fits):
    table = fits.population.to_polars()
    return dict(zip(table["name"], table["natural"], strict=True))


def test_a_tree_is_drawn_with_its_plot_and_its_population(show, shared):
    trees = pl.read_csv(shared / "data" / "tables" / "gutten.csv", infer_schema=False)
    trees = trees.with_columns(plot=pl.col("site") + "-" + pl.col("location"))
    data = fg.read(trees, time="age.base", value="height", by=["plot", "tree"])
    fits = fg.fit(data, "chapman_richards", random=["K", "k"], nested={"plot": "k"}, covariates={"K": "site"})
    page, i = show(fits), len(fits) - 1
    page.evaluate("(i) => choose(i)", i)
    plot, site = data.groups["plot"][i], data.constants["site"][i]
    assert legend(page) == [fits.ids[i], f"plot {plot}", f"population for site {site}"]
    assert page.locator("#detail svg.chart").first.locator(".curve, .companion").count() == 3
    assert all(fact in page.text_content("#detail") for fact in (f"plot: {plot}", f"site: {site}"))

    found, deviation = natural(fits), fits.deviations["k_plot"][i]
    K = found["K"] * next(x for name, x in found.items() if name.startswith("K") and name.endswith(site))
    assert abs(deviation) > 0.01
    for (times, sizes), k in zip(beside(page, i).values(), found["k"] * np.exp([deviation, 0]), strict=True):
        assert sizes == pytest.approx(chapman_richards(times, K, k, found["p"]), rel=1e-4)
    assert "1/age.base" in page.locator("#population tbody tr", has_text=re.compile("ln k")).first.text_content()


def test_heights_by_diameter_have_the_population(show, shared):
    data = fg.read(shared / "data" / "tables" / "spati.csv", time="d", value="h", by="plot")
    fits = fg.fit(data, "naslund", random=["a", "b"])
    page, found = show(fits), natural(fits)
    page.evaluate("choose(0)")
    d, heights = beside(page, 0)["population"]
    assert heights == pytest.approx(1.3 + (d / (found["a"] + found["b"] * d)) ** 2, rel=1e-4)
    assert legend(page) == [chosen(page), "population"]


def test_a_shared_fit_has_its_groups_median_and_a_pooled_one_the_other_groups(show):
    rng, K = np.random.default_rng(0), np.array([1.0, 1.2, 1.6, 2.0, 2.3, 3.0])
    y = logistic(T, 0.6, K[:, None], 0.02) + rng.normal(0, 0.01, (6, len(T)))
    data = dataset(T, y, list("abcdef"), {"kind": np.repeat(NAMES[:2], 3)})
    fits = fg.fit(data, shared="r", within="kind")
    page = show(fits)
    times, sizes = beside(page, 4)[f"median curve for kind {NAMES[1]}"]
    assert sizes == pytest.approx(np.median(fits.predict(times)[3:], axis=0), rel=1e-4)

    fits = fg.fit(data, covariates={"K": "kind"})
    page = show(fits)
    page.evaluate("choose(0)")
    assert legend(page) == ["a", f"population for kind {NAMES[1]}"]
    ((times, sizes),) = beside(page, 0).values()
    assert sizes == pytest.approx(fits.predict(times)[5], rel=1e-4)


@pytest.fixture(scope="module")
def tetracycline(shared):
    data = fg.read(shared / "data" / "tables" / "antibiotic.txt", by=["conc", "repl"])
    return fg.fit(data, "baranyi", time_to=0.2)


def test_figures_that_look_alike_say_how_they_differ(show, tetracycline):
    page = show(tetracycline)
    page.evaluate("choose(data.ids.indexOf('0.313/R3'))")
    asides = page.locator("#estimates .aside").evaluate_all(
        "(rows) => rows.map((row) => [row.previousSibling.cells[0].firstChild.data, row.textContent])"
    )
    others = {name: re.search(r"\((\w+)\)", text)[1] for name, text in asides}
    assert {"lag": "log_lag", "curve_lag": "log_lag", "r": "max_specific_rate"}.items() <= others.items()
    assert page.locator("#main-figures code").all_text_contents() == ["log_lag"]


@pytest.mark.parametrize("log", [False, True])
def test_time_to_is_marked_on_the_curve(show, tetracycline, log):
    page = show(tetracycline)
    page.evaluate("choose(data.ids.indexOf('0.078/R3'))")
    page.set_checked("#log", log)
    assert f"time_to {tetracycline['0.078/R3'].derived['time_to']:#.3g} " in page.text_content("#detail .time-to")
    is_on_curve = """() => {
        const { cx, cy } = document.querySelector(".time-to circle");
        return document.querySelector("#detail .chart .curve").isPointInStroke(new DOMPoint(cx.baseVal.value, cy.baseVal.value));
    }"""  # noqa: E501
    assert page.evaluate(is_on_curve)
    page.evaluate("choose(data.ids.indexOf('2.5/R3'))")
    assert page.locator(".time-to").count() == 0


def test_the_means_are_the_workbooks(show, tmp_path):
    fits = fg.fit(fg.read("example:plate", layout="example:map"), "spline")
    fits.write(tmp_path / "fits.xlsx", derived=True)
    names, *rows = openpyxl.load_workbook(tmp_path / "fits.xlsx")["group means"].values
    means, k = show(fits).locator("#means"), names.index("Growth rate (1/h)")
    assert headings(means)[k] == "Growth rate 1/h"
    texts = means.locator(f"tbody td:nth-child({k + 1})").all_text_contents()
    for text, row in zip(texts, rows, strict=True):
        shown = [float(x) for x in re.findall(r"-?[\d.]+", text)[:3]]
        assert shown == pytest.approx([x for x in row[k : k + 3] if x is not None], rel=6e-3)


def test_ec50s_are_compared_with_a_reference_that_the_address_keeps(show, shared):
    fits = fg.fit(fg.read(shared / "data" / "tables" / "bactgrowth.txt"), "spline")
    table = fg.dose_response(fits, "max_specific_rate", "conc", per="strain", reference="D")
    page = show(fits, tables=[table])
    assert {"ec50 conc", "mic conc", "control 1/time"} <= set(headings(page.locator(".extra table").first))
    assert page.locator(".together svg.chart").count() == 1
    assert page.locator(".together .chart .curve").count() == 3
    assert [entry.partition(":")[0] for entry in legend(page, ".together")] == ["T", "D", "R"]

    def ratios():
        rows = page.locator("[data-by]:visible tbody tr").all()
        return [row.locator("td").all_text_contents() for row in rows]

    of_t, of_r = ratios()
    assert float(of_t[1]) == pytest.approx(table.ec50[0] / table.ec50[1], rel=1e-4)
    assert of_r[:3] == ["R", "–", "0"]  # its EC50 is below the lowest dose
    page.select_option(".comparison select", "strain = R")
    page.reload()
    assert [(row[0], row[3]) for row in ratios()] == [("T", "∞"), ("D", "∞")]
    page.go_back()
    assert (page.input_value(".comparison select"), ratios()) == ("strain = D", [of_t, of_r])


def test_a_pair_of_doses_leads_to_its_well(show, shared):
    folder = shared / "data" / "screens"
    data = fg.read(folder / "checkerboard.tsv", layout=folder / "checkerboard_map.csv")
    fits = fg.fit(data, "spline", baseline="min")
    board = fg.dose_response(fits, "auc", ["imipenem", "mupirocin"])
    page = show(fits, tables=[board])
    growth = page.locator(".boards figure").first
    assert growth.locator("button").count() == 96
    growth.locator(".least button").click()
    doses = [float(data.groups[drug][list(fits.ids).index(chosen(page))]) for drug in ("imipenem", "mupirocin")]
    assert doses == [board.fic_dose_a[0], board.fic_dose_b[0]]


def test_a_hit_leads_to_its_wells_and_the_address_keeps_it(show):
    fits = fg.fit(stack())
    found, strains = screened(fits), dict(zip(fits.ids, fits.data.groups["strain"], strict=True))
    page = show(fits, tables=[found])
    rows, hits = page.locator(".screen ~ .scroller tbody tr"), found.hit.sum()
    assert rows.evaluate_all("(all) => all.map((row) => row.matches('.hit'))") == sorted(found.hit, reverse=True)
    assert f"the {hits} hits among {len(found)}" in page.text_content(".volcano")
    surest = legend(page, ".strain")[0]

    rows.nth(2).locator("button").click()
    name = rows.nth(2).locator("td").first.text_content()
    page.reload()
    assert (legend(page, ".strain")[0], strains[chosen(page)]) == (name, name)
    assert page.locator(".strain button").count() == list(strains.values()).count(name)
    assert page.text_content(".strain [aria-pressed='true']") == chosen(page)
    page.go_back()
    assert page.input_value(".strain select") == f"{surest} (hit)"
    page.locator(".extra").nth(1).get_by_role("button", name="$0_$ copy 1").click()
    assert chosen(page).startswith("$0_$ copy 1")
