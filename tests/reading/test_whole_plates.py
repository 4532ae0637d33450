"""Labels for whole plates, and blanks by name."""

import io

import numpy as np
import polars as pl
import pytest
from support import command

import fastgrowth as fg

T = np.arange(13.0)
GROWTH = np.round(1 / (1 + np.exp(6 - T)), 3)
FILES = ["2026-03-01_LB_1.csv", "2026-03-01_M9_2.csv", "2026-03-08_LB_3.csv"]
PATTERN = "{date}_{medium}_{replicate}.csv"


def plate(medium=0.1, start=0):
    rows = (f"{t + start},{medium + x:.3f},{medium + x / 2:.3f},{medium}" for t, x in zip(T, GROWTH, strict=True))
    return "\n".join(["Time (h),A1,A2,A3", *rows]) + "\n"


@pytest.fixture
def runs(tmp_path):
    folder = tmp_path / "runs"
    folder.mkdir()
    for k, name in enumerate(FILES, start=1):
        (folder / name).write_text(plate(k / 10))
    return folder


def table(runs, files=FILES):
    path = runs / "plates.csv"
    path.write_text("File,passage\n" + "".join(f"{name},{5 + FILES.index(name)}\n" for name in reversed(files)))
    return path


def by_file(data, label):
    return [*dict(zip(data.groups["file"], data.groups[label], strict=True)).values()]


@pytest.mark.parametrize("pattern", [PATTERN, "{date}_{medium}_{replicate}", "*/{date:10}_{medium}_*"])
def test_names_give_labels(runs, pattern):
    data = fg.read(runs, name_pattern=pattern)
    assert by_file(data, "medium") == ["LB", "M9", "LB"]
    assert by_file(data, "date") == ["2026-03-01", "2026-03-01", "2026-03-08"]


def test_a_folder_gives_a_label_to_a_single_file(runs, monkeypatch):
    monkeypatch.chdir(runs)
    assert fg.read(FILES[0], name_pattern="{batch}/*").groups["batch"].tolist() == ["runs"] * 3


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("{date}_LB_{replicate}.csv", "M9_2.csv: its name does not match"),
        ("{date}_{medium}.csv", r"may be \(2026-03-01, LB_1\) or \(2026-03-01_LB, 1\)"),
        ("{well}.csv", "already have the label well"),
        *((bad, "in braces") for bad in ("{date", "*.csv", "{a}_{a}", "{a:x}", 3)),
    ],
)
def test_bad_patterns_are_refused(runs, pattern, message):
    with pytest.raises(fg.InputError, match=message):
        fg.read(runs, name_pattern=pattern)


def test_parts_of_one_run_must_agree(tmp_path):
    (tmp_path / "LB_1.csv").write_text(plate())
    (tmp_path / "LB_2.csv").write_text(plate(start=13))
    assert fg.read(tmp_path, name_pattern="{medium}_*").groups["medium"].tolist() == ["LB"] * 3
    with pytest.raises(fg.InputError, match="differ in part"):
        fg.read(tmp_path, name_pattern="{medium}_{part}")


def test_a_table_among_the_readings_gives_labels_and_is_kept(runs):
    data = fg.read(runs, plate_labels=(path := table(runs)))
    assert by_file(data, "passage") == ["5", "6", "7"]
    with pytest.raises(fg.InputError, match="overwritten"):
        fg.fit(data).write(path)


def test_a_plate_with_no_row_is_named(runs):
    data = fg.read(runs, plate_labels=table(runs, FILES[:2]))
    assert by_file(data, "passage") == ["5", "6", ""]
    assert any(f"no row for {FILES[2]}" in note for note in data.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("plate,day\nother,1\n", "names none of the plates"),
        (f"plate,day\n{FILES[0]},1\n{FILES[0]},2\n", "more than one row"),
        (f"plate\n{FILES[0]}\n", "only the plates' names"),
        (f"plate,day,day\n{FILES[0]},1,2\n", "same heading"),
    ],
)
def test_bad_tables_are_refused(runs, text, message):
    with pytest.raises(fg.InputError, match=message):
        fg.read(runs, plate_labels=io.StringIO(text))


def test_a_frame_labels_the_plates_within_a_file():
    days = pl.DataFrame({"plate": ["2a", "1a"], "day": [2, 1]})
    data = fg.read("example:screen", plate_labels=days)
    assert {*zip(data.groups["plate"], data.groups["day"], strict=True)} >= {("1a", "1"), ("2a", "2"), ("1b", "")}


def test_a_plates_label_chooses_its_part_of_the_map(runs):
    layout = pl.DataFrame({"plate": ["LB", "M9"], "well": ["A1", "A1"], "strain": ["x", "y"]})
    data = fg.read(runs, name_pattern="*_{plate}_*", layout=layout)
    assert data.groups["strain"][data.groups["well"] == "A1"].tolist() == ["x", "y", "x"]
    with pytest.raises(fg.InputError, match="strain is also a label of whole plates"):
        fg.read(runs, name_pattern="*_{strain}_*", layout=layout[:1].drop("plate"))


def test_fit_files_labels_each_file_and_goes_on_past_one_with_no_row(runs, tmp_path):
    with pytest.warns(UserWarning, match="1 file"):
        outcome = fg.fit_files(
            runs, tmp_path / "out", name_pattern=PATTERN, plate_labels=table(runs, FILES[:2]), blank="A3"
        )
    assert list(outcome.failed) == FILES[2:]
    results = pl.read_parquet(tmp_path / "out" / "*.parquet").filter(well="A1").sort("passage")
    assert results.select("medium", "replicate", "passage").rows() == [("LB", 1, 5), ("M9", 2, 6)]
    assert results["K"].to_list() == pytest.approx([1, 1], abs=0.01)


def test_the_command_takes_them_and_guards_the_table(runs):
    words = ["fit", "runs", "--plate-labels", str(table(runs)), "--name-pattern", PATTERN, "--blank", "A3"]
    assert "is an input" in command(*words, "--out", "runs/plates.csv", cwd=runs.parent).stderr
    command(*words, "--out", "fits.csv", cwd=runs.parent)
    assert pl.read_csv(runs.parent / "fits.csv").filter(well="A1")["passage"].to_list() == [5, 6, 7]


MAP = pl.DataFrame(
    {"well": ["A1", "A2", "A3"], "strain": ["wt", "BLK", "LB"], "medium": "LB", "kind": ["", "", "Water"]}
)


@pytest.mark.parametrize(("layout", "blank"), [(None, "a03"), (MAP, "water"), (MAP, "strain=LB"), (MAP, ["A3"])])
def test_any_label_can_be_the_blank(runs, layout, blank):
    data = fg.read(runs, layout=layout, blank=blank)
    assert data.blanks.tolist() == (data.groups["well"] == "A3").tolist()
    for i in np.flatnonzero(data.groups["well"] == "A1"):
        assert data.y[i] == pytest.approx(GROWTH)


@pytest.mark.parametrize(
    ("blank", "message"), [("LB", "as in 'strain=LB'"), ("medium=LB", "every series"), ("broth", "strain has wt, BLK")]
)
def test_a_blank_in_doubt_is_refused(runs, blank, message):
    with pytest.raises(fg.InputError, match=message):
        fg.read(runs, layout=MAP, blank=blank)
