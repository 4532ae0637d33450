import numpy as np
import pytest
from support import EXACT, T, logistic, noisy

import fastgrowth as fg
from fastgrowth.benchmarking.suite import draw_parameters


def logistic_figures(r, K, x0, floor):
    mid = np.log(K / x0 - 1) / r
    specific = r * (1 - max(x0, floor) / K)
    area = K / r * (np.logaddexp(0, r * (24 - mid)) - np.logaddexp(0, -r * mid))
    lag = mid - (K / 2 - x0) / (r * K / 4)
    return np.array(
        [r * K / 4, mid, K / 2, specific, np.log(2) / specific, lag, *(mid + np.log([1 / 9, 1, 9]) / r), area]
    )


@pytest.mark.parametrize(
    "model", ["logistic", "cui_lawson_B", fg.curve(logistic), fg.ode(lambda t, x, r, K: r * x * (1 - x / K))]
)
@pytest.mark.parametrize("noise", [0.002, 0.03])
def test_figures_and_their_errors_match_the_formulas(model, noise):
    fit = fg.fit(T, noisy(noise=noise), model)
    x, floor = np.array(list(fit.params.values())), 2 * np.sqrt(fit.rss / 23)
    assert list(fit.derived.values()) == pytest.approx(logistic_figures(*x, floor), rel=2e-5)
    slopes = np.array(
        [
            (logistic_figures(*(x + h), floor) - logistic_figures(*(x - h), floor)) / (2 * h.sum())
            for h in np.diag(1e-6 * x)
        ]
    )
    assert list(fit.derived_stderr.values()) == pytest.approx(np.sqrt(np.diag(slopes.T @ fit.cov @ slopes)), rel=2e-3)
    assert set(fit.derived_reason.values()) == {""}


@pytest.mark.parametrize(
    "model",
    ["richards", "baranyi", "zwietering", "cui_lawson", "power_logistic", "cui_lawson_H", "cui_lawson_mortality"],
)
def test_figures_match_a_dense_curve(model):
    truth, t = draw_parameters(model, 6), np.linspace(0, 24, 96_001)
    fits = fg.fit(T, fg.simulate(model, T, truth), model, start=truth, starts=1)
    known = np.flatnonzero(np.isin(fits.status, ("ok", "at_limit")) & (fits.derived["t_max_rate"] < 23))
    assert len(known) >= 3
    for i in known:
        figures, x = fits[i].derived, fits[i].predict(t)
        assert figures["max_rate"] == pytest.approx(np.gradient(x, t).max(), rel=1e-3)
        assert figures["max_specific_rate"] == pytest.approx(np.gradient(np.log(x), t).max(), rel=1e-3)
        assert figures["auc"] == pytest.approx((x[1:] + x[:-1]).mean() * 12, rel=1e-3)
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
