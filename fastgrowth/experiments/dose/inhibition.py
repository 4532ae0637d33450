"""The minimum inhibitory concentration (MIC). It is read off the wells, and needs no curve."""

from typing import NamedTuple

import numpy as np

from ...cautions.review import review_of
from ...fitting.solution import Solution
from ...series.rows import Floats
from .wells import Wells, is_size, is_zero_without_growth

WITHIN, ABOVE, AT_OR_BELOW = "within", "above", "at or below"  # where an MIC lies among the doses tried
_OF_MEDIUM = ("baseline", "unused_blank")  # the cautions that say it was not subtracted


class Mic(NamedTuple):
    dose: float = np.nan  # infinity if no dose inhibits
    range: str = ""
    note: str = ""


def why_no_shares(fits: Solution, name: str, wells: Wells) -> str:
    """Why these wells' values cannot be taken as shares of the untreated growth, if they cannot."""
    untreated = wells.used & (wells.doses == 0)
    if wells.mistake:
        return "see the note on these wells."
    if not is_zero_without_growth(fits, name):
        return f"{name} is not an amount of growth. Use auc, max_size or a rate."
    if not untreated.any():
        return "no untreated well gave a value. Give such wells a dose of 0."
    if not _growth(wells)[untreated].mean() > 0:
        return "the untreated wells did not grow."
    if is_size(fits, name) and _holds_medium(fits, wells.series[untreated]):
        return (
            f"{name} seems to include the medium. Subtract it with --baseline, or give --baseline 0 if there is none."
        )
    return ""


def _holds_medium(fits: Solution, series: np.ndarray) -> bool:
    review = review_of(fits)
    cautions = (each for each in review.general + review.particular if each.name in _OF_MEDIUM)
    return any(np.isin(series, each.series).any() for each in cautions)


def _growth(wells: Wells) -> Floats:
    """The area of a well that did not grow is only its inoculum's."""
    return np.where(wells.no_growth, 0.0, wells.values)


def shares_of_untreated(wells: Wells) -> Floats:
    """For each well that is used."""
    growth = _growth(wells)
    return growth[wells.used] / growth[wells.used & (wells.doses == 0)].mean()


def mic_of(wells: Wells, share: float) -> Mic:
    """The least dose at which, and at every higher one, the wells' mean is that share of the untreated or less."""
    tried, doses, shares = wells.doses_tried, wells.doses[wells.used], shares_of_untreated(wells)
    if not tried.size:
        return Mic(note="No MIC: no well with this drug alone gave a value.")
    means = np.array([shares[doses == dose].mean() for dose in tried])
    growing = np.flatnonzero(means > share)
    if not growing.size:
        return Mic(tried[0], AT_OR_BELOW, f"The MIC is at or below the lowest dose ({tried[0]:g}).")
    last = growing[-1]
    skipped = tried[:last][means[:last] <= share]
    skip = (
        f"Growth is inhibited at {skipped[0]:g}, but not at {tried[last]:g}: check those wells." if skipped.size else ""
    )
    if last == tried.size - 1:
        beyond = f"The MIC is above the highest dose ({tried[-1]:g}), which leaves {means[-1]:.0%} of the growth."
        return Mic(np.inf, ABOVE, f"{beyond} {skip}".strip())
    return Mic(tried[last + 1], WITHIN, skip)


def mic_columns(fits: Solution, name: str, wells: Wells, share: float) -> dict[str, float | str]:
    reason = why_no_shares(fits, name, wells)
    mic = Mic(note=f"No MIC: {reason}") if reason else mic_of(wells, share)
    if mic.range == ABOVE and not is_size(fits, name):
        mic = mic._replace(note=f"{mic.note} A well that hardly grows can have a high rate, so try auc too.")
    return {"mic": mic.dose, "mic_range": mic.range, "mic_note": mic.note}
