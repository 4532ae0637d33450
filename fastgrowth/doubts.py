"""How far to believe an answer: the ranking of statuses, and the record of a caution.

Both are measured in *doubt*, which is roughly the share by which the growth figures may be off.
"""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_FIELD = re.compile(r"(?<=\{)\w+")

WORTH_A_LOOK = 0.1  # figures that are within a tenth are as good as replicates agree
WHOLLY = 1.0  # the most that a caution can doubt

# In the order in which tables list them. Numbers that may mislead are worse than no numbers.
DOUBT_OF_STATUS = {
    "ok": 0.0,
    "at_limit": 0.05,  # the curve is sound, though a parameter is no estimate
    "not_identified": 1.2,
    "not_converged": 1.5,
    "no_growth": 0.0,
    "too_few_points": 0.12,
    "invalid_data": 0.15,
}
STATUSES = tuple(DOUBT_OF_STATUS)


def gravest(statuses: Iterable[str]) -> str:
    return max(statuses, key=DOUBT_OF_STATUS.__getitem__, default="ok")


@dataclass(eq=False)
class Caution:
    """A reason for doubt, and the series that it holds for. One about a population as a whole names no series."""

    name: str
    sentence: str  # what is wrong, and the option that cures it
    series: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    doubt: np.ndarray = field(default_factory=lambda: np.empty(0))  # of each of those series
    details: dict[str, np.ndarray] = field(default_factory=dict)  # likewise: what the texts quote, in their {fields}
    cure: str = ""  # the flag to add to the command, if it holds for much of a batch
    figures: tuple[str, ...] = ()  # the growth figures that it puts in doubt
    reason: str = ""  # for their `derived_reason`
    is_of_worst: bool = False  # whether the sentence is filled in for the first of `worst_first`, and others' differ

    def texts(self, template: str) -> np.ndarray:
        """One of its texts, filled in for each of its series."""
        if "{" not in template or not self.details:
            return np.full(len(self.series), template, dtype=object)
        # With its fields by position, the text is filled in with no Python for each series.
        names = list(dict.fromkeys(_FIELD.findall(template)))
        by_position = _FIELD.sub(lambda name: str(names.index(name[0])), template)
        texts = map(by_position.format, *(self.details[name].tolist() for name in names), strict=True)
        distinct: dict[str, str] = {}
        return np.array([distinct.setdefault(text, text) for text in texts], dtype=object)

    def typical(self, template: str) -> str:
        """The text for its series of middling doubt."""
        return self._text(template, self._by_doubt()[len(self.series) // 2]) if self.details else template

    def worst(self, template: str) -> str:
        """The text for the first of `worst_first`."""
        return self._text(template, np.argmax(self.doubt)) if self.details else template

    def _text(self, template: str, place: Any) -> str:
        return template.format_map({name: column[place] for name, column in self.details.items()})

    def _by_doubt(self) -> np.ndarray:
        return np.lexsort((*self.details.values(), self.doubt))

    @property
    def worst_first(self) -> np.ndarray:
        return self.series[np.argsort(-self.doubt, kind="stable")]

    @property
    def is_worth_a_look(self) -> bool:
        return bool(self.doubt.max(initial=0.0) >= WORTH_A_LOOK)


def concatenated(*parts: str | np.ndarray) -> np.ndarray:
    """Columns of text end to end. Series that come out alike share one copy, which saves a large batch 200 MB."""
    join = functools.cache(lambda *texts: "".join(texts))
    return np.frompyfunc(join, len(parts), 1)(*(np.asarray(part, dtype=object) for part in parts))
