"""A screen's part of the report."""

from typing import Any

import numpy as np

from ..experiments.screens.record import ScreenSummary
from ..figures.units import with_unit
from ..fitting.solution import Solution
from ..series.groups import numbered_groups
from ..series.rows import Floats, Indices
from .column_units import column_units, screen_unit
from .page_tables import MOST_ROWS, page_table
from .screen_panels import EVIDENCE, Volcano, names_of, plate_maps, replicate_pairs, rows_of, surest_first, volcano
from .text import with_interval
lazy from .canvas import as_png
lazy from .screen_plot import plot_screen

_BACKDROP_CELLS = 200  # along each axis. One point is drawn in each, as more would lie on top of it.
_MOST_ADDED = 800  # wells whose curves a report of a huge batch holds for the screen's sake
_MOST_OF_A_STRAIN = 24  # wells. A strain that is on every plate would take all the room.
_OF_QUALITY = {"n": "wells", "control_cv": "sd / mean", "edge_effect": "rim / middle", "replicate_r": "correlation"}


def wells_to_show(screen: ScreenSummary, fits: Solution) -> Indices:
    """The positions of the series that a report must hold: the surest strains', and a typical well of their plates."""
    if not _is_of(screen, fits):
        return np.empty(0, np.int64)
    wanted: list[int] = []
    for own in _wells_of(screen, volcano(screen).rows[:_MOST_ADDED]):
        is_reference = screen.wells.is_reference[own]
        some = [*own[~is_reference][:_MOST_OF_A_STRAIN], *own[is_reference][:_MOST_OF_A_STRAIN]]
        if len(wanted) + len(some) > _MOST_ADDED:
            break
        wanted.extend(some)
    return screen.wells.position[np.union1d(wanted, _typical_wells(screen)[wanted]).astype(np.int64)]


def volcano_data(screen: ScreenSummary, fits: Solution, shown: Indices) -> dict[str, Any]:
    """For the report's script. `shown` has the positions in the fits of the report's series."""
    drawn, wells, typical = volcano(screen), screen.wells, _typical_wells(screen)
    places = {position: k for k, position in enumerate(shown.tolist())} if _is_of(screen, fits) else {}

    def in_report(which: Indices) -> list[int]:
        return [places[position] for position in wells.position[which].tolist() if position in places]

    rows, at = surest_first(screen)[:MOST_ROWS], dict(zip(drawn.rows.tolist(), drawn.points.T.tolist(), strict=True))
    points = [
        {
            "name": name,
            "at": at.get(row),  # none if it could not be tested
            "hit": bool(screen.columns["hit"][row]),
            "finding": _finding(screen, row),
            "wells": in_report(own[~wells.is_reference[own]]),
            "reference": in_report(own[wells.is_reference[own]]),
            "count": len(own),
            "typical": in_report(np.unique(typical[own])),
        }
        for row, name, own in zip(rows.tolist(), names_of(screen, rows), _wells_of(screen, rows), strict=True)
    ]
    is_rest = ~np.isin(drawn.rows, rows)
    of_plates = np.unique(wells.plate, return_index=True)[1]
    return {
        "hits": int(screen.columns["hit"].sum()),
        "total": len(screen),
        "plateWells": [in_report(typical[[k]]) for k in of_plates],
        "labels": [with_unit(screen.name, screen_unit(screen)), EVIDENCE],
        "across": drawn.across,
        "up": drawn.up,
        "noEffect": screen.no_effect,
        "points": points,
        "rest": _backdrop(drawn, is_rest & ~drawn.is_hit).tolist(),
        "restOfHits": _backdrop(drawn, is_rest & drawn.is_hit).tolist(),
    }


def screen_section(screen: ScreenSummary, fits: Solution) -> dict[str, Any]:
    """For the page's template. Each picture is under the words that stand for it."""
    pictures = {}
    if np.isfinite(plate_maps(screen)).any():
        pictures["The plates before and after the correction"] = as_png(plot_screen(screen, "plates"))
    if replicate_pairs(screen)[0].size:
        pictures["Replicate against replicate"] = as_png(plot_screen(screen, "replicates"))
    strains = page_table(rows_of(screen, surest_first(screen)), column_units(screen, fits), notes_below=False)
    quality = page_table(screen.quality, _OF_QUALITY)
    return {"notes": screen.notes, "pictures": pictures, "strains": strains, "quality": quality}


def _is_of(screen: ScreenSummary, fits: Solution) -> bool:
    """A report may be given a screen of other fits. Its points must not then lead to the curves of other strains."""
    wells, groups = screen.wells, fits.data.groups
    if wells.position.max(initial=0) >= len(fits):
        return False
    listed = wells.entry >= 0
    return all(
        np.array_equal(groups[name][wells.position[listed]].astype(str), labels[wells.entry[listed]].astype(str))
        for name, labels in _strain_labels(screen).items()
        if name in groups
    )


def _strain_labels(screen: ScreenSummary) -> dict[str, np.ndarray]:
    """The columns that name the rows, but for the condition: the one in which a reference well differs from its row."""
    wells, plates = screen.wells, screen.quality.groups
    shared = wells.is_reference & (wells.entry >= 0)
    return {
        name: labels
        for name, labels in screen.groups.items()
        if name not in plates or np.array_equal(plates[name][wells.plate[shared]], labels[wells.entry[shared]])
    }


def _wells_of(screen: ScreenSummary, rows: Indices) -> list[Indices]:
    """Each row's own wells, and then its strain's in the reference, which serve all the conditions."""
    wells, (strain, _) = screen.wells, numbered_groups(_strain_labels(screen), len(screen))
    own = _having(np.where(wells.is_reference, -1, wells.entry), rows)
    shared = _having(np.where(wells.is_reference & (wells.entry >= 0), strain[wells.entry], -1), strain[rows])
    return [np.concatenate(parts) for parts in zip(own, shared, strict=True)]


def _having(numbers: Indices, wanted: Indices) -> list[Indices]:
    order = np.argsort(numbers, kind="stable")
    starts, ends = np.searchsorted(numbers[order], [wanted, wanted + 1])
    return [order[start:end] for start, end in zip(starts, ends, strict=True)]


def _typical_wells(screen: ScreenSummary) -> Indices:
    """For each well, one to be seen beside it: the control of its plate that is nearest the plate's level, or any
    such well if there are no controls."""
    wells = screen.wells
    order = np.lexsort((abs(wells.before - 1), ~wells.is_control, wells.plate))
    return order[np.searchsorted(wells.plate[order], wells.plate)]


def _finding(screen: ScreenSummary, row: int) -> str:
    found = {name: column[row] for name, column in screen.columns.items()}
    estimate = with_interval(found["estimate"], found["lower"], found["upper"])
    test = "not tested" if np.isnan(found["q_value"]) else f"q = {found['q_value']:.3g}"
    return f"{screen.axis}: {estimate}, {test}. {found['note']}".strip()


def _backdrop(drawn: Volcano, among: np.ndarray) -> Floats:
    points = drawn.points[:, among]
    cells = np.round(points * _BACKDROP_CELLS / np.ptp([drawn.across, drawn.up], axis=1, keepdims=True))
    return points[:, np.unique(cells, axis=1, return_index=True)[1]]
