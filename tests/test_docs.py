"""The manual's examples run, and print what it says. So does every command, in a block, a sentence or a table.

A whole command is run as it stands, on the files of manual_files.py. A fragment of flags is added to a command that
suits it. A flag that is only named, or has a placeholder such as FILE for its value, must be one that the command has.
"""

import doctest
import importlib.util
import re
import shlex
from pathlib import Path

import click
import pytest
from manual_files import HOSTS, provide
from support import python

import fastgrowth as fg
from fastgrowth.cli import app
from fastgrowth.cli.options import with_read_interval

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES.remove(ROOT / "docs" / "reference.md")  # test_docstrings.py runs its examples

CODE = re.compile(r"^ *```(\w*)\n(.*?)```|`([^`]+)`", re.DOTALL | re.MULTILINE)
PLACEHOLDER = re.compile(r"\b(ADDRESS|COLUMN|FILE|FOLDER|HIGH|LOW|N|NAME|X)\b")
REFUSALS = (fg.InputError, click.ClickException)


def code_in(text):
    """Each piece of inline code and each line of a block, in order. A line keeps the error that is shown under it."""
    for language, block, inline in CODE.findall(text):
        if inline:
            yield " ".join(inline.split())
        elif language not in ("pycon", "python", "r"):
            lines = re.split(r"\n(?!error: )", block.replace("\\\n", ""))
            yield from (line.strip().removeprefix("$ ") for line in lines)


def in_the_manual(pattern):
    pieces = (code for page in PAGES for code in code_in(page.read_text(encoding="utf-8")))
    return sorted({code for code in pieces if re.match(pattern, code)})


def run(words):
    provide(words)
    assert not app(with_read_interval(words), standalone_mode=False)  # which gives any exit code


def flags_of(*commands):
    options = (option for command in commands for option in command.get_params(click.Context(command)))
    return {flag: option for option in options for flag in option.opts + option.secondary_opts}


def check_command(code):
    line, _, error = code.partition("\nerror: ")
    words = ["plate.csv" if word in ("FILE", "FILE...") else word for word in shlex.split(line, comments=True)[1:]]
    if error:
        with pytest.raises(fg.InputError, match=re.escape(error)):
            run(words)
    else:
        run([*words, "--help"] if len(words) == 1 else words)


def check_fragment(fragment):
    words, known = shlex.split(fragment), flags_of(app, *app.commands.values())
    flags = {word for word in words if word.startswith("--")}
    assert flags <= known.keys()
    only_named = len(words) == 1 and not known[fragment].is_flag
    if only_named or PLACEHOLDER.search(fragment) or flags <= flags_of(app).keys():
        return None
    refusals = []
    for host in map(str.split, HOSTS):
        if not flags <= flags_of(app.commands[host[0]]).keys():
            continue
        try:
            return run(host + words)
        except REFUSALS as refusal:
            refusals.append(f"{' '.join(host)}: {refusal}")
    pytest.fail("\n".join([f"No command takes {fragment}", *refusals]))


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_commands_and_links(page, empty_folder):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert not doctest.testfile(str(page), module_relative=False, optionflags=flags, encoding="utf-8").failed
    text = page.read_text(encoding="utf-8")
    for code in code_in(text):
        if (command := code.removeprefix("python -m ")).startswith("fastgrowth "):
            check_command(command)
    assert not [link for link in re.findall(r"\]\(([\w./-]+)[)#]", text) if not (page.parent / link).exists()]


@pytest.mark.parametrize("fragment", in_the_manual(r"--\w"))
def test_flags(fragment, empty_folder):
    check_fragment(fragment)


@pytest.mark.parametrize("synopsis", in_the_manual(rf"({'|'.join(app.commands)}) .*--\w"))
def test_a_subcommand_has_the_flags_named_with_it(synopsis):
    name, *words = synopsis.split()
    assert {word for word in words if word.startswith("--")} <= flags_of(app.commands[name]).keys()


def test_the_scripts_and_make_targets_exist():
    """They install, test or take minutes to measure, so they are not run from here."""
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE)
    assert {code.split()[1] for code in in_the_manual("make ")} <= set(targets)
    modules = [code.split()[2] for code in in_the_manual(r"python -m (benchmarks|fastgrowth|tools)\.")]
    scripts = [code.split()[1] for code in in_the_manual(r"python \S+\.py")]
    assert modules
    assert not [module for module in modules if not importlib.util.find_spec(module)]
    assert not [script for script in scripts if not (ROOT / script).exists()]


def test_code_is_found_wherever_it_stands():
    text = "Give `--lag`.\n\n| `--scale\nlog` |\n\n```text\n$ fastgrowth fit \\\na.csv\nerror: no\n```\n"
    assert [code for code in code_in(text) if code] == ["--lag", "--scale log", "fastgrowth fit a.csv\nerror: no"]


@pytest.mark.parametrize("fragment", ["--model von_bertalanffy --random K,k", "--scale logs", "--no-such-flag"])
def test_wrong_flags_are_caught(fragment, empty_folder):
    with pytest.raises((AssertionError, pytest.fail.Exception)):
        check_fragment(fragment)


@pytest.mark.parametrize("command", ["fastgrowth fits", "fastgrowth fit FILE --fixed k=1", "fastgrowth fit none.csv"])
def test_wrong_commands_are_caught(command, empty_folder):
    with pytest.raises(REFUSALS):
        check_command(command)


def test_the_papers_page_is_current(shared, tmp_path):
    def figures(path):
        return [float(x) for x in re.findall(r"\d*\.?\d+", path.read_text(encoding="utf-8"))]

    assert python(ROOT / "docs" / "reproduce.py", "--out", tmp_path).returncode == 0
    assert figures(tmp_path / "papers.md") == pytest.approx(figures(ROOT / "docs" / "papers.md"), rel=1e-4)


def test_the_plate_walk_through_on_real_data(shared):
    fits = fg.fit(fg.read(shared / "data" / "tables" / "antibiotic.txt"), "spline")
    rates = fg.summarise(fits, "max_specific_rate", by="conc")
    assert len(rates) == 12
    assert rates.lower[0] > rates.upper[8]
