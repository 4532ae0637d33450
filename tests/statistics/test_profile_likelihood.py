"""Profile-likelihood limits, and sigma that is known."""

import pickle

import numpy as np
import openpyxl
import pytest
from scipy import special, stats
from scipy.optimize import curve_fit, minimize
from support import gompertz, logistic

import fastgrowth as fg

T = np.linspace(0, 24, 14)
TRUTH = {"r": 0.5, "K": 1.2, "x0": 0.03}


def noisy(series, noise=0.03, t=T, seed=0):
    return logistic(t, **TRUTH) + noise * np.random.default_rng(seed).standard_normal((series, len(t)))


def least_cost(cost, params, name, value):
    """By SciPy, over the logarithms of the other parameters."""
    others = [each for each in params if each != name]

    def of_logs(logs):
        return cost(logistic(T, **dict(zip(others, np.exp(logs), strict=True)), **{name: value}))

    start = np.log([params[each] for each in others])
    return minimize(of_logs, start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-12}).fun


Y, SIGMA = abs(noisy(1)[0]), np.linspace(0.02, 0.06, len(T))
COUNTS = np.random.default_rng(0).poisson(40 * logistic(T, **TRUTH))
F, CHI_SQUARE = stats.f.ppf(0.9, 1, len(T) - 3), stats.chi2.ppf(0.9, 1)


@pytest.mark.parametrize(
    ("y", "options", "cost"),
    [
        (Y, {}, lambda x: np.sum((x - Y) ** 2)),
        (Y, {"scale": "log"}, lambda x: np.sum(np.log(x / Y) ** 2)),
        (Y + 2, {"baseline": 2}, lambda x: np.sum((x - Y) ** 2)),
        (Y, {"sigma": SIGMA}, lambda x: np.sum(((x - Y) / SIGMA) ** 2)),
        (Y, {"sigma": SIGMA, "absolute_sigma": True}, lambda x: np.sum(((x - Y) / SIGMA) ** 2)),
        (COUNTS, {"noise": "poisson"}, lambda x: 2 * np.sum(special.kl_div(COUNTS, x))),
    ],
)
def test_each_end_is_where_scipy_finds_the_threshold(y, options, cost):
    fit = fg.fit(T, y, **options)
    limits, curve = fg.profile(fit, 0.9), logistic(T, **fit.params)
    allowance = CHI_SQUARE if "absolute_sigma" in options else F * cost(curve) / (len(T) - 3)
    if "noise" in options:
        allowance = F * max(np.sum((y - curve) ** 2 / curve) / (len(T) - 3), 1)
    for name, estimate in fit.params.items():
        assert limits.lower[name] < estimate < limits.upper[name]
        rises = [least_cost(cost, fit.params, name, ends[name]) - cost(curve) for ends in (limits.lower, limits.upper)]
        assert rises == pytest.approx([allowance] * 2, rel=2e-3)


@pytest.mark.parametrize(
    ("model", "points", "noise", "options"),
    [
        ("logistic", 7, 0.09, {}),
        ("richards", 12, 0.04, {}),
        ("cui_lawson", 14, 0.02, {}),
        ("logistic", 14, 0.03, {"baseline": "fit"}),
    ],
)
def test_no_fit_from_many_starts_gets_under_the_threshold_at_an_end(model, points, noise, options):
    t = np.linspace(0, 24, points)
    y = noisy(40, noise, t)
    fits = fg.fit(t, y, model, **options)
    limits, df = fg.profile(fits), points - len(fits.params)
    allowance = stats.f.ppf(0.95, 1, df) * fits.rss / df
    for name in fits.params:
        for ends in (limits.lower[name], limits.upper[name]):
            is_set = np.isfinite(ends) & (abs(ends) > 1e-100) & (ends != 1)
            if is_set.any():
                held = fg.fit(t, y[is_set], model, fixed={name: ends[is_set]}, starts=8, **options)
                assert (held.rss - fits.rss[is_set] > 0.98 * allowance[is_set]).all()


def test_the_limits_hold_the_truth_as_often_as_they_say():
    t = np.linspace(0, 24, 8)
    limits = fg.profile(fg.fit(t, noisy(4000, t=t)))
    for name, truth in TRUTH.items():
        assert np.mean((limits.lower[name] <= truth) & (truth <= limits.upper[name])) == pytest.approx(0.95, abs=0.012)


def young(**options):
    t = np.arange(12.0)
    return fg.fit(t, 0.01 * np.exp(0.3 * t) + np.random.default_rng(0).normal(0, 0.002, 12), **options)


def test_an_end_that_the_readings_do_not_set_is_open():
    limits = fg.profile(young())
    assert limits.upper["K"] == np.inf
    assert limits.lower["r"] < 0.3 < limits.upper["r"] < 0.4
    assert limits.message == "K: the readings set no upper end, so it is infinite."


def test_an_open_end_stops_at_a_bound():
    limits = fg.profile(young(bounds={"K": (None, 50)}))
    assert limits.upper["K"] == 50
    assert "within your bounds" in limits.message


def test_the_edge_of_the_solvers_range_makes_no_end():
    """A power law is the limit of k → 0, with K going to infinity."""
    ages = np.arange(1.0, 11)
    limits = fg.profile(fg.fit(ages, ages**1.5 + np.random.default_rng(0).normal(0, 0.3, 10), "chapman_richards"))
    assert (limits.lower["k"], limits.upper["K"]) == (0, np.inf)
    assert (
        "k: no lower end was found before another parameter ran off, so it is 0, the end of its range" in limits.message
    )


def test_a_fit_at_a_limit_of_its_law_keeps_the_ends_that_are_set():
    fits = fg.fit(T, gompertz(T, 0.25, 1.2, 0.03) + np.random.default_rng(0).normal(0, 0.02, (30, len(T))), "richards")
    limits, at_limit = fg.profile(fits), fits.status == "at_limit"
    assert at_limit.sum() > 5
    assert (limits.upper["r"][at_limit] == np.inf).all()
    assert (limits.lower["s"][at_limit] == 0).all()
    assert ((limits.lower["K"] > 1.1) & (limits.upper["K"] < 1.3) & (limits.lower["r"] > 0.2)).all()


def test_a_fixed_parameter_is_its_own_limits_and_narrows_the_others():
    free, held = (fg.profile(fg.fit(T, Y, fixed=fixed)) for fixed in (None, {"x0": 0.03}))
    assert held.lower["x0"] == held.upper["x0"] == 0.03
    assert held.upper["r"] - held.lower["r"] < 0.5 * (free.upper["r"] - free.lower["r"])


def test_a_fit_that_the_profile_beats_gets_no_limits():
    limits = fg.profile(fg.fit(T, Y, start={"r": 0.3, "K": 1.0, "x0": 0.1}, max_steps=1, starts=1))
    assert np.isnan([*limits.lower.values(), *limits.upper.values()]).all()
    assert "found a better fit" in limits.message


def test_serial_residuals_are_named():
    t = np.linspace(0, 24, 97)
    y = noisy(400, t=t)
    assert np.mean(["serial" in each for each in fg.profile(fg.fit(t, y)).message]) < 0.03
    assert all("assumes independent" in each for each in fg.profile(fg.fit(t, y[:9] + 0.05 * np.sin(t))).message)


def test_limits_depend_on_no_neighbour_and_survive_a_pickle():
    y = noisy(40, 0.1)
    y[3] = 0.5
    fits = fg.fit(T, y)
    whole = fg.profile(fits)
    assert np.isnan(whole.lower["K"][3])
    assert whole.message[3] == "There is no fit to profile."
    assert fg.profile(fits[5:30:3]).to_polars().equals(whole.to_polars()[5:30:3])
    assert fg.profile(fits[7]).upper == {name: ends[7] for name, ends in whole.upper.items()}
    assert pickle.loads(pickle.dumps(whole)).to_polars().equals(whole.to_polars())
    assert fg.profile(fits[3]).message == whole.message[3]


@pytest.mark.parametrize(
    "options", [{"model": "spline"}, {"shared": "r"}, {"random": "K"}, {"loss": "cauchy"}, {"detection_limit": 0.1}]
)
def test_what_has_no_profile_is_sent_to_the_bootstrap(options):
    with pytest.raises(fg.InputError, match=r"Use fg\.bootstrap"):
        fg.profile(fg.fit(T, noisy(8), **options))


def test_the_plot_crosses_the_threshold_at_the_limits():
    limits = fg.profile(fg.fit(T, noisy(3)))
    figure = limits.plot(2)
    for axes, name in zip(figure.axes, TRUTH, strict=True):
        ends = limits.lower[name][2], limits.upper[name][2]
        assert np.interp(ends, *axes.lines[0].get_data()) == pytest.approx([stats.t.ppf(0.975, 11)] * 2, rel=0.01)


def test_the_limits_reach_the_workbook_and_the_report(tmp_path):
    fits = fg.fit(T, noisy(3))
    limits = fg.profile(fits, 0.9)
    limits.write(tmp_path / "limits.xlsx", derived=True)
    book = openpyxl.load_workbook(tmp_path / "limits.xlsx")
    table = {heading: cells for heading, *cells in book["results"].iter_cols(values_only=True)}
    assert table["K_upper"] == pytest.approx(limits.upper["K"])
    assert ("Intervals", "fg.profile(fits, level=0.9)") in book["how it was made"].values
    fits[1:].report(tmp_path / "report.html", intervals=limits)
    page = (tmp_path / "report.html").read_text()
    assert "90% interval (profile likelihood; for growth figures, delta method)" in page
    assert "90% confidence band (delta method)" in page


def test_known_sigma_gives_the_errors_of_curve_fit():
    known, relative = (fg.fit(T, Y, sigma=3 * SIGMA, absolute_sigma=each) for each in (True, False))
    covariance = curve_fit(logistic, T, Y, list(TRUTH.values()), 3 * SIGMA, absolute_sigma=True)[1]
    assert list(known.stderr.values()) == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)
    factor = np.sqrt((len(T) - 3) / known.rss)
    tables = [each.to_polars(derived=True) for each in (known, relative)]
    assert tables[0]["t50_se"][0] == pytest.approx(factor * tables[1]["t50_se"][0], rel=1e-5)
    widths = [np.ptp(each.band([5.0, 20.0]), axis=0) for each in (known, relative)]
    assert widths[0] == pytest.approx(widths[1] * factor * stats.norm.ppf(0.975) / stats.t.ppf(0.975, 11), rel=1e-5)


def test_the_bootstrap_takes_its_noise_from_the_residuals_even_so():
    with pytest.warns(UserWarning, match="from the residuals, even with absolute_sigma"):
        known = fg.bootstrap(fg.fit(T, Y, sigma=3 * SIGMA, absolute_sigma=True), 99)
    relative = fg.bootstrap(fg.fit(T, Y, sigma=3 * SIGMA), 99)
    for name in ("r", "K", "t50"):
        assert known.upper[name] == pytest.approx(relative.upper[name], rel=1e-6)


@pytest.mark.parametrize(
    "options", [{}, {"sigma": 1, "loss": "cauchy"}, {"sigma": 1, "shared": "r"}, {"sigma": 1, "model": "spline"}]
)
def test_known_sigma_is_refused_where_it_would_be_ignored(options):
    with pytest.raises(fg.InputError, match="sigma"):
        fg.fit(T, noisy(8), absolute_sigma=True, **options)
