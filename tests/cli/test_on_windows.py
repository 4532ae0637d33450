"""The command where the shell expands nothing, and where a line must suit both cmd and PowerShell."""

import os
import re
import shutil
import subprocess
import sys
import types
from pathlib import Path

import click
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastgrowth as fg
from fastgrowth import cli
from fastgrowth.cli import retyping
from fastgrowth.output import commands
from fastgrowth.output.advice import _with_flags
from fastgrowth.paths import as_path

FOR_BOTH = [
    *(f"a{mark}b.csv" for mark in "&^%!|<>(),;=' @#{}[]*"),
    *("R&D (2)\\run 1.csv", "5% NaCl, 2% glucose!.csv", "", "µ.csv", "-a.csv", "@a", "#1", "cost$", "a ^& b"),
]
FOR_CMD = ["my runs\\", "R&D\\\\", 'a"&b', '"', 'a\\"b', "%PATH%", "a\\%OS%%OS%.csv", "%OS:a=b%", "!OS!", "$x", "a`b"]


def posing_as_windows(patch):
    """Only to these modules, since pathlib and others would try to call Windows."""
    for module in (commands, retyping):
        patch.setattr(module, "sys", types.SimpleNamespace(platform="win32"))
    patch.setattr(click.core, "os", types.SimpleNamespace(**vars(os) | {"name": "nt"}))


def line_of(words):
    with pytest.MonkeyPatch.context() as patch:
        posing_as_windows(patch)
        return commands.command_line(words)


def write_run(name, series):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(f"time,{series}\n0,0.1\n1,0.2\n2,0.5\n3,0.8\n4,0.9\n5,0.95\n")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    posing_as_windows(monkeypatch)

    def said(*words):
        monkeypatch.setattr(sys, "argv", ["fastgrowth", *words])
        with pytest.raises(SystemExit):
            cli.run()
        return "".join(capsys.readouterr())

    return said


@pytest.mark.parametrize("name", ["plate[1].csv", "~plate1.csv", "~old/plate1.csv", "$WHICH.csv", "%WHICH%.csv"])
def test_a_file_that_exists_as_typed_is_that_file(name, run, monkeypatch):
    monkeypatch.setenv("WHICH", "plate1")
    write_run("plate1.csv", "other")
    write_run(name, "meant")
    said = run("inspect", name)
    assert "meant" in said
    assert "other" not in said
    assert list(fg.read(name).ids) == ["meant"]


def test_patterns_and_the_home_folder_need_no_shell(run, monkeypatch, tmp_path):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    write_run("home/plate1.csv", "wild")
    write_run("home/plate2.csv", "mutant")
    said = run("inspect", "~/plate*.csv")
    assert "wild" in said
    assert "mutant" in said
    assert as_path("~fits.csv") == Path("~fits.csv")  # an output, which does not exist yet


def test_a_pattern_may_stand_for_one_file_but_a_name_comes_first(run):
    write_run("plate.csv", "A1")
    Path("map1.csv").write_text("well,strain\nA1,wild\n")
    assert "wild" in run("inspect", "plate.csv", "--layout", "map*.csv")
    Path("map[1].csv").write_text("well,strain\nA1,mutant\n")
    assert "mutant" in run("inspect", "plate.csv", "--layout", "map[1].csv")
    assert "matches 2 files" in run("inspect", "plate.csv", "--layout", "map*.csv")


@pytest.mark.parametrize("word", ["K*r", "~", "$WHICH", "%WHICH%"])
def test_a_word_that_is_no_file_is_never_expanded(word, run, monkeypatch):
    monkeypatch.setenv("WHICH", "plate1")
    write_run("Kr", "other")
    write_run("plate.csv", word)
    assert f"1 series of {word} " in run("inspect", "plate.csv", "--value", word)


def test_a_pattern_is_shown_only_if_the_reader_would_keep_the_order(run):
    files = [f"p{k}.csv" for k in (1, 2, 3, 10)]
    for name in files:
        write_run(name, "A1")
    assert retyping.retyped(["fit", *files], files)[2:] == ["p*.csv"]
    assert "p*.csv" not in retyping.retyped(["fit", *sorted(files)], sorted(files))


def check_cmd_leaves_alone(line):
    """It would act on a variable, or on a mark outside quotes."""
    assert not re.search(r"([%!])\w[\w()]*(\1|:)", line)
    pieces = re.findall(r'"[^"]*"|.', line, re.DOTALL)
    assert not set(pieces) & set('&|<>()^"')


def split_by_c_runtime(line):
    """After Microsoft's "Parsing C command-line arguments"."""
    words, is_quoted, rest = [""], False, line
    while rest:
        piece = re.match(r'\\+"?|""|.' if is_quoted else r'\\+"?|.', rest, re.DOTALL)[0]
        if piece.startswith("\\") and piece.endswith('"'):
            pairs, is_escaped = divmod(len(piece) - 1, 2)
            words[-1] += "\\" * pairs + '"' * is_escaped
            piece = piece if is_escaped else piece[:-1]
        elif piece == '"':
            is_quoted = not is_quoted
        elif piece == " " and not is_quoted:
            words.append("")
        else:
            words[-1] += '"' if piece == '""' else piece
        rest = rest[len(piece) :]
    return words


@given(st.lists(st.text('a &^%!|<>(),;=:"\\$', max_size=8) | st.sampled_from(FOR_BOTH + FOR_CMD), min_size=1))
def test_any_words_come_back_by_the_rules_of_cmd(words):
    check_cmd_leaves_alone(line_of(words))
    assert split_by_c_runtime(line_of(words)) == words


@pytest.mark.parametrize("shell", ["cmd", "pwsh"])
def test_the_words_come_back_from_a_real_shell(shell, tmp_path):
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    (tmp_path / "echo.py").write_text("import sys; print(ascii(sys.argv[1:]))")
    words = FOR_BOTH + FOR_CMD if shell == "cmd" else [*FOR_BOTH, 'a"&b']
    line = line_of([sys.executable, "echo.py", *words])
    call = f'cmd /d /s /c "{line}"' if shell == "cmd" else [shell, "-NoProfile", "-Command", f"& {line}"]
    assert subprocess.check_output(call, cwd=tmp_path, text=True, timeout=60).strip() == ascii(words)


@pytest.mark.parametrize("name", ["$x.csv", "$(ls).csv", "a`b.csv", "“a”.csv", "%OS%.csv", "a\nb.csv"])
def test_only_flags_are_advised_if_no_line_suits_both_shells(name, monkeypatch):
    posing_as_windows(monkeypatch)
    assert _with_flags(["fastgrowth", "fit", name], ["--model spline"]) == ["--model", "spline"]
    assert commands.can_be_pasted(FOR_BOTH)
