"""The workbook's sheet on which a fit's equation is a live formula of the estimates beside it."""

import numpy as np
import polars as pl

from ..figures.curves import curves_of
from ..figures.equations import fitted_equation, values_in, why_no_equation
from ..figures.units import time_label
from ..fitting.solution import Solution
from ..models.equation import Equation
from ..populations.mixed.design import design_of
from ..populations.mixed.record import MixedSolution
from ..series.covariates import by_column, is_numeric
from ..series.groups import Labels, members_by_group
from ..series.rows import Floats, Rows
from .frames import to_polars
from .text import Columns, led_by
from .worksheet import MOST_ROWS, cells_of, formulas

_AGREES = 1e-6  # of a curve's greatest size: how closely the equation must give the fit's own curve
_TRIED_AT = np.linspace(0, 1, 5)  # shares of a series' span
_USE_CURVES = "For its sizes, use --curves, or predict in Python."
_TOO_EXTREME = f"The estimates are too extreme for a spreadsheet's arithmetic. {_USE_CURVES}"


def equation_sheet(fits: Solution, with_series: bool) -> pl.DataFrame:
    """A row for each curve: a population's first, and then each series'."""
    equation = fitted_equation(fits)
    if equation is None or not equation.in_cells([f"ZZ{MOST_ROWS}"] * len(equation.names)):
        return pl.DataFrame({"Note": [f"There is no formula, since {why_no_equation(fits)}. {_USE_CURVES}"]})
    parts = []
    if isinstance(fits, MixedSolution) and fits.included.any():
        parts.append(_population_rows(fits, equation))
    if with_series:
        parts.append(_series_rows(fits, equation))
    if not parts:
        return pl.DataFrame({"Note": [f"There are too many series to list. Each follows {equation.text}."]})
    labels, figures = (_stacked(list(columns)) for columns in zip(*parts, strict=True))
    return _with_formula(fits, equation, labels, figures)


def _series_rows(fits: Solution, equation: Equation) -> tuple[Labels, Columns]:
    values, (first, last) = values_in(equation, fits), fits.times_fitted
    times = first[:, None] + (last - first)[:, None] * _TRIED_AT
    own = curves_of(fits).predict(Rows(times, len(fits)))[0].values
    error = abs(equation.size(times, {name: x[:, None] for name, x in values.items()}) - own).max(axis=1)
    # A series with no readings, which has its population's curve, has no times at which to try it.
    is_off = ~(error <= _AGREES * abs(own).max(axis=1)) & ~np.isnan(first)
    has_fit = ~np.isnan(fits.rss)
    notes = np.where(fits.status == "ok", "", "Its status is " + fits.status + ".")
    notes[has_fit & is_off] = _TOO_EXTREME
    start = last if fits.plan.options.base_age is None else np.broadcast_to(fits.plan.options.base_age, len(fits))
    labels = {"Curve of": np.full(len(fits), "series", object)} | (fits.data.groups or {"id": fits.ids})
    return labels, {"a time": start, "is live": has_fit & ~is_off, "a note": notes} | values


def _population_rows(fits: MixedSolution, equation: Equation) -> tuple[Labels, Columns]:
    """The curve of a series with no deviations, for each set of labels that the covariates have."""
    population, covariates, included = fits.population, fits.plan.options.covariates or {}, fits.included
    columns = by_column(covariates)
    averages = {name: x[included].mean() for name, x in columns.items() if is_numeric(x)}
    labels = {name: x for name, x in columns.items() if name not in averages}
    members = list(members_by_group(labels, np.flatnonzero(included)).values())
    examples, count = [among[0] for among in members], len(members)

    typical = {name: x[examples] for name, x in labels.items()} | {n: np.full(count, x) for n, x in averages.items()}
    by_parameter = {parameter: {name: typical[name] for name in own} for parameter, own in covariates.items()}
    matrix, cell = design_of(population.terms, by_parameter, count)
    means = (population.owners * population.estimates[: len(population.terms)]) @ matrix[cell].T
    of_series = values_in(equation, fits)  # for what is fixed, and t0
    values = {name: np.array([np.median(x[among]) for among in members]) for name, x in of_series.items()}
    values |= {name: link.natural(x) for (name, link), x in zip(population.links.items(), means, strict=True)}

    base_age = fits.plan.options.base_age
    start = np.nanmax(fits.times_fitted[1]) if base_age is None else np.median(base_age)
    said = [f"At the mean {name}, {x:.6g}." for name, x in averages.items()]
    said += [] if population.status == "ok" else [f"Its status is {population.status}."]
    figures = {"a time": np.full(count, start), "is live": np.full(count, True)}
    figures["a note"] = np.full(count, " ".join(said), object)
    return {"Curve of": np.full(count, "population", object)} | {n: typical[n] for n in labels}, figures | values


def _stacked(tables: list[Columns]) -> Columns:
    """One under another, with "" where a table lacks a column."""
    names = dict.fromkeys(name for table in tables for name in table)
    blanks = [np.full(len(next(iter(table.values()))), "", object) for table in tables]
    return {
        name: np.concatenate([x.get(name, blank) for x, blank in zip(tables, blanks, strict=True)]) for name in names
    }


def _with_formula(fits: Solution, equation: Equation, labels: Labels, figures: Columns) -> pl.DataFrame:
    times: Floats = figures["a time"]
    values = {name: figures[name] for name in equation.names[1:]}
    typed, result = (
        f"{equation.names[0]}: type any {time_label(fits.data)}",
        f"{fits.data.value_name} = {equation.text}",
    )
    sizes = equation.size(times, values)
    table = to_polars(led_by(labels, {typed: times, result: sizes} | values | {"Note on the curve": figures["a note"]}))
    template = equation.in_cells(cells_of(table, [typed, *values]))
    return table.replace_column(
        table.columns.index(result), formulas(template, sizes, figures["is live"]).alias(result)
    )
