"""The report's table of fits: its search, its order, and how it scrolls."""

import numpy as np
import pytest
from browsing import chosen, column
from plates import NAMES, dataset, named, plate
from support import T, noisy

import fastgrowth as fg
from fastgrowth.output.table_page import _amounts

STRAINS = ["mutant 1", "mutant 2", "mutant 12", "mutant_20", "BY4741", "Δrad52"]
DOSES = ["2 µM", "500 nM", "", "10 µM", "control", "0.1 mM", "0.25 µM", "1 uM"]


@pytest.fixture(scope="module")
def mapped():
    wells = [f"{row}{number:02}" for row in "ABCDEFGH" for number in range(1, 13)]
    groups = {
        "strain": np.repeat(STRAINS, 16),
        "dose": np.resize(DOSES, 96),
        "copper": np.resize(["+Cu", "-Cu", "Medium A1"], 96),
        "status": np.resize(["thawed", "fresh"], 96),
    }
    return fg.fit(dataset(T, noisy(count=96), wells, groups))


def found(page, text, k=1):
    page.fill("#search", text)
    return column(page, k)


def sorted_by(page, name, k):
    page.locator("#fits thead").get_by_role("button", name=name).last.click()
    return list(dict.fromkeys(column(page, k)))


def test_a_search_goes_by_words_and_whole_numbers(show, mapped):
    page = show(mapped)
    for text, strains in {
        "mutant 2": ["mutant 2"],  # though the others have a dose of 2 µM, and a well in column 2
        "MUTANT2": ["mutant 2"],
        "mutant 20": ["mutant_20"],
        "mut": STRAINS[:4],
        "mutant 7": [],
        "4741": ["BY4741"],
        "474": [],
        "rad52": ["Δrad52"],
        "∆rad": ["Δrad52"],
        "mutant 12 500 nM": ["mutant 12"],
    }.items():
        assert set(found(page, text, 3)) == set(strains), text
    for text, doses in {"2 uM": ["2 µM"], "25": [], "0,25": ["0.25 µM"], "dose: 1": ["1 uM"]}.items():
        assert set(found(page, text, 4)) == set(doses), text
    assert set(found(page, "-cu", 5)) == {"-Cu"}
    assert found(page, "[a-z]* \\ (") == []
    assert page.is_visible("#unmatched")
    page.click("#show-all")
    assert (len(column(page, 1)), page.input_value("#search")) == (96, "")


def test_a_well_is_found_first_however_it_is_written(show, mapped):
    page = show(mapped)
    for text in ("A1", "a01"):
        first, *others = found(page, text)
        assert (first, set(others)) == ("A01", set(mapped.ids[2::3]))  # the others have Medium A1
    page.fill("#search", "h2")
    page.press("#search", "Enter")
    assert (column(page, 1), chosen(page)) == (["H02"], "H02")


def test_doses_sort_by_amount_and_names_naturally(show, mapped):
    page, rising = show(mapped), ["control", "0.25 µM", "500 nM", "1 uM", "2 µM", "10 µM", "0.1 mM"]
    assert sorted_by(page, "dose", 4) == [*rising, ""]
    assert sorted_by(page, "dose", 4) == [*rising[::-1], ""]
    assert [name for name in sorted_by(page, "strain", 3) if " " in name] == STRAINS[:3]
    assert sorted_by(page, "status", 6) == ["fresh", "thawed"]


def test_only_a_column_of_amounts_has_them():
    assert _amounts(["-5", "0.5", "NA", "-5"]) == [("-5", -5), ("0.5", 0.5)]
    assert _amounts(["control", "2 µM", "DMSO", "500 nM"]) == [("control", 0), ("2 µM", 2), ("500 nM", 0.5)]
    assert _amounts(["control", "alpha", "beta", "168"]) == []


def test_trees_are_found_by_what_is_known_of_them(show, shared):
    data = fg.read(shared / "data/tables/gutten.csv", time="age.base", value="height", by="tree.ID")
    slope = np.where(data.ids == "7.20", -12.5, np.arange(len(data)))
    page = show(fg.fit(data, "chapman_richards", covariates={"K": {"slope": slope}}))
    site, location = data.constants["site"], data.constants["location"]
    assert set(found(page, "site 3")) == set(data.ids[site == "3"])
    assert set(found(page, "location=5 site=2")) == set(data.ids[(site == "2") & (location == "5")])
    assert found(page, "slope -12.5") == ["7.20"]
    assert found(page, "1.1") == ["1.1"]
    page.fill("#search", "location 1")
    assert sorted_by(page, "series", 1) == [f"1.{n}" for n in (1, 2, 3, 4, *range(6, 17))]


def test_names_stay_text_in_a_search(show):
    page = show(fg.fit(named()))
    assert [found(page, name)[0] for name in NAMES] == NAMES


def test_every_row_of_a_long_table_can_be_scrolled_to_with_its_name_in_view(show):
    page = show(fg.fit(dataset(T, noisy(count=10_000), [f"tree {n}" for n in range(10_000)])))
    sorted_by(page, "series", 1)
    at_the_corner = """async ([row, left]) => {
        const box = document.querySelector("#table .scroller"), head = box.querySelector("th");
        box.scrollIntoView();
        box.scrollTo(left, row * box.querySelector("tbody tr").getBoundingClientRect().height);
        await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
        const { x, y } = box.getBoundingClientRect();
        const textAt = (down) => document.elementFromPoint(x + 12, y + down).closest("th, td").textContent;
        return [5, head.offsetHeight + 10].map(textAt);
    }"""
    for row, left in [(0, 900), (70, 0), (95, 300), (1500, 900), (1440, 0), (9975, 5000)]:
        assert page.evaluate(at_the_corner, [row, left]) == ["series", f"tree {row}"]
        assert len(column(page, 1)) < 200
    page.locator("#fits tbody tr").last.locator("button").click()
    assert chosen(page) == "tree 9999"
    for key in ["Home", *["PageDown"] * 9, "ArrowUp"]:
        page.keyboard.press(key)
    assert 100 < int(chosen(page).split()[1]) < 200
    assert page.text_content(":focus") == chosen(page)


def test_on_a_phone_a_curve_leads_back_to_its_row(show):
    page = show(fg.fit(plate(16, 24)))
    page.set_viewport_size({"width": 390, "height": 800})
    page.fill("#search", "A2")
    page.get_by_title("P21:").click()
    page.click(".to-row")
    box = page.locator("#fits tr[aria-current='true'] button:focus").bounding_box()
    text_at = "({ x, y }) => document.elementFromPoint(x + 2, y + 5).closest('td').textContent"
    assert (page.evaluate(text_at, box), page.input_value("#search")) == ("P21", "")
