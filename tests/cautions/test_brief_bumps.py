"""A colony that is seen for a moment, and then no more."""

import re

import pytest

import fastgrowth as fg

DAYS = [0.64, 0.85, 0.99, 1.7, 1.87, 2.02, 2.65, 2.98, 3.71, 4.0, 4.72, 6.64]
SIZES = [12e-5, 39e-5, 11e-5, *[0.0] * 9]


@pytest.mark.parametrize("model", ["logistic", "spline"])
def test_the_caution_gives_the_bump_and_a_cure_that_works(model):
    fit = fg.fit(DAYS, SIZES, model)
    assert "a bump of 0.00027" in fit.message and "rises by only" not in fit.message
    least = float(re.search(r"--min-growth ([\d.e-]*\d)", fit.message)[1])
    assert fg.fit(DAYS, SIZES, model, min_growth=least).status == "no_growth"
