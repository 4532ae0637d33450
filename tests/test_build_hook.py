"""What an install does where Numba has no wheel."""

import importlib.util
import platform
import runpy
import sys
import tomllib

import pytest
from conftest import ROOT
from packaging.requirements import Requirement


@pytest.mark.parametrize(
    ("system", "machine", "has_wheel"),
    [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True), ("win32", "AMD64", True)],
)
def test_the_build_asks_for_numba_where_it_has_a_wheel(system, machine, has_wheel):
    asked = tomllib.loads((ROOT / "pyproject.toml").read_text())["build-system"]["requires"]
    numba = next(each for each in map(Requirement, asked) if each.name == "numba")
    assert numba.marker.evaluate({"sys_platform": system, "platform_machine": machine}) is has_wheel


def test_an_intel_mac_is_told_what_to_do(monkeypatch, capsys, tmp_path):
    hook = runpy.run_path(str(ROOT / "hatch_build.py"))["Prebuild"](str(tmp_path), {}, None, None, "", "wheel")
    with monkeypatch.context() as mac:
        mac.setattr(sys, "platform", "darwin")
        mac.setattr(platform, "machine", lambda: "x86_64")
        mac.setattr(importlib.util, "find_spec", lambda name: None)
        mac.setenv("FASTGROWTH_PREBUILD", "none")
        hook.initialize("standard", {})
        mac.delenv("FASTGROWTH_PREBUILD")
        with pytest.raises(SystemExit):
            hook.initialize("standard", {})
    assert "FASTGROWTH_PREBUILD=none" in capsys.readouterr().err
