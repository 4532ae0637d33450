"""`JointSolution`: the record of a fit with shared parameters, and how one is made."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from ...errors import InputError
from ...fitting.batch import fit_all
from ...fitting.planning import USUAL_MAX_STEPS, Plan, needs_public_coordinates
from ...fitting.solution import Solution
from ...kernels.drivers import Floats, Indices
from ...series.dataset import Dataset
from ...series.groups import numbered_groups
from ...series.workers import Parallelism
from ...summary import Summary
from ..blame import blame_pooling
from ..membership import BLANK_SENTENCE, LEFT_OUT, LEFT_OUT_SENTENCE
from ..newcomers import new_data
from .evidence import sharing_test
from .joint import Joint


@dataclass(eq=False)
class JointSolution(Solution):
    """The record of series that were fitted together, or of some of them."""

    kind: ClassVar[str] = "shared"
    why_not_compared: ClassVar[str] = (
        "fits with shared parameters have one AICc between them. Compare their sharing.aicc."
    )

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

    @cached_property
    def sharing(self) -> Summary:
        return sharing_test(self.joint)

    def new_series(self, t: Any, y: Any, group: Any, baseline: Any, covariates: Any) -> tuple[JointSolution, bool]:
        if covariates is not None:
            raise InputError("covariates belong to a mixed model. With shared parameters, give group.")
        data, single = new_data(t, y, self.joint.data, self.species)
        plan, estimates, groups = self.joint.fit_newcomers(data, group, baseline)
        return JointSolution(data, plan, estimates, self.parallelism, self.joint, groups), single

    def check_can_differ(self, name: str, by: str) -> None:
        if name in (self.plan.options.shared or ()) and not self.plan.options.within:
            raise InputError(f"{name} is shared by all the series, so it cannot differ. Share it only within {by}.")

    @property
    def _about_blanks(self) -> str:
        return BLANK_SENTENCE

    def _findings(self) -> np.ndarray:
        names = " and ".join(self.plan.parameterization.names[k] for k in self.plan.shared)
        cause = f"Poor shape, from sharing {names}: it strays from the group's curve. Share less, or give --random."
        findings = blame_pooling(self, super()._findings(), cause)
        findings[self.group == LEFT_OUT] += LEFT_OUT_SENTENCE
        return findings


def fit_together(data: Dataset, plan: Plan, parallelism: Parallelism) -> JointSolution:
    """The separate fits give the start. They alone use the plan's method."""
    separate = fit_all(data, plan.alone(), parallelism)
    if plan.method != "lm":
        plan = plan.but(method="lm", max_steps=USUAL_MAX_STEPS["lm"])
    if needs_public_coordinates(plan.parameterization, plan.options.shared or ()):
        plan = plan.with_coordinates("public")
    group, labels = numbered_groups(plan.options.within or {}, len(data))
    joint = Joint(plan, labels, group, separate)
    with np.errstate(all="ignore"):
        plan, estimates = joint.fit()
    return JointSolution(data, plan, estimates, parallelism, joint, joint.group)
