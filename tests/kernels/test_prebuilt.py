"""The code that the install builds: no first command compiles, and whatever is wrong with it costs only time."""

import shlex
import shutil
import sys
import zipfile

import pytest
from conftest import PACKAGE, ROOT
from support import posix, python

from fastgrowth.kernels import cache

pytestmark = pytest.mark.slow

WATCHED = """
import atexit, logging, pathlib, sys
from fastgrowth.kernels import cache
cache.PREBUILT = pathlib.Path({folder!r})
logging.basicConfig(format="%(message)s"); logging.getLogger("fastgrowth").setLevel("INFO")
"""
YEAST = "import fastgrowth as fg; print(fg.fit(fg.example('yeast')).to_polars(derived=True).write_csv())"
EVERY_LAW = """
import numpy as np, fastgrowth as fg
from benchmarks.faulty import Draws
draws = Draws(1100, 6)  # long enough to be searched by way of nodes
y = draws.noisy(draws.curves())
y[0, 200] += 2
y[1], y[2] = 0.1 + y[1] / 1000, y[2] * np.exp(-0.3 * np.maximum(draws.t - 14, 0))
laws = [name for name, model in fg.models.BUILT_IN.items() if model.curve]
assert len(laws) > 10
for law in [*laws, "spline", "cui_lawson", "smith", "power_logistic"]:
    fits = fg.fit(draws.t, y, law)
    fits.to_polars(derived=True), fits.advice, fits.band([1.0])
print("numba" in sys.modules)
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """What the install built, brought up to date with any edit since."""
    folder = tmp_path_factory.mktemp("prebuilt")
    if cache.PREBUILT.is_dir():
        shutil.copytree(cache.PREBUILT, folder, dirs_exist_ok=True)
    done = python("-m", "fastgrowth.prebuilding", folder)
    assert done.returncode == 0, done.stderr
    return folder


def first_run(folder, code, *arguments, tmp_path, **environment):
    """With nothing in the user's cache. Return what it printed, and the names of what it compiled."""
    environment |= {"FASTGROWTH_CACHE_DIR": tmp_path / "cache", "PYTHONPATH": ROOT}
    shutil.rmtree(tmp_path / "cache", ignore_errors=True)
    done = python("-c", WATCHED.format(folder=str(folder)) + code, *arguments, cwd=tmp_path, **environment)
    assert done.returncode == 0, done.stderr
    lines = (line.split() for line in done.stderr.splitlines() if line.startswith("compiling "))
    return done.stdout, {symbol.rpartition("_")[0] for _, symbol in lines}


def test_no_usual_model_compiles_or_imports_numba(built, tmp_path):
    assert first_run(built, EVERY_LAW, tmp_path=tmp_path) == ("False\n", set())


def test_a_cell_under_a_detection_limit_compiles_nothing(built, tmp_path):
    cells = ["<0.02", 0.03, 0.06, 0.11, 0.2, 0.36, 0.55, 0.72, 0.86, 0.93, 0.97, 0.98]
    (tmp_path / "well.csv").write_text("time,od\n" + "".join(f"{t},{cell}\n" for t, cell in enumerate(cells)))
    assert first_run(built, "from fastgrowth.cli import main; main()", "fit", "well.csv", tmp_path=tmp_path)[1] == set()


def test_the_figures_of_a_bootstrap_compile_nothing(built, tmp_path):
    code = "import fastgrowth as fg; fg.bootstrap(fg.fit(fg.example('yeast')), 99).lower['max_rate']"
    assert first_run(built, code, tmp_path=tmp_path)[1] == set()


def readme_commands():
    lines = (ROOT / "README.md").read_text(encoding="utf-8").splitlines()
    return [shlex.split(line)[1:] for line in lines if line.startswith("fastgrowth fit ")]


@pytest.mark.parametrize("words", readme_commands(), ids=lambda words: words[1])
def test_the_readmes_commands_compile_nothing(built, tmp_path, words):
    assert first_run(built, "from fastgrowth.cli import main; main()", *words, tmp_path=tmp_path)[1] == set()


def test_compiling_gives_the_bits_that_were_built_and_mends_what_is_damaged(built, tmp_path):
    table, compiled = first_run(built, YEAST, tmp_path=tmp_path)
    assert compiled == set()
    damaged = shutil.copytree(built, tmp_path / "damaged")
    for k, path in enumerate(sorted(damaged.iterdir())):
        content = path.read_bytes()
        path.write_bytes([b"", content[: len(content) // 2], content[:40] + b"\xff" + content[41:]][k % 3])
    again, compiled = first_run(damaged, YEAST, tmp_path=tmp_path)
    assert again == table
    assert {"measure", "_solve", "fit_spline"} <= compiled


def test_another_cpu_and_another_law_compile_and_say_so(built, tmp_path):
    fit = "import fastgrowth as fg; print(round(fg.fit(fg.example('yeast'), {!r}).params['K'][0]))"
    printed, compiled = first_run(built, fit.format("logistic"), tmp_path=tmp_path, NUMBA_CPU_NAME="generic")
    assert printed == "663\n"
    from fastgrowth.kernels import cpu

    assert ("measure" in compiled) == (len(cpu.RUNNABLE) > 1)
    printed, compiled = first_run(built, fit.format("cui_lawson_B"), tmp_path=tmp_path)
    assert (printed, "measure" in compiled, "_solve" in compiled) == ("663\n", True, False)


def test_a_level_that_this_cpu_may_lack_is_refused_by_name():
    code = "from fastgrowth.kernels import cpu; cpu.RUNNABLE[:] = ['older']\n" + YEAST
    assert "Unset FASTGROWTH_CPU, or give older" in python("-c", code).stderr


def test_a_build_step_that_fails_still_gives_a_wheel(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "fastgrowth", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "hatch_build.py", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, tmp_path)
    done = python("-m", "hatchling", "build", "-t", "wheel", "-d", ".", cwd=tmp_path, FASTGROWTH_PREBUILD="no-such-cpu")
    assert "will compile on first use" in done.stderr + done.stdout
    (wheel,) = tmp_path.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert "fastgrowth/kernels/native.py" in names
    assert not [name for name in names if "/prebuilt/" in name]


FORK_WHILE_COMPILING = """
import os, signal, threading, time, warnings, fastgrowth as fg
warnings.simplefilter("ignore")
data, begun = fg.example("yeast"), threading.Event()
logging.getLogger("fastgrowth").addFilter(lambda record: begun.set())
fg.fit
thread = threading.Thread(target=lambda: fg.fit(data, "gompertz").message)
thread.start()
begun.wait()
if (child := os.fork()) == 0:
    signal.alarm(200)
    os._exit(0 if round(fg.fit(data).params["K"][0]) == 663 else 1)
thread.join()
print(os.waitpid(child, 0)[1])
"""


@posix
@pytest.mark.skipif(sys.platform == "darwin", reason="macOS allows no fork of a process with threads")
def test_a_child_that_is_forked_while_another_thread_compiles_can_compile(tmp_path):
    assert first_run(tmp_path / "nothing", FORK_WHILE_COMPILING, tmp_path=tmp_path)[0] == "0\n"
