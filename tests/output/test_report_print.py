"""The report on paper, on a phone, and in Firefox."""

import base64

import numpy as np
import pypdfium2
import pytest
from firefox import firefox
from plates import NAMES, dataset, named, plate, screened, stack
from support import T, noisy

import fastgrowth as fg
from fastgrowth.api.face import record_of
from fastgrowth.api.findings import Findings
from fastgrowth.output import looks
from fastgrowth.series.dataset import is_blank
from fastgrowth.summary import Summary

MARGIN = 28  # in points, which is 10 mm
LONG = "growth_experiment_of_the_second_of_march_with_all_the_strains_from_the_freezer"


def squeezed(text):
    """Lines break anywhere, and pdfium marks a hyphen at the end of one."""
    return "".join(text.replace("\ufffe", "-").replace("\x02", "-").split())


def text_of(pdf):
    """All of it, having checked that none is in a margin."""
    texts = []
    for page in pypdfium2.PdfDocument(pdf):
        letters = page.get_textpage()
        for left, _, right, _ in map(letters.get_rect, range(letters.count_rects())):
            assert MARGIN < left <= right < page.get_width() - MARGIN
        texts.append(letters.get_text_range())
    return squeezed("".join(texts))


def assert_has_the_doubtful(text, fits):
    """Each with its name, status, cautions and own message, in the order of their doubt. Blanks are named."""
    solution = record_of(fits)
    signed = [i for i in looks.doubtful_first(solution) if looks.ranks(solution)[i] != looks.OK]
    standings = looks.standings(solution)
    doubtful = [i for i in signed if not is_blank(solution.data)[i] or standings[i] == looks.TO_LOOK_AT]
    cautions, messages = looks.doubts_named(solution), looks.messages_in_batch(solution)
    messages = np.where((standings == looks.LIKE_THE_BATCH) & (fits.status == "ok"), "", messages)
    at = text.index(squeezed(f"In doubt, or with no fit: {len(doubtful)} series"))
    for i in doubtful:
        for part in (fits.ids[i], fits.status[i], cautions[i], messages[i]):
            at = text.index(squeezed(part), at)
    assert all(squeezed(fits.ids[i]) in text[at:] for i in set(signed) - set(doubtful))
    assert squeezed("Open report.html in a browser") in text
    return len(signed)


@pytest.fixture(scope="module")
def real_plate(shared):
    return fg.fit(fg.read(shared / "data/exports/biotek_synergy_384.xlsx"))


def test_a_real_plate_prints_whole_whatever_the_screen_shows(show, real_plate):
    page = show(real_plate)
    page.fill("#search", "B7")
    page.locator("#statuses button", has_text="no_growth").click()
    text = text_of(page.pdf(format="A4"))
    assert assert_has_the_doubtful(text, real_plate) > 300
    assert 0 < text.count(squeezed("If that is mostly the medium")) < 60  # once, and for each well to look at
    assert page.locator(".printed").count() == 0


def test_blanks_are_marked_on_the_plate_and_only_named_on_paper(show, shared):
    files = sorted((shared / "data/knockouts").glob("*.csv"))
    fits = fg.fit(fg.read(files, layout=shared / "data/knockouts_map.csv"), "spline")
    page = show(fits)
    page.click("#next")  # to a plate with no well to look at
    assert page.locator("#overview .tile.blank").count() == 27
    assert "strain: blank" not in page.text_content("#detail")
    text = text_of(page.pdf())
    assert_has_the_doubtful(text, fits)
    assert squeezed("Blanks with no growth to measure: 2021-07-20_r1.csv/B2") in text


@pytest.mark.parametrize(("libraries", "tiles"), [(1, 192), (13, 0)])
def test_every_plate_is_printed_with_its_curves_or_its_signs(show, libraries, tiles):
    fits = fg.fit(stack(libraries))
    page = show(fits)
    page.click("#next")
    page.fill("#search", "WT")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".printed figure h3").all_text_contents() == list(dict.fromkeys(fits.data.groups["plate"]))
    assert page.locator(".printed .tile:not(.excluded)").count() == tiles
    signs = page.locator(".printed .tile b, .signs text:not(.edge)").count()
    assert signs == page.locator("#doubtful tbody").count() > 0


def wide_table(rows):
    columns = {f"a_figure_numbered_{k}": np.arange(rows) + 1000 * k + 0.5 for k in range(1, 10)}
    columns["remark"] = np.full(rows, "A note of many words, which has to wrap. " * 2)
    return Findings(Summary("Wide", {"strain": np.array([f"strain-{n}" for n in range(rows)])}, columns))


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_no_column_of_a_wide_table_is_cut(show, paper):
    fits = fg.fit(plate())
    text = text_of(show(fits, tables=[wide_table(3)]).pdf(format=paper))
    for k in range(1, 10):
        assert f"a_figure_numbered_{k}" in text
        assert f"{1000 * k + 2.5}" in text
    assert text.count(squeezed("which has to wrap.")) == 6
    assert squeezed(f"{96 - assert_has_the_doubtful(text, fits)} sound series are not listed") in text


def test_a_long_table_says_where_its_other_rows_are(show):
    page = show(fg.fit(named()), tables=[wide_table(450)])
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert "The other 50 are in report.html" in page.text_content(".extra .printed")


def test_names_stay_text_on_paper(show):
    fits = fg.fit(dataset(T, np.zeros((len(NAMES), len(T))), NAMES, {LONG: NAMES[::-1]}))
    page = show(fits)
    assert assert_has_the_doubtful(text_of(page.pdf()), fits) == len(NAMES)
    assert page.evaluate("window.ran") is None


def long_names():
    ids = [f"{LONG}_{n}" for n in range(6)]
    y = noisy(count=6) * (np.arange(6) > 0)[:, None]
    return fg.fit(dataset(T, y, ids, {LONG: ids[::-1]}, value_name=LONG, source=f"{LONG}.csv", notes=[LONG])), []


def a_screen():
    fits = fg.fit(stack())
    return fits, [screened(fits)]


def doses():
    fits = fg.fit(fg.example("plate"))
    return fits, [fg.dose_response(fits, "r", dose="dose", per="strain")]


def a_stand():
    return fg.fit(fg.example("stand"), "chapman_richards", random="K"), []


def a_full_plate():
    return fg.fit(plate(16, 24)), []


def two_phases():
    t = np.linspace(0, 30, 121)
    y = 0.02 + 0.3 / (1 + np.exp(6 - t)) + 0.6 / (1 + np.exp(20 - t))
    return fg.fit(dataset(t, y * np.random.default_rng(0).lognormal(0, 0.005, (2, 121)), ["a", "b"]), "spline"), []


@pytest.mark.parametrize("make", [two_phases, long_names, a_screen, doses, a_stand, a_full_plate])
def test_nothing_is_wider_than_a_phone_or_a_page(show, make):
    fits, tables = make()
    page = show(fits, tables=tables)
    too_wide = """() => [...document.querySelectorAll("html, section, aside, #overview, .printed")]
        .filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.id || box.textContent.slice(0, 50))"""
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate(too_wide) == []
    page.set_viewport_size({"width": 703, "height": 1000})  # A4 between its margins
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate(too_wide) == []


def test_firefox_searches_scrolls_and_prints(tmp_path):
    fits = fg.fit(plate(16, 24))
    fits.report(tmp_path / "report.html")
    with firefox(tmp_path / "profile") as send:
        send("Navigate", url=(tmp_path / "report.html").as_uri() + "#sort=series")
        last_in_view = """const [done] = arguments, box = document.querySelector("#table .scroller");
            box.scrollIntoView();
            box.scrollTo(900, box.scrollHeight);
            requestAnimationFrame(() => requestAnimationFrame(() => {
                const { x, y } = box.getBoundingClientRect();
                done(document.elementFromPoint(x + 12, y + box.clientHeight - 14).closest("td").textContent);
            }));"""
        assert send("ExecuteAsyncScript", script=last_in_view) == "P24"
        (search,) = send("FindElement", using="css selector", value="#search").values()
        send("ElementSendKeys", id=search, text="b01")
        names = "return [...document.querySelectorAll('#fits td:first-child')].map((cell) => cell.textContent)"
        assert send("ExecuteScript", script=names) == ["B1"]
        assert_has_the_doubtful(text_of(base64.b64decode(send("Print"))), fits)


def test_a_long_list_of_doubtful_series_gives_each_a_line(show):
    ids = [f"colony-{n:03}" for n in range(600)]
    pdf = show(fg.fit(dataset(T, np.zeros((len(ids), len(T))), ids))).pdf(format="A4")
    text = text_of(pdf).partition(squeezed("In doubt, or with no fit: 600 series"))[2]
    assert all(name in text for name in ids)
    assert text.count("no_growth") == len(ids)
    assert len(pypdfium2.PdfDocument(pdf)) <= 15


def test_the_fixed_effects_print_as_one_table(show):
    options = {"random": "K", "nested": {"plot": "K"}, "covariates": {"K": "treatment"}}
    page = show(fg.fit(fg.example("trial"), "chapman_richards", **options))
    text_of(page.pdf(format="A4"))
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("#population .printed").first.locator("table").count() == 1


def test_no_flag_is_broken_across_lines(show):
    page = show(fg.fit(plate()))
    lines_of_flags = """() => {
        const walker = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT), lines = [];
        while (walker.nextNode()) for (const { index, 0: flag } of walker.currentNode.data.matchAll(/--[a-z-]+/g)) {
            const range = new Range();
            range.setStart(walker.currentNode, index);
            range.setEnd(walker.currentNode, index + flag.length);
            lines.push(range.getClientRects().length);
        }
        return Math.max(...lines);
    }"""
    for media in ("screen", "print"):
        page.emulate_media(media=media)
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        for width in range(390, 710, 16):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(lines_of_flags) == 1
