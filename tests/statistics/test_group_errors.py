"""Means of groups, contrasts and dose response, against SciPy's tests and dense least squares."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import brentq
from support import T, logistic
from twins import SIDES, LeastSquares, assert_rate, assert_same_band, student

import fastgrowth as fg


def wells(sizes):
    """Fits whose K are very nearly these."""
    sizes = np.reshape(sizes, (-1, 1))
    return fg.fit(
        T, sizes * (logistic(T, 0.6, 1, 0.02) + np.random.default_rng(0).normal(0, 1e-4, (len(sizes), len(T))))
    )


def groups(counts, spreads):
    """Fits, their labels, and each group's K. The groups have exactly these spreads, and means 0.1 apart."""
    rng = np.random.default_rng(0)
    pairs = enumerate(zip(counts, spreads, strict=True))
    fits = wells(np.concatenate([2 + 0.1 * k + sd * stats.zscore(rng.normal(size=n), ddof=1) for k, (n, sd) in pairs]))
    return fits, np.repeat(list("abcdef")[: len(counts)], counts), np.split(fits.params["K"], np.cumsum(counts)[:-1])


def assert_same_test(table, row, test, level=0.95, scale=np.asarray):
    assert_same_band(scale([table.lower[row], table.upper[row]]), test.confidence_interval(level), rtol=1e-6)
    assert table.p_value[row] == pytest.approx(test.pvalue, rel=1e-6)


def test_a_mean_has_students_interval():
    fits, labels, samples = groups([3, 7], [0.1, 0.2])
    table = fg.summarise(fits, "K", labels, level=0.9)
    expected = np.array([stats.ttest_1samp(each, 0).confidence_interval(0.9) for each in samples]).T
    assert_same_band([table.lower, table.upper], expected, rtol=1e-9)
    assert_allclose([table.estimate, table.sd], np.array([(each.mean(), each.std(ddof=1)) for each in samples]).T)


def test_the_mean_of_one_series_has_that_series_own_interval():
    fits = wells([1, 2])
    table = fg.summarise(fits, "K", ["a", "b"])
    expected = fits.params["K"] + SIDES * student(0.95, len(T) - 3) * fits.stderr["K"]
    assert_same_band([table.lower, table.upper], expected, rtol=1e-6)


@pytest.mark.parametrize("ratio", [False, True], ids=["difference", "ratio"])
@pytest.mark.parametrize(("spread", "counts"), [("separate", [31, 45]), ("pooled", [3, 5])])
def test_a_contrast_is_welchs_test_or_students(spread, counts, ratio):
    (fits, labels, (a, b)), scale = groups(counts, [0.1, 0.25]), np.log if ratio else np.asarray
    table = fg.contrast(fits, "K", labels, ratio=ratio, spread=spread, level=0.9)
    assert_same_test(table, 0, stats.ttest_ind(scale(b), scale(a), equal_var=spread == "pooled"), 0.9, scale)
    assert scale(table.estimate[0]) == pytest.approx(scale(b).mean() - scale(a).mean())


def test_several_contrasts_have_sidaks_adjustment():
    fits, labels, (base, *others) = groups([31, 33, 35, 37], [0.3, 0.4, 0.5, 0.6])
    table, tests = fg.contrast(fits, "K", labels), [stats.ttest_ind(each, base, equal_var=False) for each in others]
    assert_allclose(table.p_value, [1 - (1 - test.pvalue) ** 3 for test in tests], rtol=1e-6)
    expected = np.array([test.confidence_interval(0.95 ** (1 / 3)) for test in tests]).T
    assert_same_band([table.lower, table.upper], expected, rtol=1e-6)


def test_a_pair_takes_the_pooled_spread_or_its_own_if_that_is_greater():
    fits, labels, samples = groups([3, 3, 3], [0.1, 0.05, 0.2])
    table, variances = fg.contrast(fits, "K", labels, spread="pooled"), np.var(samples, axis=1, ddof=1)
    errors = np.sqrt(np.array([variances.mean(), variances[[0, 2]].mean()]) * 2 / 3)
    differences = np.mean(samples[1:], axis=1) - samples[0].mean()
    assert_same_band([table.lower, table.upper], differences + SIDES * student(0.95**0.5, 6) * errors, rtol=1e-6)


@pytest.mark.parametrize(("evenness", "spread"), [(0.29, "separate"), (0.31, "pooled")])
def test_triplicates_are_pooled_if_bartletts_test_finds_them_alike(evenness, spread):
    unit = np.array([-1.0, 0.0, 1.0])
    factor = brentq(lambda x: stats.bartlett(unit, unit, x * unit).pvalue - evenness, 1.1, 20)
    fits, labels, _ = groups([3, 3, 3], [0.1, 0.1, 0.1 * factor])
    assert set(fg.contrast(fits, "K", labels).spread) == {spread}


@pytest.mark.parametrize(
    ("counts", "spread"), [([2, 2], "pooled"), ([3, 3], "separate"), ([4, 4, 4], "pooled"), ([5, 5, 5], "separate")]
)
def test_like_spreads_are_pooled_only_for_few_replicates(counts, spread):
    fits, labels, _ = groups(counts, [0.1] * len(counts))
    assert set(fg.contrast(fits, "K", labels).spread) == {spread}


def test_one_series_against_a_group_is_taken_to_vary_as_the_group_does():
    fits = wells([1.9, 2.0, 2.05, 2.2, 2.5])
    table, sizes = fg.contrast(fits, "K", list("aaaab"), spread="separate"), fits.params["K"]
    reach = student(0.95, 3) * sizes[:4].std(ddof=1) * np.sqrt(1 + 1 / 4)
    assert_same_band([table.lower, table.upper], sizes[4] - sizes[:4].mean() + SIDES * reach, rtol=1e-6)


@pytest.mark.parametrize("ratio", [False, True], ids=["difference", "ratio"])
def test_two_lone_series_are_compared_by_their_own_errors(ratio):
    fits, scale = wells([1, 2]), np.log if ratio else np.asarray
    table, sizes = fg.contrast(fits, "K", ["a", "b"], ratio=ratio), fits.params["K"]
    variances = (fits.stderr["K"] / (sizes if ratio else 1)) ** 2
    freedom = (len(T) - 3) * variances.sum() ** 2 / (variances**2).sum()
    expected = np.diff(scale(sizes)) + SIDES * student(0.95, freedom) * np.sqrt(variances.sum())
    assert_same_band(scale([table.lower, table.upper]), expected, rtol=1e-6)


def test_welchs_test_of_few_replicates_is_held_to_its_level_under_the_worst_spreads():
    """The p-value is raised to the greatest share of null experiments in which the plain one would be as small."""
    fits, labels, (a, b) = groups([3, 6], [0.012, 0.02])
    table, plain = fg.contrast(fits, "K", labels, spread="separate"), stats.ttest_ind(a, b, equal_var=False).pvalue
    rng, trials = np.random.default_rng(0), 400_000
    normal, first, second = rng.normal(size=trials), rng.chisquare(2, trials) / 2, rng.chisquare(5, trials) / 5
    freedoms, sizes = np.linspace(2, 7, 101), []
    for share in 1 - np.geomspace(0.001, 0.5, 13):  # of the difference's variance that is the first group's
        u, v = share * first, (1 - share) * second
        critical = np.interp((u + v) ** 2 / (u**2 / 2 + v**2 / 5), freedoms, stats.t.isf(plain / 2, freedoms))
        sizes.append(np.mean(abs(normal) > critical * np.sqrt(u + v)))
    assert max(sizes) > 1.5 * plain
    assert table.p_value[0] == pytest.approx(max(sizes), rel=4 / np.sqrt(trials * max(sizes)))


def test_a_held_interval_ends_at_zero_when_its_level_is_the_p_value():
    fits, labels, _ = groups([3, 6], [0.03, 0.02])
    p_value = fg.contrast(fits, "K", labels, spread="separate").p_value[0]
    table = fg.contrast(fits, "K", labels, spread="separate", level=1 - p_value)
    assert table.lower[0] == pytest.approx(0, abs=1e-4 * table.upper[0])


DOSES = np.repeat([0, 0.25, 0.5, 1, 2, 4, 8, 16], 3)


def response(control, log_ec50, slope, limit=0.0):
    return limit + (control - limit) / (1 + (DOSES / np.exp(log_ec50)) ** slope)


@pytest.mark.parametrize("limit", [0.4, "fit"])
@pytest.mark.parametrize("noisy_middle", [False, True], ids=["noisy_ends", "noisy_middle"])
def test_an_ec50_has_a_profile_interval_that_allows_for_uneven_noise(limit, noisy_middle):
    """The F test's allowance is raised by the EC50's sandwich variance (HC2) over its plain one, and never lowered."""
    noise = np.where(np.isin(DOSES, [1, 2, 4]) == noisy_middle, 0.06, 0.01)
    fits = wells(response(2, 0.7, 1.5, 0.4) + noise * np.random.default_rng(0).normal(size=len(DOSES)))
    table, sizes = fg.dose_response(fits, "K", DOSES, limit=limit, level=0.9), fits.params["K"]
    given, start = ([], [2, 0.7, 1.5, 0.4]) if limit == "fit" else ([limit], [2, 0.7, 1.5])
    twin = LeastSquares(lambda x: sizes - response(*x, *given), start)
    found = [table.control[0], np.log(table.ec50[0]), table.slope[0], table.limit[0], table.slope_se[0]]
    assert_allclose(found, [*twin.x, *given, twin.stderr[2]], rtol=1e-4)

    pulls = np.linalg.pinv(twin.slopes)
    sandwich = pulls[1] ** 2 @ (twin.residuals**2 / (1 - np.diag(twin.slopes @ pulls)))
    unevenness = sandwich / twin.covariance[1, 1]
    assert (unevenness > 1) == noisy_middle
    highest = twin.rss + stats.f.ppf(0.9, 1, twin.freedom) * twin.noise**2 * max(unevenness, 1)

    def excess(log_ec50):
        held = LeastSquares(lambda x: sizes - response(x[0], log_ec50, *x[1:], *given), np.delete(twin.x, 1))
        return held.rss - highest

    expected = [brentq(excess, twin.x[1], twin.x[1] + side, xtol=1e-6) for side in (-0.5, 0.5)]
    assert_same_band(np.log([table.ec50_lower[0], table.ec50_upper[0]]), expected, rtol=2e-3)


def test_the_slope_and_the_ec50_hold_the_truth_as_often_as_they_say():
    curves = 300
    fits = wells(response(2, 0.7, 1.5, 0.4) + np.random.default_rng(0).normal(0, 0.03, (curves, len(DOSES))))
    per = np.repeat(np.arange(curves), len(DOSES))
    table = fg.dose_response(fits, "K", np.tile(DOSES, curves), per=per, limit=0.4, level=0.7)
    assert_rate(abs(table.slope - 1.5) < student(0.7, len(DOSES) - 3) * table.slope_se, 0.7)
    assert_rate((table.ec50_lower < np.exp(0.7)) & (np.exp(0.7) < table.ec50_upper), 0.7)
