"""Families of instruments: their real files, and simulated ones in their layouts."""

import json

import numpy as np
import pytest
from layouts import DIALECTS, HOURS, LAYOUTS, OD, as_text, assert_is_the_plate, down, excel_2003, read, softmax_xml

import fastgrowth as fg
from fastgrowth.reading.dialects import recognising

pytestmark = pytest.mark.wheel


@pytest.mark.parametrize("layout", DIALECTS)
def test_the_notes_name_the_dialect(layout):
    (note,) = (note for note in read(as_text(DIALECTS[layout])).notes if note.startswith("Dialect: "))
    assert note.removeprefix("Dialect: ")[:5].split()[0] in layout


@pytest.mark.parametrize(
    ("layout", "channel", "expected"),
    [
        ("Tecan i-control, labels in turn", "one", 2 * OD),
        ("Tecan Magellan, channels down", "a", 900 * OD),
        ("BMG, a drawing for each cycle", 450, 2 * OD),
        ("SoftMax Pro, a block for each mode", "fluor", 900 * OD),
        ("BioLector I", "biomass 3", 1.5 * OD),
        ("BioLector Pro", "ph", 7 + 0 * OD),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_another_channel(layout, channel, expected):
    assert np.array(list(read(as_text(DIALECTS[layout]), channel=channel).y)) == pytest.approx(expected)


def test_softmax_writes_minutes_and_seconds():
    rows = [[f"{k // 2}:{k % 2 * 30:02}", *OD[:, k]] for k in range(4)]
    text = as_text([*LAYOUTS["SoftMax columns"][:2], down()[0], *rows], "\t")
    assert read(text, time_unit="s").t[0] == pytest.approx([0, 30, 60, 90])


def test_chibio():
    rows = [
        ["exp_time", "od_measured", "od_setpoint", "FP1_emit1"],
        *zip(HOURS * 3600, OD[0], 0 * OD[0], OD[1], strict=True),
    ]
    data = read(as_text(rows))
    assert (len(data), data.t[0].tolist(), data.y[0].tolist()) == (1, HOURS.tolist(), OD[0].tolist())
    assert read(as_text(rows), value="fp1_emit1").y[0].tolist() == OD[1].tolist()


@pytest.mark.parametrize("version", [5, 6])
def test_softmax_xml(version):
    assert_is_the_plate(read(softmax_xml(version)))
    assert read(softmax_xml(version), channel=450).y[0] == pytest.approx(2 * OD[0])


@pytest.mark.parametrize("layout", ["SpectraMax iD", "three channels"])
def test_excel_2003(layout):
    assert_is_the_plate(read(excel_2003(LAYOUTS[layout]).encode("utf-16")))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        ('<?xml version="1.0"?><a><b>1</b></a>', "known kind"),
        (excel_2003(down())[:-30], "cut short"),
        (excel_2003(down()).replace('<Row ss:Index="13"', '<Row ss:Index="2000000000"'), "max_cells"),
        (excel_2003(down()).replace('<Cell ss:Index="7"', '<Cell ss:Index="2000000000"'), "max_cells"),
    ],
    ids=lambda x: x[-9:],
)
def test_xml_that_is_refused(text, named):
    with pytest.raises(fg.InputError, match=named):
        read(text)


def outcome(path, wanted):
    try:
        data = fg.read(path)
    except fg.InputError:
        return "refused"
    if "needs" in wanted:
        return "misread"
    found = (len(data), len(data.t[0]), data.t[0][-1], *data.y[0][[0, -1]])
    right = [wanted[name] for name in ("series", "points", "last_hour", "first", "last")]
    return "right" if found == pytest.approx(right, abs=1e-3) else "misread"


def test_real_files(shared):
    readings = json.loads((shared / "data" / "readings.json").read_text())
    found = {name: outcome(shared / "data" / name, wanted) for name, wanted in readings.items()}
    assert found == {name: "refused" if "needs" in wanted else "right" for name, wanted in readings.items()}


def test_real_files_are_not_misread_without_their_dialects(shared, monkeypatch):
    monkeypatch.setattr(recognising, "dialects", list)
    readings = json.loads((shared / "data" / "readings.json").read_text())
    del readings["exports/softmax_minutes_seconds.txt"]  # its Plate: line alone shows 0:30 to be half a minute
    assert [name for name, wanted in readings.items() if outcome(shared / "data" / name, wanted) == "misread"] == []
