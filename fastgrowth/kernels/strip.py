"""An array of records inside a kernel, for work whose length is known only at run time, such as a banded solve."""

import contextlib
from collections.abc import Iterator

from llvmlite import ir

from .lanes import Frame, Lanes, Point
from .maths import Number, at_most, where

_INT, _SHORT = ir.IntType(64), ir.IntType(32)
REACH = 4  # a record can see itself and the next three


def strip_height(size: int, capacity: int) -> int:
    """How many rows of a table a strip takes."""
    return size * (capacity + REACH)


class Record(Point):
    """`record[k]` is its k-th number, in every lane."""

    def __init__(self, frame: Frame, address: ir.Value, size: int, index: Lanes) -> None:
        super().__init__(frame, address, size * REACH)
        self._stride, self.index = size, index

    def run(self, k: int, length: int = REACH) -> list[Lanes]:
        """The k-th number of this record and of those that follow it."""
        return [self[k + step * self._stride] for step in range(length)]


class Strip:
    """Up to `capacity` records of `size` numbers, from row `first` on in a table of a single tile."""

    def __init__(self, frame: Frame, first: int, size: int, capacity: int) -> None:
        self.frame, self._size, self._capacity = frame, size, capacity
        self._address = frame.address_of(range(first, first + strip_height(size, capacity)))

    @contextlib.contextmanager
    def each(self, count: Number, backwards: bool = False) -> Iterator[Record]:
        """Run the block for the first `count` records. The count must be the same in every lane."""
        frame, builder = self.frame, self.frame.builder
        with frame.indices(count, self._capacity, backwards) as at:
            address = builder.gep(self._address, [builder.mul(at, _INT(self._size * frame.width))])
            number = builder.insert_element(frame.floats(None), builder.sitofp(at, ir.DoubleType()), _INT(0))
            everywhere = builder.shuffle_vector(number, number, ir.VectorType(_SHORT, frame.width)(None))
            yield Record(frame, address, self._size, Lanes(frame, everywhere))

    def gather(self, index: Number, k: int, length: int = REACH) -> list[Lanes]:
        """`Record.run` where each lane has an index of its own. One that is out of range is held to the ends."""
        frame, builder = self.frame, self.frame.builder
        safe = frame.lanes(where(index > 0.0, at_most(index, self._capacity), 0.0) * float(self._size * frame.width))
        starts = builder.fptosi(safe.vector, ir.VectorType(_SHORT, frame.width))
        vectors = [frame.floats(None)] * len(range(REACH)[:length])
        for lane in range(frame.width):
            record = builder.gep(self._address, [builder.extract_element(starts, _INT(lane))])
            for step, vector in enumerate(vectors):
                place = (range(self._size)[k] + step * self._size) * frame.width + lane
                number = builder.load(builder.gep(record, [_INT(place)]))
                vectors[step] = builder.insert_element(vector, number, _INT(lane))
        return [Lanes(frame, vector) for vector in vectors]
