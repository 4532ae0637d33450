"""exp, log, power, sin and cos on whole lanes, from arithmetic and bit operations alone.

The C library's versions take one number at a time, which would undo the lanes. Each function here splits off a
power of two (or a multiple of π/2) and approximates the small remainder by a Chebyshev-fitted polynomial.
All are within 2 ulps of NumPy, except `power`, which is within 2 + 2|y ln x|.
"""

import math
from collections.abc import Sequence

from .maths import EXP_CEILING, Number, clip, floor, where

# Constants in pieces with trailing zero bits, so that a whole multiple of each piece is exact.
_LN2 = (0.6931471803691238, 1.9082149292705877e-10)
_HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487111665e-21, 8.4784276603689e-32)
# Adding this rounds a float to a whole number, which then sits in the float's lowest bits.
_ROUNDER = 1.5 * 2.0**52
_BIAS, _MANTISSA_BITS = 1023, 52
_ONE_BITS, _ROOT_HALF_BITS, _TWO_TO_52_BITS = 0x3FF << 52, 0x3FE6A09E667F3BCD, 0x433 << 52

# fmt: off
_EXP = (  # (e^r - 1 - r) / r² for |r| ≤ ln 2 / 2
    0.5000000000000001, 0.16666666666666669, 0.041666666666623824, 0.008333333333330039, 0.0013888888917367081,
    0.00019841269863171557, 2.4801521057868204e-05, 2.7557268276905696e-06, 2.7620201591031547e-07,
    2.5100472505694996e-08,
)
_ATANH = (  # (2 atanh s - 2s) / s³, in s²
    0.666666666666667, 0.3999999999989889, 0.28571428626253836, 0.22222211089379496, 0.1818289243253687,
    0.15331611722055008, 0.14617807153417325,
)
_SIN = (  # (sin r - r) / r³, in r²
    -0.16666666666666666, 0.008333333333330936, -0.00019841269836740532, 2.7557316093198404e-06,
    -2.5051129896450185e-08, 1.5917988979397435e-10,
)
_COS = (  # (cos r - 1 + r²/2) / r⁴, in r²
    0.041666666666666664, -0.0013888888888887389, 2.48015872987544e-05, -2.755731726587808e-07,
    2.087614504941318e-09, -1.138254464534925e-11,
)
# fmt: on


def _polynomial(x: Number, coefficients: Sequence[float]) -> Number:
    """Horner's rule on the even and the odd terms side by side, which halves the chain of dependent steps."""
    square = x * x
    halves = []
    for terms in (coefficients[0::2], coefficients[1::2]):
        value: Number = terms[-1]
        for term in reversed(terms[:-1]):
            value = value * square + term
        halves.append(value)
    return halves[0] + halves[1] * x


def _split_exp(x: Number) -> tuple[Number, Number]:
    """n and m such that e^x = 2^n (1 + m). n comes with `_ROUNDER` and the exponent's bias added."""
    biased = x * (1 / math.log(2)) + (_ROUNDER + _BIAS)
    n = biased - (_ROUNDER + _BIAS)
    r = x - n * _LN2[0] - n * _LN2[1]
    return biased, r + r * r * _polynomial(r, _EXP)


def _two_to(biased: Number) -> Number:
    return biased.bits("shl", _MANTISSA_BITS)


def capped_exp(x: Number) -> Number:
    biased, m = _split_exp(clip(x, -_BIAS * math.log(2), EXP_CEILING))
    scale = _two_to(biased)  # exactly 0 at the lower clip
    return scale * m + scale


def exp(x: Number) -> Number:
    biased, m = _split_exp(clip(x, -750.0, 710.0))
    # 2^n itself may not be a normal float, so it is applied in two parts.
    negative = x < 0.0
    scale = _two_to(biased + where(negative, 64.0, -64.0))
    return (scale * m + scale) * where(negative, 2.0**-64, 2.0**64)


def expm1(x: Number) -> Number:
    biased, m = _split_exp(clip(x, -60.0, 710.0))
    half = _two_to(biased - 1.0)
    return where(abs(x) < 1e-17, x, 2.0 * (half * m + (half - 0.5)))


def _split_log(x: Number) -> tuple[Number, Number]:
    """k and m such that x = 2^k m with m between √½ and √2, for a positive normal x."""
    moved = x.bits("add", _ONE_BITS - _ROOT_HALF_BITS)
    k = moved.bits("lshr", _MANTISSA_BITS).bits("or_", _TWO_TO_52_BITS) - (2.0**52 + _BIAS)
    return k, moved.bits("and_", (1 << _MANTISSA_BITS) - 1).bits("add", _ROOT_HALF_BITS)


def _join_log(k: Number, f: Number, x: Number) -> Number:
    """k ln 2 + ln(1 + f), the logarithm of x, with the right answer too where x is 0, negative, inf or NaN."""
    s = f / (2.0 + f)
    z = s * s
    regular = k * _LN2[0] + (f - (s * (f - z * _polynomial(z, _ATANH)) - k * _LN2[1]))
    return where(x > 0.0, where(x < math.inf, regular, x), where(x == 0.0, -math.inf, math.nan))


def log(x: Number) -> Number:
    subnormal = x < 2.0**-1022
    k, m = _split_log(where(subnormal, x * 2.0**64, x))
    return _join_log(where(subnormal, k - 64.0, k), m - 1.0, x)


def log1p(x: Number) -> Number:
    k, m = _split_log(1.0 + x)
    shrink = _two_to((_ROUNDER + _BIAS) - k)
    # This is m - 1, without the bits that were lost in rounding 1 + x.
    return _join_log(k, where(x > 1e18, m - 1.0, x * shrink + (shrink - 1.0)), 1.0 + x)


def power(base: Number, exponent: Number) -> Number:
    size = where((abs(base) == 1.0) & (exponent == exponent), 1.0, exp(exponent * log(abs(base))))
    whole = floor(exponent) == exponent
    odd = whole & (floor(0.5 * exponent) != 0.5 * exponent)
    has_minus_sign = base.bits("and_", -(1 << 63)).bits("or_", _ONE_BITS) < 0.0
    signed = where((base < 0.0) & (base > -math.inf) & ~whole, math.nan, where(has_minus_sign & odd, -size, size))
    return where((exponent == 0.0) | (base == 1.0), 1.0, signed)


def _sine(x: Number, quarter_turns: float, library_name: str) -> Number:
    n = (x * (2 / math.pi) + _ROUNDER) - _ROUNDER
    r = x
    for piece in _HALF_PI:
        r = r - n * piece
    z = r * r
    quadrant = n + quarter_turns - 4.0 * floor((n + quarter_turns) * 0.25)
    value = where(
        (quadrant == 1.0) | (quadrant == 3.0),
        1.0 + z * (z * _polynomial(z, _COS) - 0.5),
        r + r * z * _polynomial(z, _SIN),
    )
    result = x.frame.cell(where(quadrant >= 2.0, -value, value))
    huge = abs(x) > 1e6  # n times a piece of π/2 is no longer exact, so these rare lanes go to the C library
    with x.frame.if_any(huge):
        result.set(x.intrinsic(library_name), only=huge)
    return result.get()


def sin(x: Number) -> Number:
    return _sine(x, 0.0, "sin")


def cos(x: Number) -> Number:
    return _sine(x, 1.0, "cos")
