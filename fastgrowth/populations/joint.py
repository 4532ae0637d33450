"""A fit with shared parameters: from the separate fits to a start, to the joint optimum, to a record."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from ..errors import InputError, unknown
from ..fitting.batch import CHUNK_POINTS, CHUNK_SERIES, fit_all, seconds_for
from ..fitting.checks import finite_per_series
from ..fitting.chunk import Chunk
from ..fitting.engine import engine_for
from ..fitting.pipeline import surveyed
from ..fitting.planning import USUAL_MAX_STEPS, Plan, is_per_series, needs_public_coordinates
from ..fitting.solution import Solution
from ..fitting.verdict import POOR_SHAPE, Verdict
from ..kernels.drivers import Floats, Indices, sweep
from ..kernels.native import WIDTH
from ..kernels.rows import LAST_CONVERGED, Stop
from ..models.parameters import counts_from_t0
from ..series.arrays import gather, with_sigma
from ..series.dataset import Dataset, replaced
from ..series.groups import grouping_columns, numbered_groups
from ..series.rows import chunks
from ..series.workers import Parallelism, Workers
from .descent import MemberChunk, Optimum, Problem
from .diagnosis import Pooled, finished, pooled

_LEVEL = (Verdict.FLAT, Verdict.FALLS, Verdict.ROUNDING, Verdict.CONSTANT)
_NO_GROWTH = (*_LEVEL, Verdict.NOT_POSITIVE, Verdict.UNDER_MINIMUM)
_FURTHER_STARTS, _SMALL_GROUP = 6, 300


def members(data: Dataset, plan: Plan, spans: Floats, workers: Workers) -> list[MemberChunk]:
    """Every series surveyed. One that has a single time takes its scale of time from `spans`."""
    plan, result = replace(plan, span=spans), []
    for which in chunks(data.y, workers.share(len(data), CHUNK_SERIES, WIDTH), CHUNK_POINTS):
        part = Chunk.of(data, plan, which)
        prepared = part.prepare()
        result.append(MemberChunk(which, surveyed(part.plan, prepared), prepared.block))
    return result


def medians(values: Floats, group: Indices, groups: int, share: float = 0.5) -> Floats:
    """Each group's median, or other quantile, without NaNs and without series in no group."""
    known = np.flatnonzero(~np.isnan(values) & (group >= 0))
    known = known[np.argsort(values[known])]
    ordered, counts = (
        values[known[np.argsort(group[known], kind="stable")]],
        np.bincount(group[known], minlength=groups),
    )
    places = np.where(counts > 0, counts.cumsum() - counts + (share * (counts - 1) + 0.5).astype(int), -1)
    return np.append(ordered, np.nan)[places]


@dataclass
class Joint:
    """All that a fit with shared parameters knows beyond the rows of its series."""

    plan: Plan
    labels: dict[str, np.ndarray]  # of each group
    label: Indices  # each series' group, even if it is left out
    separate: Solution
    # What the fit finds. Those with an entry for each group:
    spans: Floats = field(init=False)  # a typical series' span of times
    sizes: Floats = field(init=False)  # how many series take part
    origins: Floats = field(init=False)  # a typical t0
    loss_scales: Floats | None = field(init=False, default=None)  # where a robust loss bends
    pool: Pooled = field(init=False)
    group: Indices = field(init=False)  # of each series, or -1 if it is left out

    @property
    def data(self) -> Dataset:
        return self.separate.data

    def state(self) -> dict[str, Any]:
        """As plain data, for a pickle."""
        return vars(self) | {"plan": self.plan.state(), "separate": self.separate.state(), "pool": vars(self.pool)}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Joint:
        separate = Solution.from_state(state["separate"])
        joint = cls(Plan.from_state(state["plan"], separate.data), state["labels"], state["label"], separate)
        for name in ("spans", "sizes", "origins", "loss_scales", "group"):
            setattr(joint, name, state[name])
        joint.pool = Pooled(**state["pool"])
        return joint

    def workers(self, series: int) -> Workers:
        seconds = seconds_for(self.data, self.plan, refit=True) * series / max(len(self.data), 1)
        parallelism = self.separate.parallelism
        return Workers(parallelism._replace(progress=parallelism.progress and None), seconds)

    def problem(self, among: np.ndarray | bool = True) -> Problem:
        rows, groups, workers = (
            self.plan.parameterization.rows,
            len(next(iter(self.labels.values()), [0])),
            self.workers(len(self.data)),
        )
        alone = self.separate.estimates
        spans = medians(np.where(alone.span > 0, alone.span, np.nan), self.label, groups)
        self.spans = np.where(np.isnan(spans), 1.0, spans)
        parts, usable = members(self.data, self.plan, self.spans[self.label], workers), np.zeros(len(self.data), bool)
        # A few readings may well be level, so only a series that could have been fitted alone can show no growth.
        verdicts = self.separate.codes % POOR_SHAPE
        flat = np.isin(verdicts, _NO_GROWTH) & ~(np.isin(verdicts, _LEVEL) & self._grew_unseen())
        for chunk in parts:
            chunk.table[rows.verdict] = np.where(
                flat[chunk.which], alone.verdict[chunk.which], chunk.table[rows.verdict]
            )
            usable[chunk.which] = chunk.table[rows.verdict] == Verdict.OK
        problem = Problem(self.plan, parts, np.where(usable & among, self.label, -1), groups, workers)
        if self.plan.loss != "squared":  # the joint problem has one noise, and so one scale
            own = self.separate.loss_scale
            fallback = medians(problem.row(rows.loss_scale) / problem.row(rows.gain), problem.group, groups)
            typical = medians(own, problem.group, groups)
            self.loss_scales = np.where(np.isnan(typical), fallback, typical)
            for chunk in parts:
                chunk.table[rows.loss_scale] = self.loss_scales[self.label[chunk.which]] * chunk.table[rows.gain]
        return problem

    def _grew_unseen(self) -> np.ndarray | bool:
        """Which series start from a size that is not their own, long before their readings, as an old tree does."""
        parameterization, alone = self.plan.parameterization, self.separate.estimates
        pinned = "x0" in _needs_common_t0(self.plan) or (
            parameterization.model.from_time_zero and "x0" not in parameterization.names
        )
        start = alone.origin if "x0" in parameterization.names else 0.0
        return pinned and alone.first - start > alone.span / 2

    def box(self, problem: Problem) -> tuple[Floats, Floats]:
        """The shared coordinates' bounds: the tightest that the caller gave any member, or else the usual search."""
        parameterization, rows, ends = self.plan.parameterization, problem.rows, []
        for side, (bound_rows, tightest) in enumerate(((rows.lower_bound, 1.0), (rows.upper_bound, 0.0))):
            given = [
                np.broadcast_to(self.plan.given.get(bound_rows[k], np.nan), len(self.data)) for k in range(rows.count)
            ]
            values = np.array(
                [
                    medians(parameterization.to_logs(given)[k], self.label, problem.groups, tightest)
                    for k in self.plan.shared
                ]
            )
            usual = np.array(
                [
                    [parameterization.axes[k].axis.coordinate(parameterization.axes[k].search[side])]
                    for k in self.plan.shared
                ]
            )
            ends.append((problem.coordinates(values), usual))
        (low, least), (high, most) = ends
        if (low > high).any():
            raise InputError("the bounds of a shared parameter have no value in common. Widen them.")
        return np.where(np.isnan(low), np.fmin(least, high), low), np.where(np.isnan(high), np.fmax(most, low), high)

    def _starts(self, problem: Problem) -> Iterator[Floats]:
        """The caller's wish, or the median of the separate fits, or that of the guesses. Then some shaken ones."""
        parameterization, rows, shared, separate = (
            self.plan.parameterization,
            problem.rows,
            list(self.plan.shared),
            self.separate,
        )

        def typical(values: Floats, share: float = 0.5) -> Floats:
            return problem.coordinates(np.array([medians(x, problem.group, problem.groups, share) for x in values]))

        def guessed(attempt: int) -> Floats:
            values = np.empty((len(shared), len(self.data)))
            for chunk in problem.chunks:
                table = chunk.table
                for row in (*rows.lower_bound, *rows.upper_bound):
                    table[row] = self.plan.select(chunk.which).given.get(row, np.nan)
                table[rows.attempt], table[rows.shift] = attempt, self.plan.shift
                sweep(engine_for(self.plan).start, table)
                values[:, chunk.which] = np.array(parameterization.values(table, list(table[rows.coordinates])))[shared]
            return typical(values)

        sound = np.isin(separate.codes % POOR_SHAPE, (Verdict.OK, Verdict.AT_LIMIT))
        found = np.array(parameterization.to_logs(list(np.where(sound, separate.estimates.params, np.nan))))[shared]
        start = typical(np.where(np.isfinite(found), found, np.nan))
        wished = np.array([[rows.start[k] in self.plan.given] for k in shared])
        yield np.where(np.isnan(start) | wished, guessed(0), start) if wished.any() or np.isnan(start).any() else start
        attempt = 0
        while True:
            yield guessed(attempt := attempt + 1)

    def solve(self, problem: Problem) -> Optimum:
        box, starts, going = self.box(problem), self._starts(problem), problem.sizes > 0
        best = self._descent(problem, next(starts), box, going)
        if self.plan.starts is None:
            alone = ~np.isnan(self.separate.rss)
            joint, apart = (problem.total(np.where(alone, x, 0.0)) for x in (best.members.sums[0], self.separate.rss))
            odd = ~(joint < 4 * apart) | ((best.coordinates <= box[0]) | (best.coordinates >= box[1])).any(axis=0)
            going &= (best.stop > LAST_CONVERGED) | (
                (odd | self.plan.parameterization.model.always_doubtful) & (problem.sizes <= _SMALL_GROUP)
            )
        for _ in range((self.plan.starts or 1 + _FURTHER_STARTS) - 1 if going.any() else 0):
            other = self._descent(problem, next(starts), box, going)
            before, after = (np.nan_to_num(problem.total(each.members.sums[0]), nan=np.inf) for each in (best, other))
            better = going & (after < before * (1 - 1e-7))
            best.coordinates[:, better], best.stop[better] = other.coordinates[:, better], other.stop[better]
            problem.adopt(best.members, other.members, better)
        return best

    def _descent(self, problem: Problem, start: Floats, box: tuple[Floats, Floats], going: np.ndarray) -> Optimum:
        """A descent, and another wherever further starts then find better parameters for some member."""
        optimum = problem.descend(np.nan_to_num(start), box, problem.unfitted(), going)
        own = optimum.members
        again = problem.refit(problem.values(optimum.coordinates)[0], own.point, own.refine, going, thorough=True)
        gained = going & (problem.total(again.sums[0]) < problem.total(own.sums[0]) * (1 - 1e-6))
        if gained.any():
            other = problem.descend(optimum.coordinates, box, again, gained)
            optimum.coordinates[:, gained], optimum.stop[gained] = other.coordinates[:, gained], other.stop[gained]
            problem.adopt(own, other.members, gained)
        return optimum

    def fit(self) -> JointSolution:
        problem = self.problem()
        _check_t0(problem)
        optimum = self.solve(problem)
        self.group, self.sizes = problem.group, problem.sizes
        self.pool = pooled(problem, optimum, self.box(problem))
        self.origins = medians(problem.row(problem.rows.origin), problem.group, problem.groups)
        return self._record(self.data, problem, optimum, inside=True)

    def _record(self, data: Dataset, problem: Problem, optimum: Optimum, inside: bool) -> JointSolution:
        estimates, priors = finished(problem, optimum.members, self.pool, inside)
        plan = replace(problem.plan, prior=priors, span=estimates.span)
        return JointSolution(data, plan, estimates, self.separate.parallelism, self, problem.group)

    def _plan_for_newcomers(self, data: Dataset, label: Indices, baseline: Any) -> Plan:
        """The options that held for all the series hold for new ones too."""
        if baseline is None and is_per_series(self.plan.baseline):
            raise InputError("the fit had a baseline for each series, so give the new ones theirs as baseline=.")
        plan = self.plan.but(**{name: _common_part(value) for name, value in self.plan.options.items()})
        if baseline is not None:
            plan = plan.but(baseline=finite_per_series("baseline", baseline, data))
        # A bound on x0 or lag means what it did before only from the same t0.
        is_bounded = any(map(counts_from_t0, plan.constraints))
        had_one_t0 = (self.separate.t0 == self.origins[self.label])[self.group >= 0].all()
        if _needs_common_t0(plan) or (is_bounded and had_one_t0):
            return plan.but(t0=self.origins[label])
        return plan

    def newcomers(self, data: Dataset, label: Indices, baseline: Any) -> JointSolution:
        """Fits of further series, with the shared parameters as they were found."""
        rows, workers = self.plan.parameterization.rows, self.workers(len(data))
        plan = self._plan_for_newcomers(data, label, baseline)
        with np.errstate(all="ignore"):
            parts, usable = members(data, plan, self.spans[label], workers), np.zeros(len(data), bool)
            for chunk in parts:
                usable[chunk.which] = chunk.table[rows.verdict] == Verdict.OK
                if self.loss_scales is not None:
                    chunk.table[rows.loss_scale] = self.loss_scales[label[chunk.which]] * chunk.table[rows.gain]
            problem = Problem(plan, parts, np.where(usable, label, -1), len(self.spans), workers)
            fresh = problem.unfitted()
            standing = problem.refit(
                self.pool.values, fresh.point, fresh.refine, self.pool.stop != Stop.NOT_TRIED, True
            )
            return self._record(data, problem, Optimum(self.pool.values, self.pool.stop, standing), inside=False)


@dataclass(eq=False)
class JointSolution(Solution):
    """The record of series that were fitted together, or of some of them."""

    kind: ClassVar[str] = "shared"

    joint: Joint
    group: Indices  # of each series, or -1 if it was left out

    def take(self, which: Indices) -> Self:
        return replace(super().take(which), group=self.group[which])

    def state(self) -> dict[str, Any]:
        return super().state() | {"joint": self.joint.state(), "group": self.group}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> JointSolution:
        own = Solution.from_state(state)
        return cls(own.data, own.plan, own.estimates, own.parallelism, Joint.from_state(state["joint"]), state["group"])

    @property
    def n_free(self) -> Floats:
        """A shared parameter is divided among the series of its group."""
        return super().n_free - len(self.plan.shared) * (1 - 1 / np.maximum(self.joint.sizes[self.group], 1))

    @property
    def degrees_of_freedom(self) -> Floats:
        return (self.joint.pool.points - self.joint.pool.free)[self.group]

    def _findings(self) -> np.ndarray:
        findings = super()._findings()
        findings[self.group < 0] += " It was left out of the joint fit."
        return findings


def _common_part(option: Any) -> Any:
    """A checked option without what it says of single series."""
    if isinstance(option, dict):
        parts = {name: _common_part(each) for name, each in option.items()}
        return {name: each for name, each in parts.items() if each is not None} or None
    if isinstance(option, tuple) and is_per_series(option):  # a pair of bounds
        return tuple(np.array(np.nan) if is_per_series(end) else end for end in option)
    return None if is_per_series(option) else option


def _needs_common_t0(plan: Plan) -> list[str]:
    return list(filter(counts_from_t0, (plan.parameterization.names[k] for k in plan.shared)))


def _check_t0(problem: Problem) -> None:
    for name in _needs_common_t0(problem.plan):
        origins = problem.row(problem.rows.origin)
        low, high = (medians(origins, problem.group, problem.groups, share) for share in (0, 1))
        if (low < high).any():
            raise InputError(f"sharing {name} needs a common t0, but the series start at different times. Give t0.")


def fit_together(data: Dataset, plan: Plan, parallelism: Parallelism) -> JointSolution:
    """The separate fits give the start. They alone use the plan's method."""
    separate = fit_all(data, plan.but(shared=None, within=None), parallelism)
    if plan.method != "lm":
        plan = plan.but(method="lm", max_steps=USUAL_MAX_STEPS["lm"])
    if needs_public_coordinates(plan.parameterization, plan.options["shared"]):
        plan = plan.with_coordinates("public")
    group, labels = numbered_groups(plan.options["within"] or {}, len(data))
    with np.errstate(all="ignore"):
        return Joint(plan, labels, group, separate).fit()


def fit_newcomers(joint: Joint, t: Any, y: Any, group: Any, baseline: Any) -> tuple[JointSolution, bool]:
    once = not isinstance(t, Dataset) and np.isscalar(t)
    data, single = gather([t] if once else t, [y] if once else y, joint.plan.readings.species)
    if joint.data.sigma is None:
        data = replaced(data, sigma=None)
    elif data.sigma is None:  # a new reading is taken to be as good as a typical one
        data = with_sigma(data, np.nanmedian(joint.data.sigma.values), joint.plan.readings.species)
    names = ["/".join(labels) for labels in zip(*joint.labels.values(), strict=True)] or [""]
    if group is None and joint.labels and joint.labels.keys() <= data.groups.keys():
        group = ["/".join(labels) for labels in zip(*grouping_columns(data, list(joint.labels)).values(), strict=True)]
    if group is None and len(names) > 1:
        raise InputError(f"the parameters are shared within groups, so say which with group=, such as {names[0]!r}.")
    wanted = np.asarray(names[0] if group is None else group).astype(str)
    if wanted.shape not in ((), (len(data),)):
        raise InputError(f"group must be one label, or one for each of the {len(data)} new series.")
    places = {name: k for k, name in enumerate(names)}
    for name in set(wanted.ravel().tolist()) - places.keys():
        raise unknown("group", name, names)
    label = np.array([places[name] for name in np.broadcast_to(wanted, len(data))], np.int64)
    return joint.newcomers(data, label, baseline), single
