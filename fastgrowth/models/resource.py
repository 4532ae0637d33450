"""Growth limited by a resource: the Cui-Lawson and Smith laws, which are one law with c = -b.

In x itself the law is stiff near K as c → 1. In z = ln(x / (K - x)) it becomes z' = r / (1 - c x/K), a speed that
only moves between r and r / (1 - c), so RK4 is stable at any step.
"""

import math

from ..kernels.maths import Number, at_least, capped_exp, exp, expm1, log, softplus, where
from ..kernels.rk4 import Flow
from .definition import Model, Runaway, Sketch, Values
from .parameters import CAPACITY, FIRST_SIZE, RATE, Axis, Parameter, Unit, from_zero, real
from .sigmoid import log_gap

_FULL = 40.0  # beyond this z, x is K to the last bit


def cui_lawson(r: Number, K: Number, z0: Number, c: Number, side: Number = 1.0) -> Flow:
    """x' = r x (1 - x/K) / (1 - c x/K)"""

    def speed(z: Number) -> Number:
        return r + r * c / ((1 - c) + side * capped_exp(-z))

    return Flow(
        initial=[z0],
        rate=lambda t, z: [where(z[0] > _FULL, 0.0, speed(z[0]))],
        sizes=lambda t, z: [K / (1 + side * capped_exp(-z[0]))],
        pace=lambda t, z: abs(speed(z[0])),
    )


def smith(v: Number, K: Number, z0: Number, b: Number, side: Number = 1.0) -> Flow:
    """x' = r x (1 - x/K) / (1 + b x/K), with v = r / (1 + b) the rate of approach to K."""
    return cui_lawson(v * (1 + b), K, z0, -b, side)


def _working(r: Number, K: Number, log_x0: Number, shape: Number) -> Values:
    gap, side = log_gap(log(K) - log_x0)
    return r, K, -gap, shape, side


def _public(r: Number, K: Number, z0: Number, shape: Number) -> Values:
    return r, K, log(K) - softplus(-z0), shape


def guess_resource(sketch: Sketch, c: Number) -> Values:
    """The curve with the sketch's slope and time at K/2. Its z0 solves z - c softplus(z) = r t, by Newton's method."""
    r = sketch.r * (1 - c / 2)
    target, z = -c * math.log(2) - r * sketch.mid, 0.0
    for _ in range(8):
        z = z - (z - c * softplus(z) - target) / (1 - c / (1 + capped_exp(-z)))
    return r, sketch.K, z, c


def guess_efficiency(sketch: Sketch) -> Number:
    """A value of c: 0.4 on the first start, and from 0 to 0.98 on the others."""
    return at_least(-expm1(-4.0 * sketch.vary(0) ** 3), 0.01)


def _guess_smith(sketch: Sketch) -> Values:
    b = exp(8 * (sketch.vary(0) - 0.5) + 0.7)
    r, K, z0, _ = guess_resource(sketch, -b)
    return r / (1 + b), K, at_least(z0, -3.0 * sketch.r * abs(sketch.mid) - 3.0), b


EFFICIENCY = Parameter(
    "c",
    "resource efficiency: 0 is logistic, near 1 is exponential up to K",
    Unit.NONE,
    Axis.FRACTION,
    (0.0, 0.999),
    domain=(0.0, 1.0),
    reaches=(True, False),
    limits=("logistic limit (c = 0)", "limit of exponential growth that stops dead at K (c → 1)"),
    vague=0.3,
    abrupt=(0.85, 1.0),
)
_FIRST_ODDS = real("z0", "", Unit.NONE, Axis.ASINH, (-1e5, 30.0))
_UPKEEP = from_zero(
    "b",
    "cost of growth beside that of upkeep",
    Unit.NONE,
    1000.0,
    "logistic limit (b = 0)",
    "monomolecular limit (b → ∞, r → ∞ with r/b finite)",
)

CUI_LAWSON = Model(
    "cui_lawson",
    "x' = r x (1 − x/K) / (1 − c x/K)",
    (RATE, CAPACITY, FIRST_SIZE, EFFICIENCY),
    lambda sketch: guess_resource(sketch, guess_efficiency(sketch)),
    flow=cui_lawson,
    stand_ins={"x0": _FIRST_ODDS},
    to_working=_working,
    to_public=_public,
    nests={"logistic": lambda r, K, x0: (r, K, x0, 0.0)},
)
SMITH = Model(
    "smith",
    "x' = r x (1 − x/K) / (1 + b x/K)",
    (RATE.but(search=(1e-6, 1e8)), CAPACITY, FIRST_SIZE, _UPKEEP),
    _guess_smith,
    flow=smith,
    stand_ins={"r": RATE.but(name="v"), "x0": _FIRST_ODDS},
    to_working=lambda r, K, log_x0, b: _working(r / (1 + b), K, log_x0, b),
    to_public=lambda v, K, z0, b: _public(v * (1 + b), K, z0, b),
    runaway=Runaway("b", at_high_end=True, name="r", finite="k", formula="r/(1 + b)", value=lambda r, b: r / (1 + b)),
    nests={"logistic": lambda r, K, x0: (r, K, x0, 0.0)},
)
MODELS = (CUI_LAWSON, SMITH)
