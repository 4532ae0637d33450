"""A family of site curves: for each class, the curve of a fit that has that height at the base age.

Where a series has one parameter of its own, that parameter alone tells the classes apart: the algebraic difference
approach of Bailey and Clutter (Forest Science 20, 1974). Where several are random, all move together as they do
among the fitted series: along their regression on site index, each on its link.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..figures.equations import fitted_equation, values_in, why_no_equation
from ..figures.grid import round_numbers
from ..figures.units import time_label
from ..fitting.solution import Solution
from ..models.equation import Equation
from ..populations.mixed.links import Link
from ..series.arrays import numbers
from ..series.covariates import is_numeric
from ..series.groups import Labels, members_by_group, types_of
from ..series.rows import Floats, Indices, as_floats
from ..summary import Summary

_MOST_CLASS_STEPS, _MOST_AGE_STEPS = 8, 30  # by default: what a picture can label, and a page can hold
_MOST_ROWS = 1_000_000
_LEAST_SERIES = 3  # for a regression
_SAME = 1e-9  # values that differ by a smaller share are one value, but for rounding
# How far along its line a class is sought, in the units of a link: up to a factor of e^40 in a positive parameter.
_REACH = np.geomspace(1e-3, 40, 200)
_OFFSETS = np.concatenate([-_REACH[::-1], [0.0], _REACH])
_HALVINGS = 60  # of a bracket, which leave only rounding
_ON_CLASS = 1e-6  # the share by which a curve may miss its class. A pole or a jump misses by more.
_MOST_TREES, _MOST_PANELS, _CURVE_POINTS = 300, 12, 200  # in the picture


@dataclass(eq=False)
class SiteSummary(Summary):
    """A row for each family, class and age."""

    base_age: float
    ages: Floats
    note: str  # what tells the classes apart, and any doubt of the fit
    axes: tuple[str, str]  # what the data call the ages and the heights
    panels: list[dict[str, Any]]  # for the picture: the first families' curves and trees
    families: int

    def by_age(self) -> Summary:
        """As foresters print it: a row for each age, and a column for each class."""
        curves, count = slice(None, None, len(self.ages)), len(self.ages)
        classes, heights = self.columns["site_index"][curves], self.columns["height"].reshape(-1, count)
        labels = {name: column[curves] for name, column in self.groups.items()}
        members = members_by_group(labels, np.arange(len(classes)))
        columns = {self.axes[0]: np.tile(self.ages, len(members))}
        for each in np.unique(classes):
            rows = [heights[own[classes[own] == each]] for own in members.values()]
            columns[f"site index {each:.10g}"] = np.concatenate([x[0] if len(x) else self.ages * np.nan for x in rows])
        return Summary(self.title, _repeated(labels, members, count), columns, label_types=self.label_types)


def _repeated(labels: Labels, members: dict[tuple[str, ...], Indices], times: int | list[int]) -> Labels:
    """Each family's labels, for each of its rows."""
    examples = [among[0] for among in members.values()]
    return {name: np.repeat(column[examples], times) for name, column in labels.items()}


class _Family(NamedTuple):
    """Curves whose parameters lie on a line."""

    equation: Equation
    centre: dict[str, float]
    moving: dict[str, tuple[Link, float]]  # the link of each parameter that moves, and its slope along the line

    def values(self, offsets: Floats) -> dict[str, Floats]:
        values = {name: np.full(offsets.shape, x) for name, x in self.centre.items()}
        for name, (link, slope) in self.moving.items():
            values[name] = link.natural(link.linked(self.centre[name]) + slope * offsets)
        return values

    def heights(self, offsets: Floats, ages: Floats | float) -> Floats:
        return self.equation.size(ages, self.values(offsets))

    def offsets_of(self, classes: Floats, base_age: float) -> Floats:
        """The place nearest to the centre at which the curve has each class's height. NaN if there is none."""
        misses = self.heights(_OFFSETS, base_age) - classes[:, None]
        brackets = misses[:, :-1] * misses[:, 1:] <= 0
        nearest = np.where(brackets, abs(_OFFSETS[:-1]), np.inf).argmin(axis=1)
        low, high, side = _OFFSETS[nearest], _OFFSETS[nearest + 1], np.sign(misses[np.arange(len(classes)), nearest])
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_short = (self.heights(middle, base_age) - classes) * side > 0
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return np.where(abs(self.heights(low, base_age) - classes) <= _ON_CLASS * classes, low, np.nan)


@np.errstate(all="ignore")
def site_curves(fits: Solution, base_age: Any = None, classes: Any = None, ages: Any = None) -> SiteSummary:
    own, equation, base = _own_parameters(fits), _equation(fits), _base_age(fits, base_age)
    values = values_in(equation, fits)
    indices = equation.size(base, values)
    fitted = np.flatnonzero(np.isfinite(fits.rss) & np.isfinite(indices))
    if not fitted.size:
        raise InputError("none of these series has a curve at the base age, so there are no site curves.")
    wanted = _round_classes(indices[fitted]) if classes is None else _listed("classes", classes)
    span = _span(fits, fitted, base)
    ages = np.union1d(round_numbers(*span, _MOST_AGE_STEPS), base) if ages is None else _listed("ages", ages, True)
    labels = _family_labels(fits)
    members = members_by_group(labels, fitted)
    if (rows := len(members) * len(wanted) * len(ages)) > _MOST_ROWS:
        raise InputError(f"the site curves would have {rows:,} rows, over {_MOST_ROWS:,}. Give fewer classes or ages.")

    tables: list[dict[str, np.ndarray]] = []
    panels: list[dict[str, Any]] = []
    dense = np.linspace(min(span[0], ages[0]), max(span[1], ages[-1]), _CURVE_POINTS)
    for key, among in members.items():
        name = ", ".join(f"{column} {label}" for column, label in zip(labels, key, strict=True))
        family = _family(fits, equation, {each: x[among] for each, x in values.items()}, indices[among], own)
        tried = _covering(wanted, indices[among]) if classes is None else wanted
        offsets = family.offsets_of(tried, base)
        reached = ~np.isnan(offsets)
        if not reached.any() or (classes is not None and not reached.all()):
            raise _out_of_reach(tried[~reached][0], base, name, indices[among])
        tables.append(_rows(family, tried[reached], offsets[reached], ages))
        if len(panels) < _MOST_PANELS:
            heights = family.heights(offsets[reached, None], dense)
            curves = {"name": name, "classes": tried[reached], "ages": dense, "heights": heights}
            panels.append(curves | {"trees": list(_trees(fits, among)), "n_series": len(among)})

    counts, data = [len(table["age"]) for table in tables], fits.data
    return SiteSummary(
        f"Site curves of {fits.model}, at base age {base:g}",
        _repeated(labels, members, counts),
        {name: np.concatenate([table[name] for table in tables]) for name in tables[0]},
        label_types=types_of(data, labels),
        base_age=base,
        ages=ages,
        note=_method(own) + _doubt(fits.status[fitted]),
        axes=(time_label(data), data.value_name),
        panels=panels,
        families=len(members),
    )


def site_curves_if_any(fits: Solution) -> SiteSummary | None:
    """Those that a workbook or a report shows unasked: of a fit that has a base age, and makes a few families."""
    if fits.plan.options.base_age is None or any(len(set(x)) > _MOST_PANELS for x in _family_labels(fits).values()):
        return None
    try:
        return site_curves(fits)
    except InputError:
        return None


def _own_parameters(fits: Solution) -> list[str]:
    options = fits.plan.options
    if options.random:
        return list(dict.fromkeys([*options.random, *(options.nested or ())]))
    if not options.shared:
        raise InputError(
            "site curves need series that were fitted together, each with a parameter of its own. Give shared= "
            "(--shared) for all the parameters but one, or random= (--random)."
        )
    own = [name for name, is_free in fits.is_free.items() if is_free.any() and name not in options.shared]
    if len(own) != 1:
        raise InputError(
            f"site curves need one parameter that is each series' own, and these have {', '.join(own) or 'none'}. "
            "Share all but one, or fit a mixed model with random= (--random)."
        )
    return own


def _equation(fits: Solution) -> Equation:
    if (equation := fitted_equation(fits)) is None:
        raise InputError(f"site curves need an equation, and {why_no_equation(fits)}. Fit chapman_richards, say.")
    return equation


def _base_age(fits: Solution, given: Any) -> float:
    if not fits.plan.model.is_time_course:
        raise InputError(f"site curves are of height against age, and {fits.model} is not. Fit chapman_richards, say.")
    given = fits.plan.options.base_age if given is None else given
    ages = np.empty(0) if given is None else _listed("base_age", given)
    if len(ages) != 1:
        raise InputError("site curves need one base age. Give base_age= (--base-age).")
    return float(ages[0])


def _listed(name: str, given: Any, from_zero: bool = False) -> Floats:
    values = np.unique(as_floats(numbers(name, given)))
    if not (values.size and np.isfinite(values).all() and (values[0] >= 0 if from_zero else values[0] > 0)):
        raise InputError(f"{name} must be finite and {'at least' if from_zero else 'above'} 0, not {given!r}.")
    return values


def _round_classes(indices: Floats) -> Floats:
    classes = round_numbers(indices.min(), indices.max(), _MOST_CLASS_STEPS, beyond=True)
    return classes[classes > 0] if classes[-1] > 0 else classes


def _covering(classes: Floats, indices: Floats) -> Floats:
    """Just enough of the classes to lie on both sides of a family's own series."""
    first = np.searchsorted(classes, indices.min(), side="right") - 1
    return classes[max(first, 0) : np.searchsorted(classes, indices.max()) + 1]


def _span(fits: Solution, fitted: Indices, base_age: float) -> tuple[float, float]:
    """The ages of the readings and the base age, from zero if the law starts there."""
    first, last = (times[fitted] for times in fits.times_fitted)
    youngest = 0.0 if fits.plan.model.from_time_zero else np.fmin.reduce(first, initial=base_age)
    return float(youngest), float(np.fmax.reduce(last, initial=base_age))


def _family_labels(fits: Solution) -> Labels:
    """Groups that differ in a parameter which is not a series' own each have a family."""
    options = fits.plan.options
    varying = {*(options.random or ()), *(options.nested or ())}
    common = (own for name, own in (options.covariates or {}).items() if name not in varying)
    return (options.within or {}) | {name: x for own in common for name, x in own.items() if not is_numeric(x)}


def _family(fits: Solution, equation: Equation, values: dict[str, Floats], indices: Floats, own: list[str]) -> _Family:
    links = {each.name: Link(*each.domain) for each in fits.plan.parameterization.parameters}
    centre = {name: float(np.median(x)) for name, x in values.items()}
    if len(own) == 1:
        (name,) = own
        unit = (float(abs(values[name]).max()) or 1.0) if links[name].is_identity else 1.0
        return _Family(equation, centre, {name: (links[name], unit)})
    if len(indices) < _LEAST_SERIES or not _varies(indices):
        raise InputError(
            f"with several random parameters, a family of site curves needs {_LEAST_SERIES} series that differ in "
            "site index. Give more series, or make only one parameter random."
        )
    moving = {}
    for name in (name for name in links if _varies(values[name])):
        linked = links[name].linked(values[name])
        centre[name] = links[name].natural(linked.mean())
        # For a change in site index as large as its mean.
        moving[name] = links[name], np.cov(linked, indices)[0, 1] / indices.var(ddof=1) * indices.mean()
    return _Family(equation, centre, moving)


def _varies(values: Floats) -> bool:
    return bool(np.ptp(values) > _SAME * abs(values).max())


def _rows(family: _Family, classes: Floats, offsets: Floats, ages: Floats) -> dict[str, Floats]:
    table = {
        "site_index": np.repeat(classes, len(ages)),
        "age": np.tile(ages, len(classes)),
        "height": family.heights(offsets[:, None], ages).ravel(),
    }
    values = family.values(np.repeat(offsets, len(ages)))
    return table | {f"{name}_parameter" if name in table else name: x for name, x in values.items()}


def _trees(fits: Solution, among: Indices) -> Iterator[Floats]:
    """The readings of some series, evenly chosen: (readings, 2) for each."""
    for i in among[:: -(-len(among) // _MOST_TREES)]:
        readings = np.stack([as_floats(fits.data.t[i]), as_floats(fits.data.y[i])], axis=1)
        readings = readings[np.isfinite(readings).all(axis=1)]
        yield readings[readings[:, 0].argsort()]


def _method(own: list[str]) -> str:
    if len(own) == 1:
        return f"The classes differ in {own[0]} alone."
    return f"The classes differ in {', '.join(own)}, each by its regression on site index among the fitted series."


def _doubt(statuses: np.ndarray) -> str:
    doubtful = statuses[statuses != "ok"]
    named = " or ".join(dict.fromkeys(doubtful))
    return f" Of the {len(statuses):,} series behind them, {len(doubtful):,} have the status {named}." if named else ""


def _out_of_reach(height: float, base_age: float, family: str, indices: Floats) -> InputError:
    return InputError(
        f"no curve of this fit{f' for {family}' if family else ''} has the height {height:g} at age {base_age:g}. "
        f"The series have from {indices.min():.3g} to {indices.max():.3g}: choose classes nearer to those."
    )
