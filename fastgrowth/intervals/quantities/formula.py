"""A formula given as text. Python's parser reads it, but it is never run: only the arithmetic listed here is done."""

import ast
from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import InputError, one_of
from ...series.rows import Floats

_MOST_CHARACTERS = 300  # which also keeps the depth of its tree well inside Python's limit on recursion
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    **{name: getattr(np, name) for name in ("log", "log2", "log10", "exp", "sqrt", "abs")},
    "min": np.minimum,
    "max": np.maximum,
}

type _Term = Callable[[dict[str, Floats]], Any]


class Formula:
    def __init__(self, text: str) -> None:
        if len(text) > _MOST_CHARACTERS:
            raise InputError(f"a formula may have {_MOST_CHARACTERS} characters, and this has {len(text):,}.")
        self.text, self.names = " ".join(text.split()), list[str]()
        if "#" in text:  # the parser would drop the rest without a word
            raise self._refusal("#")
        try:
            tree = ast.parse(self.text.replace("^", "**"), mode="eval")
        except SyntaxError, ValueError, MemoryError:
            raise InputError(f"cannot read the formula {self.text!r}. Write it as in log(K / x0) / r.") from None
        self._whole = self._term(tree.body)

    def __call__(self, *arguments: Floats) -> Floats:
        return self._whole(dict(zip(self.names, arguments, strict=True)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text,)

    def _term(self, node: ast.expr) -> _Term:
        match node:
            case ast.Constant(int() | float() as number) if not isinstance(number, bool):
                return lambda _: float(number)
            case ast.Name(name):
                if name not in self.names:
                    self.names.append(name)
                return lambda given: given[name]
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return self._applied(_OPERATORS[type(sign)], [operand])
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return self._applied(_OPERATORS[type(operator)], [left, right])
            case ast.Call(ast.Name(name), operands, []):
                function = _FUNCTIONS[one_of("in a formula, the function", name, _FUNCTIONS)]
                if len(operands) != function.nin:
                    raise InputError(f"in a formula, {name} takes {function.nin} argument(s), not {len(operands)}.")
                return self._applied(function, operands)
        raise self._refusal(ast.unparse(node))

    def _applied(self, function: np.ufunc, operands: list[ast.expr]) -> _Term:
        terms = [self._term(operand) for operand in operands]
        return lambda given: function(*[term(given) for term in terms])

    def _refusal(self, part: str) -> InputError:
        return InputError(f"a formula cannot have {part!r}. Use numbers, names, + - * / ^ and {', '.join(_FUNCTIONS)}.")
