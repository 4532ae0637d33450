"""The SIMD value type, and the frame in which a kernel is written.

For a reader who has never seen LLVM: it is the compiler behind Numba, and its input is a list of simple typed
instructions, such as "add these two vectors of 16 floats". It turns them into AVX-512, AVX2 or NEON code, whichever
the CPU has. A `Lanes` does no arithmetic. It stands for one such vector, and `a + b` appends the instruction that will
add them when the kernel runs. So calling a plain Python function once, on `Lanes`, writes that function's kernel:
Python loops are unrolled, and Python `if`s on options are settled then and there. What must loop or branch at run
time goes through the `Frame`.

Every lane does the same instructions on its own numbers, so no lane's result depends on another's.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from llvmlite import ir

from . import elementary
from .jet import Jet, slope_of, value_of
from .maths import Number, Value, where

_FLOAT, _INT, _BOOL = ir.DoubleType(), ir.IntType(64), ir.IntType(1)
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "<", "less_equal": "<=", "equal": "=="}
_LOGIC = {"logical_and": "and_", "logical_or": "or_", "logical_not": "not_"}
_INTRINSICS = {"absolute": "fabs", "sqrt": "sqrt", "floor": "floor"}

# int64 kernel(table, rows, columns, column, tape, tape_size, points): the work done, or OUT_OF_BOUNDS.
KERNEL_TYPE = ir.FunctionType(_INT, [_FLOAT.as_pointer(), _INT, _INT, _INT, _FLOAT.as_pointer(), _INT, _INT])
OUT_OF_BOUNDS = -1
BATCH = 32
_HUGE_INDEX = 2.0**52


class Lanes(Value):
    """One float, or one truth value, for each problem in a tile."""

    __slots__ = ("frame", "vector")
    rank = 1

    def __init__(self, frame: Frame, vector: ir.Value) -> None:
        self.frame, self.vector = frame, vector

    def apply(self, operation: str, *operands: Number) -> Number:
        frame, builder = self.frame, self.frame.builder
        lanes = [frame.lanes(operand) for operand in operands]
        vectors = [operand.vector for operand in lanes]
        if operation in _ARITHMETIC:
            # No fast-math flag is set: it would delete the NaN checks. fusing.py takes the one liberty allowed.
            return Lanes(frame, getattr(builder, _ARITHMETIC[operation])(*vectors))
        if operation in _COMPARISONS:
            return Lanes(frame, builder.fcmp_ordered(_COMPARISONS[operation], *vectors))
        if operation in _LOGIC:
            return Lanes(frame, getattr(builder, _LOGIC[operation])(*vectors))
        if operation in _INTRINSICS:
            return self.intrinsic(_INTRINSICS[operation])
        if operation == "negative":
            return Lanes(frame, builder.fneg(*vectors))
        if operation == "where":
            return Lanes(frame, builder.select(*vectors))
        return getattr(elementary, operation)(*lanes)

    def intrinsic(self, name: str) -> Lanes:
        """Call one of LLVM's own functions of a vector."""
        kind, builder = self.vector.type, self.frame.builder
        full_name = f"llvm.{name}.v{self.frame.width}f64"
        function = builder.module.globals.get(full_name)
        function = function or ir.Function(builder.module, ir.FunctionType(kind, [kind]), full_name)
        return Lanes(self.frame, builder.call(function, [self.vector]))

    def bits(self, instruction: str, constant: int) -> Lanes:
        """Treat each float's 64 bits as an integer, combine it with a constant, and read it as a float again."""
        builder, integers = self.frame.builder, ir.VectorType(_INT, self.frame.width)
        operands = builder.bitcast(self.vector, integers), ir.Constant(integers, [constant] * self.frame.width)
        return Lanes(self.frame, builder.bitcast(getattr(builder, instruction)(*operands), self.vector.type))


class Cell:
    """A variable that outlives a run-time loop or branch. It holds a value and its slopes for the given keys."""

    def __init__(self, frame: Frame, initial: Number, keys: Iterable[int] = ()) -> None:
        self._frame = frame
        self._value = frame.slot(frame.floats)
        self._slopes = {k: frame.slot(frame.floats) for k in sorted(keys)}
        self.set(initial)

    def get(self) -> Number:
        def load(slot: ir.Value) -> Lanes:
            return Lanes(self._frame, self._frame.builder.load(slot))

        value = load(self._value)
        return Jet(value, {k: load(slot) for k, slot in self._slopes.items()}) if self._slopes else value

    def set(self, x: Number, only: Number = True) -> None:
        """Assign `x`, in the lanes where `only` holds."""
        x = x if only is True else where(only, x, self.get())
        for slot, part in [(self._value, value_of(x)), *((slot, slope_of(x, k)) for k, slot in self._slopes.items())]:
            self._frame.builder.store(self._frame.lanes(part).vector, slot)

    def add(self, x: Number) -> None:
        self.set(self.get() + x)


def push(cells: Sequence[Cell], newest: Number, only: Number = True) -> None:
    """Put a value at the head of a queue, and drop its oldest."""
    for cell, value in zip(cells, [newest, *(cell.get() for cell in cells)], strict=False):
        cell.set(value, only)


class Point:
    """One place on the tape: `point[k]` is its k-th number, in every lane."""

    def __init__(self, frame: Frame, address: ir.Value, size: int) -> None:
        self._frame, self._address, self._size = frame, address, size

    def _place(self, k: int) -> ir.Value:
        return self._frame.vector_at(self._address, _INT(range(self._size)[k] * self._frame.width))

    def __getitem__(self, k: int) -> Lanes:
        return Lanes(self._frame, self._frame.builder.load(self._place(k), align=8))

    def __setitem__(self, k: int, x: Number) -> None:
        self._frame.builder.store(self._frame.lanes(x).vector, self._place(k), align=8)


class Notes(NamedTuple):
    """Room on the stack for `size` numbers beside each point of a batch."""

    address: ir.Value
    size: int


class Batch:
    """Some neighbouring points of the tape: few enough that what one loop notes about them is in the fastest cache
    for the next."""

    def __init__(self, frame: Frame, tape: ir.Value, size: int, begin: ir.Value, end: ir.Value) -> None:
        self._frame, self._tape, self._size, self._begin, self._end = frame, tape, size, begin, end
        self._at = begin
        self._deferred: list[tuple[Notes, Callable[[list[Number]], None]]] = []

    @property
    def point(self) -> Point:
        """The point that `each` has come to. Outside that loop, the first."""
        return self._frame.point_at(self._tape, self._at, self._size)

    def new_notes(self, size: int) -> Notes:
        return Notes(self._frame.room(BATCH * size), size)

    def beside(self, notes: Notes) -> Point:
        """The notes on `point`."""
        return self._frame.point_at(notes.address, self._frame.builder.sub(self._at, self._begin), notes.size)

    @contextlib.contextmanager
    def each(self) -> Iterator[Point]:
        """Run the block for each point, and then whatever it deferred."""
        with self._frame.count(self._begin, self._end) as self._at:
            yield self.point
        self._at = self._begin
        deferred, self._deferred = self._deferred, []
        for notes, block in deferred:
            with self.each():
                block([self.beside(notes)[k] for k in range(notes.size)])

    def defer(self, values: Sequence[Number], blocks: Iterable[Callable[[list[Number]], None]]) -> None:
        """Within `each`: note these values, and run each block on them later, in a loop of its own."""
        notes = self.new_notes(len(values))
        for k, x in enumerate(values):
            self.beside(notes)[k] = x
        self._deferred += [(notes, block) for block in blocks]


class Frame:
    """What a kernel sees: a tile of `width` problems, with a row of the table for each of their numbers
    (`frame[row]`), and a tape of their data points (`frame.points`)."""

    def __init__(self, function: ir.Function, width: int) -> None:
        self.width, self.floats = width, ir.VectorType(_FLOAT, width)
        self._table, self._rows, self._columns, self._column, self._tape, self._tape_size, self._points = function.args
        self._entry = ir.IRBuilder(function.append_basic_block("entry"))
        self._body = function.append_basic_block("body")
        self.builder = ir.IRBuilder(self._body)
        self._rows_used = self._point_size = 0
        self._work = self.slot(_INT)
        self.builder.store(_INT(1), self._work)

    def lanes(self, x: Number) -> Lanes:
        if isinstance(x, Lanes):
            return x
        if isinstance(x, bool | np.bool_):
            return Lanes(self, ir.Constant(ir.VectorType(_BOOL, self.width), [int(x)] * self.width))
        return Lanes(self, ir.Constant(self.floats, [float(x)] * self.width))

    def slot(self, kind: ir.Type) -> ir.Value:
        """Room on the stack, which LLVM turns into a register."""
        return self._entry.alloca(kind)

    def room(self, vectors: int) -> ir.Value:
        """The address of room on the stack for so many vectors."""
        return self._entry.bitcast(self.slot(ir.ArrayType(self.floats, vectors)), _FLOAT.as_pointer())

    def cell(self, initial: Number = 0.0, keys: Iterable[int] = ()) -> Cell:
        return Cell(self, initial, keys)

    def cells(self, count: int, initial: Number = 0.0) -> list[Cell]:
        return [Cell(self, initial) for _ in range(count)]

    def vector_at(self, address: ir.Value, offset: ir.Value) -> ir.Value:
        return self.builder.bitcast(self.builder.gep(address, [offset]), self.floats.as_pointer())

    def _row(self, row: int) -> ir.Value:
        self._rows_used = max(self._rows_used, row + 1)
        return self.vector_at(self._table, self.builder.add(self.builder.mul(self._columns, _INT(row)), self._column))

    def __getitem__(self, row: int) -> Lanes:
        return Lanes(self, self.builder.load(self._row(row), align=8))

    def __setitem__(self, row: int, x: Number) -> None:
        self.builder.store(self.lanes(x).vector, self._row(row), align=8)

    def read(self, rows: Iterable[int]) -> list[Number]:
        return [self[row] for row in rows]

    def write(self, rows: Iterable[int], values: Iterable[Number]) -> None:
        for row, x in zip(rows, values, strict=True):
            self[row] = x

    def _any(self, mask: Number) -> ir.Value:
        packed = ir.IntType(self.width)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(self.lanes(mask).vector, packed), packed(0))

    @contextlib.contextmanager
    def _loop(self, goes_on: Callable[[], ir.Value]) -> Iterator[None]:
        builder = self.builder
        test, body, after = (builder.append_basic_block(name) for name in ("test", "loop", "after"))
        builder.branch(test)
        builder.position_at_end(test)
        builder.cbranch(goes_on(), body, after)
        builder.position_at_end(body)
        builder.store(builder.add(builder.load(self._work), _INT(1)), self._work)
        yield
        builder.branch(test)
        builder.position_at_end(after)

    def while_any(self, mask: Callable[[], Number]) -> contextlib.AbstractContextManager[None]:
        """Repeat the block while the mask holds in some lane. The block must leave the other lanes as they are."""
        return self._loop(lambda: self._any(mask()))

    def if_any(self, mask: Number) -> contextlib.AbstractContextManager[None]:
        """Skip the block unless the mask holds in some lane. The block must leave the other lanes as they are."""
        return self.builder.if_then(self._any(mask))

    @contextlib.contextmanager
    def count(self, begin: ir.Value, end: ir.Value, step: int = 1) -> Iterator[ir.Value]:
        builder, index = self.builder, self.slot(_INT)
        builder.store(begin, index)
        with self._loop(lambda: builder.icmp_signed("<", builder.load(index), end)):
            at = builder.load(index)
            yield at
            builder.store(builder.add(at, _INT(step)), index)

    def point_at(self, address: ir.Value, index: ir.Value, size: int) -> Point:
        return Point(self, self.builder.gep(address, [self.builder.mul(index, _INT(size * self.width))]), size)

    @contextlib.contextmanager
    def points(self, size: int) -> Iterator[Point]:
        """Run the block for each point on the tape, which has `size` numbers a point."""
        self._point_size = max(self._point_size, size)
        with self.count(_INT(0), self._points) as at:
            yield self.point_at(self._tape, at, size)

    @contextlib.contextmanager
    def points_between(self, size: int, begin: Number, end: Number) -> Iterator[Point]:
        """`points`, for a stretch of the tape. Its ends must be the same in every lane."""
        self._point_size = max(self._point_size, size)
        with self.count(self._whole(begin, self._points), self._whole(end, self._points)) as at:
            yield self.point_at(self._tape, at, size)

    @contextlib.contextmanager
    def points_backwards(self, size: int) -> Iterator[Point]:
        """`points`, from the last to the first."""
        self._point_size = max(self._point_size, size)
        with self.count(_INT(0), self._points) as at:
            yield self.point_at(self._tape, self.builder.sub(self.builder.sub(self._points, _INT(1)), at), size)

    @contextlib.contextmanager
    def indices(self, end: Number, most: int, backwards: bool = False) -> Iterator[ir.Value]:
        """Run the block for each integer under `end`, which must be the same in every lane and is held to `most`."""
        count = self._whole(end, _INT(most))
        with self.count(_INT(0), count) as at:
            yield self.builder.sub(self.builder.sub(count, _INT(1)), at) if backwards else at

    def _whole(self, x: Number, most: ir.Value) -> ir.Value:
        """The first lane's number as an integer from 0 to `most`, whatever it holds."""
        builder, safe = self.builder, where(x > 0.0, where(x < _HUGE_INDEX, x, _HUGE_INDEX), 0.0)
        whole = builder.fptosi(builder.extract_element(self.lanes(safe).vector, _INT(0)), _INT)
        return builder.select(builder.icmp_signed("<", whole, most), whole, most)

    def address_of(self, rows: range) -> ir.Value:
        """The address of some rows as one stretch of memory, which they are in a table of a single tile."""
        self._rows_used = max(self._rows_used, rows.stop)
        return self.builder.gep(self._table, [_INT(rows.start * self.width)])

    @contextlib.contextmanager
    def batches(self, size: int) -> Iterator[Batch]:
        """Run the block for each `BATCH` points of the tape."""
        builder, self._point_size = self.builder, max(self._point_size, size)
        with self.count(_INT(0), self._points, BATCH) as begin:
            end = builder.add(begin, _INT(BATCH))
            end = builder.select(builder.icmp_signed("<", end, self._points), end, self._points)
            yield Batch(self, self._tape, size, begin, end)

    def close(self) -> None:
        """End the kernel. Only now is its reach known, so only now can the bounds check be put in front of it."""
        self.builder.ret(self.builder.load(self._work))
        entry, refuse = self._entry, self.builder.append_basic_block("refuse")
        fits = _BOOL(1)
        for needed, there in (
            (_INT(self._rows_used), self._rows),
            (_INT(0), self._column),
            (entry.add(self._column, _INT(self.width)), self._columns),
            (entry.mul(self._points, _INT(self._point_size * self.width)), self._tape_size),
        ):
            fits = entry.and_(fits, entry.icmp_signed("<=", needed, there))
        entry.cbranch(fits, self._body, refuse)
        ir.IRBuilder(refuse).ret(_INT(OUT_OF_BOUNDS))


def write_kernel(module: ir.Module, name: str, body: Callable[[Frame], None], width: int) -> ir.Function:
    """Add to `module` the kernel that `body` describes."""
    function = ir.Function(module, KERNEL_TYPE, name)
    for pointer in (function.args[0], function.args[4]):
        pointer.add_attribute("noalias")
    frame = Frame(function, width)
    body(frame)
    frame.close()
    return function
