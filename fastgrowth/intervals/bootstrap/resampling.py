"""Resamples of a chunk of fitted series, and their refits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...fitting.curves import draw_as_fitted
from ...fitting.engine import engine_for
from ...fitting.optimise import optimise
from ...fitting.planning import USUAL_MAX_STEPS
from ...fitting.revisit import FittedChunk, unit_variances
from ...kernels import panel_noise, poisson, resample
from ...kernels.drivers import Block, Floats, Indices, Table, sweep
from ...kernels.rows import LAST_CONVERGED, Layout, Stop
from ...survey.serial import SerialSums, variance_inflation
from . import condensing, noise
from .kinds import COUNT, KINDS

_NOISES = {
    "residual": resample.RESIDUAL,
    "wild": resample.WILD,
    "block": resample.BLOCK,
    "scaled_block": resample.BLOCK,
}
_WITH_SANDWICH = ("wild", "case")  # scaled_block covers as well without it, and saves a pass over each resample
_SLACK = 1000.0  # a refit need only be right to a small fraction of a standard error
_LEAST_UNEXPLAINED = 0.05  # one less a reading's leverage, which is 0 for one that the curve must pass through
_CORRELATIONS = (-0.5, 0.97)  # at 1 the noise would never forget, and its variance would be infinite


@dataclass
class Job:
    """What a worker needs to resample a chunk of series."""

    fitted: FittedChunk
    numbers: Indices  # each series' place among all the fits, which seeds its draws
    kind: str
    seed: int
    is_auto: bool = False  # whether the kind was chosen from the residuals
    condenses: bool = False  # whether a long series may be refitted on a few weighted readings
    refits: Floats | None = None  # their `essentials`, if they were kept: (series, rows, replicates)

    def resampler(self) -> Resampler:
        has_no_sandwich = self.kind not in _WITH_SANDWICH  # which needs each reading's own residual
        if self.condenses and has_no_sandwich and condensing.suits(self.fitted.plan):
            return _CondensingResampler(self)
        return Resampler(self)


def essentials(rows: Layout) -> list[int]:
    """The rows in which a refit differs from its fit, as far as any statistic can tell."""
    return [*rows.coordinates, *rows.normal, rows.noise]


class Resampler:
    """Of series that were each fitted alone. joint.py has the others."""

    def __init__(self, job: Job) -> None:
        self.job, self.plan, self.kind = job, job.fitted.plan, KINDS[job.kind]
        if self.plan.method != "lm":  # the objective is the same, and a refit starts next to its optimum
            self.plan = self.plan.but(method="lm", max_steps=USUAL_MAX_STEPS["lm"])
        self._engine, self.rows = engine_for(self.plan), self.plan.parameterization.rows
        self.table, data = job.fitted.restore()
        self.block, rows, table = data.block, self.rows, self.table

        traced = self._engine.residuals(table, self.block, slopes=True)
        self.seen = ~np.isnan(self.block.y[..., : rows.species])
        self.misses, self.slopes = traced[..., 0], traced[..., 1:]
        self.weights = self.block.y[..., rows.species :] if self.plan.readings.weighted else np.ones(self.seen.shape)
        if self.plan.readings.counts:
            self.weights = 1 / np.sqrt(poisson.variance(self._curve))
        self.spread = 1 / (self.weights * table[rows.gain][:, None, None])  # from the solver's units to the data's
        leverage = unit_variances(table, self.slopes.reshape(table.count, -1, rows.count)).reshape(self.seen.shape)
        # A reading draws the curve towards itself. This undoes that (HC2: MacKinnon and White, J. Econom. 29, 1985).
        self.residuals = -self.misses / np.sqrt(np.fmax(1 - leverage, _LEAST_UNEXPLAINED))
        self._free = table.free
        if self.plan.options.absolute_sigma:  # the resamples scatter as the residuals do, whatever sigma says
            self.plan = self.plan.but(absolute_sigma=False)
            self._engine = engine_for(self.plan)
            table[rows.noise] = np.sqrt(table[rows.cost] / self.interval_df) / table[rows.gain]
            table[rows.stderr] *= table[rows.noise]
        self.uncorrected = table.take(np.arange(table.count))  # whose normal matrix is still J'J
        self._correct_errors(table, self.block)

    @property
    def interval_df(self) -> Floats:
        """The degrees of freedom of Student's t, where an interval needs that."""
        return self.table[self.rows.points] - self._free

    def _correct_errors(self, table: Table, block: Block) -> None:
        """Make the table's covariance one that suits the noise that this kind of resampling is for."""
        if self.job.kind in _WITH_SANDWICH:
            sweep(self._engine.sandwich, table, block)
        elif self.kind.serial:
            table[self.rows.normal] /= variance_inflation(self._autocorrelation(table))

    def _autocorrelation(self, table: Table) -> Floats:
        """The noise's correlation from one reading to the next, with the part that fitting hides put back."""
        rows = self.rows
        free = self._free[:, None]
        serial, cost, points = (table[row].reshape(len(free), -1) for row in (rows.serial, rows.cost, rows.points))
        seen = SerialSums(serial, cost, points).autocorrelation()
        seen[np.isnan(seen)] = 0.0
        # A fit hides more of a strong correlation than of none, for which alone `autocorrelation` can allow.
        hidden = (free * (1 + seen) + 2 * seen) / np.maximum(points[:, :1] - free - 2, 1)
        return np.clip(seen + hidden, *_CORRELATIONS).ravel()

    @cached_property
    def _ingredients(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The arguments of `resample.add_noise`."""
        spread, counts = self.spread, self.seen.sum(axis=1)
        pool, autocorrelation = noise.gaps_last(self.residuals, self.seen), np.zeros(counts.shape)
        if self.kind.serial:  # blocks are drawn from what is new at each reading, and the correlation is then put back
            autocorrelation += self._autocorrelation(self.table)[:, None]
            pool = noise.innovations(pool, autocorrelation[:, 0])
            if self.kind.uneven:  # and likewise the size of the noise
                size = noise.local_size(pool)
                pool, spread = pool / size, spread * noise.gaps_restored(size, self.seen)
            pool, counts = np.roll(pool, -1, axis=1), counts - 1  # the first reading has none before it
        pool, counts = self._with_borrowed_noise(self._centred(np.nan_to_num(pool), counts), counts)
        curve, spread, pool = (np.ascontiguousarray(x.transpose(0, 2, 1)) for x in (self._curve, spread, pool))
        return curve, spread, pool, counts.astype(float), autocorrelation

    @cached_property
    def _curve(self) -> Floats:
        """At each reading."""
        if self.plan.readings.counts:
            sizes = draw_as_fitted(self.plan.parameterization, self.table.take(np.arange(len(self.seen))), self.block.t)
            return np.where(self.seen, np.maximum(sizes, 0.0), np.nan)
        y, misses = self.block.y[..., : self.rows.species], self.misses * self.spread
        return y * np.exp(misses) if self.plan.readings.log_scale else y + misses

    def _centred(self, pool: Floats, counts: Indices) -> Floats:
        """Random signs need no centring. And under a robust loss, an outlier would drag the mean and all else."""
        if self.job.kind == "wild" or self.plan.loss != "squared":
            return pool
        pool = np.where(np.arange(pool.shape[1])[:, None] < counts[:, None], pool, 0.0)
        total = pool.cumsum(axis=1)[:, -1:]  # in order, so that padding changes no bit
        return pool - total / np.maximum(counts, 1)[:, None]

    def _with_borrowed_noise(self, pool: Floats, counts: Indices) -> tuple[Floats, Indices]:
        """A series that was fitted alone has none to borrow from."""
        return pool, counts

    def _with_new_noise(self, replicates: range, problems: Indices) -> Floats:
        """The readings of these problems, among those of each series and replicate."""
        job, y, readings = self.job, self.block.y, self.plan.readings
        out = y[problems // len(replicates)] if readings.weighted else np.empty((len(problems), *y.shape[1:]))
        which = job.seed, job.numbers, replicates, problems
        resample.add_noise(_NOISES[job.kind], *which, *self._ingredients, int(readings.log_scale), out)
        return np.maximum(out, 0.0) if readings.counts else out

    def _new_counts(self, replicates: range) -> Floats:
        """Of each series and replicate, drawn afresh about the curve with the series' dispersion."""
        job, out = self.job, np.empty((len(self.seen) * len(replicates), *self.seen.shape[1:]))
        dispersions = np.fmax(self.table[self.rows.noise] ** 2, 1.0)[:, None]
        resample.draw_counts(job.seed, job.numbers, replicates.start, self._curve, dispersions, out)
        return out

    def _resamples(self, replicates: range) -> Block:
        job, (t, y, _), each = self.job, self.block, len(replicates)
        if job.kind != "case":
            problems = np.arange(len(y) * each)
            out = self._new_counts(replicates) if job.kind == COUNT else self._with_new_noise(replicates, problems)
            return Block(t, out, each if len(t) > 1 else len(out))
        out, stream = np.empty((len(y) * each, *y.shape[1:])), (job.seed, job.numbers, replicates.start)
        read = self.seen.any(axis=2)
        order, times = np.argsort(~read, axis=1, kind="stable"), np.full(out.shape[:2], np.nan)
        packed = np.take_along_axis(t, order, 1), np.take_along_axis(y, order[..., None], 1), read.sum(axis=1)
        out[:] = np.nan
        resample.pick_cases(*stream, *packed, np.empty(y.shape[1], np.int64), times, out)
        return Block(times, out, 1)

    def refits(self, replicates: range) -> Table:
        """A problem for each series and replicate, solved. The coordinates are NaN where a refit failed."""
        rows, table = self.rows, self.table.repeat(len(replicates))
        table[rows.slack], table[rows.max_steps] = _SLACK, self.plan.max_steps
        if self.job.kind == "case":
            table[rows.gap] = np.nan
        failed = self._solve(table, replicates)
        table[rows.coordinates][:, failed] = np.nan
        return self._without_failed(table, failed)

    def _solve(self, table: Table, replicates: range) -> np.ndarray:
        """Return which refits failed."""
        block = self._resamples(replicates)
        optimise(self.plan, table, block)
        sweep(self._engine.finish, table)
        self._correct_errors(table, block)
        if self.job.kind != "case":
            return self._unsettled(table)
        # Too few distinct points leave a fit exact, and its parameters arbitrary.
        distinct_times = 1 + (np.diff(block.t, axis=1) > 0).sum(axis=1)
        return self._unsettled(table) | (distinct_times * self.rows.species <= table.free)

    def _unsettled(self, table: Table) -> np.ndarray:
        return (table[self.rows.stop] > LAST_CONVERGED) | np.isnan(table[self.rows.rss])

    def _without_failed(self, table: Table, failed: np.ndarray) -> Table:
        """No later kernel spends time on these."""
        table[self.rows.refine][failed], table[self.rows.stop][failed] = 0.0, Stop.NOT_TRIED
        return table


class _CondensingResampler(Resampler):
    """Makes each refit on a few weighted readings if those serve for it, and otherwise on them all."""

    @cached_property
    def _condensed(self) -> condensing.Condensed:
        t = np.broadcast_to(self.block.t[..., None], self.seen.shape)
        t, weights, slopes = (noise.gaps_last(x, self.seen) for x in (t, self.weights, self.slopes[:, :, 0]))
        _, _, _, _, autocorrelation = self._ingredients
        widening = np.sqrt(variance_inflation(autocorrelation[:, 0]))
        return condensing.Condensed(self.plan, self.uncorrected, t[..., 0], weights[..., 0], slopes, widening)

    @cached_property
    def _noise_size(self) -> Floats:
        """At each reading, as a multiple of what is drawn."""
        _, spread, *_ = self._ingredients
        return noise.gaps_last(spread.transpose(0, 2, 1) / self.spread, self.seen)[..., 0]

    def _solve(self, table: Table, replicates: range) -> np.ndarray:
        job, rows, condensed = self.job, self.rows, self._condensed
        if not condensed.has_panels.any():
            return super()._solve(table, replicates)
        _, _, pool, counts, autocorrelation = self._ingredients
        drawing = _NOISES[job.kind], job.seed, job.numbers, replicates, self._noise_size, pool[:, 0]
        drawn = panel_noise.projected_noise(*drawing, counts, autocorrelation, condensed.panels)
        unserved = np.flatnonzero(condensed.refit(table, drawn))
        if unserved.size:
            self._solve_in_full(table, replicates, unserved)
        # This is all that a refit needs of the `finish` kernel.
        variance = table[rows.cost] / np.repeat(self.interval_df, len(replicates))
        table[rows.noise] = np.sqrt(variance) / table[rows.gain]
        self._correct_errors(table, self.block)
        return table[rows.stop] > LAST_CONVERGED

    def _solve_in_full(self, table: Table, replicates: range, problems: Indices) -> None:
        rows, series, t = self.rows, problems // len(replicates), self.block.t
        again = self.table.take(series)
        again.series = np.arange(len(problems))
        again[rows.slack], again[rows.max_steps] = _SLACK, self.plan.max_steps
        optimise(self.plan, again, Block.of(t[series] if len(t) > 1 else t, self._with_new_noise(replicates, problems)))
        table.values[rows.solver_outputs[:, None], problems] = again.values[rows.solver_outputs, : again.count]
