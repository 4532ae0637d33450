"""The things that a bootstrap gives intervals for: parameters, growth figures, and points of the curve.

Each is measured on a scale on which its error is nearly symmetric, such as the logarithm of a positive parameter.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..fitting.curves import draw
from ..fitting.revisit import standard_errors
from ..kernels.drivers import Floats, Table
from ..kernels.jet import slope_of, value_of, variables
from ..models.parameter import Axis
from .derived import TIMES, rests_on_guess
from .landmarks import NAMES, Gap, landmarks, noise_floor
from .resampling import Resampler


class Measured(NamedTuple):
    """Values and errors are (problems, things). A value is ±inf where it has run off without limit."""

    values: Floats
    errors: Floats
    slopes: Floats  # along each coordinate, in a last axis
    undetermined: np.ndarray


class Statistic(Protocol):
    def measure(self, source: Resampler, table: Table) -> Measured:
        """For the fits of `source`, or for a table with the same number of refits of each."""

    def restore(self, source: Resampler, values: Floats) -> Floats:
        """From the scale of `measure` to the things' own, for values of shape (series, things, any)."""


class Parameters:
    def measure(self, source: Resampler, table: Table) -> Measured:
        chart, rows = source.plan.chart, source.rows
        point, low, high = (table[each] for each in (rows.coordinates, rows.low, rows.high))
        logs = chart.logs(table, variables(list(point)))
        values, slopes = np.empty((rows.count, table.count)), np.empty((rows.count, rows.count, table.count))
        for k, (parameter, x) in enumerate(zip(chart.parameters, logs, strict=True)):
            if k != chart.logged:
                x = parameter.axis.coordinate(x * (1 / chart.scale(table, rows, parameter)[1]))
            values[k] = value_of(x)
            for j in range(rows.count):
                slopes[j, k] = slope_of(x, j)
        errors = standard_errors(table, slopes.T)
        for k, parameter in enumerate(chart.parameters):
            # The edge of the default search is no limit that the data set. Nor is a place on a slope that never ends.
            adrift = (errors[:, k] > 100) & (parameter.axis is Axis.LOG) & (parameter.vague < np.inf)
            sunk = ((point[k] <= low[k]) & chart.is_direct(k)) | (adrift & (values[k] < -5))
            soared = ((point[k] >= high[k]) & chart.is_direct(k)) | (adrift & (values[k] > 3))
            values[k, sunk & np.isnan(table[rows.floor[k]])] = -np.inf
            values[k, soared & np.isnan(table[rows.ceiling[k]])] = np.inf
        undetermined = table[rows.undetermined].astype(np.int64)[:, None] >> np.arange(rows.count) & 1 > 0
        return Measured(values.T, errors, slopes.T, undetermined)

    def restore(self, source: Resampler, values: Floats) -> Floats:
        chart, rows, table, result = source.plan.chart, source.rows, source.table, np.empty(values.shape)
        for k, parameter in enumerate(chart.parameters):
            unit = 1.0 if k == chart.logged else chart.scale(table, rows, parameter)[1]
            low = np.fmax(parameter.domain[0], table[rows.floor[k]])
            high = np.fmin(parameter.domain[1], table[rows.ceiling[k]])
            result[:, k] = np.clip(unit * parameter.axis.scaled(values[:, k].T), low, high).T
        return result


class GrowthFigures:
    @staticmethod
    def _logged(source: Resampler) -> np.ndarray:
        signed = ("max_specific_rate", "auc") if source.plan.chart.model.can_fall else ()
        return ~np.isin(NAMES, TIMES + signed)

    def measure(self, source: Resampler, table: Table) -> Measured:
        # The floor is part of what the specific rate means, so every refit keeps that of its series.
        chart, floor = source.plan.chart, noise_floor(source.table, source.plan.readings.log_scale)
        found, logged = landmarks(chart, table, np.repeat(floor, table.count // len(floor))), self._logged(source)
        errors, unit = standard_errors(table, found.slopes), np.where(logged, found.values, 1.0)
        values = np.where(logged, np.log(found.values), found.values)
        if table is not source.table:
            values[found.gaps == Gap.TOO_LATE], values[found.gaps == Gap.ALREADY_PAST] = np.inf, -np.inf
        guessed = rests_on_guess(chart, table, found, errors)
        return Measured(values, errors / unit, found.slopes / unit[..., None], guessed)

    def restore(self, source: Resampler, values: Floats) -> Floats:
        values = np.where(self._logged(source)[:, None], np.exp(values), values)
        values[:, NAMES.index("lag")] = np.maximum(values[:, NAMES.index("lag")], 0.0)
        return values


@dataclass
class CurvePoints:
    t: Floats

    def measure(self, source: Resampler, table: Table) -> Measured:
        own = table.take(np.arange(table.count))  # drawing changes a table's RK4 step
        drawn = draw(source.plan.chart, own, self.t[None], slopes=True).reshape(table.count, -1, 1 + table.rows.count)
        values, slopes = drawn[..., 0], drawn[..., 1:]
        return Measured(values, standard_errors(table, slopes), slopes, np.zeros(values.shape, bool))

    def restore(self, source: Resampler, values: Floats) -> Floats:
        chart = source.plan.chart
        return values if chart.baseline or chart.model.fingerprint else np.maximum(values, 0.0)
