import math

import mpmath
import numpy as np
import pytest

from fastgrowth.kernels import maths
from fastgrowth.kernels.jet import slope_of, value_of, variables
from fastgrowth.kernels.taylor import term, time_series

FUNCTIONS = [
    lambda f, t, a: a / (1 + f.exp(a * (2 - t))) - t * t,
    lambda f, t, a: f.log1p(f.expm1(a * t) * 3) / t,
    lambda f, t, a: f.sin(a * t) ** 2 * f.cos(t) + f.sqrt(t + a),
    lambda f, t, a: t**a + a**t - f.log(abs(a - 5 * t)),
]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_terms_and_their_slopes_match_arbitrary_precision(function):
    series = function(maths, time_series(np.float64(0.7), 3), variables([np.float64(1.3)])[0])
    with mpmath.workdps(30):
        for k in range(4):
            exact = [mpmath.diff(lambda t, a: function(mpmath, t, a), (0.7, 1.3), (k, along)) for along in (0, 1)]
            found = [value_of(term(series, k)), slope_of(term(series, k), 0)]
            assert found == pytest.approx([float(x) / math.factorial(k) for x in exact], rel=1e-11)
