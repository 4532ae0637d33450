"""The kernel that finishes a fit: public parameters, standard errors, and whether to believe them.

Each question has a file of its own. This one asks them in turn, and writes down the verdict.
"""

import math

from ...kernels.lanes import Frame
from ...kernels.maths import Number, any_of, first_that_holds, is_finite, sqrt, total, where
from ...kernels.rows import LAST_CONVERGED, Layout, Stop
from ..parameterization import Parameterization
from ..verdict import ENDS, POOR_SHAPE, End, Verdict
from .identifiability import Identifiability, judge_identifiability
from .optimum import Optimum, read_optimum, unit_errors
from .restarts import rounds_of_restarts
from .shape import Shape, judge_shape


def finish(
    frame: Frame,
    parameterization: Parameterization,
    robust: bool,
    joint: bool,
    counts: bool = False,
    known_noise: bool = False,
) -> None:
    """In a `joint` fit the noise is given."""
    rows = parameterization.rows
    fit = read_optimum(frame, parameterization, robust, joint, counts, known_noise)
    errors = unit_errors(fit, held=fit.fixed)
    identifiability = judge_identifiability(frame, fit, errors)
    shape = judge_shape(frame, fit)
    verdict = _verdict(fit, identifiability)

    details = _details(fit, identifiability, shape)
    frame[rows.verdict] = where(fit.tried, verdict + details, frame[rows.verdict])
    frame[rows.undetermined] = total(
        where(fit.tried & flag, 2.0**k, 0.0) for k, flag in enumerate(identifiability.undetermined)
    )
    _write_estimates(frame, rows, fit, errors)
    frame[rows.declines] = where(identifiability.missed_growth, 1.0, 0.0)
    frame[rows.doubtful] = rounds_of_restarts(frame, fit, verdict, identifiability, shape)


def _verdict(fit: Optimum, identifiability: Identifiability) -> Number:
    gravest_first = [
        ((fit.stop == float(Stop.NOT_FINITE)) | ~is_finite(fit.rss), Verdict.NOT_FINITE),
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


def _write_estimates(frame: Frame, rows: Layout, fit: Optimum, errors: list[Number]) -> None:
    def write(row: int, x: Number) -> None:
        frame[row] = where(fit.tried, x, math.nan)

    gain, noise = frame[rows.gain], sqrt(fit.variance)
    for k in range(rows.count):
        write(rows.params[k], fit.values[k])
        write(rows.stderr[k], where(fit.fixed[k], 0.0, errors[k] * noise))
    write(rows.rss, fit.rss / gain / gain)
    write(rows.noise, noise / gain)
