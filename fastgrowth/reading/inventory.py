"""A forester's list of trees, in which diameters stand where times do. Its headings give the columns their roles."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..models.against import Against
from ..models.definition import Model
from .cells import names
from .cells.grid import Grid
from .request import Request, option, some
from .tables.block import MOST_HEADER_ROWS

_UNIT = r"(?:[ _.]?(?:[cdm]?m|in|ft))?"
_DIAMETER = re.compile(rf"(?:d|dbh|dia|diam|diameter|bhd|dap|dhp)(?:[ _.]?1[.,_]?30?)?{_UNIT}|胸径")
_HEIGHT = re.compile(rf"(?:h|ht|hgt|tht|(?:total[ _.]?|tree[ _.]?)?height|höhe|hauteur|altura){_UNIT}|树高")
_PLACE = re.compile(
    r"(?:plot|stand|compartment|block|site|parcela|placette)(?:[ _.#-]*(?:id|no|nr|number)\.?)?|样地号?"
)
_IN_FEET = re.compile(r"(?<![a-z])(?:ft|feet)\b")
_OF_TIME_COURSES = ("time", "interval", "time_format", "time_unit")


def for_models(models: Iterable[Model], options: dict[str, Any]) -> dict[str, Any]:
    """The options of `read`, for a caller who knows what will be fitted."""
    if "diameter" in options or all(model.is_time_course for model in models):
        return options
    return {name: x for name, x in options.items() if name != "time"} | {"diameter": options.get("time", True)}


def of_trees(request: Request, diameter: str | bool | None) -> Request:
    """The request with the option `diameter` of `read`."""
    if diameter is None or diameter is False:
        return request
    for name in _OF_TIME_COURSES:
        if getattr(request, name):
            raise InputError(f"{option(name)} does not go with diameters. Leave it out.")
    return replace(request, against=Against.DIAMETER, time=None if diameter is True else str(diameter))


def with_columns_of_trees(grids: list[Grid], request: Request) -> Request:
    """The diameter, the height and the plot, where the caller has not named them."""
    if request.against is Against.TIME:
        return request
    diameter = request.time or _only(_DIAMETER, _header(grids, None), "diameter")
    if diameter is None:
        raise InputError(f"no column is headed d, dbh or diameter. Name it with {option('diameter')}.")
    others = [heading for heading in _header(grids, diameter) if not names.is_among(heading, request.named)]
    height = None if request.value else _only(_HEIGHT, others, "value")
    if any(_IN_FEET.search(names.folded(heading)) for heading in ([height] if height else request.value)):
        request.note("The heights are in feet, so a fit needs its breast height in feet too, as --fixed bh=4.5.")
    by = _plots(others, request) if request.by is None else request.by
    return replace(request, time=diameter, value=[height] if height else request.value, by=by)


def _header(grids: list[Grid], diameter: str | None) -> list[str]:
    """The first line that has the heading of the diameters."""
    for line in (grid.texts(row) for grid in grids for row in range(min(len(grid.kinds), MOST_HEADER_ROWS))):
        if any(names.is_among(text, [diameter]) for text in line) if diameter else _matching(_DIAMETER, line):
            return line
    return []


def _matching(pattern: re.Pattern[str], headings: list[str]) -> list[str]:
    return [heading for heading in headings if pattern.fullmatch(names.without_unit(heading))]


def _only(pattern: re.Pattern[str], headings: list[str], settled_by: str) -> str | None:
    found = _matching(pattern, headings)
    if len(found) > 1:
        raise InputError(f"any of {some(found)} could be meant. Say which with {option(settled_by)}.")
    return found[0] if found else None


def _plots(headings: list[str], request: Request) -> list[str]:
    """Any other label, such as a tree's number, would leave each curve too few trees."""
    plots = _matching(_PLACE, headings)
    grouped = f"There is a curve for each {' and '.join(plots)}" if plots else "There is one curve for all the trees"
    request.note(f"{grouped}. To group them otherwise, name the columns with {option('by')}.")
    return plots
