"""What decides a job's results, as plain data that can be compared with an earlier run's."""

import hashlib
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from ..models.definition import Model

_LONGEST = 200  # characters of a list. A longer one is known by its digest.


def plain(value: Any) -> Any:
    """The same for the ways of writing one thing, such as 'K' and ['K'], or 1 and 1.0."""
    match value:
        case None | bool() | str():
            return value
        case int() | np.integer():
            return str(value)
        case float() | np.floating():
            return repr(float(value)).removesuffix(".0")
        case Model():
            return f"{value.name} {value.fingerprint}".strip()
        case Mapping():
            return {str(name): plain(each) for name, each in value.items()}
        case io.BytesIO():
            return _digest(value.getvalue())
        case pl.DataFrame():
            return _digest(f"{value.schema}{value.rows()}".encode())
        case list() | tuple():
            items = [plain(each) for each in value]
            return (
                items[0] if len(items) == 1 else items if len(str(items)) <= _LONGEST else _digest(str(items).encode())
            )
    return plain(np.asarray(value).tolist()) if hasattr(value, "__array__") else repr(value)


def _digest(content: bytes) -> str:
    return f"<sha256 {hashlib.sha256(content).hexdigest()[:16]}>"
