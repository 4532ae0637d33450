"""Cautions and advice where several plates are read together."""

import shlex

import numpy as np
import pytest
from support import command, logistic

import fastgrowth as fg
from fastgrowth.api.face import record_of
from fastgrowth.cautions.rules import CAUTIONS
from fastgrowth.output.advice import _with_flags, advice_on
from fastgrowth.output.batch import Batch

HOURS = np.arange(0, 24.01, 0.25)


def plate(path, medium, inoculum=0.01, sterile=4):
    """A long table of eight cultures, and then the sterile wells."""
    sizes = [logistic(HOURS, 0.6, 1, inoculum)] * 8 + [0 * HOURS] * sterile
    readings = medium + np.array(sizes) + np.random.default_rng(0).normal(0, 0.001, np.shape(sizes))
    wells = [f"A{k + 1}" for k in range(len(sizes))]
    lines = ["well,time,od"]
    for well, own in zip(wells, readings, strict=True):
        lines += [f"{well},{t},{y:.4f}" for t, y in zip(HOURS, own, strict=True)]
    path.write_text("\n".join(lines))
    return str(path)


def labelled(sizes, **groups):
    """With ids that are made of all the labels."""
    data = fg.fit(HOURS, np.array(sizes) + np.random.default_rng(0).normal(0, 0.001, np.shape(sizes))).data
    ids = ["/".join(labels) for labels in zip(*groups.values(), strict=True)]
    return fg.Dataset(data.t, data.y, ids=ids, groups={name: np.array(x, object) for name, x in groups.items()})


def test_a_well_is_known_whatever_labels_follow_its_name():
    sizes = [0.04 + logistic(HOURS, 0.6, 1, 0.05)] * 3
    data = labelled(sizes, well=["A1", "A2", "flask"], content=["", "sample x", ""])
    assert fg.fit(data, "spline").cautions["baseline"].tolist() == [True, True, False]


@pytest.mark.parametrize("model", ["logistic", "spline"])
def test_each_plate_gets_its_own_baseline(tmp_path, model):
    data = fg.read([plate(tmp_path / "a.csv", 0.04), plate(tmp_path / "b.csv", 0.15)])
    assert "Next, give:\n  --baseline plate" in fg.fit(data, model).advice
    fits = fg.fit(data, model, baseline="plate")
    assert fits.to_polars()["baseline"].to_numpy() == pytest.approx(np.repeat([0.04, 0.15], 12), abs=3e-4)
    assert fits.derived["max_specific_rate"][fits.status == "ok"] == pytest.approx([0.6] * 16, rel=0.1)


def test_a_plate_that_does_not_show_its_medium_is_named_and_no_flag_is_offered(tmp_path):
    data = fg.read([plate(tmp_path / "a.csv", 0.04), plate(tmp_path / "b.csv", 0.15, sterile=0)])
    advice = " ".join(fg.fit(data, "spline").advice.split())
    assert "none was found for b.csv" in advice
    assert "Next" not in advice
    with pytest.raises(fg.InputError, match=r"for b\.csv.*--layout"):
        fg.fit(data, baseline="plate")


def test_one_sterile_well_must_read_well_under_the_cultures(tmp_path):
    data = fg.read(plate(tmp_path / "a.csv", 0.1, inoculum=0.02, sterile=1))
    assert fg.fit(data, baseline="plate").to_polars()["baseline"][0] == pytest.approx(0.1, abs=3e-4)
    with pytest.raises(fg.InputError, match="may hold cells"):
        fg.fit(fg.read(plate(tmp_path / "a.csv", 0.1, inoculum=0.015, sterile=1)), baseline="plate")


def printed(*words):
    done = command(*words)
    assert done.returncode == 0
    return done.stdout + done.stderr


def test_the_suggested_command_runs_as_printed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plate(tmp_path / "a.csv", 0.04), plate(tmp_path / "b.csv", 0.15)
    said = printed("fit", "--model", "spline", "--", "a.csv", "b.csv")
    words = shlex.split(said.partition("Next, run:\n")[2].splitlines()[0])
    assert words[-5:] == ["--baseline", "plate", "--", "a.csv", "b.csv"]
    assert "× baseline" not in printed(*words[1:])


def test_a_repeated_flag_is_replaced_everywhere():
    words = ["fit", "--model", "gompertz", "a.csv", "--model=richards", "--model", "logistic", "--", "--model"]
    assert _with_flags(words, ["--model spline"]) == ["fit", "a.csv", "--model", "spline", "--", "--model"]


def test_a_spline_is_given_no_cure_that_it_is_or_refuses():
    fits = fg.fit(labelled([logistic(HOURS, 0.6, 1, 0.01) - 0.05] * 3, well=["A1", "A2", "A3"]), "spline")
    assert fits.cautions["below_zero"].all()
    assert "--baseline fit" not in fits.advice + fits.message[0]
    decline = next(rule for rule in CAUTIONS if rule.name == "decline")
    assert "spline" not in decline.for_spline["sentence"]


@pytest.mark.parametrize(("of", "offered"), [(["--of", "auc"], True), (["--of", "k"], False), (["--of=K"], False)])
def test_the_spline_is_not_offered_to_a_command_that_needs_a_law(of, offered):
    fits = fg.fit(labelled([logistic(HOURS, 0.6, 1, 0.01)] * 3, flask=list("abc")), "gompertz")
    advice = advice_on(Batch(record_of(fits)), ["fastgrowth", "contrast", "a.csv", *of])
    assert ("--model spline" in advice.next_step) == offered


def test_a_column_called_blank_speaks_only_for_its_own_plate(tmp_path):
    paths = [plate(tmp_path / f"{name}.csv", medium) for name, medium in (("a", 0.04), ("b", 0.15), ("c", 0.09))]
    for path in (tmp_path / "a.csv", tmp_path / "b.csv"):
        path.write_text(path.read_text().replace("A12,", "Blank,"))
    data = fg.read(paths)
    together = fg.fit(data).message.tolist()
    assert together == [message for path in paths for message in fg.fit(fg.read(path)).message]
    levels = fg.fit(data, baseline="plate").to_polars()["baseline"].to_numpy()
    assert levels == pytest.approx(np.repeat([0.04, 0.15, 0.09], 12), abs=5e-4)
