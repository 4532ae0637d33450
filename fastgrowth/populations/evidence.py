"""Whether sharing is justified, and how far the shared parameters vary from one sample of series to another."""

from __future__ import annotations

import numpy as np

from ..fitting.solution import aicc
from ..kernels.drivers import Indices
from ..kernels.rows import LAST_CONVERGED, Stop
from ..series.rows import Floats
from ..summary import Summary
from .descent import MemberChunk, Problem
from .diagnosis import pooled
from .joint import Joint, JointSolution
from .members import Standing

_MEMBERS_AT_ONCE = 1 << 16


@np.errstate(all="ignore")
def weigh(solution: JointSolution) -> Summary:
    """For each group, the joint fit beside the separate ones. docs/together.md describes the columns."""
    from scipy.special import fdtrc

    joint = solution.joint
    separate, groups, pool, whole = joint.separate, len(joint.spans), joint.pool, joint.pool
    fitted, squared = whole.stop != Stop.NOT_TRIED, joint.plan.loss == "squared"
    alone = (joint.group >= 0) & ~np.isnan(separate.rss)
    if squared and (alone != (joint.group >= 0)).any():  # the test needs both fits to be of the same series
        problem = joint.problem(among=alone)
        pool = pooled(problem, joint.solve(problem), joint.box(problem))
    count, rss, free = (
        np.bincount(joint.label[alone], x[alone], groups) for x in (alone, separate.rss, separate.n_free)
    )
    extra, left = free - pool.free, pool.points - free
    testable = (extra > 0) & squared
    F = np.where(testable, np.maximum(pool.rss - rss, 0) / extra / (rss / left), np.nan)
    columns = {
        "n_series": np.bincount(joint.group[joint.group >= 0], minlength=groups),
        "rss": np.where(fitted, whole.rss, np.nan),
        "aicc": np.where(fitted & squared, aicc(whole.rss, whole.points, whole.free), np.nan),
        "n_alone": count.astype(np.int64),
        "rss_shared": pool.rss,
        "rss_separate": rss,
        "aicc_shared": np.where(testable, aicc(pool.rss, pool.points, pool.free), np.nan),
        "aicc_separate": np.where(testable, aicc(rss, pool.points, free), np.nan),
        "F": F,
        "df_shared": np.maximum(extra, 0).astype(np.int64),
        "df_residual": left.astype(np.int64),
        "p_value": fdtrc(extra, left, F),
    }
    names = ", ".join(joint.plan.parameterization.names[k] for k in joint.plan.shared)
    remark = "" if squared else " (a robust loss has no AICc or F test)"
    return Summary(f"Sharing {names}, against separate fits{remark}", joint.labels, columns)


@np.errstate(all="ignore")
def resampled(joint: Joint, n: int, seed: int) -> Floats:
    """Refits to whole series drawn with replacement: (shared, groups, n), and NaN where one failed."""
    whole = joint.problem()
    box, start = joint.box(whole), whole.coordinates(joint.pool.values)
    fitted = whole.refit(joint.pool.values, *whole.unfitted()[:2], whole.sizes > 0, thorough=True)
    order = np.flatnonzero(whole.included)[np.argsort(whole.group[whole.included], kind="stable")]
    group, sizes = whole.group[order], whole.sizes.astype(np.int64)
    draws, step = np.empty((len(start), whole.groups, n)), max(1, _MEMBERS_AT_ONCE // max(len(order), 1))
    for replicates in (range(at, min(at + step, n)) for at in range(0, n, step)):
        picks = [np.random.default_rng([seed, replicate]).integers(sizes[group]) for replicate in replicates]
        drawn = order[((sizes.cumsum() - sizes)[group] + np.array(picks)).ravel()]
        labels = (group + whole.groups * np.arange(len(replicates))[:, None]).ravel()
        copies = Problem(
            joint.plan, _chunks(whole, drawn), labels, whole.groups * len(replicates), joint.workers(len(drawn))
        )
        begin, low, high = (copies.coordinates(np.tile(whole.values(x)[0], len(replicates))) for x in (start, *box))
        found = copies.descend(
            begin, (low, high), Standing(*(x[..., drawn] for x in fitted)), copies.sizes > 1, slack=1000.0
        )
        values = np.where(found.stop <= LAST_CONVERGED, copies.values(found.coordinates)[0], np.nan)
        draws[..., replicates] = values.reshape(len(start), len(replicates), -1).transpose(0, 2, 1)
    return draws


def _chunks(whole: Problem, drawn: Indices) -> list[MemberChunk]:
    """A member for each draw. They refer to the series' readings, which are not copied."""
    home, place = np.empty((2, len(whole.group)), np.int64)
    for k, chunk in enumerate(whole.chunks):
        home[chunk.which], place[chunk.which] = k, np.arange(chunk.table.count)
    order = np.argsort(home[drawn], kind="stable")
    by_home = np.split(order, np.searchsorted(home[drawn][order], np.arange(1, len(whole.chunks))))
    pieces = (
        (chunk, own[at : at + 4096])
        for chunk, own in zip(whole.chunks, by_home, strict=True)
        for at in range(0, len(own), 4096)
    )
    return [MemberChunk(which, chunk.table.take(place[drawn[which]]), chunk.block) for chunk, which in pieces]
