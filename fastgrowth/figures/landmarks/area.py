"""The area under a curve: from its law's closed form, or by Gauss's rule on panels that meet where the curve bends."""

import math

import numpy as np

from ...kernels.maths import Number, at_least, is_nan, where
from .loops import in_order, pick, repeated
from .path import Bookmark, Path
from .rows import LandmarkTimes

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_PANELS_FOR_ANY, _PANELS_FOR_SEASONS = 12, 32  # even ones, for a curve that may bend anywhere
_TAIL_BEFORE, _TAIL_AFTER = 2.0, 3.0  # times the rise from t10 to t90: beyond these an S-curve is flat
_NARROWEST = 1e-6  # of the span: nearer than this to age zero, a law's own arithmetic may fail


def area(path: Path, times: LandmarkTimes) -> Number:
    """From the first reading to the last."""
    forms = path.closed_forms
    if forms is None or forms.area is None:
        return _quadrature(path, times)
    total = path.frame.cell(where(forms.holds, forms.area(path.first, path.last), math.nan), path.keys)
    unsolved = is_nan(total.get()) & ~is_nan(times.fastest)
    with path.frame.if_any(unsolved):
        total.set(_quadrature(path, times), only=unsolved)
    return total.get()


def _quadrature(path: Path, times: LandmarkTimes) -> Number:
    frame = path.frame
    total, here = frame.cell(0.0, path.keys), Bookmark(path, path.at_t0())
    with in_order(frame, _edges(path, times), path.first) as (start, end, due):
        half = (end - start) / 2
        with repeated(frame, len(_NODES)) as turn:
            here.set(path.go(here.get(), start + half * pick(turn, list(1 + _NODES))))
            total.add(where(due, half * pick(turn, list(_WEIGHTS)) * path.size(here.get()), 0.0))
    return total.get()


def _edges(path: Path, times: LandmarkTimes) -> list[Number]:
    rise = times.t90 - at_least(times.t10, path.begin)
    bends = [times.t10, times.fastest, times.t90, times.top]
    tails = [times.t10 - _TAIL_BEFORE * rise, times.t90 + _TAIL_AFTER * rise]
    panels = _even_panels(path)
    even = [path.first + (path.last - path.first) * (k / panels) for k in range(1, panels)]
    earliest = path.first + _NARROWEST * (path.last - path.first)
    inside = [where((t > earliest) & (t < path.last), t, path.last) for t in bends + tails]
    return [*inside, *even, path.last]


def _even_panels(path: Path) -> int:
    if path.is_seasonal:
        return _PANELS_FOR_SEASONS
    return 1 if path.is_sigmoid else _PANELS_FOR_ANY
