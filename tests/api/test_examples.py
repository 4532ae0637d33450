import runpy
from pathlib import Path

import numpy as np
import pytest

import fastgrowth as fg
from fastgrowth.data import path_of


def test_the_files_go_by_their_example_names():
    data = fg.read("example:plate", layout=Path("example:map"))
    assert (len(data), data.blanks.sum(), data.time_unit, data.source) == (96, 8, "h", "simulated_plate.csv")
    assert np.array_equal(data.y.values, fg.example("plate").y.values)
    assert fg.example("stand").notes[0].startswith("Simulated")
    with pytest.raises(fg.InputError, match="Did you mean 'plate'"):
        fg.read("example:plates")


def test_the_simulated_files_are_what_their_script_makes():
    script = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "simulate_examples.py"))
    assert script["stand"](np.random.default_rng(0)) == path_of("stand").read_text(encoding="utf-8").splitlines()
    assert script["trial"](np.random.default_rng(0)) == path_of("trial").read_text(encoding="utf-8").splitlines()
    assert script["plate"](np.random.default_rng(0))[1] == path_of("map").read_text(encoding="utf-8").splitlines()
    assert script["files"]()["screen_map"] == path_of("screen_map").read_text(encoding="utf-8").splitlines()


def test_the_screen_has_each_mutant_on_three_plates():
    data = fg.example("screen")
    strains, counts = np.unique(data.groups["strain"], return_counts=True)
    assert dict(zip(strains, counts, strict=True)) == {f"m{k:03}": 3 for k in range(1, 173)} | {"WT": 48, "blank": 12}
    assert (len(set(data.groups["plate"])), data.blanks.sum(), data.time_unit) == (6, 12, "h")
