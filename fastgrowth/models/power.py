"""Zheng and Zheng's logistic with a power on the braking term."""

import math

from ..kernels.maths import Number, at_least, at_most, capped_exp, exp, expm1, log, softplus, where
from ..kernels.rk4 import Flow
from .definition import Model, Sketch, Values
from .parameters import CAPACITY, FIRST_SIZE, RATE, Axis, Parameter, Unit


def power_logistic(r: Number, K: Number, depth: Number, alpha: Number) -> Flow:
    """x' = r x (1 - x/K)^alpha, integrated in w = ln(x/K), which starts at -depth.

    For alpha < 1 the curve reaches K and stays. A step that carries w past 0 stops there, and is read as K.
    """

    def speed(w: Number) -> Number:
        room = -expm1(w)
        return where(room <= 0.0, 0.0, r * capped_exp(alpha * log(room)))

    return Flow(
        initial=[where(depth < 0.0, math.nan, -depth)],
        rate=lambda t, w: [speed(w[0])],
        sizes=lambda t, w: [K * capped_exp(at_most(w[0], 0.0))],
        pace=lambda t, w: 4 * speed(w[0]),
    )


def _guess(sketch: Sketch) -> Values:
    alpha = exp(4 * (sketch.vary(0) - 0.5))
    stretch = 1 + 0.2 * at_least(alpha - 1, 0.0)  # a slow approach means that K lies well above the data
    r = sketch.r / 2 * exp(-alpha * log(1 - 0.5 / stretch))
    return r, sketch.K * stretch, softplus(r * sketch.mid - 0.7 * (alpha - 1) / stretch) + log(stretch), alpha


_ALPHA = Parameter(
    "alpha",
    "shape: 1 is logistic, less reaches K abruptly, more creeps up to it",
    Unit.NONE,
    Axis.LOG,
    (0.1, 10.0),
    limits=("limit of an abrupt stop at K (alpha = 0.1)", "limit of a very slow approach to K (alpha = 10)"),
    abrupt=(0.0, 0.6),
)

MODELS = (
    Model(
        "power_logistic",
        "x' = r x (1 − x/K)^alpha",
        (RATE, CAPACITY, FIRST_SIZE, _ALPHA),
        _guess,
        flow=power_logistic,
        stand_ins={"x0": Parameter("depth", "", Unit.NONE, Axis.LOG, (1e-9, 1e5))},
        to_working=lambda r, K, log_x0, alpha: (r, K, log(K) - log_x0, alpha),
        to_public=lambda r, K, depth, alpha: (r, K, log(K) - depth, alpha),
        requires="x0 ≤ K",
        nests={"logistic": lambda r, K, x0: (r, K, x0, 1.0)},
    ),
)
