"""A population as text, for a terminal and for the report."""

import textwrap
from typing import NamedTuple

import numpy as np

from ..cautions.of_site_index import of_site_index
from ..figures.units import units
from ..intervals.bootstrap.run import Bootstrap
from ..intervals.population import population_table
from ..populations.mixed.population import PopulationModel
from ..populations.mixed.record import MixedSolution
from ..series.rows import Floats
from ..summary import Summary
from .batch import DELTA_LEVEL
from .text import text_table

_WIDTH = 110  # of the sentences under the tables


class Part(NamedTuple):
    title: str
    columns: dict[str, list[str]]


def of_population(
    population: PopulationModel, table: Summary, level: float, draws: Floats | None, fits: MixedSolution | None = None
) -> str:
    """A population holds no readings, so its units and what they say of the site indices need its `fits`."""
    lines = [f"{table.title}: {population.status}"]
    for part in parts(population, table, level, draws, {} if fits is None else row_units(fits)):
        lines += ["", part.title, text_table(part.columns)]
    lines += ["", totals(population)]
    for sentence in remarks(population, draws) + ([] if fits is None else of_site_index(fits)):
        lines += textwrap.wrap(sentence, _WIDTH, break_on_hyphens=False)
    return "\n".join(lines)


def of_fits(fits: MixedSolution, intervals: Bootstrap | None) -> str:
    return of_population(fits.population, *estimates_of(fits, intervals), fits)


def estimates_of(fits: MixedSolution, intervals: Bootstrap | None) -> tuple[Summary, float, Floats | None]:
    """The population's table, the level of its intervals, and any resamples behind them."""
    level, draws = (DELTA_LEVEL, None) if intervals is None else (intervals.settings.level, intervals.shared_draws)
    return population_table(fits.population, level, draws), level, draws


def parts(
    population: PopulationModel, table: Summary, level: float, draws: Floats | None, unit_of: dict[str, str]
) -> list[Part]:
    source = "" if draws is None else f", with errors from {len(draws):,} resamples of {population.resampled}"
    interval = f"{level * 100:g}% interval"
    kinds = table.groups["kind"]
    fixed = [_fixed_cells(population, table, k, interval) for k, kind in enumerate(kinds) if kind == "fixed"]
    others = [_cells(table, k, interval) for k, kind in enumerate(kinds) if kind not in ("fixed", "fit")]
    noise = "noise of sigma × size^power" if population.has_power else "noise"
    levels = [f"levels of {population.plots.column}"] if population.plots is not None else []
    between = " and between ".join(levels + ["series"] * bool(population.random))
    title = f"Spread between {between}, and {noise}" if between else noise.capitalize()
    return [
        Part(f"Fixed effects{source}", _with_units(_as_columns(fixed), "its interval", unit_of)),
        Part(title, _with_units(_as_columns(others), interval, unit_of)),
    ]


def _with_units(columns: dict[str, list[str]], after: str, unit_of: dict[str, str]) -> dict[str, list[str]]:
    if not unit_of or after not in columns:
        return columns
    listed = list(columns.items())
    listed.insert(list(columns).index(after) + 1, ("unit", [unit_of.get(name, "") for name in columns[""]]))
    return dict(listed)


def row_units(fits: MixedSolution) -> dict[str, str]:
    """By the name of a row of the population's table. A correlation has none."""
    population, data, of_parameter, found = fits.population, fits.data, units(fits), {}
    for term in population.terms:
        is_factor = term.column is not None and not population.links[term.parameter].is_identity
        unit = "factor" if is_factor else of_parameter[term.parameter]
        is_slope = term.column is not None and population.levels[term.column] is None
        found[term.name] = f"{unit} for each unit of {term.column}".strip() if is_slope else unit
    of_plots = "" if population.plots is None else f"|{population.plots.column}"
    for name, link in population.links.items():
        unit = of_parameter[name] if link.is_identity else link.label(name)
        found |= dict.fromkeys((f"sd({name})", f"sd({name}{of_plots})"), unit)
    size = f"ln {data.value_name}" if fits.plan.readings.log_scale else data.value_name
    found["sigma"] = "" if data.sigma is not None else f"{size}^(1 − power)" if population.has_power else size
    return found | {"half_life": data.time_unit or data.time_name}


def _as_columns(rows: list[dict[str, str]]) -> dict[str, list[str]]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name, "") for row in rows] for name in names}


def _number(x: float, digits: int = 4) -> str:
    return "–" if np.isnan(x) else f"{x:.{digits}g}"


def _range(low: float, high: float) -> str:
    return "–" if np.isnan(low) else f"{_number(low)} to {_number(high)}"


def _cells(table: Summary, k: int, interval: str) -> dict[str, str]:
    row = {name: column[k] for name, column in table.columns.items()}
    cells = {"": table.groups["name"][k], "estimate": _number(row["estimate"]), "stderr": _number(row["stderr"], 2)}
    return cells | {interval: _range(row["lower"], row["upper"])}


def _fixed_cells(population: PopulationModel, table: Summary, k: int, interval: str) -> dict[str, str]:
    term, row = population.terms[k], {name: column[k] for name, column in table.columns.items()}
    is_factor = term.column is not None and not population.links[term.parameter].is_identity
    cells = {"": term.name, "scale": table.groups["scale"][k]} | _cells(table, k, interval)
    cells["natural"] = ("× " if is_factor else "") + _number(row["natural"])
    cells["its interval"] = _range(row["natural_lower"], row["natural_upper"])
    if population.nested:  # they then differ widely from row to row
        cells["df"] = f"{row['df']:.0f}"
    if term.column is not None:
        cells["p"] = "<0.0001" if row["p_value"] < 1e-4 else _number(row["p_value"], 2)
    return cells


def totals(population: PopulationModel) -> str:
    return (
        f"log-likelihood {population.loglik:.2f}, AIC {population.aic:.2f}, from {len(population.estimates)} estimates"
    )


def remarks(population: PopulationModel, draws: Floats | None) -> list[str]:
    """What the intercepts stand for, what is wrong, and the cautions."""
    at = [f"{name} {'0' if levels is None else levels[0]}" for name, levels in population.levels.items()]
    said = [f"The first row of each parameter is for {', '.join(at)}."] if at else []
    cautions = population.caution_sentences
    if population.has_serial:
        said.append("The row serial is the noise's correlation over one unit of time. It halves with each half_life.")
    if draws is not None:
        if not population.is_pooled:
            cautions.pop("serial_correlation", None)  # which these errors allow for
        failed = int(np.isnan(draws).any(axis=1).sum())
        if failed:
            cautions["failed"] = f"{failed:,} of the refits failed, and are not counted."
    return [*said, *population.problems, *(f"Caution: {text}" for text in cautions.values())]
