"""The docs' examples run, and print what the docs say. Commands in `sh` blocks are run too."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from support import command, python

import fastgrowth as fg

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES.remove(ROOT / "docs" / "reference.md")  # test_docstrings.py runs its examples


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert not doctest.testfile(str(page), module_relative=False, optionflags=flags, encoding="utf-8").failed
    text = page.read_text(encoding="utf-8")
    for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL):
        for line in block.replace("\\\n", "").splitlines():
            done = command(*shlex.split(line, comments=True)[1:])
            assert done.returncode == 0, done.stderr
    assert not [link for link in re.findall(r"\]\(([\w./-]+)[)#]", text) if not (page.parent / link).exists()]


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
