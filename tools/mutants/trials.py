"""Scratch copies of the tree, and runs of pytest in them. The tree itself is never changed."""

import compileall
import hashlib
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

from .planting import Mutant
from .reach import Bearing, function_of

_CACHE_MODULE = "fastgrowth/kernels/cache.py"
# A test is taken to hang after so many seconds, which leave time to compile, and so many times its usual time.
_GRACE, _SLOWER = 45, 5


class Outcome(NamedTuple):
    caught: bool
    how: str


class Bench:
    """A copy of the tree as it is now, in the folder `scratch`."""

    def __init__(self, root: Path, scratch: Path) -> None:
        self.tree, self._scratch = scratch / "clean", scratch
        self._records = root / ".pytest_cache" / "mutants"
        self._kernels = Path(os.environ.get("FASTGROWTH_CACHE_DIR", root / ".pytest_cache" / "kernels")).resolve()
        listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
        for name in subprocess.check_output(listing, cwd=root, text=True).split("\0"):
            if (root / name).is_file():
                (self.tree / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(root / name, self.tree / name)
        if (root.parent / "shared").is_dir():  # the tests look for public data sets beside the tree
            (scratch / "shared").symlink_to(root.parent / "shared")
        self._pin_digest()
        compileall.compile_dir(self.tree / "fastgrowth", quiet=1)

    def _pin_digest(self) -> None:
        """The cache goes by a hash of the source, so any mutant would trace every kernel again. With the hash held,
        only those are that `trial` withholds."""
        module = self.tree / _CACHE_MODULE
        digest = runpy.run_path(str(module))["source_digest"]()
        module.write_text(f"{module.read_text('utf-8')}\nsource_digest = lambda: {digest!r}\n", "utf-8")

    def _pytest(self, tree: Path, kernels: Path, *arguments: object) -> tuple[int, str]:
        environment = os.environ | {"PYTHONPATH": str(tree), "FASTGROWTH_CACHE_DIR": str(kernels)}
        environment |= {"OPENBLAS_NUM_THREADS": "1", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        command = [sys.executable, "-m", "pytest", "-q", "--tb=line", "-p", "tools.mutants.probe", "-m", "not slow"]
        command += map(str, arguments)
        with tempfile.TemporaryFile() as output:  # a pipe would wait for any workers that outlive a crash
            code = subprocess.run(command, cwd=tree, env=environment, stdout=output, stderr=output).returncode
            output.seek(0)
            return code, output.read().decode(errors="replace")

    def record_of(self, tests: str) -> dict:
        """What a file of tests reaches. It is kept until that file, a helper of the tests or the source changes."""
        helpers = [file for file in (self.tree / "tests").rglob("*.py") if not file.name.startswith("test_")]
        read = [self.tree / tests, self.tree / "tools/mutants/probe.py", *helpers]
        files = sorted([*read, *(self.tree / "fastgrowth").rglob("*.py")])
        digest, name = hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:16], tests.replace("/", ".")
        kept = self._records / f"{name}.{digest}.json"
        if not kept.exists():
            print(f"Finding what {tests} reaches", flush=True)
            draft = self._scratch / kept.name
            code, output = self._pytest(self.tree, self._kernels, f"--gather={draft}", tests)
            if code == pytest.ExitCode.TESTS_FAILED:
                print(f"Some of {tests} fail with no bug planted, and are left out.", flush=True)
            elif code != pytest.ExitCode.OK:
                raise SystemExit(f"{tests} could not be run:\n{output}")
            self._records.mkdir(parents=True, exist_ok=True)
            for outdated in self._records.glob(f"{name}.*"):
                outdated.unlink()
            shutil.move(draft, kept)
        return json.loads(kept.read_text("utf-8"))

    def trial(self, mutant: Mutant, bearing: Bearing, patience: float) -> Outcome:
        if not bearing.tests:
            return Outcome(False, "no test reaches it")
        limits = _limits(bearing.tests, patience)
        with tempfile.TemporaryDirectory(dir=self._scratch) as folder:
            tree = Path(folder)
            shutil.copytree(self.tree, tree, dirs_exist_ok=True)
            file, kernels, only = tree / mutant.path, tree / ".kernels", tree / "only.json"
            file.write_text(mutant.planted_in(file.read_text("utf-8")), "utf-8")
            kernels.mkdir()
            for kernel in self._kernels.glob("*"):
                if function_of(kernel.name) not in bearing.kernels:
                    (kernels / kernel.name).symlink_to(kernel)
            only.write_text(json.dumps(limits), "utf-8")
            files = dict.fromkeys(name.partition("::")[0] for name in limits)
            code, output = self._pytest(tree, kernels, "-x", f"--only={only}", *files)
        if code == pytest.ExitCode.OK:
            return Outcome(False, f"passed {len(limits)} of the {len(bearing.tests)} tests that bear on it")
        if failed := re.search(r"^(?:FAILED|ERROR) (\S+)", output, re.MULTILINE):
            return Outcome(True, failed[1])
        if "Timeout (" in output or code < 0:
            return Outcome(True, "it crashed" if code < 0 else "it hung")
        return Outcome(False, f"pytest gave no verdict:\n{output}")


def _limits(tests: dict[str, float], patience: float) -> dict[str, float]:
    """The first tests that fit in `patience` seconds, and their time limits. Those of one file stay together, so that
    its fixtures are made once."""
    by_file: dict[str, dict[str, float]] = {}
    for name, seconds in tests.items():
        if seconds <= patience or not by_file:
            by_file.setdefault(name.partition("::")[0], {})[name] = _GRACE + _SLOWER * seconds
            patience -= seconds
    return {name: limit for limits in by_file.values() for name, limit in limits.items()}
