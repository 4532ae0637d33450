"""Where the searches of mixed and shared fits begin, how far they may go, and when they look again."""
# ruff: noqa: SLF001

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import T, logistic

import fastgrowth as fg
from fastgrowth.kernels.rows import Stop
from fastgrowth.populations.mixed import resampling
from fastgrowth.populations.mixed.starts import Starts
from fastgrowth.populations.shared import evidence, search
from fastgrowth.populations.shared.descent import Box

RNG = np.random.default_rng(0)
Y = logistic(T, 0.6, RNG.lognormal(0.4, 0.2, (15, 1)), 0.02) + RNG.normal(0, 0.002, (15, len(T)))


@pytest.fixture(scope="module")
def mixed():
    return fg.fit(T, Y, random=("r", "K"), noise="power", bounds={"x0": (0.001, 0.5)})


def test_a_mixed_search_starts_from_the_separate_fits_and_then_from_one_curve_through_all(mixed):
    alone, likelihood = fg.fit(T, Y), resampling._likelihood(mixed._record)
    starts, logs = Starts(likelihood.members, alone._record), np.log(list(alone.params.values()))
    first, second = starts
    noise, scatter = np.median(np.sqrt(alone.rss / (len(T) - 3))), stats.median_abs_deviation(logs[1], scale="normal")
    assert_allclose(first, [*np.median(logs, axis=1), np.log(noise), 0, 0.03, 0, scatter], rtol=1e-4)
    size, pooled = np.median(Y.max(axis=1)), fg.fit(T, Y.mean(axis=0)).params
    assert_allclose(second, [*np.log(list(pooled.values())), np.log(0.03 * size), 0, 0.3, 0, 0.3], atol=0.01)
    assert_allclose(starts.reach, 1)
    assert starts.reference == pytest.approx(size / 2, rel=0.01)

    low, high = starts.bounds(likelihood)
    assert_allclose([low[2], high[2]], np.log([0.001, 0.5]))
    assert_allclose(low[3:], [np.log(1e-7 * size), -5, *[-np.inf] * 3], atol=0.01)
    assert_allclose(high[3:], [np.inf, 5, *[np.inf] * 3])


@pytest.mark.parametrize(
    ("arms", "sites", "strata"), [("aabb" * 2, "xxxxyyyy", 4), ("aabb" * 2, "xxxyyyyy", 2), ("abbbbbbb", "xxxxyyyy", 3)]
)
def test_only_the_one_series_of_a_level_has_a_stratum_of_its_own(arms, sites, strata):
    columns = {"arm": np.array(list(arms), object), "site": np.array(list(sites), object), "dose": np.arange(8.0)}
    cohort = SimpleNamespace(plan=SimpleNamespace(options=SimpleNamespace(covariates={"K": columns})))
    assert len(set(resampling._strata(cohort, np.arange(8), np.arange(8)))) == strata


@pytest.mark.parametrize(
    ("cost", "place", "size", "stop", "in_doubt"),
    [
        (3.9, 0.5, 300, Stop.SMALL_STEP, False),
        (4.1, 0.5, 300, Stop.SMALL_STEP, True),
        (4.1, 0.5, 301, Stop.SMALL_STEP, False),
        (1.0, 0.0, 300, Stop.SMALL_STEP, True),
        (1.0, 1.0, 300, Stop.SMALL_STEP, True),
        (1.0, 0.5, 301, Stop.STALLED, True),
    ],
)
def test_a_shared_search_looks_again_if_it_stalled_or_a_small_group_ended_oddly(cost, place, size, stop, in_doubt):
    plan = SimpleNamespace(model=SimpleNamespace(always_doubtful=False))
    problem = SimpleNamespace(total=np.sum, sizes=np.array([size]), plan=plan)
    members = SimpleNamespace(cost=np.array([cost, 50]))
    found = SimpleNamespace(members=members, coordinates=np.array([[place], [0.5]]), stop=np.array([stop]))
    box, separate = Box(np.zeros((2, 1)), np.ones((2, 1))), SimpleNamespace(rss=np.array([1, np.nan]))
    assert search._is_in_doubt(problem, found, box, separate)[0] == in_doubt


def test_a_shared_search_starts_from_the_median_and_keeps_within_the_tightest_bounds():
    low, high = np.linspace(0.1, 0.3, 15), np.linspace(0.9, 2, 15)
    joint = fg.fit(T, Y, shared="r", bounds={"r": (low, high)})._record.joint
    problem = joint.problem()
    ends = [problem.values(end)[0].item() for end in search.box_of(problem, joint.label)]
    start = problem.values(search._first_start(problem, joint.separate))[0].item()
    assert_allclose([*ends, start], [0.3, 0.9, np.median(fg.fit(T, Y).params["r"])], rtol=1e-6)


@pytest.mark.parametrize(
    ("p_value", "words"),
    [
        (0.051, "do not object"),
        (0.049, "leaves 1.5 times"),
        (0.00011, "p = 0.00011"),
        (0.00009, "p < 0.0001"),
        (np.nan, "too few series"),
    ],
)
def test_sharing_is_objected_to_at_five_percent(p_value, words):
    columns = {"p_value": [p_value], "F": [2.0], "rss_shared": [3.0], "rss_separate": [2.0]}
    assert words in evidence._sentence(["r"], columns, 0, True)
