"""The named suites: their stored answers against SciPy's and against our objective."""

import hashlib
import json

import numpy as np
import pytest
from scipy.optimize import least_squares

import fastgrowth as fg
from benchmarks.make_suite import searched
from fastgrowth.benchmarking.named_suites import SUITES, path_of, problems_of

# Published scores rest on these. A change to a suite is a new suite, with the next number.
DIGESTS = {"growth-1": "dd977c0e091d8903"}


@pytest.fixture(scope="module")
def problems():
    return {each.id: each for each in problems_of("growth-1")}


def readings(problem):
    return problem.solution.data.t[0], problem.solution.data.y[0]


@pytest.mark.parametrize("name", SUITES)
def test_a_suite_never_changes(name):
    content = json.dumps(json.loads(path_of(name).read_bytes()))  # whatever the checkout's line ends
    assert hashlib.sha256(content.encode()).hexdigest()[:16] == DIGESTS[name]


def test_the_cost_at_each_optimum_is_the_best_known(problems):
    assert len(problems) == 40
    for each in problems.values():
        problem = fg.problem(f"growth-1/{each.id}")
        optimum = [each.optimum[name] for name in problem.names]
        assert problem.cost(optimum) == pytest.approx(each.best_rss, rel=1e-8), each.id


def test_our_own_fit_finds_the_best_known_and_no_better(problems):
    for each in problems.values():
        assert each.solution.rss[0] == pytest.approx(each.best_rss, rel=1e-6), each.id


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("logistic-simulated-no-plateau", "logistic"),
        ("baranyi-simulated-lag-at-zero", "baranyi"),
        ("smith-simulated-n25-noise2", "smith"),
        ("korf-platycladus-volume", "korf"),
        ("richards-simulated-gompertz-limit", "gompertz"),
        ("richards-platycladus-height", "gompertz"),
        ("cui_lawson-simulated-logistic-limit", "logistic"),
    ],
)
def test_scipy_finds_the_best_known(problems, name, law):
    rss, _ = searched(law, *readings(problems[name]), starts=6)[0]
    assert rss == pytest.approx(problems[name].best_rss, rel=1e-7)


def test_each_series_is_called_simulated_or_is_an_example_with_its_credit(problems):
    for each in problems.values():
        (source,) = each.solution.data.notes
        if "-simulated-" in each.id:
            assert source.startswith("Simulated")
        else:
            example = fg.example(each.id.split("-")[1])
            assert source == example.notes[0]
            assert any(np.array_equal(readings(each)[1], example.y[i]) for i in range(len(example)))


def test_the_table_lists_each_problem(problems):
    table = fg.suite("growth-1")
    assert table.groups["id"].tolist() == list(problems)
    assert table.best_rss.tolist() == [each.best_rss for each in problems.values()]
    assert table.n_points.tolist() == [each.solution.n_points[0] for each in problems.values()]
    assert set(table.model[table.integrated]) == {"cui_lawson", "smith", "power_logistic", "cui_lawson_mortality"}


def test_the_bounds_hold_a_point_as_good_as_the_best_known(problems):
    for each in problems.values():
        problem = fg.problem(f"growth-1/{each.id}")
        within = np.clip([each.optimum[name] for name in problem.names], *problem.bounds)
        assert problem.cost(within) == pytest.approx(each.best_rss, rel=1e-6), each.id


def test_no_bound_is_far_beyond_both_the_first_guess_and_the_optimum(problems):
    for name in ("gompertz-us_census", "korf-platycladus-volume", "richards-simulated-gompertz-limit"):
        problem = fg.problem(f"growth-1/{name}")
        both = np.array([problem.start, [problems[name].optimum[each] for each in problem.names]])
        assert (problem.bounds[1] < 21 * both.max(axis=0)).all(), name
        assert (problem.bounds[0] > both.min(axis=0) / 1001).all(), name


def test_an_unknown_suite_lists_the_known():
    with pytest.raises(fg.InputError, match="growth-1"):
        problems_of("cec")


@pytest.mark.parametrize(
    ("address", "more", "cure"),
    [
        ("logistic-yeast", {}, "Give suite/id"),
        ("growth-1/logistic_yeast", {}, "Did you mean 'logistic-yeast'"),
        ("growth-1/logistic-yeast", {"model": "gompertz"}, "Give only coordinates"),
        ("growth-1/logistic-yeast", {"scale": "log"}, "Give only coordinates"),
    ],
)
def test_a_wrong_call_for_a_problem_gets_its_cure(address, more, cure):
    with pytest.raises(fg.InputError, match=cure):
        fg.problem(address, **more)


@pytest.mark.parametrize("name", ["richards-simulated-gompertz-limit", "richards-platycladus-height"])
def test_an_outside_optimizer_reaches_a_limit_to_four_digits(problems, name):
    problem = fg.problem(f"growth-1/{name}", coordinates="log")
    found = least_squares(problem.residuals, problem.start, problem.jacobian, problem.bounds, max_nfev=5000)
    assert problem.cost(found.x) == pytest.approx(problems[name].best_rss, rel=1e-4)
