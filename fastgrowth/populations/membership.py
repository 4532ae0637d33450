"""The members of a joint fit: which series take part, in which group, and sums over each group."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..fitting.batch import CHUNK_POINTS, CHUNK_SERIES, seconds_for
from ..fitting.chunk import Chunk
from ..fitting.pipeline import surveyed
from ..fitting.planning import Plan
from ..fitting.solution import Solution
from ..fitting.verdict import POOR_SHAPE, Verdict
from ..kernels.cpu import WIDTH
from ..kernels.drivers import Block, Floats, Indices, Table
from ..models.parameters import counts_from_t0
from ..series.dataset import Dataset, is_blank
from ..series.rows import Selection, chunks
from ..series.workers import Parallelism, Workers

LEFT_OUT = -1  # in place of a group's number
LEFT_OUT_SENTENCE = " It was left out of the joint fit."
BLANK_SENTENCE = "A blank, which takes no part in a joint fit. A fit of each series alone shows whether it grew."
_MEMBERS_AT_ONCE = 1 << 16  # in the bootstrap, to bound the memory

LEVEL = (Verdict.FLAT, Verdict.FALLS, Verdict.ROUNDING, Verdict.CONSTANT)
_NO_GROWTH = (*LEVEL, Verdict.NOT_POSITIVE, Verdict.UNDER_MINIMUM)


@dataclass
class MemberChunk:
    which: Selection  # its members' places
    table: Table
    block: Block


class Members:
    """Surveyed series, each in one of so many `groups` or else `LEFT_OUT`."""

    def __init__(self, plan: Plan, chunks: list[MemberChunk], group: Indices, groups: int, workers: Workers) -> None:
        self.plan, self.chunks, self.group, self.groups, self.workers = plan, chunks, group, groups, workers
        self.rows, self.included = plan.parameterization.rows, group != LEFT_OUT
        self.sizes = self.total(np.ones(len(group)))

    def row(self, row: int) -> Floats:
        return gathered(self.chunks, row)

    def set_row(self, row: int, values: Floats) -> None:
        for chunk in self.chunks:
            chunk.table[row] = values[chunk.which]

    def total(self, values: Floats) -> np.ndarray:
        """Summed over each group in the members' order, so that chunks change no bit."""
        return np.bincount(self.group + 1, values, self.groups + 1)[1:]

    def quantile(self, values: Floats, share: float = 0.5) -> Floats:
        return quantiles(values, self.group, self.groups, share)

    def copies(self, drawn: Indices, group: Indices, groups: int, workers: Workers) -> Self:
        """A member for each draw, in new groups. They refer to the series' readings, which are not copied."""
        home, place = np.empty((2, len(self.group)), np.int64)
        for k, chunk in enumerate(self.chunks):
            home[chunk.which], place[chunk.which] = k, np.arange(chunk.table.count)
        copies = []
        for k, chunk in enumerate(self.chunks):
            own = np.flatnonzero(home[drawn] == k)
            for at in range(0, len(own), CHUNK_SERIES):
                which = own[at : at + CHUNK_SERIES]
                copies.append(MemberChunk(which, chunk.table.take(place[drawn[which]]), chunk.block))
        return type(self)(self.plan, copies, group, groups, workers)


def gathered(parts: list[MemberChunk], row: int) -> Floats:
    """One row of every chunk's table, in the order of the series."""
    values = np.empty(sum(chunk.table.count for chunk in parts))
    for chunk in parts:
        values[chunk.which] = chunk.table[row]
    return values


def quantiles(values: Floats, group: Indices, groups: int, share: float = 0.5) -> Floats:
    """Each group's median, or other quantile, without NaNs and without series in no group."""
    known = np.flatnonzero(~np.isnan(values) & (group != LEFT_OUT))
    by_value = known[np.argsort(values[known])]
    by_group = by_value[np.argsort(group[by_value], kind="stable")]
    counts = np.bincount(group[known], minlength=groups)
    places = counts.cumsum() - counts + (share * (counts - 1) + 0.5).astype(int)
    return np.append(values[by_group], np.nan)[np.where(counts > 0, places, -1)]


def drawn_within(
    members: Indices, stratum: Indices, n: int, seed: int, series: int = 0
) -> Iterator[tuple[range, Indices]]:
    """`n` resamples of whole series, in which each of the `members` gives way to a random one of its stratum. They
    come some replicates at a time, with the series that were drawn: (replicates, members). Members that are plots
    hold so many `series` in all."""
    by_stratum, sizes = members[np.argsort(stratum, kind="stable")], np.bincount(stratum)
    firsts, choices = np.repeat(sizes.cumsum() - sizes, sizes), np.repeat(sizes, sizes)
    step = max(1, _MEMBERS_AT_ONCE // max(len(members), series, 1))
    for at in range(0, n, step):
        replicates = range(at, min(at + step, n))
        picks = np.array([np.random.default_rng([seed, each]).integers(choices) for each in replicates])
        yield replicates, by_stratum[firsts + picks]


def workers_for(data: Dataset, plan: Plan, parallelism: Parallelism, series: int, passes: float = 1.0) -> Workers:
    """For steps that each refit so many series like these. A step is too brief to force a progress bar for."""
    seconds = passes * seconds_for(data, plan, refit=True) * series / max(len(data), 1)
    return Workers(parallelism._replace(progress=parallelism.progress and None), seconds)


def typical_spans(separate: Solution, group: Indices, groups: int) -> Floats:
    """Each group's scale of time, for its series that have a single time."""
    spans = separate.estimates.span
    typical = quantiles(np.where(spans > 0, spans, np.nan), group, groups)
    return np.where(np.isnan(typical), 1.0, typical)


def survey_members(data: Dataset, plan: Plan, spans: Floats, workers: Workers) -> list[MemberChunk]:
    """Every series surveyed. One that has a single time takes its scale of time from `spans`. A blank is refused,
    since one that drifts would pass for a very slow culture."""
    plan, result = replace(plan, span=spans), []
    for which in chunks(data.y, workers.share(len(data), CHUNK_SERIES, WIDTH), CHUNK_POINTS):
        part = Chunk.of(data, plan, which)
        prepared = part.prepare()
        result.append(MemberChunk(which, surveyed(part.plan, prepared), prepared.block))
    refuse(result, plan, is_blank(data) & usable(result, plan), np.full(len(data), Verdict.FLAT))
    return result


def usable(parts: list[MemberChunk], plan: Plan) -> np.ndarray:
    return gathered(parts, plan.parameterization.rows.verdict) == Verdict.OK


def refuse(parts: list[MemberChunk], plan: Plan, which: np.ndarray, verdicts: Floats) -> None:
    """Give some series these verdicts, in place of the survey's."""
    row = plan.parameterization.rows.verdict
    for chunk in parts:
        chunk.table[row] = np.where(which[chunk.which], verdicts[chunk.which], chunk.table[row])


def shows_no_growth(plan: Plan, separate: Solution) -> np.ndarray:
    """A few readings may well be level, so only a series that could have been fitted alone can show that."""
    verdicts = separate.codes % POOR_SHAPE
    return np.isin(verdicts, _NO_GROWTH) & ~(np.isin(verdicts, LEVEL) & _grew_unseen(plan, separate))


def _grew_unseen(plan: Plan, separate: Solution) -> np.ndarray:
    """Which series start from a size that is not their own, long before their readings, as an old tree does."""
    alone, has_x0 = separate.estimates, "x0" in plan.parameterization.names
    is_pinned = "x0" in counted_from_t0(plan) if has_x0 else plan.model.from_time_zero
    unseen = alone.first - (alone.origin if has_x0 else 0.0)
    return is_pinned & (unseen > alone.span / 2)


def counted_from_t0(plan: Plan) -> list[str]:
    """The jointly fitted parameters that mean the same in all series only if these have one t0."""
    names = (plan.parameterization.names[k] for k in plan.joint)
    return [name for name in names if counts_from_t0(name)]
