"""The workbook of a fit."""

import pickle
import re
import zipfile

import numpy as np
import pytest
from plates import dataset
from python_calamine import CalamineWorkbook
from scipy import signal, stats
from support import T, command, noisy

import fastgrowth as fg
from fastgrowth.doubts import STATUSES
from fastgrowth.output import glossary
from fastgrowth.series.dataset import replaced


def sheets_of(path):
    book = CalamineWorkbook.from_path(path)
    rows = {name: book.get_sheet_by_name(name, load_merged_cells=False).to_python() for name in book.sheet_names}
    return {name: {column[0]: list(column[1:]) for column in zip(*each, strict=True)} for name, each in rows.items()}


@pytest.mark.wheel
def test_a_plate_opens_on_its_summary_and_keeps_its_results_first(tmp_path):
    done = command(
        "fit", "example:plate", "--layout", "example:map", "--bootstrap", "99", "--out", "fits.xlsx", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    book = sheets_of(tmp_path / "fits.xlsx")
    results, summary, means = book["results"], book["summary"], book["group means"]
    assert list(book) == ["results", "summary", "group means", "equation", "legend", "how it was made"]
    assert 'activeTab="1"' in zipfile.ZipFile(tmp_path / "fits.xlsx").read("xl/workbook.xml").decode()

    at = list(summary).index("Doubling time (h)")
    shown = [column[0] for column in list(summary.values())[at : at + 3]]
    assert shown == pytest.approx([results[f"doubling_time{end}"][0] for end in ("", "_lower", "_upper")], rel=1e-3)
    assert summary["Status"] == results["status"]

    controls = np.array(results["doubling_time"][:48:12])
    assert (means["strain"][0], means["dose"][0], len(means["dose"])) == ("wild type", "0", 22)
    assert [means[f"Doubling time, 95% {end}"][0] for end in ("from", "to")] == pytest.approx(
        stats.t.interval(0.95, 3, controls.mean(), stats.sem(controls)), rel=1e-3
    )
    made = dict(zip(*book["how it was made"].values(), strict=True))
    assert made["Data"] == "simulated_plate.csv"
    assert made["Command"].startswith("fastgrowth fit example:plate")

    explained = {re.sub(r".*\((.*)\)", r"\1", name) for name in book["legend"]["Name"]} | {"well", "strain", "dose"}
    assert {re.sub("_(se|lower|upper)$", "", name) for name in results} <= explained


def test_a_stand_leads_with_site_index_and_has_no_doubling_time(tmp_path):
    fg.fit(fg.example("stand"), "chapman_richards", base_age=50).write(tmp_path / "fits.xlsx", derived=True)
    book = sheets_of(tmp_path / "fits.xlsx")
    assert list(book["summary"])[:6] == [
        "tree",
        "site",
        "Status",
        "Standing",
        "Cautions",
        "Site index (height at age 50)",
    ]
    assert not [heading for heading in book["summary"] if "Doubling" in heading]
    assert book["group means"]["site"] == ["good", "medium", "poor"]


def test_the_phases_and_the_population_have_their_sheets(tmp_path):
    smooth, mixed = fg.fit(fg.example("plate"), "spline"), fg.fit(fg.example("stand"), "chapman_richards", random="K")
    smooth.write(tmp_path / "plate.xlsx", derived=True)
    mixed.write(tmp_path / "stand.xlsx")
    assert sheets_of(tmp_path / "plate.xlsx")["phases"]["gain"] == pytest.approx(smooth.phases.gain)
    population = sheets_of(tmp_path / "stand.xlsx")["population"]
    assert population["estimate"][population["name"].index("k")] == pytest.approx(mixed.population.fixed["k"])


def test_without_groups_or_figures_and_with_names_like_formulas(tmp_path):
    data = replaced(fg.fit(T, noisy(count=2)).data, ids=["=1+1", "@a"], notes=["=2+2"])
    fits = fg.fit(data)
    fits.write(tmp_path / "fits.xlsx")
    book = sheets_of(tmp_path / "fits.xlsx")
    assert "group means" not in book
    assert book["summary"]["id"] == ["=1+1", "@a"]
    assert book["how it was made"]["Detail"][-1] == "=2+2"
    reach = stats.t.ppf(0.975, len(T) - 3) * fits.stderr["K"]
    assert book["summary"]["K, 95% to"] == pytest.approx(fits.params["K"] + reach, rel=1e-3)


def test_the_glossary_has_every_status():
    assert tuple(glossary.STATUSES) == STATUSES


def test_intervals_that_are_too_narrow_are_marked_wherever_they_stand(show, tmp_path):
    t = np.linspace(0, 24, 97)
    noise = np.random.default_rng(0).normal(0, 0.005, (8, len(t)))
    noise[3] = signal.lfilter([1], [1, -0.7], noise[3])
    fits = fg.fit(t, fg.simulate("logistic", t, {"r": 0.6, "K": 1, "x0": 0.01}) + noise)
    assert "are too narrow:\n  1 × serial_noise" in fits.advice
    assert "Worth knowing" not in fits.advice
    fits.write(tmp_path / "fits.xlsx")
    warnings = sheets_of(tmp_path / "fits.xlsx")["summary"]["Warning"]
    assert ["times too narrow" in each for each in warnings] == [k == 3 for k in range(8)]
    page = show(fits)
    page.click("#narrow .names button")
    assert page.text_content("#main-figures + .notice") == warnings[3]
    assert "too narrow" not in show(fits, fg.bootstrap(fits, n=99, seed=0)).inner_text("main")


def test_the_workbook_warns_of_site_indices_that_miss_the_measured_heights(shared, tmp_path):
    spruces = shared / "data/tables/gutten.csv"
    data = fg.read(spruces, time="age.base", value="height", by=["site", "location", "tree"])
    fg.fit(data, "chapman_richards", random=("K", "k"), serial=True, base_age=100).write(tmp_path / "trees.xlsx")
    book = sheets_of(tmp_path / "trees.xlsx")
    assert all("site indices differ" in each for each in book["summary"]["Warning"])
    assert "site indices differ" in dict(zip(*book["how it was made"].values(), strict=True))["Site index"]


def test_the_interval_of_a_mean_stops_at_zero_and_a_report_has_the_means_once(show, tmp_path):
    y = fg.simulate("logistic", T, {"r": [0.5, 0.9, 0.7, 0.701], "K": 1, "x0": 0.01})
    fits = fg.fit(dataset(T, y, list("abcd"), {"strain": list("xxyy")}))
    fits.write(tmp_path / "fits.xlsx", derived=True)
    means, asked = sheets_of(tmp_path / "fits.xlsx")["group means"], fg.summarise(fits, "doubling_time", "strain")
    assert asked.lower[0] < 0
    assert means["Doubling time, 95% from"] == pytest.approx([0, asked.lower[1]], rel=1e-3)
    assert re.search("Doubling time[^.]*: [^.]* is cut", means["Note"][0])
    assert not means["Note"][1]
    assert "(-" not in show(fits).text_content("#means")
    page = show(fits, tables=[asked, fg.contrast(fits, "doubling_time", "strain")])
    assert page.locator("h2", has_text="Mean").count() == 1
    assert "is cut" in page.locator(".extra").first.text_content()


@pytest.mark.parametrize("options", [{"shared": ("k", "p")}, {"random": "K", "nested": {"plot": "K"}}])
def test_means_leave_out_what_is_common_and_say_if_trees_share_a_plot(show, tmp_path, options):
    fits = fg.fit(fg.example("trial"), "chapman_richards", **options)
    fits.write(tmp_path / "trees.xlsx")
    means, page = sheets_of(tmp_path / "trees.xlsx")["group means"], show(fits)
    assert ("K, n" in means, "k, n" in means, "p, n" in means) == (True, False, False)
    assert "no mean by group: k, p" in means["Note"][0]
    assert "no mean by group: k, p" in page.text_content("#means")
    assert ("Warning" in means) == ("nested" in options)
    assert page.locator("#means .notice", has_text="count here as independent").count() == ("nested" in options)


@pytest.mark.parametrize(
    "line", ["contrast --of r --group strain --per dose", "dose-response --dose dose --per strain"]
)
def test_the_workbook_of_an_analysis_records_its_command(tmp_path, line):
    done = command(*line.split(), "example:plate", "--layout", "example:map", "--out", "a.xlsx", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    made = dict(zip(*sheets_of(tmp_path / "a.xlsx")["how it was made"].values(), strict=True))
    assert made["Command"].startswith(f"fastgrowth {line}")
    assert made["Data"] == "simulated_plate.csv"


def test_the_call_that_a_workbook_records_makes_its_table_again(tmp_path):
    fits = fg.fit(fg.example("screen"))
    tables = [fg.screen(fits, "r", "strain", control="WT"), fg.summarise(fits, "r", fits.data.groups["plate"])]
    for table in tables:
        table.write(tmp_path / "a.xlsx")
        made = dict(zip(*sheets_of(tmp_path / "a.xlsx")["how it was made"].values(), strict=True))
        assert eval(made["Analysis"], {"fg": fg, "fits": fits}).to_polars().equals(table.to_polars())
        pickle.loads(pickle.dumps(table)).write(tmp_path / "b.xlsx")
        assert sheets_of(tmp_path / "b.xlsx")["how it was made"]["Item"] == ["Table"]
