"""What is said of a population's parameters, and of two populations, on both sides of each threshold."""
# ruff: noqa: SLF001

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from fastgrowth.intervals.population import compared
from fastgrowth.populations.mixed import verdict
from fastgrowth.populations.mixed.design import Term
from fastgrowth.populations.mixed.links import Link
from fastgrowth.populations.mixed.search import Bounds


def findings(mean, error, low=0.0, vague=1.0, limits=("", ""), given=(np.nan, np.nan)):
    """Of a parameter p with a unit of 3 and a reach of 0.5, which is sought from -20 to 20 on its link."""
    population = SimpleNamespace(
        links={"p": Link(low, np.inf)},
        terms=[Term("p")],
        is_pooled=False,
        owners=np.ones((1, 1)),
        estimates=np.array([mean, 9]),
        fixed_covariance=np.array([[error**2]]),
    )
    parameters = [SimpleNamespace(name="p", vague=vague, limits=limits)]
    plan = SimpleNamespace(parameterization=SimpleNamespace(parameters=parameters), constraints={"p": given})
    design = SimpleNamespace(matrix=np.ones((1, 1)), cell=np.zeros(3, int))
    likelihood = SimpleNamespace(
        design=design, members=SimpleNamespace(included=np.ones(3, bool), plan=plan), reach=[0.5]
    )
    evidence = verdict.Evidence(population, likelihood, None, Bounds([-20], [20]), {"p": 3.0})
    return " ".join(f"{status}: {sentence}" for status, sentence in verdict._about_parameters(evidence))


LIMITS = {"limits": ("low limit", "high limit")}


@pytest.mark.parametrize(
    ("mean", "error", "options", "words"),
    [
        (1, 0.49, {"vague": 0.1}, ""),
        (1, 0.51, {}, "not_identified"),
        (1, np.nan, {}, "not_identified"),
        (1, 1.49, {"vague": 3}, ""),
        (1, 1.51, {"vague": 3}, "not_identified"),
        (-2, 2.49, {"low": -np.inf}, ""),
        (-2, 2.51, {"low": -np.inf}, "not_identified"),
        (20, 0.1, {}, "not_identified"),
        (20, 0.1, {"vague": np.inf}, ""),
        (20, 0.1, LIMITS, "at the high limit"),
        (-20, 0.1, LIMITS, "at the low limit"),
        (20, 0.1, {"given": (np.nan, 1)}, "at its upper bound"),
        (-20, 0.1, {"given": (1, np.nan)}, "at its lower bound"),
        (0, 0.1, {"given": (1, 2)}, ""),
        (np.log(0.0029), 0.51, LIMITS | {"low": 1.0}, "at the low limit"),
        (np.log(0.0031), 0.51, LIMITS, "not_identified"),
        (np.log(0.0029), 0.49, LIMITS, ""),
    ],
)
def test_a_parameter_is_vague_beyond_its_reach_and_at_a_limit_near_its_end(mean, error, options, words):
    found = findings(mean, error, **options)
    assert words in found and bool(found) == bool(words)


def population(loglik, count, **changes):
    same = {"model": "logistic", "setting": (), "terms": (), "random": ("K",), "has_power": False, "status": "ok"}
    same |= {"has_serial": False, "is_pooled": False, "kind": "mixed model"}
    same |= {"nested": (), "plots": None}
    readings = {"n_series": 9, "n_points": 90, "checksum": np.ones(2)}
    own = {"loglik": loglik, "aic": 2 * (count - loglik), "estimates": np.zeros(count)}
    return SimpleNamespace(**same | readings | own | changes)


@pytest.mark.parametrize(
    ("ratio", "words"),
    [
        (3.9, "lower by 1.9, which is too little"),
        (4.1, "lower by 2.1. It contains the second"),
        (3.83, "fits no better"),
        (3.85, "fits better"),
        (-0.19, "fits no better"),
    ],
)
def test_two_populations_are_told_apart_at_five_percent_and_by_two_in_aic(ratio, words):
    table = compared(population(7 + ratio / 2, 6, has_power=True), population(7, 5))
    assert words in table.columns["note"][0]
    assert_allclose(table.columns["p_value"], [stats.chi2.sf(ratio, 1), np.nan])
    assert_allclose(table.columns["delta_aic"], np.maximum([2 - ratio, ratio - 2], 0))


def test_a_larger_model_that_stopped_short_of_its_maximum_is_not_tested():
    assert np.isnan(compared(population(7, 5), population(7 - 0.105, 6, has_power=True)).columns["p_value"]).all()
