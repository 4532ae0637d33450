"""What a spline's record does not keep: residuals, bands, draws and phases. Smoothing a chunk again is cheap."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..fitting.chunk import Chunk
from ..fitting.revisit import check_unchanged
from ..kernels.native import kernel
from ..series.rows import Floats, Indices, Selection
from . import basis
from .chunk import Smoothing, smooth_chunk
from .landmarks import WIDENING, figures_of_draw
from .rows import COVARIANCES, FACTORS, VALUES, Knot, Row
from .solution import SplineSolution
from .splines import Splines
from .tiles import redraw

_LEAST_RESIDUAL_DF = 3.0  # below which Student's t has no variance
_DRAWS_AT_ONCE = 4096  # to bound the memory, and to hear Ctrl-C


@dataclass
class SmoothedChunk:
    """A chunk of series and their splines, on its way to a worker."""

    chunk: Chunk
    splines: Splines

    @classmethod
    def of(cls, solution: SplineSolution, which: Selection) -> SmoothedChunk:
        return cls(Chunk.of(solution.data, solution.plan, which), solution.splines.take(which))

    def again(self, columns: Sequence[Knot] = (), used: bool = False) -> Smoothing:
        stored, has_curve = self.splines, ~np.isnan(self.splines[Row.RSS])
        found = smooth_chunk(self.chunk, columns, used, again=has_curve)
        for row in (Row.FIRST, Row.SPAN, Row.UNIT):
            check_unchanged(found.splines[row], stored[row], has_curve)
        # A spline that an earlier version stored may have had other outliers, which are not in its sums.
        has_outliers = found.splines[Row.OUTLIERS] + stored[Row.OUTLIERS] > 0
        check_unchanged(found.splines[Row.TSS], stored[Row.TSS], has_curve & ~has_outliers)
        return found

    @property
    def residual_df(self) -> Floats:
        """The degrees of freedom on which each series' noise is known."""
        return np.maximum(self.splines.residual_df, _LEAST_RESIDUAL_DF)

    @np.errstate(all="ignore")
    def residuals(self) -> Floats:
        """In the order in which the readings were given."""
        found, readings = self.again(used=True), self.chunk.plan.readings
        block, order = found.data.block, found.data.order
        curve = self.splines.log_size(block.t)
        values = np.log(block.y[..., 0]) - curve if readings.log_scale else block.y[..., 0] - np.exp(curve)
        values = np.where(found.used, values * (block.y[..., 1] if readings.weighted else 1.0), np.nan)
        if order is not None:
            values = np.take_along_axis(values, np.argsort(order, axis=1), 1)
        return values.reshape(self.chunk.y.shape)

    @np.errstate(all="ignore")
    def log_errors(self, t: Floats) -> Floats:
        """The standard error of ln x at a row of times, or at one for each series."""
        knots, (segment, along) = self.again(COVARIANCES).knots, self.splines.locate(t)
        band = [
            [np.take_along_axis(knots[column], segment + i, 1) for column in COVARIANCES[: basis.ORDER - i]]
            for i in range(basis.ORDER)
        ]
        return WIDENING * np.sqrt(basis.variance_of(basis.weights(along), band))

    def noise(self, sizes: Floats) -> Floats:
        """The standard deviation of a new reading, of unit sigma, at a row of sizes for each series."""
        even = self.splines[Row.EVEN_NOISE] * self.splines[Row.UNIT]
        proportional = self.splines[Row.PROPORTIONAL_NOISE][:, None] * sizes
        return np.hypot(even[:, None], proportional) * self.splines[Row.SIGMA_UNIT][:, None]

    def draws(self, count: int, seed: int, positions: Indices) -> Iterator[Floats]:
        """For each series, the figures of so many curves from its posterior: (figures, draws). Each must have a curve.

        A series' position in its batch seeds its draws. Each draw has a scale of its own, as the noise is an estimate.
        """
        knots = self.again((Knot.INVERSE_PIVOT, *FACTORS, Knot.LOG_ERROR, Knot.SLOPE_ERROR)).knots
        knots[Knot.ESTIMATE] = knots.pop(Knot.COEFFICIENT)
        for i, (position, residual_df) in enumerate(zip(positions.tolist(), self.residual_df, strict=True)):
            random, own = np.random.default_rng([seed, position]), {name: column[i] for name, column in knots.items()}
            scales = WIDENING * np.sqrt(residual_df / random.chisquare(residual_df, (count, 1)))
            width, parts = int(self.splines[Row.SEGMENTS][i]) + basis.ORDER - 1, []
            for some in np.split(scales, range(_DRAWS_AT_ONCE, count, _DRAWS_AT_ONCE)):
                normals = some * random.standard_normal((len(some), width))
                parts.append(redraw(kernel(figures_of_draw), self.splines.rows[:, i], own, normals, VALUES))
            yield np.concatenate(parts, axis=1)
