"""Competition and symbiosis (Li, Sun and Zhang 2019), integrated in ln x so that sizes stay positive."""

from collections.abc import Callable

from ..kernels.maths import Number, at_least, exp, log, softplus, where
from ..kernels.rk4 import Flow
from .definition import Model, Sketch, Values
from .parameters import CAPACITY, FIRST_SIZE, RATE, Parameter, Unit, from_zero


def _flow(specific_rates: Callable[[Number, Number], Values], x01: Number, x02: Number, pace: Number) -> Flow:
    return Flow(
        initial=[log(x01), log(x02)],
        rate=lambda t, w: specific_rates(exp(w[0]), exp(w[1])),
        sizes=lambda t, w: [exp(w[0]), exp(w[1])],
        pace=lambda t, w: pace,
    )


def competition(
    r1: Number, K1: Number, a1: Number, x01: Number, r2: Number, K2: Number, a2: Number, x02: Number
) -> Flow:
    def specific_rates(x1: Number, x2: Number) -> Values:
        return r1 - r1 / K1 * (x1 + a1 * x2), r2 - r2 / K2 * (x2 + a2 * x1)

    return _flow(specific_rates, x01, x02, at_least(r1, r2))


def symbiosis(r1: Number, K1: Number, a1: Number, x01: Number, r2: Number, K2: Number, a2: Number, x02: Number) -> Flow:
    def specific_rates(x1: Number, x2: Number) -> Values:
        return r1 * (1 - x1 / K1 + a1 * (x2 / K2)), r2 * (-1 + a2 * (x1 / K1) - x2 / K2)

    return _flow(specific_rates, x01, x02, at_least(r1, r2))


def _first_size(sketch: Sketch) -> Number:
    sketched = at_least(sketch.K * exp(-softplus(sketch.r * sketch.mid)), 1e-4 * sketch.top)
    return where(sketch.initial > 0.03 * sketch.top, sketch.initial, sketched)


def _guess_competition(one: Sketch, two: Sketch) -> Values:
    def guess(own: Sketch, other: Sketch, k: int) -> Values:
        a = 2 * own.vary(k) ** 2 * own.top / other.top
        return own.r, at_least(own.top, 0.7 * (own.final + a * other.final)) * 1.2, a, _first_size(own)

    return *guess(one, two, 0), *guess(two, one, 1)


def _guess_symbiosis(one: Sketch, two: Sketch) -> Values:
    """Coefficients that have a stable equilibrium, and the capacities that put it at the greatest readings."""
    a2 = 1 + exp(4 * (one.vary(0) - 0.5))
    a1 = 0.9 * one.vary(1) / a2
    K1, K2 = one.top * (1 - a1 * a2) / (1 - a1), two.top * (1 - a1 * a2) / (a2 - 1)
    return one.r, K1, a1, _first_size(one), two.r / (a2 + 1), K2, a2, at_least(two.initial, 0.02 * two.top)


def _parameters(effect: str) -> tuple[Parameter, ...]:
    return tuple(
        parameter.but(name=f"{parameter.name}{k + 1}", meaning=f"{parameter.meaning}, species {k + 1}", species=k)
        for k in range(2)
        for parameter in (
            RATE,
            CAPACITY.but(search=(1e-5, 1e6)),
            from_zero("a", effect, Unit.NONE, 1e9, "limit where the other species has no effect (a = 0)").but(
                vague=0.5
            ),
            FIRST_SIZE,
        )
    )


MODELS = tuple(
    Model(
        flow.__name__,
        law,
        _parameters(effect),
        guess,
        flow=flow,
        species=2,
        can_fall=True,
        further_starts=15,
        always_doubtful=True,
    )
    for flow, guess, effect, law in (
        (
            competition,
            _guess_competition,
            "crowding by the other species",
            "x1' = r1 x1 (1 − (x1 + a1 x2)/K1), x2' = r2 x2 (1 − (x2 + a2 x1)/K2)",
        ),
        (
            symbiosis,
            _guess_symbiosis,
            "help from the other species",
            "x1' = r1 x1 (1 − x1/K1 + a1 x2/K2), x2' = r2 x2 (−1 + a2 x1/K1 − x2/K2)",
        ),
    )
)
