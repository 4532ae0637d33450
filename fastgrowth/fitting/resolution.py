"""Readings that are rounded so coarsely that their last digit, and not their noise, limits what they show."""

from __future__ import annotations

import numpy as np

from ..kernels.drivers import Block, Floats, Table
from ..kernels.rows import Stop
from .planning import Plan
from .verdict import Verdict

_FEW_STEPS, _SLIGHT = 3.5, 0.1  # a change of so few steps, and so small a share of the reading, is no growth


def last_digit(y: Floats) -> Floats:
    """The least step between the readings of each row, or 0 unless most of them have a value that recurs."""
    steps = np.diff(np.sort(y, axis=1), axis=1)
    least = np.where(steps > 0, steps, np.inf).min(axis=1, initial=np.inf)
    mostly_ties = (steps == 0).sum(axis=1) > (steps > 0).sum(axis=1)
    return np.where(mostly_ties & (least < np.inf), least, 0.0)


def rule_out_rounding(plan: Plan, table: Table, block: Block) -> None:
    """A blank that flickers between two values has no noise to judge it by, and would pass for growth."""
    rows = table.rows
    if rows.species > 1:
        return
    # Readings deviate from their mean by at most half their range, so this spares most series a second look.
    nearly_level = table[rows.variation] < (0.6 * _SLIGHT) ** 2 * table[rows.points]
    has_baseline = plan.baseline is not None or plan.parameterization.baseline  # which hides the readings' level
    (chosen,) = (nearly_level | has_baseline).nonzero()
    if not chosen.size:
        return
    chosen = chosen[table[rows.stop][chosen] == Stop.RUNNING.value]
    y = block.y[chosen, :, 0]
    high = np.fmax.reduce(y, axis=1, initial=-np.inf)
    change = high - np.fmin.reduce(y, axis=1, initial=np.inf)
    slight = change < _SLIGHT * abs(high + table[rows.subtracted[0]][chosen])
    flickering = chosen[slight][change[slight] < _FEW_STEPS * last_digit(y[slight])]
    table[rows.verdict][flickering] = Verdict.ROUNDING
    table[rows.stop][flickering] = Stop.NOT_TRIED
    table[rows.refine][flickering] = 0.0
