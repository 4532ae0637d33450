"""Loops that run inside a kernel. A Python loop would be unrolled, and its body compiled once for each turn."""

import contextlib
import math
from collections.abc import Iterator, Sequence

from ...kernels.jet import value_of
from ...kernels.lanes import Frame
from ...kernels.maths import Number, first_that_holds, is_finite, where


@contextlib.contextmanager
def in_order(frame: Frame, times: Sequence[Number], after: Number) -> Iterator[tuple[Number, Number, Number]]:
    """Run the block for each distinct, finite time after some other, each lane in its own rising order. The block
    gets the time before, the time itself, and the lanes that still have one."""

    def next_after(now: Number) -> Number:
        soonest: Number = frame.lanes(math.inf)
        for t in map(value_of, times):
            soonest = where((t > now) & (t < soonest), t, soonest)
        return soonest

    before, upcoming = frame.cell(after), frame.cell(next_after(frame.lanes(after)))
    with frame.while_any(lambda: is_finite(upcoming.get())):
        t = upcoming.get()
        yield before.get(), t, is_finite(t)
        before.set(t)
        upcoming.set(next_after(t))


@contextlib.contextmanager
def repeated(frame: Frame, times: int) -> Iterator[Number]:
    """Run the block so many times, with the number of the turn, from 1."""
    turn = frame.cell()
    with frame.while_any(lambda: turn.get() < float(times)):
        turn.add(1.0)
        yield turn.get()


def pick(turn: Number, constants: Sequence[float]) -> Number:
    """The constant for a turn of `repeated`."""
    return first_that_holds([(turn == float(k + 1), x) for k, x in enumerate(constants[:-1])], constants[-1])
