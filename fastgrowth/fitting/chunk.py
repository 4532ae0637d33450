"""A chunk of series on its way to a worker, and its making ready for the lanes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..kernels.drivers import Block, Indices
from ..series.dataset import Dataset
from ..series.rows import Floats, Selection, as_floats
from .planning import Plan
from .window import outside

# Square multiples of an irrational number have fractions with no correlation (Weyl, Math. Ann. 77, 1916).
_GOLDEN = (5**0.5 - 1) / 2


class Prepared(NamedTuple):
    block: Block
    subtracted: Floats | float  # the known baseline, (species, m)
    set_aside: Indices | int
    order: Indices | None  # how the points were sorted, if they had to be


@dataclass
class Chunk:
    """Views of the caller's arrays where possible, so that conversion happens in the worker."""

    plan: Plan
    t: np.ndarray
    y: np.ndarray
    sigma: np.ndarray | None
    limits: np.ndarray | None = None  # as in a Dataset. The spline reads them, and a law their stand-ins.

    @classmethod
    def of(cls, data: Dataset, plan: Plan, which: Selection) -> Chunk:
        limits = None if data.limits is None else data.limits.block(which)
        if plan.stand_ins is not None:
            data = plan.stand_ins
        sigma = None if data.sigma is None else data.sigma.block(which)
        return cls(plan.select(which), data.t.block(which), data.y.block(which), sigma, limits)

    def prepare(self) -> Prepared:
        """Readings as floats, by rising time, less any known baseline, and NaN wherever they are not to be used."""
        plan, t, y = self.plan, as_floats(self.t), as_floats(self.y)
        y = y.reshape(*y.shape[:2], plan.readings.species)
        untimed = np.isnan(t)
        rising = bool(((t[:, 1:] > t[:, :-1]) | untimed[:, 1:]).all())  # with no ties, and NaN last
        if untimed.any():
            y = np.where(untimed[..., None], np.nan, y)
        if plan.options.window is not None:
            y = np.where(outside(plan.options.window, t, y)[..., None], np.nan, y)

        subtracted: Floats | float = 0.0
        if plan.baseline is not None:
            level = (
                np.fmin.reduce(y, axis=1, initial=np.inf)
                if isinstance(plan.baseline, str)
                else plan.baseline[..., None]
            )
            level = np.broadcast_to(np.where(np.isinf(level), 0.0, level), y[:, :1].shape[::2])
            y, subtracted = y - level[:, None], level.T

        set_aside: Indices | int = 0
        if plan.readings.log_scale or self.sigma is not None:
            y, set_aside = self._usable(y)
        order = None
        if not rising:
            t, order = _in_order(t, y)
            y = np.take_along_axis(y, order[..., None], 1)
        return Prepared(Block.of(t, y), subtracted, set_aside, order)

    def _usable(self, y: Floats) -> tuple[Floats, Indices]:
        """Readings followed by their weights, if any, and how many readings each series loses."""
        unusable = (y <= 0) & (y > -np.inf) & self.plan.readings.log_scale
        if self.sigma is None:
            return np.where(unusable, np.nan, y), unusable.sum((1, 2))
        sigma = np.broadcast_to(as_floats(self.sigma).reshape(len(self.sigma), *y.shape[1:]), y.shape)
        unusable |= ~np.isnan(y) & ~(sigma < np.inf)
        with np.errstate(all="ignore"):
            weights = np.where(sigma > 0, 1 / sigma, np.inf)
        return np.concatenate([np.where(unusable, np.nan, y), weights], axis=2), unusable.sum((1, 2))


def _in_order(t: Floats, y: Floats) -> tuple[Floats, Indices]:
    """The times, sorted, and the order in which to take the readings.

    Readings at one time, such as fish of one age, have no serial order. As they were listed they are often sorted by
    size, which would pass for a pattern in the residuals. So they are ranked, and then shuffled in a fixed way.
    """
    order = np.argsort(t, axis=1, kind="stable")
    times = np.take_along_axis(t, order, 1)
    if not (times[:, 1:] == times[:, :-1]).any():
        return times, order
    each = np.broadcast_to(times, y.shape[:2])
    ranked = np.lexsort((*y.transpose(2, 0, 1)[::-1], np.broadcast_to(t, each.shape)), axis=1)
    ranks = np.take_along_axis(~np.isnan(y[..., 0]), ranked, 1).cumsum(axis=1)  # a gap changes nothing
    return times, np.take_along_axis(ranked, np.lexsort((ranks**2 * _GOLDEN % 1, each), axis=1), 1)
