"""Forward derivatives: a value that carries its slope with respect to each parameter."""

from collections.abc import Callable, Sequence

import numpy as np

from .maths import Number, Value, apply, cos, log, sin, where


class Jet(Value):
    """A value and its derivatives, `factor * partials[k]`, over floats, arrays or lanes.

    Known zeros are left out of `partials`, so they cost nothing. The common factor lets a chain of one-argument
    functions spend one multiplication a link, however many parameters there are.
    """

    __slots__ = ("factor", "partials", "value")
    rank = 2

    def __init__(self, value: Number, partials: dict[int, Number], factor: Number = 1.0) -> None:
        self.value, self.partials, self.factor = value, partials, factor

    @property
    def without_slopes(self) -> Number:
        return self.value

    def apply(self, operation: str, *operands: Number) -> Number:
        values = [value_of(operand) for operand in operands]
        if operation == "where":
            keys = sorted({k for branch in operands[1:] if isinstance(branch, Jet) for k in branch.partials})
            chosen = {k: where(values[0], slope_of(operands[1], k), slope_of(operands[2], k)) for k in keys}
            return Jet(where(*values), chosen)
        if operation == "divide":  # one division serves the value and both slopes
            inverse = apply("divide", 1.0, values[1])
            result = values[0] * inverse
            return _chain(result, operands, (inverse, -(result * inverse)))
        result = apply(operation, *values)
        if operation not in SLOPES:  # comparisons and rounding
            return result
        return _chain(result, operands, SLOPES[operation](result, *values))


def variables(values: Sequence[Number]) -> list[Jet]:
    """Each value as a jet that varies with itself alone."""
    return [Jet(value, {k: 1.0}) for k, value in enumerate(values)]


def as_one_operation(function: Callable[..., Number], *operands: Number) -> Number:
    """`function(*operands)`, differentiated by its own operands and chained once. That is cheaper where they vary
    with more parameters than there are operands. The function must use no jet but these."""
    if any(isinstance(x, Value) and x.rank > Jet.rank for x in operands):
        return function(*operands)
    own = [Jet(x.value, {k: 1.0}) if isinstance(x, Jet) else x for k, x in enumerate(operands)]
    result = function(*own)
    if not isinstance(result, Jet):
        return result
    return _chain(result.value, operands, [slope_of(result, k) for k in range(len(operands))])


def value_of(x: Number) -> Number:
    return x.value if isinstance(x, Jet) else x


def slope_of(x: Number, k: int) -> Number:
    return x.factor * x.partials[k] if isinstance(x, Jet) and k in x.partials else 0.0


def varies_with(x: Number) -> set[int]:
    return set(x.partials) if isinstance(x, Jet) else set()


def _chain(result: Number, operands: Sequence[Number], slopes: Sequence[Number]) -> Jet:
    links = [(x, x.factor * slope) for x, slope in zip(operands, slopes, strict=True) if isinstance(x, Jet)]
    if len(links) == 1:
        return Jet(result, links[0][0].partials, links[0][1])
    partials: dict[int, Number] = {}
    for x, factor in links:
        for k, partial in x.partials.items():
            partials[k] = partials[k] + factor * partial if k in partials else factor * partial
    return Jet(result, partials)


def _power_slopes(result: Number, base: Number, exponent: Number) -> tuple[Number, Number]:
    # Curves start at a zero base (t^p at t = 0), where an infinite slope times a zero partial would be NaN.
    at_zero = base == 0.0
    return (
        where(at_zero, where(exponent == 1.0, 1.0, 0.0), exponent * apply("divide", result, base)),
        where(at_zero, 0.0, result * log(base)),
    )


# For each operation: (result, operands...) -> the slope with respect to each operand.
SLOPES: dict[str, Callable[..., tuple[Number, ...]]] = {
    "add": lambda _, a, b: (1.0, 1.0),
    "subtract": lambda _, a, b: (1.0, -1.0),
    "multiply": lambda _, a, b: (b, a),
    "negative": lambda _, x: (-1.0,),
    "absolute": lambda _, x: (where(x < 0.0, -1.0, 1.0),),
    "sqrt": lambda root, x: (where(x == 0.0, 0.0, np.float64(0.5) / root),),
    "exp": lambda e, x: (e,),
    "capped_exp": lambda e, x: (e,),
    "expm1": lambda _, x: (apply("exp", x),),
    "log": lambda _, x: (apply("divide", 1.0, x),),
    "log1p": lambda _, x: (apply("divide", 1.0, 1.0 + x),),
    "sin": lambda _, x: (cos(x),),
    "cos": lambda _, x: (-sin(x),),
    "power": _power_slopes,
}
