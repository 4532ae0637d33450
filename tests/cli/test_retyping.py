"""A command over many files, as it is shown again."""

import subprocess
import sys

import numpy as np
import pytest
from support import T, command, noisy

from fastgrowth.cli.retyping import retyped
from fastgrowth.output.commands import command_line

FILES = [f"my run {k}.csv" for k in range(5)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in FILES:
        np.savetxt(name, np.c_[T, noisy(count=4).T + 0.5], delimiter=",", header="time,A1,A2,A3,A4", comments="")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell that expands patterns")
def test_the_shell_turns_the_pattern_back_into_the_files():
    words = ["fit", "--model", "spline", *FILES, "--out", "fits.csv"]
    line = command_line(retyped(words, FILES))
    assert FILES[2] not in line
    assert subprocess.check_output(f"printf '%s\\n' {line}", shell=True, text=True).splitlines()[1:] == words


@pytest.mark.parametrize(
    ("files", "flags"),
    [(FILES[:4], []), (FILES[::-1], []), (FILES, ["--out", "./my run fits.csv"]), (FILES, ["--out=my run fits.csv"])],
)
def test_no_pattern_stands_for_other_files_or_another_order(files, flags):
    assert retyped(["fit", *files, *flags], files)[2:] == [
        files[0],
        f"<{len(files) - 2} more files>",
        files[-1],
        *flags,
    ]


@pytest.mark.parametrize(
    ("files", "advice"), [(FILES, "Next, run:\n  fastgrowth fit "), (FILES[:4], "Next, give:\n  --")]
)
def test_the_advice_is_a_command_that_runs_or_only_its_flags(files, advice, tmp_path):
    said = command("fit", *files, cwd=tmp_path).stderr
    assert advice in said
    assert FILES[2] not in said.partition("Next, ")[2].splitlines()[1]
