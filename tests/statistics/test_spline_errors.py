"""The spline's residuals, errors and bands, against exact formulas and the scatter of many simulated series."""

import functools
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import logistic
from twins import TIMES, TRUTH, assert_rate, assert_same_band, logistic_figures, student, values

import fastgrowth as fg

T = np.linspace(0, 24, 97)
CURVE, SIGMA, COUNT = logistic(T, **TRUTH), np.geomspace(0.5, 6, len(T)), 2000
# The noise of each reading, and the options that suit it.
CASES = {
    "plain": (np.hypot(0.003, 0.01 * CURVE), {}),
    "sigma": (0.003 * SIGMA, {"sigma": SIGMA}),
    "log": (0.02 * CURVE, {"scale": "log"}),
}
WIDENING = 1.25  # of the posterior, as docs/spline.md says
STUDENT = student(0.9, 80)  # the curve takes 10 to 25 degrees of freedom, which changes this by under 0.2%
every_case = pytest.mark.parametrize("case", CASES)


def readings(case, seed=0):
    return CURVE + CASES[case][0] * np.random.default_rng(seed).normal(size=(COUNT, len(T)))


@functools.cache
def smoothed(case):
    return fg.fit(T, readings(case), "spline", **CASES[case][1])


def half_width(band):
    return (band[1] - band[0]) / 2


@every_case
def test_residuals_and_their_sums_are_weighted_and_on_the_scale_of_the_fit(case):
    scale, sigma = np.log if case == "log" else np.asarray, SIGMA if case == "sigma" else np.ones(len(T))
    shuffled = np.random.default_rng(0).permutation(len(T))
    t, y, sigma = T[shuffled], readings(case)[0, shuffled], sigma[shuffled]
    fit = fg.fit(t, y, "spline", **({"sigma": sigma} if case == "sigma" else CASES[case][1]))
    residuals = (scale(y) - scale(fit.predict(t))) / sigma
    deviations = (scale(y) - np.average(scale(y), weights=sigma**-2)) / sigma
    assert_allclose(fit.residuals(), residuals, atol=1e-10)
    rss = residuals @ residuals
    assert_allclose([fit.rss, 1 - fit.r2], [rss, rss / (deviations @ deviations)], rtol=1e-8)


@every_case
def test_the_error_of_the_area_is_that_of_the_readings_trapezoids_widened(case):
    """Smoothing moves no area, so this error owes nothing to the penalty."""
    exact = np.linalg.norm(np.trapezoid(np.eye(len(T)), T) * CASES[case][0])
    assert smoothed(case).derived_stderr["auc"].mean() == pytest.approx(WIDENING * exact, rel=0.04)


# A posterior counts the smoother's bias too, so it is wider than the scatter: the more so, the higher the derivative.
OVER_SCATTER = {
    (1.0, 1.25): ["t10", "t50", "t90", "max_size"],
    (1.1, 1.4): ["max_rate", "lag"],
    (1.3, 1.7): ["t_max_rate", "size_at_max_rate"],
}


@every_case
def test_the_errors_of_figures_are_a_little_over_their_widened_scatter(case):
    fits = smoothed(case)
    for (least, most), names in OVER_SCATTER.items():
        for name in names:
            error = np.sqrt(np.nanmean(fits.derived_stderr[name] ** 2))
            assert least < error / (WIDENING * np.nanstd(fits.derived[name])) < most, name


def test_the_error_of_a_steady_rate_holds_it_a_little_more_often_than_it_says():
    y = 0.01 * np.exp(0.2 * T + np.random.default_rng(0).normal(0, 0.02, (COUNT, len(T))))
    fits = fg.fit(T, y, "spline", scale="log")
    rates, errors = fits.derived["max_specific_rate"], fits.derived_stderr["max_specific_rate"]
    assert 0.9 < np.mean(abs(rates - 0.2) < STUDENT * errors) < 0.98
    assert_allclose(fits.derived_stderr["doubling_time"], np.log(2) * errors / rates**2, rtol=1e-9)


def test_one_high_last_reading_does_not_cost_a_levelled_curve_its_greatest_rate():
    y = readings("log")
    y[:, -1] = CURVE[-1] * 1.08  # four standard deviations
    assert np.isnan(fg.fit(T, y, "spline", scale="log").derived["max_rate"]).mean() < 0.005


@pytest.mark.parametrize("name", [*itertools.chain(*OVER_SCATTER.values()), "auc"])
def test_errors_hold_the_true_figure_at_least_as_often_as_they_say(name):
    true, held = logistic_figures(values(TRUTH), 0)[name], {}
    for case in CASES:
        fits = smoothed(case)
        held[case] = np.mean(abs(fits.derived[name] - true) < STUDENT * fits.derived_stderr[name])
    assert min(held.values()) > 0.9 - 4 * np.sqrt(0.9 * 0.1 / COUNT), held


@every_case
def test_a_band_is_a_little_wider_than_the_widened_scatter_of_the_curves(case):
    fits = smoothed(case)
    errors = half_width(fits.band(TIMES, level=0.9)).mean(axis=0) / STUDENT
    assert_allclose(errors / (WIDENING * fits.predict(TIMES).std(axis=0)), 1.06, atol=0.09)


def test_a_band_is_linear_upwards_and_a_factor_downwards():
    fit = fg.fit(T, readings("plain")[0], "spline", base_age=1.5)
    size, error = fit.derived["site_index"], fit.derived_stderr["site_index"]
    low, high = fit.band(1.5, level=0.9)
    assert high - size == pytest.approx(STUDENT * error, rel=0.003)
    assert np.log(size / low) == pytest.approx((high - size) / size, rel=1e-9)


def noise_in_band(fits, t):
    of_reading, of_curve = (half_width(fits.band(t, prediction=each, level=0.9)) for each in (True, False))
    return np.sqrt(of_reading**2 - of_curve**2).mean(axis=0) / STUDENT


@pytest.mark.parametrize("case", ["plain", "log"])
def test_a_prediction_band_adds_the_true_noise(case):
    at = [25, 36, 80]
    assert_allclose(noise_in_band(smoothed(case), T[at]), CASES[case][0][at], rtol=0.04)
    (low, high), new = smoothed(case).band(T[at], prediction=True, level=0.5), readings(case, seed=1)[:, at]
    assert_rate((low < new) & (new < high), 0.5)


def test_a_prediction_band_does_not_depend_on_the_unit_of_sigma():
    y = readings("sigma")[:3]
    small, large = (fg.fit(T, y, "spline", sigma=unit * SIGMA).band(TIMES, prediction=True) for unit in (1, 50))
    assert_same_band(small, large, rtol=1e-6)


def test_a_new_reading_has_the_median_sigma_as_for_a_law():
    assert_allclose(noise_in_band(smoothed("sigma"), TIMES), 0.003 * np.median(SIGMA), rtol=0.04)


def test_intervals_are_the_quantiles_of_draws_that_vary_by_the_errors():
    fits = smoothed("plain")[:20]
    found = fg.bootstrap(fits, 999, level=0.9)
    draws = found.draws()
    for name in ["max_rate", "max_specific_rate", "doubling_time", "lag", "t10", "t50", "t90", "auc", "max_size"]:
        expected = np.quantile(draws[name], [0.05, 0.95], axis=1, method="weibull")
        assert_same_band([found.lower[name], found.upper[name]], expected, rtol=1e-6)
        # The noise is an estimate, so the draws follow Student's t.
        ratios = draws[name].std(axis=1) / fits.derived_stderr[name]
        assert ratios.mean() == pytest.approx(np.sqrt(80 / 78), rel=0.025), name
    for prediction in (False, True):
        assert_same_band(found.band(TIMES, prediction=prediction), fits.band(TIMES, prediction=prediction, level=0.9))
