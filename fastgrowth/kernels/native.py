"""Compiled code, found by key and loaded into this process. Only what no folder of cache.py has is compiled.

There are two kinds. A *kernel* works on whole lanes: it is written by running Python on a `Frame` (see lanes.py).
A *routine* is ordinary scalar Numba. The routines in drivers.py reach any model's kernels through `call`, by address.
An address means nothing in another process, so kernels are always asked for by key, where they are to run.

Both become object files, which are the same whether the install built them or this process did.
"""

import ctypes
import functools
import hashlib
import logging
import os
import re
import threading
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir

from ..errors import InputError
from . import cache, cpu
from .arguments import BAD_ARGUMENT, FAILED, Array
from .lanes import write_kernel
lazy from .compiling import kernel_object
lazy from .routines import routine_object

_log = logging.getLogger("fastgrowth")

_HEADER = object.__basicsize__  # of a Python object
# All that our objects may ask of the C library. The loader ends the process if it lacks one, so they are sought first.
_LIBRARY_CALL = re.compile(rb"\0_?(mem(?:set|cpy|move)|bzero|sin|cos|sincos|exp|pow|floor|ceil|__chkstk)(?=\0)")

# One thread compiles or loads at a time. A fork waits for it, or the child would inherit LLVM's own locks held.
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)

_kernels: dict[Hashable, int] = {}
_loaded: dict[str, int] = {}
routines: list[Routine] = []


def kernel(body: Callable[..., None], *options: Hashable) -> int:
    """The address of the kernel `body(frame, *options)`. The options' `repr` must tell unlike kernels apart."""
    key = (body, *options)
    if key not in _kernels:
        with _lock:
            _kernels[key] = _address_of(*kernel_code(body, *options))
    return _kernels[key]


def kernel_code(body: Callable[..., None], *options: Hashable) -> tuple[str, bytes]:
    """Its symbol and its object. A kernel is kept under the hash of its instructions, so an edit of the source
    recompiles only what it changes. Writing those out takes a while, so the hash is kept too."""
    asked_as = _key(body.__name__, (body.__module__, options, cache.source_digest()))
    symbol = (cache.load(asked_as) or b"").decode()
    if symbol and (code := cache.load(symbol)):
        return symbol, code
    function = write_kernel(ir.Module(), "kernel", lambda frame: body(frame, *options), cpu.WIDTH)
    symbol = _key(body.__name__, (str(function), _compiler_digest()))
    if (code := cache.load(symbol)) is None:
        _log.info("compiling %s", symbol)
        cache.save(symbol, code := kernel_object(function, symbol))
    cache.save(asked_as, symbol.encode())
    return symbol, code


def _key(name: str, identity: Hashable) -> str:
    """No version of Python, Numba or LLVM is in it: an object that one built loads under any."""
    return f"{name}_{hashlib.sha256(repr((identity, cpu.TRIPLE, cpu.LEVEL)).encode()).hexdigest()[:32]}"


@functools.cache
def _compiler_digest() -> str:
    sources = (Path(__file__).with_name(name).read_bytes() for name in ("compiling.py", "fusing.py", "cpu.py"))
    return hashlib.sha256(b"".join(sources)).hexdigest()


@functools.cache
def _engine() -> llvm.ExecutionEngine:
    if cpu.LEVEL not in cpu.RUNNABLE:
        raise InputError(f"this CPU cannot run code for {cpu.LEVEL}. Unset FASTGROWTH_CPU, or give {cpu.RUNNABLE[-1]}.")
    # As in Numba: on ARM, LLVM's own memory manager may put code and constants too far apart to reach.
    is_arm = cpu.TRIPLE.startswith(("aarch64", "arm64"))
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), cpu.target_machine(), use_lmm=is_arm)


def _address_of(symbol: str, code: bytes) -> int:
    if symbol not in _loaded:
        engine = _engine()
        for name in {found.decode() for found in _LIBRARY_CALL.findall(code)}:
            if not llvm.address_of_symbol(name):
                raise OSError(f"this Python has no {name} in its C library, which compiled code needs")
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _loaded[symbol] = engine.get_function_address(symbol)
    return _loaded[symbol]


class Routine:
    """A scalar function, compiled for these argument types. It runs without the GIL and cannot allocate."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Array | type, ...]) -> None:
        self._function, self._arguments = function, arguments
        self._entry: Callable[..., int] | None = None
        self.__doc__ = function.__doc__

    def __call__(self, *values: Any) -> int:
        result = (self._entry or self._load())(_HEADER, *values)
        if result == BAD_ARGUMENT:
            raise TypeError(f"{self._function.__name__} was given an array of the wrong type, shape or order")
        if result == FAILED:
            raise IndexError(f"{self._function.__name__} would reach outside its table or tape, or its block of series")
        return result

    def code(self) -> tuple[str, bytes]:
        """Its symbol and its object."""
        identity = self._function.__module__, cache.source_digest(), os.environ.get("NUMBA_BOUNDSCHECK", "0")
        symbol = _key(self._function.__name__, identity)
        if (code := cache.load(symbol)) is None:
            _log.info("compiling %s", symbol)
            cache.save(symbol, code := routine_object(self._function, self._arguments, symbol))
        return symbol, code

    def _load(self) -> Callable[..., int]:
        kinds = [ctypes.py_object if isinstance(each, Array) else ctypes.c_int64 for each in self._arguments]
        with _lock:
            self._entry = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, *kinds)(_address_of(*self.code()))
        return self._entry


def routine(*arguments: Array | type) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def decorate(function: Callable[..., Any]) -> Routine:
        routines.append(Routine(function, arguments))
        return routines[-1]

    return decorate
