"""The integrator that looks for landmarks, against SciPy's statement of the same method."""
# ruff: noqa: SLF001

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import RK45

from fastgrowth.figures.landmarks import adaptive


def test_the_tableau_is_dormand_and_princes():
    weights = np.array([np.pad(row, (0, 6 - len(row))) for row in adaptive._STAGE_WEIGHTS])
    assert_allclose(weights[:6, :5], RK45.A)
    assert_allclose(weights[6], RK45.B)
    assert_allclose(adaptive._STAGE_TIMES, [*RK45.C, 1])
    assert_allclose(adaptive._ERROR_WEIGHTS, -RK45.E)


@pytest.mark.parametrize(("excess", "factor"), [(1e-9, 5), (1.0, 0.85), (30.0, 0.85 * 30 ** (-3 / 16)), (1e9, 0.2)])
def test_a_step_changes_by_about_the_fifth_root_of_its_error_within_limits(excess, factor):
    assert adaptive._step_factor(excess) == pytest.approx(factor)


def test_an_error_is_measured_against_the_first_and_the_present_state():
    assert adaptive._excess([-2.0, 1.0], [-3.0, 1.0], [-1e-8, 1e-9], set()) == pytest.approx(2)
