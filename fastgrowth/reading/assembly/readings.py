"""`Readings`: the columns of a long table."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from ...series.rows import Floats
from ..cells.times import Times


@dataclass
class Readings:
    """One reading to a row. Every layout of file is brought to this form.

    A plain wide table stays a rectangle, which spares a time and labels for every reading. Each row is then a run of
    readings under one set of keys, and the times have a row for each, or one row for all. Rectangles of unlike
    widths, and any other tables among them, are joined end to end, with keys for each run and the runs' `lengths`.
    """

    times: Times
    values: dict[str, Floats]  # several for several species
    keys: dict[str, pl.Series]  # the text that tells the series apart
    time_name: str
    species: pl.Series | None = None
    sigma: Floats | None = None
    limits: Floats | None = None  # a pair for each of the values, as in Dataset
    wide: bool = False
    named_by_all: bool = False  # the caller chose the keys, so all are in the ids
    spare: dict[str, pl.Series] = field(default_factory=dict)  # labels that have too few rows each to make series
    further: dict[str, pl.Series] = field(default_factory=dict)  # a long table's columns that have no role
    lengths: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return next(iter(self.values.values())).shape

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    @property
    def is_rectangle(self) -> bool:
        return len(self.shape) == 2

    @property
    def run_lengths(self) -> np.ndarray | None:
        """How many readings each set of keys stands for. None if each reading has its own."""
        return np.full(self.shape[0], self.shape[1]) if self.is_rectangle else self.lengths

    @property
    def runs(self) -> int:
        """How many sets of keys it has."""
        return self.shape[0] if self.lengths is None else len(self.lengths)

    def in_runs(self) -> Readings:
        """With keys only where they change. For one column of values, and no other columns."""
        if self.run_lengths is not None:
            return self
        starts = np.flatnonzero(np.diff(number_series(self.keys, self.count)[0], prepend=-1))
        keys = {name: cells.gather(starts) for name, cells in self.keys.items()}
        lengths, bare = np.diff(starts, append=self.count), replace(self, keys=keys, spare={}, further={})
        return bare.as_rectangle(len(starts)) if (lengths == lengths[0]).all() else replace(bare, lengths=lengths)

    def as_rectangle(self, runs: int) -> Readings:
        """From this many runs of one length."""
        t = self.times.values.reshape(runs, -1)
        return replace(
            self,
            times=self.times._replace(values=t[:1].copy() if (t == t[0]).all() else t),
            values={name: x.reshape(t.shape) for name, x in self.values.items()},
            limits=None if self.limits is None else self.limits.reshape(*t.shape, 2),
        )

    def one_to_a_row(self) -> Readings:
        if (lengths := self.run_lengths) is None:
            return self
        rows = np.repeat(np.arange(len(lengths)), lengths)
        return replace(
            self,
            times=self.times._replace(values=np.broadcast_to(self.times.values, self.shape).flatten()),
            values={name: x.ravel() for name, x in self.values.items()},
            keys={name: cells.gather(rows) for name, cells in self.keys.items()},
            limits=None if self.limits is None else self.limits.reshape(-1, 2),
            lengths=None,
        )

    @functools.cached_property
    def spans(self) -> dict[tuple[str, ...], tuple[float, float]]:
        """The first and last time of each series, by its keys."""
        labels = {str(k): cells for k, cells in enumerate(self.keys.values())}
        first, last = self._ends_of_runs()
        frame, ends = pl.DataFrame(labels | {"first": first, "last": last}), (pl.min("first"), pl.max("last"))
        rows = frame.group_by(*labels).agg(ends) if labels else frame.select(ends)
        return {row[:-2]: row[-2:] for row in rows.iter_rows()}

    def _ends_of_runs(self) -> tuple[Floats, Floats]:
        t = self.times.values
        if self.is_rectangle:
            return np.resize(t.min(axis=1), self.runs), np.resize(t.max(axis=1), self.runs)
        if self.lengths is None:
            return t, t
        starts = np.cumsum(self.lengths) - self.lengths
        return np.minimum.reduceat(t, starts), np.maximum.reduceat(t, starts)

    def rows(self, wanted: np.ndarray) -> Readings:
        return replace(
            self,
            times=self.times._replace(values=np.broadcast_to(self.times.values, self.shape)[wanted]),
            values={name: x[wanted] for name, x in self.values.items()},
            keys={name: cells.filter(wanted) for name, cells in self.keys.items()},
            spare={name: cells.filter(wanted) for name, cells in self.spare.items()},
            further={name: cells.filter(wanted) for name, cells in self.further.items()},
            species=None if self.species is None else self.species.filter(wanted),
            sigma=None if self.sigma is None else self.sigma[wanted],
            limits=None if self.limits is None else self.limits[wanted],
        )


def concatenated(parts: list[Readings]) -> Readings:
    """A key that some of the parts lack is empty in those."""
    may_be_in_runs = all(part.species is None and part.sigma is None for part in parts)
    if may_be_in_runs and any(part.run_lengths is not None for part in parts):
        parts = [part.in_runs() for part in parts]
        if not all(part.is_rectangle and part.shape[1:] == parts[0].shape[1:] for part in parts):
            return _end_to_end(parts)
    else:
        parts = [part.one_to_a_row() for part in parts]
    first = parts[0]
    values = map(np.concatenate, zip(*(part.values.values() for part in parts), strict=True))
    species = [part.species for part in parts if part.species is not None]
    sigma = [part.sigma for part in parts if part.sigma is not None]
    return replace(
        first,
        times=first.times._replace(values=_times_of_all(parts)),
        values=dict(zip(first.values, values, strict=True)),
        keys=_keys_of_all(parts),
        spare=_spare_in_all(parts),
        further=_further_in_all(parts),
        species=pl.concat(species) if species else None,
        sigma=np.concatenate(sigma) if sigma else None,
        limits=_limits_of_all(parts, (-1, *first.shape[1:])),
    )


def _end_to_end(parts: list[Readings]) -> Readings:
    """Of parts that are all in runs."""
    first, lengths = parts[0], np.concatenate([part.run_lengths for part in parts])
    t, y, start = np.empty(lengths.sum()), np.empty(lengths.sum()), 0
    for part in parts:
        (readings,) = part.values.values()
        t[start : start + part.count] = np.broadcast_to(part.times.values, part.shape).ravel()
        y[start : start + part.count] = readings.ravel()
        start += part.count
    times, values = first.times._replace(values=t), dict.fromkeys(first.values, y)
    limits = _limits_of_all(parts, y.shape)
    return replace(first, times=times, values=values, keys=_keys_of_all(parts), limits=limits, lengths=lengths)


def _limits_of_all(parts: list[Readings], shape: tuple[int, ...]) -> Floats | None:
    if all(part.limits is None for part in parts):
        return None
    each = [
        np.broadcast_to(np.nan, (part.count, 2)) if part.limits is None else part.limits.reshape(-1, 2)
        for part in parts
    ]
    return np.concatenate(each, out=np.empty((sum(map(len, each)), 2))).reshape(*shape, 2)


def _times_of_all(parts: list[Readings]) -> Floats:
    first = parts[0].times.values
    if parts[0].is_rectangle and len(first) == 1 and all(np.array_equal(part.times.values, first) for part in parts):
        return first
    return np.concatenate([np.broadcast_to(part.times.values, part.shape) for part in parts])


def _keys_of_all(parts: list[Readings]) -> dict[str, pl.Series]:
    """Keys are matched in any case, and spelt as they first were."""
    spelt = {name.casefold(): name for part in reversed(parts) for name in part.keys}
    keys = [{spelt[name.casefold()]: cells for name, cells in part.keys.items()} for part in parts]

    def column(name: str) -> pl.Series:
        each = zip(keys, parts, strict=True)
        cells = [own[name] if name in own else the_same("", part.runs) for own, part in each]
        return pl.concat(cells, rechunk=True).fill_null("").alias(repr(name))

    return {name: column(name) for name in dict.fromkeys(name for own in keys for name in own)}


def the_same(label: str, rows: int) -> pl.Series:
    return pl.Series([label], dtype=pl.String).new_from_index(0, rows)


def _spare_in_all(parts: list[Readings]) -> dict[str, pl.Series]:
    names = [name for name in parts[0].spare if all(name in part.spare and name not in part.keys for part in parts)]
    return {name: pl.concat([part.spare[name] for part in parts]) for name in names}


def _further_in_all(parts: list[Readings]) -> dict[str, pl.Series]:
    names = [name for name in parts[0].further if all(name in part.further for part in parts)]
    return {name: pl.concat([part.further[name] for part in parts]) for name in names}


def number_series(keys: Mapping[str, pl.Series], rows: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each row's series, and each series' keys."""
    if not keys:
        return np.zeros(rows, np.int64), {}
    frame = pl.DataFrame({str(k): column.fill_null("") for k, column in enumerate(keys.values())})
    # A series' rows mostly come together, and then only the first of each run need be looked up.
    starts = frame.select(pl.any_horizontal(pl.all().ne_missing(pl.all().shift()))).to_series()
    heads = frame.filter(starts)
    firsts = heads.with_row_index().select(pl.col("index").min().over(frame.columns)).to_series().to_numpy()
    is_new = firsts == np.arange(len(firsts))
    lengths = np.diff(np.flatnonzero(starts.to_numpy()), append=frame.height)
    groups = {name: heads[str(k)].filter(is_new).to_numpy().astype(object) for k, name in enumerate(keys)}
    return np.repeat((np.cumsum(is_new) - 1)[firsts], lengths), groups
