"""A mixed fit's section of the report."""

from typing import Any

import numpy as np

from ..cautions.of_site_index import of_site_index
from ..intervals.bootstrap.run import Bootstrap
from ..populations.mixed.record import MixedSolution
from ..summary import Summary
from .page_tables import page_table
from .population import estimates_of, parts, remarks, row_units, totals
lazy from .canvas import as_png
lazy from .population_plot import plot_population


def population_section(fits: MixedSolution, intervals: Bootstrap | None) -> dict[str, Any]:
    population = fits.population
    table, level, draws = estimates_of(fits, intervals)
    tables = []
    for part in parts(population, table, level, draws, row_units(fits)):
        texts = {name: np.array([_unbroken(text) for text in x], dtype=object) for name, x in part.columns.items()}
        tables.append(page_table(Summary(part.title, {}, texts), {}))
    return {
        "summary": f"{table.title}: {population.status}; {totals(population)}.",
        "remarks": [*remarks(population, draws), *of_site_index(fits)],
        "tables": tables,
        "picture": as_png(plot_population(fits)) if np.isfinite(fits.rss).any() else "",
    }


def _unbroken(cell: str) -> str:
    """A cell may wrap, but not between a factor and its sign."""
    return cell.replace("× ", "×\N{NO-BREAK SPACE}")
