"""How each series looks, by its status and its doubts. The colours are Okabe and Ito's, and never the only sign."""

from typing import NamedTuple

import numpy as np

from ..cautions.found import messages_of
from ..cautions.review import review_of
from ..doubts import DOUBT_OF_STATUS, STATUSES, WHOLLY, WORTH_A_LOOK
from ..fitting import verdict
from ..fitting.solution import Solution
from ..kernels.drivers import Indices
from ..series.dataset import is_blank

BLUE, VERMILION, GREY, INK = "#0072B2", "#D55E00", "#6B7280", "#1F2933"
PALE_GREY = "#B8BEC7"  # of readings that a window leaves out
# Of curves that are drawn together.
PALETTE = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8A8F98")  # mostly Okabe and Ito's
SPECIES_COLOURS = (BLUE, VERMILION)


class Look(NamedTuple):
    name: str
    colour: str
    sign: str
    marker: str


# The four looks of a fit whose status is ok or at_limit. Any other status has a look of its own.
TO_LOOK_AT, LIKE_THE_BATCH, SOUND = "to look at", "in doubt with the batch", "sound"
DRIFTING_BLANK = "drifting blank"  # one that rises by more than drift is to look at
_DOUBT_OF_LOOK = DOUBT_OF_STATUS | {TO_LOOK_AT: WHOLLY, LIKE_THE_BATCH: WORTH_A_LOOK, DRIFTING_BLANK: 0.0, SOUND: 0.0}
_LOOKS = (
    Look("not_converged", VERMILION, "!", "X"),
    Look("not_identified", "#CC79A7", "?", "D"),
    Look("invalid_data", "#000000", "×", "x"),
    Look("too_few_points", "#56B4E9", "<", "+"),
    Look("no_growth", "#8A8F98", "–", "_"),
    Look(TO_LOOK_AT, "#E69F00", "~", "s"),
    Look(LIKE_THE_BATCH, BLUE, "*", "P"),
    Look(DRIFTING_BLANK, GREY, "b", "v"),
    Look(SOUND, "#009E73", "", "o"),
)
LOOKS = tuple(sorted(_LOOKS, key=lambda look: -_DOUBT_OF_LOOK[look.name]))  # the most doubtful first
NAMES = [look.name for look in LOOKS]
OK = NAMES.index(SOUND)
CONVERGED = tuple(map(NAMES.index, (TO_LOOK_AT, LIKE_THE_BATCH, SOUND)))
_OF_VERDICT = np.array([NAMES.index(status) if status in NAMES else OK for status in verdict.STATUS_OF])


def ranks(fits: Solution) -> Indices:
    """Each series' place in LOOKS."""
    review, rank = review_of(fits), _OF_VERDICT[fits.codes % verdict.POOR_SHAPE]
    rank[(rank == OK) & review.is_in_doubt] = NAMES.index(LIKE_THE_BATCH)
    rank[(rank == OK) & is_blank(fits.data)] = NAMES.index(DRIFTING_BLANK)
    rank[(rank >= NAMES.index(LIKE_THE_BATCH)) & review.is_to_look_at] = NAMES.index(TO_LOOK_AT)
    return rank


def counts(fits: Solution) -> Indices:
    return np.bincount(ranks(fits), minlength=len(LOOKS))


def doubtful_first(fits: Solution) -> Indices:
    """The series' positions by how far their figures are in doubt, and then by rising r².
    Of those most in doubt, the very first is the one that the advice names first."""
    review = review_of(fits)
    own = np.where(review.is_to_look_at, review.own_doubt, 0.0)
    own[[each.worst_first[0] for each in review.particular[:1] if each.is_worth_a_look]] = np.inf
    return np.lexsort((fits.r2, -review.shared_doubt, ranks(fits), -own))


def standings(fits: Solution) -> np.ndarray:
    """Whether each series is sound or in doubt, whatever its status. "" for one with no figures to doubt."""
    review, rank = review_of(fits), ranks(fits)
    holds = [review.is_to_look_at, review.is_in_doubt, rank == NAMES.index(DRIFTING_BLANK), rank == OK]
    return np.select(holds, [TO_LOOK_AT, LIKE_THE_BATCH, DRIFTING_BLANK, SOUND], "").astype(object)


def doubts_named(fits: Solution) -> np.ndarray:
    """Each series' cautions, with a poor shape and being unlike its replicates, as one text."""
    names = np.full(len(fits), "", dtype=object)
    review = review_of(fits)
    for caution in (*review.general, *review.particular):
        if caution.name not in STATUSES:
            names[caution.series] += f", {caution.name}"
    return np.array([text.removeprefix(", ") for text in names], dtype=object)


def messages_in_batch(fits: Solution) -> np.ndarray:
    """Each series' own message, and then how it is unlike its replicates, if it is."""
    messages, unlike = messages_of(fits), review_of(fits).unlike
    return np.where(unlike == "", messages, messages + " " + unlike)
