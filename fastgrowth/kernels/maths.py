"""The arithmetic that models are written in.

Each function here takes floats, NumPy arrays, or any kind of `Value`: SIMD lanes, jets that carry derivatives, or
the symbols that record a user's model. So one plain function serves for all of them.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, ClassVar

import numpy as np

type Number = Any

EXP_CEILING = 600.0


class Value:
    """A number-like thing. A subclass says in `apply` what each named operation does to it."""

    __slots__ = ()
    rank: ClassVar[float]  # where kinds mix, the highest rank does the operation
    __array_ufunc__: Any = None  # makes NumPy scalars defer to the operators below

    def apply(self, operation: str, *operands: Number) -> Number:
        raise NotImplementedError

    def __bool__(self) -> bool:
        raise TypeError("a value in the lanes has no single truth: use where(condition, a, b)")

    def __add__(self, other: Number) -> Number:
        return apply("add", self, other)

    def __radd__(self, other: Number) -> Number:
        return apply("add", other, self)

    def __sub__(self, other: Number) -> Number:
        return apply("subtract", self, other)

    def __rsub__(self, other: Number) -> Number:
        return apply("subtract", other, self)

    def __mul__(self, other: Number) -> Number:
        return apply("multiply", self, other)

    def __rmul__(self, other: Number) -> Number:
        return apply("multiply", other, self)

    def __truediv__(self, other: Number) -> Number:
        return apply("divide", self, other)

    def __rtruediv__(self, other: Number) -> Number:
        return apply("divide", other, self)

    def __pow__(self, other: Number) -> Number:
        return power(self, other)

    def __rpow__(self, other: Number) -> Number:
        return power(other, self)

    def __neg__(self) -> Number:
        return apply("negative", self)

    def __pos__(self) -> Number:
        return self

    def __abs__(self) -> Number:
        return apply("absolute", self)

    def __lt__(self, other: Number) -> Number:
        return apply("less", self, other)

    def __le__(self, other: Number) -> Number:
        return apply("less_equal", self, other)

    def __gt__(self, other: Number) -> Number:
        return apply("less", other, self)

    def __ge__(self, other: Number) -> Number:
        return apply("less_equal", other, self)

    def __eq__(self, other: Number) -> Number:
        return apply("equal", self, other)

    def __ne__(self, other: Number) -> Number:
        return ~(self == other)

    def __and__(self, other: Number) -> Number:
        return apply("logical_and", self, other)

    def __or__(self, other: Number) -> Number:
        return apply("logical_or", self, other)

    def __invert__(self) -> Number:
        return apply("logical_not", self)

    __rand__ = __and__
    __ror__ = __or__


def apply(operation: str, *operands: Number) -> Number:
    """Do an operation, named as in NumPy, on whatever kind of numbers the operands are."""
    values = [operand for operand in operands if isinstance(operand, Value)]
    if values:
        return max(values, key=lambda value: value.rank).apply(operation, *operands)
    with np.errstate(all="ignore"):
        if operation == "capped_exp":
            return np.exp(np.minimum(operands[0], EXP_CEILING))
        return getattr(np, operation)(*operands)[()]


def _function(operation: str) -> Callable[..., Number]:
    return lambda *operands: apply(operation, *operands)


exp = _function("exp")
expm1 = _function("expm1")
log = _function("log")
log1p = _function("log1p")
sqrt = _function("sqrt")
sin = _function("sin")
cos = _function("cos")
floor = _function("floor")
# exp for curves that saturate: it stops at e^600, where inf would turn a derivative into NaN, and it is cheaper.
capped_exp = _function("capped_exp")


def where(condition: Number, if_true: Number, if_false: Number) -> Number:
    if isinstance(condition, bool | np.bool_):
        return if_true if condition else if_false
    return apply("where", condition, if_true, if_false)


def power(base: Number, exponent: Number) -> Number:
    if isinstance(base, Value) and isinstance(exponent, int | float) and exponent in (1, 2, 3, 4):
        return reduce(lambda product, _: product * base, range(int(exponent) - 1), base)
    return apply("power", base, exponent)


def is_nan(x: Number) -> Number:
    return x != x


def is_finite(x: Number) -> Number:
    return abs(x) < np.inf


def minimum(a: Number, b: Number) -> Number:
    return where((a < b) | is_nan(a), a, b)


def maximum(a: Number, b: Number) -> Number:
    return where((a > b) | is_nan(a), a, b)


def at_least(x: Number, low: Number) -> Number:
    """`maximum` in one instruction: a NaN in `x` stays, and a NaN in `low` is ignored."""
    return where(x < low, low, x)


def at_most(x: Number, high: Number) -> Number:
    return where(x > high, high, x)


def clip(x: Number, low: Number, high: Number) -> Number:
    return at_most(at_least(x, low), high)


def or_else(x: Number, fallback: Number) -> Number:
    return where(is_nan(x), fallback, x)


def softplus(x: Number, sign: Number = 1.0) -> Number:
    """ln(1 + sign e^x), without overflow."""
    # Beyond its cap the exponential still has the right slope, so what it leaves out must add none.
    value: Number = getattr(x, "without_slopes", x)
    return log1p(sign * capped_exp(x)) + at_least(value - EXP_CEILING, 0.0)


def total(terms: Iterable[Number]) -> Number:
    """`sum` without its leading zero, which would cost an instruction."""
    terms = list(terms)
    return reduce(lambda a, b: a + b, terms) if terms else 0.0


def any_of(conditions: Iterable[Number]) -> Number:
    return reduce(lambda a, b: a | b, conditions, False)


def first_that_holds(rules: Sequence[tuple[Number, float]], otherwise: float) -> Number:
    """An if-elif chain for lanes: the outcome of the first rule whose condition holds."""
    result: Number = float(otherwise)
    for condition, outcome in reversed(rules):
        result = where(condition, float(outcome), result)
    return result


def largest(values: Iterable[Number]) -> Number:
    return reduce(maximum, values)
