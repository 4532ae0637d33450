"""Tables that could be taken for something else."""

import io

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
