"""Runs that are a file or a sheet for each read, and files with no times."""

import datetime

import pytest
from layouts import (
    HOURS,
    OD,
    WELLS,
    across,
    as_text,
    assert_is_the_plate,
    beside,
    down,
    drawn,
    each_plate,
    each_reading,
    read,
    stamp,
    two_channels,
    workbook,
)
from support import command

import fastgrowth as fg

pytestmark = pytest.mark.wheel


def dated(t, x):
    return [["Version", "3.03.14"], ["Date", stamp("%d/%m/%Y")(t)], ["Time", stamp("%I:%M:%S %p")(t)], [], *drawn(x)]


def softmax_endpoint(t, x):
    plate = ["Plate:", "Plate1", 1.3, "PlateFormat", "Endpoint", "Absorbance", "Raw", "FALSE", 1, "", 1, 600]
    return [["##BLOCKS= 1"], plate, ["", "Temperature(¡C)", 1, 2, 3], ["", 37, *x[:3]], ["", "", *x[3:]], [], ["~End"]]


FOLDERS = {
    "dates in the headers": (lambda t: f"read {99 - t}", dated),
    "two channels": (lambda t: f"read {t}", lambda t, x: [["Date", stamp("%Y-%m-%d %H:%M")(t)], *two_channels(x)]),
    "dates in the names": (stamp("plate_%Y%m%d_%H%M"), lambda t, x: drawn(x)),
    "hours in the names": (lambda t: f"OD600_{t:g}h", lambda t, x: list(zip(WELLS, x, strict=True))),
    "SoftMax": (lambda t: f"t{60 * t:g}min", softmax_endpoint),
}


@pytest.mark.parametrize("kind", FOLDERS)
def test_a_folder_is_one_run(kind, tmp_path):
    name, rows = FOLDERS[kind]
    for t, x in zip(HOURS, OD.T, strict=True):
        (tmp_path / f"{name(t)}.csv").write_text(as_text(rows(t, x)), encoding="utf-8")
    for other in (".hidden.csv", "~$open.xlsx", "photo.jpg", "README.txt"):
        (tmp_path / other).write_text("x")
    assert_is_the_plate(fg.read(tmp_path, day_first=True))
    (tmp_path / "map.csv").write_text("well,strain\nA1,wt\n")
    assert fg.read(tmp_path, day_first=True, layout=tmp_path / "map.csv").groups["strain"][0] == "wt"


def test_names_tell_plates_apart(tmp_path):
    for plate, scale in (("north", 1), ("south", 2)):
        for day in (1, 2, 10):
            (tmp_path / f"{plate}_day{day}.csv").write_text(f"Tree,DBH\n1,{day * scale}\n2,0.5\n")
    data = fg.read(tmp_path)
    assert (data.ids[2], data.t[2].tolist(), data.y[2].tolist()) == ("south/1", [1, 2, 10], [2, 4, 20])


def test_plates_read_in_turn_are_not_taken_for_one():
    reads = (
        dated(t + late, x * scale) for t, x in zip(HOURS, OD.T, strict=True) for late, scale in ((0, 1), (0.05, 2))
    )
    content = workbook(*reads)
    with pytest.raises(fg.InputError, match=r"several plates.*sheet="):
        read(content, day_first=True)
    assert_is_the_plate(read(content, day_first=True, sheet=[f"Sheet{k}" for k in range(1, 24, 2)]))


UNTIMED = {
    "down": [row[1:] for row in down()],
    "across": across()[1:],
    "across, numbered": [["Well", *range(1, 13)], *across()[1:]],
    "cycles": beside([row[1:] for row in down()], "Cycle", int, 0),
    "long": [["Well", "Reading", "OD600"], *each_reading(lambda w, j, t, x: [w, j + 1, x])],
    "drawings": each_plate(lambda j, t, x: [[f"Plate 1, reading {j + 1}"], *drawn(x), []]),
    "drawings with no letters": each_plate(lambda j, t, x: [[f"Reading: {j + 1}"], x[:3], x[3:], []]),
    "lists": [["Well", "OD600"], *each_reading(lambda w, j, t, x: [w, x])],
}


@pytest.mark.parametrize("layout", UNTIMED)
def test_an_interval_gives_times(layout):
    text = as_text(UNTIMED[layout])
    if layout != "across, numbered":  # which may as well be hours
        with pytest.raises(fg.InputError, match="interval="):
            read(text)
    for interval in ("150 min", "2:30:00", datetime.timedelta(hours=2.5)):
        assert_is_the_plate(read(text, interval=interval))


def test_the_flag():
    done = command("inspect", "-", "--interval", "150 min", stdin=as_text(UNTIMED["down"]))
    assert "0, 2.5, …, 27.5" in done.stdout


@pytest.mark.parametrize("table", [down, across])
def test_files_that_are_tables_with_one_time(table, tmp_path):
    for k in range(12):
        (tmp_path / f"{k}.csv").write_text(as_text(table(values=OD[:, [k]], hours=HOURS[[k]])))
    assert_is_the_plate(fg.read(tmp_path))
