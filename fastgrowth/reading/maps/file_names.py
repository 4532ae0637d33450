"""Labels from the files' names, by a pattern such as "{date}_{medium}.csv"."""

import re
import string
from dataclasses import dataclass

from ...errors import InputError
from ..request import option, some

_EXAMPLE = "'{date}_{medium}.csv'"
_ENDING = r"\.[a-z]{3,7}$"


@dataclass(frozen=True)
class NamePattern:
    """It is held with its parts as short and as long as can be. A name that the two split differently is unclear."""

    text: str
    fields: list[str]
    shortest: re.Pattern[str]
    longest: re.Pattern[str]

    @classmethod
    def of(cls, text: str) -> NamePattern:
        try:
            parts = list(string.Formatter().parse(text))
        except TypeError, ValueError:
            parts = []
        fields = [field for _, field, _, _ in parts if field]
        widths = [width for _, _, width, _ in parts if width]
        if not fields or len(set(fields)) < len(fields) or not all(re.fullmatch("[1-9][0-9]?", x) for x in widths):
            raise InputError(
                f"{option('name_pattern')} needs each label's name once, in braces, as in {_EXAMPLE}. It is {text!r}."
            )
        return cls(text, fields, _compiled(parts, "?"), _compiled(parts, ""))

    def labels(self, path: str) -> tuple[str, ...]:
        """The pattern stands for the end of the path, so it may have folders. It may leave out the file's ending."""
        name = path.replace("\\", "/")
        if not self.text.endswith(".gz"):
            name = name.removesuffix(".gz")
        if not re.search(_ENDING, self.text.removesuffix(".gz"), re.IGNORECASE):
            name = re.sub(_ENDING, "", name, flags=re.IGNORECASE)
        name = "/".join(name.split("/")[-1 - self.text.count("/") :])
        first, last = self.shortest.fullmatch(name), self.longest.fullmatch(name)
        if not first or not last:
            raise InputError(
                f"{path}: its name does not match {self.text!r}. Rename it, or change {option('name_pattern')}."
            )
        if first.groups() != last.groups():
            raise InputError(
                f"{path}: by {self.text!r}, its labels may be ({some(first.groups())}) or ({some(last.groups())}). "
                "Give each part of the name a label or a *, or give a label's length, as in {date:10}."
            )
        return first.groups()


def _compiled(parts: list[tuple[str, str | None, str | None, str | None]], laziness: str) -> re.Pattern[str]:
    pieces = []
    for literal, field, width, _ in parts:
        pieces.append(f"[^/]*{laziness}".join(map(re.escape, literal.split("*"))))
        if field is not None:
            characters = f"[^/]{{{width}}}" if width else f"[^/]+{laziness}"
            pieces.append(f"({characters})" if field else characters)
    return re.compile("".join(pieces), re.IGNORECASE)
