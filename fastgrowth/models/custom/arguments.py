"""From a function's arguments, and the domains given for them, to a model's parameters."""

import inspect
import math
from collections.abc import Mapping
from typing import Any

from ...errors import InputError, one_of, unknown
from ..parameters import CAPACITY, FIRST_SIZE, Axis, Parameter, Unit

Domains = Mapping[str, Any]

MOST_PARAMETERS = 18  # the verdict has a base-5 digit for each, in the 53 bits of a float
_RESULT_COLUMNS = {"baseline", "model", "rss", "aicc", "n_points", "status", "message", "log_x0", "poor_shape"}
_SIGNED_BY_DEFAULT = ("t0",)  # von Bertalanffy's age at length zero, which is usually negative

_ENDLESS = 1e300  # an upper end from here on is none. Unlike infinity, it lets a domain from 0 include the 0.
_NAMED_DOMAINS = {"positive": (0.0, math.inf), "nonnegative": (0.0, _ENDLESS), "real": (-math.inf, math.inf)}
_SMALLEST, _LARGEST = 1e-250, 1e250  # a search stays between these sizes, which leaves room for their products


def parameters_of(function: Any, states: int, domains: Domains) -> tuple[Parameter, ...]:
    """The function's own, and then any first sizes that it does not take itself."""
    names = own_names(function, states)
    names += [name for name in first_size_names(states) if name not in names]
    if clashes := sorted(_RESULT_COLUMNS.intersection(names)):
        raise InputError(f"a parameter cannot be called {clashes[0]!r}, which is a column of the results. Rename it.")
    if len(names) > MOST_PARAMETERS:
        raise InputError(f"a model can have {MOST_PARAMETERS} parameters, not {len(names)}. Make some constants.")
    for name in domains:
        one_of("parameter", name, names)
    return tuple(_parameter(name, domains.get(name, _default_domain(name))) for name in names)


def own_names(function: Any, states: int) -> list[str]:
    """Those of the arguments after t, and after x if there are `states`."""
    leading, usage = (2, "f(t, x, a, b, ...)") if states else (1, "f(t, a, b, ...)")
    arguments = list(inspect.signature(function).parameters.values()) if callable(function) else []
    all_plain = all(each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD) for each in arguments)
    if len(arguments) <= leading or not all_plain:
        raise InputError(f"a model must be a function {usage}, with a plain argument for each parameter.")
    return [each.name for each in arguments[leading:]]


def first_size_names(states: int) -> list[str]:
    return ["x0"] if states == 1 else [f"x0{k + 1}" for k in range(states)]


def _default_domain(name: str) -> str:
    return "real" if name in _SIGNED_BY_DEFAULT else "positive"


def _ends(name: str, domain: Any) -> tuple[float, float]:
    try:
        low, high = _NAMED_DOMAINS[domain] if isinstance(domain, str) else domain
        low = -math.inf if low is None else float(low)
        high = math.inf if high is None else float(high)
    except KeyError, TypeError, ValueError:
        raise unknown(f"domains[{name!r}]", domain, [*_NAMED_DOMAINS, "(low, high)"]) from None
    if not low < high:
        raise InputError(f"domains[{name!r}] is crossed: {low:g} is not under {high:g}.")
    return low, high


def _parameter(name: str, domain: Any) -> Parameter:
    """Every finite end belongs to a domain, except the zero of 'positive'."""
    low, high = _ends(name, domain)
    excludes_zero = (low, high) == _NAMED_DOMAINS["positive"]
    is_positive = low > 0 or excludes_zero
    reaches_low, reaches_high = math.isfinite(low) and not excludes_zero, high < _ENDLESS
    return Parameter(
        name,
        meaning="",
        unit=Unit.NONE,
        axis=Axis.LOG if is_positive else Axis.ASINH,
        search=(max(low, _SMALLEST if is_positive else -_LARGEST), min(high, _LARGEST)),
        domain=(low, high if reaches_high else math.inf),
        reaches=(reaches_low, reaches_high),
        limits=(
            f"lower end of {name}'s domain" if reaches_low else "",
            f"upper end of {name}'s domain" if reaches_high else "",
        ),
        vague=_vague(name),
    )


def _vague(name: str) -> float:
    """A first size and a capacity are judged as the built-in ones are."""
    if name.startswith(FIRST_SIZE.name):
        return FIRST_SIZE.vague
    return CAPACITY.vague if name == CAPACITY.name else Parameter.vague
