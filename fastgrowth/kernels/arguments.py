"""What a routine is written with: the types of its arguments, its helpers, and the call to a kernel."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

FAILED, BAD_ARGUMENT = -1, -2  # what a routine returns in place of raising

# Bytes from the end of the object's header, in PyArrayObject_fields and PyArray_Descr. Every extension module built
# for NumPy 2 has these compiled into it, so they cannot move before NumPy 3.
ARRAY_FIELDS = {"data": 0, "nd": 8, "dimensions": 16, "descr": 40, "flags": 48}
ARRAY_FIELDS |= {"descr.kind": 8, "descr.byteorder": 10, "descr.elsize": 24}


class Array(NamedTuple):
    """A C-contiguous array. One that is not written may be read-only, as a memory map is."""

    dtype: np.dtype
    axes: int
    is_written: bool


_WHOLE, _REAL = np.dtype(np.int64), np.dtype(np.float64)
INT = int
INTS_IN, MATRIX_IN, CUBE_IN = Array(_WHOLE, 1, False), Array(_REAL, 2, False), Array(_REAL, 3, False)
INTS, FLOATS, MATRIX, CUBE = Array(_WHOLE, 1, True), Array(_REAL, 1, True), Array(_REAL, 2, True), Array(_REAL, 3, True)

helpers: list[Callable[..., Any]] = []


def helper[Function: Callable[..., Any]](function: Function) -> Function:
    """Mark a function that routines call."""
    helpers.append(function)
    return function


def call(address: int, table: Any, column: int, tape: Any, points: int) -> int:
    """Run a kernel on the tile that starts at `column`, and return how many loop turns it took."""
    raise TypeError("only a routine can call a kernel")
