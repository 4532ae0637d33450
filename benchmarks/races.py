"""fastgrowth against its peers: the same series, the same starts, one core, float64, and warm."""

import importlib
import sys
from pathlib import Path

import numpy as np

import fastgrowth as fg

from .peers import PEERS, scipy_joblib
from .plain import PLAIN
from .workloads import best_times, simulated

OURS, UNAIDED = "fastgrowth", "fastgrowth, no start"
NAMES = {"logistic": ("r", "K", "x0"), "richards": ("r", "K", "x0", "s"), "cui_lawson": ("r", "K", "x0", "c")}
SIMULATED = [
    *(("logistic", series, 26) for series in (1, 96, 10_000, 1_000_000)),
    *(("logistic", 10_000, points) for points in (12, 97, 400)),
    ("richards", 10_000, 26),
    ("cui_lawson", 10_000, 26),
]
_JUDGED = 200  # the series on which the answers are compared


def race(model, t, y, starts, peers=PEERS, n_jobs=1, rounds=3):
    """For each fitter, the seconds a fit, and the share of its fits within 0.1% of the best RSS that any found."""
    points, start = np.mean([len(row) for row in y[:_JUDGED]]), dict(zip(NAMES[model], starts.T, strict=True))
    jobs = {
        OURS: (lambda: fg.fit(t, y, model, start=start, starts=1, n_jobs=n_jobs).rss, len(y)),
        UNAIDED: (lambda: fg.fit(t, y, model, n_jobs=n_jobs).rss, len(y)),
    }
    for name, (peer, most) in peers.items():
        count = min(len(y), max(int(most / points / (40 if model == "cui_lawson" else 1)), 2))
        count = len(y) if isinstance(t, list) else count  # real series differ too much for a sample to stand for them
        if job := peer(model, t, y[:count], starts[:count]):
            jobs[name] = (job, count)
    answers = {name: job()[: len(y) if isinstance(t, list) else _JUDGED] for name, (job, _) in jobs.items()}
    rss = np.full((len(jobs), len(answers[OURS])), np.nan)
    for row, found in zip(rss, answers.values(), strict=True):
        times = t if isinstance(t, list) else [t] * len(found)
        row[: len(found)] = (
            found
            if found.ndim == 1
            else [((PLAIN[model](times[i], *x) - y[i]) ** 2).sum() for i, x in enumerate(found)]
        )
    reached = rss <= 1.001 * np.fmin.reduce(rss)
    seconds = best_times(*(job for job, _ in jobs.values()), rounds=rounds * (1 if len(y) > 100 else 5))
    return {
        name: {"seconds": time / count, "reached": float(row[: len(answers[name])].mean())}
        for (name, (_, count)), time, row in zip(jobs.items(), seconds, reached, strict=True)
    }


def _simulated(model, series, points):
    t, y, truth = simulated(model, series, points)
    return model, t, y, np.column_stack(list(truth.values()))


def _real(model, shrink):
    """The public series in ../shared, if it is there, from the start that a user would read off a plot."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "reference"
    if not folder.is_dir():
        return None
    sys.path.insert(0, str(folder))
    series = list(importlib.import_module("cases").series().values())[::shrink]
    starts = [(8 / np.ptp(t), y.max(), max(y[0], y.max() / 100), 1.0)[: len(NAMES[model])] for t, y in series]
    return model, [t - t[0] for t, _ in series], [y for _, y in series], np.array(starts)


def on_one_core(shrink):
    for model, series, points in SIMULATED if shrink == 1 else SIMULATED[2::6]:
        count = max(series // shrink, 1)
        yield f"{model}, {count:,} × {points}", race(*_simulated(model, count, points))
    for model in ("logistic", "richards")[: 2 if shrink == 1 else 1]:
        if work := _real(model, shrink):
            yield f"{model}, {len(work[2])} real series", race(*work, rounds=2)


def on_all_cores(shrink):
    return race(
        *_simulated("logistic", 1_000_000 // shrink, 26), {"curve_fit under joblib": (scipy_joblib, 100_000)}, -1
    )
