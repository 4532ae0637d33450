"""The options of a fit in a model's file. They are written as `fit` takes them, and checked again as it checks them."""

from typing import Any

import numpy as np

from ...fitting.options import DEFAULTS
from ...fitting.planning import Plan, is_per_series, make_plan
from ...models.definition import Model
from ...populations.newcomers import without_single_series
from ...series.covariates import NUMBER, is_numeric
from ...series.dataset import Dataset
from .plain import Plain, listed

# If a fit had one of these for each series, a series cannot be fitted again without its own.
_SHAPING = ("fixed", "bounds", "t0", "window")


def options_to_plain(plan: Plan) -> Plain:
    """Those that hold for all the series, unless they have their defaults. Columns are given by name."""
    common = without_single_series(plan).options._asdict()
    common["covariates"] = {
        parameter: [name + NUMBER * is_numeric(column) for name, column in columns.items()]
        for parameter, columns in (plan.options.covariates or {}).items()
    } or None
    common["nested"] = {plan.plot_column: plan.nested} if plan.nested else None
    plain = {name: _plain(value) for name, value in common.items()}
    return {name: value for name, value in plain.items() if value != DEFAULTS[name]}


def given_for_each_series(plan: Plan) -> list[str]:
    return [name for name in _SHAPING if is_per_series(getattr(plan.options, name))]


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(each) for each in value]
    return listed(value) if isinstance(value, np.ndarray) else value


def plan_from(options: Plain, law: Model, data: Dataset) -> Plan:
    if strangers := options.keys() - DEFAULTS.keys():
        raise ValueError(f"{min(strangers)} is no option of a fit")
    return make_plan(law, data, **{name: _given(value) for name, value in options.items()})


def _given(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _given(each) for name, each in value.items()}
    if isinstance(value, list):
        return tuple(_given(each) for each in value)
    return float(value) if value in ("inf", "-inf") else value
