"""Differences between groups whose series are tied by shared parameters, and the pool of spreads."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import T, logistic

import fastgrowth as fg
from fastgrowth.experiments.groups.differences import Pool, difference, is_nothing
from fastgrowth.experiments.groups.influence import Influence
from fastgrowth.experiments.groups.replicates import Replicates, spreads
from fastgrowth.experiments.model_choice import ModelChoice

VALUES = np.array([2.0, 2.6, 2.1, 1.0, 1.5, 1.2, 1.9, 5.0, 6.0])
SLOPES, SHIFTS = np.linspace(2, 9, 9), np.random.default_rng(0).normal(0, 0.1, 9)
TIED = Influence(np.zeros(9, int), np.full(9, 0.25), SLOPES[:, None], SHIFTS[:, None], np.full((9, 1, 1), 0.03))
FIRST, SECOND = [0, 1, 2], [3, 4, 5, 6]


def group(members, influence=TIED, error=0.01):
    count = len(members)
    return Replicates(
        {}, np.array(members), VALUES[members], np.full(count, error), np.full(count, 20), influence=influence
    )


def jackknife(sides, logs=False):
    """Each side's variance of one replicate, and the variance that the other series bring."""
    values, slopes = (np.log(VALUES), SLOPES / VALUES) if logs else (VALUES, SLOPES)
    along = slopes[sides[0]].mean() - slopes[sides[1]].mean()

    def without(series):
        first, second = (values[[k for k in side if k != series]].mean() for side in sides)
        return first - second + along * SHIFTS[series]

    own = [(len(side) - 1) ** 2 * np.var([without(k) for k in side], ddof=1) for side in sides if len(side) > 1]
    others = np.delete(SHIFTS, [k for side in sides if len(side) > 1 for k in side])
    return np.array(own), along**2 * (others @ others + 0.25 * 0.03)


@pytest.mark.parametrize("ratio", [False, True], ids=["difference", "ratio"])
def test_tied_groups_have_the_jackknifes_error(ratio):
    both, (own, others) = [group(FIRST), group(SECOND)], jackknife([FIRST, SECOND], ratio)
    assert_allclose(np.hstack(spreads(both, ratio)), [*own, others])
    found, parts = difference(*both, ratio, "separate", Pool.of(both, ratio)), own / [3, 4] + others / 2
    assert_allclose([found.error**2, found.df], [parts.sum(), parts.sum() ** 2 / (parts**2 / [2, 3]).sum()])
    found = difference(*both, ratio, "pooled", Pool(np.array([900.0]), np.array([7])))
    assert_allclose([found.error**2, found.df], [900 * (1 / 3 + 1 / 4) + others, 7])


@pytest.mark.parametrize("error", [0.01, 40.0])
def test_a_lone_series_varies_as_the_others_do_or_by_its_own_error_if_that_is_greater(error):
    both, ((own,), others) = [group([8], error=error), group(SECOND)], jackknife([[8], SECOND])
    found = difference(*both, False, "separate", Pool.of(both, False))
    assert_allclose([found.error**2, found.df], [own / 4 + max(own, error**2) + others, 3])
    found = difference(*both, False, "pooled", Pool(np.array([900.0]), np.array([7])))
    assert found.error**2 == pytest.approx(900 / 4 + max(900, error**2) + others)


def test_the_pool_leaves_out_groups_that_show_no_spread():
    samples = [VALUES[FIRST], VALUES[SECOND], VALUES[7:], np.array([3.0]), np.full(3, 2.0), np.array([0.0, 1.0])]
    groups = [Replicates({}, values=each) for each in samples]
    assert list(Pool.of(groups, False).dfs) == [2, 3, 1, 1]
    pool = Pool.of(groups, True)
    assert list(pool.dfs) == [2, 3, 1]
    assert pool.evenness == pytest.approx(stats.bartlett(*map(np.log, samples[:3])).pvalue)


def test_rounding_is_a_billionth_of_the_greatest_value():
    assert [is_nothing(error, np.array([-1e-3, 1e-4])) for error in (0.9e-12, 1.1e-12)] == [True, False]


def test_a_tally_of_models_counts_only_series_with_an_aicc():
    scores = {"a": [1.0, 5.0, np.nan, -np.inf], "b": [3.0, np.nan, np.nan, 0.0], "c": [np.nan, 4.0, np.nan, 0.0]}
    rss = {"a": np.nan, "b": 2.0, "c": 1.0}
    plan = SimpleNamespace(readings=SimpleNamespace(counts=False))
    choice = ModelChoice.among(
        {k: SimpleNamespace(plan=plan, aicc=x, rss=np.full(4, rss[k])) for k, x in scores.items()}
    )
    assert list(choice.winners) == ["a", "c", "", "a"]
    assert list(choice.of_winner([np.arange(4) + 10 * k for k in range(3)])) == [0, 21, 22, 3]
    weight = (1 / (1 + np.exp(-1)) + 1 / (1 + np.exp(0.5)) + 1) / 3
    assert choice.tally["a"] == pytest.approx({"wins": 2, "mean_weight": weight, "with_aicc": 3})


def test_a_contrast_of_shared_fits_has_the_error_of_leaving_each_series_out():
    rng, labels = np.random.default_rng(0), np.repeat(["a", "b"], [31, 33])
    x0 = np.where(labels == "a", 0.01, 0.1)[:, None] * rng.lognormal(0, 0.02, (64, 1))
    y = logistic(T, rng.normal(0.6, 0.02, (64, 1)), 1.5, x0) + rng.normal(0, 0.005, (64, len(T)))
    table = fg.contrast(fg.fit(T, y, shared="r"), "x0", labels)
    left = []
    for k in range(64):
        found, kept = fg.fit(T, np.delete(y, k, 0), shared="r").params["x0"], np.delete(labels, k)
        left.append(found[kept == "b"].mean() - found[kept == "a"].mean())
    error = np.sqrt(sum((len(side) - 1) * side.var() for side in np.split(np.array(left), [31])))
    assert (table.upper[0] - table.lower[0]) / 2 == pytest.approx(stats.t.ppf(0.975, 45) * error, rel=0.03)
