"""The rules applied to a batch, on first use, and the texts that come of them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..doubts import Caution, concatenated
from ..errors import ChangedData
from ..figures.derived import Doubt, Figures, figures_of
from ..figures.selection import column_of
from ..fitting.solution import Solution
from .case import Case, Rule
from .measuring import diagnostics_of
from .rules import CAUTIONS, REMARKS

_UNCHECKED = " No cautions were sought, as the data were changed after the fit. Fit again."


def cautions_found(solution: Solution) -> list[Caution]:
    """In the order of the list."""
    return solution.once(_find_cautions)


def found_if_possible(solution: Solution) -> list[Caution] | None:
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
    for found in found_if_possible(solution) or ():
        names[found.series] = _joined(names[found.series], ", ", found.name)
    return names


def doubted_figures(solution: Solution) -> Figures:
    """The growth figures, whose `reasons` and `notes` also say why to doubt a number."""
    return solution.once(_with_doubts)


def _with_doubts(solution: Solution) -> Figures:
    return figures_of(solution).doubted(list(_doubts(solution)))


def _doubts(solution: Solution) -> Iterator[Doubt]:
    given = figures_of(solution).values
    for found in (*cautions_found(solution), *(_apply(rule, cases_of(solution)) for rule in REMARKS)):
        keys = [column_of(solution.plan, name) for name in found.figures]
        if found.series.size and (names := tuple(key for key in keys if key in given)):
            yield Doubt(names, found.series, found.texts(found.reason))


def _joined(earlier: np.ndarray, between: str, later: Any) -> np.ndarray:
    return np.where(earlier == "", earlier, earlier + between) + later


def cases_of(solution: Solution) -> list[Case]:
    """One for each species."""
    return solution.once(_cases)


def _cases(solution: Solution) -> list[Case]:
    return [Case(solution, diagnostics, species) for species, diagnostics in enumerate(diagnostics_of(solution))]


def _find_cautions(solution: Solution) -> list[Caution]:
    return [_apply(rule, cases_of(solution)) for rule in CAUTIONS]


@np.errstate(all="ignore")
def _apply(rule: Rule, cases: list[Case]) -> Caution:
    """A series without a fit has no answer to doubt. Of several species, the first that a rule holds for speaks."""
    unjudged, parts = cases[0].is_fitted, []
    is_time_course = cases[0].plan.model.is_time_course
    judges = (rule.each_species or len(cases) == 1) and (is_time_course or rule.for_diameters is not None)
    for case in cases if judges else ():
        finding = rule.find(case)
        if not (holds := unjudged & finding.holds).any():
            continue
        unjudged = unjudged & ~holds
        columns = {"series": np.arange(len(holds)), "doubt": finding.doubt, **finding.details}
        parts.append({name: np.broadcast_to(column, len(holds))[holds] for name, column in columns.items()})
    if not cases[0].solution.follows_law:
        rule = replace(rule, **rule.for_spline)
    elif not is_time_course:
        rule = replace(rule, **rule.for_diameters or {})
    elif cases[0].plan.readings.counts:
        rule = replace(rule, **rule.for_counts)
    caution = Caution(rule.name, rule.sentence, cure=rule.cure, figures=rule.figures, reason=rule.reason)
    if parts:
        details = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        caution.series, caution.doubt = details.pop("series"), np.nan_to_num(details.pop("doubt"))
        caution.details = details
    return caution


def _as_columns(solution: Solution) -> dict[str, np.ndarray]:
    columns = {}
    for found in cautions_found(solution):
        column = columns[found.name] = np.zeros(len(solution), bool)
        column[found.series] = True
        column.flags.writeable = False
    return columns


def _messages(solution: Solution) -> np.ndarray:
    if (every := found_if_possible(solution)) is None:
        return solution.message + _UNCHECKED
    messages = solution.message.copy()
    for found in every:
        messages[found.series] = concatenated(messages[found.series], " ", found.texts(found.sentence))
    return messages
