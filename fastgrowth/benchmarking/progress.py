"""How near a run came to the best RSS known, and when."""

from dataclasses import dataclass

import numpy as np

from ..series.rows import Floats
from .runs import Case, Run

MOST_DIGITS = 12  # beyond these, sums of squares differ by rounding
_ROUNDING = 1e-12  # an exact fit's RSS is about this share of the total sum of squares


@dataclass(frozen=True, eq=False)
class Progress:
    """A run, measured against the best RSS known for its problem."""

    run: Run
    case: Case
    best: float

    def gap(self, rss: Floats | float) -> Floats:
        """The excess over the best RSS, as a share of it."""
        with np.errstate(all="ignore"):
            excess = np.subtract(rss, self.best) / (self.best + _ROUNDING * self.case.tss)
        return np.where(np.isnan(excess), np.inf, excess)

    def digits(self, rss: Floats | float) -> Floats:
        with np.errstate(divide="ignore"):
            return np.clip(0.0 - np.log10(self.gap(rss)), 0, MOST_DIGITS)

    def solved(self, target: float) -> bool:
        return bool(np.isfinite(self.run.rss) and self.digits(self.run.rss) >= target)

    def first_hit(self, target: float, measure: str = "evaluations") -> float:
        """What had been spent when the run first had so many digits, or inf if it never had."""
        spent = getattr(self.run.history, measure)[self.digits(self.run.history.rss) >= target]
        return float(spent[0]) if len(spent) else np.inf

    def gap_after(self, budgets: Floats, measure: str) -> Floats:
        """The gap of the best point within each budget, which is inf until there is one."""
        improvements = np.searchsorted(getattr(self.run.history, measure), budgets, side="right")
        return self.gap(np.append(np.inf, self.run.history.rss)[improvements])


def measured(cases: list[Case], runs: list[Run]) -> list[Progress]:
    """The best RSS known is the problem's own, unless a run found a feasible point with less."""
    by_id, best = {case.id: case for case in cases}, {case.id: case.rss for case in cases}
    for run in runs:
        best[run.case] = run.history.rss.min(initial=min(best[run.case], run.rss))
    return [Progress(run, by_id[run.case], best[run.case]) for run in runs]
