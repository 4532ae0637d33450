"""A mixed fit's section of the report."""

from typing import Any

import numpy as np

from ..intervals.bootstrap.run import Bootstrap
from ..intervals.population import population_table
from ..populations.mixed.record import MixedSolution
from .batch import DELTA_LEVEL
from .population import parts, remarks, totals
lazy from .canvas import as_png
lazy from .population_plot import plot_population


def population_section(fits: MixedSolution, intervals: Bootstrap | None) -> dict[str, Any]:
    population = fits.population
    level, draws = (DELTA_LEVEL, None) if intervals is None else (intervals.settings.level, intervals.shared_draws)
    table = population_table(population, level, draws)
    tables = [
        {"title": part.title, "names": list(part.columns), "rows": list(zip(*part.columns.values(), strict=True))}
        for part in parts(population, table, level, draws)
    ]
    return {
        "summary": f"{table.title}: {population.status}; {totals(population)}.",
        "remarks": remarks(population, draws),
        "tables": tables,
        "picture": as_png(plot_population(fits)) if np.isfinite(fits.rss).any() else "",
    }
