"""Which of the catalogue's growth figures a fit gives, and under what names."""

from ..fitting.planning import Plan
from ..models.catalogue import FIGURES, Figure


def figures_for(plan: Plan) -> tuple[Figure, ...]:
    if plan.readings.species > 1 or not plan.model.is_time_course:
        return ()
    return tuple(each for each in FIGURES if each.request is None or each.request.given_in(plan.options))


def column_of(plan: Plan, name: str) -> str:
    """A figure that is named like one of the model's parameters gets `curve_` in front."""
    return f"curve_{name}" if name in plan.parameterization.names else name


def figures_by_column(plan: Plan) -> dict[str, Figure]:
    return {column_of(plan, each.name): each for each in figures_for(plan)}


def figure_names(plan: Plan) -> tuple[str, ...]:
    return tuple(figures_by_column(plan))


def requested_names(plan: Plan) -> list[str]:
    """Of the figures that an option asked for. They are what the reader came for, so they are shown first."""
    return [name for name, figure in figures_by_column(plan).items() if figure.request]
