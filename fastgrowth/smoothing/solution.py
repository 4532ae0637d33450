"""`SplineSolution`: the record of a fit by the spline."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from ..fitting.estimates import Estimates
from ..fitting.planning import Plan
from ..fitting.solution import Solution
from ..fitting.verdict import POOR_SHAPE, Verdict
from ..series.dataset import Dataset
from ..series.rows import Floats, Indices
from ..series.workers import Parallelism
from .rows import Row
from .segments import LEAST_TIMES
from .splines import Splines

_TOO_FEW = (
    f"A spline needs measured readings at {LEAST_TIMES} or more distinct times. A law such as logistic needs fewer."
)
# Where a law's sentence would mislead.
_FINDINGS = {
    Verdict.NOT_FINITE: "The smoothing broke down. Check the readings and sigma, or choose a law.",
    Verdict.NOT_IDENTIFIED: "If the readings rise at all, it is by too little beside their noise to give a rate.",
    Verdict.FALLS: "The series falls, and hardly rises. For a rate of decline, choose a law that can fall.",
    Verdict.NOT_POSITIVE: "No reading is above zero. Check the blank.",
    Verdict.TOO_FEW_POINTS: _TOO_FEW,
    Verdict.TOO_FEW_TIMES: _TOO_FEW,
}
_POOR_SHAPE = "Poor shape: the readings wander about the curve, as if the well jumped or clumped. Plot it."


@dataclass(eq=False)
class SplineSolution(Solution):
    """It has no parameters. Its `estimates` hold what it has in common with a law's record."""

    kind: ClassVar[str] = "spline"
    why_not_compared: ClassVar[str] = (
        "the spline has no AICc to set against a law's: it follows any shape, and weighs the readings by a noise "
        "of its own. Compare laws with each other, and check the winner's max_specific_rate against the spline's."
    )

    splines: Splines

    @classmethod
    def of(cls, data: Dataset, plan: Plan, splines: Splines, parallelism: Parallelism) -> SplineSolution:
        return cls(data, plan, _estimates(splines), parallelism, splines)

    def take(self, which: Indices) -> Self:
        return replace(super().take(which), splines=self.splines.take(which))

    def state(self) -> dict[str, Any]:
        common = {name: value for name, value in super().state().items() if name != "estimates"}
        return common | {"splines": self.splines.state()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> SplineSolution:
        data, splines = state["data"], Splines.from_state(state["splines"])
        return cls.of(data, Plan.from_state(state["plan"], data), splines, Parallelism(*state["parallelism"]))

    @property
    def follows_law(self) -> bool:
        return False

    @cached_property
    def n_outliers(self) -> Indices:
        """How many readings were set aside for lying far from the curve. `n_set_aside` counts them too."""
        return np.nan_to_num(self.splines[Row.OUTLIERS]).astype(np.int64)

    @property
    def effective_df(self) -> Floats:
        """The effective number of parameters: the sum of the readings' leverages (Hastie and Tibshirani, Generalized
        Additive Models, 1990)."""
        return self.splines[Row.EFFECTIVE_DF]

    @property
    def n_free(self) -> Floats:
        return self.effective_df

    @cached_property
    def aicc(self) -> Floats:
        """None: the spline weighs the readings by a noise of its own, so its likelihood is not on a law's scale."""
        return np.full(len(self), np.nan)

    def _causes_to_set_aside(self) -> list[str]:
        return [*super()._causes_to_set_aside(), "far from the curve"]

    def _findings(self) -> np.ndarray:
        messages = super()._findings()
        for verdict, text in _FINDINGS.items():
            messages[self.codes == verdict] = text
        messages[self.codes == POOR_SHAPE] = f"Converged. {_POOR_SHAPE}"
        stragglers = self.splines[Row.STRAGGLERS]
        for count in np.unique(stragglers[stragglers > 0]):
            messages[stragglers == count] += f" The curve leaves out {count:.0f} reading(s) far in time from the rest."
        return messages


def _estimates(splines: Splines) -> Estimates:
    count, outliers = splines.rows.shape[1], np.nan_to_num(splines[Row.OUTLIERS])
    nothing, zeros = np.empty((0, count)), np.broadcast_to(0.0, count)
    with np.errstate(all="ignore"):
        columns = {
            "params": nothing,
            "stderr": nothing,
            "coordinates": nothing,
            "rss": splines[Row.RSS],
            "tss": splines[Row.TSS],
            "points": splines[Row.POINTS] - outliers,
            "set_aside": splines[Row.SET_ASIDE] + outliers,
            "verdict": splines[Row.VERDICT],
            "noise": np.sqrt(splines[Row.RSS] / splines.residual_df),
            "origin": splines[Row.ORIGIN],
            "first": splines[Row.FIRST],
            "span": splines[Row.SPAN],
            "sizes": splines[Row.UNIT][None],
            "subtracted": splines[Row.SUBTRACTED][None],
        }
    return Estimates.from_columns({field.name: zeros for field in fields(Estimates)} | columns)
