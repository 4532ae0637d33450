"""The BioLector: the raw files of models I, II, Pro and XT, and the table that BioLection exports.

A raw file is one long table of readings, references, comments and logs. A column numbers each reading's channel, which
the settings name. Growth is the scattered light that the maker calls Biomass.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl

from ...errors import InputError
from ..cells.grid import Grid, Kind
from ..request import Request, option, some
from .dialect import Dialect, Hints
from .sections import lines, one_channel

_OPTODE = re.compile(r"(?i)ph\b|p?o2|do\b")  # its reading is a phase, and its amplitude says nothing


def _hints(grids: list[Grid], request: Request) -> Hints:
    layouts = (("reading$", "wellnum", _first_model), ("type$", "cycle", _later_models), ("well", "content", _exported))
    for first, second, restate in layouts:
        for grid in grids:
            if headers := sorted(set(grid.rows_matching(first)) & set(grid.rows_matching(second, 1))):
                return restate(grid, headers[0], request) or Hints(grids)
    return Hints(grids)


def _first_model(grid: Grid, header: int, request: Request) -> Hints | None:
    found = _readings(grid, header, r"c\d+$", _filtersets(grid, header), request)
    if found is None:
        return None
    table, channel = found
    value = "PHASE" if _OPTODE.match(channel) else "AMPLITUDE"
    return Hints([table], channel, time="TIME", value=value, by=["WELLNUM"])


def _later_models(grid: Grid, header: int, request: Request) -> Hints | None:
    settings = "\n".join(lines(grid, r"\[\d+_(?:name|well)\]"))
    names = {int(number): name for number, name in re.findall(r"\[(\d+)_name\] *(.+)", settings)}
    found = _readings(grid, header, "m$", names, request)
    if found is None:
        return None
    table, channel = found
    wells = {int(number): well for number, well in re.findall(r"\[(\d+)_well\] *(\w+)", settings)}
    numbers = _numbers(table, 2)
    table = table.edited({(row, 2): wells[number] for row, number in enumerate(numbers) if number in wells})
    referenced = "AmpRef_1" in table.line(0) and table.text(1, table.line(0).index("AmpRef_1")).strip("0.,")
    value = "Cal" if _OPTODE.match(channel) else "AmpRef_1" if referenced else "Amp_1"
    return Hints([table], channel, time="Time", value=value, by=["Well"], usual_unit="s")


def _readings(grid: Grid, header: int, mark: str, names: dict[int, str], request: Request) -> tuple[Grid, str] | None:
    """The header and the rows of one channel, of those whose first cell has the mark of a reading."""
    headings = [cell.lower() for cell in grid.line(header)]
    rows = [row for row in grid.rows_matching(mark) if row > header]
    if "filterset" not in headings or not rows:
        return None
    numbers = _numbers(grid, headings.index("filterset"))
    titles = _titles({numbers[row] for row in rows}, names)
    channel = _growth_channel(list(titles.values()), request)
    table = grid.only(np.array([header, *(row for row in rows if titles[numbers[row]] == channel)]))
    return table.emptied(np.arange(len(table.kinds)), np.flatnonzero(table.kinds[0] == Kind.EMPTY)), channel


def _exported(grid: Grid, header: int, request: Request) -> Hints | None:
    """Time runs across, and each well has a row for each channel, which the fourth column names or numbers."""
    times = [row for row in grid.rows_matching("time", 3) if row >= header]
    rows = [row for row in grid.rows_matching(r"[a-h]\d\d?$") if row > header]
    if not times or not rows:
        return None
    filtersets = _filtersets(grid, header)
    names = {str(number): title for number, title in _titles(set(filtersets), filtersets).items()}
    channels = [names.get(cell, cell) for cell in grid.take(np.array(rows), 3)]
    channel = _growth_channel(channels, request)
    kept = [row for row, own in zip(rows, channels, strict=True) if own == channel]
    time = max((row for row in times if row < kept[0]), default=times[0])
    body = [[*line[:2], *line[4:]] for line in map(grid.line, kept)]
    head = [["Well", "Content"], ["Time [h]", "", *grid.line(time)[4:]]]
    return Hints([grid.redrawn_as(head + body)], channel)


def _filtersets(grid: Grid, header: int) -> dict[int, str]:
    """From the table of them above the readings."""
    start = max((row for row in grid.rows_matching("filterset$") if row < header), default=header)
    rows = [row for row in grid.rows_matching(r"\d\d?$") if start < row < header]
    return {int(grid.text(row, 0)): grid.text(row, 1) for row in rows}


def _numbers(grid: Grid, column: int) -> list[int]:
    return grid.take(np.arange(len(grid.kinds)), column).cast(pl.Int32, strict=False).fill_null(0).to_list()


def _titles(numbers: set[int], names: dict[int, str]) -> dict[int, str]:
    """One filter may be read at several gains, and then its number tells them apart."""
    titles = {number: names.get(number) or "Filterset" for number in sorted(numbers)}
    counts = Counter(titles.values())
    return {number: title if counts[title] == 1 else f"{title} {number}" for number, title in titles.items()}


def _growth_channel(titles: list[str], request: Request) -> str:
    titles = list(dict.fromkeys(titles))
    growth = [title for title in titles if re.search("(?i)biomass|scatter", title)]
    if request.channel is None and not growth and len(titles) > 1:
        raise InputError(f"none of the channels {some(titles)} is called Biomass. Choose with {option('channel')}.")
    return one_channel(titles, replace(request, channel=request.channel or (growth or titles)[0]))


_SIGNATURES = (
    r"^reading\twellnum\t|^filterset\tfiltername\t",  # the first model
    r"^=+ ?process ?=+$|^type\tcycle\twell\t",  # the later ones
    r"^well(?: no\.)?\tcontent\tdescription",  # BioLection
)
DIALECT = Dialect("BioLector", "|".join(_SIGNATURES), _hints)
