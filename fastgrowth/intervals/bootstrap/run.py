"""`Bootstrap`: the record of a bootstrap. What is asked for later comes from the refits, which are kept if they
are few enough, and otherwise made again from the seed."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...errors import InputError, one_of
from ...figures.flat_area import flat_areas
from ...figures.selection import figure_names, figures_for
from ...fitting.batch import seconds_for
from ...fitting.checks import whole_number
from ...fitting.revisit import FittedChunk
from ...fitting.solution import Solution
from ...limits import RESAMPLES
from ...series.rows import Floats, Indices, chunks_among
from ...series.workers import Parallelism, Workers
from ...student import t_interval
from .kinds import AUTO, KINDS, kinds_for
from .limits import METHODS, Remark
from .resampling import Job, essentials
from .statistics import AlongEachSeries, CurvePoints, GrowthFigures, Parameters, Statistic
from .study import POINTS_AT_ONCE, REFITS_AT_ONCE, Study

ENOUGH_SERIES = 8  # in a group that shares parameters. Resampling fewer gives intervals that are too narrow.
IN_FULL, CONDENSED = "in full", "condensed"  # ways of refitting: on every reading, or as in condensing.py
_LEAST_PIECE = 32  # refits in one task, so that they fill the lanes
_REFITS_IN_A_JOB = 8 * REFITS_AT_ONCE  # enough that setting up its series and finding their limits cost little
_BATCH_OF_REPLICATES = 64  # a job has so few readings that this many resamples of them fit in POINTS_AT_ONCE
_MOST_KEPT = 1 << 22  # numbers, which is 32 MB: 999 refits of a plate
TOO_FEW_SERIES = "Its group has too few series to resample, so these intervals are too narrow."
REMARKS = {
    Remark.UNDETERMINED: "open-ended, as these readings cannot pin it down",
    Remark.MANY_FAILED: "open-ended, as too many resamples gave no value for it",
    Remark.UNBOUNDED: "open-ended, as the readings allow it to be as small or as large as you like",
}


def check_level(level: float) -> None:
    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise InputError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")


def check_bootstrap(n: int, kind: str, level: float, method: str, max_resamples: int | None = None) -> None:
    one_of("kind", kind, (AUTO, *KINDS))
    one_of("method", method, METHODS)
    check_level(level)
    RESAMPLES.check(whole_number("n", n, 1), max_resamples)


class Settings(NamedTuple):
    """The arguments of `fastgrowth.bootstrap` that decide its answer."""

    n: int
    kind: str
    level: float
    seed: int
    method: str


class Limits(NamedTuple):
    """The intervals of some things, such as the parameters."""

    ends: Floats  # (series, things, 2)
    remarks: np.ndarray  # (series, things): a Remark on each
    failed: Indices  # how many of each series' refits failed

    @classmethod
    def unknown(cls, series: int, things: int) -> Limits:
        return cls(
            np.full((series, things, 2), np.nan), np.zeros((series, things), np.int8), np.zeros(series, np.int64)
        )

    @property
    def things(self) -> int:
        return self.ends.shape[1]

    def take(self, which: Indices) -> Limits:
        return Limits(self.ends[which], self.remarks[which], self.failed[which])


@dataclass(eq=False)
class Bootstrap:
    """Of a law's fit of each series by itself. joint.py and ../posterior.py have those of the other kinds of fit."""

    own_kinds: ClassVar[tuple[str, ...]] = ()  # that a caller may name, besides the usual ones

    solution: Solution
    positions: Indices  # of each series in the batch that it was fitted in, which seeds its draws
    settings: Settings
    parallelism: Parallelism
    shared_draws: Floats | None = None  # in a joint fit: (shared, groups, n). In a mixed one: (n, estimates).
    _of_parameters: Limits | None = None
    _of_figures: Limits | None = None
    _kinds: np.ndarray | None = None
    _refits: Floats | None = None  # their `essentials`: (series, rows, n)
    refitting: str = CONDENSED  # a pickle's refits are made again in the way that they first were

    @classmethod
    def run(cls, solution: Solution, positions: Indices, settings: Settings, parallelism: Parallelism) -> Bootstrap:
        """The parameters' intervals are worked out now, and the growth figures' on first use."""
        bootstrap = cls(solution, positions, cls.settled(settings), parallelism)
        bootstrap.shared_draws = bootstrap.draw_shared()
        bootstrap.of_parameters()
        return bootstrap

    @classmethod
    def settled(cls, settings: Settings) -> Settings:
        """Those that are in fact used."""
        return settings

    def draw_shared(self) -> Floats | None:
        """What the series of a joint fit have in common, in each resample."""
        return None

    @property
    def level(self) -> float:
        return self.settings.level

    @property
    def kinds(self) -> np.ndarray:
        """The kind of resampling of each series, or "" for one with no fit."""
        if self._kinds is None:
            self._kinds = kinds_for(self.solution, self.settings.kind)
        return self._kinds

    @property
    def kind_counts(self) -> dict[str, int]:
        """How many series have each kind, the commonest first."""
        return dict(Counter(self.kinds[self.kinds != ""]).most_common())

    @property
    def label(self) -> str:
        """How the intervals were made, for a legend."""
        used = list(self.kind_counts) or [self.settings.kind]
        return f"{used[0]} bootstrap" if len(used) == 1 else f"bootstrap by series: {', '.join(used)}"

    @property
    def method_used(self) -> str:
        return self.settings.method

    @property
    def description(self) -> str:
        settings = self.settings
        resamples = "resamples" if settings.kind == AUTO else f"{settings.kind} resamples"
        return f"{self.method_used} intervals, from {settings.n:,} {resamples} of each series"

    @property
    def choices(self) -> list[str]:
        """A line on each kind that was chosen from the residuals."""
        counts = self.kind_counts if self.settings.kind == AUTO else {}
        return [f"{count:,} series had {kind} resamples, for {KINDS[kind].suits}." for kind, count in counts.items()]

    @property
    def kind_notes(self) -> list[str]:
        """For each series, a sentence on its kind if that was chosen from its residuals."""
        if self.settings.kind != AUTO:
            return [""] * len(self.solution)
        return [f"From {kind} resamples, for {KINDS[kind].suits}." if kind else "" for kind in self.kinds]

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return self.solution.plan.parameterization.names

    @property
    def figure_names(self) -> tuple[str, ...]:
        return figure_names(self.solution.plan)

    def names(self, derived: bool) -> tuple[str, ...]:
        return self.parameter_names + self.figure_names if derived else self.parameter_names

    def of_parameters(self) -> Limits:
        if self._of_parameters is None:
            self._of_parameters = self._limits_of_parameters()
        return self._of_parameters

    def _limits_of_parameters(self) -> Limits:
        """This is the first use of the refits, so they are kept here."""
        count, settings = len(self.solution), self.settings
        shape = (count, len(essentials(self.solution.plan.parameterization.rows)), settings.n)
        if not self.parameter_names or math.prod(shape) > _MOST_KEPT:
            return self.limits(Parameters(), len(self.parameter_names))
        found, refits = Limits.unknown(count, len(self.parameter_names)), np.empty(shape)
        self.fill(
            Study(Parameters(), settings.n, self.method_used, settings.level, keeps_refits=True), [*found, refits]
        )
        self._refits = refits
        return found

    def of_figures(self) -> Limits:
        stored = self._of_figures
        if stored is not None and stored.things == len(self.figure_names):
            return stored
        found = self._with_flat_areas(self.limits_of_figures())
        if stored is not None:  # by a version with fewer figures, and those stand
            found.ends[:, : stored.things], found.remarks[:, : stored.things] = stored.ends, stored.remarks
        self._of_figures = found
        return found

    def limits_of_figures(self) -> Limits:
        return self.limits(GrowthFigures(), len(self.figure_names))

    def _with_flat_areas(self, limits: Limits) -> Limits:
        """A series that did not grow has nothing to refit, so its area gets Student's interval."""
        if self.figure_names:
            auc, flat = [each.name for each in figures_for(self.solution.plan)].index("auc"), flat_areas(self.solution)
            ends = t_interval(flat.areas, flat.errors, flat.effective_df, self.settings.level)
            limits.ends[flat.series, auc] = np.stack(ends, axis=1)
        return limits

    def ends(self, name: str) -> Floats:
        """Of a parameter or a growth figure: (series, 2)."""
        return self.limits_of(name).ends[:, 0]

    def limits_of(self, name: str) -> Limits:
        """Of that one parameter or growth figure."""
        if name in self.parameter_names:
            found, k = self.of_parameters(), self.parameter_names.index(name)
        else:
            found, k = self.of_figures(), self.figure_names.index(name)
        return Limits(found.ends[:, k : k + 1], found.remarks[:, k : k + 1], found.failed)

    @property
    def failed(self) -> Indices:
        return self.of_parameters().failed

    @property
    def in_small_group(self) -> np.ndarray:
        """Which series were resampled whole, from among too few."""
        return np.zeros(len(self.solution), bool)

    def take(self, which: Indices) -> Bootstrap:
        """That of some of the series. Each keeps its position, and so its draws."""
        return replace(
            self,
            solution=self.solution.take(which),
            positions=self.positions[which],
            _of_parameters=self.of_parameters().take(which),
            _of_figures=None if self._of_figures is None else self._of_figures.take(which),
            _kinds=self.kinds[which],
            _refits=None if self._refits is None else self._refits[which],
        )

    def messages(self, derived: bool) -> np.ndarray:
        """For each series, which intervals are open and why."""
        names, remarks = np.array(self.names(derived)), self.of_parameters().remarks
        if derived:
            remarks = np.concatenate([remarks, self.of_figures().remarks], axis=1)
        messages = np.where(np.isnan(self.solution.rss), "There is no fit to resample.", "").astype(object)
        for i in np.flatnonzero(remarks.any(axis=1) | (self.failed > 0)):
            said = [f"{', '.join(names[remarks[i] == k])}: {text}." for k, text in REMARKS.items() if k in remarks[i]]
            if self.failed[i]:
                said.insert(0, f"{self.failed[i]} of {self.settings.n} refits failed, which widens the intervals.")
            messages[i] = " ".join(said)
        for i in np.flatnonzero(self.in_small_group):
            messages[i] = f"{TOO_FEW_SERIES} {messages[i]}".strip()
        return messages

    def band(self, t: Floats, prediction: bool) -> Floats:
        """Of the curve with its baseline, or of a new reading: (series, times, species, 2)."""
        species = self.solution.species
        ends = self.limits(CurvePoints(t), t.size * species, prediction).ends
        return ends.reshape(len(ends), t.size, species, 2) + self.solution.estimates.subtracted.T[:, None, :, None]

    def band_along(self, shares: Floats) -> Floats:
        """Of the curve without its baseline, at shares of each series' own span: (series, shares × species, 2)."""
        return self.limits(AlongEachSeries(shares), len(shares) * self.solution.species).ends

    def draws(self, derived: bool) -> dict[str, Floats]:
        """Every refit's values, by name: (series, n)."""
        found = self._draws(Parameters(), self.parameter_names)
        return found | self._draws(GrowthFigures(), self.figure_names) if derived else found

    def _draws(self, statistic: Statistic, names: tuple[str, ...]) -> dict[str, Floats]:
        values = np.full((len(self.solution), len(names), self.settings.n), np.nan)
        self.fill(Study(statistic, self.settings.n, None, self.settings.level), [values])
        return {name: values[:, k] for k, name in enumerate(names)}

    def limits(self, statistic: Statistic, things: int, prediction: bool = False) -> Limits:
        """The intervals of a statistic that measures so many things."""
        found, settings = Limits.unknown(len(self.solution), things), self.settings
        self.fill(Study(statistic, settings.n, self.method_used, settings.level, prediction), list(found))
        return found

    def fill(self, study: Study, results: list[np.ndarray]) -> None:
        """Fill in the results of each series that has a fit."""
        if not results[0].size:
            return
        solution, n = self.solution, self.settings.n
        workers = Workers(self.parallelism, n * seconds_for(solution.data, solution.plan, refit=True))
        selections = self._selections(workers)
        jobs, sizes = map(self.job, selections), [n * len(which) for which in selections]
        brief = workers.count == 1 and sum(sizes) <= _REFITS_IN_A_JOB
        if brief or len(selections) >= 2 * workers.count:
            found = workers.map(study.whole, jobs, sizes, "refits")
        else:
            found = _in_pieces(study, jobs, workers)
        for which, parts in zip(selections, found, strict=True):
            for result, part in zip(results, parts, strict=True):
                result[which] = part

    def _selections(self, workers: Workers) -> list[Indices]:
        """The series that have a fit, in chunks of one kind and of like lengths."""
        together = workers.share(int((self.kinds != "").sum()), _REFITS_IN_A_JOB // self.settings.n, 1)
        points = POINTS_AT_ONCE // min(self.settings.n, _BATCH_OF_REPLICATES)
        of_each_kind = (np.flatnonzero(self.kinds == kind) for kind in self.kind_counts)
        return [
            which for alike in of_each_kind for which in chunks_among(self.solution.data.y, alike, together, points)
        ]

    def job(self, which: Indices) -> Job:
        seed = int(np.random.SeedSequence(self.settings.seed).generate_state(1, np.uint64)[0]) >> 1
        job = Job(FittedChunk.of(self.solution, which), self.positions[which], self.kinds[which[0]], seed)
        job.is_auto, job.condenses = self.settings.kind == AUTO, self.refitting == CONDENSED
        if self._refits is not None:
            job.refits = self._refits[which]
        return job

    def state(self) -> dict[str, Any]:
        """The record as plain data, for a pickle."""
        return {
            "solution": self.solution.state(),
            "positions": self.positions,
            "settings": self.settings._asdict(),
            "parallelism": tuple(self.parallelism),
            "shared_draws": self.shared_draws,
            "kinds": self.kinds,
            "refitting": self.refitting,
            "parameters": _limits_state(self._of_parameters, self.parameter_names),
            "figures": _limits_state(self._of_figures, self.figure_names),
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any], solution: Solution) -> Bootstrap:
        parameterization = solution.plan.parameterization
        return cls(
            solution,
            state["positions"],
            Settings(**state["settings"]),
            Parallelism(*state["parallelism"]),
            state["shared_draws"],
            _limits_from(state["parameters"], parameterization.names),
            _limits_from(state["figures"], figure_names(solution.plan)),
            state.get("kinds"),
            refitting=state.get("refitting", IN_FULL),
        )


def _in_pieces(study: Study, jobs: Iterator[Job], workers: Workers) -> Iterator[tuple[np.ndarray, ...]]:
    """With too few series to go round the workers, each series' refits are shared out."""
    size = workers.share(study.n, REFITS_AT_ONCE, _LEAST_PIECE)
    pieces = [range(at, min(at + size, study.n)) for at in range(0, study.n, size)]
    tasks = list(itertools.product(jobs, pieces))
    drawn = list(workers.map(study.piece, tasks, [len(job.numbers) * len(piece) for job, piece in tasks], "refits"))
    for k in range(0, len(tasks), len(pieces)):
        yield study.from_pieces(tasks[k][0], drawn[k : k + len(pieces)])


def _limits_state(limits: Limits | None, names: tuple[str, ...]) -> dict[str, Any] | None:
    return None if limits is None else {"names": names[: limits.things], **limits._asdict()}


def _limits_from(state: Mapping[str, Any] | None, names: tuple[str, ...]) -> Limits | None:
    """None unless the pickle has the first so many of these names. What it lacks is redrawn from the seed."""
    if state is None or tuple(state["names"]) != names[: len(state["names"])]:
        return None
    return Limits(state["ends"], state["remarks"], state["failed"])
