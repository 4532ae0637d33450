"""One step of Levenberg-Marquardt with box bounds, in every lane.

On entry the `sums` rows describe the point in the `coordinates` rows. On exit `coordinates` is the next point to
try or, where `stop` is set, the answer. A lane whose `stop` is already set on entry has just taken a new problem.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce

from .lanes import Frame
from .linalg import Factors, Matrix, dot, symmetric, times
from .maths import Number, any_of, at_least, at_most, clip, is_finite, sqrt, total, where
from .rows import Layout, Stop

_FIRST_DAMPING, _LEAST_DAMPING = 1e-5, 1e-16
_TOLERANCE = 3e-7  # on the coordinates, which are of order one or logarithms: six digits of each parameter


@dataclass
class _Proposal:
    step: list[Number]
    gain: Number  # the fall in cost that the quadratic model promises for `step`
    free_gain: Number  # the same before any bound was met
    free_stride: Number  # the longest coordinate of that free step
    bite: Number  # the damping at which the step would begin to shorten


def step(frame: Frame, rows: Layout) -> None:
    new = frame[rows.stop] != float(Stop.RUNNING)
    passes = where(new, 1.0, frame[rows.passes] + 1.0)
    tried, tried_sums = frame.read(rows.coordinates), frame.read(rows.sums)
    previous_cost = where(new, math.inf, frame[rows.best_sums[0]])
    finite = is_finite(total(tried_sums))
    accepted = finite & (tried_sums[0] < previous_cost)

    point = [where(accepted | new, a, b) for a, b in zip(tried, frame.read(rows.best), strict=True)]
    sums = [where(accepted | new, a, b) for a, b in zip(tried_sums, frame.read(rows.best_sums), strict=True)]
    cost, gradient, normal = sums[0], sums[2 : 2 + rows.count], symmetric(sums[2 + rows.count :], rows.count)
    damping = _adjust_damping(frame, rows, new, accepted, previous_cost - cost)
    # Damp by the largest recent curvature, so that a parameter whose effect is fading cannot run away.
    diagonal = [
        at_least(normal[k][k], where(new, 1e-12 * cost + 1e-60, where(accepted, 0.5, 1.0) * frame[row]))
        for k, row in enumerate(rows.diagonal)
    ]
    low, high = frame.read(rows.low), frame.read(rows.high)
    held = [
        ((x <= a) & (slope >= 0.0)) | ((x >= b) & (slope <= 0.0))
        for x, a, b, slope in zip(point, low, high, gradient, strict=True)
    ]
    proposal = _propose(frame, point, low, high, held, gradient, normal, damping, diagonal)

    slack = frame[rows.slack]
    rounding = 1e-14 * cost + 2e-15 * sqrt(cost) + 1e-30
    # The most that moving one coordinate could gain. Unlike the proposal's gain, damping cannot hide it.
    downhill = reduce(
        at_least,
        (where(held[k], 0.0, at_most(4.0 * abs(g), g * g / normal[k][k])) for k, g in enumerate(gradient)),
    )
    # Near the optimum each step is some fraction of the last, which tells how far there is to go after this one.
    # The fraction can alternate, so the larger of the last two is used.
    shrinking = where(new, 1.0, at_most(2.0 * proposal.free_stride / frame[rows.stride], 1.0))
    remaining = proposal.free_stride * at_least(at_least(shrinking, where(new, 1.0, frame[rows.shrinking])), 0.01)
    small_step = (
        accepted
        & (damping < 0.1 * proposal.bite)
        & (remaining < _TOLERANCE * slack)
        & (proposal.free_gain < 1e-6 * slack * cost)
    )
    # A fit that is still crawling along a valley after many steps is let off with less: a gain of 1e-8 of the
    # cost is a move of about a thousandth of a standard error.
    worthwhile = rounding + cost * where(passes > 80.0, 1e-8, where(passes > 25.0, 1e-10, 1e-13))
    no_gain = (proposal.free_gain <= worthwhile) & (downhill <= 1e-7 * cost + rounding)
    stuck = ~accepted & ~(proposal.gain > rounding)

    stop: Number = float(Stop.RUNNING)
    for condition, reason in (  # the last that holds is the one reported
        (passes >= frame[rows.max_steps], Stop.OUT_OF_STEPS),
        (stuck, Stop.STALLED),
        (no_gain | (stuck & (downhill <= 1e-5 * cost + 100.0 * rounding)), Stop.NO_GAIN),
        (small_step, Stop.SMALL_STEP),
        (new & ~finite, Stop.NOT_FINITE),
    ):
        stop = where(condition, float(reason), stop)

    # The last small step is taken on trust: it is too short for the quadratic model to be wrong about it.
    moves = (stop == float(Stop.RUNNING)) | small_step
    for row, x, dx, a, b in zip(rows.coordinates, point, proposal.step, low, high, strict=True):
        frame[row] = where(moves, where(x + dx < a + 1e-13, a, where(x + dx > b - 1e-13, b, x + dx)), x)
    frame.write(rows.best, point)
    frame.write(rows.best_sums, sums)
    frame.write(rows.sums, [where(small_step, cost - proposal.gain, cost), *sums[1:]])
    frame.write(rows.diagonal, diagonal)
    frame.write(
        (rows.stop, rows.passes, rows.damping, rows.bite, rows.promised, rows.stride, rows.shrinking),
        (stop, passes, damping, proposal.bite, proposal.gain, proposal.free_stride, shrinking),
    )


def _adjust_damping(frame: Frame, rows: Layout, new: Number, accepted: Number, gained: Number) -> Number:
    """Nielsen's rule: relax as far as the last step kept its promise, and stiffen faster with each failure."""
    damping, impatience = frame[rows.damping], frame[rows.impatience]
    kept = 2.0 * gained / frame[rows.promised] - 1.0
    change = clip(1.0 - kept**3, 0.1, 2.0)
    # Damping far under the bite changes nothing, so a poor step goes straight to where it does.
    relaxed = at_least(damping * change, where(change > 1.0, 0.2 * frame[rows.bite], _LEAST_DAMPING))
    stiffened = at_least(damping * impatience, 0.5 * frame[rows.bite])
    frame[rows.impatience] = where(accepted | new, 3.0, 2.0 * impatience)
    return where(new, _FIRST_DAMPING, where(accepted, where(is_finite(relaxed), relaxed, damping), stiffened))


def _propose(
    frame: Frame,
    point: list[Number],
    low: list[Number],
    high: list[Number],
    held: list[Number],
    gradient: list[Number],
    normal: Matrix,
    damping: Number,
    diagonal: list[Number],
) -> _Proposal:
    """Minimise the damped quadratic model in a box: go towards its minimum as far as the first wall, hold that
    coordinate there, and go on with the rest. The box is the bounds, cut down to a distance that can be trusted."""
    count = len(point)
    damped = [[x + damping * diagonal[i] if i == j else x for j, x in enumerate(row)] for i, row in enumerate(normal)]
    reach = [at_least(0.5 * abs(x), 2.0) for x in point]
    backward = [at_least(a - x, -most) for a, x, most in zip(low, point, reach, strict=True)]
    forward = [at_most(b - x, most) for b, x, most in zip(high, point, reach, strict=True)]

    moved = [frame.cell() for _ in point]
    pinned = [frame.cell(where(is_held, 1.0, 0.0)) for is_held in held]
    rounds_left, free_gain, free_stride, bite = frame.cell(float(count)), frame.cell(), frame.cell(), frame.cell()
    with frame.while_any(lambda: rounds_left.get() > 0.0):
        going, first = rounds_left.get() > 0.0, rounds_left.get() == float(count)
        so_far, fixed = [cell.get() for cell in moved], [cell.get() > 0.0 for cell in pinned]
        factors = Factors(damped, fixed)
        onward = factors.solve([-(g + pull) for g, pull in zip(gradient, times(damped, so_far), strict=True)])
        room = [where(onward[k] < 0.0, backward[k], forward[k]) - so_far[k] for k in range(count)]
        blocked = [abs(dx) > abs(left) for dx, left in zip(onward, room, strict=True)]
        shares = [where(blocked[k], abs(room[k] / onward[k]), 1.0) for k in range(count)]
        share = reduce(at_most, shares)
        for k in range(count):
            moved[k].set(so_far[k] + share * onward[k], only=going)
            pinned[k].set(1.0, only=going & blocked[k] & (shares[k] <= share))
        free_gain.set(-dot(gradient, onward), only=first)
        free_stride.set(reduce(at_least, map(abs, onward)), only=first)
        softest = reduce(at_most, (where(fixed[k], 1.0, factors.pivots[k] / diagonal[k]) for k in range(count)))
        bite.set(softest, only=first)
        rounds_left.set(where(any_of(blocked), rounds_left.get() - 1.0, 0.0))

    result = [cell.get() for cell in moved]
    gain = -(2.0 * dot(gradient, result) + dot(result, times(normal, result)))
    return _Proposal(result, gain, free_gain.get(), free_stride.get(), bite.get())
