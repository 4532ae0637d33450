import datetime
import io
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter
from layouts import HOURS, LAYOUTS, MAPS, OD, WELLS, as_text, assert_is_the_plate, down, long, read, workbook

import fastgrowth as fg

pytestmark = pytest.mark.wheel


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("form", ["csv", "german", "tabs", "xlsx"])
def test_every_layout(layout, form):
    rows = LAYOUTS[layout]
    savers = {
        "csv": lambda: as_text(rows),
        "german": lambda: as_text(rows, ";", ",", "\r\n").encode("utf-8-sig"),
        "tabs": lambda: as_text(rows, "\t", end="\r").encode("utf-16"),
        "xlsx": lambda: workbook([], rows),
    }
    assert_is_the_plate(read(savers[form]()))


@pytest.mark.parametrize("formats", ["[h]:mm:ss", "h:mm:ss"])
def test_excel_durations(formats):
    assert_is_the_plate(read(workbook(down(time=lambda t: datetime.timedelta(hours=t)), formats=formats)))


@pytest.mark.parametrize("formats", ["[h]:mm:ss", "h:mm:ss"])
def test_dates_that_count_from_1904(formats):
    import xlwt

    content, old = io.BytesIO(), xlwt.Workbook()
    with xlsxwriter.Workbook(content, {"date_1904": True}) as book:
        sheet, old.dates_1904, old_sheet = book.add_worksheet(), True, old.add_sheet("plate")
        for (i, j), x in np.ndenumerate(np.array(down(time=lambda t: t / 24), dtype=object)):
            sheet.write(i, j, x, None if j else book.add_format({"num_format": formats}))
            old_sheet.write(i, j, x, xlwt.easyxf(num_format_str="General" if j else formats))
    old.save(xls := io.BytesIO())
    assert_is_the_plate(read(content.getvalue()))
    assert_is_the_plate(read(xls.getvalue()))


@pytest.mark.parametrize("cells", ['<c r="XFD1048576"><v>1</v></c>', "<c/>" * 16383 + "<c><v>1</v></c>"], ids=len)
def test_a_far_cell_of_an_xlsx_is_refused_with_an_address_or_without(cells):
    import xlsxwriter

    with xlsxwriter.Workbook(near := io.BytesIO()) as book:
        book.add_worksheet().write(0, 0, "time")
    row = f'<row r="1048576">{cells}</row></sheetData>'.encode()
    with zipfile.ZipFile(near) as source, zipfile.ZipFile(far := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b"</sheetData>", row))
    with pytest.raises(fg.InputError, match="limit"):
        read(far.getvalue())


def test_a_far_cell_of_an_xls_is_refused_before_it_is_loaded(monkeypatch):
    import python_calamine
    import xlwt

    book = xlwt.Workbook()
    for name in "ab":
        book.add_sheet(name).write(65535, 255, 1.5)
    book.save(content := io.BytesIO())
    monkeypatch.delattr(python_calamine, "CalamineWorkbook")
    with pytest.raises(fg.InputError, match=r"33,554,432 cells.*max_cells"):
        read(content.getvalue())


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["61,2", "4.870,1", "5.080"], {}, [61.2, 4870.1, 5080]),
        (["987", "1.234", "2.345"], {"decimal": ","}, [987, 1234, 2345]),
        (["987", "1.234", "2.345"], {}, [987, 1.234, 2.345]),
        ([1.234, "1.234", 2.345], {"decimal": ","}, [1.234, 1234, 2.345]),
    ],
)
def test_numbers_as_text_in_a_workbook(cells, options, expected):
    assert read(workbook([["hour", "n"], *enumerate(cells)]), **options).y[0].tolist() == expected


def test_hundreds_of_lines_of_settings():
    assert_is_the_plate(read("key = a,b,c\n" * 420 + as_text(down(), "\t")))


def test_other_kinds_of_file(tmp_path):
    import xlwt

    frame = pd.DataFrame(down(time=float)[1:], columns=["hours", *WELLS])
    frame.to_excel(tmp_path / "a.ods", index=False)
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_csv(tmp_path / "text named.xls")
    (tmp_path / "a.txt").write_text(frame.to_string(index=False))
    book = xlwt.Workbook()
    sheet = book.add_sheet("plate")
    for (i, j), x in np.ndenumerate(np.array(down(), dtype=object)):
        sheet.write(i, j, x)
    book.save(tmp_path / "a.xls")
    durations = frame.assign(hours=pd.to_timedelta(HOURS, unit="h")).set_index("hours")
    for source in (*tmp_path.iterdir(), frame, durations, pl.from_pandas(frame)):
        assert_is_the_plate(fg.read(source))


@pytest.mark.parametrize(
    ("encoding", "headings"),
    [
        ("gb18030", "样地,林龄,树高"),
        ("cp1252", "Parcelle,Âge,Höhe"),
        ("cp1251", "дерево,возраст,высота"),
        ("gb18030", "编号,年龄,胸径"),
        ("cp932", "個体,林齢,樹高"),
        ("cp932", "サンプル,時間,吸光度"),
        ("cp949", "시료,시간,흡광도"),
        ("cp949", "나무,수령,수고"),
        ("cp1252", "l’arbre,âge,‘haut’"),
        ("utf-16-le", "a,âge,b"),
    ],
)
def test_encodings(encoding, headings):
    by, time, value = headings.split(",")
    data = read(f"{headings}\n1.1,10,2\n1.10,10,3\n1.1,20,4\n".encode(encoding), time=time, value=value, by=by)
    assert (data.ids.tolist(), data.y[0].tolist()) == (["1.1", "1.10"], [2, 4])


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["987", "1,234", "2,345,678"], "\t", [987, 1234, 2345678]),
        (["987", "1.234", "2.345.678"], ";", [987, 1234, 2345678]),
        (["0,5", "1,234", "1 234,5"], ";", [0.5, 1.234, 1234.5]),
        (["1.234", "2.345", "3.456"], ",", [1.234, 2.345, 3.456]),
        (["1'234.5", "−2", "1,5E-3"], ";", [1234.5, -2, 0.0015]),
        (["OVRFLW", " 2 ", "NA"], ",", [np.nan, 2, np.nan]),
    ],
)
def test_numbers(cells, separator, expected):
    data = read(as_text([["time", "n"], *enumerate(cells)], separator), value="n")
    assert data.y[0] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "option", "settled", "last"),
    [
        ("t;n\n1;987\n2;1,234\n3;2,345\n", "decimal", ".", (3, 2345)),
        ("date,n\n01/02/2024,1\n02/02/2024,2\n03/04/2024,3\n", "day_first", True, (62, 3)),
        ("date,n\n01/02,1\n02/02,2\n03/04,3\n", "day_first", False, (61, 3)),
        (",10,20,30\n1,1,2,3\n2,4,5,6\n3,7,8,9\n", "orientation", "across", (30, 3)),
        ("tree,age,h,d\n" + "".join(f"{k // 4},{k % 4},{k},{k * k}\n" for k in range(12)), "value", "d", (3, 9)),
    ],
)
def test_doubt_names_the_option_that_settles_it(text, option, settled, last):
    with pytest.raises(fg.InputError, match=f"{option}="):
        read(text)
    data = read(text, **{option: settled})
    assert (data.t[0][-1], data.y[0][-1]) == last


def test_a_stand_as_it_was_typed():
    data = read("Stand 4\n\nPlot ; Tree ;Age 10;Age 20;Age 30\nN;1;2,5;5;8\nN;2;2;;7,5\nS;1;3;6;9\n")
    assert (data.ids.tolist(), list(data.groups), data.time_unit) == (["N/1", "N/2", "S/1"], ["Plot", "Tree"], None)
    assert (data.t[1].tolist(), data.y[2].tolist()) == ([10, 20, 30], [3, 6, 9])
    typed = read(
        "TREE,age,height,remark\noak,1,1,\nOak ,2,2,leaning\noak,3,3,\nash,1,4,\nash,2,5,\nash,3,6,\n", by="tree"
    )
    assert typed.ids.tolist() == ["oak", "ash"]
    assert len(read("type,t,n\n" + "".join(f"{g},{t},1\n" for g in ("Aa", "aa") for t in range(4)))) == 2


def test_units_channels_and_notes():
    assert read(as_text(down()), time_unit="minutes").t[0] == pytest.approx(60 * HOURS)
    data = read(as_text(LAYOUTS["three channels"]), channel="gfp")
    assert data.y[0] == pytest.approx(900 * OD[0])
    assert any("Read 2:450; Read 3:620" in note for note in data.notes)
    assert "No readings, so left out: C1." in read(as_text(LAYOUTS["an unread well"])).notes
    blank = read(as_text(down(wells=["Blank", *WELLS[1:]])))
    assert (blank.ids[-1], blank.y[0].tolist()) == ("Blank", OD[1].tolist())


def test_a_strain_may_be_named_like_a_setting():
    headings = ["Temp_C", "temp-sensitive", "Cycle Nr.", "cycle mutant", "Temperature(¡C)", "wt"]
    assert read(as_text(down(wells=headings))).ids.tolist() == headings[1::2]


def test_several_files(tmp_path):
    for name, part in {"a": slice(None), "b": slice(None), "early": slice(6), "late": slice(6, None)}.items():
        (tmp_path / name).write_text(as_text(down(values=OD[:, part], hours=HOURS[part])))
    assert fg.read([tmp_path / "a", tmp_path / "b"]).ids[[0, 6]].tolist() == ["a/A1", "b/A1"]
    assert_is_the_plate(fg.read([tmp_path / "late", tmp_path / "early"]))


@pytest.mark.parametrize("layout", MAPS)
def test_a_map_labels_wells_and_its_blanks_are_subtracted(layout):
    data = read(as_text(down()), layout=io.StringIO(layout))
    assert data.groups["medium"].tolist() == ["LB"] * 3 + ["M9"] * 3
    assert np.array(list(data.y)) == pytest.approx(OD - OD[[2, 2, 2, 5, 5, 5]])
    pooled = read(as_text(down()), layout=io.StringIO(layout), pool=["strain", "medium"])
    assert (pooled.ids[3], len(pooled.y[3]), pooled.y[3].sum()) == ("wt/M9", 24, pytest.approx((OD[3:5] - OD[5]).sum()))


def zipped(name, content):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(name, content)
    return archive.getvalue()


@pytest.mark.parametrize(
    ("content", "options", "named"),
    [
        (b"", {}, "empty"),
        (b"%PDF-1.4", {}, "PDF"),
        (b"<html><table>", {}, "not a table"),
        (bytes(range(256)), {}, "not a table|cut short"),
        (workbook(down())[:-200], {}, "cut short"),
        (b"PAR1abc", {}, "cut short"),
        (as_text(down())[:-20], {}, "cut short"),
        ("time,n\n1,0,5\n2,0,7\n3,1,5\n", {}, "more cells than the header"),
        ("a,b\nx,y\n", {}, "no run of times"),
        ("Time,A1,A2\n", {}, "header, but no readings"),
        ("Growth,\n\nTime,A1,A2\n", {"time": "time"}, "header, but no readings"),
        ("1," * 2_100_000, {}, "line of over 2,000,000 cells.*max_cells"),
        ("a" * 21_000_000, {}, "line of over 20,000,000 characters.*max_bytes"),
        ("abc\n" * 300_000, {}, "no numbers"),
        ("age,size\n1,1 m\n2,2 kg\n3,3 m\n", {}, "in kg, m"),
        (as_text(down()), {"interval": "10"}, "with its unit"),
        (as_text(down()), {"interval": "10 min"}, "times of its own"),
        (as_text(long()), {"max_bytes": 100}, "max_bytes"),
        (as_text(long()), {"max_cells": 100}, "max_cells"),
        (zipped("a.xml", b" " * 10**6), {"max_bytes": 10**5}, "unpacks"),
        (zipped("a.xml", '<c r="XFD1048576"><v>1</v></c>'), {}, "stray cell"),
        (as_text(down()), {"layout": io.StringIO("well,strain\nH1,wt\nH2,wt\n")}, "names none"),
        (as_text(down()), {"channel": "GFP"}, "channel"),
    ],
    ids=lambda x: x[:12] if isinstance(x, str) else "",
)
def test_refusals(content, options, named):
    with pytest.raises(fg.InputError, match=named):
        read(content, **options)
