"""Times inside headings, such as DBH_1990 or "OD 2 h", drawn again as a plain row of times."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from ...errors import InputError
from ..cells import names
from ..cells.grid import Grid, Kind, carried_on, is_time
from ..cells.quantities import with_quantities_as_numbers
from ..cells.times import ENDS_IN_TIME, LONGEST_CAPTION
from ..request import Request, option, some
from .block import FEWEST_TIMES

Measures = dict[str, dict[int, str]]  # for each thing measured, its columns and their times

_ENDS_IN_NUMBER = re.compile(r"(.*?[^\W\d_].*?)[ _.(\[]*(\d+(?:\.\d+)?)[)\]]?")
_WITH_YEAR = re.compile(
    r"(?P<before>\D*|.*\d\D+)(?P<year>(?:19|20)\d\d)(?P<after>\D*?)"
    r"(?:[ .(\[]*(?<![a-z])(?P<unit>[mcd]?m[23]?|[mk]?g|in|ft)[)\]]?)?"
)
_FIRST_YEAR = 1900
_HEADER_SEARCH, _MOST_HEADERS = 100, 20  # rows that are looked at, and rows of words among them that are tried


class _Census(NamedTuple):
    """The parts of a heading such as "dbh2016 (cm)"."""

    measure: str
    year: str
    unit: str | None


def with_times_from_headings(grid: Grid, request: Request) -> Grid:
    """Any other grid is returned as it is."""
    if request.orientation == "down":
        return grid
    headers = np.flatnonzero((grid.kinds[:_HEADER_SEARCH] >= Kind.TEXT).sum(axis=1) > FEWEST_TIMES)
    for row in headers[:_MOST_HEADERS].tolist():
        if measures := _timed_headings(grid, row):
            return _redrawn(grid, row, measures, request)
    return grid


def _redrawn(grid: Grid, row: int, measures: Measures, request: Request) -> Grid:
    chosen = _chosen_measure(list(measures), request)
    first = min(min(times) for times in measures.values())
    rows, labels = np.arange(row + 1, len(grid.kinds)), np.flatnonzero(grid.kinds[row : row + 2, :first].any(0))
    headings = {k: grid.text(row, k) or grid.text(max(row - 1, 0), k) for k in labels.tolist()} | measures[chosen]
    columns = [pl.concat([pl.Series([text]), grid.take(rows, k)]) for k, text in headings.items()]
    request.note(f"The times were taken from the headings, such as {grid.text(row, min(measures[chosen]))!r}.")
    table = Grid.of_columns(columns, sheet=grid.sheet, separator=grid.separator, typed=grid.typed, redrawn=True)
    return with_quantities_as_numbers(replace(table, measure=chosen or "reading"), request)


def _timed_headings(grid: Grid, row: int) -> Measures:
    (first, label), *others = _headings(grid, row).items()
    if not _heads_labelled_rows(grid, row, first, label):
        return {}
    measures: Measures = defaultdict(dict)
    for column, (measure, time) in _measures_and_times(dict(others)).items():
        measures[measure][column] = time
    return {
        name: times for name, times in measures.items() if len(times) >= FEWEST_TIMES and not _are_wells(name, times)
    }


def _headings(grid: Grid, row: int) -> dict[int, str]:
    """By column. A time in the row above, merged over several measures, joins the heading of each."""
    worded = grid.kinds[row] >= Kind.TEXT
    merged = row > 0 and np.count_nonzero(is_time(grid.kinds[row - 1]) & worded) >= FEWEST_TIMES
    columns = np.flatnonzero(worded | (merged & (grid.kinds[row - 1] >= Kind.TEXT)))
    headings = grid.take(row, columns).to_list()
    if merged:
        above = carried_on(grid.take(row - 1, columns))
        headings = [f"{heading} {time}".strip() for heading, time in zip(headings, above, strict=True)]
    return dict(zip(columns.tolist(), headings, strict=True))


def _heads_labelled_rows(grid: Grid, row: int, column: int, heading: str) -> bool:
    """Whether the rows below start with labels in this column, and have no times of their own."""
    if row + 1 == len(grid.kinds) or is_time(grid.kinds[row]).any():
        return False
    if grid.kinds[row + 1, column] == Kind.TIME or grid.text(row + 1, column) == "0":
        return False
    has_run_of_times = (grid.kinds[row + 1 : row + 1 + FEWEST_TIMES] == Kind.TIME).sum(axis=0).max() == FEWEST_TIMES
    return names.is_label(heading) or not (has_run_of_times or is_time(grid.kinds[row + 1, column]))


def _measures_and_times(headings: dict[int, str]) -> dict[int, tuple[str, str]]:
    """By column. Where most of the times are years, they may stand anywhere, and "H 2016 m" is not in minutes."""
    timed = {k: found for k, heading in headings.items() if (found := _measure_and_time(heading))}
    dated = {k: census for k, heading in headings.items() if (census := _census(heading))}
    if len(dated) < FEWEST_TIMES or len(dated) <= len(timed) / 2:
        return timed
    _check_one_unit(list(dated.values()))
    return timed | {k: (census.measure, f"t{census.year}") for k, census in dated.items()}


def _census(heading: str) -> _Census | None:
    found = _WITH_YEAR.fullmatch(names.folded(heading.replace("_", " "))[:LONGEST_CAPTION])
    if not found or names.is_unit(found["after"].strip()):
        return None
    measure = " ".join(filter(None, (found[part].strip(" .-()[]") for part in ("before", "after"))))
    return _Census(measure, found["year"], found["unit"]) if measure and not names.is_label(measure) else None


def _check_one_unit(censuses: list[_Census]) -> None:
    units: dict[str, str] = {}
    for measure, year, unit in censuses:
        if unit and units.setdefault(measure, unit) != unit:
            raise InputError(f"{measure} is in {unit} in {year}, but also in {units[measure]}. Give it one unit.")


def _measure_and_time(heading: str) -> tuple[str, str] | None:
    text = names.folded(heading.replace("_", " "))[:LONGEST_CAPTION]
    if found := ENDS_IN_TIME.fullmatch(text):
        return re.sub(r"(?: \d+ -)?[ (\[]*$", "", found[1]), found[2].strip()
    if (found := _ENDS_IN_NUMBER.fullmatch(text)) and not names.is_label(found[1]):
        return found[1], f"t{found[2]}"
    return None


def _are_wells(stem: str, times: dict[int, str]) -> bool:
    """B2, B3, B4 are wells, but H10, H20, H30 are heights."""
    numbers = [int(text[1:]) for text in times.values() if text[1:].isdigit()]
    return len(stem) == 1 and len(numbers) > 1 and numbers[1] == numbers[0] + 1 < _FIRST_YEAR


def _chosen_measure(measures: list[str], request: Request) -> str:
    chosen = _likely_measures(measures, request)
    if len(chosen) != 1:
        raise InputError(f"the readings could be any of {some(measures)}. Say which with {option('value')}.")
    if others := [name for name in measures if name != chosen[0]]:
        request.note(f"Read {chosen[0]}. {option('value')} chooses among the others: {some(others)}.")
    return chosen[0]


def _likely_measures(measures: list[str], request: Request) -> list[str]:
    asked = [names.folded(name) for name in (*request.value, request.channel) if name]
    likely = [name for name in measures if name in asked or not asked]
    if len(likely) > 1 and min(map(names.distance_from_od600, likely)) < np.inf:
        return [min(likely, key=names.distance_from_od600)]
    return likely
