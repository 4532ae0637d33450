"""The growth figures of fits, their standard errors, and the reasons for those that are missing or in doubt."""

from __future__ import annotations

import functools
from collections.abc import Mapping

import numpy as np

from ..fitting.solution import Solution
from ..kernels.drivers import Floats
from .catalogue import NOT_WORTH_A_NOTE, REASONS, Gap, figure_names, figures_for
from .curves import curves_of
from .flat_area import flat_areas


class Figures:
    """The growth figures of a batch. `values`, `errors` and `gaps` are given as (figures, series), and read by name."""

    def __init__(
        self,
        names: tuple[str, ...],
        values: Floats,
        errors: Floats,
        gaps: np.ndarray,
        doubts: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        values.flags.writeable = errors.flags.writeable = False
        self.values = dict(zip(names, values, strict=True))
        self.errors = dict(zip(names, errors, strict=True))
        self._columns, self._gaps, self._doubts = (names, values, errors), gaps, dict(doubts or {})

    def doubted(self, doubts: Mapping[str, np.ndarray]) -> Figures:
        """The same figures, with a reason to doubt some of them: by name, a text or "" for each series."""
        merged = dict(self._doubts)
        for name, texts in doubts.items():
            earlier = merged.get(name, "")
            joint = np.where((earlier != "") & (texts != ""), "; ", "").astype(object)
            merged[name] = earlier + joint + texts.astype(object)
        return Figures(*self._columns, self._gaps, merged)

    @functools.cached_property
    def reasons(self) -> dict[str, np.ndarray]:
        """Why each figure is missing or, beside a number, why to doubt it."""
        texts = np.array([REASONS[gap] for gap in Gap], dtype=object)
        reasons = dict(zip(self.values, texts[self._gaps], strict=True))
        for name, doubts in self._doubts.items():
            reasons[name] = np.where(reasons[name] == "", doubts, reasons[name])
        return reasons

    @functools.cached_property
    def notes(self) -> np.ndarray:
        """One text for each series, which gives the reasons for all its figures."""
        # As strings of bytes, the series' gaps sort far faster than the columns of an array do.
        patterns = np.ascontiguousarray(self._gaps.T, dtype=np.int8).view(f"S{len(self._gaps)}").ravel()
        _, examples, which = np.unique(patterns, return_index=True, return_inverse=True)
        notes = np.array([self._note_on_gaps(series) for series in examples], dtype=object)[which]
        for series in np.flatnonzero(np.any([doubts != "" for doubts in self._doubts.values()], axis=0)).tolist():
            notes[series] = f"{notes[series]} {self._note_on_doubts(series)}".strip()
        return notes

    def _note_on_gaps(self, series: int) -> str:
        by_gap = sorted(zip(self._gaps[:, series], self.values, strict=True), key=lambda pair: pair[0])
        return _note({name: REASONS[gap] for gap, name in by_gap if gap not in NOT_WORTH_A_NOTE})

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
    values, errors, gaps = np.empty(shape), np.empty(shape), np.empty(shape, np.int8)
    if names:
        curves_of(solution).read_figures(values, errors, gaps)
        add_flat_areas(solution, values, errors, gaps)
    return Figures(names, values, errors, gaps)


def add_flat_areas(solution: Solution, values: Floats, errors: Floats, gaps: np.ndarray) -> None:
    """Fill in `auc` for the series that did not grow, in columns of shape (figures, series)."""
    auc = [figure.name for figure in figures_for(solution.plan)].index("auc")
    found = flat_areas(solution)
    values[auc, found.series], errors[auc, found.series], gaps[auc, found.series] = found.areas, found.errors, Gap.NONE
