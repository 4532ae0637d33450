"""`Readings`: the columns of a long table."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from ...series.rows import Floats
from ..cells.times import Times


@dataclass
class Readings:
    """One reading to a row. Every layout of file is brought to this form."""

    times: Times
    values: dict[str, Floats]  # several for several species
    keys: dict[str, pl.Series]  # the text that tells the series apart
    time_name: str
    species: pl.Series | None = None
    sigma: Floats | None = None
    limits: Floats | None = None  # (rows, 2), as in Dataset
    wide: bool = False
    named_by_all: bool = False  # the caller chose the keys, so all are in the ids
    spare: dict[str, pl.Series] = field(default_factory=dict)  # labels that have too few rows each to make series
    further: dict[str, pl.Series] = field(default_factory=dict)  # a long table's columns that have no role

    @functools.cached_property
    def spans(self) -> dict[tuple[str, ...], tuple[float, float]]:
        """The first and last time of each series, by its keys."""
        labels = {str(k): cells for k, cells in enumerate(self.keys.values())}
        frame, ends = pl.DataFrame(labels | {"t": self.times.values}), (pl.min("t").alias("first"), pl.max("t"))
        rows = frame.group_by(*labels).agg(ends) if labels else frame.select(ends)
        return {row[:-2]: row[-2:] for row in rows.iter_rows()}

    def rows(self, wanted: np.ndarray) -> Readings:
        return replace(
            self,
            times=self.times._replace(values=self.times.values[wanted]),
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
    first, frame = parts[0], _times_and_keys(parts)
    values = map(np.concatenate, zip(*(part.values.values() for part in parts), strict=True))
    species = [part.species for part in parts if part.species is not None]
    sigma = [part.sigma for part in parts if part.sigma is not None]
    return replace(
        first,
        times=first.times._replace(values=frame[""].to_numpy(writable=True)),
        values=dict(zip(first.values, values, strict=True)),
        keys={name: frame[name].fill_null("") for name in frame.columns[1:]},
        spare=_spare_in_all(parts),
        further=_further_in_all(parts),
        species=pl.concat(species) if species else None,
        sigma=np.concatenate(sigma) if sigma else None,
        limits=_limits_of_all(parts),
    )


def _limits_of_all(parts: list[Readings]) -> Floats | None:
    if all(part.limits is None for part in parts):
        return None
    return np.concatenate(
        [np.full((len(part.times.values), 2), np.nan) if part.limits is None else part.limits for part in parts]
    )


def _times_and_keys(parts: list[Readings]) -> pl.DataFrame:
    """The times have the empty name. Keys are matched in any case, and spelt as they first were."""
    spelt = {name.casefold(): name for part in reversed(parts) for name in part.keys}
    frames = [
        pl.DataFrame({"": part.times.values} | {spelt[name.casefold()]: cells for name, cells in part.keys.items()})
        for part in parts
    ]
    return pl.concat(frames, how="diagonal")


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
