"""The growth figures of fits, their standard errors, and the reasons for those that are missing or in doubt."""

from __future__ import annotations

import functools
from collections.abc import Mapping

import numpy as np

from ..fitting.solution import Solution
from ..kernels.drivers import Floats
from .curves import curves_of
from .flat_area import flat_areas
from .missing import NOT_WORTH_A_NOTE, REASONS, MissingReason
from .selection import figure_names, figures_for


class Figures:
    """The growth figures of a batch. They are given as (figures, series), and read by name."""

    def __init__(
        self,
        names: tuple[str, ...],
        values: Floats,
        errors: Floats,
        missing: np.ndarray,
        doubts: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        values.flags.writeable = errors.flags.writeable = False
        self.values = dict(zip(names, values, strict=True))
        self.errors = dict(zip(names, errors, strict=True))
        self._columns, self._missing, self._doubts = (names, values, errors), missing, dict(doubts or {})

    def doubted(self, doubts: Mapping[str, np.ndarray]) -> Figures:
        """The same figures, with a reason to doubt some of them: by name, a text or "" for each series."""
        merged = dict(self._doubts)
        for name, texts in doubts.items():
            earlier = merged.get(name, "")
            joint = np.where((earlier != "") & (texts != ""), "; ", "").astype(object)
            merged[name] = earlier + joint + texts.astype(object)
        return Figures(*self._columns, self._missing, merged)

    @functools.cached_property
    def reasons(self) -> dict[str, np.ndarray]:
        """Why each figure is missing or, beside a number, why to doubt it."""
        texts = np.array([REASONS[reason] for reason in MissingReason], dtype=object)
        reasons = dict(zip(self.values, texts[self._missing], strict=True))
        for name, doubts in self._doubts.items():
            reasons[name] = np.where(reasons[name] == "", doubts, reasons[name])
        return reasons

    @functools.cached_property
    def notes(self) -> np.ndarray:
        """One text for each series, which gives the reasons for all its figures."""
        # As strings of bytes, the series' reasons sort far faster than the columns of an array do.
        patterns = np.ascontiguousarray(self._missing.T, dtype=np.int8).view(f"S{len(self._missing)}").ravel()
        _, examples, which = np.unique(patterns, return_index=True, return_inverse=True)
        notes = np.array([self._note_on_missing(series) for series in examples], dtype=object)[which]
        for series in np.flatnonzero(np.any([doubts != "" for doubts in self._doubts.values()], axis=0)).tolist():
            notes[series] = f"{notes[series]} {self._note_on_doubts(series)}".strip()
        return notes

    def _note_on_missing(self, series: int) -> str:
        by_reason = sorted(zip(self._missing[:, series], self.values, strict=True), key=lambda pair: pair[0])
        return _note({name: REASONS[reason] for reason, name in by_reason if reason not in NOT_WORTH_A_NOTE})

    def _note_on_doubts(self, series: int) -> str:
        given = [name for name in self._doubts if not np.isnan(self.values[name][series])]
        return _note({name: self._doubts[name][series] for name in given if self._doubts[name][series]})


def _note(reasons: Mapping[str, str]) -> str:
    """A sentence for each reason, led by the figures that it is about."""
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names_by_reason.setdefault(reason, []).append(name)
    return " ".join(f"{', '.join(names)}: {reason}." for reason, names in names_by_reason.items())


def figures_of(solution: Solution) -> Figures:
    return solution.once(_derive)


def _derive(solution: Solution) -> Figures:
    names = figure_names(solution.plan)
    shape = (len(names), len(solution))
    values, errors, missing = np.empty(shape), np.empty(shape), np.empty(shape, np.int8)
    if names:
        curves_of(solution).read_figures(values, errors, missing)
        add_flat_areas(solution, values, errors, missing)
    return Figures(names, values, errors, missing)


def add_flat_areas(solution: Solution, values: Floats, errors: Floats, missing: np.ndarray) -> None:
    """Fill in `auc` for the series that did not grow, in columns of shape (figures, series)."""
    auc = [figure.name for figure in figures_for(solution.plan)].index("auc")
    found = flat_areas(solution)
    values[auc, found.series], errors[auc, found.series] = found.areas, found.errors
    missing[auc, found.series] = MissingReason.NONE
