"""A block's times: reading their column, and choosing or combining where there are several."""

import re

import numpy as np
import polars as pl

from ...errors import InputError
from ...models.against import Against
from ..cells import names
from ..cells.grid import Kind
from ..cells.times import Times, parse_times, past_midnight
from ..request import Request, option
from ..roles.columns import Columns
from ..tables.block import Block
from .plain_times import counted, plain_times
from .readings import number_series
from .values import numbers_in

_ONE_CLOCK = 0.99999  # the correlation of the same times in two units, which only rounding keeps from 1
_CLOCK_SLACK = 0.05  # hours, by which a clock and an elapsed time may differ when both are rounded
# Times that look like numbers, and that only their heading gives away.
_DATE_HEADING, _PACKED_DATE = re.compile("date|datum|fecha|日期"), r"^((?:19|20)\d\d)([01]\d)([0-3]\d)$"
_CLOCK_HEADING, _DOTTED_CLOCK = "h:m", r"^\d+[.,][0-5]\d$"


def times_of(columns: Columns, keys: dict[str, pl.Series]) -> tuple[Times, str]:
    """The time of each row, and the heading that it came under."""
    block, request, heading = columns.block, columns.request, columns.block.heading
    if request.against is not Against.TIME:
        return Times(_plain_numbers(block, request), None), heading
    times = _column_of_times(block, block.time, "" if block.is_by_size else heading, request)
    if request.interval:
        return counted(times, block, request), "time"
    for column in () if request.time else columns.other_times:
        name = columns.label[column]
        other = _column_of_times(block, column, name, request)
        if (combined := _day_and_clock(times, other) or _day_and_clock(other, times)) is not None:
            request.note(f"The times are {heading} and {name} together.")
            times = combined
        elif _is_better(other, times, name, heading, bool(keys)):
            request.note(f"The times are in {name}, not {heading}.")
            times, heading = other, name
        else:
            request.note(f"The times are in {heading}, not {name}.")
    if times.form == "clock":
        _unwind_clock(block, times.values, keys, request)
    return times, heading


def _plain_numbers(block: Block, request: Request) -> np.ndarray:
    values = numbers_in(block, block.rows, [block.time], request)[0]
    if (unreadable := np.isnan(values)).any():
        raise _not_a_time(block.grid.text(block.rows[unreadable.argmax()], block.time))
    return values


def _unwind_clock(block: Block, hours: np.ndarray, keys: dict[str, pl.Series], request: Request) -> None:
    series = number_series(keys, len(hours))[0]
    order = np.argsort(series, kind="stable")
    same_series = np.diff(series[order]) == 0
    if (unwound := past_midnight(hours[order], same_series)) is not None:
        request.note("The clock passes midnight, so a day was added each time it did.")
        hours[order] = unwound
    else:
        _check_clock_runs_on(block, block.rows[order], hours[order], same_series)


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
    cells, written = _written_times(block, column, heading)
    values, unit = np.full(len(block.rows), np.nan), names.stated_unit(heading)
    if not written.any():
        values = numbers_in(block, block.rows, [column], request)[0]
    elif not written.all():
        values[~written] = numbers_in(block, block.rows[~written], [column], request)[0]
    if column == block.time and (unreadable := np.isnan(values) & ~written).any():
        raise _not_a_time(block.grid.text(block.rows[unreadable.argmax()], column))
    if not written.any():
        return plain_times(values, heading, request) if column == block.time else Times(values, unit)
    distinct = cells.unique(maintain_order=True)
    parsed = parse_times(distinct.to_list(), heading, request)
    if np.isnan(parsed.values).any():
        raise _not_a_time(distinct[int(np.isnan(parsed.values).argmax())])
    if (strays := _strays(values, unit, parsed)).any():
        place = block.grid.place(block.rows[strays.argmax()], column)
        raise InputError(
            f"the time at {place} is a bare number among times such as {distinct[0]!r}. Write all one way."
        )
    values[written] = cells.replace_strict(distinct, parsed.values).to_numpy()
    return Times(values, parsed.unit or unit, parsed.form)


def may_disguise_times(heading: str) -> bool:
    """Whether numbers under this heading may be dates or clock times."""
    return bool(_DATE_HEADING.search(names.folded(heading))) or _CLOCK_HEADING in names.folded(heading)


def _written_times(block: Block, column: int, heading: str) -> tuple[pl.Series, np.ndarray]:
    """The cells of a column that are more than plain numbers, and which they are."""
    if may_disguise_times(heading):
        cells, every = block.grid.take(block.rows, column), np.ones(len(block.rows), bool)
        if _DATE_HEADING.search(names.folded(heading)) and cells.str.contains(_PACKED_DATE).all():
            return cells.str.replace(_PACKED_DATE, "${1}-${2}-${3}"), every
        if _CLOCK_HEADING in names.folded(heading) and cells.str.contains(_DOTTED_CLOCK).all():
            return cells.str.replace("[.,]", ":"), every
    written = block.grid.kinds[block.rows, column] == Kind.TIME
    return block.grid.take(block.rows[written], column), written


def _strays(numbers: np.ndarray, unit: str | None, others: Times) -> np.ndarray:
    """Which plain numbers, under a heading that gives this unit, cannot be put among the other times."""
    if others.form == "date":
        return ~np.isnan(numbers)
    if others.unit is None or (others.form == "number" and unit == others.unit):
        return np.zeros(len(numbers), bool)
    return np.nan_to_num(numbers) != 0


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


def _is_time_of_day(clock: Times, elapsed: Times) -> bool:
    """Whether a clock keeps step with an elapsed time, past midnight too, but does not count from the same start."""
    if clock.form != "clock" or not (clock.values < 24).all():
        return False
    for unit in [elapsed.unit] if elapsed.unit else ["h", "min", "s"]:
        hours = elapsed.values * names.UNITS[unit][0]
        onward = np.diff(hours) > 0
        drift = (np.diff(clock.values - hours)[onward] + 12) % 24 - 12
        if onward.any() and np.median(abs(drift)) < _CLOCK_SLACK:
            return bool(clock.values[0] - hours[0] > _CLOCK_SLACK)
    return False


def _is_better(other: Times, times: Times, other_name: str, name: str, has_keys: bool) -> bool:
    """Whether a second column of times should replace the first. Raises if the table does not show."""
    whole = not np.isnan(other.values).any()
    if not _varies(other) or not _varies(times):
        return whole and _varies(other)
    if (times.form == "date") != (other.form == "date"):
        return whole and times.form == "date"
    if whole and (_is_time_of_day(times, other) or _is_time_of_day(other, times)):
        return _is_time_of_day(times, other)
    if whole and np.corrcoef(times.values, other.values)[0, 1] > _ONE_CLOCK:
        return times.unit is None and other.unit is not None
    if names.stated_unit(other_name) and re.match("time|zeit|age|temps", names.folded(name)) and not has_keys:
        return False
    raise InputError(f"the times could be in {name} or {other_name}. Say which with {option('time')}.")
