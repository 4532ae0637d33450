"""fastgrowth against its peers: the same series, the same starts, one core, float64, and warm."""

import numpy as np

import fastgrowth as fg

from . import real
from .peers import PEERS, scipy_joblib
from .plain import PLAIN
from .workloads import best_times, simulated

OURS, UNAIDED = "fastgrowth", "fastgrowth, no start"
SIMULATED = [
    *(("logistic", series, 26) for series in (1, 96, 10_000, 1_000_000)),
    *(("logistic", 10_000, points) for points in (12, 97, 400)),
    ("richards", 10_000, 26),
    ("cui_lawson", 10_000, 26),
]
_JUDGED = 200  # the series on which the answers are compared


def race(model, t, y, starts, peers=PEERS, n_jobs=1, rounds=3, sample=2):
    """For each fitter, the seconds a fit, and the share of its fits within 0.1% of the best RSS that any found.
    A slow fitter is timed on the first series alone, and on at least `sample` of them."""
    points = np.mean([len(row) for row in y[:_JUDGED]])
    start = dict(zip(PLAIN[model].__code__.co_varnames[1:], starts.T, strict=False))
    jobs = {
        OURS: (lambda: fg.fit(t, y, model, start=start, starts=1, n_jobs=n_jobs).rss, len(y)),
        UNAIDED: (lambda: fg.fit(t, y, model, n_jobs=n_jobs).rss, len(y)),
    }
    for name, (peer, most) in peers.items():
        count = min(len(y), max(int(most / points / (40 if model == "cui_lawson" else 1)), sample))
        if job := peer(model, t[:count] if isinstance(t, list) else t, y[:count], starts[:count]):
            jobs[name] = (job, count)
    reached = _shares_at_optimum(model, t, y, {name: job()[:_JUDGED] for name, (job, _) in jobs.items()})
    seconds = best_times(*(job for job, _ in jobs.values()), rounds=rounds * (1 if len(y) > 100 else 3))
    return {
        name: {"seconds": time / count, "reached": reached[name]}
        for (name, (_, count)), time in zip(jobs.items(), seconds, strict=True)
    }


def _shares_at_optimum(model, t, y, answers):
    """An answer is each series' RSS, or its parameters. A well that did not grow has no optimum to reach."""
    rss, times = np.full((len(answers), len(answers[OURS])), np.nan), t if isinstance(t, list) else [t] * _JUDGED
    for row, found in zip(rss, answers.values(), strict=True):
        if found.ndim > 1:
            found = [((PLAIN[model](times[i], *x) - y[i]) ** 2).sum() for i, x in enumerate(found)]
        row[: len(found)] = found
    reached, grew = rss <= 1.001 * np.fmin.reduce(rss), ~np.isnan(answers[UNAIDED])
    return {
        name: float(row[: len(found)][grew[: len(found)]].mean())
        for (name, found), row in zip(answers.items(), reached, strict=True)
    }


def _from_rule_of_thumb(model, t, y, sample):
    times = t if isinstance(t, list) else [t] * len(y)
    starts = np.array([real.rule_of_thumb(model, *series) for series in zip(times, y, strict=True)])
    return race(model, t, y, starts, sample=sample, rounds=2)


def _mean(races):
    """Of the same race on several plates: geometric for the times."""
    return {
        name: {
            "seconds": float(np.exp(np.mean([np.log(each[name]["seconds"]) for each in races]))),
            "reached": float(np.mean([each[name]["reached"] for each in races])),
        }
        for name in races[0]
    }


def on_real_data(shrink):
    plates = real.plates() if shrink == 1 else [(t, y[:8]) for t, y in real.plates()[:1]]
    for model in ("logistic", "baranyi") if shrink == 1 else ("logistic",):
        for work, copies in ((f"a stack of 40 {real.ORIGIN} plates", 40), (f"one {real.ORIGIN} plate", 1)):
            stacks = [(t, real.stacked(y, max(copies // shrink, 1)), len(y)) for t, y in plates]
            yield f"{work}, {model}", _mean([_from_rule_of_thumb(model, *stack) for stack in stacks])
    ages, heights = (each[:: min(shrink, 20)] for each in real.trees())
    copies = max(60 // shrink, 1)
    found = _from_rule_of_thumb("chapman_richards", ages * copies, heights * copies, len(ages))
    yield f"{len(ages) * copies:,} {real.ORIGIN} trees, chapman_richards", found


def _simulated(model, series, points):
    t, y, truth = simulated(model, series, points)
    return model, t, y, np.column_stack(list(truth.values()))


def on_own_curves(shrink):
    for model, series, points in SIMULATED if shrink == 1 else SIMULATED[2::6]:
        count = max(series // shrink, 1)
        yield f"{model}, {count:,} × {points}", race(*_simulated(model, count, points))


def on_all_cores(shrink):
    return race(
        *_simulated("logistic", 1_000_000 // shrink, 26), {"curve_fit under joblib": (scipy_joblib, 100_000)}, -1
    )
