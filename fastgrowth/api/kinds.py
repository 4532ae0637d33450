"""The kinds of fit, and the one place that chooses among them. From here on, a fit's record answers for itself."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..fitting.batch import fit_all
from ..fitting.planning import Plan
from ..fitting.solution import Solution
from ..intervals.bootstrap.joint import MixedBootstrap, PooledBootstrap, SharedBootstrap
from ..intervals.bootstrap.run import Bootstrap
from ..intervals.posterior import Posterior
from ..models.definition import Model
from ..models.spline import SPLINE
from ..populations.mixed.fit import fit_mixed
from ..populations.mixed.record import MixedSolution
from ..populations.shared.record import JointSolution, fit_together
from ..series.dataset import Dataset
from ..series.workers import Parallelism
from ..smoothing.batch import check_spline_options, smooth_all
from ..smoothing.solution import SplineSolution


class FitKind(NamedTuple):
    record: type[Solution]
    fit: Callable[[Dataset, Plan, Parallelism], Solution]
    bootstrap: type[Bootstrap]
    check_options: Callable[[Mapping[str, Any]], None] = lambda options: None  # as given, before there is a plan
    why_not_censored: str = ""
    reads_limits: bool = False  # whether `fit` takes censored readings as they are, and needs no rounds of stand-ins


_SEPARATE = FitKind(Solution, fit_all, Bootstrap)
_SHARED = FitKind(JointSolution, fit_together, SharedBootstrap)
_MIXED = FitKind(
    MixedSolution,
    fit_mixed,
    MixedBootstrap,
    why_not_censored="a mixed model cannot take readings under a detection limit. Leave them out, or use shared.",
)
_POOLED = FitKind(
    MixedSolution,
    fit_mixed,
    PooledBootstrap,
    why_not_censored="a pooled fit cannot take readings under a detection limit. Leave them out, or use shared.",
)
_SPLINE = FitKind(
    SplineSolution,
    smooth_all,
    Posterior,
    check_spline_options,
    reads_limits=True,
)
_BY_NAME = {each.record.kind: each for each in (_SEPARATE, _SHARED, _MIXED, _SPLINE)}


def kind_for(model: Model, plan: Plan | None = None) -> FitKind:
    if model == SPLINE:
        return _SPLINE
    if plan is None:
        return _SEPARATE
    if plan.has_population:
        return _MIXED if plan.is_mixed else _POOLED
    return _SHARED if plan.shared else _SEPARATE


def kind_of(solution: Solution) -> FitKind:
    kind = _BY_NAME[solution.kind]
    return kind_for(solution.plan.model, solution.plan) if kind is _MIXED else kind


def solution_from(state: Mapping[str, Any]) -> Solution:
    """From the plain data in a pickle."""
    return _BY_NAME[state["kind"]].record.from_state(state)
