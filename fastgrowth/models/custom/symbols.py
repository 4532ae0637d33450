"""Stand-ins for a function's arguments, which write down what is done to them."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...kernels import maths
from ...kernels.maths import Number, Value, where
from .formula import TRUTHS

_MOST_STEPS = 5000  # a longer formula takes minutes to compile
_TANH_IS_ONE = 20.0  # from here on, to the last bit


class Unsupported(Exception):
    """Carries what to write instead."""


class Symbol(Value):
    """The argument or the step at `place` in a formula. All its symbols share `steps`, the first of which has the
    place `first`, after the arguments."""

    rank = 1  # as lanes have, so that a jet can carry symbols

    def __init__(self, steps: list[tuple[Any, ...]], first: int, place: int, is_truth: bool = False) -> None:
        self.steps, self.first, self.place, self.is_truth = steps, first, place, is_truth

    def apply(self, operation: str, *operands: Number) -> Number:
        step = (operation, *(self.operand(x, _takes_truth(operation, k)) for k, x in enumerate(operands)))
        if len(self.steps) > _MOST_STEPS:
            raise Unsupported(f"It takes more than {_MOST_STEPS} operations. Shorten its loops, or use fg.ode.")
        self.steps.append(step)
        return Symbol(self.steps, self.first, self.first + len(self.steps) - 1, operation in TRUTHS)

    def operand(self, x: Any, as_truth: bool = False) -> int | float:
        """How a step refers to x. Truths and numbers are converted into each other, as Python would."""
        if not isinstance(x, Symbol):
            if np.ndim(x) or not isinstance(x, int | float | np.number | np.bool_ | np.ndarray):
                raise Unsupported(f"A model works on single numbers, not on {type(x).__name__}. Write out each one.")
            return self.apply("less", 0.0, float(bool(x))).place if as_truth else float(x)
        if x.is_truth == as_truth:
            return x.place
        return (x != 0.0).place if as_truth else where(x, 1.0, 0.0).place

    def __bool__(self) -> bool:
        raise Unsupported(
            "A model runs on many series at once, so it cannot branch on a value. "
            "Write np.where(condition, a, b) for if and else, and & | ~ for and, or, not."
        )

    def __float__(self) -> float:
        raise Unsupported(f"This call needs a plain number. Write it with arithmetic and NumPy's {_SUPPORTED}.")

    __int__ = __index__ = __round__ = __float__

    def __xor__(self, other: Number) -> Number:
        raise Unsupported("In Python a power is written with **, not ^.")

    __rxor__ = __xor__

    def __floordiv__(self, other: Number) -> Number:
        return maths.floor(self / other)

    def __mod__(self, other: Number) -> Number:
        return self - other * (self // other)

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Number:
        is_plain_call = method == "__call__" and not options
        return _known(ufunc.__name__ if is_plain_call else f"{ufunc.__name__}.{method}")(*operands)

    def __array_function__(self, function: Any, kinds: Any, operands: Any, options: Any) -> Number:
        return _known(function.__name__)(*operands, **options)


def _takes_truth(operation: str, place: int) -> bool:
    return operation.startswith("logical") or (operation == "where" and place == 0)


def _tanh(x: Number) -> Number:
    return maths.expm1(2 * maths.at_most(x, _TANH_IS_ONE)) / (maths.expm1(2 * maths.at_most(x, _TANH_IS_ONE)) + 2)


def _operation(name: str) -> Callable[..., Number]:
    return functools.partial(maths.apply, name)


FUNCTIONS: dict[str, Callable[..., Number]] = {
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
    "tanh": _tanh,
    "sinh": lambda x: (maths.expm1(x) - maths.expm1(-x)) / 2,
    "cosh": lambda x: (maths.exp(x) + maths.exp(-x)) / 2,
    "logaddexp": lambda a, b: where(a > b, a + maths.softplus(b - a), b + maths.softplus(a - b)),
}
_SUPPORTED = ", ".join(FUNCTIONS)  # messages list those above, and not the operators and other spellings below
FUNCTIONS |= {
    **{name: _operation(name) for name in ("add", "subtract", "multiply", "divide", "negative", *TRUTHS)},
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
    if name not in FUNCTIONS:
        raise Unsupported(f"{name} is not supported in a model. Write it with arithmetic and NumPy's {_SUPPORTED}.")
    return FUNCTIONS[name]
