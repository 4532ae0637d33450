"""The series of a mixed model, as the members of one group."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...fitting.engine import engine_for
from ...fitting.planning import Plan
from ...kernels.drivers import Floats, sweep
from ...series.dataset import Dataset
from ...series.workers import Workers
from ..membership import LEFT_OUT, MemberChunk, Members
from .diagnosis import place_at_modes

PASSES = 3.0  # how many plain refits of a series cost as much as its share of the likelihood
FIRST_REFINEMENT, _FINEST = 4.0, 256.0  # RK4 steps for each base step


@dataclass(eq=False)
class Cohort:
    """The series from which a population was found. The bootstrap draws from them, and new series join them."""

    data: Dataset
    plan: Plan
    included: np.ndarray
    refine: Floats  # RK4 steps for each base step
    typical: dict[str, float]  # a series' "origin", "first", "span", "size" and "gain"
    reach: Floats  # as `Likelihood` takes it
    bounds: Floats  # (2, estimates)

    def state(self) -> dict[str, Any]:
        return vars(self) | {"plan": self.plan.state()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Cohort:
        return cls(**{**state, "plan": Plan.from_state(state["plan"], state["data"])})


def one_group(plan: Plan, parts: list[MemberChunk], included: np.ndarray, workers: Workers) -> Members:
    return Members(plan, parts, np.where(included, 0, LEFT_OUT), 1, workers)


def refine_steps(members: Members, point: Floats) -> bool:
    """Shorten the RK4 step of each member at `point` that needs it. Return whether any did."""
    rows, before = members.rows, members.row(members.rows.refine)
    for chunk in members.chunks:
        place_at_modes(members, chunk, point)
        sweep(engine_for(members.plan).check_step, chunk.table, chunk.block)
    after = np.where(members.included, np.fmin(before * members.row(rows.finer), _FINEST), before)
    members.set_row(rows.refine, after)
    return bool((after > before).any())
