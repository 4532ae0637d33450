"""The report's sections on more than one series: summaries, doses, screens and the population."""

from collections.abc import Iterable
from typing import Any, TypeGuard

from ..cautions.review import review_of
from ..experiments.dose.checkerboard import BoardSummary
from ..experiments.dose.table import DoseSummary
from ..experiments.groups.contrasts import GroupSummary
from ..experiments.screens.record import ScreenSummary
from ..experiments.site_curves import SiteSummary, site_curves_if_any
from ..fitting.solution import Solution
from ..intervals.submodels import submodels_at_hand
from ..populations.mixed.record import MixedSolution
from ..populations.shared.record import JointSolution
from ..series.rows import Indices
from ..summary import Summary
from .batch import Batch
from .column_units import column_units
from .companions import companions_data
from .dose_page import board_data, comparisons, dose_data, mic_beside_ec50
from .headline import headline
from .means import means_by_group, within_range
from .page_tables import means_table, page_table
from .population_page import population_section
from .screen_page import screen_section, volcano_data
lazy from .canvas import as_png
lazy from .site_plot import plot_site_curves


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
    fits = batch.fits
    volcanoes = [volcano_data(screen, fits, shown) for screen in screens]
    return {
        "doses": [dose_data(table) if isinstance(table, DoseSummary) else None for table in tables],
        "boards": [
            board_data(table, fits.data, shown) if isinstance(table, BoardSummary) else None for table in tables
        ],
        "screens": volcanoes,
        **_opening(fits, volcanoes),
        **companions_data(fits, shown),
    }


def _opening(fits: Solution, volcanoes: list[dict[str, Any]]) -> dict[str, int]:
    """With no series to look at, a screen opens on a well of its surest hit."""
    wells = [i for volcano in volcanoes for point in volcano["points"][:1] if point["hit"] for i in point["wells"]]
    return {"first": wells[0]} if wells and not review_of(fits).is_to_look_at.any() else {}


def sections(batch: Batch, given: list[Summary]) -> dict[str, Any]:
    """For the page's template."""
    fits, (screens, tables) = batch.fits, _screens_and_others(given)
    means = None if any(map(_is_of_means, tables)) else means_by_group(batch, headline(fits))
    return {
        "sections": [_section(table, fits) for table in tables],
        "means": means and means_table(means, fits, batch.level),
        "screens": [screen_section(screen, fits) for screen in screens],
        "population": population_section(fits, batch.bootstrap) if isinstance(fits, MixedSolution) else None,
    }


def _is_of_means(table: Summary) -> TypeGuard[GroupSummary]:
    return isinstance(table, GroupSummary) and table.no_effect is None


def _screens_and_others(given: list[Summary]) -> tuple[list[ScreenSummary], list[Summary]]:
    screens = [table for table in given if isinstance(table, ScreenSummary)]
    return screens, [table for table in given if not isinstance(table, ScreenSummary)]


def _section(table: Summary, fits: Solution) -> dict[str, Any]:
    shown = table.by_age() if isinstance(table, SiteSummary) else table
    if isinstance(table, DoseSummary):
        shown = mic_beside_ec50(table)
    elif _is_of_means(table):
        shown = within_range(table, fits)
    return page_table(shown, column_units(table, fits)) | {
        "site_curves": as_png(plot_site_curves(table)) if isinstance(table, SiteSummary) else "",
        "comparisons": comparisons(table) if isinstance(table, DoseSummary) else [],
    }
