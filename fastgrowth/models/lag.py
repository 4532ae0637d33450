"""The microbiologists' curves with a lag before growth."""

import math

from ..kernels.maths import Number, at_least, capped_exp, clip, exp, expm1, log, log1p, where
from .definition import ClosedForms, Model, Sketch, Values
from .parameters import CAPACITY, FIRST_SIZE, RATE, Unit, from_zero
from .sigmoid import logistic_area


def baranyi(t: Number, r: Number, K: Number, x0: Number, lag: Number) -> Number:
    """Logistic growth on a clock A(t) that stands nearly still until the lag is over."""
    unchecked = capped_exp(r * (t - lag)) - expm1(-r * lag)  # e^(r A)
    return K / (1 + (K / x0 - 1) / unchecked)


def _baranyi_forms(r: Number, K: Number, x0: Number, lag: Number) -> ClosedForms:
    """The curve is a logistic one that stands on a pedestal."""
    dormant, room = -expm1(-r * lag), K / x0 - 1
    pedestal, rise = dormant / (dormant + room), room / (dormant + room)  # as shares of K
    mid = lag + log(dormant + room) / r
    return ClosedForms(
        holds=(room > 0.0) & (dormant >= 0.0),
        time_at=lambda share: mid + log((share - pedestal) / (1 - share)) / r,
        fastest=mid,
        steepest=mid + log(pedestal) / (2 * r),
        area=lambda start, end: K * (pedestal * (end - start) + rise * logistic_area(r, mid, start, end)),
    )


def zwietering(t: Number, r: Number, K: Number, x0: Number, lag: Number) -> Number:
    """A Gompertz curve in ln x, from ln x0 up to ln K."""
    rise = log(K / x0)
    rise = where(rise > 0.0, rise, math.nan)
    return x0 * capped_exp(rise * capped_exp(-capped_exp(1 + r * math.e / rise * (lag - t))))


_NEWTON_STEPS = 4  # from the start below, these leave only rounding, whatever the rise


def _zwietering_forms(r: Number, K: Number, x0: Number, lag: Number) -> ClosedForms:
    """In terms of the depth u at which ln(x/x0) = A e^(-u). Growth is fastest where u (1 + A e^(-u)) = 1."""
    rise = log(K / x0)

    def time_at_depth(depth: Number) -> Number:
        return lag + (1 - log(depth)) * rise / (r * math.e)

    def time_at(share: Number) -> Number:
        return time_at_depth(-log1p(log(share) / rise))

    depth = 1 / (1 + rise)
    for _ in range(_NEWTON_STEPS):
        grown = rise * capped_exp(-depth)
        depth = depth - (depth * (1 + grown) - 1) / (1 + grown * (1 - depth))
    return ClosedForms(rise > 0.0, time_at, fastest=time_at_depth(depth), steepest=lag + rise / (r * math.e))


_LEAST_LAG = 0.02  # of the span: a search that starts on the bound of zero tends to stay there


def _first_size(sketch: Sketch, varied: Number) -> Number:
    """The first reading, or on further starts from a seventh of it to seven times it."""
    return clip(sketch.initial * exp(4 * (varied - 0.5)), 1e-9 * sketch.K, 0.5 * sketch.K)


def guess_lag(sketch: Sketch, varied: Number) -> tuple[Number, Number]:
    """A first size, and how long a culture of that size must wait if it is to meet the sketch."""
    x0 = _first_size(sketch, varied)
    return x0, at_least(sketch.mid - log(sketch.K / x0 - 1) / sketch.r, _LEAST_LAG * sketch.span)


def _guess_baranyi(sketch: Sketch) -> Values:
    return sketch.r, sketch.K, *guess_lag(sketch, sketch.vary(0))


def _guess_zwietering(sketch: Sketch) -> Values:
    x0, k = _first_size(sketch, sketch.vary(0)), sketch.r * math.e / 4
    rise = log(sketch.K / x0)
    lag = sketch.mid - (1 - log(math.log(2) / rise)) / k
    return k * rise / math.e, sketch.K, x0, at_least(lag, _LEAST_LAG * sketch.span)


LAG = from_zero("lag", "time from t0 until growth starts", Unit.DURATION, 10.0, "limit of no lag (lag = 0)").but(
    vague=0.2
)
_INOCULUM = FIRST_SIZE.but(search=(1e-30, 1e3), limits=("limit of a start from nothing (x0 → 0)", ""))

MODELS = (
    Model(
        "baranyi",
        "x = x0 e^(rA) / (1 + (e^(rA) − 1) x0/K), e^(rA) = 1 + e^(r (t − t0 − lag)) − e^(−r lag)",
        (RATE, CAPACITY, _INOCULUM, LAG),
        _guess_baranyi,
        curve=baranyi,
        closed_forms=_baranyi_forms,
        nests={"logistic": lambda r, K, x0: (r, K, x0, 0.0)},
    ),
    Model(
        "zwietering",
        "ln(x/x0) = A exp(−exp(1 + r e (lag − (t − t0)) / A)), A = ln(K/x0)",
        (RATE.but(meaning="greatest specific growth rate"), CAPACITY, _INOCULUM.but(meaning="lower asymptote"), LAG),
        _guess_zwietering,
        curve=zwietering,
        closed_forms=_zwietering_forms,
        requires="x0 < K",
    ),
)
