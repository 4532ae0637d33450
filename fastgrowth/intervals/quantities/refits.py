"""A quantity's interval from a law's refits, by the same rules as a parameter's."""

from dataclasses import dataclass

import numpy as np

from ...figures.landmarks import noise_floor
from ...figures.selection import figure_names
from ...kernels.drivers import Floats
from ..bootstrap.limits import limits
from ..bootstrap.resampling import Resampler
from ..bootstrap.statistics import GrowthFigures, Measured, Parameters, Statistic
from ..bootstrap.study import Piece, Study
from ..bootstrap.tiles import tables_of
from .delta import Arguments, linearised
from .quantity import Quantity

_FURTHEST_PROBE = 0.1  # in a logarithm. An undetermined argument's error would reach beyond the floats.
_STRAIGHT = 1e-3  # a bend that is this share of the other scale's is only rounding


@dataclass
class OwnStatistic:
    """It is measured in its own units, since its scale can be chosen only once all the refits are in."""

    quantity: Quantity

    def measure(self, source: Resampler) -> Measured:
        found = linearised(self.quantity, self.arguments(source), source.table)
        ran_off = [each.restore(source, each.measure(source).values[..., None]) for each in self._parts(source)]
        values = self._at_limits(source, ran_off, found.values[:, None])
        undetermined = self.undetermined(source).any(axis=0)
        return Measured(values, found.errors[:, None], found.slopes[:, None], undetermined[:, None])

    def of_refits(self, source: Resampler, refits: Floats) -> tuple[Floats, Floats]:
        floor, values, errors = noise_floor(source.plan, source.table), [], []
        for table in tables_of(source.table, refits):
            arguments = Arguments.of(self.quantity, source.plan, table, floor.repeat(table.count // len(refits)))
            found = linearised(self.quantity, arguments, table)
            values.append(found.values.reshape(len(refits), -1))
            errors.append(found.errors.reshape(len(refits), -1))
        ran_off = [each.restore(source, each.of_refits(source, refits)[0]) for each in self._parts(source)]
        return self._at_limits(source, ran_off, np.hstack(values))[:, None], np.hstack(errors)[:, None]

    def restore(self, source: Resampler, values: Floats) -> Floats:
        return values

    def arguments(self, source: Resampler) -> Arguments:
        return Arguments.of(self.quantity, source.plan, source.table, noise_floor(source.plan, source.table))

    def undetermined(self, source: Resampler) -> np.ndarray:
        """Which arguments the readings leave open: (arguments, series)."""
        return self._chosen(source, [each.measure(source).undetermined for each in self._parts(source)])

    def _parts(self, source: Resampler) -> list[Statistic]:
        needs_figures = not set(self.quantity.names) <= set(source.plan.parameterization.names)
        return [Parameters(), GrowthFigures()] if needs_figures else [Parameters()]

    def _chosen(self, source: Resampler, of_parts: list[np.ndarray]) -> np.ndarray:
        names = [*source.plan.parameterization.names, *figure_names(source.plan)]
        return np.concatenate(of_parts, axis=1).swapaxes(0, 1)[[names.index(name) for name in self.quantity.names]]

    def _at_limits(self, source: Resampler, of_parts: list[Floats], where_stopped: Floats) -> Floats:
        """An argument that ran off counts as 0 or infinite. If that gives no number, as ∞/∞ does not, the value where
        the search stopped stands for the limit."""
        values = self.quantity(self._chosen(source, of_parts))
        return np.where(np.isnan(values), where_stopped, values)


@dataclass
class OwnStudy(Study):
    statistic: OwnStatistic

    def _conclude(self, source: Resampler, piece: Piece) -> tuple[np.ndarray, ...]:
        """The fields of `Limits`, where a refit that gives no value counts as failed."""
        assert self.method is not None
        quantity, arguments = self.statistic.quantity, self.statistic.arguments(source)
        fit, draws, undetermined = self.statistic.measure(source), piece.draws, self.statistic.undetermined(source)
        valueless = np.isnan(draws.values[:, 0]).sum(axis=1)
        bend, bend_of_log = _bends(quantity, arguments)
        is_logged = (bend_of_log < bend) & ~(draws.values < 0).any(axis=(1, 2))
        # `limits` opens the upper end of what is undetermined. So a quantity that falls with it is turned over.
        falls = (undetermined & (linearised(quantity, arguments, source.table).gradient < 0)).any(axis=0)
        sign = np.where(falls, -1.0, 1.0)[:, None, None]

        for values, errors in ((fit.values, fit.errors), (draws.values, draws.errors)):
            errors[is_logged] /= values[is_logged]
            values[is_logged] = np.log(values[is_logged])
            values[falls] *= -1
        ends, remarks = limits(source, fit._replace(slopes=sign * fit.slopes), draws, self.method, self.level)
        ends[falls] = -ends[falls, :, ::-1]
        ends[undetermined.sum(axis=0) > 1] = -np.inf, np.inf

        # Only a product of powers is known never to be negative. Anything else keeps its open end.
        stays_open = np.isneginf(ends) & ~(bend_of_log < _STRAIGHT * bend)[:, None, None]
        return np.where(is_logged[:, None, None] & ~stays_open, np.exp(ends), ends), remarks, valueless


def _bends(quantity: Quantity, arguments: Arguments) -> tuple[Floats, Floats]:
    """How far the quantity, and its logarithm, are from straight as each argument moves by its error on its own scale.

    Studentizing works best on the straighter. For a parameter itself, that is the scale that its own interval has.
    """
    middle = quantity(arguments.values)
    bend, bend_of_log = np.zeros((2, len(middle)))
    for k, (x, error, _, is_logged) in enumerate(zip(*arguments, strict=True)):
        factor = np.exp(np.fmin(error / x, _FURTHEST_PROBE))
        probes = (x / factor, x * factor) if is_logged else (x - error, x + error)
        low, high = (quantity(arguments.replaced(k, probe)) / middle for probe in probes)
        bend += abs(low + high - 2)
        bend_of_log += abs(np.log(low) + np.log(high))
    return bend, np.where(middle > 0, bend_of_log, np.nan)
