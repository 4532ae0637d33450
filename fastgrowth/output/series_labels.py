"""All that is known of each series besides its readings, as text for the report."""

import math
from collections.abc import Mapping

import numpy as np

from ..fitting.solution import Solution
from ..populations.mixed.record import MixedSolution
from ..series.covariates import by_column
from ..series.groups import Labels, all_columns


def label_columns(fits: Solution) -> dict[str, list[str]]:
    """Its groups and constants, and then any labels that were given only to the fit."""
    columns = _as_text(fits.data.groups | all_columns(fits.data))  # the groups first
    given = plot_labels(fits) | covariate_labels(fits) | within_labels(fits)
    columns |= {name: labels for name, labels in given.items() if name not in columns}
    return {name: labels.tolist() for name, labels in columns.items()}


def plot_labels(fits: Solution) -> Labels:
    if not isinstance(fits, MixedSolution) or fits.modes.plot is None or (plots := fits.modes.plots) is None:
        return {}
    return {plots.column: np.where(fits.included, np.array(plots.labels, dtype=object)[fits.modes.plot], "")}


def covariate_labels(fits: Solution) -> Labels:
    return _as_text(by_column(fits.plan.options.covariates))


def within_labels(fits: Solution) -> Labels:
    return _as_text(fits.plan.options.within or {})


def _as_text(columns: Mapping[str, np.ndarray]) -> Labels:
    return {name: np.array([_text(x) for x in column], dtype=object) for name, column in columns.items()}


def _text(label: object) -> str:
    if isinstance(label, float):
        return "" if math.isnan(label) else f"{label:.10g}"
    return str(label)
