"""Scores from made-up histories, against sums done by hand and against plain loops."""

import itertools
import math
import pickle
import statistics
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fastgrowth as fg
from fastgrowth.benchmarking.history import History
from fastgrowth.benchmarking.runs import OUT_OF_BUDGET, Case, Run
from fastgrowth.benchmarking.trials import Trials

CASES = {
    "p": Case("p", "A1", "logistic", ("r", "K", "x0"), 2.0, 50.0, ""),
    "q": Case("q", "A1", "richards", ("r", "K", "x0", "s"), 0.5, 50.0, ""),
}


def run(optimizer, case, gaps, stop, kind="near", repeat=0, failure=""):
    """`gaps` has the excess over the best RSS, as a share of it, after each number of evaluations."""
    counts, rss = np.array(list(gaps), int), CASES[case].rss * (1 + np.array(list(gaps.values())))
    x, last = np.zeros(len(CASES[case].names)), rss.min(initial=math.inf)
    history = History(counts, counts / 1000, rss)
    return Run(optimizer, case, kind, repeat, 0, 1000, x, x, last, stop, stop / 1000, failure, history)


def scored(runs, digits=4):
    return fg.Benchmark(Trials.of(list(CASES.values()), runs, digits))


BY_HAND = [
    run("quick", "p", {1: 3, 5: 5e-3, 8: 5e-7}, 500),  # it dawdles after its hit
    run("quick", "q", {1: 3, 20: 5e-3}, 30),
    run("slow", "p", {1: 3, 40: 5e-5}, 40),
    run("slow", "q", {1: 3, 100: 0}, 1001, failure=OUT_OF_BUDGET),
]


def test_the_scores_of_four_runs():
    result = scored(BY_HAND)
    assert result.runs.first_hit.tolist() == [8, math.inf, 40, 100]
    assert (result.solved.tolist(), result.failed.tolist()) == ([0.5, 1], [0, 0.5])
    assert (result.first_hit.tolist(), result.ert.tolist()) == ([math.inf, 70], [8 + 30, (40 + 100) / 2])
    assert result.performance_profile("first_hit")["slow"][0].tolist() == [1, 40 / 8]
    assert result.performance_profile()["quick"][0].tolist() == [500 / 40]
    assert np.array(result.data_profile("first_hit")["slow"]).tolist() == [[40 / 4, 100 / 5], [0.5, 1]]
    assert np.array(result.target_profile([2, 6])["quick"]).tolist() == [[5 / 4, 8 / 4, 20 / 5], [0.25, 0.5, 0.75]]
    assert result.breakdown(digits=[2, 6]).ert.tolist() == [12.5, 38, 70, 140]
    steps = result.history.to_polars().filter(optimizer="quick", problem="p")
    assert steps["evaluations"].to_list() == [1, 5, 8]
    assert steps["digits"].to_list() == pytest.approx([0, -math.log10(5e-3), -math.log10(5e-7)])


def test_a_better_point_on_the_way_becomes_the_best_known():
    passing = replace(run("other", "p", {3: -0.5}, 9), rss=2.0)
    result = scored([BY_HAND[0], passing])
    assert (result.solved.tolist(), result.first_hit.tolist()) == ([0, 0], [math.inf, 3])


@pytest.fixture(scope="module")
def many():
    rng, runs = np.random.default_rng(0), []
    for name, case, kind, repeat in itertools.product("ab", CASES, ("near", "far"), range(5)):
        counts = np.sort(rng.choice(np.arange(1, 300), rng.integers(7), replace=False))
        gaps = dict(zip(counts, np.sort(10 ** rng.uniform(-9, 2, len(counts)))[::-1], strict=True))
        runs.append(run(name, case, gaps, int(rng.integers(300, 400)), kind, repeat, "" if gaps else "it raised"))
    return [runs[k] for k in rng.permutation(len(runs))]


def gap_within(run, budget):
    within = [rss for count, _, rss in zip(*run.history, strict=True) if count <= budget]
    return min(within, default=math.inf) / CASES[run.case].rss - 1


def first_hit(run, digits):
    return next((count for count in run.history.evaluations if gap_within(run, count) <= 10**-digits), math.inf)


def test_a_breakdown_is_that_of_plain_loops(many):
    table = scored(many).breakdown("model", [1, 4, 7]).to_polars()
    assert table.height == 2 * 2 * 3
    for row in table.iter_rows(named=True):
        own = [x for x in many if (x.optimizer, CASES[x.case].model) == (row["optimizer"], row["model"])]
        hits = [first_hit(x, int(row["target"])) for x in own]
        spent, reached = np.minimum(hits, [x.evaluations for x in own]).sum(), sum(map(math.isfinite, hits))
        assert (row["solved"], row["first_hit"]) == (reached / 10, statistics.median(hits))
        assert row["ert"] == (spent / reached if reached else math.inf)
        repeats = [[hit for hit, x in zip(hits, own, strict=True) if x.repeat == k] for k in range(5)]
        shares, medians = [np.isfinite(x).mean() for x in repeats], list(map(statistics.median, repeats))
        assert (row["solved_min"], row["solved_max"]) == (min(shares), max(shares))
        assert (row["first_hit_min"], row["first_hit_max"]) == (min(medians), max(medians))


def test_profiles_pair_the_runs_whatever_their_order(many):
    hits = {(x.optimizer, x.case, x.kind, x.repeat): first_hit(x, 4) for x in many}
    ratios = [x / min(x, hits["b", *key[1:]]) for key, x in hits.items() if key[0] == "a" and x < math.inf]
    assert scored(many).performance_profile("first_hit")["a"][0].tolist() == sorted(ratios)
    own = [x for x in many if x.optimizer == "a"]
    budgets = [first_hit(x, digits) / (len(x.start) + 1) for x in own for digits in range(1, 9)]
    found, shares = scored(many).target_profile()["a"]
    assert (found.tolist(), shares[-1]) == (sorted(filter(math.isfinite, budgets)), np.isfinite(budgets).mean())


def test_convergence_is_the_median_gap_within_each_budget(many):
    result = scored(many)
    line = result.plot("convergence", problem="q").axes[0].lines[0]
    own = [x for x in many if (x.optimizer, x.case) == (result.groups["optimizer"][0], "q")]
    medians = [statistics.median(min(gap_within(x, budget), 1e7) for x in own) for budget in line.get_xdata()]
    assert line.get_ydata() == pytest.approx(medians, rel=1e-5)


def test_unequal_sets_are_compared_on_what_they_share():
    with pytest.warns(UserWarning, match="without 1 run"):
        result = scored(BY_HAND[:3])
    assert (result.solved.tolist(), result.runs.problem.tolist()) == ([1, 1], ["p", "p"])
    assert "not every optimizer" in repr(result)
    with pytest.raises(fg.InputError, match="same problems"):
        scored(BY_HAND[1:3])


def test_runs_that_all_failed_are_scored_and_drawn(tmp_path):
    result = scored([run("broken", "p", {}, 0, failure="it raised")], digits=0)
    assert (result.solved[0], result.first_hit[0], result.ert[0], len(result.history)) == (0, math.inf, math.inf, 0)
    for kind in ("profiles", "targets", "convergence"):
        result.plot(kind).savefig(tmp_path / "empty.png", dpi=20)


def test_a_pickle_keeps_the_histories_and_an_old_one_still_plots():
    stored = pickle.dumps(result := scored(BY_HAND))
    assert b"benchmarking" not in stored
    assert pickle.loads(stored).history.to_polars().equals(result.history.to_polars())
    tables, _ = pickle.loads((Path(__file__).parents[1] / "stored" / "every_kind_1.pickle").read_bytes())
    (old,) = (table for table, _ in tables.values() if isinstance(table, fg.Benchmark))
    assert len(old.plot().axes) == 3
    with pytest.raises(fg.InputError, match="Run it again"):
        old.plot("convergence")


@pytest.mark.parametrize("asked", [{"by": "well"}, {"digits": 13}, {"digits": []}, {"digits": "four"}])
def test_a_wrong_breakdown_is_refused(asked):
    with pytest.raises(fg.InputError, match=next(iter(asked))):
        scored(BY_HAND).breakdown(**asked)
