"""`fastgrowth.bootstrap`. Nothing is kept of the resamples: what is asked for later is redrawn from the seed."""

from __future__ import annotations

import copy
import functools
import itertools
import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...api.fits import Fit, Fits
from ...api.fitting import seconds_for
from ...api.tabular import Tabular
from ...errors import InputError, one_of, unknown
from ...fitting.planning import whole_number
from ...kernels.drivers import Indices
from ...output import tables
from ...series.arrays import numbers
from ...series.rows import Floats, as_floats, chunks_among
from ...series.workers import Parallelism, Workers
from ..derived import figure_names
from .limits import METHODS, Remark
from .resampling import KINDS, Job
from .statistics import CurvePoints, GrowthFigures, Parameters, Statistic
from .study import POINTS_AT_ONCE, REFITS_AT_ONCE, Study

_ENOUGH_SERIES = 8
_REMARKS = {
    Remark.UNDETERMINED: "open, as the data do not determine it",
    Remark.MANY_FAILED: "open, as too many refits failed or left it undefined",
    Remark.UNBOUNDED: "runs to the end of its domain, as the data set no limit",
}


def bootstrap(
    fits: Fits | Fit,
    n: int = 999,
    kind: str = "residual",
    level: float = 0.95,
    seed: int = 0,
    *,
    method: str = "studentized",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Intervals:
    """Confidence intervals from `n` refits of each series, to resampled data.

    kind: "residual" for even noise, "wild" for noise that varies, "block" for serially correlated readings, or "case"
    to resample whole points.
    method: "studentized", "percentile" or "bca".
    """
    if not isinstance(fits, Fits | Fit):
        raise InputError(f"fits must be what fg.fit returned, not {type(fits).__name__}.")
    check_bootstrap(n, kind, level, method)
    if n < (least := math.ceil(2 / (1 - level) - 1 - 1e-9)):
        warnings.warn(
            f"{n} resamples give too narrow an interval at level {level:g}. Use {least} or more.", stacklevel=2
        )
    return Intervals(
        fits, int(n), kind, float(level), whole_number("seed", seed, 0), method, Parallelism(n_jobs, progress)
    )


def check_level(level: float) -> None:
    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise InputError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")


def check_bootstrap(n: int, kind: str, level: float, method: str) -> None:
    one_of("kind", kind, KINDS)
    one_of("method", method, METHODS)
    check_level(level)
    whole_number("n", n, 1)


class _Ends(Mapping[str, Any]):
    """One end of each interval, by name. Those of the growth figures are worked out when one is first asked for."""

    def __init__(self, intervals: Intervals, side: int) -> None:
        self._owner, self._side, self._names = intervals, side, intervals._names + intervals._figure_names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(str(unknown("name", name, self)))
        return self._owner._shaped(self._owner._ends(name)[:, self._side])

    def __repr__(self) -> str:
        return f"<limits of {', '.join(self)}>"


class Intervals(Tabular):
    """`lower` and `upper` map each parameter and growth figure to an end of its interval, for each series.

    `failed` counts each series' failed refits, and `message` says which intervals are open, and why. For a `Fit`,
    all are scalars.
    """

    def __init__(
        self, fits: Fits | Fit, n: int, kind: str, level: float, seed: int, method: str, running: Parallelism
    ) -> None:
        self.n, self.kind, self.level, self.seed, self.method = n, kind, level, seed, method
        self._single, self._running = isinstance(fits, Fit), running
        self._fits = fits._alone if isinstance(fits, Fit) else fits
        self._places = np.array([fits._index]) if isinstance(fits, Fit) else np.arange(len(fits))
        self._names, self._figure_names = (
            self._fits._plan.parameterization.names,
            figure_names(self._fits._plan.parameterization),
        )
        if self._fits._member_of:
            from ...populations.evidence import resampled

            self._shared_draws = resampled(self._fits._member_of[0], n, seed)
            if self._in_small_group.any():
                warnings.warn(
                    f"a group has under {_ENOUGH_SERIES} series, too few to resample: its intervals are too narrow.",
                    stacklevel=3,
                )
        self._of_params = self._limits(Parameters(), len(self._names))

    @property
    def _in_small_group(self) -> np.ndarray:
        if not self._fits._member_of:
            return np.zeros(len(self._fits), bool)
        joint, group = self._fits._member_of
        return (group >= 0) & (joint.sizes[group] < _ENOUGH_SERIES)

    @functools.cached_property
    def _of_figures(self) -> list[np.ndarray]:
        return self._limits(GrowthFigures(), len(self._figure_names))

    def _take(self, which: Indices) -> Intervals:
        """Those of some of the series. Each keeps its place, and so its draws."""
        part = copy.copy(self)
        part._fits, part._places, part._single = self._fits._take(which), self._places[which], False
        for name in {"_of_params", "_of_figures"} & vars(self).keys():
            setattr(part, name, [column[which] for column in getattr(self, name)])
        return part

    def _shared(self, which: Indices) -> tuple[Floats, ...]:
        if not self._fits._member_of:
            return ()
        joint, group = self._fits._member_of
        return self._shared_draws[:, group[which]], joint.sizes[group[which]]

    def _ends(self, name: str) -> Floats:
        if name in self._names:
            return self._of_params[0][:, self._names.index(name)]
        return self._of_figures[0][:, self._figure_names.index(name)]

    def _shaped(self, values: np.ndarray) -> Any:
        if not self._single:
            return values
        return values[0].item() if isinstance(values[0], np.generic) else values[0]

    @property
    def lower(self) -> Mapping[str, Any]:
        return _Ends(self, 0)

    @property
    def upper(self) -> Mapping[str, Any]:
        return _Ends(self, 1)

    @property
    def failed(self) -> Any:
        return self._shaped(self._of_params[2])

    @property
    def message(self) -> Any:
        return self._shaped(self._messages(False))

    def _messages(self, derived: bool) -> np.ndarray:
        _, remarks, failed = self._of_params
        names = np.array(self._names + self._figure_names * derived)
        remarks = np.concatenate([remarks, self._of_figures[1]], axis=1) if derived else remarks
        messages = np.array(["", "There is no fit to resample."], dtype=object)[np.isnan(self._fits.rss).astype(int)]
        for i in np.flatnonzero(remarks.any(axis=1) | (failed > 0)):
            said = [f"{', '.join(names[remarks[i] == k])}: {text}." for k, text in _REMARKS.items() if k in remarks[i]]
            messages[i] = " ".join([f"{failed[i]} of {self.n} refits failed."] * bool(failed[i]) + said)
        for i in np.flatnonzero(self._in_small_group):
            messages[i] = f"Its group has too few series to resample well. {messages[i]}".strip()
        return messages

    def band(self, t: Any, *, prediction: bool = False) -> tuple[Floats, Floats]:
        """Lower and upper limits at each of the times `t`: of the curve or, with `prediction`, of a new reading."""
        times, rows = as_floats(numbers("t", t)), self._fits._rows
        if times.ndim > 1:
            raise InputError(f"t must be one row of times, not of shape {times.shape}.")
        ends = self._limits(CurvePoints(times.ravel()), times.size * rows.species, prediction)[0]
        ends = (
            ends.reshape(len(ends), times.size, rows.species, 2) + self._fits._kept[rows.subtracted].T[:, None, :, None]
        )
        ends = ends.reshape(len(ends), *times.shape, *[rows.species] * (rows.species > 1), 2)
        return self._shaped(ends[..., 0]), self._shaped(ends[..., 1])

    def draws(self, *, derived: bool = False) -> dict[str, Floats]:
        """Every refit's parameters, and `derived` figures if asked, as (series, n) arrays. A failed refit is NaN."""
        wanted: list[tuple[Statistic, tuple[str, ...]]] = [
            (Parameters(), self._names),
            (GrowthFigures(), self._figure_names * derived),
        ]
        result: dict[str, Floats] = {}
        for statistic, names in wanted:
            values = np.full((len(self._fits), len(names), self.n), np.nan)
            self._run(Study(statistic, self.n, None, self.level), [values])
            result |= {name: self._shaped(values[:, k]) for k, name in enumerate(names)}
        return result

    def _limits(self, statistic: Statistic, things: int, prediction: bool = False) -> list[np.ndarray]:
        count = len(self._fits)
        results = [np.full((count, things, 2), np.nan), np.zeros((count, things), np.int8), np.zeros(count, np.int64)]
        self._run(Study(statistic, self.n, self.method, self.level, prediction), results)
        return results

    def _run(self, study: Study, results: list[np.ndarray]) -> None:
        """Fill in the results of each series that has parameters."""
        if not results[0].size:
            return
        fits, seed = self._fits, int(np.random.SeedSequence(self.seed).generate_state(1, np.uint64)[0]) >> 1
        workers = Workers(self._running, self.n * seconds_for(fits.data, fits._plan, refit=True))
        fitted = np.flatnonzero(~np.isnan(fits.rss))
        together = workers.share(len(fitted), REFITS_AT_ONCE // self.n, 1)
        selections = list(chunks_among(fits.data.y, fitted, together, POINTS_AT_ONCE // self.n))
        jobs = (
            Job(fits._chunk(which), self._places[which], self.kind, seed, *self._shared(which)) for which in selections
        )
        if len(selections) >= 2 * workers.count:
            found = workers.map(study.whole, jobs, [self.n * len(which) for which in selections], "refits")
        else:  # too few series to go round, so their refits are shared out
            size = workers.share(self.n, REFITS_AT_ONCE, 32)
            pieces = [range(at, min(at + size, self.n)) for at in range(0, self.n, size)]
            tasks = list(itertools.product(jobs, pieces))
            sizes = [len(job.numbers) * len(piece) for job, piece in tasks]
            drawn = list(workers.map(study.piece, tasks, sizes, "refits"))
            firsts = range(0, len(tasks), len(pieces))
            found = (study.from_pieces(tasks[k][0], drawn[k : k + len(pieces)]) for k in firsts)
        for which, parts in zip(selections, found, strict=True):
            for result, part in zip(results, parts, strict=True):
                result[which] = part

    def _columns(self, derived: bool) -> tables.Columns:
        derived = derived and bool(self._figure_names)
        names = self._names + self._figure_names * derived
        columns = {
            f"{name}_{side}": self._ends(name)[:, k] for name in names for k, side in enumerate(("lower", "upper"))
        }
        columns |= {"failed_refits": self._of_params[2], "interval_note": self._messages(derived)}
        return tables.columns(self._fits, derived, columns)

    def __repr__(self) -> str:
        spans = {
            name: np.array([" to ".join(map(tables.cell, pair)) for pair in self._ends(name)[:5]])
            for name in self._names
        }
        columns = tables.labelled(self._fits[:5].data, spans | {"failed": self._of_params[2][:5]})
        method = "widened percentile" if self._fits._member_of and self.method != "percentile" else self.method
        head = f"{self.level * 100:g}% {method} intervals, from {self.n:,} {self.kind} resamples of each series"
        return f"{head}\n{tables.text_table(columns, len(self._fits))}"
