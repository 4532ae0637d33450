"""Remarks beside a spline's growth rate."""

import numpy as np
import pytest
from support import logistic

import fastgrowth as fg

HOURS = np.linspace(0, 24, 145)
RATE = "max_specific_rate"


def read(sizes, noise=0.001):
    return sizes + np.random.default_rng(0).normal(0, noise, (200, len(sizes)))


def share_told(fits, words):
    return np.mean([words in reason for reason in fits.derived_reason[RATE]])


def test_a_wiggle_is_remarked_with_the_rate_that_is_sustained():
    wiggle = 1 + 0.12 * (HOURS - 7) / 0.5 * np.exp(-0.5 * ((HOURS - 7) / 0.5) ** 2)
    fits = fg.fit(HOURS, read(logistic(HOURS, 0.6, 2, 0.001) * wiggle, 0.0002), "spline")
    assert np.median(fits.derived[RATE]) > 0.7
    assert share_told(fits, "brief") > 0.95
    assert float(fits.derived_reason[RATE][0].split()[-1]) == pytest.approx(0.6, rel=0.1)


@pytest.mark.parametrize("rise", [1.0, 2.0, 4.0])
def test_the_broad_peak_of_a_sound_culture_gets_no_remark(rise):
    fits = fg.fit(HOURS, read(np.exp(rise * (np.exp(-np.exp(3 - 0.4 * HOURS)) - 1))), "spline", baseline=0)
    assert share_told(fits, "brief") + share_told(fits, "near the noise") < 0.02


def test_an_interval_that_the_noise_lifts_over_the_truth_has_a_remark():
    fits = fg.fit(HOURS[::3], read(logistic(HOURS[::3], 0.6, 1, 0.02), 0.01), "spline")
    too_high = fg.bootstrap(fits, n=199).lower[RATE] > 0.6
    assert np.mean(too_high & (fits.derived_reason[RATE] == "")) < 0.05


@pytest.mark.parametrize(("limit", "share"), [(0.03, 0), (0.4, 1)])
def test_a_high_detection_limit_hides_the_greatest_rate(limit, share):
    fits = fg.fit(HOURS, read(logistic(HOURS, 0.6, 1, 0.002)), "spline", detection_limit=limit)
    assert share_told(fits, "under the detection limit") == share
