"""What each well of a screen is: its strain, its plate, its place, and the value that it counts with."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError, unknown
from ...fitting.solution import Solution
from ...series.dataset import Dataset, is_blank
from ...series.groups import Labels, all_columns, as_number, in_series_order, numbered_groups, treatments
from ...series.rows import Floats, Indices
from ...series.wells import position
from ..dose.wells import counted_values
from ..groups.replicates import check_one_t0, unlabelled
from ..groups.spans import over_common_span

# A dead well's area, less its blank, may be negative by this share of a large one. So few may be lower still.
_NEAR_ZERO, _MOST_NEGATIVE = 0.1, 0.05
_REPLICATE = re.compile(r"cop(y|ies)|run|batch|day|date|experiment|clone|isolate|library", re.IGNORECASE)


@dataclass
class Design:
    """The caller's labels, for every series."""

    by: Labels
    per: Labels
    plate: Labels
    condition: Labels  # one column, or none
    control: object
    positive: object
    reference: object


def taken(labels: Labels, which: np.ndarray) -> Labels:
    return {name: column[which] for name, column in labels.items()}


def members(group: Indices, count: int) -> list[Indices]:
    """Of each of the groups that are numbered from 0."""
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group, minlength=count))[:-1])


def screened(fits: Solution, by: Labels) -> tuple[Indices, list[str]]:
    """The series that are in the screen, and a note of any that have no label."""
    nameless = unlabelled(fits, by)
    chosen = np.flatnonzero(~is_blank(fits.data) & ~nameless)
    if not chosen.size:
        raise InputError("there are no series to screen, other than blanks.")
    return chosen, [f"{nameless.sum()} series with no {' or '.join(by)} are left out."] if nameless.any() else []


def pooled(data: Dataset, design: Design, tested: Indices) -> Iterator[str]:
    """A note for each column that the screen ignores, though it puts a strain's wells under different treatments."""
    named = taken(design.by | design.per | design.condition, tested)
    _, rows = numbered_groups(named, len(tested))
    for name, labels in taken(treatments(data), tested).items():
        if name in named or name in design.plate or _REPLICATE.fullmatch(name):
            continue
        _, split = numbered_groups(named | {name: labels}, len(tested))
        if len(split[name]) > len(next(iter(rows.values()))):
            yield (
                f"Wells that differ in {name} were averaged as replicates. If they are not, give --per {name} to "
                f"screen each apart, or --condition {name} to compare them."
            )


def labelled(argument: str, given: Any, columns: Labels) -> np.ndarray:
    """Which wells have this label, or one of these, in any of the columns. Case and a number's spelling may differ."""
    found = np.zeros(len(next(iter(columns.values()))), bool)
    if given is None:
        return found
    known = list(dict.fromkeys(label for column in columns.values() for label in column))
    for wanted in given if isinstance(given, list | tuple | set | np.ndarray) else [given]:
        text, number = str(wanted).casefold(), as_number(wanted)
        alike = (x for x in known if x.casefold() == text or (not np.isnan(number) and as_number(x) == number))
        spellings = [str(wanted)] if str(wanted) in known else list(alike)
        if not spellings:
            raise unknown(argument, wanted, known)
        for column in columns.values():
            found |= np.isin(column, spellings)
    return found


def places(data: Dataset, chosen: Indices) -> tuple[Indices, Indices]:
    """Each well's row and column, or -1 if its name is no well's."""
    named = (column for name, column in all_columns(data).items() if name.casefold() == "well")
    well, distinct = numbered_groups({"well": next(named, data.groups.get("id", data.ids))[chosen]}, len(chosen))
    row, column = np.array([position(str(name)) or (-1, -1) for name in distinct["well"]])[well].T
    return row, column


def measured(fits: Solution, name: str, chosen: Indices, plate: Indices) -> tuple[Floats, list[str]]:
    """A parameter or figure of each well, and a note if any plate's wells had runs of unlike span."""
    values, usable = counted_values(fits, name)
    check_one_t0(fits, name, chosen[usable[chosen]])
    # A plate's wells are compared only with each other, so plates may have run for different times.
    first, last = (times[chosen] for times in fits.times_fitted)
    cut = []
    for own in members(plate, int(plate.max()) + 1):
        if np.ptp(first[own]) or np.ptp(last[own]):
            good = chosen[own][usable[chosen[own]]]
            values[good], note = over_common_span(fits, name, values, good)
            cut += [note] if note else []
    return values[chosen], [f"{cut[0]} That is on one plate, of {len(cut)} with unlike runs."] if cut else []


def check_has_ratios(name: str, values: Floats) -> None:
    """A screen divides by the controls, which means nothing for values on either side of zero, such as logarithms."""
    known = values[~np.isnan(values)]
    if known.size and np.mean(known < -_NEAR_ZERO * np.quantile(np.abs(known), 0.9)) > _MOST_NEGATIVE:
        raise InputError(
            f"many wells have a negative {name}, so its ratio to the controls means nothing. Give a measure that is "
            "zero for no growth: for a logarithm, its exponential. To compare differences, use contrast."
        )


def given_values(data: Dataset, given: Any) -> Floats:
    """The caller's own value for each series."""
    ordered = in_series_order(data, "name", given)
    try:
        values = np.array(ordered, dtype=float)
    except TypeError, ValueError:
        raise InputError("name must be a parameter, a growth figure, or a number for each series.") from None
    if values.shape != (len(data),):
        raise InputError(f"name has {values.size} values, but there are {len(data)} series. Give one for each.")
    return values
