"""A screen's pictures, its workbook and its command."""

import io

import numpy as np
import polars as pl
import pytest
from plates import NAMES, screened, stack
from python_calamine import CalamineWorkbook
from support import command

import fastgrowth as fg
from fastgrowth.api.face import record_of
from fastgrowth.output.screen_panels import replicate_pairs

EXAMPLE = ("screen", "example:screen", "--layout", "example:screen_map", "--of", "r", "--by", "strain")


@pytest.fixture(scope="module")
def fits():
    return fg.fit(stack())


def points(axes, gid):
    return next(line for line in axes.lines if line.get_gid() == gid).get_xydata()


def texts(figure):
    figure.savefig(io.BytesIO(), format="png")  # a name that was read as mathematics would fail here
    return [text.get_text() for text in figure.axes[0].texts]


def test_the_volcano_has_each_strain_at_its_estimate_and_names_the_hits(fits):
    found = screened(fits)
    figure = found.plot()
    places = np.column_stack([found.estimate, -np.log10(found.p_value)])
    for gid, among in (("hits", found.hit), ("rest", ~found.hit & np.isfinite(found.p_value))):
        assert sorted(map(tuple, points(figure.axes[0], gid))) == sorted(map(tuple, places[among]))
    assert {NAMES[2], NAMES[3]} <= set(texts(figure))


def test_the_plates_show_a_slope_that_the_correction_removes(fits):
    figure = screened(fits).plot("plates", plates="$0_$ copy 1")
    before, after = (image.get_array() for image in figure.axes[0].images)
    assert (texts(figure), before.shape, np.unravel_index(after.argmin(), after.shape)) == (
        ["$0_$ copy 1"],
        (8, 12),
        (1, 1),
    )
    rises = [each[:, -1].mean() - each[:, 0].mean() for each in (before, after)]
    assert rises == pytest.approx([0.17, 0], abs=0.04)


def test_a_tall_stack_is_drawn_as_its_median_and_some_plates():
    names = texts(screened(fg.fit(stack(20))).plot("plates"))
    assert (names[0], len(names)) == ("median of all 40 plates", 24)


@pytest.mark.parametrize("copies", [2, 3, 4])
def test_replicates_are_one_strain_on_two_plates(copies):
    fits = fg.fit(stack(copies=copies))
    found, groups = screened(fits), fits.data.groups
    first, second = record_of(found).wells.position[np.array(replicate_pairs(record_of(found)))]
    assert (groups["strain"][first] == groups["strain"][second]).all()
    assert (groups["plate"][first] != groups["plate"][second]).all()
    assert {*first, *second} == set(np.flatnonzero(groups["strain"] != "WT"))
    axes = found.plot("replicates").axes[1]
    assert len(points(axes, "hits")) + len(points(axes, "rest")) == len(first)


@pytest.mark.parametrize(
    ("kind", "plates", "said"),
    [
        ("vulcano", None, "Did you mean 'volcano'"),
        ("plates", ["9"], "plate '9' is not one of"),
        ("volcano", ["9"], "kind='plates'"),
        ("replicates", None, "no replicates"),
    ],
)
def test_what_cannot_be_drawn_is_refused(fits, kind, plates, said):
    with pytest.raises(fg.InputError, match=said):
        screened(fits[:96]).plot(kind, plates=plates)


def test_a_workbook_has_the_hits_first(fits, tmp_path):
    found = screened(fits)
    found.write(tmp_path / "hits.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "hits.xlsx")
    assert book.sheet_names == ["hits", "screen", "plates", "notes", "how it was made"]
    hits, every, plates = (book.get_sheet_by_index(k, load_merged_cells=False).to_python()[1:] for k in range(3))
    assert [row[0] for row in hits] == found.groups["strain"][np.argsort(found.p_value)[: found.hit.sum()]].tolist()
    assert set(NAMES) <= {row[0] for row in hits}
    assert (len(every), len(plates)) == (len(found), 2)


def test_the_command_gives_the_table_that_the_function_does():
    done = command(*EXAMPLE, "--control", "WT", "--plate", "plate", "--fdr", "0.2", "--level", "0.9")
    assert done.returncode == 0, done.stderr
    found = screened(fg.fit(fg.example("screen")), fdr=0.2, level=0.9)
    table = pl.read_csv(io.StringIO(done.stdout))
    assert table["hit"].to_list() == found.hit.tolist()
    assert table["lower"].to_numpy() == pytest.approx(found.lower, nan_ok=True)
    assert all(note in done.stderr for note in record_of(found).notes)


def test_the_command_writes_a_workbook_a_report_and_a_picture(tmp_path):
    done = command(*EXAMPLE, "--out", "hits.xlsx", "--report", "screen.html", "--plot", "volcano.png", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    sheets = CalamineWorkbook.from_path(tmp_path / "hits.xlsx").sheet_names
    assert sheets[:5] == ["hits", "screen", "plates", "notes", "results"]
    assert 'data-screen="0"' in (tmp_path / "screen.html").read_text(encoding="utf-8")
    assert (tmp_path / "volcano.png").read_bytes().startswith(b"\x89PNG")


def notes_of(fits, **options):
    return " ".join(record_of(screened(fits, **options)).notes)


def test_a_screen_says_if_it_averages_over_a_treatment(fits):
    data = stack(copies=4)
    data.groups["medium"] = np.where(np.isin(data.groups["copy"], ["0", "1"]), "LB", "M9").astype(object)
    data.groups["gene"] = data.groups["strain"] + "p"  # which only names the strains again
    in_media = fg.fit(data)
    assert notes_of(in_media).count("were averaged") == notes_of(in_media).count("give --per medium") == 1
    for notes in (notes_of(fits), notes_of(in_media, per="medium"), notes_of(in_media, condition="medium")):
        assert "were averaged" not in notes


def test_a_screen_says_if_its_controls_are_erratic(fits):
    values, is_control = np.array(fits.params["r"]), stack().groups["strain"] == "WT"
    assert "controls scatter" not in notes_of(fits)
    values[np.flatnonzero(is_control)[:14]] *= np.resize([0.1, 1.9], 14)
    found = fg.screen(fits, values, by="strain", control="WT", plate="plate")
    assert "On 1 of 2 plates the controls scatter" in " ".join(record_of(found).notes)


def test_on_paper_a_strain_has_its_curves_without_a_button_for_each_well(show, fits):
    page = show(fits, tables=[screened(fits)])
    assert page.locator(".strain .concerns").is_visible()
    page.emulate_media(media="print")
    assert page.locator(".strain .chart").is_visible() and not page.locator(".strain .concerns").is_visible()
