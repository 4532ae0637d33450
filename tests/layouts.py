"""One small simulated plate, written in the many layouts that instruments and people use."""

import datetime

import numpy as np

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


def as_text(rows, separator=",", decimal=".", end="\n"):
    def cell(x):
        text = x if isinstance(x, str) else f"{x:.10g}".replace(".", decimal)
        return f'"{text}"' if separator in text else text

    return "".join(separator.join(map(cell, row)) + end for row in rows)
