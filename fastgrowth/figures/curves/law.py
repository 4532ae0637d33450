"""The curves of a law's fits."""

from dataclasses import dataclass

import numpy as np

from ...fitting.prediction import predict, why_not_drawn
from ...fitting.revisit import residuals_of
from ...fitting.solution import Solution
from ...series.rows import Floats, Rows
from .. import bands
from ..landmarks.batch import even_if_vague, read_off_curves

_TANGENT_SEARCH = np.linspace(0, 1, 400)  # shares of a series' span: finer than a picture shows


@dataclass
class LawCurves:
    solution: Solution
    prefers_log_axis = False
    error_method = "delta method"

    @property
    def why_not_drawn(self) -> str:
        return why_not_drawn(self.solution)

    @property
    def headline(self) -> tuple[str, ...]:
        return tuple(self.solution.params)

    def predict(self, times: Rows) -> tuple[Rows, np.ndarray]:
        return predict(self.solution, times)

    def residuals(self) -> Rows:
        return residuals_of(self.solution)

    def with_band(self, times: Floats, level: float, prediction: bool = False) -> Floats:
        return bands.with_band(self.solution, times, level, prediction)

    def read_figures(self, values: Floats, errors: Floats, missing: np.ndarray) -> None:
        read_off_curves(self.solution, values, errors, missing)

    def even_if_vague(self, name: str) -> tuple[Floats, Floats]:
        return even_if_vague(self.solution, name)

    @np.errstate(all="ignore")
    def tangent_points(self, rates: Floats) -> tuple[Floats, Floats]:
        solution, each = self.solution, np.arange(len(self.solution))
        first, last = solution.times_fitted
        times = first[:, None] + (last - first)[:, None] * _TANGENT_SEARCH
        logs = np.log(self.predict(Rows(times, len(each)))[0].values - solution.baseline_levels)
        mismatch = abs(np.diff(logs) / np.diff(times) - rates[:, None])
        nearest = np.nan_to_num(mismatch, nan=np.inf).argmin(axis=1)
        time, log_size = ((x[each, nearest] + x[each, nearest + 1]) / 2 for x in (times, logs))
        return time, np.exp(log_size)

    def phases(self) -> None:
        return None
