"""Fits with shared parameters, against one dense least-squares problem over all the series."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import T, logistic
from twins import TIMES, LeastSquares, aicc, assert_rate, assert_same_band, jacobian, logistic_twin, student, values

import fastgrowth as fg

COUNT = 8


def cultures(count=COUNT, spread=0.01, seed=0):
    """Each has a K of its own, and they have nearly the same r."""
    rng = np.random.default_rng(seed)
    r, K = rng.normal(0.6, spread, (count, 1)), rng.uniform(1, 2, (count, 1))
    return logistic(T, r, K, 0.02) + rng.normal(0, 0.02, (count, len(T)))


def own(x, series):
    """A series' r, K and x0, from the shared r followed by every K and every x0."""
    return np.array([x[0], *x[1:].reshape(2, -1)[:, series]])


def joint_twin(y):
    start = np.concatenate([[0.6], y[:, -1], np.full(len(y), 0.02)])
    return LeastSquares(lambda x: (y - logistic(T, x[0], *x[1:].reshape(2, -1, 1))).ravel(), start)


@pytest.fixture(scope="module")
def fits():
    return fg.fit(T, cultures(), shared="r")


@pytest.fixture(scope="module")
def twin():
    return joint_twin(cultures())


def test_each_series_has_its_part_of_the_joint_covariance(fits, twin):
    for series, fit in enumerate(fits):
        places = own(np.arange(len(twin.x)), series)
        assert_allclose(values(fit.params), twin.x[places], rtol=1e-4)
        assert_allclose(values(fit.stderr), twin.stderr[places], rtol=1e-4)
        assert_allclose(fit.cov, twin.covariance[np.ix_(places, places)], rtol=1e-3)
    errors = twin.errors_of(lambda x: x[0] * x[1 : 1 + COUNT] / 4)
    assert_allclose(fits.derived_stderr["max_rate"], errors, rtol=1e-4)


@pytest.mark.parametrize("prediction", [False, True], ids=["curve", "reading"])
def test_a_band_has_the_noise_and_the_freedom_of_the_whole_group(fits, twin, prediction):
    expected = twin.band(lambda x: logistic(TIMES, *own(x, 3)), 0.99, twin.noise * prediction)
    assert_same_band(fits[3].band(TIMES, prediction=prediction, level=0.99), expected, rtol=2e-4)


def test_groups_are_fitted_as_if_each_were_alone():
    y = cultures()
    found = fg.fit(T, y, shared="r", within=list("aaabbbbb"))
    twins = [joint_twin(y[:3]), joint_twin(y[3:])]
    assert_allclose(found.stderr["r"], np.repeat([each.stderr[0] for each in twins], [3, 5]), rtol=1e-4)
    assert_allclose(found.sharing.rss, [each.rss for each in twins], rtol=1e-7)


def test_sharing_is_judged_by_the_f_test_and_aicc(fits, twin):
    separate = sum(logistic_twin(row).rss for row in cultures())
    points, extra = COUNT * len(T), COUNT - 1
    left = points - 3 * COUNT
    F = (twin.rss - separate) / extra / (separate / left)
    expected = {
        "rss_shared": twin.rss,
        "rss_separate": separate,
        "F": F,
        "df_shared": extra,
        "df_residual": left,
        "p_value": stats.f.sf(F, extra, left),
        "aicc": aicc(twin.rss, points, len(twin.x)),
        "aicc_shared": aicc(twin.rss, points, len(twin.x)),
        "aicc_separate": aicc(separate, points, 3 * COUNT),
    }
    assert {name: getattr(fits.sharing, name) for name in expected} == pytest.approx(expected, rel=1e-5)


def test_a_truly_shared_rate_is_rejected_and_missed_as_often_as_the_levels_say():
    groups = 1500
    found = fg.fit(T, cultures(3 * groups, spread=0), shared="r", within=np.repeat(np.arange(groups), 3))
    assert_rate(found.sharing.p_value < 0.1, 0.1)
    assert_rate((abs(found.params["r"] - 0.6) > student(0.9, 3 * len(T) - 7) * found.stderr["r"])[::3], 0.1)


def test_a_new_series_carries_the_error_of_the_shared_rate(fits, twin):
    y = cultures(1, seed=1)[0]
    new = fits.new_series(T, y)
    slopes = jacobian(lambda x: logistic(T, *x), values(new.params))
    precision = slopes.T @ slopes / twin.noise**2 + np.diag([twin.stderr[0] ** -2, 0, 0])
    assert new.params["r"] == pytest.approx(fits.params["r"][0], rel=1e-12)
    assert_allclose(new.cov, np.linalg.inv(precision), rtol=1e-3)


def test_the_bootstrap_widens_percentiles_to_students_t_on_the_number_of_series(fits):
    found = fg.bootstrap(fits, 199, "residual", 0.8)
    shares = stats.norm.cdf(stats.t.ppf([0.1, 0.9], COUNT - 1))
    for name, draws in found.draws().items():
        expected = np.quantile(np.log(draws), shares, axis=1, method="weibull")
        assert_same_band(np.log([found.lower[name], found.upper[name]]), expected)


@pytest.fixture(scope="module")
def unlike():
    """Twenty cultures whose rates differ by far more than their errors, and a fit without each in turn."""
    y = cultures(20, spread=0.04)
    others = np.concatenate([np.delete(y, k, axis=0) for k in range(len(y))])
    return fg.fit(T, y, shared="r"), fg.fit(T, others, shared="r", within=np.repeat(np.arange(20), 19))


def jackknife_error(left_out):
    return left_out.std() * np.sqrt(len(left_out) - 1)


def test_draws_of_a_shared_rate_vary_as_the_jackknife_over_series_says(unlike):
    fits, without = unlike
    draws = fg.bootstrap(fits[0], 999, "residual").draws()["r"]
    assert draws.std() == pytest.approx(jackknife_error(without.params["r"][::19]), rel=0.12)


@pytest.mark.parametrize("name", ["r", "x0", "max_rate"])
def test_a_mean_over_series_that_share_has_the_jackknifes_error(unlike, name):
    """Ours is the jackknife made linear, so it is not the same to the digit."""
    fits, without = unlike
    table, means = fg.summarise(fits, name, ["all"] * 20), (without.params | without.derived)[name].reshape(20, 19)
    error = (table.upper - table.lower) / 2 / student(0.95, 19)
    assert_allclose(error, jackknife_error(means.mean(axis=1)), rtol=0.03)
