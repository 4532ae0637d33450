"""What there is to draw of each dose-response curve, for the plot and the report alike."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..experiments.dose.ratios import strata_of
from ..experiments.dose.table import DoseSummary
from ..figures.units import with_unit
from ..models.log_logistic import log_logistic
from ..series.rows import Floats
from .labels import shortened
from .looks import PALETTE
from .text import with_interval
from .traces import Range, extent

MOST_PANELS = 48
_CURVE_POINTS, _MOST_TICKS = 120, 7
# On an axis of more than so many decades, the ticks are at these multiples of the powers of ten.
_TICK_FACTORS = ((3.0, (1,)), (1.5, (1, 3)), (0.7, (1, 2, 5)), (0.0, range(1, 10)))
_ZERO_APART = 0.2  # of the axis: dose zero has no logarithm, so it stands this far before the lowest dose
_OVERHANG = 0.06  # of the axis: how far the curve is drawn beyond the doses


@dataclass
class DosePanel:
    """Places across are decimal logarithms of doses."""

    title: str
    finding: str  # the end of the title
    dose_label: str
    across: Range
    up: Range
    ticks: list[tuple[float, str]]
    grown: Floats  # (2, wells): the place and the value of each well that grew
    not_grown: Floats
    curve: Floats  # (2, points), and empty if there is none
    interval: Floats  # (2, ends): the EC50's, at half height, cut to the picture. Empty if the EC50 is not in it.
    ec50: Floats  # (2, 1), likewise


def dose_panels(table: DoseSummary) -> list[DosePanel]:
    return [_panel(table, i) for i in range(min(len(table), MOST_PANELS))]


class Overlay(NamedTuple):
    """Curves for one pair of axes."""

    title: str  # the labels that they share
    names: list[str]
    panels: list[DosePanel]


def overlays(table: DoseSummary, by: str) -> list[Overlay]:
    """Each has curves that differ only in the column `by`, and whose doses have one unit."""
    sets: dict[tuple[str, ...], list[int]] = {}
    for i, stratum in enumerate(strata_of(table, by)[:MOST_PANELS]):
        sets.setdefault((*stratum, table.columns["dose_unit"][i]), []).append(i)
    return [
        Overlay(" / ".join(key[:-1]), table.groups[by][some].tolist(), _on_one_axis(table, some.tolist()))
        for key, rows in sets.items()
        for some in np.array_split(rows, math.ceil(len(rows) / len(PALETTE)))
    ]


def _on_one_axis(table: DoseSummary, rows: list[int]) -> list[DosePanel]:
    """Panels that can be drawn over each other. Each curve still ends with its own doses."""
    reach = _reach(np.concatenate([table.wells[i]["doses"] for i in rows]))
    return [_panel(table, i, reach) for i in rows]


def _reach(doses: Floats) -> Range:
    return extent([np.log10(doses[doses > 0])], _OVERHANG)


def _panel(table: DoseSummary, i: int, axis: Range | None = None) -> DosePanel:
    row, wells = {name: column[i] for name, column in table.columns.items()}, table.wells[i]
    dosed = wells["doses"] > 0
    logs = np.log10(wells["doses"], where=dosed, out=np.zeros(len(dosed)))
    low, high = _reach(wells["doses"])
    left, right = axis or (low, high)
    zero = left - _ZERO_APART * (right - left)
    points = np.array([np.where(dosed, logs, zero), wells["values"]])

    curve = interval = ec50 = np.empty((2, 0))
    if shape := table.shapes[i]:
        places = np.linspace(low, high, _CURVE_POINTS)
        curve = np.array([places, log_logistic(10**places, *shape)])
    if row["in_range"]:
        half = (row["control"] + row["limit"]) / 2
        ends = np.log10(np.clip([row["ec50_lower"], row["ec50_upper"]], 10**low, 10**high))
        interval, ec50 = np.array([ends, [half, half]]), np.array([[math.log10(row["ec50"])], [half]])

    finding = _finding(row, table.dose_unit(i)) if shape else "no EC50"
    group = shortened(" / ".join(column[i] for column in table.groups.values()), 40)
    return DosePanel(
        title=f"{group}: {finding}" if group else finding,
        finding=finding,
        dose_label=with_unit(table.dose_name, row["dose_unit"]),
        across=extent([points[0], np.array([left, right])], 0.04),
        up=extent([points[1], curve[1], np.zeros(int(row["limit"] == 0))], 0.06),
        ticks=_ticks(left, right) if dosed.all() else [(zero, "0"), *_ticks(left, right)],
        grown=points[:, ~wells["no_growth"]],
        not_grown=points[:, wells["no_growth"]],
        curve=curve,
        interval=interval,
        ec50=ec50,
    )


def _finding(row: dict[str, float], unit: str) -> str:
    if not row["in_range"]:
        return "EC50 outside the doses tried"
    return f"EC50 {with_interval(row['ec50'], row['ec50_lower'], row['ec50_upper'], unit)}"


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    factors = next(factors for decades, factors in _TICK_FACTORS if high - low > decades)
    doses = [factor * 10.0**power for power in range(math.floor(low), math.ceil(high) + 1) for factor in factors]
    shown = [dose for dose in doses if low <= math.log10(dose) <= high]
    return [(math.log10(dose), f"{dose:g}") for dose in shown[:: 1 + len(shown) // _MOST_TICKS]]
