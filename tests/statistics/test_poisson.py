"""Counts by maximum likelihood, held to SciPy, a generalized linear model in NumPy, and rates over many series."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import fastgrowth as fg
from fastgrowth.kernels import resample

T = np.arange(25.0)
LAWS = {
    "logistic": {"r": 0.4, "K": 60, "x0": 0.5},
    "gompertz": {"k": 0.25, "K": 2e6, "x0": 0.01},
    "cui_lawson": {"r": 0.5, "K": 5000, "c": 0.5, "x0": 3},
    "competition": {"r1": 0.8, "K1": 1000, "a1": 0.4, "x01": 2, "r2": 1, "K2": 700, "a2": 0.6, "x02": 2},
}
MEAN = fg.simulate("logistic", T, LAWS["logistic"])


def counts(series, dispersion=1, mean=MEAN, seed=0):
    rng, mean = np.random.default_rng(seed), np.broadcast_to(mean, (series, *mean.shape))
    return rng.poisson(mean if dispersion == 1 else rng.gamma(mean / (dispersion - 1), dispersion - 1)).astype(float)


def fit(y, model="logistic", **options):
    return fg.fit(T, y, model, noise="poisson", n_jobs=1, **options)


@pytest.mark.parametrize("model", LAWS)
def test_scipy_finds_no_greater_likelihood(model):
    y = counts(2, mean=fg.simulate(model, T, LAWS[model]))
    for found, own in zip(fit(y, model), y, strict=True):

        def deviance(logs, found=found, own=own):
            mean = fg.simulate(model, T, dict(zip(found.params, np.exp(logs), strict=True)))
            return 2 * (stats.poisson.logpmf(own, own) - stats.poisson.logpmf(own, mean)).sum()

        ours = np.log(list(found.params.values()))
        assert found.rss == pytest.approx(deviance(ours), rel=1e-4)
        theirs = optimize.minimize(deviance, ours + 0.01, bounds=optimize.Bounds(ours - 0.1, ours + 0.1))
        assert theirs.fun > deviance(ours) - 1e-4


@pytest.mark.parametrize(("dispersion", "first"), [(1, 3.0), (4, 3.0), (4, 0.05)])
def test_exponential_growth_is_a_generalized_linear_model(dispersion, first):
    y, design = counts(6, dispersion, first * np.exp(0.3 * T)), np.column_stack([np.ones_like(T), T])
    for found, own in zip(fit(y, "exponential"), y, strict=True):
        beta = np.array([np.log(first), 0.3])
        for _ in range(30):
            mean = np.exp(design @ beta)
            information = design.T * mean @ design
            beta += np.linalg.solve(information, design.T @ (own - mean))
        pearson, worth = (own - mean) / np.sqrt(mean), np.minimum(mean, 1)
        scatter = max(worth @ pearson**2 / (worth.sum() - 2), 1)
        lost, null = (
            2 * (stats.poisson.logpmf(own, own) - stats.poisson.logpmf(own, m)).sum() for m in (mean, own.mean())
        )
        error = np.sqrt(scatter * np.linalg.inv(information)[1, 1])
        ours = found.params["r"], found.stderr["r"], found.dispersion, found.r2, found.aicc
        assert ours == pytest.approx((beta[1], error, scatter, 1 - lost / null, lost + 4 + 12 / 22), rel=1e-5)
        assert found.residuals() == pytest.approx(pearson, abs=1e-4)


@pytest.mark.parametrize("dispersion", [1, 3, 50])
@pytest.mark.parametrize("mean", [0.3, 5, 20, 200, 1e6])
def test_resamples_are_counts_with_the_mean_and_dispersion_asked_for(mean, dispersion):
    out = np.empty((100_000, 2, 1))
    resample.draw_counts(1, np.arange(1), 0, np.array([[[np.nan], [mean]]]), np.array([[float(dispersion)]]), out)
    drawn, excess = out[:, 1, 0], max(dispersion - 1, 1e-6)
    law = stats.nbinom(mean / excess, 1 / (1 + excess))
    assert np.isnan(out[:, 0]).all()
    assert (drawn == abs(drawn.round())).all()
    assert abs(drawn.mean() - mean) < 4 * law.std() / len(drawn) ** 0.5
    assert abs(drawn.var() / law.var() - 1) < 4 * ((law.stats("k") + 2) / len(drawn)) ** 0.5
    if dispersion < 8:  # beyond that they are drawn in clumps
        marks = law.ppf([0.025, 0.5, 0.975])
        assert (drawn[:, None] <= marks).mean(axis=0) == pytest.approx(law.cdf(marks), abs=0.007)


@pytest.mark.parametrize("dispersion", [1, 3])
def test_intervals_and_bands_hold_the_truth(dispersion):
    fits, fresh = fit(counts(600, dispersion)), counts(600, dispersion, seed=1)
    intervals = fg.bootstrap(fits, 199, n_jobs=1)
    assert np.mean(fits.dispersion) == pytest.approx(dispersion, rel=0.15)
    assert np.mean(intervals.kinds == "count") > 0.97
    for name, true in LAWS["logistic"].items():
        assert 0.91 < np.mean((intervals.lower[name] <= true) & (true <= intervals.upper[name])) < 0.98
    for source in (fits, intervals):
        for wanted, prediction in ((MEAN, False), (fresh, True)):
            low, high = source.band(T, prediction=prediction)
            assert (low >= 0).all()
            assert 0.92 < np.mean((low <= wanted) & (wanted <= high)) < 0.995


def test_a_rise_that_is_abrupt_by_chance_keeps_the_true_rate_in_its_interval():
    fits = fit(counts(1000, mean=fg.simulate("logistic", T, {"r": 0.5, "K": 4, "x0": 0.1}), seed=5))
    intervals = fg.bootstrap(fits[fits.status != "no_growth"], 199, n_jobs=1)
    assert np.mean((intervals.lower["r"] <= 0.5) & (intervals.upper["r"] >= 0.5)) > 0.925


def test_counts_that_stray_in_runs_are_resampled_in_blocks():
    y = counts(40, mean=20 * MEAN * np.exp(0.3 * np.sin(T / 1.5)))
    assert set(fg.bootstrap(fit(y), 39).kinds) == {"block"}


@pytest.mark.parametrize("kind", ["count", "residual", "wild", "case", "block", "scaled_block"])
def test_a_series_has_the_same_interval_alone_among_others_and_from_a_pickle(kind):
    y = counts(5, 3)
    y[0, 7] = np.nan
    among = fg.bootstrap(pickle.loads(pickle.dumps(fit(y))), 99, kind)
    alone = fg.bootstrap(fit(y[:1]), 99, kind)
    assert 0.1 < among.lower["r"][0] == alone.lower["r"][0] < 0.5


def test_compare_does_not_take_scatter_for_shape():
    choice = fg.compare(T, counts(300, 5, 20 * MEAN), ["logistic", "richards"], noise="poisson")
    assert np.mean(choice.winner == "logistic") > 0.85
    with pytest.raises(fg.InputError, match="only some of the fits"):
        fg.compare([fit(counts(2)), fg.fit(T, counts(2))])


@pytest.mark.parametrize("level", [0.2, 1, 3, 300])
def test_level_counts_did_not_grow(level):
    assert np.mean(fit(counts(1000, mean=np.full(len(T), level))).status == "no_growth") > 0.98


def test_a_rise_to_a_few_is_growth_and_a_fall_is_not():
    y = counts(500, mean=fg.simulate("logistic", T, {"r": 0.5, "K": 5, "x0": 0.05}))
    assert np.mean(fit(y).status != "no_growth") > 0.95
    assert np.mean(fit(y[:, ::-1]).status == "no_growth") > 0.95
    assert set(fit(y, min_growth=20).status) == {"no_growth"}


def test_the_grid_search_finds_the_same_curve():
    y = counts(3)
    assert fit(y, method="grid").rss == pytest.approx(fit(y).rss, rel=1e-4)


def test_a_negative_reading_is_refused_by_its_series_and_time():
    y = counts(3)
    y[2, 4] = -1
    with pytest.raises(fg.InputError, match="series 2 reads -1 at time 4"):
        fit(y)


@pytest.mark.parametrize(
    "option",
    [
        {"scale": "log"},
        {"sigma": 2.0},
        {"baseline": 1},
        {"baseline": "min"},
        {"loss": "cauchy"},
        {"method": "scipy"},
        {"shared": "K"},
        {"random": "K"},
        {"detection_limit": 1},
        {"logged": "log10"},
        {"model": "spline"},
    ],
    ids=str,
)
def test_options_that_make_no_sense_for_counts_are_refused(option):
    with pytest.raises(fg.InputError, match=r"noise='poisson' does not go with|takes no noise"):
        fit(counts(3), **option)


def test_readings_that_are_not_whole_get_a_warning_and_whole_ones_a_hint():
    y = counts(3)
    with pytest.warns(UserWarning, match="not whole"):
        fit(y / 7)
    assert all("--noise poisson" in message for message in fg.fit(T, y, scale="log").message)
    assert not fg.fit(T, y / 7).cautions["small_counts"].any()
    assert not fit(y).cautions["small_counts"].any()
