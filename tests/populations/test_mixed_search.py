"""The mixed model's search, on costs whose minima are known, and its links and cautions."""
# ruff: noqa: SLF001

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from fastgrowth.kernels.rows import Stop
from fastgrowth.populations.mixed import search, verdict
from fastgrowth.populations.mixed.links import Link
from fastgrowth.populations.mixed.search import Bounds, Optimum

CURVATURE = np.array([[4.0, 3.0], [3.0, 9.0]])
OPEN = Bounds(np.full(2, -np.inf), np.full(2, np.inf))


class Landscape:
    """Stands in for the likelihood of one group, and notes where it is asked."""

    def __init__(self, cost, gradient, hessian, steps=200):
        self._cost, self._gradient, self._hessian, self.visited = cost, gradient, hessian, []
        self.members = SimpleNamespace(plan=SimpleNamespace(max_steps=steps), sizes=np.array([50]))

    def at(self, estimates, warm_start=None, going=None):
        x = np.ravel(estimates).astype(float)
        self.visited.append(x)
        found = {"cost": self._cost(x), "gradient": self._gradient(x), "information": CURVATURE, "estimates": x}
        return SimpleNamespace(**{name: np.array([each]) for name, each in found.items()}, warm_start=None)

    def length(self, step):
        return np.linalg.norm(step, axis=1)

    def hessian(self, at):
        return self._hessian(at.estimates[0])


def bowl(**options):
    return Landscape(lambda x: x @ CURVATURE @ x / 2, lambda x: CURVATURE @ x, lambda x: CURVATURE, **options)


def climb(landscape, start, bounds=OPEN):
    with np.errstate(all="ignore"):
        return search.maximise(landscape, landscape.at(start), bounds)


def test_steps_double_from_one_until_newtons_is_within_reach():
    landscape = bowl()
    assert climb(landscape, [10, 0]).stop[0] == Stop.SMALL_STEP
    assert_allclose(landscape.visited, [[10, 0], [9, 0], [7, 0], [3, 0], [0, 0]], atol=1e-12)
    short = climb(bowl(steps=2), [10, 0])
    assert short.stop[0] == Stop.OUT_OF_STEPS and not short.converged[0]


@pytest.mark.parametrize(("gain", "steps"), [(1.9e-5, 0), (2.1e-5, 1)])
def test_a_search_ends_when_little_is_left_to_gain(gain, steps):
    landscape = bowl()
    assert climb(landscape, [np.sqrt(gain / 2), 0]).converged[0]
    assert len(landscape.visited) == 1 + steps


@pytest.mark.parametrize(("gain", "stop"), [(0.049, Stop.NO_GAIN), (0.051, Stop.STALLED)])
def test_a_stall_counts_as_arrival_only_if_little_was_promised(gain, stop):
    step = np.array([np.sqrt(gain / 2), 0])
    kink = Landscape(lambda x: abs(x[0]), lambda x: -CURVATURE @ step, None)
    assert climb(kink, [0, 0]).stop[0] == stop
    assert_allclose(kink.visited[1:], np.outer(0.25 ** np.arange(6), step), atol=1e-12)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_bound_holds_one_estimate_and_the_other_finds_its_best(side):
    ends = np.sort(side * np.array([[1.5, -np.inf], [np.inf, np.inf]]), axis=0)
    found = climb(bowl(), [4 * side, 0], Bounds(*ends))
    assert found.converged[0]
    assert_allclose(found.at.estimates[0], [1.5 * side, -0.5 * side], atol=3e-3)


def test_the_search_follows_rosenbrocks_valley():
    found = climb(Landscape(optimize.rosen, optimize.rosen_der, optimize.rosen_hess), [-1.2, 1])
    assert found.converged[0] and found.at.cost[0] < 1e-3


@pytest.mark.parametrize(("seen", "learnt"), [(3.0, 3.0), (0.21, 0.21), (0.19, 0.2), (-1.0, 0.2)])
def test_bfgs_meets_the_secant_condition_down_to_powells_floor(seen, learnt):
    start, step = np.array([[1.0, 2.0]]), np.array([[0.3, -0.7]])
    before = SimpleNamespace(estimates=start, gradient=start)
    after = SimpleNamespace(estimates=start + step, gradient=start + seen * step @ CURVATURE)
    assert_allclose(step @ search._bfgs(CURVATURE[None], before, after)[0], learnt * step @ CURVATURE)


def test_the_inverse_is_positive_and_leaves_out_what_is_held():
    for sign in (1, -1):
        assert_allclose(search.inverse(sign * CURVATURE[None], np.zeros((1, 2), bool))[0], np.linalg.inv(CURVATURE))
    assert_allclose(search.inverse(CURVATURE[None], np.array([[True, False]]))[0], np.diag([0, 1 / 9]))


def confirmed(landscape, start, stop=Stop.NO_GAIN):
    with np.errstate(all="ignore"):
        return search.confirm(landscape, Optimum(landscape.at(start), np.array([stop])), OPEN)


def test_a_saddle_is_left_downhill():
    saddle = Landscape(
        lambda x: x[0] ** 4 / 4 - 2 * x[0] ** 2 + x[1] ** 2,
        lambda x: np.array([x[0] ** 3 - 4 * x[0], 2 * x[1]]),
        lambda x: np.diag([3 * x[0] ** 2 - 4, 2]),
    )
    found, hessian = confirmed(saddle, [0, 0])
    assert_allclose(abs(saddle.visited[1]), [0.5, 0])  # one standard error of the downward curvature
    assert_allclose(abs(found.at.estimates[0]), [2, 0], atol=0.01)
    assert_allclose(hessian, np.diag([8, 2]), rtol=0.02)


@pytest.mark.parametrize(("gain", "left"), [(1.9e-4, 1.9e-4), (2.1e-4, 0)])
def test_newtons_method_goes_on_where_the_hessian_promises_enough(gain, left):
    found, _ = confirmed(bowl(), [np.sqrt(gain / 2), 0])
    assert found.stop[0] == Stop.SMALL_STEP and found.at.cost[0] == pytest.approx(left, abs=1e-12)
    assert confirmed(bowl(), [1, 0], Stop.OUT_OF_STEPS)[0].at.cost[0] == 2


@pytest.mark.parametrize(
    ("domain", "linked", "label"),
    [
        ((-np.inf, np.inf), 3.0, "p"),
        ((0.0, np.inf), np.log(3), "ln p"),
        ((1.0, np.inf), np.log(2), "ln(p − 1)"),
        ((-np.inf, 7.0), -np.log(4), "−ln(7 − p)"),
        ((1.0, 7.0), special.logit(1 / 3), "logit p"),
    ],
)
def test_a_link_maps_its_domain_onto_all_numbers(domain, linked, label):
    link = Link(*domain)
    assert_allclose([link.linked(3.0), link.natural(linked)], [linked, 3.0])
    assert link.label("p") == label


@pytest.mark.parametrize(
    ("pairs", "correlation", "df", "count"),
    [(900, 0.19, 8, 0), (900, 0.21, 8, 1), (25, 0.49, 8, 0), (25, 0.51, 8, 1), (900, 0.0, 7, 1)],
)
def test_cautions_of_serial_noise_and_of_few_series(pairs, correlation, df, count):
    population = SimpleNamespace(
        n_points=pairs + 9, n_series=9, serial_correlation=correlation, between_series_df=df, has_serial=False
    )
    population.random, population.is_pooled, population.plots = ("K",), False, None
    assert len(list(verdict.cautions(population, np.array([]), np.array([])))) == count


def test_an_outlier_is_one_that_a_thousandth_of_populations_would_hold():
    distances = stats.chi2.isf(0.001 / 30, 2) * np.array([0.99, 1.01])
    assert list(verdict.is_outlier(SimpleNamespace(random=("r", "K"), n_series=30), distances)) == [False, True]


def test_a_sentence_names_five_series():
    assert verdict._named(np.array(list("abcde"))) == "series a, b, c, d, e"
    assert verdict._named(np.array(list("abcdefg"))) == "series a, b, c, d, e and 2 more"


@pytest.mark.parametrize(
    ("variances", "correlation", "words"),
    [
        ([0.011, 1], 0, None),
        ([0.009, 1], 0, "spread of r goes to zero"),
        ([1, 1], 0.989, None),
        ([1, 1], 0.991, "r and K goes to +1"),
        ([1, 1], -0.991, "r and K goes to −1"),
    ],
)
def test_a_spread_vanishes_under_a_tenth_of_a_standard_error(variances, correlation, words):
    covariance = (np.diag(variances) + correlation * (1 - np.eye(2))) / 4
    root = np.linalg.cholesky(covariance)
    population = SimpleNamespace(
        random=("r", "K"), estimates=None, covariance_of=lambda _: covariance, root_of=lambda _: root
    )
    likelihood = SimpleNamespace(rows=SimpleNamespace(random=(0, 2)), whole_information=lambda _: np.diag([4, 9, 4]))
    found = list(verdict._about_spreads(verdict.Evidence(population, likelihood, Optimum(None, None), OPEN, {})))
    assert [words in sentence for _, sentence in found] == ([True] if words else [])


@pytest.mark.parametrize(
    ("error", "power", "words"),
    [(0.99, 4.9, None), (1.01, 0, "cannot be told"), (0.5, 5, "power"), (0.5, -5, "power")],
)
def test_the_noise_must_be_known_within_a_factor_of_e_and_its_power_off_the_bounds(error, power, words):
    covariance, estimates = np.diag([9, error**2, 9]), np.array([9, 9, power])
    population = SimpleNamespace(
        terms=["K"], has_power=True, has_serial=False, estimates=estimates, estimates_covariance=covariance
    )
    bounds = Bounds(np.array([-np.inf, -np.inf, -5]), np.array([np.inf, np.inf, 5]))
    found = list(verdict._about_noise(verdict.Evidence(population, None, None, bounds, {})))
    assert [words in sentence for _, sentence in found] == ([True] if words else [])
