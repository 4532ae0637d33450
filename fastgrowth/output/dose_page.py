"""Dose-response curves and checkerboards in the report."""

from typing import Any

import numpy as np

from ..experiments.dose.amounts import read_doses
from ..experiments.dose.checkerboard import BoardSummary, Grid
from ..experiments.dose.ratios import compared_columns, compared_with, ec50_ratios
from ..experiments.dose.table import DoseSummary
from ..figures.units import with_unit
from ..series.dataset import Dataset, is_blank
from ..series.rows import Indices
from ..summary import Summary
from .dose_panels import MOST_PANELS, DosePanel, dose_panels, overlays
from .packing import as_numbers
from .page_tables import page_table
from .screen_panels import names_of

_LEADING = ("ec50", "ec50_lower", "ec50_upper", "ec50_unit", "in_range", "mic", "mic_range")
_MOST_REFERENCES = 24  # of a column. Each has a table of ratios in the page.


def dose_data(table: DoseSummary) -> dict[str, Any]:
    """For the report's script."""
    return {"label": table.axis, "panels": _plain(dose_panels(table)), "together": _together(table)}


def mic_beside_ec50(table: DoseSummary) -> Summary:
    """So that both are seen without scrolling sideways."""
    leading = {name: table.columns[name] for name in _LEADING if name in table.columns}
    return Summary(table.title, table.groups, leading | table.columns)


def comparisons(table: DoseSummary) -> list[dict[str, Any]]:
    """For the page's template: a table of ratios for each reference that the reader may choose."""
    labels = {by: list(dict.fromkeys(table.groups[by]))[:_MOST_REFERENCES] for by in compared_columns(table)}
    choices, found = [(by, label) for by, own in labels.items() for label in own], []
    for by, reference in dict.fromkeys([compared_with(table), *choices]) if choices else ():
        ratios = ec50_ratios(table, by, reference)
        del ratios.columns["reference"]  # the title has it
        found.append({"by": by, "name": f"{by} = {reference}", "table": page_table(ratios, {})})
    return found


def _together(table: DoseSummary) -> list[dict[str, Any]]:
    return [
        {"by": by, "title": each.title, "names": each.names, "panels": _plain(each.panels)}
        for by in compared_columns(table)
        for each in overlays(table, by)
        if len(each.panels) > 1
    ]


def _plain(panels: list[DosePanel]) -> list[dict[str, Any]]:
    return [
        {name: part.tolist() if isinstance(part, np.ndarray) else part for name, part in vars(panel).items()}
        for panel in panels
    ]


def board_data(boards: BoardSummary, data: Dataset, shown: Indices) -> list[dict[str, Any]]:
    """For the report's script: each board's pairs of doses, and the places of their wells among those `shown`."""
    drugs = [boards.columns[f"drug_{side}"][0] for side in "ab"]
    wells: dict[tuple[Any, ...], list[int]] = {}
    if {*drugs, *boards.groups} <= data.groups.keys():  # else the labels were given apart from the data
        samples = ~is_blank(data)
        doses = [read_doses(data.groups[drug][samples]) for drug in drugs]
        for place, i in enumerate(shown.tolist()):
            if samples[i]:
                amounts = (own[data.groups[drug][i]].amount for drug, own in zip(drugs, doses, strict=True))
                wells.setdefault((*(data.groups[name][i] for name in boards.groups), *amounts), []).append(place)
    grids = {i: Grid(**fields) for i, fields in enumerate(boards.grids[:MOST_PANELS])}
    return [_board(boards, i, grid, wells) for i, grid in grids.items() if grid.n.any()]


def _board(boards: BoardSummary, i: int, grid: Grid, wells: dict[tuple[Any, ...], list[int]]) -> dict[str, Any]:
    row, key = {name: x[i] for name, x in boards.columns.items()}, [x[i] for x in boards.groups.values()]
    return {
        "name": names_of(boards, np.array([i]))[0],
        "drugs": [with_unit(row[f"drug_{side}"], row[f"dose_unit_{side}"]) for side in "ab"],
        "across": grid.doses_a.tolist(),
        "down": grid.doses_b.tolist(),
        "growth": [as_numbers(each) for each in grid.growth],
        "excess": [as_numbers(each) for each in grid.excess],
        "least": as_numbers(np.array([row["fic_dose_a"], row["fic_dose_b"]])),
        "wells": [[wells.get((*key, a, b), []) for a in grid.doses_a] for b in grid.doses_b],
    }
