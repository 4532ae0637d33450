"""From columns of a long table, a reading to a row, to a Dataset."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ..errors import InputError
from ..fitting.dataset import Dataset, Floats, Rows


@dataclass
class Long:
    """Readings, one to a row. Every layout of file is brought to this form."""

    t: Floats
    values: dict[str, Floats]  # several for several species
    keys: dict[str, pl.Series]  # the text that tells the series apart
    time_name: str = "time"
    time_unit: str | None = None
    species: pl.Series | None = None
    sigma: Floats | None = None
    notes: list[str] = field(default_factory=list)


def assemble(long: Long) -> Dataset:
    """Series come in order of first appearance, each by rising time."""
    series, groups = number_series(long.keys, len(long.t))
    count, notes = len(next(iter(groups.values()))) if groups else 1, list(long.notes)
    y = np.stack(list(long.values.values()), axis=1) if len(long.values) > 1 else next(iter(long.values.values()))
    t, sigma, species = long.t, long.sigma, tuple(long.values) if len(long.values) > 1 else ()
    if long.species is not None:
        y, species = _spread(y, long.species)
    if sigma is not None and species:
        sigma = np.repeat(sigma[:, None], len(species), axis=1)

    timeless = np.isnan(t)
    if lost := int((~np.isnan(y[timeless])).sum()):
        notes.append(f"{lost} reading(s) have no time, and were set aside.")
    in_order = (series[1:] > series[:-1]) | ((series[1:] == series[:-1]) & (t[1:] >= t[:-1]))
    if timeless.any() or not in_order.all():
        frame = pl.DataFrame({"series": series, "t": t}).with_row_index().filter(pl.col("t").is_not_nan())
        order = frame.sort("series", "t", maintain_order=True)["index"].to_numpy()
        series, t, y, sigma = series[order], t[order], y[order], None if sigma is None else sigma[order]
    if long.species is not None:
        series, t, y, sigma = _merge_species(series, t, y, sigma)

    lengths = np.bincount(series, minlength=count)
    value_name = " and ".join(long.values)
    return Dataset(
        _rows(t, lengths, may_share=True),
        _rows(y, lengths),
        sigma=None if sigma is None else _rows(sigma, lengths),
        ids=joined(groups) if groups else [value_name],
        groups=groups,
        time_unit=long.time_unit,
        time_name=long.time_name,
        value_name=value_name,
        species=species,
        notes=notes,
    )


def number_series(keys: Mapping[str, pl.Series], rows: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each row's series, and each series' keys."""
    if not keys:
        return np.zeros(rows, np.int64), {}
    frame = pl.DataFrame({str(k): column.fill_null("") for k, column in enumerate(keys.values())})
    distinct = frame.unique(maintain_order=True)
    numbered = frame.join(distinct.with_row_index(), on=frame.columns, how="left", maintain_order="left")
    groups = {name: distinct[str(k)].to_numpy().astype(object) for k, name in enumerate(keys)}
    return numbered["index"].to_numpy().astype(np.int64), groups


def joined(groups: Mapping[str, np.ndarray]) -> np.ndarray:
    ids, *others = groups.values()
    for column in others:
        ids = ids + "/" + column
    return ids


def _rows(values: Floats, lengths: np.ndarray, may_share: bool = False) -> Rows:
    if (lengths != lengths[0]).any():
        return Rows(values, len(lengths), np.concatenate([[0], np.cumsum(lengths)]))
    rectangle = values.reshape(len(lengths), lengths[0], *values.shape[1:])
    return Rows(rectangle[:1].copy() if may_share and (rectangle == rectangle[0]).all() else rectangle, len(lengths))


def _spread(y: Floats, labels: pl.Series) -> tuple[Floats, tuple[str, ...]]:
    """A column for each species, in order of first appearance."""
    which, groups = number_series({"species": labels}, len(y))
    names = tuple(groups["species"])
    if y.ndim > 1 or not 2 <= len(names) <= 8:
        raise InputError(
            f"species= needs one value column and 2 to 8 species, but {labels.name!r} has {len(names)}. "
            "To fit each species on its own, give that column as by=."
        )
    spread = np.full((len(y), len(names)), np.nan)
    spread[np.arange(len(y)), which] = y
    return spread, names


def _merge_species(series: np.ndarray, t: Floats, y: Floats, sigma: Floats | None) -> tuple:
    """Put the species' readings at one time on one row. Repeated readings keep rows of their own."""
    starts = np.concatenate([[True], (series[1:] != series[:-1]) | (t[1:] != t[:-1])])
    moment, seen = np.cumsum(starts) - 1, ~np.isnan(y)
    so_far = np.cumsum(seen, axis=0) - seen
    repeat = so_far - so_far[starts][moment]
    heights = np.maximum(np.maximum.reduceat((repeat + seen).max(axis=1), np.flatnonzero(starts)), 1)
    row, column = np.nonzero(seen)
    target = (np.cumsum(heights) - heights)[moment[row]] + repeat[row, column]

    def merged(values: Floats) -> Floats:
        result = np.full((heights.sum(), y.shape[1]), np.nan)
        result[target, column] = values[row, column]
        return result

    return (
        np.repeat(series[starts], heights),
        np.repeat(t[starts], heights),
        merged(y),
        None if sigma is None else merged(sigma),
    )
