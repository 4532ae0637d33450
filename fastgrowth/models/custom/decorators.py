"""`fastgrowth.curve` and `fastgrowth.ode`."""

import hashlib
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any, overload

from ...errors import InputError
from ..definition import Model
from .arguments import Domains, parameters_of
from .guess import FirstGuess, Guess, check_guessed_names, record_guess
from .law import record_law

_MOST_STATES = 8
# How many further starts a doubtful series gets. With the first they fill whole vectors of lanes.
_FURTHER_STARTS, _FURTHER_STARTS_IF_BLIND = 7, 47
_FINGERPRINT_DIGITS = 24

Function = Callable[..., Any]
Decorator = Callable[[Function], Model]


@overload
def curve(
    function: Function, *, domains: Domains | None = ..., guess: Guess | None = ..., can_fall: bool = ...
) -> Model: ...
@overload
def curve(*, domains: Domains | None = ..., guess: Guess | None = ..., can_fall: bool = ...) -> Decorator: ...
def curve(
    function: Function | None = None,
    *,
    domains: Domains | None = None,
    guess: Guess | None = None,
    can_fall: bool = True,
) -> Model | Decorator:
    """Make a model of your own formula for the size at a time. Call it, or use it as a decorator.

    Parameters
    ----------
    function : callable
        ``f(t, a, b, ...)``, which returns the size at time t and has an argument for each parameter. Write it with
        arithmetic and the functions of NumPy or `math`, and with `np.where` in place of `if`. If one parameter is
        called `x0`, t counts from t0. Otherwise it is the time as given.
    domains : dict
        The values that a parameter may take: 'positive', 'nonnegative', 'real' or ``(low, high)``. By default each
        is positive, except one called `t0`.
    guess : dict or callable
        Starting values by name, or a function from a sketch of the series to such a dict. The sketch has `K`, `r`,
        `mid` and `x0` of a rough logistic, the `initial`, `final` and `top` readings, and the `span` of time.
        Seldom needed.
    can_fall : bool
        Whether the curve can describe a decline. If not, a series that falls is `no_growth`.

    Returns
    -------
    Model
        To give to `fit`, `compare` or `simulate`. Without `function`, a decorator that makes one.

    Examples
    --------
    >>> @fg.curve(domains={"start": "real"})
    ... def saturating(t, top, half, start):
    ...     return start + top * t / (half + t)
    >>> fit = fg.fit([0, 1, 2, 3, 6, 8], [-1, 3, 5, 6.2, 8, 8.6], saturating)
    >>> {name: round(value, 1) for name, value in fit.params.items()}
    {'top': 12.0, 'half': 2.0, 'start': -1.0}
    """

    def decorate(function: Function) -> Model:
        return _model(function, 0, domains or {}, guess or {}, can_fall)

    return decorate if function is None else decorate(function)


@overload
def ode(
    function: Function,
    *,
    states: int = ...,
    domains: Domains | None = ...,
    guess: Guess | None = ...,
    can_fall: bool = ...,
) -> Model: ...
@overload
def ode(
    *, states: int = ..., domains: Domains | None = ..., guess: Guess | None = ..., can_fall: bool = ...
) -> Decorator: ...
def ode(
    function: Function | None = None,
    *,
    states: int = 1,
    domains: Domains | None = None,
    guess: Guess | None = None,
    can_fall: bool = True,
) -> Model | Decorator:
    """Make a model of your own formula for the rate of growth. Call it, or use it as a decorator.

    The model gains the parameter `x0`, which is the size at t0.

    Parameters
    ----------
    function : callable
        ``f(t, x, a, b, ...)``, which returns dx/dt at time t and size x. It is written as for `curve`.
    states : int
        How many things change together, such as cells and their food: from 1 to 8. With several, x is a tuple, the
        function returns one, the first sizes are `x01`, `x02` and so on, and the readings have a last axis of states.
    domains : dict
        As for `curve`.
    guess : dict or callable
        As for `curve`. A function gets a sketch of each state.
    can_fall : bool
        As for `curve`.

    Returns
    -------
    Model
        To give to `fit`, `compare` or `simulate`. Without `function`, a decorator that makes one.

    Examples
    --------
    >>> @fg.ode
    ... def verhulst(t, x, r, K):
    ...     return r * x * (1 - x / K)
    >>> verhulst.parameter_names
    ('r', 'K', 'x0')
    >>> round(fg.fit(fg.example("yeast"), verhulst)[0].params["K"])
    663
    """
    if not isinstance(states, int) or not 1 <= states <= _MOST_STATES:
        raise InputError(f"states must be a whole number from 1 to {_MOST_STATES}, not {states!r}.")

    def decorate(function: Function) -> Model:
        return _model(function, states, domains or {}, guess or {}, can_fall)

    return decorate if function is None else decorate(function)


def _model(function: Function, states: int, domains: Domains, guess: Guess, can_fall: bool) -> Model:
    """A model that has its name and parameters, and is recorded when it is used. A curve has no `states`."""
    parameters = parameters_of(function, states, domains)
    names = tuple(each.name for each in parameters)
    check_guessed_names(guess, names)
    draft = Model(
        name=function.__name__,
        law=(inspect.getdoc(function) or "").partition("\n")[0],
        parameters=parameters,
        guess=FirstGuess(names, guessed=(), formula=None, absolute_time=True),
        species=max(states, 1),
        absolute_time=states > 0 or "x0" not in names,
        can_fall=bool(can_fall),
        fingerprint=f"at {id(function):x}",
    )
    return replace(draft, recorded=lambda: _recorded(draft, function, states, guess))


def _recorded(draft: Model, function: Function, states: int, guess: Guess) -> Model:
    """The model as the function, its helpers and its constants stand now."""
    law, first_guess = record_law(function, draft, states), record_guess(guess, draft)
    identity = repr((law, first_guess, draft.can_fall, draft.absolute_time, states))
    return replace(
        draft,
        guess=first_guess,
        further_starts=_FURTHER_STARTS_IF_BLIND if first_guess.is_blind(draft.species) else _FURTHER_STARTS,
        fingerprint=hashlib.sha256(identity.encode()).hexdigest()[:_FINGERPRINT_DIGITS],
        **law.as_fields(),
    )
