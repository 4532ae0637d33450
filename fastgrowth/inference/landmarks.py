"""Reading growth figures off curves of any model, with their slopes along the coordinates.

A coarse scan brackets each landmark, and a few rounds of zooming in find it. Zooming needs no smoothness, so it works
at the corner of a curve that stops dead.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..fitting.curves import draw, redraw
from ..fitting.parameterization import Parameterization
from ..kernels.drivers import Floats, Table

NAMES = (
    "max_rate",
    "t_max_rate",
    "size_at_max_rate",
    "max_specific_rate",
    "doubling_time",
    "lag",
    "t10",
    "t50",
    "t90",
    "auc",
)
_SHARES = {"t10": 0.1, "t50": 0.5, "t90": 0.9}
_ZOOM = np.linspace(0, 1, 13)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
# Steps of finite differences, as shares of the curve's own time scale. A third difference divides rounding by the
# step cubed, which leaves 1e-5 of it at the narrow step. So it takes a wide one, and a rule of fourth order.
_NARROW_STEP, _WIDE_STEP = 3e-4, 5e-3
_THIRD_DIFFERENCE = np.array([1, -8, 13, 0, -13, 8, -1]) / 8
_SMOOTH = 1e-2  # if the two steps differ by more, the wide one has crossed a corner or the start of the curve

Figure = tuple[Floats, Floats, np.ndarray]  # its value, its slopes, and its Gap


class Gap(enum.IntEnum):
    """Why a figure is missing."""

    NONE = 0
    NO_FIT = enum.auto()
    UNDETERMINED = enum.auto()
    NEVER_RISES = enum.auto()
    STILL_SPEEDING_UP = enum.auto()
    NO_PLATEAU = enum.auto()
    ALREADY_PAST = enum.auto()
    TOO_LATE = enum.auto()
    UNDER_NOISE = enum.auto()
    NOT_FINITE = enum.auto()
    ONE_READING = enum.auto()


class Landmarks(NamedTuple):
    values: Floats  # (problems, figures)
    slopes: Floats  # (problems, figures, coordinates)
    gaps: np.ndarray


def noise_floor(table: Table, log_scale: bool) -> Floats:
    """Twice the noise of the best readings. On a log scale, small sizes are as well measured as large ones."""
    rows = table.rows
    share = 1e-12 if log_scale else np.maximum(2 * table[rows.noise] * table[rows.gain], 1e-6)
    return share * table[rows.sizes[0]]


def landmarks(parameterization: Parameterization, fitted: Table, floor: Floats) -> Landmarks:
    curves = _Curves(parameterization, fitted)
    found = _fastest(curves) | _specific(curves, floor) | _crossings(curves)
    found["auc"] = _area(curves, found["t10"][0], found["t_max_rate"][0], found["t90"][0])
    values, slopes, gaps = (np.stack(part, axis=1) for part in zip(*(found[name] for name in NAMES), strict=True))
    gaps = np.where((gaps == Gap.NONE) & ~np.isfinite(values), Gap.NOT_FINITE, gaps)
    slopes[..., len(parameterization.model.parameters) :] = 0.0  # the baseline is no part of the growth
    return Landmarks(np.where(gaps == Gap.NONE, values, np.nan), slopes, gaps)


class _Curves:
    """Curves without their baseline, scanned from t0 until the readings end or, if later, the growth nearly has."""

    def __init__(self, parameterization: Parameterization, fitted: Table) -> None:
        self.parameterization, self.each, rows, model = (
            parameterization,
            np.arange(fitted.count),
            parameterization.rows,
            parameterization.model,
        )
        self.table = table = fitted.take(self.each)
        table[rows.coordinates][len(model.parameters) :] = 0.0
        self.first, self.last = table[rows.first], table[rows.first] + table[rows.span]
        self.begin = np.minimum(table[rows.origin], self.first) * (not (model.from_time_zero and model.curve))
        seasonal = "period" in parameterization.names and not model.fingerprint
        self.simple = not (model.can_fall or model.fingerprint or seasonal)  # it rises to K, once
        self.grid = np.linspace(0, 1, 25 if self.simple else 257 if seasonal else 97)

        self._scan(self.last, self.grid)
        if not model.can_fall and not model.fingerprint and model.capacity in parameterization.names:
            k = parameterization.names.index(model.capacity)
            self.plateau = parameterization.values(table, list(table[rows.coordinates]))[k]
            self.plateau_slopes = self.plateau[:, None] * (np.arange(rows.count) == k)
        else:
            self.plateau, self.plateau_slopes = self._plateau(look_ahead=not seasonal)
        if (short := np.flatnonzero(self.x.max(axis=1) < 0.92 * self.plateau)).size:
            later = self._later(short, np.arange(1, 9))
            reached = draw(parameterization, table.take(short), later)[..., 0] >= 0.92 * self.plateau[short, None]
            reached[:, -1], end = True, self.last.copy()
            end[short] = later[np.arange(len(short)), reached.argmax(axis=1)]
            stretch = 2 * np.log((end - self.begin) / (self.last - self.begin))[:, None]  # keeps early times close
            self._scan(end, np.where(stretch > 0, np.expm1(stretch * self.grid) / np.expm1(stretch), self.grid))

    def _scan(self, end: Floats, shares: Floats) -> None:
        self.t, self.shares = _between(self.begin, end, shares), shares
        self.x = draw(self.parameterization, self.table, self.t)[..., 0]
        self.table[self.parameterization.rows.refine] = np.ceil(
            self.table[self.parameterization.rows.refine] / 2
        )  # the coarser that agreed

    def _later(self, which: np.ndarray, doublings: np.ndarray) -> Floats:
        return _between(self.begin[which], self.last[which], 2.0**doublings)

    def _plateau(self, look_ahead: bool) -> tuple[Floats, Floats]:
        """The curve's peak or, if it is still rising when the readings end, where it levels off."""
        rising = self.x[:, -1] >= self.x.max(axis=1) * (1 - 1e-7)
        t = self.summit(lambda t, x: (x[:, 1:] + x[:, :-1]) / 2, self.t, self.x)[0]
        top = self.at(t[:, None], slopes=True)[:, 0]
        top[rising] = np.nan
        if look_ahead and (which := np.flatnonzero(rising)).size:
            times = self._later(which, np.array([3, 4] if self.parameterization.model.flow else [23, 24]))
            far = draw(self.parameterization, self.table.take(which), times, slopes=True)[:, :, 0]
            level = abs(far[:, 1, 0] / far[:, 0, 0] - 1) < 1e-3
            top[which[level]] = far[level, 1]
        return np.where(top[:, 0] > 0, top[:, 0], np.nan), np.nan_to_num(top[:, 1:])

    def at(self, t: Floats, slopes: bool = False) -> Floats:
        return redraw(self.parameterization, self.table, t, slopes)

    def summit(self, score: Callable[[Floats, Floats], Floats], t: Floats, x: Floats) -> tuple[Floats, Floats]:
        """Where a score of the stretches between neighbouring times is greatest, and its value there."""
        for rounds_left in range(4, -1, -1):
            scores = score(t, x)
            best = np.clip(np.where(np.isnan(scores), -np.inf, scores).argmax(axis=1), 1, scores.shape[1] - 2)
            low, high = t[self.each, best - 1], t[self.each, best + 2]
            if rounds_left:
                t = _between(low, high, _ZOOM)
                x = self.at(t)
        before, middle, after = (scores[self.each, best + k] for k in (-1, 0, 1))
        slope, bend = (after - before) / 2, after - 2 * middle + before
        vertex = np.clip(np.where(bend < 0, -slope / bend, np.where(slope > 0, 1.5, -1.5)), -1.5, 1.5)
        return low + (high - low) * (vertex / 3 + 0.5), middle + vertex * (slope + vertex * bend / 2)

    def crossing(self, level: Floats) -> tuple[Floats, Floats]:
        """When each curve first rises to its level, and its rate there. NaN if it starts above, or never does."""
        t, x = self.t, self.x
        crosses = (x[:, 0] < level) & (x >= level[:, None]).any(axis=1)
        for rounds_left in range(3, -1, -1):
            reached = x >= level[:, None]
            reached[:, 0], reached[:, -1] = False, True
            after = reached.argmax(axis=1)
            (t1, x1), (t2, x2) = ((t[self.each, k], x[self.each, k]) for k in (after - 1, after))
            if rounds_left:
                t = _between(t1, t2, _ZOOM[::2])
                x = self.at(t)
        rate = (x2 - x1) / (t2 - t1)
        return np.where(crosses, t1 + (level - x1) / rate, np.nan), rate

    def around(self, t: Floats, pace: Floats) -> tuple[Floats, ...]:
        """The size and its first three derivatives in time, each followed by its slopes."""
        time_scale = np.fmin(1 / abs(pace), self.last - self.begin)[:, None]
        h = _NARROW_STEP * time_scale
        x = self.at(t[:, None] + h * np.arange(-2, 3), slopes=True).transpose(1, 0, 2)
        rough_jerk = (x[4] - 2 * x[3] + 2 * x[1] - x[0]) / (2 * h**3)
        wide = _WIDE_STEP * time_scale
        far = self.at(t[:, None] + wide * np.arange(-3, 4), slopes=True)
        jerk = np.einsum("n,mnk->mk", _THIRD_DIFFERENCE, far) / wide**3
        jerk = np.where(abs(jerk / rough_jerk - 1) < _SMOOTH, jerk, rough_jerk)
        return x[2], (x[3] - x[1]) / (2 * h), (x[3] - 2 * x[2] + x[1]) / h**2, jerk


def _between(low: Floats, high: Floats, shares: Floats) -> Floats:
    return low[:, None] + (high - low)[:, None] * shares


def _first_gap(*cases: tuple[Any, Gap]) -> np.ndarray:
    return np.select([holds for holds, _ in cases], [int(gap) for _, gap in cases], 0)


def _fastest(curves: _Curves) -> dict[str, Figure]:
    t, rate = curves.summit(lambda t, x: np.diff(x) / np.diff(t), curves.t, curves.x)
    size, speed, bend, jerk = curves.around(t, rate / curves.at(t[:, None])[:, 0])
    near = 1e-6 * (curves.last - curves.begin)
    inside = t > curves.begin + near
    t = np.where(inside, t, curves.begin)
    t_slopes = np.where(inside[:, None], -bend[:, 1:] / jerk[:, :1], 0.0)
    size_slopes = size[:, 1:] + rate[:, None] * t_slopes
    first = curves.at(curves.begin[:, None], slopes=True)[:, 0]
    climb = (size[:, 0] - first[:, 0]) / rate
    lag_slopes = t_slopes - (size_slopes - first[:, 1:] - climb[:, None] * speed[:, 1:]) / rate[:, None]
    gap = _first_gap(
        (rate <= 0, Gap.NEVER_RISES),
        ((t > curves.t[:, -1] - near) & np.isnan(curves.plateau), Gap.STILL_SPEEDING_UP),
        (t > curves.t[:, -1] - near, Gap.TOO_LATE),
        (np.isnan(speed[:, 0]), Gap.NOT_FINITE),
    )
    return {
        "max_rate": (rate, speed[:, 1:], gap),
        "t_max_rate": (t, t_slopes, gap),
        "size_at_max_rate": (size[:, 0], size_slopes, gap),
        "lag": (np.where(inside, np.maximum(t - climb - curves.begin, 0.0), 0.0), lag_slopes, gap),
    }


def _specific(curves: _Curves, floor: Floats) -> dict[str, Figure]:
    def score(t: Floats, x: Floats) -> Floats:
        ratios = np.log(x[:, 1:] / x[:, :-1]) / np.diff(t)
        return np.where(np.minimum(x[:, 1:], x[:, :-1]) >= 0.5 * floor[:, None], ratios, np.nan)

    emerges = curves.crossing(floor)[0]
    times = _between(np.fmax(emerges, curves.begin), curves.t[:, -1], curves.shares)
    t, rate = curves.summit(score, times, curves.at(times))
    size, speed, bend, _ = curves.around(t, rate)
    slopes = (speed[:, 1:] - rate[:, None] * size[:, 1:]) / size[:, :1]
    # Where the greatest rate is at the floor, its time moves with the curve.
    drift = (bend[:, 0] / size[:, 0] - (speed[:, 0] / size[:, 0]) ** 2) / speed[:, 0]
    slopes -= np.where(t - emerges < 1e-6 * (curves.last - curves.begin), drift, 0.0)[:, None] * size[:, 1:]
    hidden, doubling = (curves.x.max(axis=1) < floor, Gap.UNDER_NOISE), math.log(2) / rate
    return {
        "max_specific_rate": (rate, slopes, _first_gap(hidden)),
        "doubling_time": (
            doubling,
            -(doubling / rate)[:, None] * slopes,
            _first_gap(hidden, (rate <= 0, Gap.NEVER_RISES)),
        ),
    }


def _crossings(curves: _Curves) -> dict[str, Figure]:
    figures = {}
    for name, share in _SHARES.items():
        t, rate = curves.crossing(share * curves.plateau)
        slopes = (share * curves.plateau_slopes - curves.at(t[:, None], slopes=True)[:, 0, 1:]) / rate[:, None]
        gap = _first_gap(
            (np.isnan(curves.x).any(axis=1), Gap.NOT_FINITE),
            (np.isnan(curves.plateau), Gap.NO_PLATEAU),
            (curves.x[:, 0] >= share * curves.plateau, Gap.ALREADY_PAST),
            (np.isnan(t), Gap.TOO_LATE),
        )
        figures[name] = (t, slopes, gap)
    return figures


def _area(curves: _Curves, t10: Floats, fastest: Floats, t90: Floats) -> Figure:
    """Gauss's rule on panels that meet where the curve bends."""
    first, last = curves.first[:, None], curves.last[:, None]
    rise = t90 - np.fmax(t10, curves.begin)
    bends = np.stack([t10 - 2 * rise, t10, fastest, t90, t90 + 3 * rise], axis=1)
    even = _between(curves.first, curves.last, np.array([0.0, 1.0]) if curves.simple else curves.grid[::8])
    edges = np.sort(np.concatenate([np.fmin(np.fmax(bends, first), last), even], axis=1), axis=1)
    half = np.diff(edges)[..., None] / 2
    times = (edges[:, :-1, None] + half * (1 + _NODES)).reshape(len(edges), -1)
    area = np.einsum("mn,mnk->mk", (half * _WEIGHTS).reshape(times.shape), curves.at(times, slopes=True))
    return area[:, 0], area[:, 1:], _first_gap((curves.table[curves.parameterization.rows.points] < 2, Gap.ONE_READING))
