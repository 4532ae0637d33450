"""Readings as people write counts: as logarithms, and with a detection limit."""

import math
import re
import warnings
from collections.abc import Iterable

import numpy as np

from ..errors import InputError
from .dataset import Dataset, replaced
from .rows import Floats, Rows, as_floats, chunks

BASES = {"log10": 10.0, "ln": math.e, "log2": 2.0}

# As a word, or run on to a capital or a bracket: "log10 CFU", "ln(N)", "LogCFU", "cfu_log10". Not "logger" or "Logan".
_LOGARITHM = re.compile(
    r"(?<![^\W_])(?i:(log[ _]?(?:10|₁₀)|log[ _]?[2₂]|log_?e|log|ln|lg))(?:(?![^\W_])|(?=[A-Z]|cfu|od))"
)
_SPELLINGS = {
    "log10": "log10",
    "log₁₀": "log10",
    "lg": "log10",
    "log2": "log2",
    "log₂": "log2",
    "loge": "ln",
    "ln": "ln",
}
_COUNTS = re.compile(r"cfu|ufc|kbe|pfu|mpn|cop(?:y|ies)|count|cells", re.IGNORECASE)  # their "log" is always to base 10
# A forester's log is timber, and a culture's log phase is no scale.
_OTHER_LOGS = re.compile(r"log[ _-]?(?:vol|len|diam|height|weight|mass|phase|no\b|id\b)|saw[ _-]?log", re.IGNORECASE)
_MOST_DECADES = 20  # no count is 10²⁰, so a column that would be is not one of logarithms
_UNNAMED = ("", "size", "reading")  # what readings are called when no heading is over them all
_HEADINGS_TRIED = 1000


def stated_logarithm(data: Dataset) -> str:
    """Which of BASES the headings say that the readings are in, or "no"."""
    heading = next(iter(_headings(data)), "")
    if _stated_in(heading) == "no":
        return "no"
    stated = {_stated_in(each) for each in _headings(data)}
    if len(stated) != 1 or not _could_be_logarithms(data, min(stated)):
        return "no"
    if stated == {"log"}:
        raise InputError(
            f"the heading {heading!r} says that the readings are logarithms, but not to which base. "
            "Give --logged (logged=) as log10, ln or log2, or as no to fit them as they are."
        )
    base = stated.pop()
    warnings.warn(
        f"{heading!r} was taken to be {base} of the size, so the curve and its figures are of the size itself. "
        "Give --logged (logged=) as no to fit the readings as they are.",
        stacklevel=5,
    )
    return base


def _headings(data: Dataset) -> Iterable[str]:
    """That of the one column of readings or, if each series has a column, all of theirs."""
    if data.value_name not in _UNNAMED:
        return [data.value_name]
    return map(str, data.ids[:_HEADINGS_TRIED])


def _stated_in(heading: str) -> str:
    """A key of BASES, "log" for an unknown base, or "no"."""
    found = _LOGARITHM.search(heading)
    if not found or _OTHER_LOGS.search(heading):
        return "no"
    word = re.sub("[ _]", "", found[1].lower())
    return _SPELLINGS.get(word) or ("log10" if _COUNTS.search(heading) else "log")


def _could_be_logarithms(data: Dataset, base: str) -> bool:
    greatest = np.fmax.reduce(as_floats(data.y.values), axis=None, initial=0.0)
    return bool(greatest * math.log10(BASES.get(base, math.e)) < _MOST_DECADES)


@np.errstate(over="ignore")
def in_sizes(readings: Floats, logged: str) -> Floats:
    return BASES[logged] ** readings if logged in BASES else readings


def as_sizes(data: Dataset, logged: str) -> Dataset:
    """The sizes whose logarithms the readings are. A `sigma` stays as it is, since the fit is on the log scale."""

    def raised(rows: Rows) -> Rows:
        return Rows(in_sizes(as_floats(rows.values), logged), rows.count, rows.edges)

    name = without_logarithm(data.value_name)
    return replaced(data, y=raised(data.y), limits=data.limits and raised(data.limits), value_name=name)


def without_logarithm(heading: str) -> str:
    name = re.sub(r"[(\[]\s*[)\]]", "", _LOGARITHM.sub("", heading)).strip(" _.-")
    return re.sub(r"^\((.*)\)$", r"\1", name) or "size"


def with_detection_limit(data: Dataset, limit: Floats) -> Dataset:
    """The dataset with each reading under its series' limit, such as a count of zero, known only to be under it."""
    if len(data.species) > 1 or data.y.values.ndim > (2 if data.y.edges is None else 1):
        raise InputError("detection_limit is for one species. Leave it out, and make such readings NaN.")
    y = as_floats(data.y.values)
    limit = np.broadcast_to(limit, len(data))
    limit = limit[:, None] if data.y.edges is None else np.repeat(limit, data.y.lengths)
    under = y < limit
    limits = np.full((*y.shape, 2), np.nan) if data.limits is None else data.limits.values.copy()
    limits[..., 0] = np.where(under, limit, limits[..., 0])
    y_rows, limit_rows = (Rows(each, len(data), data.y.edges) for each in (np.where(under, np.nan, y), limits))
    return replaced(data, y=y_rows, limits=limit_rows) if under.any() else data


_LEAST_ZEROS = 2  # a single one is the origin of a tree, or a first reading that was subtracted
_LEAST_JUMP = 4.0  # times the finest step between readings. Counts and rounded readings leave zero by one step.
_FIRST_SEEN = 7  # readings, which must be in line: noise that is cut off at zero is not
_MOST_BEND = 0.5  # their median second difference in ln x, which noise of 30% would give
_SERIES_AT_ONCE, _POINTS_AT_ONCE = 4096, 1 << 18  # to bound the memory


def with_unseen_zeros(data: Dataset) -> Dataset:
    """A scanner writes 0 until a colony is large enough to see. Where a series jumps from a run of zeros, they are
    taken to be under a detection limit: its least other reading."""
    limits = np.full(len(data), -np.inf)
    for which in chunks(data.y, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
        y = data.y.block(which)
        if (is_zero := y == 0).any():
            suspected = np.flatnonzero(is_zero.sum(axis=1) >= _LEAST_ZEROS)
            t = np.broadcast_to(data.t.block(which), y.shape)[suspected]
            by_time = np.take_along_axis(as_floats(y[suspected]), np.argsort(t, axis=1, kind="stable"), 1)
            limits[np.arange(len(data))[which][suspected]] = _least_seen(by_time)
    return with_detection_limit(data, limits) if np.isfinite(limits).any() else data


@np.errstate(all="ignore")
def _least_seen(y: Floats) -> Floats:
    """For rows of readings by rising time: the least over zero if a row jumps to it from zeros, and otherwise -inf."""
    is_seen = y > 0
    zeros_first = ((y == 0) & (np.cumsum(is_seen, axis=1) == 0)).sum(axis=1)
    seen = np.take_along_axis(np.where(is_seen, y, np.nan), np.argsort(~is_seen, axis=1, kind="stable"), 1)
    least, steps = np.fmin.reduce(seen, axis=1), np.diff(np.sort(seen, axis=1))
    finest = np.where(steps > 0, steps, np.inf).min(axis=1)
    bends = abs(np.diff(np.log(seen[:, :_FIRST_SEEN]), 2))
    is_in_line = (bends < _MOST_BEND).sum(axis=1) > (bends >= _MOST_BEND).sum(axis=1)
    jumps = (zeros_first >= _LEAST_ZEROS) & (least > _LEAST_JUMP * finest) & is_in_line
    return np.where(jumps & ~(y < 0).any(axis=1), least, -np.inf)
