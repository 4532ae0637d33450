"""Rules on the fit: what its answer rests on, and where its figures lie."""

import numpy as np

from ..figures.curves import curves_of
from ..fitting.solution import Solution
from ..series.rows import Floats, Rows
from ..survey.serial import SerialSums, variance_inflation
from .case import Case, Finding, figure
from .of_readings import is_culture
from .refits import despiked, smoothed_rates, smoothed_rates_of_law

_FAR_OFF = 6.0  # times the noise of the fit without it
_MOVES = 0.05  # by this share of a figure, and by more than its standard error
_MOVABLE = ("max_specific_rate", "max_rate")


def spike(case: Case) -> Finding:
    """Found by fitting again without the readings that stand out."""
    solution, count = case.solution, len(case.solution)
    suspected = np.flatnonzero(case.diagnostics.spikes > 0)
    if not (suspected.size and solution.follows_law):  # the spline sets spikes aside by itself
        return Finding(False)
    refits, moved, time = despiked(solution.take(suspected)), np.zeros(count), np.zeros(count)
    moved[suspected] = np.where(refits.distance > _FAR_OFF, _movement(refits.before, refits.after), 0.0)
    time[suspected] = refits.time
    cure = "--loss cauchy" if case.plan.loss != "cauchy" else "--model spline"
    return Finding((moved > _MOVES) & is_culture(case), np.minimum(moved, 1.0), {"time": time, "cure": cure})


def _movement(before: Solution, after: Solution) -> Floats:
    """The greatest share by which the rate or the capacity has changed beyond doubt or, where there are neither, a
    parameter. 1 if the fit is another one."""
    moved = np.where(np.isnan(after.rss), 1.0, 0.0)
    pairs = [(figure(before, name), figure(after, name), figure(after, name, errors=True)) for name in _MOVABLE]
    model = before.plan.model
    for name in before.params.keys() & {model.capacity} if model.is_time_course else before.params:
        pairs.append((before.params[name], after.params[name], after.stderr[name]))
    for old, new, error in pairs:
        moved = np.fmax(moved, np.where(abs(old - new) > error, abs(old / new - 1), 0.0))
        moved[np.isnan(old) & ~np.isnan(new)] = 1.0
    return moved


_RATES_DIFFER, _RATES_BEYOND_CHANCE = 0.15, 3.0  # as a share of the spline's rate, and in their combined errors
_READINGS_FOR_NOISE = 6  # an error that rests on few readings is itself in doubt, as with Student's t
_SMOOTHED_ALIKE, _WITHIN_CHANCE = 0.07, 3.0  # likewise, between the smooths of the readings and of the law


def rate_disagrees(case: Case) -> Finding:
    """Least squares follows the large readings, but the rate is set by the small ones, where a law can be far off."""
    solution, rate = case.solution, case.figure("max_specific_rate")
    # A tree's fastest growth was before anyone measured it. And the spline is a poor judge among counts of zero.
    if not solution.follows_law or solution.is_by_age or case.plan.readings.counts:
        return Finding(False)
    smooth, smooth_error = smoothed_rates(solution, np.flatnonzero((rate > 0) & is_culture(case)))
    chance = np.hypot(smooth_error, np.nan_to_num(figure(solution, "max_specific_rate", errors=True)))
    chance *= 1 + _READINGS_FOR_NOISE / solution.n_points
    off = rate / smooth - 1
    differs = (abs(off) > _RATES_DIFFER) & (abs(rate - smooth) > _RATES_BEYOND_CHANCE * chance)
    # A Gompertz curve is fastest for an instant at its very start, which no smoother can show. That is not its fault.
    # But it takes two more smooths to see that, and a law that leaves a pattern in its residuals is not true anyway.
    # The stand-ins for censored readings leave one under any law.
    may_be_true = ~_has_serial_residuals(case) | (solution.n_censored > 0)
    if_true = smoothed_rates_of_law(solution, np.flatnonzero(differs & may_be_true))
    holds = differs & ~(abs(if_true - smooth) < np.maximum(_SMOOTHED_ALIKE * smooth, _WITHIN_CHANCE * smooth_error))
    details = {"share": abs(off), "side": np.where(off > 0, "above", "below"), "smooth": smooth}
    return Finding(holds, np.minimum(abs(off), 1.0), details)


_SERIAL_BEYOND_CHANCE = 3.2  # standard errors of the correlation
_SERIAL = 0.3  # at this correlation the true errors are a third larger
_MOST_SERIAL = 0.99  # at 1 they would be infinite
_VISIBLE_SCATTER = 5e-4  # of the rise. Residuals that are smaller come of rounding.


def _residuals(case: Case) -> SerialSums:
    return SerialSums(case.diagnostics.residual_products, case.diagnostics.residual_squares, case.solution.n_points)


def _has_serial_residuals(case: Case) -> np.ndarray:
    """Beyond chance, and by enough to see."""
    residuals, free = _residuals(case), case.solution.n_free
    visible = case.diagnostics.scatter > _VISIBLE_SCATTER * abs(case.rise)
    return (residuals.score(free) > _SERIAL_BEYOND_CHANCE) & (residuals.autocorrelation(free) > _SERIAL) & visible


def serial_noise(case: Case) -> Finding:
    """Where the shape is poor, the pattern is not noise. The spline's errors allow for it, as do `serial`'s."""
    solution = case.solution
    if not solution.follows_law or solution.plan.options.serial:
        return Finding(False)
    correlation = np.minimum(_residuals(case).autocorrelation(solution.n_free), _MOST_SERIAL)
    holds = _has_serial_residuals(case) & ~solution.poor_shape & is_culture(case)
    return Finding(holds, 0.0, {"factor": np.sqrt(variance_inflation(correlation))})


_FAR_OUTSIDE = 0.1  # of the run


def extrapolated(case: Case) -> Finding:
    """The fastest growth was not seen."""
    first, last = case.solution.times_fitted
    fastest, span = case.figure("t_max_rate"), last - first
    beyond = np.maximum(first - fastest, fastest - last) / span
    holds = (beyond > _FAR_OUTSIDE) & is_culture(case)
    return Finding(holds, np.minimum(beyond, 1.0), {"time": fastest, "first": first, "last": last})


_JUST_OUTSIDE = 0.01  # of the run


def outside(name: str, case: Case) -> Finding:
    """A time, such as t90, that lies outside the readings."""
    first, last = case.solution.times_fitted
    time = case.figure(name)
    holds = np.maximum(first - time, time - last) > _JUST_OUTSIDE * (last - first)
    return Finding(holds, 0.0, {"side": np.where(time < first, "before the first", "after the last")})


def sizes_outside(case: Case) -> Finding:
    """A law that passes the lower size of `rate_between` before the readings, or the higher one after them."""
    solution, sizes = case.solution, case.plan.arguments
    if case.plan.options.rate_between is None or not solution.follows_law:
        return Finding(False)
    at_first, _ = curves_of(solution).predict(Rows(solution.times_fitted[0][:, None], len(solution), None))
    is_early = at_first.values.ravel() > sizes["rate_between_from"]
    is_late = case.figure("max_size") + solution.baseline_levels[:, 0] < sizes["rate_between_to"]
    return Finding(is_early | is_late, 0.0, {"side": np.where(is_late, "after the last", "before the first")})


_FASTER_UNSEEN = 1.1  # times the greatest specific rate within the readings


def rate_before_readings(case: Case) -> Finding:
    """A law by age, or one with an early t0, runs back to sizes at which it grows faster than it ever was seen to."""
    solution, (first, _) = case.solution, case.solution.times_fitted
    if not (case.solution.is_by_age or case.plan.model.absolute_time or (solution.t0 < first).any()):
        return Finding(False)
    seen = case.greatest_rate_seen
    return Finding(case.figure("max_specific_rate") > _FASTER_UNSEEN * seen, 0.0, {"doubling": np.log(2) / seen})


_LATE = 0.05  # of the run


def counted_late(case: Case) -> Finding:
    """The run began at zero, if that is near, or else at the series' first time, whether it has a reading or not."""
    first, last = case.solution.times_fitted
    if case.plan.options.t0 is not None or case.solution.is_by_age:
        return Finding(False)
    began = np.where((first > 0) & (first < last - first), 0.0, case.diagnostics.earliest)
    late = (first - began) / (last - began)
    return Finding((late > _LATE) & is_culture(case), late, {"first": first, "began": began})


_MANY_ZEROS = 0.05  # of the readings


def dropped_zeros(case: Case) -> Finding:
    """Of the small readings, only those that chance made large have a logarithm, so the curve starts too high."""
    solution = case.solution
    if not case.plan.readings.log_scale or solution.data.sigma is not None:
        return Finding(False)
    share = solution.n_set_aside / (solution.n_set_aside + solution.n_points)
    return Finding((share > _MANY_ZEROS) & is_culture(case), share, {"share": share})


def starts_under_limit(case: Case) -> Finding:
    """With the first readings censored, a long lag from just under the limit fits as well as none from far under it."""
    solution = case.solution
    if solution.data.limits is None or "x0" not in solution.params:
        return Finding(False)
    limit = np.array(
        [
            _limit_at_start(*series)
            for series in zip(solution.data.t, solution.data.y, solution.data.limits, strict=True)
        ]
    )
    return Finding(
        (solution.params["x0"] < limit) & case.has_own("x0") & ("lag" in solution.params), 0.5, {"limit": limit}
    )


def _limit_at_start(t: Floats, y: Floats, limits: Floats) -> float:
    """The lower detection limit, if no reading comes before the first that is under it. Otherwise -inf."""
    under = ~np.isnan(limits[:, 0])
    first_measured = np.min(t[~np.isnan(y)], initial=np.inf)
    return float(np.max(limits[under & (t < first_measured), 0], initial=-np.inf))


def late_start(case: Case) -> Finding:
    """Only where the lag is what was asked for."""
    return counted_late(case) if "lag" in case.solution.params else Finding(False)
