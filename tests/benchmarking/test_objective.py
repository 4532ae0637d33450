"""A problem's populations, counts, history, feasible points and coordinates."""

import os
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime

import fastgrowth as fg
from fastgrowth.api.fitting import solve
from fastgrowth.benchmarking.evaluating import OutOfBudget, Problem, best_point_of, history_of, ran_elsewhere, spent
from fastgrowth.benchmarking.least_squares import LeastSquares, is_feasible
from fastgrowth.benchmarking.optimizers import by_grid, by_levenberg

T = np.linspace(0, 24, 26)


def logistic(r, K, x0):
    return K / (1 + (K / x0 - 1) * np.exp(-r * T))


def cui_lawson(r, K, x0, c):
    return solve_ivp(lambda _, x: r * x * (K - x) / (K - c * x), T[[0, -1]], [x0], t_eval=T, rtol=1e-11, atol=1e-13).y[
        0
    ]


Y = logistic(0.5, 1.2, 0.02) + np.random.default_rng(0).normal(0, 0.01, len(T))


def defined(model="logistic", coordinates=None, y=Y, **options):
    return LeastSquares.of(solve(T, y, model, options)[0], coordinates)


def around(problem, count):
    return problem.start * np.random.default_rng(1).uniform(0.7, 1.1, (count, len(problem.names)))


@pytest.mark.parametrize("plain", [logistic, cui_lawson])
def test_a_population_is_each_of_its_points(plain):
    y = np.where(np.arange(len(T)) == 4, np.nan, Y)
    problem = fg.problem(T, y, plain.__name__)
    points = around(problem, 19)
    misses = np.array([plain(*x) - y for x in points])[:, ~np.isnan(y)]
    np.testing.assert_allclose(problem.residuals(points), misses, atol=1e-7)
    np.testing.assert_allclose(problem.cost(points), (misses**2).sum(axis=1), rtol=1e-6)
    slopes = 2 * np.einsum("bn,bnp->bp", problem.residuals(points), problem.jacobian(points))
    np.testing.assert_allclose(problem.gradient(points), slopes, rtol=1e-9)
    assert (problem.evaluations, problem.jacobian_evaluations) == (4 * 19, 2 * 19)
    for each in (problem.cost, problem.residuals, problem.gradient, problem.jacobian):
        np.testing.assert_array_equal(each(np.asfortranarray(points)), [each(x) for x in points])
        assert len(each(points[:0])) == 0
    np.testing.assert_array_equal([problem.t, problem.y], [T, y])
    with pytest.raises(ValueError, match="shape"):
        problem.cost(points.T)


@pytest.mark.parametrize(("name", "price"), [("cost", 1), ("residuals", 1), ("gradient", 4)])
def test_a_population_is_credited_up_to_the_budget(name, price):
    problem = Problem(defined(), budget=5000 * price)
    points = around(problem, 9000)
    with pytest.raises(OutOfBudget):
        getattr(problem, name)(points)
    rss = ((logistic(*points[:5000].T[..., None]) - Y) ** 2).sum(axis=1)
    least, places = np.unique(np.minimum.accumulate(rss), return_index=True)
    history = history_of(problem)
    np.testing.assert_array_equal(history.evaluations, price * (places[::-1] + 1))
    np.testing.assert_allclose(history.rss, least[::-1], rtol=1e-10)
    np.testing.assert_array_equal(best_point_of(problem), points[rss.argmin()])
    assert spent(problem) == 5001 * price


def test_nothing_is_evaluated_after_the_deadline():
    problem = Problem(defined(), deadline=-1.0)
    with pytest.raises(OutOfBudget):
        problem.cost(problem.start)
    assert best_point_of(problem) is None


@pytest.mark.parametrize(
    ("model", "options", "outside"),
    [
        ("baranyi", {}, -0.1),
        ("baranyi", {"bounds": {"lag": (0, 5)}}, -1e-12),
        ("baranyi", {"bounds": {"lag": (0, 5)}}, 5.001),
        ("logistic", {"baseline": "fit", "bounds": {"baseline": (0, 1)}}, -1e-12),
    ],
)
def test_infeasible_points_stay_out_of_the_history(model, options, outside):
    definition = defined(model, **options)
    problem, point = Problem(definition), np.append(definition.optimum[:-1], outside)
    assert np.isfinite(problem.cost(point))
    assert not is_feasible(definition, point)
    assert best_point_of(problem) is None
    assert is_feasible(definition, np.append(point[:-1], 0.0))


def test_threads_are_counted_and_do_not_disturb_each_other():
    problem = fg.problem(T, Y)
    points = around(problem, 4000)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(problem.cost, points))
    assert problem.evaluations == 4000
    assert not ran_elsewhere(problem)
    np.testing.assert_array_equal(found, problem.cost(points))


def test_a_pickled_copy_counts_for_its_original_and_keeps_its_terms():
    problem = Problem(defined("richards", "working"), budget=50, seed=7)
    copy = pickle.loads(pickle.dumps(problem))
    assert (copy.budget, copy.seed, copy.cost(problem.start)) == (50, 7, problem.cost(problem.start))
    assert (spent(problem), ran_elsewhere(problem)) == (2, False)


def test_a_copy_that_cannot_reach_its_run_evaluates_nothing():
    stray = pickle.loads(pickle.dumps(Problem(defined(), budget=50)))
    with pytest.raises(fg.InputError, match="uncounted"):
        stray.cost(stray.start)


def test_resetting_the_counters_buys_no_evaluations():
    problem = Problem(defined(), budget=5)
    problem.cost(np.tile(problem.start, (5, 1)))
    problem.evaluations = 0
    with pytest.raises(OutOfBudget):
        problem.cost(problem.start)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_an_evaluation_in_a_forked_process_is_noticed():
    problem = fg.problem(T, Y)
    problem.cost(problem.start)
    with warnings.catch_warnings(action="ignore"):  # of other tests' idle threads
        child = os.fork()
    if not child:
        try:
            problem.cost(problem.start)
        finally:
            os._exit(0)
    os.waitpid(child, 0)
    assert ran_elsewhere(problem)


@pytest.mark.parametrize("coordinates", ["log", "working"])
@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("richards", {}),
        ("richards", {"fixed": {"x0": 0.02}, "bounds": {"K": (0, np.inf)}}),
        ("cui_lawson", {"bounds": {"c": (0, 1)}}),
    ],
)
def test_other_coordinates_pose_the_same_problem(model, options, coordinates):
    plain, problem = fg.problem(T, Y, model, **options), Problem(defined(model, coordinates, **options))
    assert problem.params(problem.start) == pytest.approx(plain.params(plain.start))
    assert np.isfinite(problem.bounds).all()
    x = problem.start + 0.1
    assert problem.cost(x) == pytest.approx(plain.cost([problem.params(x)[name] for name in plain.names]), rel=1e-9)
    np.testing.assert_allclose(problem.gradient(x), approx_fprime(x, problem.cost), rtol=1e-4, atol=1e-6)


def test_the_box_is_no_measure_of_the_optimum():
    solution = solve(T, Y, "logistic", {})[0]
    usual, boxes = Problem(LeastSquares.of(solution)).bounds, []
    for factor in (10, 5, 4):
        moved = solution.estimates.params * np.array([[1], [factor], [1]])  # the optimum alone, and not the data
        solution = replace(solution, estimates=replace(solution.estimates, params=moved))
        boxes.append(Problem(LeastSquares.of(solution)).bounds)
        assert boxes[-1][1][1] > solution.estimates.params[1, 0]
    np.testing.assert_array_equal(boxes[0], usual)
    np.testing.assert_array_equal(boxes[1], boxes[2])


def test_a_given_start_is_the_start_however_poor():
    problem = fg.problem(T, Y, start={"r": 40.0, "K": 0.01})
    np.testing.assert_allclose(problem.start[:2], [40, 0.01])
    assert problem.bounds[1][1] > 1.2


@pytest.mark.parametrize("coordinates", [None, "public", "log", "working"])
@pytest.mark.parametrize("optimizer", [by_levenberg, by_grid])
def test_a_search_in_the_lanes_has_the_history_that_shorter_budgets_confirm(optimizer, coordinates):
    definition = defined(coordinates=coordinates)
    start = definition.offered.point(np.array([0.3, 2.0, 0.05]))
    whole = Problem(definition, start)
    optimizer(whole)
    history = history_of(whole)
    assert history.rss[-1] == pytest.approx(definition.solution.rss[0], rel=1e-5)
    assert history.evaluations[-1] <= spent(whole)
    short = Problem(definition, start, budget=history.evaluations[2])
    with pytest.raises(OutOfBudget):
        optimizer(short)
    np.testing.assert_array_equal(history_of(short).rss, history.rss[:3])
    assert Problem(definition).cost(best_point_of(short)) == history.rss[2]
