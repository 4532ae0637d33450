"""The words of a command as a line to type."""

import shlex
import subprocess
import sys
from collections.abc import Sequence


class Pattern(str):
    """A word whose * stands for many files, and so must not be quoted."""


class Omission(str):
    """A remark in place of some words. A command that has one cannot be run."""


def command_line(words: Sequence[str]) -> str:
    """As the user's shell would read it."""
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    if isinstance(word, Omission):
        return word
    if sys.platform == "win32":  # where the command itself expands patterns
        return subprocess.list2cmdline([word])
    if isinstance(word, Pattern):
        return "*".join(part and shlex.quote(part) for part in word.split("*"))
    return shlex.quote(word)
