"""Both sides of each threshold that looks across a batch, on curves with next to no noise."""

import numpy as np
import pytest
from support import logistic

import fastgrowth as fg
from fastgrowth.api.fitting import solve
from fastgrowth.cautions.found import cases_of
from fastgrowth.cautions.review import Review, review_of
from fastgrowth.doubts import Caution
from fastgrowth.series.rows import Rows

HOURS = np.linspace(0, 24, 49)


def solved(sizes, strains=None, **options):
    y = np.array(sizes) + np.random.default_rng(0).normal(0, 1e-5, np.shape(sizes))
    groups = None if strains is None else {"strain": np.array([str(each) for each in strains], dtype=object)}
    data = fg.Dataset(Rows(HOURS[None], len(y)), Rows(y, len(y)), groups=groups)
    return solve(data, None, "logistic", options)[0]


def culture(size=1.0, rate=0.8):
    return size * logistic(HOURS, rate, 1.0, 0.01)


STILL = np.full(len(HOURS), 0.01)


def in_pairs(*ratios):
    sizes = [culture(size) for ratio in ratios for size in (1.0, ratio)]
    return review_of(solved(sizes, np.repeat(range(len(ratios)), 2)))


@pytest.mark.parametrize(
    ("inside", "outside"),
    [
        ((1.26, 1.01, 1.01), (1.24, 1.01, 1.01)),
        (np.exp([0.75, 0.1, 0.1]), np.exp([0.73, 0.1, 0.1])),  # five robust standard deviations are 0.741
    ],
)
def test_replicates_differ_by_a_quarter_and_beyond_their_spread(inside, outside):
    review = in_pairs(*inside)
    assert review.unlike[1] == f"Its greatest size is {inside[0]:.2g} times that of its replicates."
    assert review.own_doubt == pytest.approx([np.log(inside[0])] * 2 + [0] * 4, abs=1e-3)
    assert not any(in_pairs(*outside).unlike)


@pytest.mark.parametrize(("sizes", "odd"), [([1, 1.01, 1.02, 1.03, 9], [4]), ([1, 1.01, 9], [])])
def test_a_spread_takes_six_differences_and_a_median_is_none(sizes, odd):
    review = review_of(solved([culture(size) for size in (*sizes, 1, 1.01)], ["a"] * len(sizes) + ["b"] * 2))
    assert np.flatnonzero(review.unlike != "").tolist() == odd
    assert review.own_doubt[odd].tolist() == [1.0] * len(odd)


def test_rates_are_compared_too():
    rates = (0.8, 0.81, 0.8, 0.81, 0.6, 0.9)
    review = review_of(solved([culture(1 + k / 100, rate) for k, rate in enumerate(rates)], "aabbcc"))
    assert review.unlike[5] == "Its growth rate is 1.5 times that of its replicates."


@pytest.mark.parametrize(
    ("group", "marked"),
    [
        ([culture(2), culture(2), STILL], ["", "", "It did not grow"]),
        ([culture(2), STILL, STILL], ["It grew", "", ""]),
        ([culture(0.41), STILL], ["It grew", "It did not grow"]),
        ([culture(0.39), STILL], ["", ""]),
    ],
)
def test_the_odd_one_out_in_growing(group, marked):
    review = review_of(solved(group + [culture(2)] * 3, ["a"] * len(group) + list("bcd")))
    assert [sentence.partition(",")[0] for sentence in review.unlike[: len(group)]] == marked


@pytest.mark.parametrize(("faulty", "sound", "is_general"), [(4, 7, True), (3, 7, False), (2, 0, True), (1, 0, False)])
def test_what_holds_for_over_a_third_and_for_several_is_said_of_the_batch(faulty, sound, is_general):
    review = review_of(solved([culture() - 0.03] * faulty + [culture()] * sound))
    assert ("below_zero" in [each.name for each in review.general]) == is_general
    assert ("--baseline fit" in review.next_flags) == is_general
    assert review.is_to_look_at.sum() == (0 if is_general else faulty)
    assert review.is_in_doubt.sum() == faulty


def test_a_doubt_of_a_tenth_is_worth_a_look():
    cautions = [Caution("a", "", np.arange(2), np.array([0.1, 0.099])), Caution("b", "", np.arange(2), np.zeros(2))]
    review = Review([], cautions, np.ones(3, bool), np.full(3, ""))
    assert review.is_to_look_at.tolist() == review.is_in_doubt.tolist() == [True, False, False]


def test_the_spline_needs_no_cure_of_a_law():
    def flags(*cures):
        return Review([Caution("a", "", cure=cure) for cure in cures], [], np.ones(1, bool), np.full(1, "")).next_flags

    assert flags("--loss cauchy", "", "--t0 0", "--t0 0") == ["--loss cauchy", "--t0 0"]
    assert flags("--loss cauchy", "--model spline", "--t0 0") == ["--model spline", "--t0 0"]


def test_the_doubt_of_a_bound_and_of_a_poor_shape_and_the_gravest_first():
    two_phases = [0.5 * culture(rate=1.5) + size * logistic(HOURS, 1.5, 1, 1e-11) for size in (0.2, 0.4)]
    solution = solved([culture(1.21), *two_phases, *[culture()] * 9], bounds={"K": (0, 1.2)})
    review = review_of(solution)
    found = {each.name: each for each in review.particular}
    assert found["at_limit"].doubt.tolist() == [0.3]
    assert found["poor_shape"].series.tolist() == [1, 2]
    assert found["poor_shape"].doubt == pytest.approx(np.minimum(3 * np.sqrt(1 - solution.r2[1:3]), 1))
    gravest = [each.doubt.max() for each in review.particular]
    assert gravest == sorted(gravest, reverse=True)


def test_series_that_did_not_grow_share_a_sentence_only_if_they_share_a_reason():
    def sentence(*sizes):
        return next(each.sentence for each in review_of(solved(sizes)).general if each.name == "no_growth")

    assert sentence(STILL, STILL) == "No growth stands out from the noise."
    assert sentence(STILL, -STILL).startswith("These did not grow.")


@pytest.mark.parametrize("baseline", [None, 0.25, "fit"])
def test_the_greatest_rate_seen_is_that_at_the_first_reading(baseline):
    solution = solved([logistic(HOURS, 0.5, 1, 0.2) + (0.25 if baseline else 0)], baseline=baseline, t0=-5.0)
    assert cases_of(solution)[0].greatest_rate_seen == pytest.approx([0.5 * (1 - 0.201)], rel=6e-4)


def test_advice_that_names_the_worst_quotes_the_worst():
    lysing = [culture() * (1 - lost * np.clip((HOURS - 16) / 4, 0, 1)) for lost in (0.2, 0.5, 0.25)]
    review = review_of(solved(lysing + [culture()] * 9))
    assert "decline by 50%" in next(each.sentence for each in review.particular if each.name == "decline")


def test_wells_without_a_label_are_no_replicates():
    review = review_of(solved([culture(), culture(), STILL] * 2, ["", "", "", "a", "a", "a"]))
    assert np.flatnonzero(review.unlike != "").tolist() == [5]
