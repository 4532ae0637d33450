"""The exact finding on a series. fitting/verdict.py gives each its status and its sentence."""

import enum


class Verdict(enum.IntEnum):
    """Pickles hold these numbers, so a new one goes last."""

    OK = 0
    AT_LIMIT = enum.auto()
    NOT_IDENTIFIED = enum.auto()
    OUT_OF_STEPS = enum.auto()
    STALLED = enum.auto()
    UNSETTLED = enum.auto()
    NOT_FINITE = enum.auto()
    # From here on there are no parameters.
    FLAT = enum.auto()
    CONSTANT = enum.auto()
    NOT_POSITIVE = enum.auto()
    UNDER_MINIMUM = enum.auto()
    EMPTY = enum.auto()
    TOO_FEW_POINTS = enum.auto()
    TOO_FEW_TIMES = enum.auto()
    INFINITE = enum.auto()
    EXTREME = enum.auto()
    NEGATIVE_TIME = enum.auto()
    FALLS = enum.auto()
    ROUNDING = enum.auto()
    NO_HEIGHTS = enum.auto()
