"""Running a curve along the points in stages: each exp or log in it gets a short loop of its own.

A CPU overlaps the turns of a short loop, but waits on one long chain of dependent arithmetic. And on evenly spaced
times, an exponential of a linear function of time needs no exp at all: each is the one before times a constant.

The curve is traced once for each stage. Calls that earlier stages made are read back from the points' notes, the next
one is kept there, and LLVM drops whatever is then left unused.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence

from .jet import Jet
from .lanes import Batch, Frame, Point
from .maths import EXP_CEILING, Number, Value, apply, exp, where

_BATCH, _MOST_STAGES = 32, 6  # a recurrence starts afresh in each batch, so its error stays within 32 ulps
_COSTLY = ("exp", "capped_exp", "expm1", "log", "log1p", "power", "sin", "cos")

Function = Callable[[Number], Sequence[Number]]


class _Trace:
    """One run of the function. Its first `known` costly calls are in the `notes`, and it records the others."""

    def __init__(self, notes: Point | None, known: int) -> None:
        self.notes, self.known = notes, known
        self.calls: list[tuple[str, Sequence[Number], Number]] = []


class _Timed(Value):
    """A value that depends on time. If it does so linearly, `rise` is its change from one point to the next."""

    __slots__ = ("rise", "trace", "value")
    rank = 1.5  # inside jets, and around lanes

    def __init__(self, trace: _Trace, value: Number, rise: Number = None) -> None:
        self.trace, self.value, self.rise = trace, value, rise

    def apply(self, operation: str, *operands: Number) -> Number:
        trace, values = self.trace, [_plain(x) for x in operands]
        if operation not in _COSTLY:
            return _Timed(trace, apply(operation, *values), _rise(operation, operands))
        call = len(trace.calls)
        result = trace.notes[call] if trace.notes and call < trace.known else apply(operation, *values)
        trace.calls.append((operation, operands, result))
        return _Timed(trace, result)


def _plain(x: Number) -> Number:
    if isinstance(x, Jet):
        return Jet(_plain(x.value), {k: _plain(partial) for k, partial in x.partials.items()}, _plain(x.factor))
    return x.value if isinstance(x, _Timed) else x


def _rise(operation: str, operands: Sequence[Number]) -> Number:
    timed = [isinstance(x, _Timed) for x in operands]
    if any(x.rise is None for x in operands if isinstance(x, _Timed)):
        return None
    if operation in ("add", "subtract", "negative"):
        return apply(operation, *(x.rise if is_timed else 0.0 for x, is_timed in zip(operands, timed, strict=True)))
    if (operation == "multiply" and not all(timed)) or (operation == "divide" and not timed[1]):
        return apply(operation, *(x.rise if is_timed else x for x, is_timed in zip(operands, timed, strict=True)))
    return None


@contextlib.contextmanager
def staged(frame: Frame, size: int, function: Function, gap: Number) -> Iterator[tuple[Point, list[Number]]]:
    """Run the block for each point, with the function of its time. `gap` is between even times, and NaN for others."""

    def traced(t: Number, notes: Point | None, known: int) -> tuple[_Trace, list[Number]]:
        trace = _Trace(notes, known)
        return trace, [_plain(x) for x in function(_Timed(trace, t, gap))]

    stages = min(len(traced(gap, None, 0)[0].calls), _MOST_STAGES)
    with frame.batches(size, _BATCH, stages) as batch:
        for stage in range(stages):
            operation, operands, _ = traced(batch.first[0][0], batch.first[1], stage)[0].calls[stage]
            recurs = operation in ("exp", "capped_exp") and operands[0].rise is not None
            rest = _recur(frame, batch, stage, operands[0]) if recurs else True
            with frame.if_any(rest), batch.each() as (point, notes):
                notes[stage] = where(rest, traced(point[0], notes, stage)[0].calls[stage][2], notes[stage])
        with batch.each() as (point, notes):
            yield point, traced(point[0], notes, stages)[1]


def _recur(frame: Frame, batch: Batch, stage: int, first: _Timed) -> Number:
    """Fill in an exponential by repeated multiplication. Return the lanes in which that does not hold."""
    holds = abs(first.value) + _BATCH * abs(first.rise) < EXP_CEILING
    with frame.if_any(holds):
        value, ratio = frame.cell(exp(first.value)), exp(first.rise)
        with batch.each() as (_, notes):
            notes[stage] = value.get()
            value.set(value.get() * ratio)
    return ~holds
