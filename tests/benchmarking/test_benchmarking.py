import functools
import io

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
