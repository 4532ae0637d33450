"""The bootstrap's measures of noise, its choice of a kind, and its open intervals, on hand-made numbers."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from support import T, logistic

import fastgrowth as fg
from fastgrowth.intervals.bootstrap import limits, noise
from fastgrowth.intervals.bootstrap.limits import Draws, Remark

NORMAL = np.random.default_rng(0).normal(size=20)
EVEN = np.arange(1.0, 100.0)  # 99 draws, so that the share q is the draw 100 q


def padded(x):
    return np.append(x, [np.nan] * 3).reshape(1, -1, 1)


def serial_score(residuals):
    tamed = residuals / np.sqrt(abs(residuals))
    products = tamed[1:] * tamed[:-1]
    return (products.sum() + 3 / len(tamed) * tamed @ tamed) / np.linalg.norm(products)


def innovations(residuals, correlation):
    return np.append(residuals[0] * np.sqrt(1 - correlation**2), lfilter([1, -correlation], [1], residuals)[1:])


def unevenness_score(residuals, curve):
    return np.corrcoef(np.sqrt(abs(residuals)), curve)[0, 1] * np.sqrt(len(curve))


def test_the_measures_of_noise_are_their_formulas():
    curve = np.geomspace(1, 9, 20)
    assert_allclose(noise.serial_score(padded(NORMAL), 3), serial_score(NORMAL))
    assert_allclose(noise.unevenness_score(padded(NORMAL), padded(curve)), unevenness_score(NORMAL, curve))
    assert_allclose(noise.innovations(padded(NORMAL), np.array([0.6])), padded(innovations(NORMAL, 0.6)))
    local = [np.sqrt(np.mean(NORMAL[max(i - 5, 0) : i + 6] ** 2)) for i in range(20)]
    assert_allclose(noise.local_size(padded(NORMAL))[0, :20, 0], local)


def test_gaps_move_to_the_end_and_back():
    x, seen = NORMAL.reshape(1, -1, 1), (np.arange(20) % 7 > 0).reshape(1, -1, 1)
    assert_array_equal(noise.gaps_last(x, seen), padded(x[seen]))
    assert_array_equal(noise.gaps_restored(padded(x[seen]), seen), np.where(seen, x, np.nan))


@pytest.mark.parametrize("points", [9, 10, 26])
def test_each_series_gets_the_kind_that_its_scores_ask_for(points):
    t = np.linspace(0, T[-1], points)
    y = logistic(t, 0.6, 1.5, 0.02) + np.random.default_rng(0).normal(0, 0.01, (300, points))
    fits, expected = fg.fit(t, y), []
    for residuals, curve in zip(fits.residuals(), fits.predict(t), strict=True):
        serial = points >= 10 and serial_score(residuals) > 1.28
        news = innovations(residuals, serial * residuals[1:] @ residuals[:-1] / (residuals @ residuals))
        uneven = points >= 10 and abs(unevenness_score(news, curve)) > 1.64
        expected.append([["residual", "wild"], ["block", "scaled_block"]][int(serial)][int(uneven)])
    assert list(fg.bootstrap(fits, 3, level=0.5).kinds) == expected


def interval(values, estimate=50.0, undetermined=False):
    fit = SimpleNamespace(values=np.array([[estimate]]), undetermined=np.array([[undetermined]]))
    ends, remarks = limits.limits(None, fit, Draws(values.reshape(1, 1, -1), None, None, None), "percentile", 0.9)
    return ends[0, 0], remarks[0, 0]


@pytest.mark.parametrize(
    ("values", "options", "ends", "remark"),
    [
        (EVEN, {}, [5, 95], Remark.NONE),
        (np.where(EVEN > 95, np.nan, EVEN), {}, [1, 95], Remark.NONE),
        (np.where(EVEN > 94, np.nan, EVEN), {}, [-np.inf, np.inf], Remark.MANY_FAILED),
        (np.where(EVEN > 95, np.inf, EVEN), {}, [5, 95], Remark.NONE),
        (np.where(EVEN > 94, np.inf, EVEN), {}, [5, np.inf], Remark.UNBOUNDED),
        (np.where(EVEN < 6, -np.inf, EVEN), {}, [-np.inf, 95], Remark.UNBOUNDED),
        (EVEN * np.inf, {}, [-np.inf, np.inf], Remark.UNBOUNDED),
        (EVEN * np.nan, {"estimate": np.nan}, [np.nan, np.nan], Remark.NONE),
        (EVEN * 0.51 / 90, {"undetermined": True}, [5 * 0.51 / 90, np.inf], Remark.UNDETERMINED),
        (EVEN * 0.49 / 90, {"undetermined": True}, [-np.inf, np.inf], Remark.UNDETERMINED),
        (EVEN, {"estimate": np.nan, "undetermined": True}, [5, np.inf], Remark.UNDETERMINED),
    ],
)
def test_an_interval_is_open_where_the_draws_set_no_end(values, options, ends, remark):
    with np.errstate(invalid="ignore"):
        found = interval(values, **options)
    assert_allclose(found[0], ends)
    assert found[1] == remark


@pytest.mark.parametrize(("confined", "ends"), [(2, [-40, 140]), (3, [5, 95])])
def test_a_bound_that_cuts_off_half_a_tail_leaves_the_percentiles(confined, ends):
    source = SimpleNamespace(interval_df=np.array([1e12]), job=SimpleNamespace(kind="residual", is_auto=False))
    fit = SimpleNamespace(values=np.array([[50.0]]), errors=np.array([[6.0]]), undetermined=np.array([[False]]))
    draws = Draws(EVEN.reshape(1, 1, -1), np.full((1, 1, 99), 3.0), None, confined >= EVEN[None])
    assert_allclose(limits.limits(source, fit, draws, "studentized", 0.9)[0][0, 0], ends)


@pytest.mark.parametrize("count", [1, 2, 19, 199, 999])
@pytest.mark.parametrize("shares", [(0.025, 0.975), (0.0123, 0.91), (0.6, 0.7)])
def test_selection_finds_the_quantiles_of_a_full_sort(count, shares):
    draws = np.random.default_rng(0).normal(size=(30, count)).round(2)  # with ties
    failures = np.arange(30) % 3 * (count // 199)
    draws[np.arange(count) < failures[:, None]] = np.nan
    low = np.quantile(np.nan_to_num(draws, nan=-9.0), shares[0], axis=1, method="weibull")
    high = np.quantile(np.nan_to_num(draws, nan=9.0), shares[1], axis=1, method="weibull")
    expected = np.stack([low, high], axis=1)
    closed = (count + 1) * shares[0] >= np.where(failures > 0, failures + 1, 0)
    found = limits.quantiles(draws, np.broadcast_to(shares, (30, 2)))
    assert_allclose(found[closed], expected[closed], atol=1e-8)
    assert np.isneginf(found[~closed, 0]).all()
