"""The report: one HTML file with its style, script and data inside."""

from __future__ import annotations

import base64
import hashlib
import json
import math
import os
from collections.abc import Iterable
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from ..api.fits import Fits
from ..api.tabular import Findings
from ..errors import InputError
from ..inference.bootstrap.run import Intervals
from .batch import paired
from .content import content
from .files import check_target, replacing
from .provenance import record
from .tables import cell

FORMATS = (".html", ".htm")
_SCRIPTS = ("drawing.js", "detail.js", "overview.js", "table.js", "main.js")
_MOST_SECTION_ROWS = 2000


def write_report(
    fits: Fits,
    path: str | os.PathLike[str],
    intervals: Intervals | None = None,
    command: str | None = None,
    tables: Iterable[Findings] = (),
) -> None:
    """`command` is the command line to record, and `tables` are shown above that of the fits."""
    target, batch = check_target(path, FORMATS), paired(fits, intervals)
    sections = [_section(table) for table in (*([fits.sharing] if fits._plan.shared else []), *tables)]
    data, style, script = content(batch), _asset("page.css"), "\n".join(map(_asset, _SCRIPTS))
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
        record=record(batch, command),
        notes=fits.data.notes,
    )
    with replacing(target) as file:
        file.write(page.encode("utf-8", "backslashreplace"))


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _section(table: Findings) -> dict[str, Any]:
    if not isinstance(table, Findings):
        raise InputError(f"tables must be what fg.summarise or fg.contrast returned, not {type(table).__name__}.")
    columns = table._columns(False)
    cells = [[_text(x) for x in column[:_MOST_SECTION_ROWS]] for column in columns.values()]
    return {
        "title": table._title,
        "names": list(columns),
        "numeric": [np.asarray(column).dtype.kind in "fiu" for column in columns.values()],
        "rows": list(zip(*cells, strict=True)),
        "total": len(table),
    }


def _text(value: Any) -> str:
    return "–" if value is None or (isinstance(value, float | np.floating) and math.isnan(value)) else cell(value)
