import numpy as np
import pytest

import fastgrowth as fg
from fastgrowth.api.face import record_of
from fastgrowth.output.batch import Batch
from fastgrowth.output.headline import with_ends


@pytest.mark.parametrize("model", ["logistic", "spline"])
def test_without_a_bootstrap_the_doubling_time_has_the_limits_of_the_rate(model):
    batch = Batch(record_of(fg.fit(fg.example("yeast"), model)), None)
    _, slowest, fastest = with_ends(batch, "max_specific_rate")
    _, shortest, longest = with_ends(batch, "doubling_time")
    np.testing.assert_allclose([shortest * fastest, longest * slowest], np.log(2), equal_nan=False)
