"""How far each plate of a screen can be trusted."""

import numpy as np

from ...series.groups import Labels
from ...series.rows import Floats, Indices
from ...summary import Summary
from .design import members
from .record import Wells
from .surface import middle, rings

_FEWEST_SHARED = 5  # strains. A correlation of fewer says nothing.
_ERRATIC_CV = 0.5  # controls that scatter so much are within two standard deviations of no growth


def plate_quality(
    wells: Wells, plates: Labels, treatment: Indices, is_positive: np.ndarray, terms: Floats, notes: np.ndarray
) -> Summary:
    """A row for each plate, from its corrected values. Wells with one `treatment` are replicates of each other.

    `terms` and `notes` are by plate, from the correction for place.
    """
    count, is_used = len(notes), np.isfinite(wells.after)
    control, control_sd = _mean_and_sd(wells, is_used & wells.is_control, count)
    positive, positive_sd = _mean_and_sd(wells, is_used & is_positive, count)
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = {"n": np.bincount(wells.plate[is_used], minlength=count), "control_cv": control_sd / control}
        if is_positive.any():  # Zhang, Chung and Oldenburg, J. Biomol. Screen. 4, 1999
            columns["z_prime"] = 1 - 3 * (control_sd + positive_sd) / np.abs(control - positive)
    by_plate = zip(members(wells.plate, count), terms, strict=True)
    columns["edge_effect"] = np.array([_edge_effect(wells, own) if fitted else np.nan for own, fitted in by_plate])
    columns["replicate_r"] = _agreement(wells, treatment, is_used & ~wells.is_control & ~is_positive, count)
    return Summary("The quality of each plate", plates, columns | {"note": notes})


def erratic_controls(quality: Summary) -> list[str]:
    """A note, if on some plates the controls are a poor thing to divide by."""
    if not (count := np.sum(quality.columns["control_cv"] > _ERRATIC_CV)):
        return []
    return [
        f"On {count} of {len(quality)} plates the controls scatter by over {_ERRATIC_CV:.0%} of their mean, as they do "
        "if they hardly grow. Ratios to them are rough, and may be very large. See control_cv in the plates' quality."
    ]


def _means(group: Indices, values: Floats, count: int) -> Floats:
    sizes = np.bincount(group, minlength=count)
    return np.bincount(group, values, count) / np.where(sizes > 0, sizes, np.nan)


def _mean_and_sd(wells: Wells, chosen: np.ndarray, count: int) -> tuple[Floats, Floats]:
    plate, values = wells.plate[chosen], wells.after[chosen]
    mean, df = _means(plate, values, count), np.bincount(plate, minlength=count) - 1
    return mean, np.sqrt(np.bincount(plate, (values - mean[plate]) ** 2, count) / np.where(df > 0, df, np.nan))


def _edge_effect(wells: Wells, own: Indices) -> float:
    """How many times larger their place made the outermost wells than those two or more rings further in.

    It is read off the correction, because the strains on a rim are often not like the rest.
    """
    own = own[(wells.row[own] >= 0) & (wells.after[own] > 0)]
    factor, ring = wells.before[own] / wells.after[own], rings(wells.row[own], wells.column[own])
    return middle(factor[ring == ring.min()]) / middle(factor[ring >= min(ring.min() + 2, ring.max())])


def _agreement(wells: Wells, treatment: Indices, chosen: np.ndarray, count: int) -> Floats:
    """The correlation of each plate's strains with their means on the other plates."""
    pairs, pair = np.unique(treatment[chosen] * count + wells.plate[chosen], return_inverse=True)
    strain, plate = np.divmod(pairs, count)
    here = _means(pair, wells.after[chosen], len(pairs))
    others, total = np.bincount(strain)[strain] - 1, np.bincount(strain, here)[strain]
    shared = others > 0
    plate, here, others, total = plate[shared], here[shared], others[shared], total[shared]
    x, y = (values - _means(plate, values, count)[plate] for values in (here, (total - here) / others))
    spread = np.sqrt(_means(plate, x * x, count) * _means(plate, y * y, count))
    is_known = (np.bincount(plate, minlength=count) >= _FEWEST_SHARED) & (spread > 0)
    return _means(plate, x * y, count) / np.where(is_known, spread, np.nan)
