"""Subtracting the wells that a plate map or the caller calls blank."""

import re

import numpy as np
import polars as pl

from ...errors import InputError
from ...series.dataset import Dataset, replaced, subset
from ...series.groups import PLATE_COLUMNS, all_columns, members_by_group, plate_labels
from ...series.rows import Floats, Rows
from ...series.wells import key, position
from ...survey.full import rises_of
from ...survey.growth import worst_drift
from ..assembly.readings import number_series
from ..cells.names import folded
from ..request import Request, option, some

Columns = dict[str, np.ndarray]  # each with an entry for each series

_BLANK = re.compile(r"(?:(?!no[nt]?[ _-])\S+[ _-])?(?:blank|blk|blanc|blanco|leerwert|空白)(?:[ _-]?b?\d*|[ _-].*)")
_MAY_BE_BLANK = "(?i)bl[ak]|leer|空白"  # quick, where there are a million names
_REMARKS = re.compile(r"note|remark|comment|bemerk|kommentar|备注")
_YES = ("1", "true", "yes", "y", "x")


def plate_columns(data: Dataset) -> list[str]:
    return [name for name in data.groups if folded(name) in PLATE_COLUMNS]


def less_blanks(data: Dataset, labels: Columns, request: Request) -> Dataset:
    """Subtract the blanks' mean at each time: of those on the same plate, and in the same medium if the map says."""
    labels = _without_remarks(labels)
    marks = _named(data, request) or {name: _says_blank(name, column) for name, column in labels.items()}
    blank = np.any(list(marks.values()), axis=0)
    if not blank.any() or data.species:
        if position(data.ids[0]):
            request.note("No blank was subtracted. Label its wells blank in the map, or name their label as --blank.")
        return data
    marking = [name for name in marks if marks[name].any()]
    media = [name for name in labels if name not in marking and _tells_blanks_apart(name, labels[name], blank)]
    plates = [name for name in plate_columns(data) if name not in labels]
    plate, medium = _numbered(data, plates), _numbered(data, plates + media)
    sterile = _sterile(data, blank, medium, request)
    _note_ceiling(data, plate, request)
    y, limits = _subtracted(data, sterile, plate, medium)
    _note_subtraction(data, sterile, media, medium, request)
    if not media and not request.blank:
        _warn_of_mixed_blanks(labels, marks, request)
    return replaced(data, y=y, limits=limits, blanks=blank, blank_levels=_levels(data.y, y))


def less_named_blanks(data: Dataset, request: Request) -> Dataset:
    """With no map, the file's own labels may tell the media."""
    places = (*PLATE_COLUMNS, "well", "id", "row", "col", "column")
    return less_blanks(data, {name: x for name, x in data.groups.items() if folded(name) not in places}, request)


def _named(data: Dataset, request: Request) -> Columns:
    """Which series have a label that the caller named as the blank's, in each column that has one."""
    if request.blank and data.species:
        raise InputError(f"a blank cannot be subtracted from several species. Leave out {option('blank')}.")
    columns = _without_remarks(all_columns(data) if data.groups else data.constants | {"id": data.ids})
    marks: Columns = {}
    for text in request.blank:
        name, mark = _wells_labelled(text, columns)
        marks[name] = marks.get(name, False) | mark
    if marks and np.any(list(marks.values()), axis=0).all():
        raise InputError(f"every series has the label {some(request.blank)}. Name one that only the blanks have.")
    return marks


def _wells_labelled(text: str, columns: Columns) -> tuple[str, np.ndarray]:
    """`text` is a label, or "column=label". A medium's name may mark the blanks in one column, and all in another."""
    heading, _, label = text.partition("=")
    if chosen := {name: x for name, x in columns.items() if label and folded(name) == folded(heading)}:
        columns = chosen
    else:
        label = text
    alike = {name: {x for x in set(column) if _is_spelling(x, label, name)} for name, column in columns.items()}
    holders = [name for name in columns if alike[name]]
    if not holders:
        has = "; ".join(f"{name} has {some(dict.fromkeys(filter(None, x)), 4)}" for name, x in columns.items())
        raise InputError(f"no series has the label {label!r}, which {option('blank')} names: {has}.")
    if len(holders) > 1:
        raise InputError(
            f"{label!r} is a label in {some(holders)}. Say which marks the blanks, as in '{holders[0]}={label}'."
        )
    return holders[0], np.array([x in alike[holders[0]] for x in columns[holders[0]]])


def _is_spelling(label: str, given: str, heading: str) -> bool:
    return key(label) == key(given) if folded(heading) == "well" else folded(label) == folded(given)


_AT_CEILING = 8  # readings of one well that are exactly its plate's greatest, which noise does not allow


def _note_ceiling(data: Dataset, plate: np.ndarray, request: Request) -> None:
    """Once the blanks are subtracted these readings differ, and no caution can tell them from a plateau."""
    tops = np.array([np.fmax.reduce(y, initial=-np.inf) for y in data.y])
    greatest = np.full(plate.max() + 1, -np.inf)
    np.maximum.at(greatest, plate, tops)
    stuck = [i for i in np.flatnonzero(tops == greatest[plate]) if (data.y[i] == tops[i]).sum() >= _AT_CEILING]
    if stuck:
        top = tops[stuck[0]]
        request.note(
            f"{some(data.ids[stuck])} stay at exactly {top:g}. If that is the reader's ceiling, their sizes and rates "
            f"are wrong: write those cells as >{top:g}."
        )


def with_unused_blanks(data: Dataset, request: Request) -> Dataset:
    """Blanks are subtracted on request. Series that the file itself calls blank give their level, for a caution."""
    if data.blanks is not None or data.species or not data.named:
        return data
    blank = np.zeros(len(data), bool)
    for column in _without_remarks(data.groups or {"id": data.ids}).values():
        likely = pl.Series(column.tolist(), dtype=pl.String).str.contains(_MAY_BE_BLANK).to_numpy()
        blank |= np.isin(column, [x for x in set(column[likely]) if _BLANK.fullmatch(folded(x))])
    if blank.all() or not blank.any() or np.isnan(levels := _blanks_by_plate(data, blank)).all():
        return data
    level = "plate" if plate_labels(data) else f"{levels[0]:.3g}"
    request.note(f"Not subtracted: {some(data.ids[blank])}. For that, give --baseline {level} or a --layout.")
    return replaced(data, blank_levels=levels)


def _blanks_by_plate(data: Dataset, blank: np.ndarray) -> Floats:
    """For each series, what the blanks of its own plate read. NaN if that has none."""
    levels = np.full(len(data), np.nan)
    for own in members_by_group(plate_labels(data), np.arange(len(data))).values():
        readings = np.concatenate([[], *(data.y[i] for i in own[blank[own]])])
        if (readings > 0).any():
            levels[own] = np.nanmedian(readings)
    return levels


def _levels(read: Rows, left: Rows) -> Floats:
    """The most that was taken off each series."""
    return np.array([np.fmax.reduce(before - after, initial=0.0) for before, after in zip(read, left, strict=True)])


def _without_remarks(labels: Columns) -> Columns:
    return {name: column for name, column in labels.items() if not _REMARKS.match(folded(name))} or labels


def _says_blank(heading: str, labels: np.ndarray) -> np.ndarray:
    is_yes_or_no = "blank" in folded(heading)
    return np.array([bool(_BLANK.fullmatch(x)) or (is_yes_or_no and x in _YES) for x in map(folded, labels)])


def _tells_blanks_apart(heading: str, labels: np.ndarray, blank: np.ndarray) -> bool:
    """Whether blanks and cultures have several of these labels in common, as they do media."""
    return not folded(heading).startswith("rep") and len(set(labels[blank]) & set(labels[~blank])) > 1


def _numbered(data: Dataset, names: list[str]) -> np.ndarray:
    return number_series({name: pl.Series(data.groups[name].tolist()) for name in names}, len(data))[0]


def _subtracted(data: Dataset, blank: np.ndarray, plate: np.ndarray, medium: np.ndarray) -> tuple[Rows, Rows | None]:
    """The readings and their detection limits, less the blanks."""
    limits = data.limits and Rows(data.limits.values.copy(), len(data), data.limits.edges)
    y, levels = Rows(data.y.values.copy(), len(data), data.y.edges), {}
    of_medium, of_plate = _blanks_of_each(medium, blank), _blanks_of_each(plate, blank)
    for i in range(len(data)):
        own = of_medium.get(medium[i], of_plate.get(plate[i]))
        if own is None:
            raise InputError(f"the plate of {data.ids[i]} has no readings of a blank. Mark another well, or none.")
        if (case := (own.tobytes(), data.t[i].tobytes())) not in levels:
            levels[case] = _mean_at(data, own, data.t[i])
        y[i][:] -= levels[case]
        if limits is not None:
            limits[i][:] -= levels[case][:, None]
    return y, limits


def _blanks_of_each(group: np.ndarray, blank: np.ndarray) -> dict[int, np.ndarray]:
    wells = np.flatnonzero(blank)
    return {number: wells[group[wells] == number] for number in np.unique(group[wells]).tolist()}


def _mean_at(data: Dataset, wells: np.ndarray, times: Floats) -> Floats:
    curves = []
    for k in wells:
        seen = ~np.isnan(data.y[k])
        if seen.any():
            curves.append(np.interp(times, data.t[k][seen], data.y[k][seen]))
    return np.mean(curves or [np.nan], axis=0)


def _note_subtraction(data: Dataset, blank: np.ndarray, media: list[str], medium: np.ndarray, request: Request) -> None:
    how = f", matched by {some(media)}" if media else ""
    request.note(f"Subtracted at each time the mean of the blanks{how}: {some(data.ids[blank])}.")
    if (unmatched := ~np.isin(medium, medium[blank])).any():
        request.note(f"Warning: no blank matches {some(data.ids[unmatched])}, which got the mean of their plate's.")


def _warn_of_mixed_blanks(labels: Columns, marks: Columns, request: Request) -> None:
    kinds = {re.sub(r"[\d _-]+$", "", folded(x)) for name, mark in marks.items() for x in labels[name][mark]}
    if len(kinds) > 1:
        request.note(f"Warning: {some(sorted(kinds))} were averaged. To match blanks by medium, give it a column.")


def _sterile(data: Dataset, blank: np.ndarray, medium: np.ndarray, request: Request) -> np.ndarray:
    """The blanks but for those that grew. Where all of a medium's did, there are no others to take."""
    grown = np.zeros(len(data), bool)
    grown[blank] = _have_grown(subset(data, np.flatnonzero(blank)))
    is_read = np.array([is_blank and not np.isnan(data.y[k]).all() for k, is_blank in enumerate(blank)])
    left_out = grown & np.isin(medium, medium[is_read & ~grown])
    if left_out.any():
        request.note(f"Warning: the blank(s) {some(data.ids[left_out])} grew, and were left out of the blanks' mean.")
    if (kept := grown & ~left_out).any():
        request.note(
            f"Warning: all the blanks of a plate or medium grew: {some(data.ids[kept])}. Subtracting them makes the "
            "cultures too low. Unmark them in the map, and give what the medium reads as --baseline."
        )
    return blank & ~left_out


def _have_grown(blanks: Dataset) -> np.ndarray:
    """By more than a sterile well may drift, since drift is what blanks are there to take off."""
    firsts = np.array([next(iter(y[~np.isnan(y)]), np.nan) for y in blanks.y])
    return rises_of(blanks.t, blanks.y) > worst_drift(abs(firsts), blanks_subtracted=False)
