"""The things that a bootstrap gives intervals for: parameters, growth figures, and points of the curve.

Each is measured on a scale on which its error is nearly symmetric, such as the logarithm of a positive parameter.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...figures.landmarks import landmarks, noise_floor, prepared
from ...figures.landmarks.batch import rests_on_guess
from ...figures.landmarks.rows import FigureRows
from ...figures.missing import OUT_OF_REACH, TOO_EARLY, TOO_SLOW
from ...figures.selection import figures_for
from ...fitting.curves import draw
from ...fitting.parameterization import Parameterization, Rows
from ...fitting.planning import Plan
from ...fitting.revisit import slopes_of, standard_errors
from ...kernels.drivers import Floats, Table, sweep
from ...kernels.jet import slope_of, value_of, variables
from ...kernels.lanes import Frame
from ...kernels.linalg import Factors, symmetric
from ...kernels.maths import Number, any_of, is_nan, log, sqrt, where
from ...kernels.native import kernel
from ...models.catalogue import Scale
from ...models.parameters import Axis
from .resampling import Resampler
from .tiles import sweep_refits, tables_of


class Measured(NamedTuple):
    """Values and errors are (series, things). A value is ±inf where it has run off without limit."""

    values: Floats
    errors: Floats
    slopes: Floats  # along each coordinate, in a last axis
    undetermined: np.ndarray


class Statistic(Protocol):
    def measure(self, source: Resampler) -> Measured:
        """For the fits of `source`."""

    def of_refits(self, source: Resampler, refits: Floats) -> tuple[Floats, Floats]:
        """Values and errors, (series, things, replicates), from the refits' `essentials`."""

    def restore(self, source: Resampler, values: Floats) -> Floats:
        """From the scale of `measure` to the things' own, for values of shape (series, things, any)."""


def _on_axes(table: Rows, parameterization: Parameterization) -> list[Number]:
    """Each parameter on its own axis, with its slopes along the coordinates."""
    logs = parameterization.logs(table, variables([table[row] for row in parameterization.rows.coordinates]))
    return [
        x
        if k == parameterization.logged
        else parameter.axis.coordinate(x * (1 / parameterization.scale(table, parameterization.rows, parameter)[1]))
        for k, (parameter, x) in enumerate(zip(parameterization.parameters, logs, strict=True))
    ]


def measure_parameters(frame: Frame, parameterization: Parameterization) -> None:
    """The kernel that fills the `params` and `stderr` rows with values and errors on the parameters' axes."""
    rows = parameterization.rows
    fixed = [frame[low] == frame[high] for low, high in zip(rows.lower_bound, rows.upper_bound, strict=True)]
    factors, noise = (
        Factors(symmetric(frame.read(rows.normal), rows.count), fixed),
        frame[rows.noise] * frame[rows.gain],
    )
    for k, (parameter, x) in enumerate(
        zip(parameterization.parameters, _on_axes(frame, parameterization), strict=True)
    ):
        error, value = noise * sqrt(factors.inverse_form([slope_of(x, j) for j in range(rows.count)])), value_of(x)
        # The edge of the default search is no limit that the data set. Nor is a place on a slope that never ends.
        adrift, point = (
            (error > 100.0) & (parameter.axis is Axis.LOG and parameter.vague < np.inf),
            frame[rows.coordinates[k]],
        )
        sunk = ((point <= frame[rows.low[k]]) & parameterization.is_direct(k)) | (adrift & (value < -5.0))
        soared = ((point >= frame[rows.high[k]]) & parameterization.is_direct(k)) | (adrift & (value > 3.0))
        value = where(sunk & is_nan(frame[rows.lower_bound[k]]), -np.inf, value)
        frame[rows.params[k]] = where(soared & is_nan(frame[rows.upper_bound[k]]), np.inf, value)
        frame[rows.stderr[k]] = error


def _values_and_errors(
    kernels: list[int], fits: Table, refits: Floats, values: range, errors: range
) -> tuple[Floats, Floats]:
    found = sweep_refits(kernels, fits, refits, [*values, *errors])
    return found[:, : len(values)], found[:, len(values) :]


class Parameters:
    def of_refits(self, source: Resampler, refits: Floats) -> tuple[Floats, Floats]:
        kernels = [kernel(measure_parameters, source.plan.parameterization)]
        return _values_and_errors(kernels, source.table, refits, source.rows.params, source.rows.stderr)

    def measure(self, source: Resampler) -> Measured:
        parameterization, rows, table = source.plan.parameterization, source.rows, source.table
        sweep(kernel(measure_parameters, parameterization), table)
        values, errors = table[rows.params].copy().T, table[rows.stderr].copy().T
        undetermined = table[rows.undetermined].astype(np.int64)[:, None] >> np.arange(rows.count) & 1 > 0
        return Measured(values, errors, slopes_of(_on_axes(table, parameterization), table), undetermined)

    def restore(self, source: Resampler, values: Floats) -> Floats:
        parameterization, rows, table, result = (
            source.plan.parameterization,
            source.rows,
            source.table,
            np.empty(values.shape),
        )
        for k, parameter in enumerate(parameterization.parameters):
            unit = 1.0 if k == parameterization.logged else parameterization.scale(table, rows, parameter)[1]
            low = np.fmax(parameter.domain[0], table[rows.lower_bound[k]])
            high = np.fmin(parameter.domain[1], table[rows.upper_bound[k]])
            result[:, k] = np.clip(unit * parameter.axis.scaled(values[:, k].T), low, high).T
        return result


def rescale_figures(frame: Frame, parameterization: Parameterization, logged: tuple[bool, ...]) -> None:
    """The kernel that puts figures and their errors on their own scales, with ±inf for one that is out of reach."""
    rows = FigureRows(parameterization.rows, len(logged))
    for is_logged, value, error, missing in zip(logged, rows.values, rows.errors, rows.missing, strict=True):
        x, reason = frame[value], frame[missing]
        if is_logged:
            x, frame[error] = log(x), frame[error] / x
        x = where(any_of(reason == float(each) for each in (*TOO_EARLY, *TOO_SLOW)), -np.inf, x)
        frame[value] = where(any_of(reason == float(each) for each in OUT_OF_REACH), np.inf, x)


def on_log_scale(plan: Plan) -> tuple[bool, ...]:
    """Which of its growth figures are measured by their logarithms."""
    logged = (Scale.POSITIVE,) if plan.model.can_fall else (Scale.POSITIVE, Scale.SIGNED)
    return tuple(figure.scale in logged for figure in figures_for(plan))


class GrowthFigures:
    def of_refits(self, source: Resampler, refits: Floats) -> tuple[Floats, Floats]:
        # The floor is part of what the specific rate means, so every refit keeps that of its series.
        table, rows, kernels = prepared(source.plan, source.table, noise_floor(source.plan, source.table))
        kernels.append(kernel(rescale_figures, source.plan.parameterization, on_log_scale(source.plan)))
        return _values_and_errors(kernels, table, refits, rows.values, rows.errors)

    def measure(self, source: Resampler) -> Measured:
        plan, table, logged = source.plan, source.table, on_log_scale(source.plan)
        found = landmarks(plan, table, noise_floor(plan, table))
        unit = np.where(logged, found.values, 1.0)
        values = np.where(logged, np.log(found.values), found.values)
        return Measured(values, found.errors / unit, found.slopes / unit[..., None], rests_on_guess(plan, table, found))

    def restore(self, source: Resampler, values: Floats) -> Floats:
        values = np.where(np.array(on_log_scale(source.plan))[:, None], np.exp(values), values)
        for k, figure in enumerate(figures_for(source.plan)):
            if figure.never_negative or figure.scale is Scale.COUNT:
                values[:, k] = np.maximum(values[:, k], 0.0)
            if figure.scale is Scale.COUNT:
                values[:, k] = np.round(values[:, k])
        return values


@dataclass
class CurvePoints:
    t: Floats

    def _times(self, source: Resampler, table: Table) -> Floats:
        """One row for all the table's problems, or a row for each."""
        return self.t[None]

    def of_refits(self, source: Resampler, refits: Floats) -> tuple[Floats, Floats]:
        values, errors = [], []
        for table in tables_of(source.table, refits):
            found, shape = self._drawn(source, table), (len(refits), table.count // len(refits), -1)
            values.append(found.values.reshape(shape).mT)
            errors.append(found.errors.reshape(shape).mT)
        return np.concatenate(values, axis=2), np.concatenate(errors, axis=2)

    def measure(self, source: Resampler) -> Measured:
        return self._drawn(source, source.table.take(np.arange(source.table.count)))

    def _drawn(self, source: Resampler, table: Table) -> Measured:
        """This changes the table's RK4 step."""
        drawn = draw(source.plan.parameterization, table, self._times(source, table), slopes=True)
        drawn = drawn.reshape(table.count, -1, 1 + table.rows.count)
        values, slopes = drawn[..., 0], drawn[..., 1:]
        return Measured(values, standard_errors(table, slopes), slopes, np.zeros(values.shape, bool))

    def restore(self, source: Resampler, values: Floats) -> Floats:
        parameterization = source.plan.parameterization
        may_be_negative = parameterization.baseline or parameterization.model.may_be_negative
        return values if may_be_negative else np.maximum(values, 0.0)


class AlongEachSeries(CurvePoints):
    """Points of the curve, with `t` as shares of each series' own span, so that one pass serves a ragged batch."""

    def _times(self, source: Resampler, table: Table) -> Floats:
        first, span = (source.table[row][:, None] for row in (source.rows.first, source.rows.span))
        return np.repeat(first + span * self.t, table.count // source.table.count, axis=0)
