"""What times that are plain numbers stand for: a unit, a date, or the number of a read."""

import re

import numpy as np

from ...errors import InputError
from ..cells import names
from ..cells.times import EPOCHS, Times, since_epoch
from ..request import Request, option
from ..tables.block import Block

_UNIX_SECONDS = (6e8, 4e9)  # the years 1989 to 2096. No experiment is timed in seconds for 19 years.
_EXCEL_DAYS = (25_000, 60_000)  # the years 1968 to 2064
_STEP_TOLERANCE = 0.25  # an instrument may fall this far behind its interval. Units differ by 24 times or more.


def plain_times(values: np.ndarray, heading: str, request: Request) -> Times:
    if request.time_format in EPOCHS:
        return since_epoch(values, request.time_format)
    if request.time_format in names.UNITS:
        return Times(values, request.time_format)
    unit = names.stated_unit(heading)
    return _as_dates(values, heading, unit, request) or (Times(values, unit) if unit else _by_settings(values, request))


def _as_dates(values: np.ndarray, heading: str, unit: str | None, request: Request) -> Times | None:
    for own, scale, word in (("s", 1, "seconds"), ("ms", 1000, "milliseconds")):
        if unit in (None, own) and _lie_within(values, *np.multiply(_UNIX_SECONDS, scale)):
            request.note(f"The times were taken for {word} since 1970.")
            return since_epoch(values / scale, "unix")
    if unit is None and re.search("date|datum|fecha", names.folded(heading)) and _lie_within(values, *_EXCEL_DAYS):
        request.note("The dates are numbers, and were taken for a spreadsheet's days since 1900.")
        return since_epoch(values, "excel")
    return None


def _lie_within(values: np.ndarray, low: float, high: float) -> bool:
    return bool(low < values.flat[0] < high and low < values.min() and values.max() < high)


def _by_settings(values: np.ndarray, request: Request) -> Times:
    """The unit in which the times step by the interval that the instrument was set to, or else its usual one."""
    if request.interval:
        return Times(values, None)
    unit = request.usual_unit
    if request.stated_step and (steps := np.diff(np.unique(values))).size:
        hours = request.stated_step / 3600 / np.median(steps)
        unit = next((name for name, (size, _) in names.UNITS.items() if abs(hours / size - 1) < _STEP_TOLERANCE), unit)
    if unit:
        request.note(f"The times state no unit, and were taken to be in {unit} as the instrument writes them.")
    return Times(24 * values, "h") if unit == "d" else Times(values, unit)


def counted(times: Times, block: Block, request: Request) -> Times:
    """The numbers of the reads as times, by the caller's interval. The first read is at 0."""
    assert request.interval
    amount, unit = request.interval
    if not _count_reads(times, block.heading):
        raise InputError(f"it has times of its own, from {block.place}. Leave out {option('interval')}.")
    request.note(f"The reads were taken to be {amount:g} {unit} apart.")
    return Times((times.values - times.values.min()) * amount, unit)


def _count_reads(times: Times, heading: str) -> bool:
    if times.unit is not None or (times.values % 1).any():
        return False
    return names.is_read_number(heading) or bool((np.diff(np.unique(times.values)) == 1).all())
