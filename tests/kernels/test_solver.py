"""Levenberg-Marquardt and the standard errors, against SciPy."""

import numpy as np
import pytest
from scipy.optimize import curve_fit
from support import EXACT, T, logistic, noisy

import fastgrowth as fg
from fastgrowth.fitting.chunk import Chunk
from fastgrowth.fitting.pipeline import fit_prepared
from fastgrowth.fitting.planning import make_plan
from fastgrowth.kernels.rows import Stop
from fastgrowth.models import lookup
from fastgrowth.series.arrays import from_arrays


@pytest.mark.parametrize("model", EXACT)
def test_optimum_and_covariance_match_curve_fit(model):
    function, truth = EXACT[model]
    y = noisy(model)
    fit = fg.fit(T, y, model=model)
    wanted, covariance = curve_fit(function, T, y, list(truth.values()), xtol=1e-14, ftol=1e-14)
    assert fit.status == "ok"
    np.testing.assert_allclose(list(fit.params.values()), wanted, rtol=2e-5)
    np.testing.assert_allclose(list(fit.stderr.values()), np.sqrt(np.diag(covariance)), rtol=1e-3)
    np.testing.assert_allclose(fit.cov, covariance, rtol=2e-3)
    assert fit.rss == pytest.approx(((function(T, *wanted) - y) ** 2).sum(), rel=1e-5)


@pytest.mark.parametrize("model", EXACT)
def test_data_without_noise_give_the_truth(model):
    fit = fg.fit(T, noisy(model, noise=0), model=model)
    assert fit.status == "ok"
    assert fit.params == pytest.approx(EXACT[model][1], rel=1e-6)


@pytest.mark.wheel
def test_each_series_has_its_own_times_and_gaps():
    rng = np.random.default_rng(2)
    times = [rng.uniform(0, 24, n).round() for n in rng.integers(12, 60, 40)]  # unsorted, uneven and repeated
    series = [noisy(t=t, seed=i) for i, t in enumerate(times)]
    for y in series:
        y[rng.integers(len(y))] = np.nan
    fits = fg.fit(times, series, t0=0)
    for fit, t, y in zip(fits, times, series, strict=True):
        wanted = curve_fit(logistic, t, y, [0.6, 1.5, 0.02], nan_policy="omit", xtol=1e-14, ftol=1e-14)[0]
        np.testing.assert_allclose(list(fit.params.values()), wanted, rtol=1e-4)
        np.testing.assert_allclose(fit.residuals(), y - logistic(t, *wanted), atol=1e-6)
        assert fit.n_points == len(y) - 1


@pytest.mark.parametrize(
    ("y", "options", "reasons"),
    [
        (noisy(), {}, {Stop.SMALL_STEP}),
        (noisy(noise=0), {}, {Stop.NO_GAIN}),
        (noisy(), {"max_steps": 2}, {Stop.OUT_OF_STEPS}),
        (0 * T, {}, {Stop.NOT_TRIED}),
    ],
)
@pytest.mark.wheel
def test_each_stop_has_a_reason(y, options, reasons):
    data, _ = from_arrays(T, y, 1)
    plan = make_plan(lookup("logistic"), data, starts=1, **options)
    table = fit_prepared(plan, Chunk.of(data, plan, slice(None)).prepare())
    assert set(table[table.rows.stop]) == reasons


def test_a_bad_start_is_rescued_by_further_starts():
    y, start = noisy(), {"r": 500.0, "K": 1e-2, "x0": 1e-100}
    assert fg.fit(T, y, start=start).rss == pytest.approx(fg.fit(T, y).rss, rel=1e-9)
    assert fg.fit(T, y, start=start, starts=1, max_steps=1).params["r"] == pytest.approx(500)
