import numpy as np
import pytest
from scipy.integrate import solve_ivp

import fastgrowth as fg
from fastgrowth import theory
from fastgrowth.benchmarking.suite import draw_parameters


@pytest.mark.parametrize(
    "model", ["logistic", "gompertz", "richards", "chapman_richards", "cui_lawson", "smith", "power_logistic"]
)
def test_inflection_and_rise_time_are_those_of_the_curve(model):
    t = np.linspace(0, 60, 60_001)
    everything = {"r": 0.7, "k": 0.3, "K": 2, "x0": 1e-3, "s": 2.5, "p": 4, "c": 0.8, "b": 3, "alpha": 1.6}
    p = {name: everything[name] for name in draw_parameters(model, 1)}
    x = fg.simulate(model, t, p)
    assert theory.inflection(model, p) == pytest.approx(x[np.gradient(x).argmax()], rel=1e-3)
    assert theory.rise_time(model, p) == pytest.approx(np.ptp(np.interp([0.2, 1.8], x, t)), rel=1e-5)


@pytest.mark.parametrize("d", [0.2, 0.9])
def test_level_under_death(d):
    p = {"r": 0.7, "K": 2, "c": 0.6, "d": d}
    assert theory.level_under_death(**p) == pytest.approx(
        fg.simulate("cui_lawson_E", [0, 200], p | {"x0": 0.1})[1], abs=1e-6
    )


def test_the_monod_mapping():
    def monod(t, x):
        left = 10 - x / 0.4
        return 0.9 * x * left / (3 + left)

    t, p = np.linspace(0, 12, 13), theory.from_monod(0.9, 3, 10, 0.4)
    expected = solve_ivp(monod, (0, 12), [0.05], t_eval=t, rtol=1e-10, atol=1e-12).y[0]
    assert fg.simulate("cui_lawson", t, p | {"x0": 0.05}) == pytest.approx(expected, rel=1e-6)
    assert theory.to_monod(p) == pytest.approx({"mu_max": 0.9, "half_saturation_ratio": 0.3, "saturating_size": 5.2})


@pytest.mark.parametrize(
    ("model", "a1", "a2", "outcome", "stable"),
    [
        ("competition", 0.5, 0.3, "coexistence", 1),
        ("competition", 0.5, 2, "species 1 wins", 1),
        ("competition", 2, 0.3, "species 2 wins", 1),
        ("competition", 2, 2, "either", 2),
        ("symbiosis", 0.3, 2, "coexistence", 1),
        ("symbiosis", 0.3, 0.5, "species 1 alone", 1),
    ],
)
def test_populations_end_at_a_stable_equilibrium(model, a1, a2, outcome, stable):
    p = {"r1": 0.8, "K1": 100, "a1": a1, "x01": 5, "r2": 0.6, "K2": 80, "a2": a2, "x02": 3}
    found, end = theory.equilibria(model, p), fg.simulate(model, [0, 300], p)[1]
    resting = [(point.x1, point.x2) for point in found.points if point.stable]
    assert found.outcome.startswith(outcome)
    assert len(resting) == stable
    assert abs(resting - end).max(axis=1).min() < 1e-4
