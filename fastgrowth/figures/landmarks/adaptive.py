"""Dormand and Prince's Runge-Kutta pair of orders 5 and 4 (J. Comput. Appl. Math. 6, 1980), with a step of its own in
each lane.

A fit needs fixed steps, so that its cost is smooth. A search along one curve does not, and may go far ahead.
"""

import math

from ...kernels.jet import slope_of, value_of
from ...kernels.lanes import Frame
from ...kernels.linalg import dot
from ...kernels.maths import Number, at_least, at_most, clip, is_finite, or_else, sqrt, where
from ...kernels.rk4 import Flow, State
from .loops import pick, repeated

_STAGE_TIMES = (0.0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1.0, 1.0)
_STAGE_WEIGHTS = (
    (),
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),  # the step itself
)
# For the rate of one stage before, of two stages before and so on, its weight in each stage.
_WEIGHTS_BY_AGE = [[row[-age] if age <= len(row) else 0.0 for row in _STAGE_WEIGHTS] for age in range(1, 7)]
_ERROR_WEIGHTS = (71 / 57600, 0.0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)

_TOLERANCE = 1e-9  # of the state, in one step: figures then have seven digits
_SLOPE_TOLERANCE = 1e-6  # slopes only give standard errors, but could swing unseen on a plateau if left unchecked
_SHORTEST = 1e-9  # of the time to the last reading. Such a step is taken whatever its error, to get past a corner.
_MOST_TRIES = 20_000.0  # on one stretch. An equation that needs more is too stiff, and its state is given up.
_SAFETY, _MOST_SHRINKING, _MOST_STRETCHING = 0.85, 0.2, 5.0  # from one step to the next
_MOST_RIPPLES = 2.0  # step × ripple: a longer step could hop over a season


def integrate(
    frame: Frame, flow: Flow, keys: set[int], begin: Number, state: State, step: Number, end: Number, length: Number
) -> tuple[State, Number]:
    """The state at `end`, which is NaN if it cannot be reached, and the step to go on with."""
    now, stride, tries = frame.cell(begin), frame.cell(step), frame.cell()
    cells = [frame.cell(x, keys) for x in state]
    shortest = _SHORTEST * length
    longest = _MOST_RIPPLES / frame.lanes(value_of(flow.ripple))

    def on_the_way() -> Number:
        short_of_end = is_finite(end - now.get()) & (now.get() != end)
        return short_of_end & is_finite(value_of(cells[0].get())) & (tries.get() < _MOST_TRIES)

    with frame.while_any(on_the_way):
        going, before, left = on_the_way(), [cell.get() for cell in cells], end - now.get()
        allowed = clip(stride.get(), shortest, longest)
        h = clip(left, -allowed, allowed)
        after, errors = _step(frame, flow, keys, now.get(), before, h)
        excess = _excess(flow.initial, after, errors, keys)
        accepted = going & ((excess <= 1.0) | (allowed <= shortest))
        for cell, x in zip(cells, after, strict=True):
            cell.set(x, only=accepted)
        arrived = accepted & (h == left)
        now.set(where(arrived, end, now.get() + h), only=accepted)
        proposed = abs(h) * _step_factor(excess)
        stride.set(where(arrived, at_least(proposed, allowed), proposed), only=going)  # a last step is cut short
        tries.add(1.0)
    return [where(now.get() == end, cell.get(), math.nan) for cell in cells], at_most(stride.get(), length)


def _step(frame: Frame, flow: Flow, keys: set[int], t: Number, state: State, h: Number) -> tuple[State, State]:
    """The state after a step, and its estimated error."""
    reached = [frame.cell(x, keys) for x in state]
    rates = [[frame.cell(0.0, keys) for _ in _STAGE_TIMES] for _ in state]  # for each species, the latest first
    with repeated(frame, len(_STAGE_TIMES)) as stage:
        weights = [pick(stage, column) for column in _WEIGHTS_BY_AGE]
        for cell, x, own in zip(reached, state, rates, strict=True):
            cell.set(x + h * dot(weights, [rate.get() for rate in own[:-1]]))
        latest = flow.rate(t + pick(stage, _STAGE_TIMES) * h, [cell.get() for cell in reached])
        for own, rate in zip(rates, latest, strict=True):
            for cell, value in zip(own, [rate, *(cell.get() for cell in own[:-1])], strict=True):
                cell.set(value)
    errors = [h * dot(_ERROR_WEIGHTS[::-1], [rate.get() for rate in own]) for own in rates]
    return [cell.get() for cell in reached], errors


def _excess(initial: State, state: State, errors: State, keys: set[int]) -> Number:
    """How many times too large a step's error is. A state may be a logarithm, and pass through zero, so its first
    value counts towards its size."""
    worst: Number = 0.0
    for first, x, error in zip(initial, state, errors, strict=True):
        size = abs(value_of(first)) + abs(value_of(x)) + 1e-300
        worst = at_least(abs(value_of(error)) / (_TOLERANCE * size), worst)
        for k in sorted(keys):
            worst = at_least(worst, abs(slope_of(error, k)) / (_SLOPE_TOLERANCE * (size + abs(slope_of(x, k)))))
    return or_else(worst, math.inf)


def _step_factor(excess: Number) -> Number:
    """The error goes as the step's fifth power. The power 3/16 is near 1/5, and takes only square roots."""
    root = sqrt(sqrt(sqrt(excess)))
    return clip(_SAFETY / (root * sqrt(root)), _MOST_SHRINKING, _MOST_STRETCHING)
