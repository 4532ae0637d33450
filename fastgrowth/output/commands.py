"""The words of a command as a line to type.

Windows does not tell whether the shell is cmd or PowerShell, so a line is written for cmd, in a way that PowerShell
reads alike wherever there is one.
"""

import re
import shlex
import sys
from collections.abc import Sequence

# PowerShell would split a word such as -a.csv at its dot.
_PLAIN_ON_WINDOWS = re.compile(r"(?!-[^-\d])[\w.:+\\/-]+|-\w+")
# The start of %PATH% or !PATH!, which cmd replaces even in quotes.
_CMD_VARIABLE = re.compile(r"([%!])(\w)(?=[\w()]*(?:\1|:))")
# What PowerShell acts on even in quotes, and the keys that a console acts on. Their escapes mean nothing to cmd.
_BEYOND_QUOTES = re.compile(r"\$[\w({$?^:]|[`“”„\x00-\x1f]")


class Pattern(str):
    """A word whose * stands for many files, and so must not be hidden from the shell."""


class Omission(str):
    """A remark in place of some words. A command that has one cannot be run."""


def command_line(words: Sequence[str]) -> str:
    """As the user's shell would read it."""
    return " ".join(map(_quoted, words))


def can_be_pasted(words: Sequence[str]) -> bool:
    """Whether the line is whole, and gives these words back in any shell that the user may have."""
    if any(isinstance(word, Omission) for word in words):
        return False
    return sys.platform != "win32" or not any(_CMD_VARIABLE.search(x) or _BEYOND_QUOTES.search(x) for x in words)


def _quoted(word: str) -> str:
    if isinstance(word, Omission):
        return word
    if sys.platform == "win32":  # where the reader expands patterns, quoted or not
        return _for_cmd(word)
    if isinstance(word, Pattern):
        return "*".join(part and shlex.quote(part) for part in word.split("*"))
    return shlex.quote(word)


def _for_cmd(word: str) -> str:
    """By the rules of Microsoft's C runtime. A quote is doubled, as to cmd an escaped one would end the text."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""')
    return '"' + _CMD_VARIABLE.sub(r'\1"\2"', escaped) + '"'  # quotes within its name hide a variable
