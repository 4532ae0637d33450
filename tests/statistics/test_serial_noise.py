"""A mixed model with serial noise, against dense covariance matrices and the likelihood by quadrature."""

import pickle

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from support import logistic
from twins import SIDES, assert_same_band, hessian, jacobian, student, values

import fastgrowth as fg

T = np.linspace(0, 18, 10)
COUNT = 16
NOISES = {
    "even": {},
    "power": {"noise": "power"},
    "log": {"scale": "log"},
    "weighted": {"sigma": np.random.default_rng(1).uniform(0.5, 2, (COUNT, len(T)))},
}


def correlations(t, other, serial):
    return serial ** abs(t[..., :, None] - other[..., None, :])


def cultures(seed=0, count=COUNT, serial=0.7, t=T, power=0.0, sigma=0.03):
    """K varies between them. `t` is one row, or a row for each."""
    rng, t = np.random.default_rng(seed), np.broadcast_to(t, (count, t.shape[-1]))
    curves = logistic(t, 0.6, rng.lognormal(0.4, 0.2, (count, 1)), 0.05)
    noise = np.linalg.cholesky(correlations(t, t, serial)) @ rng.normal(size=(*t.shape, 1))
    return curves + sigma * curves**power * noise[..., 0]


class Twin:
    """A fit to uneven times with gaps, and its likelihood from each series' whole covariance matrix."""

    def __init__(self, kind):
        rng, self.options = np.random.default_rng(2), NOISES[kind]
        self.t = T + rng.uniform(0, 1.5, (COUNT, len(T)))
        self.y = cultures(t=self.t, power={"power": 0.5, "log": 1.0}.get(kind, 0.0))
        self.y[rng.random(self.y.shape) < 0.2] = self.y[0, 1:] = np.nan
        self.y[0, 0] = 0.06
        self.fits = fg.fit(self.t, self.y, random="K", serial=True, t0=0, **self.options)
        found, self.scale = self.fits.population, np.log if kind == "log" else np.asarray
        others = np.log([found.sd["K"], found.sigma, -1 / np.log(found.serial)])
        self.x = np.array([*found.fixed.values(), *others, *[found.power][: kind == "power"]])
        self.sigma = self.options.get("sigma", np.ones(self.y.shape))
        self.steps = np.array([2, 5, 5, 20, 10, 10, 5])[: len(self.x)] * 1e-3
        self.covariance = np.linalg.inv(hessian(self.laplace_cost, self.x, self.steps))

    def joint_cost(self, x, log_K):
        """Minus the log-density of each series' readings and its ln K, for each row of `log_K`."""
        seen, curves = ~np.isnan(self.y), logistic(self.t, np.exp(x[0]), np.exp(log_K)[..., None], np.exp(x[2]))
        noise = np.exp(x[4]) * curves ** x[6:].sum() * self.sigma
        z = np.where(seen, (self.scale(self.y) - self.scale(curves)) / noise, 0.0)
        matrices = correlations(self.t, self.t, np.exp(-np.exp(-x[5])))
        matrices = np.where(seen[:, None] & seen[..., None], matrices, np.eye(len(T)))
        cost = (np.einsum("ksi,sij,ksj->ks", z, np.linalg.inv(matrices), z) + np.linalg.slogdet(matrices)[1]) / 2
        cost += np.log(noise * np.sqrt(2 * np.pi) * (self.y if self.scale is np.log else 1)).sum(axis=-1, where=seen)
        return cost + (log_K - x[1]) ** 2 / (2 * np.exp(2 * x[3])) + x[3] + np.log(2 * np.pi) / 2

    def laplace_cost(self, x):
        modes, h = np.log(self.fits.params["K"]), 1e-3
        for _ in range(3):
            behind, here, ahead = self.joint_cost(x, modes + h * np.arange(-1, 2)[:, None])
            bends = (ahead - 2 * here + behind) / h**2
            modes = modes - (ahead - behind) / (2 * h * bends)
        return (here + np.log(bends / (2 * np.pi)) / 2).sum()

    def exact_loglik(self):
        grid, step = np.linspace(-1.5, 2.5, 2001, retstep=True)
        return special.logsumexp(-self.joint_cost(self.x, np.tile(grid[:, None], COUNT)), axis=0, b=step).sum()


@pytest.fixture(scope="module", params=NOISES)
def twin(request):
    return Twin(request.param)


def test_the_likelihood_is_that_of_the_whole_covariance_matrix(twin):
    found = twin.fits.population
    assert (found.status, found.n_series) == ("ok", COUNT)
    assert found.loglik == pytest.approx(-twin.laplace_cost(twin.x), abs=1e-3)
    assert found.loglik == pytest.approx(twin.exact_loglik(), abs=0.02)


def test_the_estimates_are_at_its_maximum_and_the_errors_are_from_its_curvature(twin):
    found, steps, covariance = twin.fits.population, twin.steps, twin.covariance
    errors = np.sqrt(np.diag(covariance))
    slopes = [twin.laplace_cost(twin.x + move) - twin.laplace_cost(twin.x - move) for move in np.diag(steps)]
    assert_allclose(covariance @ (slopes / (2 * steps)) / errors, 0, atol=0.02)
    assert_allclose(values(found.stderr), errors[:3], rtol=0.01)
    ranges = np.exp(twin.x[5] + SIDES.ravel() * student(0.95, found.n_points) * errors[5])
    assert_allclose([found.lower["half_life"], found.upper["half_life"]], np.log(2) * ranges, rtol=0.01)
    assert_allclose([found.lower["serial"], found.upper["serial"]], np.exp(-1 / ranges), rtol=0.01)


@pytest.mark.parametrize("series", [0, 3])
def test_a_new_reading_is_kriged_from_all_the_series_readings(twin, series):
    fit, found, seen = twin.fits[series], twin.fits.population, ~np.isnan(twin.y[series])
    t, times, logs = twin.t[series, seen], np.array([-0.5, 3.3, 9.0, 19.9, 60.0]), np.log(values(fit.params))

    def curve(at, logs=logs):
        return twin.scale(logistic(at, *np.exp(logs)))

    def log_noise(at, logs=logs):
        return np.log(found.sigma * logistic(at, *np.exp(logs)) ** found.power)

    noise = np.exp(log_noise(t)) * twin.sigma[series, seen]
    new_noise = np.exp(log_noise(times)) * np.median(twin.sigma[series])
    among, between = correlations(t, t, found.serial), np.outer(new_noise, noise) * correlations(times, t, found.serial)
    precision = np.linalg.inv(np.outer(noise, noise) * among)
    expected = curve(times) + between @ precision @ (twin.scale(twin.y[series, seen]) - curve(t))

    # Fisher's information on the series' parameters, which the size of the noise adds to.
    along, growth = (jacobian(lambda x, f=f: f(t, x), logs) for f in (curve, log_noise))
    told = along.T @ precision @ along + growth.T @ (np.eye(len(t)) + among * np.linalg.inv(among)) @ growth
    own = np.diag([0, 1 / (told[1, 1] + found.sd["K"] ** -2), 0])
    following = np.eye(3) - own @ told
    covariance = own + following @ twin.covariance[:3, :3] @ following.T
    slopes = jacobian(lambda x: curve(times, x), logs) - between @ precision @ along
    variances = new_noise**2 + np.diag(slopes @ covariance @ slopes.T - between @ precision @ between.T)
    level = 0.01  # so narrow a band is not skewed
    band = twin.scale(np.array(fit.band(times, prediction=True, level=level)))
    assert_same_band(band, expected + SIDES * student(level, COUNT - 1) * np.sqrt(variances), rtol=5e-3)


@pytest.fixture(scope="module")
def fits():
    return fg.fit(T, cultures(count=300), random="K", serial=True)


def test_the_bands_of_new_series_hold_their_next_readings_and_foresee_some_of_the_noise(fits):
    y = cultures(seed=1, count=4000)
    ignored = fg.fit(T, cultures(count=300), random="K")
    (low, high), (wide_low, wide_high) = (
        each.new_series(T[:8], y[:, :8]).band(T[8], prediction=True) for each in (fits, ignored)
    )
    assert np.mean((low < y[:, 8]) & (y[:, 8] < high)) == pytest.approx(0.95, abs=0.015)
    misses = [np.std(y[:, 8] - middle) for middle in ((low + high) / 2, (wide_low + wide_high) / 2)]
    assert misses[0] < 0.03 < misses[1]  # the noise, which a forecast from the curve alone cannot get under


def test_a_band_closes_on_a_reading_and_is_the_populations_with_none(fits):
    assert_allclose(fits.band(T, prediction=True), [cultures(count=300)] * 2, atol=1e-7)
    bare = fits.new_series([], [])
    curve, reach = bare.predict(T), student(0.95, 299) * fits.population.sigma
    assert_allclose(bare.band(T, prediction=True), curve + SIDES * np.hypot(bare.band(T) - curve, reach))


def test_the_bootstrap_agrees_on_the_correlation_and_on_a_new_reading(fits):
    intervals, times = fg.bootstrap(fits, 199), T[3:] + 0.5
    for ends in ("lower", "upper"):
        found, expected = (getattr(each.population, ends)["serial"] for each in (intervals, fits))
        assert found == pytest.approx(expected, abs=0.015)
    found, expected = (np.array(each.band(times, prediction=True)) for each in (intervals, fits))
    assert_allclose(found, expected, atol=0.1 * (expected[1] - expected[0]).max())


@pytest.mark.parametrize("unit", [1e-3, 3600.0])
def test_the_unit_of_time_changes_only_the_unit_of_the_answer(fits, unit):
    found, expected = fg.fit(T * unit, cultures(count=300), random="K", serial=True).population, fits.population
    assert found.loglik == pytest.approx(expected.loglik, abs=1e-4)
    assert found.serial == pytest.approx(expected.serial ** (1 / unit), rel=1e-2, abs=0)
    assert found.upper["half_life"] == pytest.approx(expected.upper["half_life"] * unit, rel=1e-4)


def test_neither_the_order_of_the_readings_nor_the_backend_nor_a_pickle_changes_it(fits):
    with joblib.parallel_config(backend="threading"):
        other = fg.fit(T[::-1], cultures(count=300)[:, ::-1], random="K", serial=True, n_jobs=2)
    other = pickle.loads(pickle.dumps(other))
    assert other.population.serial == fits.population.serial
    assert_array_equal(other.band(T + 1, prediction=True), fits.band(T + 1, prediction=True))


def test_an_integrated_law_gives_what_its_closed_form_does(fits):
    found = fg.fit(T, cultures(count=300), "smith", fixed={"b": 0}, random="K", serial=True)
    assert found.population.loglik == pytest.approx(fits.population.loglik, abs=0.05)
    assert_allclose(found.band(T + 1, prediction=True), fits.band(T + 1, prediction=True), atol=1e-3)


def test_the_caution_points_to_serial_and_is_lifted_by_it():
    t = np.linspace(0, 18, 60)
    plain, serial = (fg.fit(t, cultures(t=t, sigma=0.06), random="K", serial=each) for each in (False, True))
    assert "Give --serial" in plain.population.cautions["serial_correlation"]
    assert plain.poor_shape.mean() > 0.5
    assert plain.population.serial == 0
    assert not serial.population.cautions
    assert not serial.poor_shape.any()


def test_noise_that_is_smoother_than_serial_noise_is_still_doubted():
    t = np.linspace(0, 18, 60)
    waves = 0.03 * np.sin(2 * t + np.random.default_rng(0).uniform(0, 7, (COUNT, 1)))
    found = fg.fit(t, cultures(t=t, sigma=1e-3) + waves, random="K", serial=True).population
    assert "beyond what serial noise explains" in found.cautions["serial_correlation"]


def test_a_correlation_that_goes_to_zero_is_said_to_and_changes_nothing():
    y = cultures(serial=0, sigma=0.01) + 0.02 * np.random.default_rng(0).normal(size=(COUNT, 1)) * (-1) ** np.arange(10)
    plain, serial = (fg.fit(T, y, random="K", serial=each).population for each in (False, True))
    assert serial.status == "at_limit"
    assert "goes to zero" in serial.message
    assert np.isnan(serial.upper["serial"])
    assert serial.loglik == pytest.approx(plain.loglik, abs=1e-3)
    assert_allclose(values(serial.stderr), values(plain.stderr), rtol=0.01)


def test_the_interval_of_a_correlation_reaches_zero_when_there_is_none():
    found = [fg.fit(T, cultures(seed, count=40, serial=0), random="K", serial=True).population for seed in range(100)]
    lowest = np.array([each.lower["serial"] for each in found if each.status == "ok"])
    assert len(lowest) > 20
    assert (lowest > 0).sum() <= 7  # 2.5 are due


def test_many_series_give_the_correlation_that_they_were_made_with():
    found = fg.fit(T, cultures(count=4000), random="K", serial=True).population
    assert found.status == "ok"
    assert found.serial == pytest.approx(0.7, abs=0.01)


def test_a_correlation_that_goes_to_one_is_said_to():
    y = cultures(serial=0, sigma=1e-4) + np.random.default_rng(1).normal(0, 0.02, (COUNT, 1))
    found = fg.fit(T, y, random="K", serial=True).population
    assert found.status == "at_limit"
    assert "goes to 1" in found.message


def test_serial_noise_is_tested_against_a_mixture_since_it_cannot_be_negative():
    plain, serial = (fg.fit(T, cultures(serial=0.5), random="K", serial=each).population for each in (False, True))
    assert plain.compare(serial).p_value[1] == pytest.approx(stats.chi2.sf(2 * (serial.loglik - plain.loglik), 1) / 2)


def test_what_cannot_have_serial_noise_is_refused(fits):
    with pytest.raises(fg.InputError, match="serial belongs to a mixed model"):
        fg.fit(T, cultures(), serial=True)
    twice = np.r_[T[:5], T[4:-1]]
    with pytest.raises(fg.InputError, match="series 0 has two readings at time 8"):
        fg.fit(twice, cultures(), random="K", serial=True)
    with pytest.raises(fg.InputError, match="two readings at time 8"):
        fits.new_series(twice, cultures()[0])
    t = np.linspace(0, 18, 40)[:, None]
    with pytest.raises(fg.InputError, match="no series has more than one"):
        fg.fit(t, cultures(count=40, t=t, sigma=0.01), random="K", serial=True)
