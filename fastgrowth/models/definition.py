"""What a growth model is made of."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..kernels.maths import Number
from ..kernels.rk4 import Flow
from ..pickling import public
from .against import Against
from .parameters import Parameter

Values = Sequence[Number]


class Clock(NamedTuple):
    """Where a series lies in absolute time."""

    t0: Number
    end: Number


class Reach(NamedTuple):
    """What a series covers, in the time that its law is given."""

    first: Number
    span: Number
    sizes: Values  # the greatest of each species


class Runaway(NamedTuple):
    """At a limit of a law, one parameter runs to infinity while a combination with it stays finite."""

    shape: str  # the parameter that is at its limit
    at_high_end: bool
    name: str  # the one that runs away
    finite: str  # the combination's name
    formula: str
    value: Callable[[Number, Number], Number]  # of the one that runs away, and the shape


class ClosedForms(NamedTuple):
    """What is known exactly of a curve that rises to its plateau in one phase, in the time that its law is given.
    It spares the growth figures a search."""

    holds: Number  # whether the curve is of that kind. If not, the rest may be anything.
    time_at: Callable[[Number], Number]  # at which it has this share of its plateau
    fastest: Number  # the time of the greatest dx/dt, or -inf if that only falls
    steepest: Number = -math.inf  # likewise, of the specific rate
    area: Callable[[Number, Number], Number] | None = None  # between two times, or NaN where it would lose digits


@dataclass(frozen=True)
class Sketch:
    """What one look at a series shows, in its own units, with time counted from t0. Further starts shake it."""

    K: Number  # K, r and mid describe a logistic curve drawn roughly through the points
    r: Number
    mid: Number
    initial: Number  # the first reading, raised to a small positive size if need be
    final: Number
    mean: Number
    top: Number
    first: Number  # the time of the first reading
    span: Number
    clock: Clock
    vary: Callable[[int], Number]  # the k-th number between 0 and 1 for choosing a shape: 0.5 on the first start


def _same(*values: Number, **_: object) -> Values:
    return values


@public
@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A growth model of your own, as `curve` and `ode` return it. Give it wherever a model's name is taken.

    Attributes
    ----------
    name : str
        The function's name, which the results show.
    law : str
        The first line of the function's docstring, which the report shows.
    parameter_names : tuple of str
        In the order of the results.

    Examples
    --------
    >>> @fg.curve
    ... def power_law(t, a, b):
    ...     "x = a t^b"
    ...     return a * t**b
    >>> power_law.name, power_law.law, power_law.parameter_names
    ('power_law', 'x = a t^b', ('a', 'b'))
    """

    name: str
    law: str
    parameters: tuple[Parameter, ...]
    # From a sketch of each species to a start, in the working parameters.
    guess: Callable[..., Values]
    # One of these two states the law, in the working parameters: curve(t, *working) or flow(*working).
    curve: Callable[..., Number] | None = None
    flow: Callable[..., Flow] | None = None
    closed_forms: Callable[..., ClosedForms] | None = None  # of a curve, from the working parameters
    # The solver may work in other parameters, each standing in for the public one in its place. Then both
    # conversions have x0 as its logarithm, which cannot underflow, and `to_working` may add constants at the end.
    stand_ins: Mapping[str, Parameter] = field(default_factory=dict)
    to_working: Callable[..., Values] = field(default_factory=lambda: _same)
    to_public: Callable[..., Values] = field(default_factory=lambda: _same)
    species: int = 1
    against: Against = Against.TIME
    capacity: str = "K"  # the name of the size at which growth stops, if it has such a parameter
    # Such a curve gets time as it was given. Such a flow, and the conversions, get `clock=` as well.
    absolute_time: bool = False
    from_time_zero: bool = False  # it is not defined at negative times
    can_fall: bool = False
    is_growth: bool = True  # if not, a series keeps its fit however little that explains
    crosses_zero: bool = False  # the law itself gives negative sizes at some times
    further_starts: int = 6  # for a series whose first fit is doubtful
    always_doubtful: bool = False  # it has false optima that look like good fits
    requires: str = ""  # a condition between parameters
    # Two parameters that no single series can tell apart, and what to do about it.
    confounded: tuple[tuple[str, str], str] | None = None
    # The models that it contains, each with a function from their parameters to its own.
    nests: Mapping[str, Callable[..., Values]] = field(default_factory=dict)
    runaway: Runaway | None = None
    # Of a Reach and the working parameters: whether rounding shows in the curve. A search does not go there.
    # The built-in laws are written so that it never does.
    loses_precision: Callable[..., Number] | None = None
    unlagged: Model | None = None  # the law to which `lag=True` added this one's lag
    fingerprint: str = ""  # of a user's model; the sources' hash covers the built-in ones
    recorded: Callable[[], Model] | None = None  # a user's model is recorded afresh for each call, so is never stale

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def working(self) -> tuple[Parameter, ...]:
        return tuple(self.stand_ins.get(parameter.name, parameter) for parameter in self.parameters)

    @property
    def is_time_course(self) -> bool:
        """Whether a series follows one thing as it grows. If not, each reading is of another, and has no rate."""
        return self.against is Against.TIME

    @property
    def has_plateau(self) -> bool:
        """Whether growth stops at the parameter `capacity`. With deaths, a curve levels off below its K."""
        return self.capacity in self.parameter_names and (bool(self.fingerprint) or not self.can_fall)

    @property
    def is_law_of_age(self) -> bool:
        """Whether it is a law of a tree's or an animal's age, or of a tree's diameter, which has no inoculum."""
        return self.absolute_time and not self.fingerprint and "x0" not in self.parameter_names

    @property
    def may_be_negative(self) -> bool:
        """Whether a negative size is the law's own answer. Nothing is known of a user's."""
        return self.crosses_zero or bool(self.fingerprint)

    def __repr__(self) -> str:
        call = f"{self.name}({', '.join(self.parameter_names)})"
        return f"<Model {call} {self.fingerprint}>" if self.fingerprint else f"<Model {call}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and (self.name, self.fingerprint) == (other.name, other.fingerprint)

    def __hash__(self) -> int:
        return hash((self.name, self.fingerprint))


def origin_name(model: Model) -> str:
    """What results call the time t0, which gives way to a parameter of that name."""
    return "time_origin" if "t0" in model.parameter_names else "t0"
