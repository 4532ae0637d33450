"""`python -m benchmarks.many_files`: `fit_files` on one machine, and on a local Dask cluster that loses a worker.

At full size it needs 2 GB of disk for the readings and 4 GB for the results, and puts its table in docs/scale.md.
"""

import argparse
import logging
import os
import signal
import tempfile
import threading
import time
from pathlib import Path

import joblib
import numpy as np
import polars as pl
from distributed import Client

import fastgrowth as fg
from fastgrowth.series.workers import Parallelism, Workers

from .scale import alone
from .stopwatch import peak_megabytes
from .workloads import ROOT, best_times, markdown, put_on_page, simulated

FILES, SERIES_IN_FILE, POINTS, WORKERS, EMPTY_TASKS = 1000, 10_000, 26, 2, 5000


def write_readings(folder, files, series):
    folder.mkdir()
    for k in range(files):
        t, y, _ = simulated("logistic", series, POINTS, seed=k)
        trees = np.repeat(np.arange(series) + k * series, POINTS)
        columns = {"tree": trees, "age": np.tile(t, series), "height": y.ravel().astype(np.float32)}
        pl.DataFrame(columns).write_parquet(folder / f"{k:04}.parquet")


def timed_job(source, out):
    began = time.perf_counter()
    outcome = fg.fit_files(source, out, time="age", value="height", by="tree", progress=False)
    assert not outcome.failed
    return time.perf_counter() - began


def on_one_machine(source, out):
    return timed_job(source, out), peak_megabytes()


def cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    return Client(n_workers=WORKERS, threads_per_worker=1, processes=True, **settings)


def on_a_cluster(source, out, files):
    """Half-way, a worker is killed. Dask starts another. The memory is the sum of the peaks of those left, and ours."""
    with cluster() as client, joblib.parallel_config("dask"):
        victim = min(client.run(os.getpid).values())

        def kill_half_way():
            while len(list(out.glob("*.parquet"))) < files // 2:
                time.sleep(0.05)
            os.kill(victim, signal.SIGKILL)

        threading.Thread(target=kill_half_way, daemon=True).start()
        seconds = timed_job(source, out)
        client.wait_for_workers(WORKERS)
        assert victim not in client.run(os.getpid).values()
        return seconds, peak_megabytes() + sum(client.run(peak_megabytes).values())


def cost_of_a_task(count):
    """Milliseconds for a task that does nothing: handed to the scheduler singly, and in joblib's batches."""
    with cluster() as client, joblib.parallel_config("dask"):
        workers = Workers(Parallelism(progress=False), seconds=1)
        times = best_times(
            lambda: client.gather(client.map(abs, range(count), pure=False)),
            lambda: list(workers.map(abs, range(count), [1] * count, "tasks")),
            rounds=3,
        )
    return times * 1000 / count


def check_same_bits(out, other):
    for path in out.glob("*.parquet"):
        assert pl.read_parquet(path).equals(pl.read_parquet(other / path.name)), path.name


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shrink", type=int, default=1, help="divide the number of files by this, and only print")
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    given = parser.parse_args()
    files, series, tasks = (
        (40, 50, 50) if given.tiny else (FILES // given.shrink, SERIES_IN_FILE, EMPTY_TASKS // given.shrink)
    )
    with tempfile.TemporaryDirectory() as name:
        source, here, there = (Path(name) / each for each in ("readings", "here", "there"))
        alone(write_readings, source, files, series)
        found = {
            "one machine": alone(on_one_machine, source, here),
            "again, with nothing left to do": alone(on_one_machine, source, here),
            f"Dask, {WORKERS} worker processes, one killed half-way": on_a_cluster(source, there, files),
        }
        check_same_bits(here, there)
    singly, batched = cost_of_a_task(tasks)
    header = [f"{files * series:,} series in {files:,} files", "Seconds", "Peak MB"]
    text = markdown(header, ([case, f"{seconds:.1f}", f"{mb:,.0f}"] for case, (seconds, mb) in found.items()))
    text += (
        f"\n\nA task that does nothing costs {singly:.2f} ms on that cluster, or {batched:.2f} ms in joblib's batches."
    )
    print(text)
    if files == FILES:
        put_on_page("many files", text, ROOT / "docs" / "scale.md")


if __name__ == "__main__":
    main()
