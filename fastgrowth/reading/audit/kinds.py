"""Whether the series are of one kind, and are series at all."""

from __future__ import annotations

import re

import numpy as np

from ...errors import InputError
from ...series.dataset import Dataset
from ...series.wells import position
from ..cells.names import folded
from ..request import Request, option
from ..roles.rules import is_steady

_FEWEST_WELLS = 4  # fewer names such as T1 and T2 may be anything
_SERIES_AT_EACH_END = 500  # that are looked at. A log stands before the cultures or after them.
_FEWEST_TO_JUDGE = 5  # readings. Fewer may be even, or steady, by chance.
_FAR_ABOVE = 5  # times the greatest reading of any culture
_DENSEST, _OTHER_SCALE = 5, 50  # no optical density is higher, and fluorescence is this many times that
_CONSTANT, _COUNTER, _STEADY = "never changes", "only counts", "holds steady as a temperature does"
_CONTROL = re.compile(r"blan[kc]|blk|control|ctrl|medi(?:um|a)|water|neg|steril|empty|background|leer|空白")


def is_plate(data: Dataset) -> bool:
    wells = data.groups.get("well", data.ids)[:_SERIES_AT_EACH_END]
    count = sum(position(name) is not None for name in wells)
    return count >= _FEWEST_WELLS and count > len(wells) / 2


def check_runs(data: Dataset, request: Request) -> None:
    """A caller who named the times, or the series, may want a single census."""
    if len(data) > 1 and data.y.lengths.max() == 1 and not request.time and request.by is None:
        raise InputError(
            f"each of its {len(data):,} series has one reading, so it holds no run. "
            f"Give all the files of the run, or name the column of times with {option('time')}."
        )


def check_series(data: Dataset) -> None:
    """For a wide table, in which any column of numbers becomes a series."""
    looked_at = np.unique(np.r_[:_SERIES_AT_EACH_END, -_SERIES_AT_EACH_END:0] % len(data))
    headings = data.groups.get("well", data.groups.get("id", data.ids))
    readings = {k: y[~np.isnan(y)] for k in looked_at.tolist() if np.count_nonzero(~np.isnan(y := data.y[k]))}
    on_plate = is_plate(data)
    suspects = [k for k in readings if not (on_plate and position(headings[k]))]
    suspects = [
        k for k in suspects if len(readings[k]) >= _FEWEST_TO_JUDGE and not _CONTROL.search(folded(headings[k]))
    ]
    odd = {k: kind for k in suspects if (kind := _kind(readings[k]))}
    cultures = [y for k, y in readings.items() if k not in odd]
    for k, kind in odd.items() if cultures else ():
        if _stands_out(readings[k], kind, cultures, on_plate):
            raise InputError(
                f"{headings[k]!r} {kind}, unlike the other series. Leave it out with {option('skip')}, "
                "or if it is a series like them, give audit=False (--no-audit)."
            )


def _kind(y: np.ndarray) -> str:
    """How the readings differ from a culture's, or nothing."""
    steps = np.diff(y)
    if not steps.any():
        return _CONSTANT
    if (steps == steps[0]).all() and steps[0] > 0 and not (y % 1).any():
        return _COUNTER
    if is_steady(y) and (steps < 0).any():  # an old tree is steady too, but never shrinks
        return _STEADY
    return ""


def _stands_out(y: np.ndarray, kind: str, cultures: list[np.ndarray], on_plate: bool) -> bool:
    """A culture that did not grow is steady too, but lies no higher than those that did."""
    if on_plate and kind != _STEADY:
        return True
    if kind == _COUNTER:
        return any((each % 1).any() for each in cultures)
    highest, lowest = max(each.max() for each in cultures), min(each.min() for each in cultures)
    is_above = np.median(y) > _FAR_ABOVE * highest > 0
    return bool(is_above or (on_plate and np.median(y) < lowest / _FAR_ABOVE))


def check_tables(data: Dataset) -> None:
    """The same wells in several tables may be several plates, but not if only one table can be of densities."""
    part = next((name for name in ("block", "sheet", "file") if name in data.groups), None)
    if part is None or not is_plate(data):
        return
    tops = np.array([np.fmax.reduce(y) for y in data.y])
    levels = {name: np.median(tops[data.groups[part] == name]) for name in dict.fromkeys(data.groups[part])}
    low, high = min(levels, key=lambda name: levels[name]), max(levels, key=lambda name: levels[name])
    if levels[low] < _DENSEST and levels[high] > _OTHER_SCALE * max(levels[low], 1 / 2):
        cures = {"block": f"Choose one with {option('channel')}", "sheet": f"Choose one with {option('sheet')}"}
        raise InputError(
            f"the wells reach about {levels[low]:.3g} in {part} {low} and {levels[high]:.0f} in {part} {high}, "
            f"so these are different channels. {cures.get(part, 'Read them one at a time')}."
        )
