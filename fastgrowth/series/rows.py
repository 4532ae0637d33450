"""A row of numbers for each series, held without copying: as one rectangle, or end to end when lengths differ."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Selection = slice | Indices

# Series share a chunk if padding to the longest adds at most a quarter, plus a few points for the very short.
_MOST_PADDING, _FREE_PADDING = 1.25, 8


class Rows:
    """A row of numbers for each of `count` series: `values[i]`, `values[0]` for all, or a stretch between `edges`."""

    def __init__(self, values: np.ndarray, count: int, edges: Indices | None = None) -> None:
        self.values, self.count, self.edges = values, count, edges

    @classmethod
    def join(cls, rows: Sequence[Any], dtype: type | None = None) -> Rows:
        lengths = np.fromiter(map(len, rows), np.int64, len(rows))
        edges = np.concatenate([[0], lengths.cumsum()])
        filled = list(rows if lengths.all() else filter(len, rows))
        return cls(np.concatenate(filled, dtype=dtype) if filled else np.empty(0), len(rows), edges)

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[i] for i in range(self.count))

    def __getitem__(self, i: Any) -> Any:
        if isinstance(i, slice):
            return [self[k] for k in range(self.count)[i]]
        i = range(self.count)[i]
        if self.edges is None:
            return as_floats(self.values[i if len(self.values) > 1 else 0])
        return self.values[self.edges[i] : self.edges[i + 1]]

    def __repr__(self) -> str:
        return f"<{self.count} rows>"

    @property
    def lengths(self) -> Indices:
        return np.broadcast_to(self.values.shape[1], self.count) if self.edges is None else np.diff(self.edges)

    @property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last number of each row. No row may be empty."""
        if self.edges is None:
            return np.broadcast_to(self.values[:, 0], self.count), np.broadcast_to(self.values[:, -1], self.count)
        return self.values[self.edges[:-1]], self.values[self.edges[1:] - 1]

    def block(self, which: Selection) -> np.ndarray:
        """The chosen rows as a rectangle, padded with NaN. It has one row if all series share it."""
        if self.edges is None:
            return self.values[which] if len(self.values) == self.count else self.values
        begin, end = self.edges[:-1][which, None], self.edges[1:][which, None]
        places = begin + np.arange((end - begin).max(initial=0))
        result = as_floats(self.values.take(places, axis=0, mode="clip"))
        result[places >= end] = np.nan
        return result

    def place(self, which: Selection, block: np.ndarray) -> None:
        """The reverse of `block`."""
        if self.edges is None:
            self.values[which] = block
        else:
            places = self.edges[:-1][which, None] + np.arange(block.shape[1])
            inside = places < self.edges[1:][which, None]
            self.values[places[inside]] = block[inside]

    def plain(self) -> np.ndarray | list[np.ndarray]:
        """An array if the rows are of one length, and otherwise a list."""
        if self.edges is None:
            return self.values
        if self.count and (self.lengths == self.edges[1]).all():
            return self.values.reshape(self.count, self.edges[1], *self.values.shape[1:])
        return list(self)

    def take(self, which: Indices) -> Rows:
        if self.edges is None:
            return Rows(self.block(which), len(which))
        lengths = self.lengths[which]
        edges = np.concatenate([[0], np.cumsum(lengths)])
        places = np.arange(edges[-1]) + np.repeat(self.edges[which] - edges[:-1], lengths)
        return Rows(self.values[places], len(which), edges)


def chunks(rows: Rows, most_series: int, most_points: int) -> Iterator[Selection]:
    """Cut the series into chunks of like lengths, so that one long series does not pad the short ones."""
    if rows.edges is None:
        size = max(1, min(most_series, most_points // max(rows.values.shape[1], 1)))
        yield from (slice(at, min(at + size, rows.count)) for at in range(0, rows.count, size))
        return
    yield from chunks_among(rows, np.arange(rows.count), most_series, most_points)


def chunks_among(rows: Rows, chosen: Indices, most_series: int, most_points: int) -> Iterator[Indices]:
    lengths = rows.lengths
    order = chosen if rows.edges is None else chosen[np.argsort(lengths[chosen], kind="stable")]
    ordered, at = lengths[order], 0
    while at < len(chosen):
        longest = int(ordered[at] * _MOST_PADDING) + _FREE_PADDING
        alike = int(np.searchsorted(ordered, longest, side="right"))
        end = min(alike, at + max(1, min(most_series, most_points // longest)))
        yield order[at:end]
        at = end


def sizes_of(selections: Sequence[Selection]) -> list[int]:
    return [which.stop - which.start if isinstance(which, slice) else len(which) for which in selections]


def as_floats(values: np.ndarray) -> Floats:
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(np.float64), np.nan)
    return np.asarray(values, dtype=np.float64)
