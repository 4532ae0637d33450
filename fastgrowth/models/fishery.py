"""Von Bertalanffy's curve of length against age."""

import math

from ..kernels.maths import Number, at_most, expm1, log1p
from .definition import ClosedForms, Model, Sketch, Values
from .guessing import two_points
from .parameters import APPROACH, CAPACITY, Axis, Unit, real

_HEADROOM = 1.1  # Linf is guessed this many times the last size
_HEAD_START = 0.01  # of the span: a guess has its origin at least so far before the readings, which a log scale needs


def von_bertalanffy(age: Number, Linf: Number, k: Number, origin: Number) -> Number:
    return -Linf * expm1(-k * (age - origin))


def _forms(Linf: Number, k: Number, origin: Number) -> ClosedForms:
    return ClosedForms(k > 0.0, lambda share: origin - log1p(-share) / k, fastest=-math.inf)


def _guess(sketch: Sketch) -> Values:
    """-ln(1 - x/Linf) is a line in age, of slope k."""
    early, late, final_size = two_points(sketch)
    Linf = _HEADROOM * final_size
    early_height, late_height = -log1p(-early.size / Linf), -log1p(-late.size / Linf)
    k = (late_height - early_height) / (late.age - early.age)
    first_age = sketch.clock.t0 + sketch.first
    return Linf, k, at_most(early.age - early_height / k, first_age - _HEAD_START * sketch.span)


MODELS = (
    Model(
        "von_bertalanffy",
        "x = Linf (1 − e^(−k (t − origin)))",
        (
            CAPACITY.but(name="Linf", meaning="size approached in old age"),
            APPROACH.but(
                meaning="rate of approach to Linf",
                search=(1e-3, 1e5),  # at the lower end the curve bends by less than any readings could show
                limits=("straight-line limit (k → 0, Linf → ∞)", ""),
            ),
            real(
                "origin", "age at which the size would be zero, often called t0", Unit.DURATION, Axis.ASINH, (-1e9, 1e9)
            ),
        ),
        _guess,
        curve=von_bertalanffy,
        closed_forms=_forms,
        capacity="Linf",
        absolute_time=True,
        crosses_zero=True,
    ),
)
