"""Spell out the options of a fit in a function's signature and docstring, from their one declaration."""

import inspect
import textwrap
from collections.abc import Callable, Iterable
from typing import Any

from ..errors import unknown
from ..fitting.options import OPTIONS


def with_fit_options[Function: Callable[..., Any]](function: Function) -> Function:
    """For a function that takes `**options`, and whose docstring has a line `{options}`."""
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
    options = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
        for name, option in OPTIONS.items()
    ]
    function.__signature__ = signature.replace(parameters=own + options)  # type: ignore[attr-defined]
    entries = [
        f"{name} : {option.accepts}\n{textwrap.indent(textwrap.fill(option.doc, 108), '    ')}"
        for name, option in OPTIONS.items()
    ]
    function.__doc__ = (inspect.getdoc(function) or "").replace("{options}", "\n".join(entries))
    return function


def check_names(function: str, given: Iterable[str]) -> None:
    """Refuse an unknown keyword with the exception that Python would raise."""
    for name in given:
        if name not in OPTIONS:
            raise TypeError(f"{function}() got an unexpected keyword argument: {unknown('option', name, OPTIONS)}")
