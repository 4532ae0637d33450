"""From readings, one to a row, to a Dataset."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ...errors import InputError
from ...models.against import Against
from ...series.dataset import Dataset, subset
from ...series.rows import Floats, Rows
from ...series.wells import key, position
from ..cells.names import UNIT_OF, UNITS, all_folded, folded
from ..cells.times import Times
from ..request import EVERY_WELL, FROM_EARLIEST_DATE, Request, option, some
from .constants import clashes_in, constant_columns
from .readings import Readings, number_series
from .species import merge_species, spread_species
from .values import is_unread

_LONGEST_PLAIN_SPAN = 3000  # more than any run has hours, or any tree years
_SAMPLE_IDS = 100  # enough to tell whether the series are wells


class AsWritten(NamedTuple):
    """The readings in the order of the file, which a Dataset does not keep."""

    series: np.ndarray  # each reading's, as a place in `ids`
    t: Floats
    y: Floats
    ids: np.ndarray


def assemble(readings: Readings, request: Request) -> tuple[Dataset, AsWritten | None]:
    """Series come in order of first appearance, each by rising time. `AsWritten` may be None if they were so."""
    t, time_unit = in_unit(readings.times, request.time_unit, request)
    readings = replace(readings, times=Times(t, time_unit))
    return _as_they_stand(readings, request) or _sorted_into_series(readings.one_to_a_row(), request)


def _as_they_stand(readings: Readings, request: Request) -> tuple[Dataset, None] | None:
    """If each run of readings is already a whole series, in order."""
    t, lengths = readings.times.values, readings.run_lengths
    if lengths is None or not readings.keys or not _rise(t, lengths):
        return None
    series, groups = number_series(readings.keys, len(lengths))
    are_distinct = series[-1] == len(series) - 1
    if not are_distinct or any(_has_two_spellings(*each) for each in readings.keys.items()):
        return None
    (y,) = readings.values.values()
    is_shared = t.ndim > 1 and len(t) == 1
    times = Rows(t, len(lengths)) if is_shared else as_rows(t.ravel(), lengths, may_share=True)
    limits = None if readings.limits is None else as_rows(readings.limits.reshape(-1, 2), lengths)
    data = _dataset(readings, groups, times, as_rows(y.ravel(), lengths), limits=limits)
    is_read = np.logical_or.reduceat(~is_unread(y, readings.limits).ravel(), np.cumsum(lengths) - lengths)
    return _without_unread_wells(data, is_read, request), None


def _rise(t: Floats, lengths: np.ndarray) -> bool:
    """Whether the times do, within each run."""
    rises = t[..., 1:] > t[..., :-1]
    if t.ndim == 1:
        rises[np.cumsum(lengths)[:-1] - 1] = True
    return bool(rises.all())


def _sorted_into_series(readings: Readings, request: Request) -> tuple[Dataset, AsWritten]:
    t = readings.times.values
    series, groups = _respelt(*number_series(readings.keys, len(t)), t, request)
    constants = constant_columns(readings.further, series)
    y, species = _by_species(readings)
    as_written = series, t, y
    series, t, y, sigma, limits = in_order(series, t, y, _sigma(readings, species), readings.limits)
    if readings.species is not None:
        series, t, y, sigma = merge_species(series, t, y, sigma)
    lengths = np.bincount(series)
    data = _dataset(
        readings,
        groups,
        as_rows(t, lengths, may_share=True),
        as_rows(y, lengths),
        sigma=None if sigma is None else as_rows(sigma, lengths),
        limits=None if limits is None else as_rows(limits, lengths),
        constants=constants,
        species=species,
    )
    varying = {name: cells for name, cells in readings.further.items() if name not in constants}
    data.clashes = clashes_in(varying, as_written[0], data.ids)
    _note_repeated_times(data, series, t, request)
    is_read = np.zeros(len(data), bool)
    is_read[series[~is_unread(y, limits).reshape(len(y), -1).all(axis=1)]] = True
    return _without_unread_wells(data, is_read, request), AsWritten(*as_written, data.ids)


def _dataset(readings: Readings, groups: dict[str, np.ndarray], t: Rows, y: Rows, **more: Any) -> Dataset:
    time_unit, value_name = readings.times.unit, " and ".join(readings.values)
    return Dataset(
        t,
        y,
        ids=_ids(groups, readings.named_by_all) if groups else [value_name],
        groups=groups,
        time_unit=time_unit,
        time_name=without_time_unit(readings.time_name) if time_unit else readings.time_name,
        value_name=value_name,
        **more,
    )


def _by_species(readings: Readings) -> tuple[Floats, tuple[str, ...]]:
    """The values, with a column for each species if there are several, and the species' names."""
    columns = list(readings.values.values())
    y, species = (np.stack(columns, axis=1), tuple(readings.values)) if len(columns) > 1 else (columns[0], ())
    return (y, species) if readings.species is None else spread_species(y, readings.species)


def _sigma(readings: Readings, species: tuple[str, ...]) -> Floats | None:
    if readings.sigma is None:
        return None
    if (readings.sigma <= 0).any():
        raise InputError("sigma must be above 0. Leave a cell empty to set its reading aside.")
    return np.repeat(readings.sigma[:, None], len(species), axis=1) if species else readings.sigma


def _note_repeated_times(data: Dataset, series: np.ndarray, t: Floats, request: Request) -> None:
    again = series[1:][(t[1:] == t[:-1]) & (series[1:] == series[:-1])]
    if again.size and request.against is Against.TIME:
        request.note(
            f"Times repeat within {some(data.ids[np.unique(again)], 3)}, and are taken as replicates. "
            f"If they are separate series, name the columns that tell them apart with {option('by')}."
        )


def _without_unread_wells(data: Dataset, is_read: np.ndarray, request: Request) -> Dataset:
    if not is_read.any():
        raise InputError(f"{data.value_name} has no readings. Check that it is the right column.")
    if is_read.all() or not all(position(name) for name in data.ids[:_SAMPLE_IDS]):
        return data
    request.note(f"No readings, so left out: {some(data.ids[~is_read], EVERY_WELL)}.")
    return subset(data, np.flatnonzero(is_read))


def without_time_unit(heading: str) -> str:
    words = [word for word in re.split(r"[\s_.]+", re.sub(r"[(\[（].*", "", heading)) if folded(word) not in UNIT_OF]
    return " ".join(words).strip() or "time"


def in_order(series: np.ndarray, t: Floats, *columns: Floats | None) -> tuple:
    """All of these, sorted by series and then by time."""
    if ((series[1:] > series[:-1]) | ((series[1:] == series[:-1]) & (t[1:] >= t[:-1]))).all():
        return series, t, *columns
    if (t[1:] >= t[:-1]).all():  # as instruments write them. Sorting one number, of series and row, is much faster.
        order = np.sort(series * len(t) + np.arange(len(t))) % len(t)
    else:
        frame = pl.DataFrame({"s": series, "t": t}).with_row_index()
        order = frame.sort("s", "t", maintain_order=True)["index"].to_numpy()
    return series[order], t[order], *(None if column is None else column[order] for column in columns)


def in_unit(times: Times, wanted: str | None, request: Request) -> tuple[Floats, str | None]:
    t, unit, form = times
    if unit is None:
        if wanted:
            request.note(f"The times have no unit of their own, so they were taken to be in {wanted} already.")
        elif t.max() - t.min() > _LONGEST_PLAIN_SPAN and request.against is Against.TIME:
            request.note(f"The times state no unit. If they are seconds, {option('time_format')} s gives hours.")
        return t, wanted
    wanted = wanted or _natural_unit(t, unit, form)
    if form == "date":
        t = np.round((t - np.nanmin(t)) * 3600, 3) / 3600  # to the millisecond
        request.note(FROM_EARLIEST_DATE)
    if form != "number":
        request.note(f"Times are now in {wanted}.")
    elif wanted != unit:
        request.note(f"Times are now in {wanted}, from {unit}.")
    ratio = UNITS[wanted][0] / UNITS[unit][0]
    return t / round(ratio, 9) if ratio >= 1 else t * round(1 / ratio, 9), wanted


def _natural_unit(t: Floats, unit: str, form: str) -> str:
    """Hours, except that days and longer units stay as they are, and whole dates give days."""
    if form == "date":
        return "h" if (t % 24).any() else "d"
    return "h" if UNITS[unit][0] <= 1 else unit


def plainly_spelt(name: str, labels: pl.Series) -> pl.Series:
    return pl.Series([key(label) for label in labels]) if name.casefold() == "well" else all_folded(labels)


def _has_two_spellings(name: str, labels: pl.Series) -> bool:
    distinct = labels.unique()
    return plainly_spelt(name, distinct).n_unique() < len(distinct)


def _respelt(series: np.ndarray, groups: dict[str, np.ndarray], t: Floats, request: Request) -> tuple:
    """Join series whose labels differ only in case, or as A1 does from A01, unless both have a reading at one time."""
    columns = {name: pl.Series(labels.tolist(), dtype=pl.String) for name, labels in groups.items()}
    changed = []
    for name, labels in columns.items():
        if _has_two_spellings(name, labels):
            plain = plainly_spelt(name, labels)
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
        return joined_labels(groups)
    for name in sorted(groups, key=lambda name: (name.casefold() != "well", name in ("file", "sheet", "block"))):
        if len(set(groups[name])) == len(groups[name]):
            return groups[name]
    return joined_labels({name: labels for name, labels in groups.items() if len(set(labels)) > 1})


def joined_labels(groups: Mapping[str, np.ndarray]) -> np.ndarray:
    """Empty labels are passed over, unless only their places tell two series apart."""
    ids, *others = groups.values()
    for column in others:
        ids = ids + "/" + column
    if not others or not any((column == "").any() for column in groups.values()):
        return ids
    short = ["/".join(filter(None, labels)) for labels in zip(*groups.values(), strict=True)]
    return np.array(short, object) if len(set(short)) == len(set(ids)) else ids


def as_rows(values: Floats, lengths: np.ndarray, may_share: bool = False) -> Rows:
    if (lengths != lengths[0]).any():
        return Rows(values, len(lengths), np.concatenate([[0], np.cumsum(lengths)]))
    rectangle = values.reshape(len(lengths), lengths[0], *values.shape[1:])
    return Rows(rectangle[:1].copy() if may_share and (rectangle == rectangle[0]).all() else rectangle, len(lengths))
