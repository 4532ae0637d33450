"""Bootstrap intervals, made again from their own draws, and against a dense bootstrap of each kind."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter
from scipy.spatial import KDTree
from support import T, logistic, noisy
from twins import SIDES, SIGMA, TIMES, TRUTH, assert_rate, assert_same_band, logistic_twin, student, values

import fastgrowth as fg

LEVEL, TAILS = 0.9, np.array([0.05, 0.95])
# With so many resamples on each side, an end differs by chance by about 0.7% of the interval's width.
MANY, BY_CHANCE = 19_999, 0.03


def ends_of(intervals, names=TRUTH):
    return np.array([[end[name] for name in names] for end in (intervals.lower, intervals.upper)])


def quantiles(draws, shares=TAILS):
    """The share q of n draws is at the place q (n + 1)."""
    return np.quantile(draws, shares, axis=0, method="weibull")


class Refits:
    """The logistic through each row of `y` at once, by Gauss-Newton in the logarithms of its parameters."""

    def __init__(self, t, y, start):
        self.logs = np.tile(np.log(start), (len(y), 1))
        for _ in range(5):
            r, K, x0 = np.exp(self.logs).T[..., None]
            self.curve = logistic(t, r, K, x0)
            left = self.curve * (1 - self.curve / K)
            along_x0 = left / (1 - x0 / K)
            self.slopes = np.stack([r * t * left, self.curve - along_x0, along_x0], axis=2)
            self.inverse, self.residuals = np.linalg.inv(self.slopes.mT @ self.slopes), y - self.curve
            self.pulls = self.slopes @ self.inverse  # how far each reading moves each parameter
            self.logs += np.einsum("sij,si->sj", self.pulls, self.residuals)
        self.leverage = np.einsum("sij,sij->si", self.pulls, self.slopes)
        self.corrected = self.residuals / np.sqrt(1 - self.leverage)

    def plain_errors(self):
        variance = (self.residuals**2).sum(axis=1, keepdims=True) / (self.residuals.shape[1] - 3)
        return np.sqrt(variance * np.einsum("sii->si", self.inverse))

    def sandwich_errors(self):
        """HC3."""
        return np.linalg.norm(self.pulls * (self.residuals / (1 - self.leverage))[..., None], axis=1)

    def memory(self):
        """The lag-one correlation, with what a fit of three parameters hides of it put back."""
        e = self.residuals
        seen = (e[:, 1:] * e[:, :-1]).sum(axis=1) / (e * e).sum(axis=1)
        return np.clip(seen + (3 + 5 * seen) / (e.shape[1] - 5), -0.5, 0.97)

    def serial_errors(self):
        return self.plain_errors() * np.sqrt((1 + self.memory()) / (1 - self.memory()))[:, None]


def fitted(t, y):
    return Refits(t, y[None], logistic_twin(y, t).x)


def bootstrap_t(fit, refits, errors_of, which=slice(None)):
    pivots = ((fit.logs - refits.logs) / errors_of(refits))[which]
    return np.exp(fit.logs + errors_of(fit) * quantiles(pivots))


def test_a_percentile_interval_is_the_quantiles_of_the_draws():
    found = fg.bootstrap(fg.fit(T, noisy()), 199, "residual", LEVEL, method="percentile")
    draws = found.draws(derived=True)
    names = [*TRUTH, "max_rate", "doubling_time", "lag", "t10", "t50", "t90", "auc", "max_size"]
    assert_same_band(ends_of(found, names), quantiles(np.array([draws[name] for name in names]).T), rtol=1e-6)
    assert_allclose(draws["max_rate"], draws["r"] * draws["K"] / 4, rtol=1e-6)
    curves = logistic(TIMES, *(draws[name][:, None] for name in TRUTH))
    assert_same_band(found.band(TIMES), quantiles(curves), rtol=1e-6)


def test_an_end_between_two_draws_is_interpolated():
    found = fg.bootstrap(fg.fit(T, noisy()), 50, "residual", LEVEL, method="percentile")
    assert_same_band(np.log(ends_of(found)), quantiles(np.log(values(found.draws()).T)), rtol=1e-6)


def test_a_failed_refit_counts_as_lying_beyond_both_ends():
    t = np.linspace(2, 14, 7)  # some resamples have too few distinct points
    found = fg.bootstrap(fg.fit(t, noisy(t=t, noise=0.005)), 199, "case", 0.5, method="percentile")
    draws = found.draws()["r"]
    assert 0 < found.failed == np.isnan(draws).sum() < 49
    low, high = (np.sort(np.where(np.isnan(draws), end, draws)) for end in (0, np.inf))
    assert_allclose([found.lower["r"], found.upper["r"]], [low[49], high[149]], rtol=1e-9)


@pytest.mark.parametrize("kind", ["residual", "wild", "case"])
def test_a_bca_interval_is_efrons(kind):
    y = logistic(T, **TRUTH) + 0.02 * (np.random.default_rng(0).exponential(size=len(T)) - 1)
    found, fit = fg.bootstrap(fg.fit(T, y), 999, kind, LEVEL, method="bca"), fitted(T, y)
    draws, pulls, residuals = np.log(values(found.draws()).T), fit.pulls[0], fit.corrected[0][:, None]

    def skewness_of_sum(x):
        return (x**3).sum(axis=0) / (x**2).sum(axis=0) ** 1.5

    skewness = {
        "residual": skewness_of_sum(pulls) * skewness_of_sum(residuals) * np.sqrt(len(T)),
        "wild": 0.0,
        "case": skewness_of_sum(pulls * residuals),
    }
    bias = stats.norm.ppf((draws < fit.logs).mean(axis=0))
    z = bias + stats.norm.ppf(TAILS)[:, None]
    shares = stats.norm.cdf(bias + z / (1 - skewness[kind] / 6 * z))
    expected = np.array([quantiles(*pair) for pair in zip(draws.T, shares.T, strict=True)]).T
    assert_same_band(np.log(ends_of(found)), expected, rtol=1e-3)


def test_a_wild_interval_is_the_bootstrap_t_of_its_own_signs():
    """Twelve readings have 4,096 patterns of signs. Each draw is the refit of one, which gives the draw's errors."""
    t = np.linspace(0, 16, 12)
    y = noisy(t=t, noise=0.01)
    found, fit = fg.bootstrap(fg.fit(t, y), 199, "wild", LEVEL), fitted(t, y)
    signs = np.array(list(itertools.product([-1, 1], repeat=len(t))))
    refits, unit = Refits(t, fit.curve + signs * fit.corrected, np.exp(fit.logs[0])), fit.plain_errors()
    distances, which = KDTree(refits.logs / unit).query(np.log(values(found.draws()).T) / unit)
    assert distances.max() < 0.005
    assert_same_band(ends_of(found), bootstrap_t(fit, refits, Refits.sandwich_errors, which), rtol=2e-3)


def test_a_residual_interval_is_that_of_a_dense_bootstrap():
    t = np.linspace(0, 16, 10)  # so few that leverage and studentizing both show
    y = noisy(t=t)
    found, fit = fg.bootstrap(fg.fit(t, y), MANY, "residual", LEVEL), fitted(t, y)
    noise = np.random.default_rng(1).choice(fit.corrected[0] - fit.corrected.mean(), (MANY, len(t)))
    refits = Refits(t, fit.curve + noise, np.exp(fit.logs[0]))
    assert_allclose(np.log(values(found.draws())).std(axis=1), refits.logs.std(axis=0), rtol=BY_CHANCE)
    assert_same_band(ends_of(found), bootstrap_t(fit, refits, Refits.plain_errors), rtol=BY_CHANCE)


def test_a_case_interval_is_that_of_a_dense_bootstrap():
    t = np.linspace(0, 16, 40)
    y = noisy(t=t)
    found, fit = fg.bootstrap(fg.fit(t, y), MANY, "case", LEVEL), fitted(t, y)
    picks = np.random.default_rng(1).integers(len(t), size=(MANY, len(t)))
    refits = Refits(t[picks], y[picks], np.exp(fit.logs[0]))
    assert_same_band(ends_of(found), bootstrap_t(fit, refits, Refits.sandwich_errors), rtol=BY_CHANCE)


def serial_noise(shape, correlation):
    return lfilter([1], [1, -correlation], np.random.default_rng(0).normal(size=shape))


@pytest.mark.parametrize("kind", ["block", "scaled_block"])
def test_a_block_interval_is_that_of_a_dense_bootstrap(kind):
    """Blocks of n^(1/3) = 3 are drawn from what is new at each reading, and the correlation is then put back."""
    t = np.linspace(0, 16, 27)
    y = logistic(t, **TRUTH) + np.linspace(0.003, 0.015, len(t)) * serial_noise(len(t), 0.4)
    found, fit = fg.bootstrap(fg.fit(t, y), MANY, kind, LEVEL), fitted(t, y)
    memory, size = fit.memory()[0], np.ones(len(t))
    news = lfilter([1, -memory], [1], fit.corrected[0])
    news[0] *= np.sqrt(1 - memory**2)
    if kind == "scaled_block":
        size = np.array([np.sqrt(np.mean(news[max(i - 6, 0) : i + 7] ** 2)) for i in range(len(t))])  # √n each way
    pool = (news / size)[1:]
    places = np.random.default_rng(1).integers(len(pool), size=(MANY, 20, 1)) + np.arange(3)
    drawn = (pool - pool.mean())[places % len(pool)].reshape(MANY, -1)
    noise = lfilter([1], [1, -memory], drawn)[:, 32 : 32 + len(t)]  # the run-in decides where the last block is cut
    refits = Refits(t, fit.curve + size * noise, np.exp(fit.logs[0]))
    assert_allclose(np.log(values(found.draws())).std(axis=1), refits.logs.std(axis=0), rtol=BY_CHANCE)
    assert_same_band(ends_of(found), bootstrap_t(fit, refits, Refits.serial_errors), rtol=BY_CHANCE)


def test_refits_that_meet_a_bound_give_percentiles_widened_to_students_t():
    y = noisy()
    twin = logistic_twin(y)
    found = fg.bootstrap(fg.fit(T, y, bounds={"K": (None, twin.x[1] + twin.stderr[1])}), 999, "residual", LEVEL)
    shares = stats.norm.cdf(stats.t.ppf(TAILS, twin.freedom))
    assert_same_band(np.log(ends_of(found)), quantiles(np.log(values(found.draws()).T), shares))


def test_auto_stretches_a_lopsided_interval_to_hold_the_widened_percentiles():
    t = np.linspace(0, 12, 9)  # under ten readings always get the residual kind
    fits = fg.fit(t, noisy(count=40, noise=0.05, t=t))
    named, auto = (fg.bootstrap(fits, 199, kind, LEVEL) for kind in ("residual", "auto"))
    plain, draws = np.log(ends_of(named)), np.log(values(named.draws())).transpose(2, 0, 1)
    arms, widened = abs(plain - np.log(values(fits.params))), quantiles(draws, stats.norm.cdf(stats.t.ppf(TAILS, 6)))
    lopsided = arms.max(axis=0) > 1.5 * arms.min(axis=0)
    assert 0 < lopsided.mean() < 1
    stretched = [np.minimum(plain[0], widened[0]), np.maximum(plain[1], widened[1])]
    assert_same_band(np.log(ends_of(auto)), np.where(lopsided, stretched, plain))


def test_auto_suspects_even_independent_noise_one_time_in_ten():
    t = np.linspace(0, 24, 200)
    kinds = fg.bootstrap(fg.fit(t, noisy(count=2000, t=t)), 3, level=0.5).kinds
    assert_rate(np.isin(kinds, ["block", "scaled_block"]), 0.1)
    assert_rate(np.isin(kinds, ["wild", "scaled_block"]), 0.1)


@pytest.mark.parametrize("case", ["plain", "sigma", "log", "wild"])
def test_a_prediction_band_adds_the_noise_to_each_arm(case):
    """The noise is that of the residuals corrected for leverage: of the nearest nine, if its size may vary."""
    sigma, scale = SIGMA if case == "sigma" else 1.0, np.log if case == "log" else np.asarray
    options = {"sigma": {"sigma": SIGMA}, "log": {"scale": "log"}}.get(case, {})
    y = noisy(noise=0.003 * sigma)
    twin = logistic_twin(y, sigma=sigma, scale=scale)
    squares = twin.residuals**2 / (1 - np.diag(twin.slopes @ np.linalg.pinv(twin.slopes)))
    at = np.array([5, 9, 20])
    reach = student(LEVEL, twin.freedom) * np.sqrt(squares.mean()) * np.broadcast_to(sigma, len(T))[at]
    if case == "wild":
        reach = student(LEVEL, 9) * np.sqrt([squares[i - 4 : i + 5].mean() for i in at])
    found = fg.bootstrap(fg.fit(T, y, **options), 99, "wild" if case == "wild" else "residual", LEVEL)
    curve = scale(logistic(T[at], *twin.x))
    expected = curve + SIDES * np.hypot(scale(found.band(T[at])) - curve, reach)
    assert_same_band(scale(found.band(T[at], prediction=True)), expected, rtol=1e-3)


@pytest.mark.parametrize("case", ["plain", "sigma", "log"])
def test_under_normal_noise_a_studentized_interval_is_students_on_average(case):
    curve, normal = logistic(T, **TRUTH), np.random.default_rng(0).normal(size=(100, len(T)))
    y, options = {
        "plain": (curve + 0.005 * normal, {}),
        "sigma": (curve + 0.002 * SIGMA * normal, {"sigma": SIGMA}),
        "log": (curve * np.exp(0.02 * normal), {"scale": "log"}),
    }[case]
    fits = fg.fit(T, y, **options)
    found = fg.bootstrap(fits, 199, "residual", LEVEL)
    estimates, errors = fits.params | fits.derived, fits.stderr | fits.derived_stderr
    for name in [*TRUTH, "max_rate", "doubling_time", "lag", "t50", "auc"]:
        arms = (ends_of(found, [name])[:, 0] - estimates[name]) / errors[name]
        assert_allclose(arms.mean(axis=1), stats.t.ppf(TAILS, len(T) - 3), rtol=0.05, err_msg=name)
    ratios = np.diff(found.band(TIMES), axis=0) / np.diff(fits.band(TIMES, level=LEVEL), axis=0)
    assert_allclose(ratios[0].mean(axis=0), 1, rtol=0.04)
