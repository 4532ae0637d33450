"""A batch seen whole: what holds for most of it, what to run next, and which series to look at.

The terminal, the workbook, the plots and the report all count from this.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import ChangedData
from ..fitting.solution import Solution
from ..fitting.verdict import POOR_SHAPE_SENTENCE, End, ends_of
from ..series.dataset import is_blank
from ..series.rows import Floats, Indices
from ..smoothing.batch import suits_spline
from .case import Case, Cure
from .found import Found, cases_of, cautions_found
from .of_readings import is_culture
from .unlike import Unlike, unlike_replicates

UNLIKE, POOR_SHAPE, SPLINE_CURE = "unlike_replicates", "poor_shape", "--model spline"
# Of the cultures. Nobody looks at so many one by one, and a fault that is so common has a common cure.
_MOST = 1 / 3
_WORTH_A_LOOK = 0.1  # a doubt: figures that are within a tenth are as good as replicates agree
# A doubt is roughly the share by which figures may be off. Numbers that may mislead are worse than no numbers.
_DOUBT_OF_STATUS = {"not_converged": 1.5, "not_identified": 1.2, "invalid_data": 0.15, "too_few_points": 0.12}
_AT_A_BOUND, _AT_A_LIMIT = 0.3, 0.05  # the curve at a limit is sound, though a parameter is no estimate
_DOUBT_A_MISFIT = 3.0  # a curve that misses by a tenth of the readings' spread has figures about a third off
_NO_GROWTH_FOR_SEVERAL_REASONS = "These did not grow. Each one's message says how that was judged."
_ONLY_FOR_LAWS = ("--loss", "--window to_peak", "--baseline fit")  # cures that the spline has no need of


@dataclass
class Concern:
    """A status, a caution or another finding, and the series that have it."""

    name: str
    series: Indices  # the most doubtful first
    doubt: Floats
    advice: str  # as it stands for a typical series
    cure: str = ""  # flags
    about_cure: str = ""  # where their values come from, which matters if they are offered for the batch
    is_general: bool = False  # whether it holds for so much of the batch that it is said of the batch

    @property
    def is_worth_a_look(self) -> bool:
        return bool(self.doubt[0] >= _WORTH_A_LOOK)


@dataclass
class Review:
    concerns: list[Concern]
    is_culture: np.ndarray  # whether a series has a fit, and is neither a blank nor drift
    unlike: np.ndarray  # a sentence on each series that is unlike its replicates, or ""

    @property
    def general(self) -> list[Concern]:
        return [concern for concern in self.concerns if concern.is_general]

    @property
    def particular(self) -> list[Concern]:
        """The gravest first."""
        return sorted((each for each in self.concerns if not each.is_general), key=lambda each: -each.doubt[0])

    @cached_property
    def own_doubt(self) -> Floats:
        """Of each series, apart from what is said of the batch."""
        return self._greatest_doubt(self.particular)

    @cached_property
    def shared_doubt(self) -> Floats:
        return self._greatest_doubt(self.general)

    def _greatest_doubt(self, concerns: list[Concern]) -> Floats:
        doubt = np.zeros(len(self.unlike))
        for concern in concerns:
            doubt[concern.series] = np.maximum(doubt[concern.series], concern.doubt)
        return doubt

    @property
    def is_to_look_at(self) -> np.ndarray:
        return self.own_doubt >= _WORTH_A_LOOK

    @property
    def is_in_doubt(self) -> np.ndarray:
        return np.maximum(self.own_doubt, self.shared_doubt) >= _WORTH_A_LOOK

    @property
    def next_flags(self) -> list[str]:
        """The cures of what holds for the batch, each as a flag and its value."""
        cures = list(dict.fromkeys(concern.cure for concern in self.general if concern.cure))
        if SPLINE_CURE in cures:
            return [cure for cure in cures if not cure.startswith(_ONLY_FOR_LAWS)]
        return cures


def review_of(solution: Solution) -> Review:
    return solution.once(_review)


@np.errstate(all="ignore")
def _review(solution: Solution) -> Review:
    """Without the readings, which a program may have reused, there are only the statuses to go by."""
    cultures = ~np.isnan(solution.rss)
    unlike = Unlike(np.zeros(len(solution)), np.full(len(solution), "", dtype=object))
    try:
        case = cases_of(solution)[0]
    except ChangedData:
        concerns, cure = [], ""
    else:
        cultures, unlike = cultures & is_culture(case), unlike_replicates(case)
        concerns = [_of_caution(found, case) for found in cautions_found(solution) if found.series.size]
        cure = "" if case.solution.is_by_age else SPLINE_CURE
    concerns += [*_of_statuses(solution, cultures), *_of_poor_shape(solution, cultures, cure)]
    for concern in concerns:
        concern.is_general = len(concern.series) > max(1, _MOST * cultures.sum())
        if concern.is_general:
            concern.advice = f"{concern.advice} {concern.about_cure}".strip()
        if concern.cure == SPLINE_CURE and not suits_spline(solution.data, solution.plan):
            concern.cure = ""
    if (odd := np.flatnonzero(unlike.doubt)).size:
        concerns.append(_ranked(UNLIKE, odd, unlike.doubt[odd], unlike.sentences[odd[unlike.doubt[odd].argmax()]]))
    return Review(concerns, cultures, unlike.sentences)


def _ranked(name: str, series: Indices, doubt: Floats, advice: str, cure: str = "", about_cure: str = "") -> Concern:
    order = np.argsort(-doubt, kind="stable")
    return Concern(name, series[order], doubt[order], advice, cure, about_cure)


def _of_caution(found: Found, case: Case) -> Concern:
    rule = found.rule
    cure = rule.cure(case) if callable(rule.cure) else Cure(found.typical(rule.cure), "")
    advice = found.typical(rule.sentence)
    return _ranked(rule.name, found.series, np.nan_to_num(found.doubt), advice, cure.flag, cure.whence)


def _of_statuses(solution: Solution, cultures: np.ndarray) -> Iterator[Concern]:
    """A blank that did not grow is as it should be, and so is a parameter at a value that it can have. Of a fit
    to drift, there is no more to say than that."""
    counted = cultures | np.isnan(solution.rss)
    doubts = {status: np.full(len(solution), doubt) for status, doubt in _DOUBT_OF_STATUS.items()}
    doubts["at_limit"] = _doubt_at_limit(solution)
    doubts["no_growth"] = np.where(is_blank(solution.data), np.nan, 0.0)
    for status, doubt in doubts.items():
        if (series := np.flatnonzero((solution.status == status) & counted & ~np.isnan(doubt))).size:
            advice = _usual_message(solution, series).replace(POOR_SHAPE_SENTENCE, "").strip()
            if status == "no_growth" and len(set(solution.message[series])) > 1:
                advice = _NO_GROWTH_FOR_SEVERAL_REASONS
            yield _ranked(status, series, doubt[series], advice)


def _doubt_at_limit(solution: Solution) -> Floats:
    """NaN where the limit is a finding, such as a lag of zero."""
    parameters = solution.plan.parameterization.parameters
    codes, which = np.unique(solution.codes, return_inverse=True)
    doubts = np.full(len(codes), np.nan)
    for k, code in enumerate(codes):
        for parameter, end in zip(parameters, ends_of(code, len(parameters)), strict=True):
            if end in (End.LOW_BOUND, End.HIGH_BOUND):
                doubts[k] = _AT_A_BOUND
            elif end != End.NEITHER and not parameter.reaches[end == End.HIGH_LIMIT]:
                doubts[k] = np.fmax(doubts[k], _AT_A_LIMIT)
    return doubts[which]


def _of_poor_shape(solution: Solution, cultures: np.ndarray, cure: str) -> list[Concern]:
    if not (series := np.flatnonzero(solution.poor_shape & cultures)).size:
        return []
    doubt = np.clip(_DOUBT_A_MISFIT * np.sqrt(np.nan_to_num(1 - solution.r2[series])), _WORTH_A_LOOK, 1.0)
    plainest = series[solution.status[series] == "ok"]
    advice = _usual_message(solution, plainest if plainest.size else series)
    return [_ranked(POOR_SHAPE, series, doubt, advice, cure if solution.params else "")]


def _usual_message(solution: Solution, series: Indices) -> str:
    return Counter(solution.message[series]).most_common(1)[0][0].removeprefix("Converged.").strip()
