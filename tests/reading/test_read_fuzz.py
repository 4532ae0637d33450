"""Whatever is done to our own layouts, the reader gives a Dataset or an InputError. FUZZ_EXAMPLES sets how long."""

import contextlib
import io
import os
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from layouts import DIALECTS, LAYOUTS, MAPS, as_text, down, excel_2003, softmax_xml, workbook

import fastgrowth as fg
from fastgrowth.reading.cells.times import TIME_LIKE

pytestmark = pytest.mark.filterwarnings("error")
fuzz = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", "70")),
    derandomize=True,
    database=None,
    deadline=10_000,
    suppress_health_check=list(HealthCheck),
)

ODD_CELLS = [
    *("", " ", "NA", "OVRFLW", "0", "1", "-1", "1,234", "0,5", "1e999", "1e308", "nan", "9" * 30, "²", "٣", '"', "# x"),
    *("Time", "Time [s]", "day", "Date", "age 3", "1:30", "25:61:00", "03/04", "31/02/2024", "2024-03-12", "5 min"),
    *("A", "A1", "Well", "Blank", "Mean", "OD600", "GFP", "600", "450 600", "Start Time:", "时间", "a\nb"),
    *("3.4 m", "30.2 °C", "~End", "Plate:", "Chromatic: 1", "Label:", "Cycle", "1700000000", "Results"),
]
OPTIONS = [
    *({},) * 5,
    {"time": "Time"},
    {"time": "Time", "value": "OD600", "by": "Well"},
    {"value": "OD600", "species": "Well"},
    {"value": ["A1", "A2"], "sigma": "A3"},
    {"by": []},
    {"orientation": "across"},
    {"orientation": "down", "decimal": ",", "day_first": True},
    {"channel": "600", "time_unit": "min"},
    {"pool": "well"},
    {"interval": "10 min"},
    {"time_format": "mm:ss", "skip": "A1", "audit": False},
]
places = st.integers(0, 200)
cells = st.sampled_from(ODD_CELLS) | st.text(st.characters(codec="utf-8"), max_size=4)


def changed(rows, how, i, j, cell):
    i, j = i % len(rows), j % (max(map(len, rows)) + 1)
    match how:
        case "set a cell":
            return [*rows[:i], [*rows[i][:j], cell, *rows[i][j + 1 :]], *rows[i + 1 :]]
        case "set a column":
            return [*rows[:i], *([*row[:j], cell, *row[j + 1 :]] for row in rows[i:])]
        case "add a row":
            return [*rows[:i], [cell] * j, *rows[i:]]
        case "add a column":
            return [[*row[:j], cell, *row[j:]] for row in rows]
        case "drop a row":
            return rows[:i] + rows[i + 1 :] or rows
        case "drop a column":
            return [row[:j] + row[j + 1 :] for row in rows]
        case "keep the start":
            return rows[: i + 1]
        case "repeat the end":
            return rows + rows[i:]
        case "turn":
            return [[row[k] if k < len(row) else "" for row in rows] for k in range(max(map(len, rows)))] or rows


CHANGES = ["set a cell", "set a column", "add a row", "add a column", "drop a row", "drop a column"]
CHANGES += ["keep the start", "repeat the end", "turn"]


@st.composite
def mutated(draw, samples):
    rows = [list(row) for row in samples[draw(st.sampled_from(list(samples)))]]
    for change in draw(st.lists(st.tuples(st.sampled_from(CHANGES), places, places, cells), min_size=1, max_size=4)):
        rows = changed(rows, *change)
    return rows


def check(*contents, **options):
    with contextlib.suppress(fg.InputError):
        data = fg.read([io.BytesIO(content) for content in contents], **options)
        assert len(data) == len(data.ids) > 0
        for t, y in zip(data.t, data.y, strict=True):
            assert len(t) == len(y)
            assert np.isfinite(t).all()
            assert (t[1:] >= t[:-1]).all()


@fuzz
@given(mutated(LAYOUTS), st.sampled_from(",;\t "), st.sampled_from(OPTIONS))
def test_changed_cells(rows, separator, options):
    check(as_text(rows, separator).encode(), **options)


@fuzz
@given(mutated(DIALECTS), st.sampled_from(OPTIONS))
def test_changed_dialects(rows, options):
    check(as_text(rows, "\t").encode(), **options)


@fuzz
@given(st.sampled_from([softmax_xml(5), softmax_xml(6), excel_2003(DIALECTS["SpectraMax iD"])]), places, cells)
def test_changed_xml(text, place, cell):
    parts = re.split('(?<=[>"])([^<>"]*)(?=[<"])', text)
    parts[1 + 2 * (place % (len(parts) // 2))] = cell
    check("".join(parts).encode())


@settings(fuzz, max_examples=fuzz.max_examples // 3)
@given(mutated(LAYOUTS), mutated(LAYOUTS))
def test_two_changed_files(first, second):
    check(as_text(first).encode(), as_text(second).encode())


@fuzz
@given(
    st.sampled_from(list(LAYOUTS)),
    st.sampled_from(["utf-8", "utf-16", "gb18030", "xlsx"]),
    st.lists(st.tuples(st.floats(0, 1), st.binary(max_size=3)), max_size=3),
    st.just(1.0) | st.floats(0, 1),
)
def test_changed_bytes(layout, form, changes, kept):
    content = bytearray(workbook(LAYOUTS[layout]) if form == "xlsx" else as_text(LAYOUTS[layout]).encode(form))
    for where, new in changes:
        content[int(where * len(content)) : int(where * len(content)) + 1] = new
    check(bytes(content[: int(kept * len(content))]))


@fuzz
@given(mutated({text: [line.split(",") for line in text.replace(";", ",").splitlines()] for text in MAPS}))
def test_changed_maps(rows):
    check(as_text(down()).encode(), layout=io.StringIO(as_text(rows)))


@fuzz
@given(
    st.lists(st.from_regex(TIME_LIKE, fullmatch=True) | cells, min_size=1, max_size=4),
    st.sampled_from(["Time", "Time (mm:ss)", "age [d]", ""]),
    st.sampled_from([None, True]),
)
@example(["1e999", "6/4"], "Time", None)
def test_times(times, heading, day_first):
    check(as_text([[heading, "A1"], *([t, 1] for t in times)], "\t").encode(), day_first=day_first)
