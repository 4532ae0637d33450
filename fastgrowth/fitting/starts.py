"""The kernel that turns a series' sketch, and the caller's wishes, into a start and bounds for the solver."""

from __future__ import annotations

import math

from ..kernels.lanes import Frame
from ..kernels.maths import Number, any_of, at_least, at_most, clip, exp, floor, is_nan, or_else, where
from ..models.definition import Sketch
from .parameterization import Parameterization

_PERIODS = (0.06, 1.2)  # in spans of the series
_PRIMES = [n for n in range(2, 500) if all(n % k for k in range(2, n))]


def start(frame: Frame, parameterization: Parameterization) -> None:
    """Attempt 0 is the caller's start, completed by the model's guess. Later attempts ignore that start, and from
    attempt 2 on they shake the sketch. They depend on the seed and on the series' own values, and on nothing else."""
    rows, model = parameterization.rows, parameterization.model
    sketches = [_sketch(frame, parameterization, k) for k in range(model.species)]
    offsets = [frame[sketch[-1]] for sketch in rows.sketches] if parameterization.baseline else []
    working = [*model.guess(*sketches), *offsets]

    floors, ceilings = frame.read(rows.lower_bound), frame.read(rows.upper_bound)
    wished = [
        where(floors[k] == ceilings[k], floors[k], where(frame[rows.attempt] == 0.0, frame[row], math.nan))
        for k, row in enumerate(rows.start)
    ]
    direct = [parameter.name not in model.stand_ins for parameter in parameterization.parameters]
    working = [or_else(x, guess) if own else guess for x, guess, own in zip(wished, working, direct, strict=True)]
    values = [frame.cell(x) for x in working]
    through_public = parameterization.kind != "working" or any_of(
        ~is_nan(x) for x, own in zip(wished, direct, strict=True) if not own
    )
    with frame.if_any(through_public):
        guesses = parameterization.logs_from_working(frame, working)
        logs = [or_else(x, guess) for x, guess in zip(parameterization.to_logs(wished), guesses, strict=True)]
        converted = parameterization.working_from_logs(frame, logs)[0] if parameterization.kind == "working" else logs
        for cell, x in zip(values, converted, strict=True):
            cell.set(x, only=through_public)

    for k, parameter in enumerate(parameterization.axes):
        low, high = (frame.cell(float(parameter.axis.coordinate(end))) for end in parameter.search)
        if parameterization.is_direct(k):
            with frame.if_any(~is_nan(floors[k]) | ~is_nan(ceilings[k])):
                least, most = (
                    parameterization.coordinate(frame, k, x)
                    for x in (parameterization.to_logs(floors)[k], parameterization.to_logs(ceilings)[k])
                )
                low.set(or_else(least, at_most(low.get(), most)))
                high.set(or_else(most, at_least(high.get(), least)))
        frame[rows.low[k]], frame[rows.high[k]] = low.get(), high.get()
        guess = or_else(parameterization.coordinate(frame, k, values[k].get()), 0.0)
        # A further start that the caller's bounds would clip goes somewhere between them instead.
        least, most = low.get(), high.get()
        between = ((guess < least) | (guess > most)) & (floors[k] < ceilings[k])
        if parameter.usual is not None:  # a period, which the sketch does not show
            between = least < most
            least = where(is_nan(floors[k]), at_most(math.log(_PERIODS[0]), most), least)
            most = where(is_nan(ceilings[k]), at_least(math.log(_PERIODS[1]), least), most)
        guess = where(
            between & (frame[rows.attempt] >= 2.0),
            least + (most - least) * _spread(frame, parameterization, 60 + k),
            guess,
        )
        frame[rows.coordinates[k]] = clip(guess, low.get(), high.get())


def _spread(frame: Frame, parameterization: Parameterization, dimension: int) -> Number:
    """Multiples of an irrational number fill the unit interval more evenly than random draws do."""
    attempt = frame[parameterization.rows.attempt]
    x = (frame[parameterization.rows.shift] + attempt) * math.sqrt(_PRIMES[dimension])
    return where(attempt < 2.0, 0.5, x - floor(x))


def _sketch(frame: Frame, parameterization: Parameterization, species: int) -> Sketch:
    rows, attempt = parameterization.rows, frame[parameterization.rows.attempt]
    K, r, mid, initial, final, mean, _ = frame.read(rows.sketches[species])
    top, span, first = frame[rows.sizes[species]], frame[rows.span], frame[rows.first] - frame[rows.origin]

    size, speed, moment = (_spread(frame, parameterization, 3 * species + k + 1) for k in range(3))
    afresh = (attempt >= 2.0) & (floor(attempt / 3.0) * 3.0 == attempt)  # every third start distrusts the sketch
    shaken = [frame.cell(x) for x in (K, r, mid)]
    with frame.if_any(attempt >= 2.0):
        anywhere = top * exp(0.5 * size), exp(1.0 + 3.5 * speed) / span, first + span * moment
        nearby = K * exp(0.5 * size - 0.2), r * exp(2.4 * (speed - 0.5)), mid + 0.3 * span * (moment - 0.5)
        for cell, far, near in zip(shaken, anywhere, nearby, strict=True):
            cell.set(where(afresh, far, near), only=attempt >= 2.0)
    K, r, mid = (cell.get() for cell in shaken)

    def vary(k: int) -> Number:
        return _spread(frame, parameterization, k and 3 * rows.species + k)

    return Sketch(K, r, mid, initial, final, mean, top, first, span, parameterization.clock(frame), vary)
