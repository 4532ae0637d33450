"""A copy of a user's function in which `math`, `min` and `max` take symbols.

NumPy asks a symbol what to do with it. Those cannot be taught to, so the copy sees stand-ins under their names.
"""

import builtins
import functools
import math
import types
from collections.abc import Callable
from typing import Any

from ...kernels import maths
from ...kernels.maths import Number
from .symbols import FUNCTIONS, Symbol

_DEEPEST = 5  # helpers that call helpers are followed so far, which also ends a recursion


def _or_symbolic(plain: Callable[..., Any], symbolic: Callable[..., Any]) -> Callable[..., Any]:
    def call(*operands: Any, **options: Any) -> Any:
        is_symbolic = any(isinstance(x, Symbol) for x in operands)
        return symbolic(*operands) if is_symbolic else plain(*operands, **options)

    return call


def _log(x: Number, base: Number = math.e) -> Number:
    return maths.log(x) if base is math.e else maths.log(x) / maths.log(base)


_SYMBOLIC: dict[Any, Callable[..., Number]] = {
    **{getattr(math, name): function for name, function in FUNCTIONS.items() if hasattr(math, name)},
    math.log: _log,
    min: lambda *values: functools.reduce(maths.minimum, values),
    max: lambda *values: functools.reduce(maths.maximum, values),
}
_STAND_INS: dict[Any, Any] = {plain: _or_symbolic(plain, symbolic) for plain, symbolic in _SYMBOLIC.items()}
_STAND_INS[math] = types.SimpleNamespace(
    **{name: _STAND_INS.get(x, x) for name, x in vars(math).items() if not name.startswith("_")}
)


def _import(name: str, *rest: Any) -> Any:
    """For an `import math` inside the function."""
    return _STAND_INS[math] if name == "math" else __import__(name, *rest)


_BUILTINS = vars(builtins) | {"min": _STAND_INS[min], "max": _STAND_INS[max], "__import__": _import}


def without_numba(function: Any) -> Any:
    """The plain function under a `numba.njit`."""
    return getattr(function, "py_func", function) if callable(function) else function


def rebound(function: Any) -> Any:
    """The helpers in the function's own module are copied too."""
    return _rebound(function, getattr(function, "__globals__", {}), 0)


def _rebound(thing: Any, home: dict[str, Any], depth: int) -> Any:
    if isinstance(thing, types.BuiltinFunctionType | types.ModuleType):
        return _STAND_INS.get(thing, thing)
    thing = without_numba(thing)
    if not isinstance(thing, types.FunctionType) or thing.__globals__ is not home or depth > _DEEPEST:
        return thing
    used = {name: _rebound(home[name], home, depth + 1) for name in _names(thing.__code__) if name in home}
    cells = [types.CellType(_rebound(cell.cell_contents, home, depth + 1)) for cell in thing.__closure__ or ()]
    scope = home | used | {"__builtins__": _BUILTINS}
    copy = types.FunctionType(thing.__code__, scope, thing.__name__, thing.__defaults__, tuple(cells))
    copy.__kwdefaults__ = thing.__kwdefaults__
    return copy


def _names(code: types.CodeType) -> set[str]:
    """The global names that a function uses, with those of the functions inside it."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            names |= _names(constant)
    return names
