"""The growth figures of a whole batch of a law's fits, less those that rest on a guess."""

from functools import partial

import numpy as np

from ...fitting.planning import Plan
from ...fitting.revisit import FittedChunk
from ...fitting.solution import Solution
from ...kernels.drivers import Floats, Table
from ...models.catalogue import AT_FASTEST, OF_PLATEAU, Scale
from ...series.workers import ChunkSize, Workers
from ..missing import MissingReason
from ..selection import figure_names, figures_for
from . import FigureEstimates, landmarks, noise_floor

_VAGUE = 0.3  # a standard error this large, beside a figure or the span of the times, shows that it rests on a guess
_SECONDS_A_CURVE, _SECONDS_A_FLOW = 2e-6, 3e-5  # roughly, to decide whether workers pay
_CHUNK = ChunkSize(most_series=2048, most_points=1 << 20, least_series=64)


def read_off_curves(solution: Solution, values: Floats, errors: Floats, missing: np.ndarray) -> None:
    seconds = _SECONDS_A_FLOW if solution.plan.model.flow else _SECONDS_A_CURVE
    workers = Workers(solution.parallelism, len(solution) * seconds)
    for which, found in workers.in_chunks(
        _derive_chunk, partial(FittedChunk.of, solution), solution.data.y, _CHUNK, "curves"
    ):
        values[:, which], errors[:, which], missing[:, which] = (part.T for part in found)


@np.errstate(all="ignore")
def _derive_chunk(chunk: FittedChunk) -> tuple[Floats, Floats, np.ndarray]:
    plan, table = chunk.plan, chunk.restore()[0]
    found = landmarks(plan, table, noise_floor(plan, table))
    missing = np.where(rests_on_guess(plan, table, found), MissingReason.UNDETERMINED, found.missing).astype(np.int8)
    missing[np.isnan(table[table.rows.rss])] = MissingReason.NO_FIT
    return np.where(missing, np.nan, found.values), np.where(missing, np.nan, found.errors), missing


@np.errstate(all="ignore")
def even_if_vague(solution: Solution, name: str) -> tuple[Floats, Floats]:
    """One figure of a few fits by a law, and its error, even where it rests on an undetermined parameter."""
    plan, table = solution.plan, FittedChunk.of(solution, slice(None)).restore()[0]
    found, k = landmarks(plan, table, noise_floor(plan, table)), figure_names(plan).index(name)
    return np.where(found.missing[:, k], np.nan, found.values[:, k]), found.errors[:, k]


def rests_on_guess(plan: Plan, table: Table, found: FigureEstimates) -> np.ndarray:
    """Which figures depend on an undetermined parameter: (problems, figures)."""
    undetermined = table[table.rows.undetermined].astype(np.int64)[:, None]  # a bit for each parameter
    guessed = (undetermined > 0) & _is_vague(plan, table, found)
    model, parameters = plan.model, plan.parameterization.names
    if model.has_plateau:
        unknown_plateau = (undetermined >> parameters.index(model.capacity)) & 1 > 0
        guessed |= unknown_plateau & _needs_plateau(plan, table, found)
    return guessed


def _is_vague(plan: Plan, table: Table, found: FigureEstimates) -> np.ndarray:
    is_time = np.array([figure.scale is Scale.TIME for figure in figures_for(plan)])
    yardstick = np.where(is_time, table[table.rows.span][:, None], abs(found.values))
    precise = found.errors <= _VAGUE * yardstick
    return ~precise & np.isin(found.missing, (MissingReason.NONE, MissingReason.TOO_LATE, MissingReason.HIGH_TOO_LATE))


def _needs_plateau(plan: Plan, table: Table, found: FigureEstimates) -> np.ndarray:
    """The times at shares of the plateau do, and so do the fastest growth and the figures at a size if they come
    after the readings."""
    names = [figure.name for figure in figures_for(plan)]
    last = table[table.rows.first] + table[table.rows.span]
    fastest_is_seen = found.values[:, names.index("t_max_rate")] < last
    needs = np.isin(names, OF_PLATEAU) | (np.isin(names, AT_FASTEST) & ~fastest_is_seen[:, None])
    for k, figure in enumerate(figures_for(plan)):
        for size in (each.name for each in figure.arguments if each.is_size):
            needs[:, k] |= found.reached[size] > last
    return needs
