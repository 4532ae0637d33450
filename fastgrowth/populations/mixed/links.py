"""The scale on which each parameter is a sum of effects and a normal deviation, such as a positive one's logarithm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...fitting.parameterization import Parameterization, Rows, parameterize
from ...fitting.planning import Plan
from ...kernels.maths import Number, exp, log
from ...kernels.rows import Layout


@dataclass(frozen=True)
class Link:
    """Maps a parameter's domain onto all numbers, so that no deviation can take it outside."""

    low: float
    high: float

    @property
    def is_identity(self) -> bool:
        return math.isinf(self.low) and math.isinf(self.high)

    def natural(self, x: Number) -> Number:
        if self.is_identity:
            return x
        if math.isinf(self.high):
            return self.low + exp(x) if self.low else exp(x)
        if math.isinf(self.low):
            return self.high - exp(-x)
        return self.low + (self.high - self.low) / (1.0 + exp(-x))

    def linked(self, value: Number) -> Number:
        if self.is_identity:
            return value
        above = 0.0 if math.isinf(self.low) else log(value - self.low)
        below = 0.0 if math.isinf(self.high) else log(self.high - value)
        return above - below

    def label(self, name: str) -> str:
        """What a parameter is called on this scale."""
        if self.is_identity:
            return name
        if math.isinf(self.high):
            return f"ln({name} − {self.low:g})" if self.low else f"ln {name}"
        if math.isinf(self.low):
            return f"−ln({self.high:g} − {name})" if self.high else f"−ln(−{name})"
        return f"logit {name}"


@dataclass(frozen=True)
class LinkedLaw:
    """A model whose coordinates are its `free` parameters on their links. The others are fixed by their bounds."""

    unscaled: Parameterization
    free: tuple[int, ...]

    @classmethod
    def of(cls, plan: Plan) -> LinkedLaw:
        return cls(parameterize(plan.model, "logged", plan.parameterization.baseline), plan.joint)

    @property
    def rows(self) -> Layout:
        return self.unscaled.rows

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.unscaled.names[k] for k in self.free)

    @property
    def links(self) -> tuple[Link, ...]:
        return tuple(Link(*self.unscaled.parameters[k].domain) for k in self.free)

    def logs(self, table: Rows, coordinates: Sequence[Number]) -> list[Number]:
        """All the parameters, as `Parameterization.logs` gives them."""
        values = self.unscaled.to_logs([table[row] for row in self.rows.lower_bound])
        for k, link, x in zip(self.free, self.links, coordinates, strict=True):
            values[k] = x if k == self.unscaled.logged else link.natural(x)
        return values

    def coordinates(self, logs: Sequence[Number]) -> list[Number]:
        """The reverse of `logs`."""
        pairs = zip(self.free, self.links, strict=True)
        return [logs[k] if k == self.unscaled.logged else link.linked(logs[k]) for k, link in pairs]

    def at(self, frame: Rows, coordinates: Sequence[Number]) -> Any:
        return self.unscaled.at(frame, self.logs(frame, coordinates))
