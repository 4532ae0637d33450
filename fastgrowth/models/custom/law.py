"""A user's formula as the curve or the flow of a model."""

from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ...kernels.maths import Number, any_of
from ...kernels.rk4 import Flow
from ..definition import Clock, Model, Reach, Values
from .arguments import first_size_names, own_names
from .formula import Formula
from .tracing import record

# Of the series' size: the most rounding error that a curve may have. It is far under any readings' noise, and still
# allows a cubic in calendar years, whose terms cancel to eight digits.
_MOST_ROUNDING = 1e-7
_TRIED_AT = (0.0, 0.5, 1.0)  # shares of the series' span


@dataclass(frozen=True)
class Law:
    formula: Formula  # of t, then any states, then the parameters
    first_sizes: tuple[int, ...]  # the place among the parameters of each state's size at t0. A curve has none.

    def as_fields(self) -> dict[str, Any]:
        """Of a `Model`."""
        if self.first_sizes:
            return {"flow": self.flow, "loses_precision": self.flow_loses_precision}
        return {"curve": self.size, "loses_precision": self.curve_loses_precision}

    def size(self, t: Number, *parameters: Number) -> Number:
        return self.formula(t, *parameters)[0]

    def flow(self, *parameters: Number, clock: Clock) -> Flow:
        return Flow(
            initial=[parameters[k] for k in self.first_sizes],
            rate=lambda t, x: self.formula(clock.t0 + t, *x, *parameters),
            sizes=lambda t, x: x,
            pace=lambda t, x: 0.0,
        )

    def curve_loses_precision(self, reach: Reach, *parameters: Number) -> Number:
        """As K (1 - exp(-k t)) does on its way to a straight line, where K is huge and k tiny."""
        too_rough = []
        for share in _TRIED_AT:
            ((size, error),) = self.formula.with_rounding(reach.first + share * reach.span, *parameters)
            too_rough.append(error > _MOST_ROUNDING * (reach.sizes[0] + abs(size)))
        return any_of(too_rough)

    def flow_loses_precision(self, reach: Reach, *parameters: Number) -> Number:
        """The rates are tried halfway through the series' times and sizes."""
        halfway = reach.first + 0.5 * reach.span, *(0.5 * size for size in reach.sizes)
        rates = self.formula.with_rounding(*halfway, *parameters)
        return any_of(
            error > _MOST_ROUNDING * (size / reach.span + abs(rate))
            for (rate, error), size in zip(rates, reach.sizes, strict=True)
        )


def record_law(function: Any, draft: Model, states: int) -> Law:
    names, taken = draft.parameter_names, len(own_names(function, states))

    def call(function: Any, arguments: list[Number]) -> Values:
        t, sizes, parameters = arguments[0], arguments[1 : 1 + states], arguments[1 + states :]
        x = [tuple(sizes)] if states > 1 else sizes
        returned = function(t, *x, *parameters[:taken])
        results = list(returned) if hasattr(returned, "__len__") else [returned]
        if len(results) != draft.species:
            raise InputError(f"{draft.name} returns {len(results)} value(s), but it has {draft.species} state(s).")
        return results

    formula = record(function, 1 + states + len(names), call)
    return Law(formula, tuple(names.index(name) for name in first_size_names(states)))
