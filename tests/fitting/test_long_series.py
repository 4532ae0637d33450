"""A long series is searched by way of its nodes, and its answer is still that of all its readings."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

import fastgrowth as fg
from fastgrowth.fitting import pipeline
from fastgrowth.fitting.chunk import Chunk
from fastgrowth.fitting.planning import make_plan
from fastgrowth.kernels.drivers import Block
from fastgrowth.kernels.progress import ends_by_progress
from fastgrowth.models import lookup
from fastgrowth.series.arrays import from_arrays

TIMES = {"even": np.linspace(0, 48, 400), "thinning": np.geomspace(0.05, 48, 400)}


def logistic(t, r, K, midpoint):
    return K / (1 + np.exp(np.minimum(r * (midpoint - t), 700)))


@pytest.mark.parametrize("t", TIMES.values(), ids=TIMES)
@pytest.mark.parametrize(("r", "midpoint"), [(0.3, 20), (6, 0.8), (4, 13), (4, 41)])
def test_optimum_and_errors_are_those_of_all_the_readings(t, r, midpoint):
    y = 0.02 + logistic(t, r, 1, midpoint) + np.random.default_rng(0).normal(0, 0.01, t.size)
    best, covariance = curve_fit(logistic, t, y, [r, 1, midpoint], xtol=1e-14, ftol=1e-14)
    fit = fg.fit(t, y, "logistic")
    assert fit.rss == pytest.approx(np.sum((logistic(t, *best) - y) ** 2), rel=1e-8)
    assert [fit.params["r"], fit.params["K"]] == pytest.approx(best[:2], rel=1e-4)
    assert [fit.stderr["r"], fit.stderr["K"]] == pytest.approx(np.sqrt(np.diag(covariance))[:2], rel=1e-3)


def steep_rises(t, floor, noise):
    rng = np.random.default_rng(0)
    r, midpoint = np.exp(rng.uniform(-1, 2, (300, 1))), rng.uniform(10, 40, (300, 1))
    return floor + logistic(t, r, 1, midpoint) + rng.normal(0, noise, (300, t.size))


def share_of_optima_missed(t, y, model, **options):
    return np.mean(fg.fit(t, y, model, **options).rss > 1.02 * fg.fit(t, y, model, starts=64, **options).rss)


def test_a_rise_among_the_sparse_readings_is_not_blurred():
    t = np.r_[np.linspace(0, 8, 200), np.linspace(9, 48, 40)]
    assert share_of_optima_missed(t, steep_rises(t, 0, 0.002), "gompertz") < 0.01


def test_a_rise_in_a_pause_gets_further_starts():
    t = np.r_[np.linspace(0, 14, 50), np.linspace(30, 48, 50)]
    assert share_of_optima_missed(t, steep_rises(t, 0.05, 0.002), "gompertz") < 0.01


def test_a_lost_lag_gets_further_starts():
    t = np.r_[np.linspace(0, 48, 60), 150, 350, 1000]
    assert share_of_optima_missed(t, steep_rises(t, 0.01, 0.02), "logistic", lag=True) < 0.1  # half, with none


@pytest.mark.parametrize("t", [48 * np.linspace(0, 1, 400) ** 1.2, TIMES["thinning"]], ids=["by nodes", "in full"])
def test_neighbours_and_gaps_change_no_bit(t):
    rng = np.random.default_rng(0)
    y = 0.1 + logistic(t, rng.uniform(0.2, 8, (20, 1)), 1, rng.uniform(1, 45, (20, 1))) + rng.normal(0, 0.1, (20, 400))
    y[::2, 50:300:3] = np.nan
    together = fg.fit(t, y, "baranyi")
    alone = [fg.fit(t[~np.isnan(one)], one[~np.isnan(one)], "baranyi").rss for one in y]
    np.testing.assert_array_equal(together.rss, alone)


@pytest.mark.parametrize("x0", [0.02, 0.3])
def test_a_lagging_culture_starts_next_to_its_optimum(x0):
    t, true = np.linspace(0, 24, 100), {"r": 0.8, "K": 1.2, "x0": x0, "lag": 6.0}
    data = from_arrays(t, fg.simulate("baranyi", t, true), 1)[0]
    plan = make_plan(lookup("baranyi"), data)
    table = pipeline.started(plan, Chunk.of(data, plan, slice(None)).prepare())
    start = plan.parameterization.public(table, list(table[table.rows.coordinates]))
    assert np.ravel(start) == pytest.approx(list(true.values()), rel=0.03)


@pytest.mark.parametrize("log_scale", [False, True])
def test_panels_of_equal_progress_match_their_twin(log_scale):
    t, rng = TIMES["even"], np.random.default_rng(0)
    y = 0.2 + logistic(t, 3, 1, np.array([[1], [20], [45]])) + rng.normal(0, 0.02, (3, 400))
    y[1, ::3] = np.nan
    found = ends_by_progress(Block.of(t[None], y[..., None]), np.arange(3), 8, log_scale)
    for ends, one in zip(found, np.log(y) if log_scale else y, strict=True):
        z = one[~np.isnan(one)]
        level = np.maximum.accumulate(z) + np.minimum.accumulate(z[::-1])[::-1]
        progress = 4 * (np.arange(len(z)) / len(z) + (level - level[0]) / np.ptp(level))
        np.testing.assert_allclose(ends, np.searchsorted(progress, np.arange(1, 9)) / len(z))
