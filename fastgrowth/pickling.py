"""What every pickle of ours has in common.

A pickle names the module of each class in it. So ours hold only public classes, under their names in `fastgrowth`,
and their state is plain dicts, lists and arrays. Modules can then move without breaking what users have stored.
"""

from collections.abc import Callable
from typing import Any

from .errors import InputError

FORMAT = 3  # it only adds entries to format 2, to which migration.py brings format 1


def public[Named: Callable[..., Any]](named: Named) -> Named:
    """Have pickles and `help` call this class or function `fastgrowth.Name`."""
    named.__module__ = "fastgrowth"
    return named


def check_format(state: dict[str, Any]) -> dict[str, Any]:
    """The state without its format number, if this version can read it."""
    if state["format"] > FORMAT:
        raise InputError("this was pickled by a later fastgrowth. Upgrade to open it.")
    return {name: x for name, x in state.items() if name != "format"}
