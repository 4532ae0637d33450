"""What the survey is told of a model, and the units that it finds for a series."""

from dataclasses import dataclass

from ..kernels.cost import Readings
from ..kernels.maths import Number, at_least, or_else, total, where
from .extent import Extent

_NEGLIGIBLE_SPECIES = 1e-9  # of the tallest species' height. A lower one has no scale of its own.
_LEAST_UNIT = 1e-6  # of the readings' magnitude, so that rounding in a level series is not blown up into a signal


@dataclass(frozen=True)
class Traits:
    """What the survey needs to know of a model."""

    can_fall: bool = False
    from_time_zero: bool = False
    free_baseline: bool = False
    signed: bool = False  # the model can be negative, as a logarithm is
    shared: tuple[int, ...] = ()  # a member of a joint fit may be short and level, and may have a single time
    is_growth: bool = True  # if not, nobody asks whether the series grew
    lags: bool = False
    is_time_course: bool = True

    @property
    def only_rises(self) -> bool:
        return not (self.can_fall or self.signed)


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


def scales_of(
    readings: Readings, traits: Traits, extents: list[Extent], first: Number, span: Number, t0: Number
) -> Scales:
    zeros = [_zero_level(extent, traits) for extent in extents]
    heights = [extent.high - zero for extent, zero in zip(extents, zeros, strict=True)]
    height = greatest(heights)
    fallback = where(height > 0.0, height, 1.0)
    magnitude = greatest([extent.magnitude for extent in extents])
    weight = greatest([extent.weight for extent in extents])
    unit = at_least(height, _LEAST_UNIT * magnitude)
    if readings.counts:
        unit = readings.on_scale(unit)
    return Scales(
        points=total(extent.count for extent in extents),
        origin=or_else(t0, first),
        first=first,
        span=span,
        zeros=zeros,
        sizes=[where(each > _NEGLIGIBLE_SPECIES * height, each, fallback) for each in heights],
        height=height,
        magnitude=magnitude,
        gain=1.0 / weight if readings.log_scale else 1.0 / (unit * weight),
    )


def _zero_level(extent: Extent, traits: Traits) -> Number:
    """The reading from which a species' size is counted."""
    if traits.free_baseline:
        return where(extent.count > 0.0, extent.low, 0.0)
    if traits.signed:
        return where((extent.count > 0.0) & (extent.high <= 0.0), extent.low, 0.0)
    return 0.0


def greatest(values: list[Number]) -> Number:
    return values[0] if len(values) == 1 else at_least(values[0], greatest(values[1:]))
