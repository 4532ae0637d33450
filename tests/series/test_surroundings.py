"""Long runs, odd arrays, and surroundings that are hard on compiled code and its cache."""

import contextlib
import multiprocessing
import os
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from support import T, noisy, posix, python

import fastgrowth as fg
from fastgrowth.series.workers import Parallelism, Workers

Y = noisy(count=5000)
YEAST = "import fastgrowth as fg; print(round(fg.fit(fg.example('yeast')).params['K'][0]))"
COMPILING = "from fastgrowth.kernels import cache; cache.PREBUILT /= 'nothing'; " + YEAST


def capacities(_=None):
    return fg.fit(T, np.tile(Y, (20, 1))).params["K"][:5000]


def test_an_empty_cache_shared_by_eight_and_then_corrupt_or_foreign(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        runs = list(pool.map(lambda _: python("-c", COMPILING, FASTGROWTH_CACHE_DIR=tmp_path), range(8)))
    assert [run.stdout for run in runs] == ["663\n"] * 8
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len(files) > 4
    assert not [path for path in files if path.suffix]  # no draft is left

    files[0].write_bytes(b"")
    files[1].write_bytes(files[2].read_bytes())
    files[2].write_bytes(files[2].read_bytes()[:-9] + b"scribbles")
    assert python("-c", COMPILING, FASTGROWTH_CACHE_DIR=tmp_path).stdout == "663\n"
    assert (
        python("-c", COMPILING, FASTGROWTH_CACHE_DIR=tmp_path, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="").stdout
        == "663\n"
    )
    assert sum(path.is_file() for path in tmp_path.rglob("*")) == 2 * len(files)


def test_nothing_is_writable():
    # File modes do not bind root, so every write is refused from inside instead.
    refuse = (
        "import os, sys\n"
        "def refuse(event, args):\n"
        "    if event == 'os.mkdir' or (event == 'open' and args[2] & (os.O_WRONLY | os.O_RDWR)):\n"
        "        raise PermissionError(13, 'Read-only file system')\n"
        "sys.addaudithook(refuse)\n"
    )
    done = python("-c", refuse + COMPILING, FASTGROWTH_CACHE_DIR="", HOME=os.devnull, XDG_CACHE_HOME="")
    assert (done.stdout, done.stderr) == ("663\n", "")


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("start", [pytest.param("fork", marks=posix), "spawn"])
def test_threads_processes_and_the_users_own_parallel(start):
    expected = capacities()
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(capacities, range(4)))
    with multiprocessing.get_context(start).Pool(2) as pool:
        found += pool.map_async(capacities, range(2)).get(120)
    found += joblib.Parallel(2, prefer="threads")(joblib.delayed(capacities)() for _ in range(2))
    assert all(np.array_equal(each, expected) for each in found)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_no_oversubscription_inside_the_users_parallel(backend):
    counts = joblib.Parallel(2, backend=backend)(
        joblib.delayed(lambda: Workers(Parallelism(), 100).count)() for _ in range(2)
    )
    assert (counts, Workers(Parallelism(), 100).count) == ([1, 1], joblib.cpu_count())


@pytest.mark.wheel
def test_every_kind_of_array(tmp_path):
    whole = np.rint(1000 * Y)
    np.save(tmp_path / "y.npy", whole)
    holed = whole.copy()
    holed[:, 3] = np.nan
    expected = fg.fit(T, whole).rss
    for y in (
        np.load(tmp_path / "y.npy", mmap_mode="r"),
        whole.astype(np.float32),
        whole.astype(">i2"),
        np.asfortranarray(whole),
        np.repeat(whole, 2, 1)[:, ::2],
    ):
        assert np.array_equal(fg.fit(T, y).rss, expected)
    assert np.array_equal(fg.fit(T, np.ma.masked_array(whole, np.isnan(holed))).rss, fg.fit(T, holed).rss)


def peak_megabytes(work):
    work()  # compiling takes memory of its own
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def test_memory_does_not_grow_with_padding_copies_or_resamples():
    long = np.linspace(0, 24, 50_000)
    assert peak_megabytes(lambda: fg.fit([T] * 5000 + [long], [*Y, noisy(t=long)], n_jobs=1)) < 30  # padded: 4,000
    wide = noisy(count=20_000, t=long[::100]).astype(np.float32)
    assert peak_megabytes(lambda: fg.fit(long[::100], wide, n_jobs=1)) < 30  # converted whole: 80
    fits = fg.fit(T, Y[:600])
    assert peak_megabytes(lambda: fg.bootstrap(fits, 999, n_jobs=1)) < 12  # the draws alone: 14


@pytest.mark.parametrize(("options", "jobs"), [("'cui_lawson_seasonal'", 1), ("'richards', method='grid'", 2)])
def test_ctrl_c_stops_a_long_run(options, jobs):
    # Windows runs the handler in a thread of its own. Its `os.kill` would end the process.
    ctrl_c = "signal.raise_signal(signal.SIGINT)" if os.name == "nt" else "os.kill(os.getpid(), signal.SIGINT)"
    code = f"""
import os, signal, threading, numpy as np, fastgrowth as fg
t = np.linspace(0, 24, 200); y = t ** 0.5 + np.sin(t) / 9
fg.fit(t[::20], y[::20], {options}, starts=1, max_steps=2); print(flush=True)
threading.Timer(1, lambda: {ctrl_c}).start()
fg.fit(t, np.tile(y, (40_000, 1)), {options}, n_jobs={jobs})
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        run.stdout.readline()
        try:
            errors = run.communicate(timeout=60)[1]  # uninterrupted, it takes hours
        finally:
            run.kill()
    assert errors.strip().endswith(b"KeyboardInterrupt")


@posix
@pytest.mark.wheel
def test_progress_shows_in_a_terminal_and_not_in_a_pipe():
    code = (
        "import numpy as np, fastgrowth as fg; from fastgrowth.series import workers; workers._QUIET_SECONDS = 0;"
        "fg.fit(np.arange(9), np.tile(np.tanh(np.arange(9) / 3), (20_000, 1)))"
    )
    ours, theirs = os.openpty()
    pytest.importorskip("termios").tcsetwinsize(theirs, (9, 99))  # a new terminal has no width
    subprocess.run([sys.executable, "-c", code], stderr=theirs, check=True)
    os.close(theirs)
    with contextlib.closing(os.fdopen(ours, "rb", 0)) as terminal:
        assert b"fits/s" in terminal.read(9999)
    assert python("-c", code).stderr == ""


@posix
@pytest.mark.parametrize("name", ["fits.csv", "fits.parquet", "fits.xlsx"])
def test_a_full_disk_leaves_the_old_output(tmp_path, name):
    (tmp_path / name).write_text("old")
    (tmp_path / "in.csv").write_text("t,n\n" + "".join(f"{t},{y}\n" for t, y in zip(T, Y[0], strict=True)))
    code = "from resource import *; setrlimit(RLIMIT_FSIZE, (200, 200)); from fastgrowth.cli import main; main()"
    done = python("-B", "-c", code, "fit", "in.csv", "--out", name, cwd=tmp_path)
    assert (done.returncode, (tmp_path / name).read_text(), len(list(tmp_path.iterdir()))) == (1, "old", 2)
    assert done.stderr.splitlines()[-1].startswith("error: could not write")


def test_numbas_switch_for_debugging_is_left_to_the_users_functions(tmp_path):
    theirs = "; import numba; print(type(numba.njit(lambda: 0)).__name__)"
    done = python("-c", COMPILING + theirs, NUMBA_DISABLE_JIT=1, FASTGROWTH_CACHE_DIR=tmp_path)
    assert (done.stdout, done.stderr) == ("663\nfunction\n", "")


@pytest.mark.parametrize(
    ("settings", "here"),
    [
        ({}, True),
        ({"prefer": "threads"}, True),
        ({"require": "sharedmem"}, True),
        ({"prefer": "processes"}, False),
        ({"prefer": "processes", "n_jobs": 2}, False),
        ({"prefer": "processes", "backend": "threading"}, True),
    ],
)
@pytest.mark.wheel
def test_joblibs_hints_are_followed(settings, here):
    with joblib.parallel_config(**settings):
        workers = Workers(Parallelism(None if "n_jobs" in settings else 2), 100)
        places = set(workers.map(lambda _: os.getpid(), range(4), [1] * 4, "tasks"))
    assert (os.getpid() in places, workers.count) == (here, 2)
