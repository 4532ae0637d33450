"""The step that minimises a damped quadratic model of the cost inside a box."""

from dataclasses import dataclass, replace
from functools import reduce

from .lanes import Frame
from .linalg import Factors, Matrix, dot, times
from .maths import Number, any_of, at_least, at_most, where

# The trust region. Coordinates are logarithms or of order one, and no model is linear over more than this.
_REACH, _RELATIVE_REACH = 2.0, 0.5


@dataclass
class Quadratic:
    """The cost near `point`, as cost + 2 gradient'step + step'hessian step."""

    point: list[Number]
    cost: Number
    gradient: list[Number]
    hessian: Matrix
    low: list[Number]
    high: list[Number]
    active: list[Number]  # the coordinates that the gradient presses against a bound

    def unless(self, condition: Number, other: Quadratic) -> Quadratic:
        """This model, but the `other` in the lanes where the condition holds. Both have the same bounds."""

        def either(own: list[Number], others: list[Number]) -> list[Number]:
            return [where(condition, b, a) for a, b in zip(own, others, strict=True)]

        return replace(
            self,
            point=either(self.point, other.point),
            cost=where(condition, other.cost, self.cost),
            gradient=either(self.gradient, other.gradient),
            hessian=[either(*pair) for pair in zip(self.hessian, other.hessian, strict=True)],
            active=either(self.active, other.active),
        )

    def reduction(self, step: list[Number]) -> Number:
        return -(2.0 * dot(self.gradient, step) + dot(step, times(self.hessian, step)))


@dataclass
class Proposal:
    step: list[Number]
    reduction: Number  # the fall in cost that the quadratic model predicts for `step`
    free_reduction: Number  # the same before any wall was met
    free_length: Number  # the longest coordinate of that free step
    least_pivot: Number  # relative to the scaling: the damping at which the step would begin to shorten


def damped_step(frame: Frame, model: Quadratic, damping: Number, scaling: list[Number]) -> Proposal:
    """An active-set method: go towards the minimum as far as the first wall, hold that coordinate there, and go on
    with the rest. The walls are the bounds, cut down to the trust region."""
    count = len(model.point)
    damped = [list(row) for row in model.hessian]
    for k in range(count):
        damped[k][k] = damped[k][k] + damping * scaling[k]
    walls = _walls(model)

    moved = frame.cells(count)
    pinned = [frame.cell(where(is_active, 1.0, 0.0)) for is_active in model.active]
    free_reduction, free_length, least_pivot = frame.cells(3)
    rounds_left = frame.cell(float(count))
    with frame.while_any(lambda: rounds_left.get() > 0.0):
        going, first = rounds_left.get() > 0.0, rounds_left.get() == float(count)
        so_far, held = [cell.get() for cell in moved], [cell.get() > 0.0 for cell in pinned]
        factors = Factors(damped, held)
        onward = factors.solve([-(g + pull) for g, pull in zip(model.gradient, times(damped, so_far), strict=True)])
        share, stopped = _first_wall(walls, so_far, onward)
        for k in range(count):
            moved[k].set(so_far[k] + share * onward[k], only=going)
            pinned[k].set(1.0, only=going & stopped[k])
        free_reduction.set(-dot(model.gradient, onward), only=first)
        free_length.set(reduce(at_least, map(abs, onward)), only=first)
        least_pivot.set(_least_pivot(factors, held, scaling), only=first)
        rounds_left.set(where(any_of(stopped), rounds_left.get() - 1.0, 0.0))

    step = [cell.get() for cell in moved]
    return Proposal(step, model.reduction(step), free_reduction.get(), free_length.get(), least_pivot.get())


def _walls(model: Quadratic) -> list[tuple[Number, Number]]:
    """How far back and how far forward each coordinate may move."""
    walls = []
    for x, low, high in zip(model.point, model.low, model.high, strict=True):
        reach = at_least(_RELATIVE_REACH * abs(x), _REACH)
        walls.append((at_least(low - x, -reach), at_most(high - x, reach)))
    return walls


def _first_wall(
    walls: list[tuple[Number, Number]], so_far: list[Number], onward: list[Number]
) -> tuple[Number, list[Number]]:
    """The share of the move `onward` that is inside the walls, and whether each coordinate is one that stops it."""
    blocked, shares = [], []
    for (backward, forward), done, move in zip(walls, so_far, onward, strict=True):
        room = where(move < 0.0, backward, forward) - done
        blocked.append(abs(move) > abs(room))
        shares.append(where(blocked[-1], abs(room / move), 1.0))
    share = reduce(at_most, shares)
    return share, [is_blocked & (own <= share) for is_blocked, own in zip(blocked, shares, strict=True)]


def _least_pivot(factors: Factors, held: list[Number], scaling: list[Number]) -> Number:
    return reduce(at_most, (where(held[k], 1.0, pivot / scaling[k]) for k, pivot in enumerate(factors.pivots)))
