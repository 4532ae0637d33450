"""The one place that decides how things compile, and the only one that touches Numba's internals.

There are two kinds of compiled code. A *kernel* works on whole lanes: it is written by running Python on a `Frame`
(see lanes.py), and wrapped in a Numba C function so that it has an address. A *routine* is ordinary scalar Numba.
The routines in drivers.py are compiled once, and reach any model's kernels through `call`, by address.
An address means nothing in another process, so kernels are always asked for by key, where they are to run.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import logging
import pickle
import sys
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import codegen, config, serialize
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.extending import intrinsic, register_jitable

from .. import interrupts
from . import cache
from .lanes import KERNEL_TYPE, OUT_OF_BOUNDS, Frame, write_kernel

_log = logging.getLogger("fastgrowth")


def _lane_count() -> int:
    """Two vector registers' worth of floats: one register alone would leave the arithmetic units waiting."""
    features = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    enabled = features.split(",")
    return 16 if "+avx512f" in enabled else 8 if "+avx2" in enabled else 4


WIDTH = _lane_count()

# The types in routines' signatures. An input accepts read-only arrays, such as memory maps, as well as writable ones.
INT, FLOAT = types.int64, types.float64
INTS_IN, MATRIX_IN, CUBE_IN = (types.Array(*kind, "C", readonly=True) for kind in ((INT, 1), (FLOAT, 2), (FLOAT, 3)))
FLOATS, INTS, MATRIX, CUBE = FLOAT[::1], INT[::1], FLOAT[:, ::1], FLOAT[:, :, ::1]


def _key(name: str, identity: Hashable) -> str:
    cpu = config.CPU_NAME, config.CPU_FEATURES, codegen.ll.get_host_cpu_name(), codegen.get_host_cpu_features()
    settings = config.BOUNDSCHECK, config.OPT, config.DEBUGINFO_DEFAULT
    build = sys.version, sys.platform, numba.__version__, codegen.ll.llvm_version_info, settings
    return f"{name}_{hashlib.sha256(repr((identity, cpu, build, WIDTH)).encode()).hexdigest()[:32]}"


class _Store:
    """Stands in for Numba's cache on one function."""

    cache_path = None

    def __init__(self, name: str, identity: Hashable) -> None:
        self.key = _key(name, identity)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own cache first loads all its implementations. These kernels need only its runtime's symbols.
        rtsys.initialize(context)
        payload = cache.load(self.key)
        if payload is None:
            _log.info("compiling %s", self.key)
            return None
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        cache.save(self.key, serialize.dumps(result._reduce()))

    def flush(self) -> None:
        """Numba calls this to drop stale entries, which a key made of the sources cannot have."""


@contextlib.contextmanager
def _compiling() -> Iterator[None]:
    """One thread at a time, and undisturbed by Ctrl-C.

    NUMBA_DISABLE_JIT is for debugging one's own functions as Python. Ours have no such form, so it is lifted for them.
    """
    with global_compiler_lock, interrupts.held():
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            yield
        finally:
            config.DISABLE_JIT = disabled


_POINTER = types.CPointer(FLOAT)
_KERNEL_ARGUMENTS = (_POINTER, INT, INT, INT, _POINTER, INT, INT)
_kernels: dict[Hashable, Any] = {}


def kernel(body: Callable[..., None], *options: Hashable) -> int:
    """The address of the kernel `body(frame, *options)`. The options' `repr` must tell unlike kernels apart."""
    key = (body, *options)
    if key not in _kernels:
        with _compiling():
            if key not in _kernels:
                _kernels[key] = _compile_kernel(lambda frame: body(frame, *options), _store_for(body, options))
    return _kernels[key].address


def _store_for(body: Callable[..., None], options: tuple[Hashable, ...]) -> _Store:
    """A kernel is kept under the hash of its instructions, so an edit of the source recompiles only what it changes.
    Writing those out takes a while, so the hash is kept too."""
    asked_as = _key(body.__name__, (body.__module__, options, cache.source_digest()))
    digest = cache.load(asked_as)
    if digest is None:
        function = write_kernel(ir.Module(), "kernel", lambda frame: body(frame, *options), WIDTH)
        cache.save(asked_as, digest := hashlib.sha256(str(function).encode()).digest())
    return _Store(body.__name__, digest)


def _compile_kernel(body: Callable[[Frame], None], store: _Store) -> Any:
    @intrinsic
    def emit(typing, table, rows, columns, column, tape, tape_size, points):  # type: ignore[no-untyped-def]
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            function = write_kernel(builder.module, f"{store.key}_lanes", body, WIDTH)
            function.linkage = "internal"
            function.attributes.add("noinline")  # or Numba's wrappers would each get a copy to compile
            return builder.call(function, arguments)

        return INT(*_KERNEL_ARGUMENTS), generate

    def entry(table, rows, columns, column, tape, tape_size, points):  # type: ignore[no-untyped-def]
        return emit(table, rows, columns, column, tape, tape_size, points)

    entry.__qualname__ = store.key  # the symbol's name: kernels cached by different processes must not share one
    compiled = CFunc(entry, (_KERNEL_ARGUMENTS, INT), {}, {"error_model": "numpy"})
    compiled._cache = store
    compiled.compile()
    return compiled


def routine(*arguments: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile a scalar function for these argument types, on first use. It runs without the GIL and cannot allocate."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.cache
        @_compiling()
        def compiled() -> Any:
            dispatcher = numba.njit(nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)(function)
            dispatcher._cache = _Store(function.__name__, (function.__module__, cache.source_digest()))
            dispatcher.compile(arguments)
            dispatcher.disable_compile()
            return dispatcher

        @functools.wraps(function)
        def run(*values: Any) -> Any:
            return compiled()(*values)

        return run

    return decorate


# For the functions that routines call.
helper = register_jitable(error_model="numpy", forceinline=True, _nrt=False, no_cfunc_wrapper=True)


@intrinsic
def _call(typing, address, table, column, tape, points):  # type: ignore[no-untyped-def]
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, tape = (context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (1, 3))
        rows, columns = (builder.extract_value(table.shape, k) for k in (0, 1))
        function = builder.inttoptr(arguments[0], KERNEL_TYPE.as_pointer())
        return builder.call(function, [table.data, rows, columns, arguments[2], tape.data, tape.nitems, arguments[4]])

    return INT(INT, MATRIX, INT, CUBE, INT), generate


@helper
def call(address: int, table: Any, column: int, tape: Any, points: int) -> int:
    """Run a kernel on the tile that starts at `column`, and return how many loop turns it took."""
    work = _call(address, table, column, tape, points)
    if work == OUT_OF_BOUNDS:
        raise IndexError("a kernel would reach outside its table or tape")
    return work
