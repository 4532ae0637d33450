"""Fixed-step fourth-order Runge-Kutta. On jets it gives the exact sensitivities of its own steps (Hairer, Nørsett
and Wanner, Solving Ordinary Differential Equations I, 1993)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .jet import Jet, value_of, varies_with
from .maths import Number, any_of, at_least, at_most, floor, is_nan, where
lazy from .lanes import Cell, Frame

BASE_STEPS = 24  # over the whole stretch of time, before refinement
MOST_STEPS = 2.0**22  # between two points: about a second, so that Ctrl-C is heard

State = Sequence[Number]


class _Moment(NamedTuple):
    """A time at which a flow's forcing is already known."""

    terms: State


class Forcing:
    """The costly terms of a flow that depend on time alone. RK4 works them out twice a step, instead of five times.

    A flow that has a forcing must use its `t` only by calling the forcing with it.
    """

    def __init__(self, terms: Callable[[Number], State]) -> None:
        self._terms = terms

    def __call__(self, t: Number) -> State:
        return t.terms if isinstance(t, _Moment) else self._terms(t)


@dataclass
class Flow:
    """An initial-value problem, with time counted from the moment of `initial`."""

    initial: State
    rate: Callable[[Number, State], State]
    sizes: Callable[[Number, State], State]  # what is observed
    pace: Callable[[Number, State], Number]  # how fast the state can change here: steps must be short beside 1/pace
    ripple: Number = 0.0  # the pace of anything that swings with time, which steps could otherwise hop over
    forcing: Forcing | None = None


class Integrator:
    """Follows a flow through rising times.

    Each gap between times gets a whole number of equal steps, `refine` for each 1/`density` of its length. Both belong
    to the lane's own series; a lane that has done its steps waits, unchanged, for the others.
    """

    def __init__(self, frame: Frame, flow: Flow, density: Number, refine: Number) -> None:
        self._frame, self._flow, self._density, self._refine = frame, flow, density, refine
        keys = self._keys()
        self._state = [frame.cell(x, keys) for x in flow.initial]
        self._now = frame.cell()
        self._first_terms = self._terms_at(frame.lanes(0.0))
        self._terms = [frame.cell(x, varies_with(x)) for x in self._first_terms]  # at the time of the state
        self.roughness = frame.cell()  # the greatest step × pace so far

    def _keys(self) -> set[int]:
        """The parameters that the state comes to depend on. LLVM drops this trial run, as nothing uses its result."""
        state = self._flow.initial
        return set().union(*map(varies_with, [*state, *self._flow.rate(self._frame.lanes(0.0), state)]))

    def sizes_at(self, t: Number, wanted: Number) -> State:
        """Advance to `t` in the lanes where it is `wanted`."""
        frame, flow = self._frame, self._flow
        # Times before the start are reached backwards. Beginning afresh keeps their error out of the later ones.
        restart = wanted & (self._now.get() < 0.0) & (t >= 0.0)
        with frame.if_any(restart):
            self._move_to(flow.initial, self._first_terms, only=restart)
        begin, before = where(restart, 0.0, self._now.get()), self._values()
        first_pace = self._pace()
        gap = where(wanted, t - begin, 0.0)
        # The nudge keeps a change of time unit from tipping a whole number of steps over to the next.
        base_steps = at_least(floor(abs(gap) * self._density + (1.0 - 1e-6)), 1.0)
        count = where(gap == 0.0, 0.0, at_most(base_steps * self._refine, MOST_STEPS))
        h, done = gap / count, frame.cell()
        with frame.while_any(lambda: (done.get() < count) & ~is_nan(self._values()[0])):
            going = done.get() < count
            done.add(1.0)
            end = t - (count - done.get()) * h  # counted back, so that the last step ends exactly at t
            halfway, at_end = self._terms_at(end - 0.5 * h), self._terms_at(end)
            moments = [self._moment(terms) for terms in (_read(self._terms), halfway, at_end)]
            self._move_to(_step(flow.rate, moments, _read(self._state), h), at_end, only=going)
        self._now.set(t, only=wanted)

        changed = any_of(a != b for a, b in zip(before, self._values(), strict=True))
        pace = at_least(where(changed, at_least(first_pace, self._pace()), 0.0), value_of(flow.ripple))
        self.roughness.set(at_least(self.roughness.get(), abs(h) * pace))
        return flow.sizes(self._moment(_read(self._terms)), _read(self._state))

    def _terms_at(self, t: Number) -> State:
        return [t] if self._flow.forcing is None else [_flat(x) for x in self._flow.forcing(t)]

    def _moment(self, terms: State) -> Number:
        """What the flow's functions take as their time."""
        return terms[0] if self._flow.forcing is None else _Moment(terms)

    def _move_to(self, state: State, terms: State, only: Number) -> None:
        for cell, x in zip([*self._state, *self._terms], [*state, *terms], strict=True):
            cell.set(x, only=only)

    def _pace(self) -> Number:
        return value_of(self._flow.pace(self._moment(_read(self._terms)), self._values()))

    def _values(self) -> list[Number]:
        return [value_of(cell.get()) for cell in self._state]


def _read(cells: Sequence[Cell]) -> State:
    return [cell.get() for cell in cells]


def _step(rate: Callable[[Number, State], State], moments: Sequence[Number], state: State, h: Number) -> State:
    def slopes(t: Number, dt: Number, along: State) -> State:
        return [_flat(k) for k in rate(t, [x + dt * k for x, k in zip(state, along, strict=True)])]

    begin, halfway, end = moments
    k1 = [_flat(k) for k in rate(begin, state)]
    k2 = slopes(halfway, 0.5 * h, k1)
    k3 = slopes(halfway, 0.5 * h, k2)
    k4 = slopes(end, h, k3)
    return [x + h * (1 / 6) * (a + d + 2.0 * (b + c)) for x, a, b, c, d in zip(state, k1, k2, k3, k4, strict=True)]


def _flat(x: Number) -> Number:
    """Multiply out a jet's common factor once, since each slope is used twice."""
    return Jet(x.value, {k: x.factor * partial for k, partial in x.partials.items()}) if isinstance(x, Jet) else x
