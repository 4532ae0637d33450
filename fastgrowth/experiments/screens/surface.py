"""How growth varies over one plate: a surface through the logs of its wells, which hits do not bend."""

import functools
from typing import NamedTuple

import numpy as np

from ...series.rows import Floats, Indices
from ...series.wells import plate_shape
from ...survey.noise import SD_PER_MEDIAN

_BISQUARE = 4.0  # a well so many SDs off has no weight. Normal noise is then used with 91% efficiency.
_MEDIAN_PASSES, _BISQUARE_PASSES = 2, 4  # more move the surface by a small part of its error
_LEAST_SCATTER = 1e-6  # so that values with no noise can be weighed
_USUAL_SD = 0.5  # the prior on a gradient or an outer ring: loose, but it settles what the wells cannot
_FIRST_DETAIL_SD = 1.0  # the prior on finer terms starts at so many SDs of a well, and is then learnt
_GRADIENTS = slice(0, 2)  # among the terms
_PATCH = 0.22  # the SD of a warm or cool patch, as a share of the plate's side
_PATCH_CENTRES = [(y, x) for y in (-0.33, 0, 0.33) for x in (-0.39, -0.13, 0.13, 0.39)]
_BLOCK = 256  # wells. For more, BLAS starts threads, which on a busy machine take a hundred times as long.
_STRIPED = 2.5  # rows or columns are striped if their means vary so many times more than noise would have them


class Surface(NamedTuple):
    height: Floats  # by well: the log of the factor that is due to its place
    is_ordinary: np.ndarray  # by well: whether it lies near enough to have had a say
    scatter: float  # the SD of the ordinary wells' logs about the surface
    tilt: float  # how far the gradients rise from one corner of the wells to the other
    terms: float  # the effective number that were fitted


def rings(row: Indices, column: Indices) -> Indices:
    """How far in from the plate's edge each well is. The outer ring is 0."""
    rows, columns = plate_shape(int(row.max()) + 1, int(column.max()) + 1)
    return np.minimum.reduce([row, rows - 1 - row, column, columns - 1 - column])


def fit_surface(values: Floats, row: Indices, column: Indices, kind: Indices) -> Surface:
    """Wells of one `kind` share a level. Those with no positive value have no say, but are given a height.

    The weights lead first towards least absolute misses, and from there to Tukey's bisquare. Each family of finer
    terms is shrunk by as much as the plate fails to show it (MacKay 1992, Neural Computation 4:415).
    """
    everywhere, family = _terms(*(int(end) for end in (row.min(), row.max(), column.min(), column.max())))
    design = everywhere[row, column]
    grew = np.flatnonzero(values > 0)
    grew = grew[np.argsort(kind[grew], kind="stable")]
    _, starts, kind = np.unique(kind[grew], return_index=True, return_inverse=True)
    logs = np.log(values[grew])
    table = np.column_stack([design[grew], logs])

    misses = logs - np.array([middle(own) for own in np.split(logs, starts[1:])])[kind]
    for step in range(_MEDIAN_PASSES + _BISQUARE_PASSES):
        scatter = max(SD_PER_MEDIAN * middle(np.abs(misses)), _LEAST_SCATTER)
        if step < _MEDIAN_PASSES:
            weights = 1 / np.maximum(np.abs(misses) / scatter, 0.5)
            prior = np.where(family == 0, _USUAL_SD, _FIRST_DETAIL_SD * scatter * step / _MEDIAN_PASSES) ** 2
        else:
            weights = np.maximum(1 - (misses / (_BISQUARE * scatter)) ** 2, 1e-6) ** 2
        levels = np.add.reduceat(table * weights[:, None], starts) / np.add.reduceat(weights, starts)[:, None]
        centred = table - levels[kind]
        products = _products(centred, weights)
        penalty = scatter**2 / (prior + (1e-4 * scatter) ** 2) + 1e-8
        inverse = np.linalg.inv(products[:-1, :-1] + np.diag(penalty))
        effects = inverse @ products[:-1, -1]
        misses = centred[:, -1] - centred[:, :-1] @ effects
        used = 1 - penalty * inverse.diagonal()  # how much of each term the wells decided
        learnt = np.bincount(family, effects**2) / np.maximum(np.bincount(family, used), 1e-9)
        prior = np.where(family == 0, prior, learnt[family])

    height, terms = design @ effects, used.sum()
    for line in (row, column):
        stripes, more = _stripes(line, grew, misses, weights, scatter)
        height, terms = height + stripes, terms + more
    is_ordinary = np.zeros(len(values), dtype=bool)
    is_ordinary[grew] = np.abs(misses) < _BISQUARE * scatter
    return Surface(height, is_ordinary, scatter, np.ptp(design[:, _GRADIENTS] @ effects[_GRADIENTS]), terms)


def middle(values: Floats) -> float:
    """The median. For a plate's few values `np.median` takes several times as long."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def _products(table: Floats, weights: Floats) -> Floats:
    """The weighted sums of the products of each two columns."""
    weighted = table.T * weights
    return np.add.reduce([weighted[:, k : k + _BLOCK] @ table[k : k + _BLOCK] for k in range(0, len(table), _BLOCK)])


@functools.lru_cache(maxsize=32)
def _terms(top: int, bottom: int, left: int, right: int) -> tuple[Floats, Indices]:
    """The terms at each row and column of a plate that is filled between these, and each term's family."""
    rows, columns = plate_shape(bottom + 1, right + 1)
    row, column = np.indices((rows, columns))
    down, across = (row + 0.5) / rows - 0.5, (column + 0.5) / columns - 0.5
    ring = rings(row, column)
    filled_ring = np.minimum.reduce([row - top, bottom - row, column - left, right - column])
    sides = [row == top, row == bottom, column == left, column == right]
    families: list[list[np.ndarray]] = [
        [down, across, ring == 0, ring == 1],
        [4 * down**2, 4 * across**2],  # a bowl
        [np.exp(-((down - y) ** 2 + (across - x) ** 2) / (2 * _PATCH**2)) for y, x in _PATCH_CENTRES],
        [ring == 2, np.exp(-ring / 3)],  # an edge that reaches further in
        sides,
        [(sides[0] | sides[1]) & (sides[2] | sides[3]), 16 * (down * across) ** 2],  # corners
    ]
    if (top, bottom, left, right) != (0, rows - 1, 0, columns - 1):
        families.append([filled_ring == 0, filled_ring == 1])  # colonies beside empty agar have more to eat
    family = np.repeat(np.arange(len(families)), [len(terms) for terms in families])
    return np.stack([term for terms in families for term in terms], axis=-1), family


def _stripes(line: Indices, grew: Indices, misses: Floats, weights: Floats, scatter: float) -> tuple[Floats, float]:
    """Each well's share of what whole rows or columns have in common, as from a dispenser's tips, and its terms.

    Their spread is judged by a median, so that one row of related hits is not taken for a stripe.
    """
    counts = np.bincount(line[grew], weights, line.max() + 1)
    sums = np.bincount(line[grew], weights * misses, len(counts))
    seen = counts > 1
    if not seen.any():
        return np.zeros(len(line)), 0
    excess = (SD_PER_MEDIAN * middle(np.abs(sums[seen]) / np.sqrt(counts[seen])) / scatter) ** 2
    if excess < _STRIPED:
        return np.zeros(len(line)), 0
    shrunk = counts + counts[seen].mean() / (excess - 1)
    return (sums / shrunk)[line], (counts / shrunk).sum()
