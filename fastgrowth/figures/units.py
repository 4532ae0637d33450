"""The unit of each parameter and growth figure."""

from ..fitting.solution import Solution
from ..models.catalogue import Figure
from ..models.parameters import Unit
from ..series.dataset import Dataset
from .selection import figures_by_column


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def time_label(data: Dataset) -> str:
    said = data.time_name.endswith((f"({data.time_unit})", f"[{data.time_unit}]"))
    return with_unit(data.time_name, None if said else data.time_unit)


def units(solution: Solution) -> dict[str, str]:
    """By name, with "" for none. Where the data have no unit, their column's name stands in."""
    plan, data = solution.plan, solution.data
    time, size = data.time_unit or data.time_name, data.value_name
    of_kind = {Unit.RATE: f"1/{time}", Unit.DURATION: time, Unit.MOMENT: time, Unit.SIZE: size}
    of_kind[Unit.LOG_SIZE] = f"ln {size}"
    of_kind |= {Unit.PER_ROOT_SIZE: f"1/√{size}", Unit.DURATION_PER_ROOT_SIZE: f"{time}/√{size}"}
    found = {parameter.name: of_kind.get(parameter.unit, "") for parameter in plan.parameterization.parameters}
    if {"d", "g"} <= found.keys() and not plan.model.fingerprint:  # the death rate is d t^g
        found["d"] = f"1/{time}^(1+g)"
    for name, figure in figures_by_column(plan).items():
        found[name] = figure.unit.format(size=size, time=time) + _as_requested(figure, plan.options)
    return found


def _as_requested(figure: Figure, options: object) -> str:
    """Such as " at age 50", if the figure was asked for alike in every series."""
    if figure.request is None:
        return ""
    given = figure.request.given_in(options)
    if any(value.ndim for value in given.values()):
        return ""
    return " " + figure.request.label.format(**given)
