"""Many files give what each gives alone, and no short cut changes a result."""

import io

import joblib
import numpy as np
import polars as pl
import pytest

import fastgrowth as fg
from fastgrowth.reading import alike, line
from fastgrowth.reading.files import extents, originals
from fastgrowth.reading.request import Request
from fastgrowth.series.workers import Parallelism

WELLS = ["A1", "A2", "A3", "B1", "B2", "B3"]
ODD_CELLS = ["", "NA", "OVRFLW", "<0.01", "-999", "1e999", "1.2.3", "-", ".", "5.", ".5", "+1", "1e", "1e-3", "e", "0"]
ODD_CELLS += ["1,5", " 1", '"1"', "1-2", "1.234", "0:10", "Time", "1\r2"]


def plate(rng, headings=("time (h)", *WELLS), reads=9):
    t = np.arange(reads) * 0.5
    y = 1 / (1 + 20 * np.exp(-np.outer(t, rng.uniform(0.5, 2, len(headings) - 1))))
    return [list(headings), *([f"{x:.4f}" for x in row] for row in np.c_[t, y])]


def saved(path, rows, separator=",", end="\n", decimal="."):
    path.write_bytes("".join(separator.join(row) + end for row in rows).replace(".", decimal).encode())
    return path


def mutate(rows, rng):
    row, column = rng.integers(1, len(rows)), rng.integers(len(rows[0]))
    match rng.integers(14):
        case 0 | 1 | 2 | 3:
            rows[row][column] = rng.choice(ODD_CELLS)
        case 4:
            rows[0][column] = rng.choice(["time (min)", "C7", "Temp", "mean", "a1", ""])
        case 5:
            del rows[row:]
        case 6:
            del rows[-1][max(column, 1) :]
        case 7:
            rows[row - 1].append(rows[row].pop())
        case 8:
            rows.insert(row, [[], rows[row], rows[0], rows[1]][rng.integers(4)])
        case 9:
            rows[-1][1:] = ["0"] * (len(rows[0]) - 1)
        case 10:
            for k, each in enumerate(rows[1:]):
                each[0] = str(1_700_000_000 + 600 * k)
        case 11:
            for each in rows[1:]:
                each[column] = "37"
        case 12:
            for k, each in enumerate(rows[1:]):
                each[:] = map(str, range(k, k + len(each)))


def outcome(sources, **options):
    try:
        data = fg.read(sources, **options)
    except fg.InputError as error:
        return str(error)
    rows = [[row.tobytes() for row in each] for each in (data.t, data.y, data.limits or [])]
    groups = {name: labels.tolist() for name, labels in data.groups.items()}
    return rows, data.ids.tolist(), groups, data.notes, data.time_unit, data.time_name, data.value_name


@pytest.mark.parametrize(("separators", "decimal"), [(",\t", "."), (";\t", ",")])
def test_a_verified_layout_gives_what_the_stages_give(tmp_path, monkeypatch, separators, decimal):
    verified, readings = [], alike.Layout.readings
    monkeypatch.setattr(alike.Layout, "readings", lambda *x: verified.append(readings(*x)) or verified[-1])
    spared = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        headings = [rng.choice(["time (h)", "Time [s]", "Time"]), *["Temp"][: rng.integers(2)], *WELLS]
        style = rng.choice(list(separators)), rng.choice(["\n", "\r\n"]), decimal
        mutate(rows := plate(rng, headings), rng)
        paths = [saved(tmp_path / "a.csv", plate(rng, headings), *style), saved(tmp_path / "b.csv", rows, *style)]
        if rng.random() < 0.2:
            paths[1].write_bytes(paths[1].read_bytes()[: -rng.integers(1, 12)])
        verified.clear()
        quick = outcome(paths)
        spared += verified[1] is not None
        with monkeypatch.context() as patch:
            patch.setattr(line, "layout_of", lambda *_: None)
            assert quick == outcome(paths), seed
    assert 25 < spared < 125  # both ways were tried


@pytest.fixture
def run(tmp_path):
    rng = np.random.default_rng(0)
    return [saved(tmp_path / f"p{k}.csv", plate(rng)) for k in range(40)]


def test_each_file_is_read_as_it_is_alone(run):
    saved(run[2], plate(np.random.default_rng(1), reads=7))
    together = fg.read(run[:4])
    for k, alone in enumerate(map(fg.read, run[:4])):
        for i in range(len(WELLS)):
            assert together.t[6 * k + i].tolist() == alone.t[i].tolist()
            assert together.y[6 * k + i].tolist() == alone.y[i].tolist()


@pytest.mark.parametrize("odd", ["a limit", "row labels", "a limit and fewer reads"])
def test_one_odd_plate_does_not_cost_labels_for_every_reading(run, odd):
    rows = plate(np.random.default_rng(1), reads=7 if "fewer" in odd else 9)
    if odd == "row labels":
        rows = [["strain", *rows[0]], *([strain, *row] for strain in ("wt", "ko") for row in rows[1:])]
    else:
        rows[1][2] = "<0.01"
    saved(run[1], rows)
    together, alone = fg.read(run[:3]), list(map(fg.read, run[:3]))
    assert line.readings_of_all(run[:3], Request(), Parallelism(1, False))[0].runs == len(together)
    for name in ("t", "y"):
        expected = [row.tobytes() for each in alone for row in getattr(each, name)]
        assert [row.tobytes() for row in getattr(together, name)] == expected
    if odd != "row labels":
        assert [(k, *place) for k, row in enumerate(together.limits) for place in np.argwhere(row == 0.01)] == [
            (7, 0, 0)
        ]


def test_processes_give_the_same_and_the_files_are_remembered(run):
    with joblib.parallel_config("loky", n_jobs=2):
        spread = outcome(run)
    assert all(map(originals.was_read, run))
    assert spread == outcome(run, n_jobs=1)


def test_the_first_bad_file_is_named(run):
    run[20].write_text("no table\n")
    run[21].unlink()
    run[35].write_text("")
    with pytest.raises(fg.InputError, match=r"p20\.csv: "):
        fg.read(run, n_jobs=2)


def test_progress_counts_files(run, capsys):
    fg.read(run, progress=True)
    assert "files" in capsys.readouterr().err


def test_a_note_comes_once_and_the_repr_fits_a_screen(run):
    for k, path in enumerate(run):
        rows = plate(np.random.default_rng(k))
        rows[2][1] = f"bad{k // 2}"
        saved(path, rows, ";" if k else ",")
    data = fg.read(run)
    assert data.notes[0] == "Every file: Times run down from row 2, column 1."
    assert "Every file but p0.csv: Cells are separated by semicolons." in data.notes
    assert sum(note.startswith("p38.csv, p39.csv: Set aside") for note in data.notes) == 1
    assert len(repr(data).splitlines()) <= 16 < len(data.notes)


def test_a_frame_gives_what_its_text_gives():
    t = np.tile(np.arange(5.0), 4)
    y = [None, float("nan"), float("inf"), *np.exp(t[3:] / 3)]
    frame = pl.DataFrame({"tree": np.repeat([7, 8, 9, 10], 5), "site": [" a"] * 10 + ["b"] * 10, "age": t, "value": y})
    assert outcome(frame) == outcome(io.StringIO(frame.write_csv()))


@pytest.mark.parametrize("before", [0, *range(extents.STRETCH - 14, extents.STRETCH + 1)])
def test_a_far_cell_is_seen_wherever_it_lies(before):
    def is_far(reference):
        return extents.may_have_far_cell(io.BytesIO(b"x" * before + f'<c r="{reference}"><v>1</v></c>'.encode()))

    assert all(map(is_far, ["AAA1", "A10000", "ZZ10000", "xfd1048576"]))
    assert not any(map(is_far, ["A1", "ZZ9999", "63103"]))
