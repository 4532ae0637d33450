"""The command as it is shown again, in advice and in records, without the names of a great many files."""

import fnmatch
import glob
import itertools
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from ..output.commands import Omission, Pattern
lazy from ..reading.files.sources import tables_under

_MOST_NAMED = 3  # files. More would crowd the flags off the line.


def retyped(arguments: Sequence[str], files: Sequence[str]) -> list[str]:
    """The command's words, with a pattern in place of the files if one serves, or else the first and the last."""
    words, files = ["fastgrowth", *arguments], list(files)
    if len(files) <= _MOST_NAMED:
        return words
    ends = [files[0], Omission(f"<{len(files) - 2:,} more files>"), files[-1]]
    for at, word in enumerate(words):
        if word == files[0] and words[at : at + len(files)] == files:
            before, after = words[:at], words[at + len(files) :]
            pattern = _pattern(files, before[2:] + after)
            return [*before, *([pattern] if pattern else ends), *after]
    named = set(files)  # flags stand between them
    return [*words[:2], *ends, *(word for word in words[2:] if word not in named)]


def _pattern(files: list[str], others: list[str]) -> Pattern | None:
    """One that gives just these files in this order, and still will when any outputs among `others` are written."""
    start = _common_start(files)
    end = _common_start([file[len(start) :][::-1] for file in files])[::-1]
    if start.startswith("-") or any(mark in start + end for mark in "*?["):
        return None
    pattern = f"{start}*{end}"
    named = {word.partition("=")[2] if word.startswith("--") else word for word in others} - {"", *files}
    if fnmatch.filter(map(os.path.abspath, named), os.path.join(glob.escape(os.getcwd()), os.path.normpath(pattern))):
        return None
    return Pattern(pattern) if _expanded(pattern) == files else None


def _expanded(pattern: str) -> list[str]:
    """Windows' shells leave this to the reader, which has its own order."""
    if sys.platform == "win32":
        return list(map(str, tables_under(Path(pattern), [], set())))
    return sorted(glob.glob(pattern))


def _common_start(names: list[str]) -> str:
    alike = itertools.takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in alike)
