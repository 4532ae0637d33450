"""The list of cautions.

To add one, write its rule in of_readings.py or of_fit.py, append it here, and give it a row in docs/cautions.md and a
case in benchmarks/faulty.py. Messages, tables, the terminal, plots and the report follow the list.
"""

from functools import partial

from ..models.catalogue import AT_FASTEST, AT_STEEPEST, FROM_T0, NEEDS_THE_TOP, OF_PLATEAU
from . import of_fit, of_readings, of_spline
from .case import Rule

BLANK_RISES, SERIAL_NOISE = "blank_rises", "serial_noise"
_RATES = tuple(name for name in AT_STEEPEST if name not in FROM_T0)
_OF_GROWTH = (*AT_STEEPEST, *AT_FASTEST)
_DECLINE_WITH_ONE_CURE = {
    "sentence": "The readings peak at time {time:.3g} and then decline by {share:.0%}, which the curve does "
    "not follow. Give --window to_peak."
}
_EXTRAPOLATED = (
    "The fastest growth is put at time {time:.3g}, outside the readings ({first:.3g} to {last:.3g}), so it is "
    "extrapolated."
)

# In the order in which to mend them: what is done to the readings comes before the choice of a model.
CAUTIONS = (
    Rule(
        "drift",
        of_readings.drift,
        "It rises by only {rise:.2g}, little beside its starting level: that may be drift, not growth. "
        "If so, give --min-growth {least:.2g}.",
        cure="--min-growth {least:.2g}",
        figures=_OF_GROWTH,
        reason="the rise may be drift",
    ),
    Rule(
        BLANK_RISES,
        of_readings.blank_rises,
        "The map calls this well blank, so any rise is drift or contamination. If it holds a culture, correct the "
        "--layout.",
        figures=_OF_GROWTH,
        reason="the well is a blank",
    ),
    Rule(
        "mostly_falls",
        of_readings.mostly_falls,
        "The readings fall by {fall:.2g} from their start, and the growth figures are those of a bump of {climb:.2g} "
        "on the way. If that is no growth, give --min-growth {least:.2g}.",
        figures=_OF_GROWTH,
        reason="it is that of a bump in a series that falls",
    ),
    Rule(
        "baseline",
        of_readings.baseline,
        "The readings start at {level:.2g}. If that is mostly the medium, growth is faster than it seems: mark the "
        "blanks in a --layout, or give what they read as --baseline. If it is all cells, give --baseline 0.",
        cure_of_batch=of_readings.baseline_of_batch,
        figures=AT_STEEPEST,
        reason="the medium's own reading may be left in",
    ),
    Rule(
        "unused_blank",
        of_readings.unused_blank,
        "The file has a blank that was not subtracted, so growth is faster than it seems. Give --baseline {level:.3g}.",
        cure_of_batch=of_readings.baseline_of_batch,
        figures=AT_STEEPEST,
        reason="the blank was not subtracted",
    ),
    Rule(
        "below_zero",
        of_readings.below_zero,
        "The readings start under zero, at {level:.2g}, as if a blank was too high or was subtracted twice. "
        "Check it, or give --baseline fit.",
        cure="--baseline fit",
        figures=(*_RATES, *FROM_T0),
        reason="the readings start under zero",
        for_spline={
            "sentence": "The readings start under zero, at {level:.2g}, as if a blank was too high or was subtracted "
            "twice. Check it, or add the excess back with a negative --baseline.",
            "cure": "",
        },
    ),
    Rule(
        "decades",
        of_readings.decades,
        "The readings span {decades:.0f} powers of ten, and the curve misses the small ones. Give --scale log.",
        cure="--scale log",
        figures=(*_RATES, *FROM_T0),
        reason="a linear scale overlooks the small readings",
    ),
    Rule(
        "dropped_zeros",
        of_fit.dropped_zeros,
        "The log scale drops the {share:.0%} of readings that are not above zero, which biases the rate too low. "
        "Give --scale linear, or the least that can be read as --detection-limit.",
        figures=(*_RATES, *FROM_T0),
        reason="zeros were dropped on the log scale",
    ),
    Rule(
        "ceiling",
        of_readings.ceiling,
        "{count:.0f} readings in a row are exactly {level:.4g}, which looks like the reader's ceiling, and no plateau. "
        "Write them as >{level:.4g} in the file, or leave them out with --window :{time:.4g}.",
        figures=(*AT_FASTEST, *OF_PLATEAU, "max_size", "auc"),
        reason="the readings stop at a ceiling",
    ),
    Rule(
        "spike",
        of_fit.spike,
        "A spike at time {time:.4g} moves the answer. Give {cure}, which resists it.",
        cure="{cure}",
        figures=_OF_GROWTH,
        reason="a spike moves it",
        for_counts={
            "sentence": "A spike at time {time:.4g} moves the answer. Check that count, and drop it if it is wrong.",
            "cure": "",
        },
        for_diameters={
            "sentence": "The tree of diameter {time:.4g} lies far off the curve, and moves it. Check its measurements.",
            "cure": "",
        },
    ),
    Rule(
        "decline",
        of_readings.decline,
        "The readings peak at time {time:.3g} and then decline by {share:.0%}, which the curve cannot follow. "
        "Give --window to_peak, or --model spline.",
        cure="--window to_peak",
        figures=(*AT_FASTEST, *OF_PLATEAU, "max_size"),
        reason="the curve does not follow the decline",
        for_spline=_DECLINE_WITH_ONE_CURE,
        for_counts=_DECLINE_WITH_ONE_CURE,
    ),
    Rule(
        "rate_disagrees",
        of_fit.rate_disagrees,
        "The law's growth rate is {share:.0%} {side} that of the readings themselves, {smooth:.3g}. "
        "Give --model spline.",
        cure="--model spline",
        figures=AT_STEEPEST,
        reason="the law's rate is {share:.0%} {side} the spline's {smooth:.3g}",
    ),
    Rule(
        "no_plateau",
        of_readings.no_plateau,
        "There is no plateau: {upshot}.",
        figures=OF_PLATEAU,
        reason="the readings show no plateau",
    ),
    Rule(
        "extrapolated",
        of_fit.extrapolated,
        f"{_EXTRAPOLATED} --model spline keeps to what was seen.",
        cure="--model spline",
        figures=("max_rate", "size_at_max_rate", "lag"),
        reason="the fastest growth lies outside the readings",
        for_counts={"sentence": _EXTRAPOLATED, "cure": ""},
    ),
    Rule(
        "late_start",
        of_fit.late_start,
        "The lag is counted from the first reading, at time {first:.3g}. To count it from {began:.3g}, "
        "give --t0 {began:.10g}.",
        cure="--t0 {began:.10g}",
    ),
    Rule(
        "under_limit",
        of_fit.starts_under_limit,
        "The curve starts under the detection limit of {limit:.3g}, so the readings cannot tell its lag from its "
        "starting size. Give the size of the inoculum as --fixed x0=X.",
        figures=FROM_T0,
        reason="the curve starts under the detection limit",
    ),
    Rule(
        SERIAL_NOISE,
        of_fit.serial_noise,
        "The noise is correlated from one reading to the next, as in a plate reader or a running total, so the "
        "standard errors are about {factor:.1f} times too small. The intervals of --bootstrap 999 allow for it.",
        cure="--bootstrap 999",
        each_species=True,
    ),
    Rule(
        "small_counts",
        of_readings.small_counts,
        "The readings are small whole numbers. If they are counts, give --noise poisson, on the linear scale.",
        each_species=True,
    ),
    Rule(
        "under_breast_height",
        of_readings.under_breast_height,
        "{count:.0f} height(s) are under the breast height of {bh:g}, where a tree has no diameter. If they were "
        "not measured, leave their cells empty. If breast height is another, give --fixed bh=X.",
        for_diameters={},
    ),
)


def _outside(name: str, *others: str) -> Rule:
    return Rule(name, partial(of_fit.outside, name), figures=(name, *others), reason="lies {side} reading")


# These only put growth figures in doubt. They are no cautions, as the fit and its other figures stand.
REMARKS = (
    _outside("t_max_rate"),
    *map(_outside, (*OF_PLATEAU, "time_to")),
    Rule(
        "sizes_outside",
        of_fit.sizes_outside,
        figures=("rate_between",),
        reason="is partly read off the curve {side} reading",
    ),
    Rule(
        "rate_before_readings",
        of_fit.rate_before_readings,
        figures=_RATES,
        reason="extrapolated to before the first reading, after which doubling takes {doubling:.3g} or more",
    ),
    Rule(
        "held_at_limit",
        of_spline.held_at_limit,
        figures=NEEDS_THE_TOP,
        reason="the spline stops at the upper limit of the readings, so this may be too low",
    ),
    Rule(
        "steepest_at_limit",
        of_spline.steepest_at_limit,
        figures=_RATES,
        reason="growth may have been faster under the detection limit",
    ),
    Rule(
        "brief_peak",
        of_spline.brief_peak,
        figures=AT_STEEPEST,
        reason="the greatest rate is brief, and the culture sustains {sustained:.3g}",
    ),
    Rule(
        "steepest_in_noise",
        of_spline.steepest_in_noise,
        figures=_RATES,
        reason="read at sizes near the noise, where growth tends to seem too fast",
    ),
    Rule("counted_late", of_fit.counted_late, figures=FROM_T0, reason="counted from the first reading, at {first:.3g}"),
    Rule("unseen_deaths", of_readings.unseen_deaths, figures=("max_death_rate",), reason="the readings do decline"),
)
