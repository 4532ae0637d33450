"""A mixed model's table, errors and bands, against a dense statement of Laplace's likelihood."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import block_diag
from support import logistic
from twins import SIDES, TIMES, assert_same_band, delta_errors, hessian, jacobian, student, values

import fastgrowth as fg

T = np.linspace(0, 18, 10)
COUNT = 14  # few, so that degrees of freedom show
TREATED = np.arange(COUNT) % 2
COVARIATES = {"K": {"arm": np.array(["control", "treated"])[TREATED]}}
FIXED = ("r", "K", "K:arm=treated", "x0")
# That of a random parameter is between the series. That of x0 is what the readings have left.
FREEDOM = np.array([COUNT - 1, COUNT - 2, COUNT - 2, COUNT * len(T) - 2 * COUNT - len(FIXED)])


def cultures(spread_of_r=0.1, power=0.5):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(2, COUNT, 1))
    K = 1.5 * np.exp(0.15 * TREATED[:, None] + 0.2 * z[0])
    curves = logistic(T, 0.6 * np.exp(spread_of_r * (0.5 * z[0] + z[1])), K, 0.02)
    return curves + 0.02 * curves**power * rng.normal(size=curves.shape)


def laplace_cost(x, y, modes):
    """Minus the log-likelihood. `x` has FIXED, ln sd(r), ln sd(K), the z of their correlation, ln sigma and the
    power. `modes` are near each series' most probable ln r and ln K."""
    means, spreads, rho = np.stack([np.full(COUNT, x[0]), x[1] + x[2] * TREATED], 1), np.exp(x[4:6]), np.tanh(x[6])
    covariance = np.outer(spreads, spreads) * [[1, rho], [rho, 1]]
    precision, constant = np.linalg.inv(covariance), np.linalg.slogdet(covariance)[1] / 2

    def cost(logs):
        curves, b = logistic(T, np.exp(logs[..., :1]), np.exp(logs[..., 1:]), np.exp(x[3])), logs - means
        noise = np.exp(x[7]) * curves ** x[8]
        of_readings = (((y - curves) / noise) ** 2 / 2 + np.log(noise * np.sqrt(2 * np.pi))).sum(axis=-1)
        return of_readings + (b @ precision * b).sum(axis=-1) / 2 + constant

    h = 1e-4
    around = h * np.stack(np.meshgrid([-1, 0, 1], [-1, 0, 1], indexing="ij"), axis=-1)[:, :, None]
    for _ in range(4):  # Newton's steps, by differences on a grid of three by three
        c = cost(modes + around)
        slopes = np.array([c[2, 1] - c[0, 1], c[1, 2] - c[1, 0]]).T / (2 * h)
        cross = (c[2, 2] - c[2, 0] - c[0, 2] + c[0, 0]) / 4
        bends = np.array([[c[2, 1] - 2 * c[1, 1] + c[0, 1], cross], [cross, c[1, 2] - 2 * c[1, 1] + c[1, 0]]]).T / h**2
        modes = modes - np.linalg.solve(bends, slopes[..., None])[..., 0]
    return (cost(modes) + np.linalg.slogdet(bends)[1] / 2).sum()


class Twin:
    """The dense likelihood, and its curvature, at the estimates of a fit."""

    def __init__(self, fits, y):
        found = fits.population
        spreads = [np.log(found.sd["r"]), np.log(found.sd["K"]), np.arctanh(found.correlation[0, 1])]
        self.x = np.array([*(found.fixed[name] for name in FIXED), *spreads, np.log(found.sigma), found.power])
        modes = np.log([fits.params["r"], fits.params["K"]]).T
        self.cost = lambda x: laplace_cost(x, y, modes)
        self.steps = np.array([2, 2, 2, 1, 10, 10, 10, 5, 2]) * 1e-3
        self.covariance = np.linalg.inv(hessian(self.cost, self.x, self.steps))
        self.stderr = np.sqrt(np.diag(self.covariance))


@pytest.fixture(scope="module")
def fits():
    return fg.fit(T, cultures(), random=("r", "K"), covariates=COVARIATES, noise="power")


@pytest.fixture(scope="module")
def twin(fits):
    return Twin(fits, cultures())


def column(population, name, rows):
    table = population.to_polars()
    by_row = dict(zip(table["name"], table[name], strict=True))
    return np.array([by_row[row] for row in rows], float)


def ends_of(population, rows):
    return np.array([[end[row] for row in rows] for end in (population.lower, population.upper)])


def test_the_estimates_are_at_the_maximum_of_laplaces_likelihood(fits, twin):
    slopes = [(twin.cost(twin.x + move) - twin.cost(twin.x - move)) / (2 * move.sum()) for move in np.diag(twin.steps)]
    assert_allclose(twin.covariance @ slopes / twin.stderr, 0, atol=0.02)
    assert fits.population.loglik == pytest.approx(-twin.cost(twin.x), abs=1e-3)
    assert fits.population.aic == pytest.approx(2 * twin.cost(twin.x) + 2 * len(twin.x), abs=2e-3)


def test_the_errors_are_from_the_curvature_of_the_likelihood(fits, twin):
    def in_own_units(x):
        return np.array([*x[:4], *np.exp(x[4:6]), np.tanh(x[6]), np.exp(x[7]), x[8]])

    found = column(fits.population, "stderr", [*FIXED, "sd(r)", "sd(K)", "cor(r,K)", "sigma", "power"])
    assert_allclose(found, delta_errors(in_own_units, twin.x, twin.covariance), rtol=5e-3)


def test_a_fixed_effect_has_a_two_sided_interval_on_its_own_degrees_of_freedom(fits):
    """Maximum likelihood divides the variance between series by their number, so that is put right too."""
    found = fits.population
    estimates, errors = (np.array([each[name] for name in FIXED]) for each in (found.fixed, found.stderr))
    errors[:3] *= np.sqrt(COUNT / FREEDOM[:3])
    expected = estimates + SIDES * student(0.95, FREEDOM) * errors
    assert_same_band(ends_of(found, FIXED), expected, rtol=1e-9)
    assert_allclose([column(found, name, FIXED) for name in ("natural_lower", "natural_upper")], np.exp(expected))
    assert_allclose(column(found, "natural", FIXED), np.exp(estimates))
    p_value = 2 * stats.t.sf(abs(estimates[2]) / errors[2], COUNT - 2)
    assert_allclose(column(found, "p_value", FIXED), [np.nan, np.nan, p_value, np.nan])


def test_spreads_and_noise_have_intervals_that_are_symmetric_in_ln_or_in_fishers_z(fits, twin):
    ends = ends_of(fits.population, ["sd(r)", "sd(K)", "cor(r,K)", "sigma", "power"]).T
    found = np.array([*np.log(ends[:2]), np.arctanh(ends[2]), np.log(ends[3]), ends[4]]).T
    reach = student(0.95, [COUNT - 2] * 3 + [COUNT * len(T)] * 2) * twin.stderr[4:]
    shortfall = np.sqrt([1, (COUNT - 1) / (COUNT - 2), 1, 1, 1])  # the covariate takes a degree of freedom from K
    assert_same_band(found, twin.x[4:] + np.log(shortfall) + SIDES * reach * shortfall, rtol=3e-3)


def covariance_of_logs(fits, twin, series):
    """Of a series' ln r, ln K and ln x0, with the model linear about its mode: what its readings leave open, and
    what it takes on of the fixed effects' errors."""
    found, logs = fits.population, np.log(values(fits[series].params))
    curve, slopes = logistic(T, *np.exp(logs)), jacobian(lambda x: logistic(T, *np.exp(x)), logs)
    told = slopes.T / (found.sigma * curve**found.power) ** 2 @ slopes
    told += 2 * found.power**2 * slopes.T / curve**2 @ slopes  # the size of the noise tells of the curve too
    own = block_diag(np.linalg.inv(told[:2, :2] + np.linalg.inv(found.covariance)), 0)
    following = (np.eye(3) - own @ told) @ [[1, 0, 0, 0], [0, 1, TREATED[series], 0], [0, 0, 0, 1]]
    return logs, own + following @ twin.covariance[:4, :4] @ following.T


@pytest.mark.parametrize("series", [0, 5])
def test_a_series_has_the_errors_of_its_own_readings_and_of_the_population(fits, twin, series):
    logs, covariance = covariance_of_logs(fits, twin, series)
    assert_allclose(values(fits[series].stderr), delta_errors(np.exp, logs, covariance), rtol=5e-3)
    error = delta_errors(lambda x: np.exp(x[0] + x[1]) / 4, logs, covariance)
    assert fits[series].derived_stderr["max_rate"] == pytest.approx(error, rel=5e-3)


def test_a_band_is_symmetric_in_logarithms(fits, twin):
    logs, covariance = covariance_of_logs(fits, twin, 5)

    def log_curve(x):
        return np.log(logistic(TIMES, *np.exp(x)))

    expected = log_curve(logs) + SIDES * student(0.9, COUNT - 2) * delta_errors(log_curve, logs, covariance)
    assert_same_band(np.log(fits[5].band(TIMES, level=0.9)), expected, rtol=3e-3)


def test_a_series_with_no_readings_is_as_uncertain_as_the_population(fits, twin):
    new, of_treated = fits.new_series([], [], covariates={"arm": "treated"}), np.array([0, 1, 1, 0])
    variance = fits.population.sd["K"] ** 2 + of_treated @ twin.covariance[:4, :4] @ of_treated
    assert new.params["K"] == pytest.approx(np.exp(of_treated @ twin.x[:4]))
    assert new.stderr["K"] / new.params["K"] == pytest.approx(np.sqrt(variance), rel=1e-3)


def test_a_mean_over_series_that_are_drawn_together_has_the_jackknifes_error():
    """Noise hides much of each K, so the spread of the series' own estimates would give too small an error."""
    rng, count = np.random.default_rng(0), 30
    y = logistic(T, 0.6, rng.lognormal(0.4, 0.05, (count, 1)), 0.02) * rng.lognormal(0, 0.1, (count, len(T)))
    fits, *others = (fg.fit(T, y[np.arange(count) != k], random="K", noise="power") for k in range(-1, count))
    error = np.std([each.params["K"].mean() for each in others]) * np.sqrt(count - 1)
    assert stats.sem(fits.params["K"]) < 0.8 * error
    table = fg.summarise(fits, "K", ["all"] * count)
    assert_allclose((table.upper - table.lower) / 2, student(0.95, count - 1) * error, rtol=0.06)


@pytest.fixture(scope="module")
def intervals(fits):
    return fg.bootstrap(fits, 399, level=0.9)


@pytest.mark.parametrize("resampled", [False, True], ids=["errors", "bootstrap"])
def test_a_prediction_band_has_noise_that_goes_as_the_fitted_power(fits, intervals, resampled):
    def band(prediction):
        if resampled:
            return np.array(intervals.band(TIMES, prediction=prediction))
        return np.array(fits.band(TIMES, prediction=prediction, level=0.9))

    curves, found = fits.predict(TIMES), fits.population
    reach = student(0.9, COUNT - 2) * found.sigma * curves**found.power
    assert found.power > 0.3
    assert_same_band(band(True), curves + SIDES[..., None] * np.hypot(band(False) - curves, reach), rtol=1e-6)


def test_a_series_bootstrap_interval_is_the_widened_percentiles_of_draws_with_its_errors(fits, intervals):
    shares = stats.norm.cdf(stats.t.ppf([0.05, 0.95], COUNT - 2))
    for name, draws in intervals.draws().items():
        expected = np.quantile(np.log(draws), shares, axis=1, method="weibull")
        assert_same_band(np.log([intervals.lower[name], intervals.upper[name]]), expected)
    assert np.mean(intervals.draws()["K"].std(axis=1) / fits.stderr["K"]) == pytest.approx(1, rel=0.05)


def test_resampling_whole_series_gives_the_errors_of_two_samples(fits, intervals):
    """Each series' K is known sharply, so the effects on K are the mean of one arm and the difference of two."""
    found, logs = intervals.population, np.log(fits.params["K"])
    variances = np.array([stats.sem(logs[arm == TREATED]) ** 2 for arm in (0, 1)])
    errors = np.array([found.stderr[name] for name in FIXED])
    assert_allclose(errors[1:3], np.sqrt(variances.cumsum()), rtol=0.12)  # 399 draws give an error to 3.5%
    estimates = np.array([found.fixed[name] for name in FIXED])
    assert_same_band(ends_of(found, FIXED), estimates + SIDES * student(0.9, COUNT - 2) * errors, rtol=1e-9)


def test_a_resampled_spread_has_the_widened_percentiles_of_the_series_own():
    fits = fg.fit(T, cultures(spread_of_r=0), random="K", covariates=COVARIATES, noise="power")
    intervals = fg.bootstrap(fits, 999, level=0.9)
    logs = np.log(fits.params["K"]).reshape(-1, 2).T
    drawn = np.array([np.random.default_rng(arm).choice(logs[arm], (20_000, COUNT // 2)) for arm in (0, 1)])
    spreads = np.sqrt(drawn.var(axis=2).mean(axis=0)) * (COUNT - 1) / (COUNT - 2)
    expected = np.quantile(spreads, stats.norm.cdf(stats.t.ppf([0.05, 0.95], COUNT - 2)))
    assert_same_band(ends_of(intervals.population, ["sd(K)"])[:, 0], expected, rtol=0.08)


def test_a_covariate_is_tested_by_the_likelihood_ratio(fits):
    smaller, larger = fg.fit(T, cultures(), random=("r", "K"), noise="power").population, fits.population
    ratio = 2 * (larger.loglik - smaller.loglik)
    table = smaller.compare(larger)
    df = COUNT - 3  # less the two means and the regression on r
    assert_allclose(table.p_value, [np.nan, stats.f.sf(np.expm1(ratio / COUNT) * df, 1, df)])
    assert_allclose(larger.compare(smaller).p_value, table.p_value[::-1])
    assert_allclose(table.delta_aic, [max(ratio - 2, 0), max(2 - ratio, 0)], atol=1e-9)
    assert table.n_estimates.tolist() == [8, 9]


def test_a_further_spread_is_tested_against_stram_and_lees_mixture():
    y = cultures(spread_of_r=0.01)
    smaller, larger = (fg.fit(T, y, random=names, noise="power").population for names in ("K", ("r", "K")))
    ratio = 2 * (larger.loglik - smaller.loglik)
    assert ratio > 0.5
    assert_allclose(smaller.compare(larger).p_value, [np.nan, stats.chi2.sf(ratio, [1, 2]).mean()])


def test_models_that_are_not_nested_have_no_p_value():
    with_covariate = fg.fit(T, cultures(), random="K", covariates=COVARIATES, noise="power").population
    with_spread = fg.fit(T, cultures(), random=("r", "K"), noise="power").population
    assert np.isnan(with_covariate.compare(with_spread).p_value).all()


def sharp_cultures(log_r, log_K, rng):
    """With so little noise that each one's parameters are as good as known."""
    return logistic(T, np.exp(log_r)[:, None], np.exp(log_K)[:, None], 0.02) + rng.normal(0, 1e-3, (len(log_K), len(T)))


def test_the_test_of_a_site_in_a_small_stand_is_the_analysis_of_variance():
    rng, site = np.random.default_rng(0), {"site": list("abc") * 2}
    log_K = rng.normal(0, 0.2, 6)
    y = sharp_cultures(np.full(6, -0.5), log_K, rng)
    plain, by_site = (fg.fit(T, y, random="K", covariates=given).population for given in (None, {"K": site}))
    assert_allclose(plain.compare(by_site).p_value[1], stats.f_oneway(*log_K.reshape(2, 3).T).pvalue, rtol=0.03)


def test_the_test_of_an_effect_on_two_parameters_is_hotellings():
    rng, arm = np.random.default_rng(0), {"arm": list("ab") * 4}
    logs = rng.normal([-0.5, 0], 0.15, (4, 2, 2)) + np.array([[0], [0.2]])
    y = sharp_cultures(*logs.reshape(8, 2).T, rng)
    plain, by_arm = (fg.fit(T, y, random=("r", "K"), covariates=c).population for c in (None, {"r": arm, "K": arm}))
    difference, pooled = np.diff(logs.mean(axis=0), axis=0)[0], (np.cov(logs[:, 0].T) + np.cov(logs[:, 1].T)) / 2
    t_squared = 2 * difference @ np.linalg.solve(pooled, difference)
    assert_allclose(plain.compare(by_arm).p_value[1], stats.f.sf(t_squared * 5 / 12, 2, 5), rtol=0.05)


@pytest.mark.parametrize(("count", "sites"), [(6, 3), (12, 3), (24, 8)])
def test_the_interval_of_a_spread_allows_for_what_covariates_take(count, sites):
    """The ends are fixed multiples of the estimate, whose distribution is a chi-square's, so one fit gives the rate."""
    rng, site = np.random.default_rng(0), (np.arange(count) % sites).astype(str)
    y = sharp_cultures(np.full(count, -0.5), rng.normal(0, 0.2, count), rng)
    found = fg.fit(T, y, random="K", covariates={"K": {"site": site}}).population
    multiples = ends_of(found, ["sd(K)"])[:, 0] / found.sd["K"]
    assert 0.93 < -np.diff(stats.chi2.cdf(count / multiples**2, count - sites))[0] < 0.97


@pytest.mark.parametrize(("rare", "count"), [("a", 1), ("z", 1), ("z", 2), ("a", 3)])
def test_resampling_does_not_shrink_the_error_of_a_level_of_few_series(rare, count):
    """Whether that level is the reference or not, and though its series happen to be alike."""
    rng = np.random.default_rng(0)
    log_K = np.r_[np.full(count, 0.1), rng.normal(0, 0.2, 20)]
    site = {"site": [rare] * count + ["m"] * 20}
    fits = fg.fit(T, sharp_cultures(np.full(len(log_K), -0.5), log_K, rng), random="K", covariates={"K": site})
    errors = fg.bootstrap(fits, 399).population.stderr
    spread = np.sqrt(20 * log_K[count:].var() / (len(log_K) - 2))
    assert_allclose(errors[f"K:site={max(rare, 'm')}"], spread * np.sqrt(1 / count + 1 / 20), rtol=0.12)
    assert_allclose(errors["K"], spread / np.sqrt(count if rare == "a" else 20), rtol=0.12)
