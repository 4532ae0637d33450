"""The way into a routine, and the fusing of multiplies."""

from fractions import Fraction

import numpy as np
import pytest

from fastgrowth.kernels import cpu
from fastgrowth.kernels.drivers import Block, Table, sweep
from fastgrowth.kernels.native import kernel
from fastgrowth.kernels.panels import condensed, even_ends
from fastgrowth.kernels.rows import layout

pytestmark = pytest.mark.wheel

T, Y = np.arange(100.0)[None], np.arange(100.0)[None, :, None]


@pytest.mark.parametrize(
    "t", [T.astype(np.float32), T.astype(np.int64), T.astype(">f8"), T[0], np.repeat(T, 2, 1)[:, ::2]]
)
def test_an_array_of_another_kind_is_refused_and_not_misread(t):
    with pytest.raises(TypeError, match="wrong type"):
        condensed(Block(t, Y, 1), np.arange(1), even_ends())


def test_either_name_of_a_64_bit_integer_and_a_read_only_input_will_do():
    t = T.copy()
    t.flags.writeable = False
    times, nodes, _ = condensed(Block(t, Y, 1), np.arange(1).astype(np.longlong), even_ends())
    np.testing.assert_allclose(nodes[..., 0], times)


def products(frame):
    a, b, c, d = frame.read(range(4))
    twice = a * d
    frame.write(range(4, 9), [a * b + c, a * b - d, d - b * b, twice - d, twice])


def test_a_product_with_one_use_is_rounded_once_and_one_with_two_is_not_fused():
    a, b, c, d = 1 + 2.0**-30, 1 - 2.0**-30, -1.0, 1 + 2.0**-40
    table = Table(layout(0, 1), np.arange(1), 9)
    table[range(4)] = np.array([[a], [b], [c], [d]])
    sweep(kernel(products), table)
    A, B, C, D = map(Fraction if cpu.HAS_FMA else float, (a, b, c, d))
    assert table[range(4, 9)][:, 0].tolist() == [float(A * B + C), float(A * B - D), float(D - B * B), a * d - d, a * d]


def test_a_kernel_that_would_reach_outside_its_table_is_stopped():
    with pytest.raises(IndexError, match="outside"):
        sweep(kernel(products), Table(layout(0, 1), np.arange(1), 8))
