"""Each judgement of a dose-response curve, on hand-made wells and on both sides of its threshold."""
# ruff: noqa: SLF001

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from fastgrowth.experiments.dose import table
from fastgrowth.experiments.dose.amounts import read_doses
from fastgrowth.experiments.dose.curves import Curve
from fastgrowth.experiments.dose.wells import Wells
from fastgrowth.models.log_logistic import SLOPES

DOSES = np.repeat([0, 0.5, 1, 2, 4, 8], 2)
MEANS = np.repeat([2.0, 1.9, 1.5, 1.0, 0.4, 0.1], 2)
CURVE = Curve(control=2.0, limit=0.0, ec50=2.0, slope=1.5, slope_se=0.1, rss=0.03, free=3, lower=1.5, upper=3.0)


def wells(scatter=0.05, **changes):
    values = MEANS + scatter * np.tile([-1, 1], 6)
    return replace(Wells({}, "µM", np.arange(12), DOSES, values, np.zeros(12, bool), 0, []), **changes)


def ratio_of_rss(p_value, more, left):
    """The simpler model's over the fuller one's, at which the F test gives this p-value."""
    return 1 + stats.f.isf(p_value, more, left) * more / left


def row(of=None, usually_zero=True, **changes):
    return table._row(of or wells(), CURVE._replace(**changes), usually_zero)


@pytest.mark.parametrize("free", [3, 4])
@pytest.mark.parametrize(("p_value", "has_effect"), [(0.0099, True), (0.0101, False)])
def test_a_curve_must_beat_a_flat_line_at_one_percent(free, p_value, has_effect):
    found = row(rss=12 * wells().values.var() / ratio_of_rss(p_value, free - 1, 12 - free), free=free)
    assert np.isnan(found["ec50"]) != has_effect
    assert ("No effect" in found["note"] and "highest (8)" in found["note"]) != has_effect


@pytest.mark.parametrize(
    ("p_value", "limit", "levels_off"),
    [(0.00099, 0.21, True), (0.00101, 0.21, False), (0.00099, 0.19, False), (0.5, 2.1, True), (0.5, 1.9, False)],
)
def test_only_plain_evidence_overturns_a_limit_of_zero(p_value, limit, levels_off):
    free, to_zero = CURVE._replace(free=4, limit=limit), CURVE._replace(rss=0.03 * ratio_of_rss(p_value, 1, 8))
    assert table._levels_off(wells(), to_zero, free) == levels_off
    assert not table._levels_off(wells(), to_zero, free._replace(rss=5.0))


@pytest.mark.parametrize(("p_value", "misses"), [(0.00099, True), (0.00101, False)])
def test_lack_of_fit_is_tested_against_the_replicates(p_value, misses):
    assert ("misses the wells" in row(rss=12 * 0.05**2 * ratio_of_rss(p_value, 3, 6))["note"]) == misses


@pytest.mark.parametrize(("share", "misses"), [(0.0201, True), (0.0199, False)])
def test_a_lack_of_fit_must_also_be_visible(share, misses):
    close = wells(0.01)
    assert ("misses the wells" in row(close, rss=12 * (0.01**2 + share * close.values.var()))["note"]) == misses


@pytest.mark.parametrize(
    ("changes", "words", "has_ec50", "in_range"),
    [
        ({"ec50": 8.1}, "above the highest (8). It is a guess", True, False),
        ({"ec50": 799.0}, "It is a guess: try higher", True, False),
        ({"ec50": 799.5}, "too far off to tell: try higher", False, False),
        ({"ec50": 0.49}, "below the lowest (0.5). It is a guess", True, False),
        ({"ec50": 0.00501}, "It is a guess: try lower", True, False),
        ({"ec50": 0.005002}, "too far off to tell: try lower", False, False),
        ({"lower": 0.0}, "interval is open", True, True),
        ({"upper": np.inf}, "interval is open", True, True),
        ({"ec50": 0.51, "lower": 0.49}, "beyond the doses tried (0.5 to 8)", True, True),
        ({"ec50": 7.9, "upper": 8.1}, "beyond the doses tried (0.5 to 8)", True, True),
        ({"limit": 2.1}, "rises with the dose", True, True),
        ({"limit": 1.0}, "levels off at 1,", True, True),
    ],
)
def test_a_note_says_where_the_ec50_lies(changes, words, has_ec50, in_range):
    found = row(**changes)
    assert words in found["note"]
    assert (np.isfinite(found["ec50"]), found["in_range"]) == (has_ec50, in_range)


def test_a_sound_curve_has_no_note():
    assert row(lower=0.51, upper=7.9, slope_se=1.49)["note"] == ""
    assert row(usually_zero=False, limit=1.0, slope=0.998 * SLOPES[1])["note"] == ""


@pytest.mark.parametrize("changes", [{"slope_se": 1.51}, {"slope": SLOPES[1]}])
def test_a_step_has_no_error_of_its_slope(changes):
    found = row(**changes)
    assert "slope is not determined" in found["note"] and np.isnan(found["slope_se"])


@pytest.mark.parametrize(("kept", "words"), [([0, 1, 2, 3], "has 2 and 4"), ([0, 2, 4], "has 3 and 3")])
def test_a_curve_needs_a_dose_for_each_parameter_and_a_well_to_spare(kept, words):
    few = wells(values=np.where(np.isin(np.arange(12), kept), MEANS, np.nan))
    (curve,) = table._curves([few], 0.0, 0.95)
    assert f"needs 3 doses and 4 wells with a value, and {words}" in table._row(few, curve, True)["note"]
    assert table._curves([few], np.nan, 0.95)[0].free == 4


def test_wells_that_are_left_out_are_counted_by_cause():
    barren, unusable = np.isin(np.arange(12), [4, 5, 9]), np.arange(12) == 0
    some = wells(values=np.where(barren | unusable, np.nan, MEANS), no_growth=barren, without_dose=2)
    found = row(some)
    assert [found[name] for name in ("n", "n_no_growth", "n_unusable", "no_growth_dose")] == [8, 3, 1, 1]
    for words in ["3 of 12 wells that did not", "1 of 12 wells with no usable", "Nothing grew at 1,", "2 with no dose"]:
        assert words in found["note"]
    for dose in (0, 8):
        assert "Nothing grew" not in row(wells(no_growth=dose == DOSES))["note"]


@pytest.mark.parametrize(
    ("label", "grams_a_litre"),
    [("2 pg/L", 2e-12), ("2 ng/L", 2e-9), ("2 ug/L", 2e-6), ("2 µg/L", 2e-6), ("2 mcg/mL", 2e-3), ("2 kg/dL", 2e4)],
)
def test_prefixes_are_those_of_the_si(label, grams_a_litre):
    assert read_doses(["1 g/L", "1 g/L", label])[label].amount == pytest.approx(grams_a_litre, rel=1e-12, abs=0)
