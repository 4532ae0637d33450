"""What there is to draw of a screen, for the plots and the report alike."""

from typing import NamedTuple

import numpy as np

from ..experiments.screens.design import taken
from ..experiments.screens.record import ScreenSummary
from ..series.rows import Floats, Indices
from ..summary import Summary
from .traces import Range, extent

EVIDENCE = "−log₁₀ p"
_LEAST_P = 1e-300  # a p-value that underflows to zero is drawn here


class Volcano(NamedTuple):
    rows: Indices  # of the table: those that were tested, the surest first
    points: Floats  # (2, rows): the estimate and −log₁₀ p
    is_hit: np.ndarray
    across: Range
    up: Range


def surest_first(screen: ScreenSummary) -> Indices:
    """The rows by p-value, and then by the size of their effect. The hits lead, and those with no test come last."""
    columns = screen.columns
    return np.lexsort((-abs(columns["estimate"] - screen.no_effect), columns["p_value"], ~columns["hit"]))


def rows_of(table: Summary, rows: Indices) -> Summary:
    groups, columns = taken(table.groups, rows), taken(table.columns, rows)
    return Summary(table.title, groups, columns, label_types=table.label_types)


def hits_of(screen: ScreenSummary) -> Summary:
    count = np.count_nonzero(screen.columns["hit"])
    return rows_of(screen, surest_first(screen)[:count])


def names_of(table: Summary, rows: Indices) -> list[str]:
    return [" / ".join(str(column[row]) for column in table.groups.values()) for row in rows]


def volcano(screen: ScreenSummary) -> Volcano:
    rows = surest_first(screen)
    estimate, p_value = screen.columns["estimate"], screen.columns["p_value"]
    rows = rows[np.isfinite(estimate + p_value)[rows]]
    points = np.array([estimate[rows], -np.log10(np.maximum(p_value[rows], _LEAST_P))])
    across, up = extent([points[0], np.array([screen.no_effect])], 0.05), extent([points[1], np.arange(2.0)], 0.05)
    return Volcano(rows, points, screen.columns["hit"][rows], across, up)


def plate_maps(screen: ScreenSummary) -> Floats:
    """(plates, 2, rows, columns): each well before and after the correction, and NaN where there is none."""
    wells = screen.wells
    placed = wells.row >= 0
    plate, row, column = wells.plate[placed], wells.row[placed], wells.column[placed]
    maps = np.full((len(screen.quality), 2, row.max(initial=-1) + 1, column.max(initial=-1) + 1), np.nan)
    maps[plate, :, row, column] = np.column_stack([wells.before, wells.after])[placed]
    return maps


def replicate_pairs(screen: ScreenSummary) -> tuple[Indices, Indices]:
    """Wells of one strain in one condition, in pairs. Each is set against the one that is half the strain's wells
    further on, so that a pair is from two plates wherever it can be."""
    wells = screen.wells
    used = np.flatnonzero((wells.entry >= 0) & ~wells.is_control & np.isfinite(wells.after))
    group = 2 * wells.entry[used] + wells.is_reference[used]
    order = np.lexsort((wells.plate[used], group))
    used, group = used[order], group[order]
    counts = np.bincount(group)
    partner = np.arange(len(used)) + counts[group] // 2
    has_partner = (counts[group] > 1) & (partner < np.cumsum(counts)[group])
    return used[has_partner], used[partner[has_partner]]
