"""Every public function, class and method explains each argument and its result, and its example runs."""

import doctest
import inspect
import re

import numpy as np
import pytest

import fastgrowth as fg
from docs.write_reference import public_things


def everything():
    found = {}
    for name, thing in public_things().items():
        found[thing] = name
        if inspect.isclass(thing):
            methods = inspect.getmembers(thing, inspect.isfunction)
            found |= {x: f"{name}.{member}" for member, x in methods if not member.startswith("_") and x not in found}
    return found


PUBLIC = everything()


@pytest.mark.parametrize("thing", PUBLIC, ids=PUBLIC.values())
def test_the_docstring_is_whole_and_its_example_runs(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(thing)
    if not inspect.isclass(thing):
        signature = inspect.signature(thing)
        entries = re.findall(r"^([\w*, ]+?)(?: : .*)?\n    ", text, re.MULTILINE)
        described = {name.strip(" *") for entry in entries for name in entry.split(",")}
        assert set(signature.parameters) - {"self"} <= described
        assert "Returns\n---" in text or signature.return_annotation in ("None", None)
    example = doctest.DocTestParser().get_doctest(text, {"fg": fg, "np": np}, PUBLIC[thing], None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert (outcome.attempted > 0, outcome.failed) == (True, 0)
