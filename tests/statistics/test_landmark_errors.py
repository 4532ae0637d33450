"""The errors of figures that have no formula, against finely drawn curves, and how far ahead figures are sought."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import T, logistic
from twins import delta_errors, values

import fastgrowth as fg

FINE = np.linspace(0, 24, 4801)
NORMAL = np.random.default_rng(0).normal(size=len(T))


def read_off(x):
    logs = np.log(x)
    specific = np.gradient(logs, FINE, edge_order=2)
    at = specific.argmax()
    return {
        "max_specific_rate": specific[at],
        "log_lag": FINE[at] - (logs[at] - logs[0]) / specific[at],
        "max_death_rate": max(-specific.min(), 0),
        "max_rate": np.gradient(x, FINE).max(),
        "max_size": x.max(),
        "auc": np.trapezoid(x, FINE),
    }


def assert_as_drawn(fit, model, names):
    def figures(x):
        found = read_off(fg.simulate(model, FINE, dict(zip(fit.params, x, strict=True))))
        return np.array([found[name] for name in names])

    x = values(fit.params)
    assert_allclose([fit.derived[name] for name in names], figures(x), rtol=1e-3)
    assert_allclose([fit.derived_stderr[name] for name in names], delta_errors(figures, x, fit.cov), rtol=5e-3)


def test_the_error_of_a_lag_on_the_log_scale():
    y = fg.simulate("baranyi", T, {"r": 0.7, "K": 1.5, "x0": 0.05, "lag": 4.0}) + 0.003 * NORMAL
    assert_as_drawn(fg.fit(T, y, "baranyi"), "baranyi", ["log_lag", "max_specific_rate", "max_rate", "auc"])


def test_the_error_of_a_death_rate():
    model, truth = "cui_lawson_mortality", {"r": 0.8, "K": 1.5, "x0": 0.05, "c": 0.3, "d": 0.005, "g": 1.3}
    fit = fg.fit(T, fg.simulate(model, T, truth) + 0.0005 * NORMAL, model, start=truth, starts=1)
    assert fit.derived["max_death_rate"] > 0.01
    assert_as_drawn(fit, model, ["max_death_rate", "max_size", "max_rate", "auc"])


@pytest.mark.parametrize(("lengths", "reason"), [(250, ""), (260, "comes long after the readings end")])
def test_a_time_is_sought_up_to_256_lengths_of_the_readings(lengths, reason):
    r = np.log(81) / (24 * lengths)
    fit = fg.fit(T, logistic(T, r, 1, 0.1), fixed={"K": 1}, min_growth=0)
    assert fit.derived_reason["t90"].startswith(reason)
    assert_allclose(fit.derived["t90"], np.nan if reason else 24 * lengths, rtol=1e-5)


def test_a_curve_past_its_middle_is_fastest_at_the_start():
    fit = fg.fit(T + 3, logistic(T, 0.3, 1, 0.6) + 0.001 * NORMAL)
    r, K, x0 = values(fit.params)
    found = [fit.derived[name] for name in ("t_max_rate", "size_at_max_rate", "max_rate", "lag")]
    assert_allclose(found, [3, x0, r * x0 * (1 - x0 / K), 0], rtol=1e-6)
    assert fit.derived_stderr["size_at_max_rate"] == pytest.approx(fit.stderr["x0"])
    assert fit.derived_reason["t50"] == "the curve is past this at t0"


def test_an_exponential_has_neither_a_plateau_nor_a_greatest_rate():
    reasons = fg.fit(T, 0.1 * np.exp(0.1 * T) + 0.001 * NORMAL, "exponential").derived_reason
    assert (reasons["t50"], reasons["max_rate"]) == ("the curve does not level off", "the curve keeps speeding up")
