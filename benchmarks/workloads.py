"""Simulated series for the benchmarks, and how they are timed."""

import contextlib
import os
import time
from pathlib import Path

import numpy as np

import fastgrowth as fg

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "speed.md"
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


def put_on_page(mark, text, page=PAGE):
    """Between `<!-- mark -->` and the next `<!-- end -->`."""
    before, opening, rest = page.read_text(encoding="utf-8").partition(f"<!-- {mark} -->")
    page.write_text(f"{before}{opening}\n{text}\n{rest[rest.index('<!-- end -->') :]}", encoding="utf-8")


@contextlib.contextmanager
def one_core():
    """JAX and BLAS would otherwise take them all. A process that is started meanwhile has only that core too."""
    cores = getattr(os, "sched_getaffinity", lambda _: None)(0)
    if cores:
        os.sched_setaffinity(0, {min(cores)})
    yield
    if cores:
        os.sched_setaffinity(0, cores)
