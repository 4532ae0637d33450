"""The rules applied to a batch, on first use, and the texts that come of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import ChangedData
from ..figures.derived import Figures, figures_of
from ..fitting.solution import Solution
from ..series.rows import Floats, Indices
from .case import Case, Rule, figure_key
from .rules import CAUTIONS, REMARKS
from .signs import signs_of

_UNCHECKED = " No cautions were sought, as the data were changed after the fit. Fit again."


@dataclass
class Found:
    """Where a rule holds. `doubt` and `details` have an entry for each of those `series`."""

    rule: Rule
    series: Indices
    doubt: Floats
    details: dict[str, np.ndarray]

    def texts(self, template: str) -> np.ndarray:
        if "{" not in template or not self.details:
            return np.full(len(self.series), template, dtype=object)
        rows = zip(*(column.tolist() for column in self.details.values()), strict=True)
        return np.array([template.format_map(dict(zip(self.details, row, strict=True))) for row in rows], dtype=object)

    def typical(self, template: str) -> str:
        """The text for the series of middling doubt."""
        middle = np.lexsort((*self.details.values(), self.doubt))[len(self.series) // 2]
        return template.format_map({name: column[middle] for name, column in self.details.items()})


def cautions_found(solution: Solution) -> list[Found]:
    """In the order of the list."""
    return solution.once(_find_cautions)


def _found_if_possible(solution: Solution) -> list[Found] | None:
    """Messages and tables do not fail where a program has since reused its array of readings."""
    try:
        return cautions_found(solution)
    except ChangedData:
        return None


def cautions_of(solution: Solution) -> dict[str, np.ndarray]:
    """For each caution, which series have it."""
    return solution.once(_as_columns)


def messages_of(solution: Solution) -> np.ndarray:
    """Each series' message, followed by a sentence for each of its cautions."""
    return solution.once(_messages)


def names_of(solution: Solution) -> np.ndarray:
    """The names of each series' cautions, as one text."""
    names = np.full(len(solution), "", dtype=object)
    for found in _found_if_possible(solution) or ():
        names[found.series] = _joined(names[found.series], ", ", found.rule.name)
    return names


def doubted_figures(solution: Solution) -> Figures:
    """The growth figures, whose `reasons` and `notes` also say why to doubt a number."""
    return solution.once(_with_doubts)


def _with_doubts(solution: Solution) -> Figures:
    return figures_of(solution).doubted(_doubts(solution))


def _doubts(solution: Solution) -> dict[str, np.ndarray]:
    """For each growth figure that is in doubt somewhere, the reasons of each series, or ""."""
    doubts: dict[str, np.ndarray] = {}
    for found in (*cautions_found(solution), *(_apply(rule, cases_of(solution)) for rule in REMARKS)):
        keys = [figure_key(solution, name) for name in found.rule.figures if found.series.size]
        reasons = found.texts(found.rule.reason)
        for key in (key for key in keys if key in figures_of(solution).values):
            texts = doubts.setdefault(key, np.full(len(solution), "", dtype=object))
            texts[found.series] = _joined(texts[found.series], "; ", reasons)
    return doubts


def _joined(earlier: np.ndarray, between: str, later: Any) -> np.ndarray:
    return np.where(earlier == "", earlier, earlier + between) + later


def cases_of(solution: Solution) -> list[Case]:
    """One for each species."""
    return solution.once(_cases)


def _cases(solution: Solution) -> list[Case]:
    return [Case(solution, signs, species) for species, signs in enumerate(signs_of(solution))]


def _find_cautions(solution: Solution) -> list[Found]:
    return [_apply(rule, cases_of(solution)) for rule in CAUTIONS]


@np.errstate(all="ignore")
def _apply(rule: Rule, cases: list[Case]) -> Found:
    """A series without a fit has no answer to doubt. Of several species, the first that a rule holds for speaks."""
    unjudged, parts = cases[0].is_fitted, []
    for case in cases if rule.each_species or len(cases) == 1 else ():
        finding = rule.find(case)
        if not (holds := unjudged & finding.holds).any():
            continue
        unjudged = unjudged & ~holds
        columns = {"series": np.arange(len(holds)), "doubt": finding.doubt, **finding.details}
        parts.append({name: np.broadcast_to(column, len(holds))[holds] for name, column in columns.items()})
    if not parts:
        return Found(rule, np.empty(0, np.int64), np.empty(0), {})
    details = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Found(rule, details.pop("series"), details.pop("doubt"), details)


def _as_columns(solution: Solution) -> dict[str, np.ndarray]:
    columns = {}
    for found in cautions_found(solution):
        column = columns[found.rule.name] = np.zeros(len(solution), bool)
        column[found.series] = True
        column.flags.writeable = False
    return columns


def _messages(solution: Solution) -> np.ndarray:
    if (every := _found_if_possible(solution)) is None:
        return solution.message + _UNCHECKED
    messages = solution.message.copy()
    for found in every:
        messages[found.series] += " " + found.texts(found.rule.sentence)
    return messages
