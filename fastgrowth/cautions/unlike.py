"""Series that are unlike their replicates. This looks across a batch, so it is advice, and no caution of a series."""

from collections.abc import Iterator

import numpy as np

from ..doubts import WHOLLY, Caution
from ..fitting.solution import Solution
from ..series.dataset import is_blank
from ..series.groups import members_by_group, treatments
from ..series.rows import Floats, Indices
from ..survey.noise import SD_PER_MEDIAN
from .case import Case
from .of_readings import is_culture

_COMPARED = {"max_specific_rate": "growth rate", "max_size": "greatest size"}
_FACTOR = 1.25  # a smaller difference changes few conclusions, however well the other replicates agree
_BEYOND_SPREAD = 5.0  # robust standard deviations of the differences between replicates, over the whole batch
_FEWEST_FOR_SPREAD = 6  # differences
_CLEAR_GROWTH = 0.2  # of the batch's usual size. Beside a replicate that grew less, no growth is no surprise.


UNLIKE = "unlike_replicates"


@np.errstate(all="ignore")
def unlike_replicates(case: Case) -> Caution:
    """Of two replicates that disagree, both are marked. Trees differ by nature, so they are not compared."""
    solution = case.solution
    doubt, sentences = np.zeros(len(solution)), np.full(len(solution), "", dtype=object)
    groups = [] if solution.is_by_age or solution.species > 1 else _replicate_groups(solution)
    for series, own_doubt, sentence in _findings(case, groups) if groups else ():
        if own_doubt >= doubt[series]:
            doubt[series], sentences[series] = own_doubt, sentence
    odd = np.flatnonzero(doubt)
    return Caution(UNLIKE, "{how}", odd, doubt[odd], {"how": sentences[odd]})


def _findings(case: Case, groups: list[Indices]) -> Iterator[tuple[int, float, str]]:
    grew = case.is_fitted & is_culture(case)
    for name, title in _COMPARED.items():
        yield from _far_off(title, _differences(np.where(grew, np.log(case.figure(name)), np.nan), groups))
    still = (case.solution.status == "no_growth") | (case.is_fitted & ~grew)
    usual_rise = np.median(case.rise[grew]) if grew.any() else np.nan
    yield from _odd_ones_out(grew & (case.rise > _CLEAR_GROWTH * usual_rise), still, groups)


def _replicate_groups(solution: Solution) -> list[Indices]:
    """Series that have no label at all have nothing in common."""
    if not (columns := treatments(solution.data)):
        return []
    groups = members_by_group(columns, np.flatnonzero(~is_blank(solution.data)))
    return [own for labels, own in groups.items() if len(own) > 1 and any(labels)]


def _differences(logs: Floats, groups: list[Indices]) -> Floats:
    """From the median of the group or, in a pair, from the other one. NaN for a median itself, or a lone value."""
    differences = np.full(len(logs), np.nan)
    for own in (own[np.isfinite(logs[own])] for own in groups):
        if len(own) > 1:
            differences[own] = logs[own] - (logs[own[::-1]] if len(own) == 2 else np.median(logs[own]))
    return np.where(differences == 0, np.nan, differences)


def _far_off(title: str, differences: Floats) -> Iterator[tuple[int, float, str]]:
    known = abs(differences[~np.isnan(differences)])
    if len(known) < _FEWEST_FOR_SPREAD:
        return
    least = max(np.log(_FACTOR), _BEYOND_SPREAD * SD_PER_MEDIAN * np.median(known))
    for i in np.flatnonzero(abs(differences) > least).tolist():
        sentence = f"Its {title} is {np.exp(differences[i]):.2g} times that of its replicates."
        yield i, min(abs(differences[i]), WHOLLY), sentence


def _odd_ones_out(grew: np.ndarray, still: np.ndarray, groups: list[Indices]) -> Iterator[tuple[int, float, str]]:
    for own in groups:
        growing, not_growing = own[grew[own]], own[still[own]]
        if len(growing) >= len(not_growing) > 0:
            yield from ((i, WHOLLY, "It did not grow, but its replicates did.") for i in not_growing)
        if len(not_growing) >= len(growing) > 0:
            yield from ((i, WHOLLY, "It grew, but its replicates did not.") for i in growing)
