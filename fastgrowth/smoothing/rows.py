"""Where the spline's kernels keep their numbers: rows for a series, columns for a knot, and places for a reading.

Inside the kernels a size is a share of `Row.UNIT`, and a time is a position: segments since the first reading.
"""

import enum
from contextlib import AbstractContextManager

from ..kernels.lanes import Frame, Point
from ..kernels.strip import Record, Strip, strip_height
from ..models import catalogue
from .basis import ORDER

MOST_SEGMENTS = 160
MOST_COEFFICIENTS = MOST_SEGMENTS + ORDER - 1
UNDER, OVER = 1.0, -1.0  # the side of its limit on which a censored reading lies


class _Numbered(enum.IntEnum):
    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[int]) -> int:
        return count


class Row(_Numbered):
    # What the caller gives. NaN stands for the default.
    ORIGIN = enum.auto()  # t0
    MIN_GROWTH = enum.auto()
    SMOOTHNESS = enum.auto()
    SUBTRACTED = enum.auto()  # the known baseline
    SET_ASIDE = enum.auto()  # how many readings have no logarithm, or no sigma
    STRAGGLERS = enum.auto()  # and how many are too far in time from the rest
    # What the survey finds.
    VERDICT = enum.auto()
    POINTS = enum.auto()
    FIRST = enum.auto()
    SPAN = enum.auto()
    SEGMENTS = enum.auto()
    SPACING = enum.auto()  # the usual distance between readings, in segments
    UNIT = enum.auto()  # the largest reading
    SIGMA_UNIT = enum.auto()  # the mean of 1 / sigma
    LAST_DIGIT = enum.auto()  # the step to which readings are rounded, or 0 if that does not show
    LOWER_LIMIT = enum.auto()  # the least detection limit that a reading is under, or NaN
    # What the fit finds.
    RSS = enum.auto()
    TSS = enum.auto()
    SERIAL = enum.auto()  # the sum of each residual times the one before
    OUTLIERS = enum.auto()
    CENSORED = enum.auto()  # how many of the readings that were used
    OVER_LIMIT = enum.auto()  # and how many of those are over their limit
    EFFECTIVE_DF = enum.auto()  # the effective degrees of freedom: the sum of the readings' leverages
    EVEN_NOISE = enum.auto()  # a and b in a reading's variance, a² + b²x²
    PROPORTIONAL_NOISE = enum.auto()
    # Where the figures were read.
    RISE_FROM = enum.auto()  # the stretch that gives the greatest specific rate
    RISE_TO = enum.auto()
    FALL_FROM = enum.auto()  # and the greatest death rate
    FALL_TO = enum.auto()
    PEAK = enum.auto()
    FASTEST = enum.auto()
    LEAST_PHASE = enum.auto()  # what a phase must add to the size
    TANGENT_TIME = enum.auto()  # a point on the tangent, in the data's units
    TANGENT_SIZE = enum.auto()
    # Whether it is so, as 0 or 1.
    STILL_GROWING = enum.auto()
    STILL_SPEEDING_UP = enum.auto()
    STARTS_UNDER_NOISE = enum.auto()  # so that ln x at t0 is unknown


# The catalogue's rows: what the caller gives to define a figure, by name, and then each figure and its error.
ARGUMENTS = {argument.name: row for row, argument in enumerate(catalogue.ARGUMENTS, len(Row))}
VALUES = range(len(Row) + len(ARGUMENTS), len(Row) + len(ARGUMENTS) + len(catalogue.FIGURES))
ERRORS = range(VALUES.stop, VALUES.stop + len(catalogue.FIGURES))
HEIGHT = ERRORS.stop  # of a table, without the strip


class Knot(_Numbered):
    """Record j is about coefficient j, about the knot at position j, and about the segment that begins there."""

    COEFFICIENT = enum.auto()
    BEGIN = enum.auto()  # the segment's stretch of the tape
    END = enum.auto()
    TENSION = enum.auto()  # 1 in a long gap between readings, and otherwise 0
    PENALTY = enum.auto()  # on the square of the third difference
    # The normal matrix as L D L', and the right-hand side on its way through.
    INVERSE_PIVOT = enum.auto()
    FACTOR_1 = enum.auto()
    FACTOR_2 = enum.auto()
    FACTOR_3 = enum.auto()
    REDUCED = enum.auto()
    # The coefficient's covariance with itself and the next three.
    COVARIANCE_0 = enum.auto()
    COVARIANCE_1 = enum.auto()
    COVARIANCE_2 = enum.auto()
    COVARIANCE_3 = enum.auto()
    # The squared third difference and the degrees of freedom that it uses, and their sums over earlier segments.
    ROUGHNESS = enum.auto()
    EFFECTIVE_DF = enum.auto()
    ROUGHNESS_BEFORE = enum.auto()
    EFFECTIVE_DF_BEFORE = enum.auto()
    # The curve at the knot.
    SIZE = enum.auto()
    SPEED = enum.auto()  # dx/dt
    LOG_ERROR = enum.auto()  # of ln x
    SLOPE_ERROR = enum.auto()  # of its slope
    RATE = enum.auto()  # the mean slope of ln x around the knot
    RATE_SCORE = enum.auto()  # that less its error
    # Of the phase that ends at the knot. The gain is NaN if none does.
    PHASE_GAIN = enum.auto()
    PHASE_START = enum.auto()
    PHASE_END = enum.auto()
    # For draws from the posterior.
    ESTIMATE = enum.auto()
    NORMAL = enum.auto()


FACTORS = (Knot.FACTOR_1, Knot.FACTOR_2, Knot.FACTOR_3)
COVARIANCES = (Knot.COVARIANCE_0, Knot.COVARIANCE_1, Knot.COVARIANCE_2, Knot.COVARIANCE_3)
TILE_HEIGHT = HEIGHT + strip_height(len(Knot), MOST_COEFFICIENTS)


class TapeField(_Numbered):
    """A place on the tape. Lanes keep in step by segments, so some places are empty, with a size of NaN."""

    ALONG = enum.auto()  # how far along its segment
    SIZE = enum.auto()
    SIDE = enum.auto()  # UNDER or OVER if the size is only a limit, and otherwise 0
    PRECISION = enum.auto()  # 1 / sigma², or 1
    MEDIAN = enum.auto()  # of it and its neighbours
    FITTED = enum.auto()
    LOG_FITTED = enum.auto()
    LEVERAGE = enum.auto()  # the variance of the fitted size
    TRUST = enum.auto()  # 1, or 0 for an outlier or an empty place


def knots_of(frame: Frame) -> Strip:
    return Strip(frame, HEIGHT, len(Knot), MOST_COEFFICIENTS)


def readings_in(frame: Frame, knot: Record) -> AbstractContextManager[Point]:
    """Run the block for each place in the segment that begins at this knot."""
    return frame.points_between(len(TapeField), knot[Knot.BEGIN], knot[Knot.END])
