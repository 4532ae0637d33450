"""`python -m benchmarks.scale`: time and peak memory as the work grows. Each case runs in a process of its own."""

import argparse
import os
import signal
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from joblib.externals.loky import ProcessPoolExecutor

import fastgrowth as fg

from .mixed import AGES, stand
from .stopwatch import peak_megabytes
from .workloads import markdown, simulated


def fitting(series, points, resampled=0, resamples=0):
    t, y, _ = simulated("logistic", min(series, 10_000), points)
    fg.bootstrap(fg.fit(t[:: points // 26], y[0, :: points // 26]), 39)
    y = np.resize(y, (series, points))

    def work():
        fits = fg.fit(t, y)
        if resamples:
            fg.bootstrap(fits[:resampled], resamples)

    return measured(work, y)


def smoothing(series, points):
    t, y, _ = simulated("logistic", min(series, 10_000), points)
    fg.fit(t[:: points // 26], y[:2, :: points // 26], "spline")
    y = np.resize(y, (series, points))
    return measured(lambda: fg.fit(t, y, "spline"), y)


def cautioning(series):
    t, y, _ = simulated("logistic", 10_000, 26)
    dict(fg.fit(t, y).cautions)
    fits = fg.fit(t, y := np.resize(y, (series, 26)))
    return measured(lambda: dict(fits.cautions), y)


def mixing(series):
    y = stand(series, np.random.default_rng(0))
    fg.fit(AGES, y[:100], "chapman_richards", random=("K", "k"))
    return measured(lambda: fg.fit(AGES, y, "chapman_richards", random=("K", "k")), y)


def measured(work, readings):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began, peak_megabytes() - readings.nbytes / 1e6


def write_long(path, rows):
    import polars as pl

    t, y, _ = simulated("logistic", rows // 26, 26)
    ids = pl.Series(np.repeat(np.arange(len(y)), 26)).cast(pl.String)
    pl.DataFrame({"tree": "T" + ids, "age": np.tile(t, len(y)), "height": y.ravel()}).write_csv(path, float_precision=4)


def reading(path):
    began = time.perf_counter()
    fg.fit(fg.read(path))
    return time.perf_counter() - began, peak_megabytes()


def interrupting(model, method):
    t, y, _ = simulated("logistic", 50_000, 200)
    fg.fit(t, y[0], model, method=method, starts=1, max_steps=2)
    threading.Timer(2, os.kill, [os.getpid(), signal.SIGINT]).start()
    began, before = time.perf_counter(), set(threading.enumerate())
    try:
        fg.fit(t, y, model, method=method)
    except KeyboardInterrupt:
        for worker in set(threading.enumerate()) - before:
            worker.join()
    return time.perf_counter() - began - 2, peak_megabytes() - y.nbytes / 1e6


def alone(work, *arguments):
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(work, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shrink", type=int, default=1, help="divide every size by this")
    shrink = parser.parse_args().shrink
    cases = {f"{n // shrink:,} series of 26 points": (fitting, n // shrink, 26) for n in (10**5, 10**6, 10**7)}
    cases |= {f"one series of {n // shrink:,} points": (fitting, 1, n // shrink) for n in (10**4, 10**5, 10**6)}
    large = (10**5 // shrink, 10**6 // shrink)
    cases |= {f"spline, {n:,} series of 26 points": (smoothing, n, 26) for n in large}
    cases |= {f"spline, one series of {n:,} points": (smoothing, 1, n) for n in large}
    cases |= {f"cautions of {n:,} series": (cautioning, n) for n in large}
    cases |= {f"mixed model, {n:,} trees of 10 heights": (mixing, n) for n in large}
    few, many = 1000 // shrink, 2_000_000 // shrink
    cases |= {f"{few:,} series × {n:,} resamples": (fitting, few, 26, few, n) for n in (99, 999, 9999)}
    cases[f"{many:,} series, then {10 * many:,} resamples"] = (fitting, many, 26, many // 100, 1000)
    with tempfile.TemporaryDirectory() as folder:
        for rows in (10**6 // shrink, 10**7 // shrink):
            alone(write_long, Path(folder) / f"{rows}.csv", rows)
            cases[f"{rows:,} rows of CSV, read and fitted"] = (reading, Path(folder) / f"{rows}.csv")
        for model, method in (("cui_lawson_seasonal", "lm"), ("cui_lawson", "grid")):
            cases[f"from Ctrl-C to rest: {model}, {method}"] = (interrupting, model, method)
        found = {name: alone(*case) for name, case in cases.items()}
    print(
        markdown(["Work", "Seconds", "Peak MB"], ([name, f"{s:.2f}", f"{mb:,.0f}"] for name, (s, mb) in found.items()))
    )


if __name__ == "__main__":
    main()
