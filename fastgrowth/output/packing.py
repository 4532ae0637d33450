"""Numbers and columns as the report's script reads them. assets/unpacking.js undoes what is done here."""

import base64
import math
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..series.rows import Floats, Indices
from .rounding import rounded

# A whole number is written as any leading letters and then one final letter, so a small one takes a single letter.
# Three more letters stand for NaN, infinity and minus infinity. None needs escaping in JSON or in a script element.
_LETTERS = "".join(letter for letter in map(chr, range(ord("!"), ord("~") + 1)) if letter not in '"\\<')
_FINALS, _LEADS = 64, 24
_CODES = np.frombuffer(_LETTERS.encode(), np.uint8)
_LONG_COLUMN = 500  # a shorter one is left as plain JSON
_WORDS_OF_PROSE = 5  # in an average entry. Messages mostly differ only in the numbers that they quote.
_UNITS_IN_RANGE = 20  # so a ruler's steps shrink within a twentieth of its range from its centre
_REACH = 20 * _UNITS_IN_RANGE  # what lies twenty ranges away is off any picture, and is written as infinite
_SHARPEST_BEND = 1e-30  # keeps a ruler's arithmetic finite
_NUMBERS_AT_ONCE = 1 << 17


def as_numbers(values: Floats) -> list[Any]:
    """With more digits than the page ever prints."""
    return as_lists(rounded(values, 11))


def as_lists(values: Floats) -> list[Any]:
    """JSON has no NaN or infinity, so those go as text that JavaScript's Number reads."""
    numbers = values.astype(object)
    numbers[np.isnan(values)] = "NaN"
    numbers[values == math.inf], numbers[values == -math.inf] = "Infinity", "-Infinity"
    return numbers.tolist()


class Ruler(NamedTuple):
    """Marks for each series, to the nearest of which its numbers are rounded for drawing.

    Mark n is at centre + unit * asinh(bend * sinh(step * n)). With a bend of 1 they are evenly spaced. With less, they
    close up towards the centre as a log axis does, so that one set of numbers serves both kinds of axis.
    """

    centre: Floats
    unit: Floats
    bend: Floats
    step: Floats

    @classmethod
    def across(cls, ranges: Floats, marks: int, zero: Floats | float = 0.0, least: Floats | float = math.inf) -> Ruler:
        """With so many `marks` in each range, and more near `zero` for a log axis that starts `least` above it."""
        low, high = ranges.T
        unit = (high - low) / _UNITS_IN_RANGE
        with np.errstate(over="ignore"):
            bend = np.clip(least / unit, _SHARPEST_BEND, 1.0)
        return cls(np.clip(np.nan_to_num(zero), low, high), unit, bend, np.full(len(unit), _UNITS_IN_RANGE / marks))

    @np.errstate(all="ignore")
    def written(self, rows: Floats, lengths: Indices) -> list[str]:
        """The first `lengths` numbers of each row."""
        texts, at_once = [], max(1, _NUMBERS_AT_ONCE // max(rows.shape[1], 1))
        for start in range(0, len(rows), at_once):
            part = np.s_[start : start + at_once]
            centre, unit, bend, step = (column[part, None] for column in self)
            units = (rows[part] - centre) / unit
            units[abs(units) > _REACH] *= math.inf
            if (bend < 1).any():
                units = np.arcsinh(np.sinh(units) / bend)
            texts += _as_letters(np.rint(units / step), lengths[part])
        return texts


def _as_letters(rows: Floats, lengths: Indices) -> list[str]:
    """Whole numbers, each as its difference from the last, with the sign in the lowest bit."""
    is_finite, places = np.isfinite(rows), np.arange(rows.shape[1])
    last_finite = np.maximum.accumulate(places * is_finite, axis=1)
    levels = np.take_along_axis(np.where(is_finite, rows, 0).astype(np.int64), last_finite, axis=1)
    changes = np.diff(levels, axis=1, prepend=0)
    rest, final = np.divmod(2 * abs(changes) - (changes < 0), _FINALS)
    digits = [np.where(is_finite, final, _FINALS + _LEADS + (rows == math.inf) + 2 * (rows == -math.inf))]
    is_written = [places < lengths[:, None]]
    while rest.any():
        is_written.insert(0, is_written[-1] & (rest > 0))
        rest, lead = np.divmod(rest, _LEADS)
        digits.insert(0, _FINALS + lead)
    written = np.stack(is_written, axis=2)
    text = _CODES[np.stack(digits, axis=2)[written]].tobytes().decode()
    ends = np.cumsum(written.sum(axis=(1, 2))).tolist()
    return [text[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def packed(value: Any) -> Any:
    """The same data with its long columns made shorter."""
    if isinstance(value, dict):
        return {name: packed(each) for name, each in value.items()}
    if not isinstance(value, list | tuple):
        return value
    kinds = set(map(type, value))
    if not kinds <= {str, int, float, type(None)}:
        return [packed(each) for each in value]
    if len(value) < _LONG_COLUMN:
        return value
    if 2 * len(set(value)) <= len(value):
        return _by_place(value)
    if kinds == {str} and sum(text.count(" ") for text in value) > _WORDS_OF_PROSE * len(value):
        words = [text.split(" ") for text in value]
        return {"$words": _by_place(list(chain.from_iterable(words))), "lengths": packed(list(map(len, words)))}
    return {"$floats": _as_short_floats(value)} if _is_numeric(value, kinds) else value


def _by_place(column: Sequence[Any]) -> dict[str, Any]:
    """Each distinct entry once, and the column as places among those."""
    distinct = {each: place for place, each in enumerate(dict.fromkeys(column))}
    (places,) = _as_letters(np.array([[distinct[each] for each in column]], float), np.array([len(column)]))
    return {"$distinct": packed(list(distinct)), "places": places}


def _is_numeric(column: Sequence[Any], kinds: set[type]) -> bool:
    texts = {each for each in column if isinstance(each, str)} if str in kinds else set()
    return float in kinds and type(None) not in kinds and texts <= {"NaN", "Infinity", "-Infinity"}


def _as_short_floats(column: Sequence[Any]) -> str:
    """The first six bytes of each double, in base 64. They hold eleven digits."""
    bits = np.array([float(each) for each in column]).view(np.uint64)
    doubles = (bits + (1 << 15)).astype(">u8")  # half of what is cut off, so that they are rounded
    return base64.b64encode(doubles.view(np.uint8).reshape(-1, 8)[:, :6].tobytes()).decode()
