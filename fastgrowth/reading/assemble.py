"""From columns of a long table, a reading to a row, to a Dataset."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from ..errors import InputError
from ..series.dataset import Dataset, subset
from ..series.rows import Floats, Rows
from ..series.wells import key, position
from .names import UNIT_OF, UNITS, all_folded, folded
from .request import Request, option, some
from .times import Times


@dataclass
class Long:
    """Readings, one to a row. Every layout of file is brought to this form."""

    times: Times
    values: dict[str, Floats]  # several for several species
    keys: dict[str, pl.Series]  # the text that tells the series apart
    time_name: str
    species: pl.Series | None = None
    sigma: Floats | None = None
    wide: bool = False
    named_by_all: bool = False  # the caller chose the keys, so all are in the ids
    spare: dict[str, pl.Series] = field(default_factory=dict)  # labels that have too few rows each to make series

    @functools.cached_property
    def spans(self) -> dict[tuple[str, ...], tuple[float, float]]:
        """The first and last time of each series, by its keys."""
        labels = {str(k): cells for k, cells in enumerate(self.keys.values())}
        frame, ends = pl.DataFrame(labels | {"t": self.times.values}), (pl.min("t").alias("first"), pl.max("t"))
        rows = frame.group_by(*labels).agg(ends) if labels else frame.select(ends)
        return {row[:-2]: row[-2:] for row in rows.iter_rows()}

    def rows(self, wanted: np.ndarray) -> Long:
        return replace(
            self,
            times=self.times._replace(values=self.times.values[wanted]),
            values={name: x[wanted] for name, x in self.values.items()},
            keys={name: cells.filter(wanted) for name, cells in self.keys.items()},
            spare={name: cells.filter(wanted) for name, cells in self.spare.items()},
            species=None if self.species is None else self.species.filter(wanted),
            sigma=None if self.sigma is None else self.sigma[wanted],
        )

    @staticmethod
    def concatenated(parts: list[Long]) -> Long:
        first = parts[0]
        spelt = {name.casefold(): name for part in reversed(parts) for name in part.keys}
        frames = [
            pl.DataFrame({"": part.times.values} | {spelt[name.casefold()]: cells for name, cells in part.keys.items()})
            for part in parts
        ]
        frame = pl.concat(frames, how="diagonal")
        values = (np.concatenate(columns) for columns in zip(*(part.values.values() for part in parts), strict=True))
        return replace(
            first,
            times=first.times._replace(values=frame[""].to_numpy(writable=True)),
            values=dict(zip(first.values, values, strict=True)),
            keys={name: frame[name].fill_null("") for name in frame.columns[1:]},
            spare={
                name: pl.concat([part.spare[name] for part in parts])
                for name in first.spare
                if all(name in part.spare and name not in part.keys for part in parts)
            },
            species=None if first.species is None else pl.concat([p.species for p in parts if p.species is not None]),
            sigma=None if first.sigma is None else np.concatenate([p.sigma for p in parts if p.sigma is not None]),
        )


def assemble(long: Long, time_unit: str | None, request: Request) -> Dataset:
    """Series come in order of first appearance, each by rising time."""
    t, time_unit = _in_unit(long.times, time_unit, request)
    series, groups = _respelt(*number_series(long.keys, len(t)), t, request)
    count = len(next(iter(groups.values()))) if groups else 1
    y = np.stack(list(long.values.values()), axis=1) if len(long.values) > 1 else next(iter(long.values.values()))
    sigma, species = long.sigma, tuple(long.values) if len(long.values) > 1 else ()
    if long.species is not None:
        y, species = _spread(y, long.species)
    if sigma is not None and (sigma <= 0).any():
        raise InputError("sigma must be above 0. Leave a cell empty to set its reading aside.")
    if sigma is not None and species:
        sigma = np.repeat(sigma[:, None], len(species), axis=1)
    series, t, y, sigma = in_order(series, t, y, sigma)
    if long.species is not None:
        series, t, y, sigma = _merge_species(series, t, y, sigma)

    lengths, value_name = np.bincount(series, minlength=count), " and ".join(long.values)
    data = Dataset(
        as_rows(t, lengths, may_share=True),
        as_rows(y, lengths),
        sigma=None if sigma is None else as_rows(sigma, lengths),
        ids=_ids(groups, long.named_by_all) if groups else [value_name],
        groups=groups,
        time_unit=time_unit,
        time_name=_without_unit(long.time_name) if time_unit else long.time_name,
        value_name=value_name,
        species=species,
    )
    if (again := series[1:][(t[1:] == t[:-1]) & (series[1:] == series[:-1])]).size:
        request.note(
            f"Times repeat within {some(data.ids[np.unique(again)], 3)}, and are taken as replicates. "
            f"If they are separate series, name the columns that tell them apart with {option('by')}."
        )
    unread = np.flatnonzero(np.bincount(series, ~np.isnan(y.reshape(len(y), -1)).all(axis=1), count) == 0)
    if unread.size == count:
        raise InputError(f"{value_name} has no readings. Check that it is the right column.")
    if unread.size and all(position(name) for name in data.ids[:100]):
        request.note(f"No readings, so left out: {some(data.ids[unread], 2000)}.")
        return subset(data, np.setdiff1d(np.arange(count), unread))
    return data


def _without_unit(heading: str) -> str:
    words = [word for word in re.split(r"[\s_.]+", re.sub(r"[(\[（].*", "", heading)) if folded(word) not in UNIT_OF]
    return " ".join(words).strip() or "time"


def in_order(series: np.ndarray, t: Floats, y: Floats, sigma: Floats | None) -> tuple:
    if ((series[1:] > series[:-1]) | ((series[1:] == series[:-1]) & (t[1:] >= t[:-1]))).all():
        return series, t, y, sigma
    if (t[1:] >= t[:-1]).all():  # as instruments write them. Sorting one number, of series and row, is much faster.
        order = np.sort(series * len(t) + np.arange(len(t))) % len(t)
    else:
        frame = pl.DataFrame({"s": series, "t": t}).with_row_index()
        order = frame.sort("s", "t", maintain_order=True)["index"].to_numpy()
    return series[order], t[order], y[order], None if sigma is None else sigma[order]


def _in_unit(times: Times, wanted: str | None, request: Request) -> tuple[Floats, str | None]:
    t, unit, form = times
    if unit is None:
        if wanted:
            request.note(f"The times have no unit of their own, so they were taken to be in {wanted} already.")
        return t, wanted
    if form == "date":
        t, wanted = np.round((t - np.nanmin(t)) * 3600, 3) / 3600, wanted or ("h" if (t % 24).any() else "d")
        request.note("Time counts from the earliest date of all, in series that began later too.")
    wanted = wanted or ("h" if UNITS[unit][0] <= 1 else unit)
    if wanted != unit or form != "number":
        request.note(f"Times are now in {wanted}" + (f", from {unit}." if form == "number" else "."))
    ratio = UNITS[wanted][0] / UNITS[unit][0]
    return t / round(ratio, 9) if ratio >= 1 else t * round(1 / ratio, 9), wanted


def _respelt(series: np.ndarray, groups: dict[str, np.ndarray], t: Floats, request: Request) -> tuple:
    """Join series whose labels differ only in case, or as A1 does from A01, unless both have a reading at one time."""
    columns = {name: pl.Series(labels.tolist(), dtype=pl.String) for name, labels in groups.items()}
    changed = []
    for name, labels in columns.items():
        plain = all_folded(labels)
        if name.casefold() == "well":
            plain = pl.Series([key(label) for label in labels])
        if plain.n_unique() < labels.n_unique():
            frame = pl.DataFrame({"label": labels, "plain": plain, "rows": np.bincount(series)})
            frame = frame.with_columns(pl.col("rows").sum().over("label"))
            columns[name] = frame.select(pl.col("label").get(pl.col("rows").arg_max()).over("plain")).to_series()
            changed.append(name)
    if not changed:
        return series, groups
    merged, new_groups = number_series(columns, 0)
    before, after = (pl.DataFrame({"series": each, "t": t}).n_unique() for each in (series, merged[series]))
    if after < before:
        request.note(f"Some labels in {some(changed)} differ only in case, and were kept apart as they share times.")
        return series, groups
    request.note(f"Labels in {some(changed)} that differ only in case or spelling were taken to be the same.")
    return merged[series], new_groups


def _ids(groups: Mapping[str, np.ndarray], use_all: bool) -> np.ndarray:
    """A column that names every series by itself, or else the columns that vary, joined."""
    if use_all or len(groups) == 1:
        return joined(groups)
    for name in sorted(groups, key=lambda name: (name.casefold() != "well", name in ("file", "sheet", "block"))):
        if len(set(groups[name])) == len(groups[name]):
            return groups[name]
    return joined({name: labels for name, labels in groups.items() if len(set(labels)) > 1})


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


def joined(groups: Mapping[str, np.ndarray]) -> np.ndarray:
    ids, *others = groups.values()
    for column in others:
        ids = ids + "/" + column
    return ids


def as_rows(values: Floats, lengths: np.ndarray, may_share: bool = False) -> Rows:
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
