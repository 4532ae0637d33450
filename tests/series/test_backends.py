"""The same bits on threads, processes and a Dask cluster that the tests start on the loopback address."""

import io
import os
import pickle
import re
import signal
import threading
import time
from pathlib import Path

import joblib
import numpy as np
import polars as pl
import pytest
from conftest import unavailable
from support import T, command, noisy, python

import fastgrowth as fg
from fastgrowth.fitting import batch

Y = noisy(count=700, noise=0.1)


def everything():
    own = fg.curve(lambda t, r, K, x0: K / (1 + (K / x0 - 1) * np.exp(-r * t)))
    ragged = fg.fit([T[: 6 + i % 21] for i in range(700)], [y[: 6 + i % 21] for i, y in enumerate(Y)], "cui_lawson")
    fits = fg.fit(T, Y, own)
    smooth, mixed = fg.fit(T, Y, "spline"), fg.fit(T, Y[:300], random=("r", "K"))
    tables = [
        ragged,
        fits,
        fg.bootstrap(fits[:40], 99),
        fg.bootstrap(fits[0], 999),
        fg.compare(T, Y, ["logistic", "gompertz"]),
        smooth,
        smooth.phases,
        fg.bootstrap(smooth[:40], 99),
        mixed,
        mixed.population,
    ]
    assert "cautions" in fits.to_polars(derived=True).columns
    return [each.to_polars(derived=True) for each in tables]


@pytest.fixture(scope="module")
def expected():
    with joblib.parallel_config(n_jobs=1):
        return everything()


@pytest.fixture(scope="module")
def client():
    try:
        from distributed import Client
    except ImportError:
        unavailable("needs the dask extra")
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, set_as_default=True
    ) as client:
        yield client


def assert_same(found, expected):
    for a, b in zip(found, expected, strict=True):
        assert a.equals(b)


@pytest.mark.parametrize(("backend", "chunk"), [("threading", 4096), ("threading", 37), ("loky", 4096)])
def test_backends_and_chunks_change_no_bit(expected, backend, chunk, monkeypatch):
    monkeypatch.setattr(batch, "CHUNK_SERIES", chunk)
    with joblib.parallel_config(backend, n_jobs=3):
        assert_same(everything(), expected)


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_dask_changes_no_bit(client, expected):
    with joblib.parallel_config("dask"):
        assert_same(everything(), expected)
    assert tasks_done(client) > 20


@pytest.mark.wheel
def test_the_command_on_a_cluster(client, tmp_path):
    pl.DataFrame({"time": T} | {f"s{i}": y for i, y in enumerate(Y)}).write_csv(tmp_path / "in.csv")
    before, there = tasks_done(client), command("fit", tmp_path / "in.csv", "--scheduler", client.scheduler.address)
    assert tasks_done(client) > before
    assert there.stdout == command("fit", tmp_path / "in.csv", "--jobs", "1").stdout != ""


@pytest.mark.wheel
def test_the_documented_job_over_many_files(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("stands").mkdir()
    for k in range(3):
        columns = {
            "tree": np.repeat(np.arange(10) + 10 * k, 26),
            "age": np.tile(T, 10),
            "height": Y[10 * k :][:10].ravel(),
        }
        pl.DataFrame(columns).write_parquet(f"stands/{k}.parquet")
    page = (Path(__file__).parents[2] / "docs" / "scale.md").read_text(encoding="utf-8")
    recipe = next(block for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL) if "fit_files" in block)
    before = tasks_done(client)
    with joblib.parallel_config("dask"):
        exec(recipe, {"fg": fg, "pl": pl})
    assert tasks_done(client) > before
    assert pl.read_parquet("fits/*.parquet")["K"].to_list() == fg.fit(T, Y[:30]).params["K"].tolist()


def test_a_worker_killed_in_the_middle(client):
    y, before, killed = np.tile(Y, (100, 1)), tasks_done(client), []

    def kill_when_under_way():
        while tasks_done(client) < before + 3:
            time.sleep(0.01)
        killed.append(next(iter(client.run(os.getpid).values())))
        os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))  # on Windows any signal kills

    killer = threading.Thread(target=kill_when_under_way, daemon=True)
    killer.start()
    with joblib.parallel_config("dask"):
        fits = fg.fit(T, y, "cui_lawson")
    assert killed
    assert np.array_equal(fits.params["K"], np.tile(fg.fit(T, Y, "cui_lawson").params["K"], 100))


def test_results_pickle_for_another_process(tmp_path):
    fits = fg.fit(T, Y[:5], fg.ode(lambda t, x, r, K: r * x * (1 - x / K)))
    (tmp_path / "saved").write_bytes(pickle.dumps((fits, fg.bootstrap(fits, 39))))
    code = "import pickle; f, ci = pickle.load(open('saved', 'rb')); print(*f.predict(7.0), *ci.upper['K'])"
    printed = np.loadtxt(io.StringIO(python("-c", code, cwd=tmp_path).stdout))
    assert printed.tolist() == [*fits.predict(7.0), *fg.bootstrap(fits, 39).upper["K"]]
