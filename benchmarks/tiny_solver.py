"""Ceres's TinySolver, the fastest peer that we know of. It needs a C++ compiler and Debian's libceres-dev."""

import ctypes
import functools
import os
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
from numpy.ctypeslib import ndpointer

LAWS = ("logistic", "baranyi", "chapman_richards")
_FLAGS = ("-O3", "-march=native", "-DNDEBUG", "-std=c++17", "-shared", "-fPIC", "-w", "-I/usr/include/eigen3")
_INTEGERS, _FLOATS = (ndpointer(kind, flags="C") for kind in (np.int64, np.float64))
_FIT_ALL = ctypes.CFUNCTYPE(None, ctypes.c_int64, _INTEGERS, _FLOATS, _FLOATS, _FLOATS)


@functools.cache
def library():
    """None if it cannot be built here."""
    with tempfile.TemporaryDirectory() as folder:
        built = str(Path(folder, "tiny_solver.so"))
        command = [os.environ.get("CXX", "c++"), *_FLAGS, Path(__file__).with_suffix(".cc"), "-o", built]
        try:
            subprocess.run(command, check=True, capture_output=True, text=True)
        except (OSError, subprocess.CalledProcessError) as error:
            why = getattr(error, "stderr", error)
            warnings.warn(f"TinySolver is left out. It needs a C++ compiler and libceres-dev: {why}", stacklevel=1)
            return None
        return ctypes.CDLL(built)


def fit_all(model, times, readings, edges, starts):
    """The parameters of each series. Series i has the readings from edges[i] to edges[i + 1]."""
    found = np.array(starts, float, order="C")
    _FIT_ALL(ctypes.c_void_p.in_dll(library(), model).value)(len(found), edges, times, readings, found)
    return found
