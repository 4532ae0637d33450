"""Every built-in model against an independent statement of it, and recovered from its own curves."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import BY_AGE, BY_DIAMETER, EXACT, T, cui_lawson, gada, logistic

import fastgrowth as fg
from fastgrowth.benchmarking.suite import draw_parameters
from fastgrowth.fitting.parameterization import parameterize
from fastgrowth.kernels import cost
from fastgrowth.kernels.drivers import Table, tabulate
from fastgrowth.kernels.native import kernel
from fastgrowth.models import BUILT_IN


def rate(model, t, x, p):
    if model == "competition":
        return [
            p["r1"] * x[0] * (1 - (x[0] + p["a1"] * x[1]) / p["K1"]),
            p["r2"] * x[1] * (1 - (x[1] + p["a2"] * x[0]) / p["K2"]),
        ]
    if model == "symbiosis":
        u, v = x[0] / p["K1"], x[1] / p["K2"]
        return [p["r1"] * x[0] * (1 - u + p["a1"] * v), p["r2"] * x[1] * (-1 + p["a2"] * u - v)]
    u, c = x / p.get("K", np.inf), p.get("c", -p.get("b", 0))
    if model == "power_logistic":
        return p["r"] * x * np.maximum(1 - u, 0) ** p["alpha"]
    season = np.sin(np.pi * t / p["period"]) ** 2 if "period" in p else 1
    death = p["r"] / 2 if model[-1] in "FG" else p.get("d", 0)
    return x * (p["r"] * season * (1 - u) / (1 - c * u) - death * t ** p.get("g", 0))


def reference(model, t, p):
    if law := (BY_AGE | BY_DIAMETER | {"chapman_richards_gada": gada}).get(model):
        return law(t, **p)
    if model in EXACT:
        return EXACT[model][0](t if model == "chapman_richards" else t - t[0], **p)
    if model == "baranyi":
        r, tau, lag = p["r"], t - t[0], p["lag"]
        growth = np.exp(r * tau + np.log(np.exp(-r * tau) + np.exp(-r * lag) - np.exp(-r * (tau + lag))))
        return p["x0"] * growth / (1 + (growth - 1) * p["x0"] / p["K"])
    if model == "zwietering":
        rise = np.log(p["K"] / p["x0"])
        return p["x0"] * np.exp(rise * np.exp(-np.exp(1 + p["r"] * np.e * (p["lag"] - t + t[0]) / rise)))
    first = [p[name] for name in p if name.startswith("x0")]
    options = {"t_eval": t, "rtol": 1e-11, "atol": 1e-13 * first[0], "method": "DOP853"}
    return solve_ivp(lambda at, x: rate(model, at, x, p), t[[0, -1]], first, **options).y.T.squeeze()


@pytest.mark.parametrize("model", BUILT_IN)
def test_curves_match_the_laws(model):
    sets, t = draw_parameters(model, 4), T + 1.5
    for i, drawn in enumerate(fg.simulate(model, t, sets)):
        expected = reference(model, t, {name: column[i] for name, column in sets.items()})
        assert abs(drawn - expected).max() < 1e-6 * expected.max()


@pytest.mark.parametrize("model", [name for name in BUILT_IN if name != "cui_lawson_J"])  # J is cui_lawson_seasonal
def test_fits_are_as_good_as_the_truth(model):
    t, count = np.linspace(0, 24, 37), 12 if BUILT_IN[model].always_doubtful else 60
    curves = fg.simulate(model, t, draw_parameters(model, count))
    noise = 0.01 * curves.max(axis=1, keepdims=True) * np.random.default_rng(1).normal(size=curves.shape)
    fits = fg.fit(t, curves + noise, model, n_jobs=1)
    assert (fits.rss <= 1.001 * (noise**2).reshape(count, -1).sum(axis=1)).all()
    redrawn = fg.simulate(model, t, {name: fits.to_polars()[name] for name in fits.params})
    settled = (fits.status != "not_converged") & (fits.params.get("x0", 1) > 0)
    assert ((redrawn - curves - noise) ** 2).reshape(count, -1).sum(axis=1)[settled] == pytest.approx(
        fits.rss[settled], rel=1e-3
    )


@pytest.mark.parametrize(
    "model", ["richards", "baranyi", "zwietering", "cui_lawson", "smith", "power_logistic", "competition"]
)
def test_parameters_are_recovered_without_noise(model):
    t, truth = np.linspace(0, 24, 49), draw_parameters(model, 8, seed=2)
    fits = fg.fit(t, fg.simulate(model, t, truth), model)
    known = fits.status == "ok"
    assert known.sum() >= 6
    for name, values in truth.items():
        assert fits.params[name][known] == pytest.approx(values[known], rel=2e-3)


WIDE = np.array([-30, -3, 0, 0.1, 9, 11, 14, 300, 3e4])


@pytest.mark.parametrize("c", [0, 0.5, 0.99, 0.999, 0.99999, -1, -1000])
def test_resource_curves_at_wide_times_and_before_t0(c):
    model, shape = ("cui_lawson", {"c": c}) if c >= 0 else ("smith", {"b": -c})
    drawn = fg.simulate(model, WIDE, {"r": 0.5, "K": 2, "x0": 0.01} | shape, t0=0)
    assert abs(drawn - cui_lawson(WIDE, 0.5, 2, 0.01, c)).max() < 2e-6


@pytest.mark.parametrize("alpha", [0.1, 0.3, 0.8, 2, 3, 10])
def test_power_logistic_against_its_implicit_solution(alpha):
    from mpmath import betainc

    def elapsed(u):  # the integral of 1 / (u (1 - u)^alpha), from x0
        return float(betainc(0, 1 - alpha, 0.005, u).real) / 0.5

    top = 1 - 1e-9
    expected = [
        1 if elapsed(top) < at else brentq(lambda u, at=at: elapsed(u) - at, 1e-12, top, xtol=1e-10) for at in WIDE
    ]
    drawn = fg.simulate("power_logistic", WIDE, {"r": 0.5, "K": 1, "x0": 0.005, "alpha": alpha}, t0=0)
    assert abs(drawn - expected).max() < 1e-6


def test_rk4_converges_at_fourth_order():
    law = parameterize(BUILT_IN["cui_lawson"], "logged", False)
    table = Table(law.rows, np.arange(3))
    table[law.rows.coordinates] = np.array([[0.5], [2], [np.log(0.01)], [0.6]])
    table[law.rows.origin], table[law.rows.density], table[law.rows.refine] = 0, 1, [2, 4, 8]
    drawn = tabulate(kernel(cost.draw, law, False), table, np.array([[11.0]]), 1).ravel()
    errors = abs(drawn - cui_lawson([11], 0.5, 2, 0.01, 0.6))
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(4, abs=0.2)


def test_a_blow_up_is_refused():
    params = {"r1": 1, "K1": 1, "a1": 2, "x01": 1, "r2": 1, "K2": 1, "a2": 3, "x02": 1}
    with pytest.raises(fg.InputError, match="blows up"):
        fg.simulate("symbiosis", T, params)


def test_simulate_shapes_and_origin():
    one = {"r": 0.6, "K": 2, "x0": 0.1}
    assert fg.simulate("logistic", T + 5, one) == pytest.approx(logistic(T, **one))
    assert fg.simulate("logistic", T + 5, one, t0=0) == pytest.approx(logistic(T + 5, **one))
    assert fg.simulate("logistic", T, one | {"x0": 3}) == pytest.approx(logistic(T, 0.6, 2, 3))
    assert fg.simulate("logistic", T, one | {"K": [1, 2, 3]}).shape == (3, 26)
    for wrong, named in (({"r": 0.6, "K": 2}, "x0"), (one | {"K": -1}, "K > 0"), (one | {"q": 1}, "'q'")):
        with pytest.raises(fg.InputError, match=named):
            fg.simulate("logistic", T, wrong)


def test_either_species_may_be_missing():
    truth = {"r1": 0.8, "K1": 100, "a1": 0.5, "x01": 2, "r2": 0.6, "K2": 60, "a2": 0.3, "x02": 3}
    y = fg.simulate("competition", T, truth)
    y[1::3, 0], y[2::4, 1] = np.nan, np.nan
    fit = fg.fit(T, y, "competition")
    assert fit.n_points == np.isfinite(y).sum()
    assert fit.params == pytest.approx(truth, rel=1e-4)


@pytest.mark.parametrize("model", ["cui_lawson_D", "cui_lawson_E"])
def test_forms_that_repeat_another_need_d_fixed(model):
    truth = {
        name: x
        for name, x in {"r": 0.8, "K": 2, "x0": 0.02, "c": 0.5, "d": 0.2}.items()
        if name in BUILT_IN[model].parameter_names
    }
    y = fg.simulate(model, T, truth)
    assert fg.fit(T, y, model).status == "not_identified"
    assert fg.fit(T, y, model, fixed={"d": 0.2}).params == pytest.approx(truth, rel=1e-4)


def test_the_period_is_fixed_unless_it_has_bounds():
    truth = {"r": 0.8, "K": 2, "x0": 0.02, "c": 0.5, "period": 7}
    y = fg.simulate("cui_lawson_H", T, truth)
    assert fg.fit(T, y, "cui_lawson_H").params["period"] == 12
    assert fg.fit(T, y, "cui_lawson_H", bounds={"period": (4, 15)}).params == pytest.approx(truth, rel=1e-4)


@pytest.mark.parametrize("more", [{}, {"baseline": 5}])
def test_no_number_from_beyond_a_pole(more):
    with pytest.raises(fg.InputError, match="blows up"):
        fg.simulate("logistic", [0, -9], {"r": 0.5, "K": 2, "x0": 3, **more}, t0=0)


@pytest.mark.parametrize(("model", "shape"), [("power_logistic", {"alpha": 0.15}), ("cui_lawson", {"c": 0.998})])
def test_a_fixed_corner_is_searched_for(model, shape):
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 24, (300, 14)))
    truth = fg.simulate(model, t, {"r": rng.uniform(0.3, 1, 300), "K": 1, "x0": 0.01, **shape}, t0=0)
    noise = rng.normal(0, 0.03, t.shape)
    assert not (fg.fit(t, truth + noise, model, fixed=shape).rss > 1.001 * (noise**2).sum(axis=1)).any()


def test_a_free_period_is_found():
    t, periods = np.arange(49.0), [6, 7, 20]
    y = fg.simulate("cui_lawson_I", t, {"r": 0.5, "K": 2, "x0": 0.02, "c": 0.5, "d": 0.05, "period": periods})
    assert fg.fit(t, y, "cui_lawson_I", bounds={"period": (None, None)}).params["period"] == pytest.approx(
        periods, 1e-3
    )


def test_at_the_gompertz_limit_k_is_shown_and_r_is_not(tmp_path):
    trees = fg.example("platycladus")
    fits, k = fg.fit(trees, "richards"), fg.fit(trees, "gompertz").params["k"][0]
    assert "r is no estimate" in fits.message[0]
    for text in (repr(fits), repr(fits[0])):
        assert f"{k:.5g}" in text
        assert "e+0" not in text
    fits.report(tmp_path / "report.html")
    assert '"remarks":["no estimate"' in (tmp_path / "report.html").read_text(encoding="utf-8")
