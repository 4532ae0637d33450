"""Errors and intervals where a formula meets its edge: no noise, a size of zero, one failed refit."""

import numpy as np
import pytest
from support import T, chapman_richards, logistic, noisy

import fastgrowth as fg
from fastgrowth.api.face import record_of


def test_a_band_by_factors_is_zero_where_the_curve_is():
    y = chapman_richards(T[1:], 1.5, 0.2, 3) * np.random.default_rng(0).lognormal(0, 0.02, len(T) - 1)
    low, high = fg.fit(T[1:], y, "chapman_richards", scale="log").band([0, 10])
    assert (low[0], high[0]) == (0, 0)
    assert low[1] < chapman_richards(10, 1.5, 0.2, 3) * 1.02 < high[1] * 1.04


def test_one_failed_refit_is_told():
    intervals = fg.bootstrap(fg.fit(T, noisy()), n=99)
    assert intervals.message == ""
    record_of(intervals).failed[:] = 1
    assert intervals.message == "1 of 99 refits failed, which widens the intervals."


def test_exact_readings_with_sigma_still_have_a_spline():
    fit = fg.fit(T, logistic(T, 0.6, 1.5, 0.02), "spline", sigma=0.01)
    assert fit.derived["max_size"] == pytest.approx(logistic(24, 0.6, 1.5, 0.02), rel=1e-4)
    assert 0 < fit.derived_stderr["max_size"] < 1e-3


@pytest.mark.parametrize(("bounds", "inside"), [((0.1, None), True), ((None, 2), True), ((0.8, None), False)])
def test_a_shared_parameter_with_one_bound_is_free_on_its_other_side(bounds, inside):
    r = fg.fit(T, noisy(count=8), shared="r", bounds={"r": bounds}).params["r"][0]
    assert r == (pytest.approx(0.6, rel=0.03) if inside else pytest.approx(0.8))


@pytest.mark.parametrize(("model", "scale"), [("logistic", "linear"), ("spline", "log")])
def test_the_spline_is_drawn_on_the_scale_of_its_rate(model, scale):
    assert fg.fit(T, noisy(), model).plot().axes[0].get_yscale() == scale
