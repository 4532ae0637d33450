"""Recording a user's function, by running it once on symbols."""

import linecache
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...kernels.maths import Number
from .formula import Formula
from .rebinding import rebound, without_numba
from .symbols import Symbol, Unsupported


def record(function: Any, count: int, call: Callable[[Any, list[Number]], Sequence[Number]]) -> Formula:
    """What `call(function, arguments)` computes from `count` arguments."""
    steps: list[tuple[Any, ...]] = []
    arguments = [Symbol(steps, count, k) for k in range(count)]
    function = without_numba(function)
    try:
        returned = call(rebound(function), arguments)
        results = tuple(arguments[0].operand(x) for x in returned)
    except InputError:
        raise
    except Exception as error:
        raise InputError(_explained(function, error)) from None
    return Formula(tuple(steps), results)


def _explained(function: Any, error: Exception) -> str:
    """The user's own line at fault, and what to write instead."""
    ours, numpy = str(Path(__file__).parents[2]), str(Path(np.__file__).parent)
    frames = [each for each in traceback.extract_tb(error.__traceback__) if not each.filename.startswith((ours, numpy))]
    cause = error.__cause__ if isinstance(error.__cause__, Unsupported) else error
    advice = str(cause) if isinstance(cause, Unsupported) else f"{type(error).__name__}: {error}."
    name = getattr(function, "__name__", "the model")
    if not frames:
        return f"cannot compile {name}: it must return a number for each state. {advice}"
    line = linecache.getline(frames[-1].filename, frames[-1].lineno or 0).strip()
    return f"cannot compile {name}, at {frames[-1].filename}, line {frames[-1].lineno}:\n    {line}\n{advice}"
