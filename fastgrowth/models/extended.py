"""Cui and Lawson's law with deaths and seasons (their eq. 6a), and the forms that restrict it."""

import math
from collections.abc import Callable

from ..kernels.jet import as_one_operation
from ..kernels.maths import Number, at_least, at_most, capped_exp, exp, log, sin, softplus, where
from ..kernels.rk4 import Flow, Forcing
from .definition import Clock, Model, Sketch, Values
from .parameters import CAPACITY, FIRST_SIZE, LOG_FIRST_SIZE, RATE, Axis, Parameter, Unit, from_zero
from .resource import EFFICIENCY, guess_efficiency


def extended(
    clock: Clock,
    r: Number,
    log_x0: Number,
    K: Number = math.inf,
    c: Number = 0.0,
    last_death: Number = None,
    g: Number = 0.0,
    period: Number = None,
) -> Flow:
    """x' = x [r sin²(π t / period) (1 - x/K) / (1 - c x/K) - d t^g], with last_death = d t^g at the series' end.

    The deaths have an exact integral, so RK4 follows only ln x plus the deaths so far, and never meets the
    infinite slope of t^g at t = 0.
    """

    log_K = log(K)
    # The law never goes above its ceiling, but too long a step could. Past the pole at x = K/c, births are positive
    # again, and there is none.
    is_past_pole = c * capped_exp(log_x0 - log_K) > 1.0
    ceiling = where(is_past_pole, math.inf, at_least(log_K, log_x0))

    def deaths_until(time: Number) -> Number:
        if last_death is None:
            return 0.0
        if isinstance(g, float):
            return last_death * time
        share = as_one_operation(_power_of_time, time * (1 / clock.end), g + 1)
        return last_death * clock.end / (g + 1) * share

    def terms(t: Number) -> Values:
        """The deaths since t0, and the birth rate."""
        season = 1.0 if period is None else sin((clock.t0 + t) * (math.pi / period)) ** 2
        return [deaths_until(clock.t0 + t) - deaths_until(clock.t0), r * season]

    forcing = Forcing(terms)

    def log_size(t: Number, state: Values) -> Number:
        return at_most(state[0] - forcing(t)[0], ceiling)

    def rate(t: Number, state: Values) -> Values:
        deaths, birth_rate = forcing(t)
        return [as_one_operation(_births, state[0] - (deaths + log_K), ceiling - log_K, birth_rate, c)]

    def sizes(t: Number, state: Values) -> Values:
        return [exp(log_size(t, state))]

    def pace(t: Number, state: Values) -> Number:
        fill = capped_exp(log_size(t, state) - log_K)
        return 2 * r * (1 - c) * fill / (1 - c * fill) ** 2

    return Flow([log_x0], rate, sizes, pace, ripple=0.0 if period is None else 16 / period, forcing=forcing)


def _power_of_time(time: Number, exponent: Number) -> Number:
    """For an exponent of 1 or more, at half the cost of `power`. NaN before time zero."""
    return where(time == 0.0, 0.0, capped_exp(exponent * log(time)))


def _births(log_fill: Number, greatest_log_fill: Number, birth_rate: Number, c: Number) -> Number:
    fill = capped_exp(at_most(log_fill, greatest_log_fill))
    return birth_rate * (1 - fill) / (1 - c * fill)


_DEATH = from_zero("d", "death rate", Unit.RATE, 1e4, "limit of no deaths (d = 0)")
_PARAMETERS = {
    "r": RATE,
    "K": CAPACITY,
    "x0": FIRST_SIZE,
    "c": EFFICIENCY,
    "d": _DEATH,
    "g": from_zero("g", "power of time in the death rate", Unit.NONE, 12.0, "limit of a constant death rate (g = 0)"),
    "period": Parameter("period", "length of the seasonal cycle", Unit.DURATION, Axis.LOG, (1e-3, 1e3), usual=12.0),
}


def _guess(sketch: Sketch, names: list[str], half_death: bool) -> dict[str, Number]:
    c = guess_efficiency(sketch) if "c" in names else 0.0
    g = 4 * sketch.vary(1) ** 2 if "g" in names else 0.0
    # Deaths take some share of births. On a series that falls back from its peak they end by outweighing them.
    fall = log(sketch.top / sketch.final)
    share = sketch.vary(2) ** 2 * (1 + at_most(fall, 2.0)) if "d" in names else 0.0
    early = 0.6 * share / (1 + g) ** 2 if not half_death else 0.5
    net = sketch.r * (1 - c / 2)
    r = net / (1 - at_most(early, 0.8)) * (2.0 if "period" in names else 1.0)
    # A logistic sketch says little about the start of a curve that falls, so half the starts take the first reading.
    sketched = log(sketch.K) - softplus(net * sketch.mid)
    log_x0 = where((sketch.vary(3) < 0.5) | (sketch.initial > 0.2 * sketch.top), log(sketch.initial), sketched)
    K = at_least(sketch.K, sketch.top) * (1 + early)
    return {"r": r, "K": K, "x0": log_x0, "c": c, "d": share * net, "g": g, "period": 12.0}


def _nested(names: list[str]) -> list[str]:
    """The models that are this one with c, d or g at zero."""
    seasonal = "period" in names
    others = {
        "r K x0": ("logistic", "cui_lawson_B"),
        "r K x0 c": ("cui_lawson", "cui_lawson_A"),
        "r K x0 d": ("cui_lawson_D",),
        "r K x0 c d": ("cui_lawson_E",),
    }
    if seasonal:
        others = {"r K x0 c period": ("cui_lawson_H",), "r K x0 c d period": ("cui_lawson_I",)}
    return [model for own, models in others.items() if set(own.split()) < set(names) for model in models]


def _form(name: str, law: str, parameters: str, half_death: bool = False) -> Model:
    names = parameters.split()
    ageing = "g" in names

    def flow(*working: Number, clock: Clock) -> Flow:
        given = dict(zip(names, working, strict=True))
        last_death = given["r"] / 2 * clock.end ** given.get("g", 0.0) if half_death else given.pop("d", None)
        return extended(clock, log_x0=given.pop("x0"), last_death=last_death, **given)

    def converter(direction: float) -> Callable[..., Values]:
        def convert(*values: Number, clock: Clock) -> Values:
            given = dict(zip(names, values, strict=True))
            if ageing and "d" in names:
                given["d"] = given["d"] * clock.end ** (direction * given["g"])
            return list(given.values())

        return convert

    def guess(sketch: Sketch) -> Values:
        guessed = _guess(sketch, names, half_death)
        return [guessed[each] for each in names]

    def from_nested(**params: Number) -> Values:
        return [params.get(each, 0.0) for each in names]

    dies = half_death or "d" in names
    return Model(
        name,
        law,
        tuple(_PARAMETERS[each] for each in names),
        guess,
        flow=flow,
        stand_ins={"x0": LOG_FIRST_SIZE} | ({"d": _DEATH.but(name="last_death")} if ageing and "d" in names else {}),
        to_working=converter(1.0),
        to_public=converter(-1.0),
        absolute_time=True,
        from_time_zero=ageing,
        can_fall=dies,
        further_starts=15 if dies or "period" in names else 6,
        always_doubtful=dies or "period" in names,
        nests=dict.fromkeys(_nested(names) if not half_death else ["cui_lawson_F"] * ageing, from_nested),
    )


_BIRTHS = "(1 − x/K) / (1 − c x/K)"
_SEASON = "r sin²(π t / period)"

MODELS = (
    _form("cui_lawson_mortality", f"x' = x [r {_BIRTHS} − d t^g]", "r K x0 c d g"),
    _form("cui_lawson_seasonal", f"x' = x [{_SEASON} {_BIRTHS} − d t^g]", "r K x0 c d g period"),
    _form("cui_lawson_A", f"x' = r x {_BIRTHS}", "r K x0 c"),
    _form("cui_lawson_B", "x' = r x (1 − x/K)", "r K x0"),
    _form("cui_lawson_C", "x' = r x", "r x0"),
    _form("cui_lawson_D", "x' = x [r (1 − x/K) − d]", "r K x0 d"),
    _form("cui_lawson_E", f"x' = x [r {_BIRTHS} − d]", "r K x0 c d"),
    _form("cui_lawson_F", f"x' = x [{_SEASON} {_BIRTHS} − r/2]", "r K x0 c period", half_death=True),
    _form("cui_lawson_G", f"x' = x [{_SEASON} {_BIRTHS} − r t^g / 2]", "r K x0 c g period", half_death=True),
    _form("cui_lawson_H", f"x' = x {_SEASON} {_BIRTHS}", "r K x0 c period"),
    _form("cui_lawson_I", f"x' = x [{_SEASON} {_BIRTHS} − d]", "r K x0 c d period"),
    _form("cui_lawson_J", f"x' = x [{_SEASON} {_BIRTHS} − d t^g]", "r K x0 c d g period"),
)
