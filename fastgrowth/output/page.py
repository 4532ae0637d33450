"""The report: one HTML file with its style, script and data inside."""

import base64
import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from importlib import resources

import jinja2

from ..experiments.screens.record import ScreenSummary
from ..fitting.solution import Solution
from ..summary import Summary
from .advice import advice_on
from .batch import AnyIntervals, paired
from .content import content, selection
from .files import check_target, replacing
from .provenance import record
from .screen_page import wells_to_show
from .sections_page import sections, sections_data, summaries_shown
lazy from .quantities import NamedQuantity

FORMATS = (".html", ".htm")
_STYLES = ("page", "overview", "table", "detail", "groups", "doses", "screen", "narrow", "print")
_SCRIPTS = ("drawing", "state", "series", "search", "detail", "overview", "table", "doses", "screen", "print", "main")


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
    given = summaries_shown(fits, summaries)
    screens = [table for table in given if isinstance(table, ScreenSummary)]
    selected = selection(fits, (wells_to_show(screen, fits) for screen in screens))
    data = content(batch, selected) | sections_data(batch, given, selected.shown)
    style = "\n".join(_asset(f"{name}.css") for name in _STYLES)
    script = "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in _SCRIPTS)])
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    templates.filters["count"] = "{:,}".format
    page = templates.get_template("page.html").render(
        model=fits.model,
        data=data,
        # With no "<" in it, no name can end the script element or open a comment.
        json=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        style=style,
        script=script,
        style_hash=_digest(style),
        script_hash=_digest(script),
        **sections(batch, given),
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
