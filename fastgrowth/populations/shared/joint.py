"""A fit with shared parameters, and its record."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from ...errors import InputError
from ...fitting.batch import fit_all
from ...fitting.planning import USUAL_MAX_STEPS, Plan, needs_public_coordinates
from ...fitting.solution import Solution
from ...kernels.drivers import Floats, Indices
from ...kernels.rows import Stop
from ...models.parameters import counts_from_t0
from ...series.dataset import Dataset
from ...series.groups import numbered_groups
from ...series.workers import Parallelism, Workers
from .. import membership
from ..blame import blame_pooling
from ..membership import LEFT_OUT, LEFT_OUT_SENTENCE, counted_from_t0
from ..newcomers import common_plan, group_numbers, new_data
from .descent import Optimum, Problem
from .diagnosis import Pooled, finished, pooled
from .search import box_of, solve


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
    loss_scales: Floats | None = field(init=False)  # where a robust loss bends
    pool: Pooled = field(init=False)
    group: Indices = field(init=False)  # of each series, or LEFT_OUT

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
        return membership.workers_for(self.data, self.plan, self.separate.parallelism, series)

    def problem(self, among: np.ndarray | bool = True) -> Problem:
        """Of the series `among` these that can take part."""
        plan, workers = self.plan, self.workers(len(self.data))
        groups = len(next(iter(self.labels.values()))) if self.labels else 1
        self.spans = membership.typical_spans(self.separate, self.label, groups)
        parts = membership.survey_members(self.data, plan, self.spans[self.label], workers)
        membership.refuse(parts, plan, membership.shows_no_growth(plan, self.separate), self.separate.estimates.verdict)
        group = np.where(membership.usable(parts, plan) & among, self.label, LEFT_OUT)
        problem = Problem(plan, parts, group, groups, workers)
        self.loss_scales = None if plan.loss == "squared" else _typical_loss_scales(problem, self.separate)
        self._set_loss_scales(problem, self.label)
        return problem

    def _set_loss_scales(self, problem: Problem, label: Indices) -> None:
        if self.loss_scales is not None:
            problem.set_row(problem.rows.loss_scale, self.loss_scales[label] * problem.row(problem.rows.gain))

    def optimum(self, problem: Problem) -> tuple[Optimum, Pooled]:
        box = box_of(problem, self.label)
        optimum = solve(problem, box, self.separate)
        return optimum, pooled(problem, optimum, box)

    def fit(self) -> JointSolution:
        problem = self.problem()
        _check_t0(problem)
        optimum, self.pool = self.optimum(problem)
        self.group, self.sizes = problem.group, problem.sizes
        self.origins = problem.quantile(problem.row(problem.rows.origin))
        return self._record(self.data, problem, optimum, inside=True)

    def _record(self, data: Dataset, problem: Problem, optimum: Optimum, inside: bool) -> JointSolution:
        estimates, priors = finished(problem, optimum.members, self.pool, inside)
        plan = replace(problem.plan, prior=priors, span=estimates.span)
        return JointSolution(data, plan, estimates, self.separate.parallelism, self, problem.group)

    @np.errstate(all="ignore")
    def newcomers(self, t: Any, y: Any, group: Any, baseline: Any) -> tuple[JointSolution, bool]:
        """Fits of further series with the shared parameters as they were found, and whether there is a single one."""
        data, single = new_data(t, y, self.data, self.plan.readings.species)
        label, workers = group_numbers(self.labels, data, group), self.workers(len(data))
        plan = common_plan(self.plan, data, baseline)
        if self._newcomers_need_t0(plan):
            plan = plan.but(t0=self.origins[label])
        parts = membership.survey_members(data, plan, self.spans[label], workers)
        group = np.where(membership.usable(parts, plan), label, LEFT_OUT)
        problem = Problem(plan, parts, group, len(self.spans), workers)
        self._set_loss_scales(problem, label)
        inner = problem.fit_afresh(self.pool.values, self.pool.stop != Stop.NOT_TRIED)
        return self._record(data, problem, Optimum(self.pool.values, self.pool.stop, inner), inside=False), single

    def _newcomers_need_t0(self, plan: Plan) -> bool:
        """A shared x0 or lag, or a bound on one, means what it did before only from the same t0."""
        is_bounded = any(map(counts_from_t0, plan.constraints))
        had_one_t0 = (self.separate.t0 == self.origins[self.label])[self.group != LEFT_OUT].all()
        return bool(counted_from_t0(plan) or (is_bounded and had_one_t0))


@dataclass(eq=False)
class JointSolution(Solution):
    """The record of series that were fitted together, or of some of them."""

    kind: ClassVar[str] = "shared"

    joint: Joint
    group: Indices  # of each series, or LEFT_OUT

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
    def residual_df(self) -> Floats:
        return (self.joint.pool.points - self.joint.pool.free)[self.group]

    def _findings(self) -> np.ndarray:
        names = " and ".join(self.plan.parameterization.names[k] for k in self.plan.shared)
        cause = f"Poor shape, from sharing {names}: it strays from the group's curve. Share less, or give --random."
        findings = blame_pooling(self, super()._findings(), cause)
        findings[self.group == LEFT_OUT] += LEFT_OUT_SENTENCE
        return findings


def _typical_loss_scales(problem: Problem, separate: Solution) -> Floats:
    """The joint problem has one noise, and so one scale. Failing any separate fit, it is the survey's."""
    surveyed = problem.quantile(problem.row(problem.rows.loss_scale) / problem.row(problem.rows.gain))
    fitted = problem.quantile(separate.loss_scale)
    return np.where(np.isnan(fitted), surveyed, fitted)


def _check_t0(problem: Problem) -> None:
    names, origins = counted_from_t0(problem.plan), problem.row(problem.rows.origin)
    if names and (problem.quantile(origins, 0.0) < problem.quantile(origins, 1.0)).any():
        raise InputError(f"sharing {names[0]} needs a common t0, but the series start at different times. Give t0.")


def fit_together(data: Dataset, plan: Plan, parallelism: Parallelism) -> JointSolution:
    """The separate fits give the start. They alone use the plan's method."""
    separate = fit_all(data, plan.alone(), parallelism)
    if plan.method != "lm":
        plan = plan.but(method="lm", max_steps=USUAL_MAX_STEPS["lm"])
    if needs_public_coordinates(plan.parameterization, plan.options.shared or ()):
        plan = plan.with_coordinates("public")
    group, labels = numbered_groups(plan.options.within or {}, len(data))
    with np.errstate(all="ignore"):
        return Joint(plan, labels, group, separate).fit()
