"""The files that this process has read as data, so that no result is written over one.

They are kept here and not with each `Dataset`, since a table of contrasts or EC50s has no data behind it.
"""

import contextlib
import os
import stat
from pathlib import Path
from typing import Any

_read: set[tuple[int, int, int, int]] = set()


def remember(stream: Any) -> None:
    with contextlib.suppress(AttributeError, OSError, ValueError):  # a stream in memory has no file
        status = os.fstat(stream.fileno())
        if stat.S_ISREG(status.st_mode):
            _read.add(_identity(status))


def was_read(path: Path) -> bool:
    """Under any name, and it has not changed since."""
    return path.is_file() and _identity(path.stat()) in _read


def _identity(status: os.stat_result) -> tuple[int, int, int, int]:
    """With the size and the time, since a new file may get the number of one that was deleted."""
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
