"""The growth figures of fits, their standard errors, and the reasons for those that are missing or in doubt."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..doubts import concatenated
from ..fitting.solution import Solution
from ..kernels.drivers import Floats, Indices
from ..models.catalogue import AT_SIZES, Figure
from .curves import curves_of
from .flat_area import flat_areas
from .missing import NOT_WORTH_A_NOTE, REASONS, MissingReason
from .selection import figure_names, figures_for

_FEW_TEXTS = 4  # a doubt with more of them quotes numbers, which are put into the notes last
_SLOT = "\0"  # on each side of such a doubt's number, where its text is to go


class Doubt(NamedTuple):
    """A reason to doubt some figures, with a text for each series that it holds for."""

    names: tuple[str, ...]
    series: Indices
    texts: np.ndarray


class Figures:
    """The growth figures of a batch. They are given as (figures, series), and read by name."""

    def __init__(
        self,
        names: tuple[str, ...],
        values: Floats,
        errors: Floats,
        missing: np.ndarray,
        doubts: Sequence[Doubt] = (),
    ) -> None:
        values.flags.writeable = errors.flags.writeable = False
        self.values = dict(zip(names, values, strict=True))
        self.errors = dict(zip(names, errors, strict=True))
        self._columns, self._missing, self._doubts = (names, values, errors), missing, tuple(doubts)

    def doubted(self, doubts: Sequence[Doubt]) -> Figures:
        """The same figures, with further reasons to doubt some of them."""
        return Figures(*self._columns, self._missing, (*self._doubts, *doubts))

    def is_missing_for(self, name: str, reasons: Sequence[MissingReason]) -> np.ndarray:
        """Whether each series lacks this figure for one of these reasons."""
        return np.isin(self._missing[list(self.values).index(name)], reasons)

    @cached_property
    def reasons(self) -> dict[str, np.ndarray]:
        """Why each figure is missing or, beside a number, why to doubt it."""
        texts = np.array([REASONS[reason] for reason in MissingReason], dtype=object)
        reasons = dict(zip(self.values, texts[self._missing], strict=True))
        is_given = dict(zip(self.values, self._missing == MissingReason.NONE, strict=True))
        for names, series, texts in self._doubts:
            for name in names:
                own = is_given[name][series]
                earlier = reasons[name][series[own]]
                reasons[name][series[own]] = np.where(earlier == "", earlier, earlier + "; ") + texts[own]
        return reasons

    @cached_property
    def notes(self) -> np.ndarray:
        """One text for each series, which gives the reasons for all its figures. It is worded once for all the series
        that have the same reasons."""
        count = self._missing.shape[1]
        coded = [_coded(doubt, k, count) for k, doubt in enumerate(self._doubts)]
        codes = np.vstack([self._missing, *(own for own, _ in coded)], dtype=np.int8)
        # As strings of bytes, the series' codes sort far faster than the columns of an array do.
        patterns = np.ascontiguousarray(codes.T).view(f"S{len(codes)}").ravel()
        order = np.argsort(patterns, kind="stable")
        notes = np.empty(count, dtype=object)
        for alike in np.split(order, np.flatnonzero(patterns[order][1:] != patterns[order][:-1]) + 1) if count else ():
            texts = [choices[own[alike[0]]] for own, choices in coded]
            wording = f"{self._note_on_missing(alike[0])} {self._note_on_doubts(alike[0], texts)}".strip()
            notes[alike] = self._filled_in(wording, alike)
        return notes

    def _filled_in(self, wording: str, series: Indices) -> str | np.ndarray:
        notes: str | np.ndarray
        notes, *rest = wording.split(_SLOT)
        for slot, after in zip(rest[::2], rest[1::2], strict=True):
            doubt = self._doubts[int(slot)]
            order = np.argsort(doubt.series)
            notes = concatenated(notes, doubt.texts[order[np.searchsorted(doubt.series, series, sorter=order)]], after)
        return notes

    def _note_on_missing(self, series: int) -> str:
        by_reason = sorted(zip(self._missing[:, series], self.values, strict=True), key=lambda pair: pair[0])
        return _note({name: REASONS[reason] for reason, name in by_reason if reason not in NOT_WORTH_A_NOTE})

    def _note_on_doubts(self, series: int, texts: list[str]) -> str:
        by_name: dict[str, list[str]] = {}
        for doubt, text in zip(self._doubts, texts, strict=True):
            for name in doubt.names if text else ():
                by_name.setdefault(name, []).append(text)
        given = [name for name, values in self.values.items() if name in by_name and not np.isnan(values[series])]
        return _note({name: "; ".join(by_name[name]) for name in given})


def _coded(doubt: Doubt, place: int, count: int) -> tuple[np.ndarray, list[str]]:
    """A code for each of `count` series, and the text that each code stands for."""
    codes, distinct = np.zeros(count, np.int8), list(set(doubt.texts.tolist()))
    if len(distinct) > _FEW_TEXTS:
        codes[doubt.series] = 1
        return codes, ["", f"{_SLOT}{place}{_SLOT}"]
    for code, text in enumerate(distinct, 1):
        codes[doubt.series[doubt.texts == text]] = code
    return codes, ["", *distinct]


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
        for figure, reasons in zip(figures_for(solution.plan), missing, strict=True):
            _sharpen_reasons(solution, figure, reasons)
    return Figures(names, values, errors, missing)


def _sharpen_reasons(solution: Solution, figure: Figure, reasons: np.ndarray) -> None:
    """Why a figure that was asked for is missing, where the request tells more than the curve does."""
    given = solution.plan.arguments
    for argument in figure.arguments:
        if argument.is_above_baseline:
            is_under = given[argument.name] <= solution.baseline_levels[:, 0]
            reasons[is_under & (reasons == MissingReason.STARTS_ABOVE_LOW)] = MissingReason.LOW_UNDER_BASELINE
    if figure.name in AT_SIZES:
        reasons[solution.status == "no_growth"] = MissingReason.DID_NOT_GROW
    for argument in figure.arguments:
        reasons[np.isnan(given[argument.name])] = MissingReason.NOT_ASKED


def add_flat_areas(solution: Solution, values: Floats, errors: Floats, missing: np.ndarray) -> None:
    """Fill in `auc` for the series that did not grow, in columns of shape (figures, series)."""
    auc = [figure.name for figure in figures_for(solution.plan)].index("auc")
    found = flat_areas(solution)
    values[auc, found.series], errors[auc, found.series] = found.areas, found.errors
    missing[auc, found.series] = MissingReason.NONE
