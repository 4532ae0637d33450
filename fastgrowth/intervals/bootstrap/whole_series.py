"""The bootstrap of a mixed model, which resamples whole series and not the readings within each."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...figures.bands import widened_by_noise
from ...populations.mixed import resampling
from ...populations.mixed.record import MixedSolution
from ...series.rows import Floats, Indices
from .resampling import Job
from .run import ENOUGH_SERIES, Bootstrap, Settings

SERIES = "series"


@dataclass(eq=False)
class OfWholeSeries(Bootstrap):
    solution: MixedSolution

    @classmethod
    def settled(cls, settings: Settings) -> Settings:
        return settings._replace(kind=SERIES)

    def draw_shared(self) -> Floats:
        return resampling.resampled(self.solution, self.settings.n, self.settings.seed)

    @property
    def label(self) -> str:
        return "bootstrap of whole series"

    @property
    def description(self) -> str:
        return f"{self.method_used} intervals, from {self.settings.n:,} resamples of whole series"

    @property
    def in_small_group(self) -> np.ndarray:
        return self.solution.included & (self.solution.population.n_series < ENOUGH_SERIES)

    def band(self, t: Floats, prediction: bool) -> Floats:
        """The noise of a new reading is the population's."""
        ends = super().band(t, prediction=False)
        return widened_by_noise(self.solution, t, ends, self.settings.level) if prediction else ends

    def job(self, which: Indices) -> Job:
        """No readings are resampled, so the job's kind is the plainest."""
        job = replace(super().job(which), kind="residual")
        assert self.shared_draws is not None
        job.drawn = resampling.drawn_parameters(self.solution.take(which), self.shared_draws, job.numbers, job.seed)
        job.replicates_of_shared = self.solution.interval_df[which] + 1
        return job
