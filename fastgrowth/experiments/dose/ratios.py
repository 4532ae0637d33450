"""How many times one curve's EC50 is another's: a mutant's resistance, or a drug's relative potency.

An EC50's profile interval is lopsided, and may be open. So each end of a ratio's interval takes its error from the
ends of the two intervals that pull that way (Zou and Donner, Stat. Med. 27, 2008), and is then made as a contrast's is.
Where an EC50 is beyond the doses it has no error, and the ratio's bound is that of the two intervals' far ends.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, unknown
from ...student import t_multiple
from ...summary import Summary, as_columns
from ..groups.contrasts import reference_among, tested
from ..groups.differences import Difference
from ..groups.welch import satterthwaite_df
from .table import DoseSummary, intervals_at

_NO_REFERENCE = -1  # in place of its row


class _Ec50(NamedTuple):
    value: float  # NaN unless it lies among the doses tried
    lower: float
    upper: float
    df: int
    unit: str
    share_left: float  # of the untreated response, at high doses

    @classmethod
    def of(cls, table: DoseSummary, i: int, ends: tuple[float, float] | None = None) -> _Ec50:
        """Beyond the doses a curve is a guess. All that is kept of it is on which side of them the EC50 may lie."""
        row = {name: column[i] for name, column in table.columns.items()}
        value, (lower, upper) = row["ec50"], ends or (row["ec50_lower"], row["ec50_upper"])
        if table.shapes[i] and not row["in_range"]:
            doses, (_, _, log_ec50, _) = table.wells[i]["doses"], table.shapes[i]
            is_above, value = np.exp(log_ec50) > doses.max(), np.nan
            lower, upper = (min(lower, doses.max()), np.inf) if is_above else (0.0, max(upper, doses[doses > 0].min()))
        return cls(value, lower, upper, table.residual_df[i], row["dose_unit"], row["limit"] / row["control"])

    @property
    def has_curve(self) -> bool:
        return not np.isnan(self.lower)

    def error_towards(self, end: float, level: float) -> float:
        """The standard error of its logarithm that would put a t interval's end there."""
        return abs(np.log(end / self.value)) / float(t_multiple(self.df, level))


def can_compare(table: DoseSummary) -> bool:
    """A table from an older pickle does not know its level."""
    return len(table) > 1 and bool(table.residual_df)


def compared_columns(table: DoseSummary) -> list[str]:
    return [name for name, labels in table.groups.items() if len(set(labels)) > 1] if can_compare(table) else []


def compared_with(table: DoseSummary, by: str | None = None, reference: object = None) -> tuple[str, str]:
    """The column and the label of the reference: by default the table's own, and else the first."""
    if not (columns := compared_columns(table)):
        raise InputError("there are no two EC50s to compare. Name a column such as strain in per (--per).")
    if by is None and reference is None:
        reference = table.reference
    by = by or next((name for name in columns if str(reference) in table.groups[name]), columns[0])
    if by not in columns:
        raise unknown("by", by, columns)
    return by, reference_among(reference, list(dict.fromkeys(table.groups[by])))


@np.errstate(all="ignore")
def ec50_ratios(table: DoseSummary, by: str | None = None, reference: object = None) -> Summary:
    """Each curve against that of the reference in the column `by`, with the same labels in any other columns."""
    by, reference = compared_with(table, by, reference)
    labels, strata = table.groups[by], strata_of(table, by)
    ec50s = {i: _Ec50.of(table, i) for i in range(len(table))}
    bases = {strata[i]: i for i in np.flatnonzero(labels == reference).tolist()}
    others = np.flatnonzero(labels != reference)
    pairs = [(i, bases.get(strata[i], _NO_REFERENCE)) for i in others.tolist()]
    compared = [(i, base) for i, base in pairs if not _why_no_ratio(ec50s[i], ec50s.get(base))]
    tests = max(len(compared), 1)
    bounds = {(i, base) for i, base in compared if np.isnan(ec50s[i].value / ec50s[base].value)}
    widened = ec50s | _widened(table, sorted({i for pair in bounds for i in pair}), tests)
    rows = []
    for i, base in pairs:
        used = widened if (i, base) in bounds else ec50s
        rows.append({"reference": reference} | _row(used[i], used.get(base), tests, table.level))
    title = f"EC50 over that of {by} = {reference}, with {table.level * 100:g}% intervals"
    title += f" adjusted for {tests} comparisons" * (tests > 1)
    groups = {name: column[others] for name, column in table.groups.items()}
    return Summary(title, groups, as_columns(rows), label_types=table.label_types)


def _widened(table: DoseSummary, rows: list[int], tests: int) -> dict[int, _Ec50]:
    """With their intervals at Šidák's level for so many comparisons."""
    ends = intervals_at(table, rows, table.level ** (1 / tests)) if tests > 1 else {}
    return {i: _Ec50.of(table, i, own) for i, own in ends.items()}


def strata_of(table: DoseSummary, by: str) -> list[tuple[str, ...]]:
    """Each curve's labels but that in `by`."""
    return [tuple(labels[i] for name, labels in table.groups.items() if name != by) for i in range(len(table))]


def _why_no_ratio(own: _Ec50, base: _Ec50 | None) -> str:
    if base is None or not base.has_curve:
        return "The reference has no EC50."
    if not own.has_curve:
        return "It has no EC50."
    if own.unit != base.unit:
        return "Its doses are in another unit than the reference's."
    return ""


def _row(own: _Ec50, base: _Ec50 | None, tests: int, level: float) -> dict[str, Any]:
    if (reason := _why_no_ratio(own, base)) or base is None:
        return {"ratio": np.nan, "lower": np.nan, "upper": np.nan, "note": reason}
    ratio = own.value / base.value
    if np.isnan(ratio):
        lower, upper = own.lower / base.upper, np.divide(own.upper, base.lower)
    else:
        lower = _end("lower", ratio, (own, own.lower), (base, base.upper), tests, level)
        upper = _end("upper", ratio, (own, own.upper), (base, base.lower), tests, level)
    return {"ratio": ratio, "lower": lower, "upper": upper, "note": " ".join(_notes(own, base, lower, upper))}


def _end(
    side: str, ratio: float, first: tuple[_Ec50, float], second: tuple[_Ec50, float], tests: int, level: float
) -> float:
    """`first` and `second` are each an EC50, and the end of its interval that moves the ratio to that side."""
    variances = np.array([each.error_towards(end, level) for each, end in (first, second)]) ** 2
    if np.isinf(variances).any():
        return 0.0 if side == "lower" else np.inf
    if not variances.any():
        return ratio
    df = float(satterthwaite_df(variances[0], variances[1], first[0].df, second[0].df))
    return tested(Difference(np.log(ratio), np.sqrt(variances.sum()), df), tests, True, level)[side]


def _notes(own: _Ec50, base: _Ec50, lower: float, upper: float) -> Iterator[str]:
    outside = [whose for whose, each in (("its own", own), ("the reference's", base)) if np.isnan(each.value)]
    if len(outside) == 2:
        yield "Both EC50s are outside the doses tried."
    elif outside:
        yield f"{outside[0].capitalize()} EC50 is outside the doses tried."
    if lower == 0 and upper == np.inf:
        yield "The wells set no bound on the ratio."
    elif upper == np.inf:
        yield f"The wells show only that the ratio is above {lower:.3g}."
    elif lower == 0:
        yield f"The wells show only that the ratio is below {upper:.3g}."
    if (own.share_left > 1) != (base.share_left > 1):
        yield "One response rises with the dose and the other falls, so the EC50s are of different effects."
    elif (own.share_left == 0) != (base.share_left == 0):
        yield "One response falls to zero and the other levels off, so the EC50s are halfway to different limits."
