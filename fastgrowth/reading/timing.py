"""A block's times: reading their column, and choosing or combining where there are several."""

from __future__ import annotations

import re

import numpy as np
import polars as pl

from ..errors import InputError
from . import names
from .assemble import number_series
from .blocks import Block
from .grid import Kind
from .numerals import to_numbers
from .request import Request, option
from .roles import Columns
from .times import Times, parse_times, past_midnight

# Times that look like numbers, and that only their heading gives away.
_DATE_HEADING, _PACKED_DATE = re.compile("date|datum|fecha|日期"), r"^((?:19|20)\d\d)([01]\d)([0-3]\d)$"
_DOTTED_CLOCK = r"^\d+[.,][0-5]\d$"


def numbers_in(block: Block, rows: np.ndarray, columns: list[int], request: Request) -> np.ndarray:
    """(columns, rows)."""
    grid, every = block.grid, np.append(block.columns[:200], block.time)
    cells = grid.take(rows, np.array(columns))
    values = to_numbers(cells, grid.separator, request, lambda: grid.take(block.rows[:1000], every))
    return values.reshape(len(columns), len(rows))


def times_of(columns: Columns, keys: dict[str, pl.Series]) -> Times:
    block, request = columns.block, columns.request
    times = _column_of_times(block, block.time, block.heading, request)
    for column in () if request.time else columns.other_times:
        name = columns.label[column]
        other = _column_of_times(block, column, name, request)
        if (combined := _day_and_clock(times, other) or _day_and_clock(other, times)) is not None:
            request.note(f"The times are {block.heading} and {name} together.")
            times = combined
        elif _is_better(other, times, name, block.heading, bool(keys)):
            request.note(f"The times are in {name}, not {block.heading}.")
            times, block.heading = other, name
        else:
            request.note(f"The times are in {block.heading}, not {name}.")
    if times.form == "clock":
        series = number_series(keys, len(times.values))[0]
        order = np.argsort(series, kind="stable")
        hours, same_series = times.values[order], np.diff(series[order]) == 0
        if (unwrapped := past_midnight(hours, same_series)) is not None:
            request.note("The clock passes midnight, so a day was added each time it did.")
            times.values[order] = unwrapped
        else:
            _check_clock_runs_on(block, block.rows[order], hours, same_series)
    return times


def _check_clock_runs_on(block: Block, rows: np.ndarray, hours: np.ndarray, same_series: np.ndarray) -> None:
    """Times of day that step back may be an afternoon or another day, and sorting them would scramble the curve."""
    steps = np.where(same_series, np.diff(hours), 0.0)
    back, is_time_of_day = np.flatnonzero(steps < 0), hours[0] >= 1 and hours.min() > 0 and hours.max() < 24
    if is_time_of_day and 0 < 2 * back.size <= (steps > 0).sum():
        row = rows[back[0] + 1]
        raise InputError(
            f"the clock goes back to {block.grid.text(row, block.time)!r} at {block.grid.place(row, block.time)}. "
            "Use a 24-hour clock with a column of days or dates, or sort the rows if they are only out of order."
        )


def _column_of_times(block: Block, column: int, heading: str, request: Request) -> Times:
    written, unit = block.grid.kinds[block.rows, column] == Kind.TIME, names.stated_unit(heading)
    values, cells = np.full(len(block.rows), np.nan), block.grid.take(block.rows, column)
    if _DATE_HEADING.search(names.folded(heading)) and cells.str.contains(_PACKED_DATE).all():
        written, cells = np.ones_like(written), cells.str.replace(_PACKED_DATE, "${1}-${2}-${3}")
    elif re.search("h:m", names.folded(heading)) and cells.str.contains(_DOTTED_CLOCK).all():
        written, cells = np.ones_like(written), cells.str.replace("[.,]", ":")
    if not written.all():
        values[~written] = numbers_in(block, block.rows[~written], [column], request)[0]
    if column == block.time and (unreadable := np.isnan(values) & ~written).any():
        raise _not_a_time(block.grid.text(block.rows[unreadable.argmax()], column))
    if not written.any():
        return Times(values, unit)
    cells = cells.filter(written)
    distinct = cells.unique(maintain_order=True)
    parsed = parse_times(distinct.to_list(), heading, request)
    if np.isnan(parsed.values).any():
        raise _not_a_time(distinct[int(np.isnan(parsed.values).argmax())])
    bare = ~np.isnan(values) if parsed.form == "date" else np.nan_to_num(values) != 0
    if parsed.unit and bare.any() and (parsed.form != "number" or unit != parsed.unit):
        place = block.grid.place(block.rows[bare.argmax()], column)
        raise InputError(
            f"the time at {place} is a bare number among times such as {distinct[0]!r}. Write all one way."
        )
    values[written] = cells.replace_strict(distinct, parsed.values).to_numpy()
    return Times(values, parsed.unit or unit, parsed.form)


def _not_a_time(text: str) -> InputError:
    return InputError(f"{text!r} is not a time like the others in its column. Correct it.")


def _day_and_clock(day: Times, clock: Times) -> Times | None:
    """The sum of a date, or a day's number, and a time of day. A day typed once holds until the next."""
    if clock.form != "clock" or not (clock.values < 24).all() or (day.form != "date" and day.unit != "d"):
        return None
    hours = pl.Series(day.values * (1 if day.form == "date" else 24)).fill_nan(None).forward_fill().to_numpy()
    if (hours % 24).any() or (day.form != "date" and not _varies(day)):
        return None
    return Times(hours + clock.values, "h", day.form)


def _varies(times: Times) -> bool:
    return bool(np.fmax.reduce(times.values) > np.fmin.reduce(times.values))


def _is_better(other: Times, times: Times, other_name: str, name: str, has_keys: bool) -> bool:
    """Whether a second column of times should replace the first. Raises if the table does not show."""
    whole = not np.isnan(other.values).any()
    if not _varies(other) or not _varies(times):
        return whole and _varies(other)
    if (times.form == "date") != (other.form == "date"):
        return whole and times.form == "date"
    if whole and np.corrcoef(times.values, other.values)[0, 1] > 0.99999:  # one clock, in two units
        return times.unit is None and other.unit is not None
    if names.stated_unit(other_name) and re.match("time|zeit|age|temps", names.folded(name)) and not has_keys:
        return False
    raise InputError(f"the times could be in {name} or {other_name}. Say which with {option('time')}.")
