"""A result that is not credible is refused with the option that settles it, and a clean file is not."""

import numpy as np
import pytest
from layouts import HOURS, OD, WELLS, across, as_text, assert_is_the_plate, beside, down, drawn, long, read, workbook

import fastgrowth as fg

pytestmark = pytest.mark.wheel

NAMES = ["wt", "mu", "ko", "oe", "dk", "tk"]
UNTIMED = [row[1:] for row in down(values=900 * OD)]
JITTERED = down(values=OD / 2, hours=HOURS + 0.1)[1:]


def one(times, values):
    return [["hour", "n"], *zip(times, values, strict=True)]


@pytest.mark.parametrize(
    ("rows", "cause", "settled"),
    [
        (
            [*down(), [], ["Gain 50"], [], *([""] * 8 + row for row in UNTIMED)],
            "neither part of that table.*time=",
            {"time": "time"},
        ),
        ([*down(), [], *([f"a={k}.5/b={k}.7"] for k in range(900))], "only 72 of its", {"time": "time"}),
        (beside(down(), "Shelf", lambda k: 1), "'Shelf' never changes.*skip=", {"skip": "shelf"}),
        (beside(down(), "n", int), "'n' only counts.*skip=", {"skip": "n"}),
        (beside(down(), "Probe 2", lambda k: 37 + k % 2 / 10), "another scale.*skip=", {"skip": "probe 2"}),
        (beside(down(), "T1", lambda k: 37 + k % 2 / 10), "looks like a temperature", {"skip": "T1"}),
        ([*long(), *(["Air", row[0], 30] for row in down()[1:])], "'Air' never changes", {"skip": "air"}),
        ([*across(), ["Lid", *[0.5] * 12]], "'Lid' never changes", {"skip": "Lid"}),
        ([*down(values=900 * OD), [], *down()], "different channels.*channel=", {"channel": 2}),
        (down("Time (h)", lambda t: 3600 * t), "would last.*time_format=", {"time_format": "s"}),
        (down(time=lambda t: f"{60 * t:.0f}:00"), "would last", {"time_format": "mm:ss"}),
        (down("Time [s]", lambda t: t / 24), "read every", {"time_format": "d", "time_unit": "h"}),
        (down(time=lambda t: 45000 + t / 24), "saved as numbers.*time_format=", {"time_format": "excel"}),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_refused_and_settled(rows, cause, settled):
    text = as_text([[f"{x:.14g}" if isinstance(x, float) else x for x in row] for row in rows])
    with pytest.raises(fg.InputError, match=cause):
        read(text)
    assert_is_the_plate(read(text, **settled))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([*down(), *down(values=OD / 2)[1:]], "goes back from 27.5 to 0 h"),
        ([*down(wells=NAMES), *JITTERED], "goes back"),
        ([*long(), *long()[1:]], "goes back"),
        (one([0, 1, 2, 30, 4, 5, 6, 7], OD[0, :8]), "goes back from 30 to 4"),
        (one([0, 1, 2, 3, 3, 5, 6, 7], OD[0, :8]), "3 h comes twice"),
        (one(np.repeat(HOURS, 2), np.ravel([OD[0], 900 * OD[0]], "F")), "comes twice"),
        (one(np.arange(24), np.ravel([OD[0], 900 * OD[0]], "F")), "as two channels would"),
        ([*across(), *across(values=900 * OD)[1:]], "different channels"),
        (beside(down(wells=NAMES), "stirrer", lambda k: 1), "'stirrer' never changes"),
        (beside(down(wells=NAMES), "inc", lambda k: 37 + k % 2 / 10), "'inc' holds steady"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_refused_unless_the_audit_is_off(rows, cause):
    with pytest.raises(fg.InputError, match=cause):
        read(as_text(rows))
    assert len(read(as_text(rows), audit=False))


def test_another_sheet_of_numbers():
    content = workbook(down(), UNTIMED)
    with pytest.raises(fg.InputError, match=r"Sheet2.*sheet="):
        read(content)
    assert_is_the_plate(read(content, sheet="Sheet1"))


def test_a_channel_with_no_name_is_not_passed_over():
    with pytest.raises(fg.InputError, match="nor a named channel"):
        read(as_text([*down(), [], ["Read 2:750"], *down(values=OD / 2)]))


ORDER = np.random.default_rng(0).permutation(12)
CLEAN = {
    "replicates together": (one(np.repeat(HOURS, 3), OD[3:].T.ravel()), 1),
    "rows in no order": (one(HOURS[ORDER], OD[0, ORDER]), 1),
    "a reading added at the end": (one(np.roll(HOURS, -1), np.roll(OD[0], -1)), 1),
    "times sorted as text": (one(*zip(*sorted((str(t), t / 9) for t in range(25)), strict=True)), 1),
    "fish of any age": (one([1.2, 1.9, 2.1, 2.1, 3.4, 3.6, 5, 7.2], [10, 14, 15, 17, 22, 21, 26, 29]), 1),
    "a blank and a dead well": (beside(beside(down(), "Blank", lambda k: 0), "C1", lambda k: 0.04), 8),
    "a strain that did not grow": (beside(down(wells=NAMES), "High temp", lambda k: 0.05), 7),
    "an old tree among saplings": (beside(down("Age", float, wells=NAMES), "oak", lambda k: 90 + k / 7), 7),
    "a map of doses": ([*down(values=OD[:, :3], hours=HOURS[:3]), [], *drawn(OD[:, 0]), [], *drawn(OD[:, 1])], 6),
    "tubes with names like wells": (down(wells=[f"T{k + 1}" for k in range(6)], hours=HOURS // 5), 6),
    "a medium called SD": (down(wells=["wt", "wt SD", *NAMES[2:]]), 6),
    "a logged pH": (beside(down(wells=NAMES), "pH", lambda k: 7 - k / 50), 6),
}


@pytest.mark.parametrize("name", CLEAN)
def test_clean_files_are_read(name):
    rows, count = CLEAN[name]
    assert len(read(as_text(rows))) == count


def test_by_says_that_repeats_are_replicates():
    assert read(as_text([*long(), *long()[1:]]), by="well").ids.tolist() == WELLS
