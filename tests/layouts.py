"""One small simulated plate, written in the many layouts that instruments and people use."""

import datetime
import io
from xml.sax.saxutils import escape

import numpy as np
import pytest
import xlsxwriter

import fastgrowth as fg

WELLS = ["A1", "A2", "A3", "B1", "B2", "B3"]
HOURS = np.arange(12) * 2.5
OD = np.round(0.05 + np.arange(1, 7)[:, None] / 5 / (1 + np.exp(4 - 0.4 * HOURS)), 3)
START = datetime.datetime(2024, 3, 12, 18)


def clock(hours):
    return f"{int(hours)}:{round(hours % 1 * 60):02}:00"


def down(heading="Time", time=clock, values=OD, wells=WELLS, hours=HOURS):
    return [[heading, *wells], *([time(t), *row] for t, row in zip(hours, values.T, strict=True))]


def across(*arguments, **options):
    return [list(row) for row in zip(*down(*arguments, **options), strict=True)]


def long(time=clock):
    return [
        ["Well", "Time", "OD600"],
        *([w, time(t), OD[i, j]] for j, t in enumerate(HOURS) for i, w in enumerate(WELLS)),
    ]


def beside(rows, heading, cell, at=1):
    return [[*row[:at], heading if k == 0 else cell(k), *row[at:]] for k, row in enumerate(rows)]


def cycled(title, values=OD, hours=HOURS):
    times, *wells = across("Time [s]", lambda t: t * 3600, values, hours=hours)
    return [[title], ["Cycle Nr.", *range(1, 30)], times, ["Temp. [°C]", *[30.1] * len(hours)], *wells, [], []]


def stamp(pattern):
    return lambda t: (START + datetime.timedelta(hours=t)).strftime(pattern)


PREAMBLE = [
    ["Software", "3.1"],
    ["Date", "12/03/2024"],
    ["Time", "18:00:00"],
    ["Start Time:", "12/03/2024 18:00:00"],
    [],
]
RESULTS = [
    [],
    ["Results"],
    ["", 1, 2, 3],
    ["A", 0.5, 0.6, 0.7],
    ["", "1:00:00", "2:00:00", "3:00:00"],
    ["B", 0.1, 0.2, 0.3],
]
MODES = [["Mode", "", "Fluorescence Top Reading"], ["Mode", "", "Absorbance"], ["Wavelength", "", 595, "nm"], []]

LAYOUTS = {
    "down": down(),
    "across": across(),
    "long": long(),
    "no heading down": down("", lambda t: f"{t * 3600:.0f}s"),
    "no heading across": across("Well", lambda t: f"{int(t)} h {t % 1 * 60:.0f} min"),
    "minutes": down("Zeit (min)", lambda t: t * 60),
    "a row of units": [down()[0], ["min", *["OD"] * 6], *down(time=lambda t: t * 60)[1:]],
    "Chinese": down("时间（小时）", float),
    "newest first": [down()[0], *down()[:0:-1]],
    "days in the clock": down(time=lambda t: f"{int(t // 24)}.{clock(t % 24)}" if t >= 24 else clock(t)),
    "a clock that wraps": down(time=lambda t: clock(t % 24)),
    "timestamps": long(stamp("%Y-%m-%dT%H:%M:%SZ")),
    "American timestamps": down("Timestamp", stamp("%m/%d/%Y %I:%M %p")),
    "a date and a time": beside(down(time=stamp("%H:%M:%S")), "Date", lambda k: stamp("%d %b %Y")(HOURS[k - 1]), 0),
    "preamble, padding and results": [
        *PREAMBLE,
        ["600"],
        [],
        *beside(down(), "T° 600", lambda k: 37),
        *[["0:00:00"]] * 9,
        *RESULTS,
    ],
    "a counter and a gap": [["", "", *row] for row in beside(down(), "Cycle", int, 0)],
    "a footer and a comment": [
        ["My plate"],
        [],
        *down()[:6],
        ["lid opened"],
        [],
        *down()[6:],
        ["Mean", *OD.mean(axis=1)],
        ["by J"],
    ],
    "a repeated header": [*long()[:31], *long()[:1], *long()[31:]],
    "stacked halves": [
        ["600"],
        *down(values=OD[:3], wells=WELLS[:3]),
        [],
        ["600"],
        *down(values=OD[3:], wells=WELLS[3:]),
    ],
    "halves side by side": [
        [*a, "", *b]
        for a, b in zip(down(values=OD[:3], wells=WELLS[:3]), down(values=OD[3:], wells=WELLS[3:]), strict=True)
    ],
    "three channels": [
        ["GFP:485,528"],
        *down(values=900 * OD),
        [],
        ["Read 2:450"],
        *down(values=2 * OD),
        [],
        ["Read 3:620"],
        *down(),
    ],
    "channels by mode": [
        *MODES,
        *PREAMBLE,
        *cycled("Label1", 900 * OD),
        *cycled("Label2"),
        ["End Time:", "13/03/2024 22:00:00"],
    ],
    "channels in columns": beside(long(), "GFP", lambda k: 7 * k, 2),
    "channels in rows": [
        *beside(down(values=2 * OD), "", lambda k: "Raw Data (450)", 0),
        *beside(down(), "", lambda k: "Raw Data (600)", 0)[1:],
    ],
    "a run restarted": [
        *PREAMBLE,
        *cycled("OD", OD[:, :8], HOURS[:8]),
        ["Start Time:", "13/03/2024 14:00:00"],
        [],
        *cycled("OD", OD[:, 8:], HOURS[:4]),
    ],
    "rows and columns of wells": [
        ["Well Row", "Well Col", "Content", *["Raw Data (600)"] * 12],
        ["", "", "Time [h]", *HOURS],
        *([w[0], w[1], f"Sample X{i}", *OD[i]] for i, w in enumerate(WELLS)),
    ],
    "a plate at each time": [
        ["Time", "Temperature", 1, 2, 3],
        *(row for t, x in zip(HOURS, OD.T, strict=True) for row in ([clock(t), 37, *x[:3]], ["", "", *x[3:]], [])),
        ["~End"],
    ],
    "a table for each well": [
        row
        for w, x in zip(WELLS, OD, strict=True)
        for row in (
            [w, *range(1, 13)],
            ["Time [s]", *HOURS * 3600],
            ["Temp. [°C]", *[30] * 12],
            ["Mean", *x],
            ["StDev", *x / 9],
            [],
        )
    ],
    "an unread well": beside(down(), "C1", lambda k: "", 3),
    "ids typed once": [
        long()[0],
        *([w * (j == 0), clock(t), OD[i, j]] for i, w in enumerate(WELLS) for j, t in enumerate(HOURS)),
    ],
}


def seconds(hours):
    return hours * 3600


def short_clock(hours):
    """Minutes and seconds within the first hour, and days in front after the first day."""
    return "0:00" if hours == 0 else f"{int(hours // 24)}.{clock(hours % 24)}" if hours >= 24 else clock(hours)


def drawn(values, corner=""):
    return [[corner, 1, 2, 3], ["A", *values[:3]], ["B", *values[3:]]]


def softmax(form, wavelengths="600"):
    settings = ["Plate:", "Plate1", 1.3, form, "Kinetic", "Absorbance", "Raw", "FALSE", 12, 99000, 9000, "", "", ""]
    return [["##BLOCKS= 1"], [*settings, len(wavelengths.split()), wavelengths, 1, 3, 6, 1, 2]]


def plates_in_turn(*channels):
    return [
        row
        for j, t in enumerate(HOURS)
        for row in (
            [short_clock(t), 37, *(x for values in channels for x in (*values[:3, j], ""))],
            ["", "", *(x for values in channels for x in (*values[3:, j], ""))],
            [],
        )
    ]


def warm(rows, heading="Temperature(¡C)"):
    return beside(rows, heading, lambda k: 37)


def each_reading(row):
    return [row(w, j, t, OD[i, j]) for j, t in enumerate(HOURS) for i, w in enumerate(WELLS)]


def each_plate(rows):
    return [row for j, t in enumerate(HOURS) for row in rows(j, t, OD[:, j])]


SAVED = [["~End"], ["Original Filename: run; Date Last Saved: 3/12/2024 2:28:58 PM"]]
MARS = [
    ["User: USER", "Path: C:\\Data", "Test run no.: 17"],
    ["Test name: OD", "Date: 15/10/2025", "Time: 11:58:41"],
    [],
]
SAMPLES = [f"Sample X{k}" for k in range(6)]

LAYOUTS |= {
    "SoftMax columns": [*softmax("TimeFormat"), *warm(down("Time(hh:mm:ss)", short_clock)), [], *SAVED],
    "SoftMax columns, no heading": [*softmax("TimeFormat"), *warm(down("", short_clock)), [], *SAVED],
    "SoftMax columns, two wavelengths": [
        *softmax("TimeFormat", "450 600"),
        *warm(down(values=2 * OD)),
        [],
        *warm(down())[1:],
        *SAVED,
    ],
    "SoftMax plates": [*softmax("PlateFormat"), ["", "Temperature(¡C)", 1, 2, 3], *plates_in_turn(OD), *SAVED],
    "SoftMax plates, two wavelengths": [
        *softmax("PlateFormat", "450 600"),
        ["Time(hh:mm:ss)", "Temperature(¡C)", 1, 2, 3, "", 1, 2, 3],
        *plates_in_turn(2 * OD, OD),
        *SAVED,
    ],
    "SoftMax plates, part read": [
        *softmax("PlateFormat"),
        ["", "Temperature(¡C)", 1, 2, 3, 4],
        *each_plate(lambda j, t, x: [[clock(t), 37, *x[:3]], ["", "", *x[3:]], [""] * 6, []]),
        *SAVED,
    ],
    "Spark": [
        ["Method name: growth"],
        *[["Mode", "Kinetic"], ["Kinetic duration", "", "27:30:00"], ["Interval time", "", "02:30:00"], []],
        *[["Mode", "Absorbance"], ["Name", "a"], ["Measurement wavelength", "", 700, "nm"], []],
        *[["Mode", "Absorbance"], ["Name", "b"], ["Measurement wavelength", "", 600, "nm"], []],
        ["Start Time", "", "2024-03-12 18:00:00"],
        [],
        *cycled("a", 2 * OD),
        *cycled("b"),
    ],
    "i-control down": [
        *MODES,
        *(
            row
            for title, values in (("LUMI:Lum", 900 * OD), ("OD600:600", OD))
            for row in (
                [title],
                *beside(warm(down("Time [s]", seconds, values), "Temp. [°C]"), "Cycle Nr.", int, 0),
                [],
            )
        ),
    ],
    "i-control, a time for each well": [
        ["Cycle Nr.", *range(1, 13)],
        ["Time [s]", *HOURS * 3600],
        ["Temp. [°C]", *[30] * 12],
        *(row for w, x in zip(WELLS, OD, strict=True) for row in ([w, *x], ["Time [ms]", *HOURS * 3.6e6])),
    ],
    "i-control plates": each_plate(
        lambda j, t, x: [["Cycle Nr.", j + 1], ["Time [s]", t * 3600], ["Temp. [°C]", 30], *drawn(x, "<>"), []]
    ),
    "Magellan, temperatures with no heading": [
        *beside(down("", lambda t: f"{t * 3600:.0f}s"), "", lambda k: "37.0 °C"),
        ["Date of measurement: 2024-03-12/Time of measurement: 18:00:00"],
    ],
    "Magellan across": [
        ["Well positions", "Layout", "Raw data"],
        ["", "", *(f"{t * 3600:.0f}s" for t in HOURS)],
        ["", "", *["37.0 °C"] * 12],
        *([w, f"SM1_{i}", *OD[i]] for i, w in enumerate(WELLS)),
    ],
    "Magellan, wells last": [[*row[1:], row[0]] for row in across("", lambda t: f"{t * 3600:.0f}s")],
    "MARS, empty lines between": [
        *MARS,
        ["Well", "Content", *["Raw Data (600)"] * 12],
        [],
        ["", "Time", *(f"{int(t)} h " + "30 min" * bool(t % 1) for t in HOURS)],
        *(row for i, w in enumerate(WELLS) for row in ([], [w, SAMPLES[i], *OD[i]])),
    ],
    "MARS, channels side by side": [
        *MARS,
        ["Well", "Content", *["Raw Data (485/520 1)"] * 12, *["Raw Data (600 2)"] * 12],
        ["", "Time [h]", *HOURS, *HOURS],
        *([w, SAMPLES[i], *900 * OD[i], *OD[i]] for i, w in enumerate(WELLS)),
    ],
    "MARS, raw and corrected": [
        ["Well", "Content", *["Blank corrected based on Raw Data (600)"] * 12, *["Raw Data (600)"] * 12],
        ["", "Time [h]", *HOURS, *HOURS],
        *([w, SAMPLES[i], *OD[i] - 0.05, *OD[i]] for i, w in enumerate(WELLS)),
    ],
    "MARS, times in the headings": [
        [
            "Well",
            "Content",
            *(f"Raw Data (600) {j + 1} - {int(t)} h {t % 1 * 60:.0f} min" for j, t in enumerate(HOURS)),
        ],
        *([w, SAMPLES[i], *OD[i]] for i, w in enumerate(WELLS)),
    ],
    "MARS down": [
        *MARS,
        ["Well Row", "", *(w[0] for w in WELLS)],
        ["Well Col", "", *(w[1] for w in WELLS)],
        ["Content", "Time [h]", *SAMPLES],
        *(["Raw Data (600)", *row] for row in down(time=float)[1:]),
    ],
    "MARS plates": each_plate(
        lambda j, t, x: [[f"Cycle {j + 1} ({int(t)} h {t % 1 * 60:.0f} min)"], [], *drawn(x), []]
    ),
    "Gen5 plates": each_plate(lambda j, t, x: [[f"600 - Time {j + 1} ({clock(t)})"], *drawn(x), []]),
    "Gen5 across": [["600"], [], ["Kinetic read", *range(1, 13)], *across(), *RESULTS],
    "Gen5 kinetic read": [["600"], [], *down("Kinetic read"), *RESULTS],
    "Gen5, a layout and a blanked copy": [
        *[["Layout"], *drawn(["BLK", *SAMPLES[1:]]), [], ["Read 1:600"], []],
        *warm(down(), "T° Read 1:600"),
        *[[], ["Blank Read 1:600"], []],
        *down(values=OD - 0.05),
    ],
    "SkanIt wide": [
        *[["Measurement results"], ["Absorbance 1"], ["Wavelength: 600 nm"], [], ["Plate 1"], []],
        *beside(
            down("avg. time [s]", seconds, wells=[f"Un000{i} ({w})" for i, w in enumerate(WELLS)]), "Reading", int, 0
        ),
    ],
    "SkanIt long": [
        ["Plate", "Well", "Group", "Type", "Sample", "Wavelength", "Reading", "Abs", "Meas. Time [s]"],
        *each_reading(lambda w, j, t, x: ["Plate 1", w, "Assay", "Unknown", f"Un_{w}", 450, j + 1, 2 * x, t * 3600]),
        *each_reading(lambda w, j, t, x: ["Plate 1", w, "Assay", "Unknown", f"Un_{w}", 600, j + 1, x, t * 3600]),
    ],
    "Victor": [
        ["Plate", "Repeat", "Well", "Type", "Time", "Absorbance @ 600 (A)", "Time", "GFP (Counts)"],
        *each_reading(lambda w, j, t, x: [1, j + 1, w, "M", clock(t) + ".00", x, clock(t + 0.1) + ".00", 900 * x]),
    ],
    "Victor, density second": [
        ["Plate", "Repeat", "Well", "Type", "Time", "GFP (Counts)", "Time", "Absorbance @ 600 (A)"],
        *each_reading(lambda w, j, t, x: [1, j + 1, w, "M", clock(t + 0.1), 900 * x, clock(t), x]),
    ],
    "Biolog": [
        ["Data File", "Set up Time", "Position", "Plate Type", "Strain Name", "Hour", *WELLS],
        *(["run.oka", "03/14/2024 6:00:00 PM", "1-A", "PM01", "wt", *row] for row in down(time=float)[1:]),
    ],
    "a logger": [
        ["UNIX Timestamp", "Date", "Duration (Hours)", "Duration (Minutes)", "Temperature", *WELLS],
        *([1.7e9 + t * 3600, stamp("%Y-%m-%d %H:%M")(t), t, t * 60, 37, *x] for t, x in zip(HOURS, OD.T, strict=True)),
    ],
    "a pair of columns for each well": [
        [cell for w in WELLS for cell in ("Time (h)", w)],
        *([cell for i in range(6) for cell in (t, OD[i, j])] for j, t in enumerate(HOURS)),
    ],
}


MAPS = [
    "well,strain,medium\nA01,wt,LB\nA02,mut,LB\nA03,Blank,LB\nB01,wt,M9\nB02,wt,M9\nB03,blank,M9\n",
    "strain,1,2,3\nA,wt,mut,Blank\nB,wt,wt,blank\n\nmedium\n,1,2,3\nA,LB,LB,LB\nB,M9,M9,M9\n",
    "Row;Col;strain;medium\nA;1;wt;LB\nA;2;mut;LB\nA;3;Blank;LB\nB;1;wt;M9\nB;2;wt;M9\nB;3;blank;M9\n",
]


def workbook(*sheets, formats=None):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": formats or "[h]:mm:ss"}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for k, row in enumerate(rows):
                sheet.write_row(k, 0, row)
    return content.getvalue()


def as_text(rows, separator=",", decimal=".", end="\n"):
    def cell(x):
        text = x if isinstance(x, str) else f"{x:.10g}".replace(".", decimal)
        return f'"{text}"' if separator in text else text

    return "".join(separator.join(map(cell, row)) + end for row in rows)


def two_channels(x):
    glow = "GFP:485,528"
    return [["", 1, 2, 3], ["A", *900 * x[:3], glow], ["", *x[:3], 600], ["B", *900 * x[3:], glow], ["", *x[3:], 600]]


def tecan_label(name, mode, wavelength, rows):
    return [
        [f"Label: {name}"],
        ["Kinetic duration", "", "27:30:00"],
        ["Mode", "", mode],
        ["Measurement Wavelength", "", wavelength, "nm"],
        ["Settle Time", "", 0, "ms"],
        ["Start Time:", "12.03.2024 18:00:00"],
        [],
        *rows,
        ["End Time:", "13.03.2024 22:00:00"],
        [],
    ]


def magellan(*channels):
    rows = [row for x in channels for row in down("", lambda t: f"{t * 3600:.0f}s", x)[1:]]
    return beside([["", *WELLS], *rows], "", lambda k: f"30.{k % 3} °C")


def turned(rows):
    return [list(row) for row in zip(*rows, strict=True)]


def softmax_block(mode, wavelength, values):
    fields = ["Plate:", "Plate1", 1.3, "TimeFormat", "Kinetic", *mode, "Raw", "FALSE", 12, 99000, 9000, 1, wavelength]
    return [fields, *warm(down(values=values)), [], ["~End"]]


def skanit(wavelength, values):
    table = beside(down("avg. time [s]", seconds, values, [f"Un1 ({w})" for w in WELLS]), "Reading", int, 0)
    return [["Absorbance 1"], [f"Wavelength: {wavelength} nm"], [], ["Plate 1"], [], *table, []]


def nivo(number, values):
    return [
        [f"{number} OPERATION", "ABS (F) - Kinetics"],
        ["TEMPERATURE(Celsius)", 30],
        [],
        ["", "Cycle", *range(1, 13)],
        ["", "Plate", *[0] * 12],
        ["Well", "Time(s)", *HOURS * 3600],
        *([w, "", *x] for w, x in zip(WELLS, values, strict=True)),
        [],
    ]


GEN5 = [
    ["Software Version", "3.03.14"],
    ["Date", "2024-03-12"],
    ["Reader Type:", "Synergy H1"],
    ["Start Kinetic", "Runtime 27:30:00 (HH:MM:SS), Interval 2:30:00, 12 Reads"],
    [],
]
FILTERSETS = [["FILTERSET", "FILTERNAME", "GAIN"], [1, "pH-hc", 20], [2, "Biomass", 10], [3, "Biomass", 30], []]
CHROMATICS = [["Testname: growth"], ["No. of Channels / Multichromatics: 2"], ["1: 450nm 0"], ["2: 600nm 0"], []]
MAGELLAN_FOOT = [
    ["Date of measurement: 2024-03-12"],
    *[["Name: a"], ["Mode: Fluorescence"], ["Excitation wavelength: 485 [nm]"]],
    *[["Name: b"], ["Mode: Absorbance"], ["Measurement wavelength: 600 [nm]"]],
]

# Each of these has the signature of the dialect that its name starts with.
DIALECTS = {
    "Tecan i-control, labels in turn": [
        ["Application: Tecan i-control"],
        *tecan_label("Before", "Absorbance", 600, drawn(OD[:, 0], "<>")),
        *tecan_label("One", "Absorbance", 450, cycled("", 2 * OD)),
        *tecan_label("Two", "Absorbance", 595, cycled("")),
    ],
    "Tecan Magellan, channels down": [["Well positions"], ["a"], ["b"], *magellan(900 * OD, OD), *MAGELLAN_FOOT],
    "Tecan Magellan, channels across": [["Well positions"], *turned(magellan(900 * OD, OD)), *MAGELLAN_FOOT],
    "Tecan Magellan, replicates like dates": [
        ["Well positions", "Replicate Info", "Raw data"],
        *beside(turned(magellan(OD)), "", lambda k: f"{k - 1}/6" * (k > 1)),
    ],
    "Tecan GENios, a table": [
        *[["GENios; XFLUOR4 Version: V 4.51"], ["Kinetic interval:", "", 9000, "s"], [], ["Rawdata"]],
        *beside(warm(down(time=seconds), "Temp."), "Cycle No.", int, 0),
    ],
    "Tecan GENios, drawings": [
        ["GENios; XFLUOR4 Version: V 4.51"],
        *each_plate(
            lambda j, t, x: [
                ["Cycle Number:", j + 1, *(["Elapsed time after first cycle:", t * 3600, "seconds"] if j else [])],
                ["Rawdata", "Temperature:", 30.1, "°C"],
                *drawn(x, "<>"),
                [],
            ]
        ),
    ],
    "BioTek, times as fractions of a day": [*GEN5, ["600"], [], *warm(down(time=lambda t: t / 24), "T° 600"), *RESULTS],
    "BMG, a drawing for each cycle": [
        *CHROMATICS,
        *(
            row
            for k, values in ((1, 2 * OD), (2, OD))
            for t, x in zip(HOURS, values.T, strict=True)
            for row in ([f"Chromatic: {k}"], ["Cycle: 1"], [f"Time [s]: {t * 3600:.0f}"], x[:3], x[3:], [])
        ),
    ],
    "BMG, a line for each well": [
        *CHROMATICS,
        *(
            row
            for k, values in ((1, 2 * OD), (2, OD))
            for row in ([f"Chromatic: {k}"], ["Time [s]:"], HOURS * 3600, *across(values=values)[1:], [])
        ),
    ],
    "BMG, modes": [["No. of Modes", 1], [], ["Mode name", "ABS: 600.0 nm"], ["Mode", *[1] * 12], *across()],
    "SoftMax Pro, a block for each mode": [
        *[["##BLOCKS= 4"], ["Group:", "Unknowns", 1], ["Sample", "Time", "Value"], ["a", 1, 2], ["~End"]],
        *softmax_block(["Fluorescence", "TRUE"], 610, 900 * OD),
        *softmax_block(["Absorbance"], 750, OD / 2),
        *softmax_block(["Absorbance"], 590, OD),
    ],
    "SpectraMax iD": [
        row
        for name, values in (("485 nm/600 nm", 900 * OD), ("620 nm/-", OD))
        for row in (
            ["Wavelength(Ex/Em)", name, "Cycle(Seconds)/Well", *WELLS],
            *(["", "", *line] for line in down(time=seconds, values=values)[1:]),
            [],
        )
    ],
    "BioLector I": [
        *FILTERSETS,
        ["READING", "WELLNUM", "CONTENT", "FILTERSET", "TIME [h]", "AMPLITUDE", "PHASE", "ACT TEMP [°C]"],
        ["R", "", "", 2, 0, 159.6, 0, 30],
        *(
            row
            for k in (1, 2, 3)
            for row in each_reading(lambda w, j, t, x, k=k: [f"C{j}", w, "X", k, t, x * k / 2, 7, 30])
        ),
    ],
    "BioLector Pro": [
        *[["=====process====="], ["[01_name] pH(HP8)"], ["[02_name] Biomass"]],
        *([f"[00{i + 1}_well] {w}"] for i, w in enumerate(WELLS)),
        ["Type", "Cycle", "Well", "Filterset", "Time", "Amp_1", "AmpRef_1", "Cal", "Temp_up"],
        ["P", 1, "", "", 3, "", "", "", 30],
        *each_reading(lambda w, j, t, x: ["M", j, WELLS.index(w) + 1, "01", t * 3600, 50, 0, 7, 30]),
        *each_reading(lambda w, j, t, x: ["M", j, WELLS.index(w) + 1, "02", t * 3600, x / 2, x, 0, 30]),
    ],
    "BioLector, exported": [
        *FILTERSETS,
        ["WELL No.", "CONTENT", "DESCRIPTION", "READING ->", *range(1, 13)],
        ["", "", "", "TIME [h] ->", *HOURS],
        ["", "", "", "ACT.TEMP [°C] ->", *[30] * 12],
        *([w, "X1", "", k, *OD[i] * k / 2] for k in (1, 2, 3) for i, w in enumerate(WELLS)),
    ],
    "PerkinElmer Victor, with drawings": [
        *LAYOUTS["Victor"],
        *each_plate(lambda j, t, x: [["Plate", "Repeat", "End time"], [1, j, "1:09:56 PM"], [], [*x, *x], [*x, *x]]),
    ],
    "PerkinElmer Victor Nivo": [
        *[["WELL RESULTS"], [], *nivo(3, 2 * OD), *nivo(4, OD), ["PARAMETERS"]],
        *[["3 OPERATION", "ABS"], ["EXCITATION FILTER", "450/10nm"], ["4 OPERATION", "ABS"]],
        ["EXCITATION FILTER", "600/10nm"],
    ],
    "Thermo SkanIt, two wavelengths": [["Measurement results"], *skanit(450, 2 * OD), *skanit(600, OD)],
    "Cerillo": [
        ["Scheduled End Timestamp:", "ovf"],
        *beside(down("UNIX Timestamp", lambda t: 1.7e9 + t * 3600), "Battery", lambda k: 4.2 - k / 10),
    ],
}
LAYOUTS |= DIALECTS | {
    "seconds since 1970": warm(down("time", lambda t: 1.7e9 + t * 3600), "Air temp."),
    "a list under each timestamp": each_plate(
        lambda j, t, x: [[stamp("%d.%m.%Y %H:%M:%S")(t)], ["Units:", "O.D."], *zip(WELLS, x, strict=True), []]
    ),
    "a dated drawing for each read": each_plate(
        lambda j, t, x: [["Date:", stamp("%Y-%m-%d")(t)], ["Time:", stamp("%H:%M")(t)], [], *drawn(x, "<>"), []]
    ),
    "drawings with a row for each channel": each_plate(
        lambda j, t, x: [[f"Kinetic read {j + 1} ({clock(t)})"], *two_channels(x), []]
    ),
    "a drawing under a line of details": each_plate(
        lambda j, t, x: [
            ["Plate", *"abcdef", "Measurement date"],
            [*[1] * 7, stamp("%Y-%m-%d %H:%M")(t)],
            [],
            *drawn(x),
        ]
    ),
    "padded with zeros": [*down(), *[["0:00:00", *[0] * 6]] * 4],
    "means and deviations": [
        ["Time (h)", *WELLS, *(f"{w} (Std Err)" for w in WELLS)],
        *([t, *x, *x / 20] for t, x in zip(HOURS, OD.T, strict=True)),
    ],
    "a timestamp in the footer": [*beside(down("Time [s]", seconds), "Cycle Nr.", int, 0), [], PREAMBLE[3]],
}


def excel_2003(rows):
    """As XML, in which empty rows and cells are left out."""

    def cell(k, x):
        kind = "String" if isinstance(x, str) else "Number"
        return f'<Cell ss:Index="{k + 1}"><Data ss:Type="{kind}">{escape(str(x))}</Data></Cell>' if x != "" else ""

    lines = (
        f'<Row ss:Index="{i + 1}">{"".join(map(cell, range(99), row, strict=False))}</Row>'
        for i, row in enumerate(rows)
        if row
    )
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    sheet = f'<Worksheet ss:Name="plate"><Table>{"".join(lines)}</Table></Worksheet>'
    return f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">{sheet}</Workbook>'


def softmax_xml(version=5):
    def lists(x):
        return f"<rawData>{' '.join(map(str, x))}</rawData><timeData>{' '.join(map(str, HOURS * 3600))} 1e6</timeData>"

    wave, name = ("wave", "wellName") if version == 5 else ("Wavelength", "Name")
    wells = (
        "".join(f'<well {name}="{w}">{lists(x)}</well>' for w, x in zip(WELLS, y, strict=True)) for y in (2 * OD, OD)
    )
    waves = "".join(f"<{wave}>{each}</{wave}>" for each in wells)
    if version == 5:
        settings = "<readMode>Absorbance</readMode><waveValue>450</waveValue><waveValue>600</waveValue>"
        return f"<microplateDoc><plateSection>{settings}{waves}</plateSection></microplateDoc>"
    settings = '<Settings ReadMode="Absorbance"><Wavelength>450</Wavelength><Wavelength>600</Wavelength></Settings>'
    return f'<Experiment><PlateSection Name="Plate1">{settings}{waves}</PlateSection></Experiment>'


def read(text, **options):
    return fg.read(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def assert_is_the_plate(data):
    assert data.ids.tolist() == WELLS
    assert data.time_unit == "h"
    assert np.array(list(data.t)) == pytest.approx(np.tile(HOURS, (6, 1)))
    assert np.array(list(data.y)) == pytest.approx(OD)
