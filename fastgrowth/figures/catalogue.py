"""The list of growth figures, and of the reasons why one may be missing.

To add a figure, append it to `FIGURES` and give its formula in landmarks/formulas.py and, for the spline, in
smoothing/landmarks.py. Tables, intervals, plots and the
report follow this list.
"""

from __future__ import annotations

import enum
from dataclasses import dataclass

from ..fitting.planning import Plan


class Scale(enum.Enum):
    """What sort of number a figure is, which decides how its error is judged and its interval made."""

    TIME = enum.auto()  # its error counts against the span of the readings
    POSITIVE = enum.auto()  # its error is nearly symmetric on a log scale
    SIGNED = enum.auto()  # positive, unless the curve can fall
    PLAIN = enum.auto()
    COUNT = enum.auto()


@dataclass(frozen=True)
class Figure:
    name: str
    unit: str  # in terms of {size} and {time}
    scale: Scale
    never_negative: bool = False  # for one that can be exactly zero
    needs: str | None = None  # an option without which it is not given


# In the order of the results table. Programs read that, so a new figure goes last.
FIGURES = (
    Figure("max_rate", "{size}/{time}", Scale.POSITIVE),
    Figure("t_max_rate", "{time}", Scale.TIME),
    Figure("size_at_max_rate", "{size}", Scale.POSITIVE),
    Figure("max_specific_rate", "1/{time}", Scale.SIGNED),
    Figure("doubling_time", "{time}", Scale.POSITIVE),
    Figure("lag", "{time}", Scale.TIME, never_negative=True),
    Figure("t10", "{time}", Scale.TIME),
    Figure("t50", "{time}", Scale.TIME),
    Figure("t90", "{time}", Scale.TIME),
    Figure("auc", "{size}·{time}", Scale.SIGNED),
    Figure("max_size", "{size}", Scale.POSITIVE),
    Figure("log_lag", "{time}", Scale.TIME, never_negative=True),
    Figure("n_phases", "", Scale.COUNT),
    Figure("max_death_rate", "1/{time}", Scale.PLAIN, never_negative=True),
    Figure("site_index", "{size}", Scale.POSITIVE, needs="base_age"),
)
IN_FORMAT_1 = 10  # the first so many have their columns among those of format 1, and the others after all of them


def figures_for(plan: Plan) -> tuple[Figure, ...]:
    """Those that a fit by this plan gives."""
    if plan.readings.species > 1:
        return ()
    return tuple(each for each in FIGURES if each.needs is None or getattr(plan.options, each.needs) is not None)


def figure_names(plan: Plan) -> tuple[str, ...]:
    """A figure that is named like one of the model's parameters gets `curve_` in front."""
    taken = plan.parameterization.names
    return tuple(f"curve_{each.name}" if each.name in taken else each.name for each in figures_for(plan))


class Gap(enum.IntEnum):
    """Why a figure is missing."""

    NONE = 0
    NO_FIT = enum.auto()
    UNDETERMINED = enum.auto()
    NEVER_RISES = enum.auto()
    STILL_SPEEDING_UP = enum.auto()
    NO_PLATEAU = enum.auto()
    ALREADY_PAST = enum.auto()
    TOO_LATE = enum.auto()
    UNDER_NOISE = enum.auto()
    NOT_FINITE = enum.auto()
    ONE_READING = enum.auto()
    STARTS_FROM_NOTHING = enum.auto()
    STARTS_UNDER_NOISE = enum.auto()
    OUTSIDE_READINGS = enum.auto()


REASONS = {
    Gap.NONE: "",
    Gap.NO_FIT: "the series has no fit",
    Gap.UNDETERMINED: "depends on a parameter that the data do not determine",
    Gap.NEVER_RISES: "the curve never rises",
    Gap.STILL_SPEEDING_UP: "the curve keeps speeding up",
    Gap.NO_PLATEAU: "the curve does not level off",
    Gap.ALREADY_PAST: "the curve is past this at t0",
    Gap.TOO_LATE: "comes long after the readings end",
    Gap.UNDER_NOISE: "the curve stays under the noise floor",
    Gap.NOT_FINITE: "the curve or its slope is not finite there",
    Gap.ONE_READING: "one reading spans no time",
    Gap.STARTS_FROM_NOTHING: "the curve starts from nothing, which has no logarithm",
    Gap.STARTS_UNDER_NOISE: "the size at t0 is lost in the noise",
    Gap.OUTSIDE_READINGS: "needs a time outside the readings, and a spline does not extrapolate",
}
# A series' note leaves these out: its status says the one, and the other holds for every fit of the law.
NOT_WORTH_A_NOTE = (Gap.NONE, Gap.NO_FIT, Gap.STARTS_FROM_NOTHING)
