"""The unit of each parameter and growth figure."""

from __future__ import annotations

from ..fitting.solution import Solution
from ..models.parameters import Unit
from .derived import TIMES, figure_names
from .landmarks import NAMES


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def units(solution: Solution) -> dict[str, str]:
    """By name, with "" for none. Where the data have no unit, their column's name stands in."""
    parameterization, data = solution.plan.parameterization, solution.data
    time, size = data.time_unit or data.time_name, data.value_name
    of_kind = {Unit.RATE: f"1/{time}", Unit.DURATION: time, Unit.MOMENT: time, Unit.SIZE: size}
    of_figure = dict.fromkeys((*TIMES, "doubling_time"), time) | {
        "max_rate": f"{size}/{time}",
        "size_at_max_rate": size,
        "max_specific_rate": f"1/{time}",
        "auc": f"{size}·{time}",
    }
    of_parameters = {parameter.name: of_kind.get(parameter.unit, "") for parameter in parameterization.parameters}
    if {"d", "g"} <= of_parameters.keys() and not parameterization.model.fingerprint:  # the death rate is d t^g
        of_parameters["d"] = f"1/{time}^(1+g)"
    return of_parameters | {
        own: of_figure[name] for own, name in zip(figure_names(parameterization), NAMES, strict=False)
    }
