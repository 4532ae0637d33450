"""Running a curve along the points in stages: each exp or log in it gets a short loop of its own.

A CPU overlaps the turns of a short loop, but waits on one long chain of dependent arithmetic. And on evenly spaced
times, an exponential of a linear function of time needs no exp at all: each is the one before times a constant.

The curve is traced once for each stage. Calls that earlier stages made are read back from the points' notes, the next
one is kept there, and LLVM drops whatever is then left unused.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from .jet import Jet
from .lanes import BATCH, Batch, Frame, Notes, Point
from .maths import EXP_CEILING, Number, Value, apply, exp, where

_MOST_STAGES = 6  # each one is another tracing of the curve, and so more to compile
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
def staged(frame: Frame, size: int, function: Function, gap: Number) -> Iterator[tuple[Batch, list[Number]]]:
    """Run the block for each `batch.point`, with the function of its time. `gap` is between even times, or else NaN."""
    stages = min(len(_traced(function, gap, gap, None, 0)[0].calls), _MOST_STAGES)
    with frame.batches(size) as batch:
        notes = batch.new_notes(stages)

        def traced(known: int) -> tuple[_Trace, list[Number]]:
            return _traced(function, batch.point[0], gap, batch.beside(notes), known)

        for stage in range(stages):
            _fill_stage(frame, batch, notes, stage, traced)
        with batch.each():
            yield batch, traced(stages)[1]


def _traced(function: Function, t: Number, gap: Number, notes: Point | None, known: int) -> tuple[_Trace, list[Number]]:
    trace = _Trace(notes, known)
    return trace, [_plain(x) for x in function(_Timed(trace, t, gap))]


def _fill_stage(
    frame: Frame, batch: Batch, notes: Notes, stage: int, traced: Callable[[int], tuple[_Trace, list[Number]]]
) -> None:
    operation, (argument, *_), first = traced(stage)[0].calls[stage]
    if operation not in ("exp", "capped_exp") or argument.rise is None:
        with batch.each():
            batch.beside(notes)[stage] = traced(stage)[0].calls[stage][2]
        return

    # The recurrence starts afresh in each batch, so its error stays within an ulp for each of a batch's points.
    recurs = abs(argument.value) + BATCH * abs(argument.rise) < EXP_CEILING
    with frame.if_any(recurs):
        value, ratio = frame.cell(first), exp(argument.rise)
        with batch.each():
            batch.beside(notes)[stage] = value.get()
            value.set(value.get() * ratio)
    with frame.if_any(~recurs), batch.each():
        # A plain choice between the two would become a masked store, which takes some CPUs longer than the exp.
        recurred = where(recurs, batch.beside(notes)[stage], 0.0)
        batch.beside(notes)[stage] = recurred + where(recurs, 0.0, traced(stage)[0].calls[stage][2])
