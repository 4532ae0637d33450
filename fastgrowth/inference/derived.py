"""The growth figures of fits, their standard errors, and the reasons for those that are missing."""

from __future__ import annotations

import functools

import numpy as np

from ..fitting.parameterization import Parameterization
from ..fitting.revisit import FittedChunk, standard_errors
from ..fitting.solution import Solution
from ..kernels.drivers import Floats, Table
from ..series.rows import chunks, sizes_of
from ..series.workers import Workers
from .landmarks import NAMES, Gap, Landmarks, landmarks, noise_floor

TIMES = ("t_max_rate", "lag", "t10", "t50", "t90")
_AT_FASTEST = ("max_rate", "t_max_rate", "size_at_max_rate", "lag")
_VAGUE = 0.3  # a standard error this large, beside a figure or the span of the times, shows that it rests on a guess
REASONS = {
    Gap.NONE: "",
    Gap.NO_FIT: "the series has no fit",
    Gap.UNDETERMINED: "depends on a parameter that the data do not determine",
    Gap.NEVER_RISES: "the curve never rises",
    Gap.STILL_SPEEDING_UP: "the curve keeps speeding up",
    Gap.NO_PLATEAU: "the curve does not level off",
    Gap.ALREADY_PAST: "the curve is past this at t0",
    Gap.TOO_LATE: "comes long after the readings end",
    Gap.UNDER_NOISE: "the curve stays under the noise floor",
    Gap.NOT_FINITE: "the curve or its slope is not finite there",
    Gap.ONE_READING: "one reading spans no time",
}


def figure_names(parameterization: Parameterization) -> tuple[str, ...]:
    """A figure that is named like one of the model's parameters gets `curve_` in front."""
    return tuple(
        f"curve_{name}" if name in parameterization.names else name
        for name in NAMES
        if parameterization.model.species == 1
    )


class Figures:
    def __init__(self, names: tuple[str, ...], values: Floats, errors: Floats, gaps: np.ndarray) -> None:
        values.flags.writeable = errors.flags.writeable = False
        self.values, self.errors = (dict(zip(names, columns, strict=True)) for columns in (values, errors))
        self._gaps = gaps

    @functools.cached_property
    def reasons(self) -> dict[str, np.ndarray]:
        return dict(zip(self.values, np.array([REASONS[gap] for gap in Gap], dtype=object)[self._gaps], strict=True))

    @functools.cached_property
    def notes(self) -> np.ndarray:
        """One text for each series, which gives the reasons for all its missing figures."""
        codes = (len(Gap) ** np.arange(len(self._gaps), dtype=np.int64)) @ self._gaps
        _, examples, which = np.unique(codes, return_index=True, return_inverse=True)
        return np.array([self._note(self._gaps[:, i]) for i in examples], dtype=object)[which]

    def _note(self, gaps: np.ndarray) -> str:
        names, told = np.array(list(self.values)), set(gaps) - {Gap.NONE, Gap.NO_FIT}
        return " ".join(f"{', '.join(names[gaps == gap])}: {REASONS[gap]}." for gap in sorted(told))


def figures_of(solution: Solution) -> Figures:
    return solution.once(_derive)


def _derive(fits: Solution) -> Figures:
    names = figure_names(fits.plan.parameterization)
    values, errors, gaps = (np.empty((len(names), len(fits)), kind) for kind in (float, float, np.int8))
    if names:
        workers = Workers(fits.parallelism, len(fits) * (3e-4 if fits.plan.parameterization.model.flow else 1e-5))
        selections = list(chunks(fits.data.y, workers.share(len(fits), 2048, 64), 1 << 20))
        tasks = (FittedChunk.of(fits, which) for which in selections)
        results = workers.map(_derive_chunk, tasks, sizes_of(selections), "curves")
        for which, found in zip(selections, results, strict=True):
            values[:, which], errors[:, which], gaps[:, which] = (part.T for part in found)
    return Figures(names, values, errors, gaps)


def _derive_chunk(chunk: FittedChunk) -> tuple[Floats, Floats, np.ndarray]:
    plan = chunk.plan
    with np.errstate(all="ignore"):
        table = chunk.restore()[0]
        found = landmarks(plan.parameterization, table, noise_floor(table, plan.readings.log_scale))
        errors = standard_errors(table, found.slopes)
        gaps = np.where(rests_on_guess(plan.parameterization, table, found, errors), Gap.UNDETERMINED, found.gaps)
    gaps[np.isnan(table[table.rows.rss])] = Gap.NO_FIT
    return np.where(gaps, np.nan, found.values), np.where(gaps, np.nan, errors), gaps


def rests_on_guess(parameterization: Parameterization, table: Table, found: Landmarks, errors: Floats) -> np.ndarray:
    """Which figures depend on an undetermined parameter."""
    rows, undetermined = table.rows, table[table.rows.undetermined].astype(np.int64)[:, None]
    size = np.where(np.isin(NAMES, TIMES), table[rows.span][:, None], abs(found.values))
    doubtful = (undetermined > 0) & ~(errors <= _VAGUE * size) & np.isin(found.gaps, (Gap.NONE, Gap.TOO_LATE))
    model = parameterization.model
    if model.capacity in parameterization.names and (model.fingerprint or not model.can_fall):
        unseen = ~(found.values[:, NAMES.index("t_max_rate")] < table[rows.first] + table[rows.span])
        needs_plateau = np.isin(NAMES, ("t10", "t50", "t90")) | (np.isin(NAMES, _AT_FASTEST) & unseen[:, None])
        doubtful |= (undetermined >> parameterization.names.index(model.capacity) & 1 > 0) & needs_plateau
    return doubtful
