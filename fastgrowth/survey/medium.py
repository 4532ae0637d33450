"""What the medium alone reads on each plate: its blank or, if it has none, its wells in which nothing grew."""

import math
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..series.dataset import Dataset
from ..series.groups import members_by_group, plate_labels
from ..series.rows import Floats, Indices
from .full import surveys_of
from .growth import worst_drift
from .noise import SD_PER_MEDIAN
from .statistics import BEYOND_NOISE
from .verdict import Verdict

_MOST_STERILE = 1000  # series, which are plenty for a median
_UNINOCULATED = 0.85  # of what the cultures begin at. A well that reads more may hold an inoculum that failed to grow.
_FEWEST_FOR_SPREAD = 3  # wells


class Medium(NamedTuple):
    plate: str  # its name, or "" if there are no others
    series: Indices
    level: float  # NaN if the plate does not show it
    whence: str  # a sentence on where the level comes from, or on why there is none


def media_of(data: Dataset) -> list[Medium]:
    """One for each plate. The series are of one species."""
    first, is_sterile = _first_and_sterile(data)
    plates = members_by_group(plate_labels(data), np.arange(len(data)))
    return [
        Medium("/".join(filter(None, labels)), own, *_level(data, own, first[own], is_sterile[own]))
        for labels, own in plates.items()
    ]


def baselines_by_plate(data: Dataset) -> Floats:
    """For each series, what the medium of its plate reads."""
    levels = np.empty(len(data))
    for medium in media_of(data):
        if math.isnan(medium.level):
            raise InputError(
                f"no baseline can be found for {medium.plate or 'this plate'}. {medium.whence} "
                "Mark the blanks in a --layout, or fit that plate alone with a number as --baseline."
            )
        levels[medium.series] = medium.level
    return levels


def _first_and_sterile(data: Dataset) -> tuple[Floats, np.ndarray]:
    """Each series' first reading, and whether it changes by no more than noise or drift."""
    first, is_sterile = np.empty(len(data)), np.empty(len(data), bool)
    for which, (stats, verdict, _) in surveys_of(data.t, data.y):
        changes = (verdict == Verdict.OK) | (verdict == Verdict.FALLS)
        drifts = np.maximum(stats.rise, stats.fall) < worst_drift(stats.start, blanks_subtracted=False)
        first[which], is_sterile[which] = stats.first_reading, (drifts | ~changes) & np.isfinite(stats.first_reading)
    return first, is_sterile


def _level(data: Dataset, plate: Indices, first: Floats, is_sterile: np.ndarray) -> tuple[float, str]:
    if data.blanks is not None:
        return 0.0, "The blanks are subtracted already."
    if data.blank_levels is not None and np.isfinite(blank := data.blank_levels[plate[0]]):
        return blank, f"The blank reads {blank:.3g}."
    if not is_sterile.any():
        return math.nan, "No well shows what the medium alone reads."
    level = float(np.median([np.nanmedian(data.y[i]) for i in plate[is_sterile][:_MOST_STERILE]]))
    seen = f"The {is_sterile.sum():,} series that did not grow read {level:.3g}"
    if _holds_no_cells(level, first[is_sterile], first[~is_sterile & np.isfinite(first)]):
        return level, f"{seen}."
    return math.nan, f"{seen}, about what the cultures start at, so they may hold cells."


def _holds_no_cells(level: float, sterile: Floats, cultures: Floats) -> bool:
    """Whether the sterile wells start far below the cultures, or by more than wells differ by chance."""
    if not cultures.size or level < _UNINOCULATED * (start := np.median(cultures)):
        return True
    if min(len(sterile), len(cultures)) < _FEWEST_FOR_SPREAD:
        return False
    spread = SD_PER_MEDIAN * np.median(np.concatenate([abs(each - np.median(each)) for each in (sterile, cultures)]))
    chance = spread * math.sqrt(math.pi / 2 * (1 / len(sterile) + 1 / len(cultures)))  # of a difference of medians
    return bool(start - max(level, np.median(sterile)) > BEYOND_NOISE * chance)
