"""The kernel that finishes a fit: public parameters, standard errors, and whether to believe them."""

from __future__ import annotations

import math

from ..kernels.jet import slope_of, value_of, variables
from ..kernels.lanes import Frame
from ..kernels.linalg import Factors, symmetric
from ..kernels.maths import Number, any_of, at_least, at_most, clip, is_finite, is_nan, largest, log, sqrt, total, where
from ..kernels.rows import LAST_CONVERGED, Stop
from ..models.parameters import Axis, Unit
from .parameterization import Parameterization
from .verdict import ENDS, POOR_SHAPE, End, Verdict


def finish(frame: Frame, parameterization: Parameterization, robust: bool, joint: bool) -> None:
    """In a `joint` fit the noise is given, and whether a series grows is already settled."""
    rows, model = parameterization.rows, parameterization.model
    coordinates, low, high = (frame.read(each) for each in (rows.coordinates, rows.low, rows.high))
    floors, ceilings = frame.read(rows.lower_bound), frame.read(rows.upper_bound)
    fixed = [a == b for a, b in zip(floors, ceilings, strict=True)]
    points, stop, gain = frame[rows.points], frame[rows.stop], frame[rows.gain]
    freedom = points - total(where(is_fixed, 0.0, 1.0) for is_fixed in fixed)
    rss = frame[rows.plain if robust or model.flow else rows.cost]
    variance = (frame[rows.scatter] if robust else rss) / freedom
    if joint:
        variance, freedom = (frame[rows.noise] * gain) ** 2, at_least(freedom, 1.0)

    public = parameterization.public(frame, variables(coordinates))
    # Clipping undoes the rounding of the way to a coordinate and back, so a fixed parameter is reported exactly.
    values = [clip(value_of(x), a, b) for x, a, b in zip(public, floors, ceilings, strict=True)]
    normal = symmetric(frame.read(rows.normal), rows.count)
    spreads = _spreads(public, Factors(normal, fixed))

    ends, lost = [], []
    for k, parameter in enumerate(parameterization.parameters):
        at_low, at_high = ~fixed[k] & (coordinates[k] <= low[k]), ~fixed[k] & (coordinates[k] >= high[k])
        end: Number = float(End.NEITHER)
        for there, name, bound, limit_end, bound_end in (
            (at_low, parameter.limits[0], floors[k], End.LOW_LIMIT, End.LOW_BOUND),
            (at_high, parameter.limits[1], ceilings[k], End.HIGH_LIMIT, End.HIGH_BOUND),
        ):
            own_bound = ~is_nan(bound) & parameterization.is_direct(k)
            end = where(there, where(own_bound, float(bound_end), float(limit_end if name else End.NEITHER)), end)
        ends.append(end)
        lost.append((at_low | at_high) & (end == float(End.NEITHER)))  # it ran off to the edge of the search

    sizes = [
        abs(x) + (0.0 if parameter.axis is Axis.LOG else parameterization.scale(frame, rows, parameter)[1])
        for x, parameter in zip(values, parameterization.parameters, strict=True)
    ]
    # A parameter at a limit is held there while the others are judged.
    at_limit = any_of(end > 0.0 for end in ends)
    judged = [frame.cell(spread) for spread in spreads]
    with frame.if_any(at_limit):
        # Not so one that only happens to be there, on a ridge of exactly equal fits.
        on_ridge = [
            (end == float(End.LOW_LIMIT)) & (x > 1e5 * size) for end, x, size in zip(ends, spreads, sizes, strict=True)
        ]
        held = [fixed[k] | ((ends[k] > 0.0) & ~on_ridge[k]) for k in range(rows.count)]
        for cell, spread in zip(judged, _spreads(public, Factors(normal, held)), strict=True):
            cell.set(spread, only=at_limit)
    noise = sqrt(at_least(variance, 1e-12))  # data without noise must not make a meaningless parameter look sharp
    undetermined = []
    for k, parameter in enumerate(parameterization.parameters):
        allowed = parameter.vague * sizes[k]
        if parameter.name == "K" and not joint and (model.fingerprint or not model.can_fall):
            # The further K lies above the data, the more it rests on the model's shape, and the sharper it must be.
            allowed = allowed * at_most(frame[rows.sizes[0]] / values[k], 1.0) ** 2
        vague = ~(judged[k].get() * noise <= allowed) if parameter.vague < math.inf else False
        undetermined.append(~fixed[k] & (lost[k] | vague | ~is_finite(values[k])))

    tss, rise, jitter = frame[rows.variation], frame[rows.rise], frame[rows.jitter]
    misfit = variance * freedom if robust and not joint else rss
    # Growth is a step up that dwarfs the noise, or a fit that beats a flat line by more than chance would (p ≈ 0.001).
    beats_flat = (freedom * log(tss / misfit) > 16.0) | ((misfit < 0.1 * tss) & (points < 8.0))
    # A robust fit looks better than it is, as it discounts its worst misses, so more is asked of the step.
    grows = (rise > 20.0 * jitter) | (beats_flat & (rise > (0.7 if robust else 0.1) * (tss - misfit))) | joint
    # A jump after the first reading, with nothing seen on the way, sets no rate. A small one is a bad reading.
    opening, explained = frame[rows.opening], tss - misfit
    jumps = (opening > 0.5 * explained) & (explained - opening < 9.0 * at_least(variance, 1e-12)) & (not joint)
    grows = grows & ~(jumps & (opening < 0.25) & (points >= 8.0))
    for k, parameter in enumerate(parameterization.parameters):
        if parameter.unit is Unit.RATE:
            undetermined[k] = undetermined[k] | (jumps & ~fixed[k] & (freedom > 1.0))

    def pattern(serial: Number, squares: Number) -> tuple[Number, Number]:
        """Whether neighbouring residuals are correlated beyond chance, and whether by much. Each fitted parameter
        takes about 1/n off that correlation."""
        found = (serial + squares * (1.0 - freedom / points)) * sqrt(points) > 2.5 * squares
        return found, found & (serial > 0.004 * tss)

    patterned, poor_shape = pattern(frame[rows.serial], misfit)
    if robust:  # it would discount a whole phase as it does a spike
        poor_shape = poor_shape | pattern(frame[rows.plain_serial], rss)[1]
    if joint and not robust:  # too few points to show a pattern can still lie far from the group's shape
        poor_shape = poor_shape | ((rss > 16.0 * points * variance) & (rss > 0.004 * points))

    # From above K a growth law falls, and its r and lag would describe the decline.
    named = dict(zip(parameterization.names, values, strict=True))
    only_rises = not (model.can_fall or model.fingerprint or joint) and {"K", "x0"} <= named.keys()
    falls = named["x0"] > named["K"] * (1 + 1e-9) if only_rises else False

    verdict: Number = float(Verdict.OK)
    for condition, reason in (  # the last that holds is the one reported
        (at_limit, Verdict.AT_LIMIT),
        (any_of(undetermined), Verdict.NOT_IDENTIFIED),
        (stop == float(Stop.OUT_OF_STEPS), Verdict.OUT_OF_STEPS),
        (stop == float(Stop.STALLED), Verdict.STALLED),
        (stop == float(Stop.UNSETTLED), Verdict.UNSETTLED),
        (~grows, Verdict.FLAT),
        (falls, Verdict.FALLS),
        ((stop == float(Stop.NOT_FINITE)) | ~is_finite(rss), Verdict.NOT_FINITE),
    ):
        verdict = where(condition, float(reason), verdict)
    tried = stop != float(Stop.NOT_TRIED)
    has_parameters = tried & (verdict < float(Verdict.FLAT))
    details = where(poor_shape & (stop <= float(LAST_CONVERGED)), float(POOR_SHAPE), 0.0)
    details = details + ENDS * total(end * float(len(End) ** k) for k, end in enumerate(ends))

    def given(x: Number) -> Number:
        return where(has_parameters, x, math.nan)

    frame[rows.verdict] = where(tried, verdict + where(has_parameters, details, 0.0), frame[rows.verdict])
    frame[rows.undetermined] = total(where(has_parameters & flag, 2.0**k, 0.0) for k, flag in enumerate(undetermined))
    frame.write(rows.params, map(given, values))
    frame.write(rows.stderr, [given(where(f, 0.0, x * sqrt(variance))) for f, x in zip(fixed, spreads, strict=True)])
    frame[rows.rss], frame[rows.noise] = given(rss / gain / gain), given(sqrt(variance) / gain)

    suspect = (verdict > float(Verdict.AT_LIMIT)) | poor_shape | (misfit > 0.1 * tss) | model.always_doubtful
    # A curve with a corner has a false optimum between each two readings, and a user's model may have any.
    suspect = suspect | any_of(end == float(End.HIGH_LIMIT) for end in ends) | (patterned & bool(model.fingerprint))
    cornered: Number = False
    for k, parameter in enumerate(parameterization.parameters):
        if parameter.abrupt:  # a free shape can round the corner on its way, but a confined one cannot
            confined = ~(is_nan(floors[k]) & is_nan(ceilings[k]))
            cornered = cornered | (confined & (values[k] >= parameter.abrupt[0]) & (values[k] <= parameter.abrupt[1]))
    plainly_flat = ~grows & (points >= 12.0) & (rise < 8.0 * jitter)
    frame[rows.doubtful] = where(tried & ~plainly_flat, where(cornered, 2.0, where(suspect, 1.0, 0.0)), 0.0)


def _spreads(public: list[Number], factors: Factors) -> list[Number]:
    """Each public parameter's standard error for noise of size one."""
    result = []
    for x in public:
        slopes = [slope_of(x, k) for k in range(len(public))]
        unit = at_least(largest(map(abs, slopes)), 1e-300)  # or the squares of a tiny x0's slopes would underflow
        result.append(unit * sqrt(factors.inverse_form([slope * (1.0 / unit) for slope in slopes])))
    return result
