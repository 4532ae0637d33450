"""Whether the times can be those of an experiment."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...series.dataset import Dataset
from ..assembly.assemble import AsWritten
from ..cells.names import UNITS
from ..cells.times import Times
from ..request import NO_AUDIT, Request, option
from .kinds import is_plate

_MOST_READINGS = 1_000_000  # that are looked at. Of a larger table, every so-manyth series is.
_STEPS_FOR_EACH_TURN = 2  # at least, for rows to be in the order of a clock rather than in no order
_ROUGHER = 1.05  # sorting rows that were only out of order makes a curve smoother, never this much rougher
_FEWEST_TO_JUDGE = 6  # readings. Fewer may come out rougher by chance.
_RARE_REPEATS = 0.2  # of a series' readings. More are replicates by design.
_EVEN_STEPS, _STEP_TOLERANCE = 0.7, 0.1  # a schedule has this share of its steps this near to their median
_UNLIKE = 10  # the ratio of readings at one time that cannot be replicates

_LONGEST_HOURS = 3 * 8766  # nobody counts over three years in hours or less
_LONGEST_PLATE_HOURS = 45 * 24  # a plate has dried out long before
_SHORTEST_PLATE_STEP = 1 / 3600  # hours. No reader gets round a plate in a second.
_FAR_FROM_ZERO, _NARROW = 10_000, 0.02  # dates as numbers start above this, and span under this share of their start


def check_order(written: AsWritten, data: Dataset, request: Request) -> None:
    """Time may go back or repeat only as replicates and unsorted rows make it. `by` says that the series are right."""
    if request.by is not None or data.species:
        return
    series, t, y = _by_series(written)
    if not ((series[1:] == series[:-1]) & (t[1:] <= t[:-1])).any():
        return
    steps = _steps(series, t, y)
    suspects = _restarted(steps) | _slipped(steps, series, t) | _unlike(series, t, y)
    if is_plate(data):  # an instrument reads each well once at each time
        suspects |= steps.clashes > 0
    if suspects.any():
        first = suspects.argmax()
        raise _out_of_order(written.ids[first], t[series == first], data)


def _by_series(written: AsWritten) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    series, t, y, _ = written
    kept = ~np.isnan(y)
    if (stride := len(t) // _MOST_READINGS + 1) > 1:
        kept &= (np.arange(len(written.ids)) % stride == 0)[series]
    rows = np.flatnonzero(kept)
    rows = rows[np.argsort(series[rows], kind="stable")]
    return series[rows], t[rows], y[rows]


class _Steps(NamedTuple):
    """For each series."""

    readings: np.ndarray
    onward: np.ndarray  # steps from one row to the next in the series' usual direction
    turns: np.ndarray  # and against it
    repeats: np.ndarray  # readings that have the time of another
    clashes: np.ndarray  # those of them that have another value
    rough_as_written: np.ndarray  # the sum of the changes from one reading to the next
    rough_sorted: np.ndarray


def _steps(series: np.ndarray, t: np.ndarray, y: np.ndarray) -> _Steps:
    same, order = series[1:] == series[:-1], np.lexsort((t, series))

    def total(each: np.ndarray) -> np.ndarray:
        return np.bincount(series[1:], each * same, series[-1] + 1)

    up, down = total(np.diff(t) > 0), total(np.diff(t) < 0)
    repeated, changes = np.diff(t[order]) == 0, abs(np.diff(y[order]))
    return _Steps(
        readings=np.bincount(series),
        onward=np.maximum(up, down),
        turns=np.minimum(up, down),
        repeats=total(repeated),
        clashes=total(repeated & (changes > 0)),
        rough_as_written=total(abs(np.diff(y))),
        rough_sorted=total(changes),
    )


def _restarted(steps: _Steps) -> np.ndarray:
    """Series whose clock runs on, and then starts again: another channel, another run, or the end of summer time."""
    goes_back = (steps.turns > 0) & (steps.onward >= _STEPS_FOR_EACH_TURN * (steps.readings - 1 - steps.onward))
    judged = goes_back & (steps.readings >= _FEWEST_TO_JUDGE)
    if steps.rough_sorted[judged].sum() > _ROUGHER * steps.rough_as_written[judged].sum():
        return judged
    return goes_back & ((steps.clashes > 0) | (steps.repeats > 1))


def _slipped(steps: _Steps, series: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Series on a schedule, in which a time or two were written twice."""
    slipped = (steps.clashes > 0) & (steps.repeats < _RARE_REPEATS * steps.readings)
    for k in np.flatnonzero(slipped):
        gaps = np.diff(np.unique(t[slice(*np.searchsorted(series, [k, k + 1]))]))
        slipped[k] = (abs(gaps / np.median(gaps) - 1) < _STEP_TOLERANCE).mean() >= _EVEN_STEPS
    return slipped


def _unlike(series: np.ndarray, t: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Series in which, at nearly every time, the readings are too far apart to be of one thing."""
    order = np.lexsort((t, series))
    starts = np.flatnonzero(np.append(True, (np.diff(series[order]) != 0) | (np.diff(t[order]) != 0)))
    low, high = np.minimum.reduceat(y[order], starts), np.maximum.reduceat(y[order], starts)
    owners, apart = series[order][starts], (low > 0) & (high > _UNLIKE * low)
    return np.bincount(owners, apart) > (1 - _RARE_REPEATS) * np.maximum(np.bincount(owners), 2)


def _out_of_order(name: str, own: np.ndarray, data: Dataset) -> InputError:
    unit = f" {data.time_unit}" if data.time_unit else ""
    steps = np.diff(own) * (1 if (np.diff(own) > 0).sum() >= (np.diff(own) < 0).sum() else -1)
    i = int((steps <= 0).argmax())
    what = f"goes back from {own[i]:g} to {own[i + 1]:g}{unit}" if steps[i] else f"{own[i]:g}{unit} comes twice"
    return InputError(
        f"in {name}, time {what}, and nothing says why. If these are separate series or channels, name the columns "
        f"that tell them apart with {option('by')}. If they are replicates, give {NO_AUDIT}."
    )


def check_interleaving(data: Dataset) -> None:
    """Two channels that are read in turn, a moment apart, never share a time. The first series shows them."""
    y = data.y[0][data.y[0] > 0]
    jumps = np.diff(np.log(y))
    to_and_fro = (abs(jumps[1:]) > np.log(_UNLIKE)) & (jumps[1:] * jumps[:-1] < 0)
    if data.y[0].ndim == 1 and len(y) >= 2 * _FEWEST_TO_JUDGE and to_and_fro.all():
        raise InputError(
            f"in {data.ids[0]}, the readings jump between about {y[0]:.3g} and {y[1]:.3g}, as two channels would. "
            f"Name the column that tells them apart with {option('by')}, or give {NO_AUDIT}."
        )


def check_span(data: Dataset, times: Times, request: Request) -> None:
    """`time_format` says how the times are written, and so settles all of these."""
    if request.time_format or request.interval or times.form == "date":
        return
    first, last = data.t.values.min(), data.t.values.max()
    cure = f"Say how they are written with {option('time_format')}"
    if data.time_unit is None:
        if first > _FAR_FROM_ZERO and last - first < _NARROW * first:
            raise InputError(
                f"the times run from {first:.10g} to {last:.10g}, as dates do that were saved as numbers. "
                f"{cure}: excel, unix, or a unit such as s."
            )
    elif UNITS[times.unit or data.time_unit][0] <= 1 and (fault := _impossible(data, last - first)):
        raise InputError(f"{fault}, so the times cannot be in the unit assumed. {cure}, such as s, min or mm:ss.")


def _impossible(data: Dataset, span: float) -> str:
    """For times that were written in hours or less."""
    on_plate, hours = is_plate(data), UNITS[data.time_unit or "h"][0]
    span *= hours
    if span > (_LONGEST_PLATE_HOURS if on_plate else _LONGEST_HOURS):
        return f"the run would last {span / 24:,.0f} days"
    steps = hours * np.diff(np.unique(data.t[0]))
    if on_plate and steps.size and np.median(steps) < _SHORTEST_PLATE_STEP * (1 - _STEP_TOLERANCE):
        return f"the plate would be read every {np.median(steps) / UNITS['s'][0]:.2g} s"
    return ""
