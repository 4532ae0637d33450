"""The report: one HTML file with its style, script and data inside."""

import base64
import hashlib
import json
import os
import warnings
from collections.abc import Iterable, Sequence
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from ..experiments.screens.record import ScreenSummary
from ..fitting.solution import Solution
from ..summary import Summary
from .advice import advice_on
from .batch import AnyIntervals, paired
from .content import content
from .files import check_target, replacing
from .packing import packed
from .provenance import record
from .screen_page import wells_to_show
from .sections_page import sections, sections_data, summaries_shown
from .selection import MOST_BYTES, MOST_SERIES, selection
lazy from .quantities import NamedQuantity

FORMATS = (".html", ".htm")
_FEWEST_SERIES = 500  # if these are too large, the fault is not in their number
_TO_BE_SAFE = 0.9  # since part of a page does not shrink with its series
_STYLES = ("page", "overview", "table", "detail", "groups", "doses", "screen", "narrow", "print")
_SCRIPTS = (
    *("drawing", "unpacking", "state", "series", "search", "companions"),  # what the parts build on
    *("concerns", "detail", "overview", "table", "doses", "boards", "screen", "print"),
    "main",
)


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
    wanted = np.unique(np.concatenate([np.empty(0, np.int64), *(wells_to_show(screen, fits) for screen in screens)]))
    advice, most = advice_on(batch, words), min(len(fits), MOST_SERIES)
    of_whole = sections(batch, given) | {"advice": advice, "record": record(batch, words)}
    while True:  # Names, messages and noise all take room, so only a finished page shows how much it needs.
        selected = selection(fits, wanted, most)
        data = content(batch, selected, advice) | sections_data(batch, given, selected.shown)
        page = _page(fits, data, of_whole)
        if len(page) <= MOST_BYTES or most <= _FEWEST_SERIES:
            break
        most = max(int(_TO_BE_SAFE * most * MOST_BYTES / len(page)), _FEWEST_SERIES)
    with replacing(target) as file:
        file.write(page)
    if selected.left_out:
        warnings.warn(selected.left_out, stacklevel=3)


def _page(fits: Solution, data: dict[str, Any], of_whole: dict[str, Any]) -> bytes:
    """`data` is for the script. `of_whole` is for the template, and the same whichever series the page holds."""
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
        json=json.dumps(packed(data), allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        style=style,
        script=script,
        style_hash=_digest(style),
        script_hash=_digest(script),
        source=fits.data.source,
        notes=fits.data.notes,
        **of_whole,
    )
    return page.encode("utf-8", "backslashreplace")


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
