"""The kernel that turns landmarks into growth figures. Each formula works on jets, which gives its slopes,
and so its standard error by the delta method.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from ...fitting.parameterization import Parameterization
from ...kernels.jet import slope_of, value_of
from ...kernels.lanes import Frame
from ...kernels.linalg import Factors, symmetric
from ...kernels.maths import Number, first_that_holds, is_finite, is_nan, log, sqrt, where
from ...kernels.taylor import derivative, term
from ...models.catalogue import BY_NAME, SHARES, Argument
from ..missing import MissingReason
from .area import area
from .path import Path, Place
from .rows import FigureRows, LandmarkTimes

_SAME_TIME = 1e-6  # of the time to the last reading
_ON_FLOOR = 1e-4  # a size this close to the noise floor is where the search was stopped by it
_BESIDE = 1e-7  # of the time to the last reading: how far to either side to look for a corner
_CORNER = 1e-3  # a rate that changes by this share in so short a time has jumped
_SINGULAR = 1e-3  # a rate that changes by this share within the curve's first instant has no limit there, as of √t
_SHORT_OF_HIGH = {
    MissingReason.TOO_LATE: MissingReason.HIGH_TOO_LATE,
    MissingReason.NEVER_REACHES: MissingReason.NEVER_REACHES_HIGH,
}


class FigureValue(NamedTuple):
    """A figure, and the reasons why it may be missing, gravest first."""

    value: Number
    missing: Sequence[tuple[Number, MissingReason]] = ()


class Tangent(NamedTuple):
    """The curve at a landmark, which may move with the parameters."""

    t: Number
    size: Number
    rate: Number


def evaluate(frame: Frame, parameterization: Parameterization, names: tuple[str, ...]) -> None:
    """Fill the `values`, `errors`, `missing` and `slopes` rows of the named figures."""
    fit, rows = parameterization.rows, FigureRows(parameterization.rows, len(names))
    arguments = [argument for name in names for argument in BY_NAME[name].arguments]
    formulas = Formulas(Path(frame, parameterization, with_slopes=True), rows, arguments)
    fixed = [frame[low] == frame[high] for low, high in zip(fit.lower_bound, fit.upper_bound, strict=True)]
    factors = Factors(symmetric(frame.read(fit.normal), fit.count), fixed)
    noise = frame[fit.noise] * frame[fit.gain]
    for k, name in enumerate(names):
        figure, reasons = getattr(formulas, name)()
        value, slopes = frame.lanes(value_of(figure)), [slope_of(figure, j) for j in range(fit.count)]
        reason = first_that_holds([*reasons, (~is_finite(value), MissingReason.NOT_FINITE)], MissingReason.NONE)
        frame[rows.values[k]] = where(reason == float(MissingReason.NONE), value, math.nan)
        frame[rows.errors[k]] = noise * sqrt(factors.inverse_form(slopes))
        frame[rows.missing[k]] = reason
        frame.write(rows.slopes[k * fit.count : (k + 1) * fit.count], slopes)


def _shift_to_keep(x: Number, slope_in_time: Number) -> Number:
    """How the time at which x is zero moves with the parameters: a jet of value zero."""
    slope = value_of(slope_in_time)
    if isinstance(slope, float) and slope == 0.0:  # as for a straight line's bend, which is zero at no one time
        return 0.0
    return (value_of(x) - x) * (1.0 / slope)


class Formulas:
    """A method for each figure of the catalogue, under its name."""

    def __init__(self, path: Path, rows: FigureRows, arguments: Sequence[Argument]) -> None:
        frame = path.frame
        self._path, self._rows, self._floor = path, rows, frame[rows.floor]
        self._times = LandmarkTimes(*frame.read(rows.times))
        times = {**self._times._asdict(), "begin": path.begin}
        times |= {each.name: frame[rows.arguments[each.name]] - path.origin for each in arguments if each.is_time}
        times |= {each.name: frame[rows.reached[each.name][0]] for each in arguments if each.is_size}
        self._places = dict(zip(times, path.places(list(times.values())), strict=True))
        self._x_begin = path.size(self._places["begin"])
        self._same_time = _SAME_TIME * path.length

    def max_rate(self) -> FigureValue:
        return FigureValue(self._fastest.rate, self._why_no_fastest)

    def t_max_rate(self) -> FigureValue:
        t = where(self._fastest_at_begin, self._path.begin, self._inflection.t)
        return FigureValue(t + self._path.origin, self._why_no_fastest)

    def size_at_max_rate(self) -> FigureValue:
        return FigureValue(where(self._fastest_at_begin, self._x_begin, self._inflection.size), self._why_no_fastest)

    def lag(self) -> FigureValue:
        t, size, rate = self._fastest
        return FigureValue(self._delay(t - (size - self._x_begin) / rate), self._why_no_fastest)

    def max_specific_rate(self) -> FigureValue:
        return FigureValue(self._steepest.rate, [(self._times.steepest == math.inf, MissingReason.UNDER_NOISE)])

    def doubling_time(self) -> FigureValue:
        rate, missing = self.max_specific_rate()
        return FigureValue(math.log(2) / rate, [*missing, (rate <= 0.0, MissingReason.NEVER_RISES)])

    def log_lag(self) -> FigureValue:
        t, size, rate = self._steepest
        missing = [*self.doubling_time().missing, (self._x_begin <= 0.0, MissingReason.STARTS_FROM_NOTHING)]
        return FigureValue(self._delay(t - (log(size) - log(self._x_begin)) / rate), missing)

    def t10(self) -> FigureValue:
        return self._time_at_share("t10")

    def t50(self) -> FigureValue:
        return self._time_at_share("t50")

    def t90(self) -> FigureValue:
        return self._time_at_share("t90")

    def auc(self) -> FigureValue:
        points = self._path.frame[self._path.parameterization.rows.points]
        return FigureValue(area(self._path, self._times), [(points < 2.0, MissingReason.ONE_READING)])

    def max_size(self) -> FigureValue:
        return FigureValue(self._maximum("top").size)

    def n_phases(self) -> FigureValue:
        return FigureValue(self._if_drawn(self._path.frame[self._rows.phases]))

    def max_death_rate(self) -> FigureValue:
        path, falls = self._path, self._times.death != math.inf
        rate = path.frame.cell(0.0, path.keys)
        with path.frame.if_any(falls):
            rate.set(-self._on_log_scale("death").rate, only=falls)
        return FigureValue(self._if_drawn(where(rate.get() < 0.0, 0.0, rate.get())))

    def site_index(self) -> FigureValue:
        return FigureValue(self._path.size(self._places["base_age"]))

    def time_to(self) -> FigureValue:
        return self._time_at_size("time_to_size")

    def rate_between(self) -> FigureValue:
        low, high = "rate_between_from", "rate_between_to"
        begin, end = self._time_at_size(low), self._time_at_size(high)
        missing = [
            *_reworded(begin, {MissingReason.STARTS_ABOVE: MissingReason.STARTS_ABOVE_LOW}),
            *_reworded(end, _SHORT_OF_HIGH),
        ]
        return FigureValue(log(self._level(high) / self._level(low)) / (end.value - begin.value), missing)

    def _if_drawn(self, x: Number) -> Number:
        """For a figure that would otherwise be zero on a curve that cannot be worked out."""
        return where(is_nan(self._times.fastest), math.nan, x)

    def _delay(self, t: Number) -> Number:
        """How long after the curve's beginning, and exactly zero if not after it."""
        delay = t - self._path.begin
        return where(delay <= self._same_time, 0.0, delay)

    def _time_at_share(self, name: str) -> FigureValue:
        place = self._places[name]
        missing = [
            (is_nan(place.t), MissingReason.NOT_FINITE),
            (self._has_no_plateau, MissingReason.NO_PLATEAU),
            (place.t == -math.inf, MissingReason.ALREADY_PAST),
            (place.t == math.inf, MissingReason.TOO_LATE),
        ]
        return FigureValue(self._time_at_level(place, SHARES[name] * self._plateau), missing)

    def _time_at_size(self, name: str) -> FigureValue:
        """When the curve first reaches the size in the argument of this name."""
        path, place = self._path, self._places[name]
        may_yet = path.frame[self._rows.reached[name][1]] > 0.0
        missing = [
            (place.t == -math.inf, MissingReason.STARTS_ABOVE),
            ((place.t == math.inf) & may_yet, MissingReason.TOO_LATE),
            (place.t == math.inf, MissingReason.NEVER_REACHES),
        ]
        return FigureValue(self._time_at_level(place, self._level(name)), missing)

    def _level(self, name: str) -> Number:
        """The size in the argument of this name, without the baseline."""
        return self._path.frame[self._rows.arguments[name]] - self._path.baseline

    def _time_at_level(self, place: Place, level: Number) -> Number:
        """That of a place where the curve is at a level, on the data's clock. It moves to keep the curve there."""
        size = self._path.series(place, 1)
        return place.t + _shift_to_keep(term(size, 0) - level, term(size, 1)) + self._path.origin

    @cached_property
    def _plateau(self) -> Number:
        return self._maximum("plateau").size if self._path.capacity is None else self._path.capacity

    @property
    def _has_no_plateau(self) -> Number:
        return self._times.plateau == math.inf if self._path.capacity is None else False

    @cached_property
    def _fastest(self) -> Tangent:
        return self._maximum("fastest", self._series_at_fastest)

    @cached_property
    def _series_at_fastest(self) -> Number:
        return self._path.series(self._places["fastest"], 3)

    @cached_property
    def _inflection(self) -> Tangent:
        """The fastest growth, with its time moving so as to keep x'' at zero. Rates and lags do not feel that move."""
        place, size = self._places["fastest"], self._series_at_fastest
        bend = derivative(derivative(size))
        return _moved(place, size, self._shift_at_corner(place, _shift_to_keep(term(bend, 0), term(bend, 1))))

    @property
    def _fastest_at_begin(self) -> Number:
        return self._times.fastest <= self._path.begin + self._same_time

    @cached_property
    def _why_no_fastest(self) -> list[tuple[Number, MissingReason]]:
        path, t = self._path, self._times.fastest
        rate, bend, jerk = (value_of(term(derivative(self._series_at_fastest), k)) for k in range(3))
        at_horizon = t > path.frame[self._rows.horizon] - self._same_time
        age = t - path.begin
        singular = self._fastest_at_begin & (age * (abs(bend) + age * abs(jerk)) > _SINGULAR * rate)
        return [
            (rate <= 0.0, MissingReason.NEVER_RISES),
            (at_horizon & self._has_no_plateau, MissingReason.STILL_SPEEDING_UP),
            (at_horizon, MissingReason.TOO_LATE),
            (singular | ~is_finite(rate), MissingReason.NOT_FINITE),
        ]

    @cached_property
    def _steepest(self) -> Tangent:
        return self._on_log_scale("steepest")

    def _on_log_scale(self, name: str) -> Tangent:
        """With the specific rate. Where that is greatest at the noise floor, its time moves to stay there."""
        place = self._places[name]
        size = self._path.series(place, 2)
        on_floor = abs(term(size, 0) - self._floor) < _ON_FLOOR * self._floor
        shift = where(on_floor, _shift_to_keep(term(size, 0), term(size, 1)), self._shift_at_corner(place, 0.0))
        return _moved(place, size, shift)._replace(rate=_after(derivative(log(size)), shift))

    def _maximum(self, name: str, size: Number = None) -> Tangent:
        """What is greatest at a smooth maximum does not change as its time moves, so only a corner's move counts."""
        place = self._places[name]
        size = self._path.series(place, 2) if size is None else size
        return _moved(place, size, self._shift_at_corner(place, 0.0))

    def _shift_at_corner(self, place: Place, otherwise: Number) -> Number:
        """A user's curve may be made of pieces. A landmark where two meet moves so that they still do."""
        path = self._path
        if path.is_flow or not path.parameterization.model.fingerprint:
            return otherwise
        left, right = (path.series(Place(place.t + side * _BESIDE * path.length), 1) for side in (-1.0, 1.0))
        jump = value_of(term(left, 1) - term(right, 1))
        usual = abs(value_of(term(left, 1))) + abs(value_of(term(left, 0))) / path.length
        return where(abs(jump) > _CORNER * usual, _shift_to_keep(term(left, 0) - term(right, 0), jump), otherwise)


def _reworded(figure: FigureValue, reasons: dict[MissingReason, MissingReason]) -> list[tuple[Number, MissingReason]]:
    """Some of the reasons why a figure is missing, as those of another that is made from it."""
    return [(holds, reasons[reason]) for holds, reason in figure.missing if reason in reasons]


def _moved(place: Place, size: Number, shift: Number) -> Tangent:
    return Tangent(place.t + shift, _after(size, shift), _after(derivative(size), shift))


def _after(series: Number, shift: Number) -> Number:
    """A series' value, with the slopes that a shift of its time adds."""
    if isinstance(shift, float):
        return term(series, 0)
    return term(series, 0) + value_of(term(series, 1)) * shift
