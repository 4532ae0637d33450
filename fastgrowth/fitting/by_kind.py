"""Each option of a fit, checked by itself as its `Kind` requires. planning.py checks them against each other."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, one_of
from ..series.covariates import as_labels, covariate_columns
from ..series.dataset import Dataset
from ..series.groups import all_columns, grouping_columns, labels_from
from . import checks
from .checked import CheckedOptions
from .checks import PerSeries
from .options import DEFAULTS, OPTIONS, Kind
from .parameterization import Parameterization
from .window import checked_window


class _Subject(NamedTuple):
    """What the options are checked against."""

    data: Dataset
    parameterization: Parameterization


def checked_options(given: Mapping[str, Any], data: Dataset, parameterization: Parameterization) -> CheckedOptions:
    subject = _Subject(data, parameterization)
    checked = {name: _checked(name, value, subject) for name, value in given.items() if name in DEFAULTS}
    return CheckedOptions(**DEFAULTS | checked)


def _checked(name: str, given: Any, subject: _Subject) -> Any:
    option = OPTIONS[name]
    if given is None and option.default is None:
        return None
    if isinstance(given, str) and given in option.words:
        return given
    return _CHECKS[option.kind](name, given, subject)


def _word(name: str, given: Any, _: _Subject) -> str:
    return one_of(name, given, OPTIONS[name].words)


def _switch(name: str, given: Any, _: _Subject) -> bool:
    return checks.switch(name, given)


def _count(name: str, given: Any, _: _Subject) -> int:
    option = OPTIONS[name]
    return checks.whole_number(name, given, int(option.least or 0), "".join(f"{word!r} or " for word in option.words))


def _number(name: str, given: Any, subject: _Subject) -> PerSeries:
    option = OPTIONS[name]
    if isinstance(given, str) and option.words:
        one_of(name, given, option.words)
    values = checks.finite_per_series(name, given, subject.data)
    if option.least is not None and (values < option.least).any():
        raise InputError(f"{name} must be {option.least:g} or more. {option.doc}")
    return values


def _sizes(name: str, given: Any, subject: _Subject) -> tuple[PerSeries, PerSeries]:
    is_sequence = isinstance(given, tuple | list) or (isinstance(given, np.ndarray) and given.ndim == 1)
    if not is_sequence or len(given) != 2 or any(end is None for end in given):
        raise InputError(
            f"{name} must be a pair of sizes (low, high), such as (0.03, 0.35). "
            "Each is one number, or one for each series."
        )
    low, high = (checks.finite_per_series(name, end, subject.data) for end in given)
    if (crossed := np.ravel(low >= high)).any():
        first, second = (np.broadcast_to(end, crossed.shape)[crossed][0] for end in (low, high))
        raise InputError(f"{name} needs a lower size and then a higher one, not {first:g} and then {second:g}.")
    return low, high


def _parameters(name: str, given: Any, subject: _Subject) -> tuple[str, ...] | None:
    return checks.parameter_names(name, given, subject.parameterization.names) or None


def _for_each_parameter(check: Callable[..., Any], name: str, given: Any, subject: _Subject) -> dict[str, Any] | None:
    given = checks.by_name(name, given, subject.parameterization.names)
    named = [each for each in subject.parameterization.parameters if each.name in given]
    return {each.name: check(f"{name}[{each.name!r}]", each, given[each.name], subject.data) for each in named} or None


def _labels(name: str, given: Any, subject: _Subject) -> dict[str, np.ndarray]:
    return labels_from(subject.data, name, given)


def _covariates(name: str, given: Any, subject: _Subject) -> dict[str, dict[str, np.ndarray]] | None:
    given = checks.by_name(name, given, subject.parameterization.names)
    return {each: covariate_columns(subject.data, f"{name}[{each!r}]", given[each]) for each in given} or None


def _nesting(name: str, given: Any, subject: _Subject) -> dict[str, dict[str, np.ndarray]] | None:
    names = subject.parameterization.names
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be a dict from a grouping column to parameters, as in {{'plot': {names[0]!r}}}.")
    if len(given) > 1:
        raise InputError(
            f"{name} takes one column, not {' and '.join(map(str, given))}. "
            "Keep the one with the most levels, and give the others as covariates."
        )
    for column, parameters in given.items():
        if column in names and column not in all_columns(subject.data):
            raise InputError(f"{name} goes from a column to parameters, as in {{'plot': {column!r}}}. Swap the two.")
        labels = _plots_in(subject.data, str(column))
        return dict.fromkeys(checks.parameter_names(name, parameters, names), labels) or None
    return None


def _plots_in(data: Dataset, column: str) -> dict[str, np.ndarray]:
    try:
        return {spelt: as_labels(labels) for spelt, labels in grouping_columns(data, column).items()}
    except InputError as error:
        if not data.groups:
            raise
        by = [column, *data.groups]
        raise InputError(
            f"{error} A series cannot lie in two {column}s. If names start again in each {column}, read with "
            f"by={by} (--by {','.join(by)}). If not, mend the stray rows."
        ) from None


_CHECKS: dict[Kind, Callable[[str, Any, _Subject], Any]] = {
    Kind.WORD: _word,
    Kind.SWITCH: _switch,
    Kind.COUNT: _count,
    Kind.NUMBER: _number,
    Kind.SIZES: _sizes,
    Kind.PARAMETERS: _parameters,
    Kind.VALUES: functools.partial(_for_each_parameter, checks.parameter_values),
    Kind.RANGES: functools.partial(_for_each_parameter, checks.parameter_range),
    Kind.WINDOW: lambda name, given, subject: checked_window(name, given, subject.data),
    Kind.LABELS: _labels,
    Kind.COVARIATES: _covariates,
    Kind.NESTING: _nesting,
}
