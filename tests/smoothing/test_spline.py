"""The spline against curves whose figures are known exactly, and against simulated cultures that follow no law."""

import pickle

import numpy as np
import polars as pl
import pytest
from scipy.integrate import quad
from scipy.special import expit
from support import command, logistic

import fastgrowth as fg
from benchmarks import cultures

HOURS = np.linspace(0, 24, 145)
TRUTH = {"r": 0.6, "K": 1.0, "x0": 0.01}


def read(sizes, seed=0, count=None):
    """With a plate reader's noise: 0.001, and 0.5% of the size."""
    rng, shape = np.random.default_rng(seed), sizes.shape if count is None else (count, len(sizes))
    return sizes * (1 + 0.005 * rng.normal(size=shape)) + 0.001 * rng.normal(size=shape)


def waking(t, rate=0.7, lag=4.0):
    """Baranyi's curve, whose tangent on the log scale has this rate and this lag."""
    clock = np.exp(rate * (t - lag)) - np.exp(-rate * lag) + 1
    return 1.5 / (1 + (1.5 / 0.003 - 1) / clock)


@pytest.mark.wheel
def test_steady_exponential_growth_is_followed_exactly():
    fit = fg.fit(HOURS, 0.01 * np.exp(0.2 * HOURS), "spline")
    exact = {"max_specific_rate": 0.2, "doubling_time": np.log(2) / 0.2, "auc": 0.05 * np.expm1(4.8)}
    assert {name: fit.derived[name] for name in exact} == pytest.approx(exact, rel=1e-5)
    assert fit.derived["log_lag"] == pytest.approx(0, abs=1e-3)
    assert (fit.params, fit.derived_reason["t50"]) == ({}, "the curve does not level off")


def test_steady_exponential_growth_is_said_to_have_no_plateau():
    assert fg.fit(HOURS, 0.01 * np.exp(0.2 * HOURS), "spline").cautions["no_plateau"]


def test_the_stiffest_penalty_does_not_round_the_readings_away():
    """An exponential costs no penalty, so any error in its rate is rounding. That differs from one rate to the next."""
    rates = np.linspace(0.05, 0.4, 64)
    fits = fg.fit(HOURS, 0.01 * np.exp(rates[:, None] * HOURS), "spline")
    assert fits.derived["max_specific_rate"] == pytest.approx(rates, rel=1e-6)


def test_the_figures_of_a_logistic_curve():
    fit = fg.fit(HOURS, logistic(HOURS, **TRUTH), "spline")
    middle = np.log(99) / 0.6
    exact = {
        "max_rate": 0.15,
        "t_max_rate": middle,
        "t10": middle - np.log(9) / 0.6,
        "t50": middle,
        "t90": middle + np.log(9) / 0.6,
        "lag": middle - 0.49 / 0.15,
        "auc": quad(logistic, 0, 24, tuple(TRUTH.values()))[0],
        "max_size": 1,
        "n_phases": 1,
        "max_death_rate": 0,
    }
    assert {name: fit.derived[name] for name in exact} == pytest.approx(exact, rel=0.005)
    assert fit.derived["size_at_max_rate"] == pytest.approx(logistic(fit.derived["t_max_rate"], **TRUTH), rel=0.002)
    assert fit.derived["max_specific_rate"] == pytest.approx(0.6 * 0.99, rel=0.01)


def test_the_size_at_the_fastest_growth_is_off_only_by_the_bias_of_smoothing():
    """It rests on a second derivative. Even exact readings are smoothed, as if they had a noise of 0.2%."""
    exact = logistic(HOURS, **TRUTH)
    assert fg.fit(HOURS, exact, "spline", smoothness=0.5).derived["size_at_max_rate"] == pytest.approx(0.5, rel=0.005)
    fits = fg.fit(HOURS, read(exact, count=1000), "spline")
    misses = fits.derived["size_at_max_rate"] - 0.5
    assert abs(misses.mean()) < 0.6 * misses.std()  # such a bias adds a sixth to the root mean square error
    assert np.mean(abs(misses) < 1.96 * fits.derived_stderr["size_at_max_rate"]) >= 0.95


@pytest.mark.parametrize("reader", list(cultures.READERS)[:2])
def test_cultures_that_follow_no_law(reader):
    t, y, truth = cultures.plate(cultures.READERS[reader], 40)
    fits = fg.fit(t, y, "spline")
    assert np.mean(abs(fits.derived["max_specific_rate"] / truth["max_specific_rate"] - 1) < 0.1) > 0.9
    assert np.mean(abs(fits.derived["max_size"] / truth["max_size"] - 1) < 0.05) > 0.95
    assert np.median(abs(fits.derived["log_lag"] - truth["log_lag"])) < 0.01 * t[-1]


def test_intervals_hold_the_truth_and_say_how_they_were_made():
    fits = fg.fit(HOURS, read(logistic(HOURS, **TRUTH), count=200), "spline")
    intervals = fg.bootstrap(fits, 199)
    for name, true in {"max_rate": 0.15, "t50": np.log(99) / 0.6, "max_specific_rate": 0.6 * 0.98}.items():
        assert np.mean((intervals.lower[name] <= true) & (true <= intervals.upper[name])) >= 0.9, name
    low, high = intervals.band([6, 12])
    true = logistic(np.array([6, 12]), **TRUTH)
    assert np.mean((low <= true) & (true <= high)) >= 0.9
    assert np.all((high - low) / true < 0.03)
    assert set(intervals.kinds) == {"posterior"}
    assert "posterior" in intervals.message[0]


@pytest.mark.parametrize("bubbles", [[5], [40], [40, 41], [40, 41, 42], [100], [144]], ids=str)
def test_a_bubble_is_set_aside_and_counted(bubbles):
    clean = read(waking(HOURS))
    spoilt = clean + 0.3 * np.isin(np.arange(len(HOURS)), bubbles)
    sound, fit = fg.fit(HOURS, [clean, spoilt], "spline")
    for name in ("max_specific_rate", "max_size", "max_rate", "n_phases"):
        assert fit.derived[name] == pytest.approx(sound.derived[name], rel=0.02)
    assert np.flatnonzero(np.isnan(fit.residuals())).tolist() == bubbles
    assert fit.n_set_aside == len(bubbles)


def test_noise_around_the_blank_does_not_become_the_rate():
    """The rate's standard deviation is 3.4% here, so not every well can be within 10%. One that is not says so."""
    y = read(logistic(HOURS, 0.6, 1, 1e-5), count=4000)
    assert (y < 0).any(axis=1).all()
    fits = fg.fit(HOURS, y, "spline")
    misses, errors = fits.derived["max_specific_rate"] - 0.6, fits.derived_stderr["max_specific_rate"]
    far = abs(misses) > 0.1 * 0.6
    assert abs(misses.mean()) < 0.005 * 0.6
    assert far.mean() < 0.03
    assert np.mean(abs(misses[far]) < 3 * errors[far]) > 0.9
    assert np.mean(["lost in the noise" in reason for reason in fits.derived_reason["log_lag"]]) > 0.97
    assert np.isnan(fits.derived["log_lag"]).mean() > 0.97


def test_uneven_repeated_unsorted_and_missing_times():
    rng = np.random.default_rng(1)
    t = np.concatenate([[0, 24], np.repeat(rng.uniform(0, 24, 70), 2)])
    y = read(logistic(t, **TRUTH))
    y[5::9] = np.nan
    fit = fg.fit(t, y, "spline")
    assert (fit.status, fit.n_points + fit.n_set_aside) == ("ok", np.isfinite(y).sum())
    assert fit.predict(HOURS) == pytest.approx(logistic(HOURS, **TRUTH), rel=0.02, abs=0.002)


def test_units_and_a_baseline_change_nothing():
    y = read(waking(HOURS))
    plain = fg.fit(HOURS, y, "spline")
    other = fg.fit(60 * HOURS + 1000, 1e6 * y + 9e4, "spline", baseline=9e4)
    assert 60 * other.derived["max_specific_rate"] == pytest.approx(plain.derived["max_specific_rate"], rel=1e-6)
    assert other.derived["log_lag"] / 60 == pytest.approx(plain.derived["log_lag"], rel=1e-6)
    assert other.predict(1600) == pytest.approx(1e6 * plain.predict(10) + 9e4, rel=1e-6)


def test_sigma_discounts_a_reading():
    y, sigma = read(logistic(HOURS, **TRUTH)), 0.001 + 0.005 * logistic(HOURS, **TRUTH)
    y[60:75], sigma[60:75] = 1.1 * y[60:75], 10.0
    assert fg.fit(HOURS, y, "spline", sigma=sigma).predict(11.0) == pytest.approx(logistic(11, **TRUTH), rel=0.02)
    assert fg.fit(HOURS, y, "spline").predict(11.0) > 1.05 * logistic(11, **TRUTH)


def test_two_phases_and_a_decline():
    diauxic = 0.4 * expit(0.9 * (HOURS - 4)) + 0.6 * expit(HOURS - 17)
    lysing = logistic(HOURS, 1.0, 1, 0.01) * np.exp(-0.15 * np.logaddexp(0, 2 * (HOURS - 14)) / 2)
    fits = fg.fit(HOURS, read(np.array([diauxic, lysing])), "spline")
    assert fits.derived["n_phases"].tolist() == [2, 1]
    assert fits.derived["max_death_rate"] == pytest.approx([0, 0.15], rel=0.05)
    phases = fits.phases.to_polars()
    assert phases["id"].to_list() == ["0", "0", "1"]
    assert phases["max_rate"][:2].to_list() == pytest.approx([0.09, 0.15], rel=0.05)
    assert phases["gain"][:2].to_list() == pytest.approx([0.4, 0.6], rel=0.15)
    assert 4 < phases["end"][0] <= phases["start"][1] < 17 < phases["end"][1]


def test_growth_too_slow_to_stand_out_anywhere_is_one_phase_over_the_whole_run():
    y = 1 + 0.005 * HOURS + np.random.default_rng(0).normal(0, 0.08, (200, len(HOURS)))
    fits = fg.fit(HOURS, y, "spline")
    phases = fits.phases.to_polars()
    assert len(phases) == np.nansum(fits.derived["n_phases"])
    assert np.nanmin(fits.derived["n_phases"]) == 1
    whole = phases.filter(pl.col("start") == 0, pl.col("end") > 23.99)
    ends = fits[whole["id"].cast(int).to_numpy()].predict([0, 24])
    assert len(whole) > 0
    assert whole["gain"].to_numpy() == pytest.approx(ends[:, 1] - ends[:, 0])


def test_flat_short_and_broken_series_get_their_statuses():
    flat = 0.09 + 0.001 * np.random.default_rng(0).normal(size=(100, len(HOURS)))
    flat[::2, 70] += 0.3
    fits = fg.fit(HOURS, flat, "spline")
    assert set(fits.status) == {"no_growth"}
    assert np.isnan(fits.derived["max_specific_rate"]).all()
    assert fits.derived["auc"][1::2] == pytest.approx(0.09 * 24, rel=0.01)
    odd = fg.fit([[0, 1], [0, 1, 2, 3, 4, 5, 6], []], [[1, 2], [1, 2, 4, np.inf, 9, 9, 9], []], "spline")
    assert odd.status.tolist() == ["too_few_points", "invalid_data", "too_few_points"]


def test_it_does_not_extrapolate():
    fits = fg.fit(HOURS, read(logistic(HOURS, **TRUTH), count=2), "spline", base_age=30)
    with pytest.warns(UserWarning, match="extrapolate"):
        assert np.isnan(fits.predict([12, 25])).tolist() == [[False, True]] * 2
    assert "extrapolate" in fits.derived_reason["site_index"][0]


def test_more_smoothness_leaves_more_in_the_residuals():
    y = read(waking(HOURS))
    rough, usual, stiff = (fg.fit(HOURS, y, "spline", smoothness=x).rss for x in (0.3, None, 4))
    assert rough < usual < stiff


@pytest.mark.parametrize(
    "options", [{"fixed": {"K": 1}}, {"shared": "r"}, {"lag": True}, {"loss": "cauchy"}, {"baseline": "fit"}], ids=str
)
def test_options_that_need_parameters_are_refused(options):
    with pytest.raises(fg.InputError, match="spline"):
        fg.fit(HOURS, waking(HOURS), "spline", **options)


def test_a_very_long_series():
    t = np.linspace(0, 24, 200_000)
    fit = fg.fit(t, read(logistic(t, **TRUTH)), "spline")
    assert (fit.derived["max_rate"], fit.derived["t50"]) == pytest.approx((0.15, np.log(99) / 0.6), rel=0.002)


def test_a_pickle_gives_the_same_figures_and_draws():
    fits = fg.fit(HOURS, read(waking(HOURS), count=3), "spline")
    again = pickle.loads(pickle.dumps(fits))
    assert fg.bootstrap(again, 99).to_polars(derived=True).equals(fg.bootstrap(fits, 99).to_polars(derived=True))


def test_the_command_on_the_example_plate(tmp_path):
    words = ["example:plate", "--layout", "example:map", "--model", "spline", "--phases", "phases.csv"]
    done = command("fit", *words, "--out", "fits.csv", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    fits, phases = pl.read_csv(tmp_path / "fits.csv"), pl.read_csv(tmp_path / "phases.csv")
    controls = fits.filter(pl.col("strain") == "wild type", pl.col("dose") == "0")
    assert controls["max_specific_rate"].mean() == pytest.approx(0.9, rel=0.12)  # it slows before it is fully awake
    assert len(phases) == fits["n_phases"].sum()


@pytest.mark.parametrize("far", [[5000.0], [300.0, 9000.0], [-2000.0]])
def test_readings_far_in_time_from_the_rest_are_left_out(far):
    y = read(waking(HOURS), count=3)
    beside = np.repeat(y[:, [-1 if far[0] > 0 else 0]], len(far), axis=1)
    beside[2] = np.nan
    fits, without = fg.fit(np.r_[HOURS, far], np.c_[y, beside], "spline"), fg.fit(HOURS, y, "spline")
    assert fits.derived["max_specific_rate"] == pytest.approx(without.derived["max_specific_rate"])
    assert [f"leaves out {len(far)} reading" in message for message in fits.message] == [True, True, False]
    assert np.isnan(fits.residuals()[0][len(HOURS) :]).all()


def test_a_reading_on_a_later_day_is_kept():
    t = np.r_[np.arange(11.0), 48]
    assert np.isfinite(fg.fit(t, read(waking(t)), "spline").predict([48.0])).all()
