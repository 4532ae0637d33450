"""The kernel that finds when each curve first reaches a size that the caller gave.

It runs only for the figures that need it, so the other landmarks cost the same and keep their bits.
"""

import math

from ...fitting.parameterization import Parameterization
from ...kernels.lanes import Frame
from ...kernels.maths import Number, at_least, is_nan, where
from .locate import FARTHEST, LEVELLED_OFF, stretches_for
from .path import Bookmark, Path, Place
from .rows import FigureRows
from .scan import FirstToReach, Stretch
from .search import NO_CHANGE, crossing, greatest_size

_FARTHEST_FOR_ANY = 16.0  # times the length of the readings, for a curve that may turn, and so needs short stretches


def reach(frame: Frame, parameterization: Parameterization, name: str) -> None:
    """Fill the `reached` rows of the argument of this name."""
    rows, path = FigureRows(parameterization.rows), Path(frame, parameterization, with_slopes=False)
    start, level = path.go(path.at_t0(), path.begin), frame[rows.arguments[name]] - path.baseline
    x_begin, t, still_rising = path.size(start), frame.cell(math.nan), frame.cell()
    horizon = path.begin + (FARTHEST if path.is_sigmoid else _FARTHEST_FOR_ANY) * path.length
    has_ceiling = path.is_sigmoid and path.capacity is not None
    if has_ceiling:
        t.set(math.inf, only=level >= path.capacity)
    if (forms := path.closed_forms) is not None:
        exact = forms.time_at(level / path.capacity)
        t.set(where(exact > horizon, math.inf, exact), only=forms.holds & is_nan(t.get()))
    t.set(-math.inf, only=x_begin >= level)
    unsolved = is_nan(t.get()) & (x_begin < level)
    with frame.if_any(unsolved):
        found, rises = _searched(path, start, where(unsolved, level, math.nan), horizon)
        t.set(found, only=unsolved)
        still_rising.set(1.0, only=rises)
    may_yet = level < path.capacity if has_ceiling else still_rising.get() > 0.0
    frame.write(rows.reached[name], [t.get(), where(may_yet, 1.0, 0.0)])


def _searched(path: Path, start: Place, level: Number, horizon: Number) -> tuple[Number, Number]:
    """The time, as `crossing` gives it, and whether the curve still climbed in the later half of the search. That
    walks in even stretches over the readings and ever longer ones beyond, and each lane stops at its own level."""
    frame, x_begin, first = path.frame, path.size(start), FirstToReach(path, start, level)
    earlier, here = Bookmark(path, start), Bookmark(path, start)
    x_earlier, x_here, highest, highest_early = map(frame.cell, (-math.inf, x_begin, x_begin, x_begin))

    def on_the_way() -> Number:
        return first.is_empty & (x_here.get() < level) & (here.get().t < horizon)

    with frame.while_any(on_the_way):
        going, now = on_the_way(), here.get().t
        end = where(going, now + at_least(now - path.begin, path.length) / stretches_for(path), math.nan)
        there = path.go(here.get(), end)
        x_end = where(going, path.size(there), math.nan)
        stretch = Stretch(here.get(), x_here.get(), end, x_end, earlier.get(), end)
        if not path.is_sigmoid:
            turns = (x_here.get() >= x_earlier.get()) & (x_here.get() - x_end > NO_CHANGE * abs(x_end))
            with frame.if_any(turns):
                _watch_peak(path, first, stretch, x_earlier.get(), turns)
        first.watch(stretch)
        highest.set(x_end, only=x_end > highest.get())
        highest_early.set(highest.get(), only=end < (path.begin + horizon) / 2)
        earlier.set(here.get(), only=going)
        x_earlier.set(x_here.get(), only=going)
        here.set(there, only=going)
        x_here.set(x_end, only=going)
    broken = first.is_empty & is_nan(x_here.get())
    climbs = highest.get() - highest_early.get() > LEVELLED_OFF * abs(highest.get())
    return where(broken, math.nan, crossing(path, first, x_begin)), climbs


def _watch_peak(path: Path, first: FirstToReach, falling: Stretch, x_earlier: Number, turns: Number) -> None:
    """A peak may pass the level between two points of the walk, which are both under it."""
    start = falling.earlier
    # The other lanes get no time to start from, and so take no part in the search.
    around = falling._replace(start=falling.start._replace(t=where(turns, falling.start.t, math.nan)), x_end=-math.inf)
    t = greatest_size(path, around, start.t, falling.end)
    x_start = where(x_earlier == -math.inf, falling.x_start, x_earlier)
    first.watch(Stretch(start, x_start, t, where(turns, path.size(path.go(start, t)), math.nan), start, t))
