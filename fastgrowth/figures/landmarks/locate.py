"""The kernel that finds the landmarks of each curve: from its law's closed forms where they hold, or by a search."""

import math
from typing import NamedTuple

from ...fitting.parameterization import Parameterization
from ...kernels.lanes import Frame
from ...kernels.maths import Number, any_of, at_least, clip, is_finite, is_nan, log, maximum, where
from ...models.catalogue import SHARES
from ...models.definition import ClosedForms
from .path import Bookmark, Path, Place
from .rows import FigureRows, LandmarkTimes
from .scan import FirstToReach, Highest, Phases, Stretch, scan
from .search import NO_CHANGE, Rate, crossing, greatest_rate, greatest_size

# Stretches in a scan. One rise needs few. Any other curve may hide a second one, and seasons bring many.
_FOR_SIGMOID, _FOR_ANY, _FOR_SEASONS = 16, 96, 256
_NEARLY_GROWN = 0.92  # of the plateau: the search goes on until here, a little past t90
# Of its size, over the readings. The formulas put the landmarks of so flat a curve wherever its fit happened to stop.
_BARELY_RISES = 1e-4
FARTHEST = 256.0  # times the length of the readings: the search goes no further
# A curve that is still rising has a plateau if it gains under 0.1% between this many lengths and twice as many.
_FAR_FOR_CURVE, _FAR_FOR_FLOW, LEVELLED_OFF = 2.0**23, 8.0, 1e-3


class _Plateau(NamedTuple):
    size: Number  # NaN if there is none
    t: Number
    seen: Number  # the greatest size up to the last reading


def locate(frame: Frame, parameterization: Parameterization) -> None:
    """Fill the `times`, `horizon` and `phases` rows."""
    rows, path = FigureRows(parameterization.rows), Path(frame, parameterization, with_slopes=False)
    start = path.go(path.at_t0(), path.begin)
    plateau = _plateau(path, start)
    horizon = _horizon(path, start, plateau)
    frame[rows.horizon] = horizon
    if (forms := path.closed_forms) is None:
        times, frame[rows.phases] = _searched(path, start, plateau, horizon, frame[rows.floor])
        frame.write(rows.times, times)
        return
    x_begin = path.size(start)
    rise = plateau.seen - x_begin
    exact = _exact(path, forms, x_begin, horizon, frame[rows.floor])
    frame.write(rows.times, exact)
    frame[rows.phases] = where(rise > 0.0, 1.0, 0.0)
    solved = (rise > _BARELY_RISES * abs(plateau.seen)) & forms.holds & ~any_of(map(is_nan, exact))
    unsolved = ~solved & ~is_nan(path.coordinates[0])  # a refit that failed has no curve to search
    with frame.if_any(unsolved):
        times, _ = _searched(path, start, plateau, horizon, frame[rows.floor])
        frame.write(rows.times, [where(unsolved, *pair) for pair in zip(times, exact, strict=True)])


def _exact(path: Path, forms: ClosedForms, x_begin: Number, horizon: Number, floor: Number) -> LandmarkTimes:
    """What a search up to the horizon would find on a curve that rises."""

    def reaches(share: Number) -> Number:
        t = forms.time_at(share)
        never = (t > horizon) | (share >= 1.0)
        return where(x_begin >= share * path.capacity, -math.inf, where(never, math.inf, t))

    emerges = reaches(floor / path.capacity)
    steepest = clip(maximum(forms.steepest, emerges), path.begin, horizon)
    return LandmarkTimes(
        fastest=where(is_nan(x_begin), math.nan, clip(forms.fastest, path.begin, horizon)),
        steepest=where(emerges == math.inf, math.inf, steepest),
        **{name: reaches(share) for name, share in SHARES.items()},
        plateau=math.inf,
        top=path.last,
        death=math.inf,
    )


def _searched(
    path: Path, start: Place, plateau: _Plateau, horizon: Number, floor: Number
) -> tuple[LandmarkTimes, Number]:
    """The landmarks, and the number of phases."""
    search = _LandmarkSearch(path, start, plateau, floor)
    with scan(path, start, horizon, stretches_for(path)) as stretch:
        search.watch(stretch)
    return search.times(horizon), search.phase_count()


def stretches_for(path: Path) -> int:
    if path.is_seasonal:
        return _FOR_SEASONS
    return _FOR_SIGMOID if path.is_sigmoid else _FOR_ANY


def _plateau(path: Path, start: Place) -> _Plateau:
    """The law's K. Without one it is the curve's peak or, if the curve is still rising, where it levels off."""
    if path.capacity is not None:
        seen = at_least(path.size(start), path.size(path.go(start, path.last)))
        return _Plateau(path.capacity, math.inf, seen)
    peak, last, x_last = Highest(path, start), Bookmark(path, start), path.frame.cell()
    with scan(path, start, path.last, stretches_for(path)) as stretch:
        peak.watch(stretch, at_least(stretch.x_end, stretch.x_start))
        last.set(stretch.start)
        x_last.set(stretch.x_end)
    seen = peak.score.get()
    rising = x_last.get() >= seen - NO_CHANGE * abs(seen)
    t = greatest_size(path, peak.stretch, path.begin, path.last)
    size = path.size(path.go(peak.stretch.earlier, t))
    far, far_size = _levelling_off(path, last.get(), rising)
    t, size = where(rising, far, t), where(rising, far_size, size)
    return _Plateau(where(size > 0.0, size, math.nan), where(size > 0.0, t, math.inf), seen)


def _levelling_off(path: Path, start: Place, wanted: Number) -> tuple[Number, Number]:
    """A time long after the readings, and the size then if it has stopped changing. With seasons it never does."""
    if path.is_seasonal:
        return math.inf, math.nan
    reach = where(wanted, path.length * (_FAR_FOR_FLOW if path.is_flow else _FAR_FOR_CURVE), math.nan)
    far = path.go(start, path.begin + reach)
    farther = path.go(far, far.t + reach)
    size = path.size(farther)
    return farther.t, where(abs(size / path.size(far) - 1.0) < LEVELLED_OFF, size, math.nan)


def _horizon(path: Path, start: Place, plateau: _Plateau) -> Number:
    """The last reading or, if the growth is not nearly over by then, a later time at which it is."""
    frame, level = path.frame, _NEARLY_GROWN * plateau.size
    here, lengths, size = Bookmark(path, start), frame.cell(1.0), frame.cell(plateau.seen)

    def too_soon() -> Number:
        return (size.get() < level) & (lengths.get() < FARTHEST)

    with frame.while_any(too_soon):
        going = too_soon()
        lengths.set(2 * lengths.get(), only=going)
        here.set(path.go(here.get(), where(going, path.begin + lengths.get() * path.length, math.nan)))
        size.set(path.size(here.get()), only=going)
    return where(lengths.get() > 1.0, path.begin + lengths.get() * path.length, path.last)


class _LandmarkSearch:
    """Watches one scan for every landmark, and then finds each exactly."""

    def __init__(self, path: Path, start: Place, plateau: _Plateau, floor: Number) -> None:
        self._path, self._plateau, self._floor, self._x_begin = path, plateau, floor, path.size(start)
        self._fastest, self._steepest, self._top, self._death = (Highest(path, start) for _ in range(4))
        self._emergence = FirstToReach(path, start, floor)
        self._shares = {name: FirstToReach(path, start, share * plateau.size) for name, share in SHARES.items()}
        self._phases = Phases(path, plateau.seen - self._x_begin)
        self._sum_of_sizes = path.frame.cell(self._x_begin)  # which any NaN spoils

    def watch(self, stretch: Stretch) -> None:
        path, x_start, x_end = self._path, stretch.x_start, stretch.x_end
        per_time = 1.0 / stretch.duration
        specific = log(at_least(x_end, self._floor) / at_least(x_start, self._floor)) * per_time
        among_readings = (stretch.end > path.first) & (stretch.start.t < path.last)
        self._fastest.watch(stretch, (x_end - x_start) * per_time)
        self._steepest.watch(stretch, specific, counts=(x_end >= self._floor) | (x_start >= self._floor))
        self._death.watch(stretch, -specific, counts=among_readings & (x_end < x_start * (1 - NO_CHANGE)))
        for level in (self._emergence, *self._shares.values()):
            level.watch(stretch)
        if not path.is_sigmoid:
            self._top.watch(stretch, at_least(x_end, x_start), counts=among_readings)
            self._phases.watch(stretch, counts=among_readings)
        self._sum_of_sizes.add(x_end)

    def times(self, horizon: Number) -> LandmarkTimes:
        path, broken = self._path, is_nan(self._sum_of_sizes.get())
        crossings = {name: crossing(path, level, self._x_begin) for name, level in self._shares.items()}
        return LandmarkTimes(
            fastest=greatest_rate(path, Rate.absolute(), self._fastest.stretch, path.begin, horizon),
            steepest=self._steepest_time(horizon),
            **{name: where(broken, math.nan, t) for name, t in crossings.items()},
            plateau=self._plateau.t,
            top=self._top_time(),
            death=self._death_time(),
        )

    def phase_count(self) -> Number:
        return where(self._rises(), 1.0, 0.0) if self._path.is_sigmoid else self._phases.count

    def _rises(self) -> Number:
        return self._plateau.seen > self._x_begin

    def _steepest_time(self, horizon: Number) -> Number:
        emerges = crossing(self._path, self._emergence, self._x_begin)
        stretch = self._steepest.stretch
        t = greatest_rate(self._path, Rate.specific(self._floor), stretch, emerges, horizon)
        return where(is_finite(self._x_begin) & self._steepest.is_empty, math.inf, t)

    def _top_time(self) -> Number:
        path = self._path
        if path.is_sigmoid:
            return where(self._rises(), path.last, path.first)
        return where(path.last > path.first, greatest_size(path, self._top.stretch, path.first, path.last), path.last)

    def _death_time(self) -> Number:
        path, falls = self._path, self._death.score.get() > 0.0
        t = path.frame.cell(math.inf)
        with path.frame.if_any(falls):
            dying = Rate.specific(self._floor, sign=-1.0)
            t.set(greatest_rate(path, dying, self._death.stretch, path.first, path.last), only=falls)
        return t.get()
