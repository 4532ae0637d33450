"""The report, as headless Chromium shows it."""

import re

import numpy as np
import pytest
from browsing import chosen, column, estimate
from plates import NAMES, awkward, dataset, named, plate, screened, stack, two_species, wells_in_doubt
from support import T, noisy

import fastgrowth as fg
from fastgrowth.api.face import record_of
from fastgrowth.api.findings import Findings
from fastgrowth.output.batch import Batch
from fastgrowth.output.commands import command_line
from fastgrowth.output.provenance import record
from fastgrowth.series.dataset import replaced
from fastgrowth.summary import Summary


@pytest.fixture(scope="module")
def fits():
    return fg.fit(plate())


def test_the_table_has_the_doubtful_first_and_sorts_and_filters(show, fits):
    page = show(fits)
    wells, doubtful = column(page, 1), wells_in_doubt(fits)
    assert (set(wells[: len(doubtful)]), chosen(page)) == (doubtful, "A2")
    assert [well for well in wells if well in ("A2", "A3", "A4")] == ["A2", "A3", "A4"]
    for falling in (False, True):
        page.get_by_role("button", name="max_specific_rate").click()
        *rates, _, last = column(page, 4)
        assert ([*map(float, rates)], last) == (sorted(map(float, rates), reverse=falling), "–")
    page.get_by_role("button", name="dose").click()
    assert list(dict.fromkeys(column(page, 3))) == ["0.25", "0.5", "2", "10"]
    page.fill("#search", "PLATEAU")
    assert (column(page, 1), page.locator(".tile.excluded").count()) == (["A2"], 95)
    page.fill("#search", "")
    page.locator("#statuses button", has_text="no_growth").click()
    assert column(page, 1) == ["A3"]


def test_a_click_shows_a_series_with_its_intervals(show, fits):
    intervals = fg.bootstrap(fits, 39, "wild", seed=5)
    page = show(fits, intervals=intervals)
    assert estimate(page, "K OD")[2].endswith("to ∞")
    assert fits["A2"].message in page.text_content("#detail")
    assert "t90: depends on a parameter" in page.text_content("#detail")
    page.get_by_title("B3:").click()
    for name in ("x0", "doubling_time"):
        value, _, ends = estimate(page, name)
        expected = [(fits.params | fits.derived)[name][14], intervals.lower[name][14], intervals.upper[name][14]]
        assert [float(x) for x in (value, *ends.split(" to "))] == pytest.approx(expected, rel=1e-3)
    assert [dots.get_attribute("d").count("M") for dots in page.locator("#detail .dots").all()] == [len(T)] * 2
    assert page.evaluate("traceOf(14).residuals[0]") == pytest.approx(fits[14].residuals(), abs=1e-7)
    assert "wild bootstrap" in page.text_content("#detail")
    assert "n=39, kind='wild', level=0.95, seed=5, method='studentized'" in page.text_content("#record")


def test_the_keyboard_moves_over_the_plate_and_the_table(show, fits):
    page = show(fits)
    assert page.get_by_title("A2: not_identified").text_content() == "?"
    page.locator(".tile[tabindex='0']").focus()
    for key in ("ArrowDown", "ArrowDown", "ArrowRight", "ArrowUp"):
        page.keyboard.press(key)
    assert chosen(page) == "B3"
    page.locator("#fits tbody button").first.focus()
    page.keyboard.press("ArrowDown")
    assert chosen(page) == column(page, 1)[1]


def test_it_names_its_file_opens_on_the_first_that_it_names_and_counts_as_the_terminal_does(show):
    fits = fg.fit(fg.example("plate"), "spline")
    page = show(fits)
    assert "simulated_plate.csv" in page.title()
    assert chosen(page) == re.search(r"come first:\n.*?\((\w+)", str(fits.advice))[1] == column(page, 1)[0]
    assert page.locator("#particular").bounding_box()["y"] < 150
    assert page.locator("#main-figures").bounding_box()["y"] < 300
    tallies = page.text_content("#statuses")
    assert f"ok {sum(fits.status == 'ok')}" in tallies
    assert f"to look at {re.search(r'Look at (.*?) series', str(fits.advice))[1]}" in tallies


def test_the_noise_of_blanks_does_not_stretch_the_log_axis(show):
    low, high = show(fg.fit(fg.example("plate"), "spline")).evaluate("data.logView.ranges[1]")
    assert -3 < low < high < 0.5  # the inoculum is 0.01, and the plateau about 1


def test_names_stay_text(show):
    data, names = named(), [*NAMES[:-2], "酵母\u2028菌", NAMES[-1]]
    table = Findings(Summary(NAMES[0], {NAMES[4]: np.array(NAMES)}, {"p": np.array([0.5, np.nan, 1, 2, 3])}))
    page = show(fg.fit(replaced(data, ids=names)), words=[NAMES[0]], tables=[table])
    assert sorted(column(page, 1)) == sorted(names)
    page.locator(".tile").first.click()
    assert chosen(page) == NAMES[0]
    assert page.locator("#record li").all_text_contents() == NAMES
    assert command_line([NAMES[0]]) in page.locator("#record code").all_text_contents()
    assert page.locator(".extra td").all_text_contents()[:4] == [NAMES[0], "0.5", NAMES[1], "–"]
    assert page.evaluate("[window.ran, document.scripts.length]") == [None, 2]
    assert "default-src 'none'" in page.get_attribute("meta[http-equiv]", "content")


@pytest.mark.parametrize("make", [awkward, lambda: awkward(scale="log"), two_species])
def test_every_awkward_series_can_be_shown(show, make):
    fits = make()
    page = show(fits, intervals=fg.bootstrap(fits, 39))
    for i, tile in enumerate(page.locator(".tile").all()):
        tile.dispatch_event("click")
        assert fits.message[i] in page.text_content("#detail")
        markup = page.inner_html("#detail").replace(fits.message[i], "")
        assert not re.findall("NaN|(?<!left it )undefined|Infinity|false", markup)
        assert ("Thinned" in page.text_content("#detail")) == (len(fits.data.t[i]) > 2000)


def test_no_series(show, fits):
    assert "no series" in show(fits[:0], intervals=fg.bootstrap(fits[:0], 39)).text_content(".notice")


def test_a_full_plate_is_whole_and_under_5_mb(show, tmp_path):
    fits = fg.fit(plate(16, 24, np.linspace(0, 24, 400)))
    page = show(fits, intervals=fg.bootstrap(fits, 39))
    assert (tmp_path / "report.html").stat().st_size < 5e6
    assert (page.locator(".plate .tile").count(), page.evaluate("data.thinned")) == (384, 0)
    assert page.evaluate("matching().length") == 384


def click_in_volcano(page, found, strain):
    """At the place that the strain's own estimate and p-value have on the axes."""
    row = list(found.groups["strain"]).index(strain)
    page.locator(".volcano svg").scroll_into_view_if_needed()
    on_screen = """([estimate, evidence]) => {
        const { across, up } = data.screens[0], matrix = document.querySelector(".volcano svg").getScreenCTM();
        const x = scale(across, CHART.left, CHART.right)(estimate), y = scale(up, VOLCANO_BOTTOM, CHART.top)(evidence);
        const place = new DOMPoint(x, y).matrixTransform(matrix);
        return [place.x, place.y];
    }"""
    page.mouse.click(*page.evaluate(on_screen, [found.estimate[row], -np.log10(found.p_value[row])]))


@pytest.mark.parametrize("libraries", [1, 26])
@pytest.mark.filterwarnings("ignore:The report has room")
def test_a_point_of_the_volcano_leads_to_its_curves(show, libraries, monkeypatch):
    monkeypatch.setattr("fastgrowth.output.page.MOST_SERIES", 2000)
    fits = fg.fit(stack(libraries))
    found = screened(fits)
    page = show(fits, tables=[found])
    assert page.locator(".extra img").count() == 2
    assert page.locator(".extra").nth(1).locator("tbody tr").count() == 2 * libraries
    for strain in NAMES:
        page.select_option(".strain select", f"{strain} (hit)", timeout=2000)
        assert f"strain: {strain} ·" in page.text_content("#detail")
        own = fits.ids[fits.data.groups["strain"] == strain].tolist()
        assert page.locator(".strain button").all_text_contents() == own
    click_in_volcano(page, found, NAMES[0])
    assert chosen(page) == "$0_$ copy 0 B2"
    assert [page.locator(f".strain .{kind} .curve").count() for kind in ("wells", "typical")] == [2, 2]
    page.locator(".strain button").last.click()
    assert chosen(page) == "$0_$ copy 1 B2"
    assert page.evaluate("window.ran") is None


def test_an_interaction_shows_the_curves_of_both_conditions(show):
    fits = fg.fit(stack(copies=3))
    page = show(fits, tables=[screened(fits, condition="copy", reference="0")])
    options = page.locator(".strain option").all_text_contents()
    for copy in "12":
        page.select_option(".strain select", next(each for each in options if each.startswith(f"s0-1 / {copy}")))
        assert page.locator(".strain button").all_text_contents() == [f"$0_$ copy {copy} A2", "$0_$ copy 0 A2"]
        assert [page.locator(f".strain .{kind} .curve").count() for kind in ("wells", "reference")] == [1, 1]


def test_a_screen_of_other_fits_leads_to_no_curves(show):
    fits = fg.fit(stack())
    page = show(fits[::-1], tables=[screened(fits)])
    assert "Its curves are not in this report." in page.text_content(".strain")


def test_past_the_limit_the_doubtful_and_a_sample_are_shown_and_it_says_so(show, monkeypatch):
    monkeypatch.setattr("fastgrowth.output.page.MOST_SERIES", 500)
    y = noisy(count=5000)
    y[:1000], y[4321] = 0.0, np.exp(0.2 * T) + y[4321] - y[4322]
    fits = fg.fit(dataset(T, y))
    intervals = fg.bootstrap(fits, 39)
    with pytest.warns(UserWarning, match="500 of the 5,000 series, and leaves out 4,500") as said:
        page = show(fits, intervals=intervals)
    assert "_figures" not in vars(fits)
    assert "_of_figures" not in vars(intervals)
    assert str(said[0].message) in page.text_content("#partial")
    assert (page.evaluate("data.ids.length"), page.locator("#distributions svg").count()) == (500, 4)
    assert chosen(page) == "4321"
    page.locator("#statuses button", has_text="no_growth").click()
    assert f"no_growth {page.evaluate('matching().length')} of 1,000" in page.text_content("#statuses")
    assert float(estimate(page, "r 1/time")[2].split()[0]) == pytest.approx(intervals.lower["r"][4321], rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"seed": 7, "starts": 3, "baseline": "min", "t0": -1, "start": {"r": 0.3}, "min_growth": 0.1},
        {"fixed": {"K": [1.4, np.nan]}, "bounds": {"r": (None, 0.55)}, "baseline": [0.01, 0.02]},
        {"scale": "log", "sigma": 0.3, "loss": "cauchy"},
    ],
)
def test_the_recorded_call_repeats_the_fit(options):
    data = dataset(T, noisy(count=2))
    fits, scope = fg.fit(data, **options), {"fg": fg, "data": data}
    lines = record(Batch(record_of(fits)), ())
    exec(lines["Fit"], scope)
    again, first = (record_of(each).estimates.stacked() for each in (scope["fits"], fits))
    assert np.array_equal(again, first, equal_nan=True)
    assert fg.__version__ in lines["Version"]


def test_bad_arguments_leave_no_file(fits, tmp_path):
    with pytest.raises(fg.InputError, match=r"End it with \.html"):
        fits.report(tmp_path / "report.pdf")
    with pytest.raises(fg.InputError, match="of other fits"):
        fits.report(tmp_path / "report.html", intervals=fg.bootstrap(fits[:3], 39))
    with pytest.raises(fg.InputError, match="summarise"):
        fits.report(tmp_path / "report.html", tables=[{"x": [1]}])
    assert not list(tmp_path.iterdir())
