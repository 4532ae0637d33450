"""Compiling a routine with Numba, into an object that needs neither Numba nor Python's C API to run.

This is the only file that imports Numba, or touches its internals.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import config
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic, overload, register_jitable
from numba.np.arrayobj import populate_array

from .. import interrupts
from .arguments import ARRAY_FIELDS, BAD_ARGUMENT, FAILED, Array, call, helpers
from .compiling import object_of
from .lanes import KERNEL_TYPE, OUT_OF_BOUNDS

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}  # so it can neither allocate nor raise
_INT, _ADDRESS = ir.IntType(64), ir.IntType(8).as_pointer()
_C_CONTIGUOUS, _WRITEABLE = 0x1, 0x400  # among the flags of a NumPy array


def routine_object(function: Callable[..., Any], arguments: Sequence[Array | type], symbol: str) -> bytes:
    with _undisturbed():
        for each in helpers:
            _register(each)
        dispatcher = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
        dispatcher.compile(tuple(map(_numba_type, arguments)))
        (compiled,) = dispatcher.overloads.values()
        module = llvm.parse_assembly(compiled.library.get_llvm_str())
        entry = llvm.parse_assembly(str(_entry(compiled, arguments)))
        entry.triple, entry.data_layout = module.triple, module.data_layout
        entry.link_in(module)
        return object_of(entry, "entry", symbol, vectorise=True)


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    """By Ctrl-C, or by NUMBA_DISABLE_JIT. That is for debugging one's own functions as Python, and ours have no such
    form."""
    with global_compiler_lock, interrupts.held():
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            yield
        finally:
            config.DISABLE_JIT = disabled


_register = functools.cache(register_jitable(forceinline=True, **_OPTIONS))


def _numba_type(argument: Array | type) -> Any:
    if not isinstance(argument, Array):
        return types.int64
    return types.Array(numba.from_dtype(argument.dtype), argument.axes, "C", readonly=not argument.is_written)


def _entry(compiled: Any, arguments: Sequence[Array | type]) -> ir.Module:
    """A C function. It takes the size of a Python object's header, and then each integer or array object."""
    context, module = cpu_target.target_context, ir.Module()
    kinds = [_ADDRESS if isinstance(each, Array) else _INT for each in arguments]
    entry = ir.Function(module, ir.FunctionType(_INT, [_INT, *kinds]), "entry")
    builder, (header, *given), signature = ir.IRBuilder(entry.append_basic_block()), entry.args, compiled.signature
    values = []
    for argument, kind, value in zip(arguments, signature.args, given, strict=True):
        if isinstance(argument, Array):
            value = _unboxed(context, builder, _ArrayObject(builder, value, header), argument, kind)
        values.append(value)
    callee = context.declare_function(module, compiled.fndesc)
    status, result = context.call_conv.call_function(builder, callee, signature.return_type, signature.args, values)
    result = builder.zext(result, _INT) if signature.return_type == types.boolean else _INT(0)
    builder.ret(builder.select(status.is_error, _INT(FAILED), result))
    return module


class _ArrayObject:
    """Reads a NumPy array's own fields, which costs far less than asking for them in Python."""

    def __init__(self, builder: ir.IRBuilder, address: ir.Value, header: ir.Value) -> None:
        self._builder, self._address, self._header = builder, address, header

    def field(self, name: str, kind: ir.Type, of: ir.Value | None = None) -> ir.Value:
        builder = self._builder
        place = builder.gep(of or self._address, [builder.add(self._header, _INT(ARRAY_FIELDS[name]))])
        return builder.load(builder.bitcast(place, kind.as_pointer()))

    def is_a(self, argument: Array) -> ir.Value:
        builder, word, byte, dtype = self._builder, ir.IntType(32), ir.IntType(8), self.field("descr", _ADDRESS)
        flags = word(_C_CONTIGUOUS | _WRITEABLE * argument.is_written)
        wanted = [
            (self.field("nd", word), word(argument.axes)),
            (builder.and_(self.field("flags", word), flags), flags),
            (self.field("descr.kind", byte, dtype), byte(ord(argument.dtype.kind))),
            (self.field("descr.elsize", _INT, dtype), _INT(argument.dtype.itemsize)),
        ]
        is_native = builder.icmp_unsigned("!=", self.field("descr.byteorder", byte, dtype), byte(ord(">")))
        return functools.reduce(builder.and_, (builder.icmp_unsigned("==", *pair) for pair in wanted), is_native)


def _unboxed(context: Any, builder: ir.IRBuilder, given: _ArrayObject, argument: Array, kind: Any) -> ir.Value:
    with builder.if_then(builder.not_(given.is_a(argument)), likely=False):
        builder.ret(_INT(BAD_ARGUMENT))
    dimensions = given.field("dimensions", _INT.as_pointer())
    shape = [builder.load(builder.gep(dimensions, [_INT(k)])) for k in range(argument.axes)]
    strides = [_INT(argument.dtype.itemsize)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array, data = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype).as_pointer()
    populate_array(array, given.field("data", data), shape, strides, strides[-1], meminfo=None)
    return array._getvalue()


@intrinsic
def _call(typing, address, table, column, tape, points):  # type: ignore[no-untyped-def]
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, tape = (context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (1, 3))
        rows, columns = (builder.extract_value(table.shape, k) for k in (0, 1))
        function = builder.inttoptr(arguments[0], KERNEL_TYPE.as_pointer())
        return builder.call(function, [table.data, rows, columns, arguments[2], tape.data, tape.nitems, arguments[4]])

    whole = types.int64
    return whole(whole, types.float64[:, ::1], whole, types.float64[:, :, ::1], whole), generate


@overload(call, jit_options={"forceinline": True, **_OPTIONS}, strict=False)
def _compiled_call(address, table, column, tape, points):  # type: ignore[no-untyped-def]
    def checked(address, table, column, tape, points):  # type: ignore[no-untyped-def]
        work = _call(address, table, column, tape, points)
        if work == OUT_OF_BOUNDS:
            raise IndexError
        return work

    return checked
