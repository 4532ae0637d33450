"""Reading the growth figures off a spline, or off a draw from its posterior."""

import math

from ..kernels.jet import value_of
from ..kernels.lanes import Frame
from ..kernels.maths import Number, at_least, at_most, clip, exp, is_nan, log, where
from ..kernels.strip import Record
from ..models.catalogue import FIGURES, NAMES, SHARES, Figure, Scale
from . import phases, rates
from .banded import draw_coefficients
from .basis import ORDER
from .curve import Curve
from .judging import changes_of, verdict_on
from .rows import ARGUMENTS, ERRORS, VALUES, Knot, Row

WIDENING = 1.25  # of the posterior, which takes the noise and the penalty for known, though they are estimates
_NEWTON_STEPS = 2
_HALVINGS = 12  # of a segment, before those steps, where the curve may be nearly level
# One high last reading turns the curve up over so many segments. There a speed must stand out by more to be greatest.
_LAST_SEGMENTS, _ERRORS_AT_END = 2.0, 3.0
_UNKNOWN_START = 0.7  # an error in ln x at t0 of a doubling or so leaves the lag on the log scale open


def find_figures(frame: Frame) -> None:
    """For a fit: find where to read each figure, read it, and give its error."""
    curve = Curve(frame)
    curve.tabulate()
    curve.tabulate_errors()
    _locate(curve)
    figures = _read(curve, frame[Row.FASTEST])
    frame.write(VALUES, (value_of(figures[name]) for name in NAMES))
    frame.write(ERRORS, [WIDENING * _error(curve, figure, figures[figure.name]) for figure in FIGURES])


def _error(curve: Curve, figure: Figure, value: Number) -> Number:
    if figure.scale is Scale.COUNT:
        return math.nan
    if figure.name == "auc":  # it rests on every coefficient, which is too many for a jet
        return _area_error(curve)
    return curve.error_of(value)


def figures_of_draw(frame: Frame) -> None:
    """The kernel for a draw. A greatest value is read where the fit's was, as a draw's own wrinkles would raise it."""
    curve = Curve(frame)
    draw_coefficients(curve.knots, curve.end + (ORDER - 1))
    curve.tabulate()
    figures = _read(curve, _fastest(curve))
    frame.write(VALUES, (value_of(figures[name]) for name in NAMES))


def _fastest(curve: Curve) -> Number:
    def surely(knot: Record) -> Number:
        errors = where(knot.index > curve.end - _LAST_SEGMENTS, _ERRORS_AT_END, 1.0)
        return knot[Knot.SPEED] - errors * knot[Knot.SIZE] * knot[Knot.SLOPE_ERROR]

    knot = curve.best_knot(surely)
    return curve.maximise(lambda position: exp(curve.at(position)) * curve.at(position, 1), knot)


def _locate(curve: Curve) -> None:
    """Find where to read the figures, and judge the series."""
    frame = curve.frame
    peak = curve.maximise(curve.at, curve.best_knot(lambda knot: knot[Knot.SIZE] * exp(-knot[Knot.LOG_ERROR])))
    changes = changes_of(curve, peak)
    down = rates.steepest(curve, (peak, curve.end), changes.log_fall, -1.0)
    up = rates.steepest(curve, (0.0, curve.end), changes.log_rise, 1.0)  # last, so that its rates stay at the knots
    frame.write((Row.FALL_FROM, Row.FALL_TO), (where(changes.fall > 0.0, end, 0.0) for end in down))
    frame.write((Row.RISE_FROM, Row.RISE_TO), up)
    frame[Row.PEAK], frame[Row.FASTEST] = peak, _fastest(curve)
    frame[Row.LEAST_PHASE] = phases.LEAST_GAIN * changes.rise
    frame[Row.STILL_SPEEDING_UP] = where(frame[Row.FASTEST] >= curve.end, 1.0, 0.0)
    origin = _position_of(curve, Row.ORIGIN)
    is_under_limit = exp(curve.at(origin)) < frame[Row.LOWER_LIMIT]
    unknown_start = (curve.variance_at(origin) > _UNKNOWN_START**2) | is_under_limit
    frame[Row.STARTS_UNDER_NOISE] = where(unknown_start, 1.0, 0.0)
    frame[Row.VERDICT] = verdict_on(frame, changes, rates.mean_slope(curve, up))


def _position_of(curve: Curve, time: int) -> Number:
    """That of the time in a row, held to the readings."""
    frame = curve.frame
    return clip((frame[time] - frame[Row.FIRST]) / frame[Row.SPAN] * curve.end, 0.0, curve.end)


def _read(curve: Curve, fastest: Number) -> dict[str, Number]:
    """Every figure of the catalogue, in the data's units."""
    frame = curve.frame
    step, unit = frame[Row.SPAN] / curve.end, frame[Row.UNIT]
    initial, top = curve.probe(_position_of(curve, Row.ORIGIN)), curve.probe(frame[Row.PEAK])
    count, unfinished = phases.count_phases(curve)
    frame[Row.STILL_GROWING] = where(unfinished & (frame[Row.PEAK] > curve.end - 1.0), 1.0, 0.0)
    return {
        **_on_log_scale(curve, step, initial),
        **_at_fastest(curve, step, initial, fastest),
        **{name: frame[Row.FIRST] + step * _crossing(curve, top + math.log(share)) for name, share in SHARES.items()},
        "auc": unit * step * _area(curve),
        "max_size": unit * exp(top),
        "n_phases": count,
        "site_index": unit * exp(curve.probe(_position_of(curve, ARGUMENTS["base_age"]))),
        "time_to": frame[Row.FIRST] + step * _first_at_size(curve, "time_to_size"),
        "rate_between": _rate_between(curve, "rate_between_from", "rate_between_to") / step,
    }


def _on_log_scale(curve: Curve, step: Number, initial: Number) -> dict[str, Number]:
    frame = curve.frame
    begin, end = frame.read((Row.RISE_FROM, Row.RISE_TO))
    low, high = curve.probe(begin), curve.probe(end)
    rate = (high - low) / ((end - begin) * step)
    frame[Row.TANGENT_TIME] = frame[Row.FIRST] + 0.5 * (begin + end) * step
    frame[Row.TANGENT_SIZE] = frame[Row.UNIT] * exp(0.5 * value_of(low + high))
    since_origin = frame[Row.FIRST] - frame[Row.ORIGIN] + begin * step

    fall_begin, fall_end = frame.read((Row.FALL_FROM, Row.FALL_TO))
    per_time = where(fall_end > fall_begin, 1.0 / ((fall_end - fall_begin) * step), 0.0)
    return {
        "max_specific_rate": rate,
        "doubling_time": math.log(2) / rate,
        "log_lag": _never_negative(since_origin - (low - initial) / rate),
        "max_death_rate": _never_negative((curve.probe(fall_begin) - curve.probe(fall_end)) * per_time),
    }


def _at_fastest(curve: Curve, step: Number, initial: Number, fastest: Number) -> dict[str, Number]:
    frame = curve.frame
    size = exp(curve.probe(frame[Row.FASTEST]))
    speed = size * curve.probe(frame[Row.FASTEST], 1) / step
    since_origin = frame[Row.FIRST] - frame[Row.ORIGIN] + frame[Row.FASTEST] * step
    position, size_there = _inflection(curve, fastest)
    return {
        "max_rate": frame[Row.UNIT] * speed,
        "t_max_rate": frame[Row.FIRST] + step * position,
        "size_at_max_rate": frame[Row.UNIT] * size_there,
        "lag": _never_negative(since_origin - (size - exp(initial)) / speed),
    }


def _never_negative(figure: Number) -> Number:
    """A figure that is held at zero keeps its error."""
    return figure - at_most(value_of(figure), 0.0)


def _shift(equation: Number, slope: Number) -> Number:
    """Zero, as a jet that says how the root of an equation moves with the curve."""
    return (value_of(equation) - equation) / slope


def _inflection(curve: Curve, position: Number) -> tuple[Number, Number]:
    """The position and the size at which d²x/dt² is zero."""
    value, slope, bend = (curve.probe(position, derivative) for derivative in range(3))
    change = curve.at(position, 3) + 2.0 * value_of(slope * bend)
    inside = (position > 0.0) & (position < curve.end) & (change < 0.0)
    move = where(inside, _shift(bend + slope * slope, change), 0.0)
    return position + move, exp(value + value_of(slope) * move)


def _crossing(curve: Curve, level: Number) -> Number:
    """Where ln x last rises through a level before it is surely above it. NaN if it starts above."""
    frame, size = curve.frame, exp(value_of(level))
    found, previous, reached = frame.cell(math.nan), frame.cell(math.nan), frame.cell()
    with curve.knots.each(curve.end + 1.0) as knot:
        crosses = (previous.get() < size) & (knot[Knot.SIZE] >= size) & (reached.get() == 0.0)
        found.set(knot.index - (knot[Knot.SIZE] - size) / (knot[Knot.SIZE] - previous.get()), only=crosses)
        reached.set(1.0, only=knot[Knot.SIZE] * (1.0 - knot[Knot.LOG_ERROR]) >= size)
        previous.set(knot[Knot.SIZE])
    position = found.get()
    for _ in range(_NEWTON_STEPS):
        position = position - clip((curve.at(position) - value_of(level)) / curve.at(position, 1), -0.25, 0.25)
    position = clip(position, 0.0, curve.end)
    return position + _shift(curve.probe(position) - level, curve.at(position, 1))


def _rate_between(curve: Curve, low: str, high: str) -> Number:
    """The mean slope of ln x between the sizes in two arguments: NaN if the curve starts at the lower or above, and 0
    if it never reaches the higher."""
    begin, end = _first_at_size(curve, low), _first_at_size(curve, high)
    slope = log(_size_in(curve.frame, high) / _size_in(curve.frame, low)) / (end - begin)
    return where(value_of(begin) == -math.inf, math.nan, where(value_of(end) == math.inf, 0.0, slope))


def _size_in(frame: Frame, name: str) -> Number:
    """That in the argument of this name, on the curve's own scale."""
    return (frame[ARGUMENTS[name]] - frame[Row.SUBTRACTED]) / frame[Row.UNIT]


def _first_at_size(curve: Curve, name: str) -> Number:
    """Where the curve first reaches the size in the argument of this name: -inf if it starts there or above, and inf
    if it never does."""
    frame = curve.frame
    size = _size_in(frame, name)
    found, level = frame.cell(math.nan), log(size)
    with frame.if_any(~is_nan(size)):
        # The peak may pass the level between two knots that are both under it.
        above = frame.cell(where(curve.at(frame[Row.PEAK]) >= level, frame[Row.PEAK], math.inf))
        with curve.knots.each(curve.end + 1.0) as knot:
            above.set(knot.index, only=(knot[Knot.SIZE] >= size) & (knot.index < above.get()))
        high = at_most(above.get(), curve.end)
        inside = _root(curve, level, at_least(high - 1.0, 0.0), high)
        position = where(above.get() == 0.0, -math.inf, where(above.get() == math.inf, math.inf, inside))
        found.set(position, only=~is_nan(size))
    is_read = abs(found.get()) < math.inf
    position = where(is_read, found.get(), 0.0)
    return found.get() + where(is_read, _shift(curve.probe(position) - level, curve.at(position, 1)), 0.0)


def _root(curve: Curve, level: Number, low: Number, high: Number) -> Number:
    """Where ln x rises through a level, between a position under it and one above."""
    frame = curve.frame
    under, width, halvings = frame.cell(low), frame.cell(high - low), frame.cell()
    with frame.while_any(lambda: halvings.get() < float(_HALVINGS)):
        width.set(0.5 * width.get())
        middle = under.get() + width.get()
        under.set(middle, only=curve.at(middle) < level)
        halvings.add(1.0)
    position = under.get()
    for _ in range(_NEWTON_STEPS):
        newton = position - (curve.at(position) - level) / curve.at(position, 1)
        position = clip(newton, under.get(), under.get() + width.get())
    return position


def _area(curve: Curve) -> Number:
    """The trapezium rule with its correction for the slopes, which is exact for a cubic."""
    area = curve.frame.cell()
    with curve.knots.each(curve.end) as knot:
        sizes, speeds = knot.run(Knot.SIZE, 2), knot.run(Knot.SPEED, 2)
        area.add(0.5 * (sizes[0] + sizes[1]) + (speeds[0] - speeds[1]) * (1 / 12))
    return area.get()


def _area_error(curve: Curve) -> Number:
    """A coefficient moves the area by the sizes at the three knots that it touches."""
    frame = curve.frame
    earlier = frame.cells(2)

    def weight_of(knot: Record) -> Number:
        at_end = (knot.index == 0.0) | (knot.index == curve.end)
        size = where(knot.index > curve.end, 0.0, knot[Knot.SIZE] * where(at_end, 0.5, 1.0))
        weight = (size + 4.0 * earlier[0].get() + earlier[1].get()) * (1 / 6)
        earlier[1].set(earlier[0].get())
        earlier[0].set(size)
        return weight

    return curve.error_along(weight_of) * frame[Row.UNIT] * frame[Row.SPAN] / curve.end
