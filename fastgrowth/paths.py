"""What a path means as the user typed it."""

import os
from pathlib import Path


def as_path(typed: str | os.PathLike[str]) -> Path:
    """With ~ for the home folder, unless it is part of a name, as in ~plate.csv. Windows would take that for a user."""
    path = Path(typed)
    if not str(path).startswith("~") or os.path.lexists(path):
        return path
    first, *rest = path.parts
    is_a_home = first == "~" or (rest and not os.path.lexists(first))
    return Path(os.path.expanduser(path)) if is_a_home else path
