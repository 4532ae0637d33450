"""Rules on the readings themselves: whether they show growth, a plateau or a decline, and what lies under them."""

import numpy as np

from ..fitting.counting import are_whole
from ..series.dataset import is_blank
from ..series.rows import Floats, as_floats
from ..series.wells import position
from ..survey.growth import worst_drift
from ..survey.medium import media_of
from ..survey.statistics import BEYOND_NOISE
from .case import Case, Cure, Finding


def drift(case: Case) -> Finding:
    holds = _may_be_drift(case) & ~is_blank(case.solution.data) & ~_never_passes_start(case)
    return Finding(holds, 1.0, {"rise": case.rise, "least": _worst_drift(case)})


def _never_passes_start(case: Case) -> np.ndarray:
    """It has no rise that could be drift, and `mostly_falls` speaks of it."""
    return (case.rise <= 0) & (case.diagnostics.fall > case.diagnostics.climb)


def _worst_drift(case: Case) -> Floats:
    """Drift is a share of what was read, before any blank or baseline came off."""
    data, first = case.solution.data, case.diagnostics.start + case.solution.estimates.subtracted[case.species]
    if data.blanks is not None and data.blank_levels is not None:
        return worst_drift(first + data.blank_levels, blanks_subtracted=True)
    return worst_drift(first, blanks_subtracted=False)


def _may_be_drift(case: Case) -> np.ndarray:
    """A law that can fall is right to describe a series that only falls."""
    return (case.rise < _worst_drift(case)) & ~_follows_a_fall(case) & case.may_have_medium


def _follows_a_fall(case: Case) -> np.ndarray:
    return case.diagnostics.curve_fall > np.maximum(case.rise, worst_drift(case.diagnostics.start, False))


def mostly_falls(case: Case) -> Finding:
    """The spline follows a fall, but takes its growth figures from any bump on the way, as does a law that cannot fall.
    A culture that dies back and then regains most of its loss did grow."""
    diagnostics = case.diagnostics
    holds = _may_be_drift(case) & _never_passes_start(case)
    if not case.solution.follows_law:
        holds |= (case.rise < _worst_drift(case)) & _follows_a_fall(case) & (diagnostics.fall > diagnostics.climb)
    holds &= ~is_blank(case.solution.data)
    climb = diagnostics.climb.copy()
    for i in np.flatnonzero(holds & (climb <= 0) & case.is_fitted).tolist():
        climb[i] = _climb_of_readings(case, i)
    return Finding(holds, 1.0, {"fall": diagnostics.fall, "climb": climb, "least": 2 * climb})


def _climb_of_readings(case: Case, i: int) -> float:
    """For a bump so brief that the running median passes over it."""
    data = case.solution.data
    readings = as_floats(data.y[i])[np.argsort(data.t[i], kind="stable")]
    return float(np.nanmax(readings - np.fmin.accumulate(readings)))


def blank_rises(case: Case) -> Finding:
    """A blank's drift matters little, but one that grew shows contamination or a wrong map."""
    return Finding(is_blank(case.solution.data), np.where(_may_be_drift(case), 0.0, 1.0))


def is_culture(case: Case) -> np.ndarray:
    """Neither drift nor a blank, of which there is no more to say."""
    return ~_may_be_drift(case) & ~is_blank(case.solution.data)


_CEILING_RUN = 4  # readings. Noise of a few digits hardly ever repeats its greatest value so often.
_ABRUPT = 3.5  # least steps. Rounded readings of a true plateau come to their last value a digit or two at a time.


def ceiling(case: Case) -> Finding:
    """Readings that are marked as over a limit are fitted as such, and a tree is not measured by a reader."""
    diagnostics, solution = case.diagnostics, case.solution
    stuck = (diagnostics.top_run >= _CEILING_RUN) & (diagnostics.top_run_step > _ABRUPT)
    holds = stuck & (solution.n_censored == 0) & is_culture(case) & case.may_have_medium
    level = diagnostics.top + solution.estimates.subtracted[case.species]
    return Finding(holds, 0.5, {"count": diagnostics.top_run, "level": level, "time": diagnostics.top_run_time})


_STILL_RISING = 0.6  # of the greatest pace. A logistic curve is slower than this from 80% of K.
_REACHED = 0.6  # of K: under this, more of the curve is supposed than was seen
_AS_WELL = 0.8  # a line fits as well if the curve leaves over this share of its sum of squares
_LEAST_DOUBT_OF_PLATEAU = 0.2  # so that such a series is always worth a look
_ONLY_THE_LAST = "max_size is only the size at the last reading. Measure for longer"


def no_plateau(case: Case) -> Finding:
    diagnostics, capacity = case.diagnostics, case.plan.model.capacity
    fast = diagnostics.last_pace - 2 * diagnostics.last_pace_error > _STILL_RISING
    if not case.solution.follows_law:  # its figures keep to what was seen, so they stand
        return Finding(fast & is_culture(case), 0.0, {"upshot": _ONLY_THE_LAST})
    if not case.plan.model.has_plateau:
        return Finding(False)
    reached = diagnostics.top / case.solution.params[capacity]
    rising = fast | (diagnostics.line_gain > _AS_WELL) | (reached < _REACHED) | case.solution.is_undetermined(capacity)
    holds = rising & case.has_own(capacity) & is_culture(case) & ~_falls(case) & ~_is_level_at_end(case)
    upshot = f"{capacity} rests on the law alone. Measure for longer, or limit it with --bounds {capacity}=LOW:HIGH"
    return Finding(holds, np.clip(1 - reached, _LEAST_DOUBT_OF_PLATEAU, 1.0), {"upshot": upshot})


_LEVEL_PACE = 0.1  # of the greatest


def _is_level_at_end(case: Case) -> np.ndarray:
    return case.diagnostics.last_pace + 2 * case.diagnostics.last_pace_error < _LEVEL_PACE


_DECLINE = 0.15  # of the rise. A smaller fall, which most real wells have, puts K under 5% below the peak.


def _falls(case: Case, share: float = _DECLINE) -> np.ndarray:
    diagnostics = case.diagnostics
    return (diagnostics.fall > share * case.rise) & (diagnostics.fall > BEYOND_NOISE * diagnostics.late_noise)


def decline(case: Case) -> Finding:
    diagnostics = case.diagnostics
    holds = _falls(case) & (diagnostics.curve_fall < diagnostics.fall / 2) & is_culture(case)
    share = diagnostics.fall / diagnostics.top
    return Finding(holds, np.minimum(share, 1.0), {"time": diagnostics.top_time, "share": share})


_SLIGHT_DECLINE = 0.03  # of the rise


def unseen_deaths(case: Case) -> Finding:
    return Finding(_falls(case, _SLIGHT_DECLINE) & (case.figure("max_death_rate") == 0))


# Of the top. Few inocula are larger, and few media are clearer. More is asked where the curve can have a lag.
_RAISED_START, _RAISED_START_OF_LAG = 0.035, 0.05
_WAITING = 0.36  # the first quarter of the rise takes this share of the time, where growth alone would take a quarter
_UNDERCUT = 0.8  # of the first reading. A law that cannot wait starts lower, to be ready for the rise.
_RAISED_WELL = 0.08  # of the top: a well that starts higher has its medium in it, whether or not it waits
_CLEAREST_MEDIUM, _DENSEST_CULTURE = 0.03, 4.0  # optical densities: a well of water reads 0.035, and no reader over 4


def _may_hold_medium(case: Case) -> bool:
    """Whether there may be a medium that no baseline has taken off."""
    return case.may_have_medium and not case.fits_baseline and case.plan.baseline is None


def baseline(case: Case) -> Finding:
    """A level start could as well be the lag of a large inoculum: the two give the same curve."""
    diagnostics, data = case.diagnostics, case.solution.data
    if not _may_hold_medium(case):
        return Finding(False)
    can_wait = "lag" in case.solution.params or not case.solution.follows_law
    least = _RAISED_START_OF_LAG if can_wait else _RAISED_START
    undercut = diagnostics.curve_start < _UNDERCUT * diagnostics.start
    waits = (diagnostics.start > least * diagnostics.top) & ((diagnostics.waiting_share > _WAITING) | undercut)
    reads_as_medium = (diagnostics.start > _CLEAREST_MEDIUM) & (diagnostics.top < _DENSEST_CULTURE)
    raised = (diagnostics.start > _RAISED_WELL * diagnostics.top) | reads_as_medium
    holds = (
        (waits | _among_wells(case, raised)) & (diagnostics.start > BEYOND_NOISE * diagnostics.noise) & is_culture(case)
    )
    has_no_blank = True if data.blank_levels is None else np.isnan(data.blank_levels)
    return Finding(holds & has_no_blank, 0.5, {"level": diagnostics.start})


def baseline_of_batch(case: Case) -> Cure:
    """There is a flag only if every plate shows what its medium reads, as the command would fail otherwise."""
    media = media_of(case.solution.data)
    if unknown := [medium for medium in media if np.isnan(medium.level)]:
        plate, _, _, why = unknown[0]
        return Cure("", f"Fit each plate with its own baseline, as none was found for {plate}. {why}" if plate else why)
    levels = [medium.level for medium in media]
    if len(media) == 1:
        return Cure(f"--baseline {levels[0]:.3g}" if levels[0] > 0 else "", media[0].whence)
    seen = f"The medium reads {min(levels):.3g} to {max(levels):.3g} on the {len(media):,} plates"
    return Cure("--baseline plate", f"{seen}, and --baseline plate gives each its own.")


def _among_wells(case: Case, chosen: np.ndarray) -> np.ndarray:
    """Those of the chosen series that are the wells of a plate. An id may hold the labels of other plates' columns,
    so it serves only where there is no label for the well."""
    data, wells = case.solution.data, np.zeros(len(chosen), bool)
    if data.named:
        labels = next((column for name, column in data.groups.items() if name.casefold() == "well"), data.ids)
        names = (str(label or name) for label, name in zip(labels[chosen], data.ids[chosen], strict=True))
        wells[chosen] = [position(name.rstrip("/").rpartition("/")[2]) is not None for name in names]
    return wells


_NEGLIGIBLE_BLANK = 0.1  # of the first reading


def unused_blank(case: Case) -> Finding:
    data = case.solution.data
    if data.blank_levels is None or data.blanks is not None or not _may_hold_medium(case):
        return Finding(False)
    holds = (data.blank_levels > _NEGLIGIBLE_BLANK * case.diagnostics.start) & is_culture(case)
    return Finding(holds, 0.5, {"level": data.blank_levels})


_UNDER_ZERO = 0.01  # of the rise, which is about the size of an inoculum


def below_zero(case: Case) -> Finding:
    diagnostics = case.diagnostics
    if case.fits_baseline or not case.may_have_medium:
        return Finding(False)
    far = (diagnostics.start < -_UNDER_ZERO * case.rise) & (diagnostics.start < -BEYOND_NOISE * diagnostics.noise)
    missed = diagnostics.curve_start > diagnostics.start / 2  # a user's curve may well be negative
    return Finding(
        far & missed & is_culture(case),
        np.minimum(-5 * diagnostics.start / case.rise, 1.0),
        {"level": diagnostics.start},
    )


_DECADES = 2.5
_MISSED_BY = np.log(2.0)


def decades(case: Case) -> Finding:
    """Least squares on a linear scale heeds only the top decade, and here it misses the readings under that."""
    diagnostics = case.diagnostics
    readings = case.plan.readings
    if readings.log_scale or readings.counts or case.solution.data.sigma is not None or case.solution.is_by_age:
        return Finding(False)
    holds = (diagnostics.decades > _DECADES) & (diagnostics.miss_at_small_sizes > _MISSED_BY)
    return Finding(holds, 1.0, {"decades": diagnostics.decades})


_SMALL_COUNT = 10.0  # under this, chance alone moves a count by a third, and gives zeros
_UNEVEN_COUNTS = 4.0  # times the first level: the scatter then doubles along the series


def small_counts(case: Case) -> Finding:
    """Only a hint, as rounded measurements are whole numbers too. It is given where the option can be taken."""
    solution, diagnostics, data = case.solution, case.diagnostics, case.solution.data
    is_as_read = data.sigma is None and data.limits is None and case.plan.baseline is None
    if case.plan.readings.counts or case.is_body_size or not (is_as_read and solution.is_separate):
        return Finding(False)
    small = (diagnostics.start < _SMALL_COUNT) & (diagnostics.top > _UNEVEN_COUNTS * diagnostics.start)
    return Finding(small & are_whole(data) & is_culture(case))


def under_breast_height(case: Case) -> Finding:
    """Inventories often write 0 for a height that was not measured, and no curve can go so low."""
    solution = case.solution
    if case.plan.model.is_time_course:
        return Finding(False)
    bh = solution.params["bh"]
    count = np.array([(heights < own).sum() for heights, own in zip(case.fitted_readings, bh, strict=True)])
    return Finding(count > 0, 1.0, {"count": count, "bh": bh})
