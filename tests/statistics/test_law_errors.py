"""The standard errors, bands and AICc of a law, against dense least squares and the truth of simulated series."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import least_squares, minimize
from support import EXACT, T, gompertz, logistic, noisy
from twins import (
    SIDES,
    SIGMA,
    TIMES,
    TRUTH,
    LeastSquares,
    aicc,
    assert_rate,
    assert_same_band,
    delta_errors,
    hessian,
    jacobian,
    logistic_figures,
    logistic_twin,
    student,
    values,
)

import fastgrowth as fg

CURVE = logistic(T, **TRUTH)
NORMAL = np.random.default_rng(0).normal(size=len(T))
# The readings, the options of the fit, and those of its twin.
CASES = {
    "plain": (CURVE + 0.02 * NORMAL, {}, {}),
    "gaps": (np.where(np.arange(len(T)) % 3 == 2, np.nan, CURVE + 0.02 * NORMAL), {}, {}),
    "sigma": (CURVE + 0.004 * SIGMA * NORMAL, {"sigma": SIGMA}, {"sigma": SIGMA}),
    "log": (CURVE * np.exp(0.05 * NORMAL), {"scale": "log"}, {"scale": np.log}),
}
every_case = pytest.mark.parametrize("case", CASES)


def fit_and_twin(case):
    y, options, of_twin = CASES[case]
    return fg.fit(T, y, **options), logistic_twin(y, **of_twin)


@every_case
def test_errors_and_covariance_are_those_of_least_squares(case):
    fit, twin = fit_and_twin(case)
    assert_allclose(values(fit.params), twin.x, rtol=1e-5)
    assert_allclose(values(fit.stderr), twin.stderr, rtol=1e-4)
    assert_allclose(fit.cov, twin.covariance, rtol=1e-4)


@every_case
def test_residuals_and_the_sums_made_of_them(case):
    (fit, twin), (y, _, of_twin) = fit_and_twin(case), CASES[case]
    seen = ~np.isnan(y)
    readings, weights = of_twin.get("scale", np.asarray)(y[seen]), (seen / of_twin.get("sigma", 1.0) ** 2)[seen]
    total = weights @ (readings - np.average(readings, weights=weights)) ** 2
    assert_allclose(fit.residuals()[seen], twin.residuals, atol=1e-3 * twin.noise)
    assert_allclose([fit.rss, 1 - fit.r2], [twin.rss, twin.rss / total], rtol=1e-6)
    assert fit.aicc == pytest.approx(aicc(twin.rss, seen.sum(), 3), abs=1e-5)


@every_case
def test_growth_figures_have_the_errors_of_the_delta_method(case):
    fit, twin = fit_and_twin(case)
    floor = {"log": 0.0, "sigma": 2 * twin.noise * SIGMA.min()}.get(case, 2 * twin.noise)
    for name, value in logistic_figures(twin.x, floor).items():
        error = twin.errors_of(lambda x, name=name: logistic_figures(x, floor)[name])
        assert_allclose([fit.derived[name], fit.derived_stderr[name]], [value, error], rtol=1e-4, err_msg=name)


@every_case
@pytest.mark.parametrize("prediction", [False, True], ids=["curve", "reading"])
def test_a_band_is_students_around_the_curve(case, prediction):
    (fit, twin), scale = fit_and_twin(case), CASES[case][2].get("scale", np.asarray)
    noise = twin.noise * np.median(CASES[case][2].get("sigma", 1.0)) if prediction else 0.0
    expected = twin.band(lambda x: scale(logistic(TIMES, *x)), 0.8, noise)
    assert_same_band(scale(fit.band(TIMES, prediction=prediction, level=0.8)), expected)


def test_a_band_is_at_95_percent_and_stands_on_the_baseline():
    y = noisy()
    expected = logistic_twin(y).band(lambda x: logistic(TIMES, *x), 0.95) + 0.3
    assert_same_band(fg.fit(T, y + 0.3, baseline=0.3).band(TIMES), expected)
    assert_same_band(np.array(fg.fit(T, [y + 0.3], baseline=0.3).band(TIMES))[:, 0], expected)


def test_the_band_of_a_size_stops_at_zero():
    y = noisy(noise=0.2)
    low, high = logistic_twin(y).band(lambda x: logistic(TIMES, *x), 0.999)
    assert low[0] < 0
    assert_same_band(fg.fit(T, y).band(TIMES, level=0.999), [np.maximum(low, 0), high], rtol=1e-3)


def test_a_fixed_parameter_has_no_error_and_costs_no_freedom():
    y = noisy()
    fit = fg.fit(T, y, fixed={"K": 1.49})
    twin = LeastSquares(lambda x: y - logistic(T, x[0], 1.49, x[1]), [0.6, 0.02])
    assert_allclose(values(fit.stderr), np.insert(twin.stderr, 1, 0), rtol=1e-4)
    assert_allclose(fit.cov, np.insert(np.insert(twin.covariance, 1, 0, axis=0), 1, 0, axis=1), rtol=1e-4, atol=1e-20)
    assert fit.derived_stderr["max_rate"] == pytest.approx(twin.stderr[0] * 1.49 / 4, rel=1e-4)
    assert fit.aicc == pytest.approx(aicc(twin.rss, len(T), 2), abs=1e-5)
    expected = twin.band(lambda x: logistic(TIMES, x[0], 1.49, x[1]), 0.95, twin.noise)
    assert_same_band(fit.band(TIMES, prediction=True), expected)


def test_a_robust_fit_has_hubers_errors():
    """The variance is Σψ² / (n − p) over the mean of ψ', times the inverse of J' diag(ψ') J."""
    y = noisy() + 0.4 * (np.arange(len(T)) == 17)
    fit = fg.fit(T, y, loss="soft_l1")

    def misses(x):
        return y - logistic(T, *x)

    best = least_squares(misses, values(TRUTH), loss="soft_l1", f_scale=fit.loss_scale, ftol=1e-14, xtol=1e-14)
    slopes, stretch = jacobian(misses, best.x), np.hypot(1, best.fun / fit.loss_scale)
    pull, bend = best.fun / stretch, stretch**-3
    covariance = pull @ pull / (len(T) - 3) / bend.mean() * np.linalg.inv(slopes.T * bend @ slopes)
    assert_allclose(values(fit.stderr), np.sqrt(np.diag(covariance)), rtol=1e-3)
    assert_allclose(fit.cov, covariance, rtol=2e-3)
    assert fit.rss == pytest.approx(best.fun @ best.fun, rel=1e-4)


def test_a_robust_loss_bends_where_it_is_95_percent_efficient():
    t = np.linspace(0, 24, 200)
    fits = fg.fit(t, noisy(count=400, t=t), loss="soft_l1")
    assert fits.loss_scale.mean() == pytest.approx(1.287 * 0.02, rel=0.02)


def test_robust_errors_are_the_spread_of_the_estimates_under_heavy_tails():
    t = np.linspace(0, 24, 100)
    y = logistic(t, **TRUTH) + 0.01 * np.random.default_rng(0).standard_t(3, (2000, len(t)))
    fits = fg.fit(t, y, loss="soft_l1")
    assert_allclose(values(fits.stderr).mean(axis=1), values(fits.params).std(axis=1), rtol=0.07)


def test_censored_readings_give_the_errors_of_tobins_likelihood():
    """With so many readings, the noise's degrees of freedom and its own error change the errors by under 2%."""
    t, limit = np.linspace(0, 24, 400), 0.2
    y = noisy(t=t)
    under = y < limit

    def cost(x):
        curve = logistic(t, *x[:3])
        return -np.where(under, stats.norm.logcdf(limit, curve, x[3]), stats.norm.logpdf(y, curve, x[3])).sum()

    best = np.exp(minimize(lambda x: cost(np.exp(x)), np.log([*TRUTH.values(), 0.02])).x)
    covariance = np.linalg.inv(hessian(cost, best, 1e-4 * best))
    errors, fit = np.sqrt(np.diag(covariance))[:3], fg.fit(t, y, detection_limit=limit)
    assert_allclose((values(fit.params) - best[:3]) / errors, 0, atol=0.05)
    assert_allclose(values(fit.stderr), errors, rtol=0.02)
    of_curve = delta_errors(lambda x: logistic(TIMES, *x[:3]), best, covariance)
    for prediction, noise in [(False, 0.0), (True, best[3])]:
        low, high = fit.band(TIMES, prediction=prediction)
        assert_allclose((high - low) / 2, student(0.95, (~under).sum() - 3) * np.hypot(of_curve, noise), rtol=0.02)


def test_bands_hold_the_curve_and_a_new_reading_as_often_as_they_say():
    t = np.linspace(0, 24, 9)
    fits, true = fg.fit(t, noisy(count=4000, noise=0.01, t=t)), logistic(TIMES, **TRUTH)
    for prediction, target in [(False, true), (True, noisy(count=4000, noise=0.01, t=TIMES, seed=1))]:
        low, high = fits.band(TIMES, prediction=prediction, level=0.9)
        assert_rate((low < target) & (target < high), 0.9)


@pytest.mark.parametrize("swing", [0.0, 0.002], ids=["independent", "serial"])
def test_the_area_of_a_flat_well_has_the_error_of_its_trapezoids(swing):
    """Readings with a correlation ρ are worth n (1 − ρ) / (1 + ρ) independent ones."""
    y = 0.1 + 0.001 * NORMAL + (swing * np.cos(T) if swing else 0.001 * (-1) ** np.arange(len(T)))
    fit, weights, deviations = fg.fit(T, y), np.trapezoid(np.eye(len(T)), T), y - y.mean()
    correlation = max(deviations[1:] @ deviations[:-1] / (deviations @ deviations), 0)
    assert (fit.status, correlation > 0) == ("no_growth", swing > 0)
    worth = len(T) * (1 - correlation) / (1 + correlation)
    error = y.std(ddof=1) * np.sqrt(weights @ weights * len(T) / worth)
    assert_allclose([fit.derived["auc"], fit.derived_stderr["auc"]], [weights @ y, error], rtol=1e-9)
    found = fg.bootstrap(fit, 99, level=0.9)
    expected = weights @ y + SIDES * student(0.9, worth - 1) * error
    assert_same_band([[found.lower["auc"]], [found.upper["auc"]]], expected)


def test_akaike_weights_follow_from_each_laws_least_squares():
    y = noisy(count=6, noise=0.08)
    found, start = fg.compare(T, y, ["logistic", "gompertz"]), np.log(values(EXACT["gompertz"][1]))
    twins = [(logistic_twin(row), LeastSquares(lambda x, row=row: row - gompertz(T, *np.exp(x)), start)) for row in y]
    scores = np.array([[aicc(twin.rss, len(T), 3) for twin in pair] for pair in twins]).T
    weights = np.exp(-scores / 2) / np.exp(-scores / 2).sum(axis=0)
    assert_allclose(values(found.aicc), scores, atol=1e-4)
    assert_allclose(values(found.weights), weights, rtol=1e-4)
    assert found.winner.tolist() == [found.models[k] for k in scores.argmin(axis=0)]
    tally = {"wins": (weights[0] > 0.5).sum(), "mean_weight": weights[0].mean(), "with_aicc": 6}
    assert found.summary["logistic"] == pytest.approx(tally, rel=1e-4)


def test_aicc_needs_three_readings_more_than_there_are_parameters():
    few, enough = (np.linspace(0, 16, count) for count in (5, 6))
    fits = fg.fit([few, enough], [noisy(t=few, noise=0.005), noisy(t=enough, noise=0.005)])
    assert not np.isnan(fits.rss).any()
    assert_allclose(fits.aicc, [np.nan, aicc(fits.rss[1], 6, 3)])
