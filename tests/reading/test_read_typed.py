"""Sheets as people type them."""

import io

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import fastgrowth as fg

pytestmark = pytest.mark.wheel


def read(*texts, **options):
    files = [io.BytesIO(text.encode()) for text in texts]
    for name, file in zip("pqrs", files, strict=False):
        file.name = f"{name}.csv"
    return fg.read(files, **options)


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def groups(data):
    return {name: labels.tolist() for name, labels in data.groups.items()}


PLATE = table("Time (h),A1,A2,A3", [(t, 1 + t, 1 + 2 * t, 1) for t in range(4)])


def test_a_label_column_keeps_its_own_heading():
    data = read(table("Strain,Time (h),Rep 1,Rep 2", [(s, t, t + 1, t + 2) for s in ("wt", "mu") for t in range(4)]))
    assert groups(data) == {"Strain": ["wt", "mu"] * 2, "id": ["Rep 1"] * 2 + ["Rep 2"] * 2}


@pytest.mark.parametrize("by_time", [False, True])
def test_a_set_temperature_is_a_label_and_a_logged_one_is_not(by_time):
    rows = [(s, c, t, t * c / 100) for s in ("wt", "mu") for c in (30, 37) for t in range(6)]
    data = read(table("Strain,Temperature,Time (h),OD", sorted(rows, key=lambda row: row[2] * by_time)))
    assert data.ids.tolist() == ["wt/30", "wt/37", "mu/30", "mu/37"]
    logged = [(s, 37 + t % 2 / 10, t, t / 10) for s in ("wt", "mu") for t in range(6)]
    assert read(table("Strain,Temperature,Time (h),OD", logged)).ids.tolist() == ["wt", "mu"]


def test_temperatures_in_the_names_of_series():
    data = read(table("Time,Temp. [°C],WT 30°C,37 °C", [(t, 30, t, 2 * t) for t in range(4)]))
    assert data.ids.tolist() == ["WT 30°C", "37 °C"]


def test_a_file_for_each_tree():
    files = [table("Tree,Age,Height", [(name, a + t, t + 1) for t in range(4)]) for name, a in (("x", 5), ("y", 30))]
    assert read(*files).ids.tolist() == ["x", "y"]


@pytest.mark.parametrize("options", [{}, {"value": "height"}])
def test_a_file_for_each_census(options):
    files = [table("Tree,Age,Height (m)", [(k, age + 7 * k, age / 2 + k) for k in range(1, 5)]) for age in (10, 20, 30)]
    data = read(*files, **options)
    assert groups(data) == {"Tree": ["1", "2", "3", "4"]}
    assert (data.t[1].tolist(), data.y[1].tolist()) == ([24, 34, 44], [7, 12, 17])
    assert len(read(files[0], **options)) == 1


@pytest.mark.parametrize("second", ["", "\n,R1,R2,R1,R2"])
@pytest.mark.parametrize("header", ["Time,WT,,mut,", "Time,WT,WT,mut,mut"])
def test_replicates_under_one_heading(header, second):
    data = read(table(header + second, [(t, t, t + 1, t + 2, t + 3) for t in range(4)]))
    assert groups(data) == {"id": ["WT", "WT", "mut", "mut"], "replicate": ["1", "2", "1", "2"]}


def test_years_merged_over_measures():
    rows = [(k, *(x for year in range(3) for x in (k + year, 10 * k + year))) for k in range(1, 6)]
    data = read(table("Tree,1990,,2000,,2010,\n,DBH,Height,DBH,Height,DBH,Height", rows), value="height")
    assert (data.ids[1], data.t[1].tolist(), data.y[1].tolist()) == ("2", [1990, 2000, 2010], [20, 21, 22])


@pytest.mark.parametrize(
    ("heading", "times", "expected"),
    [
        ("Date,Time", ["14/03/2024,9:00", ",13:00", ",17:00", "15/03/2024,9:00", ",17:00"], [0, 4, 8, 24, 32]),
        ("Date", ["15-May-60", "15-May-99", "15-May-20"], [0, 14244, 21915]),
        ("Date", [20100615, 20100701, 20110615], [0, 16, 365]),
        ("Time (hh:mm)", ["0.00", "0.30", "1.15"], [0, 0.5, 1.25]),
        ("Time", ["2:00", "0:00", "1:00", "3:00"], [0, 1, 2, 3]),
    ],
)
def test_times(heading, times, expected):
    assert read(table(f"{heading},OD", [(t, k + 1) for k, t in enumerate(times)])).t[0].tolist() == expected


@pytest.mark.parametrize("times", ["10:00 11:00 12:00 1:00 2:00", "9:00 12:00 15:00 9:30"])
def test_a_clock_that_goes_back_is_refused(times):
    with pytest.raises(fg.InputError, match=r"goes back to .* at row 5"):
        read(table("Time,OD", [(t, k) for k, t in enumerate(times.split())]))


def test_dittos_powers_and_codes():
    data = read(table("Tree,Age,Count", [(7, 1, "1.5 x 10^3"), ("〃", 2, -999), ("〃", 3, "2×10⁴"), ("〃", 4, 3e4)]))
    assert data.ids.tolist() == ["7"]
    assert data.y[0] == pytest.approx([1500, np.nan, 2e4, 3e4], nan_ok=True)


def test_tree_numbers_are_never_the_readings():
    with pytest.raises(fg.InputError, match="no readings"):
        read(table("Tree,Age,Height", [(k, t, f"about {t}") for k in (1, 2) for t in range(4)]))


def test_channels_do_not_mix():
    rows = [(w, t, name, t * x) for w in ("A1", "A2") for name, x in (("GFP", 100), ("OD600", 1)) for t in range(3)]
    for options, last in (({}, 2), ({"channel": "gfp"}, 200)):
        assert read(table("Well,Time,Channel,Value", rows), by="well", **options).y[0].tolist() == [0, last / 2, last]
    assert read(table("Time,OD450,OD600,GFP", [(t, 1, t, 3) for t in range(4)])).ids.tolist() == ["OD600"]


def test_labels_that_leave_times_repeated_are_noted():
    rows = [(plot, tree, t, t + 1) for plot in "NS" for tree in (1, 2) for t in range(3)]
    notes = [" ".join(read(table("Plot,Tree,Age,Height", rows), by=by).notes) for by in ("tree", None)]
    assert ["Times repeat" in text for text in notes] == [True, False]


def test_spellings_in_a_map():
    layout = io.StringIO("well,strain,dose,genotype\nA1,wt,0.5,Aa\nA2,WT,0.50,aa\nA3,LB blank,0.5,AA\n")
    data = read(PLATE, layout=layout)
    assert [len(set(data.groups[name])) for name in ("strain", "dose", "genotype")] == [2, 1, 3]
    assert data.y[0].tolist() == [0, 1, 2, 3]


def test_a_map_for_each_plate():
    rows = [(plate, f"A{k}", f"{plate[0]}{k}") for plate in ("q", "p.csv") for k in (1, 2, 3)]
    data = read(PLATE, PLATE, layout=io.StringIO(table("Plate,Well,Strain", rows)))
    assert data.groups["Strain"].tolist() == ["p1", "p2", "p3", "q1", "q2", "q3"]


def test_merged_cells_in_a_map(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "map.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:D1", "strain")
        sheet.write_row("B2", [1, 2, 3])
        sheet.write_row("A3", ["A", None, None, "mut"])
        sheet.merge_range("B3:C3", "wt")
    assert read(PLATE, layout=tmp_path / "map.xlsx").groups["strain"].tolist() == ["wt", "wt", "mut"]


def test_a_map_in_an_ods_file(tmp_path):
    pd.DataFrame({"well": ["A1", "A2", "A3"], "strain": ["wt", "wt", "mut"]}).to_excel(tmp_path / "m.ods", index=False)
    assert read(PLATE, layout=tmp_path / "m.ods").groups["strain"].tolist() == ["wt", "wt", "mut"]


def test_blanks_and_pooling():
    layout = "well,strain,dose\nA1,wt,1\nA2,wt,1\nA3,blank,1\n"
    by_strain, by_dose = (read(PLATE, layout=io.StringIO(layout), pool=name) for name in ("strain", "dose"))
    assert fg.summarise(fg.fit(by_strain), "r", "strain").groups["strain"].tolist() == ["wt"]
    assert [row.tolist() for row in by_dose.y] == [[0, 0, 1, 2, 2, 4, 3, 6]]


def test_one_label_in_two_unicode_forms():
    rows = [(name, t, t + 1) for t, name in enumerate(["é", "e\u0301", "é", "é"])] + [("b", t, t) for t in range(4)]
    assert read(table("Tree,Age,Height", rows)).ids.tolist() == ["é", "b"]


@pytest.mark.parametrize("times", ["0,2,4,8", "0h,2h,4h,8h"])
def test_a_series_called_t_or_h_is_no_time(times):
    rows = [(name, dose, 0.1, 0.2, 0.4, 0.8 + dose) for name in "THC" for dose in (0.0, 0.5)]
    data = read(table(f"strain,dose,{times}", rows))
    assert (data.groups["strain"].tolist(), data.t[0].tolist()) == (list("TTHHCC"), [0, 2, 4, 8])
    assert read(table(",F,G,H", [(t, t + 1, t + 2, t + 3) for t in range(4)])).ids.tolist() == list("FGH")


def test_ids_with_times_of_their_own():
    rows = [(n + 1, 101 + n // 4, 30 * (n % 4) + n // 4, n + 0.5) for n in range(12)]
    data = read(table("rownames,Calf,Age,Weight", rows))
    assert (groups(data), data.value_name) == ({"Calf": ["101", "102", "103"]}, "Weight")


def test_columns_in_pairs():
    data = read(table("Time WT,OD WT,Time mut,OD mut", [(t, t + 0.5, 2 * t, t + 0.7) for t in range(4)]))
    assert [t.tolist() for t in data.t] == [[0, 1, 2, 3], [0, 2, 4, 6]]


def test_numbers_on_both_edges_that_grow_across():
    rows = [(101 + k, *(level * t for t in (1, 2, 4))) for k, level in enumerate([3, 1, 4, 2, 5, 1])]
    with pytest.raises(fg.InputError, match="orientation"):
        read(table("Time (h),0,2,4", rows))


def test_bare_dittos_join_no_lines():
    data = read('Tree\tAge\tDBH\nA\t10\t3\n"\t20\t6\n"\t30\t9\nB\t10\t2\n"\t20\t5\n"\t30\t8\n')
    assert [y.tolist() for y in data.y] == [[3, 6, 9], [2, 5, 8]]


def test_ranges_and_remarks_in_a_map():
    data = read(PLATE, layout=io.StringIO("wells,strain,notes\nA1-A2,wt,near blank\nA3,blank,\n"))
    assert (data.groups["strain"].tolist(), data.y[1].tolist()) == (["wt", "wt", "blank"], [0, 2, 4, 6])


def test_censuses_with_several_tables_each():
    def census(age):
        return "\n".join(
            table("Tree,Age,Height", [(k, age + k, k + 0.5) for k in trees]) for trees in ((1, 2, 3), (4, 5, 6))
        )

    assert [t.tolist() for t in read(census(10), census(20), census(30)).t] == [
        [10 + k, 20 + k, 30 + k] for k in range(1, 7)
    ]


@pytest.mark.parametrize("plate", [False, True])
def test_sheets_named_by_their_times(plate, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        for t in (0, 2, 4, 8):
            drawing = [["", 1, 2, 3], ["A", t + 0.1, t + 0.2, t + 0.3], ["B", t + 0.4, t + 0.5, t + 0.6]]
            sheet = book.add_worksheet(f"{t} h")
            for i, row in enumerate(drawing if plate else [["Tree", "DBH"], *([k, t + k / 10] for k in range(1, 7))]):
                sheet.write_row(i, 0, row)
    data = fg.read(tmp_path / "a.xlsx")
    assert (len(data), data.time_unit, data.t[4].tolist()) == (6, "h", [0, 2, 4, 8])
    assert data.y[4].tolist() == [0.5, 2.5, 4.5, 8.5]


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("Height", ["1.5 m", "3.4 m", "5 m", "7m"], [1.5, 3.4, 5, 7]),
        ("Height", ["80 cm", "3.4 m", "5 m", "7 m"], [0.8, 3.4, 5, 7]),
        ("Height (cm)", [80, 340, 500, "7 m"], [80, 340, 500, 700]),
        ("Count", ["1e3 CFU/mL", "2e3 CFU/mL", "NA", "8e3 CFU/mL"], [1e3, 2e3, np.nan, 8e3]),
    ],
)
def test_readings_with_their_unit(heading, cells, expected):
    data = read(table(f"Dose,Age,{heading}", [(dose, *row) for dose in ("5 mg", "9 mg") for row in enumerate(cells)]))
    assert data.ids.tolist() == ["5 mg", "9 mg"]
    assert data.y[1] == pytest.approx(expected, nan_ok=True)


def test_m_is_minutes_among_times_and_metres_among_readings():
    data = read(table("Time,Height", [(f"{30 * k} m", f"{k + 1} m") for k in range(4)]))
    assert (data.t[0].tolist(), data.y[0].tolist()) == ([0, 0.5, 1, 1.5], [1, 2, 3, 4])


def test_a_column_measured_now_and_then():
    rows = [(t, t + 0.5, "", t + 0.7 if t % 4 == 3 else "", "", 9 if t < 2 else "") for t in range(12)]
    data = read(table("Time,wt,,dry,,slope", rows))
    assert (data.ids.tolist(), np.count_nonzero(data.y[1] > 0)) == (["wt", "dry"], 3)


@pytest.mark.parametrize(
    ("heading", "times", "time_format"),
    [
        ("Time", ["0:00", "30:00", "60:00"], "mm:ss"),
        ("Time (min)", ["0:00", "0:30", "1:00"], "h:mm"),
        ("Time (h)", [0, 1800, 3600], "seconds"),
        ("Time", [45000.25, 45000.25 + 1 / 48, 45000.25 + 1 / 24], "excel"),
        ("Date", [45000.25, 45000.25 + 1 / 48, 45000.25 + 1 / 24], None),
        ("Time", [1.7e12, 1.7e12 + 1.8e6, 1.7e12 + 3.6e6], None),
    ],
)
def test_how_times_are_written(heading, times, time_format):
    data = read(table(f"{heading},OD", zip(times, (1, 2, 4), strict=True)), time_format=time_format)
    assert (data.time_unit, data.t[0].tolist()) == ("h", [0, 0.5, 1])


def test_channels_in_the_names_of_series():
    text = table("Time,wt OD600,mu OD600,wt GFP,mu GFP", [(t, t + 0.1, t + 0.2, 90 * t, 80 * t) for t in range(4)])
    assert read(text).ids.tolist() == ["wt OD600", "mu OD600"]
    assert read(text, channel="gfp").ids.tolist() == ["wt GFP", "mu GFP"]


def test_a_spectrum_is_no_run():
    with pytest.raises(fg.InputError, match="no run of times"):
        read(table("Wavelength,wt,mu", [(300 + k, 0.5, 0.7) for k in range(9)]))
