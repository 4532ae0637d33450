"""The kernel that finishes a fit: public parameters, standard errors, and whether to believe them.

Each question has a file of its own. This one asks them in turn, and writes down the verdict.
"""

from __future__ import annotations

import math

from ...kernels.lanes import Frame
from ...kernels.maths import Number, any_of, first_that_holds, is_finite, sqrt, total, where
from ...kernels.rows import LAST_CONVERGED, Layout, Stop
from ..parameterization import Parameterization
from ..verdict import ENDS, POOR_SHAPE, End, Verdict
from .growth import Growth, judge_growth
from .identifiability import Identifiability, judge_identifiability
from .optimum import Optimum, read_optimum
from .restarts import rounds_of_restarts
from .shape import Shape, judge_shape
from .standard_errors import unit_errors


def finish(frame: Frame, parameterization: Parameterization, robust: bool, joint: bool) -> None:
    """In a `joint` fit the noise is given, and whether a series grows is already settled."""
    rows = parameterization.rows
    fit = read_optimum(frame, parameterization, robust, joint)
    errors = unit_errors(fit, held=fit.fixed)
    growth = judge_growth(frame, fit)
    identifiability = judge_identifiability(frame, fit, errors, growth)
    shape = judge_shape(frame, fit)
    verdict = _verdict(fit, identifiability, growth)

    has_parameters = fit.tried & (verdict < float(Verdict.FLAT))
    details = where(has_parameters, _details(fit, identifiability, shape), 0.0)
    frame[rows.verdict] = where(fit.tried, verdict + details, frame[rows.verdict])
    frame[rows.undetermined] = total(
        where(has_parameters & flag, 2.0**k, 0.0) for k, flag in enumerate(identifiability.undetermined)
    )
    _write_estimates(frame, rows, fit, errors, has_parameters)
    frame[rows.declines] = where(growth.falls | growth.missed, 1.0, 0.0)
    frame[rows.doubtful] = rounds_of_restarts(frame, fit, verdict, identifiability, growth, shape)


def _verdict(fit: Optimum, identifiability: Identifiability, growth: Growth) -> Number:
    gravest_first = [
        ((fit.stop == float(Stop.NOT_FINITE)) | ~is_finite(fit.rss), Verdict.NOT_FINITE),
        (growth.falls, Verdict.FALLS),
        (~growth.grows, Verdict.FLAT),
        (fit.stop == float(Stop.UNSETTLED), Verdict.UNSETTLED),
        (fit.stop == float(Stop.STALLED), Verdict.STALLED),
        (fit.stop == float(Stop.OUT_OF_STEPS), Verdict.OUT_OF_STEPS),
        (any_of(identifiability.undetermined), Verdict.NOT_IDENTIFIED),
        (fit.stop > float(LAST_CONVERGED), Verdict.OUT_OF_STEPS),  # it crawled, and no ridge accounts for that
        (identifiability.at_limit, Verdict.AT_LIMIT),
    ]
    return first_that_holds(gravest_first, Verdict.OK)


def _details(fit: Optimum, identifiability: Identifiability, shape: Shape) -> Number:
    """What the `verdict` row holds beside the verdict itself, packed as verdict.py describes."""
    poor_shape = where(shape.poor & (fit.stop <= float(LAST_CONVERGED)), float(POOR_SHAPE), 0.0)
    return poor_shape + ENDS * total(end * float(len(End) ** k) for k, end in enumerate(identifiability.ends))


def _write_estimates(frame: Frame, rows: Layout, fit: Optimum, errors: list[Number], has_parameters: Number) -> None:
    def write(row: int, x: Number) -> None:
        frame[row] = where(has_parameters, x, math.nan)

    gain, noise = frame[rows.gain], sqrt(fit.variance)
    for k in range(rows.count):
        write(rows.params[k], fit.values[k])
        write(rows.stderr[k], where(fit.fixed[k], 0.0, errors[k] * noise))
    write(rows.rss, fit.rss / gain / gain)
    write(rows.noise, noise / gain)
