"""A parameter: its valid domain, and the coordinate in which the solver moves it."""

import enum
import math
from dataclasses import dataclass, replace

from ..kernels.maths import Number, exp, expm1, log, log1p, sqrt, where


class Unit(enum.Enum):
    """What a parameter is measured in. Dividing by the series' own scale makes a fit the same in any unit."""

    NONE = enum.auto()
    RATE = enum.auto()
    DURATION = enum.auto()
    MOMENT = enum.auto()  # a time counted from t0
    SIZE = enum.auto()
    LOG_SIZE = enum.auto()
    PER_ROOT_SIZE = enum.auto()
    DURATION_PER_ROOT_SIZE = enum.auto()


class Axis(enum.Enum):
    """How a scaled value maps to a coordinate. A good axis makes the cost's valleys straight."""

    LINEAR = enum.auto()
    LOG = enum.auto()
    NEGATIVE_LOG = enum.auto()  # the same, for a value below zero
    LOG1P = enum.auto()  # linear near 0, which it can reach, and logarithmic far from it
    ASINH = enum.auto()  # the same, for either sign
    FRACTION = enum.auto()  # from 0 towards 1, which it cannot reach

    def scaled(self, q: Number) -> Number:
        match self:
            case Axis.LOG:
                return exp(q)
            case Axis.NEGATIVE_LOG:
                return -exp(-q)
            case Axis.LOG1P:
                return expm1(q)
            case Axis.ASINH:
                return 0.5 * (expm1(q) - expm1(-q))
            case Axis.FRACTION:
                return -expm1(-q)
        return q

    def coordinate(self, x: Number) -> Number:
        match self:
            case Axis.LOG:
                return log(x)
            case Axis.NEGATIVE_LOG:
                return -log(-x)
            case Axis.LOG1P:
                return log1p(x)
            case Axis.ASINH:
                size = where(abs(x) > 1e150, log(abs(x)) + math.log(2), log1p(abs(x) + x * x / (1 + sqrt(1 + x * x))))
                return where(x < 0.0, -size, size)
            case Axis.FRACTION:
                return -log1p(-x)
        return x


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    unit: Unit
    axis: Axis
    search: tuple[float, float]  # the default bounds, in the series' own scale
    domain: tuple[float, float] = (0.0, math.inf)
    reaches: tuple[bool, bool] = (False, False)  # whether each end of the domain is itself valid
    limits: tuple[str, str] = ("", "")  # what the model becomes at each end of the search, if that has a name
    vague: float = 1.0  # the relative standard error beyond which the data do not determine it
    species: int = 0  # whose size is its scale
    abrupt: tuple[float, float] | None = None  # values at which the curve has nearly a corner
    usual: float | None = None  # it is fixed at this unless the caller gives it bounds

    def but(self, **changes: object) -> Parameter:
        return replace(self, **changes)  # type: ignore[arg-type]

    def allows(self, x: Number) -> Number:
        (low, high), (at_low, at_high) = self.domain, self.reaches
        return ((x > low) | (at_low & (x == low))) & ((x < high) | (at_high & (x == high)))

    @property
    def is_period(self) -> bool:
        return self.usual is not None and self.unit is Unit.DURATION

    @property
    def domain_text(self) -> str:
        (low, high), (at_low, at_high) = self.domain, self.reaches
        if math.isinf(low) and math.isinf(high):
            return f"any finite {self.name}"
        if math.isinf(high):
            return f"{self.name} {'≥' if at_low else '>'} {low:g}"
        upper = f"{self.name} {'≤' if at_high else '<'} {high:g}"
        return upper if math.isinf(low) else f"{low:g} {'≤' if at_low else '<'} {upper}"


def real(name: str, meaning: str, unit: Unit, axis: Axis, search: tuple[float, float]) -> Parameter:
    return Parameter(name, meaning, unit, axis, search, domain=(-math.inf, math.inf))


def from_zero(name: str, meaning: str, unit: Unit, most: float, at_zero: str, at_most: str = "") -> Parameter:
    return Parameter(name, meaning, unit, Axis.LOG1P, (0.0, most), reaches=(True, False), limits=(at_zero, at_most))


RATE = Parameter("r", "specific growth rate at small sizes", Unit.RATE, Axis.LOG, (1e-6, 1e5))
APPROACH = RATE.but(name="k", meaning="rate of approach to K")
CAPACITY = Parameter("K", "capacity", Unit.SIZE, Axis.LOG, (1e-3, 1e6), vague=0.5)
# After a lag the first size is lost in the noise. That is normal, and does not make a fit undetermined.
FIRST_SIZE = Parameter("x0", "size at t0", Unit.SIZE, Axis.LOG, (1e-140, 1e6), vague=math.inf)
LOG_FIRST_SIZE = real("log_x0", "logarithm of x0", Unit.LOG_SIZE, Axis.ASINH, (-1e9, 600.0))
MIDPOINT = real("mid", "time of fastest growth", Unit.MOMENT, Axis.LINEAR, (-30.0, 300.0))
BASELINE = real("baseline", "reading at size zero", Unit.SIZE, Axis.ASINH, (-1e12, 1e12)).but(vague=0.5)


def counts_from_t0(name: str) -> bool:
    """Whether a parameter or a growth figure means something else when t0 is another time."""
    return name in ("lag", "curve_lag", "log_lag") or name.startswith("x0")
