"""The mean specific rate between two sizes, against the exact logistic and a NumPy twin of its error."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import logistic

import fastgrowth as fg

NAME, SIZES = "rate_between", (0.05, 0.4)
HOURS = np.linspace(0, 24, 49)
CURVE = logistic(HOURS, 0.6, 1.0, 0.01)
MODELS = pytest.mark.parametrize("model", ["logistic", "spline"])


def noisy(curve, count=1, noise=0.003):
    return curve + np.random.default_rng(0).normal(0, noise, (count, len(curve)))


def exact(low, high, r, K):
    return r * np.log(high / low) / np.log((K / low - 1) / (K / high - 1))


@pytest.mark.parametrize("baseline", [0.1, "fit"])
def test_the_sizes_include_the_baseline_and_the_error_is_that_of_the_delta_method(baseline):
    y = noisy(CURVE + 0.1)[0]
    fit = fg.fit(HOURS, y, baseline=baseline, rate_between=(0.15, 0.5))
    estimates = np.array(list(fit.params.values()))

    def slopes(function):
        return np.array([function(*estimates + 1e-20j * step).imag / 1e-20 for step in np.eye(len(estimates))]).T

    def rate(r, K, x0, level=0.1):
        return exact(0.15 - level, 0.5 - level, r, K)

    jacobian = slopes(lambda r, K, x0, level=0.1: level + K / (1 + (K / x0 - 1) * np.exp(-r * HOURS)))
    covariance = np.linalg.inv(jacobian.T @ jacobian) * fit.rss / (len(y) - len(estimates))
    assert fit.derived[NAME] == pytest.approx(rate(*estimates), rel=1e-10)
    assert fit.derived_stderr[NAME] == pytest.approx(np.sqrt(slopes(rate) @ covariance @ slopes(rate)), rel=1e-4)


@MODELS
def test_intervals_hold_the_true_rate(model):
    intervals = fg.bootstrap(fg.fit(HOURS, noisy(CURVE, 400), model, rate_between=SIZES), 199)
    truth = exact(*SIZES, 0.6, 1.0)
    assert np.mean((intervals.lower[NAME] < truth) & (truth < intervals.upper[NAME])) > 0.92
    assert np.median(intervals.upper[NAME] - intervals.lower[NAME]) < 0.1 * truth


@MODELS
def test_a_baseline_or_logged_readings_leave_it_the_same(model):
    raised = fg.fit(HOURS, CURVE + 0.2, model, scale="log", baseline=0.2, rate_between=(0.25, 0.6))
    logged = fg.fit(HOURS, np.log10(CURVE), model, logged="log10", rate_between=np.log10(SIZES))
    assert_allclose([raised.derived[NAME], logged.derived[NAME]], exact(*SIZES, 0.6, 1.0), rtol=1e-3)


@MODELS
def test_a_missing_rate_has_its_reason(model):
    y = noisy(CURVE, 6) + 0.1
    y[4] -= CURVE
    low, high = [0.101, 0.15, 2, 0.05, 0.15, np.nan], [0.5, 2, 3, 0.5, 0.5, 0.5]
    fits = fg.fit(HOURS, y, model, baseline=0.1, rate_between=(low, high))
    assert np.isnan(fits.derived[NAME]).all()
    short = "never reaches the higher size"
    expected = ["starts at or above the lower size", short, short, "not above the baseline", "did not grow", "no size"]
    for words, reason in zip(expected, fits.derived_reason[NAME], strict=True):
        assert words in reason


def test_a_law_says_when_it_extrapolates_and_gives_nothing_on_a_guessed_plateau():
    sizes = ([0.05, 0.2, 0.2], [0.4, 0.4, 0.99])
    fits = fg.fit(HOURS[8:25], noisy(CURVE[8:25], 3, 0.001), t0=0, rate_between=sizes)
    early, within, late = fits.derived_reason[NAME]
    assert (early.endswith("before the first reading"), within, late.endswith("after the last reading")) == (1, "", 1)
    t = HOURS[:25]
    fits = fg.fit(t, [noisy(0.01 * np.exp(0.3 * t), noise=0.002)[0]] * 2, rate_between=(0.05, [0.2, 3]))
    assert fits.derived[NAME][0] == pytest.approx(0.3, rel=0.02)
    assert "do not determine" in fits.derived_reason[NAME][1]


@MODELS
def test_an_interval_goes_down_to_zero_where_the_higher_size_may_never_be_reached(model):
    y = noisy(CURVE, noise=0.02)
    top = fg.fit(HOURS, y, model).derived["max_size"][0]
    fits = fg.fit(HOURS, y, model, rate_between=(0.2, top - 0.001))
    intervals = fg.bootstrap(fits, 199)
    assert 0 == intervals.lower[NAME][0] < fits.derived[NAME][0] < intervals.upper[NAME][0] < 0.6


@MODELS
def test_it_reaches_the_table_and_a_pickle_and_does_not_depend_on_the_neighbours(model):
    y, high = noisy(CURVE, 3), [0.4, 5.0, 0.9]
    table = pickle.loads(pickle.dumps(fg.fit(HOURS, y, model, rate_between=(0.05, high)))).to_polars(derived=True)
    alone = [fg.fit(HOURS, y[i], model, rate_between=(0.05, high[i])).derived[NAME] for i in range(3)]
    assert_array_equal(table[NAME], alone)
    assert table["rate_between_from", "rate_between_to"].rows() == [(0.05, each) for each in high]


def test_series_that_are_fitted_together_have_it_and_a_new_one_has_no_sizes_of_its_own():
    y = noisy(CURVE, 4)
    fits = fg.fit(HOURS, y, shared="K", rate_between=(0.05, [0.4] * 4))
    assert_allclose(fits.derived[NAME], exact(*SIZES, fits.params["r"], fits.params["K"]), rtol=1e-9)
    assert "no size" in fits.new_series(HOURS, y[0]).derived_reason[NAME]


def test_a_mean_says_that_it_leaves_out_the_series_that_never_get_there():
    fits = fg.fit(HOURS, noisy(CURVE, 4) * [[1], [1], [1], [0.2]], rate_between=SIZES)
    summary = fg.summarise(fits, NAME, by=["a"] * 4).to_polars().row(0, named=True)
    assert summary["estimate"] == pytest.approx(fits.derived[NAME][:3].mean())
    assert "1 series never reaches the size, so a mean of the rest is too fast" in summary["note"]


@MODELS
def test_a_dose_response_counts_a_well_that_did_not_grow_as_zero(model):
    doses = np.repeat([0, 0.25, 0.5, 1, 2, 100], 2)
    rates = np.where(doses < 100, 0.9 / (1 + doses / 2), 0.0)
    y = logistic(HOURS, rates[:, None], 1.0, 0.01) + noisy(0 * CURVE, len(doses))
    fits = fg.fit(HOURS, y, model, rate_between=SIZES)
    assert list(fits.status[-2:]) == ["no_growth"] * 2
    assert fg.dose_response(fits, NAME, doses).n[0] == len(doses)


@pytest.mark.parametrize(
    "sizes",
    [0.3, "12", (0.1,), (0.1, 0.2, 0.3), (0.4, 0.1), (0.1, 0.1), (0, 1), (None, 1), (0.1, np.inf), (np.nan, 1)],
)
def test_a_bad_pair_is_refused_by_name(sizes):
    with pytest.raises(fg.InputError, match=NAME):
        fg.fit(HOURS, [CURVE] * 2, rate_between=sizes)


@pytest.mark.parametrize("unit", [1.0, 1000.0])
def test_the_spline_gives_no_rate_from_a_size_that_is_lost_in_the_noise(unit):
    y = unit * noisy(logistic(HOURS, 0.6, 1.0, 0.001), 50, noise=0.02)
    lost, clear = (fg.fit(HOURS, y, "spline", rate_between=(low * unit, 0.5 * unit)) for low in (0.02, 0.1))
    assert np.isnan(lost.derived[NAME]).mean() > 0.9
    assert lost.to_polars(derived=True)["derived_note"].str.contains("lower size is lost in the noise").mean() > 0.8
    assert np.isfinite(clear.derived[NAME]).all()
