"""`fastgrowth.summarise` and `fastgrowth.contrast`. Uncertainty comes from the spread between series."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from ..errors import InputError, unknown
from ..fitting.results import Fits
from ..fitting.tabular import Findings
from . import welch
from .intervals import check_level
from .replicates import Replicates, as_number, replicates

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ONE_CURVE = "The interval is from the points of one curve alone, and leaves out the variation between replicates."


class GroupTable(Findings):
    """A row for each group or comparison. docs/together.md describes the columns."""

    def __init__(
        self, title: str, rows: list[tuple[dict[str, str], dict[str, Any]]], axis: str, even: float | None
    ) -> None:
        labels = {name: np.array([own[name] for own, _ in rows], dtype=object) for name in rows[0][0]}
        columns = {
            name: np.array([row[name] for _, row in rows], dtype=object if isinstance(x, str) else None)
            for name, x in rows[0][1].items()
        }
        super().__init__(title, labels, columns)
        self._axis, self._even = axis, even

    def plot(self) -> Figure:
        """Each estimate with its interval, and a count of the series that are not in it."""
        from ..report.groups import plot_groups

        return plot_groups(self)


def _names(given: str | Sequence[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def _axis(fits: Fits, name: str) -> str:
    from ..report.labels import units, with_unit

    return with_unit(name, units(fits)[name])


def summarise(fits: Fits, name: str, by: str | Sequence[str], *, level: float = 0.95) -> GroupTable:
    """The mean of a parameter or a growth figure in each group of series, with Student's interval."""
    check_level(level)
    rows = []
    for group in replicates(fits, name, _names(by)):
        n, notes = len(group.values), group.left_out()
        mean, sd = group.values.mean() if n else np.nan, group.values.std(ddof=1) if n > 1 else np.nan
        error, df = sd / np.sqrt(max(n, 1)), n - 1
        if n == 1 or _all_alike(group.values):
            error, df, notes = (
                group.errors[0],
                group.points_to_spare.sum(),
                [_ONE_CURVE if n == 1 else _ONE_VALUE, *notes],
            )
        reach = error * stdtrit(df, (1 + level) / 2)
        figures = {"estimate": mean, "lower": mean - reach, "upper": mean + reach, "sd": sd}
        rows.append((group.labels, {"name": name, **figures, **group.counts, "note": " ".join(notes)}))
    return GroupTable(f"Mean {name}, with {level * 100:g}% intervals", rows, _axis(fits, name), None)


_ONE_VALUE = "All its series have one value, so the interval is that value's own, and leaves out their variation."


def _all_alike(values: np.ndarray) -> bool:
    return len(values) > 1 and bool(np.ptp(values) <= 1e-9 * abs(values).max())


def contrast(
    fits: Fits,
    name: str,
    by: str,
    reference: object = None,
    *,
    ratio: bool = False,
    per: str | Sequence[str] | None = None,
    level: float = 0.95,
) -> GroupTable:
    """Compare a parameter or a growth figure in each group of the column `by` with the `reference`, or the first.

    The result is a difference of means or a `ratio` of geometric means. `per` names columns within which to compare,
    such as each strain. Intervals and p-values are adjusted for the number of comparisons.
    """
    check_level(level)
    if not isinstance(by, str):
        raise InputError(f"by must name one column, not {by!r}. Give any others as per.")
    groups = replicates(fits, name, [*_names(per), by])
    if name in (fits._plan.chart.names[k] for k in fits._plan.shared):
        raise InputError(
            f"{name} is shared, so it has no spread between series. Contrast it in fits that do not share it."
        )
    by = next(iter(fits.data._columns(by)))
    reference = _reference(reference, list(dict.fromkeys(group.labels[by] for group in groups)))
    pairs, bases = [], {_stratum(group, by): group for group in groups if group.labels[by] == reference}
    for group in groups:
        if group.labels[by] != reference:
            base = bases.get(_stratum(group, by), Replicates({}, np.empty(0), np.empty(0), np.empty(0), 0, 0))
            pairs.append((group, base, _compared(group, base, ratio)))
    if not pairs:
        raise InputError(f"{by} has only the group {reference!r}, so there is nothing to compare it with.")

    tests, rows = max(sum(not np.isnan(found.error) for *_, found in pairs), 1), []
    for group, base, (estimate, error, df, sides, note) in pairs:
        # Šidák's adjustment, which holds for two-sided tests even when they share their reference.
        p, each = 2 * stdtr(df, -abs(estimate / error)), 1 - level ** (1 / tests)
        if sides:
            p, each = welch.held(p, *sides), welch.nominal(each, *sides)
        reach = -error * stdtrit(df, each / 2)
        ends = np.array([estimate, estimate - reach, estimate + reach])
        row: dict[str, Any] = {"name": name, "reference": reference}
        row |= dict(zip(("estimate", "lower", "upper"), np.exp(ends) if ratio else ends, strict=True))
        row |= {"p_value": -np.expm1(tests * np.log1p(-min(p, 1 - 1e-16))), **group.counts}
        row |= {f"reference_{key}": count for key, count in base.counts.items()}
        rows.append(
            (group.labels, row | {"note": " ".join([note, *group.left_out(), *base.left_out("reference ")]).strip()})
        )
    relation = f"{'over' if ratio else 'minus'} that at {by} = {reference}"
    title = f"{name} {relation}, with {level * 100:g}% intervals and p-values adjusted for {tests} comparison(s)"
    return GroupTable(title, rows, f"{name if ratio else _axis(fits, name)}, {relation}", float(ratio))


def _stratum(group: Replicates, by: str) -> tuple[str, ...]:
    return tuple(label for name, label in group.labels.items() if name != by)


def _reference(given: object, labels: list[str]) -> str:
    if given is None:
        return labels[0]
    for label in sorted(labels, key=lambda label: label != str(given)):
        if label.casefold() == str(given).casefold() or as_number(label) == as_number(given):
            return label
    raise unknown("reference", given, labels)


class _Difference(NamedTuple):
    estimate: float = np.nan
    error: float = np.nan
    df: float = np.nan
    sides: tuple[int, int] | None = None  # each group's degrees of freedom, if this is Welch's test
    note: str = ""


def _compared(group: Replicates, base: Replicates, ratio: bool) -> _Difference:
    both = (group, base)
    if not (len(group.values) and len(base.values)):
        return _Difference(note="One side has no value to compare.")
    if ratio and min(each.values.min() for each in both) <= 0:
        return _Difference(note="A ratio needs values above zero: ask for a difference.")
    values = [np.log(each.values) if ratio else each.values for each in both]
    estimate, counts = values[0].mean() - values[1].mean(), np.array([len(x) for x in values])
    own = np.array([(each.errors[0] / (each.values[0] if ratio else 1)) ** 2 for each in both])
    if all(len(each.values) == 1 or _all_alike(each.values) for each in both) and (
        counts.max() > 1 or not own.sum() > 0
    ):
        return _Difference(estimate, note="The values do not vary between series, so there is nothing to test against.")
    if counts.max() == 1:
        df = welch.freedom(own[0], own[1], *(max(each.points_to_spare[0], 1) for each in both))
        return _Difference(estimate, np.sqrt(own.sum()), float(df), note=_ONE_CURVE.replace("one curve", "two curves"))
    if counts.min() == 1:
        spread = values[counts.argmax()].var(ddof=1)
        note = (
            "One side has one replicate. The interval leaves out its own variation, and takes the other side's for it."
        )
        return _Difference(
            estimate, np.sqrt(spread / counts.max() + max(spread, own[counts.argmin()])), counts.max() - 1, note=note
        )
    first, second = (x.var(ddof=1) / len(x) for x in values)
    sides = int(counts[0] - 1), int(counts[1] - 1)
    return _Difference(estimate, np.sqrt(first + second), float(welch.freedom(first, second, *sides)), sides)
