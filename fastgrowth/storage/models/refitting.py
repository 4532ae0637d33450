"""What each kind of fit keeps in a model's file beside its series, and how it fits a table's series with that."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from ...fitting.batch import fit_all
from ...fitting.censoring import fit_censored
from ...fitting.counting import check_counts
from ...fitting.planning import Plan
from ...fitting.solution import Solution
from ...populations.newcomers import without_single_series
from ...series.covariates import Covariates
from ...series.dataset import Dataset
from ...series.rows import Indices
from ...series.workers import Parallelism
from .plain import Plain
from .series import SavedSeries

OWN, SAVED, PLOT, POPULATION, NONE = "own readings", "saved series", "plot", "population", "none"
NEW = -1  # in place of a saved series


class Refitting(ABC):
    """A series' *covariates* are all the labels and numbers that its fit depends on, such as its group."""

    has_typical_series: ClassVar[bool] = False  # whether `fit` gives a curve to a series with no readings

    @staticmethod
    def covariates_of(solution: Solution) -> Covariates:
        return {}

    @staticmethod
    def to_plain(solution: Solution) -> Plain:
        """Further entries of the file."""
        return {}

    @staticmethod
    def of_each_series(solution: Solution) -> dict[str, list[Any]]:
        """Further entries of its series."""
        return {}

    @classmethod
    @abstractmethod
    def from_plain(cls, document: Plain, plan: Plan, series: SavedSeries) -> Self: ...

    @property
    def has_own_curves(self) -> bool:
        """Whether a series' readings can move its curve. They cannot if all parameters are its group's."""
        return True

    def completed(self, series: SavedSeries) -> SavedSeries:
        """With what they have from the fit as a whole."""
        return series

    def refusals(self, covariates: Covariates, count: int) -> np.ndarray:
        """Why each series cannot be fitted with these covariates, or ""."""
        return np.full(count, "", object)

    @abstractmethod
    def fit(self, data: Dataset, covariates: Covariates, earlier: Indices, parallelism: Parallelism) -> Solution:
        """`earlier` has the saved series whose readings those of each take the place of, or NEW."""

    def basis_without_readings(self, fits: Solution) -> np.ndarray:
        """What the curve of each of these would rest on, had it no readings."""
        return np.full(len(fits), POPULATION, object)

    def doubts(self, fits: Solution) -> np.ndarray:
        """What the model has against each of these, or ""."""
        return np.full(len(fits), "", object)

    def stand_ins(self, covariates: Covariates, count: int) -> np.ndarray:
        """For each series, the place of a saved one that must have the same curve, or NEW."""
        return np.full(count, NEW)


@dataclass
class Alone(Refitting):
    plan: Plan

    @classmethod
    def from_plain(cls, document: Plain, plan: Plan, series: SavedSeries) -> Self:
        return cls(for_new_series(plan))

    def fit(self, data: Dataset, covariates: Covariates, earlier: Indices, parallelism: Parallelism) -> Solution:
        if self.plan.readings.counts:
            check_counts(data, self.plan.options)
        if data.limits is None:
            return fit_all(data, self.plan, parallelism)
        return fit_censored(data, self.plan, lambda plan: fit_all(data, plan, parallelism))


def without_baseline(plan: Plan) -> Plan:
    """A known baseline differs by series, so it is taken off a table's readings before they are fitted."""
    return plan if plan.baseline is None else plan.but(baseline=None)


def for_new_series(plan: Plan) -> Plan:
    return without_single_series(without_baseline(plan))
