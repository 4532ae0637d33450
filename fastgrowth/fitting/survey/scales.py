"""What the survey is told of a model, and the units that it finds for a series."""

from __future__ import annotations

from dataclasses import dataclass

from ...kernels.maths import Number, at_least


@dataclass(frozen=True)
class Traits:
    """What the survey needs to know of a model."""

    can_fall: bool
    from_time_zero: bool
    free_baseline: bool
    signed: bool  # the model can be negative, as a logarithm is
    shared: tuple[int, ...]  # a member of a joint fit may be short and level, and may have a single time


@dataclass
class Scales:
    """A series' own units. Working in them makes a fit the same in whatever unit the data came."""

    points: Number  # readings, of all species
    origin: Number  # t0
    first: Number  # the time of the first reading
    span: Number
    zeros: list[Number]  # for each species, the reading from which its size is counted
    sizes: list[Number]  # for each species, its greatest size
    height: Number  # the greatest size of any species
    magnitude: Number  # the greatest absolute reading
    gain: Number  # the factor that makes residuals of order one


def greatest(values: list[Number]) -> Number:
    return values[0] if len(values) == 1 else at_least(values[0], greatest(values[1:]))
