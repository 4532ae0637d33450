"""The spline's fit: Gauss-Newton passes on the readings as they are, so that those at or under zero count too."""

import contextlib
from collections.abc import Callable, Iterator

from ..kernels.cost import Readings
from ..kernels.lanes import Frame, Point
from ..kernels.maths import Number, at_least, at_most, capped_exp, clip, is_nan, log, sqrt, where
from ..survey.medians import running_medians
from . import basis
from .banded import Front, covariance_from, substitute
from .ceiling import hold_down
from .landmarks import find_figures
from .noise import Noise
from .outliers import set_outliers_aside, set_suspects_aside
from .penalty import Penalty
from .rows import OVER, UNDER, Knot, Row, TapeField, knots_of, readings_in
from .tobit import as_if_measured, is_measured

_FIRST_NOISE_STEPS = 3  # before any reading is judged by it
_TUNING_PASSES = 7  # after each, the noise, the outliers and the penalty are found again
_ROUGH_PASSES = 2  # the first of those, whose residuals are correlated by the curve's own misfit
_FINAL_PASSES = 2  # with those held
_UNDER_MEDIAN = 0.3  # the least share of its median at which a reading starts the curve
_LONGEST_STEP = 2.0  # in ln x, that one reading may ask for
_LOWEST, _HIGHEST = -80.0, 20.0  # ln x, beside the largest reading
_NOTES = (TapeField.FITTED, TapeField.LOG_FITTED, TapeField.LEVERAGE, TapeField.TRUST)  # free until the first fit
_NOISE_OF_LEAST = 0.3  # a guess at the even noise, as a share of the least median

Linearised = Callable[[Point], tuple[Number, Number]]  # a reading's weight, and its weight times its target for ln x


def fit_spline(frame: Frame, readings: Readings) -> None:
    """The kernel: from a surveyed tile to its coefficients, noise and growth figures."""
    fit = _Fit(frame, readings)
    set_suspects_aside(frame, fit.noise)
    fit.solve(fit.towards_median, first=True)
    with _repeat(frame, _FIRST_NOISE_STEPS):
        fit.noise.update(serial=False)
    with _repeat(frame, _TUNING_PASSES + _FINAL_PASSES) as done:
        with frame.if_any(done < _TUNING_PASSES):
            set_outliers_aside(frame, fit.noise)
        fit.solve(fit.towards_reading)
        with frame.if_any(done < _TUNING_PASSES):
            fit.noise.update(serial=done >= _ROUGH_PASSES)
            fit.penalty.update(fit.total_weight.get())
        with frame.if_any(done == _TUNING_PASSES - 1):
            fit.penalty.override(fit.total_weight.get())
    fit.sum_up()
    _count_readings(frame)
    find_figures(frame)


@contextlib.contextmanager
def _repeat(frame: Frame, times: int) -> Iterator[Number]:
    """A loop at run time, so that its block is compiled once. Every lane takes the same number of turns."""
    done = frame.cell()
    with frame.while_any(lambda: done.get() < times):
        yield done.get()
        done.add(1.0)


def _noise_near_zero(frame: Frame) -> Number:
    """A first guess, from the least median and from the readings under zero."""
    least, (negatives, squares) = frame.cell(1.0), frame.cells(2)
    with frame.points(len(TapeField)) as point:
        y, median = point[TapeField.SIZE], point[TapeField.MEDIAN]
        least.set(at_most(least.get(), median), only=median > 0.0)
        negatives.add(where(y < 0.0, 1.0, 0.0))
        squares.add(where(y < 0.0, y * y, 0.0))
    return at_least(_NOISE_OF_LEAST * least.get(), sqrt(squares.get() / negatives.get()))


def _count_readings(frame: Frame) -> None:
    outliers, censored, over = frame.cells(3)
    with frame.points(len(TapeField)) as point:
        trust, side = point[TapeField.TRUST], point[TapeField.SIDE]
        outliers.add(where(is_nan(point[TapeField.SIZE]), 0.0, 1.0 - trust))
        censored.add(trust * abs(side))
        over.add(where(side == OVER, trust, 0.0))
    frame.write((Row.OUTLIERS, Row.CENSORED, Row.OVER_LIMIT), (cell.get() for cell in (outliers, censored, over)))


class _Fit:
    def __init__(self, frame: Frame, readings: Readings) -> None:
        self._frame, self._readings, self._knots = frame, readings, knots_of(frame)
        running_medians(frame, len(TapeField), TapeField.SIZE, TapeField.MEDIAN, _NOTES)
        self.noise = Noise(frame, readings, _noise_near_zero(frame))
        self.penalty = Penalty(frame, self._knots)
        self.total_weight = frame.cell()

    def towards_median(self, point: Point) -> tuple[Number, Number]:
        """On a rise, a bubble lifts the medians of the readings after it. So a lower reading has its say."""
        median = point[TapeField.MEDIAN]
        x = at_least(clip(point[TapeField.SIZE], _UNDER_MEDIAN * median, median), sqrt(self.noise.even.get()))
        # A curve that starts on a lower limit would leave it by less than the noise in each pass.
        weight = where(point[TapeField.SIDE] == UNDER, 0.0, self.noise.weight(point, x) * x * x)
        return weight, weight * log(x)

    def towards_reading(self, point: Point) -> tuple[Number, Number]:
        """A reading far from the curve gets more weight and a nearer target, which leaves the optimum where it is."""
        x, y = point[TapeField.FITTED], point[TapeField.SIZE]
        residual = x * log(y / x) if self._readings.log_scale else y - x
        residual, precision = as_if_measured(self._frame, point, residual, self.noise.weight(point, x))
        scaled = precision * x
        weight = scaled * at_least(x, abs(residual) * (1 / _LONGEST_STEP))
        return weight, scaled * residual + weight * point[TapeField.LOG_FITTED]

    def solve(self, linearised: Linearised, first: bool = False) -> None:
        frame, count = self._frame, self._frame[Row.SEGMENTS] + (basis.ORDER - 1)
        front, top_weight = Front(frame), self.noise.weight_at_top()
        self.total_weight.set(0.0)
        with self._knots.each(count) as knot:
            with readings_in(frame, knot) as point:
                weight, pull = (where(point[TapeField.TRUST] > 0.0, each, 0.0) for each in linearised(point))
                front.add(basis.weights(point[TapeField.ALONG]), weight, pull)
                self.total_weight.add(weight)
            self.penalty.add_to(front, knot)
            if not first:
                hold_down(front, knot, where(knot.index < frame[Row.SEGMENTS], top_weight, 0.0))
            front.eliminate(knot)
        substitute(self._knots, count)
        self._trace()

    def _trace(self) -> None:
        """Put the curve and its variance on the tape."""
        frame = self._frame
        with self._knots.each(frame[Row.SEGMENTS]) as knot, readings_in(frame, knot) as point:
            shares = basis.weights(point[TapeField.ALONG])
            point[TapeField.LOG_FITTED] = basis.dot(shares, knot.run(Knot.COEFFICIENT))
            point[TapeField.LEVERAGE] = basis.variance_of(shares, covariance_from(knot))
        with frame.points(len(TapeField)) as point:  # a loop of its own is short, so the CPU overlaps its turns
            point[TapeField.FITTED] = x = capped_exp(clip(point[TapeField.LOG_FITTED], _LOWEST, _HIGHEST))
            point[TapeField.LEVERAGE] *= x * x

    def sum_up(self) -> None:
        """The sums of squares are of the readings that were used, weighted by sigma alone, as a law's are."""
        frame, readings = self._frame, self._readings
        mass, mean, rss, tss, serial, previous, effective_df = frame.cells(7)
        with frame.points(len(TapeField)) as point:
            x, y, used = point[TapeField.FITTED], point[TapeField.SIZE], is_measured(point)
            weight, deviation = point[TapeField.PRECISION], readings.on_scale(y) - mean.get()
            share = weight / (mass.get() + weight)  # Welford's update
            tss.add(where(used, mass.get() * share * deviation**2, 0.0))
            mean.add(where(used, share * deviation, 0.0))
            mass.add(where(used, weight, 0.0))
            residual = where(used, sqrt(weight) * (readings.on_scale(y) - readings.on_scale(x)), 0.0)
            rss.add(residual * residual)
            serial.add(residual * previous.get())
            previous.set(residual, only=used)
            effective_df.add(where(used, point[TapeField.LEVERAGE] * self.noise.weight(point, x), 0.0))
        unit = frame[Row.SIGMA_UNIT] * (1.0 if readings.log_scale else frame[Row.UNIT])
        frame.write((Row.RSS, Row.TSS, Row.SERIAL), (cell.get() * unit * unit for cell in (rss, tss, serial)))
        frame[Row.EFFECTIVE_DF] = effective_df.get()
        frame[Row.EVEN_NOISE] = sqrt(self.noise.even.get())
        frame[Row.PROPORTIONAL_NOISE] = sqrt(self.noise.proportional.get())
