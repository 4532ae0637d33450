"""Doses as people write them in a plate map, such as `0.5 µg/mL`, as numbers in one unit."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ...errors import InputError

UNTREATED = ("control", "ctrl", "untreated", "vehicle", "no drug", "none")  # words for a dose of zero
_NO_DOSE = ("", "nan", "na", "n/a", "blank", "empty")

_AMOUNT = re.compile(r"(?P<number>[\d.,]*\d\.?(?:[eE][-+]?\d+)?)(?: ?/ ?(?P<divisor>[1-9]\d*))? ?(?P<unit>\D*(?:-1)?)")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?")
_PREFIXES = {"p": -12, "n": -9, "u": -6, "μ": -6, "mc": -6, "m": -3, "d": -1, "": 0, "k": 3}  # as powers of ten
_PREFIX = "|".join(_PREFIXES)
_CONCENTRATION = re.compile(rf"({_PREFIX})(g|mol|iu|u) ?(?:/ ?({_PREFIX})l|({_PREFIX})l\^?-1)", re.IGNORECASE)
_MOLAR = re.compile(rf"({_PREFIX})M")


class Dose(NamedTuple):
    amount: float  # NaN for a well that has none
    unit: str
    unread: str = ""  # the label, if it is not a dose


class _Unit(NamedTuple):
    kind: str  # units of one kind can be converted into each other
    power: int  # of ten


def read_doses(labels: Iterable[str]) -> dict[str, Dose]:
    """The dose of each label. Units of one kind, such as nM and µM, are all put into the commonest of them."""
    counts = Counter(labels)
    texts = {label: _tidied(label) for label in counts}
    numbers = [found["number"] for found in map(_AMOUNT.fullmatch, texts.values()) if found]
    decimal_comma = any("," in number and not _THOUSANDS.fullmatch(number) for number in numbers)
    written = {label: _dose(text, decimal_comma) for label, text in texts.items()}

    commonest: dict[str, str] = {}
    for unit, _ in Counter(written[label].unit for label in counts.elements()).most_common():
        commonest.setdefault(_unit(unit).kind, unit)
    return {label: _converted(dose, commonest[_unit(dose.unit).kind]) for label, dose in written.items()}


def check_all_read(doses: Iterable[Dose], column: str) -> None:
    if label := next((dose.unread for dose in doses if dose.unread), None):
        raise InputError(
            f"{label!r} in {column} is not a dose. Write a number from 0 up, with any unit after it, as in 0.5 µg/mL. "
            "Leave the cell empty for a well that has no dose."
        )


def one_unit(doses: Iterable[Dose], column: str) -> str:
    """The unit of doses that are to lie on one curve. Zero is zero in any."""
    units = sorted({dose.unit for dose in doses if dose.amount > 0})
    if len(units) > 1:
        first, second = (unit or "no unit" for unit in units[:2])
        raise InputError(
            f"the doses in {column} have {first} and {second}, which cannot be converted. "
            "Write them in one unit or, if they are of different drugs, fit a curve for each drug."
        )
    return units[0] if units else ""


def _tidied(label: str) -> str:
    """NFKC makes the two Greek mus one, and a raised -1 plain."""
    return " ".join(unicodedata.normalize("NFKC", label).replace("−", "-").split())


def _dose(text: str, decimal_comma: bool) -> Dose:
    if text.casefold() in _NO_DOSE:
        return Dose(math.nan, "")
    if text.casefold() in UNTREATED:
        return Dose(0.0, "")
    found = _AMOUNT.fullmatch(text)
    number = found["number"].replace(",", "." if decimal_comma else "") if found else ""
    if found is None or number.count(".") > 1 or not math.isfinite(float(number)):
        return Dose(math.nan, "", unread=text)
    return Dose(float(number) / int(found["divisor"] or 1), found["unit"].replace("μ", "µ"))


def _unit(text: str) -> _Unit:
    text = _tidied(text)
    if molar := _MOLAR.fullmatch(text):
        return _Unit("mol/l", _PREFIXES[molar[1]])
    if parts := _CONCENTRATION.fullmatch(text):
        above, what, *below = (part.lower() for part in parts.groups(""))
        return _Unit(f"{what}/l", _PREFIXES[above] - _PREFIXES["".join(below)])
    return _Unit(text, 0)


def _converted(dose: Dose, unit: str) -> Dose:
    """By way of text, so that 500 nM is exactly the 0.5 µM of another well."""
    amount = dose.amount * 10.0 ** (_unit(dose.unit).power - _unit(unit).power)
    return dose._replace(amount=float(f"{amount:.15g}"), unit=unit)
