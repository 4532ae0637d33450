"""One series' share of a mixed model's likelihood, in every lane, by Laplace's approximation (Tierney and Kadane,
J. Am. Stat. Assoc. 81, 1986; for these models, Pinheiro and Bates, J. Comput. Graph. Stat. 4, 1995).

The series' parameters are `mean + root u`, where u is standard normal. With ℓ for minus the log-likelihood of its
readings, the kernel finds the *mode*, the u at which ℓ + u'u/2 is least. Its cost is that least value plus half the
log-determinant of the Hessian there.

The Hessian is the true one, since Gauss-Newton's biases the estimates however many series there are. The cost's
gradient then needs third derivatives of ℓ. Jets give the first exactly, and the others are differences of those along
the axes of the series' own uncertainty, where one step length suits all data.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from .cost import Law, Readings, along_series
from .jet import slope_of, value_of, variables
from .lanes import Frame, Point
from .linalg import Matrix, dot, inverse_root, lower_triangle, product, symmetric, times, transposed
from .maths import Number, at_least, at_most, exp, is_finite, largest, log, total, where
from .population_rows import PopulationRows
from .whitening import IndependentNoise, SerialNoise

# The search for the mode. Lengths are in standard deviations: of the population, or of the series' own uncertainty.
_LONGEST_STEP = 3.0  # of the population's
_NEAR_MODE = 1e-3  # of its own. One Newton step with the true Hessian then squares the error.
_LONGEST_NEWTON_STEP = 0.3  # of its own: a longer one shows that the search did not get near
_MOST_PASSES, _LEAST_SHARE = 200.0, 1e-9

_FORWARD_STEP, _CENTRAL_STEP = 1e-4, 1e-2  # of the differences, in its own standard deviations
# The true Hessian's determinant, as a share of Gauss-Newton's. Where a mode is about to split in two it falls to
# nothing, and Laplace's approximation would soar though the likelihood does not.
_FLATTEST = 0.1
# Stands in near a spread of zero, where Fisher's information vanishes and a step would be endless.
_LEAST_INFORMATION = 0.02

Vector = list[Number]


class Expansion(NamedTuple):
    """ℓ near `point`. The slopes are along the parameters, and then along those of the noise."""

    point: Vector
    cost: Number
    slopes: Vector
    curvature: Vector  # the lower triangle of Gauss-Newton's, along the parameters
    count: Number  # of readings
    size_squares: Number  # the sum of the squared log sizes, which tells the noise's power


class _Sums:
    """The running sums of one pass along the readings."""

    def __init__(self, frame: Frame, rows: PopulationRows, noise: IndependentNoise | SerialNoise) -> None:
        count = len(rows.means)
        self._rows, self._noise, self._pairs = rows, noise, lower_triangle(count)
        self._power = frame[rows.noise[1]] if rows.has_power else 0.0
        self._squares, self._count, self._log_sizes, self._size_squares, self._range_slope = frame.cells(5)
        self._slopes = frame.cells(count + rows.has_power)  # along the parameters, and then any power
        self._curvature = frame.cells(len(self._pairs))
        # What each of these was at the reading before. Only serial noise looks back.
        self._residual, self._along = frame.cell(), frame.cells(count)
        self._moves, self._growth = frame.cells(count + 1), frame.cells(count + 1)

    def add(self, point: Point, seen: Number, residual: Number, log_size: Number) -> None:
        noise, has_power = self._noise, self._rows.has_power
        z, along = value_of(residual), [slope_of(residual, k) for k in range(len(self._along))]
        if has_power:
            scale = where(seen, exp(-self._power * value_of(log_size)), 0.0)
            z, along = scale * z, _scaled(along, scale)
        before = self._residual.get()
        innovation = noise.whitened(z, point, seen, self._residual)
        self._squares.add(innovation * innovation)
        self._count.add(where(seen, 1.0, 0.0))
        if isinstance(noise, SerialNoise):
            self._range_slope.add(noise.range_slope(innovation, before, point))

        whitened = [noise.whitened(x, point, seen, cell) for x, cell in zip(along, self._along, strict=True)]
        self._add_curvature(whitened, whitened)
        if not has_power:
            for cell, x in zip(self._slopes, whitened, strict=True):
                cell.add(innovation * x)
            return
        growth = [*(self._power * slope_of(log_size, k) for k in range(len(along))), value_of(log_size)]
        for cell, x, rise, last in zip(self._slopes, [*along, 0.0], growth, self._moves, strict=True):
            cell.add(rise + innovation * noise.whitened(x - z * rise, point, seen, last))
        self._add_growth(point, seen, growth)

    def _add_growth(self, point: Point, seen: Number, growth: Vector) -> None:
        """What the noise's own size tells. `growth` has the slopes of its logarithm, with that along the power last."""
        self._log_sizes.add(growth[-1])
        self._add_curvature(_scaled(growth, 2.0), growth)
        self._size_squares.add(growth[-1] * growth[-1])
        if isinstance(self._noise, SerialNoise):
            changes = [self._noise.change(x, point, seen, cell) for x, cell in zip(growth, self._growth, strict=True)]
            self._add_curvature(changes, changes)
            self._size_squares.add(0.5 * changes[-1] * changes[-1])

    def _add_curvature(self, left: Vector, right: Vector) -> None:
        for cell, (i, j) in zip(self._curvature, self._pairs, strict=True):
            cell.add(left[i] * right[j])

    def expansion(self, at: Vector) -> Expansion:
        slopes, count, squares = [cell.get() for cell in self._slopes], self._count.get(), self._squares.get()
        of_range = [self._range_slope.get()] if self._rows.has_serial else []
        return Expansion(
            point=at,
            cost=0.5 * squares + self._power * self._log_sizes.get(),
            slopes=[*slopes[: len(at)], count - squares, *slopes[len(at) :], *of_range],
            curvature=[cell.get() for cell in self._curvature],
            count=count,
            size_squares=self._size_squares.get(),
        )


@dataclass
class _Series:
    frame: Frame
    law: Law
    readings: Readings
    rows: PopulationRows

    def __post_init__(self) -> None:
        self.mean = self.frame.read(self.rows.means)
        self.root = self.rows.root_matrix(self.frame.read(self.rows.root))
        self.noise: IndependentNoise | SerialNoise = IndependentNoise()
        if self.rows.has_serial:
            self.noise = SerialNoise(self.frame, self.readings.size, self.frame[self.rows.noise[-1]], self._counts)

    def parameters(self, u: Vector) -> Vector:
        return _plus(self.mean, times(self.root, u))

    def expand(self, at: Vector) -> Expansion:
        """One pass along the readings. The `gain` row makes the residuals' standard deviation 1."""
        frame, rows, noise = self.frame, self.rows, self.noise
        sums = _Sums(frame, rows, noise)
        with along_series(frame, self.law, self.readings, variables(at), noise.spare) as (batch, (residual,)):
            point = batch.point
            seen = self._counts(point)
            sums.add(point, seen, residual, self._log_size(point, residual, seen) if rows.has_power else 0.0)
        return sums.expansion(at)

    def _counts(self, point: Point) -> Number:
        """Whether a reading does. At birth the curve is 0, and so power noise would be."""
        (seen,) = self.readings.seen(point)
        return seen & (point[0] != self.frame[self.rows.birth]) if self.rows.has_power else seen

    def _log_size(self, point: Point, residual: Number, seen: Number) -> Number:
        """The logarithm of the curve at a reading, over the reference size."""
        frame, gain = self.frame, self.frame[self.law.rows.gain] * self.readings.weight(point, 0)
        size = (residual * (1.0 / gain) + point[1]) * (1.0 / frame[self.rows.reference])
        return where(seen, log(abs(size)), 0.0)

    def slopes_at(self, points: Sequence[Vector]) -> tuple[list[Vector], Expansion]:
        """ℓ's slopes at each point, and its whole expansion at the last. The loop is at run time, so that the model
        is compiled once for all of them."""
        frame, turn = self.frame, self.frame.cell()
        found = [frame.cells(len(self.rows.means) + len(self.rows.noise)) for _ in points]
        last = _Kept(frame, self.rows)
        with frame.while_any(lambda: turn.get() < float(len(points))):
            at = points[0]
            for k in range(1, len(points)):
                at = _chosen(turn.get() == float(k), points[k], at)
            expansion = self.expand(at)
            for k, cells in enumerate(found):
                for cell, slope in zip(cells, expansion.slopes, strict=True):
                    cell.set(slope, only=turn.get() == float(k))
            last.set(expansion)
            turn.add(1.0)
        return [[cell.get() for cell in cells] for cells in found], last.get()

    def axes(self, expansion: Expansion) -> tuple[Matrix, Vector]:
        """R, where R R' is the inverse of Gauss-Newton's Hessian in u; and that Hessian's pivots."""
        curvature = symmetric(expansion.curvature, len(self.mean))
        return inverse_root(_plus_identity(product(transposed(self.root), product(curvature, self.root))))

    def whitened_gradient(self, u: Vector, slopes: Vector, axes: Matrix) -> Vector:
        """Of ℓ + u'u/2, along each of the axes. Its length is the distance to the mode."""
        return times(transposed(axes), _plus(u, times(transposed(self.root), slopes[: len(self.mean)])))


class _Kept:
    """An expansion that outlives a run-time loop."""

    def __init__(self, frame: Frame, rows: PopulationRows) -> None:
        count = len(rows.means)
        self._vectors = [frame.cells(size) for size in (count, count + len(rows.noise), len(rows.curvature))]
        self._cost, self._count, self._size_squares = frame.cells(3)

    def set(self, expansion: Expansion, only: Number = True) -> None:
        for cells, values in zip(self._vectors, (expansion.point, expansion.slopes, expansion.curvature), strict=True):
            for cell, x in zip(cells, values, strict=True):
                cell.set(x, only)
        self._cost.set(expansion.cost, only)
        self._count.set(expansion.count, only)
        self._size_squares.set(expansion.size_squares, only)

    def get(self) -> Expansion:
        point, slopes, curvature = ([cell.get() for cell in cells] for cells in self._vectors)
        return Expansion(point, self._cost.get(), slopes, curvature, self._count.get(), self._size_squares.get())


def laplace(frame: Frame, law: Law, readings: Readings, rows: PopulationRows) -> None:
    """From the `given` rows and the last call's `warm_start`, fill the `sums` rows and renew the warm start."""
    series, count = _Series(frame, law, readings, rows), len(rows.means)
    if not rows.random:
        _without_deviations(series)
        return
    u, near = _search_mode(series, _predicted_mode(series))
    u, axes, log_determinant, is_curved = _newton_step(series, u, near)

    centre, directions = series.parameters(u), transposed(product(series.root, axes))
    probes = [_plus(centre, each, side * _CENTRAL_STEP) for each in directions for side in (1.0, -1.0)]
    slopes, mode = series.slopes_at([*probes, centre])
    ahead, behind = slopes[0:-1:2], slopes[1:-1:2]
    slope_changes = [_scaled(_plus(a, b, -1.0), 0.5 / _CENTRAL_STEP) for a, b in zip(ahead, behind, strict=True)]
    determinant_slopes = _scaled(
        _plus(reduce(_plus, slopes[:-1]), mode.slopes, -float(len(probes))), 0.5 / _CENTRAL_STEP**2
    )

    # The axes were found a short way off, so they whiten the Hessian at the mode only nearly.
    turn, pivots = inverse_root(_whitened_hessian(axes, directions, slope_changes))
    log_determinant = log_determinant + log(where(is_curved, reduce(lambda a, b: a * b, pivots), _FLATTEST))
    axes = [_chosen(is_curved, true, row) for true, row in zip(product(axes, turn), axes, strict=True)]
    slope_changes = product(transposed(turn), slope_changes)

    # Where the true Hessian is too flat to use, the slopes are those of a model that is linear in its parameters.
    curvature, none = symmetric(mode.curvature, count), [0.0] * len(rows.noise)
    slope_changes = [
        _chosen(is_curved, change, times(curvature, d) + none)
        for change, d in zip(slope_changes, directions, strict=True)
    ]
    determinant_slopes = [where(is_curved, x, 0.0) for x in determinant_slopes]

    frame[rows.cost] = mode.cost + _constants(series, mode) + 0.5 * (dot(u, u) + log_determinant)
    frame.write(rows.gradient, _gradient(series, u, mode, axes, slope_changes, determinant_slopes))
    frame.write(rows.information, _information(series, mode))
    penalised_cost, chi_square = mode.cost + 0.5 * dot(u, u), mode.count - mode.slopes[count] + dot(u, u)
    frame.write(rows.warm_start, [*centre, *mode.slopes[:count], *mode.curvature, penalised_cost, chi_square])


def _without_deviations(series: _Series) -> None:
    """With no random parameter there is nothing to integrate over, and the cost is ℓ at the means."""
    frame, rows, at = series.frame, series.rows, series.expand(series.mean)
    count = len(rows.means)
    frame[rows.cost] = at.cost + _constants(series, at)
    frame.write(rows.gradient, at.slopes)
    frame.write(rows.information, [*at.curvature, *_noise_information(series, at, at.count)])
    frame.write(rows.warm_start, [*at.point, *at.slopes[:count], *at.curvature, at.cost, at.count - at.slopes[count]])


def _constants(series: _Series, mode: Expansion) -> Number:
    """The part of ℓ that the series' parameters do not change."""
    log_sigma = series.frame[series.rows.noise[0]]
    return mode.count * (log_sigma + 0.5 * math.log(2 * math.pi)) + 0.5 * series.noise.log_determinant


def _predicted_mode(series: _Series) -> Vector:
    """Where the mode would be if ℓ were still the quadratic that the last call found. On a first call that is 0."""
    frame, rows = series.frame, series.rows
    old = Expansion(frame.read(rows.point), 0.0, frame.read(rows.slopes), frame.read(rows.curvature), 0.0, 0.0)
    at_mean = _plus(old.slopes, times(symmetric(old.curvature, len(old.point)), _plus(series.mean, old.point, -1.0)))
    axes, _ = series.axes(old)
    mode = times(axes, series.whitened_gradient([0.0] * len(axes), at_mean, axes))
    return [where(is_finite(x), -x, 0.0) for x in mode]


def _search_mode(series: _Series, start: Vector) -> tuple[Vector, Expansion]:
    """Gauss-Newton with a line search. The population's pull keeps the problem well posed, so it needs no damping."""
    frame = series.frame
    best, kept, least = frame.cells(len(start)), _Kept(frame, series.rows), frame.cell(math.inf)
    step, share = [frame.cell(x) for x in start], frame.cell(1.0)
    passes, going = frame.cell(), frame.cell(1.0)
    with frame.while_any(lambda: going.get() > 0.0):
        is_going = going.get() > 0.0
        u = _plus([cell.get() for cell in best], [cell.get() for cell in step], share.get())
        here = series.expand(series.parameters(u))
        axes, _ = series.axes(here)
        gradient = series.whitened_gradient(u, here.slopes, axes)
        cost, distance = here.cost + 0.5 * dot(u, u), dot(gradient, gradient)
        better = is_going & (cost < least.get()) & is_finite(distance)

        onward = _scaled(times(axes, gradient), -1.0)
        onward = _scaled(onward, at_most(_LONGEST_STEP / largest(map(abs, onward)), 1.0))
        for cell, x in zip([*best, *step, least], [*u, *onward, cost], strict=True):
            cell.set(x, only=better)
        kept.set(here, only=better)
        share.set(where(better, at_most(2.0 * share.get(), 1.0), 0.3 * share.get()), only=is_going)
        passes.add(1.0)
        arrived = better & (distance < _NEAR_MODE**2)
        going.set(0.0, only=arrived | (share.get() < _LEAST_SHARE) | (passes.get() >= _MOST_PASSES))
    return [cell.get() for cell in best], kept.get()


def _newton_step(series: _Series, u: Vector, near: Expansion) -> tuple[Vector, Matrix, Number, Number]:
    """The mode; axes that whiten the true Hessian; that Hessian's log-determinant; and whether it is curved enough to
    use. Where it is not, the axes and the determinant are Gauss-Newton's."""
    axes, pivots = series.axes(near)
    directions = transposed(product(series.root, axes))
    ahead, _ = series.slopes_at([_plus(near.point, each, _FORWARD_STEP) for each in directions])
    slope_changes = [_scaled(_plus(each, near.slopes, -1.0), 1.0 / _FORWARD_STEP) for each in ahead]
    turn, ratios = inverse_root(_whitened_hessian(axes, directions, slope_changes))
    ratio = reduce(lambda a, b: a * b, [at_least(x, 0.0) for x in ratios])
    is_curved = ratio > _FLATTEST

    axes = [_chosen(is_curved, true, row) for true, row in zip(product(axes, turn), axes, strict=True)]
    gradient = series.whitened_gradient(u, near.slopes, axes)
    is_short = is_curved & (dot(gradient, gradient) < _LONGEST_NEWTON_STEP**2)
    mode = _chosen(is_short, _plus(u, times(axes, gradient), -1.0), u)
    return mode, axes, log(reduce(lambda a, b: a * b, pivots, where(is_curved, ratio, 1.0))), is_curved


def _whitened_hessian(axes: Matrix, directions: Matrix, slope_changes: Matrix) -> Matrix:
    """Of ℓ + u'u/2, along the axes. `slope_changes[j]` is ℓ's Hessian times `directions[j]`."""
    of_deviation, size = product(transposed(axes), axes), len(directions[0])
    own = [[dot(direction, change[:size]) for change in slope_changes] for direction in directions]
    return [[of_deviation[i][j] + 0.5 * (own[i][j] + own[j][i]) for j in range(len(axes))] for i in range(len(axes))]


def _gradient(
    series: _Series, u: Vector, mode: Expansion, axes: Matrix, slope_changes: Matrix, determinant_slopes: Vector
) -> Vector:
    """Of the cost, along the `given` rows. `determinant_slopes` are those of half the log-determinant with u held.
    The mode moves too, which changes the determinant but, being a least value, nothing else."""
    rows = series.rows
    whitened = times(transposed(product(series.root, axes)), determinant_slopes[: len(rows.means)])
    slopes = _plus(_plus(mode.slopes, determinant_slopes), times(transposed(slope_changes), whitened), -1.0)
    shift = times(axes, whitened)
    along_root = [
        slopes[k] * u[j] - mode.slopes[k] * shift[j] + dot([change[k] for change in slope_changes], axes[j])
        for k, j in rows.root_places
    ]
    return [*slopes, *along_root]


def _information(series: _Series, mode: Expansion) -> Vector:
    """Fisher's, as if the model were linear in its parameters, for the pairs in `rows.informed`. It only guides the
    search, so the little that links the noise to the rest is left out."""
    rows, root, (axes, _) = series.rows, series.root, series.axes(mode)
    curvature, left = symmetric(mode.curvature, len(root)), product(axes, transposed(axes))
    absorbed = product(curvature, product(root, axes))
    # The Schur complement: what the readings tell of the means, once the series' own deviation has had its share.
    weight = [_plus(row, times(absorbed, own), -1.0) for row, own in zip(curvature, absorbed, strict=True)]
    mixed = product(absorbed, transposed(axes))

    of_root = []
    for a, b in lower_triangle(len(rows.root)):
        (i, j), (k, m) = rows.root_places[a], rows.root_places[b]
        explained = (1.0 + _LEAST_INFORMATION if j == m else 0.0) - left[j][m]
        of_root.append(weight[i][k] * explained + mixed[i][m] * mixed[k][j])
    residual_df = at_least(mode.count - float(len(axes)) + total(dot(row, row) for row in left), _LEAST_INFORMATION)
    of_noise = _noise_information(series, mode, residual_df)
    return [*(weight[i][j] for i, j in lower_triangle(len(root))), *of_noise, *of_root]


def _noise_information(series: _Series, mode: Expansion, residual_df: Number) -> Vector:
    left_to_noise = residual_df / at_least(mode.count, 1.0)
    of_noise = [2.0 * residual_df, 2.0 * mode.size_squares * left_to_noise][: 1 + series.rows.has_power]
    if isinstance(series.noise, SerialNoise):
        of_noise += _scaled(series.noise.information, left_to_noise)
    return of_noise


def _plus(a: Vector, b: Vector, factor: Number = 1.0) -> Vector:
    return [x + factor * y for x, y in zip(a, b, strict=True)]


def _scaled(vector: Vector, factor: Number) -> Vector:
    return [factor * x for x in vector]


def _chosen(condition: Number, a: Vector, b: Vector) -> Vector:
    return [where(condition, x, y) for x, y in zip(a, b, strict=True)]


def _plus_identity(matrix: Matrix) -> Matrix:
    return [[x + 1.0 if i == j else x for j, x in enumerate(row)] for i, row in enumerate(matrix)]
