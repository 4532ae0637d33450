"""The report: one HTML file with its style, script and data inside."""

from __future__ import annotations

import base64
import hashlib
import json
import math
import os
from collections.abc import Iterable, Mapping
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from ..errors import InputError
from ..fitting.results import Fits
from ..fitting.summary import cell
from ..inference.intervals import Intervals
from ..io.write import check_target, replacing
from .batch import paired
from .content import content
from .record import record

FORMATS = (".html", ".htm")
_SCRIPTS = ("drawing.js", "detail.js", "overview.js", "table.js", "main.js")
_MOST_SECTION_ROWS = 2000

Section = tuple[str, str, Mapping[str, Any]]  # a title, an explanation, and columns of one length


def write_report(
    fits: Fits,
    path: str | os.PathLike[str],
    intervals: Intervals | None = None,
    command: str | None = None,
    sections: Iterable[Section] = (),
) -> None:
    """`command` is the command line to record, and `sections` are further tables to show above that of the fits."""
    target, batch = check_target(path, FORMATS), paired(fits, intervals)
    tables = [_table(*section) for section in sections]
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
        sections=tables,
        record=record(batch, command),
        notes=fits.data.notes,
    )
    with replacing(target) as file:
        file.write(page.encode("utf-8", "backslashreplace"))


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _table(title: str, text: str, columns: Mapping[str, Any]) -> dict[str, Any]:
    lengths = {len(column) for column in columns.values()}
    if len(lengths) > 1:
        raise InputError(f"the columns of {title!r} have lengths {sorted(lengths)}. Make them all of one length.")
    cells = [[_text(x) for x in column[:_MOST_SECTION_ROWS]] for column in columns.values()]
    return {
        "title": title,
        "text": text,
        "names": list(columns),
        "numeric": [np.asarray(column).dtype.kind in "fiu" for column in columns.values()],
        "rows": list(zip(*cells, strict=True)),
        "total": max(lengths, default=0),
    }


def _text(value: Any) -> str:
    return "–" if value is None or (isinstance(value, float | np.floating) and math.isnan(value)) else cell(value)
