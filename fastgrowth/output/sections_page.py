"""The report's sections on more than one series: summaries, doses, screens and the population."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..experiments.dose.checkerboard import BoardSummary
from ..experiments.dose.table import DoseSummary
from ..experiments.screens.record import ScreenSummary
from ..fitting.solution import Solution
from ..intervals.submodels import submodels_at_hand
from ..populations.mixed.record import MixedSolution
from ..populations.shared.record import JointSolution
from ..series.rows import Indices
from ..summary import Summary
from .batch import Batch
from .dose_panels import as_data
from .population_page import population_section
from .screen_page import screen_section, volcano_data
from .screen_panels import rows_of, surest_first
from .site_curves import SiteSummary, site_curves_if_any
from .text import cell, led_by
lazy from .canvas import as_png
lazy from .dose_board_plot import plot_boards
lazy from .site_plot import plot_site_curves

_MOST_SECTION_ROWS = 2000


def summaries_shown(fits: Solution, summaries: Iterable[Summary]) -> list[Summary]:
    """Those that were given, among those that the fits bring with them."""
    own = [fits.sharing] if isinstance(fits, JointSolution) else []
    if (choices := submodels_at_hand(fits)) is not None:
        own.append(choices)
    given = [*own, *summaries]
    if not any(isinstance(table, SiteSummary) for table in given):
        given += filter(None, [site_curves_if_any(fits)])
    return given


def sections_data(batch: Batch, given: list[Summary], shown: Indices) -> dict[str, Any]:
    """For the report's script. `shown` has the positions in the fits of the report's series."""
    screens, tables = _screens_and_others(given)
    return {
        "doses": [as_data(table) if isinstance(table, DoseSummary) else None for table in tables],
        "screens": [volcano_data(screen, batch.fits, shown) for screen in screens],
    }


def sections(batch: Batch, given: list[Summary]) -> dict[str, Any]:
    """For the page's template."""
    fits, (screens, tables) = batch.fits, _screens_and_others(given)
    return {
        "sections": [_section(table) for table in tables],
        "screens": [_screen_sections(screen) for screen in screens],
        "population": population_section(fits, batch.bootstrap) if isinstance(fits, MixedSolution) else None,
    }


def _screens_and_others(given: list[Summary]) -> tuple[list[ScreenSummary], list[Summary]]:
    screens = [table for table in given if isinstance(table, ScreenSummary)]
    return screens, [table for table in given if not isinstance(table, ScreenSummary)]


def _screen_sections(screen: ScreenSummary) -> dict[str, Any]:
    tables = {"strains": rows_of(screen, surest_first(screen)), "quality": screen.quality}
    return screen_section(screen) | {name: _section(table) for name, table in tables.items()}


def _section(table: Summary) -> dict[str, Any]:
    shown = table.by_age() if isinstance(table, SiteSummary) else table
    columns = led_by(shown.groups, shown.columns)
    cells = [[_text(x) for x in column[:_MOST_SECTION_ROWS]] for column in columns.values()]
    return {
        "title": table.title,
        "names": list(columns),
        "numeric": [np.asarray(column).dtype.kind in "fiu" for column in columns.values()],
        "rows": list(zip(*cells, strict=True)),
        "total": len(shown),
        "site_curves": as_png(plot_site_curves(table)) if isinstance(table, SiteSummary) else "",
        "heat_maps": as_png(plot_boards(table)) if isinstance(table, BoardSummary) else "",
    }


def _text(value: Any) -> str:
    return "–" if value is None or (isinstance(value, float | np.floating) and math.isnan(value)) else cell(value)
