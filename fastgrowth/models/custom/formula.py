"""What a user's function computes, as a list of operations.

The list is plain data. It has every constant and helper that the function used, so its hash is a sound cache key, and
it can be sent to a worker that has never seen the function.
"""

import sys
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...kernels import maths
from ...kernels.jet import Jet, slope_of, value_of, varies_with
from ...kernels.maths import Number, total

TRUTHS = {"less", "less_equal", "equal", "logical_and", "logical_or", "logical_not"}  # operations that give one
_EXACT = {"where", "negative", "absolute", "floor", *TRUTHS}  # operations that add no rounding of their own


class Rounded(NamedTuple):
    value: Number
    error: Number | None  # about how far rounding may have moved it, or None if it is exact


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

    def with_rounding(self, *arguments: Number) -> list[tuple[Number, Number]]:
        """Each result and a bound on its rounding error, by a running error analysis."""
        known = [Rounded(each, None) for each in arguments]

        def operand(x: int | float) -> Rounded:
            return known[x] if isinstance(x, int) else Rounded(x, None)

        for operation, *operands in self.steps:
            known.append(_rounded(operation, [operand(x) for x in operands]))
        return [(value, 0.0 if error is None else error) for value, error in map(operand, self.results)]


def _rounded(operation: str, operands: list[Rounded]) -> Rounded:
    """Each operand's error, times the result's slope in it, and then the operation's own."""
    jets = [value if error is None else Jet(value, {k: 1.0}) for k, (value, error) in enumerate(operands)]
    result = maths.apply(operation, *jets)
    errors = [abs(slope_of(result, k)) * operands[k].error for k in sorted(varies_with(result))]
    if operation not in _EXACT:
        errors.append(sys.float_info.epsilon * abs(value_of(result)))
    return Rounded(value_of(result), total(errors) if errors else None)
