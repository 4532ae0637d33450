"""Workbooks that people have worked in."""

import io

import numpy as np
import pytest
import xlsxwriter
import xlwt
from layouts import OD, across, assert_is_the_plate, down, read


def book(hidden=(), options=None, **sheets):
    with xlsxwriter.Workbook(content := io.BytesIO(), options) as workbook:
        clock = workbook.add_format({"num_format": "h:mm:ss"})
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            if name in hidden:
                sheet.hide()
            for i, row in enumerate(rows):
                for j, x in enumerate(row):
                    if isinstance(x, str) and x.startswith("#"):
                        sheet.write_formula(i, j, "=1/0", None, x)
                    else:
                        sheet.write(i, j, x, clock if isinstance(x, Days) else None)
    return content.getvalue()


class Days(float):
    """A number that is shown as a time."""


def test_a_hidden_sheet_is_read_only_if_it_is_named():
    content = book(["old"], run=down(), old=down(values=2 * OD))
    assert_is_the_plate(data := read(content))
    assert any("hidden sheet(s) old" in note for note in data.notes)
    assert read(content, sheet="old").y[0] == pytest.approx(2 * OD[0])


def test_a_hidden_sheet_of_an_xml_workbook():
    def sheet(name, values, options=""):
        cells = ("".join(f'<Cell><Data Type="String">{x}</Data></Cell>' for x in row) for row in down(values=values))
        return f'<Worksheet Name="{name}"><Table><Row>{"</Row><Row>".join(cells)}</Row></Table>{options}</Worksheet>'

    old = sheet("old", 2 * OD, "<WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions>")
    assert_is_the_plate(
        read(f'<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">{old}{sheet("run", OD)}</Workbook>')
    )


def test_error_cells_are_noted():
    rows = down()
    assert not any("error" in note for note in read(book(run=[["Run #1"], *rows])).notes)
    rows[3][2], rows[5][1] = "#DIV/0!", "#N/A"
    sheet = (old := xlwt.Workbook()).add_sheet("run")
    for (i, j), x in np.ndenumerate(np.array(rows, dtype=object)):
        if str(x).startswith("#"):
            sheet.row(i).set_cell_error(j, {"#DIV/0!": 7, "#N/A": 42}[x])
        else:
            sheet.write(i, j, x)
    old.save(xls := io.BytesIO())
    for content in (book(run=rows), xls.getvalue()):
        data = read(content)
        assert np.isnan(data.y[1][2])
        assert "2 cell(s) hold an error, and were read as empty: #DIV/0!, #N/A." in data.notes


def by_time(time, values, wells, hours):
    rows = ([time(t), well, y[k]] for k, t in enumerate(hours) for well, y in zip(wells, values, strict=True))
    return [["Time", "Well", "OD"], *rows]


def by_well(**table):
    header, *rows = by_time(**table)
    return [header, *sorted(rows, key=lambda row: row[1])]


@pytest.mark.parametrize("layout", [down, across, by_time, by_well])
@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("last", [24, 50])
def test_times_that_were_filled_down_past_a_day(layout, from_1904, last):
    hours = np.arange(0, last + 1, 2.0)
    values = np.outer([1, 0.8], 1 / (1 + 99 * np.exp(-0.3 * hours))).round(3)
    rows = layout(time=lambda t: Days(t / 24 * (1 - 1e-14)), values=values, wells=["A1", "A2"], hours=hours)
    data = read(book(options={"date_1904": from_1904}, run=rows))
    assert np.array(list(data.t)) == pytest.approx(np.tile(hours, (2, 1)))


MEANS = down("Time (h)", float, OD.reshape(2, 3, -1).mean(axis=1), ["wt", "mutant"])


@pytest.mark.parametrize(
    ("name", "summary", "readings"),
    [
        ("Summary", MEANS, down("")),
        ("Means", down(values=OD - 0.05), down()),
        ("Sheet2", MEANS, down()),
        ("Sheet2", [["OD600"], *MEANS], [["Label1"], *down()]),
        ("OD600", MEANS, down()),
    ],
)
def test_a_summary_is_read_only_if_it_is_named(name, summary, readings):
    content = book(**{name: summary, "Sheet1": readings})
    assert_is_the_plate(data := read(content))
    assert any(f"as a summary: the sheet(s) {name}." in note for note in data.notes)
    assert read(content, sheet=name).y[0] == pytest.approx([row[1] for row in summary[-12:]])


def test_a_summary_that_is_all_there_is_is_read():
    assert read(book(Summary=MEANS, Notes=[["Shaken at", 200]])).ids.tolist() == ["wt", "mutant"]
