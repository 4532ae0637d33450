"""A mixed fit's section of the report."""

import base64
import io
from typing import Any

import numpy as np
lazy import matplotlib.pyplot as plt

from ..intervals.bootstrap.run import Bootstrap
from ..intervals.population import population_table
from ..populations.mixed.record import MixedSolution
from .batch import DELTA_LEVEL
from .population import parts, remarks, totals
lazy from .population_plot import plot_population

_DOTS_PER_INCH = 110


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
        "picture": _picture(fits) if np.isfinite(fits.rss).any() else "",
    }


def _picture(fits: MixedSolution) -> str:
    figure, file = plot_population(fits), io.BytesIO()
    figure.savefig(file, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    plt.close(figure)
    return base64.b64encode(file.getvalue()).decode()
