"""Excel needs a byte order mark to read UTF-8, and other programs stumble on one."""

import codecs
import csv

import polars as pl
import pytest
from support import T, command, noisy

import fastgrowth as fg
from fastgrowth.output.files import for_excel_instead, write_blocks, write_table

TABLE = pl.DataFrame({"dose": ["1 µM", "2 µM"], "r": [0.5, 0.25]})


@pytest.mark.parametrize("ending", [".csv", ".tsv"])
def test_only_the_file_named_for_excel_has_the_mark(ending, tmp_path):
    plain, marked, in_blocks = (tmp_path / f"{stem}{ending}" for stem in ("excel", "a.excel", "b.Excel"))
    write_table(TABLE, plain)
    write_table(TABLE, marked)
    write_blocks([TABLE[:1], TABLE[1:]], 2, in_blocks)
    assert marked.read_bytes() == in_blocks.read_bytes() == codecs.BOM_UTF8 + plain.read_bytes()
    with plain.open(encoding="utf-8") as file:
        assert next(csv.DictReader(file, delimiter="," if ending == ".csv" else "\t"))["dose"] == "1 µM"
    assert f".excel{ending}" in for_excel_instead(plain)
    assert not for_excel_instead(marked)


def test_nothing_is_said_of_a_file_that_excel_shows_rightly(tmp_path):
    for name, table in (("ascii.csv", TABLE.drop("dose")), ("any.xlsx", TABLE)):
        write_table(table, tmp_path / name)
        assert not for_excel_instead(tmp_path / name)


def test_the_command_names_the_cure_and_reads_its_result(tmp_path):
    pl.DataFrame({"time": T, "1 µM": noisy(), "2 µM": noisy(seed=1)}).write_csv(tmp_path / "run.csv")
    assert "Excel would garble its µ" in command("fit", "run.csv", "--out", "fits.csv", cwd=tmp_path).stderr
    fg.fit(fg.read(tmp_path / "run.csv")).write(tmp_path / "fits.excel.csv")
    assert list(fg.read(tmp_path).ids) == ["1 µM", "2 µM"]  # both are known for results
    drawn = command("simulate", "--params", "fits.excel.csv", "--times", "1,2", cwd=tmp_path)
    assert drawn.stdout == command("simulate", "--params", "fits.csv", "--times", "1,2", cwd=tmp_path).stdout
    assert "1 µM" in drawn.stdout
