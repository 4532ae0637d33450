"""A parameterization maps a model's parameters to the coordinates that a solver moves, and back.

Its methods only do arithmetic on rows of a table, so they serve inside kernels and on NumPy arrays alike.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from ..kernels.jet import value_of
from ..kernels.maths import Number, at_least, exp, log, sqrt, where
from ..kernels.rows import Layout, layout
from ..models.definition import Clock, Model, Reach, Values
from ..models.parameters import BASELINE, LOG_FIRST_SIZE, Parameter, Unit

Rows = Any  # a Frame or a Table: indexing by a row number gives that row


def baseline_names(species: int) -> list[str]:
    return ["baseline"] if species == 1 else [f"baseline{k + 1}" for k in range(species)]


@dataclass(frozen=True)
class Parameterization:
    """`kind` says what the coordinates stand for.

    - "working": the model's working parameters, scaled to the series, on their axes. The best conditioned.
    - "public": its public parameters, likewise. Needed when one that has a stand-in is fixed, bounded or shared.
    - "logged": the public parameters unscaled, for simulation.
    - "bare": the same, for the grid search. Only here is an x0 that has a stand-in not held as its logarithm.
    """

    model: Model
    kind: Literal["working", "public", "bare", "logged"] = "working"
    baseline: bool = False  # whether each species has a free offset, after the model's own parameters

    @cached_property
    def _offsets(self) -> tuple[Parameter, ...]:
        names = baseline_names(self.model.species)
        return tuple(BASELINE.but(name=name, species=k) for k, name in enumerate(names) if self.baseline)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.model.parameters + self._offsets

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def axes(self) -> tuple[Parameter, ...]:
        """The parameter that each coordinate stands for."""
        if self.kind == "working":
            return self.model.working + self._offsets
        return tuple(LOG_FIRST_SIZE if k == self.logged else each for k, each in enumerate(self.parameters))

    @cached_property
    def rows(self) -> Layout:
        return layout(len(self.parameters), self.model.species)

    @cached_property
    def logged(self) -> int | None:
        """The place of x0, if the model's conversions take and give its logarithm."""
        return self.names.index("x0") if "x0" in self.model.stand_ins else None

    def is_direct(self, k: int) -> bool:
        """Whether coordinate k is a function of public parameter k alone."""
        return self.kind != "working" or self.names[k] not in self.model.stand_ins

    @staticmethod
    def scale(table: Rows, rows: Layout, parameter: Parameter) -> tuple[Number, Number]:
        """The zero and the unit of a parameter's scaled value."""
        span, lead = table[rows.span], table[rows.first] - table[rows.origin]
        match parameter.unit:
            case Unit.RATE:
                return None, 1.0 / span
            case Unit.DURATION:
                return None, span + at_least(lead, 0.0)
            case Unit.MOMENT:
                return lead, span
            case Unit.SIZE:
                return None, table[rows.sizes[parameter.species]]
            case Unit.LOG_SIZE:
                return log(table[rows.sizes[parameter.species]]), 1.0
            case Unit.PER_ROOT_SIZE:
                return None, 1.0 / sqrt(table[rows.sizes[parameter.species]])
            case Unit.DURATION_PER_ROOT_SIZE:
                return None, span / sqrt(table[rows.sizes[parameter.species]])
        return None, 1.0

    def values(self, table: Rows, coordinates: Values) -> list[Number]:
        """The value of each of `axes`."""
        if self.kind in ("bare", "logged"):
            return list(coordinates)
        result = []
        for parameter, q in zip(self.axes, coordinates, strict=True):
            zero, unit = self.scale(table, self.rows, parameter)
            x = unit * parameter.axis.scaled(q)
            result.append(x if zero is None else zero + x)
        return result

    def coordinate(self, table: Rows, k: int, value: Number) -> Number:
        zero, unit = self.scale(table, self.rows, self.axes[k])
        return self.axes[k].axis.coordinate((value if zero is None else value - zero) / unit)

    def clock(self, table: Rows) -> Clock:
        return Clock(table[self.rows.origin], table[self.rows.first] + table[self.rows.span])

    def _context(self, table: Rows) -> dict[str, Clock]:
        return {"clock": self.clock(table)} if self.model.absolute_time else {}

    def _relog(self, values: Values, function: Any) -> list[Number]:
        return [function(x) if k == self.logged else x for k, x in enumerate(values)]

    def logs_from_working(self, table: Rows, working: Values) -> list[Number]:
        own = len(self.model.parameters)
        return [*self.model.to_public(*working[:own], **self._context(table)), *working[own:]]

    def working_from_logs(self, table: Rows, logs: Values) -> tuple[list[Number], Values]:
        """The working values, and the constants that the model adds to them."""
        own = len(self.model.parameters)
        converted = self.model.to_working(*logs[:own], **self._context(table))
        return [*converted[:own], *logs[own:]], converted[own:]

    def logs(self, table: Rows, coordinates: Values) -> list[Number]:
        """The public parameters, but with x0 as its logarithm if it is `logged`."""
        values = self.values(table, coordinates)
        if self.kind == "working":
            return self.logs_from_working(table, values)
        return self.to_logs(values) if self.kind == "bare" else values

    def to_logs(self, public: Values) -> list[Number]:
        return self._relog(public, log)

    def from_logs(self, logs: Values) -> list[Number]:
        return self._relog(logs, exp)

    def public(self, table: Rows, coordinates: Values) -> list[Number]:
        return self.from_logs(self.logs(table, coordinates))

    def _loses_precision(self, frame: Rows, arguments: Values) -> Number:
        assert self.model.loses_precision is not None
        rows = self.rows
        first = frame[rows.first] if self.model.absolute_time else frame[rows.first] - frame[rows.origin]
        reach = Reach(first, frame[rows.span], [frame[row] for row in rows.sizes])
        return self.model.loses_precision(reach, *map(value_of, arguments))

    def arguments_and_offsets(self, frame: Rows, coordinates: Sequence[Number]) -> tuple[list[Number], Values]:
        """What the model's own functions take, and any fitted baselines."""
        own = len(self.model.parameters)
        constants: Values = ()
        if self.kind == "working":
            working = self.values(frame, coordinates)
        else:
            working, constants = self.working_from_logs(frame, self.logs(frame, coordinates))
        return [*working[:own], *constants], working[own:]

    def at(self, frame: Rows, coordinates: Sequence[Number]) -> Any:
        model = self.model
        arguments, offsets = self.arguments_and_offsets(frame, coordinates)
        if model.loses_precision is not None and self.kind != "logged":  # a simulation has no series to judge it by
            void = where(self._loses_precision(frame, arguments), math.nan, 0.0)
            offsets = [void + offset for offset in offsets or [0.0] * model.species]

        def raised(sizes: Values) -> Values:
            return [x + offset for x, offset in zip(sizes, offsets, strict=True)] if offsets else sizes

        if (curve := model.curve) is not None:
            origin = frame[self.rows.origin]
            return lambda t: raised([curve(t + origin if model.absolute_time else t, *arguments)])
        assert model.flow is not None
        flow = model.flow(*arguments, **self._context(frame))
        return replace(flow, sizes=lambda t, state: raised(flow.sizes(t, state)))


parameterize = functools.lru_cache(maxsize=256)(
    lambda *fields: Parameterization(*fields)
)  # so that its properties are worked out once
