"""Simulated series for the benchmarks, and how they are timed."""

import re
import sys
import time
from pathlib import Path

import numpy as np

import fastgrowth as fg

_SHAPES = {"richards": ("s", 0.6, 2), "cui_lawson": ("c", 0.2, 0.8), "baranyi": ("lag", 1, 5)}


def true_parameters(model, count, rng):
    truth = {"r": rng.uniform(0.35, 0.8, count), "K": rng.uniform(0.5, 2, count)}
    truth["x0"] = truth["K"] * rng.uniform(0.005, 0.03, count)
    if model in _SHAPES:
        name, low, high = _SHAPES[model]
        truth[name] = rng.uniform(low, high, count)
    return truth


def simulated(model, count, points, seed=0):
    """Times, readings with noise of 3% of K, and the true parameters."""
    rng, t = np.random.default_rng(seed), np.linspace(0, 24, points)
    truth = true_parameters(model, count, rng)
    y = fg.simulate(model, t, truth)
    for at in range(0, count, 100_000):  # in pieces, so that making the data takes no more memory than holding it
        piece = slice(at, at + 100_000)
        y[piece] += 0.03 * truth["K"][piece, None] * rng.standard_normal(y[piece].shape)
    return t, y, truth


def best_times(*jobs, rounds=5):
    """Each job's best time in seconds. They take turns, so that a noisy machine slows them alike."""
    times = np.empty((rounds, len(jobs)))
    for row in times:
        for k, job in enumerate(jobs):
            began = time.perf_counter()
            job()
            row[k] = time.perf_counter() - began
    return times.min(axis=0)


def markdown(header, rows):
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in (header, ["---"] * len(header), *rows))


def peak_megabytes():
    """Of this process, on Linux or macOS."""
    import resource

    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, ru_maxrss starts from the parent's figure.
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6
