"""Each well's value relative to its plate's controls, before and after a correction for its place on the plate."""

from dataclasses import dataclass

import numpy as np

from ...series.rows import Floats, Indices
from ...survey.noise import SD_PER_MEDIAN
from .design import members
from .surface import Surface, fit_surface, middle, rings

_FEWEST_STRAINS = 20  # with fewer, a handful of real effects could pass for a gradient
_FEWEST_REPEATS = 4  # a strain in so many wells, far apart, shows the effect of place by itself
_MOST_SCATTER = np.log(2.5)  # wells that differ by more than this, as an SD, have no ordinary level
_MOST_TILT = np.log(2)  # warmth or thin agar does not double growth across a plate, and a dilution series does
_MOST_RANGE = np.log(10)  # colonies on a rim can be several times larger, but not this many
_HALVED, _SLOWED = 0.6, 0.8  # shares of the typical well, at a dose that inhibits and at the one before it
_LOW_SIDE = np.log(0.7)  # one side so far under the other three is more than drying explains
_NEARLY_ALL = 0.9
_CLIP = 2.0  # SDs from their median, beyond which controls count for no more

_LEFT_ALONE = "not corrected for place: "
_DILUTION = "growth changes across it by more than place explains, as in a dilution series"


@dataclass(frozen=True)
class Correction:
    before: Floats  # by well: relative to the plate's controls, or to its typical well
    after: Floats  # the same, once corrected for place
    terms: Floats  # by plate: the effective number of terms of place, 0 where it was left alone
    notes: np.ndarray  # by plate: "" if there is nothing to say


def corrected(
    values: Floats,
    plate: Indices,
    row: Indices,
    column: Indices,
    strain: Indices,
    is_control: np.ndarray,
    no_growth: np.ndarray | None = None,
) -> Correction:
    """All are by well. `plate` and `strain` are codes from 0, and `row` and `column` are -1 for an unknown place.

    `no_growth` is the fits' verdict, which a value need not show: a flat curve has an area, and has no lag.
    """
    count = int(plate.max(initial=-1)) + 1
    before, after = np.full((2, len(values)), np.nan)
    terms, notes = np.zeros(count), np.full(count, "", dtype=object)
    by_controls = bool(is_control.any())
    if no_growth is None:
        no_growth = np.zeros(len(values), dtype=bool)
    for k, everything in enumerate(members(plate, count)):
        if reason := _why_left_out(values[everything], no_growth[everything], is_control[everything], by_controls):
            notes[k] = f"left out: {reason}"
            continue
        wells = everything[np.isfinite(values[everything])]
        own, controls = values[wells], is_control[wells]
        factor, terms[k], notes[k] = _place(own, row[wells], column[wells], strain[wells], controls)
        kept = np.isfinite(factor)
        wells, own, controls, factor = wells[kept], own[kept], controls[kept], factor[kept]
        before[wells], after[wells] = _relative(own, controls), _relative(own / factor, controls)
    return Correction(before, after, terms, notes)


def _why_left_out(values: Floats, no_growth: np.ndarray, is_control: np.ndarray, by_controls: bool) -> str:
    is_judged, grew = np.isfinite(values) | no_growth, (values > 0) & ~no_growth
    if not is_judged.any():
        return "none of its wells has a value"
    if by_controls and not is_control.any():
        return "it has no controls"
    standards = is_judged & (is_control if by_controls else True)
    if not standards.any():
        return "none of its controls has a value"
    if grew[standards].mean() > 0.5:
        return ""
    if not grew.any():
        return "nothing on it grew"
    if by_controls:
        return "its controls did not grow"
    return "half or more of its wells did not grow, so it has no typical well"


def _relative(values: Floats, is_control: np.ndarray) -> Floats:
    """Controls are few, and their error goes into every well. So they give a clipped mean, which beats a median."""
    if not is_control.any():
        return values / middle(values)
    controls = values[is_control & (values > 0)]
    centre = middle(controls)
    reach = _CLIP * SD_PER_MEDIAN * middle(np.abs(controls - centre))
    return values / controls.clip(centre - reach, centre + reach).mean()


def _place(
    values: Floats, row: Indices, column: Indices, strain: Indices, is_control: np.ndarray
) -> tuple[Floats, float, str]:
    """The factor by which its place has changed each well of one plate, or NaN, the terms that it took, and a note."""
    factor, known = np.ones(len(values)), row >= 0
    if not known.any():
        return factor, 0, _LEFT_ALONE + "its wells have no names such as A1"
    if known.mean() <= 0.5 or (is_control.any() and not (values[is_control & known] > 0).any()):
        return factor, 0, _LEFT_ALONE + "too few of its wells, or none of its controls, have names such as A1"
    values, row, column, is_control = values[known], row[known], column[known], is_control[known]
    strain = np.unique(strain[known], return_inverse=True)[1]
    counts = np.bincount(strain)
    height, width = _spans(row, strain), _spans(column, strain)
    is_far_flung = (counts >= _FEWEST_REPEATS) & ((2 * height > np.ptp(row)) | (2 * width > np.ptp(column)))
    if np.count_nonzero(np.bincount(strain, values > 0)) < _FEWEST_STRAINS:
        return factor, 0, _LEFT_ALONE + "too few different strains grew to tell place from treatment"
    if 2 * counts[is_far_flung & ((height == 0) | (width == 0))].sum() > len(values):
        return factor, 0, _LEFT_ALONE + "treatments are laid out by row or column"

    # Controls need not grow as the typical well does, and nor need a strain that is all over the plate.
    kind = np.where(is_control, -2, np.where(is_far_flung[strain], strain, -1))
    single = kind == -1
    if any(_falls_away(values[single], line[single]) for line in (row, column)):
        return factor, 0, _LEFT_ALONE + _DILUTION
    border = _border(kind, rings(row, column))
    kind[border] = -1
    surface, notes = fit_surface(values, row, column, kind), []
    if (low := _low_side(surface.height, row, column) & single).any():
        surface = fit_surface(values, row, column, np.where(low, -3, kind))  # with a level of its own
        notes.append("one side grew far less than the others, which is taken for its treatment and not its place")
    if reason := _why_not_place(surface):
        return factor, 0, _LEFT_ALONE + reason
    factor[known] = np.exp(surface.height - middle(surface.height))
    factor[~known] = np.nan  # beside corrected neighbours, their place would pass for an effect
    if (border & is_control).any():
        notes.append("the controls fill the outer ring, so they are taken to grow as the typical well does")
    if not known.all():
        notes.append("wells with no name such as A1 cannot be corrected for place, so they are left out")
    return factor, surface.terms, "; ".join(notes)


def _spans(line: Indices, strain: Indices) -> Indices:
    """How many rows, or columns, lie between each strain's first well and its last."""
    first, last = np.full(strain.max() + 1, line.max()), np.zeros(strain.max() + 1, dtype=line.dtype)
    np.minimum.at(first, strain, line)
    np.maximum.at(last, strain, line)
    return last - first


def _falls_away(values: Floats, line: Indices) -> bool:
    """Whether most of a row or column grew far less, and the next one less too. One alone may be a blocked tip."""
    if len(values) < _FEWEST_STRAINS:
        return False
    counts, typical = np.bincount(line), middle(values)
    halved, slowed = (
        (np.bincount(line, values < share * typical) >= 0.75 * counts) & (counts >= _FEWEST_REPEATS)
        for share in (_HALVED, _SLOWED)
    )
    return bool((halved[1:] & slowed[:-1]).any() or (halved[:-1] & slowed[1:]).any())


def _border(kind: Indices, ring: Indices) -> np.ndarray:
    """The wells of a kind that fills the outer ring and little else, so that its level passes for the ring's."""
    is_outer = ring == ring.min()
    alike = kind == np.sort(kind[is_outer])[np.count_nonzero(is_outer) // 2]
    return alike & (alike[is_outer].mean() >= _NEARLY_ALL and np.count_nonzero(alike & ~is_outer) < _FEWEST_REPEATS)


def _low_side(height: Floats, row: Indices, column: Indices) -> np.ndarray:
    """The wells of a side that lies far under the others, as when only the highest dose inhibits. Usually none."""
    ring = rings(row, column)
    ends = (line == end for line in (row, column) for end in (line.min(), line.max()))
    sides = [side for side in ends if (ring[side] == ring.min()).all()]  # not where a part-filled plate stops
    if len(sides) < 2:
        return np.zeros(len(row), dtype=bool)
    levels = np.array([middle(height[side]) for side in sides])
    lowest, second = np.argsort(levels)[:2]
    return sides[lowest] & (levels[lowest] - levels[second] < _LOW_SIDE)


def _why_not_place(surface: Surface) -> str:
    if surface.is_ordinary.mean() <= 0.5 or surface.scatter > _MOST_SCATTER:
        return "too few wells are ordinary to tell place from treatment"
    if surface.tilt > _MOST_TILT or np.ptp(surface.height) > _MOST_RANGE:
        return _DILUTION
    return ""
