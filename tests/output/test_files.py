"""Results files: what reaches them, and what is said when they cannot be written."""

import errno
import json
import math
import re
import sys
import tracemalloc
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import polars as pl
import pytest
from python_calamine import CalamineWorkbook

import fastgrowth as fg
from fastgrowth.output import files, workbook
from fastgrowth.output.files import check_target, write_sheets, write_table

pytestmark = pytest.mark.wheel

TABLE = pl.DataFrame({"id": ["a", "b"], "K": [1.5, 2.5]})


def cells(path, sheet=0):
    return CalamineWorkbook.from_path(path).get_sheet_by_index(sheet, load_merged_cells=False).to_python()


def test_text_stays_text_in_a_workbook(tmp_path):
    texts = ["<r>a&b</r>", "=1+1", "{=A1}", "007", "https://example.org", " padded ", "two\nlines", "株🌱", "TRUE"]
    write_table(pl.DataFrame({"<r>&</r>": texts}), tmp_path / "a.xlsx")
    assert cells(tmp_path / "a.xlsx") == [[text] for text in ["<r>&</r>", *texts]]
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        tags = {each.tag.split("}")[1] for each in ElementTree.parse(archive.open("xl/worksheets/sheet1.xml")).iter()}
    assert not tags & {"f", "r", "hyperlink"}


def test_text_that_xml_cannot_hold_is_escaped_and_so_is_text_like_an_escape(tmp_path):
    texts = ["a\x00b\x1f", "cr\r", "_x000D_", "_x0041_x0042_", "_x0041\x01", "a_x1234", "\uffff", "&amp;", '"\t"']
    write_table(pl.DataFrame({"id": texts}), tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        stored = ElementTree.parse(archive.open("xl/worksheets/sheet1.xml")).iterfind(".//{*}t")
    decoded = [re.sub("_x([0-9A-F]{4})_", lambda code: chr(int(code[1], 16)), each.text) for each in stored]
    assert decoded == ["id", *texts]


@pytest.mark.parametrize("zip64_from", [zipfile.ZIP64_LIMIT, 5000])
def test_a_second_reader_finds_each_number_whole_in_its_column(tmp_path, monkeypatch, zip64_from):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", zip64_from)
    values = np.random.default_rng(0).normal(size=(2, 710)) * 10.0 ** np.linspace(-300, 300, 710)  # past column ZZ
    write_table(pl.DataFrame(values), tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["results"]
    assert [list(row) for row in sheet.values][1:] == values.tolist()
    assert (sheet.freeze_panes, sheet["AAA1"].value, sheet["A1"].font.b) == ("A2", "column_702", True)


def test_each_kind_of_cell_over_several_blocks_of_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_CELLS_AT_ONCE", 2000)
    table = pl.DataFrame({"n": range(2500), "x": [0.25, math.nan, None, math.inf, -math.inf] * 500})
    write_table(table.with_columns(odd=pl.col("n") % 2 == 1), tmp_path / "a.xlsx")
    expected = [[n, [0.25, "", "", "inf", "-inf"][n % 5], n % 2 == 1] for n in range(2500)]
    assert cells(tmp_path / "a.xlsx") == [["n", "x", "odd"], *expected]


def test_several_sheets_and_the_one_that_opens(tmp_path):
    path = tmp_path / "a.xlsx"
    write_sheets({"results": TABLE, "summary": TABLE[:1], "empty": TABLE[:0]}, path, opens_on="summary")
    assert CalamineWorkbook.from_path(path).sheet_names == ["results", "summary", "empty"]
    assert [len(cells(path, k)) for k in range(3)] == [3, 2, 1]
    with zipfile.ZipFile(path) as archive:
        assert b'activeTab="1"' in archive.read("xl/workbook.xml")
        selected = [b"tabSelected" in archive.read(f"xl/worksheets/sheet{k}.xml") for k in (1, 2, 3)]
    assert selected == [False, True, False]  # Excel would repeat an edit on every selected sheet


def test_a_workbooks_memory_does_not_grow_with_its_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_CELLS_AT_ONCE", 2000)

    def peak(rows):
        table = pl.DataFrame({"id": np.arange(rows).astype(str), "x": np.arange(rows) / 7})
        tracemalloc.start()
        write_table(table, tmp_path / "a.xlsx")
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(1)  # imports
    assert peak(10_000) < 1.5 * peak(2000)


def test_an_interrupted_workbook_is_dropped(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "a.xlsx").write_text("old")
    monkeypatch.setattr(workbook, "rows_xml", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_table(TABLE, tmp_path / "a.xlsx")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("letter", "fitting"), [("a", 32_767), ("🌱", 16_383)])
def test_text_too_long_for_a_cell_is_cut_with_a_warning(tmp_path, letter, fitting):
    with pytest.warns(UserWarning, match="cut to the 32,767 characters") as caught:
        write_table(pl.DataFrame({"id": [letter * fitting, letter * (fitting + 1)]}), tmp_path / "a.xlsx")
    _, (whole,), (cut,) = cells(tmp_path / "a.xlsx")
    assert (len(caught), whole, set(cut), cut[-1]) == (1, letter * fitting, {letter, "…"}, "…")


@pytest.mark.parametrize("shape", [(1_048_576, 1), (1, 16_385)])
def test_a_table_too_large_for_a_sheet(tmp_path, shape):
    with pytest.raises(fg.InputError, match="more than a worksheet holds"):
        write_table(pl.DataFrame(np.zeros(shape)), tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())


def as_json(table, folder):
    write_table(table, folder / "a.json")
    return json.loads((folder / "a.json").read_text(), parse_constant=pytest.fail)


def test_json_tells_an_open_end_from_a_missing_one(tmp_path):
    table = pl.DataFrame({"K_lower": [1.0, -math.inf, math.nan, 1], "K_upper": [math.inf, math.inf, None, 2]})
    assert as_json(table, tmp_path) == [
        {"K_lower": 1, "K_upper": None, "minus_infinity": [], "plus_infinity": ["K_upper"]},
        {"K_lower": None, "K_upper": None, "minus_infinity": ["K_lower"], "plus_infinity": ["K_upper"]},
        {"K_lower": None, "K_upper": None, "minus_infinity": [], "plus_infinity": []},
        {"K_lower": 1, "K_upper": 2, "minus_infinity": [], "plus_infinity": []},
    ]
    assert as_json(table[3:], tmp_path) == as_json(table, tmp_path)[3:]
    assert as_json(TABLE, tmp_path) == TABLE.to_dicts()
    (row,) = as_json(pl.DataFrame({"plus_infinity": ["a group"], "x": [math.inf]}), tmp_path)
    assert (row["plus_infinity"], row["plus_infinity_"]) == ("a group", ["x"])


def failing(number):
    def fail(*_, **__):
        raise OSError(number, "Refused")

    return fail


def test_results_are_kept_beside_a_file_that_excel_holds(tmp_path, monkeypatch):
    held, replace = tmp_path / "fits.csv", Path.replace
    for path in (held, tmp_path / "fits-2.csv"):
        path.write_text("old")
    monkeypatch.setattr(
        Path, "replace", lambda old, new: (failing(errno.EACCES) if new.name == held.name else replace)(old, new)
    )
    with pytest.raises(PermissionError, match=r"results are in 'fits-3\.csv'.*Excel.*close it"):
        write_table(TABLE, held)
    found = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert found == {"fits.csv": "old", "fits-2.csv": "old", "fits-3.csv": TABLE.write_csv()}


def test_windows_refuses_a_held_file_before_the_work(tmp_path, monkeypatch):
    (tmp_path / "fits.xlsx").write_text("old")
    with monkeypatch.context() as windows, pytest.raises(PermissionError, match="Excel"):
        windows.setattr(sys, "platform", "win32")
        windows.setattr(Path, "open", failing(errno.EACCES))
        check_target(tmp_path / "fits.xlsx")


@pytest.mark.parametrize(
    ("number", "cure"),
    [(errno.ENOSPC, "Free some space"), (errno.EROFS, "folder that you may write in"), (errno.EIO, "Choose another")],
)
def test_the_cure_fits_the_cause(tmp_path, monkeypatch, number, cure):
    monkeypatch.setattr(files, "open", failing(number), raising=False)
    with pytest.raises(OSError, match=f"Refused. Nothing was changed.*{cure}"):
        write_table(TABLE, tmp_path / "fits.csv")
