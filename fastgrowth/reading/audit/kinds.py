"""Whether the series are of one kind, and are series at all."""

import enum
import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...series.dataset import Dataset
from ...series.wells import position
from ..cells.names import folded
from ..request import NO_AUDIT, Request, option, some
from ..roles.rules import is_steady

_FEWEST_WELLS = 4  # fewer names such as T1 and T2 may be anything
_SERIES_AT_EACH_END = 500  # that are looked at. A log stands before the cultures or after them.
_FEWEST_TO_JUDGE = 5  # readings. Fewer may be even, or steady, by chance.
_FAR_ABOVE = 5  # times the greatest reading of any culture
_DENSEST, _OTHER_SCALE = 5, 50  # no optical density is higher, and fluorescence is this many times that
_WARM = (15, 80)  # °C, in an incubator
_MOST_CHANNELS = 12  # a column with more labels is of samples
_CONTROL = re.compile(r"blan[kc]|blk|control|ctrl|medi(?:um|a)|water|neg|steril|empty|background|leer|空白")


class _Oddity(enum.Enum):
    CONSTANT = "never changes"
    COUNTER = "only counts"
    STEADY = "holds steady as a temperature does"
    WARM = "looks like a temperature"
    NO_WELL = "is no well, and is on another scale"
    NO_NAME = "(the rows that name no well) is no well"


class _Usual(NamedTuple):
    """Of the series that are in no doubt."""

    highest: float
    lowest: float
    has_fractions: bool


class _Range(NamedTuple):
    """Of a typical series."""

    top: float
    middle: float


def is_plate(data: Dataset) -> bool:
    """Names in one row, such as T1 to T9, are those of trees or treatments, unless that row is A."""
    names = _wells(data)[:_SERIES_AT_EACH_END]
    rows = [place[0] for place in map(position, names) if place]
    return len(rows) >= _FEWEST_WELLS and len(rows) > len(names) / 2 and (len(set(rows)) > 1 or rows[0] == 0)


def _wells(data: Dataset) -> np.ndarray:
    """Each series' own heading or label."""
    return next((data.groups[name] for name in data.groups if folded(name) == "well"), data.groups.get("id", data.ids))


def check_runs(data: Dataset, request: Request) -> None:
    """A caller who named the times, or the series, may want a single census."""
    if len(data) == 1 or request.time or request.by is not None:
        return
    if all(data.t[k][0] == data.t[k][-1] for k in range(len(data))):
        raise InputError(
            f"each of its {len(data):,} series has a single time, so it holds no run. "
            f"Give all the files of the run, or name the column of times with {option('time')}."
        )


def check_series(data: Dataset) -> None:
    """In a wide table any column of numbers becomes a series, and in a plate's long table any label does."""
    headings = _wells(data)
    readings, on_plate = _some_readings(data), is_plate(data)
    judged = [k for k, y in readings.items() if len(y) >= _FEWEST_TO_JUDGE and not _CONTROL.search(folded(headings[k]))]
    kinds = {k: _kind(readings[k], on_plate, headings[k]) for k in judged}
    cultures = [y for k, y in readings.items() if not kinds.get(k)]
    if not cultures or not any(kinds.values()):
        return
    usual = _Usual(max(map(np.max, cultures)), min(map(np.min, cultures)), any((y % 1).any() for y in cultures))
    for k, kind in kinds.items():
        if kind and _stands_out(readings[k], kind, usual, on_plate):
            raise InputError(
                f"{headings[k]!r} {kind.value}, unlike the other series. Leave it out with {option('skip')}, "
                f"or if it is a series like them, give {NO_AUDIT}."
            )


def _some_readings(data: Dataset) -> dict[int, np.ndarray]:
    ends = np.unique(np.r_[:_SERIES_AT_EACH_END, -_SERIES_AT_EACH_END:0] % len(data))
    readings = {k: (y := data.y[k])[~np.isnan(y)] for k in ends.tolist()}
    return {k: y for k, y in readings.items() if y.size}


def _kind(y: np.ndarray, on_plate: bool, heading: str) -> _Oddity | None:
    """How a series may differ from a culture."""
    if on_plate and position(heading):  # T1 may be a thermometer
        return _Oddity.WARM if _WARM[0] < y[0] < _WARM[1] and is_steady(y) else None
    steps = np.diff(y)
    if not steps.any():
        return _Oddity.CONSTANT
    if (steps == steps[0]).all() and steps[0] > 0 and not (y % 1).any():
        return _Oddity.COUNTER
    if on_plate:
        return _Oddity.NO_WELL if heading else _Oddity.NO_NAME
    # An old tree is steady too, but never shrinks.
    return _Oddity.STEADY if is_steady(y) and (steps < 0).any() else None


def _stands_out(y: np.ndarray, kind: _Oddity, usual: _Usual, on_plate: bool) -> bool:
    """A culture that did not grow is steady too, but lies no higher than those that did."""
    is_above = bool(np.median(y) > _FAR_ABOVE * usual.highest > 0)
    match kind:
        case _Oddity.WARM:
            return is_above and usual.highest < _DENSEST
        case _Oddity.NO_WELL:
            return is_above or bool(y.max() < usual.lowest / _FAR_ABOVE)
        case _Oddity.STEADY:
            return is_above
    is_whole = usual.has_fractions and bool(y.any()) and not (y % 1).any()
    return on_plate or is_whole or (kind is _Oddity.CONSTANT and is_above)


def check_channels(data: Dataset) -> None:
    """The same wells may come again as another plate's, but not as another channel's."""
    if not is_plate(data):
        return
    for name, labels in data.groups.items():
        distinct = list(dict.fromkeys(labels))
        if not 1 < len(distinct) <= _MOST_CHANNELS or any(map(position, distinct)):
            continue
        if folded(name) == "channel":
            raise InputError(f"the wells have the channels {some(distinct)}. Choose with {option('channel')}.")
        _check_scales(data, name, distinct)


def _check_scales(data: Dataset, name: str, labels: list[str]) -> None:
    """Only one part can be of densities, if another never comes near them."""
    if np.fmax.reduce(data.y.values, axis=None) <= _DENSEST:
        return
    (low, first), *_, (high, second) = sorted((_range(data, data.groups[name] == each), each) for each in labels)
    shared = set(_wells(data)[data.groups[name] == first]) & set(_wells(data)[data.groups[name] == second])
    if shared and low.top < _DENSEST < high.middle and high.top > _OTHER_SCALE * max(low.top, 1 / 2):
        cures = {"block": f"Choose one with {option('channel')}", "sheet": f"Choose one with {option('sheet')}"}
        raise InputError(
            f"the wells reach about {low.top:.3g} in {name} {first} and {high.top:.0f} in {name} {second}, so "
            f"these are different channels. {cures.get(name, f'Read one at a time, or give {NO_AUDIT}')}."
        )


def _range(data: Dataset, chosen: np.ndarray) -> _Range:
    rows = [data.y[k] for k in np.flatnonzero(chosen)[:_SERIES_AT_EACH_END]]
    tops = [np.fmax.reduce(y, axis=None) for y in rows]
    return _Range(float(np.median(tops)), float(np.median([np.nanmedian(y) for y in rows])))
