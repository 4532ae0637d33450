"""The height of trees against their diameter at breast height. Each reading is another tree.

Mehtätalo, de-Miguel and Gregoire compare these laws in Modeling height-diameter curves for prediction (Can. J. For.
Res. 45, 2015).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..kernels.maths import Number, at_most, capped_exp, exp, log, log1p, sqrt, where
from .against import Against
from .definition import Model, Sketch, Values
from .parameters import Axis, Parameter, Unit, from_zero, real

_BREAST_HEIGHT = 1.3  # metres, as most of the world measures it
_USUAL_ELASTICITY = 0.5  # within a stand, height rises about as the root of diameter


def naslund(d: Number, a: Number, b: Number, bh: Number) -> Number:
    return _above_breast_height(d, bh, (d / (a + b * d)) ** 2)


def curtis(d: Number, a: Number, b: Number, bh: Number) -> Number:
    return _above_breast_height(d, bh, where(d > 0.0, a * capped_exp(-b * log1p(1 / d)), 0.0))


def wykoff(d: Number, a: Number, b: Number, bh: Number) -> Number:
    return _above_breast_height(d, bh, capped_exp(a + b / (d + 1)))


def _above_breast_height(d: Number, bh: Number, rest: Number) -> Number:
    return where(d >= 0.0, bh + rest, math.nan)


class _MiddleTree(NamedTuple):
    """A first guess goes through it, with the usual slope. Heights scatter too widely to sketch a better one."""

    d: Number
    bh: Number
    rest: Number  # its height above breast height
    elasticity: Number  # the slope of ln(rest) against ln(d)


def _middle_tree(sketch: Sketch) -> _MiddleTree:
    bh = at_most(0.5 * sketch.mean, _BREAST_HEIGHT)
    elasticity = _USUAL_ELASTICITY * exp(2.5 * (sketch.vary(0) - 0.5))  # under 2, the most that Näslund's law has
    return _MiddleTree(sketch.clock.end - 0.5 * sketch.span, bh, sketch.mean - bh, elasticity)


def _guess_naslund(sketch: Sketch) -> Values:
    d, bh, rest, elasticity = _middle_tree(sketch)
    return 0.5 * elasticity * d / sqrt(rest), (1 - 0.5 * elasticity) / sqrt(rest), bh


def _guess_curtis(sketch: Sketch) -> Values:
    d, bh, rest, elasticity = _middle_tree(sketch)
    b = elasticity * (1 + d)
    return rest * exp(b * log1p(1 / d)), b, bh


def _guess_wykoff(sketch: Sketch) -> Values:
    d, bh, rest, elasticity = _middle_tree(sketch)
    b = -elasticity * (d + 1) ** 2 / d
    return log(rest) - b / (d + 1), b, bh


_BH = from_zero("bh", "breast height", Unit.SIZE, 1e6, "limit of no breast height (bh = 0)").but(usual=_BREAST_HEIGHT)
_LEVEL = "limit where height does not rise with diameter ({} → 0)"
_SHAPE = "shape: the {} it is, the shorter the thin trees"


def _by_diameter(
    curve: Callable[..., Number], law: str, a: Parameter, b: Parameter, guess: Callable[[Sketch], Values]
) -> Model:
    return Model(
        curve.__name__,
        law,
        (a, b, _BH),
        guess,
        curve=curve,
        against=Against.DIAMETER,
        absolute_time=True,
        from_time_zero=True,
        is_growth=False,
    )


MODELS = (
    _by_diameter(
        naslund,
        "h = bh + (d / (a + b d))²",
        Parameter(
            "a",
            _SHAPE.format("greater"),
            Unit.DURATION_PER_ROOT_SIZE,
            Axis.LOG,
            (1e-4, 1e6),
            limits=(_LEVEL.format("a"), ""),
        ),
        Parameter(
            "b",
            "the thickest trees near a height of bh + 1/b²",
            Unit.PER_ROOT_SIZE,
            Axis.LOG,
            (1e-4, 1e6),
            limits=("limit of a parabola (b → 0)", ""),
        ),
        _guess_naslund,
    ),
    _by_diameter(
        curtis,
        "h = bh + a (d / (1 + d))^b",
        Parameter("a", "the thickest trees near a height of bh + a", Unit.SIZE, Axis.LOG, (1e-6, 1e30)),
        Parameter("b", _SHAPE.format("greater"), Unit.NONE, Axis.LOG, (1e-4, 1e30), limits=(_LEVEL.format("b"), "")),
        _guess_curtis,
    ),
    _by_diameter(
        wykoff,
        "h = bh + exp(a + b / (d + 1))",
        real("a", "the thickest trees near a height of bh + e^a", Unit.LOG_SIZE, Axis.LINEAR, (-600.0, 600.0)),
        Parameter(
            "b",
            _SHAPE.format("more negative"),
            Unit.NONE,
            Axis.NEGATIVE_LOG,
            (-1e30, -1e-4),
            domain=(-math.inf, 0.0),
            limits=("", _LEVEL.format("b")),
        ),
        _guess_wykoff,
    ),
)
