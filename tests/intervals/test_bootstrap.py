import pickle

import numpy as np
import pytest
from scipy.optimize import curve_fit
from support import T, logistic, noisy

import fastgrowth as fg
from benchmarks.coverage import coverage, noise_of
from fastgrowth.intervals.bootstrap import run
from fastgrowth.intervals.bootstrap.limits import quantiles


@pytest.mark.parametrize(
    ("noise", "kind", "points"),
    [
        ("even", "residual", 12),
        ("growing", "wild", 26),
        ("growing", "case", 49),
        ("serial 0.6", "block", 97),
        ("both", "scaled_block", 97),
        ("plate", "auto", 97),
    ],
)
def test_intervals_and_bands_hold_the_truth(noise, kind, points):
    rates = [int(rate) for rate in coverage("logistic", points, noise, kind, "studentized", 300, 99) if rate]
    assert 88 <= min(rates) <= max(rates) <= 99  # three standard errors, around 93 to 95
    assert 92 <= np.mean(rates) <= 97


@pytest.mark.wheel
def test_draws_spread_like_those_of_a_scipy_bootstrap():
    rng, fit = np.random.default_rng(0), fg.fit(T, noisy())
    pool = (fit.residuals() - fit.residuals().mean()) * np.sqrt(26 / 23)
    theirs = [curve_fit(logistic, T, fit.predict(T) + rng.choice(pool, 26), [0.6, 1.5, 0.02])[0] for _ in range(600)]
    intervals = fg.bootstrap(fit, 1999, method="percentile")
    draws = intervals.draws(derived=True)
    assert [draws[name].std() for name in fit.params] == pytest.approx(np.std(theirs, axis=0), rel=0.1)
    assert draws["max_rate"] == pytest.approx(draws["r"] * draws["K"] / 4, rel=1e-5)
    assert [intervals.lower["K"], intervals.upper["K"]] == pytest.approx(np.sort(draws["K"])[[49, 1949]])
    assert fg.bootstrap(fit, 1999, method="bca").upper["K"] == pytest.approx(
        intervals.upper["K"], abs=fit.stderr["K"] / 3
    )


@pytest.mark.parametrize("kind", ["auto", "residual", "wild", "case", "block", "scaled_block"])
def test_the_same_bits_whatever_the_workers_or_neighbours(kind):
    y = noisy(count=3)
    fits = fg.fit(T, y)
    usual = fg.bootstrap(fits, 2999, kind, seed=5, n_jobs=1).upper["r"]
    assert (fg.bootstrap(fits, 2999, kind, seed=5, n_jobs=4).upper["r"] == usual).all()
    assert fg.bootstrap(fits[2], 2999, kind, seed=5).upper["r"] == usual[2]
    ragged = fg.fit([T[:2], T, np.arange(30)], [y[0, :2], y[1], np.arange(30) ** 2])
    assert fg.bootstrap(ragged, 2999, kind, seed=5).upper["r"][1] == usual[1]
    assert (fg.bootstrap(fits, 2999, kind, seed=6).upper["r"] != usual).all()


def test_an_undetermined_parameter_opens_only_what_depends_on_it():
    y = np.exp(0.15 * T) + 0.2 * np.random.default_rng(0).normal(size=(20, 26))
    intervals = fg.bootstrap(fg.fit(T, y), 199)
    for name in ("K", "t50"):
        assert np.isposinf(intervals.upper[name]).all()
    for name in ("r", "x0", "doubling_time", "auc"):
        assert (intervals.upper[name] / intervals.lower[name] < 1.3).all()
    assert (intervals.lower["K"] > y.max()).mean() > 0.8
    assert intervals.message[0].startswith("K: open")


def test_intervals_at_a_limit_stay_in_the_domain_and_have_width():
    fits = fg.fit(T, noisy(count=12), "cui_lawson")
    intervals = fg.bootstrap(fits, 99)
    assert (fits.status == "at_limit").any()
    assert ((intervals.lower["c"] >= 0) & (intervals.upper["c"] > 0.05) & (intervals.upper["c"] < 1)).all()
    limit = fg.bootstrap(fg.fit(fg.example("platycladus"), "richards")[0], 199)
    assert (limit.lower["s"], limit.upper["r"]) == (0, np.inf)
    assert np.isfinite([limit.lower["r"], limit.upper["K"], limit.upper["max_rate"]]).all()


def test_refits_keep_the_options():
    y = noisy(noise=0) * np.exp(noisy() - noisy(noise=0)) + 1
    y[20] = 40
    fit = fg.fit(
        T, y, scale="log", loss="cauchy", sigma=T + 9, baseline=1, fixed={"x0": 0.02}, bounds={"r": (0, 0.602)}
    )
    intervals = fg.bootstrap(fit, 199)
    assert intervals.lower["x0"] == intervals.upper["x0"] == 0.02
    assert intervals.upper["r"] <= 0.602
    assert 1.4 < intervals.lower["K"] < intervals.upper["K"] < 1.6
    assert intervals.band(24.0) == pytest.approx((2.5, 2.5), abs=0.1)


def test_failed_refits_widen_and_then_open_an_interval():
    tails = np.array([[[0.1, 0.9]]])
    for failures, expected in ((0, [2, 18]), (1, [1, 18]), (2, [-np.inf, np.inf])):
        draws = np.where(np.arange(19) < 19 - failures, np.arange(1, 20), np.nan)
        assert quantiles(draws[None, None], tails).ravel().tolist() == expected
    intervals = fg.bootstrap(fg.fit(T, np.array([noisy(), 0 * T]), max_steps=1, starts=1), 99)
    assert intervals.failed[0] > 50
    assert (intervals.lower["K"][0], intervals.upper["K"][0]) == (0, np.inf)
    assert "refits failed" in intervals.message[0]
    assert np.isnan(intervals.lower["K"][1])


@pytest.mark.parametrize("options", [{"n": 0}, {"kind": "pairs"}, {"level": 95}, {"method": "normal"}])
def test_mistakes(options):
    with pytest.raises(fg.InputError, match=f"^{next(iter(options))}"):
        fg.bootstrap(fg.fit(T, noisy()), **options)


def test_too_few_resamples_get_a_warning():
    with pytest.warns(UserWarning, match="39 or more"):
        fg.bootstrap(fg.fit(T, noisy()), 20)


DENSE = np.linspace(0, 24, 97)


def with_noise(kind, count):
    curves = noisy(count=count, noise=0, t=DENSE)
    return curves + noise_of(kind, curves, np.random.default_rng(1))


@pytest.mark.parametrize(
    ("noise", "kind"), [("even", "residual"), ("growing", "wild"), ("serial 0.6", "block"), ("both", "scaled_block")]
)
def test_the_default_chooses_the_kind_that_suits_the_noise(noise, kind):
    y = with_noise(noise, 200)
    y[:, 40:43] = np.nan
    assert (fg.bootstrap(fg.fit(DENSE, y), 39).kinds == kind).mean() > 0.72  # two tests, each wrong once in ten


def test_a_log_scale_or_sigma_makes_growing_noise_even():
    curves = noisy(count=100, noise=0, t=DENSE)
    y = curves * np.exp(0.03 * np.random.default_rng(0).normal(size=curves.shape))
    for options in ({"scale": "log"}, {"sigma": curves}):
        assert (fg.bootstrap(fg.fit(DENSE, y, **options), 39).kinds == "residual").mean() > 0.7


def test_the_choice_is_reported_and_is_that_kind():
    y = np.concatenate([with_noise("both", 3), with_noise("even", 3), np.zeros((1, DENSE.size))])
    fits = fg.fit(DENSE, y)
    intervals = fg.bootstrap(fits)
    assert (intervals.kind, intervals.kinds[-1]) == ("auto", "")
    assert intervals.to_polars()["interval_kind"].to_list() == intervals.kinds.tolist()
    assert "series had scaled_block resamples" in repr(intervals)
    assert pickle.loads(pickle.dumps(intervals)).kinds.tolist() == intervals.kinds.tolist()
    for i, kind in enumerate(intervals.kinds[:-1]):
        assert fg.bootstrap(fits[i]).kinds == kind
        assert fg.bootstrap(fits[i], kind=kind).upper["K"] == intervals.upper["K"][i]


def test_the_default_holds_the_truth_of_parameters_that_trade_off():
    truth = {"r": 0.55, "K": 1.0, "x0": 0.015, "s": 1.0}
    y = fg.simulate("richards", T, truth) + np.random.default_rng(2).normal(0, 0.03, (1500, T.size))
    intervals = fg.bootstrap(fg.fit(T, y, "richards"), 99)
    for name, value in truth.items():
        assert 0.93 <= np.mean((intervals.lower[name] <= value) & (value <= intervals.upper[name])) <= 0.975, name


def test_kept_refits_give_what_new_ones_do(monkeypatch):
    fits = fg.fit(DENSE, with_noise("both", 3))
    kept = fg.bootstrap(fits, 99)
    monkeypatch.setattr(run, "_MOST_KEPT", 0)
    redrawn = fg.bootstrap(fits, 99)
    assert kept.to_polars(derived=True).equals(redrawn.to_polars(derived=True))
    assert np.array_equal(kept.band([3, 9]), redrawn.band([3, 9]))


def test_the_area_of_a_well_that_did_not_grow_has_an_interval():
    y = 0.1 + 0.1 * noise_of("serial 0.6", np.ones((500, DENSE.size)), np.random.default_rng(0))
    intervals = fg.bootstrap(fg.fit(DENSE, y, min_growth=0.1), 39)
    assert 0.91 <= np.mean((intervals.lower["auc"] < 2.4) & (intervals.upper["auc"] > 2.4)) <= 0.98
