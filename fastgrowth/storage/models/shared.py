"""Shared parameters in a model's file: an entry for each group."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...fitting.planning import Plan, needs_public_coordinates
from ...fitting.solution import Solution
from ...kernels.linalg import lower_triangle, symmetric
from ...kernels.rows import Stop
from ...populations.membership import LEFT_OUT
from ...populations.shared.diagnosis import Pooled
from ...populations.shared.joint import Joint
from ...populations.shared.record import JointSolution
from ...reading.request import some
from ...series.covariates import Covariates
from ...series.dataset import Dataset, replaced
from ...series.groups import places_among
from ...series.rows import Floats, Indices
from ...series.workers import Parallelism
from . import plain
from .plain import Plain
from .refitting import NEW, Refitting, without_baseline
from .series import SavedSeries, estimate_names

_ENDS = ("at_lower_bound", "at_upper_bound")


@dataclass
class WithinGroups(Refitting):
    joint: Joint

    @staticmethod
    def covariates_of(solution: Any) -> Covariates:
        """Series that came after the fit have only the number of their group."""
        own = {name: np.append(labels, "")[solution.group] for name, labels in solution.joint.labels.items()}
        return solution.plan.options.within or own

    @staticmethod
    def to_plain(solution: Any) -> Plain:
        return {"groups": [_group_to_plain(solution.joint, k) for k in range(len(solution.joint.sizes))]}

    @classmethod
    def from_plain(cls, document: Plain, plan: Plan, series: SavedSeries) -> Self:
        groups, within = document["groups"], plan.options.within or {}
        if not groups or (len(groups) > 1 and not within):
            raise ValueError("groups should have one entry, or one for each group of `within`")
        if needs_public_coordinates(plan.parameterization, plan.options.shared or ()):
            plan = plan.with_coordinates("public")
        labels = {name: np.array([plain.text(name, x["labels"][name]) for x in groups], object) for name in within}
        label = places_among(labels, within, len(series), LEFT_OUT)
        if (label[series.n_points > 0] == LEFT_OUT).all() and within and len(series):
            raise ValueError("no series is in any of its groups")
        joint = Joint(without_baseline(plan), labels, label, series)
        joint.group = np.where(np.isnan(series.rss), LEFT_OUT, label)
        joint.sizes, joint.spans, joint.origins = (_column(groups, name) for name in ("series", "span", "t0"))
        joint.loss_scales = None if plan.loss == "squared" else _column(groups, "loss_scale")
        joint.pool = _pool_from(groups, _shared_names(plan))
        return cls(joint)

    @property
    def has_own_curves(self) -> bool:
        return len(self.joint.plan.shared) < self.joint.plan.always_fixed.count(False)

    def refusals(self, covariates: Covariates, count: int) -> np.ndarray:
        labels = self.joint.labels
        known = some("/".join(each) for each in zip(*labels.values(), strict=True))
        refusal = f"The model has no such {'/'.join(labels)}, only {known}."
        return np.where(places_among(labels, covariates, count, LEFT_OUT) == LEFT_OUT, refusal, "").astype(object)

    def fit(self, data: Dataset, covariates: Covariates, earlier: Indices, parallelism: Parallelism) -> Solution:
        joint = self.joint
        joint.separate = replace(joint.separate, parallelism=parallelism)
        labelled = replaced(data, groups=data.groups | {name: covariates[name] for name in joint.labels})
        plan, estimates, groups = joint.fit_newcomers(labelled, None, None, earlier != NEW)
        return JointSolution(data, plan, estimates, parallelism, joint, groups)

    def stand_ins(self, covariates: Covariates, count: int) -> np.ndarray:
        """Where nothing is a series' own, all those of a group have one curve."""
        joint, firsts = self.joint, np.full(len(self.joint.sizes) + 1, NEW)
        if not self.has_own_curves:
            members = np.flatnonzero(joint.group != LEFT_OUT)[::-1]
            firsts[joint.group[members]] = members
        return firsts[places_among(joint.labels, covariates, count, LEFT_OUT)]


def _shared_names(plan: Plan) -> list[str]:
    return [estimate_names(plan)[k] for k in plan.shared]


@np.errstate(all="ignore")
def _group_to_plain(joint: Joint, k: int) -> Plain:
    """The curvature is J'J. It is kept beside the covariance, which cannot say that a combination is undetermined."""
    pool, names = joint.pool, _shared_names(joint.plan)
    curvature: Floats = np.array(symmetric(list(pool.curvature[:, k]), len(names)))
    can_invert = np.isfinite(curvature).all() and np.linalg.det(curvature) > 0
    covariance = pool.noise[k] ** 2 * (np.linalg.inv(curvature) if can_invert else curvature * np.nan)
    numbers = {"noise": pool.noise, "rss": pool.rss, "series": joint.sizes, "readings": pool.points, "free": pool.free}
    numbers |= {"span": joint.spans, "t0": joint.origins}
    if joint.loss_scales is not None:
        numbers["loss_scale"] = joint.loss_scales
    return {
        "labels": {name: labels[k] for name, labels in joint.labels.items()},
        "estimates": plain.by_name(names, pool.values[:, k]),
        "covariance": plain.listed(covariance),
        "curvature": plain.listed(curvature),
        **{name: plain.listed(column[k]) for name, column in numbers.items()},
        **{end: np.array(names)[np.flatnonzero(pool.at_ends[side, :, k])].tolist() for side, end in enumerate(_ENDS)},
        "stop": Stop(int(pool.stop[k])).name.lower(),
    }


def _column(groups: list[Plain], name: str, *shape: int) -> Floats:
    return plain.numbers(f"each group's {name}", [each[name] for each in groups], len(groups), *shape)


def _pool_from(groups: list[Plain], names: list[str]) -> Pooled:
    values = [plain.in_order("each group's estimates", each["estimates"], names) for each in groups]
    curvature = _column(groups, "curvature", len(names), len(names))
    at_ends = [[[name in plain.texts(end, each[end]) for each in groups] for name in names] for end in _ENDS]
    return Pooled(
        values=plain.numbers("each group's estimates", values, len(groups), len(names)).T,
        at_ends=np.array(at_ends),
        stop=np.array([Stop[plain.text("stop", each["stop"]).upper()] for each in groups], float),
        curvature=np.array([curvature[:, i, j] for i, j in lower_triangle(len(names))]),
        noise=plain.at_least("a group's noise", _column(groups, "noise"), 0.0),
        rss=_column(groups, "rss"),
        points=_column(groups, "readings"),
        free=_column(groups, "free"),
    )
