"""Many series, held without copying: as one rectangle, or end to end when their lengths differ."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, unknown

Floats = NDArray[np.float64]
Selection = slice | NDArray[np.int64]

_COPY_UP_TO = 1 << 21  # bytes. A caller may reuse a small array for the next call; a large one is not worth doubling.


class Rows:
    """A row of numbers for each of `count` series: `values[i]`, `values[0]` for all, or a stretch between `edges`."""

    def __init__(self, values: np.ndarray, count: int, edges: NDArray[np.int64] | None = None) -> None:
        self.values, self.count, self.edges = values, count, edges

    @classmethod
    def join(cls, rows: Sequence[np.ndarray]) -> Rows:
        edges = np.concatenate([[0], np.cumsum([len(row) for row in rows])]).astype(np.int64)
        filled = [row for row in rows if len(row)]
        return cls(np.concatenate(filled) if filled else np.empty(0), len(rows), edges)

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
    def lengths(self) -> NDArray[np.int64]:
        return np.broadcast_to(self.values.shape[1], self.count) if self.edges is None else np.diff(self.edges)

    def block(self, which: Selection) -> np.ndarray:
        """The chosen rows as a rectangle, padded with NaN. It has one row if all series share it."""
        if self.edges is None:
            return self.values[which] if len(self.values) == self.count else self.values
        begin, end = self.edges[:-1][which, None], self.edges[1:][which, None]
        places = begin + np.arange((end - begin).max(initial=0))
        result = np.full(places.shape + self.values.shape[1:], np.nan)
        result[places < end] = self.values[places[places < end]]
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

    def take(self, which: NDArray[np.int64]) -> Rows:
        if self.edges is None:
            return Rows(self.block(which), len(which))
        lengths = self.lengths[which]
        edges = np.concatenate([[0], np.cumsum(lengths)])
        places = np.arange(edges[-1]) + np.repeat(self.edges[which] - edges[:-1], lengths)
        return Rows(self.values[places], len(which), edges)


class Dataset:
    """Series ready to fit, as `fastgrowth.read` returns them.

    `t[i]` and `y[i]` are series `i`, and `ids[i]` its name. `groups` maps each grouping column to its text, one entry
    a series. `notes` lists every guess made in reading, and every cell set aside.
    """

    def __init__(
        self,
        t: Rows,
        y: Rows,
        *,
        ids: Sequence[str] | np.ndarray | None = None,
        groups: Mapping[str, np.ndarray] | None = None,
        sigma: Rows | None = None,
        time_unit: str | None = None,
        time_name: str = "time",
        value_name: str = "size",
        species: Sequence[str] = (),
        notes: Sequence[str] = (),
        blanks: np.ndarray | None = None,
    ) -> None:
        self._blanks = blanks  # as a plate map marks them
        self.t, self.y, self._ids, self._sigma = t, y, ids, sigma
        self.groups, self.species, self.notes = dict(groups or {}), tuple(species), list(notes)
        self.time_unit, self.time_name, self.value_name = time_unit, time_name, value_name

    def __len__(self) -> int:
        return self.y.count

    @functools.cached_property
    def ids(self) -> np.ndarray:
        return np.asarray(np.arange(len(self)).astype(str) if self._ids is None else self._ids, dtype=object)

    def __repr__(self) -> str:
        lengths = self.y.lengths if len(self) else np.zeros(1, int)
        points = " to ".join(str(n) for n in sorted({lengths.min(), lengths.max()}))
        unit = f" ({self.time_unit})" if self.time_unit else ""
        head = f"{len(self)} series of {self.value_name} against {self.time_name}{unit}, {points} points each"
        return "\n".join([head, *(f"  note: {note}" for note in self.notes)])

    def _columns(self, names: str | Sequence[str]) -> dict[str, np.ndarray]:
        """Grouping columns, by their names in any case."""
        spelt = {name.casefold(): name for name in self.groups} | {name: name for name in self.groups}
        found = {
            name: spelt.get(name, spelt.get(str(name).casefold()))
            for name in ([names] if isinstance(names, str) else names)
        }
        for name in (name for name, own in found.items() if own is None):
            if not self.groups:
                raise InputError(f"there is no grouping column {name!r}: these series have none. Read them with by=.")
            raise unknown("grouping column", name, self.groups)
        return {own: self.groups[own] for own in found.values() if own}

    def _aligned(self, argument: str, given: Any) -> Any:
        """A value for each series in their order, if a pandas Series or a dict gives them by name."""
        index = given.keys() if isinstance(given, Mapping) or (hasattr(given, "iloc") and given.ndim == 1) else None
        if index is None or self._ids is None or type(index).__name__ == "RangeIndex":
            return given
        by_name = {str(name): x for name, x in given.items()}
        if absent := [name for name in self.ids if name not in by_name]:
            if not isinstance(given, Mapping) and not any(isinstance(name, str) for name in index):
                return given  # a frame's row numbers, left over from sorting or filtering
            raise InputError(f"{argument} has no entry for the series {absent[0]!r}. Name each, or give a plain list.")
        return [by_name[name] for name in self.ids]

    def _labels(self, argument: str, given: Any, name: str = "group") -> dict[str, np.ndarray]:
        """What an argument that names grouping columns, or is a label for each series, stands for."""
        if given is None or isinstance(given, str):
            return self._columns(given or ())
        items = np.asarray(self._aligned(argument, given), dtype=object)
        if items.ndim == 1 and len(items) == len(self) and not all(str(each) in self.groups for each in items):
            return {name: items.astype(str).astype(object)}
        if items.ndim != 1 or (items.size and not (self.groups and all(isinstance(each, str) for each in items))):
            raise InputError(
                f"{argument} has {items.size} labels, but there are {len(self)} series. Give one for each."
            )
        return self._columns(items.tolist())

    def _groups_within(self, within: Any) -> tuple[NDArray[np.int64], dict[str, np.ndarray]]:
        """Each series' group, and each group's labels."""
        if not (columns := self._labels("within", within)):
            return np.zeros(len(self), np.int64), {}
        numbers: dict[tuple[str, ...], int] = {}
        group = np.array(
            [numbers.setdefault(key, len(numbers)) for key in zip(*columns.values(), strict=True)], np.int64
        )
        return group, {name: np.array([key[k] for key in numbers], dtype=object) for k, name in enumerate(columns)}

    @property
    def _is_blank(self) -> np.ndarray:
        return np.zeros(len(self), bool) if self._blanks is None else self._blanks

    def _but(self, **changes: Any) -> Dataset:
        names = ("t", "y", "groups", "time_unit", "time_name", "value_name", "species", "notes")
        fields: dict[str, Any] = {name: getattr(self, name) for name in names}
        return Dataset(**{**fields, "ids": self._ids, "sigma": self._sigma, "blanks": self._blanks, **changes})

    def _take(self, which: NDArray[np.int64]) -> Dataset:
        return self._but(
            t=self.t.take(which),
            y=self.y.take(which),
            sigma=None if self._sigma is None else self._sigma.take(which),
            ids=which.astype(str) if self._ids is None else self.ids[which],
            blanks=None if self._blanks is None else self._blanks[which],
            groups={name: column[which] for name, column in self.groups.items()},
        )


def chunks(rows: Rows, most_series: int, most_points: int) -> Iterator[Selection]:
    """Cut the series into chunks of like lengths, so that one long series does not pad the short ones."""
    if rows.edges is None:
        size = max(1, min(most_series, most_points // max(rows.values.shape[1], 1)))
        yield from (slice(at, min(at + size, rows.count)) for at in range(0, rows.count, size))
        return
    yield from chunks_among(rows, np.arange(rows.count), most_series, most_points)


def chunks_among(
    rows: Rows, chosen: NDArray[np.int64], most_series: int, most_points: int
) -> Iterator[NDArray[np.int64]]:
    lengths = rows.lengths
    order = chosen if rows.edges is None else chosen[np.argsort(lengths[chosen], kind="stable")]
    ordered, at = lengths[order], 0
    while at < len(chosen):
        longest = int(ordered[at] * 1.25) + 8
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


def numbers(name: str, given: Any) -> np.ndarray:
    """An array of real numbers, in whatever type they came."""
    try:
        array = given if isinstance(given, np.ma.MaskedArray) else np.asarray(given)
        if array.dtype.kind == "O":
            array = np.where(_is_missing(array), np.nan, array).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers, with NaN for a missing one ({error}).") from None
    if array.dtype.kind not in "fiub":
        cure = "Convert them to numbers" if array.dtype.kind == "c" else "Convert them, or let fg.read do it"
        raise InputError(f"{name} must be real numbers, not {array.dtype}. {cure}.")
    return array.copy() if array.nbytes <= _COPY_UP_TO else array


_is_missing = np.vectorize(lambda x: x is None or type(x).__name__ == "NAType", otypes=[bool])


def is_nested(given: Any, depth: int = 1) -> bool:
    """Whether this is a list of things that each have `depth` axes."""
    listed = isinstance(given, list | tuple | Rows) or getattr(given, "dtype", None) == np.dtype(object)
    return listed and len(given) > 0 and any(_axes(item) >= depth for item in _leading(given))


def _leading(given: Any) -> Iterator[Any]:
    """Items up to the first that is not empty, since an empty list does not show how many axes it was meant to have."""
    for item in given:
        yield item
        if not hasattr(item, "__len__") or len(item):
            return


def _axes(item: Any) -> int:
    return 1 + (_axes(item[0]) if len(item) else 0) if isinstance(item, list | tuple) else np.ndim(item)


def from_arrays(t: Any, y: Any, species: int) -> tuple[Dataset, bool]:
    """The dataset, and whether it was given as one series."""
    tail, single = () if species == 1 else (species,), False
    shapes = "(n,), (m, n)" if species == 1 else f"(n, {species}), (m, n, {species})"
    ids = None
    if species == 1 and hasattr(y, "iloc") and y.ndim == 2:  # a pandas frame, whose index may be the times
        y = y.T if y.index.equals(t) and not y.columns.equals(t) else y
        ids = y.index.astype(str).to_numpy(object) if y.index.is_unique and y.index.nlevels == 1 else None
    if isinstance(y, Rows):
        readings = y
    elif _is_list_of_rows(y, tail):
        rows = [as_floats(numbers("y", row)) for row in y]
        if wrong := [i for i, row in enumerate(rows) if row.ndim == 0 or (len(row) and row.shape[1:] != tail)]:
            raise InputError(
                f"y[{wrong[0]}] has shape {rows[wrong[0]].shape}, but y must be {shapes} or a list of series."
            )
        readings = Rows.join(rows)
        readings.values = readings.values.reshape(-1, *tail)
    else:
        values = numbers("y", y)
        single = values.ndim == 1 + len(tail)
        if values.ndim - len(tail) not in (1, 2) or values.shape[values.ndim - len(tail) :] != tail:
            raise InputError(f"y has shape {values.shape}, but for this model it must be {shapes} or a list of series.")
        readings = Rows(values[None], 1) if single else Rows(values, len(values))
    return Dataset(aligned_with(readings, "t", t), readings, ids=ids), single


def _is_list_of_rows(given: Any, tail: tuple[int, ...]) -> bool:
    return getattr(given, "ndim", 1) == 1 and is_nested(given, 1 + len(tail))


def aligned_with(y: Rows, name: str, given: Any, tail: tuple[int, ...] = ()) -> Rows:
    """Numbers that go with the readings point by point: one row for all series, or one for each."""
    if isinstance(given, Rows):
        rows = given
    elif _is_list_of_rows(given, tail):
        rows = Rows.join([np.atleast_1d(as_floats(numbers(name, row))) for row in given])
        if rows.values.shape[1:] != tail:
            raise InputError(f"each series of {name} must have the shape of its y, not {np.shape(given[0])}.")
    else:
        values = numbers(name, given)
        if values.ndim - len(tail) not in (1, 2) or values.shape[values.ndim - len(tail) :] != tail:
            raise InputError(f"{name} has shape {values.shape}. Give one row for all series, or one for each.")
        rows = Rows(values[None], y.count) if values.ndim == 1 + len(tail) else Rows(values, len(values))
    if rows.count != y.count:
        raise InputError(f"{name} has {rows.count} series but y has {y.count}. Give one row for all, or one for each.")
    if rows.edges is None and y.edges is None and rows.values.shape[1] == y.values.shape[1]:
        return rows
    for i in np.flatnonzero(rows.lengths != y.lengths)[:1]:
        across = " Series go along the first axis: transpose y." if rows.lengths[i] == y.count else ""
        where = f"series {i} of y" if y.count > 1 else "y"
        raise InputError(f"{name} has {rows.lengths[i]} points but {where} has {y.lengths[i]}.{across}")
    return rows
