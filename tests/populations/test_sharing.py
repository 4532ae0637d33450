"""Joint fits against a dense SciPy solve of the same problem."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import least_squares
from support import EXACT, T, chapman_richards, cui_lawson, logistic

import fastgrowth as fg


def dense(function, t, y, start, shared, weights=None, onto=np.asarray, **options):
    """The RSS, and each parameter's estimates and standard errors, by series."""
    ends = np.cumsum([1 if name in shared else len(y) for name in start])

    def unpacked(x):
        return {name: np.broadcast_to(part, len(y)) for name, part in zip(start, np.split(x, ends[:-1]), strict=True)}

    def residuals(x):
        p = unpacked(x)
        if function is cui_lawson:
            curves = np.concatenate([function(t[i], **{name: x[i] for name, x in p.items()}) for i in range(len(y))])
        else:
            curves = function(times, **{name: x[series] for name, x in p.items()})
        return (onto(curves) - onto(readings)) * (1 if weights is None else np.tile(weights, len(y)))

    times, readings, series = np.concatenate(list(t)), np.concatenate(list(y)), np.repeat(range(len(y)), [*map(len, y)])
    x0 = np.concatenate([np.broadcast_to(x, 1 if name in shared else len(y)) for name, x in start.items()])
    found = least_squares(residuals, x0, "3-point", x_scale="jac", ftol=1e-14, xtol=1e-14, gtol=1e-14, **options)
    rss = (found.fun**2).sum()
    errors = np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)) * rss / (len(found.fun) - len(x0)))
    return rss, unpacked(found.x), unpacked(errors)


def assert_agrees(fits, rss, values, errors, rel=1e-4):
    assert fits.rss.sum() == pytest.approx(rss, rel=1e-6)
    for name in values:
        assert fits.params[name] == pytest.approx(values[name], rel=rel)
        assert errors is None or fits.stderr[name] == pytest.approx(errors[name], rel=10 * rel)


def stand(count=30, seed=0, spread=0.0):
    rng, ages = np.random.default_rng(seed), np.arange(10.0, 101, 10)
    K = rng.uniform(15, 35, (count, 1))
    return ages, chapman_richards(ages, K, 0.03 * np.exp(spread * rng.normal(size=K.shape)), 1.8) + rng.normal(
        0, 0.3, (count, 10)
    )


@pytest.mark.parametrize(
    ("name", "time", "value", "by"),
    [("gutten", "age.base", "height", "tree.ID"), ("stage", "Age", "height.m", "Tree.ID")],
)
def test_real_stands(shared, name, time, value, by):
    data = fg.read(shared / "data" / "tables" / f"{name}.csv", time=time, value=value, by=by)
    fits = fg.fit(data, "chapman_richards", shared=("k", "p"))
    assert_agrees(fits, *dense(chapman_richards, data.t, data.y, {"K": 30.0, "k": 0.02, "p": 1.5}, ("k", "p")))
    assert (fits.status == "ok").all()
    assert fits.sharing.p_value < 1e-6


def test_errors_where_some_trees_have_no_plateau(shared):
    """Those trees leave the dense Jacobian singular to rounding, unless its columns are scaled first."""
    data = fg.read(shared / "data" / "tables" / "stage.csv", time="Age", value="height.m", by="Tree.ID")
    fits, count = fg.fit(data, "chapman_richards", shared="p"), len(data)
    ages, tree = np.concatenate(list(data.t)), np.repeat(np.arange(count), [len(t) for t in data.t])
    x, errors = (np.r_[each["K"], each["k"], each["p"][0]] for each in (fits.params, fits.stderr))
    steps = x * (1 + 1e-30j * np.eye(len(x)))  # complex, so that the derivatives have no rounding
    slopes = 1e30 * np.array([chapman_richards(ages, z[tree], z[count + tree], z[-1]).imag for z in steps]).T
    lengths, variance = np.linalg.norm(slopes, axis=0), fits.rss.sum() / (len(ages) - len(x))
    inverse = np.linalg.inv(np.linalg.qr(slopes / lengths)[1])
    assert errors == pytest.approx(np.sqrt(variance * (inverse**2).sum(axis=1)) * x / lengths, rel=0.02)


@pytest.mark.parametrize(
    ("model", "shared"),
    [
        ("logistic", "r"),
        ("logistic", ("r", "x0")),
        ("logistic", ("r", "K", "x0")),
        ("richards", ("r", "s")),
        ("cui_lawson", ("c", "K")),
        (fg.curve(logistic), "K"),
    ],
)
def test_the_joint_optimum_and_its_errors(model, shared):
    function, truth = EXACT.get(model, EXACT["logistic"])
    rng = np.random.default_rng(0)
    y = [
        function(T, **{name: x * (1 if name in shared else rng.uniform(0.8, 1.2)) for name, x in truth.items()})
        for _ in range(4)
    ]
    y = y + rng.normal(0, 0.02, (4, 26))
    fits = fg.fit(T, y, model, shared=shared)
    assert_agrees(fits, *dense(function, [T] * 4, y, truth, shared), rel=3e-4)
    assert np.sqrt(np.diag(fits[2].cov)) == pytest.approx(list(fits[2].stderr.values()), rel=1e-4)
    assert (fits.residuals() ** 2).sum() == pytest.approx(fits.rss.sum(), rel=1e-4)


def test_the_options_of_a_plain_fit():
    (ages, y), start, shared = stand(6), {"K": 30.0, "k": 0.02, "p": 1.5}, ("k", "p")
    t, sigma = [ages] * 6, np.linspace(2, 1, 10)

    def fit(**options):
        return fg.fit(ages, y, "chapman_richards", shared=shared, **options)

    assert_agrees(fit(scale="log", sigma=sigma), *dense(chapman_richards, t, y, start, shared, 1 / sigma, np.log))
    bounded = fit(bounds={"p": (None, 1.5)})
    assert_agrees(
        bounded, *dense(lambda t, K, k: chapman_richards(t, K, k, 1.5), t, y, {"K": 30.0, "k": 0.02}, shared)[:2], None
    )
    assert (bounded.status == "at_limit").all()
    y[2, 4] += 9
    robust = fit(loss="soft_l1")
    assert_agrees(
        robust, *dense(chapman_richards, t, y, start, shared, loss="soft_l1", f_scale=robust.loss_scale[0])[:2], None
    )


def test_short_series_join_and_bad_ones_are_left_out():
    ages, y = stand(8)
    t, y = [ages[k : k + 1 + k % 3] for k in range(8)], [row[k : k + 1 + k % 3] for k, row in enumerate(y)]
    fits = fg.fit([*t, ages, ages, []], [*y, ages * np.inf, 0 * ages + 3, []], "chapman_richards", shared=("k", "p"))
    assert_agrees(fits[:8], *dense(chapman_richards, t, y, {"K": 30.0, "k": 0.02, "p": 1.5}, ("k", "p")))
    assert fits.status[8:].tolist() == ["invalid_data", "no_growth", "too_few_points"]
    assert all("left out" in message for message in fits.message[8:])
    assert fg.fit(t[:2], y[:2], "chapman_richards", shared=("k", "p")).status.tolist() == ["too_few_points"] * 2


def test_each_group_is_a_problem_of_its_own():
    (ages, y), sites = stand(spread=0.2), np.tile(["a", "b", "c"], 10)
    fits = fg.fit(ages, y, "chapman_richards", shared="k", within=sites)
    alone = fg.fit(ages, y[1::3], "chapman_richards", shared="k")
    assert fits[1::3].to_polars().drop("id").equals(alone.to_polars().drop("id"))
    assert (fits.sharing.groups["group"][1], fits.sharing.F[1]) == ("b", alone.sharing.F)
    assert fits.new_series([20, 50], [7, 20], group="b").params == alone.new_series([20, 50], [7, 20]).params


def test_the_f_test_is_over_the_series_that_fit_alone():
    ages, y = stand()
    joint, separate = (fg.fit(ages, y[1:], "chapman_richards", shared=each).rss.sum() for each in (("k", "p"), None))
    y[0, 2:] = np.nan
    found = fg.fit(ages, y, "chapman_richards", shared=("k", "p")).sharing
    F = (joint - separate) / 56 / (separate / 203)
    assert (found.n_series, found.n_alone, found.F, found.p_value) == pytest.approx(
        (30, 29, F, stats.f.sf(F, 56, 203)), rel=1e-5
    )
    assert found.aicc_shared < found.aicc_separate


def test_a_new_tree_from_one_measurement():
    fits = fg.fit(*stand(), "chapman_richards", shared=("k", "p"))
    tree, k, p = fits.new_series(40, 14.0), fits.params["k"][0], fits.params["p"][0]
    assert tree.params == pytest.approx({"K": 14 / (1 - np.exp(-40 * k)) ** p, "k": k, "p": p})
    assert tree.stderr["K"] == pytest.approx(0.3 / (1 - np.exp(-40 * k)) ** p, rel=0.15)
    assert (tree.predict(40), tree.status) == (pytest.approx(14), "ok")
    assert fits.site_index(50) == pytest.approx(chapman_richards(50, fits.params["K"], k, p))
    intervals = fg.bootstrap(tree, 199)
    assert intervals.upper["K"] - intervals.lower["K"] == pytest.approx(4 * tree.stderr["K"], rel=0.25)


def test_the_bootstrap_resamples_whole_series():
    # Each tree has a k of its own, which only the spread between trees can show.
    ages, y = stand(1200, spread=0.1)
    fits = fg.fit(ages, y, "chapman_richards", shared=("k", "p"), within=np.repeat(np.arange(100), 12))
    intervals, truth = fg.bootstrap(fits, 99), fg.fit(ages, y, "chapman_richards", shared=("k", "p")).params["k"][0]
    lower, upper = intervals.lower["k"].reshape(100, 12), intervals.upper["k"].reshape(100, 12)
    assert lower == pytest.approx(np.repeat(lower[:, :1], 12, axis=1))
    assert 0.87 <= ((lower <= truth) & (truth <= upper)).mean() < 1
    picks = np.random.default_rng(0).integers(12, size=(600, 12))
    theirs = fg.fit(ages, y[picks.ravel()], "chapman_richards", shared=("k", "p"), within=np.repeat(np.arange(600), 12))
    assert fg.bootstrap(fits[0], 399).draws()["k"].std() == pytest.approx(theirs.params["k"].std(), rel=0.15)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"shared": "q"}, "'q'"),
        ({"shared": "x0"}, "common t0"),
        ({"within": [1, 2]}, "Give shared"),
        ({"shared": "r", "fixed": {"r": 1}}, "fixed"),
        ({"shared": "r", "within": [1]}, "one for each"),
    ],
)
def test_mistakes(options, named):
    with pytest.raises(fg.InputError, match=named):
        fg.fit([T, T + 1], [logistic(T, 0.5, 1, 0.01)] * 2, **options)


def test_an_old_tree_stays_in_though_it_is_level():
    ages = [np.arange(10, 70, 10.0)] * 5 + [np.array([80, 85, 90, 95.0])]
    heights = [chapman_richards(t, K=28, k=0.03, p=1.6) + 0.1 * np.cos(t * i) for i, t in enumerate(ages[:5])]
    fits = fg.fit(ages, [*heights, [24.8, 24.4, 25.3, 24.7]], "chapman_richards", shared=("k", "p"))
    assert fits[5].status == "ok"
    assert fits[5].site_index(87.5) == pytest.approx(24.8, rel=0.01)


def test_a_new_series_gets_the_fits_baseline_and_t0():
    y = logistic(T, 0.6, np.linspace(0.8, 1.5, 5)[:, None], 0.02) + np.random.default_rng(0).normal(
        0, 0.003, (5, len(T))
    )
    for baseline, given in ((0.1, None), ("min", None), (np.full(5, 0.1), 0.1)):
        fits = fg.fit(T, y + 0.1, shared=("r", "x0"), baseline=baseline)
        assert fits.new_series(T, y[0] + 0.1, baseline=given).params == pytest.approx(fits[0].params, rel=1e-4)
    with pytest.raises(fg.InputError, match="baseline="):
        fits.new_series(T, y[0])
    assert fg.fit(T, y, shared="r", fixed={"x0": 0.02}).new_series(T[6:], y[0, 6:]).params["K"] == pytest.approx(
        0.8, 0.01
    )
    assert fg.fit(T, y[[0, 0]], shared=("r", "K")).new_series(8, 5).poor_shape


def test_the_joint_aicc_is_of_every_series():
    y = logistic(T, 0.6, np.linspace(0.8, 1.5, 5)[:, None], 0.02) + np.random.default_rng(0).normal(
        0, 0.01, (5, len(T))
    )
    y[0, 3:] = np.nan
    fits, n, k = fg.fit(T, y, shared=("r", "x0")), 3 + 4 * len(T), 5 + 2 + 1
    assert fits.sharing.aicc == pytest.approx(n * np.log(fits.rss.sum() / n) + 2 * k + 2 * k * (k + 1) / (n - k - 1))
