"""The table of EC50s: which curve each set of wells gets, and what to say about it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
lazy from scipy import special

from ...figures.units import units, with_unit
from ...fitting.solution import Solution
from ...models.log_logistic import SLOPES
from ...series.groups import Labels
from ...series.rows import Floats
from ...summary import Summary, as_columns
from .curves import BEYOND_DOSES, Curve, fit_curves
from .inhibition import mic_columns
from .wells import Wells, is_zero_without_growth, wells_by_curve

_HAS_EFFECT = 0.01  # the p-value against a flat line under which there is a curve to speak of
# A limit of zero is the usual meaning of an EC50 of growth, so only plain evidence overturns it: this p-value, and a
# limit of this share of the control.
_LEVELS_OFF, _FAR_FROM_ZERO = 0.001, 0.1
_MISSES, _VISIBLY = 0.001, 0.02  # the p-value of a lack of fit, and its share of the total sum of squares
_NEARLY = 0.999  # a value that is so near an end of its search is at that end
_WITH_THE_LIMIT = 4  # parameters of a curve
_NO_CURVE = Curve._make([np.nan] * len(Curve._fields))


@dataclass(eq=False)
class DoseSummary(Summary):
    """A row for each curve. docs/dose.md describes the columns."""

    axis: str  # what the responses are, with their unit
    dose_name: str
    shapes: list[tuple[float, ...]]  # for each row, the arguments of `log_logistic`, or nothing if it has no curve
    wells: list[dict[str, np.ndarray]]  # for each row, the `doses`, `values` and `no_growth` of the wells that count
    level: float = np.nan  # of the intervals. An older pickle has none of these three.
    residual_df: list[int] = field(default_factory=list)  # for each row
    reference: str | None = None  # the label that the caller gave to compare EC50s with

    def dose_unit(self, row: int) -> str:
        """Where the map gives none, the column's name stands in."""
        return self.columns["dose_unit"][row] or self.dose_name


def dose_summary(
    fits: Solution, name: str, dose: Labels, per: Labels, limit: float | str, level: float, mic_share: float
) -> DoseSummary:
    """`limit` is the response at high doses: a number, "fit" or "auto"."""
    every, usually_zero = wells_by_curve(fits, name, dose, per), limit == "auto" and is_zero_without_growth(fits, name)
    if usually_zero:
        candidates = zip(every, _curves(every, 0.0, level), _curves(every, np.nan, level), strict=True)
        curves = [free if _levels_off(wells, to_zero, free) else to_zero for wells, to_zero, free in candidates]
    else:
        curves = _curves(every, np.nan if isinstance(limit, str) else limit, level)
    dose_name, unit = next(iter(dose)), units(fits)[name]
    rows = [
        {"name": name}
        | _row(wells, curve, usually_zero)
        | mic_columns(fits, name, wells, mic_share)
        | {"ec50_unit": wells.unit or dose_name, "response_unit": unit}
        for wells, curve in zip(every, curves, strict=True)
    ]

    axis, dose_units = with_unit(name, unit), " or ".join(dict.fromkeys(each.unit for each in every if each.unit))
    doses = with_unit(dose_name, dose_units or "EC50s and MICs are in its unit")
    return DoseSummary(
        title=f"EC50 of {axis} against {doses}, with {level * 100:g}% intervals",
        groups=as_columns([wells.labels for wells in every]),
        columns=as_columns(rows),
        axis=axis,
        dose_name=dose_name,
        shapes=[_shape(wells, curve) for wells, curve in zip(every, curves, strict=True)],
        wells=[{part: getattr(each, part)[each.used] for part in ("doses", "values", "no_growth")} for each in every],
        level=level,
        residual_df=[int(wells.used.sum()) - curve.free for wells, curve in zip(every, curves, strict=True)],
    )


def intervals_at(table: DoseSummary, rows: list[int], level: float) -> dict[int, tuple[float, float]]:
    """The EC50's interval at another level, for each of these rows, which must have curves."""
    every, limits = [], []
    for i in rows:
        doses, values, no_growth = (table.wells[i][part] for part in ("doses", "values", "no_growth"))
        every.append(Wells({}, "", np.arange(len(doses)), doses, values, no_growth, without_dose=0, zero_words=[]))
        is_limit_fitted = len(doses) - table.residual_df[i] == _WITH_THE_LIMIT
        limits.append(np.nan if is_limit_fitted else table.columns["limit"][i])
    curves = fit_curves(every, np.array(limits), level)
    return {i: (curve.lower, curve.upper) for i, curve in zip(rows, curves, strict=True)}


def _curves(every: list[Wells], limit: float, level: float) -> list[Curve]:
    """A curve needs a dose for each of its parameters, and a well to spare."""
    free = _WITH_THE_LIMIT if np.isnan(limit) else _WITH_THE_LIMIT - 1
    enough = [i for i, each in enumerate(every) if len(np.unique(each.doses[each.used])) >= free < each.used.sum()]
    found = fit_curves([every[i] for i in enough], np.full(len(enough), limit), level)
    by_place = dict(zip(enough, found, strict=True))
    return [by_place.get(i, _NO_CURVE._replace(free=free)) for i in range(len(every))]


def _p_value(simpler_rss: float, rss: float, more_parameters: int, residual_df: int) -> float:
    """By the F test. NaN where there is nothing to test with."""
    with np.errstate(all="ignore"):
        ratio = np.float64(max(simpler_rss - rss, 0.0)) / more_parameters / (np.float64(rss) / residual_df)
    return float(special.fdtrc(more_parameters, residual_df, ratio))


def _squares(values: Floats) -> float:
    return float(((values - values.mean()) ** 2).sum()) if values.size else 0.0


def _has_effect(wells: Wells, curve: Curve) -> bool:
    values = wells.values[wells.used]
    return _p_value(_squares(values), curve.rss, curve.free - 1, len(values) - curve.free) < _HAS_EFFECT


def _levels_off(wells: Wells, to_zero: Curve, free: Curve) -> bool:
    """Whether the response plainly ends above zero: the drug stops only part of the growth, or the dose feeds it."""
    if not _has_effect(wells, free):
        return False
    if free.limit > free.control:
        return True
    fits_better = _p_value(to_zero.rss, free.rss, 1, wells.used.sum() - free.free) < _LEVELS_OFF
    return fits_better and free.limit > _FAR_FROM_ZERO * free.control


def _misses_the_means(wells: Wells, curve: Curve) -> bool:
    """Whether the curve is further from the wells than the replicates are from each other."""
    doses, values = wells.doses[wells.used], wells.values[wells.used]
    distinct = np.unique(doses)
    within = sum(_squares(values[doses == dose]) for dose in distinct)
    p_value = _p_value(curve.rss, within, len(distinct) - curve.free, len(values) - len(distinct))
    return p_value < _MISSES and curve.rss - within > _VISIBLY * _squares(values)


def _shape(wells: Wells, curve: Curve) -> tuple[float, ...]:
    return (curve.control, curve.limit, float(np.log(curve.ec50)), curve.slope) if _has_effect(wells, curve) else ()


def _ran_off(wells: Wells, curve: Curve) -> bool:
    """Whether the EC50 is only where its search stopped."""
    lowest, highest = wells.doses_tried[[0, -1]]
    return not lowest / BEYOND_DOSES / _NEARLY < curve.ec50 < highest * BEYOND_DOSES * _NEARLY


def _row(wells: Wells, curve: Curve, usually_zero: bool) -> dict[str, Any]:
    if _has_effect(wells, curve):
        notes = [*_about_ec50(wells, curve), *_about_shape(wells, curve, usually_zero)]
        curve = curve._replace(ec50=np.nan) if _ran_off(wells, curve) else curve
    else:
        notes, curve = [_why_no_curve(wells, curve)], _NO_CURVE
    tried = wells.doses_tried
    return {
        "ec50": curve.ec50,
        "ec50_lower": curve.lower,
        "ec50_upper": curve.upper,
        "dose_unit": wells.unit,
        "in_range": bool(tried.size and tried[0] <= curve.ec50 <= tried[-1]),
        "slope": curve.slope,
        "slope_se": np.nan if _is_step(curve) else curve.slope_se,
        "control": curve.control,
        "limit": curve.limit,
        "no_growth_dose": wells.no_growth_dose,
        "n": int(wells.used.sum()),
        "n_no_growth": int(wells.no_growth.sum()),
        "n_unusable": int((~wells.used & ~wells.no_growth).sum()),
        "note": wells.mistake or " ".join([*notes, *_about_wells(wells)]),
    }


def _why_no_curve(wells: Wells, curve: Curve) -> str:
    if wells.no_growth.size and wells.no_growth.all():
        return "No well grew at any dose, so there is no EC50."
    doses, count = len(np.unique(wells.doses[wells.used])), wells.used.sum()
    if doses < curve.free or count <= curve.free:
        return (
            f"Too few for a curve: it needs {curve.free} doses and {curve.free + 1} wells with a value, "
            f"and has {doses} and {count}."
        )
    return (
        "No effect of the dose stands out from the scatter between wells. "
        f"Any EC50 may lie outside the doses tried, above the highest ({wells.doses_tried[-1]:g})."
    )


def _about_ec50(wells: Wells, curve: Curve) -> Iterator[str]:
    lowest, highest = wells.doses_tried[[0, -1]]
    how_sure = "It is too far off to tell" if _ran_off(wells, curve) else "It is a guess"
    if curve.ec50 > highest:
        yield f"The EC50 is outside the doses tried, above the highest ({highest:g}). {how_sure}: try higher doses."
    elif curve.ec50 < lowest:
        yield f"The EC50 is outside the doses tried, below the lowest ({lowest:g}). {how_sure}: try lower doses."
    elif curve.lower == 0 or curve.upper == np.inf:
        yield "The wells do not determine the EC50: its interval is open. Try more wells, or a wider range of doses."
    elif curve.lower < lowest or curve.upper > highest:
        yield f"The interval reaches beyond the doses tried ({lowest:g} to {highest:g})."


def _is_step(curve: Curve) -> bool:
    return curve.slope > _NEARLY * SLOPES[1] or curve.slope_se > curve.slope


def _about_shape(wells: Wells, curve: Curve, usually_zero: bool) -> Iterator[str]:
    if curve.limit > curve.control:
        yield "The response rises with the dose."
    elif usually_zero and curve.limit != 0:
        yield (
            f"The response levels off at {curve.limit:.3g}, not at zero, and the EC50 is halfway to that. "
            "For the dose that halves it, use --limit 0."
        )
    if _is_step(curve):
        yield "The slope is not determined: too few doses lie where the response changes."
    if _misses_the_means(wells, curve):
        yield "The curve misses the wells by more than they differ from each other. Plot it."


def _about_wells(wells: Wells) -> Iterator[str]:
    total = len(wells.doses)
    if left_out := int((~wells.used & wells.no_growth).sum()):
        yield f"Left out: {left_out} of {total} wells that did not grow. A rate or a size would count them."
    if unusable := int((~wells.used & ~wells.no_growth).sum()):
        yield f"Left out: {unusable} of {total} wells with no usable value."
    if wells.unreached:
        reach = "reaches" if wells.unreached == 1 else "reach"
        yield f"{wells.unreached} of those never {reach} the size, so the effect is larger than the curve shows."
    if (wells.doses[~wells.no_growth] > wells.no_growth_dose).any() and wells.no_growth_dose > 0:
        yield f"Nothing grew at {wells.no_growth_dose:g}, but some wells did at higher doses."
    if wells.without_dose:
        yield f"Left out: {wells.without_dose} with no dose."
    if wells.span_note:
        yield wells.span_note
    if wells.zero_words:
        yield f"Taken as dose 0: {', '.join(wells.zero_words)}."
