"""The one exception that fastgrowth raises for something the caller can put right."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A mistake in a call, a model or a file. The message names the cause and the cure.

    Examples
    --------
    >>> try:
    ...     fg.fit([0, 1, 2], [1, 2])
    ... except fg.InputError as error:
    ...     print(error)
    t has 3 points but y has 2.
    """


class ChangedData(InputError):
    """The caller has changed the readings or their times since they were fitted."""

    def __init__(
        self, text: str = "the data were changed after the fit, which keeps no copy of them. Fit again."
    ) -> None:
        super().__init__(text)


def unknown(what: str, name: object, choices: Iterable[object]) -> InputError:
    """The error for a name that is not among the choices."""
    names = [str(choice) for choice in choices]
    close = difflib.get_close_matches(str(name), names, n=1)
    listed = ", ".join(names[:40]) + (f" and {len(names) - 40} more" if len(names) > 40 else "")
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"{what} {name!r} is not one of: {listed}.{hint}")


def one_of(what: str, name: object, choices: Iterable[str]) -> str:
    if not isinstance(name, str) or name not in choices:
        raise unknown(what, name, choices)
    return name
