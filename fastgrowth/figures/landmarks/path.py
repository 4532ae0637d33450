"""A fitted curve in the lanes, without its baseline: to be visited at any time, and expanded there in a series.

A law with a closed form and a differential equation differ only in here. Times are counted from t0.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from ...fitting.parameterization import Parameterization
from ...kernels.jet import variables, varies_with
from ...kernels.lanes import Frame
from ...kernels.maths import Number, at_most
from ...kernels.rk4 import Flow
from ...kernels.taylor import Taylor, term, time_series
from ...models.definition import ClosedForms
from .adaptive import integrate
from .loops import in_order

_FIRST_STEP = 1 / 64  # of the time to the last reading. The integrator soon finds its own.


class Place(NamedTuple):
    """A time on the path, with all that it takes to go on from there."""

    t: Number
    state: Sequence[Number] = ()  # of a differential equation
    step: Number = 0.0  # that its integrator would take next


class Path:
    def __init__(self, frame: Frame, parameterization: Parameterization, with_slopes: bool) -> None:
        rows, model = parameterization.rows, parameterization.model
        self.frame, self.parameterization = frame, parameterization
        own = frame.read(rows.coordinates[: len(model.parameters)])
        no_baseline = [0.0] * (rows.count - len(own))
        self.coordinates = [*(variables(own) if with_slopes else own), *no_baseline]
        self._law = parameterization.at(frame, self.coordinates)

        self.origin = frame[rows.origin]
        self.first = frame[rows.first] - self.origin
        self.last = self.first + frame[rows.span]
        starts_at_age_zero = model.from_time_zero and model.curve is not None
        self.begin = -self.origin if starts_at_age_zero else at_most(self.first, 0.0)
        self.length = self.last - self.begin

    @property
    def is_flow(self) -> bool:
        return isinstance(self._law, Flow)

    @cached_property
    def keys(self) -> set[int]:
        """The coordinates along which its numbers have slopes."""
        return set().union(*map(varies_with, self.coordinates))

    @cached_property
    def capacity(self) -> Number | None:
        """The parameter that is the curve's plateau, if the law has one."""
        model, names = self.parameterization.model, self.parameterization.names
        if model.can_fall or model.fingerprint or model.capacity not in names:
            return None
        return self.parameterization.values(self.frame, self.coordinates)[names.index(model.capacity)]

    @cached_property
    def baseline(self) -> Number:
        """The fitted one, with its slope if the path has slopes, or zero."""
        law = self.parameterization
        if not law.baseline:
            return 0.0
        coordinates = self.frame.read(law.rows.coordinates)
        return law.values(self.frame, variables(coordinates) if self.keys else coordinates)[-1]

    @cached_property
    def closed_forms(self) -> ClosedForms | None:
        """The law's, if it has any, with times from t0."""
        law, frame = self.parameterization, self.frame
        if law.model.closed_forms is None:
            return None
        arguments, _ = law.arguments_and_offsets(frame, self.coordinates)
        own = law.model.closed_forms(*arguments)
        if not law.model.absolute_time:
            return own
        t0, area = self.origin, own.area
        return own._replace(
            time_at=lambda share: own.time_at(share) - t0,
            fastest=own.fastest - t0,
            steepest=own.steepest - t0,
            area=area and (lambda start, end: area(start + t0, end + t0)),
        )

    @property
    def is_seasonal(self) -> bool:
        return "period" in self.parameterization.names and not self.parameterization.model.fingerprint

    @property
    def is_sigmoid(self) -> bool:
        """Whether the law can only move one way, in one phase."""
        model = self.parameterization.model
        return not (model.can_fall or model.fingerprint or self.is_seasonal)

    def at_t0(self) -> Place:
        return Place(0.0, self._law.initial, _FIRST_STEP * self.length) if self.is_flow else Place(0.0)

    def go(self, start: Place, t: Number) -> Place:
        if not self.is_flow:
            return Place(t)
        return Place(t, *integrate(self.frame, self._law, self.keys, start.t, start.state, start.step, t, self.length))

    def size(self, place: Place) -> Number:
        return self._law.sizes(place.t, place.state)[0] if self.is_flow else self._law(place.t)[0]

    def series(self, place: Place, order: int) -> Number:
        """The size as a Taylor series in time."""
        state = [[x] for x in place.state]
        for known in range(order if self.is_flow else 0):  # each term of the rate gives the next of the state
            rates = self._law.rate(time_series(place.t, known), [Taylor(terms, known) for terms in state])
            for terms, rate in zip(state, rates, strict=True):
                terms.append(term(rate, known) * (1 / (known + 1)))
        return self.size(Place(time_series(place.t, order), [Taylor(terms, order) for terms in state]))

    def places(self, times: Sequence[Number]) -> list[Place]:
        """Those at some times. A differential equation reaches them all in one pass."""
        if not self.is_flow:
            return [Place(t) for t in times]
        unknown = self.at_t0()._replace(state=[math.nan] * len(self._law.initial))
        here, found = Bookmark(self, self.at_t0()), [Bookmark(self, unknown) for _ in times]
        with in_order(self.frame, times, -math.inf) as (_, t, due):
            here.set(self.go(here.get(), t), only=due)
            for bookmark, wanted in zip(found, times, strict=True):
                bookmark.set(here.get(), only=due & (wanted == t))
        return [bookmark.get()._replace(t=t) for bookmark, t in zip(found, times, strict=True)]


class Bookmark:
    """A variable that holds a `Place` through a loop."""

    def __init__(self, path: Path, place: Place) -> None:
        self._t, self._step = path.frame.cell(place.t), path.frame.cell(place.step)
        self._state = [path.frame.cell(x, path.keys) for x in place.state]

    def get(self) -> Place:
        return Place(self._t.get(), [cell.get() for cell in self._state], self._step.get())

    def set(self, place: Place, only: Number = True) -> None:
        cells, values = [self._t, self._step, *self._state], [place.t, place.step, *place.state]
        for cell, x in zip(cells, values, strict=True):
            cell.set(x, only)
