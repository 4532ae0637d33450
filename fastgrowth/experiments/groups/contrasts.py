"""Means of groups, and contrasts between them. Uncertainty comes from the spread between series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
lazy from scipy import special, stats

from ...errors import InputError, unknown
from ...figures.units import units, with_unit
from ...fitting.solution import Solution
from ...series.groups import Labels, as_number
from ...series.rows import Floats
from ...student import t_interval
from ...summary import Summary, as_columns
from . import welch
from .differences import ONE_CURVE, Difference, Pool, difference, is_nothing
from .replicates import Replicates, replicates, spreads, unlabelled

_ONE_VALUE = "All its series have one value, so the interval is that value's own, and leaves out their variation."


@dataclass(eq=False)
class GroupSummary(Summary):
    """A row for each group or comparison. docs/contrasts.md describes the columns."""

    axis: str  # what the estimates are, with their unit
    no_effect: float | None  # the estimate of a comparison that finds no difference

    @classmethod
    def of(
        cls, title: str, groups: list[Replicates], rows: list[dict[str, Any]], axis: str, no_effect: float | None
    ) -> GroupSummary:
        labels = {name: np.array([group.labels[name] for group in groups], dtype=object) for name in groups[0].labels}
        return cls(title, labels, as_columns(rows), axis, no_effect)


def group_means(fits: Solution, name: str, by: Labels, level: float) -> GroupSummary:
    groups, unit = replicates(fits, name, by), units(fits)[name]
    axis = with_unit(name, unit)
    rows = [{"name": name, **_mean(group, level), "estimate_unit": unit} for group in groups]
    title = f"Mean {axis}, with {level * 100:g}% intervals{_leaving_out(fits, by)}"
    return GroupSummary.of(title, groups, rows, axis, None)


def _mean(group: Replicates, level: float) -> dict[str, Any]:
    """With Student's interval."""
    n, notes = len(group.values), group.caveats()
    mean = group.values.mean() if n else np.nan
    sd = group.values.std(ddof=1) if n > 1 else np.nan
    (spread,), shared_variance = spreads([group]) if n else ([np.nan], 0.0)
    error, df = np.sqrt(spread / max(n, 1) + shared_variance), n - 1.0
    if n == 1 or is_nothing(error, group.values):
        error, df = group.errors[0], group.curve_df.sum()
        notes.insert(0, ONE_CURVE if n == 1 else _ONE_VALUE)
    lower, upper = t_interval(mean, error, df, level)
    figures = {"estimate": mean, "lower": lower, "upper": upper, "sd": sd}
    return {**figures, **group.counts, "note": " ".join(filter(None, [*notes, group.span_note, group.dependence]))}


def group_contrasts(
    fits: Solution,
    name: str,
    compared: Labels,
    strata: Labels,
    reference: object,
    ratio: bool,
    spread: str,
    level: float,
) -> GroupSummary:
    """Each group of the one column `compared` against the reference, within each stratum."""
    by, labelled = next(iter(compared)), replicates(fits, name, compared, strata)
    fits.check_can_differ(name, by)
    reference = reference_among(reference, list(dict.fromkeys(group.labels[by] for group in labelled)))
    groups, bases = _paired(labelled, by, reference)

    pool = Pool.of(labelled, ratio)
    differences = [difference(group, base, ratio, spread, pool) for group, base in zip(groups, bases, strict=True)]
    tests = max(sum(not np.isnan(each.error) for each in differences), 1)
    honest = np.array([_honest_p(found) for found in differences])
    unit = "ratio" if ratio else units(fits)[name]
    rows = [
        {"name": name, "reference": reference}
        | tested(found, tests, ratio, level)
        | _counted(group, base, found)
        | {"p_raw": _raw_p(found), "q_value": q, "estimate_unit": unit}
        for group, base, found, q in zip(groups, bases, differences, q_values(honest), strict=True)
    ]
    relation = f"{'over' if ratio else 'minus'} that at {by} = {reference}"
    what = name if ratio else with_unit(name, unit)
    title = f"{what} {relation}, with {level * 100:g}% intervals and p-values adjusted for {tests} comparison(s)"
    title += _leaving_out(fits, compared)
    if caveat := fits.contrast_caveat(by):
        title += f". {caveat}"
    title += _of_pooling(differences, pool)
    return GroupSummary.of(title, groups, rows, f"{what}, {relation}", float(ratio))


def _leaving_out(fits: Solution, by: Labels) -> str:
    count = unlabelled(fits, by).sum()
    return f", leaving out {count} series with no {' or '.join(by)}" if count else ""


def _of_pooling(differences: list[Difference], pool: Pool) -> str:
    pooled, made = sum(each.is_pooled for each in differences), sum(not np.isnan(each.error) for each in differences)
    if not pooled:
        return ""
    how = f"pooled over the groups ({pool.df} degrees of freedom)"
    if pooled == made:
        return f". The spread between replicates is {how}"
    return f". The spread between replicates is separate in {made - pooled} of them, and in {pooled} {how}"


def _paired(groups: list[Replicates], by: str, reference: str) -> tuple[list[Replicates], list[Replicates]]:
    """The groups to compare, and the reference group of each one's stratum."""
    bases = {_stratum(group, by): group for group in groups if group.labels[by] == reference}
    others = [group for group in groups if group.labels[by] != reference]
    if not others:
        raise InputError(f"{by} has only the group {reference!r}, so there is nothing to compare it with.")
    return others, [bases.get(_stratum(group, by), Replicates({})) for group in others]


def _raw_p(found: Difference) -> float:
    """That of the plain two-sided t test."""
    return 2 * special.stdtr(found.df, -abs(found.estimate / found.error))


def _honest_p(found: Difference) -> float:
    """One that holds at the small levels on which an adjustment for many comparisons leans."""
    return welch.size_corrected_p(_raw_p(found), *found.sides) if found.sides else _raw_p(found)


def q_values(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's (J. R. Stat. Soc. B 57, 1995), among the tests that could be made."""
    made, q = ~np.isnan(p_values), np.full(len(p_values), np.nan)
    if made.any():
        q[made] = stats.false_discovery_control(np.minimum(p_values[made], 1.0))
    return q


def tested(found: Difference, tests: int, ratio: bool, level: float) -> dict[str, Any]:
    """With Šidák's adjustment, which holds for two-sided tests even when they share their reference (J. Am. Stat.
    Assoc. 62, 1967)."""
    p, each = _honest_p(found), 1 - level ** (1 / tests)
    if found.sides:
        each = welch.nominal_level(each, *found.sides)
    ends = np.array([found.estimate, *t_interval(found.estimate, found.error, found.df, 1 - each)])
    with np.errstate(over="ignore"):
        row = dict(zip(("estimate", "lower", "upper"), np.exp(ends) if ratio else ends, strict=True))
    return row | {"p_value": -np.expm1(tests * np.log1p(-min(p, 1 - 1e-16)))}


def _counted(group: Replicates, base: Replicates, found: Difference) -> dict[str, Any]:
    of_base = {f"reference_{key}": count for key, count in base.counts.items()}
    notes = [found.note, *group.caveats(), *base.caveats("reference "), group.span_note]
    note = " ".join(filter(None, [*notes, group.dependence or base.dependence]))
    return {**group.counts, **of_base, "note": note, "spread": "pooled" if found.is_pooled else "separate"}


def _stratum(group: Replicates, by: str) -> tuple[str, ...]:
    return tuple(label for name, label in group.labels.items() if name != by)


def reference_among(given: object, labels: list[str]) -> str:
    if given is None:
        return labels[0]
    for label in sorted(labels, key=lambda label: label != str(given)):
        if label.casefold() == str(given).casefold() or as_number(label) == as_number(given):
            return label
    raise unknown("reference", given, labels)
