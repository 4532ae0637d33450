"""The curves of the spline's fits."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...models.catalogue import AT_FASTEST, FIGURES, FROM_T0, OF_PLATEAU, Subject, headline_of
from ...series.rows import Floats, Rows, Selection, as_floats, chunks
from ...smoothing import phase_table
from ...smoothing.posterior import SmoothedChunk
from ...smoothing.rates import CLEAR_OF_NOISE
from ...smoothing.rows import Row
from ...smoothing.solution import SplineSolution
from ...student import t_multiple
from ..bands import typical_sigma
from ..missing import MissingReason
from ..selection import figure_names
from .contract import Phases

_SERIES_AT_ONCE, _POINTS_AT_ONCE = 2048, 1 << 18  # to bound the memory
_HEADLINE_COLUMNS = 4  # a printed table has room for so many


@dataclass
class SplineCurves:
    solution: SplineSolution
    prefers_log_axis = True
    error_method = "posterior"
    headline = headline_of(Subject.CULTURE)[:_HEADLINE_COLUMNS]
    why_not_drawn = "a spline does not extrapolate beyond the first and the last reading. For a forecast, fit a law."

    def _chunks(self) -> Iterator[tuple[Selection, SmoothedChunk]]:
        for which in chunks(self.solution.data.y, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
            yield which, SmoothedChunk.of(self.solution, which)

    def predict(self, times: Rows) -> tuple[Rows, np.ndarray]:
        solution, count = self.solution, len(self.solution)
        shape = (count, times.values.shape[1]) if times.edges is None else times.values.shape
        sizes, failed = Rows(np.empty(shape), count, times.edges), np.zeros(count, bool)
        for which in chunks(times, _SERIES_AT_ONCE, _POINTS_AT_ONCE):
            t, splines = as_floats(times.block(which)), solution.splines.take(which)
            drawn = np.exp(splines.log_size(t)) + splines[Row.SUBTRACTED][:, None]
            failed[which] = ~np.isnan(solution.rss[which]) & (np.isnan(drawn) & ~np.isnan(t)).any(axis=1)
            sizes.place(which, drawn)
        return sizes, failed

    def residuals(self) -> Rows:
        y = self.solution.data.y
        result = Rows(np.empty(y.values.shape), y.count, y.edges)
        for which, chunk in self._chunks():
            result.place(which, chunk.residuals())
        return result

    @np.errstate(all="ignore")
    def with_band(self, times: Floats, level: float, prediction: bool = False) -> Floats:
        sizes, sides = np.empty((len(self.solution), 3, times.shape[1])), np.array([[0], [-1], [1]])
        for which, chunk in self._chunks():
            curve = np.exp(chunk.splines.log_size(times[which]))[:, None]
            student = t_multiple(chunk.residual_df, level)[:, None, None]
            error = chunk.log_errors(times[which])[:, None]
            noise = (chunk.noise(curve[:, 0]) * typical_sigma(self.solution, which))[:, None]
            if not prediction:
                sizes[which] = curve * _spread(sides * student * error)
            elif self.solution.plan.readings.log_scale:
                sizes[which] = curve * np.exp(sides * student * np.hypot(error, noise / curve))
            else:
                sizes[which] = curve + sides * student * np.hypot(curve * error, noise)
        return sizes

    def read_figures(self, values: Floats, errors: Floats, missing: np.ndarray) -> None:
        names, splines = figure_names(self.solution.plan), self.solution.splines
        own_values, own_errors = splines.values, splines.errors
        values[:], errors[:] = [own_values[name] for name in names], [own_errors[name] for name in names]
        missing[:] = np.where(np.isfinite(values), MissingReason.NONE, MissingReason.NOT_FINITE)
        for figures, holds, reason in self._reasons():
            for k in np.flatnonzero(np.isin(names, figures)):
                missing[k, holds] = reason
        missing[:, np.isnan(self.solution.rss)] = MissingReason.NO_FIT
        values[missing > 0] = errors[missing > 0] = np.nan

    def _reasons(self) -> Iterator[tuple[tuple[str, ...], np.ndarray, MissingReason]]:
        """Which figures are missing in which series, and why. A later reason replaces an earlier one."""
        splines, values = self.solution.splines, self.solution.splines.values
        for name in OF_PLATEAU:
            yield (name,), np.isnan(values[name]), MissingReason.ALREADY_PAST
        yield ("time_to",), values["time_to"] == -np.inf, MissingReason.STARTS_ABOVE
        yield ("time_to",), values["time_to"] == np.inf, MissingReason.NOT_REACHED
        low = splines.arguments["rate_between_from"] - splines[Row.SUBTRACTED]
        noise = splines[Row.EVEN_NOISE] * splines[Row.UNIT]
        yield ("rate_between",), low < CLEAR_OF_NOISE * noise, MissingReason.LOW_UNDER_NOISE
        yield ("rate_between",), np.isnan(values["rate_between"]), MissingReason.STARTS_ABOVE_LOW
        yield ("rate_between",), values["rate_between"] == 0, MissingReason.HIGH_NOT_REACHED
        yield OF_PLATEAU, splines[Row.STILL_GROWING] > 0, MissingReason.NO_PLATEAU
        yield AT_FASTEST, splines[Row.STILL_SPEEDING_UP] > 0, MissingReason.STILL_SPEEDING_UP
        yield ("log_lag",), splines[Row.STARTS_UNDER_NOISE] > 0, MissingReason.STARTS_UNDER_NOISE
        # A reader takes a moment to start, so the first reading stands for a t0 up to one interval before it.
        first, last = self.solution.times_fitted
        earliest = first - splines[Row.SPACING] * splines.step * (1 + 1e-9)
        yield FROM_T0, (self.solution.t0 < earliest) | (self.solution.t0 > last), MissingReason.OUTSIDE_READINGS
        for figure in FIGURES:
            for time in (splines.arguments[each.name] for each in figure.arguments if each.is_time):
                yield (figure.name,), np.isnan(splines.locate(time[:, None])[1][:, 0]), MissingReason.OUTSIDE_READINGS
        all_but_area = tuple(figure.name for figure in FIGURES if figure.name != "auc")
        yield all_but_area, self.solution.status == "not_identified", MissingReason.UNDER_NOISE

    def even_if_vague(self, name: str) -> tuple[Floats, Floats]:
        return self.solution.splines.values[name], self.solution.splines.errors[name]

    def tangent_points(self, rates: Floats) -> tuple[Floats, Floats]:
        return self.solution.splines[Row.TANGENT_TIME], self.solution.splines[Row.TANGENT_SIZE]

    def phases(self) -> Phases:
        everyone = np.arange(len(self.solution))
        series, columns = [everyone[:0]], [np.empty((len(phase_table.COLUMNS), 0))]
        for which, chunk in self._chunks():
            owners, found = phase_table.phases_of(chunk)
            series.append(everyone[which][owners])
            columns.append(found)
        order = np.argsort(np.concatenate(series), kind="stable")
        owners, found = np.concatenate(series)[order], np.concatenate(columns, axis=1)[:, order]
        number = np.arange(len(owners)) - np.searchsorted(owners, owners) + 1
        return Phases(owners, {"phase": number, **dict(zip(phase_table.COLUMNS, found, strict=True))})


def _spread(reach: Floats) -> Floats:
    """The factor on x for a change in ln x. Upwards it is linear: a size that is lost in the noise could be any
    number of times smaller, but not larger than the readings allow."""
    return np.where(reach > 0, 1 + reach, np.exp(reach))
