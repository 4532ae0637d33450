"""Whether sharing is justified, and how far the shared parameters vary from one sample of series to another."""

from collections.abc import Mapping

import numpy as np
lazy from scipy import special

from ...fitting.solution import aicc
from ...kernels.rows import LAST_CONVERGED, Stop
from ...series.rows import Floats
from ...summary import Summary
from ..membership import LEFT_OUT, drawn_within
from .descent import Box
from .diagnosis import Pooled
from .joint import Joint
from .members import InnerFit
from .search import box_of

_SIGNIFICANT = 0.05  # the customary level, at which the test's sentence says that the series differ
_SLACK = 1000.0  # a refit need only be right to a small fraction of a standard error


@np.errstate(all="ignore")
def sharing_test(joint: Joint) -> Summary:
    """For each group, the joint fit beside the separate ones. `Sharing` describes the columns."""
    whole = joint.pool
    fitted, squared = whole.stop != Stop.NOT_TRIED, joint.plan.loss == "squared"
    columns = {
        "n_series": np.bincount(joint.group[joint.group != LEFT_OUT], minlength=len(joint.spans)),
        "rss": np.where(fitted, whole.rss, np.nan),
        "aicc": np.where(fitted & squared, aicc(whole.rss, whole.points, whole.free), np.nan),
        **_test_columns(joint, squared),
    }
    names = [joint.plan.parameterization.names[k] for k in joint.plan.shared]
    columns["note"] = np.array([_sentence(names, columns, k, squared) for k in range(len(joint.spans))], dtype=object)
    remark = "" if squared else " (a robust loss has no AICc or F test)"
    return Summary(f"Sharing {', '.join(names)}, against separate fits{remark}", joint.labels, columns)


def _test_columns(joint: Joint, squared: bool) -> dict[str, np.ndarray]:
    """The extra-sum-of-squares F test, over the series that can also be fitted alone (Bates and Watts, Nonlinear
    Regression Analysis and Its Applications, 1988)."""
    separate = joint.separate
    alone = (joint.group != LEFT_OUT) & ~np.isnan(separate.rss)
    pool = _pool_of(joint, alone) if squared else joint.pool

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(joint.label[alone], values[alone], len(joint.spans))

    rss, free = total(separate.rss), total(separate.n_free)
    df_shared, residual_df = free - pool.free, pool.points - free
    testable = (df_shared > 0) & squared
    F = np.where(testable, np.maximum(pool.rss - rss, 0) / df_shared / (rss / residual_df), np.nan)
    return {
        "n_alone": total(alone).astype(np.int64),
        "rss_shared": pool.rss,
        "rss_separate": rss,
        "aicc_shared": np.where(testable, aicc(pool.rss, pool.points, pool.free), np.nan),
        "aicc_separate": np.where(testable, aicc(rss, pool.points, free), np.nan),
        "F": F,
        "df_shared": np.maximum(df_shared, 0).astype(np.int64),
        "df_residual": residual_df.astype(np.int64),
        "p_value": special.fdtrc(df_shared, residual_df, F),
    }


def _pool_of(joint: Joint, among: np.ndarray) -> Pooled:
    if (among == (joint.group != LEFT_OUT)).all():
        return joint.pool
    return joint.optimum(joint.problem(among))[1]


def _sentence(names: list[str], columns: Mapping[str, np.ndarray], group: int, squared: bool) -> str:
    row, shared = {name: column[group] for name, column in columns.items()}, " and ".join(names)
    if not squared:
        return "Sharing cannot be tested under a robust loss."
    if np.isnan(row["p_value"]):
        return "Sharing cannot be tested, as too few series can be fitted alone."
    test = f"F = {row['F']:.3g}, {p_text(row['p_value'])}"
    if row["p_value"] >= _SIGNIFICANT:
        return f"The data do not object to sharing {shared} ({test})."
    cost = f"it leaves {row['rss_shared'] / row['rss_separate']:.3g} times the separate fits' sum of squares"
    return f"The series differ too much to share {shared}: {cost} ({test}). Share less, or give --random."


def p_text(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"


@np.errstate(all="ignore")
def resampled(joint: Joint, n: int, seed: int) -> Floats:
    """Refits to whole series drawn with replacement: (shared, groups, n), and NaN where one failed."""
    whole = joint.problem()
    ends = [whole.values(x)[0] for x in (whole.coordinates(joint.pool.values), *box_of(whole, joint.label))]
    fitted = whole.fit_afresh(joint.pool.values, whole.sizes > 0)
    included, draws = np.flatnonzero(whole.included), np.empty((len(joint.plan.shared), whole.groups, n))
    for replicates, series in drawn_within(included, whole.group[included], n, seed):
        drawn = series.ravel()
        labels = (whole.group[series] + whole.groups * np.arange(len(replicates))[:, None]).ravel()
        copies = whole.copies(drawn, labels, whole.groups * len(replicates), joint.workers(len(drawn)))
        start, low, high = (copies.coordinates(np.tile(values, len(replicates))) for values in ends)
        inner = InnerFit(*(x[..., drawn] for x in fitted))
        found = copies.descend(start, Box(low, high), inner, copies.sizes > 1, _SLACK)
        values = np.where(found.stop <= LAST_CONVERGED, copies.values(found.coordinates)[0], np.nan)
        draws[..., replicates] = values.reshape(len(values), len(replicates), -1).transpose(0, 2, 1)
    return draws
