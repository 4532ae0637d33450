"""The times between a series' neighbouring readings, on which serial noise depends."""

import numpy as np

from ...errors import InputError
from ...fitting.planning import Plan
from ...kernels.drivers import Block, Floats
from ..membership import Members


def counted_readings(plan: Plan, block: Block) -> np.ndarray:
    """Which readings are in the likelihood. Power noise has none at an age of zero, where the curve is 0."""
    seen = ~np.isnan(block.y[..., 0])
    return seen & (block.t != 0) if plan.options.noise == "power" and plan.model.from_time_zero else seen


def gaps_before(t: Floats, seen: np.ndarray) -> Floats:
    """From each reading back to the last one, along rising times. NaN for a first reading, and where there is none."""
    t = np.where(seen, t, np.nan)
    return t - np.pad(np.fmax.accumulate(t, axis=1), ((0, 0), (1, 0)), constant_values=np.nan)[:, :-1]


def checked_gaps(members: Members, ids: np.ndarray) -> Floats:
    """All those of the members, in no order. None may be zero."""
    found, repeated = [], np.full(len(members.group), np.nan)
    for chunk in members.chunks:
        seen = counted_readings(members.plan, chunk.block) & members.included[chunk.which, None]
        gaps = gaps_before(chunk.block.t, seen)
        repeated[chunk.which] = np.fmin.reduce(np.where(gaps == 0, chunk.block.t, np.nan), axis=1, initial=np.nan)
        found.append(gaps[gaps > 0])
    for k in np.flatnonzero(~np.isnan(repeated))[:1]:
        raise InputError(
            f"series {ids[k]} has two readings at time {repeated[k]:g}, which serial noise would make equal. "
            "Average them, make each replicate a series of its own, or leave out serial."
        )
    return np.concatenate(found)
