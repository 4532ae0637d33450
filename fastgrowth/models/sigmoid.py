"""The exponential, and the S-curves with a closed form: logistic, Gompertz and Richards.

The S-curves are written around `mid`, their time of fastest growth, which data pin down far better than x0.
`side` is 1 for growth towards K, and -1 for a population that starts above K and sinks to it.
"""

import math

from ..kernels.maths import Number, at_least, capped_exp, clip, exp, expm1, log, log1p, softplus, where
from .definition import ClosedForms, Model, Runaway, Sketch, Values
from .parameters import APPROACH, CAPACITY, FIRST_SIZE, LOG_FIRST_SIZE, MIDPOINT, RATE, Axis, Parameter, Unit, real

LEAST_S = 1e-8  # here a Richards curve is a Gompertz curve to eight digits, and r = k / s is still finite
_LEAST_BEND = 0.01  # r times a span. Over less, the formula for the area is a difference of nearly equal numbers.


def exponential(t: Number, r: Number, log_x0: Number) -> Number:
    return exp(log_x0 + r * t)


def logistic(t: Number, r: Number, K: Number, mid: Number, side: Number = 1.0) -> Number:
    return K / (1 + side * capped_exp(r * (mid - t)))


def gompertz(t: Number, k: Number, K: Number, mid: Number, side: Number = 1.0) -> Number:
    return K * capped_exp(-side * capped_exp(k * (mid - t)))


def richards(t: Number, k: Number, K: Number, mid: Number, s: Number, side: Number = 1.0) -> Number:
    """K / (1 + s e^(k (mid - t)))^(1/s), with k = r s."""
    return K * capped_exp(softplus(k * (mid - t) + log(s), side) * (-1 / s))


def logistic_forms(r: Number, K: Number, mid: Number, side: Number = 1.0) -> ClosedForms:
    return ClosedForms(
        holds=side > 0.0,
        time_at=lambda share: mid + log(share / (1 - share)) / r,
        fastest=mid,
        area=lambda start, end: K * logistic_area(r, mid, start, end),
    )


def logistic_area(r: Number, mid: Number, start: Number, end: Number) -> Number:
    """With a plateau of 1. It is that under a step at `mid`, and what the bends add and take. Kept apart, these leave
    the slight slopes of a nearly flat curve their digits."""

    def bend(t: Number) -> Number:
        return log1p(capped_exp(r * where(t > mid, mid - t, t - mid)))

    step = where(end > mid, end - where(start > mid, start, mid), 0.0)
    return where(r * (end - start) > _LEAST_BEND, step + (bend(end) - bend(start)) / r, math.nan)


def _gompertz_forms(k: Number, K: Number, mid: Number, side: Number = 1.0) -> ClosedForms:
    return ClosedForms(side > 0.0, lambda share: mid - log(-log(share)) / k, fastest=mid)


def _richards_forms(k: Number, K: Number, mid: Number, s: Number, side: Number = 1.0) -> ClosedForms:
    return ClosedForms(side > 0.0, lambda share: mid - (log_gap(-s * log(share))[0] - log(s)) / k, fastest=mid)


def log_gap(depth: Number) -> tuple[Number, Number]:
    """ln |e^depth - 1| and the sign of e^depth - 1. With depth = ln(K/x0), that is of K/x0 - 1."""
    return at_least(depth, 0.0) + log(at_least(-expm1(-abs(depth)), 1e-150)), where(depth < 0.0, -1.0, 1.0)


def _logistic_working(r: Number, K: Number, log_x0: Number) -> Values:
    gap, side = log_gap(log(K) - log_x0)
    return r, K, gap / r, side


def _gompertz_working(k: Number, K: Number, log_x0: Number) -> Values:
    depth = log(K) - log_x0
    return k, K, log(at_least(abs(depth), 1e-150)) / k, where(depth < 0.0, -1.0, 1.0)


def _richards_working(r: Number, K: Number, log_x0: Number, s: Number) -> Values:
    gap, side = log_gap(s * (log(K) - log_x0))
    return r * s, K, (gap - log(s)) / (r * s), s, side


def _guess_exponential(sketch: Sketch) -> Values:
    # The change over the area is the rate, and the area then gives the level.
    growth = clip((sketch.final - sketch.initial) / sketch.mean + 6 * (sketch.vary(0) - 0.5), -30.0, 30.0) + 1e-9
    r = growth / sketch.span
    return r, log(sketch.mean * growth / expm1(growth)) - r * sketch.first


def _guess_richards(sketch: Sketch, s: Number) -> Values:
    """The Richards curve with the sketch's steepest slope and half-way time."""
    k = sketch.r / 4 * exp(log1p(s) * (1 + 1 / s))
    return k, sketch.K, sketch.mid + log(expm1(s * math.log(2)) / s) / k, s


_SHAPE = Parameter(
    "s",
    "shape: 1 is logistic, less is earlier slowing, more is later",
    Unit.NONE,
    Axis.LOG1P,
    (LEAST_S, 100.0),
    limits=("Gompertz limit (s → 0, r → ∞ with r·s finite)", "limit of exponential growth that stops dead at K"),
    abrupt=(5.0, math.inf),
)

EXPONENTIAL = Model(
    "exponential",
    "x' = r x",
    (real("r", "specific growth rate", Unit.RATE, Axis.LINEAR, (-600.0, 600.0)), FIRST_SIZE),
    _guess_exponential,
    curve=exponential,
    stand_ins={"x0": LOG_FIRST_SIZE.but(axis=Axis.LINEAR, search=(-1e9, 1e9))},
    can_fall=True,
)
LOGISTIC = Model(
    "logistic",
    "x' = r x (1 − x/K)",
    (RATE, CAPACITY, FIRST_SIZE),
    lambda sketch: (sketch.r, sketch.K, sketch.mid),
    curve=logistic,
    closed_forms=logistic_forms,
    stand_ins={"x0": MIDPOINT},
    to_working=_logistic_working,
    to_public=lambda r, K, mid: (r, K, log(K) - softplus(r * mid)),
)
GOMPERTZ = Model(
    "gompertz",
    "x' = k x ln(K/x)",
    (APPROACH, CAPACITY, FIRST_SIZE),
    lambda sketch: _guess_richards(sketch, LEAST_S)[:3],
    curve=gompertz,
    closed_forms=_gompertz_forms,
    stand_ins={"x0": MIDPOINT},
    to_working=_gompertz_working,
    to_public=lambda k, K, mid: (k, K, log(K) - capped_exp(k * mid)),
)
RICHARDS = Model(
    "richards",
    "x' = r x (1 − (x/K)^s)",
    (RATE.but(search=(1e-6, 1e13)), CAPACITY, FIRST_SIZE, _SHAPE),
    lambda sketch: _guess_richards(sketch, exp(8 * (sketch.vary(0) - 0.5))),
    curve=richards,
    closed_forms=_richards_forms,
    stand_ins={"r": APPROACH, "x0": MIDPOINT},
    to_working=_richards_working,
    to_public=lambda k, K, mid, s: (k / s, K, log(K) - softplus(k * mid + log(s)) / s, s),
    runaway=Runaway("s", at_high_end=False, name="r", finite="k", formula="r·s", value=lambda r, s: r * s),
    nests={"logistic": lambda r, K, x0: (r, K, x0, 1.0), "gompertz": lambda k, K, x0: (k / LEAST_S, K, x0, LEAST_S)},
)
MODELS = (EXPONENTIAL, LOGISTIC, GOMPERTZ, RICHARDS)
