"""Numbers as people write them. Only a cell such as 1,234 has two readings, and the rest of its table settles which."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from ...errors import InputError
from ..request import Request, option

_TIMES_TEN = r" ?[xX×*·] ?10\^?"  # NFKC has made a superscript power plain
_SIGN, _POWER = "[-+−–]?", f"(?:(?:[eE]|{_TIMES_TEN})[-+−]?[0-9]+)?"
_GROUPS = "[1-9][0-9]{{0,2}}(?:[{0} '’][0-9]{{2,3}})*[{0} '’][0-9]{{3}}"
_WITH_POINT = rf"^{_SIGN}(?:(?:[0-9]+|{_GROUPS.format(',')})(?:\.[0-9]*)?|\.[0-9]+){_POWER}$"
_WITH_COMMA = rf"^{_SIGN}(?:(?:[0-9]+|{_GROUPS.format('.')})(?:,[0-9]+)?|,[0-9]+){_POWER}$"
NUMERAL = f"{_WITH_POINT}|{_WITH_COMMA}"
OVERFLOW = r"ove?r(?:[ _-]?(?:flo?w|range|load))?|ovfl?w?|#sat|saturated|> ?max"  # a reading that is off the scale
MISSING = (
    r"^(?:n\.?/?a\.?|nan|n\.?d\.?|null|none|missing|#.*[!?a]|invalid|missed|range\?|path\?|[-+]?inf(?:inity)?"
    rf"|{OVERFLOW}|[-–—.?*/]+|[<>≤≥].*[0-9]|\*.*\*)$"
)
_SAMPLE, _GLANCE = 20_000, 50  # cells that are enough to show a decimal point, and that mostly do
_PLAINLY_DECIMAL = re.compile(r"-?(?:0\.[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,}))")  # its point marks no thousands


def _readings(cells: pl.Series) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's value if the decimal mark is a point, and if it is a comma. NaN where it cannot be."""
    text = pl.col("text").str.normalize("NFKC").str.replace_all("[−–]", "-").str.replace(_TIMES_TEN, "e")
    values = (
        pl.DataFrame({"text": cells})
        .select(text)
        .select(
            pl.when(pl.col("text").str.contains(pattern))
            .then(pl.col("text").str.replace_all(f"[{grouping} '’]", "").str.replace(",", ".", literal=True))
            .cast(pl.Float64, strict=False)
            .alias(grouping)
            for pattern, grouping in ((_WITH_POINT, ","), (_WITH_COMMA, "."))
        )
    )
    return values[","].to_numpy(), values["."].to_numpy()


def _marks_shown(by_point: np.ndarray, by_comma: np.ndarray) -> set[str]:
    only = {".": np.isnan(by_comma) & ~np.isnan(by_point), ",": np.isnan(by_point) & ~np.isnan(by_comma)}
    return {mark for mark, cells in only.items() if cells.any()}


class Context(NamedTuple):
    """What the cells' table can say of their decimal mark."""

    separator: str | None  # None where the file knows its numbers from its text
    typed: frozenset[str]  # which cells such a file holds as text
    others: Callable[[], pl.Series]  # more of its cells


def to_numbers(cells: pl.Series, context: Context, request: Request) -> np.ndarray:
    """NaN for what is no number."""
    values = _parsed(cells, context, request)
    values[np.isinf(values)] = np.nan
    return values


def _parsed(cells: pl.Series, context: Context, request: Request) -> np.ndarray:
    plain = cells.cast(pl.Float64, strict=False)
    values, odd = plain.to_numpy(writable=True), (plain.is_null() & (cells != "")).to_numpy()
    if context.typed:
        odd = odd | cells.is_in(list(context.typed)).to_numpy()
    elif context.separator is not None and not _points_are_decimal(cells, odd, request):
        odd = odd | cells.str.contains(".", literal=True).to_numpy()
    if not odd.any():
        return values
    doubted = cells.filter(odd).unique(maintain_order=True)
    by_point, by_comma = _readings(doubted)
    mark = request.decimal or _decimal_mark(doubted, by_point, by_comma, context, request)
    shown = _marks_shown(by_point, by_comma)
    if "," in (mark, *shown):
        request.note("Numbers have decimal commas." if "." not in shown else "Numbers have decimal commas and points.")
    first, second = (by_comma, by_point) if mark == "," else (by_point, by_comma)
    values[odd] = cells.filter(odd).replace_strict(doubted, np.where(np.isnan(first), second, first)).to_numpy()
    return values


def _points_are_decimal(cells: pl.Series, odd: np.ndarray, request: Request) -> bool:
    """The usual case, which spares a second look at every cell: some point must be decimal, and there is no comma."""
    if request.decimal is not None or (odd.any() and cells.filter(odd).str.contains(",", literal=True).any()):
        return False
    if any(map(_PLAINLY_DECIMAL.fullmatch, cells.head(_GLANCE).to_list())):
        return True
    sample = cells.head(_SAMPLE)
    pointed = sample.filter(sample.str.contains(r"[^0-9]")).unique()
    return len(pointed) > 0 and "." in _marks_shown(*_readings(pointed))


def _decimal_mark(
    cells: pl.Series, by_point: np.ndarray, by_comma: np.ndarray, context: Context, request: Request
) -> str | None:
    """The mark that settles cells such as 1,234. None if there are no such cells."""
    ambiguous = np.flatnonzero(abs(by_point - by_comma) > 0)
    if not ambiguous.size:
        return None
    marks = _marks_shown(by_point, by_comma) or _marks_shown(*_readings(context.others()))
    has_comma = cells.gather(ambiguous).str.contains(",", literal=True).any()
    hints_at_commas = context.separator == ";" or marks == {","} or "," in _marks_shown(by_point, by_comma)
    if not has_comma and not hints_at_commas:
        return "."
    if len(marks) != 1:
        i = int(ambiguous[0])
        raise InputError(
            f"{cells[i]!r} could be {by_point[i]:g} or {by_comma[i]:g}, and the table does not show which. "
            f"Give the decimal mark, '.' or ',', as {option('decimal')}."
        )
    if marks == {"."} and has_comma:
        request.note("Commas in numbers were read as thousands separators.")
    return marks.pop()
