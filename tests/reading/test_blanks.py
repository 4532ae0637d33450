"""Which blanks are subtracted."""

import io

import numpy as np
import pytest
from layouts import as_text, down, read

HOURS = np.arange(0, 24, 0.5)
CULTURE = 1 / (1 + 99 * np.exp(-0.6 * HOURS))


def plate(*blanks):
    """One culture, and blanks with these rises over the medium."""
    values = 0.09 + np.array([CULTURE, *blanks]) + np.random.default_rng(0).normal(0, 0.0005, (len(blanks) + 1, 48))
    wells = [f"A{k + 1}" for k in range(len(values))]
    layout = as_text([["well", "strain"], [wells[0], "wt"], *([well, "blank"] for well in wells[1:])])
    return read(as_text(down(values=values, wells=wells, hours=HOURS)), layout=io.StringIO(layout))


@pytest.mark.parametrize("size", [0.08, 0.5])
def test_a_blank_that_grew_is_left_out(size):
    data = plate(size * CULTURE, 0 * HOURS, 0 * HOURS)
    assert data.y[0] == pytest.approx(CULTURE, abs=0.003)
    assert data.blanks.tolist() == [False, True, True, True]
    assert any("A2 grew, and were left out" in note for note in data.notes)
    assert any(note.endswith("mean of the blanks: A3, A4.") for note in data.notes)


def test_blanks_that_only_drift_are_all_subtracted():
    data = plate(0.02 * HOURS / 24, 0 * HOURS)
    assert data.y[0] == pytest.approx(CULTURE - 0.01 * HOURS / 24, abs=0.003)
    assert not any("grew" in note for note in data.notes)


def test_it_is_said_if_all_grew():
    assert any("all the blanks" in note and "A2, A3" in note for note in plate(CULTURE / 2, CULTURE / 3).notes)
