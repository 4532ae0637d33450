"""The catalogue of growth figures: everything follows it, and what it says of a figure is true."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support import logistic

import fastgrowth as fg
from fastgrowth.models import catalogue
from fastgrowth.models.catalogue import Argument, Request

HOURS = np.linspace(0, 24, 145)
SIZES = logistic(HOURS, 0.6, 1.0, 0.01)
MODELS = pytest.mark.parametrize("model", ["logistic", "spline"])


@MODELS
def test_a_figure_that_needs_an_option_comes_only_with_it(model):
    plain, asked = fg.fit(HOURS, [SIZES] * 2, model), fg.fit(HOURS, [SIZES] * 2, model, base_age=[5, 9])
    assert list(plain.derived) == [figure.name for figure in catalogue.FIGURES if figure.request is None]
    assert set(asked.derived) - set(plain.derived) == {"site_index"}
    assert asked.derived["site_index"] == pytest.approx(logistic(np.array([5, 9]), 0.6, 1.0, 0.01), rel=1e-3)
    assert asked.to_polars(derived=True)["base_age"].to_list() == [5, 9]


@MODELS
def test_each_figure_changes_with_the_units_as_its_unit_says(model):
    y = SIZES * np.exp(-0.02 * np.logaddexp(0, HOURS - 18)) + np.random.default_rng(0).normal(0, 0.001, HOURS.size)
    plain, other = fg.fit(HOURS, y, model, base_age=9), fg.fit(60 * HOURS, 1000 * y, model, base_age=540)
    for name, value in plain.derived.items():
        factor = eval(catalogue.BY_NAME[name].unit.format(size=1000, time=60).replace("·", "*") or "1")
        assert other.derived[name] == pytest.approx(factor * value, rel=1e-4), name


def test_only_the_figures_that_count_from_t0_need_it_among_the_readings():
    fit = fg.fit(HOURS, SIZES, "spline", t0=-5)
    assert tuple(name for name, value in fit.derived.items() if np.isnan(value)) == catalogue.FROM_T0


def test_an_option_may_give_several_numbers():
    request = Request("between", (Argument("low", ""), Argument("high", "")), "")
    assert request.given_in(SimpleNamespace(between=(0.1, 0.3))) == {"low": 0.1, "high": 0.3}
    assert request.given_in(SimpleNamespace(between=None)) == {}


def test_the_manual_defines_every_figure():
    manual = (Path(__file__).parents[2] / "docs" / "figures.md").read_text(encoding="utf-8")
    definitions = manual.partition("## Definitions")[2].partition("\n## ")[0]
    defined = " ".join(line.split("|")[1] for line in definitions.splitlines() if line.startswith("|"))
    assert [name for name in catalogue.NAMES if f"`{name}`" not in defined] == []
