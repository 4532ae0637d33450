"""A mixed fit's section of the report."""

from typing import Any

import numpy as np

from ..figures.units import units
from ..intervals.bootstrap.run import Bootstrap
from ..intervals.population import population_table
from ..populations.mixed.record import MixedSolution
from ..summary import Summary
from .batch import DELTA_LEVEL
from .page_tables import page_table
from .population import parts, remarks, totals
lazy from .canvas import as_png
lazy from .population_plot import plot_population


def population_section(fits: MixedSolution, intervals: Bootstrap | None) -> dict[str, Any]:
    population = fits.population
    level, draws = (DELTA_LEVEL, None) if intervals is None else (intervals.settings.level, intervals.shared_draws)
    table = population_table(population, level, draws)
    tables, unit_of = [], _units(fits)
    for part in parts(population, table, level, draws):
        columns = dict(part.columns)
        units_here = [unit_of.get(name, "") for name in columns[""]]
        last = "its interval" if "natural" in columns else list(columns)[-1]  # the unit is the natural value's
        after = {name: columns.pop(name) for name in list(columns)[list(columns).index(last) + 1 :]}
        texts = {name: np.array(x, dtype=object) for name, x in (columns | {"unit": units_here} | after).items()}
        tables.append(page_table(Summary(part.title, {}, texts), {}))
    return {
        "summary": f"{table.title}: {population.status}; {totals(population)}.",
        "remarks": remarks(population, draws),
        "tables": tables,
        "picture": as_png(plot_population(fits)) if np.isfinite(fits.rss).any() else "",
    }


def _units(fits: MixedSolution) -> dict[str, str]:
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
