"""Simulated fish: several of each age, whose scatter may grow with their length."""

import numpy as np
import pytest

import fastgrowth as fg

AGES = np.repeat(np.arange(1.0, 16), 8)


def mean_length(age):
    return 50 * (1 - np.exp(-0.2 * (age + 0.8)))


def stocks(count, share=0.0, even=0.0):
    noise = np.random.default_rng(0).standard_normal((count, len(AGES)))
    return mean_length(AGES) + noise * np.hypot(even, share * mean_length(AGES))


def test_the_order_of_fish_of_one_age_changes_nothing():
    (y,) = stocks(1, even=3).round()
    by_length, shuffled = np.lexsort((y, AGES)), np.random.default_rng(1).permutation(len(y))
    fits = [fg.fit(AGES[order], y[order], "von_bertalanffy") for order in (by_length, shuffled)]
    assert fits[0].message == fits[1].message
    assert fg.bootstrap(fits[0], n=99).lower["Linf"] == fg.bootstrap(fits[1], n=99).lower["Linf"]
    np.testing.assert_allclose(fits[0].residuals(), y[by_length] - fits[0].predict(AGES[by_length]), atol=1e-9)


def test_fish_that_are_listed_by_length_show_no_pattern():
    y = np.sort(stocks(200, even=3).round().reshape(200, 15, 8)).reshape(200, -1)
    fits = fg.fit(AGES, y, "von_bertalanffy")
    assert (fits.poor_shape | fits.cautions["serial_noise"]).mean() < 0.03


@pytest.mark.parametrize("noise", [{"share": 0.1}, {"even": 3.0}, {"share": 0.06, "even": 1.5}], ids=str)
@pytest.mark.parametrize("age", [2.0, 14.0])
def test_a_prediction_band_is_as_wide_as_the_scatter_at_that_age(noise, age):
    fits = fg.fit(AGES, stocks(200, **noise), "von_bertalanffy")
    low, high = fits.band([age], prediction=True)
    spread = np.hypot(noise.get("even", 0), noise.get("share", 0) * mean_length(age))
    assert np.median(high - low) == pytest.approx(2 * 1.96 * spread, rel=0.25 if len(noise) > 1 else 0.15)
