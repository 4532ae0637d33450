"""The report: one HTML file with its style, script and data inside."""

import base64
import hashlib
import json
import math
import os
from collections.abc import Iterable, Sequence
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from ..experiments.dose.checkerboard import BoardSummary
from ..experiments.dose.table import DoseSummary
from ..experiments.screens.record import ScreenSummary
from ..fitting.solution import Solution
from ..intervals.submodels import submodels_at_hand
from ..populations.mixed.record import MixedSolution
from ..populations.shared.record import JointSolution
from ..summary import Summary
from .advice import advice_on
from .batch import AnyIntervals, paired
from .content import content, selection
from .dose_panels import as_data
from .files import check_target, replacing
from .population_page import population_section
from .provenance import record
from .screen_page import screen_section, volcano_data, wells_to_show
from .screen_panels import rows_of, surest_first
from .site_curves import SiteSummary, site_curves_if_any
from .text import cell, led_by
lazy from .canvas import as_png
lazy from .dose_board_plot import plot_boards
lazy from .quantities import NamedQuantity
lazy from .site_plot import plot_site_curves

FORMATS = (".html", ".htm")
_SCRIPTS = ("drawing.js", "detail.js", "overview.js", "table.js", "doses.js", "screen.js", "main.js")
_MOST_SECTION_ROWS = 2000


def write_report(
    fits: Solution,
    path: str | os.PathLike[str],
    intervals: AnyIntervals | None = None,
    words: Sequence[str] = (),
    summaries: Iterable[Summary] = (),
    quantities: tuple[NamedQuantity, ...] = (),
) -> None:
    """`words` are those of the command to record, and `summaries` are shown above that of the fits."""
    target, batch = check_target(path, FORMATS), paired(fits, intervals)._replace(quantities=quantities)
    own = [fits.sharing] if isinstance(fits, JointSolution) else []
    if (choices := submodels_at_hand(fits)) is not None:
        own.append(choices)
    given = [*own, *summaries]
    if not any(isinstance(table, SiteSummary) for table in given):
        given += filter(None, [site_curves_if_any(fits)])
    screens = [table for table in given if isinstance(table, ScreenSummary)]
    tables = [table for table in given if not isinstance(table, ScreenSummary)]
    selected = selection(fits, (wells_to_show(screen, fits) for screen in screens))
    sections = [_section(summary) for summary in tables]
    data, style, script = content(batch, selected), _asset("page.css"), "\n".join(map(_asset, _SCRIPTS))
    data["doses"] = [as_data(table) if isinstance(table, DoseSummary) else None for table in tables]
    data["screens"] = [volcano_data(screen, fits, selected.shown) for screen in screens]
    templates = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    templates.filters["count"] = "{:,}".format
    page = templates.from_string(_asset("page.html")).render(
        model=fits.model,
        data=data,
        # With no "<" in it, no name can end the script element or open a comment.
        json=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        style=style,
        script=script,
        style_hash=_digest(style),
        script_hash=_digest(script),
        sections=sections,
        screens=[_screen_sections(screen) for screen in screens],
        population=population_section(fits, batch.bootstrap) if isinstance(fits, MixedSolution) else None,
        record=record(batch, words),
        source=fits.data.source,
        advice=advice_on(batch, words),
        notes=fits.data.notes,
    )
    with replacing(target) as file:
        file.write(page.encode("utf-8", "backslashreplace"))


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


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
