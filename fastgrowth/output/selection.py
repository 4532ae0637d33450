"""Which series a report holds, when there is no room for all."""

from typing import NamedTuple

import numpy as np

from ..cautions.review import review_of
from ..fitting.solution import Solution
from ..series.rows import Indices
from . import looks
from .batch import sample

MOST_SERIES = 128 * 96  # with many more, the page is slow to open and to search
MOST_BYTES = 19_900_000  # what can be mailed
_SAMPLED_SHARE = 0.05  # of the room, at the least, so that usual curves are there to compare with


class Selection(NamedTuple):
    """The series are positions in the fits."""

    shown: Indices
    doubtful: Indices  # kept for their doubts. None, if the batch is shown whole.
    added: Indices  # kept only because a screen leads to them
    left_out: str  # in words, or ""


def selection(fits: Solution, wanted: Indices, most: int) -> Selection:
    """At most `most` series: those that a screen wants, then the doubtful, and then a random sample."""
    everyone = np.arange(len(fits))
    if len(fits) <= most:
        return Selection(everyone, everyone[:0], everyone[:0], "")
    wanted, in_doubt = wanted[: most // 2], _doubtful_in_turns(fits)
    doubtful = in_doubt[: most - len(wanted) - int(_SAMPLED_SHARE * most)]
    kept = np.union1d(doubtful, wanted)
    shown = np.union1d(kept, sample(np.delete(everyone, kept), most - len(kept)))
    added = np.setdiff1d(wanted, doubtful)
    return Selection(shown, doubtful, added, _left_out(fits, shown, in_doubt, added))


def _doubtful_in_turns(fits: Solution) -> Indices:
    """All that the advice counts, with those to look at first. The looks take turns, so that none is crowded out."""
    review, order = review_of(fits), looks.doubtful_first(fits)
    counted = [each.series for each in (*review.particular, *review.general)]
    order = order[np.isin(order, np.concatenate([order[:0], *counted]))]
    ranks, turns = looks.ranks(fits)[order], np.empty(len(order), np.int64)
    for rank in np.unique(ranks):
        turns[ranks == rank] = np.arange((ranks == rank).sum())
    return order[np.lexsort((turns, ~review.is_to_look_at[order]))]


def _left_out(fits: Solution, shown: Indices, in_doubt: Indices, added: Indices) -> str:
    is_grave = review_of(fits).is_to_look_at[in_doubt]
    parts = []
    for series, words in ((in_doubt[is_grave], "to look at"), (in_doubt[~is_grave], "with a lesser or shared doubt")):
        if series.size:
            held = np.isin(series, shown).sum()
            parts.append(f"{'all' if held == len(series) else f'{held:,} of the'} {len(series):,} {words}")
    if screened := len(np.setdiff1d(added, in_doubt)):
        parts.append(f"{screened:,} for the screen's surest findings")
    if sampled := len(np.setdiff1d(shown, np.union1d(in_doubt, added))):
        parts.append(f"{sampled:,} chosen at random")
    return (
        f"The report has room for {len(shown):,} of the {len(fits):,} series, and leaves out "
        f"{len(fits) - len(shown):,}. It holds {'; '.join(parts)}. A table of results has a row for every series. "
        "To see every curve, report on fewer at a time."
    )
