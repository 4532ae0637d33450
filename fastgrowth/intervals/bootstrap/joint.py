"""The bootstraps of series that were fitted together. What they have in common is found again from whole series.

With shared parameters, each series is then refitted to resampled readings. In a mixed model its parameters are drawn.
"""

from dataclasses import dataclass, replace

import numpy as np
lazy from scipy import special

from ...figures.bands import widened_by_noise
from ...fitting.optimise import optimise
from ...kernels.drivers import Block, Table, sweep
from ...populations.membership import LEFT_OUT
from ...populations.mixed import resampling
from ...populations.mixed.cases import resampled_readings
from ...populations.mixed.diagnosis import coordinates_of
from ...populations.mixed.record import MixedSolution
from ...populations.shared import evidence
from ...populations.shared.members import hold
from ...populations.shared.record import JointSolution
from ...series.rows import Floats, Indices
from .limits import WIDENED_PERCENTILE
from .resampling import Job, Resampler
from .run import ENOUGH_SERIES, Bootstrap, Settings

SERIES = "series"
_FEW_READINGS = 10  # with fewer, a series in a joint fit borrows its noise from its group
# Quantiles of the normal distribution. A stride that shares no factor with their number puts them out of order.
_SHARES_OF_SCORES = (np.arange(64) * 37 % 64 + 0.5) / 64


class _JointBootstrap(Bootstrap):
    @property
    def method_used(self) -> str:
        return "percentile" if self.settings.method == "percentile" else WIDENED_PERCENTILE


@dataclass(eq=False)
class SharedBootstrap(_JointBootstrap):
    solution: JointSolution

    def draw_shared(self) -> Floats:
        return evidence.resampled(self.solution.joint, self.settings.n, self.settings.seed)

    @property
    def in_small_group(self) -> np.ndarray:
        group = self.solution.group
        return (group != LEFT_OUT) & (self.solution.joint.sizes[group] < ENOUGH_SERIES)

    def job(self, which: Indices) -> Job:
        assert self.shared_draws is not None
        group = self.solution.group[which]
        drawn, df = self.shared_draws[:, group], self.solution.joint.sizes[group] - 1
        return _JointJob(**vars(super().job(which)), source=_SharedResampler, drawn=drawn, between_series_df=df)


@dataclass(eq=False)
class MixedBootstrap(_JointBootstrap):
    solution: MixedSolution

    @classmethod
    def settled(cls, settings: Settings) -> Settings:
        return settings._replace(kind=SERIES)

    def draw_shared(self) -> Floats:
        return resampling.resampled(self.solution, self.settings.n, self.settings.seed)

    @property
    def label(self) -> str:
        return f"bootstrap of {self.solution.population.resampled}"

    @property
    def description(self) -> str:
        drawn = self.solution.population.resampled
        return f"{self.method_used} intervals, from {self.settings.n:,} resamples of {drawn}"

    @property
    def in_small_group(self) -> np.ndarray:
        return self.solution.included & (self.solution.population.n_series < ENOUGH_SERIES)

    def band(self, t: Floats, prediction: bool) -> Floats:
        """The noise of a new reading is the population's."""
        ends = super().band(t, prediction=False)
        return widened_by_noise(self.solution, t, ends, self.settings.level) if prediction else ends

    def job(self, which: Indices) -> Job:
        """No readings are resampled, so the job's kind is the plainest."""
        assert self.shared_draws is not None
        job, fits = replace(super().job(which), kind="residual"), self.solution.take(which)
        drawn = resampling.drawn_parameters(fits, self.shared_draws, job.numbers, job.seed)
        return _JointJob(**vars(job), source=_MixedResampler, drawn=drawn, between_series_df=fits.interval_df)


@dataclass(eq=False)
class PooledBootstrap(MixedBootstrap):
    @classmethod
    def settled(cls, settings: Settings) -> Settings:
        return settings._replace(kind="case")

    def draw_shared(self) -> Floats:
        return resampled_readings(self.solution, self.settings.n, self.settings.seed)

    @property
    def in_small_group(self) -> np.ndarray:
        return np.zeros(len(self.solution), bool)


@dataclass(kw_only=True)
class _JointJob(Job):
    source: type[_JointResampler]
    drawn: Floats  # of the parameters of which other series tell: (parameters, series, replicates)
    between_series_df: Floats

    def resampler(self) -> Resampler:
        return self.source(self)


class _JointResampler(Resampler):
    job: _JointJob

    @property
    def interval_df(self) -> Floats:
        return self.job.between_series_df

    def _correct_errors(self, table: Table, block: Block) -> None:
        """A series' errors rest on the others too, so its own residuals cannot correct them."""

    def _drawn(self, replicates: range) -> Floats:
        """With a column for each series and replicate."""
        return self.job.drawn[..., replicates].reshape(len(self.job.drawn), -1)


class _SharedResampler(_JointResampler):
    def _with_borrowed_noise(self, pool: Floats, counts: Indices) -> tuple[Floats, Indices]:
        """A short series' own residuals say little, so it gets normal noise of the size that its group shows."""
        scores, short = len(_SHARES_OF_SCORES), counts < _FEW_READINGS
        normal = (
            special.ndtri(_SHARES_OF_SCORES)[:, None]
            * (self.table[self.rows.noise] * self.table[self.rows.gain])[:, None, None]
        )
        pool = np.pad(pool, ((0, 0), (0, scores), (0, 0)))
        pool[:, :scores] = np.where(short[:, None], normal, pool[:, :scores])
        return pool, np.where(short, scores, counts)

    def _solve(self, table: Table, replicates: range) -> np.ndarray:
        hold(self.plan, table, self._drawn(replicates))
        optimise(self.plan, table, self._resamples(replicates))
        sweep(self._engine.finish_jointly, table)
        self._release_shared(table, len(replicates))
        return self._unsettled(table)

    def _release_shared(self, table: Table, replicates: int) -> None:
        """Make the shared parameters count as estimates again, with the bounds and the errors of such."""
        rows = self.rows
        for bounds in (rows.lower_bound, rows.upper_bound, rows.low, rows.high):
            for k in self.plan.shared:
                table[bounds[k]] = np.repeat(self.table[bounds[k]], replicates)
        table[rows.normal] += table[rows.added_information]
        table[rows.noise] = np.repeat(self.table[rows.noise], replicates)


class _MixedResampler(_JointResampler):
    def refits(self, replicates: range) -> Table:
        """The draws stand for them."""
        rows, table = self.rows, self.table.repeat(len(replicates))
        table[rows.coordinates], _ = coordinates_of(self.plan, table, self._drawn(replicates))
        return self._without_failed(table, np.asarray(np.isnan(table[rows.coordinates]).any(axis=0)))
