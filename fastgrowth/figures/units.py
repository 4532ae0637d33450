"""The unit of each parameter and growth figure."""

from __future__ import annotations

from ..fitting.solution import Solution
from ..models.parameters import Unit
from .catalogue import figure_names, figures_for


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def units(solution: Solution) -> dict[str, str]:
    """By name, with "" for none. Where the data have no unit, their column's name stands in."""
    plan, data = solution.plan, solution.data
    time, size = data.time_unit or data.time_name, data.value_name
    of_kind = {Unit.RATE: f"1/{time}", Unit.DURATION: time, Unit.MOMENT: time, Unit.SIZE: size}
    found = {parameter.name: of_kind.get(parameter.unit, "") for parameter in plan.parameterization.parameters}
    if {"d", "g"} <= found.keys() and not plan.model.fingerprint:  # the death rate is d t^g
        found["d"] = f"1/{time}^(1+g)"
    for name, figure in zip(figure_names(plan), figures_for(plan), strict=True):
        found[name] = figure.unit.format(size=size, time=time)
    if plan.base_age is not None and plan.base_age.ndim == 0:
        found["site_index"] += f" at age {plan.base_age:g}"
    return found
