"""Long tables, frames and typed sheets: whatever else they hold, each reading reaches its series or the notes."""

import numpy as np
import pandas as pd
import pytest
from layouts import HOURS, LAYOUTS, OD, WELLS, as_text, drawn, read

import fastgrowth as fg
from fastgrowth.reading.cells import grid as grid_module
from fastgrowth.reading.files import text as text_module

pytestmark = pytest.mark.wheel

NAMED = {"time": "time", "value": "value", "by": "id"}
EITHER_WAY = pytest.mark.parametrize("options", [NAMED, {}], ids=["named", "found"])


def table(ids=("a", "b"), header="id,time,value", row="{id},{t},{y}"):
    readings = [(name, t, y) for name, ys in zip(ids, OD, strict=False) for t, y in zip(HOURS, ys, strict=True)]
    return "\n".join([header, *(row.format(id=name, t=t, y=y, n=n + 1) for n, (name, t, y) in enumerate(readings)), ""])


def assert_has(data, ids=("a", "b")):
    assert data.ids.tolist() == list(ids)
    assert [t.tolist() for t in data.t] == [HOURS.tolist()] * len(ids)
    assert [y.tolist() for y in data.y] == OD[: len(ids)].tolist()


@EITHER_WAY
@pytest.mark.parametrize(
    "ids", ["1:30|600s", "A1|A01", "1|01", "NA|nan", "age 3|day", "t1|t2", "time|value", "a|", "#1|#2", "a|total"]
)
def test_ids_that_look_like_something_else(ids, options):
    assert_has(read(table(ids.split("|")), **options), ids.split("|"))


@EITHER_WAY
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("id,year,time,value", "{id},2020,{t},{y}"),
        ("id,,time,,value", "{id},,{t},,{y}"),
        ("id,note,time,value", "{id},,{t},{y}"),
        ("time,value,,id", "{t},{y},,{id}"),
        ('"id" "time" "value"', '"{n}" "{id}" {t} {y}'),
        ("id\ttime\tvalue", "{n}\t{id}\t{t}\t{y}"),
        ('"","id","time","value"', '"{n}","{id}",{t},{y}'),
        ("# id time value", "{id} {t} {y}"),
        ("# by, me\nid,time,value", "{id},{t},{y}\n# time passes, 3"),
        ("id,time,value,unit", "{id},{t},{y},hours"),
    ],
)
def test_what_else_a_table_holds(header, row, options):
    assert_has(read(table(header=header, row=row), **options))


@pytest.mark.parametrize("cell", ["", "NA", "inf", "day", "ca. 3"])
@pytest.mark.parametrize("line", [1, 5, 25])
def test_a_reading_with_no_time_is_noted(cell, line):
    lines = table().splitlines()
    data = read("\n".join([*lines[:line], f"a,{cell},1", *lines[line:], ""]), **NAMED)
    assert_has(data)
    assert any(f"no time, the first at row {line + 1}," in note for note in data.notes)


def test_lines_that_are_no_readings_do_not_end_a_table():
    assert_has(read(table().replace("b,0.0", "second batch\n" + "b,,\n" * 5 + "b,0.0"), **NAMED))
    data = read(table() + "Total,330,9\n")
    assert_has(data)
    assert "Left out the line 'Total' at the foot of the table." in data.notes


def test_indexes_of_frames():
    frame = pd.DataFrame({"a": OD[0], "b": OD[1]}, index=HOURS)
    for source in (frame, frame.T, frame.set_axis(pd.Timestamp("2024-03-12") + pd.to_timedelta(HOURS, unit="h"))):
        assert_has(fg.read(source))


def rows_of_trees(heading):
    return [["Tree", "Species", *map(heading, HOURS)], [1, "oak", *OD[0]], [2, "ash", *OD[1]]]


def one_tree(k):
    return [[t, y] for t, y in zip(HOURS, OD[k], strict=True)]


SHEETS = {
    "ages as headings": rows_of_trees(float),
    "ages under a merged heading": [["", "", "Age"], *rows_of_trees(float)],
    "ages inside headings": rows_of_trees("DBH_{:g}".format),
    "numbers typed once": [
        ["Tree", "Age", "H"],
        *([k + 1 if not t else "", t, y] for k in (0, 1) for t, y in one_tree(k)),
    ],
    "titles under one header": [["Age", "Height"], ["T 1a"], *one_tree(0), ["T 2a"], *one_tree(1)],
    "titles side by side": [
        ["T 1a", "", "T 2a"],
        ["Age", "Height"] * 2,
        *map(list.__add__, one_tree(0), one_tree(1), strict=False),
    ],
}


@pytest.mark.parametrize("sheet", SHEETS)
def test_typed_sheets(sheet):
    assert_has(read(as_text(SHEETS[sheet])), ["T 1a", "T 2a"] if "titles" in sheet else ["1", "2"])


def test_one_of_several_measures_in_headings():
    text = "Tree,D10,D20,D30,H10,H20,H30\n1,1,2,3,4,5,6\n2,2,3,4,5,6,7\n"
    with pytest.raises(fg.InputError, match="value="):
        read(text)
    data = read(text, value="H")
    assert (data.t[1].tolist(), data.y[1].tolist()) == ([10, 20, 30], [5, 6, 7])


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("Day,Time,OD\n0,8:00,1\n0,16:00,2\n1,8:00,3\n", [8, 16, 32]),
        ("Time (min),OD\n0:00,1\n15:00,2\n30:00,3\n", [0, 0.25, 0.5]),
        ("Date,Height\nMay 2020,1\nJune 2020,2\nJuly 2020,3\n", [0, 31 * 24, 61 * 24]),
    ],
)
def test_times(text, hours):
    assert read(text, time_unit="h").t[0].tolist() == hours


def test_one_drawing_of_a_plate_is_no_curve():
    with pytest.raises(fg.InputError, match="no run of times"):
        read(as_text(drawn(OD[:, 0])))


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_a_stray_byte_in_utf8(mark):
    assert_has(read(mark + b"37 \xb0C\n" + table(["é", "b"]).encode()), ["é", "b"])


@pytest.mark.parametrize("space", " \u00a0\u202f")
def test_spaces_within_numbers_hide_no_separator(space):
    data = read("tree;date;n\n" + "".join(f"a;2024-01-1{k};{k}{space}000,5\n" for k in range(1, 6)))
    assert data.y[0].tolist() == [1000.5, 2000.5, 3000.5, 4000.5, 5000.5]


@pytest.mark.parametrize("layout", list(LAYOUTS)[::4])
def test_large_files_are_split_as_small_ones_are(layout, monkeypatch):
    text = as_text(LAYOUTS[layout], decimal=",") + "\n" * 5000
    monkeypatch.setattr(text_module, "_LARGE", 5000)
    monkeypatch.setattr(grid_module, "_MANY", 100)
    data = read(text)
    assert data.ids.tolist() == WELLS
    assert np.array(list(data.y)) == pytest.approx(OD)
