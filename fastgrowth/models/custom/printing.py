"""A recorded formula as one expression, in R's language or in a spreadsheet's."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .formula import Formula

# All that Excel takes in a formula. A step is written out wherever it is used, so a loop soon passes any length.
MOST_CHARACTERS = 8192

_LOOSE, _SUM, _PRODUCT, _SIGN, _POWER, _WHOLE = range(6)  # how tightly an expression holds together
_R_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_R_WORDS = {"function", "next", "repeat", "TRUE", "FALSE", "NULL", "Inf", "NaN", "NA"}  # that Python would allow


class Form(NamedTuple):
    """How an operation is written."""

    pattern: str
    binding: int = _WHOLE
    needs: tuple[int, ...] = (_LOOSE,) * 3  # an operand that binds less than this is put in brackets


class Language(NamedTuple):
    forms: Mapping[str, Form]
    infinity: str
    no_number: str


class _Piece(NamedTuple):
    text: str
    binding: int
    varies: bool  # with the first argument


# Excel reads -a^b as (-a)^b and a^b^c as (a^b)^c, and R reads both the other way. So these always get brackets.
_ARITHMETIC = {
    "add": Form("{} + {}", _SUM, (_SUM, _PRODUCT)),
    "subtract": Form("{} - {}", _SUM, (_SUM, _PRODUCT)),
    "multiply": Form("{} * {}", _PRODUCT, (_PRODUCT, _POWER)),
    "divide": Form("{} / {}", _PRODUCT, (_PRODUCT, _POWER)),
    "negative": Form("-{}", _SIGN, (_WHOLE,)),
    "power": Form("{}^{}", _POWER, (_WHOLE, _WHOLE)),
    "less": Form("{} < {}", _LOOSE, (_SUM, _SUM)),
    "less_equal": Form("{} <= {}", _LOOSE, (_SUM, _SUM)),
}
R = Language(
    _ARITHMETIC
    | {name: Form(name + "({})") for name in ("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "floor")}
    | {
        "capped_exp": Form("exp({})"),
        "absolute": Form("abs({})"),
        "equal": Form("{} == {}", _LOOSE, (_SUM, _SUM)),
        "logical_and": Form("{} & {}", _LOOSE, (_SUM, _SUM)),
        "logical_or": Form("{} | {}", _LOOSE, (_SUM, _SUM)),
        "logical_not": Form("!{}", _LOOSE, (_WHOLE,)),
        "where": Form("ifelse({}, {}, {})"),
        # ifelse gives only as many values as its test has, and a test of the parameters alone has one.
        "where_for_all": Form("ifelse({} + 0 * {first}, {}, {})", _WHOLE, (_SUM, _LOOSE, _LOOSE)),
    },
    infinity="Inf",
    no_number="NaN",
)
SPREADSHEET = Language(
    _ARITHMETIC
    | {name: Form(name.upper() + "({})") for name in ("exp", "sqrt", "sin", "cos")}
    | {
        "capped_exp": Form("EXP({})"),
        "expm1": Form("EXP({}) - 1", _SUM),
        "log": Form("LN({})"),
        "log1p": Form("LN(1 + {})", _WHOLE, (_PRODUCT,)),
        "floor": Form("INT({})"),
        "absolute": Form("ABS({})"),
        "equal": Form("{} = {}", _LOOSE, (_SUM, _SUM)),
        "logical_and": Form("AND({}, {})"),
        "logical_or": Form("OR({}, {})"),
        "logical_not": Form("NOT({})"),
        "where": Form("IF({}, {}, {})"),
        "where_for_all": Form("IF({}, {}, {})"),
    },
    infinity="1E+307",
    no_number="NA()",
)


def r_name(name: str) -> str:
    return name if _R_NAME.fullmatch(name) and name not in _R_WORDS else f"`{name}`"


def printed(formula: Formula, arguments: Sequence[str], language: Language) -> str:
    """The formula's one result, with these texts for its arguments. It is empty if it would be too long."""
    known = [_Piece(text, _WHOLE, varies=k == 0) for k, text in enumerate(arguments)]

    def operand(x: int | float) -> _Piece:
        return known[x] if isinstance(x, int) else _constant(x, language)

    for operation, *operands in formula.steps:
        known.append(_step(operation, [operand(x) for x in operands], arguments[0], language))
    return operand(formula.results[0]).text


def _step(operation: str, operands: list[_Piece], first: str, language: Language) -> _Piece:
    if operation == "multiply" and operands[0] == operands[1]:
        operation, operands = "power", [operands[0], _constant(2.0, language)]
    if operation == "where" and not operands[0].varies:
        operation = "where_for_all"
    form = language.forms[operation]
    texts = [x.text if x.binding >= least else f"({x.text})" for x, least in zip(operands, form.needs, strict=False)]
    text = form.pattern.format(*texts, first=first)
    is_whole = all(x.text for x in operands) and len(text) <= MOST_CHARACTERS
    return _Piece(text if is_whole else "", form.binding, any(x.varies for x in operands))


def _constant(x: float, language: Language) -> _Piece:
    if math.isnan(x):
        return _Piece(language.no_number, _WHOLE, varies=False)
    size = language.infinity if math.isinf(x) else repr(abs(x)).removesuffix(".0")
    return _Piece(f"-{size}", _SIGN, varies=False) if x < 0 else _Piece(size, _WHOLE, varies=False)
