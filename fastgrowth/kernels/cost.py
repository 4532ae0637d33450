"""The kernels that run a model along a series: its cost and normal equations, its RK4 error, and its curve."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from .jet import slope_of, value_of, variables
from .lanes import Frame, Point
from .linalg import Factors, dot, symmetric
from .maths import Number, any_of, at_least, at_most, exp, floor, is_nan, log, log1p, or_else, sqrt, where
from .rk4 import Flow, Integrator, State
from .rows import Layout
from .staging import staged

Curve = Callable[[Number], State]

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

    @property
    def size(self) -> int:
        return 1 + self.species * (2 if self.weighted else 1)

    def weight(self, point: Point, k: int) -> Number:
        return point[1 + self.species + k] if self.weighted else 1.0

    def seen(self, point: Point) -> list[Number]:
        return [~is_nan(point[1 + k]) for k in range(self.species)]

    def residuals(self, point: Point, sizes: State, gain: Number) -> list[Number]:
        """Model minus data for each species, weighted, and exactly 0 where there is no reading."""
        result = []
        for k, (x, seen) in enumerate(zip(sizes, self.seen(point), strict=True)):
            miss = log(x * (1.0 / point[1 + k])) if self.log_scale else x - point[1 + k]
            result.append(where(seen, miss * (gain * self.weight(point, k)), 0.0))
        return result


@contextlib.contextmanager
def _along_series(
    frame: Frame, law: Law, readings: Readings, at: Sequence[Number], outputs: int = 0
) -> Iterator[tuple[Point, State]]:
    """Run the block for each point, with the misses there of the model at these coordinates."""
    rows, shape, size = law.rows, law.at(frame, at), readings.size + outputs
    origin, gain = frame[rows.origin], frame[rows.gain]
    if isinstance(shape, Flow):
        integrator = Integrator(frame, shape, frame[rows.density], frame[rows.refine])
        with frame.points(size) as point:
            sizes = integrator.sizes_at(point[0] - origin, any_of(readings.seen(point)))
            yield point, readings.residuals(point, sizes, gain)
        return

    with staged(frame, size, lambda t: shape(t - origin), frame[rows.gap]) as (point, sizes):
        yield point, readings.residuals(point, sizes, gain)


def _loss(name: str, z: Number) -> tuple[Number, Number, Number]:
    """ρ(z) as SciPy defines it, and the weights of this residual in the gradient and in the curvature."""
    if name == "soft_l1":
        root = sqrt(1.0 + z)
        slope = 1.0 / root
        return 2.0 * z / (root + 1.0), slope, slope * at_least(slope * slope, 0.05)
    slope = 1.0 / (1.0 + z)
    return log1p(z), slope, slope * at_least((1.0 - z) * slope, 0.05)


def measure(frame: Frame, law: Law, readings: Readings, loss: str) -> None:
    """Fill the `sums` rows for the point in the `coordinates` rows. A robust loss also fills `plain` and `scatter`."""
    rows = law.rows
    cost, serial, *derivatives = sums = [frame.cell() for _ in rows.sums]
    plain, plain_serial, pull, stiffness, count = (frame.cell() for _ in range(5))
    previous, plain_previous = ([frame.cell() for _ in range(rows.species)] for _ in range(2))
    bend = frame[rows.loss_scale] ** 2
    inverse_bend = 1.0 / bend
    with _along_series(frame, law, readings, variables(frame.read(rows.coordinates))) as (point, misses):
        seen = readings.seen(point)
        for k, miss in enumerate(misses):
            residual, slopes = value_of(miss), [slope_of(miss, j) for j in range(rows.count)]
            weighted_slopes = slopes
            if loss == "squared":
                cost.add(residual * residual)
            else:
                value, weight, curvature = _loss(loss, residual * residual * inverse_bend)
                cost.add(bend * value)
                plain.add(residual * residual)
                plain_serial.add(residual * plain_previous[k].get())
                plain_previous[k].set(residual, only=seen[k])
                residual, weighted_slopes = residual * weight, [slope * curvature for slope in slopes]
                pull.add(residual * residual)
                stiffness.add(where(seen[k], curvature, 0.0))
                count.add(where(seen[k], 1.0, 0.0))
            terms = [residual * slope for slope in slopes]
            terms += [weighted_slopes[i] * slopes[j] for i in range(rows.count) for j in range(i + 1)]
            for cell, term in zip(derivatives, terms, strict=True):
                cell.add(term)
            serial.add(residual * previous[k].get())
            previous[k].set(residual, only=seen[k])
    frame.write(rows.sums, [cell.get() for cell in sums])
    if loss != "squared":  # Huber's correction turns the curvature of a robust cost into a covariance
        frame[rows.plain], frame[rows.scatter] = plain.get(), pull.get() * count.get() / stiffness.get()
        frame[rows.plain_serial] = plain_serial.get()


def cost_only(frame: Frame, law: Law, readings: Readings, loss: str) -> None:
    """Fill the `cost` row, with no derivatives."""
    rows = law.rows
    cost, bend = frame.cell(), frame[rows.loss_scale] ** 2
    with _along_series(frame, law, readings, frame.read(rows.coordinates)) as (_, misses):
        for miss in misses:
            cost.add(miss * miss if loss == "squared" else bend * _loss(loss, miss * miss / bend)[0])
    frame[rows.cost] = cost.get()


def trace(frame: Frame, law: Law, readings: Readings, with_slopes: bool) -> None:
    """Write on the tape, after the readings, each species' miss and then, if asked, its slope along each coordinate."""
    coordinates, each = frame.read(law.rows.coordinates), 1 + law.rows.count * with_slopes
    at = variables(coordinates) if with_slopes else coordinates
    with _along_series(frame, law, readings, at, readings.species * each) as (point, misses):
        for k, miss in enumerate(misses):
            for j in range(each):
                point[readings.size + k * each + j] = slope_of(miss, j - 1) if j else value_of(miss)


def sandwich(frame: Frame, law: Law, readings: Readings, loss: str) -> None:
    """Rewrite the `normal` rows so that the usual covariance becomes the sandwich one (HC3), which lets noise vary."""
    rows = law.rows
    normal = symmetric(frame.read(rows.normal), rows.count)
    fixed = [frame[low] == frame[high] for low, high in zip(rows.lower_bound, rows.upper_bound, strict=True)]
    bread, filling, bend = Factors(normal, fixed), [frame.cell() for _ in rows.normal], frame[rows.loss_scale] ** 2
    pairs = [(i, j) for i in range(rows.count) for j in range(i + 1)]
    with _along_series(frame, law, readings, variables(frame.read(rows.coordinates))) as (_, misses):
        for miss in misses:
            residual, slopes = value_of(miss), [slope_of(miss, j) for j in range(rows.count)]
            _, weight, curvature = (0.0, 1.0, 1.0) if loss == "squared" else _loss(loss, residual * residual / bend)
            pull = (residual * weight / at_least(1.0 - curvature * bread.inverse_form(slopes), 0.05)) ** 2
            for cell, (i, j) in zip(filling, pairs, strict=True):
                cell.add(pull * slopes[i] * slopes[j])
    middle = Factors(symmetric([cell.get() for cell in filling], rows.count), fixed)
    solved, variance = [middle.solve(row) for row in normal], (frame[rows.noise] * frame[rows.gain]) ** 2
    frame.write(rows.normal, [variance * dot(normal[i], solved[j]) for i, j in pairs])


def check_step(frame: Frame, law: Law, readings: Readings) -> None:
    """Integrate at the problem's step and at half of it. Fill `step_error`, `plain` with the sum of squares of the
    extrapolated curve, and `finer` with 1 if the step will do, or else the power of two to refine it by."""
    rows, flow = law.rows, law.at(frame, frame.read(law.rows.coordinates))
    assert isinstance(flow, Flow)
    coarse, fine = (Integrator(frame, flow, frame[rows.density], k * frame[rows.refine]) for k in (1.0, 2.0))
    origin, gain, error, plain = frame[rows.origin], frame[rows.gain], frame.cell(), frame.cell()
    with frame.points(readings.size) as point:
        t, wanted = point[0] - origin, any_of(readings.seen(point))
        misses = [readings.residuals(point, integrator.sizes_at(t, wanted), gain) for integrator in (coarse, fine)]
        for rough, better in zip(*misses, strict=True):
            error.add((better - rough) ** 2)
            plain.add((better + (better - rough) * (1 / 15)) ** 2)
    # The error may be 1e-4 of the residuals or, for data without noise, 1e-8 of the sizes.
    excess = error.get() / (1e-8 * plain.get() + 1e-16 * frame[rows.points])
    needed = at_least(or_else(sqrt(sqrt(sqrt(excess))), 8.0), coarse.roughness.get() / _ROUGHEST)
    halvings = at_most(floor(log(needed) / log(2.0) + 1.1), 4.0)
    frame[rows.finer] = where(needed <= 1.0, 1.0, floor(exp(halvings * log(2.0)) + 0.5))
    frame[rows.step_error], frame[rows.plain] = error.get(), plain.get()


def draw(frame: Frame, law: Law, with_slopes: bool) -> None:
    """Write on the tape, after each time, each species' size and then, if asked, its slope along each coordinate.
    For a flow, `finer` is filled with how many times too long the step is for the flow's pace."""
    rows, coordinates = law.rows, frame.read(law.rows.coordinates)
    shape, origin = law.at(frame, variables(coordinates) if with_slopes else coordinates), frame[rows.origin]
    integrator = Integrator(frame, shape, frame[rows.density], frame[rows.refine]) if isinstance(shape, Flow) else None
    each = 1 + rows.count * with_slopes
    with frame.points(1 + rows.species * each) as point:
        t = point[0] - origin
        sizes = integrator.sizes_at(t, ~is_nan(t)) if integrator else shape(t)  # type: ignore[operator]
        for k, x in enumerate(sizes):
            for j in range(each):
                point[1 + k * each + j] = where(is_nan(t), t, slope_of(x, j - 1) if j else value_of(x))
    if integrator:
        frame[rows.finer] = integrator.roughness.get() / _ROUGHEST
