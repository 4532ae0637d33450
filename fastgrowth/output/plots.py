"""The `plot` methods: check what was asked for, and choose the picture."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from ..errors import InputError, one_of
from ..experiments.model_choice import ModelChoice
from ..figures.curves import curves_of
from ..fitting.checks import switch
from ..fitting.solution import Solution
from ..populations.mixed.record import MixedSolution
from .batch import AnyIntervals, paired
from .canvas import heading, new_figure
from .estimates import by_group
from .panels import grid, one_series, side_by_side
from .plate_view import plate_view
from .plates import likely_plates, plates
from .population_plot import plot_population

KINDS = ("auto", "grid", "plate", "parameters", "population")
_MOST_PLATES = 12


def plot_fit(fit: Solution, intervals: AnyIntervals | None, log: bool | None) -> Figure:
    return one_series(paired(fit, intervals), _is_log(fit, log))


def _is_log(fits: Solution, log: bool | None) -> bool:
    return curves_of(fits).prefers_log_axis if log is None else switch("log", log)


def plot_fits(
    fits: Solution,
    kind: str,
    by: str | None,
    names: str | Sequence[str] | None,
    intervals: AnyIntervals | None,
    log: bool | None,
) -> Figure:
    if one_of("kind", kind, KINDS) != "parameters" and (by is not None or names is not None):
        raise InputError("by and names apply only to kind='parameters'. Ask for that kind, or leave them out.")
    batch = paired(fits, intervals)
    if not len(fits):
        return _nothing()
    if kind == "population" or (kind == "auto" and _is_best_as_population(fits, intervals)):
        return plot_population(fits)
    if kind == "parameters":
        return by_group(batch, by, names)
    found = [] if kind == "grid" else (plates if kind == "plate" else likely_plates)(fits.data)
    if 0 < len(found) <= _MOST_PLATES:
        return plate_view(batch, found, _is_log(fits, log))
    if kind == "plate":
        raise InputError(f"there are over {_MOST_PLATES} plates. Plot some of the fits, as in fits[mask].plot().")
    return grid(batch, _is_log(fits, log))


def _is_best_as_population(fits: Solution, intervals: AnyIntervals | None) -> bool:
    return isinstance(fits, MixedSolution) and not fits.is_new and intervals is None and bool(fits.included.any())


def plot_comparison(comparison: ModelChoice) -> Figure:
    return side_by_side(comparison) if len(comparison.best) else _nothing()


def _nothing() -> Figure:
    figure = new_figure(7, 1)
    heading(figure, "There are no series to draw.")
    return figure
