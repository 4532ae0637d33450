"""Weights, scales, robust losses, baselines, and the statuses."""

import numpy as np
import pytest
from scipy.optimize import curve_fit, least_squares
from support import EXACT, T, logistic, noisy

import fastgrowth as fg

SIGMA = np.linspace(1, 4, len(T))


@pytest.mark.parametrize(
    ("model", "scale", "loss", "weighted"),
    [
        ("logistic", "linear", "squared", True),
        ("logistic", "log", "squared", False),
        ("logistic", "linear", "soft_l1", False),
        ("logistic", "log", "cauchy", True),
        ("cui_lawson", "linear", "cauchy", False),
    ],
)
def test_agrees_with_least_squares(model, scale, loss, weighted):
    (function, truth), sigma = EXACT[model], SIGMA if weighted else np.ones(len(T))
    y = function(T, **truth) * np.exp(0.03 * np.random.default_rng(3).normal(size=len(T)))
    y[17] *= 1.1 if loss == "squared" else 3
    onto = np.log if scale == "log" else np.asarray

    def residuals(x):
        return (onto(y) - onto(function(T, *x))) / sigma

    for method in ("lm", "scipy"):
        fit = fg.fit(T, y, model, sigma=sigma if weighted else None, scale=scale, loss=loss, method=method)
        robust = {} if loss == "squared" else {"loss": loss, "f_scale": fit.loss_scale}
        found = least_squares(residuals, list(truth.values()), x_scale="jac", ftol=1e-14, xtol=1e-14, **robust).x
        assert list(fit.params.values()) == pytest.approx(found, rel=2e-4)
        assert fit.residuals() == pytest.approx(residuals(found), abs=1e-4)
        assert fit.rss == pytest.approx((residuals(found) ** 2).sum(), rel=1e-4)
        assert np.isnan(fit.aicc) == (loss != "squared")


def test_sigma_is_relative():
    y = noisy()
    errors = np.sqrt(np.diag(curve_fit(logistic, T, y, [0.6, 1.5, 0.02], sigma=SIGMA)[1]))
    assert list(fg.fit(T, y, sigma=1e3 * SIGMA).stderr.values()) == pytest.approx(errors, rel=1e-4)
    with pytest.raises(fg.InputError, match="sigma"):
        fg.fit(T, y, sigma=0 * SIGMA)


@pytest.mark.parametrize("loss", ["soft_l1", "cauchy"])
def test_a_spike_anywhere_moves_little(loss):
    y = noisy(count=len(T)) + 50 * np.eye(len(T))
    fits = fg.fit(T, y, loss=loss)
    assert (fits.status == "ok").all()
    assert fits.params["K"] == pytest.approx(1.5, rel=0.03)
    assert np.median(fits.loss_scale) == pytest.approx(0.02 * {"soft_l1": 1.287, "cauchy": 2.385}[loss], rel=0.25)
    flat = 1 + 0.02 * np.random.default_rng(0).normal(size=y.shape) + 50 * np.eye(len(T))
    assert (fg.fit(T, flat, loss=loss).status == "no_growth").all()


def test_readings_without_a_logarithm_are_counted():
    y = noisy(noise=0)
    y[:2] = 0, -1
    fit = fg.fit(T, y, scale="log")
    assert (fit.n_points, fit.n_set_aside) == (24, 2)
    assert "Set aside 2" in fit.message
    assert fit.to_polars()["n_set_aside"][0] == 2


def test_baselines():
    y, offsets = noisy(count=2), np.array([0.3, -5])
    raised, plain = y + offsets[:, None], fg.fit(T, y)
    known = fg.fit(T, raised, baseline=offsets)
    assert known.params["K"] == pytest.approx(plain.params["K"])
    assert known.predict(T) == pytest.approx(plain.predict(T) + offsets[:, None])
    assert fg.fit(T, raised, baseline="min").rss == pytest.approx(fg.fit(T, y - y.min(axis=1, keepdims=True)).rss)
    free = fg.fit(T, raised, baseline="fit")[1]
    expected = curve_fit(lambda t, r, K, x0, b: logistic(t, r, K, x0) + b, T, raised[1], [0.6, 1.5, 0.02, -5])[0]
    assert list(free.params.values()) == pytest.approx(expected, rel=1e-4)
    assert free.derived["size_at_max_rate"] == pytest.approx(free.params["K"] / 2, rel=1e-5)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_no_growth_is_judged_against_the_noise(unit):
    noise = np.random.default_rng(0).normal(size=(200, len(T)))
    assert (fg.fit(T, unit * (10 + noise)).status == "no_growth").mean() > 0.98
    assert not (fg.fit(T, unit * (10 + noise + 8 * noisy(noise=0))).status == "no_growth").any()


def test_min_growth_and_falling():
    assert [fg.fit(T, noisy(), min_growth=least).status for least in (1, 2)] == ["ok", "no_growth"]
    assert [fg.fit(T, np.exp(-0.1 * T), model).status for model in ("logistic", "exponential")] == ["no_growth", "ok"]


@pytest.mark.parametrize("options", [{}, {"starts": 20}, {"loss": "soft_l1"}])
def test_a_growth_law_never_reports_the_decline_of_a_culture_that_lyses(options):
    rng = np.random.default_rng(0)
    peak, end = rng.uniform(8, 14, (2, 40, 1))
    y = (
        0.3
        + 0.7 / (1 + np.exp(2 * (2 - T)))
        - 0.8 / (1 + np.exp(peak + end / 4 - T))
        + rng.normal(0, 0.01, (40, len(T)))
    )
    fits = fg.fit(T, y, "baranyi", **options)
    assert not (fits.params["x0"] > fits.params["K"] * (1 + 1e-9)).any()
    assert (fits.poor_shape | (fits.status == "no_growth")).all()


def test_a_capacity_far_above_the_data_is_not_believed():
    fits = fg.fit(T, np.exp(0.15 * T) + np.random.default_rng(0).normal(size=(300, len(T))))
    assert (fits.status == "not_identified").mean() > 0.98
    assert "no plateau: K" in fits[0].message


def test_poor_shape_has_its_own_column():
    y = noisy(count=3, noise=0.01)
    y[1] += 1 / (1 + np.exp(2 * (19 - T)))
    y[2] *= np.minimum(1, (40 - T) / 26)
    assert fg.fit(T, y).to_polars()["poor_shape"].to_list() == [False, True, True]


@pytest.mark.parametrize("options", [{}, {"sigma": 0.002}, {"scale": "log"}, {"baseline": "min"}])
def test_a_blank_with_a_low_first_reading_has_no_doubling_time(options):
    y = 0.09 + np.random.default_rng(0).normal(0, 0.002, (200, 97))
    y[:, 0] -= 0.03
    assert np.isin(fg.fit(np.arange(97) / 4, y, **options).status, ["ok", "at_limit"]).mean() < 0.03


@pytest.mark.parametrize("options", [{}, {"loss": "cauchy"}, {"baseline": "min"}, {"baseline": "fit"}])
def test_a_change_in_the_last_digit_is_no_growth(options):
    assert fg.fit(T, np.round(0.139 + 0.002 * noisy(noise=0), 3), **options).status == "no_growth"
    assert fg.fit(T, np.round(0.139 + 0.2 * noisy(noise=0), 3), **options).status == "ok"


@pytest.mark.parametrize("loss", ["soft_l1", "cauchy"])
def test_a_robust_loss_discounts_a_spike_and_not_a_phase(loss):
    t = np.arange(97) / 4
    y = np.tile(1 / (1 + 99 * np.exp(-0.7 * t)), (2, 1)) + np.random.default_rng(0).normal(0, 0.005, (2, 97))
    y[0, [20, 50, 80]] += 0.5
    y[1] *= np.exp(-0.3 * np.maximum(t - 20, 0))
    assert fg.fit(t, y, loss=loss).poor_shape.tolist() == [False, True]


def test_pandas_labels_are_matched():
    import pandas as pd

    blanks = pd.Series({f"A{k + 1}": k / 100 for k in range(len(T))})
    frame = pd.DataFrame({well: noisy(noise=0) + blank for well, blank in blanks.items()}, index=T)
    fits = fg.fit(frame.index, frame, baseline=blanks.sort_index())
    assert fits.ids.tolist() == list(frame.columns)
    assert fits.rss.max() < 1e-12
    with pytest.raises(fg.InputError, match="no entry for the series 'A1'"):
        fg.fit(frame.index, frame, baseline=blanks[1:])
