"""Each strain's mean in one condition, and its error, from whatever was truly replicated."""

from dataclasses import dataclass

import numpy as np
lazy from scipy import ndimage, special

from ...series.rows import Floats, Indices
from ...survey.noise import SD_PER_MEDIAN
from .moderation import Prior, fit_prior, is_erratic, moderated
from .record import Wells

_ENOUGH = 10  # strains, or control wells, whose scatter may stand for that of the rest
_PLAIN = 0.01  # a further source of error is allowed for once its F test gives a p-value under this
_CLEAR = 3.0  # standard deviations from the controls, beyond which one replicate shows an effect
_MEDIAN_VARIANCE = np.pi / 2  # over that of a mean, from three values on
_MAD_EFFICIENCY = 0.37  # for normal errors (Rousseeuw and Croux, J. Am. Stat. Assoc. 88, 1993)

_BY_PLATE = "The unit of replication is the plate: a strain's wells on one plate count once."
_BY_WELL = (
    "The unit of replication is the well, as the strains are not repeated on other plates. "
    "The p-values do not say whether another plate would agree."
)
_SINGLE = "There is a single replicate, so {}. Repeat the screen to confirm its hits."


@dataclass
class Variance:
    """An estimate of a variance, and its degrees of freedom."""

    value: Floats
    df: Floats | float

    def __add__(self, other: Variance) -> Variance:
        """Satterthwaite, Biometrics Bull. 2, 1946."""
        total = self.value + other.value
        return Variance(total, total**2 / (self.value**2 / self.df + other.value**2 / other.df))

    def __mul__(self, factor: Floats | float) -> Variance:
        return Variance(self.value * factor, self.df)


@dataclass
class Means:
    """By strain. Above 1, scatter goes with the size, so there the variance is that of the logarithm."""

    estimate: Floats
    variance: Variance
    n: Indices  # units of replication
    erratic: np.ndarray
    unit: str  # a sentence that says what was replicated


@dataclass
class _Units:
    """The independent repeats of the strains."""

    strain: Indices
    plate: Indices
    value: Floats
    wells: Indices  # how many each is the mean of


def strain_means(wells: Wells, among: Indices, strain: Indices, count: int) -> Means:
    """Of the wells `among`, which are of one condition. `strain` numbers those of the table from 0 to `count`, and is
    -1 for a control."""
    usable = np.isfinite(wells.after[among])
    among, strain = among[usable], strain[usable]
    _, plate = np.unique(wells.plate[among], return_inverse=True)
    value, tested, is_control = wells.after[among], strain >= 0, wells.is_control[among]
    if not tested.any():
        nothing = np.full(count, np.nan)
        return Means(nothing, Variance(nothing, nothing), np.zeros(count, np.int64), np.zeros(count, bool), "")

    units, unit = _units(strain[tested], plate[tested], value[tested])
    n = np.bincount(units.strain, minlength=count)
    mean = np.bincount(units.strain, units.value, count) / n
    misses = (units.value - mean[units.strain]) / np.maximum(mean[units.strain], 1)
    shifts, shift_df = _shifts(units, misses, n, int(plate.max()) + 1)
    misses -= _centred(shifts[units.plate], units.strain) * np.minimum(mean[units.strain], 1)
    df = np.maximum(n - 1.0, 0)
    own = np.bincount(units.strain, misses**2, count) / np.maximum(df, 1)

    of_controls = _of_controls(value[is_control], plate[is_control])
    if unit == _BY_PLATE:
        prior = fit_prior(own, df)
        prior.variance *= df.sum() / max(df.sum() - shift_df, 1)  # the shifts took that many degrees of freedom
    elif unit == _BY_WELL:  # the controls' wells are repeats of the same kind
        prior = fit_prior(np.append(own, of_controls.variance), np.append(df, of_controls.df))
    else:
        prior, unit = _without_replicates(mean[n > 0], of_controls)
    spread, spread_df = moderated(own, df, prior)

    # One failed well must not make a hit, so an erratic strain borrows nothing (Love, Huber and Anders, Genome Biol.
    # 15, 2014), unless every replicate shows the effect.
    erratic = is_erratic(own, df, prior)
    alone = erratic & ~_is_clear_in_all(units, n, prior)
    variance = Variance(np.where(alone, own, spread) / n, np.where(alone, df, spread_df))

    # What a strain is compared with has an error too, which more wells of the strain do not lessen.
    standards = np.bincount(plate[is_control] if is_control.any() else plate, minlength=len(shifts))
    of_well = Variance(np.full(len(shifts), prior.variance * np.median(units.wells)), prior.df)
    of_plate = of_well * (np.where(standards > 2, _MEDIAN_VARIANCE, 1) / standards)
    of_plate = _or_as_seen(of_plate, shifts, shift_df, of_well.value / np.bincount(plate))
    total = variance + _over_plates(of_plate, units, n)
    variance = Variance(total.value, np.minimum(total.df, variance.df))  # both parts rest on the one prior
    if lasting := _of_place(wells, among[is_control]):
        spot = _spot(wells, among)
        own_spots, control_spots = _distinct(strain[tested], spot[tested], count), len(set(spot[is_control]))
        variance += lasting * (1 / own_spots + _MEDIAN_VARIANCE / control_spots)
    return Means(mean, variance, n, erratic, unit)


def _units(strain: Indices, plate: Indices, value: Floats) -> tuple[_Units, str]:
    """Plates if strains are repeated across them, and otherwise wells. The sentence is empty if neither is."""
    plates = plate.max() + 1
    pairs, pair, wells = np.unique(strain * plates + plate, return_inverse=True, return_counts=True)
    by_plate = _Units(pairs // plates, pairs % plates, np.bincount(pair, value) / wells, wells)
    if _is_replicated(by_plate.strain):
        return by_plate, _BY_PLATE
    return _Units(strain, plate, value, np.ones_like(strain)), _BY_WELL if _is_replicated(strain) else ""


def _is_replicated(strain: Indices) -> bool:
    _, repeats = np.unique(strain, return_counts=True)
    return bool(np.sum(repeats > 1) >= min(_ENOUGH, len(repeats) / 2))


def _is_clear_in_all(units: _Units, n: Indices, prior: Prior) -> np.ndarray:
    side = np.sign(units.value - 1) * (np.abs(units.value - 1) > _CLEAR * np.sqrt(prior.variance))
    return np.abs(np.bincount(units.strain, side, len(n))) == n


def _centred(values: Floats, group: Indices) -> Floats:
    return values - (np.bincount(group, values) / np.bincount(group))[group]


def _distinct(strain: Indices, label: Indices, count: int) -> Indices:
    """How many labels each strain has."""
    labels = label.max() + 1
    return np.bincount(np.unique(strain * labels + label) // labels, minlength=count)


def _shifts(units: _Units, misses: Floats, n: Indices, plates: int) -> tuple[Floats, float]:
    """How far all the strains of each plate stand from their other replicates, and the degrees of freedom in that.
    It is the error of the plate's controls, so it is one error, however many strains show it."""
    spanned = _distinct(units.strain, units.plate, len(n))[units.strain]
    telling = (spanned > 1) & (units.value > 0)
    counts = np.bincount(units.plate[telling], minlength=plates)
    known, shifts = np.flatnonzero(counts >= _ENOUGH), np.zeros(plates)
    if not known.size:
        return shifts, 0.0
    shifts[known] = ndimage.median(misses[telling], units.plate[telling], known)
    return shifts, float(np.sum(np.bincount(units.plate[telling], 1 - 1 / spanned[telling])[known] / counts[known]))


def _or_as_seen(expected: Variance, shifts: Floats, df: float, of_typical_well: Floats) -> Variance:
    """The variance of each plate's controls, unless the plates plainly shift by more than that explains."""
    if not df:
        return expected
    seen = shifts @ shifts / df
    by_chance = np.mean(expected.value + _MEDIAN_VARIANCE * of_typical_well)
    if special.fdtrc(df, expected.df, seen / by_chance) < _PLAIN:
        return Variance(np.maximum(expected.value, seen), df)
    return expected


def _over_plates(of_plate: Variance, units: _Units, n: Indices) -> Variance:
    """What an error of each plate leaves in each strain's mean."""
    plates = len(of_plate.value)
    pairs, repeats = np.unique(units.strain * plates + units.plate, return_counts=True)
    summed = np.bincount(pairs // plates, repeats**2 * of_plate.value[pairs % plates], len(n))
    return Variance(summed / n**2, of_plate.df)


def _spot(wells: Wells, among: Indices) -> Indices:
    """A number for each place on a plate."""
    return (wells.row[among] + 1) * (wells.column.max() + 2) + wells.column[among] + 1


def _of_place(wells: Wells, controls: Indices) -> Variance | None:
    """The variance that the correction leaves to a place. It is the same on every plate, so a strain's replicates
    hide it, but the controls in different places show it: a one-way analysis of variance."""
    controls = controls[(wells.row[controls] >= 0) & (wells.after[controls] > 0)]
    _, spot, repeats = np.unique(_spot(wells, controls), return_inverse=True, return_counts=True)
    between_df, within_df = len(repeats) - 1, len(controls) - len(repeats) - len(set(wells.plate[controls])) + 1
    if min(between_df, within_df) < 1:
        return None
    misses = _centred(np.log(wells.after[controls]), wells.plate[controls])
    within = np.sum(_centred(misses, spot) ** 2)
    between, within = (misses @ misses - within) / between_df, within / within_df
    if not special.fdtrc(between_df, within_df, between / within) < _PLAIN:
        return None
    return Variance((between - within) / repeats.mean(), between_df)


def _of_controls(controls: Floats, plate: Indices) -> Prior:
    """The scatter within plates of those that grew."""
    controls, plate = controls[controls > 0], plate[controls > 0]
    df = len(controls) - len(set(plate))
    return Prior(float(np.sum(_centred(controls, plate) ** 2) / df) if df else np.nan, df)


def _without_replicates(strains: Floats, of_controls: Prior) -> tuple[Prior, str]:
    """The scatter of the controls within their plates or, if they are few, that of the strains, most of which are
    taken to have no effect."""
    if of_controls.df < _ENOUGH and len(strains) * _MAD_EFFICIENCY > max(of_controls.df, _ENOUGH / 2):
        scatter = SD_PER_MEDIAN * np.median(np.abs(strains - np.median(strains)))
        source = "the error is from the scatter of all the strains, most of which are taken to have no effect"
        return Prior(float(scatter**2), len(strains) * _MAD_EFFICIENCY), _SINGLE.format(source)
    if not of_controls.df:
        return of_controls, _SINGLE.format("there are no intervals or p-values")
    return of_controls, _SINGLE.format("the error is from the scatter of the controls")
