"""The verdict on growth as a user meets it, in rates over many series."""

import numpy as np
import pytest
from support import logistic

import fastgrowth as fg


def noise(count, series=200, seed=0):
    return np.random.default_rng(seed).normal(size=(series, count))


def grew(t, y, model="logistic", **options):
    return fg.fit(t, y, model, **options).status != "no_growth"


@pytest.mark.parametrize("count", [8, 25, 97])
@pytest.mark.parametrize(
    "options", [{"model": "baranyi"}, {"model": "gompertz"}, {"model": "spline"}, {"loss": "cauchy"}], ids=str
)
def test_weak_wells_get_one_verdict_whatever_is_fitted(options, count):
    t = np.linspace(0, 24, count)
    y = 0.1 + np.geomspace(0.001, 0.05, 60)[:, None] * logistic(t, 0.5, 1, 0.01) + 0.001 * noise(count, 60)
    expected = grew(t, y)
    assert 0.25 < expected.mean() < 0.75
    np.testing.assert_array_equal(grew(t, y, **options), expected)


HOURS = np.linspace(0, 24, 49)
RISE = logistic(HOURS, 0.8, 1, 0.001)


@pytest.mark.parametrize("model", ["logistic", "spline"])
def test_min_growth_is_the_rise_of_the_running_median(model):
    y = 0.1 + 0.5 * RISE + 0.002 * noise(49, 30) + 2.0 * (HOURS == 20)
    assert grew(HOURS, y, model, min_growth=0.48).all()
    assert not grew(HOURS, y, model, min_growth=0.52).any()


@pytest.mark.parametrize("model", ["logistic", "spline"])
@pytest.mark.parametrize("baseline", [None, 1.9])
def test_by_default_it_is_a_twentieth_of_what_was_read(model, baseline):
    def wells(share, sd=0.004):
        return 2 * (1 - share + share * RISE) + sd * noise(49, 30)

    assert grew(HOURS, wells(0.055), model, baseline=baseline).all()
    assert not grew(HOURS, wells(0.04), model, baseline=baseline).any()
    assert grew(HOURS, wells(0.04, sd=0.001), model, baseline=baseline).all()  # too far over the noise to be drift
    assert grew(HOURS, wells(0.044), model, baseline=baseline, min_growth=0.05).all()


@pytest.mark.parametrize("count", [8, 12, 25, 97])
@pytest.mark.parametrize("level", [0.0, 0.1])
def test_flat_noise_is_no_growth(level, count):
    assert grew(np.arange(count), level + 0.005 * noise(count, 1000)).mean() <= 0.02


@pytest.mark.parametrize("count", [12, 25, 97])
def test_a_bubble_at_any_place_is_no_growth(count):
    bubbles = np.repeat(np.eye(count), 20, axis=0)
    false_alarms = grew(np.arange(count), 0.1 + 0.002 * noise(count, len(bubbles)) + 0.08 * bubbles)
    assert false_alarms.reshape(count, 20).mean(axis=1).max() <= 0.1


@pytest.mark.parametrize("count", [4, 5, 6, 7])
def test_short_clean_series_are_growth(count):
    hours, ages = np.linspace(0, 24, count), np.linspace(20, 80, count)
    assert grew(hours, 0.05 + logistic(hours, 0.5, 1, 0.01) + 0.01 * noise(count)).mean() >= 0.99
    assert grew(ages, 35 * (1 - np.exp(-0.025 * ages)) ** 1.5 * (1 + 0.02 * noise(count))).mean() >= 0.99
