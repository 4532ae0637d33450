"""How each status looks, and how doubtful it is. The colours are Okabe and Ito's, and never the only sign."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..fitting import verdict
from ..fitting.solution import Solution
from ..kernels.drivers import Indices

BLUE, VERMILION, GREY, INK = "#0072B2", "#D55E00", "#6B7280", "#1F2933"
PALE_GREY = "#B8BEC7"  # of readings that a window leaves out
SPECIES_COLOURS = (BLUE, VERMILION)


class Look(NamedTuple):
    name: str
    colour: str
    sign: str
    marker: str


POOR_SHAPE = "poor shape"
# The most doubtful come first. Numbers that may mislead are worse than no numbers.
LOOKS = (
    Look("not_converged", VERMILION, "!", "X"),
    Look("not_identified", "#CC79A7", "?", "D"),
    Look(POOR_SHAPE, "#E69F00", "~", "s"),
    Look("at_limit", "#009E73", "»", "P"),
    Look("invalid_data", "#000000", "×", "x"),
    Look("too_few_points", "#56B4E9", "<", "+"),
    Look("no_growth", "#8A8F98", "–", "_"),
    Look("ok", BLUE, "", "o"),
)
NAMES = [look.name for look in LOOKS]
OK = NAMES.index("ok")


def ranks(fits: Solution) -> Indices:
    """Each series' place in LOOKS."""
    rank = np.array([NAMES.index(status) for status in verdict.STATUS_OF])[fits.codes % verdict.POOR_SHAPE]
    return np.where(np.isin(rank, (OK, NAMES.index("at_limit"))) & fits.poor_shape, NAMES.index(POOR_SHAPE), rank)


def counts(fits: Solution) -> Indices:
    return np.bincount(ranks(fits), minlength=len(LOOKS))


def doubtful_first(fits: Solution) -> Indices:
    """The series' positions by status, and within a status by rising r²."""
    return np.lexsort((fits.r2, ranks(fits)))
