"""The time at which a curve first reaches a size, against exact inverses, SciPy's root finder and a NumPy twin."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq
from support import logistic

import fastgrowth as fg

HOURS = np.linspace(0, 24, 49)
CURVE = logistic(HOURS, 0.6, 1.0, 0.01)
MODELS = pytest.mark.parametrize("model", ["logistic", "spline"])


def noisy(curve, count=1, noise=0.005):
    return curve + np.random.default_rng(0).normal(0, noise, (count, len(curve)))


def inverse(size, r, K, x0):
    return np.log((K / x0 - 1) / (K / size - 1)) / r


def first_root(fit, size, end=24.0):
    grid = np.linspace(0, end, 4001)
    above = np.argmax(fit.predict(grid) >= size)
    return brentq(lambda t: fit.predict(t) - size, grid[above - 1], grid[above], xtol=1e-12)


@fg.curve
def hump(t, a, peak):
    return a * t / peak * np.exp(1 - t / peak)


def test_the_logistic_has_its_exact_inverse_within_the_readings_and_beyond():
    sizes = np.array([0.02, 0.3, 0.9, 0.98])
    fits = fg.fit(HOURS[:25], noisy(CURVE[:25], 4, 0.001), time_to=sizes)
    assert_allclose(fits.derived["time_to"], inverse(sizes, **fits.params), rtol=1e-10)
    assert list(fits.derived_reason["time_to"]) == ["", "", "", "lies after the last reading"]


@pytest.mark.parametrize(
    ("model", "options"),
    [("baranyi", {}), ("cui_lawson", {}), ("gompertz", {"lag": True}), ("chapman_richards", {}), ("spline", {})],
)
def test_it_is_the_root_that_scipy_finds(model, options):
    fit = fg.fit(HOURS, noisy(CURVE)[0], model, time_to=0.3, **options)
    assert fit.derived["time_to"] == pytest.approx(first_root(fit, 0.3), rel=1e-5)


@pytest.mark.parametrize("model", [hump, "spline"])
def test_a_curve_that_falls_is_timed_on_its_way_up_however_near_its_peak(model):
    t = HOURS + 0.5
    y = noisy(t / 7.1 * np.exp(1 - t / 7.1), noise=0.002)[0]
    plain = fg.fit(t, y, model)
    top, grid = plain.derived["max_size"], np.linspace(0.5, 24, 100_001)
    sizes, peak = top * np.array([0.5, 1 - 1e-6, 1 + 1e-4]), grid[plain.predict(grid).argmax()]
    fits = fg.fit(t, [y] * 3, model, time_to=sizes)
    roots = [brentq(lambda time, size=size: plain.predict(time) - size, 0.5, peak) for size in sizes[:2]]
    assert_allclose(fits.derived["time_to"], [*roots, np.nan], rtol=1e-5)
    assert "never reaches this size" in fits.derived_reason["time_to"][2]


def test_a_curve_that_still_climbs_is_not_said_never_to_get_there():
    @fg.curve
    def line(t, a, b):
        return a + b * t

    fits = fg.fit(HOURS, [1 + HOURS] * 2, line, time_to=[100, 1e6])
    assert fits.derived["time_to"][0] == pytest.approx(99)
    assert fits.derived_reason["time_to"][1] == "comes long after the readings end"


@pytest.mark.parametrize("baseline", [0.1, "fit"])
def test_the_size_includes_the_baseline_and_the_error_is_that_of_the_delta_method(baseline):
    y = noisy(CURVE + 0.1)[0]
    fit = fg.fit(HOURS, y, baseline=baseline, time_to=0.4)
    estimates = np.array(list(fit.params.values()))

    def slopes(function):
        return np.array([function(*estimates + 1e-20j * step).imag / 1e-20 for step in np.eye(len(estimates))]).T

    def time(r, K, x0, level=0.1):
        return inverse(0.4 - level, r, K, x0)

    jacobian = slopes(lambda r, K, x0, level=0.1: level + K / (1 + (K / x0 - 1) * np.exp(-r * HOURS)))
    covariance = np.linalg.inv(jacobian.T @ jacobian) * fit.rss / (len(y) - len(estimates))
    assert fit.derived["time_to"] == pytest.approx(time(*estimates), rel=1e-10)
    assert fit.derived_stderr["time_to"] == pytest.approx(np.sqrt(slopes(time) @ covariance @ slopes(time)), rel=1e-4)
    intervals = fg.bootstrap(fg.fit(HOURS, [y], baseline=baseline, time_to=0.4), 99)
    assert intervals.lower["time_to"][0] < fit.derived["time_to"] < intervals.upper["time_to"][0]


@MODELS
def test_the_size_is_given_as_the_readings_are(model):
    plain = fg.fit(HOURS, CURVE, model, scale="log", time_to=0.1).derived["time_to"]
    raised = fg.fit(HOURS, CURVE + 0.2, model, scale="log", baseline=0.2, time_to=0.3)
    logged = fg.fit(HOURS, np.log10(CURVE), model, logged="log10", time_to=-1)
    assert [raised.derived["time_to"], logged.derived["time_to"]] == pytest.approx([plain, plain], rel=1e-6)


@MODELS
def test_a_missing_time_has_its_reason(model):
    y = [*noisy(CURVE + 0.05, 2), noisy(0 * CURVE + 0.05)[0]]
    fits = fg.fit(HOURS, y, model, time_to=[0.001, 2, 0.3])
    assert np.isnan(fits.derived["time_to"]).all()
    above, never, flat = fits.derived_reason["time_to"]
    assert "starts at or above" in above
    assert "never reaches" in never
    assert "did not grow" in flat
    assert f"time_to: {never}." in str(fits[1])


def test_a_plateau_that_the_readings_do_not_show_gives_no_forecast():
    t = np.arange(12.0)
    fits = fg.fit(t, [noisy(0.01 * np.exp(0.3 * t), noise=0.002)[0]] * 3, time_to=[0.1, 3, 1e9])
    assert fits.derived["time_to"][0] == pytest.approx(np.log(10) / 0.3, rel=0.01)
    assert all("do not determine" in reason for reason in fits.derived_reason["time_to"][1:])


@MODELS
def test_the_interval_opens_where_refits_never_get_there(model):
    y = noisy(CURVE, noise=0.02)
    size = 0.9995 * fg.fit(HOURS, y, model).derived["max_size"]
    fits = fg.fit(HOURS, y, model, time_to=size)
    intervals = fg.bootstrap(fits, 199)
    assert 10 < intervals.lower["time_to"][0] < fits.derived["time_to"][0]
    assert intervals.upper["time_to"][0] == np.inf


@pytest.mark.parametrize("options", [{"shared": "K"}, {"random": ("r", "K")}])
def test_series_that_are_fitted_together_have_it(options):
    rng = np.random.default_rng(1)
    y = [logistic(HOURS, rng.normal(0.6, 0.05), rng.normal(1, 0.02), 0.01) for _ in range(8)] + noisy(0 * CURVE, 8)
    fits = fg.fit(HOURS, y + 0.1, baseline=0.1, time_to=0.4, **options)
    assert_allclose(fits.derived["time_to"], inverse(0.3, **fits.params), rtol=1e-9)
    intervals = fg.bootstrap(fits, 39)
    own, at_half = (intervals.upper[name] - intervals.lower[name] for name in ("time_to", "t50"))
    assert np.median(own / at_half) == pytest.approx(1, abs=0.3)  # the two are near each other on the curve
    assert (abs(intervals.lower["time_to"] - fits.derived["time_to"]) < own).all()


@pytest.mark.parametrize("model", [hump, "cui_lawson", "spline"])
def test_it_does_not_depend_on_the_neighbours(model):
    y, sizes = noisy(CURVE, 5), [0.3, 5.0, 0.9, 1e-9, 0.05]
    together = fg.fit(HOURS, y, model, time_to=sizes).derived["time_to"]
    assert_array_equal(together, [fg.fit(HOURS, y[i], model, time_to=sizes[i]).derived["time_to"] for i in range(5)])


@MODELS
def test_it_reaches_the_table_and_survives_a_pickle(model):
    fits = fg.fit(HOURS, noisy(CURVE, 2), model, time_to=0.3)
    table = pickle.loads(pickle.dumps(fits)).to_polars(derived=True)
    assert_array_equal(table["time_to"], fits.derived["time_to"])
    assert table["time_to_size"].to_list() == [0.3, 0.3]


def test_a_mean_says_that_it_leaves_out_the_series_that_never_get_there():
    fits = fg.fit(HOURS, noisy(CURVE, 4) * [[1], [1], [1], [0.2]], time_to=0.3)
    summary = fg.summarise(fits, "time_to", by=["a"] * 4).to_polars().row(0, named=True)
    assert summary["estimate"] == pytest.approx(fits.derived["time_to"][:3].mean())
    assert "1 series never reaches the size, so a mean of the rest is too early" in summary["note"]


@pytest.mark.parametrize(("log", "height"), [(False, 0.4), (True, 0.3)])
def test_the_plot_marks_it_on_the_curve(log, height):
    fit = fg.fit(HOURS, noisy(CURVE + 0.1)[0], baseline=0.1, time_to=0.4)
    (mark,) = [line for line in fit.plot(log=log).axes[0].lines if line.get_gid() == "time_to"]
    assert mark.get_xydata()[1] == pytest.approx([fit.derived["time_to"], height])


@pytest.mark.parametrize("size", [0, -1, np.nan, np.inf, "tall", [0.1, 0.2, 0.3]])
def test_a_bad_size_is_refused_by_name(size):
    with pytest.raises(fg.InputError, match="time_to"):
        fg.fit(HOURS, [CURVE] * 2, time_to=size)
