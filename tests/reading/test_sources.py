"""Packed files, folders, odd names and odd first lines."""

import gzip
import io
import os

import pytest
from layouts import HOURS, OD, WELLS, as_text, assert_is_the_plate, down, long, read, workbook

import fastgrowth as fg
from fastgrowth.cli.outputs import check_outputs
from fastgrowth.reading.files.sources import unfolded
from fastgrowth.reading.request import Request

PLATE = as_text(down()).encode()


def save(path, content=PLATE):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("first", ["sep=,", "SEP=,", '"sep=,"', "sep=,,,,,,", "sep=;", "sep=\t"])
@pytest.mark.parametrize("rows", [down(), long()])
def test_a_declared_separator_is_no_part_of_the_table(first, rows):
    text = as_text(rows, first.strip('"')[4])
    data = read(f"{first}\r\n{text}")
    assert_is_the_plate(data)
    assert data.notes == read(text).notes


def test_a_control_character_is_named():
    with pytest.raises(fg.InputError, match=r"line 2 has the control character U\+0002"):
        read(as_text(long()).replace("A1", "A\x021"))


@pytest.mark.parametrize("content", [PLATE, workbook(down())], ids=["text", "workbook"])
def test_gzip(content):
    assert_is_the_plate(read(gzip.compress(content)))
    with pytest.raises(fg.InputError, match="gzip file that is cut short"):
        read(gzip.compress(content)[:-20])


def test_gzip_is_limited_by_what_it_unpacks_to():
    with pytest.raises(fg.InputError, match="unpacks to over 10,000 bytes"):
        read(gzip.compress(PLATE + b"\n" * 100_000), max_bytes=10_000)


def test_folders_within_folders(tmp_path):
    save(tmp_path / "week 10" / "b.csv.gz", gzip.compress(PLATE))
    inner = save(tmp_path / "week 2" / "monday" / "a.csv")
    save(tmp_path / ".trash" / "c.csv")
    with pytest.raises(fg.InputError, match="is an input"):
        check_outputs({"--out": inner}, unfolded(tmp_path, [], Request()))
    assert fg.read(tmp_path).groups["file"].tolist() == ["a.csv"] * 6 + ["b.csv.gz"] * 6


@pytest.mark.skipif(os.name == "nt", reason="links need privileges")
def test_a_link_back_to_a_folder_is_not_followed(tmp_path):
    save(tmp_path / "a" / "plate.csv")
    (tmp_path / "b").symlink_to(tmp_path)
    assert_is_the_plate(fg.read(tmp_path))


def test_a_folder_beside_readings_is_left_out_with_a_note(tmp_path):
    save(tmp_path / "plate.csv")
    save(tmp_path / "old" / "plate.csv")
    assert_is_the_plate(data := fg.read(tmp_path))
    assert any("Left out the folder(s) old" in note for note in data.notes)


def test_names_that_are_not_utf8(tmp_path):
    try:
        for name in (b"\xe9.csv", b"\xe8.csv"):
            save(tmp_path / os.fsdecode(name))
    except OSError, UnicodeError:
        pytest.skip("this disk allows no such names")
    data = fg.read(tmp_path)
    assert (data.source, data.ids[0]) == ("%E8.csv, %E9.csv", "%E8.csv/A1")


@pytest.mark.parametrize(
    ("layout", "strains"),
    [
        ("Plate,Well,strain\nP1,A1,a\nP2,A1,b\n", "abab"),
        ("Plate,Well,strain\nx,A1,a\ny.csv,A1,b\n", "aabb"),
        ("File,Plate,Well,strain\nx,P1,A1,a\nx,P2,A1,b\ny,P1,A1,c\ny,P2,A1,d\n", "abcd"),
    ],
)
def test_a_map_of_plates_within_files(tmp_path, layout, strains):
    rows = [[plate, t, *OD[:, k]] for plate in ("P1", "P2") for k, t in enumerate(HOURS)]
    for name in "xy":
        save(tmp_path / f"{name}.csv.gz", gzip.compress(as_text([["Plate", "Time (h)", *WELLS], *rows]).encode()))
    assert "".join(fg.read(tmp_path, layout=io.StringIO(layout)).groups["strain"]) == strains


def test_exports_of_two_instruments(tmp_path):
    numbered = [f"Well {k}" for k in range(101, 107)]
    save(tmp_path / "a.csv", as_text(down(wells=numbered)).encode())
    save(tmp_path / "b.xlsx", workbook(down("Time [s]", lambda t: 3600 * t)))
    data = fg.read(tmp_path)
    assert data.groups["well"].tolist() == numbered + WELLS
    assert data.t[-1] == pytest.approx(HOURS)
