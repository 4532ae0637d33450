"""Why a growth figure may be missing."""

import enum


class MissingReason(enum.IntEnum):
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
    STARTS_ABOVE = enum.auto()
    NEVER_REACHES = enum.auto()
    NOT_REACHED = enum.auto()
    DID_NOT_GROW = enum.auto()
    NOT_ASKED = enum.auto()
    LOW_UNDER_BASELINE = enum.auto()
    STARTS_ABOVE_LOW = enum.auto()
    HIGH_TOO_LATE = enum.auto()
    NEVER_REACHES_HIGH = enum.auto()
    HIGH_NOT_REACHED = enum.auto()
    LOW_UNDER_NOISE = enum.auto()


REASONS = {
    MissingReason.NONE: "",
    MissingReason.NO_FIT: "the series has no fit",
    MissingReason.UNDETERMINED: "depends on a parameter that the data do not determine",
    MissingReason.NEVER_RISES: "the curve never rises",
    MissingReason.STILL_SPEEDING_UP: "the curve keeps speeding up",
    MissingReason.NO_PLATEAU: "the curve does not level off",
    MissingReason.ALREADY_PAST: "the curve is past this at t0",
    MissingReason.TOO_LATE: "comes long after the readings end",
    MissingReason.UNDER_NOISE: "the curve stays under the noise floor",
    MissingReason.NOT_FINITE: "the curve or its slope is not finite there",
    MissingReason.ONE_READING: "one reading spans no time",
    MissingReason.STARTS_FROM_NOTHING: "the curve starts from nothing, which has no logarithm",
    MissingReason.STARTS_UNDER_NOISE: "the size at t0 is lost in the noise, or under a detection limit",
    MissingReason.OUTSIDE_READINGS: "needs a time outside the readings, and a spline does not extrapolate",
    MissingReason.STARTS_ABOVE: "the curve starts at or above this size",
    MissingReason.NEVER_REACHES: "the curve never reaches this size",
    MissingReason.NOT_REACHED: "the curve never reaches this size in the readings, and a spline does not extrapolate",
    MissingReason.DID_NOT_GROW: "the series did not grow, so it never rises to this size",
    MissingReason.NOT_ASKED: "no size or age was given for this series",
    MissingReason.LOW_UNDER_BASELINE: "the lower size is not above the baseline, so add the baseline to both sizes",
    MissingReason.STARTS_ABOVE_LOW: "the curve starts at or above the lower size",
    MissingReason.LOW_UNDER_NOISE: "the lower size is lost in the noise, so choose a higher one or fit a law",
    MissingReason.HIGH_TOO_LATE: "the curve is still under the higher size long after the readings end",
    MissingReason.NEVER_REACHES_HIGH: "the curve never reaches the higher size",
    MissingReason.HIGH_NOT_REACHED: (
        "the curve never reaches the higher size in the readings, and a spline does not extrapolate"
    ),
}
# A series' note leaves these out: its status says so, or the reason holds for every fit of the law.
NOT_WORTH_A_NOTE = (
    MissingReason.NONE,
    MissingReason.NO_FIT,
    MissingReason.DID_NOT_GROW,
    MissingReason.STARTS_FROM_NOTHING,
)
# A time that is missing for one of these is earlier, or later, than any that could be given.
TOO_EARLY = (MissingReason.ALREADY_PAST, MissingReason.STARTS_ABOVE)
OUT_OF_REACH = (MissingReason.TOO_LATE, MissingReason.NEVER_REACHES, MissingReason.NOT_REACHED)
# A rate between two sizes that is missing for one of these is slower than any that could be given.
TOO_SLOW = (MissingReason.HIGH_TOO_LATE, MissingReason.NEVER_REACHES_HIGH, MissingReason.HIGH_NOT_REACHED)
