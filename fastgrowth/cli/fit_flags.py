"""The flags of a fit, made from the one declaration of its options."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

from ..errors import InputError
from ..fitting.options import OPTIONS, Kind, Option
from .declaring import option
from .options import assignments, listed, number, pair
lazy from ..series.covariates import NUMBER

_FLAGGED = {name: declared for name, declared in OPTIONS.items() if declared.flag}


def _as_typed(flag: str, given: Any, declared: Option) -> Any:
    return given


def _number_or_word(flag: str, text: str, declared: Option) -> float | str:
    if text in declared.words:
        return text
    *others, last = ["a number", *declared.words]
    return number(flag, text, f"{', '.join(others)} or {last}" if others else last)


def _window(flag: str, text: str, declared: Option) -> tuple[float | None, float | None] | str:
    word = text.replace("-", "_")
    if word in declared.words:
        return word
    if text.count(":") != 1:
        raise InputError(
            f"{flag} needs START:END in the data's unit of time, as in 2:18 or :18, or to_peak; not {text!r}."
        )
    return pair(flag, text)


def _sizes(flag: str, text: str, declared: Option) -> tuple[float, float]:
    ends = text.split(":")
    if len(ends) != 2 or not all(end.strip() for end in ends):
        raise InputError(f"{flag} needs LOW:HIGH in the unit of the readings, as in 0.03:0.35; not {text!r}.")
    return number(flag, ends[0]), number(flag, ends[1])


def _covariates(flag: str, given: list[str], declared: Option) -> dict[str, list[str]] | None:
    """K=site+altitude:number, or the same as K=site,K=altitude:number."""
    columns: dict[str, list[str]] = {}
    for text in listed(given):
        name, _, named = (part.strip() for part in text.partition("="))
        if not named:
            raise InputError(f"{flag} takes a parameter and a column, as in K=site, not {text!r}.")
        columns.setdefault(name, []).extend(each.strip() for each in named.split("+"))
    return columns or None


def _nesting(flag: str, given: list[str], declared: Option) -> dict[str, list[str]] | None:
    """plot=K,k, or the same as plot=K+k."""
    parameters: dict[str, list[str]] = {}
    column = ""
    for text in listed(given):
        named, _, names = (part.strip() for part in text.rpartition("="))
        column = named or column
        if not (column and names):
            raise InputError(f"{flag} takes a column and parameters, as in plot=K or plot=K,k; not {text!r}.")
        parameters.setdefault(column, []).extend(each.strip() for each in names.split("+"))
    return parameters or None


# For each kind of option: the type that Click reads, and how that becomes the argument of `fit`.
_READERS: dict[Kind, tuple[Any, Callable[[str, Any, Option], Any]]] = {
    Kind.WORD: (str, _as_typed),
    Kind.SWITCH: (bool, _as_typed),
    Kind.COUNT: (int, _as_typed),
    Kind.LIMIT: (int, _as_typed),
    Kind.NUMBER: (str, _number_or_word),
    Kind.SIZES: (str, _sizes),
    Kind.WINDOW: (str, _window),
    Kind.PARAMETERS: (list[str], lambda flag, given, _: listed(given) or None),
    Kind.LABELS: (list[str], lambda flag, given, _: listed(given) or None),
    Kind.COVARIATES: (list[str], _covariates),
    Kind.NESTING: (list[str], _nesting),
    Kind.VALUES: (list[str], lambda flag, given, _: assignments(flag, given)),
    Kind.RANGES: (list[str], lambda flag, given, _: assignments(flag, given, pair)),
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _parameter(name: str, declared: Option) -> inspect.Parameter:
    metavar = None if declared.kind is Kind.SWITCH else declared.metavar
    annotation = Annotated[_READERS[declared.kind][0] | None, option(declared.flag, metavar, _flag(name))]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


class Fitting:
    """A group of flags, like the dataclasses of options.py."""

    __signature__ = inspect.Signature([_parameter(name, declared) for name, declared in _FLAGGED.items()])

    def __init__(self, **typed: Any) -> None:
        self._given = {
            name: _READERS[OPTIONS[name].kind][1](_flag(name), value, OPTIONS[name])
            for name, value in typed.items()
            if value is not None
        }

    @property
    def seed(self) -> int:
        return self._given.get("seed", OPTIONS["seed"].default)

    @property
    def has_population(self) -> bool:
        return self._is_mixed or bool(self._given.get("covariates"))

    @property
    def _is_mixed(self) -> bool:
        return bool(self._given.get("random") or self._given.get("nested"))

    @property
    def pooled_by(self) -> list[str]:
        """The covariates' columns, if nothing is random. Each reading may then have its own labels."""
        covariates = {} if self._is_mixed else self._given.get("covariates") or {}
        return list(dict.fromkeys(name.removesuffix(NUMBER) for own in covariates.values() for name in own))

    def keywords(self) -> dict[str, Any]:
        """The arguments of `fit`, for the flags that were given."""
        return dict(self._given)
