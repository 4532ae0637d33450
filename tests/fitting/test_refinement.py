"""How far the RK4 step is refined: without limit for a law that suits, and within a budget for one that does not."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import fastgrowth as fg
from fastgrowth.api.face import record_of
from fastgrowth.fitting import optimise

T = np.linspace(0, 21.5, 130)
# Form F's births swing about its deaths, so it can only imitate these simulated wells, by ever faster rates.
WELLS = 0.08 + 0.35 / (1 + np.exp(np.linspace(0.4, 1.5, 12)[:, None] * (5 - T)))
WELLS += np.random.default_rng(0).normal(0, 0.003, WELLS.shape)


def form_f(r, K, x0, c, period):
    def rate(t, log_x):
        fill = np.exp(log_x) / K
        return r * np.sin(np.pi * t / period) ** 2 * (1 - fill) / (1 - c * fill) - r / 2

    return np.exp(solve_ivp(rate, T[[0, -1]], [np.log(x0)], "LSODA", T, rtol=1e-10, atol=1e-12).y[0])


@pytest.fixture
def dearest_searches(monkeypatch):
    """For each search of the readings, the most passes at the base step that one problem cost."""
    costs, solve = [], optimise.solve

    def counted(measure, step, table, block, **options):
        solve(measure, step, table, block, **options)
        costs.append((table[table.rows.refine] * table[table.rows.passes]).max(initial=0))

    monkeypatch.setattr(optimise, "solve", counted)
    return costs


def test_an_unsuited_law_stops_within_its_budget_and_says_so(dearest_searches):
    fits = fg.fit(T, WELLS, "cui_lawson_F", starts=40, n_jobs=1)
    assert max(dearest_searches) < 500
    unsettled = [k for k, message in enumerate(fits.message) if "did not settle" in message]
    assert unsettled
    for k in unsettled:
        assert fits.status[k] == "not_converged"
        assert "may not suit" in fits.message[k]


def test_more_steps_buy_a_larger_budget(dearest_searches):
    fg.fit(T, WELLS, "cui_lawson_F", starts=40, max_steps=1200, n_jobs=1)
    assert 500 < max(dearest_searches) < 2000


def test_a_fit_that_converged_within_the_budget_was_integrated_accurately():
    fits = fg.fit(T, WELLS, "cui_lawson_F")
    converged = np.flatnonzero(fits.status != "not_converged")
    assert converged.size
    for k in converged:
        assert ((form_f(**fits[k].params) - WELLS[k]) ** 2).sum() == pytest.approx(fits.rss[k], rel=2e-4)


@pytest.mark.parametrize("x0", [1.5, 3.0])
def test_a_start_above_K_follows_the_law_on_either_side_of_its_pole(x0):
    params = {"r": 0.3, "K": 1.0, "x0": x0, "c": 0.5, "period": 12.0}
    assert fg.simulate("cui_lawson_F", T, params) == pytest.approx(form_f(**params), rel=1e-6)


def test_the_budget_is_each_series_own():
    together = fg.fit(T, WELLS, "cui_lawson_F", starts=40).rss
    assert together[::4].tolist() == [fg.fit(T, well, "cui_lawson_F", starts=40).rss for well in WELLS[::4]]


def test_a_stiff_law_that_suits_is_refined_beyond_the_budget():
    truth = {"r": 3.0, "K": 1.0, "x0": 1e-3, "c": 0.998, "period": 30.0}
    fit = fg.fit(T, fg.simulate("cui_lawson_H", T, truth), "cui_lawson_H", fixed={"period": 30.0}, n_jobs=1)
    assert fit.status == "ok"
    assert fit.params == pytest.approx(truth, rel=1e-4)
    assert record_of(fit).estimates.refine[0] > 64  # the finest that the budget affords on 130 readings
