"""`fastgrowth.curve` and `fastgrowth.ode`: a user's plain function as a model."""

from __future__ import annotations

import dataclasses
import hashlib
import inspect
import math
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, one_of, unknown
from ..kernels.maths import Number, exp, floor, softplus, where
from ..kernels.rk4 import Flow
from .definition import Clock, Model, Sketch, Values
from .parameters import Axis, Parameter, Unit
from .tracing import Formula, record

Domains = Mapping[str, Any]
Guess = Mapping[str, float] | Callable[..., Mapping[str, Any]]

MOST_PARAMETERS = 18  # the verdict has a base-5 digit for each, in the 53 bits of a float
_SKETCH_FIELDS = ("K", "r", "mid", "x0", "initial", "final", "top", "span")
_NAMED_DOMAINS = {"positive": (0.0, math.inf), "nonnegative": (0.0, 1e300), "real": (-math.inf, math.inf)}
# What a parameter is taken to be, by its name, if the user gives no guess.
_ROLES = {"K": "K", "A": "K", "Asym": "K", "r": "r", "k": "r", "mu": "r", "x0": "x0"}
_ROLES |= dict.fromkeys(("mid", "t50", "tm", "tmid", "t_mid", "xmid"), "mid")
_RESERVED = {"baseline", "model", "t0", "rss", "aicc", "n_points", "status", "message", "log_x0", "poor_shape"}


def curve(
    function: Callable[..., Any] | None = None,
    *,
    domains: Domains | None = None,
    guess: Guess | None = None,
    can_fall: bool = True,
) -> Any:
    """Make a model of a function `f(t, a, b, ...)` that returns the size at time t.

    If one parameter is called `x0`, t counts from t0. Otherwise it is the time as given.
    `domains` maps a parameter to "positive" (the default), "nonnegative", "real" or `(low, high)`.
    `guess` is a dict of starting values, or a function from a sketch of the series to such a dict.
    """
    return _decorator(function, 0, domains, guess, can_fall)


def ode(
    function: Callable[..., Any] | None = None,
    *,
    states: int = 1,
    domains: Domains | None = None,
    guess: Guess | None = None,
    can_fall: bool = True,
) -> Any:
    """Make a model of a right-hand side `f(t, x, a, b, ...)` that returns dx/dt.

    The model gains a parameter `x0`, the size at t0. With several `states`, x is a tuple, the function returns one,
    and the first sizes are `x01`, `x02` and so on. The other arguments are as for `curve`.
    """
    if not isinstance(states, int) or not 1 <= states <= 8:
        raise InputError(f"states must be a whole number from 1 to 8, not {states!r}.")
    return _decorator(function, states, domains, guess, can_fall)


def _decorator(function: Any, states: int, domains: Domains | None, guess: Guess | None, can_fall: bool) -> Any:
    def decorate(function: Callable[..., Any]) -> Model:
        names = _parameter_names(function, states)
        for name in {**(domains or {}), **(guess if isinstance(guess, Mapping) else {})}:
            one_of("parameter", name, names)
        draft = Model(
            function.__name__,
            (inspect.getdoc(function) or "").partition("\n")[0],
            tuple(_parameter(name, (domains or {}).get(name, "positive")) for name in names),
            guess=FirstGuess(names, (), None, True),
            species=max(states, 1),
            absolute_time=bool(states) or "x0" not in names,
            can_fall=bool(can_fall),
            fingerprint=f"at {id(function):x}",
        )
        return dataclasses.replace(draft, recorded=lambda: _recorded(draft, function, states, guess))

    return decorate if function is None else decorate(function)


def _parameter_names(function: Any, states: int) -> tuple[str, ...]:
    leading, usage = (2, "f(t, x, a, b, ...)") if states else (1, "f(t, a, b, ...)")
    arguments = list(inspect.signature(function).parameters.values()) if callable(function) else []
    if len(arguments) <= leading or any(each.kind > each.POSITIONAL_OR_KEYWORD for each in arguments):
        raise InputError(f"a model must be a function {usage}, with a plain argument for each parameter.")
    names = [each.name for each in arguments[leading:]]
    names += [name for name in _first_sizes(states) if name not in names]
    if clashes := sorted(_RESERVED.intersection(names)):
        raise InputError(f"a parameter cannot be called {clashes[0]!r}, which is a column of the results. Rename it.")
    if len(names) > MOST_PARAMETERS:
        raise InputError(f"a model can have {MOST_PARAMETERS} parameters, not {len(names)}. Make some constants.")
    return tuple(names)


def _first_sizes(states: int) -> list[str]:
    return ["x0"] if states == 1 else [f"x0{k + 1}" for k in range(states)]


def _parameter(name: str, domain: Any) -> Parameter:
    try:
        low, high = _NAMED_DOMAINS[domain] if isinstance(domain, str) else domain
        low, high = -math.inf if low is None else float(low), math.inf if high is None else float(high)
    except (KeyError, TypeError, ValueError):
        raise unknown(f"domains[{name!r}]", domain, [*_NAMED_DOMAINS, "(low, high)"]) from None
    if not low < high:
        raise InputError(f"domains[{name!r}] is crossed: {low:g} is not under {high:g}.")
    positive = low > 0 or (low == 0 and high == math.inf)
    reaches = (math.isfinite(low) and (low > 0 or not positive), high < 1e300)
    return Parameter(
        name,
        "",
        Unit.NONE,
        Axis.LOG if positive else Axis.ASINH,
        (max(low, 1e-250 if positive else -1e250), min(high, 1e250)),
        (low, high if high < 1e300 else math.inf),
        reaches,
        (f"lower end of {name}'s domain" * reaches[0], f"upper end of {name}'s domain" * reaches[1]),
        vague=math.inf if name.startswith("x0") else 0.5 if name == "K" else 1.0,
    )


def _recorded(draft: Model, function: Any, states: int, guess: Guess | None) -> Model:
    """The model as the function, its helpers and its constants stand now."""
    names, taken = draft.parameter_names, len(inspect.signature(function).parameters) - 1 - bool(states)

    def call(f: Any, arguments: list[Number]) -> Values:
        t, x, parameters = arguments[0], arguments[1 : 1 + states], arguments[1 + states :]
        returned = f(t, *([tuple(x)] if states > 1 else x), *parameters[:taken])
        results = list(returned) if hasattr(returned, "__len__") else [returned]
        if len(results) != draft.species:
            raise InputError(f"{draft.name} returns {len(results)} value(s), but it has {draft.species} state(s).")
        return results

    law = Law(record(function, 1 + states + len(names), call), tuple(map(names.index, _first_sizes(states))))
    guessed: list[str] = []

    def call_guess(f: Any, arguments: list[Number]) -> Values:
        size = len(_SKETCH_FIELDS)
        fields = [dict(zip(_SKETCH_FIELDS, arguments[k * size :], strict=False)) for k in range(draft.species)]
        values = f(*(types.SimpleNamespace(**each) for each in fields)) if callable(f) else f
        guessed.extend(one_of("guess: parameter", name, names) for name in values)
        return list(values.values())

    formula = record(guess or {}, len(_SKETCH_FIELDS) * draft.species, call_guess)
    first_guess = FirstGuess(names, tuple(guessed), formula, draft.absolute_time, draft.parameters)
    unguessed = [each for each in draft.parameters if each.name not in guessed and not _role(each.name, draft.species)]
    blind = any(math.isinf(each.domain[1] - each.domain[0]) for each in unguessed)
    identity = repr((law, first_guess, draft.can_fall, draft.absolute_time, states))
    return dataclasses.replace(
        draft,
        guess=first_guess,
        curve=None if states else law.size,
        flow=law.flow if states else None,
        further_starts=47 if blind else 7,
        fingerprint=hashlib.sha256(identity.encode()).hexdigest()[:24],
    )


@dataclass(frozen=True)
class Law:
    formula: Formula
    first_sizes: tuple[int, ...]

    def size(self, t: Number, *parameters: Number) -> Number:
        return self.formula(t, *parameters)[0]

    def flow(self, *parameters: Number, clock: Clock) -> Flow:
        return Flow(
            initial=[parameters[k] for k in self.first_sizes],
            rate=lambda t, x: self.formula(clock.t0 + t, *x, *parameters),
            sizes=lambda t, x: x,
            pace=lambda t, x: 0.0,
        )


def _role(name: str, species: int) -> tuple[str, int] | None:
    """The field of the sketch that a name suggests, and whose sketch."""
    if species > 1 and name[:-1] in _ROLES and name[-1] in "12345678"[:species]:
        return _ROLES[name[:-1]], int(name[-1]) - 1
    return (_ROLES[name], 0) if name in _ROLES else None


@dataclass(frozen=True)
class FirstGuess:
    names: tuple[str, ...]
    guessed: tuple[str, ...]
    formula: Formula | None
    absolute_time: bool
    parameters: tuple[Parameter, ...] = ()

    def __call__(self, *sketches: Sketch) -> Values:
        fields = [self._fields(sketch) for sketch in sketches]
        assert self.formula is not None
        given = dict(zip(self.guessed, self.formula(*(x for each in fields for x in each.values())), strict=True))
        values = []
        for k, parameter in enumerate(self.parameters):
            role, u = _role(parameter.name, len(sketches)), sketches[0].vary(2 * k)
            if parameter.name in given:
                values.append(given[parameter.name] * exp(2 * (u - 0.5)))
            elif role is not None:
                values.append(fields[role[1]][role[0]])
            else:
                values.append(_blind(parameter, fields[0], u, sketches[0].vary(2 * k + 1)))
        return values

    def _fields(self, sketch: Sketch) -> dict[str, Number]:
        x0 = sketch.K * exp(-softplus(sketch.r * sketch.mid))
        own = {
            "mid": sketch.mid + sketch.clock.t0 if self.absolute_time else sketch.mid,
            "x0": where(sketch.initial > 0.2 * sketch.top, sketch.initial, x0),
        }
        return {name: own[name] if name in own else getattr(sketch, name) for name in _SKETCH_FIELDS}


def _blind(parameter: Parameter, fields: Mapping[str, Number], u: Number, pick: Number) -> Number:
    """A start for a parameter of unknown unit: near 1, or near one of the series' own sizes, rates or times."""
    low, high = parameter.domain
    if math.isfinite(high - low) and (low <= 0 or high < 100 * low):
        return low + (high - low) * u
    scale: Number = 1.0
    choices = (
        fields["K"],
        fields["r"],
        abs(fields["mid"]),
        1.0,
        fields["r"] / fields["K"],
        0.2 * fields["span"],
        fields["K"],
    )
    for k, choice in enumerate(choices):
        scale = where(floor(pick * len(choices)) == float(k), choice, scale)
    sign = where(floor(pick * 100) == 3 * floor(pick * 100 / 3), -1.0, 1.0) if low < 0 else 1.0
    # Among calendar years, a multiple of the middle one would be far outside the readings.
    is_moment = (floor(pick * len(choices)) == 2.0) & (fields["mid"] > 3 * fields["span"])
    return where(is_moment, fields["mid"] + fields["span"] * (u - 0.5), sign * scale * exp(3 * (u - 0.5)))
