"""What is drawn of a series, and how its numbers are rounded."""

import numpy as np
import pytest
from plates import awkward, two_species

from fastgrowth.api.face import record_of
from fastgrowth.output.batch import Batch
from fastgrowth.output.rounding import rounded
from fastgrowth.output.traces import traces


@pytest.mark.parametrize("make", [awkward, lambda: awkward(scale="log"), lambda: awkward(window=(2, 15)), two_species])
def test_a_series_is_drawn_the_same_alone_and_keeps_its_extremes(make):
    batch = Batch(record_of(make()))
    for i, trace in enumerate(traces(batch, 12, 14)):
        alone, whole = (traces(batch.take(np.array([i])), 12, most)[0] for most in (14, 10**6))
        np.testing.assert_equal(vars(trace), vars(alone))
        assert len(trace.t) <= 14
        assert (np.diff(trace.t) >= 0).all()
        for extreme in (np.fmin, np.fmax):
            np.testing.assert_equal(*(extreme.reduce(each.y, initial=np.nan) for each in (trace, whole)))


@pytest.mark.parametrize("digits", [4, 11])
def test_rounding_agrees_with_printing(digits):
    rng = np.random.default_rng(0)
    spread = rng.normal(size=20_000) * 10.0 ** rng.integers(-40, 40, 20_000)
    ties = np.arange(10_005, 30_000, 10) / 1e5
    values = np.array([*spread, *ties, 0.0, np.nan, np.inf, -np.inf, 5e-324, 1e308, 1000.0, 9999.6])
    np.testing.assert_equal(rounded(values, digits), [float(f"{x:.{digits}g}") for x in values])
