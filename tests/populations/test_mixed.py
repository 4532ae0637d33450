"""Mixed models against a likelihood by quadrature, the exact maxima on real stands, and the truth of simulated ones."""

import itertools
import json
import pickle

import numpy as np
import polars as pl
import pytest
from scipy import stats
from scipy.optimize import minimize
from scipy.special import logsumexp
from support import chapman_richards, command

import fastgrowth as fg

AGES = np.arange(10.0, 101, 10)
LAW = "chapman_richards"


def stand(count=60, spreads=(0.2, 0.2), correlation=-0.5, noise=0.3, seed=0):
    """Simulated heights, with K = 30 and k = 0.025 for the typical tree, and p = 1.6 for all."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(2, count, 1))
    K = 30 * np.exp(spreads[0] * z[0])
    k = 0.025 * np.exp(spreads[1] * (correlation * z[0] + np.sqrt(1 - correlation**2) * z[1]))
    return chapman_richards(AGES, K, k, 1.6) + noise * rng.normal(size=(count, len(AGES)))


@pytest.fixture(scope="module")
def fits():
    return fg.fit(AGES, stand(), LAW, random=("K", "k"))


def loglik_with_random_K(y, log_K, log_k, log_p, log_spread, log_sigma):
    """By the trapezium rule over a fine grid of each tree's deviation."""
    deviations = np.linspace(-1.2, 1.2, 2401)
    curves = chapman_richards(AGES, np.exp(log_K + deviations)[:, None], np.exp(log_k), np.exp(log_p))
    squares = (y**2).sum(axis=1)[:, None] - 2 * y @ curves.T + (curves**2).sum(axis=1)
    of_readings = -0.5 * squares * np.exp(-2 * log_sigma) - len(AGES) * (log_sigma + 0.5 * np.log(2 * np.pi))
    return logsumexp(of_readings + stats.norm.logpdf(deviations, 0, np.exp(log_spread)), axis=1, b=0.001).sum()


@pytest.mark.wheel
def test_the_maximum_of_the_likelihood_by_quadrature():
    y = stand(20, (0.2, 0), noise=0.8)
    found = fg.fit(AGES, y, LAW, random="K").population
    ours = [*found.fixed.values(), np.log(found.sd["K"]), np.log(found.sigma)]
    best = minimize(lambda x: -loglik_with_random_K(y, *x), np.log([30, 0.025, 1.6, 0.2, 0.8]))
    assert ours == pytest.approx(best.x, abs=2e-3)
    assert (found.loglik, found.aic) == pytest.approx((-best.fun, 2 * best.fun + 10), abs=0.02)

    steps, hessian = 1e-3 * np.eye(5), np.zeros((5, 5))
    for i, j, a, b in itertools.product(range(5), range(5), (-1, 1), (-1, 1)):
        hessian[i, j] -= a * b * loglik_with_random_K(y, *(best.x + a * steps[i] + b * steps[j])) / 4e-6
    assert list(found.stderr.values()) == pytest.approx(np.sqrt(np.diag(np.linalg.inv(hessian)))[:3], rel=0.02)


def test_the_exact_maxima_on_real_spruces(shared):
    cases = json.loads((shared / "reference" / "mixed.json").read_text())["cases"]
    data = fg.read(shared / "data" / "tables" / "gutten.csv", time="age.base", value="height", by="tree.ID")
    for case in (each for name, each in cases.items() if name != "stage" and "t0" not in each):
        options = {"covariates": case["covariates"], "noise": "power" if case["variance"] == "power" else "even"}
        found = fg.fit(data, case["model"], random=case["random"], **options).population
        for name, error in case["exact"]["stderr"].items():
            assert found.fixed[name] == pytest.approx(case["exact"]["fixed"][name], abs=0.1 * error)
            assert found.stderr[name] == pytest.approx(error, rel=0.1)
        assert "serial_correlation" in found.cautions


def test_a_large_stand_shows_no_bias():
    found = fg.fit(AGES, stand(10_000, noise=0.5), LAW, random=("K", "k")).population
    for name, true in {"K": 30, "k": 0.025, "p": 1.6}.items():
        assert found.fixed[name] == pytest.approx(np.log(true), abs=3 * found.stderr[name])
    assert (*found.sd.values(), found.correlation[0, 1], found.sigma) == pytest.approx((0.2, 0.2, -0.5, 0.5), rel=0.04)


def test_covariates_as_labels_and_as_numbers():
    site, altitude = np.repeat(["a", "b", "c"], 40), np.tile(np.linspace(0, 2, 40), 3)
    y = stand(120, (0.05, 0), noise=0) * np.exp(0.3 * (site == "b") - 0.2 * altitude)[:, None]
    y += np.random.default_rng(1).normal(0, 0.3, y.shape)
    found = fg.fit(AGES, y, LAW, random="K", covariates={"K": {"site": site, "altitude": altitude}}).population
    for name, true in {"K:site=b": 0.3, "K:site=c": 0, "K:altitude": -0.2}.items():
        assert found.fixed[name] == pytest.approx(true, abs=3 * found.stderr[name])
        assert found.stderr[name] < 0.02
    both = fg.fit(AGES, y, LAW, random="K").population.compare(found)
    assert both.p_value[1] == pytest.approx(stats.chi2.sf(2 * np.diff(both.loglik)[0], 3))


def test_noise_that_grows_with_size():
    exact = stand(300, noise=0)
    y = exact + 0.05 * exact**0.7 * np.random.default_rng(1).normal(size=exact.shape)
    found = fg.fit(AGES, y, LAW, random=("K", "k"), noise="power").population
    assert (found.power, found.sigma) == pytest.approx((0.7, 0.05), rel=0.1)


def test_a_users_law_gives_what_the_built_in_one_does(fits):
    own = fg.fit(AGES, stand(), fg.curve(chapman_richards), random=("K", "k")).population
    assert own.loglik == pytest.approx(fits.population.loglik, abs=1e-3)
    assert own.fixed == pytest.approx(fits.population.fixed, abs=1e-3)


def test_one_reading_takes_part_and_a_bad_series_is_left_out_and_named():
    y = stand()
    y[0, np.arange(10) != 4], y[1, 3], y[2] = np.nan, np.inf, np.nan
    fits = fg.fit(AGES, y, LAW, random=("K", "k"))
    assert fits.status[:4].tolist() == ["ok", "invalid_data", "too_few_points", "ok"]
    assert (fits.population.n_series, fits.population.n_points) == (58, 571)
    assert "series 1, 2" in fits.population.cautions["left_out"]
    assert fits[0].predict(50) == pytest.approx(y[0, 4], abs=0.3)


def test_prediction_bands_of_new_trees_hold_95_percent():
    fits, new = fg.fit(AGES, stand(400), LAW, random=("K", "k")), stand(1000, seed=1)
    widths = []
    for seen in (1, 4):
        low, high = fits.new_series(AGES[:seen], new[:, :seen]).band(100, prediction=True)
        assert np.mean((low <= new[:, -1]) & (new[:, -1] <= high)) == pytest.approx(0.95, abs=0.025)
        widths.append(np.mean(high - low))
    assert widths[1] < 0.6 * widths[0]
    typical = {name: np.exp(x) for name, x in fits.population.fixed.items()}
    assert fits.new_series([], []).predict(50) == pytest.approx(chapman_richards(50, **typical))


def test_the_bootstrap_of_whole_series_allows_for_serial_noise():
    y = stand(80, (0.2, 0), noise=0) + np.random.default_rng(1).normal(0, 0.3, (80, 10)).cumsum(axis=1)
    fits = fg.fit(AGES, y, LAW, random="K")
    assert "serial_correlation" in fits.population.cautions
    left_out = [fg.fit(AGES, np.delete(y, i, axis=0), LAW, random="K").population.fixed["k"] for i in range(80)]
    resampled = fg.bootstrap(fits, 399).population
    assert resampled.stderr["k"] == pytest.approx(np.std(left_out) * np.sqrt(79), rel=0.15)  # the jackknife's


@pytest.mark.parametrize(
    ("truth", "said"),
    [
        ({"spreads": (0.2, 0)}, "spread of k goes to zero|correlation of K and k goes to"),
        ({"correlation": 1}, r"correlation of K and k goes to \+1"),
    ],
    ids=["no spread", "lockstep"],
)
@pytest.mark.slow
def test_a_truth_at_a_limit_is_found_there_about_half_the_time(truth, said):
    """In the other half, chance makes the trees differ by more than their noise explains, and the maximum is truly
    inside (Self and Liang, J. Am. Stat. Assoc. 82, 1987). With a finite stand, the limit gets a little over half."""
    found = [fg.fit(AGES, stand(**truth, seed=seed), LAW, random=("K", "k")).population for seed in range(200)]
    assert {each.status for each in found} == {"ok", "at_limit"}
    at_limit = [each.message for each in found if each.status == "at_limit"]
    assert 0.45 <= len(at_limit) / len(found) <= 0.7
    assert pl.Series(at_limit).str.contains(said).all()


@pytest.mark.slow
def test_a_spread_that_is_not_there_is_seldom_significant_and_a_real_one_is_never_at_its_limit():
    def p_value(y):
        one, two = (fg.fit(AGES, y, LAW, random=names).population for names in ("K", ("K", "k")))
        return one.compare(two).p_value[1]

    p = np.array([p_value(stand(spreads=(0.2, 0), seed=seed)) for seed in range(200)])
    assert 0.01 <= np.mean(p < 0.05) <= 0.09
    assert not np.isnan(p).any()
    assert {fg.fit(AGES, stand(seed=seed), LAW, random=("K", "k")).population.status for seed in range(30)} == {"ok"}


@pytest.mark.parametrize(
    ("y", "options", "status", "said"),
    [
        (stand(), {"max_steps": 1}, "not_converged", "ran out of steps"),
        (stand(5), {}, "ok", "With 5 series"),
    ],
    ids=["unsettled", "few"],
)
def test_degenerate_populations_say_so(y, options, status, said):
    population = fg.fit(AGES, y, LAW, random=("K", "k"), **options).population
    assert population.status == status
    assert pl.Series([population.message]).str.contains(said).item()


@pytest.mark.parametrize(
    ("count", "options", "said"),
    [
        (2, {}, "needs 3 or more series"),
        (9, {"covariates": {"K": {"site": ["a"] * 9}}}, "site"),
        (9, {"covariates": {"K": {"altitude": [1.0, 2, 3, 4, 5, 6, 7, 8, np.nan]}}}, "altitude"),
        (9, {"fixed": {"K": 30}}, "K is fixed"),
        (9, {"shared": "K"}, "both shared and random"),
        (9, {"loss": "cauchy"}, "no robust loss"),
    ],
)
def test_what_cannot_be_fitted_is_refused(count, options, said):
    with pytest.raises(fg.InputError, match=said):
        fg.fit(AGES, stand(count), LAW, random="K", **options)


@pytest.mark.parametrize("pooling", [{"random": "K"}, {"shared": ("k", "p")}], ids=str)
def test_a_window_is_the_same_as_deleting_the_readings(pooling):
    y = stand(20, (0.2, 0))
    windowed, cut = fg.fit(AGES, y, LAW, window=(None, 70), **pooling), fg.fit(AGES[:7], y[:, :7], LAW, **pooling)
    assert windowed.params["K"] == pytest.approx(cut.params["K"], rel=1e-6)
    assert windowed.new_series(AGES, y[0]).params["K"] == pytest.approx(cut.params["K"][0], rel=1e-3)


@pytest.mark.parametrize("pooling", [{"random": "K"}, {"shared": ("r", "lag", "x0"), "t0": 0}], ids=str)
def test_a_lag_in_common(pooling):
    t, rng = np.linspace(0, 24, 25), np.random.default_rng(0)
    y = fg.simulate("baranyi", t, {"r": 0.7, "K": rng.lognormal(0, 0.2, 30), "x0": 0.05, "lag": 4})
    fits = fg.fit(t, y + rng.normal(0, 0.005, y.shape), "logistic", lag=True, **pooling)
    assert (fits.params["lag"][0], fits.params["r"][0]) == pytest.approx((4, 0.7), rel=0.05)


def test_a_population_in_doubt_puts_its_members_in_doubt_but_not_those_left_out():
    y = stand()
    y[0] = np.nan
    fits = fg.fit(AGES, y, LAW, random=("K", "k"), max_steps=1)
    assert fits.status.tolist() == ["too_few_points", *["not_converged"] * 59]
    assert pickle.loads(pickle.dumps(fits.population)).cautions == fits.population.cautions != {}


def test_a_pickle_predicts_alike(fits):
    again = pickle.loads(pickle.dumps(fits))
    assert repr(again.population) == repr(fits.population)
    assert again.new_series(30, 11).band(100) == fits.new_series(30, 11).band(100)


def test_the_foresters_command(tmp_path):
    model = ["--model", LAW, "--random", "K,k", "--covariates", "K=site", "--base-age", "50"]
    done = command("fit", "example:stand", *model, "--population", "all.csv", "--out", "trees.csv", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    trees, population = pl.read_csv(tmp_path / "trees.csv"), pl.read_csv(tmp_path / "all.csv")
    expected = chapman_richards(50, *(trees[name].to_numpy() for name in ("K", "k", "p")))
    assert trees["site_index"].to_numpy() == pytest.approx(expected)
    poor = population.filter(pl.col("name") == "K:site=poor").row(0, named=True)
    assert poor["lower"] < np.log(26 / 38) < poor["upper"]


@pytest.mark.parametrize("pooling", [{"random": ("r", "K")}, {"shared": "x0"}], ids=str)
@pytest.mark.parametrize(
    ("reading", "options"), [(np.nan, {}), (0.01, {"window": (0, None)}), (0.0, {"scale": "log"})], ids=str
)
def test_t0_is_not_taken_from_a_time_whose_readings_do_not_count(pooling, reading, options):
    t, rng = np.linspace(0, 24, 25), np.random.default_rng(0)
    y = fg.simulate("logistic", t, {"r": rng.lognormal(-0.5, 0.15, 12), "K": rng.lognormal(0, 0.2, 12), "x0": 0.05})
    y += rng.normal(0, 0.005, y.shape)
    plain = fg.fit(t, y, **pooling, **options)
    padded = fg.fit(np.r_[-5, t], np.c_[np.full(12, reading), y], **pooling, **options)
    assert (padded.t0 == 0).all()
    assert padded.params["r"] == pytest.approx(plain.params["r"], rel=1e-4)


@pytest.mark.parametrize(("old", "doubted"), [(0, True), (15, False)])
def test_the_population_and_not_each_young_tree_is_asked_for_a_plateau(old, doubted):
    y = stand()
    y[old:, 3:] = np.nan  # at 30 years, the fastest tenth have 47% of their K
    fits = fg.fit(AGES, y, LAW, random=("K", "k"))
    assert not fits.cautions["no_plateau"].any()
    assert ("no_plateau" in fits.population.cautions) == doubted


def test_a_plot_whose_scatter_hides_its_growth_is_a_member_and_one_that_never_grew_is_not():
    rng = np.random.default_rng(0)
    d = np.tile(np.linspace(3, 30, 20), (30, 1))
    d[:4] = np.linspace(14, 16, 20)
    a, b = rng.lognormal(0, 0.15, (30, 1)), rng.lognormal(-1.5, 0.1, (30, 1))
    h = 1.3 + (d / (a + b * d)) ** 2 + rng.normal(0, 1, d.shape)
    h[-1] = rng.normal(3, 1, 20)
    d[4, :8], h[4] = np.linspace(4, 22, 8), np.nan
    h[4, :8] = 1.3 + (d[4, :8] / (1 + 0.22 * d[4, :8])) ** 2 + np.tile([2.7, -2.7], 4)
    naslund = fg.curve(lambda t, a, b: 1.3 + (t / (a + b * t)) ** 2)
    assert (fg.fit(d, h, naslund).status[:5] == "no_growth").all()
    assert fg.fit(d, h, naslund, random=("a", "b")).status.tolist() == ["ok"] * 29 + ["no_growth"]
