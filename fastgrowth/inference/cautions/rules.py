"""The list of cautions. To add one, write its rule here, append it to `CAUTIONS`, and give it a row in
docs/cautions.md and a case in benchmarks/flags.py. Messages, tables, plots and the report follow the list."""

from __future__ import annotations

from ...series.dataset import is_blank
from .case import Case, Finding, Rule

_RATES = ("max_specific_rate", "doubling_time")
_OF_PLATEAU = ("t10", "t50", "t90")

_TINY_RISE = 0.25  # of the starting level. Sterile wells on real plates rise by up to a fifth.


def drift(case: Case) -> Finding:
    level = case.signs.start + case.solution.estimates.subtracted[case.species]
    tiny = (case.rise < _TINY_RISE * level) & (case.signs.fall < case.rise) & (not case.is_by_age)
    return Finding(tiny & ~is_blank(case.solution.data), 1.0, {"rise": case.rise, "least": _TINY_RISE * level})


def blank_rises(case: Case) -> Finding:
    return Finding(is_blank(case.solution.data), 1.0)


CAUTIONS = (
    Rule(
        "drift",
        drift,
        "It rises by only {rise:.2g}, little beside its starting level: that may be drift, not growth. "
        "If so, give --min-growth {least:.2g}.",
        cure="--min-growth {least:.2g}",
        figures=_RATES,
        reason="the rise may be drift",
    ),
    Rule(
        "blank_rises",
        blank_rises,
        "The map calls this well blank, so its rise is drift or contamination. If it grew, unmark it in the --layout.",
        figures=_RATES,
        reason="the well is a blank",
    ),
)
# These only put a growth figure in doubt. They are no cautions, as the fit and its other figures stand.
REMARKS: tuple[Rule, ...] = ()
