import numpy as np
import pytest
from scipy.integrate import quad
from support import EXACT, T, logistic, noisy

import fastgrowth as fg
from fastgrowth.api.face import record_of
from fastgrowth.benchmarking.suite import draw_parameters
from fastgrowth.figures.derived import Doubt, figures_of


def logistic_figures(r, K, x0, floor):
    mid = np.log(K / x0 - 1) / r
    specific = r * (1 - max(x0, floor) / K)
    area = K / r * (np.logaddexp(0, r * (24 - mid)) - np.logaddexp(0, -r * mid))
    lag = mid - (K / 2 - x0) / (r * K / 4)
    shares, top = mid + np.log([1 / 9, 1, 9]) / r, logistic(24, r, K, x0)
    return np.array([r * K / 4, mid, K / 2, specific, np.log(2) / specific, lag, *shares, area, top, 0, 1, 0])


@pytest.mark.parametrize(
    "model", ["logistic", "cui_lawson_B", fg.curve(logistic), fg.ode(lambda t, x, r, K: r * x * (1 - x / K))]
)
@pytest.mark.parametrize("noise", [0.002, 0.03])
def test_figures_and_their_errors_match_the_formulas(model, noise):
    fit = fg.fit(T, noisy(noise=noise), model)
    x, floor = np.array(list(fit.params.values())), 2 * np.sqrt(fit.rss / 23)
    assert list(fit.derived.values()) == pytest.approx(logistic_figures(*x, floor), rel=1e-7)
    slopes = np.array(
        [
            (logistic_figures(*(x + h), floor) - logistic_figures(*(x - h), floor)) / (2 * h.sum())
            for h in np.diag(1e-6 * x)
        ]
    )
    assert list(fit.derived_stderr.values()) == pytest.approx(np.sqrt(np.diag(slopes.T @ fit.cov @ slopes)), rel=1e-5)
    assert set(fit.derived_reason.values()) == {""}


@pytest.mark.parametrize(
    "model",
    ["richards", "baranyi", "zwietering", "cui_lawson", "power_logistic", "cui_lawson_H", "cui_lawson_mortality"],
)
def test_figures_match_a_dense_curve(model):
    truth, t = draw_parameters(model, 6), np.linspace(0, 24, 96_001)
    t = np.union1d(t, [1e-9])  # a death rate of d t^g sets in at once
    fits = fg.fit(T, fg.simulate(model, T, truth), model, start=truth, starts=1)
    known = np.flatnonzero(np.isin(fits.status, ("ok", "at_limit")) & (fits.derived["t_max_rate"] < 23))
    assert len(known) >= 3
    for i in known:
        figures, x = fits[i].derived, fits[i].predict(t)
        assert figures["max_rate"] == pytest.approx(np.gradient(x, t).max(), rel=1e-3)
        assert figures["max_specific_rate"] == pytest.approx(np.gradient(np.log(x), t).max(), rel=1e-3)
        assert figures["auc"] == pytest.approx(np.trapezoid(x, t), rel=1e-3)
        assert figures["max_size"] == pytest.approx(x.max(), rel=1e-6)
        specific = np.gradient(np.log(x), t)
        assert figures["max_death_rate"] == pytest.approx(max(-specific.min(), 0), rel=1e-3, abs=1e-6)
        at = specific.argmax()
        assert figures["log_lag"] == pytest.approx(t[at] - np.log(x[at] / x[0]) / specific[at], abs=1e-3)
        plateau = x.max() if "d" in truth else fits.params["K"][i]
        if x[0] < plateau / 2 < x.max() and x.argmax() < len(t) - 1 + ("d" not in truth):
            assert figures["t50"] == pytest.approx(t[(x >= plateau / 2).argmax()], abs=1e-3)


def test_missing_figures_have_reasons():
    y = [logistic(T, 0.3, 1, 0.3), np.exp(0.15 * T) + noisy() - noisy(noise=0), 0 * T]
    fits = fg.fit(T, np.array(y))
    assert "_figures" not in vars(fits)
    assert fits.derived_reason["t10"].tolist() == [
        "the curve is past this at t0",
        "depends on a parameter that the data do not determine",
        "the series has no fit",
    ]
    assert fits.derived["doubling_time"][1] == pytest.approx(np.log(2) / 0.15, rel=0.01)
    for name, reasons in fits.derived_reason.items():
        assert (np.isnan(fits.derived[name]) == (reasons != "")).all()
    falling = fg.fit(T, EXACT["exponential"][0](T, -0.1, 1), "exponential")
    assert falling.derived["max_specific_rate"] == pytest.approx(-0.1)
    assert falling.derived_reason["doubling_time"] == "the curve never rises"
    assert falling.derived["max_death_rate"] == pytest.approx(0.1)
    assert (falling.derived["n_phases"], falling.derived["max_size"]) == (0, pytest.approx(1))


def delta_errors(fit, formula):
    """The standard errors of a formula of the parameters, by complex steps."""
    x = np.array(list(fit.params.values()))
    slopes = np.array([formula(*(x + step)) for step in 1e-30j * np.eye(len(x))]).imag * 1e30
    return np.sqrt(np.diag(slopes.T @ fit.cov @ slopes))


def assert_exact(fit, names, formula, rel=1e-7):
    assert [fit.derived[name] for name in names] == pytest.approx(formula(*fit.params.values()), rel=rel)
    assert [fit.derived_stderr[name] for name in names] == pytest.approx(delta_errors(fit, formula), rel=1e-4)


def three_lines(t, r, K, x0, lag):
    return np.minimum(x0 * np.exp(r * np.maximum(t - lag, 0)), K)


def test_a_curve_with_corners_has_its_figures_at_them():
    truth = {"r": 0.5, "K": 1.0, "x0": 0.05, "lag": 3.3}
    y = three_lines(T, **truth) + np.random.default_rng(0).normal(0, 0.005, T.size)
    fit = fg.fit(T, y, fg.curve(three_lines), start=truth)
    names = ("max_rate", "t_max_rate", "max_specific_rate", "log_lag", "max_size")
    assert_exact(fit, names, lambda r, K, x0, lag: (r * K, lag + np.log(K / x0) / r, r, lag, K), rel=1e-6)


def test_a_rise_far_shorter_than_the_scan_is_found():
    t = np.concatenate([np.linspace(0, 4, 41), [500, 1000]])
    fit = fg.fit(t, noisy("gompertz", t=10 * t, noise=0.005), "gompertz")

    def exact(k, K, x0):
        mid = np.log(np.log(K / x0)) / k
        return k * K / np.e, mid, mid - np.log(-np.log(0.9)) / k

    assert_exact(fit, ("max_rate", "t_max_rate", "t90"), exact)


def test_a_curve_that_stops_dead_keeps_exact_errors():
    t = np.linspace(0, 24, 97)
    fit = fg.fit(t, three_lines(t, 0.3, 1, 0.01, 0) + noisy(t=t, noise=0.002) - noisy(t=t, noise=0), "richards")
    assert fit.params["s"] > 50

    def exact(r, K, x0, s):
        return [(np.log((K / x0) ** s - 1) - np.log(s)) / (r * s)]

    assert_exact(fit, ("t_max_rate",), exact)


def test_a_time_far_beyond_the_readings_matches_quadrature():
    truth = {"r": 0.6, "K": 1.0, "x0": 0.02, "alpha": 3.0}
    fit = fg.fit(T, fg.simulate("power_logistic", T, truth), "power_logistic", start=truth)
    exact = quad(lambda x: 1 / (0.6 * x * (1 - x) ** 3), 0.02, 0.9)[0]
    assert exact > 4 * 24
    assert fit.derived["t90"] == pytest.approx(exact, rel=1e-5)


def two_steps(t, K, mid, gain, later):
    return K / (1 + np.exp(1.5 * (mid - t))) + gain / (1 + np.exp(1.5 * (later - t)))


def test_phases_are_distinct_and_add_a_tenth():
    cases = {"K": 1.0, "mid": 6.0, "gain": np.array([0.6, 0.6, 0.05]), "later": np.array([16.0, 8.0, 16.0])}
    y = two_steps(T, 1.0, 6.0, cases["gain"][:, None], cases["later"][:, None])
    assert fg.fit(T, y, fg.curve(two_steps), start=cases).derived["n_phases"].tolist() == [2, 1, 1]


def test_a_curve_from_nothing_has_no_lag_on_a_log_scale():
    fits = fg.fit(T, noisy("chapman_richards", 1), "chapman_richards")
    assert "starts from nothing" in fits.derived_reason["log_lag"][0]
    assert fits.to_polars(derived=True)["derived_note"][0] == ""


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_well_that_did_not_grow_has_the_area_of_its_readings(scale):
    y = 0.1 + np.random.default_rng(0).normal(0, 0.004, (400, T.size))
    y[0, [0, 7]] = np.nan
    fits = fg.fit(T, y, baseline=0.095, scale=scale, min_growth=0.1)
    assert set(fits.status) == {"no_growth"}
    assert set(fits.derived_reason["auc"]) == {""}
    assert np.isnan(fits.derived["max_rate"]).all()
    read = ~np.isnan(y[0])
    assert fits.derived["auc"][0] == pytest.approx(np.trapezoid(y[0, read] - 0.095, T[read]))
    assert np.median(fits.derived_stderr["auc"]) == pytest.approx(fits.derived["auc"].std(), rel=0.1)


def test_new_figures_follow_every_column_of_format_1():
    columns = fg.bootstrap(fg.fit(T, noisy(count=2)), n=39).to_polars(derived=True).columns
    later = ("max_size", "log_lag", "n_phases", "max_death_rate")
    assert all(columns.index(name) > columns.index("interval_note") for name in columns if name.startswith(later))
    assert {f"{name}{end}" for name in later for end in ("", "_se", "_lower", "_upper")} <= set(columns)
    assert columns[columns.index("auc") + 1] == "max_rate_se"


def test_doubts_stand_beside_numbers_and_give_way_to_gaps():
    figures = figures_of(record_of(fg.fit(T, np.array([noisy(), logistic(T, 0.3, 1, 0.3)]))))
    doubted = figures.doubted([Doubt(("t10",), np.arange(2), np.array(["too early"] * 2, object))])
    doubted = doubted.doubted([Doubt(("t10",), np.arange(1), np.array(["a spike"], object))])
    assert doubted.reasons["t10"].tolist() == ["too early; a spike", "the curve is past this at t0"]
    assert doubted.notes.tolist() == ["t10: too early; a spike.", "t10: the curve is past this at t0."]
    assert figures.reasons["t10"][0] == ""


def test_notes_that_quote_numbers_are_each_series_own():
    figures = figures_of(record_of(fg.fit(T, noisy(count=12))))
    series = np.array([9, 0, 3, 4, 7, 11])
    quoting = Doubt(("lag", "t50"), series, np.array([f"off by {k}" for k in series], object))
    notes = figures.doubted([quoting, Doubt(("t50",), np.array([3, 5]), np.array(["late"] * 2, object))]).notes
    assert notes[[0, 1, 3, 5, 9]].tolist() == [
        "lag, t50: off by 0.",
        "",
        "lag: off by 3. t50: off by 3; late.",
        "t50: late.",
        "lag, t50: off by 9.",
    ]
