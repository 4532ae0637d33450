"""Where a search with a user's model starts: at their guess, by a parameter's name, or else blindly."""

import math
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...errors import one_of
from ...kernels.maths import Number, exp, floor, softplus, where
from ..definition import Model, Sketch, Values
from ..parameters import Parameter
from .formula import Formula
from .tracing import record

Guess = Mapping[str, float] | Callable[..., Mapping[str, Any]]

_SKETCH_FIELDS = ("K", "r", "mid", "x0", "initial", "final", "top", "span")  # what a user's guess is shown
# The names that people give to each field of the sketch.
_NAMES_FOR = {
    "K": ("K", "A", "Asym"),
    "r": ("r", "k", "mu"),
    "x0": ("x0",),
    "mid": ("mid", "t50", "tm", "tmid", "t_mid", "xmid"),
}
_FIELD_CALLED = {name: field for field, names in _NAMES_FOR.items() for name in names}

_CLEAR_READING = 0.2  # of the greatest: a first reading above this is out of the noise, and beats the sketch's x0
_GIVEN_SPREAD, _BLIND_SPREAD = 2.0, 3.0  # the widths, in natural logarithms, over which further starts scatter
_NARROW = 100.0  # a domain whose ends differ by less than this factor is searched evenly
_CALENDAR = 3.0  # times that lie so many spans from zero are dates


class _Role(NamedTuple):
    field: str  # of a sketch
    species: int  # whose sketch


def _role(name: str, species: int) -> _Role | None:
    """What a parameter's name suggests that it is. With several species, K2 is the second one's K."""
    stem, digit = name[:-1], name[-1]
    if species > 1 and stem in _FIELD_CALLED and digit.isdigit() and 1 <= int(digit) <= species:
        return _Role(_FIELD_CALLED[stem], int(digit) - 1)
    return _Role(_FIELD_CALLED[name], 0) if name in _FIELD_CALLED else None


@dataclass(frozen=True)
class FirstGuess:
    names: tuple[str, ...]
    guessed: tuple[str, ...]  # the parameters that the user's guess gives
    formula: Formula | None  # from each species' sketch to those, once it is recorded
    absolute_time: bool
    parameters: tuple[Parameter, ...] = ()

    def __call__(self, *sketches: Sketch) -> Values:
        assert self.formula is not None
        fields = [self._fields(sketch) for sketch in sketches]
        arguments = [each[name] for each in fields for name in _SKETCH_FIELDS]
        given = dict(zip(self.guessed, self.formula(*arguments), strict=True))
        values = []
        for k, parameter in enumerate(self.parameters):
            place, pick = sketches[0].vary(2 * k), sketches[0].vary(2 * k + 1)
            if parameter.name in given:
                values.append(given[parameter.name] * exp(_GIVEN_SPREAD * (place - 0.5)))
            elif role := _role(parameter.name, len(sketches)):
                values.append(fields[role.species][role.field])
            else:
                values.append(_blind(parameter, fields[0], place, pick))
        return values

    def is_blind(self, species: int) -> bool:
        """Whether some parameter could be of any size, for all that is known of it."""
        unknown = [each for each in self.parameters if each.name not in self.guessed and not _role(each.name, species)]
        return any(math.isinf(each.domain[1] - each.domain[0]) for each in unknown)

    def _fields(self, sketch: Sketch) -> dict[str, Number]:
        sketched_x0 = sketch.K * exp(-softplus(sketch.r * sketch.mid))
        own = {
            "mid": sketch.mid + sketch.clock.t0 if self.absolute_time else sketch.mid,
            "x0": where(sketch.initial > _CLEAR_READING * sketch.top, sketch.initial, sketched_x0),
        }
        return {name: own[name] if name in own else getattr(sketch, name) for name in _SKETCH_FIELDS}


def _blind(parameter: Parameter, fields: Mapping[str, Number], place: Number, pick: Number) -> Number:
    """A start for a parameter of unknown unit. `pick` chooses one of the series' own scales, and `place` a value near
    that. Each is between 0 and 1."""
    low, high = parameter.domain
    if math.isfinite(high - low) and (low <= 0 or high < _NARROW * low):
        return low + (high - low) * place

    K, r, mid, span = (fields[name] for name in ("K", "r", "mid", "span"))
    moment = abs(mid)
    scales = (K, r, moment, 1.0, r / K, 0.2 * span, K)  # the first start picks the middle one
    picked = floor(pick * len(scales))
    start: Number = math.nan
    for k, scale in enumerate(scales):
        near = _sign(parameter, pick) * scale * exp(_BLIND_SPREAD * (place - 0.5))
        if scale is moment:  # among calendar years, a multiple of the middle one would be far outside the readings
            near = where(mid > _CALENDAR * span, mid + span * (place - 0.5), near)
        start = where(picked == float(k), near, start)
    return start


def _sign(parameter: Parameter, pick: Number) -> Number:
    """One start in three is negative, if it may be. The later digits of `pick` say which, whatever its scale."""
    if parameter.domain[0] >= 0:
        return 1.0
    hundredths = floor(pick * 100)
    return where(hundredths == 3 * floor(pick * 100 / 3), -1.0, 1.0)


def check_guessed_names(guess: Guess, names: tuple[str, ...]) -> None:
    """Those of a dict. A function's are known only when it is recorded."""
    for name in guess if isinstance(guess, Mapping) else ():
        one_of("parameter", name, names)


def record_guess(guess: Guess, draft: Model) -> FirstGuess:
    names, size = draft.parameter_names, len(_SKETCH_FIELDS)
    guessed: list[str] = []

    def call(guess: Any, arguments: list[Number]) -> Values:
        sketches = [
            types.SimpleNamespace(**dict(zip(_SKETCH_FIELDS, arguments[at : at + size], strict=True)))
            for at in range(0, len(arguments), size)
        ]
        values = guess(*sketches) if callable(guess) else guess
        guessed.extend(one_of("guess: parameter", name, names) for name in values)
        return list(values.values())

    formula = record(guess, size * draft.species, call)
    return FirstGuess(names, tuple(guessed), formula, draft.absolute_time, draft.parameters)
