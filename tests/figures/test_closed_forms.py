"""Each law's closed forms, against the search that they spare and against SciPy."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from support import T

import fastgrowth as fg
from fastgrowth.api.face import record_of
from fastgrowth.benchmarking.suite import simulated
from fastgrowth.figures.landmarks import noise_floor, prepared
from fastgrowth.figures.landmarks.locate import locate
from fastgrowth.fitting.revisit import FittedChunk
from fastgrowth.kernels.drivers import sweep
from fastgrowth.kernels.native import kernel
from fastgrowth.models import BUILT_IN

LAWS = [name for name, model in BUILT_IN.items() if model.closed_forms]


@functools.cache
def fits_of(law):
    """Whole curves, and ones whose readings begin late or end early."""
    t, y = simulated(BUILT_IN[law], 12, 0)
    windows = [slice(None), slice(7, None), slice(12)] * 4
    fixed = {"b2": 0.5} if law == "chapman_richards_gada" else None  # one series cannot tell it from b3
    return fg.fit(
        [t[each] for each in windows], [one[each] for one, each in zip(y, windows, strict=True)], law, fixed=fixed
    )


def figures_and_errors(fits, model):
    """With the landmarks of this model. Their times alone may differ, where a rate is level to the last digit."""
    plan, fitted = record_of(fits).plan, FittedChunk.of(record_of(fits), slice(None)).restore()[0]
    table, rows, (_, evaluate) = prepared(plan, fitted, noise_floor(plan, fitted))
    sweep(kernel(locate, replace(plan.parameterization, model=model)), table)
    sweep(evaluate, table)
    values, errors = (table[each][:, np.isfinite(fits.rss)] for each in (rows.values, rows.errors))
    return values, np.where(np.isnan(values), np.nan, errors)


@pytest.mark.parametrize("law", LAWS)
def test_the_search_finds_the_same_figures(law):
    fits, model = fits_of(law), BUILT_IN[law]
    values, errors = figures_and_errors(fits, replace(model, name=f"searched_{law}", closed_forms=None))
    assert values.shape[1] >= 8
    exact = figures_and_errors(fits, model)
    assert_allclose(exact[0], values, rtol=1e-6)
    assert_allclose(exact[1], errors, rtol=1e-5)


def assert_as_scipy_finds(fit, first, last):
    def size(t):
        return float(fit.predict(t))

    def rate(t):
        return (size(t + 1e-4) - size(t - 1e-4)) / 2e-4

    figures, plateau = fit.derived, fit.params.get("K", fit.params.get("Linf"))
    if size(first) < 0.9 * plateau < size(last):
        assert figures["t90"] == pytest.approx(brentq(lambda t: size(t) - 0.9 * plateau, first, last), rel=1e-8)
    if first + 1 < figures["t_max_rate"] < last - 1:
        best = minimize_scalar(lambda t: -rate(t), bounds=(first + 0.5, last))
        assert figures["t_max_rate"] == pytest.approx(best.x, abs=1e-3)
        assert figures["max_rate"] == pytest.approx(-best.fun, rel=1e-6)


@pytest.mark.parametrize("law", LAWS)
def test_scipy_finds_the_same_figures(law):
    fits = fits_of(law)
    whole = [fits[i] for i in range(0, len(fits), 3) if fits.status[i] == "ok"]
    assert len(whole) >= 2
    for fit in whole:
        assert_as_scipy_finds(fit, 0.0, 24.0)


@pytest.mark.parametrize("lag", [{}, {"lag": 9.0}], ids=["logistic", "baranyi"])
@pytest.mark.parametrize("x0", [0.01, 0.7, 0.95, 0.99999])
@pytest.mark.parametrize("r", [1e-4, 0.3, 3.0])
def test_the_area_under_a_curve_that_is_sudden_or_flat(r, x0, lag):
    law, fixed = "baranyi" if lag else "logistic", {"r": r, "x0": x0, **lag}
    fit = fg.fit(T, fg.simulate(law, T, {"K": 1.0, **fixed}), law, fixed=fixed, start={"K": 1.0}, min_growth=0)
    assert fit.derived["auc"] == pytest.approx(quad(lambda t: float(fit.predict(t)), 0, 24)[0], rel=1e-8)


@pytest.mark.parametrize("n", [5, 37])
def test_each_refit_has_the_figures_of_its_own_parameters(n):
    draws = fg.bootstrap(fits_of("logistic")[::3], n, level=0.5).draws(derived=True)
    r, K, x0 = draws["r"], draws["K"], draws["x0"]
    assert_allclose(draws["max_rate"], r * K / 4, rtol=1e-10)
    assert_allclose(draws["t50"], np.log(K / x0 - 1) / r, rtol=1e-10)
