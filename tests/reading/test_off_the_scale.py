"""Readings that the instrument could not take, as they were too high."""

import numpy as np
import pytest
from layouts import HOURS, OD, WELLS, across, as_text, down, read, workbook

import fastgrowth as fg

TOP = 1.0
GREATEST = OD[OD < TOP].max()


def capped(word, values=OD, top=TOP):
    return np.where(values < top, values.astype(object), word)


@pytest.mark.parametrize("word", ["OVRFLW", "OVER", "Overflow", "#SAT", "+", "over range", ">MAX", "ＯＶＥＲ"])
@pytest.mark.parametrize("layout", [down, across])
def test_an_overflow_lies_above_the_greatest_reading(word, layout):
    data = read(as_text(layout(values=capped(word))))
    limits = np.array(list(data.limits))
    assert np.array_equal(limits[..., 1], np.where(OD < TOP, np.nan, GREATEST), equal_nan=True)
    assert np.isnan(limits[..., 0]).all()
    assert any(f"above {GREATEST:g}" in note for note in data.notes)
    assert not any("Set aside" in note for note in data.notes)


@pytest.mark.parametrize("word", ["OVRFLW", "+"])
def test_a_well_that_is_mostly_off_the_scale_is_kept(word):
    values = OD.astype(object)
    values[2, 3:] = word
    data = read(workbook(down(values=values)))
    assert data.ids.tolist() == WELLS
    assert (data.limits[2][3:, 1] == OD.max()).all()


def test_a_stated_limit_shows_the_top_of_the_scale():
    data = read("time,n\n0,1\n1,2\n2,3\n3,>4\n4,OVER\n", value="n")
    assert data.limits[0][3:, 1].tolist() == [4, 4]


def test_another_channel_does_not_set_the_limit():
    rows = [
        [well, t, channel, values[i, j]]
        for channel, values in (("OD600", capped("OVER")), ("GFP", 9000 * OD))
        for i, well in enumerate(WELLS)
        for j, t in enumerate(HOURS)
    ]
    data = read(as_text([["Well", "Time", "Channel", "Value"], *rows]))
    assert np.nanmax(data.limits.values) == GREATEST


def test_a_law_finds_a_plateau_that_is_off_the_scale():
    t = np.arange(0, 24, 0.5)
    y = 4 / (1 + 399 * np.exp(-0.6 * t)) + np.random.default_rng(0).normal(0, 0.002, t.size)
    data = read(as_text([["Time (h)", "A1"], *zip(t, capped("OVRFLW", y, 3.8), strict=True)]))
    assert fg.fit(data, "logistic").params["K"] == pytest.approx(4, rel=0.02)


def test_a_plus_in_a_column_of_its_own_is_a_label():
    rows = [[t, iptg, y] for iptg, values in zip("+-", OD, strict=False) for t, y in zip(HOURS, values, strict=True)]
    data = read(as_text([["Time", "IPTG", "OD"], *rows]))
    assert (data.ids.tolist(), data.limits) == (["+", "-"], None)
