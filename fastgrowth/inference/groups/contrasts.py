"""`fastgrowth.summarise` and `fastgrowth.contrast`. Uncertainty comes from the spread between series."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from ...api.fits import Fits
from ...api.tabular import Findings
from ...errors import InputError, unknown
from ...series.groups import labels_from
from ..bootstrap.run import check_level
from . import welch
from .replicates import Replicates, as_number, replicates, spreads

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
        from ...output.groups import plot_groups

        return plot_groups(self)


def _labels(fits: Fits, argument: str, given: Any, name: str = "group") -> dict[str, np.ndarray]:
    if not isinstance(fits, Fits):
        raise InputError(f"fits must be the Fits of several series, not {type(fits).__name__}.")
    return labels_from(fits.data, argument, given, name)


def _axis(fits: Fits, name: str) -> str:
    from ...output.labels import units, with_unit

    return with_unit(name, units(fits)[name])


def summarise(fits: Fits, name: str, by: Any, *, level: float = 0.95) -> GroupTable:
    """The mean of a parameter or a growth figure in each group of series, with Student's interval.

    `by` names grouping columns, or is a label for each series.
    """
    check_level(level)
    rows = []
    for group in replicates(fits, name, _labels(fits, "by", by)):
        n, notes = len(group.values), group.caveats()
        mean, sd = group.values.mean() if n else np.nan, group.values.std(ddof=1) if n > 1 else np.nan
        (spread,), further = spreads([group]) if n else ([np.nan], 0.0)
        error, df = np.sqrt(spread / max(n, 1) + further), n - 1
        if n == 1 or _is_nothing(error, group.values):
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


def _is_nothing(error: float, values: np.ndarray) -> bool:
    return bool(error <= 1e-9 * abs(values).max(initial=0.0))


def contrast(
    fits: Fits,
    name: str,
    by: Any,
    reference: object = None,
    *,
    ratio: bool = False,
    per: Any = None,
    level: float = 0.95,
) -> GroupTable:
    """Compare a parameter or a growth figure in each group of the column `by` with the `reference`, or the first.

    The result is a difference of means or a `ratio` of geometric means. `per` names columns within which to compare,
    such as each strain. Either may be a label for each series instead. Intervals and p-values are adjusted for the
    number of comparisons.
    """
    check_level(level)
    compared = _labels(fits, "by", by)
    if len(compared) != 1:
        raise InputError(f"by must name one column, not {by!r}. Give any others as per.")
    by, groups = next(iter(compared)), replicates(fits, name, _labels(fits, "per", per, "per") | compared)
    if name in (fits._plan.parameterization.names[k] for k in fits._plan.shared) and not fits._joint("contrast").labels:
        raise InputError(f"{name} is shared by all the series, so it cannot differ. Share it only within {by}.")
    unlabelled = sum(sum(group.counts.values()) for group in groups if not group.labels[by])
    groups = [group for group in groups if group.labels[by]] or groups
    reference = _reference(reference, list(dict.fromkeys(group.labels[by] for group in groups)))
    pairs, bases = [], {_stratum(group, by): group for group in groups if group.labels[by] == reference}
    for group in groups:
        if group.labels[by] != reference:
            base = bases.get(_stratum(group, by), Replicates({}))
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
        with np.errstate(over="ignore"):
            row |= dict(zip(("estimate", "lower", "upper"), np.exp(ends) if ratio else ends, strict=True))
        row |= {"p_value": -np.expm1(tests * np.log1p(-min(p, 1 - 1e-16))), **group.counts}
        row |= {f"reference_{key}": count for key, count in base.counts.items()}
        rows.append(
            (group.labels, row | {"note": " ".join([note, *group.caveats(), *base.caveats("reference ")]).strip()})
        )
    relation = f"{'over' if ratio else 'minus'} that at {by} = {reference}"
    title = f"{name} {relation}, with {level * 100:g}% intervals and p-values adjusted for {tests} comparison(s)"
    title += f", leaving out {unlabelled} series with no {by}" * bool(unlabelled)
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
    variances, further = spreads(both, logs=ratio)
    scatter = np.nansum(variances) + further if counts.max() > 1 else own.sum()
    if np.isnan(scatter) or _is_nothing(np.sqrt(scatter), np.ones(1) if ratio else np.concatenate(values)):
        return _Difference(estimate, note="The values do not vary between series, so there is nothing to test against.")
    if counts.max() == 1:
        df = welch.freedom(own[0], own[1], *(max(each.points_to_spare[0], 1) for each in both))
        return _Difference(estimate, np.sqrt(own.sum()), float(df), note=_ONE_CURVE.replace("one curve", "two curves"))
    if counts.min() == 1:
        spread = variances[counts.argmax()]
        note = (
            "One side has one replicate. The interval leaves out its own variation, and takes the other side's for it."
        )
        variance = spread / counts.max() + max(spread, own[counts.argmin()]) + further
        return _Difference(estimate, np.sqrt(variance), counts.max() - 1, note=note)
    first, second = variances / counts + further / 2
    sides = int(counts[0] - 1), int(counts[1] - 1)
    note = "Two replicates say little of their spread, so the interval is very wide." * (min(sides) == 1)
    return _Difference(estimate, np.sqrt(first + second), float(welch.freedom(first, second, *sides)), sides, note)
