"""When Levenberg-Marquardt stops, and why. Each rule has a name here, and a `Stop` in the table."""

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

_FTOL = 1e-13  # the function tolerance, as a share of the cost

# The pace of a search is its recent fall in cost for each pass. This much of it is remembered at each pass, so that
# a few failed steps do not look like a crawl, but never over this share of the cost, so that the first steps fade.
_PACE_SMOOTHING, _MOST_REMEMBERED = 0.6, 0.01
# A search along a valley can go on for hundreds of passes, while the curve itself hardly changes. From so many passes
# on, it ends if its pace is under this share of the cost. A hundred more passes would gain under 0.01%.
CRAWL_PASSES, _CRAWL_PACE = 20.0, 1e-6
_VALLEY = 0.01  # of the cost is the most that a move of one whole unit along a valley changes it by
# A search that runs out of steps was crawling too if its pace is under this share. On a hundred readings, ten such
# passes gain a tenth of one reading's part of the cost.
_SLOW_PACE = 1e-4
_HORIZON = 30.0  # a further start is dropped if so many passes at its pace would not make it the best

# The gradient tolerance, as the share of the cost that moving one coordinate could gain. It is looser once no step
# can be found, since the gradient itself is then mostly rounding.
_GTOL, _GTOL_WHEN_STUCK = 1e-7, 1e-5


@dataclass
class Trial:
    """What became of the point that was last measured."""

    new: Number  # it is a new problem's start
    resumed: Number  # of a search that was paused, whose memory is there
    finite: Number
    accepted: Number
    previous_cost: Number
    passes: Number


def contraction(frame: Frame, rows: Layout, trial: Trial, proposal: Proposal) -> Number:
    """This step as a share of the last, doubled for safety. Near the optimum it tells how far there is to go."""
    at_start = where(trial.resumed, frame[rows.contraction], 1.0)
    return where(trial.new, at_start, at_most(2.0 * proposal.free_length / frame[rows.step_length], 1.0))


def recent_gain(frame: Frame, rows: Layout, trial: Trial, cost: Number) -> Number:
    remembered = at_most(frame[rows.recent_gain], _MOST_REMEMBERED * cost)
    average = _PACE_SMOOTHING * remembered + (1.0 - _PACE_SMOOTHING) * (trial.previous_cost - cost)
    return where(trial.new, where(trial.resumed, remembered, cost), average)


def reason_to_stop(
    frame: Frame, rows: Layout, trial: Trial, model: Quadratic, proposal: Proposal, damping: Number, ratio: Number
) -> Number:
    """A `Stop` for each lane. `ratio` is the step's `contraction`."""
    cost = model.cost
    rounding = 1e-14 * cost + 2e-15 * sqrt(cost) + 1e-30  # in summing the squares, and in the residuals themselves
    steepest = _best_single_move(model)

    undamped = damping < _UNDAMPED * proposal.least_pivot
    parameter_tolerance = trial.accepted & undamped & _is_last_step(frame, rows, trial, proposal, cost, ratio)
    function_tolerance = proposal.free_reduction <= rounding + cost * _FTOL
    gradient_tolerance = steepest <= _GTOL * cost + rounding
    stuck = ~trial.accepted & ~(proposal.reduction > rounding)
    nearly_level = steepest <= _GTOL_WHEN_STUCK * cost + 100.0 * rounding

    gain, pace = frame[rows.recent_gain], at_least(frame[rows.recent_gain], proposal.reduction)
    under_way, out_of_steps = trial.passes >= CRAWL_PASSES, trial.passes >= frame[rows.max_steps]
    settled = under_way & (pace < _CRAWL_PACE * cost)
    beaten = (frame[rows.to_beat] > 0.0) & (cost - _HORIZON * pace > frame[rows.to_beat])

    rules = [
        (trial.new & ~trial.finite, Stop.NOT_FINITE),
        (parameter_tolerance, Stop.SMALL_STEP),
        (function_tolerance & gradient_tolerance, Stop.NO_GAIN),
        (stuck & nearly_level, Stop.NO_GAIN),
        (stuck, Stop.STALLED),
        (beaten, Stop.BEATEN),
        (settled & _is_in_valley(model, proposal), Stop.NO_GAIN),
        (out_of_steps & under_way & (gain < _SLOW_PACE * cost), Stop.CRAWLING),
        (out_of_steps, Stop.OUT_OF_STEPS),
    ]
    return first_that_holds(rules, Stop.RUNNING)


def _best_single_move(model: Quadratic) -> Number:
    """The most that moving one coordinate, by up to 2, could gain. Damping cannot hide this, as it can a proposal's."""
    gains = [
        where(model.active[k], 0.0, at_most(4.0 * abs(slope), slope * slope / model.hessian[k][k]))
        for k, slope in enumerate(model.gradient)
    ]
    return reduce(at_least, gains)


def _is_in_valley(model: Quadratic, proposal: Proposal) -> Number:
    """Whether the step is long for what it gains. Anywhere else a small gain means that the optimum is near, and the
    search goes on to its full accuracy."""
    return proposal.free_reduction < _VALLEY * model.cost * proposal.free_length**2


def _is_last_step(frame: Frame, rows: Layout, trial: Trial, proposal: Proposal, cost: Number, ratio: Number) -> Number:
    """Whether what is left of the way after this step is within the tolerance."""
    slack = frame[rows.slack]
    # The contraction can alternate, so the larger of the last two is used.
    ratio = at_least(ratio, where(trial.new, 1.0, frame[rows.contraction]))
    remaining = proposal.free_length * at_least(ratio, _FASTEST_CONTRACTION)
    return (remaining < _XTOL * slack) & (proposal.free_reduction < _TRUSTED_REDUCTION * slack * cost)
