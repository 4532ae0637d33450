"""The report's advice, its many plates and its address, as headless Chromium shows them."""

import re
from collections import Counter
from importlib import resources

import numpy as np
import pytest
from browsing import chosen
from plates import NAMES, dataset, plate
from support import T, logistic, noisy

import fastgrowth as fg
from fastgrowth.output.plates import distinct_labels, likely_plates
from fastgrowth.series.dataset import replaced
from fastgrowth.series.wells import row_name


def on_plates(wells_of, t=T):
    """Simulated plates, by name. Every eleventh well does not grow."""
    files, wells = zip(*((name, well) for name, own in wells_of.items() for well in own), strict=True)
    y = noisy(count=len(wells), t=t)
    y[5::11] = 0.1
    ids = [f"{name}/{well}" for name, well in zip(files, wells, strict=True)]
    return dataset(t, y, ids, {"file": files, "well": wells})


def wells(rows, columns):
    return [f"{row_name(row)}{column + 1}" for row, column in np.ndindex(rows, columns)]


def run_of(count, **options):
    return on_plates({f"growth_experiment_{k + 1}.csv": wells(8, 12) for k in range(count)}, **options)


def tiles(page):
    return page.eval_on_selector_all("#overview .tile", "all => all.map((tile) => tile.title.replace(/: .*/, ''))")


def controls(page):
    pressed = page.locator("[aria-pressed=true], th[aria-sort$=ing]").all_text_contents()
    current = page.locator("#maps [aria-current=true]").get_attribute("title")
    shown = [page.text_content(part) for part in ("#sheet", "#matches")]
    return chosen(page), page.input_value("#search"), page.is_checked("#log"), pressed, current, shown


@pytest.fixture(scope="module")
def three():
    return fg.fit(run_of(3))


def test_each_count_is_what_its_filter_gives_though_blanks_share_a_status(show):
    y = noisy(count=96)
    y[:15] = 0.1
    page = show(fg.fit(dataset(T, y, wells(8, 12), blanks=np.arange(96) < 8)))
    assert re.match(r"7 × no_growth.* 8 more with this status", page.text_content("[data-concern=no_growth]"))
    page.fill("#search", "A1")
    for button in page.locator("[data-tag]").all():
        button.click()
        count = re.search(r"\d+", button.text_content())[0]
        assert page.text_content("#matches").startswith(f"{count} of 96")
        assert page.locator(".tile:not(.excluded)").count() == int(count)


def test_every_name_in_the_advice_can_be_opened_and_leads_to_its_curve(show, three):
    page = show(three)
    line = page.locator("[data-concern=no_growth]")
    line.get_by_role("button", name="more").press("Enter")
    assert sorted(line.locator(".names button").all_text_contents()) == sorted(three.ids[5::11])
    line.get_by_role("button", name=three.ids[280]).click()
    assert chosen(page) == three.ids[280]
    assert page.locator(".tile[aria-current=true]").get_attribute("title").startswith(three.ids[280])


def test_plates_of_mixed_sizes_keep_their_shapes_and_every_well_is_reached(show):
    shapes = {"6": (2, 3), "24": (4, 6), NAMES[0]: (8, 12), "1536": (32, 48)}
    wells_of = {name: wells(*shape) for name, shape in shapes.items()}
    wells_of |= {NAMES[0]: ["B2", "G11"], "1536": wells(32, 48)[::-7]}
    page = show(fg.fit(on_plates(wells_of)))
    page.locator("#maps button").first.click()
    for name, (rows, columns) in shapes.items():
        assert sorted(tiles(page)) == sorted(f"{name}/{well}" for well in wells_of[name])
        assert page.locator(".plate > :is(.tile, .vacant)").count() == rows * columns
        assert chosen(page) in tiles(page)
        page.keyboard.press("ArrowRight")
    assert page.locator("#maps span span").all_text_contents() == list(shapes)


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["growth_experiment_9.csv", "growth_experiment_19.csv"], ["9", "19"]),
        (["2021-07-20_r1.csv", "2021-07-21_r1.csv"], ["2021-07-20", "2021-07-21"]),
        (["a long run", "a long run again"], ["a long run", "a long run again"]),
        (["plate 1", "plate 2"], ["plate 1", "plate 2"]),
    ],
)
def test_labels_keep_what_tells_plates_apart(names, labels):
    assert distinct_labels(names) == labels


@pytest.mark.parametrize("column", ["Plate", "plate_id", "Barcode"])
def test_a_long_table_may_name_its_plates_in_its_own_way(column):
    data = run_of(2)
    found = likely_plates(replaced(data, groups={column: data.groups["file"], "Well": data.groups["well"]}))
    assert [(each.rows, each.columns, len(each.wells)) for each in found] == [(8, 12, 96)] * 2


def test_paper_has_the_curves_of_every_plate(show, three):
    page = show(three)
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".tile:visible").count() == len(three)


def test_back_and_a_reload_restore_the_page_and_its_controls(show, three):
    page = show(three)
    steps = [
        page.locator("#maps button").nth(1).click,
        page.locator("#statuses button", has_text="no_growth").click,
        lambda: page.locator("#search").press_sequentially("csv"),
        page.get_by_role("button", name="max_specific_rate").click,
        page.locator("#log").click,
        page.locator("#previous").click,
    ]
    seen = [controls(page)]
    for step in steps:
        step()
        assert controls(page) not in seen
        seen.append(controls(page))
    page.reload()
    for expected in seen[:0:-1]:
        assert controls(page) == expected
        page.go_back()
    assert controls(page) == seen[0]
    page.goto(page.url.partition("#")[0] + "#series=none&plate=%&filter=constructor&sort=x&log=2")
    assert controls(page) == seen[0]


def test_the_address_tells_apart_series_of_one_name(show):
    page = show(fg.fit(replaced(plate(2, 3), ids=["a&b=#%"] * 6, groups={})))
    page.locator(".tile").nth(4).click()
    page.reload()
    assert page.locator(".tile[aria-current=true]").get_attribute("data-series") == "4"


def test_a_stand_is_shown_a_page_at_a_time(show):
    fits = fg.fit(dataset(T, noisy(count=300), [f"tree {k}" for k in range(300)]))
    page = show(fits)
    seen = tiles(page)
    for _ in range(2):
        page.click("#next")
        seen += tiles(page)
    assert (sorted(seen), page.get_attribute("#next", "aria-disabled")) == (sorted(fits.ids), "true")


@pytest.mark.slow
def test_a_hundred_plates_are_whole_in_20_mb(show, tmp_path):
    fits = fg.fit(run_of(100, t=np.linspace(0, 24, 400)))
    page = show(fits)
    assert (tmp_path / "report.html").stat().st_size < 20e6
    assert page.evaluate("[data.ids.length, data.thinned]") == [9600, 0]
    assert page.evaluate("data.messages") == fits.message.tolist()
    rates = page.evaluate("data.figures.find(({ name }) => name === 'r').values.map(Number)")
    np.testing.assert_allclose(rates, fits.params["r"], rtol=1e-10)
    page.locator("#maps button").last.click()
    assert tiles(page) == fits.ids[-96:].tolist()


def test_a_large_batch_is_drawn_to_a_pixel_on_either_axis(show):
    y = logistic(T, 1.0, 1e9, 100.0) * np.random.default_rng(0).lognormal(0, 0.05, (600, len(T)))
    fits = fg.fit(dataset(T + 1.7e9, y), scale="log")
    trace = show(fits).evaluate("traceOf(599)")
    assert trace["t"] == pytest.approx(T + 1.7e9, abs=np.ptp(T) / 1000)
    assert trace["y"][0] == pytest.approx(y[599], abs=np.ptp(y[599]) / 1000)
    assert trace["y"][0] == pytest.approx(y[599], rel=0.011)
    residuals = fits[599].residuals()
    assert trace["residuals"][0] == pytest.approx(residuals, abs=np.ptp(residuals) / 120)


def test_a_file_that_would_be_too_large_keeps_the_doubtful_and_maps_every_plate(show, tmp_path, monkeypatch):
    monkeypatch.setattr("fastgrowth.output.page.MOST_BYTES", 900_000)
    fits = fg.fit(run_of(20))
    with pytest.warns(UserWarning, match=r"of the 1,920 series.* all \d+ with a lesser"):
        page = show(fits)
    assert (tmp_path / "report.html").stat().st_size <= 900_000
    assert set(fits.ids[5::11]) <= set(page.evaluate("data.ids"))
    assert page.locator("#maps button").count() == 20
    assert page.locator(".plate .absent").count() == 96 - len(tiles(page)) > 0


def test_no_script_takes_a_name_that_another_has():
    assets = resources.files("fastgrowth.output") / "assets"
    scripts = "\n".join(each.read_text("utf-8") for each in assets.iterdir() if each.name.endswith(".js"))
    names = Counter(re.findall(r"^function (\w+)", scripts, re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == []
