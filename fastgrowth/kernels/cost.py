"""The kernels that run a model along a series: its cost and normal equations, its RK4 error, and its curve."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from . import poisson
from .jet import slope_of, value_of, variables
from .lanes import Batch, Cell, Frame, Point
from .linalg import Factors, dot, lower_triangle, symmetric
from .maths import Number, any_of, at_least, at_most, exp, floor, is_nan, log, log1p, or_else, sqrt, where
from .rk4 import Flow, Integrator, State
from .rows import Layout
from .staging import staged

Curve = Callable[[Number], State]

_SUMS_AT_ONCE = 5  # each takes two of AVX2's 16 registers, and their factors need the rest
_LEAST_CURVATURE = 0.05  # of a residual's weight: a robust loss curves the wrong way at an outlier
_LEAST_UNEXPLAINED = 0.05  # one less a point's leverage, which is 0 for a point that the fit must pass through
# RK4's error may be 1e-4 of the residuals or, for data without noise, 1e-8 of the sizes. These are their squares.
_ERROR_PER_RESIDUAL, _ERROR_PER_SIZE = 1e-8, 1e-16
_MOST_HALVINGS = 4.0  # at once: the error of so coarse a step is a poor guide
_ROUGHEST = 4.0  # beyond this step × pace, two step sizes can overshoot alike, and agree on a wrong answer


class Law(Protocol):
    """All that the kernels know of a model."""

    @property
    def rows(self) -> Layout: ...

    def at(self, frame: Frame, coordinates: Sequence[Number]) -> Curve | Flow:
        """The model at these coordinates, over time counted from the `origin` row."""


@dataclass(frozen=True)
class Readings:
    """How the tape is laid out and read: at each point a time, each species' size, then each one's weight if any."""

    species: int = 1
    weighted: bool = False
    log_scale: bool = False
    counts: bool = field(default=False, kw_only=True)  # whose cost is the Poisson deviance

    @property
    def size(self) -> int:
        return 1 + self.species * (2 if self.weighted else 1)

    def weight(self, point: Point, k: int) -> Number:
        return point[1 + self.species + k] if self.weighted else 1.0

    def on_scale(self, y: Number) -> Number:
        """A reading on the scale of the fit. For counts, that is the one on which their variance is about 1."""
        if self.counts:
            return 2.0 * sqrt(y)
        return log(y) if self.log_scale else y

    def from_scale(self, level: Number) -> Number:
        if self.counts:
            return 0.25 * level * level
        return exp(level) if self.log_scale else level

    def seen(self, point: Point) -> list[Number]:
        return [~is_nan(point[1 + k]) for k in range(self.species)]

    def residuals(self, point: Point, sizes: State, gain: Number) -> list[Number]:
        """Model minus data for each species, weighted, and exactly 0 where there is no reading.

        A count's weight is that of its mean, and has no slopes. So its residual is Pearson's, J'r is half the
        deviance's gradient, and J'J is Fisher's information.
        """
        result = []
        for k, (x, seen) in enumerate(zip(sizes, self.seen(point), strict=True)):
            residual = log(x * (1.0 / point[1 + k])) if self.log_scale else x - point[1 + k]
            weight = 1.0 / sqrt(poisson.variance(value_of(x))) if self.counts else self.weight(point, k)
            result.append(where(seen, residual * (gain * weight), 0.0))
        return result

    def misfits(self, point: Point, sizes: State, gain: Number) -> list[Number]:
        """The residuals whose squares add up to the cost, under the squared loss."""
        if not self.counts:
            return self.residuals(point, sizes, gain)
        roots = [poisson.signed_root(point[1 + k], value_of(x)) for k, x in enumerate(sizes)]
        return [where(seen, root * gain, 0.0) for root, seen in zip(roots, self.seen(point), strict=True)]


@contextlib.contextmanager
def along_series(
    frame: Frame, law: Law, readings: Readings, at: Sequence[Number], outputs: int = 0
) -> Iterator[tuple[Batch, State]]:
    """Run the block for each `batch.point`, with the residuals there of the model at these coordinates."""
    gain = frame[law.rows.gain]
    with _sizes_along(frame, law, readings, at, outputs) as (batch, sizes):
        yield batch, readings.residuals(batch.point, sizes, gain)


@contextlib.contextmanager
def _sizes_along(
    frame: Frame, law: Law, readings: Readings, at: Sequence[Number], outputs: int = 0
) -> Iterator[tuple[Batch, State]]:
    rows, shape, size = law.rows, law.at(frame, at), readings.size + outputs
    origin = frame[rows.origin]
    if isinstance(shape, Flow):
        integrator = Integrator(frame, shape, frame[rows.density], frame[rows.refine])
        with frame.batches(size) as batch, batch.each() as point:
            yield batch, integrator.sizes_at(point[0] - origin, any_of(readings.seen(point)))
        return

    with staged(frame, size, lambda t: shape(t - origin), frame[rows.gap]) as (batch, sizes):
        yield batch, sizes


def _loss(name: str, z: Number) -> tuple[Number, Number, Number]:
    """ρ(z) as SciPy defines it, and the weights of this residual in the gradient and in the curvature."""
    if name == "soft_l1":
        root = sqrt(1.0 + z)
        slope = 1.0 / root
        return 2.0 * z / (root + 1.0), slope, slope * at_least(slope * slope, _LEAST_CURVATURE)
    slope = 1.0 / (1.0 + z)
    return log1p(z), slope, slope * at_least((1.0 - z) * slope, _LEAST_CURVATURE)


class LaggedProducts:
    """The sum of each residual times the one before it of the same species."""

    def __init__(self, frame: Frame, species: int) -> None:
        self.sum, self._previous = frame.cell(), frame.cells(species)

    def add(self, species: int, residual: Number, seen: Number) -> None:
        self.sum.add(residual * self._previous[species].get())
        self._previous[species].set(residual, only=seen)


_Product = tuple[Cell, int, int]  # a running sum, and the places of the two factors that it adds up


def _add_products(batch: Batch, factors: list[Number], products: list[_Product]) -> None:
    """Each few sums get a loop of their own, in which they all stay in registers."""

    def add(some: list[_Product], noted: list[Number]) -> None:
        for cell, i, j in some:
            cell.add(noted[i] * noted[j])

    loops = math.ceil(len(products) / _SUMS_AT_ONCE)
    size = math.ceil(len(products) / loops)
    batch.defer(factors, [partial(add, products[at : at + size]) for at in range(0, len(products), size)])


class _SquaredLoss:
    """The running sums of least squares: the cost, the gradient J'r and the lower triangle of J'J."""

    def __init__(self, frame: Frame, rows: Layout) -> None:
        self._frame, self._rows = frame, rows
        self._cost, self._serial = frame.cell(), LaggedProducts(frame, rows.species)
        self._gradient, self._normal = frame.cells(rows.count), frame.cells(len(rows.normal))

    def add(self, batch: Batch, species: int, residual: Number, slopes: list[Number], seen: Number) -> None:
        places = range(1, 1 + len(slopes))
        _add_products(batch, [residual, *slopes], [(self._cost, 0, 0), *self._derivatives(places, places)])
        self._serial.add(species, residual, seen)

    def _derivatives(self, slopes: range, weighted_slopes: range) -> list[_Product]:
        """The terms of the gradient and of J'J, among factors that have the residual first."""
        gradient = [(cell, 0, k) for cell, k in zip(self._gradient, slopes, strict=True)]
        pairs = zip(self._normal, lower_triangle(len(slopes)), strict=True)
        return gradient + [(cell, weighted_slopes[i], slopes[j]) for cell, (i, j) in pairs]

    def write(self) -> None:
        cells = [self._cost, self._serial.sum, *self._gradient, *self._normal]
        self._frame.write(self._rows.sums, [cell.get() for cell in cells])


class _RobustLoss(_SquaredLoss):
    """The same sums with each residual weighted by the loss, and beside them the plain ones."""

    def __init__(self, frame: Frame, rows: Layout, name: str) -> None:
        super().__init__(frame, rows)
        self._name, self._square_scale = name, frame[rows.loss_scale] ** 2
        self._inverse_square_scale = 1.0 / self._square_scale
        self._plain, self._plain_serial = frame.cell(), LaggedProducts(frame, rows.species)
        self._influence, self._curvature, self._count = frame.cells(3)

    def add(self, batch: Batch, species: int, residual: Number, slopes: list[Number], seen: Number) -> None:
        value, weight, curvature = _loss(self._name, residual * residual * self._inverse_square_scale)
        self._cost.add(self._square_scale * value)
        self._plain.add(residual * residual)
        self._plain_serial.add(species, residual, seen)
        influence = residual * weight
        self._influence.add(influence * influence)
        self._curvature.add(where(seen, curvature, 0.0))
        self._count.add(where(seen, 1.0, 0.0))
        count, factors = len(slopes), [influence, *slopes, *(slope * curvature for slope in slopes)]
        _add_products(batch, factors, self._derivatives(range(1, 1 + count), range(1 + count, 1 + 2 * count)))
        self._serial.add(species, influence, seen)

    def write(self) -> None:
        super().write()
        frame, rows = self._frame, self._rows
        frame[rows.plain], frame[rows.plain_serial] = self._plain.get(), self._plain_serial.sum.get()
        # Huber's correction turns the curvature of a robust cost into a covariance.
        frame[rows.scatter] = self._influence.get() * self._count.get() / self._curvature.get()


class _Deviance(_SquaredLoss):
    """The sums of Fisher's scoring for counts, and beside them Pearson's statistic."""

    def __init__(self, frame: Frame, rows: Layout, readings: Readings) -> None:
        super().__init__(frame, rows)
        self._readings, self._gain = readings, frame[rows.gain]
        self._pearson, self._count, self._worth = frame.cells(3)

    def add_counts(self, batch: Batch, sizes: State) -> None:
        readings, places = self._readings, range(2, 2 + self._rows.count)
        residuals, misfits = (of(batch.point, sizes, self._gain) for of in (readings.residuals, readings.misfits))
        for k, seen in enumerate(readings.seen(batch.point)):
            residual, worth = value_of(residuals[k]), where(seen, poisson.worth(value_of(sizes[k])), 0.0)
            factors = [residual, misfits[k], *_slopes(residuals[k], self._rows)]
            _add_products(batch, factors, [(self._cost, 1, 1), *self._derivatives(places, places)])
            self._serial.add(k, misfits[k], seen)
            self._pearson.add(worth * residual * residual)
            self._count.add(where(seen, 1.0, 0.0))
            self._worth.add(worth)

    def write(self) -> None:
        """Pearson's statistic is scaled up to what it would be if every count were of full worth."""
        super().write()
        in_full, in_fact = (at_least(cell.get() - self._rows.count, 1.0) for cell in (self._count, self._worth))
        self._frame[self._rows.scatter] = self._pearson.get() * (in_full / in_fact)


def _measure_counts(frame: Frame, law: Law, readings: Readings) -> None:
    sums = _Deviance(frame, law.rows, readings)
    with _sizes_along(frame, law, readings, variables(frame.read(law.rows.coordinates))) as (batch, sizes):
        sums.add_counts(batch, sizes)
    sums.write()


def measure(frame: Frame, law: Law, readings: Readings, loss: str) -> None:
    """Fill the `sums` rows for the point in the `coordinates` rows. A robust loss also fills `plain` and `scatter`,
    and counts fill `scatter`."""
    if readings.counts:
        _measure_counts(frame, law, readings)
        return
    rows = law.rows
    sums = _SquaredLoss(frame, rows) if loss == "squared" else _RobustLoss(frame, rows, loss)
    with along_series(frame, law, readings, variables(frame.read(rows.coordinates))) as (batch, residuals):
        for k, (residual, seen) in enumerate(zip(residuals, readings.seen(batch.point), strict=True)):
            sums.add(batch, k, value_of(residual), _slopes(residual, rows), seen)
    sums.write()


def _slopes(x: Number, rows: Layout) -> list[Number]:
    return [slope_of(x, k) for k in range(rows.count)]


def _outputs(values: State, rows: Layout, with_slopes: bool) -> list[Number]:
    """Each value and then, if asked, its slope along each coordinate."""
    outputs = []
    for x in values:
        outputs.append(value_of(x))
        if with_slopes:
            outputs += _slopes(x, rows)
    return outputs


def _output_count(rows: Layout, with_slopes: bool) -> int:
    return rows.species * (1 + rows.count if with_slopes else 1)


def cost_only(frame: Frame, law: Law, readings: Readings, loss: str) -> None:
    """Fill the `cost` row, with no derivatives."""
    rows = law.rows
    cost, square_scale, gain = frame.cell(), frame[rows.loss_scale] ** 2, frame[rows.gain]
    with _sizes_along(frame, law, readings, frame.read(rows.coordinates)) as (batch, sizes):
        for residual in readings.misfits(batch.point, sizes, gain):
            square = residual * residual
            cost.add(square if loss == "squared" else square_scale * _loss(loss, square / square_scale)[0])
    frame[rows.cost] = cost.get()


def trace(frame: Frame, law: Law, readings: Readings, with_slopes: bool) -> None:
    """Write on the tape, after the readings, each species' residual and then, if asked, its slopes."""
    coordinates = frame.read(law.rows.coordinates)
    at = variables(coordinates) if with_slopes else coordinates
    with along_series(frame, law, readings, at, _output_count(law.rows, with_slopes)) as (batch, residuals):
        for k, x in enumerate(_outputs(residuals, law.rows, with_slopes)):
            batch.point[readings.size + k] = x


def sandwich(frame: Frame, law: Law, readings: Readings, loss: str) -> None:
    """Rewrite the `normal` rows so that the usual covariance becomes the sandwich one, which lets noise vary (HC3:
    MacKinnon and White, J. Econom. 29, 1985)."""
    rows, pairs = law.rows, lower_triangle(law.rows.count)
    normal = symmetric(frame.read(rows.normal), rows.count)
    fixed = [frame[low] == frame[high] for low, high in zip(rows.lower_bound, rows.upper_bound, strict=True)]
    bread, meat = Factors(normal, fixed), frame.cells(len(pairs))
    square_scale = frame[rows.loss_scale] ** 2
    with along_series(frame, law, readings, variables(frame.read(rows.coordinates))) as (_, residuals):
        for jet in residuals:
            residual, slopes = value_of(jet), _slopes(jet, rows)
            weight, curvature = (1.0, 1.0) if loss == "squared" else _loss(loss, residual * residual / square_scale)[1:]
            leverage = curvature * bread.inverse_form(slopes)
            square = (residual * weight / at_least(1.0 - leverage, _LEAST_UNEXPLAINED)) ** 2
            for cell, (i, j) in zip(meat, pairs, strict=True):
                cell.add(square * slopes[i] * slopes[j])
    middle = Factors(symmetric([cell.get() for cell in meat], rows.count), fixed)
    solved = [middle.solve(row) for row in normal]
    variance = (frame[rows.noise] * frame[rows.gain]) ** 2
    frame.write(rows.normal, [variance * dot(normal[i], solved[j]) for i, j in pairs])


def check_step(frame: Frame, law: Law, readings: Readings) -> None:
    """Integrate at the problem's step and at half of it. Fill `step_error`, `plain` with the sum of squares of the
    extrapolated curve, and `finer` with 1 if the step will do, or else the power of two to refine it by."""
    rows, flow = law.rows, law.at(frame, frame.read(law.rows.coordinates))
    assert isinstance(flow, Flow)
    coarse, fine = (Integrator(frame, flow, frame[rows.density], k * frame[rows.refine]) for k in (1.0, 2.0))
    origin, gain = frame[rows.origin], frame[rows.gain]
    error, plain = frame.cells(2)
    with frame.points(readings.size) as point:
        t, wanted = point[0] - origin, any_of(readings.seen(point))
        both = [readings.misfits(point, integrator.sizes_at(t, wanted), gain) for integrator in (coarse, fine)]
        for rough, better in zip(*both, strict=True):
            error.add((better - rough) ** 2)
            plain.add((better + (better - rough) * (1 / 15)) ** 2)  # Richardson's extrapolation for fourth order
    excess = error.get() / (_ERROR_PER_RESIDUAL * plain.get() + _ERROR_PER_SIZE * frame[rows.points])
    frame[rows.finer] = _refinement(excess, coarse.roughness.get())
    frame[rows.step_error], frame[rows.plain] = error.get(), plain.get()


def _refinement(excess: Number, roughness: Number) -> Number:
    """The power of two that shortens the step enough, where the squared error is `excess` times what is allowed."""
    for_accuracy = or_else(sqrt(sqrt(sqrt(excess))), 8.0)  # the squared error goes as the step's eighth power
    needed = at_least(for_accuracy, roughness / _ROUGHEST)
    halvings = at_most(floor(log(needed) / log(2.0) + 1.1), _MOST_HALVINGS)  # rounded up, with a little to spare
    return where(needed <= 1.0, 1.0, floor(exp(halvings * log(2.0)) + 0.5))


def draw(frame: Frame, law: Law, with_slopes: bool) -> None:
    """Write on the tape, after each time, each species' size and then, if asked, its slope along each coordinate.
    For a flow, `finer` is filled with how many times too long the step is for the flow's pace."""
    rows, coordinates = law.rows, frame.read(law.rows.coordinates)
    shape, origin = law.at(frame, variables(coordinates) if with_slopes else coordinates), frame[rows.origin]
    integrator = Integrator(frame, shape, frame[rows.density], frame[rows.refine]) if isinstance(shape, Flow) else None
    with frame.points(1 + _output_count(rows, with_slopes)) as point:
        t = point[0] - origin
        sizes = integrator.sizes_at(t, ~is_nan(t)) if integrator else shape(t)  # type: ignore[operator]
        for k, x in enumerate(_outputs(sizes, rows, with_slopes)):
            point[1 + k] = where(is_nan(t), t, x)
    if integrator:
        frame[rows.finer] = integrator.roughness.get() / _ROUGHEST
