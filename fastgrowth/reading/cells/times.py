"""Times that are not plain numbers: clock times, durations with units, dates and timestamps."""

import datetime
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..request import Request, option
from .names import UNIT_OF, UNITS, folded, stated_unit

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_AMOUNT = r"[0-9]{1,12}(?:[.,][0-9]+)?"
_UNIT = "|".join(sorted([*UNIT_OF, "m"], key=len, reverse=True))
_CLOCK = r"([0-9]{1,6}):([0-9]{1,2})(?::([0-9]{1,2}))?([.,][0-9]+)? ?([ap]\.?m\.?)?"
_ELAPSED = rf"(-)?(?:([0-9]{{1,5}})(?:[.:]| ?d(?:ays?)?,? ?))??{_CLOCK}"
_AMOUNTS = rf"(?:-|pt?|t ?=? ?)?(?:{_AMOUNT} ?(?:{_UNIT})[ ,t]*)+"
_NUMBERED = rf"(t|x|time|age|{'|'.join(word for word in UNIT_OF if len(word) > 2)})[ _.=]*({_AMOUNT})"
_DAY = (
    r"[0-9]{4}[-/.年][0-9]{1,2}[-/.月][0-9]{1,2}日?|[0-9]{4}-[0-9]{2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.](?:[0-9]{4}|[0-9]{2})"
    rf"|[0-9]{{1,2}}/[0-9]{{1,2}}|[0-9]{{1,2}}[-. ]*{_MONTH}[-., ]*[0-9]{{2,4}}|{_MONTH}\.? [0-9]{{1,2}},? [0-9]{{4}}"
    rf"|{_MONTH}[-. ]+[0-9]{{4}}"
)
_STAMP = rf"({_DAY})(?:[ t,]+{_CLOCK} ?(z|utc|[-+][0-9]{{2}}:?(?:[0-9]{{2}})?)?)?"
STAMP = re.compile(rf"(?<![\w/.:-]){_STAMP}(?![\d/])")  # within a line of text
CLOCK = re.compile(rf"(?<![\w:.]){_CLOCK}")
_FULL_CLOCK = re.compile("[0-9]{1,6}:[0-5][0-9]:[0-5][0-9]")
DURATION = f"(?:{_ELAPSED}|{_AMOUNTS})"
TIME_LIKE = f"^(?:{_ELAPSED}|{_AMOUNTS}|{_NUMBERED}|{_STAMP})$"
ENDS_IN_TIME = re.compile(rf"(.*?)(?<![\w:.,])(?!-)({DURATION})[)\] ]*")
LONGEST_CAPTION = 200  # characters that are searched for a time, which keeps the search quick
_FIRST_SHORT_YEAR = 69  # as in POSIX, 69 is 1969 and 68 is 2068
_PLAIN_YEAR = 2001  # for dates that have none. It is no leap year.
_LONGEST_STEP_AT_MIDNIGHT = 2  # times the longest other step
_LONGEST_NIGHT = 20  # hours between reads. Dates a whole day apart may as well be the firsts of months.
_LEAST_FALL_AT_MIDNIGHT = 12  # hours. A clock that falls by less may be a 12-hour clock.

CLOCK_FORMATS = ("h:mm", "mm:ss")
# Dates as plain numbers: the day from which they count, and the hours in their unit.
EPOCHS = {"unix": (datetime.date(1970, 1, 1), 1 / 3600), "excel": (datetime.date(1899, 12, 30), 24.0)}
TIME_FORMATS = (*CLOCK_FORMATS, *EPOCHS, *UNITS)

Amounts = list[tuple[float, str | None]]  # the parts of a duration, each with its unit


class Times(NamedTuple):
    values: np.ndarray
    unit: str | None  # None for plain numbers
    form: str = "number"  # or "clock", or "date" for hours since the year 1


def parse_times(cells: Sequence[str], heading: str, request: Request) -> Times:
    """Distinct cells that match TIME_LIKE. NaN for one that is no real time, such as 31 February."""
    if (hours := _full_clocks(cells)) is not None:
        return Times(hours, "h", "clock")
    texts = [folded(cell) for cell in cells]
    stamps = [re.fullmatch(_STAMP, text) for text in texts]
    return _dates(stamps, request) if any(stamps) else _durations(texts, heading, request)


def _full_clocks(cells: Sequence[str]) -> np.ndarray | None:
    """In hours, if all are as 26:05:00 is. Most instruments write them so, and they can be converted at once."""
    if not cells or not all(map(_FULL_CLOCK.fullmatch, cells)):
        return None
    return np.array(":".join(cells).split(":"), float).reshape(-1, 3) @ [3600, 60, 1] / 3600


def parse_interval(interval: object) -> tuple[float, str]:
    """A duration such as "10 min" or "0:10:00", as an amount and its unit."""
    text = f"{interval.total_seconds():f} s" if isinstance(interval, datetime.timedelta) else folded(str(interval))
    if re.fullmatch(DURATION, text) and text.count(":") != 1:
        values, unit, _ = _durations([text], "", Request())
        if unit and values[0] > 0:
            return float(values[0]), unit
    raise InputError(f"{option('interval')} must be a time above 0 with its unit, such as '10 min', not {interval!r}.")


def since_epoch(values: np.ndarray, epoch: str) -> Times:
    day, hours = EPOCHS[epoch]
    return Times(24 * day.toordinal() + hours * values, "h", "date")


def _durations(texts: list[str], heading: str, request: Request) -> Times:
    """In the smallest unit that any of them has."""
    clocks = [re.fullmatch(_ELAPSED, text) if ":" in text else None for text in texts]
    minutes = _short_clocks_are_minutes(list(filter(None, clocks)), heading, request)
    durations = [
        _elapsed(clock, minutes) if clock else _amounts(text) for clock, text in zip(clocks, texts, strict=True)
    ]
    units = {unit for amounts in durations for _, unit in amounts if unit}
    unit = min(units, key=lambda unit: UNITS[unit][0], default=None)
    values = np.array([_total(amounts, unit) for amounts in durations])
    return Times(values, unit, "clock" if any(clocks) else "number")


def _total(amounts: Amounts, unit: str | None) -> float:
    if not amounts:
        return math.nan
    if unit is None:
        return amounts[0][0]
    return sum(x * (UNITS[own or unit][0] / UNITS[unit][0]) for x, own in amounts)


def _short_clocks_are_minutes(clocks: list[re.Match[str]], heading: str, request: Request) -> bool:
    """Whether 1:30 is a minute and a half."""
    clocks = [clock for clock in clocks if not clock[7]]  # 1:30 pm is in no doubt
    short = [clock for clock in clocks if not clock[5]]
    if not short:
        return False
    if request.time_format in CLOCK_FORMATS:
        return request.time_format == "mm:ss"
    has_fractions = any(clock[6] for clock in short)
    minutes = _heads_minutes(heading) or has_fractions or _runs_into_hours(clocks)
    if minutes:
        request.note("Times with one colon were read as minutes:seconds.")
    else:
        request.note(f"Times with one colon were read as hours:minutes. If not, give {option('time_format')} as mm:ss.")
    return minutes


def _heads_minutes(heading: str) -> bool:
    words = folded(heading)
    return bool(re.search(r"(?<!h:)\b(?:mm?|min):s", words)) or (stated_unit(words) == "min" and ":" not in words)


def _runs_into_hours(clocks: list[re.Match[str]]) -> bool:
    """As in 59:00, and then 1:00:00."""
    short = [_hours(clock.groups()[2:]) for clock in clocks if not clock[5]]
    full = [_hours(clock.groups()[2:]) for clock in clocks if clock[5]]
    return bool(full) and 1 <= min(full) < max(short) < 60


def _amount(text: str) -> float:
    return float(text.replace(",", "."))


def _hours(groups: Sequence[str | None]) -> float:
    hours, minutes, seconds = (int(text or 0) for text in groups[:3])
    fraction, half_day = groups[3:5]
    if minutes > 59 or seconds > 60:
        return math.nan
    if half_day:
        hours = hours % 12 + (12 if half_day.startswith("p") else 0)
    return (3600 * hours + 60 * minutes + seconds + _amount(fraction or "0")) / 3600


def _elapsed(clock: re.Match[str], short_is_minutes: bool) -> Amounts:
    sign, days, *rest = clock.groups()
    if short_is_minutes and not rest[2] and not rest[4]:
        hours = (int(rest[0]) + (int(rest[1]) + _amount(rest[3] or "0")) / 60) / 60
    else:
        hours = _hours(rest)
    return [((-1 if sign else 1) * (24 * int(days or 0) + hours), "h")]


def _amounts(text: str) -> Amounts:
    if numbered := re.fullmatch(_NUMBERED, text):
        return [(_amount(numbered[2]), UNIT_OF.get(numbered[1]))]
    sign, pairs = -1 if text.startswith("-") else 1, re.findall(rf"({_AMOUNT}) ?({_UNIT})", text)
    if "," in text and any(re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", x) for x, _ in pairs):
        raise InputError(f"the comma in the time {text!r} could mark decimals or thousands. Write it without one.")
    return [(sign * _amount(x), UNIT_OF.get(unit, "min")) for x, unit in pairs]


def _dates(stamps: Sequence[re.Match[str] | None], request: Request) -> Times:
    days = {stamp[1]: re.findall(r"[0-9]+|[a-z]{3,}", stamp[1]) for stamp in stamps if stamp}
    earliest = _earliest_short_year(days.values(), request)
    clocks = [_hours(s.groups()[1:]) - _zone(s[7]) if s else math.nan for s in stamps]

    def hours(day_first: bool) -> np.ndarray:
        ordinals = {text: _ordinal(parts, day_first, earliest) for text, parts in days.items()}
        return 24 * np.array([ordinals[s[1]] if s else math.nan for s in stamps]) + clocks

    day_first = _is_day_first(days, hours, request)
    if any(len(parts) == 2 and max(map(len, parts)) < 3 for parts in days.values()):
        request.note("Dates have no year, and were taken to be in one year that is not a leap year.")
    return Times(hours(day_first), "h", "date")


def _zone(text: str | None) -> float:
    """Hours ahead of UTC."""
    digits = re.sub("[^0-9]", "", text or "")
    if not text or not digits:
        return 0.0
    hours = int(digits[:2]) + int(digits[2:] or 0) / 60
    return -hours if text.startswith("-") else hours


def _is_day_first(days: dict[str, list[str]], hours: Callable[[bool], np.ndarray], request: Request) -> bool:
    pairs = _leading_pairs(days)
    doubtful = [text for text, (a, b) in pairs.items() if a != b]
    if request.day_first is not None or not doubtful:
        return bool(request.day_first)
    shown = _orders_shown(pairs, doubtful) or {order for order in (True, False) if _is_unbroken(hours(order))}
    if len(shown) != 1 and len(pairs) > 1:
        raise InputError(
            f"the date {doubtful[0]!r} could have its day or its month first. Say which with {option('day_first')}."
        )
    day_first = shown != {False}
    request.note(f"Dates were read with the {'day' if day_first else 'month'} first.")
    return day_first


def _is_unbroken(hours: np.ndarray) -> bool:
    """Whether these are the times of one run. With day and month exchanged, it would leap a month each midnight."""
    return bool(np.diff(np.sort(hours)).max(initial=0) <= _LONGEST_NIGHT)


def _leading_pairs(days: dict[str, list[str]]) -> dict[str, tuple[int, int]]:
    """The first two numbers of each date that starts with its day and month, in either order."""
    return {text: (int(a), int(b)) for text, (a, b, *_) in days.items() if len(a) < 3 and b.isdigit()}


def _orders_shown(pairs: dict[str, tuple[int, int]], doubtful: list[str]) -> set[bool]:
    """True if some date shows the day to be first, and False if some shows the month to be."""
    shown = {a > 12 for a, b in pairs.values() if max(a, b) > 12}
    if not shown and all("." in text for text in doubtful):
        return {True}  # no country writes month.day.year
    return shown


def _earliest_short_year(days: Iterable[list[str]], request: Request) -> int:
    """Two-digit years lie in the hundred years from this one, which is the choice that keeps them closest together."""
    years = sorted({int(parts[2]) for parts in days if len(parts) == 3 and len(parts[0]) != 4 and len(parts[2]) == 2})
    if not years:
        return 1900 + _FIRST_SHORT_YEAR
    first = years[int(np.diff(years, prepend=years[-1] - 100).argmax())]
    earliest = first + (2000 if first == years[0] and first < _FIRST_SHORT_YEAR else 1900)
    if first != years[0]:
        request.note(f"Two-digit years were taken to run on from {earliest}.")
    return earliest


def _ordinal(parts: list[str], day_first: bool, earliest: int) -> float:
    named = [part for part in parts if not part.isdigit()]
    figures = [int(part) for part in parts if part.isdigit()]
    if named:
        (day, year), month = [1, *figures][-2:], _MONTHS.index(named[0][:3]) + 1
    elif len(parts[0]) == 4:
        year, month, day = [*figures, 1][:3]
    else:
        (day, month), year = figures[:2] if day_first else figures[1::-1], [*figures, _PLAIN_YEAR][2]
    try:
        return datetime.date(year if year > 99 else earliest + (year - earliest) % 100, month, day).toordinal()
    except ValueError:
        return math.nan


def past_midnight(hours: np.ndarray, same_series: np.ndarray | bool = True) -> np.ndarray | None:
    """Clock times with a day added at each midnight, or None if they do not look like a clock that wraps."""
    steps = np.where(same_series, np.diff(hours), 0.0)
    wraps = steps < 0
    if not wraps.any() or np.nanmax(hours) >= 24 or wraps.sum() > (steps > 0).sum():
        return None
    if (steps[wraps] + 24 > _LONGEST_STEP_AT_MIDNIGHT * np.nanmax(steps)).any():
        return None
    if steps[wraps].max() > -_LEAST_FALL_AT_MIDNIGHT:
        return None
    days = np.concatenate([[0], wraps.cumsum()])
    fresh = np.concatenate([[True], ~np.broadcast_to(same_series, steps.shape)])
    return hours + 24 * (days - np.maximum.accumulate(np.where(fresh, days, 0)))
