"""A batch seen whole: what holds for most of it, what to run next, and which series to look at.

The terminal, the workbook, the plots and the report all count from this.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..doubts import DOUBT_OF_STATUS, WHOLLY, WORTH_A_LOOK, Caution
from ..errors import ChangedData
from ..fitting.solution import Solution
from ..fitting.verdict import End, ends_of, poor_shape_sentence
from ..series.dataset import is_blank
from ..series.rows import Floats, Indices
from ..smoothing.batch import suits_spline
from .case import Case
from .found import cases_of, cautions_found
from .of_readings import is_culture
from .rules import BLANK_RISES, CAUTIONS
from .unlike import unlike_replicates

POOR_SHAPE, SPLINE_CURE = "poor_shape", "--model spline"
# Of the cultures. Nobody looks at so many one by one, and a fault that is so common has a common cure.
_MOST = 1 / 3
_AT_A_BOUND = 0.3  # the doubt of a fit that the caller's bound holds away from the readings
_DOUBT_A_MISFIT = 3.0  # a curve that misses by a tenth of the readings' spread has figures about a third off
_NO_GROWTH_FOR_SEVERAL_REASONS = "These did not grow. Each one's message says how that was judged."
_ONLY_FOR_LAWS = ("--loss", "--window to_peak")  # cures that the spline has no need of
_FITTED_BASELINE = "--baseline fit"  # the spline cannot take it, and readings that need it mislead the spline too


@dataclass
class Review:
    """A status or a poor shape is a caution here too. Each has its sentence and its cure filled in."""

    general: list[Caution]  # those that hold for so much of the batch that they are said of the batch
    particular: list[Caution]  # the others, the gravest first
    is_culture: np.ndarray  # whether a series has a fit, and is neither a blank nor drift
    unlike: np.ndarray  # a sentence on each series that is unlike its replicates, or ""

    @cached_property
    def own_doubt(self) -> Floats:
        """Of each series, apart from what is said of the batch."""
        return self._greatest_doubt(self.particular)

    @cached_property
    def shared_doubt(self) -> Floats:
        return self._greatest_doubt(self.general)

    def _greatest_doubt(self, cautions: list[Caution]) -> Floats:
        doubt = np.zeros(len(self.unlike))
        for caution in cautions:
            doubt[caution.series] = np.maximum(doubt[caution.series], caution.doubt)
        return doubt

    @property
    def is_to_look_at(self) -> np.ndarray:
        return self.own_doubt >= WORTH_A_LOOK

    @property
    def is_in_doubt(self) -> np.ndarray:
        return np.maximum(self.own_doubt, self.shared_doubt) >= WORTH_A_LOOK

    @property
    def next_flags(self) -> list[str]:
        """The cures of what holds for the batch, each as a flag and its value."""
        cures = list(dict.fromkeys(caution.cure for caution in self.general if caution.cure))
        if _FITTED_BASELINE in cures:
            return [cure for cure in cures if cure != SPLINE_CURE]
        if SPLINE_CURE in cures:
            return [cure for cure in cures if not cure.startswith(_ONLY_FOR_LAWS)]
        return cures


def review_of(solution: Solution) -> Review:
    return solution.once(_review)


@np.errstate(all="ignore")
def _review(solution: Solution) -> Review:
    """Without the readings, which a program may have reused, there are only the statuses to go by."""
    cultures, unlike = ~np.isnan(solution.rss), np.full(len(solution), "", dtype=object)
    try:
        case = cases_of(solution)[0]
    except ChangedData:
        cautions, odd = [], []
    else:
        cultures, found = cultures & is_culture(case), unlike_replicates(case)
        cautions = [_in_words(each, case, cultures) for each in cautions_found(solution) if each.series.size]
        unlike[found.series] = found.texts(found.sentence)
        odd = [_of_worst(found)] if found.series.size else []
    cautions += [*_of_statuses(solution, cultures), *_of_poor_shape(solution, cultures)]
    if not suits_spline(solution.data, solution.plan):
        cautions = [replace(each, cure="") if each.cure == SPLINE_CURE else each for each in cautions]
    particular = [each for each in cautions if not _is_general(each, cultures)] + odd
    particular.sort(key=lambda each: -each.doubt.max())
    return Review([each for each in cautions if _is_general(each, cultures)], particular, cultures, unlike)


def _of_worst(caution: Caution) -> Caution:
    """Filled in for its most doubtful series, whose sentence must not pass for that of all."""
    sentence, cure = caution.worst(caution.sentence), caution.worst(caution.cure)
    differ = bool((caution.texts(caution.sentence) != sentence).any())
    return replace(caution, sentence=sentence, cure=cure, details={}, is_of_worst=differ)


def _is_general(caution: Caution, cultures: np.ndarray) -> bool:
    """However many blanks drift, that says nothing of the cultures, and must not hide one that is contaminated."""
    return caution.name != BLANK_RISES and len(caution.series) > max(1, _MOST * cultures.sum())


def _in_words(caution: Caution, case: Case, cultures: np.ndarray) -> Caution:
    """What is said of the batch quotes a typical series. Otherwise the worst are named, and it quotes the first."""
    if not _is_general(caution, cultures):
        return _of_worst(caution)
    sentence, cure = caution.typical(caution.sentence), caution.typical(caution.cure)
    (rule,) = (rule for rule in CAUTIONS if rule.name == caution.name)
    if rule.cure_of_batch:
        cure, whence = rule.cure_of_batch(case)
        sentence = f"{sentence} {whence}"
    return replace(caution, sentence=sentence, cure=cure, details={})


def _of_statuses(solution: Solution, cultures: np.ndarray) -> Iterator[Caution]:
    """A blank that did not grow is as it should be, and so is a parameter at a value that it can have. Of a fit
    to drift, there is no more to say than that."""
    said_apart = poor_shape_sentence(solution.plan.model, solution.plan.readings.counts)
    counted = cultures | np.isnan(solution.rss)
    doubts = {status: np.full(len(solution), doubt) for status, doubt in DOUBT_OF_STATUS.items() if status != "ok"}
    doubts["at_limit"] = _doubt_at_limit(solution)
    doubts["no_growth"] = np.where(is_blank(solution.data), np.nan, doubts["no_growth"])
    for status, doubt in doubts.items():
        if (series := np.flatnonzero((solution.status == status) & counted & ~np.isnan(doubt))).size:
            advice = _usual_message(solution, series).replace(said_apart, "").strip()
            if status == "no_growth" and len(set(solution.message[series])) > 1:
                advice = _NO_GROWTH_FOR_SEVERAL_REASONS
            yield Caution(status, advice, series, doubt[series])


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
                doubts[k] = np.fmax(doubts[k], DOUBT_OF_STATUS["at_limit"])
    return doubts[which]


def _of_poor_shape(solution: Solution, cultures: np.ndarray) -> list[Caution]:
    if not (series := np.flatnonzero(solution.poor_shape & cultures)).size:
        return []
    doubt = np.clip(_DOUBT_A_MISFIT * np.sqrt(np.nan_to_num(1 - solution.r2[series])), WORTH_A_LOOK, WHOLLY)
    plainest = series[solution.status[series] == "ok"]
    advice = _usual_message(solution, plainest if plainest.size else series)
    cure = SPLINE_CURE if solution.follows_law and not solution.is_by_age else ""
    return [Caution(POOR_SHAPE, advice, series, doubt, cure=cure)]


def _usual_message(solution: Solution, series: Indices) -> str:
    return Counter(solution.message[series]).most_common(1)[0][0].removeprefix("Converged.").strip()
