"""Tables that could be taken for something else."""

import io

import numpy as np
import pytest

import fastgrowth as fg

WELLS = [f"{row}{column}" for row in "ABCD" for column in (1, 2, 3)]


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def read(*tables, **options):
    return fg.read(io.StringIO("\n".join(tables)), **options)


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("<>,Value,Time [ms]", lambda k: 204 * k),
        ("Well,OD,Time (s)", lambda k: 1.5 * k),
        ("Well,OD,Time", lambda k: f"2024-03-01 10:15:{2 * k:02}"),
    ],
)
def test_a_plate_read_once_is_no_run(header, stamp):
    with pytest.raises(fg.InputError, match="12 series has a single time"):
        read(table(header, [(well, 0.1 + k / 64, stamp(k)) for k, well in enumerate(WELLS)]))


def test_wells_harvested_in_turn_are_one_series():
    data = read(table("Well,OD,Time (h)", [(well, 0.1 + k / 64, k) for k, well in enumerate(WELLS)]))
    assert data.t[0].tolist() == list(range(12))


@pytest.mark.parametrize(("corner", "first"), [('""', 1), ("", 0), ("Unnamed: 0", 7)])
@pytest.mark.parametrize("ages", [[0, 2, 4, 6, 8], [3, 5, 10, 20, 25], [0.5, 1, 1.5, 2, 2.5]])
def test_row_numbers_are_no_times(corner, first, ages):
    data = read(table(f"{corner},stage,oak,ash", [(first + k, t, t**0.5, t**0.7) for k, t in enumerate(ages)]))
    assert (data.ids.tolist(), data.t[0].tolist()) == (["oak", "ash"], ages)


def test_row_numbers_beside_no_plain_times_are_refused():
    text = table('"",stage,oak', [(k + 1, k // 3, 1.5 + k // 3) for k in range(9)])
    with pytest.raises(fg.InputError, match="time="):
        read(text)
    assert set(read(text, time="stage").t[0]) == {0, 1, 2}


def test_days_from_0_need_no_heading():
    assert read(table(",wt,mut", [(t, 0.1 * 2**t, 0.1 * 3**t) for t in range(5)])).ids.tolist() == ["wt", "mut"]


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize("cell", ["about 0.0", "~0", "0?", "0 (inoculated)", "start"])
def test_a_loose_first_time_makes_no_labels(cell, across):
    rows = [("Time (h)", "wt", "mut"), (cell, 0.1, 0.11), *((t, 0.1 * 2**t, 0.1 * 3**t) for t in range(1, 6))]
    header, *rows = zip(*rows, strict=True) if across else rows
    data = read(table(",".join(map(str, header)), rows))
    assert (list(data.groups), data.t[0].tolist()) == (["id"], [1, 2, 3, 4, 5])
    assert any("numbers but no time" in note for note in data.notes)


def test_a_line_of_doses_is_labels():
    data = read(table("Time (h),wt,mut", [("IPTG (1 mM)", 0.1, 0.5), *((t, 2**t, 3**t) for t in range(5))]))
    assert data.groups["IPTG (1 mM)"].tolist() == ["0.1", "0.5"]


def plate(times, level=0.1):
    rows = [(f"{t}:00:00", *(level * 2**t + k / 64 for k in range(12))) for t in times]
    return table(",".join(["Time", *WELLS]), rows)


STAMPED = table("<>,Value,Time [ms]", [(well, 0.04, 204 * k) for k, well in enumerate(WELLS)])


@pytest.mark.parametrize("before", [[plate([0], 0.04)], [plate([0], 0.04)] * 2, [STAMPED]])
def test_single_reads_before_a_run_are_left_out(before):
    data = read(*before, plate(range(5)))
    assert data.ids.tolist() == WELLS
    np.testing.assert_allclose(data.y[0], [0.1, 0.2, 0.4, 0.8, 1.6])
    assert any(f"Left out {len(before)} single read" in note for note in data.notes)


def test_a_single_read_on_the_clock_of_the_run_is_part_of_it():
    assert read(plate([0]), plate(range(1, 5))).t[0].tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(("time", "value"), [("d", "h"), ("h", "d"), ("D_cm", "H_m"), ("h", "dbh")])
def test_diameter_and_height_are_no_units_of_time(time, value):
    text = table(f"plot,{time},{value}", [(plot, x, plot + x / 2) for plot in (1, 2) for x in (5.1, 8.2, 12.5, 17)])
    data = read(text, time=time)
    assert (data.time_name, data.time_unit) == (time, None)
    with pytest.raises(fg.InputError, match="time="):
        read(text)


@pytest.mark.parametrize("header", ["d,OD", "h,L,D", "h,a,b,c,d"])
def test_d_and_h_are_otherwise_days_and_hours(header):
    text = table(header, [(t, *[2**t] * header.count(",")) for t in range(4)])
    assert read(text, time=header[0]).time_unit == header[0]


@pytest.mark.parametrize(
    ("labels", "ids"),
    [
        ([("E5", "", ""), ("E6", "wt", ""), ("E6", "wt", "LB")], ["E5", "E6/wt", "E6/wt/LB"]),
        ([("E5", "x", ""), ("E5", "", "x"), ("E6", "x", "x")], ["E5/x/", "E5//x", "E6/x/x"]),
    ],
)
def test_empty_labels_are_left_out_of_names_that_stay_distinct(labels, ids):
    text = table("well,strain,medium,time,OD", [(*each, t, 2**t) for each in labels for t in range(4)])
    assert read(text, by=["well", "strain", "medium"]).ids.tolist() == ids


@pytest.mark.parametrize("start", [9, 22])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("heading", "written"), [("elapsed_min", "{m}"), ("Duration", "{h}:{rest:02}:00")])
def test_an_elapsed_time_is_preferred_to_the_time_of_day(start, order, heading, written):
    def times(m):
        h, rest = divmod(m, 60)
        return [f"{(start + h) % 24}:{rest:02}", written.format(m=m, h=h, rest=rest)][::order]

    header = ",".join([*["Time", heading][::order], "OD"])
    data = read(table(header, [(*times(m), 0.1 + m / 100) for m in range(0, 241, 30)]))
    np.testing.assert_allclose(data.t[0], np.arange(9) / 2)


@pytest.mark.parametrize(
    ("headings", "value"),
    [
        ("dbh2016 (cm),H 2016 m,dbh 2015,H 2015 (m),dbh_2014_cm,H_2014", "dbh"),
        ("H 2016 m,dbh2016 (cm),H 2015 (m),dbh 2015,H_2014,dbh_2014_cm", "H"),
        ("2016 dbh,2016 height,2015 dbh,2015 height,2014 dbh [cm],2014 height", "dbh"),
    ],
)
def test_years_stand_anywhere_in_headings(headings, value):
    data = read(table(f"tree,{headings}", [(k, 30 + k, 9, 20 + k, 8, 10 + k, 7) for k in range(1, 9)]), value=value)
    assert (len(data), data.t[0].tolist(), data.y[0].tolist()) == (8, [2014, 2015, 2016], [11, 21, 31])


def test_censuses_in_unlike_units_are_refused():
    with pytest.raises(fg.InputError, match="dbh is in mm in 2011, but also in cm"):
        read(table("tree,dbh 2006 (cm),dbh 2011 (mm),dbh 2016 (cm)", [(k, 10, 120, 14) for k in range(1, 9)]))


def test_minutes_that_look_like_years_stay_minutes():
    data = read(table("well,OD 1920 min,OD 1980 min,OD 2040 min", [(well, 0.1, 0.2, 0.3) for well in WELLS]))
    assert data.t[0].tolist() == [32, 33, 34]


@pytest.mark.parametrize("written", ["{day:02}/04/2024", "4/{day}/24"])
def test_a_run_through_midnight_settles_the_order_of_its_dates(written):
    rows = [(f"{written.format(day=2 + t // 24)} {t % 24}:00", 0.1 + t / 50) for t in range(18, 60, 3)]
    assert read(table("Time,OD", rows)).t[0].tolist() == list(range(0, 42, 3))


def test_daily_dates_may_be_monthly():
    with pytest.raises(fg.InputError, match="day_first"):
        read(table("Date,height", [(f"0{k}/01/2024 10:00", k) for k in range(1, 8)]))


def part(start, names, heading="Time [s]"):
    rows = [("Temp. [°C]", 30, 30, 30, 30), *((name, 0.1, 0.2, 0.3, 0.4 + k / 64) for k, name in enumerate(names))]
    return f"Start Time:,2024-03-01 {start}\n\n\n\n" + table(f"{heading},0,600,1200,1800", rows)


@pytest.mark.parametrize("names", [["wt", *WELLS[1:]], [f"strain {k // 3}" for k in range(12)], range(1, 13)])
def test_wells_renamed_in_one_part_of_a_run_are_named_as_the_cause(names):
    with pytest.raises(fg.InputError, match=r"one run in 2 parts, but wells have other names.*row 24"):
        read(part("10:00:00", WELLS), part("11:00:00", names))
    assert len(read(part("10:00:00", WELLS), part("20:00:00", names))) == 24


@pytest.mark.parametrize("names", [WELLS, [f"strain {k}" for k in range(12)]])
def test_parts_with_the_same_names_are_one_run(names):
    data = read(part("10:00:00", names), part("11:00:00", names))
    assert (len(data), data.t[0][-1]) == (12, 1.5)


def test_the_table_whose_times_have_no_unit_is_named():
    with pytest.raises(fg.InputError, match=r"row 24, column 2 has times with no unit\. Put the unit in its heading"):
        read(part("10:00:00", WELLS), part("11:00:00", WELLS, "Time"))


@pytest.mark.parametrize("lines", [8, 4])
def test_channels_side_by_side_with_a_row_of_temperatures(lines):
    times = ("", "Time", *[f"{t} h" for t in range(4)] * 2)
    rows = [(well, f"Sample X{k}", 0.1, 0.2, 0.3, 0.4, 100, 200, 300, 400) for k, well in enumerate(WELLS)]
    header = ",".join(["Well", "Content", *["Raw Data (600)"] * 4, *["Raw Data (485/520)"] * 4])
    data = read(table(header, [times, ("", "Temperature", *[37.1] * lines, *[""] * (8 - lines)), *rows]))
    assert (data.ids.tolist(), data.y[0].tolist()) == (WELLS, [0.1, 0.2, 0.3, 0.4])


@pytest.mark.parametrize(("channel", "name", "first"), [(None, "OD600", 0.1), ("gfp", "GFP", 100)])
def test_channels_side_by_side_under_one_column_of_times(channel, name, first):
    rows = [(t, 37, *[100 + t**2] * 3, 37, *[0.1 + t / 8] * 3) for t in range(6)]
    data = read(",GFP,,,,OD600", table("Time (h),Temp,A1,A2,A3,Temp,A1,A2,A3", rows), channel=channel)
    assert (data.ids.tolist(), data.value_name, data.y[0][0]) == (WELLS[:3], name, first)


@pytest.mark.parametrize("second", ["A2", "B1"])
def test_the_first_two_wells_of_a_plate_are_wells(second):
    rows = "".join(f"P{plate},{t},{0.1 + t / 9:.2f},{0.2 + t / 7:.2f}\n" for plate in (1, 2) for t in range(9))
    data = fg.read(io.StringIO(f"Plate,Time (h),A1,{second}\n{rows}"))
    assert sorted(data.groups["well"]) == ["A1", "A1", second, second]
