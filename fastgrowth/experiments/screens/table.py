"""From the fits of a stack of plates to the table of strains."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import InputError
from ...fitting.solution import Solution
from ...series.groups import Labels, numbered_groups
from ...series.rows import Indices
from ..groups.contrasts import q_values
from .design import Design, check_has_ratios, given_values, labelled, measured, members, places, pooled, screened, taken
from .means import Means, strain_means
from .places import corrected
from .quality import erratic_controls, plate_quality
from .record import ScreenSummary, Wells
from .scores import Scores, interactions, ratios

_UNCORRECTED = "Where place is not corrected for, a hit may be due to its wells' place. Confirm it in other wells."
_ERRATIC = "Its replicates disagree far more than other strains' do. Look at its curves."


def screen_summary(fits: Solution, figure: Any, design: Design, level: float, fdr: float) -> ScreenSummary:
    chosen, notes = screened(fits, design.by)
    by, per, condition = (taken(labels, chosen) for labels in (design.by, design.per, design.condition))
    is_control, is_positive = labelled("control", design.control, by), labelled("positive", design.positive, by)
    is_reference = _is_reference(condition, design.reference) if condition else np.zeros(len(chosen), bool)
    is_tested = ~is_control & ~is_positive
    if not np.any(is_tested & ~is_reference):
        raise InputError("every well is a control or in the reference, so there is nothing to screen.")

    # Each medium or condition on a plate has its own controls, so it is a plate to itself.
    plate, plates = numbered_groups(taken(design.plate, chosen) | per | condition, len(chosen))
    strain, _ = numbered_groups(by, len(chosen))
    row, column = places(fits.data, chosen)
    if isinstance(figure, str):
        name, (values, span_notes) = figure, measured(fits, figure, chosen, plate)
    else:
        name, values, span_notes = "value", given_values(fits.data, figure)[chosen], []
    values[np.isinf(values)] = np.nan
    check_has_ratios(name, values)
    no_growth = fits.status[chosen] == "no_growth"
    # The caller's own values need not come from these curves, so they speak for themselves.
    correction = corrected(values, plate, row, column, strain, is_control, no_growth & isinstance(figure, str))
    entry = np.full(len(chosen), -1)
    wells = Wells(
        chosen, plate, row, column, entry, is_reference, is_control, values, correction.before, correction.after
    )
    if np.isnan(wells.after).all():
        raise InputError(f"no plate has a {name} to compare with. The first was {correction.notes[0]}.")
    treatment, _ = numbered_groups(by | per | condition, len(chosen))
    quality = plate_quality(wells, plates, treatment, is_positive, correction.terms, correction.notes)

    comparisons = list(_comparisons(per, condition, is_reference, is_tested))
    parts, firsts, units = [], [], []
    for among in comparisons:
        part, first, sides = _compared(wells, among, np.where(is_tested, strain, -1), no_growth, level)
        units += [side.unit for side in sides if side.unit]
        parts.append(part)
        firsts.append(first)
    first = np.concatenate(firsts)
    _link(wells, comparisons, strain, firsts)

    is_compared = ~is_reference
    named = by | per | {key: labels for key, labels in condition.items() if len(set(labels[is_compared])) > 1}
    columns = _with_hits({key: np.concatenate([part[key] for part in parts]) for key in parts[0]}, fdr)
    axis = _axis(name, design, condition, is_reference)
    title = (
        f"{axis}, with {level * 100:g}% intervals: {columns['hit'].sum():,} hit(s) among {len(first):,}, "
        f"at a false discovery rate of {fdr * 100:g}%"
    )
    notes = [*dict.fromkeys(units), *notes, *span_notes, *_of_plates(wells, plates, correction.notes)]
    notes += [*pooled(fits.data, design, chosen[is_tested]), *erratic_controls(quality)]
    if np.any((quality.columns["n"] > 0) & (correction.terms == 0)) and columns["hit"].any():
        notes.append(_UNCORRECTED)
    return ScreenSummary(
        title, taken(named, first), columns, name, axis, 0.0 if condition else 1.0, fdr, wells, quality, notes
    )


def _is_reference(condition: Labels, reference: object) -> np.ndarray:
    ((name, labels),) = condition.items()
    is_reference = labelled("reference", labels[0] if reference is None else reference, condition)
    if is_reference.all():
        raise InputError(f"{name} has only the condition {labels[0]!r}, so there is nothing to compare it with.")
    return is_reference


def _comparisons(
    per: Labels, condition: Labels, is_reference: np.ndarray, is_tested: np.ndarray
) -> Iterator[list[Indices]]:
    """The wells of each stratum and condition and, if there is a reference, its wells in that stratum."""
    stratum, _ = numbered_groups(per, len(is_tested))
    group, _ = numbered_groups(per | condition, len(is_tested))
    for own in members(group, int(group.max()) + 1):
        if is_tested[own].any() and not is_reference[own[0]]:
            yield [own, np.flatnonzero(is_reference & (stratum == stratum[own[0]]))] if condition else [own]


def _numbered(strain: Indices, first: Indices) -> Indices:
    """For each well, which of the wells `first` has its strain, or -1."""
    number = np.full(strain.max() + 2, -1)
    number[strain[first]] = np.arange(len(first))
    return number[strain]


def _compared(
    wells: Wells, among: list[Indices], strain: Indices, no_growth: np.ndarray, level: float
) -> tuple[Scores, Indices, list[Means]]:
    """The rows of one comparison, the first well of each, and the means behind them."""
    tested = among[0][strain[among[0]] >= 0]
    first = tested[np.unique(strain[tested], return_index=True)[1]]
    number = _numbered(strain, first)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # what is not known comes out as NaN
        sides = [strain_means(wells, own, number[own], len(first)) for own in among]
        if len(sides) == 1:
            scores = ratios(sides[0], level)
        else:
            scores = interactions(sides[0], sides[1], bool(wells.is_control.any()), level)
    note = np.full(len(first), "", dtype=object)
    for side, own, whose in zip(sides, among, ("", "reference "), strict=False):
        own = own[number[own] >= 0]
        note += _caveats(wells, own, number[own], no_growth[own], side, whose)
    note[np.isnan(scores["p_value"]) & ~np.isnan(scores["estimate"])] += "There is no scatter to test it against."
    scores |= {"n": np.minimum.reduce([side.n for side in sides])}
    return scores | {"note": np.array([text.strip() for text in note], dtype=object)}, first, sides


def _caveats(
    wells: Wells, own: Indices, number: Indices, no_growth: np.ndarray, means: Means, whose: str
) -> np.ndarray:
    has_value, is_used, count = ~np.isnan(wells.value[own]), ~np.isnan(wells.after[own]), len(means.n)
    total, notes = np.bincount(number, minlength=count), np.full(count, "", dtype=object)
    on_used_plate = np.isin(wells.plate[own], wells.plate[~np.isnan(wells.after)])
    for which, what in (
        (no_growth & is_used, "did not grow, and are in the mean"),
        (no_growth & ~has_value, "did not grow, which may be the effect, and are not in the mean"),
        (~no_growth & ~has_value, "gave no usable value, and are not in the mean"),
        (has_value & ~is_used & ~on_used_plate, "are on a plate that was left out"),
        (has_value & ~is_used & on_used_plate, "have no name such as A1, and are not in the mean"),
    ):
        counted = np.bincount(number[which], minlength=count)
        for k in np.flatnonzero(counted):
            notes[k] += f"{counted[k]} of {total[k]} {whose}wells {what}. "
    notes[total == 0] += "It is not in the reference. "
    notes[means.erratic] += f"{_ERRATIC} "
    return notes


def _link(wells: Wells, comparisons: list[list[Indices]], strain: Indices, firsts: list[Indices]) -> None:
    """Give each well its row of the table. A reference well that serves several rows gets the first."""
    start = 0
    for among, first in zip(comparisons, firsts, strict=True):
        own, number = np.concatenate(among), _numbered(strain, first)
        own = own[(number[own] >= 0) & (wells.entry[own] < 0)]
        wells.entry[own] = start + number[own]
        start += len(first)


def _with_hits(scores: Scores, fdr: float) -> Scores:
    q = q_values(scores["p_value"])
    last = {name: scores[name] for name in ("n", "note")}
    return {name: x for name, x in scores.items() if name not in last} | {"q_value": q, "hit": q < fdr} | last


def _axis(name: str, design: Design, condition: Labels, is_reference: np.ndarray) -> str:
    axis = f"{name} relative to the {'typical well' if design.control is None else 'controls'}"
    for column, labels in condition.items():
        axis += f", less what {column} = {labels[is_reference][0]} predicts"
    return axis


def _of_plates(wells: Wells, plates: Labels, notes: np.ndarray) -> Iterator[str]:
    """Each of the plates' notes once, with the first few plates that have it."""
    names = np.array([" / ".join(labels) for labels in zip(*plates.values(), strict=True)] or ["The plate"])
    for note in dict.fromkeys(notes[notes != ""]):
        own = names[notes == note]
        yield f"{', '.join(own[:3])}{f' and {len(own) - 3} more' if len(own) > 3 else ''}: {note.rstrip('.')}."
    placed = wells.row >= 0
    if not placed.all():
        yield f"{np.sum(~placed)} series have no well's name, such as B7, so they are not corrected for their place."
    spots = np.ravel_multi_index((wells.plate, wells.row + 1, wells.column + 1), (len(names), 128, 128))[placed]
    if len(np.unique(spots)) < len(spots):
        yield "Some wells occur twice on one plate. If these are several plates, name their column as plate."
