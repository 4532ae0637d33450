"""A fit with shared parameters: of the series that find them, and of new ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import InputError
from ...fitting.estimates import Estimates
from ...fitting.planning import Plan
from ...fitting.solution import Solution
from ...kernels.drivers import Floats, Indices
from ...kernels.rows import Stop
from ...models.parameters import counts_from_t0
from ...series.dataset import Dataset
from ...series.workers import Workers
from .. import membership
from ..membership import LEFT_OUT, counted_from_t0
from ..newcomers import common_plan, group_numbers
from .descent import Optimum, Problem
from .diagnosis import Pooled, SharedResults, pooled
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

    def fit(self) -> tuple[Plan, Estimates]:
        problem = self.problem()
        _check_t0(problem)
        optimum, self.pool = self.optimum(problem)
        self.group, self.sizes = problem.group, problem.sizes
        self.origins = problem.quantile(problem.row(problem.rows.origin))
        return SharedResults(problem, optimum.members, self.pool, in_pool=True).finish()

    @np.errstate(all="ignore")
    def fit_newcomers(
        self, data: Dataset, group: Any, baseline: Any, in_pool: np.ndarray | bool = False
    ) -> tuple[Plan, Estimates, Indices]:
        """Fits of further series with the shared parameters as they were found, and the group of each. The readings
        of those `in_pool` add nothing to what is known of the shared parameters."""
        label, workers = group_numbers(self.labels, data, group), self.workers(len(data))
        plan = common_plan(self.plan, data, baseline)
        if self._newcomers_need_t0(plan):
            plan = plan.but(t0=self.origins[label])
        parts = membership.survey_members(data, plan, self.spans[label], workers)
        group = np.where(membership.usable(parts, plan), label, LEFT_OUT)
        problem = Problem(plan, parts, group, len(self.spans), workers)
        self._set_loss_scales(problem, label)
        inner = problem.fit_afresh(self.pool.values, self.pool.stop != Stop.NOT_TRIED)
        return *SharedResults(problem, inner, self.pool, in_pool).finish(), group

    def _newcomers_need_t0(self, plan: Plan) -> bool:
        """A shared x0 or lag, or a bound on one, means what it did before only from the same t0."""
        is_bounded = any(map(counts_from_t0, plan.constraints))
        had_one_t0 = (self.separate.t0 == self.origins[self.label])[self.group != LEFT_OUT].all()
        return bool(counted_from_t0(plan) or (is_bounded and had_one_t0))


def _typical_loss_scales(problem: Problem, separate: Solution) -> Floats:
    """The joint problem has one noise, and so one scale. Failing any separate fit, it is the survey's."""
    surveyed = problem.quantile(problem.row(problem.rows.loss_scale) / problem.row(problem.rows.gain))
    fitted = problem.quantile(separate.loss_scale)
    return np.where(np.isnan(fitted), surveyed, fitted)


def _check_t0(problem: Problem) -> None:
    names, origins = counted_from_t0(problem.plan), problem.row(problem.rows.origin)
    if names and (problem.quantile(origins, 0.0) < problem.quantile(origins, 1.0)).any():
        raise InputError(f"sharing {names[0]} needs a common t0, but the series start at different times. Give t0.")
