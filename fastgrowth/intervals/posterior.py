"""Intervals for the spline, which are drawn from its posterior and not from refits.

A refit starts from a curve that is already smoothed and smooths it again, so its spread leaves out the smoother's
bias and holds the truth too seldom. The posterior counts that bias as part of what is unknown (Wahba, J. R. Stat.
Soc. B 45, 1983; Nychka, J. Am. Stat. Assoc. 83, 1988).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..figures.curves.spline import SplineCurves
from ..figures.derived import figures_of
from ..models.catalogue import FIGURES, NAMES, OF_PLATEAU, Scale
from ..series.rows import Floats, Indices, Selection
from ..series.workers import ChunkSize, Workers
from ..smoothing.posterior import SmoothedChunk
from ..smoothing.solution import SplineSolution
from .bootstrap.limits import Remark, quantiles
from .bootstrap.run import Bootstrap, Limits, Settings
lazy from .quantities.quantity import Quantity

POSTERIOR = "posterior"
_SECONDS_A_DRAW = 2e-6  # roughly, to decide whether and how finely to spread the work
_CHUNK = ChunkSize(most_series=256, most_points=1 << 18)
_CROSSINGS = [NAMES.index(name) for name in OF_PLATEAU]
_COUNTS = [k for k, figure in enumerate(FIGURES) if figure.scale is Scale.COUNT]
_DOUBLING = NAMES.index("doubling_time")
_ONE_ERROR = 0.6827  # the share of a normal distribution within one standard deviation of its mean
_SAID = "Drawn from the spline's posterior, not from refits."


@dataclass(eq=False)
class Posterior(Bootstrap):
    own_kinds = (POSTERIOR,)

    solution: SplineSolution

    @classmethod
    def settled(cls, settings: Settings) -> Settings:
        """The spline has its own model of the noise, so there is no kind or method to choose."""
        return settings._replace(kind=POSTERIOR, method="percentile")

    @property
    def label(self) -> str:
        return POSTERIOR

    @property
    def description(self) -> str:
        return f"intervals, from {self.settings.n:,} draws from the posterior of each spline"

    def messages(self, derived: bool) -> np.ndarray:
        messages, fitted = super().messages(derived), ~np.isnan(self.solution.rss)
        messages[fitted] = [f"{_SAID} {message}".strip() for message in messages[fitted]]
        return messages

    def band(self, t: Floats, prediction: bool) -> Floats:
        ends = self._band(np.broadcast_to(t, (len(self.solution), t.size)), prediction)
        return ends[:, :, None] + self.solution.baseline_levels[..., None, None]

    def band_along(self, shares: Floats) -> Floats:
        first, last = self.solution.times_fitted
        return self._band(first[:, None] + (last - first)[:, None] * shares, False)

    def _band(self, times: Floats, prediction: bool) -> Floats:
        """The posterior of a point of the curve has a closed form, so this needs no draws."""
        return SplineCurves(self.solution).with_band(times, self.settings.level, prediction)[:, 1:].transpose(0, 2, 1)

    def draws(self, derived: bool) -> dict[str, Floats]:
        """A spline has nothing but growth figures, so they are given whether asked for or not."""
        found = np.full((len(self.solution), len(FIGURES), self.settings.n), np.nan)
        for which, drawn in self._draw_in_chunks(None):
            found[which] = drawn
        values = figures_of(self.solution).values
        return {
            name: np.where(np.isnan(values[name])[:, None], np.nan, found[:, NAMES.index(name)])
            for name in self.figure_names
        }

    def limits_of_figures(self) -> Limits:
        ends = np.full((len(self.solution), len(FIGURES), 2), np.nan)
        for which, found in self._draw_in_chunks(partial(_percentiles, level=self.settings.level)):
            ends[which] = found
        ends = ends[:, [NAMES.index(name) for name in self.figure_names]]
        values = np.array(list(figures_of(self.solution).values.values())).T
        # A draw may put its fastest growth in another phase, or have another number of them, more often than not.
        ends = np.stack([np.minimum(ends[..., 0], values), np.maximum(ends[..., 1], values)], axis=2)
        remarks = np.where(np.isinf(ends).any(axis=2), Remark.UNBOUNDED, Remark.NONE).astype(np.int8)
        return Limits(ends, remarks, np.zeros(len(ends), np.int64))

    def of_quantity(self, quantity: Quantity, estimates: Floats) -> tuple[Floats, Limits]:
        """Its errors and its intervals, which are stretched to hold the estimates as the figures' are."""
        found = np.full((len(self.solution), 4), np.nan)
        for which, own in self._draw_in_chunks(partial(_of_quantity, quantity=quantity, level=self.settings.level)):
            found[which] = own
        low, high, errors, valueless = found.T
        ends = np.stack([np.minimum(low, estimates), np.maximum(high, estimates)], axis=1)[:, None]
        why_open = np.where(valueless > 0, Remark.MANY_FAILED, Remark.UNBOUNDED)[:, None]
        remarks = np.where(np.isinf(ends).any(axis=2), why_open, Remark.NONE)
        return errors, Limits(ends, remarks, np.nan_to_num(valueless).astype(np.int64))

    def _draw_in_chunks(self, summary: Callable[[Floats], Floats] | None) -> Iterator[tuple[Selection, Floats]]:
        """Some series at a time, with their draws or a summary of each one's."""
        solution, n = self.solution, self.settings.n
        fitted = np.flatnonzero(~np.isnan(solution.rss))
        workers = Workers(self.parallelism, _SECONDS_A_DRAW * n * len(fitted))

        def task_for(which: Indices) -> _Task:
            return _Task(SmoothedChunk.of(solution, which), self.positions[which], n, self.settings.seed, summary)

        return workers.in_chunks(_draw, task_for, solution.data.y, _CHUNK, "series", among=fitted)


@dataclass
class _Task:
    chunk: SmoothedChunk
    positions: Indices
    count: int
    seed: int
    summary: Callable[[Floats], Floats] | None


@np.errstate(all="ignore")
def _draw(task: _Task) -> Floats:
    each = task.chunk.draws(task.count, task.seed, task.positions)
    return np.array([draws if task.summary is None else task.summary(draws) for draws in each])


def _mark_out_of_reach(draws: Floats) -> None:
    draws[_CROSSINGS] = np.where(np.isnan(draws[_CROSSINGS]), -np.inf, draws[_CROSSINGS])  # it starts above the level
    draws[_DOUBLING] = np.where(draws[_DOUBLING] > 0, draws[_DOUBLING], np.inf)  # it does not rise


def _middle(draws: Floats, share: float) -> Floats:
    """The two ends of that share of each row."""
    return quantiles(draws[None], np.broadcast_to([(1 - share) / 2, (1 + share) / 2], (1, len(draws), 2)))[0]


def _of_quantity(draws: Floats, quantity: Quantity, level: float) -> Floats:
    """Its two ends, its error, and how many draws give it no value. A few wild draws do not sway that error."""
    _mark_out_of_reach(draws)
    values = quantity(draws[[NAMES.index(name) for name in quantity.names]])[None]
    error = np.ptp(_middle(values, _ONE_ERROR)) / 2
    return np.array([*_middle(values, level)[0], error, np.isnan(values).sum()])


def _percentiles(draws: Floats, level: float) -> Floats:
    _mark_out_of_reach(draws)
    ends = _middle(draws, level)
    ends[_COUNTS] = np.round(ends[_COUNTS])
    return ends
