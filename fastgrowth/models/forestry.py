"""The foresters' curves of size against age, which start from nothing at age zero."""

import math
from collections.abc import Callable
from typing import Any

from ..kernels.maths import Number, at_least, at_most, capped_exp, exp, expm1, log, log1p, where
from .definition import ClosedForms, Model, Sketch, Values
from .guessing import two_points
from .parameters import APPROACH, CAPACITY, Axis, Parameter, Unit, real


def chapman_richards(age: Number, K: Number, k: Number, p: Number) -> Number:
    """K (1 - e^(-k age))^p"""
    return _from_age_zero(age, K * capped_exp(p * log1p(-capped_exp(-k * age))))


def chapman_richards_gada(age: Number, K: Number, k: Number, b2: Number, b3: Number) -> Number:
    """The generalised algebraic difference form (Cieszewski and Bailey, For. Sci. 46, 2000), in which a site's K sets
    the shape as well."""
    p = b2 + b3 / log(K)
    return where((K > 1.0) & (p > 0.0), chapman_richards(age, K, k, p), math.nan)


def schumacher(age: Number, K: Number, b: Number) -> Number:
    return _from_age_zero(age, K * capped_exp(-b / age))


def korf(age: Number, K: Number, scale: Number, c: Number) -> Number:
    """K e^(-b age^-c), with b = scale^c. Unlike b, that scale is an age whatever c is."""
    return _from_age_zero(age, K * capped_exp(-_power_of_ratio(scale, age, c)))


def hossfeld(age: Number, K: Number, half: Number, c: Number) -> Number:
    return _from_age_zero(age, K / (1 + _power_of_ratio(half, age, c)))


def weibull(age: Number, K: Number, k: Number, c: Number) -> Number:
    return _from_age_zero(age, -K * expm1(-_power_of_ratio(age, 1 / k, c)))


def _from_age_zero(age: Number, size: Number) -> Number:
    return where(age > 0.0, size, where(age == 0.0, 0.0, math.nan))


def _power_of_ratio(above: Number, below: Number, power: Number) -> Number:
    return capped_exp(power * (log(above) - log(below)))


# With a shape of 1 or less a curve is steepest at age zero, where only a search can tell whether its slope is finite.
def _chapman_richards_forms(K: Number, k: Number, p: Number) -> ClosedForms:
    return ClosedForms(p > 1.0, lambda share: -log(-expm1(log(share) / p)) / k, fastest=log(p) / k)


def _gada_forms(K: Number, k: Number, b2: Number, b3: Number) -> ClosedForms:
    return _chapman_richards_forms(K, k, b2 + b3 / log(K))


def _korf_forms(K: Number, scale: Number, c: Number = 1.0) -> ClosedForms:
    def age_at(depth: Number) -> Number:  # ln(K/x)
        return scale * exp(-log(depth) / c)

    return ClosedForms(c > 0.0, lambda share: age_at(-log(share)), fastest=age_at(1 + 1 / c))


def _hossfeld_forms(K: Number, half: Number, c: Number) -> ClosedForms:
    def age_at(share: Number) -> Number:
        return half * exp(log(share / (1 - share)) / c)

    return ClosedForms(c > 1.0, age_at, fastest=age_at((c - 1) / (2 * c)))


def _weibull_forms(K: Number, k: Number, c: Number) -> ClosedForms:
    return ClosedForms(c > 1.0, lambda share: exp(log(-log1p(-share)) / c) / k, fastest=exp(log1p(-1 / c) / c) / k)


_YOUNGEST = 0.05  # of the span: guesses divide by ages, so take none as younger than this
_SLOW_APPROACH = 1.4  # a Korf curve nears K so slowly that K is guessed this many times the last size
_LEAST_GADA_K = 1.5  # a guess keeps clear of K = 1, where the shape is infinite


def _guess_chapman_richards(sketch: Sketch) -> Values:
    half_age = at_least(sketch.mid + sketch.clock.t0, _YOUNGEST * sketch.span)
    k = at_most(0.55 * sketch.r, 25 / half_age)
    return 1.1 * sketch.K, k, -math.log(2) / log1p(-capped_exp(-k * 1.05 * half_age))


def _guess_gada(sketch: Sketch) -> Values:
    K, k, p = _guess_chapman_richards(sketch)
    K = at_least(K, _LEAST_GADA_K)
    return K, k, 0.0, p * log(K)


def _line_in_log_age(sketch: Sketch, straighten: Callable[[Number], Number], headroom: float = 1.1) -> Values:
    """K, the age at which the line crosses zero, and its slope, for a law that makes straighten(x/K) a line in ln t."""
    early, late, final_size = two_points(sketch)
    K = headroom * final_size
    early_age = at_least(early.age, _YOUNGEST * late.age)
    slope = (straighten(late.size / K) - straighten(early.size / K)) / log(late.age / early_age)
    return K, late.age * exp(-straighten(late.size / K) / slope), slope


def _guess_schumacher(sketch: Sketch) -> Values:
    early, _, final_size = two_points(sketch)
    K = _SLOW_APPROACH * final_size
    return K, at_least(early.age, _YOUNGEST * sketch.span) * log(K / early.size)


def _guess_korf(sketch: Sketch) -> Values:
    return _line_in_log_age(sketch, lambda share: -log(-log(share)), _SLOW_APPROACH)


def _guess_hossfeld(sketch: Sketch) -> Values:
    return _line_in_log_age(sketch, lambda share: log(share / (1 - share)))


def _guess_weibull(sketch: Sketch) -> Values:
    K, age, c = _line_in_log_age(sketch, lambda share: log(-log1p(-share)))
    return K, 1 / age, c


def _age(name: str, meaning: str) -> Parameter:
    return Parameter(name, meaning, Unit.DURATION, Axis.LOG, (1e-30, 1e30))


def _steepness(meaning: str, at_least_steep: str) -> Parameter:
    limits = (at_least_steep, "limit of a sudden step (c → ∞)")
    return Parameter("c", meaning, Unit.NONE, Axis.LOG, (0.02, 100.0), limits=limits)


def _by_age(name: str, law: str, parameters: tuple[Parameter, ...], **fields: Any) -> Model:
    return Model(name, law, (CAPACITY, *parameters), absolute_time=True, from_time_zero=True, **fields)


# With a late start p is huge and poorly known, as x0 is after a lag, while the curve is sharply defined.
_P = Parameter("p", "shape: above 1 the curve is S-shaped", Unit.NONE, Axis.LOG, (1e-4, 1e100), vague=3.0)
# Korf's b is an age to the power c. So its relative error depends on the unit of time, and says nothing of the fit.
_KORF_B = Parameter("b", "delay: the size is K/e at age b^(1/c)", Unit.NONE, Axis.LOG, (1e-250, 1e250), vague=math.inf)
_S_SHAPE = _steepness("shape: above 1 the curve is S-shaped", "limit of a jump at age zero (c → 0)")

MODELS = (
    _by_age(
        "chapman_richards",
        "x = K (1 − e^(−k t))^p",
        (APPROACH, _P),
        guess=_guess_chapman_richards,
        curve=chapman_richards,
        closed_forms=_chapman_richards_forms,
    ),
    Model(
        "chapman_richards_gada",
        "x = K (1 − e^(−k t))^(b2 + b3/ln K)",
        (
            CAPACITY.but(meaning="capacity, above 1: a site's own parameter", domain=(1.0, math.inf)),
            APPROACH,
            real("b2", "shape: the part that is the same on every site", Unit.NONE, Axis.LINEAR, (-1e6, 1e6)),
            real("b3", "shape: how it changes with the site's K", Unit.NONE, Axis.LINEAR, (-1e6, 1e6)),
        ),
        _guess_gada,
        curve=chapman_richards_gada,
        closed_forms=_gada_forms,
        absolute_time=True,
        from_time_zero=True,
        confounded=(
            ("b2", "b3"),
            "Fit sites of different K together, with --shared k,b2,b3, or choose --model chapman_richards.",
        ),
    ),
    _by_age(
        "schumacher",
        "x = K e^(−b/t)",
        (_age("b", "twice the age of fastest growth"),),
        guess=_guess_schumacher,
        curve=schumacher,
        closed_forms=_korf_forms,
    ),
    _by_age(
        "korf",
        "x = K e^(−b t^(−c))",
        (_KORF_B, _steepness("shape: 1 is Schumacher's, less nears K more slowly", "power-law limit (c → 0, K → ∞)")),
        guess=_guess_korf,
        curve=korf,
        closed_forms=_korf_forms,
        stand_ins={"b": _age("scale", "age at which the size is K/e")},
        to_working=lambda K, b, c, clock: (K, exp(log(b) / c), c),
        to_public=lambda K, scale, c, clock: (K, exp(c * log(scale)), c),
        nests={"schumacher": lambda K, b: (K, b, 1.0)},
    ),
    _by_age(
        "hossfeld",
        "x = K / (1 + (half/t)^c)",
        (_age("half", "age at which the size is K/2"), _S_SHAPE),
        guess=_guess_hossfeld,
        curve=hossfeld,
        closed_forms=_hossfeld_forms,
    ),
    _by_age(
        "weibull",
        "x = K (1 − e^(−(k t)^c))",
        (APPROACH.but(meaning="one over the age at which the size is 63% of K"), _S_SHAPE),
        guess=_guess_weibull,
        curve=weibull,
        closed_forms=_weibull_forms,
    ),
)
