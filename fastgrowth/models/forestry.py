"""The foresters' standard curve, which starts from nothing at age zero."""

from __future__ import annotations

import math

from ..kernels.maths import Number, at_least, at_most, capped_exp, log1p, where
from .definition import Model, Sketch, Values
from .parameters import CAPACITY, RATE, Axis, Parameter, Unit


def chapman_richards(age: Number, K: Number, k: Number, p: Number) -> Number:
    """K (1 - e^(-k age))^p"""
    size = K * capped_exp(p * log1p(-capped_exp(-k * age)))
    return where(age > 0.0, size, where(age == 0.0, 0.0, math.nan))


def _guess(sketch: Sketch) -> Values:
    half_age = at_least(sketch.mid + sketch.clock.t0, 0.05 * sketch.span)
    k = at_most(0.55 * sketch.r, 25 / half_age)
    return 1.1 * sketch.K, k, -math.log(2) / log1p(-capped_exp(-k * 1.05 * half_age))


MODELS = (
    Model(
        "chapman_richards",
        "x = K (1 − e^(−k t))^p",
        (
            CAPACITY,
            RATE.but(name="k", meaning="rate of approach to K"),
            # With a late start p is huge and poorly known, as x0 is after a lag, while the curve is sharply defined.
            Parameter("p", "shape: above 1 the curve is S-shaped", Unit.NONE, Axis.LOG, (1e-4, 1e100), vague=3.0),
        ),
        _guess,
        curve=chapman_richards,
        absolute_time=True,
        from_time_zero=True,
    ),
)
