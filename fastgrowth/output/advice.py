"""The review of a batch in words, for the terminal, the workbook and the report."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..cautions.found import found_if_possible
from ..cautions.review import SPLINE_CURE, review_of
from ..cautions.rules import SERIAL_NOISE
from ..doubts import Caution
from ..fitting.solution import Solution
from .batch import Batch
from .commands import can_be_pasted, command_line
from .labels import shortened

_NAMED, _LONGEST_NAME = 6, 48  # room for a name of plate, well and labels, in a list of a few lines at most
_WIDTH = 110
_BOOTSTRAP = "--bootstrap"
_TOO_NARROW = "These intervals are about {factor:.1f} times too narrow. Use those of fit --bootstrap 999."
_NOT_WITH_A_PROFILE = (SPLINE_CURE, "--loss", _BOOTSTRAP)  # with these cures, the bootstrap takes its place


class Line(NamedTuple):
    name: str
    how_many: int
    series: str  # the names of the most doubtful, or "" if it is said of the batch
    advice: str

    @property
    def title(self) -> str:
        return f"{self.how_many:,} × {self.name}"


class Advice(NamedTuple):
    general: list[Line]
    next_step: str  # a command, or only the flags to add, or ""
    particular: list[Line]
    to_look_at: int
    minor: list[Line]  # findings that put no figure in doubt
    narrow: list[Line]  # those that leave the figures standing, but not the intervals that are shown

    @property
    def next_verb(self) -> str:
        return "give" if self.next_step.startswith("-") else "run"


def advice_on(batch: Batch, words: Sequence[str] = ()) -> Advice:
    """`words` are those of the command that made the batch, if a command did."""
    review = review_of(batch.fits)
    # The other commands take their intervals from the spread of replicates, and have no such flag.
    lacks_bootstrap = batch.bootstrap is None and (not words or words[1:2] == ["fit"])

    def is_open(cure: str) -> bool:
        return lacks_bootstrap or not cure.startswith(_BOOTSTRAP)

    particular = [each for each in review.particular if is_open(each.cure)]
    lesser = [_particular(batch.fits, each) for each in particular if not each.is_worth_a_look]
    return Advice(
        [Line(each.name, len(each.series), "", each.sentence) for each in review.general if is_open(each.cure)],
        _next_step(batch, words, list(filter(is_open, review.next_flags))),
        [_particular(batch.fits, each) for each in particular if each.is_worth_a_look],
        int(review.is_to_look_at.sum()),
        [line for line in lesser if line.name != SERIAL_NOISE],
        [line for line in lesser if line.name == SERIAL_NOISE],
    )


def _next_step(batch: Batch, words: Sequence[str], flags: list[str]) -> str:
    if _asks_for_parameter(words, batch):  # which the spline would not have
        flags = [flag for flag in flags if flag != SPLINE_CURE]
    is_profiled = batch.intervals is not None and batch.bootstrap is None
    if is_profiled and any(flag.startswith(_NOT_WITH_A_PROFILE) for flag in flags):
        words, flags = list(_without("--interval", list(words))), list(dict.fromkeys([*flags, f"{_BOOTSTRAP} 999"]))
    return command_line(_with_flags(words, flags)) if flags else ""


def narrow_intervals(batch: Batch) -> np.ndarray:
    """For each series, a warning to stand beside its intervals, or "". Only a bootstrap allows for serial noise."""
    warnings = np.full(len(batch.fits), "", dtype=object)
    for found in found_if_possible(batch.fits) or ():
        if found.name == SERIAL_NOISE and batch.bootstrap is None:
            warnings[found.series] = found.texts(_TOO_NARROW)
    return warnings


def _asks_for_parameter(words: Sequence[str], batch: Batch) -> bool:
    pairs = {*words, *(f"{flag}={value}" for flag, value in pairwise(words))}
    in_formulas = {name for each in batch.quantities for name in re.findall(r"\w+", each.formula)}
    return any(f"--of={name}" in pairs or name in in_formulas for name in batch.fits.params)


def _particular(fits: Solution, caution: Caution) -> Line:
    names = [shortened(name, _LONGEST_NAME) for name in fits.ids[caution.worst_first[:_NAMED]]]
    whose = f" This describes {names[0]}." if caution.is_of_worst else ""
    if len(caution.series) > _NAMED:
        names.append("…")
    return Line(caution.name, len(caution.series), ", ".join(names), caution.sentence + whose)


def _with_flags(words: Sequence[str], flags: Sequence[str]) -> list[str]:
    """Each flag in place of any that the command has by that name. If it cannot be pasted, only the flags."""
    whole = list(words) if can_be_pasted(words) else []
    end = whole.index("--") if "--" in whole else len(whole)  # whatever follows is taken for a file
    changed = whole[:end]
    for flag, value in map(str.split, flags):
        changed = [*_without(flag, changed), flag, value]
    return changed + whole[end:]


def _without(flag: str, words: list[str]) -> Iterator[str]:
    remaining = iter(words)
    for word in remaining:
        if word == flag:
            next(remaining, None)  # its value
        elif not word.startswith(f"{flag}="):
            yield word


def as_text(advice: Advice) -> str:
    parts = []
    if advice.general:
        parts += ["For much of the batch:", *map(_wrapped, advice.general)]
    if advice.next_step:
        parts += [f"Next, {advice.next_verb}:", f"  {advice.next_step}"]
    if advice.narrow:
        parts += ["The intervals of these series are too narrow:", *map(_wrapped, advice.narrow)]
    if advice.particular:
        opening = f"Look at {advice.to_look_at:,} series. The most doubtful come first:"
        parts += [opening, *map(_wrapped, advice.particular)]
    if advice.minor:
        parts += ["Worth knowing:", *map(_wrapped, advice.minor)]
    return "\n".join(parts)


def _wrapped(line: Line) -> str:
    head = line.title + (f" ({line.series})" if line.series else "")
    return textwrap.fill(
        f"{head}: {line.advice}", _WIDTH, initial_indent="  ", subsequent_indent="      ", break_on_hyphens=False
    )
