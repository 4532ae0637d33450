"""One step of Levenberg-Marquardt with box bounds, in every lane (Marquardt, J. SIAM 11, 1963).

On entry the `sums` rows describe the point in the `coordinates` rows. On exit `coordinates` is the next point to
try or, where `stop` is set, the answer. A lane whose `stop` is already set on entry has just taken a new problem.
"""

import math

from .descent import Quadratic, damped_step
from .lanes import Frame
from .linalg import symmetric
from .maths import Number, at_least, at_most, clip, is_finite, total, where
from .rows import Layout, Stop
from .secant import corrected
from .stopping import CRAWL_PASSES, Trial, contraction, reason_to_stop, recent_gain

_FIRST_DAMPING, _LEAST_DAMPING = 1e-5, 1e-16  # starts are good, so the first step is nearly Gauss-Newton's
_MOST_RELAXING, _MOST_STIFFENING = 0.1, 2.0  # of the damping, after a step that was accepted
_FIRST_DAMPING_FACTOR = 3.0  # after a step that was rejected. It doubles with each further one.
_LEAST_RESUMED_PASSES = 3.0  # before a search that was crawling may end as a crawl on its new readings
_SNAP = 1e-13  # a coordinate this near a bound is put on it

# A straight step along a curved valley climbs its side. So a step that fails there is followed by a second-order
# correction: a step from the failed point, damped enough that it only goes back down to the valley's floor.
_VALLEY_PIVOT, _VALLEY_PASSES = 0.01, 4.0  # the first few steps are still on their way into it
_CORRECTION_DAMPING = 100.0  # times the curvature along the valley
_VALLEY_RELAXING = 0.3  # with failures so cheap to mend, each success lengthens the step


def step(frame: Frame, rows: Layout) -> None:
    trial = _judge_trial(frame, rows)
    low, high = frame.read(rows.low), frame.read(rows.high)
    tried = _quadratic(rows, frame.read(rows.coordinates), frame.read(rows.sums), low, high)
    previous = _quadratic(rows, frame.read(rows.best), frame.read(rows.best_sums), low, high)
    point, sums = _keep_best(frame, rows, trial)
    best = corrected(frame, rows, previous, _quadratic(rows, point, sums, low, high), trial)

    in_valley = (frame[rows.least_pivot] < _VALLEY_PIVOT) & (trial.passes > _VALLEY_PASSES)
    corrects = in_valley & _can_be_corrected(frame, rows, trial)
    model, scaling = best.unless(corrects, tried), _scaling(frame, rows, trial, best)
    damping, damping_factor = _adjust_damping(frame, rows, trial, best.cost, in_valley)
    across_valley = _CORRECTION_DAMPING * at_least(frame[rows.damping], frame[rows.least_pivot])
    proposal = damped_step(frame, model, where(corrects, across_valley, damping), scaling)
    frame[rows.recent_gain] = recent_gain(frame, rows, trial, best.cost)
    ratio = contraction(frame, rows, trial, proposal)
    stop = where(corrects, float(Stop.RUNNING), reason_to_stop(frame, rows, trial, best, proposal, damping, ratio))

    # The last small step is taken on trust: it is too short for the quadratic model to be wrong about it.
    on_trust = stop == float(Stop.SMALL_STEP)
    moves = (stop == float(Stop.RUNNING)) | on_trust
    for k, row in enumerate(rows.coordinates):
        frame[row] = where(moves, _snapped(model.point[k] + proposal.step[k], low[k], high[k]), point[k])
    frame.write(rows.sums, [where(on_trust, best.cost - proposal.reduction, best.cost), *sums[1:]])
    frame[rows.stop], frame[rows.passes], frame[rows.correcting] = stop, trial.passes, where(corrects, 1.0, 0.0)

    of_this_step = {
        rows.damping: damping,
        rows.damping_factor: damping_factor,
        rows.least_pivot: proposal.least_pivot,
        rows.predicted_reduction: proposal.reduction,
        rows.step_length: proposal.free_length,
        rows.contraction: ratio,
    }
    for row, x in of_this_step.items():  # a correction counts as part of the step before it
        frame[row] = where(corrects, frame[row], x)


def _can_be_corrected(frame: Frame, rows: Layout, trial: Trial) -> Number:
    failed = trial.finite & ~trial.accepted
    return failed & (frame[rows.correcting] == 0.0) & (trial.passes < frame[rows.max_steps])


def _judge_trial(frame: Frame, rows: Layout) -> Trial:
    new = frame[rows.stop] != float(Stop.RUNNING)
    resumed = frame[rows.stop] == float(Stop.PAUSED)
    at_start = where(resumed, at_most(frame[rows.passes], CRAWL_PASSES - _LEAST_RESUMED_PASSES), 0.0)
    previous_cost = where(new, math.inf, frame[rows.best_sums[0]])
    finite = is_finite(total(frame.read(rows.sums)))
    return Trial(
        new=new,
        resumed=resumed,
        finite=finite,
        accepted=finite & (frame[rows.cost] < previous_cost),
        previous_cost=previous_cost,
        passes=where(new, at_start, frame[rows.passes]) + 1.0,
    )


def _keep_best(frame: Frame, rows: Layout, trial: Trial) -> tuple[list[Number], list[Number]]:
    """The best point so far, and its sums."""
    for tried, best in zip((*rows.coordinates, *rows.sums), (*rows.best, *rows.best_sums), strict=True):
        frame[best] = where(trial.accepted | trial.new, frame[tried], frame[best])
    return frame.read(rows.best), frame.read(rows.best_sums)


def _quadratic(
    rows: Layout, point: list[Number], sums: list[Number], low: list[Number], high: list[Number]
) -> Quadratic:
    gradient, normal = sums[2 : 2 + rows.count], symmetric(sums[2 + rows.count :], rows.count)
    active = [
        ((x <= least) & (slope >= 0.0)) | ((x >= most) & (slope <= 0.0))
        for x, least, most, slope in zip(point, low, high, gradient, strict=True)
    ]
    return Quadratic(point, sums[0], gradient, normal, low, high, active)


def _adjust_damping(frame: Frame, rows: Layout, trial: Trial, cost: Number, in_valley: Number) -> tuple[Number, Number]:
    """Relax as far as the last step did what was predicted, and stiffen faster with each failure (Nielsen, Damping
    Parameter in Marquardt's Method, IMM-REP-1999-05). Return the damping, and the factor for the next failure."""
    damping, factor, least_pivot = frame[rows.damping], frame[rows.damping_factor], frame[rows.least_pivot]
    agreement = 2.0 * (trial.previous_cost - cost) / frame[rows.predicted_reduction] - 1.0
    change = clip(1.0 - agreement**3, _MOST_RELAXING, where(in_valley, _VALLEY_RELAXING, _MOST_STIFFENING))
    # Damping far under the least pivot changes nothing, so a poor step goes straight to where it does.
    after_success = at_least(damping * change, where(change > 1.0, 0.2 * least_pivot, _LEAST_DAMPING))
    after_success = where(is_finite(after_success), after_success, damping)
    after_failure = at_least(damping * factor, 0.5 * least_pivot)
    at_start = where(trial.resumed, at_most(damping, _FIRST_DAMPING), _FIRST_DAMPING)
    return (
        where(trial.new, at_start, where(trial.accepted, after_success, after_failure)),
        where(trial.accepted | trial.new, _FIRST_DAMPING_FACTOR, 2.0 * factor),
    )


def _scaling(frame: Frame, rows: Layout, trial: Trial, model: Quadratic) -> list[Number]:
    """What the damping multiplies: each coordinate's largest recent curvature, so that a parameter whose effect is
    fading cannot run away (Moré, Lecture Notes in Math. 630, 1978). An old one halves with each accepted step."""
    least = 1e-12 * model.cost + 1e-60  # for a coordinate that has no effect at the start
    for k, row in enumerate(rows.scaling):
        remembered = where(trial.new, least, where(trial.accepted, 0.5, 1.0) * frame[row])
        frame[row] = at_least(model.hessian[k][k], remembered)
    return frame.read(rows.scaling)


def _snapped(x: Number, low: Number, high: Number) -> Number:
    return where(x < low + _SNAP, low, where(x > high - _SNAP, high, x))
