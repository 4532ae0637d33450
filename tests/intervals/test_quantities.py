"""`Intervals.of`: intervals for a user's own function."""

import math
import pickle

import joblib
import numpy as np
import polars as pl
import pytest

import fastgrowth as fg

TRUTH = {"r": 0.5, "K": 1.0, "x0": 0.01}


def readings(series, points=20, seed=0, last=24):
    rng, t = np.random.default_rng(seed), np.linspace(0, last, points)
    return t, fg.simulate("logistic", t, TRUTH) + rng.normal(0, 0.02, (series, points))


def time_to_a_third(r, K, x0):
    return np.log((K / x0 - 1) / (K / 0.3 - 1)) / r


def assert_same_ends(own, lower, upper):
    np.testing.assert_allclose([own.lower, own.upper], [lower, upper], rtol=1e-6)


@pytest.fixture(scope="module")
def fits():
    return fg.fit(*readings(12))


@pytest.fixture(scope="module")
def intervals(fits):
    return fg.bootstrap(fits, 99)


@pytest.mark.parametrize(
    ("options", "resampling"),
    [
        ({}, {}),
        ({}, {"method": "percentile"}),
        ({}, {"method": "bca"}),
        ({}, {"kind": "wild"}),
        ({"fixed": {"K": 1.0}}, {}),
        ({"shared": ("r",)}, {}),
        ({"random": ("K",)}, {}),
        ({"model": "spline"}, {}),
    ],
    ids=str,
)
def test_a_parameter_or_figure_gets_its_own_interval(options, resampling):
    fits = fg.fit(*readings(12), **options)
    intervals = pickle.loads(pickle.dumps(fg.bootstrap(fits, 199, **resampling)))
    for name in [*fits.params, "max_rate", "t50"]:
        own = intervals.of(f"2 * {name} + 0 * auc")
        assert_same_ends(own, 2 * intervals.lower[name], 2 * intervals.upper[name])
        np.testing.assert_allclose(own.estimate, 2 * (fits.params | fits.derived)[name])
        error = (fits.stderr | fits.derived_stderr)[name]
        np.testing.assert_allclose(own.stderr, 2 * error, rtol=0.01 if fits.params else 0.3)


@pytest.mark.parametrize(("model", "name"), [("richards", "s"), ("baranyi", "lag"), ("logistic", "lag")])
def test_a_falling_function_of_one_argument_has_that_ones_ends(model, name):
    intervals = fg.bootstrap(fg.fit(*readings(12), model), 99)
    assert_same_ends(intervals.of(f"1 - {name}"), 1 - intervals.upper[name], 1 - intervals.lower[name])


def test_the_error_is_the_delta_methods(fits, intervals):
    own = intervals.of(lambda r, K, x0: np.log(K / x0) / r)
    for fit, error in zip(fits, own.stderr, strict=True):
        r, K, x0 = fit.params.values()
        gradient = np.array([-np.log(K / x0) / r**2, 1 / (K * r), -1 / (x0 * r)])
        assert error == pytest.approx(np.sqrt(gradient @ fit.cov @ gradient), rel=1e-6)


def test_a_figure_that_is_written_out_gets_the_figures_interval(intervals):
    assert_same_ends(intervals.of(lambda r, K: r * K / 4), intervals.lower["max_rate"], intervals.upper["max_rate"])
    mixed = intervals.of(lambda max_rate, K: 4 * max_rate / K)
    assert_same_ends(mixed, intervals.lower["r"], intervals.upper["r"])


def test_it_covers_on_eight_points_where_percentiles_do_not():
    intervals, truth = fg.bootstrap(fg.fit(*readings(1500, 8)), 199), time_to_a_third(**TRUTH)
    own = intervals.of(time_to_a_third)
    low, high = np.nanquantile(time_to_a_third(**intervals.draws()), [0.025, 0.975], axis=1)
    assert 0.93 < np.mean((own.lower < truth) & (truth < own.upper)) < 0.97
    assert np.mean((low < truth) & (truth < high)) < 0.92


def test_what_rests_on_an_undetermined_parameter_is_open_on_that_side():
    fits = fg.fit(*readings(30, last=6))
    intervals = fg.bootstrap(fits, 99)
    is_open = np.isinf(intervals.upper["K"])
    assert is_open.sum() > 5
    assert_same_ends(intervals.of("K"), intervals.lower["K"], intervals.upper["K"])
    falling = intervals.of("-log(K)")
    assert np.isneginf(falling.lower[is_open]).all()
    assert all("open-ended" in message for message in falling.message[is_open])


def test_refits_with_no_value_open_the_interval(fits):
    intervals, edge = fg.bootstrap(fits[0], 99), fits[0].params["K"] - 1e-4
    own, count = intervals.of(lambda K: np.sqrt(K - edge)), (intervals.draws()["K"] < edge).sum()
    assert (own.estimate, own.lower, own.upper) == (pytest.approx(0.01), -math.inf, math.inf)
    assert f"no value in {count} of 99" in own.message
    nowhere = intervals.of("log(-K)")
    assert np.isnan([nowhere.estimate, nowhere.stderr, nowhere.lower, nowhere.upper]).all()
    assert nowhere.message == "It has no finite value at the estimates."


@pytest.mark.parametrize("model", ["logistic", "spline"])
def test_a_series_with_no_fit_says_so(model):
    t, y = readings(2)
    y[1] = np.nan
    own = fg.bootstrap(fg.fit(t, y, model), 99).of("t90 - t10")
    assert own.message.tolist() == ["", "The series has no fit."]
    assert own.to_polars().columns == ["id", "estimate", "stderr", "lower", "upper", "message"]
    assert repr(pickle.loads(pickle.dumps(own))) == repr(own)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_a_backend_changes_no_bit(fits, intervals, backend):
    with joblib.parallel_config(backend=backend):
        own = fg.bootstrap(fits, 99, n_jobs=2).of(lambda K, t50: K / t50)
    assert own.to_polars().equals(intervals.of("K / t50").to_polars())
    assert fg.bootstrap(fits[3], 99).of("K / t50").upper == own.upper[3]


def test_labels_keep_their_types():
    t, y = readings(2)
    table = pl.DataFrame({"plot": np.repeat([7, 8], t.size), "t": np.tile(t, 2), "y": y.ravel()})
    own = fg.bootstrap(fg.fit(fg.read(table, time="t", value="y", by="plot")), 99).of("r * K")
    assert own.to_polars(typed=True)["plot"].to_list() == [7, 8]


def test_arguments_may_be_of_any_kind_and_be_changed(intervals):
    def doubled(K, /, *, r, factor=2):
        K *= factor
        return K * r

    assert intervals.of(doubled).to_polars().equals(intervals.of("K * 2 * r").to_polars())
    assert_same_ends(intervals.of("-K^2 + 2 * K**2"), intervals.lower["K"] ** 2, intervals.upper["K"] ** 2)


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (lambda k: k, "'k' is not one of: r, K"),
        (lambda: 1.0, "must use a parameter"),
        (lambda K: math.log(K), "raised TypeError.*np.log"),
        (lambda K: K if K > 1 else 1, "raised ValueError.*np.where"),
        (lambda r, K: (r, K), "shape"),
        (lambda K: K.sum(), "shape"),
        (lambda K: K * 1j, "real number"),
        (lambda K: K / K.mean(), "depends on the others"),
        (3, "needs a function"),
        ("K +", "cannot read"),
        ("", "cannot read"),
        ("K.real", "cannot have 'K.real'"),
        ("K # 2", "cannot have '#'"),
        ("K * 'a'", "cannot have"),
        ("print(K)", "'print' is not one of"),
        ("log(K, r)", "takes 1"),
        ("K+" * 200 + "K", "300 characters"),
    ],
)
def test_a_bad_function_is_refused(intervals, function, said):
    with pytest.raises(fg.InputError, match=said):
        intervals.of(function)
