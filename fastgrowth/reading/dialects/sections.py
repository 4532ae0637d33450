"""What several dialects need: the settings in a sheet, and its sections, each of one channel."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..cells.grid import Grid
from ..request import Request
from ..roles.channels import chosen_channels
from .dialect import Hints


class Section(NamedTuple):
    channel: str
    sheet: int  # its place among the grids
    rows: range


def spans(grid: Grid, starts: list[int]) -> list[range]:
    """The rows from each start to the next."""
    return [range(*pair) for pair in zip(starts, [*starts[1:], len(grid.kinds)], strict=False)]


def lines(grid: Grid, pattern: str, rows: range | None = None) -> list[str]:
    """The lines whose first cell starts with a match, each with spaces between its cells."""
    return [" ".join(grid.texts(row)) for row in grid.rows_matching(pattern) if rows is None or row in rows]


def first_match(pattern: str, texts: Iterable[str]) -> str:
    """The pattern's first group, from the first text that has it."""
    return next((found[1] for text in texts if (found := re.search(pattern, text, re.IGNORECASE))), "")


def one_channel(titles: Iterable[str], request: Request, described: dict[str, str] | None = None) -> str:
    """The channel to read. Of several that are as good, it is the first."""
    titles = list(dict.fromkeys(titles))
    quiet = Request(channel=request.channel)
    best = chosen_channels(titles, quiet, described)[0]
    return chosen_channels(titles, Request(channel=best, notes=request.notes))[0]


def of_one_channel(
    grids: list[Grid], sections: list[Section], request: Request, described: dict[str, str] | None = None
) -> Hints:
    """The grids with the sections of the other channels emptied."""
    if not sections or not all(section.channel for section in sections):
        return Hints(grids)
    channel, grids = one_channel((section.channel for section in sections), request, described), list(grids)
    for k, grid in enumerate(grids):
        unwanted = [row for each in sections if each.sheet == k and each.channel != channel for row in each.rows]
        grids[k] = grid.emptied(np.array(unwanted, int))
    return Hints(grids, channel)
