"""Numbers as strict JSON has them, with null for NaN, and the checks of what is read back."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...series.rows import Floats

type Plain = dict[str, Any]

_CHECKSUM_DIGITS = 16
_LINE = 110  # characters, within which a dict or a list stays on one line
_ROUNDING = 1e-6  # of a correlation


def listed(values: Any) -> Any:
    """A number or an array as a number or nested lists. An infinity is the text "inf" or "-inf"."""
    values = np.asarray(values, float)
    if np.isfinite(values).all():
        return values.tolist()
    named = values.astype(object)
    named[np.isnan(values)], named[values == np.inf], named[values == -np.inf] = None, "inf", "-inf"
    return named.tolist()


def by_name(names: Iterable[str], values: Any) -> Plain:
    return dict(zip(names, listed(values), strict=True))


def numbers(name: str, given: Any, *shape: int) -> Floats:
    """The reverse of `listed`."""
    try:
        values = np.array(given, float)
    except TypeError, ValueError:
        values = None
    if values is None or (values.shape != shape and (values.size or math.prod(shape))):
        wanted = f"{' by '.join(map(str, shape))} numbers" if shape else "a number"
        raise ValueError(f"{name} should be {wanted}")
    return values.reshape(shape)


def finite(name: str, given: Any, *shape: int, least: float = -math.inf) -> Floats:
    values = numbers(name, given, *shape)
    if not np.isfinite(values).all():
        raise ValueError(f"{name} has a number missing")
    return at_least(name, values, least)


def at_least(name: str, values: Floats, least: float) -> Floats:
    if (values < least).any():
        raise ValueError(f"{name} is under {least:g}")
    return values


def in_order(name: str, given: Mapping[str, Any], names: Sequence[str]) -> list[Any]:
    """The reverse of `by_name`."""
    if not isinstance(given, dict) or given.keys() != set(names):
        raise ValueError(f"{name} should name {', '.join(names) or 'nothing'}")
    return [given[each] for each in names]


def text(name: str, given: Any) -> str:
    if not isinstance(given, str):
        raise ValueError(f"{name} should be text, not {given!r}")
    return given


def texts(name: str, given: Any) -> list[str]:
    if not isinstance(given, list):
        raise ValueError(f"{name} should be a list")
    return [text(name, each) for each in given]


def covariances(name: str, given: Any, *shape: int) -> Floats:
    matrices = numbers(name, given, *shape)
    if not _are_covariances(matrices).all():
        raise ValueError(f"{name} should be symmetric, with no negative variance and no correlation over 1")
    return matrices


@np.errstate(all="ignore")
def _are_covariances(matrices: Floats) -> np.ndarray:
    """The last two axes are those of each matrix. NaN passes, as it stands for what is not known."""
    variances = np.diagonal(matrices, axis1=-2, axis2=-1)
    scale = np.sqrt(variances)[..., None] * np.sqrt(variances)[..., None, :]
    is_odd = (abs(matrices) > scale * (1 + _ROUNDING)) | (abs(matrices - matrices.mT) > scale * _ROUNDING)
    return ~is_odd.any(axis=(-2, -1)) & ~(variances < 0).any(axis=-1)


def checksum(plain: Plain) -> str:
    """Of the content. An editor may change the spaces, the order of the keys, and 1.0 to 1."""
    text = json.dumps({name: x for name, x in plain.items() if name != "checksum"})
    written = json.dumps(json.loads(text, parse_int=_by_value, parse_float=_by_value), sort_keys=True)
    return hashlib.sha256(written.encode()).hexdigest()[:_CHECKSUM_DIGITS]


def _by_value(number: str) -> float:
    return float(number) + 0.0  # which makes -0.0 into 0.0


def indented(plain: Plain) -> str:
    """For a person to read: a line for each row of a matrix, and for each plot and series."""
    entries = (f"  {_on_one_line(name)}: {_entry(name, x)}" for name, x in plain.items())
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _entry(name: str, value: Any) -> str:
    if name in ("plots", "series") and value:
        return "[\n" + ",\n".join(f"    {_on_one_line(each)}" for each in value) + "\n  ]"
    return _laid_out(value, "  ")


def _laid_out(value: Any, margin: str) -> str:
    line, inner = _on_one_line(value), margin + "  "
    if len(line) <= _LINE:
        return line
    if isinstance(value, dict):
        entries = (f"{inner}{_on_one_line(name)}: {_laid_out(x, inner)}" for name, x in value.items())
        return "{\n" + ",\n".join(entries) + f"\n{margin}}}"
    if isinstance(value, list) and isinstance(value[0], list | dict):
        return "[\n" + ",\n".join(inner + _laid_out(x, inner) for x in value) + f"\n{margin}]"
    return line


_on_one_line = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
