"""A user's function, recorded as a list of operations.

The record is plain data. It has every constant and helper that the function used, so its hash is a sound cache key,
and it can be sent to a worker that has never seen the function.
"""

from __future__ import annotations

import builtins
import functools
import linecache
import math
import traceback
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels import maths
from ..kernels.maths import Number, Value, where

_TRUTHS = {"less", "less_equal", "equal", "logical_and", "logical_or", "logical_not"}
_MOST_STEPS = 5000


@dataclass(frozen=True)
class Formula:
    """An operand is a float, or an int that is the place of an argument or of an earlier step's result."""

    steps: tuple[tuple[Any, ...], ...]
    results: tuple[int | float, ...]

    def __call__(self, *arguments: Number) -> list[Number]:
        known = list(arguments)
        for operation, *operands in self.steps:
            known.append(maths.apply(operation, *(known[x] if isinstance(x, int) else x for x in operands)))
        return [known[x] if isinstance(x, int) else x for x in self.results]


class _Unsupported(Exception):
    """Carries what to write instead."""


class _Symbol(Value):
    rank = 3

    def __init__(self, steps: list[tuple[Any, ...]], first: int, place: int, is_truth: bool = False) -> None:
        self.steps, self.first, self.place, self.is_truth = steps, first, place, is_truth

    def apply(self, operation: str, *operands: Number) -> Number:
        truths = len(operands) if operation.startswith("logical") else int(operation == "where")
        step = (operation, *(self.operand(x, k < truths) for k, x in enumerate(operands)))
        if len(self.steps) > _MOST_STEPS:
            raise _Unsupported(f"It takes more than {_MOST_STEPS} operations. Shorten its loops, or use fg.ode.")
        self.steps.append(step)
        return _Symbol(self.steps, self.first, self.first + len(self.steps) - 1, operation in _TRUTHS)

    def operand(self, x: Any, as_truth: bool = False) -> int | float:
        if not isinstance(x, _Symbol):
            if np.ndim(x) or not isinstance(x, int | float | np.number | np.bool_ | np.ndarray):
                raise _Unsupported(f"A model works on single numbers, not on {type(x).__name__}. Write out each one.")
            return self.apply("less", 0.0, float(bool(x))).place if as_truth else float(x)
        if x.is_truth == as_truth:
            return x.place
        return (x != 0.0).place if as_truth else where(x, 1.0, 0.0).place

    def __bool__(self) -> bool:
        raise _Unsupported(
            "A model runs on many series at once, so it cannot branch on a value. "
            "Write np.where(condition, a, b) for if and else, and & | ~ for and, or, not."
        )

    def __float__(self) -> float:
        raise _Unsupported(f"This call needs a plain number. Write it with arithmetic and NumPy's {_SUPPORTED}.")

    __int__ = __index__ = __round__ = __float__

    def __xor__(self, other: Number) -> Number:
        raise _Unsupported("In Python a power is written with **, not ^.")

    __rxor__ = __xor__

    def __floordiv__(self, other: Number) -> Number:
        return maths.floor(self / other)

    def __mod__(self, other: Number) -> Number:
        return self - other * (self // other)

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Number:
        return _known(ufunc.__name__ if method == "__call__" and not options else f"{ufunc.__name__}.{method}")(
            *operands
        )

    def __array_function__(self, function: Any, kinds: Any, operands: Any, options: Any) -> Number:
        return _known(function.__name__)(*operands, **options)


def _operation(name: str) -> Callable[..., Number]:
    return functools.partial(maths.apply, name)


_FUNCTIONS: dict[str, Callable[..., Number]] = {
    **{name: _operation(name) for name in ("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "floor", "where")},
    "power": maths.power,
    "minimum": maths.minimum,
    "maximum": maths.maximum,
    "absolute": abs,
    "clip": lambda x, low, high: maths.clip(x, -math.inf if low is None else low, math.inf if high is None else high),
    "square": lambda x: x * x,
    "log10": lambda x: maths.log(x) / math.log(10),
    "log2": lambda x: maths.log(x) / math.log(2),
    "tan": lambda x: maths.sin(x) / maths.cos(x),
    "tanh": lambda x: maths.expm1(2 * maths.at_most(x, 20.0)) / (maths.expm1(2 * maths.at_most(x, 20.0)) + 2),
    "sinh": lambda x: (maths.expm1(x) - maths.expm1(-x)) / 2,
    "cosh": lambda x: (maths.exp(x) + maths.exp(-x)) / 2,
    "logaddexp": lambda a, b: where(a > b, a + maths.softplus(b - a), b + maths.softplus(a - b)),
}
_SUPPORTED = ", ".join(_FUNCTIONS)
_FUNCTIONS |= {
    **{name: _operation(name) for name in ("add", "subtract", "multiply", "divide", "negative", *_TRUTHS)},
    "greater": lambda a, b: maths.apply("less", b, a),
    "greater_equal": lambda a, b: maths.apply("less_equal", b, a),
    "not_equal": lambda a, b: ~maths.apply("equal", a, b),
    "bitwise_and": _operation("logical_and"),
    "bitwise_or": _operation("logical_or"),
    "expit": lambda x: 1 / (1 + maths.capped_exp(-x)),
    "fabs": abs,
    "pow": maths.power,
}


def _known(name: str) -> Callable[..., Number]:
    if name not in _FUNCTIONS:
        raise _Unsupported(f"{name} is not supported in a model. Write it with arithmetic and NumPy's {_SUPPORTED}.")
    return _FUNCTIONS[name]


def _or_symbolic(plain: Callable[..., Any], symbolic: Callable[..., Any]) -> Callable[..., Any]:
    def call(*operands: Any, **options: Any) -> Any:
        is_symbolic = any(isinstance(x, _Symbol) for x in operands)
        return symbolic(*operands) if is_symbolic else plain(*operands, **options)

    return call


# `math` and the built-ins cannot be taught about symbols as NumPy can, so a copy of the function gets stand-ins.
_STAND_INS: dict[Any, Any] = {
    **{
        getattr(math, name): _or_symbolic(getattr(math, name), f)
        for name, f in _FUNCTIONS.items()
        if hasattr(math, name)
    },
    math.log: _or_symbolic(
        math.log, lambda x, base=math.e: maths.log(x) if base is math.e else maths.log(x) / maths.log(base)
    ),
    min: _or_symbolic(min, lambda *values: functools.reduce(maths.minimum, values)),
    max: _or_symbolic(max, lambda *values: functools.reduce(maths.maximum, values)),
}
_STAND_INS[math] = types.SimpleNamespace(
    **{name: _STAND_INS.get(x, x) for name, x in vars(math).items() if not name.startswith("_")}
)
_BUILTINS = vars(builtins) | {
    "min": _STAND_INS[min],
    "max": _STAND_INS[max],
    "__import__": lambda name, *rest: _STAND_INS[math] if name == "math" else __import__(name, *rest),
}


def _with_stand_ins(thing: Any, home: dict[str, Any], depth: int = 0) -> Any:
    """A copy of a function, and of the helpers in its own module, in which `math`, `min` and `max` take symbols."""
    if isinstance(thing, types.BuiltinFunctionType | types.ModuleType):
        return _STAND_INS.get(thing, thing)
    thing = getattr(thing, "py_func", thing) if callable(thing) else thing  # undo numba.njit
    if not isinstance(thing, types.FunctionType) or thing.__globals__ is not home or depth > 5:
        return thing
    used = {name: _with_stand_ins(home[name], home, depth + 1) for name in _names(thing.__code__) if name in home}
    cells = [types.CellType(_with_stand_ins(cell.cell_contents, home, depth + 1)) for cell in thing.__closure__ or ()]
    scope = home | used | {"__builtins__": _BUILTINS}
    copy = types.FunctionType(thing.__code__, scope, thing.__name__, thing.__defaults__, tuple(cells))
    copy.__kwdefaults__ = thing.__kwdefaults__
    return copy


def _names(code: types.CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, types.CodeType)))


def record(function: Any, count: int, call: Callable[[Any, list[Number]], Sequence[Number]]) -> Formula:
    """What `call(function, arguments)` computes from `count` arguments."""
    steps: list[tuple[Any, ...]] = []
    arguments = [_Symbol(steps, count, k) for k in range(count)]
    function = getattr(function, "py_func", function)
    try:
        returned = call(_with_stand_ins(function, getattr(function, "__globals__", {})), arguments)
        results = tuple(arguments[0].operand(x) for x in returned)
    except InputError:
        raise
    except Exception as error:
        raise InputError(_explained(function, error)) from None
    return Formula(tuple(steps), results)


def _explained(function: Any, error: Exception) -> str:
    ours, numpy = str(Path(__file__).parent.parent), str(Path(np.__file__).parent)
    frames = [each for each in traceback.extract_tb(error.__traceback__) if not each.filename.startswith((ours, numpy))]
    cause = error.__cause__ if isinstance(error.__cause__, _Unsupported) else error
    advice = str(cause) if isinstance(cause, _Unsupported) else f"{type(error).__name__}: {error}."
    name = getattr(function, "__name__", "the model")
    if not frames:
        return f"cannot compile {name}: it must return a number for each state. {advice}"
    line = linecache.getline(frames[-1].filename, frames[-1].lineno or 0).strip()
    return f"cannot compile {name}, at {frames[-1].filename}, line {frames[-1].lineno}:\n    {line}\n{advice}"
