"""A lag for any law: it runs on Baranyi's clock A, which stands nearly still until the lag is over."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from ..errors import InputError
from ..kernels.jet import Jet, slope_of, value_of
from ..kernels.maths import Number, at_least, capped_exp, expm1, log, where
from ..kernels.rk4 import Flow, Forcing
from .definition import Clock, Model, Reach, Sketch, Values
from .lag import LAG, guess_lag

SUFFIX = "+lag"  # of the model's name, by which `lookup` finds it again
RATE_NAMES = ("r", "mu", "k")  # the clock runs at the first of these that a law has
_TINY = 1e-300  # keeps a logarithm finite long before t0, and a rate off zero


def with_lag(model: Model) -> Model:
    """The law with the parameter `lag` after its own. One that has a lag already is returned as it is."""
    if "lag" in model.parameter_names and (model.unlagged or not model.fingerprint):
        return model
    _check_can_lag(model)
    lagged = _Lagged(model)
    return replace(
        model,
        name=model.name + SUFFIX,
        law=f"{model.law}, after a lag".removeprefix(", "),
        parameters=(*model.parameters, LAG),
        guess=lagged.guess,
        curve=lagged.curve if model.curve else None,
        flow=lagged.flow if model.flow else None,
        closed_forms=None,
        to_working=lagged.to_working,
        to_public=lagged.to_public,
        loses_precision=lagged.loses_precision if model.loses_precision else None,
        nests=_nests(model),
        unlagged=model,
    )


def _check_can_lag(model: Model) -> None:
    names = model.parameter_names
    if not model.is_time_course:
        raise InputError(f"{model.name} is a law of height against diameter, so it has no lag. Leave that out.")
    if model.species > 1:
        raise InputError(f"a lag is for one species, and {model.name} has {model.species}. Leave out lag=True (--lag).")
    if "lag" in names:
        raise InputError(f"{model.name} has a parameter called lag already. Rename it, or leave out lag=True (--lag).")
    if model.fingerprint and "x0" not in names:
        raise InputError(f"a lag counts from t0, so {model.name} needs a parameter x0, its size at t0. Give it one.")
    if not model.fingerprint and ("x0" not in names or {"g", "period"}.intersection(names)):
        raise InputError(
            f"a lag counts from t0, but in {model.name} time is an age or a date. "
            "Leave out lag=True (--lag), or choose a law such as logistic or cui_lawson."
        )


def clock(t: Number, r: Number, lag: Number) -> tuple[Number, Number]:
    """A and dA/dt, where e^(rA) = e^(r (t - lag)) + 1 - e^(-r lag)."""
    past_lag, dormant = r * (t - lag), -expm1(-r * lag)
    # Once the lag is over, the exponential is taken out of the logarithm, so that it cannot overflow.
    over = past_lag > 0.0
    small = at_least(capped_exp(where(over, -past_lag, past_lag)), _TINY)
    awake = where(over, 1.0, small)
    both = awake + dormant * where(over, small, 1.0)
    return (where(over, past_lag, 0.0) + log(both)) / r, awake / both


@dataclass(frozen=True)
class _Lagged:
    """The lagged model's functions. Their values are the law's parameters, the lag, and then the law's constants."""

    law: Model

    def _split(self, values: Values) -> tuple[Values, Number, Values]:
        own = len(self.law.parameters)
        return values[:own], values[own], values[own + 1 :]

    def to_working(self, *values: Number, **context: Clock) -> Values:
        own, lag, _ = self._split(values)
        working = self.law.to_working(*own, **context)
        return [*working[: len(own)], lag, *working[len(own) :]]

    def to_public(self, *values: Number, **context: Clock) -> Values:
        own, lag, _ = self._split(values)
        return [*self.law.to_public(*own, **context), lag]

    def guess(self, sketch: Sketch) -> Values:
        lag = guess_lag(sketch, sketch.vary(1))[1]
        return [*self.law.guess(replace(sketch, mid=sketch.mid - lag, first=sketch.first - lag)), lag]

    def curve(self, t: Number, *values: Number) -> Number:
        own, lag, constants = self._split(values)
        assert self.law.curve is not None
        return self.law.curve(clock(t, self._rate(own), lag)[0], *own, *constants)

    def flow(self, *values: Number, **context: Clock) -> Flow:
        own, lag, constants = self._split(values)
        assert self.law.flow is not None
        flow, r = self.law.flow(*own, *constants, **context), self._rate(own, **context)

        forcing = Forcing(lambda t: clock(t, r, lag))

        def rate(t: Number, state: Values) -> Values:
            time, speed = forcing(t)
            return [speed * each for each in flow.rate(time, state)]

        return replace(
            flow,
            rate=rate,
            sizes=lambda t, state: flow.sizes(forcing(t)[0], state),
            pace=lambda t, state: flow.pace(forcing(t)[0], state),
            forcing=forcing,
        )

    def loses_precision(self, reach: Reach, *values: Number) -> Number:
        assert self.law.loses_precision is not None
        return self.law.loses_precision(reach, *self._split(values)[0])

    def _rate(self, working: Values, **context: Clock) -> Number:
        """How fast the clock wakes. A law that declines has a shoulder, which ends as fast as it then falls."""
        public = dict(zip(self.law.parameter_names, self.law.to_public(*working, **context), strict=True))
        named = [public[name] for name in RATE_NAMES if name in public]
        return at_least(abs(named[0] if named else self._first_specific_rate(working, **context)), _TINY)

    def _first_specific_rate(self, working: Values, **context: Clock) -> Number:
        """Of a user's law, at t0."""
        if self.law.flow is not None:
            flow = self.law.flow(*working, **context)
            return flow.rate(0.0, flow.initial)[0] / flow.initial[0]
        assert self.law.curve is not None
        # The parameters may be jets themselves. As constants of an outer jet, their slopes stay apart from time's.
        size = self.law.curve(Jet(0.0, {0: 1.0}), *(Jet(each, {}) for each in working))
        return slope_of(size, 0) / value_of(size)


def _nests(law: Model) -> Mapping[str, Callable[..., Values]]:
    """The law itself and all that it contains, each with a lag and without."""

    def and_lag(convert: Callable[..., Values]) -> Callable[..., Values]:
        return lambda lag=0.0, **params: [*convert(**params), lag]

    contained = {law.name: lambda **params: [params[name] for name in law.parameter_names], **law.nests}
    nests = {name: and_lag(convert) for name, convert in contained.items()}
    nests |= {name + SUFFIX: nests[name] for name in law.nests}
    return nests | ({"baranyi": nests["logistic"]} if "logistic" in nests else {})
