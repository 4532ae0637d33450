import _thread
import copy
import functools
import io
import pickle
import sys
import threading

import joblib
import numpy as np
import polars as pl
import pytest
from scipy.optimize import approx_fprime, least_squares, minimize
from support import EXACT, T, command, noisy

import fastgrowth as fg


@pytest.mark.parametrize("model", ["logistic", "richards", "cui_lawson"])
def test_a_problem_is_the_plain_least_squares_problem(model):
    (function, truth), y = EXACT[model], noisy(model)
    problem, x = fg.problem(T, y, model), np.array(list(truth.values()))
    assert problem.names == tuple(truth)
    assert problem.residuals(x) == pytest.approx(function(T, *x) - y, abs=1e-7)
    assert problem.cost(x) == pytest.approx(((function(T, *x) - y) ** 2).sum(), rel=1e-6)
    assert problem.jacobian(x) == pytest.approx(approx_fprime(x, lambda x: function(T, *x)), rel=1e-4, abs=1e-5)
    assert (problem.evaluations, problem.jacobian_evaluations) == (2, 1)
    found = least_squares(problem.residuals, problem.start, problem.jacobian, problem.bounds)
    assert problem.params(found.x) == pytest.approx(fg.fit(T, y, model).params, rel=1e-3)
    assert np.isfinite(problem.bounds).all()


def test_a_problem_takes_the_options_of_a_fit():
    options = {"fixed": {"x0": 0.02}, "bounds": {"K": (1, 1.45)}, "sigma": T + 5}
    problem = fg.problem(T, noisy(), start={"r": 0.9}, **options)
    assert (problem.names, problem.start[0], problem.bounds[1][1]) == (("r", "K"), pytest.approx(0.9), 1.45)
    found = minimize(problem.cost, problem.start, jac=problem.gradient, bounds=np.transpose(problem.bounds), tol=1e-14)
    assert found.fun == pytest.approx(fg.fit(T, noisy(), **options).rss, rel=1e-6)


def test_every_optimizer_solves_easy_problems():
    result = fg.benchmark(None, T, noisy(count=2))
    near = result.groups["start"] == "near"
    assert result.solved[near].tolist() == [1] * 5
    assert result.evaluations[0] < result.evaluations[2] / 10
    factors, shares = result.performance_profile()["grid"]
    assert factors[0] > 10
    assert shares[-1] == result.solved[2:4].mean()
    assert len(result.plot().axes) == 3


def test_failures_are_recorded_and_the_run_goes_on():
    seen = []

    def idle(problem):
        seen.append(problem.start.copy())
        problem.start[:] = 1
        return seen[-1]

    def endless(problem):
        while True:
            problem.cost(problem.start)

    result = fg.benchmark(
        {"idle": idle, "again": idle, "endless": endless, "broken": lambda p: 1 / 0, "grid": "grid", "lm": "lm"},
        series=3,
        budget=200,
    )
    assert np.array_equal(seen[:6], seen[6:])
    assert result.runs.failure[::6].tolist() == [
        "",
        "",
        "out of budget",
        "ZeroDivisionError: division by zero",
        "out of budget",
        "",
    ]
    assert result.solved[::2].tolist() == [0, 0, 0, 0, 0, 1]
    assert result.runs.evaluations[12] == 201


def test_the_command(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import scipy.optimize as o\ndef search(p):\n    return o.least_squares(p.residuals, p.start)\n"
    )
    done = command("benchmark", "--optimizers", "lm,mine.py:search", "--series", "2", "--plot", "p.png", cwd=tmp_path)
    assert pl.read_csv(io.StringIO(done.stdout))["optimizer"].to_list() == ["lm", "lm", "search", "search"]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.wheel
def test_an_answer_outside_the_bounds_has_failed():
    def heedless(problem):
        return least_squares(problem.residuals, problem.start, method="lm")

    found = fg.benchmark(["lm", heedless], fg.example("yeast"), bounds={"r": (0.1, 0.4)})
    assert (found.solved.tolist(), found.failed.tolist()) == ([1, 1, 0, 0], [0, 0, 1, 1])


def test_an_x0_that_underflows_is_refused():
    t = np.linspace(0, 24, 49)
    y = np.exp(-np.exp(0.7 * (12 - t)))
    for call in (fg.problem, functools.partial(fg.benchmark, "lm")):
        with pytest.raises(fg.InputError, match="later t0"):
            call(t, y, "gompertz")
    assert fg.problem(t, y, "gompertz", t0=10).names == ("k", "K", "x0")


def solve(problem):
    return least_squares(problem.residuals, problem.start, problem.jacobian, problem.bounds).x


def sample(problem):
    points = np.random.default_rng(problem.seed).uniform(*problem.bounds, (50, len(problem.names)))
    return points[np.argmin(problem.cost(points))]


def scores(result):
    return result.runs.to_polars().drop("seconds", "first_hit_seconds")


def test_an_answer_outside_the_domain_is_never_the_best_known():
    y = 1 / (1 + 20 * np.exp(-0.3 * T - 2 * np.sqrt(T / T[-1]))) + 0.002 * np.sin(7 * T)  # fastest at first
    found = []

    def heedless(problem):
        found.append(least_squares(problem.residuals, problem.start, method="lm"))
        return found[-1]

    result = fg.benchmark(["lm", heedless], T, y, "baranyi")
    assert 2 * found[0].cost < 0.9 * result.runs.rss[0]
    assert (result.solved[0], result.runs.rss[2]) == (1, np.inf)
    assert "domain" in result.runs.failure[2]


def test_a_run_that_the_budget_ends_is_scored_by_its_best_point():
    def restarts(problem):
        while True:
            solve(problem)

    result = fg.benchmark([solve, restarts], series=2, budget=500)
    assert (result.solved.tolist(), result.failed.tolist()) == ([1, 1, 1, 1], [0, 0, 1, 1])
    assert result.first_hit[:2].tolist() == result.first_hit[2:].tolist()


def spin(_):
    while True:
        pass


@pytest.mark.parametrize(
    ("optimizer", "reason"),
    [
        (lambda _: sys.exit(3), "SystemExit: 3"),
        (lambda p: p.start[:2], "shape (2,)"),
        (lambda _: None, "shape ()"),
        (lambda p: p.start * np.nan, "not finite"),
        (lambda p: (p.start, 1.0), "of type tuple, is no point"),
        (spin, "timeout of 0.5 s"),
        (lambda _: threading.Event().wait(5), "timeout of 0.5 s"),
    ],
)
def test_a_faulty_optimizer_has_failed_runs_with_the_reason(optimizer, reason):
    runs = fg.benchmark([optimizer, "lm"], series=1, start={"r": 0.7}, timeout=0.5).runs
    assert reason in runs.failure[0]
    assert (runs.solved.tolist(), runs.rss[0]) == ([False, True], np.inf)


def test_a_copy_of_the_problem_scores_as_the_original_does():
    copies = {"pickled": lambda p: solve(pickle.loads(pickle.dumps(p))), "copied": lambda p: solve(copy.deepcopy(p))}
    runs = fg.benchmark({"plain": solve, **copies}, series=1, start={"r": 0.7}).runs
    assert runs.solved.all()
    assert runs.evaluations.tolist() == [runs.evaluations[0]] * 3


def test_a_run_that_never_stops_is_ended():
    ended = threading.Event()

    def endless(problem):
        try:
            spin(problem)
        finally:
            ended.set()

    fg.benchmark([endless], series=1, timeout=0.05)
    assert ended.wait(10)


def test_ctrl_c_stops_every_run():
    threads = []

    def interrupted(problem):
        threads.append(threading.current_thread())
        _thread.interrupt_main()
        spin(problem)

    with pytest.raises(KeyboardInterrupt):
        fg.benchmark([interrupted], series=2)
    (only,) = threads
    only.join(10)
    assert not only.is_alive()


def test_a_given_start_is_used():
    seen = []
    result = fg.benchmark([lambda p: seen.append(p.start) or p.start], T, noisy(), start={"r": 0.9, "K": 2})
    assert result.groups["start"].tolist() == ["given"]
    assert seen[0][:2] == pytest.approx([0.9, 2])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"digits": [2, 13]}, "first_hit"),
        ({"digits": 13}, "from 0 to 12"),
        ({"timeout": 0}, "timeout must"),
        ({"repeats": 0}, "repeats must"),
        ({"model": ["logistic", "logistic"]}, "no name twice"),
        ({"suite": "growth-1", "model": "gompertz"}, "its own data"),
        ({"save": "runs.csv"}, ".json"),
        ({"beside": 3}, "beside must"),
    ],
)
def test_a_bad_call_is_refused(options, cause):
    with pytest.raises(fg.InputError, match=cause):
        fg.benchmark("lm", **options)


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_repeats_score_the_same_on_any_backend(backend):
    alone = scores(fg.benchmark([sample, "lm"], series=2, repeats=3))
    assert alone["seed"].n_unique() == alone["rss"][:12].n_unique() == 12
    with joblib.parallel_config(backend=backend):
        assert scores(fg.benchmark([sample, "lm"], series=2, repeats=3, n_jobs=2)).equals(alone)


def test_a_run_does_not_depend_on_what_else_is_run():
    y = noisy(count=3)
    few = scores(fg.benchmark([sample], T, y[:2]))
    many = scores(fg.benchmark(["lm", sample], T, y, ["gompertz", "logistic"], repeats=2))
    assert few.equals(many.join(few, ["optimizer", "problem", "start", "repeat"], "semi", maintain_order="left"))


def test_every_coordinates_have_the_same_starts():
    def idle(problem):
        return problem.start

    public, *others = (
        fg.benchmark([idle], model="richards", series=2, coordinates=x).runs.rss for x in ("public", "log", "working")
    )
    assert np.allclose(others, public, rtol=1e-6)


def test_a_suite_gives_its_problems():
    runs = fg.benchmark(["lm"], suite="growth-1").runs
    assert len(runs) == 80
    assert runs.solved[runs.problem == "logistic-yeast"].tolist() == [True, True]


@pytest.fixture
def saved(tmp_path):
    fg.benchmark(["lm"], T, noisy(count=2), save=tmp_path / "lm.json")
    return tmp_path / "lm.json"


def test_saved_runs_merge_as_if_they_were_made_together(saved, tmp_path):
    later, data = {"sample": sample, "broken": lambda _: 1 / 0}, (T, noisy(count=2))
    together = fg.benchmark({"lm": "lm"} | later, *data)
    beside = fg.benchmark(later, *data, beside=saved, save=tmp_path / "all.json")
    loaded, merged = fg.load(tmp_path / "all.json"), fg.benchmark([], beside=[saved, fg.benchmark(later, *data)])
    assert all(scores(each).equals(scores(together)) for each in (beside, loaded, merged))
    assert loaded.history.to_polars().equals(beside.history.to_polars())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"y": noisy(count=2, seed=5)}, "their data"),
        ({"sigma": T + 1}, "their data"),
        ({"coordinates": "log"}, "coordinates"),
        ({"seed": 1}, "different starts"),
        ({"budget": 99}, "budgets of 1,000,000 and 99"),
        ({"model": "gompertz"}, "same problems"),
        ({"optimizers": "lm"}, "another name"),
    ],
)
def test_runs_that_could_not_be_compared_are_not_made(saved, change, cause):
    calls = []
    with pytest.raises(fg.InputError, match=cause):
        fg.benchmark(**{"optimizers": calls.append, "t": T, "y": noisy(count=2)} | change, beside=saved)
    assert not calls


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("]}}]}", "", "damaged, or is not JSON"),
        ('"kind": "benchmark"', '"a": 1', "no file that fastgrowth saved"),
        ('"version": 1', '"version": 2', "Upgrade"),
        ('"answer"', '"a"', "damaged: it lacks 'answer'"),
        ('"start": [', '"start": [1, ', "damaged"),
        ('"tss": ', '"tss": -', "damaged: tss is -"),
        ('"rss": [', '"rss": [1, ', "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(saved, old, new, cause):
    saved.write_text(saved.read_text().replace(old, new))
    with pytest.raises(fg.InputError, match=cause):
        fg.load(saved)


def test_the_command_sets_a_new_optimizer_beside_saved_runs(tmp_path):
    (tmp_path / "mine.py").write_text("def stay(problem):\n    return problem.start\n")
    fg.benchmark("lm", model=["logistic", "gompertz"], series=1, repeats=2, save=tmp_path / "old.json")
    line = "--model logistic,gompertz --series 1 --repeats 2 --optimizers mine:stay --beside old.json --save all.json"
    done = command("benchmark", *line.split(), "--plot-targets", "t.svg", "--plot-convergence", "c.svg", cwd=tmp_path)
    assert pl.read_csv(io.StringIO(done.stdout))["optimizer"].to_list() == ["lm", "lm", "stay", "stay"]
    assert len(fg.load(tmp_path / "all.json").runs) == 16
    assert all("<svg" in (tmp_path / name).read_text() for name in ("t.svg", "c.svg"))
