"""Both sides of each threshold of the survey. A row has a field, a value at which the rule holds, one at which it
does not, and whatever else differs from a level series."""

import numpy as np
import pytest

from fastgrowth.kernels.cost import Readings
from fastgrowth.kernels.drivers import Block, Table, sweep
from fastgrowth.kernels.maths import where
from fastgrowth.kernels.native import kernel
from fastgrowth.kernels.rows import layout
from fastgrowth.survey import growth
from fastgrowth.survey.extent import Extent, Times, measure_extents
from fastgrowth.survey.glance import Glance, Needs
from fastgrowth.survey.growth import Given, _multiplies, plainly_grows, verdict_on_growth, worst_drift
from fastgrowth.survey.scales import Traits, scales_of
from fastgrowth.survey.statistics import SeriesStatistics
from fastgrowth.survey.variation import Step, Variation
from fastgrowth.survey.verdict import Verdict

LEVEL = {
    **dict.fromkeys(("first_reading", "last_reading", "start", "end", "top", "reached", "before", "after"), 2.0),
    "count": 40,
    "noise": 0.1,
    "last_digit": 0,
    "top_time": 7,
    "rise": 0.3,
    "fall": 0.3,
    "spikes": 0,
    "total": 10,
    "successive": 10,
    "downward": 5,
    "line": 0,
    "slope": 1,
    "up": 0,
    "down": 0,
    "share": 0.5,
    "subtracted": 0,
    "min_growth": np.nan,
}


def made(**changes):
    assert changes.keys() <= LEVEL.keys()
    x = {name: np.float64(value) for name, value in (LEVEL | changes).items()}
    up, down = (Step(x[way], x["share"], x["before"], x["after"]) for way in ("up", "down"))
    variation = Variation(x["total"], x["successive"], x["downward"], 0, x["line"], x["slope"], up, down, None, None)
    stats = SeriesStatistics(*(x[name] for name in SeriesStatistics._fields))
    return stats, variation, Given(x["subtracted"], x["min_growth"])


def both_sides(*rows):
    return pytest.mark.parametrize(("field", "inside", "outside", "others"), rows, ids=[row[0] for row in rows])


@pytest.fixture
def verdict(monkeypatch):
    monkeypatch.setattr(growth, "_multiplies", lambda *_: np.False_)  # it needs the lanes, and has tests below

    def judge(**changes):
        stats, variation, given = made(**changes)
        return Verdict(verdict_on_growth(None, None, None, stats, variation, given))

    return judge


def explaining(ratio, count=40):
    """The squares, of a total of 10, that give this likelihood ratio."""
    return 10 * (1 - np.exp(-ratio / (count - 2)))


PLAIN = {"up": 8, "successive": 2, "before": 1, "after": 4}


@both_sides(
    ("successive", 15.9, 16.1, {}),
    ("up", 6.05, 5.95, {}),
    ("up", 1.21, 1.19, {"successive": 0.1}),
    ("share", 0.038, 0.037, {}),
    ("share", 0.962, 0.963, {}),
    ("share", 0.031, 0.029, {"count": 200}),
    ("before", 3.49, 3.51, {}),
    ("before", -4.51, -4.49, {"after": -4}),
    ("subtracted", 19.9, 20.1, {}),
    ("before", 3.49, 3.51, {"subtracted": -3}),
    ("before", 3.49, 3.51, {"subtracted": np.nan}),
    ("min_growth", 2.39, 2.41, {}),
)
def test_plain_growth(field, inside, outside, others):
    for value, expected in ((inside, True), (outside, False)):
        stats, variation, given = made(**PLAIN | others | {field: value})
        assert plainly_grows(variation, stats.count, given) == expected


STEP, LINE = {"up": 9}, {"line": 9}
BUBBLE = {"up": 9, "share": 0.02}
QUIET = {"noise": 0.01}


@both_sides(
    ("up", 1.01, 0.99, {"successive": 2}),
    ("up", explaining(15.1), explaining(14.9), {}),
    ("line", explaining(11.1), explaining(10.9), {}),
    ("line", explaining(11.1, 5), explaining(10.9, 5), {"count": 5}),
    ("line", 10.001, 0, {}),
    ("slope", 0.1, -0.1, LINE),
    ("share", 0.038, 0.037, STEP),
    ("after", 4.01, 3.99, BUBBLE),
    ("after", 4.01, 3.99, BUBBLE | {"before": -2}),
    ("after", 5.01, 4.99, BUBBLE | {"subtracted": 1}),
    ("downward", 0.19, 0.21, {"count": 7}),
    ("count", 7, 8, {"downward": 0}),
    # A sustained rise.
    ("rise", 0.725, 0.715, {}),
    ("rise", 0.405, 0.395, QUIET),
    ("rise", 0.405, 0.395, QUIET | {"reached": -2}),
    ("count", 8, 7, {"rise": 2}),
    # A jump at an end.
    ("first_reading", 0.99, 1.01, {}),
    ("noise", 0.208, 0.209, {"first_reading": 0.5}),
    ("last_reading", 4.01, 3.99, {"count": 19}),
    ("count", 19, 20, {"last_reading": 5}),
    # How much is enough.
    ("rise", 0.101, 0.099, STEP),
    ("rise", 0.101, 0.099, STEP | {"top": -2}),
    ("rise", 0.201, 0.199, STEP | {"subtracted": 2}),
    ("rise", 0.0041, 0.0039, STEP | {"noise": 1e-4}),
    ("count", 19, 20, {"line": 9, "rise": 0.01}),
    ("min_growth", 0.29, 0.31, STEP),
    ("rise", 0.011, 0.009, STEP | {"min_growth": 0.01}),
    ("last_digit", 0.119, 0.121, STEP),
    ("min_growth", 1.49, 1.51, {"first_reading": 0.5}),
)
def test_growth(verdict, field, inside, outside, others):
    assert verdict(**others | {field: inside}) == Verdict.OK
    assert verdict(**others | {field: outside}) != Verdict.OK


@both_sides(
    ("down", explaining(15.1), explaining(14.9), {}),
    ("line", explaining(11.1), explaining(10.9), {"slope": -0.1}),
    ("before", 4.01, 3.99, {"down": 9, "share": 0.02}),
    ("downward", 9.81, 9.79, {"count": 7}),
    ("first_reading", 4.01, 3.99, {}),
    ("first_reading", 4.01, 3.99, {"fall": 0}),
    ("fall", 0.101, 0.099, {"down": 9}),
    ("successive", 4.4, 4.5, {}),  # an autocorrelation of 3.5 / √40
)
def test_a_fall(verdict, field, inside, outside, others):
    assert verdict(**others | {field: inside}) == Verdict.FALLS
    assert verdict(**others | {field: outside}) in (Verdict.FLAT, Verdict.UNDER_MINIMUM)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, Verdict.FLAT),
        ({"up": 9, "down": 9}, Verdict.OK),
        ({"last_digit": 0.121}, Verdict.ROUNDING),
        ({"last_digit": 0.119}, Verdict.FLAT),
        ({"last_digit": 0.119, "rise": 0}, Verdict.FLAT),
        ({"up": 9, "rise": 0.09}, Verdict.UNDER_MINIMUM),
        ({"down": 9, "fall": 0.09}, Verdict.UNDER_MINIMUM),
        ({"min_growth": 0.31}, Verdict.UNDER_MINIMUM),
        ({"min_growth": 0.29}, Verdict.FLAT),
    ],
)
def test_how_a_series_did_not_grow(verdict, changes, expected):
    assert verdict(**changes) == expected


def test_the_worst_drift():
    assert (worst_drift(2.0, False), worst_drift(2.0, True)) == pytest.approx((0.6, 0.2))


PEAK = {"top": 4}


@both_sides(
    ("start", 3.59, 3.61, {}),
    ("end", 3.59, 3.61, {}),
    ("last_digit", 0.79, 0.81, {}),
    ("count", 11, 12, {"noise": 1}),
    ("start", 3.79, 3.81, {"count": 11, "first_reading": 4}),
    ("first_reading", 3.79, 3.81, {"count": 11, "start": 4}),
    ("end", 3.79, 3.81, {"count": 11, "last_reading": 4}),
    ("last_reading", 3.79, 3.81, {"count": 11, "end": 4}),
    ("noise", 0.024, 0.026, {"count": 11, "end": 3.9, "last_reading": 3.9}),
    ("end", -4.21, -4.19, {"count": 11, "top": -4, "start": -9}),
)
def test_a_peak(field, inside, outside, others):
    assert made(**PEAK | others | {field: inside})[0].peak_time == 7
    assert np.isnan(made(**PEAK | others | {field: outside})[0].peak_time)


def multiplies_kernel(frame):
    (extent,), _ = measure_extents(frame, Readings())
    holds = _multiplies(frame, Readings(), extent, Given(frame[1], np.nan))
    frame[0] = where(holds, 1.0, 0.0)


def multiplies(y, subtracted=0.0):
    table = Table(layout(0, 1), np.arange(1), 2)
    table[1] = subtracted
    y = np.array(y, float)
    sweep(kernel(multiplies_kernel), table, Block.of(np.arange(1.0 * len(y))[None], y[None, :, None]))
    return bool(table[0][0])


@pytest.mark.parametrize(
    ("inside", "outside"),
    [
        ([2, 2, 10.1, 10.1], [2, 2, 9.9, 9.9]),
        ([2, 2, 11, 11], [2, 2, 9, 99]),
        ([2, np.nan, 2, 11, np.nan, 11], [2, np.nan, 2, 11, np.nan, 9]),
        ([2, *[11] * 6], [2, *[11] * 7]),
        ([2, 2, *[11] * 17], [2, 2, *[11] * 18]),
        ([2, 5.4, *[11] * 8], [2, 5.6, *[11] * 8]),
        ([2, 3, *[11] * 8], [11, 2, 3, *[11] * 8]),
        ([2, 3, *[11] * 8], [3, 2, *[11] * 8]),
        ([2, 2.1, 2.2, 2.3, 3.01], [2, 2.1, 2.2, 2.3, 2.99]),
        ([2, 2.1, 2.2, 2.3, 4], [2, 2.1, 2.2, 4]),
        ([2, 2.1, 2.2, 2.3, 2.4, 4], [2, 2.1, 2.2, 2.2, 2.4, 4]),
        ([0.1, 0.1, -0.49, 10, 10], [0.1, 0.1, -0.51, 10, 10]),
        ([-0.1, -0.1, 0.51, 0.51, 9], [-0.1, -0.1, 0.49, 0.49, 9]),
        ([-0.1, 0, *[0.51] * 7, 9], [-0.1, 0, *[0.49] * 7, 9]),
    ],
)
def test_few_readings_that_multiply(inside, outside):
    assert multiplies(inside)
    assert not multiplies(outside)


def test_a_baseline_is_put_back_before_readings_multiply():
    assert multiplies([1, 1, 11, 11], subtracted=1.49)
    assert not multiplies([1, 1, 11, 11], subtracted=1.51)


USABLE = {"count": 9, "low": 0, "high": 4, "weight": 1, "first": 0, "last": 8, "distinct": 9, "t0": np.nan, "up": 8}


@np.errstate(all="ignore")
def at_a_glance(traits, **changes):
    x = {name: np.float64(value) for name, value in (USABLE | changes).items()}
    extent = Extent(x["count"], x["low"], x["high"], x["weight"], 9, 9, 2)
    scales = scales_of(Readings(), traits, [extent], x["first"], x["last"] - x["first"], x["t0"])
    _, variation, given = made(**PLAIN | {"up": x["up"]})
    seen = Glance([extent], Times(x["first"], x["last"], x["distinct"]), scales, [variation])
    return Verdict(seen.verdict(traits, Needs(4, 3), [given]))


@pytest.mark.parametrize(
    ("expected", "field", "inside", "outside", "others", "traits"),
    [
        (Verdict.EMPTY, "count", 0, 1, {}, {}),
        (Verdict.INFINITE, "high", np.inf, 1e300, {}, {}),
        (Verdict.INFINITE, "low", -np.inf, -1e300, {}, {}),
        (Verdict.INFINITE, "last", np.inf, 1e300, {}, {}),
        (Verdict.INFINITE, "first", -np.inf, -1e300, {}, {}),
        (Verdict.EXTREME, "high", 1.1e150, 0.9e150, {"weight": 1e-9}, {}),
        (Verdict.EXTREME, "high", 0.9e-150, 1.1e-150, {"weight": 1e9}, {}),
        (Verdict.EXTREME, "high", 1e-200, 0, {}, {}),
        (Verdict.EXTREME, "weight", 0.26e150, 0.24e150, {}, {}),
        (Verdict.EXTREME, "last", 0.9e-150, 1.1e-150, {}, {}),
        (Verdict.EXTREME, "first", -0.6e150, -0.4e150, {}, {}),
        (Verdict.EXTREME, "distinct", 2, 1, {"last": 0}, {}),
        (Verdict.TOO_FEW_POINTS, "count", 3, 4, {}, {}),
        (Verdict.TOO_FEW_TIMES, "distinct", 2, 3, {}, {}),
        (Verdict.NEGATIVE_TIME, "first", -0.1, 0, {"t0": 1}, {"from_time_zero": True}),
        (Verdict.NEGATIVE_TIME, "t0", -0.1, 0, {}, {"from_time_zero": True}),
        (Verdict.CONSTANT, "low", 4 - 3.6e-13, 4 - 4.4e-13, {}, {}),
        (Verdict.NOT_POSITIVE, "high", 0, 0.1, {"low": -1}, {}),
        (Verdict.NOT_POSITIVE, "high", 0, 0.1, {}, {"shared": (0,)}),
        (Verdict.FLAT, "up", 5.9, 6.1, {}, {}),
    ],
)
def test_a_glance(expected, field, inside, outside, others, traits):
    assert at_a_glance(Traits(**traits), **others | {field: inside}) == expected
    assert at_a_glance(Traits(**traits), **others | {field: outside}) != expected


@pytest.mark.parametrize(
    ("traits", "changes"),
    [
        (Traits(), {"first": -1}),
        (Traits(is_growth=False), {"up": 0}),
        (Traits(shared=(0,)), {"low": 4, "up": 0}),
        (Traits(free_baseline=True), {"low": -4, "high": -1}),
        (Traits(signed=True), {"low": -4, "high": 0}),
    ],
)
def test_what_a_model_allows_passes_a_glance(traits, changes):
    assert at_a_glance(traits, **changes) == Verdict.OK


def test_scales_of_a_negligible_species_and_of_a_series_far_under_zero():
    def scales(*ranges, **traits):
        extents = [Extent(*np.array([1, low, high, 2, 2, 4, 0], float)) for low, high in ranges]
        return scales_of(Readings(), Traits(**traits), extents, 0.0, 8.0, np.nan)

    assert scales((0, 0.5), (0, 0.55e-9), (0, 0.45e-9)).sizes == [0.5, 0.55e-9, 0.5]
    assert scales((-2, -1)).sizes == [1.0]
    assert scales((-4, 1e-9)).gain == pytest.approx(1 / (2 * 4e-6))
    assert scales((-4, 0.5), signed=True).zeros == [0.0]
    assert scales((-4, 0.5), free_baseline=True).sizes == [4.5]
