"""The main figures' means in each group of replicates, for the workbook and the report alike."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..experiments.groups.contrasts import GroupSummary, group_means
from ..experiments.groups.differences import is_nothing
from ..experiments.groups.replicates import values_of
from ..figures.units import units
from ..fitting.solution import Solution
from ..series.groups import Labels, treatments
from . import glossary
from .batch import Batch
from .headline import domain_of
from .text import Columns

MOST_SUMMARISED = 20_000  # series. Nobody reads more, and summing them up would only slow the writing.
_CUT = "The replicates are too few or too scattered to bound the mean, so its interval is cut where its range ends."
_BETWEEN_SENTENCES = re.compile(r"(?<=\.) +")


class Means(NamedTuple):
    labels: Labels
    series: np.ndarray  # how many each group has
    figures: dict[str, Columns]  # by name, the columns of `group_means`
    notes: list[list[str]]  # each group's sentences
    warning: str  # if a group's series are no independent replicates
    common: str  # a sentence on the figures that are left out, as they are the same in every series


def means_by_group(batch: Batch, names: list[str]) -> Means | None:
    """None if there are no replicates, or too many series."""
    fits = batch.fits
    if not (by := treatments(fits.data) if 0 < len(fits) <= MOST_SUMMARISED else {}):
        return None
    titles = {name: glossary.titles_and_meanings(fits)[name][0] for name in names}
    common, tables = [name for name in names if _is_common(fits, name)], {}
    for name in (name for name in names if name not in common):
        try:
            tables[name] = within_range(group_means(fits, name, by, batch.level), fits)
        except InputError:  # it counts from t0, and the series start at different times
            continue
    if not tables:
        return None
    first, figures = next(iter(tables.values())), {name: table.columns for name, table in tables.items()}
    notes = {titles[name]: columns["note"] for name, columns in figures.items()}
    series = first.columns["n"] + first.columns["n_no_growth"] + first.columns["n_unusable"]
    warning = _dependence(fits, notes)
    return Means(first.groups, series, figures, _joined(notes, warning), warning, _of_common(common, titles))


def within_range(table: GroupSummary, fits: Solution) -> GroupSummary:
    """Means whose intervals end where the figure's range does. Student's interval knows of no such end."""
    name, columns = table.columns["name"][0], table.columns
    if name not in units(fits):  # the table is of other fits
        return table
    least, most = _range_of(fits, name)
    is_cut = (columns["lower"] < least) | (columns["upper"] > most)
    notes = [f"{note} {_CUT}".strip() if cut else note for note, cut in zip(columns["note"], is_cut, strict=True)]
    ends = {end: np.clip(columns[end], least, most) for end in ("lower", "upper")}
    return replace(table, columns=columns | ends | {"note": np.array(notes, dtype=object)})


def _range_of(fits: Solution, name: str) -> tuple[float, float]:
    """A rate, a time or an area is negative only in a batch that shows it to be, as where the series fall."""
    least, most = domain_of(fits, name)
    values, _, usable = values_of(fits, name)
    return 0.0 if name not in fits.params and (values[usable] >= 0).all() else least, most


def _is_common(fits: Solution, name: str) -> bool:
    """Whether fitting the series together has given them all one value."""
    values, _, usable = values_of(fits, name)
    return not fits.is_separate and usable.sum() > 1 and is_nothing(values[usable].std(), values[usable])


def _of_common(names: list[str], titles: dict[str, str]) -> str:
    listed = ", ".join(titles[name] for name in names)
    return listed and f"Common to all the series, and so with no mean by group: {listed}."


def _dependence(fits: Solution, notes: dict[str, np.ndarray]) -> str:
    caveat = fits.dependence_caveat(np.arange(len(fits)))
    return caveat if any(caveat in note for column in notes.values() for note in column) else ""


def _joined(notes: dict[str, np.ndarray], said_apart: str) -> list[list[str]]:
    """Each group's sentences, once each. Those that hold for only some of the figures follow their titles."""
    joined = []
    for row in zip(*notes.values(), strict=True):
        about: dict[str, list[str]] = {}
        for title, note in zip(notes, row, strict=True):
            for sentence in filter(None, _BETWEEN_SENTENCES.split(note.replace(said_apart, "").strip())):
                about.setdefault(sentence, []).append(title)
        general = [said for said, whose in about.items() if len(whose) == len(notes)]
        own = [f"{', '.join(whose)}: {said}" for said, whose in about.items() if said not in general]
        joined.append(general + own)
    return joined
