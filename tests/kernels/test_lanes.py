"""The SIMD value type: values against NumPy in ulps, and derivatives against mpmath."""

import hashlib
import operator
from pathlib import Path
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest

from fastgrowth.kernels import maths
from fastgrowth.kernels.drivers import Block, Table, sweep
from fastgrowth.kernels.jet import slope_of, value_of, variables
from fastgrowth.kernels.native import kernel

THIS_FILE = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()
SPECIAL = [0.0, -0.0, 1.0, -1.0, 0.5, 2.0, -2.0, 3.0, -3.0, np.inf, -np.inf, np.nan, 5e-324, -5e-324, 1e-310, 1.7e308]


def of_first(function):
    return lambda x, _: function(x)


# name: (ours, NumPy's, mpmath's, ulps allowed)
FUNCTIONS = {
    "add": (operator.add, np.add, operator.add, 0),
    "subtract": (operator.sub, np.subtract, operator.sub, 0),
    "multiply": (operator.mul, np.multiply, operator.mul, 0),
    "divide": (operator.truediv, np.divide, operator.truediv, 0),
    "power": (operator.pow, np.power, operator.pow, 2),
    "minimum": (maths.minimum, np.minimum, min, 0),
    "maximum": (maths.maximum, np.maximum, max, 0),
    "select": (
        lambda x, y: maths.where(x < y, x * y, -x),
        lambda x, y: np.where(x < y, x * y, -x),
        lambda x, y: x * y if x < y else -x,
        0,
    ),
    "cube": (lambda x, _: x**3, lambda x, _: x * x * x, lambda x, _: x**3, 0),
    "abs": (lambda x, _: abs(x), lambda x, _: abs(x), lambda x, _: abs(x), 0),
} | {
    name: (*(of_first(getattr(home, name)) for home in (maths, np, mpmath)), 2)
    for name in ("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos")
}


def evaluate(frame, name, _source):
    function, inputs = FUNCTIONS[name][0], frame.read([0, 1])
    jet = function(*variables(inputs))
    frame.write(range(2, 6), [function(*inputs), value_of(jet), slope_of(jet, 0), slope_of(jet, 1)])


def in_lanes(name, x, y):
    table = Table(SimpleNamespace(height=6), np.arange(len(x)))
    table[0], table[1] = x, y
    sweep(kernel(evaluate, name, THIS_FILE), table)
    return table[range(2, 6)]


def whole_range(rng, count=20_000):
    signs = rng.choice([-1, 1], count)
    return np.concatenate(
        [
            signs * 10 ** rng.uniform(-323, 308, count),
            signs * 10 ** rng.uniform(-18, 7, count),
            rng.uniform(-750, 750, count),
            rng.uniform(-3, 3, count),
            signs * (1 + rng.normal(size=count) * 10 ** rng.uniform(-16, -1, count)),
            rng.integers(-(10**5), 10**5, count) * np.pi / 2,
            rng.integers(-9, 9, count),
        ]
    )


def differ(got, wanted, ulps):
    with np.errstate(all="ignore"):
        close = abs(got - wanted) <= ulps * np.spacing(abs(wanted))
    return ~((got == wanted) | close | (np.isnan(got) & np.isnan(wanted)))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_values_match_numpy(name):
    rng = np.random.default_rng(0)
    x = np.r_[np.repeat(SPECIAL, len(SPECIAL)), whole_range(rng)]
    y = np.r_[np.tile(SPECIAL, len(SPECIAL)), rng.permutation(whole_range(rng))]
    got = in_lanes(name, x, y)[0]
    _, reference, exact, ulps = FUNCTIONS[name]
    with np.errstate(all="ignore"):
        wanted = reference(x, y)
        allowed = ulps + (2 * np.nan_to_num(abs(y * np.log(abs(x))), posinf=0) if name == "power" else 0)
    # NumPy may call the C library, which has errors of its own, as in Windows' expm1. So mpmath settles a dispute.
    with mpmath.workdps(60):
        for k in np.flatnonzero(differ(got, wanted, allowed) & np.isfinite(wanted)):
            wanted[k] = exact(mpmath.mpf(x[k]), mpmath.mpf(y[k]))
    wrong = differ(got, wanted, allowed)
    assert not wrong.any(), list(zip(x[wrong], y[wrong], got[wrong], wanted[wrong], strict=True))[:5]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_derivatives_match_mpmath(name):
    x, y = 10 ** np.random.default_rng(1).uniform(-3, 1.5, (2, 40))
    if name not in ("log", "log1p", "sqrt", "power"):
        x[::2] *= -1
    plain, value, *slopes = in_lanes(name, x, y)
    np.testing.assert_allclose(value, plain, rtol=5e-16)
    with mpmath.workdps(60):
        for got, order in zip(slopes, [(1, 0), (0, 1)], strict=True):
            wanted = [float(mpmath.diff(FUNCTIONS[name][2], point, order)) for point in zip(x, y, strict=True)]
            np.testing.assert_allclose(got, wanted, rtol=1e-13, atol=1e-300)


@pytest.mark.parametrize(
    ("name", "x", "slope"),
    [
        ("exp", [-np.inf, np.inf, np.nan, 0, 5e-324], [0, np.inf, np.nan, 1, 1]),
        ("expm1", [-np.inf, np.inf, np.nan, 0, 5e-324], [0, np.inf, np.nan, 1, 1]),
        ("log", [0, np.inf, np.nan, 5e-324], [np.inf, 0, np.nan, np.inf]),
        ("log1p", [-1, np.inf, np.nan, 0, 5e-324], [np.inf, 0, np.nan, 1, 1]),
        ("sin", [np.inf, -np.inf, np.nan, 0, 5e-324], [np.nan, np.nan, np.nan, 1, 1]),
        ("sqrt", [0, np.inf, np.nan, 2.0**-1074], [0, 0, np.nan, 2.0**536]),
        ("power", [0, np.nan], [0, np.nan]),
    ],
)
def test_derivatives_at_special_values(name, x, slope):
    np.testing.assert_array_equal(in_lanes(name, np.array(x, float), 2.5)[2], slope)


def test_a_kernel_refuses_a_table_that_is_too_small():
    with pytest.raises(IndexError, match="outside its table"):
        sweep(kernel(evaluate, "add", THIS_FILE), Table(SimpleNamespace(height=5), np.arange(3)))


def read_tape(frame, _source):
    with frame.points(3) as point:
        frame[0] = point[2]


def test_a_kernel_refuses_a_tape_that_is_too_small():
    table = Table(SimpleNamespace(height=1), np.arange(1))
    with pytest.raises(IndexError, match="outside its table or tape"):
        sweep(kernel(read_tape, THIS_FILE), table, Block(np.zeros((1, 4)), np.zeros((1, 4, 1)), 1))
