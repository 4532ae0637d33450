"""The search for profile-likelihood limits, in one chunk of series (Bates and Watts, Nonlinear Regression Analysis
and Its Applications, 1988, section 6.1).

A parameter's profile is the least cost with that parameter held. An end of its interval is where the profile has risen
by the allowance. Each end is one problem for the solver. The root of the rise is nearly a line in the held coordinate,
so Newton's method finds most ends in two or three solves.
"""

import enum
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..fitting.diagnosis.optimum import LEAST_VARIANCE
from ..fitting.engine import engine_for
from ..fitting.optimise import optimise
from ..fitting.planning import USUAL_MAX_STEPS, Plan
from ..fitting.revisit import FittedChunk
from ..fitting.starts import FIRST_PERTURBED
from ..kernels.drivers import Block, Floats, Indices, Table, sweep
from ..kernels.linalg import Factors, symmetric
from ..kernels.rows import Stop
from ..survey.serial import SerialSums

_NEAR = 0.005  # of the root of the allowance. From so near, a last Newton step is taken on trust.
_LAST_STEP = 0.02  # if it is under this share of the way from the fit
_SLACK = 100.0  # four digits of the other parameters give the cost to eight
_FIRST_STRIDE = 0.5  # the longest first step. Coordinates are of order one or logarithms.
_MOST_SOLVES = 80  # for one end. Doubling strides cross any range in a dozen, and bisection takes the rest.
_CLOSED = 1e-3  # of the way from the fit: a bracket this narrow that holds no end holds a jump
_RIDGE = 0.1  # of the allowance, on the curvature, so that a coordinate with no effect stays where it is
_BETTER = 0.01  # of the allowance: a fit that is beaten by less moves no end by over 0.5% of its reach
_PRESSED = 0.1  # of the allowance: what a unit beyond a coordinate's edge must gain for the edge to matter
# An end may lie in another valley than the walk's if it takes more solves than this, or lies further off in its
# coordinate, or if the fit is at an edge, where a parameter's effect has faded.
_FEW_SOLVES, _WIDE = 3, 0.3
_FURTHER_STARTS = FIRST_PERTURBED + 4  # tried at such an end
_SERIAL_BEYOND_CHANCE = 2.33  # standard errors, which independent noise passes once in a hundred times
_DRAWN_POINTS, _DRAWN_BEYOND, _DRAWN_IF_OPEN = 30, 1.3, 3.0  # on each side; times an end's reach; in coordinates


class Outcome(enum.IntEnum):
    """What became of the search for one end. Pickles hold these numbers."""

    FOUND = 0
    OPEN = 1  # the profile stays within the allowance as far as the law can be taken
    AT_BOUND = 2  # or as far as the caller allows
    LOST = 3  # it could not be followed
    BETTER_FIT = 4  # it went under the fit's own cost
    RAN_OFF = 5  # it stayed within the allowance until another parameter came to the edge of the solver's range


@dataclass
class Profiled:
    """Some fitted series, in coordinates in which the parameters at `places` can be held."""

    plan: Plan
    table: Table
    block: Block
    places: list[int]
    allowance: Floats  # the rise in each series' cost at an end
    is_at_edge: np.ndarray  # whether a free coordinate of the fit is at an end of its range

    def ends_to_find(self) -> tuple[Indices, Indices, Indices]:
        """The series, parameter and side (0 or 1) of each end."""
        rows, table = self.table.rows, self.table
        wanted = (table[rows.low] < table[rows.high])[self.places] & np.isfinite(self.allowance)
        place, side, series = np.nonzero(np.stack([wanted, wanted], axis=1))
        return series, np.array(self.places)[place], side


def _in_coordinates(fitted: FittedChunk, multiple: Floats) -> Iterator[Profiled]:
    """The fit's own coordinates are the better conditioned, so the public ones serve only where there is a stand-in."""
    (table, data), plan = fitted.restore(), fitted.plan.but(method="lm", max_steps=USUAL_MAX_STEPS["lm"])
    law, rows = plan.parameterization, table.rows
    allowance = multiple**2 * np.maximum((table[rows.noise] * table[rows.gain]) ** 2, LEAST_VARIANCE)
    table[rows.slack], table[rows.max_steps] = _SLACK, plan.max_steps
    point, low, high = table[rows.coordinates], table[rows.low], table[rows.high]
    is_at_edge = (((point <= low) | (point >= high)) & (low < high)).any(axis=0)
    direct = [k for k in range(rows.count) if law.is_direct(k)]
    yield Profiled(plan, table, data.block, direct, allowance, is_at_edge)

    if others := [k for k in range(rows.count) if k not in direct]:
        public, logs = plan.with_coordinates("public"), law.logs(table, list(table[rows.coordinates]))
        table = table.take(np.arange(table.count))
        sweep(engine_for(public).start, table)  # for the bounds
        point = np.array([public.parameterization.coordinate(table, k, x) for k, x in enumerate(logs)])
        is_free = table[rows.low] < table[rows.high]
        table[rows.coordinates] = point = np.where(is_free, point, table[rows.low])
        table[rows.low], table[rows.high] = np.fmin(table[rows.low], point), np.fmax(table[rows.high], point)
        sweep(engine_for(public).measure, table, data.block)
        yield Profiled(public, table, data.block, others, allowance, is_at_edge)


class _Walk:
    """A walk from the fit towards each of some ends. It stands at the furthest point known to be within the allowance.
    `which` is always some of the walks, and a distance is along the held coordinate, away from the fit."""

    def __init__(self, fits: Profiled, series: Indices, place: Indices, side: Indices) -> None:
        self.fits, self.rows, self.place, self.sign = fits, fits.table.rows, place, 2.0 * side - 1
        rows, table = self.rows, fits.table
        self.series, self.least, self.allowance = series, table[rows.cost][series], fits.allowance[series]
        self.point, self.refine = table[rows.coordinates][:, series], table[rows.refine][series]
        self.centre = table[rows.coordinates][place, series]
        self.room = abs(np.where(side, table[rows.high][place, series], table[rows.low][place, series]) - self.centre)
        self.inside, self.began_at_edge = np.zeros(len(series)), fits.is_at_edge[series]
        everyone = np.arange(len(series))
        self.tangent, curvature = self._tangent(table.values[:, series], everyone)
        self.linear_reach = np.sqrt(self.allowance / curvature)

    def _tangent(self, values: Floats, which: Indices) -> tuple[Floats, Floats]:
        """How all the coordinates move for each unit of distance, and the profile's curvature, at some points."""
        rows = self.rows
        point, low, high, normal = (
            values[each.start : each.stop, : len(which)]
            for each in (rows.coordinates, rows.low, rows.high, rows.normal)
        )
        is_held = np.arange(rows.count)[:, None] == self.place[which]
        matrix = symmetric(list(normal), rows.count)
        for k in range(rows.count):
            matrix[k][k] = matrix[k][k] + _RIDGE * self.allowance[which]
        factors = Factors(matrix, list(((point <= low) | (point >= high)) & ~is_held))
        column = np.array(factors.solve(list(is_held.astype(float))))
        variance = column[self.place[which], np.arange(len(which))]
        return np.nan_to_num(column / variance, posinf=0.0, neginf=0.0) * self.sign[which], 1 / variance

    def _held(self, table: Table, which: Indices, distance: Floats) -> Table:
        rows, at = self.rows, (self.place[which], np.arange(len(which)))
        held = np.clip(self.centre[which] + self.sign[which] * distance, table[rows.low][at], table[rows.high][at])
        table[rows.coordinates][at] = table[rows.low][at] = table[rows.high][at] = held
        optimise(self.fits.plan, table, self.fits.block)
        return table

    def solve(self, which: Indices, distance: Floats) -> Table:
        """The best fit at these distances, starting along the tangent."""
        rows, table = self.rows, self.fits.table.take(self.series[which])
        start = self.point[:, which] + self.tangent[:, which] * (distance - self.inside[which])
        table[rows.coordinates] = np.clip(start, table[rows.low], table[rows.high])
        table[rows.refine] = self.refine[which]
        return self._held(table, which, distance)

    def try_further_starts(self, table: Table, chosen: Indices, which: Indices, distance: Floats) -> None:
        """Where one of the model's own starts does better than the `chosen` problems of the table, put it there."""
        if not chosen.size:
            return
        rows, repeated = self.rows, np.repeat(chosen, _FURTHER_STARTS)
        others = self.fits.table.take(self.series[which[repeated]])
        others[rows.attempt] = np.tile(1 + np.arange(_FURTHER_STARTS), len(chosen))
        others[rows.shift], others[rows.refine] = self.fits.plan.shift, 1.0
        others[rows.to_beat] = table[rows.cost][repeated]
        sweep(engine_for(self.fits.plan).start, others)
        rises = self.rise(self._held(others, which[repeated], distance[repeated]), which[repeated])
        best = rises.reshape(len(chosen), -1).argmin(axis=1) + _FURTHER_STARTS * np.arange(len(chosen))
        wins = rises[best] < self.rise(table, which)[chosen] - _BETTER
        table.put(chosen[wins], others, best[wins])

    def rise(self, table: Table, which: Indices) -> Floats:
        """As a share of the allowance. It is infinite where the curve could not be computed."""
        rise = (table[self.rows.cost] - self.least[which]) / self.allowance[which]
        return np.where(np.isnan(rise) | (table[self.rows.stop] == Stop.UNSETTLED), np.inf, rise)

    def advance(self, table: Table, which: Indices, distance: Floats, moves: np.ndarray) -> Floats:
        """Move some walks to the points of the table. Return the slope of the rise at all those points."""
        tangent, moved = self._tangent(table.values, which)[0], which[moves]
        self.point[:, moved], self.tangent[:, moved] = table[self.rows.coordinates][:, moves], tangent[:, moves]
        self.inside[moved], self.refine[moved] = distance[moves], table[self.rows.refine][moves]
        return 2 * sum(table[self.rows.gradient] * tangent) / self.allowance[which]

    def is_stopped_by_edge(self, table: Table, which: Indices, has_jumped: np.ndarray) -> np.ndarray:
        """Whether the cost has risen only because another parameter has come to the edge of the solver's range, as K
        does when k goes to 0. The end of a domain and a caller's bound are real, but such an edge is not."""
        rows, stopped = self.rows, np.zeros(len(which), bool)
        for k, parameter in enumerate(self.fits.plan.parameterization.axes):
            own = self.fits.table[rows.gradient[k]][self.series[which]]  # the fit may press on that edge as well
            push = 2 * (table[rows.gradient[k]] - own) / self.allowance[which]
            valid, searched = parameter.axis.coordinate(np.array([parameter.domain, parameter.search], float))
            beyond = np.fmin(abs(valid - searched), 1.0)
            sides = (rows.low, rows.lower_bound, push), (rows.high, rows.upper_bound, -push)
            for (edge, bound, outward), room in zip(sides, beyond, strict=True):
                is_there = (table[rows.coordinates[k]] == table[edge[k]]) & np.isnan(table[bound[k]]) & (room > 0)
                stopped |= is_there & ((outward * room > _PRESSED) | has_jumped) & (self.place[which] != k)
        return stopped

    def values(self, distance: Floats) -> Floats:
        """Of each walk's own parameter."""
        law, table, found = self.fits.plan.parameterization, self.fits.table, np.empty(len(distance))
        for k in self.fits.places:
            own = self.place == k
            series, (zero, unit) = self.series[own], law.scale(table, self.rows, law.axes[k])
            x = law.axes[k].axis.scaled(self.centre[own] + self.sign[own] * distance[own])
            x = x * np.broadcast_to(unit, table.count)[series] + (0.0 if zero is None else zero[series])
            found[own] = np.exp(x) if k == law.logged else x
        return found


def _search(walk: _Walk) -> tuple[Floats, np.ndarray]:
    """The distance to each end, and its Outcome."""
    count = len(walk.series)
    distances, outcomes = np.fmin(walk.linear_reach, np.minimum(walk.room, _FIRST_STRIDE)), np.full(count, Outcome.LOST)
    outside, which = np.full(count, np.inf), np.arange(count)  # the nearest distance that was beyond the allowance
    for solves in range(1, _MOST_SOLVES + 1):
        distance, inside, room = distances[which], walk.inside[which], walk.room[which]
        table = walk.solve(which, distance)
        is_closed = (distance == outside[which]) & (distance - inside < _CLOSED * distance)
        is_rough = (solves > _FEW_SOLVES) | (distance > _WIDE) | walk.began_at_edge[which]
        doubted = np.flatnonzero(is_closed | (is_rough & _is_near(walk.rise(table, which))))
        walk.try_further_starts(table, doubted, which, distance)

        rise = walk.rise(table, which)
        root, slope = np.sqrt(np.maximum(rise, 0.0)), walk.advance(table, which, distance, rise < 1)
        newton = np.where(slope > 0, distance + 2 * root * (1 - root) / slope, np.inf)
        is_trusted = abs(newton - distance) < _LAST_STEP * distance
        has_ended = _is_near(rise) & (table[walk.rows.stop] != Stop.OUT_OF_STEPS) & (is_trusted | is_closed)
        has_jumped = is_closed & (rise >= 1) & ~has_ended
        decided = {
            Outcome.BETTER_FIT: rise < -_BETTER,
            Outcome.OPEN: (distance >= room) & (rise < 1),
            Outcome.RAN_OFF: (has_ended | has_jumped) & walk.is_stopped_by_edge(table, which, has_jumped),
            Outcome.FOUND: has_ended,
        }
        outcomes[which] = np.select(list(decided.values()), list(decided), Outcome.LOST)

        outside[which] = np.where(rise >= 1, distance, np.where(distance >= outside[which], np.inf, outside[which]))
        proposed = _next_distance(inside, distance, outside[which], newton)
        distances[which] = np.minimum(np.where(has_ended, np.where(is_trusted, newton, distance), proposed), room)
        which = which[(outcomes[which] == Outcome.LOST) & ~has_jumped]
        if not which.size:
            break
    return distances, outcomes


def _is_near(rise: Floats) -> np.ndarray:
    return abs(np.sqrt(rise) - 1) < _NEAR


def _next_distance(inside: Floats, tried: Floats, outside: Floats, newton: Floats) -> Floats:
    """Newton's, kept within the bracket and within twice the last stride. A point that seemed outside may only have
    had a poor start, so it is tried again when the slope from a nearer one leads past it."""
    forward = np.minimum(np.minimum(newton, outside), tried + np.maximum(2 * (tried - inside), _FIRST_STRIDE))
    middle = (inside + tried) / 2
    return np.where(tried < outside, forward, np.where((newton > middle) & (newton < tried), newton, middle))


@np.errstate(all="ignore")
def find_ends(task: tuple[FittedChunk, Floats]) -> tuple[Floats, np.ndarray, np.ndarray]:
    """The ends and the Outcome of each, as (series, parameters, 2), and whether each series' residuals are serial.
    With the fits comes how many standard errors each series' ends would reach if its law were linear."""
    fitted, multiple = task
    ends = np.repeat(fitted.estimates.params.T[..., None], 2, axis=2)  # which a fixed parameter keeps
    outcomes = np.zeros(ends.shape, np.int8)
    for fits in _in_coordinates(fitted, multiple):
        table, rows, at = fits.table, fits.table.rows, fits.ends_to_find()
        if not at[0].size:
            continue
        walk, (series, place, side) = _Walk(fits, *at), at
        distances, outcome = _search(walk)
        bound = np.array([table[rows.lower_bound], table[rows.upper_bound]])[side, place, series]
        domain = np.array([each.domain for each in fits.plan.parameterization.parameters])[place, side]
        ends[at] = np.where(outcome == Outcome.FOUND, walk.values(distances), np.where(np.isnan(bound), domain, bound))
        outcomes[at] = np.where(
            np.isin(outcome, (Outcome.OPEN, Outcome.RAN_OFF)) & ~np.isnan(bound), Outcome.AT_BOUND, outcome
        )
    ends[(outcomes == Outcome.BETTER_FIT).any(axis=(1, 2)) | np.isnan(multiple)] = np.nan
    residuals = SerialSums(table[rows.serial], table[rows.cost], table[rows.points])
    has_noise = residuals.squares > LEAST_VARIANCE
    is_serial = has_noise & (residuals.score(table.free) > _SERIAL_BEYOND_CHANCE)
    return ends, outcomes, is_serial & fitted.plan.model.is_time_course


@np.errstate(all="ignore")
def profile_curves(fitted: FittedChunk, multiple: Floats) -> dict[str, tuple[Floats, Floats]]:
    """Of one series: for each free parameter, some rising values, and the profile's rise there over the allowance."""
    curves = {}
    for fits in _in_coordinates(fitted, multiple):
        at = fits.ends_to_find()
        if not at[0].size:
            continue
        (distances, outcomes), walk, everyone = _search(_Walk(fits, *at)), _Walk(fits, *at), np.arange(len(at[0]))
        reach = np.minimum(np.where(outcomes == Outcome.FOUND, _DRAWN_BEYOND * distances, _DRAWN_IF_OPEN), walk.room)
        points = []
        for distance in np.linspace(0, reach, _DRAWN_POINTS):
            table = walk.solve(everyone, distance)
            walk.try_further_starts(table, everyone, everyone, distance)
            rise = walk.rise(table, everyone)
            walk.advance(table, everyone, distance, np.isfinite(rise))
            points.append([walk.values(distance), rise])
        for k in np.unique(walk.place):
            down, up = np.array(points).T[walk.place == k]
            curves[fits.plan.parameterization.names[k]] = tuple(np.hstack([down[:, ::-1], up]))
    return {name: curves[name] for name in fitted.plan.parameterization.names if name in curves}
