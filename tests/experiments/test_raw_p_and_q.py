"""A contrast's raw p-value against SciPy's t tests, and its q-value against the definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import logistic

import fastgrowth as fg

HOURS = np.arange(25.0)


def fitted(means, replicates):
    """The fits, their labels, and the rates of each group. One whose mean is zero does not grow."""
    rates = np.repeat(means, replicates) * np.random.default_rng(0).normal(1, 0.03, len(means) * replicates)
    fits = fg.fit(HOURS, logistic(HOURS, rates[:, None], 1.0, 0.01))
    return fits, np.repeat(np.arange(len(means)), replicates), fits.params["r"].reshape(len(means), -1)


@pytest.mark.parametrize("ratio", [False, True])
@pytest.mark.parametrize(("spread", "means"), [("pooled", [0.6, 0.55]), ("separate", [0.6, 0.55, 0.6, 0.4])])
def test_the_raw_p_value_is_that_of_the_t_test(spread, means, ratio):
    fits, by, rates = fitted(means, 3)
    table, values = fg.contrast(fits, "r", by=by, spread=spread, ratio=ratio), np.log(rates) if ratio else rates
    assert_allclose(table.p_raw, stats.ttest_ind(values[1:], values[:1], axis=1, equal_var=spread == "pooled").pvalue)
    assert (table.p_raw <= table.q_value).all()
    assert table.to_polars().columns[-4:] == ["spread", "p_raw", "q_value", "estimate_unit"]


def test_the_q_value_counts_only_the_comparisons_that_were_tested():
    fits, by, _ = fitted([0.6, 0.55, 0.6, 0.4, 0.57, 0.0], 3)
    table = fg.contrast(fits, "r", by=by, spread="pooled")
    p = table.p_raw[:4]
    rates = 4 * p / stats.rankdata(p)
    assert_allclose(table.q_value, [*(rates[p >= each].min() for each in p), np.nan])


def test_nothing_to_test_gives_no_q_value():
    fits, by, _ = fitted([0.6, 0.0], 3)
    assert np.isnan(fg.contrast(fits, "r", by=by).q_value).all()
