"""The wells behind each dose-response curve: their doses, and the value that each counts with."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...figures.curves import curves_of
from ...fitting.solution import Solution
from ...series.dataset import is_blank
from ...series.groups import Labels, members_by_group
from ...series.rows import Floats, Indices
from ..groups.replicates import check_one_t0, is_unreached, values_of
from ..groups.spans import over_common_span
from .amounts import UNTREATED, check_all_read, one_unit, read_doses

_RATES = ("r", "k", "mu", "max_rate", "max_specific_rate", "rate_between")
_SLOW, _SHARP = 0.25, 0.1  # of the fastest well's rate: a slow well's rate, and its error, are under these
_SIZES = ("size_at_max_rate", "max_size", "auc", "site_index")


@dataclass
class Wells:
    """Those of one curve that have a dose."""

    labels: dict[str, str]
    unit: str  # of the doses
    series: Indices  # their places in the fits
    doses: Floats
    values: Floats  # NaN where a well gives none
    no_growth: np.ndarray
    without_dose: int  # how many more there are
    zero_words: list[str]  # labels that were taken for a dose of zero
    mistake: str = ""  # in their labels or their fits, which rules out a curve
    span_note: str = ""  # if the values are not those of the whole runs
    unreached: int = 0  # how many grew, but never to the size of time_to

    def only(self, chosen: np.ndarray) -> Wells:
        parts = {part: getattr(self, part)[chosen] for part in ("series", "doses", "values", "no_growth")}
        return replace(self, **parts)

    @property
    def used(self) -> np.ndarray:
        return np.isfinite(self.values) & (not self.mistake)

    @property
    def doses_tried(self) -> Floats:
        """Those above zero that gave a value, rising."""
        return np.unique(self.doses[self.used & (self.doses > 0)])

    @property
    def no_growth_dose(self) -> float:
        """The lowest dose at which no well grew."""
        barren = np.setdiff1d(self.doses[self.no_growth], self.doses[~self.no_growth])
        return float(barren[0]) if barren.size and not self.mistake else np.nan


def is_size(fits: Solution, name: str) -> bool:
    return name in (*_SIZES, fits.plan.model.capacity)


def is_zero_without_growth(fits: Solution, name: str) -> bool:
    """A rate or a size is. A time, such as a lag or a doubling time, has no value then."""
    return name in _RATES or is_size(fits, name)


def _restore_slow_wells(fits: Solution, name: str, values: Floats) -> None:
    """A well that hardly grew has a rate that is vague beside itself, so its fit gives none. Beside the other wells'
    rates it is sharp, and leaving it out would hide the drug's effect."""
    slow = np.flatnonzero(np.isnan(values) & (fits.status == "not_identified"))
    if name not in _RATES or not slow.size:
        return
    some = fits.take(slow)
    rates, errors = (
        (some.params[name], some.stderr[name]) if name in some.params else curves_of(some).even_if_vague(name)
    )
    fastest = np.fmax.reduce(values, initial=0.0)
    values[slow] = np.where((errors < _SHARP * fastest) & (rates < _SLOW * fastest), rates, np.nan)


def counted_values(fits: Solution, name: str) -> tuple[Floats, np.ndarray]:
    """The value that each well counts with, or NaN, and whether it was measured as usual."""
    values, _, usable = values_of(fits, name)
    values = np.where(usable, values, np.nan)
    if is_zero_without_growth(fits, name):
        values[(fits.status == "no_growth") & ~usable] = 0.0  # one that has an area of its own keeps it
        _restore_slow_wells(fits, name, values)
    return values, usable


def wells_by_curve(fits: Solution, name: str, dose: Labels, per: Labels) -> list[Wells]:
    """The series that are not blanks, by the groups of `per`."""
    ((column, labels),) = dose.items()
    values, usable = counted_values(fits, name)
    no_growth = fits.status == "no_growth"

    samples = np.flatnonzero(~is_blank(fits.data))
    doses = read_doses(labels[samples])
    if not any(each.amount > 0 or each.unread for each in doses.values()):
        raise InputError(f"no series has a dose above zero in {column}. Check that this is the column of doses.")

    curves, unreached = [], is_unreached(fits, name)
    for key, members in members_by_group(per, samples).items():
        own = [doses[label] for label in labels[members]]
        try:
            check_all_read(own, column)
            check_one_t0(fits, name, members[usable[members]])
            unit, mistake = one_unit(own, column), ""
        except InputError as error:
            unit, mistake = "", str(error)
        amounts = np.array([each.amount for each in own])
        dosed = ~np.isnan(amounts)
        measured = members[dosed & usable[members]]
        values[measured], span_note = over_common_span(fits, name, values, measured)
        wells = Wells(
            labels=dict(zip(per, key, strict=True)),
            unit=unit,
            series=members[dosed],
            doses=amounts[dosed],
            values=values[members[dosed]],
            no_growth=no_growth[members[dosed]],
            without_dose=int((~dosed).sum()),
            zero_words=sorted({label for label in labels[members] if label.strip().casefold() in UNTREATED}),
            mistake=mistake,
            span_note=span_note,
            unreached=int(unreached[members[dosed]].sum()),
        )
        curves.append(wells)
    if all(wells.mistake for wells in curves):  # then it is the call's, and there is no table to save
        raise InputError(curves[0].mistake)
    return curves
