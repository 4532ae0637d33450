"""A law's size as an expression in its public parameters, to be worked out by another program.

A built-in law's is read from `Model.law`, as people are shown it. Its `curve` would not do: that is in the solver's own
parameters, among guards against overflow. A user's curve is recorded as it stands.
"""

import ast
import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..kernels.maths import Number, apply, exp, log
from .custom.formula import Formula
from .custom.printing import SPREADSHEET, R, printed, r_name
from .custom.tracing import record
from .definition import Model, origin_name
from .lagging import RATE_NAMES
from .parameters import BASELINE

# The solutions of the laws that are shown as a rate, or in two parts. Here t counts from t0.
_SOLVED = {
    "exponential": "x = x0 e^(r t)",
    "logistic": "x = K / (1 + (K/x0 − 1) e^(−r t))",
    "gompertz": "x = K e^(−ln(K/x0) e^(−k t))",
    "richards": "x = K / (1 + ((K/x0)^s − 1) e^(−r s t))^(1/s)",
    "baranyi": "x = K / (1 + (K/x0 − 1) / (1 + e^(r (t − lag)) − e^(−r lag)))",
    "zwietering": "x = x0 e^(ln(K/x0) e^(−e^(1 + r e (lag − t) / ln(K/x0))))",
}
_OPERATIONS = {ast.Add: "add", ast.Sub: "subtract", ast.Mult: "multiply", ast.Div: "divide", ast.Pow: "power"}
_FUNCTIONS = {"exp": exp, "ln": log}
_AS_PYTHON = (
    ("−", "-"),
    ("²", "^2"),
    (r"\be\^\(", "exp("),
    (r"\be\b", repr(math.e)),
    (r"\^", "**"),
    (r"\bln (\w+)", r"ln(\1)"),
    (r"(?<=[\w)]) (?=[\w(])", " * "),
)


class Equation(NamedTuple):
    names: tuple[str, ...]  # the time or diameter, the parameters, and then t0 and the baseline if it has them
    formula: Formula

    @property
    def text(self) -> str:
        """For people, and valid R as it stands."""
        return printed(self.formula, [r_name(name) for name in self.names], R)

    def size(self, t: Number, values: Mapping[str, Number]) -> Number:
        """Worked out as it is written, for NumPy's arrays."""
        return self.formula(t, *(values[name] for name in self.names[1:]))[0]

    def in_cells(self, cells: Sequence[str]) -> str:
        """A spreadsheet's formula, less its "=", given a cell for each name."""
        return printed(self.formula, cells, SPREADSHEET)


def equation_of(model: Model, baseline: bool = False) -> Equation | None:
    """None for the spline, for a law that has no closed form, and for a formula that is too long to write out."""
    if model.curve is None or not model.parameters:
        return None
    origin = () if model.absolute_time else (origin_name(model),)
    names = (_variable(model), *model.parameter_names, *origin, *([BASELINE.name] if baseline else []))

    def call(_: object, arguments: list[Number]) -> list[Number]:
        values = dict(zip(names, arguments, strict=True))
        size = _size(model, arguments[0] - values[origin[0]] if origin else arguments[0], values)
        return [values[BASELINE.name] + size if baseline else size]

    equation = Equation(names, record(_size, len(names), call))
    return equation if equation.text else None


def _variable(model: Model) -> str:
    """What the law calls the time, or whatever stands for it."""
    if model.fingerprint:
        return "t" if "t" not in model.parameter_names else "t" + "_" * max(map(len, model.parameter_names))
    used = {node.id for node in ast.walk(_stated(model.unlagged or model)) if isinstance(node, ast.Name)}
    (name,) = used - {*model.parameter_names, *_FUNCTIONS}
    return name


def _size(model: Model, t: Number, values: Mapping[str, Number]) -> Number:
    if model.fingerprint:
        assert model.curve is not None
        return model.curve(t, *(values[name] for name in model.parameter_names))
    if model.unlagged:
        return _size(model.unlagged, _after_lag(model, t, values), values)
    return _value(_stated(model), {**values, _variable(model): t})


def _after_lag(model: Model, t: Number, values: Mapping[str, Number]) -> Number:
    """The clock of lagging.py, as a textbook has it."""
    rate, lag = next(values[name] for name in RATE_NAMES if name in values), values["lag"]
    rate = abs(rate) if model.can_fall else rate
    return log(1 + exp(rate * (t - lag)) - exp(-rate * lag)) / rate


def _stated(model: Model) -> ast.expr:
    text = _SOLVED.get(model.name, model.law).partition(" = ")[2]
    for pattern, python in _AS_PYTHON:
        text = re.sub(pattern, python, text)
    return ast.parse(text, mode="eval").body


def _value(node: ast.expr, values: Mapping[str, Number]) -> Number:
    match node:
        case ast.Constant(int(number) | float(number)):
            return float(number)
        case ast.Name(name):
            return values[name]
        case ast.UnaryOp(ast.USub(), operand):
            return -_value(operand, values)
        case ast.BinOp(left, operator, right):
            return apply(_OPERATIONS[type(operator)], _value(left, values), _value(right, values))
        case ast.Call(ast.Name(name), [argument]):
            return _FUNCTIONS[name](_value(argument, values))
    raise ValueError(f"{ast.unparse(node)} is no part of a law's notation")
