"""When Levenberg-Marquardt stops, and why. Each rule has a name here, and a `Stop` in the table."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

from .descent import Proposal, Quadratic
from .lanes import Frame
from .maths import Number, at_least, at_most, first_that_holds, sqrt, where
from .rows import Layout, Stop

# The parameter tolerance. Coordinates are of order one or logarithms, so this is six digits of each parameter.
_XTOL = 3e-7
_TRUSTED_REDUCTION = 1e-6  # of the cost: the most that a last step, which is never measured, may claim
_UNDAMPED = 0.1  # of the least pivot: under this the damping is not what makes a step short
_FASTEST_CONTRACTION = 0.01  # one lucky step is no reason to expect more

# The function tolerance, as a share of the cost, from so many passes on. A fit that is still crawling along a valley
# is let off with less: a gain of 1e-8 of the cost is a move of about a thousandth of a standard error.
_FTOL = ((80, 1e-8), (25, 1e-10))
_FIRST_FTOL = 1e-13

# The gradient tolerance, as the share of the cost that moving one coordinate could gain. It is looser once no step
# can be found, since the gradient itself is then mostly rounding.
_GTOL, _GTOL_WHEN_STUCK = 1e-7, 1e-5


@dataclass
class Trial:
    """What became of the point that was last measured."""

    new: Number  # it is a new problem's start
    finite: Number
    accepted: Number
    previous_cost: Number
    passes: Number


def contraction(frame: Frame, rows: Layout, trial: Trial, proposal: Proposal) -> Number:
    """This step as a share of the last, doubled for safety. Near the optimum it tells how far there is to go."""
    return where(trial.new, 1.0, at_most(2.0 * proposal.free_length / frame[rows.step_length], 1.0))


def reason_to_stop(
    frame: Frame, rows: Layout, trial: Trial, model: Quadratic, proposal: Proposal, damping: Number, ratio: Number
) -> Number:
    """A `Stop` for each lane. `ratio` is the step's `contraction`."""
    cost = model.cost
    rounding = 1e-14 * cost + 2e-15 * sqrt(cost) + 1e-30  # in summing the squares, and in the residuals themselves
    steepest = _best_single_move(model)

    undamped = damping < _UNDAMPED * proposal.least_pivot
    parameter_tolerance = trial.accepted & undamped & _is_last_step(frame, rows, trial, proposal, cost, ratio)
    ftol = first_that_holds([(trial.passes > passes, share) for passes, share in _FTOL], _FIRST_FTOL)
    function_tolerance = proposal.free_reduction <= rounding + cost * ftol
    gradient_tolerance = steepest <= _GTOL * cost + rounding
    stuck = ~trial.accepted & ~(proposal.reduction > rounding)
    nearly_level = steepest <= _GTOL_WHEN_STUCK * cost + 100.0 * rounding

    rules = [
        (trial.new & ~trial.finite, Stop.NOT_FINITE),
        (parameter_tolerance, Stop.SMALL_STEP),
        (function_tolerance & gradient_tolerance, Stop.NO_GAIN),
        (stuck & nearly_level, Stop.NO_GAIN),
        (stuck, Stop.STALLED),
        (trial.passes >= frame[rows.max_steps], Stop.OUT_OF_STEPS),
    ]
    return first_that_holds(rules, Stop.RUNNING)


def _best_single_move(model: Quadratic) -> Number:
    """The most that moving one coordinate, by up to 2, could gain. Damping cannot hide this, as it can a proposal's."""
    gains = [
        where(model.active[k], 0.0, at_most(4.0 * abs(slope), slope * slope / model.hessian[k][k]))
        for k, slope in enumerate(model.gradient)
    ]
    return reduce(at_least, gains)


def _is_last_step(frame: Frame, rows: Layout, trial: Trial, proposal: Proposal, cost: Number, ratio: Number) -> Number:
    """Whether what is left of the way after this step is within the tolerance."""
    slack = frame[rows.slack]
    # The contraction can alternate, so the larger of the last two is used.
    ratio = at_least(ratio, where(trial.new, 1.0, frame[rows.contraction]))
    remaining = proposal.free_length * at_least(ratio, _FASTEST_CONTRACTION)
    return (remaining < _XTOL * slack) & (proposal.free_reduction < _TRUSTED_REDUCTION * slack * cost)
