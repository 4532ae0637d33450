"""A table's rows as series, and which of a saved model's series each is."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError, unknown
from ...reading.assembly.assemble import joined_labels, plainly_spelt
from ...reading.assembly.readings import number_series
from ...reading.listing import Listing
from ...reading.request import Request, option, some
from ...series.counts import BASES, in_sizes
from ...series.covariates import Covariates, as_labels, as_numbers, gaps, is_numeric
from ...series.groups import Labels, places_among
from ...series.rows import Floats, Indices
from .document import SavedModel
from .refitting import NEW


@dataclass
class Matched:
    series: Indices  # of each row that has a time, and likewise the next two
    t: Floats
    y: Floats
    is_impossible: np.ndarray  # its reading was set aside
    ids: np.ndarray  # of each series, and likewise the rest
    saved: Indices
    covariates: Covariates
    has_moved: np.ndarray  # a saved series whose covariates the table gives otherwise


def matched(model: SavedModel, listing: Listing) -> Matched:
    keys, data = _keys(model, listing), model.series.data
    if data.time_unit is None:
        listing.check_stands_for(listing.block.time, data.time_name)
    t = listing.times(data.time_unit, data.time_format, keys)
    series, labels = _series_of_rows(model, keys, len(t))
    count = int(series.max(initial=-1)) + 1
    ids = joined_labels(labels) if labels else np.full(count, "in the table", object)
    saved = _saved_places(model, labels, count)
    covariates, has_moved = {}, np.zeros(count, bool)
    for name, column in model.covariates.items():
        before = np.append(column, np.nan if is_numeric(column) else "")[saved]
        given = _covariate(listing, name, column, series, ids)
        if given is None and (saved == NEW).any():
            raise InputError(f"{_absent(listing, name)} The model needs it for new series: add it.")
        covariates[name] = before if given is None else np.where(gaps(given), before, given)
        has_moved |= (saved != NEW) & ~gaps(before) & (covariates[name] != before)
    y = _readings(model, listing)
    is_impossible = _is_impossible(model, y)
    return Matched(series, t, np.where(is_impossible, np.nan, y), is_impossible, ids, saved, covariates, has_moved)


def _is_impossible(model: SavedModel, y: Floats) -> np.ndarray:
    """A tree's 0 or -1 stands for no measurement, whereas a culture's may be noise about its blank."""
    is_of_individuals = model.series.is_by_age or not model.plan.model.is_time_course
    return (y <= 0) & (is_of_individuals and model.values[0] > 0)


def _absent(listing: Listing, name: str) -> InputError:
    return unknown("column", name, filter(None, listing.headings))


def _keys(model: SavedModel, listing: Listing) -> dict[str, pl.Series]:
    """The columns that tell the table's series apart, under the model's names for them where it has any."""
    own = {name: listing.column(name) for name in model.labels}
    if listing.request.by is None:
        places = {name: k for name, k in own.items() if k is not None}
        absent = [name for name in own if name not in places]
        is_of_one = len(model.series) == 1 and not model.plan.joint
        if absent and not ((places or is_of_one) and _tell_apart(model, places)):
            raise InputError(
                f"{_absent(listing, absent[0])} It tells the model's series apart, so add it, with one reading to a "
                f"row. For new series, name their own columns with {option('by')}, or give by=[] (--by '') for one."
            )
    else:
        spelt, places = {k: name for name, k in own.items()}, {}
        for name in listing.request.by:
            if (k := listing.column(name)) is None:
                raise _absent(listing, name)
            places[spelt.get(k, name)] = k
    return {
        name: _respelt(name, listing.labels(k), model.labels.get(name), listing.request) for name, k in places.items()
    }


def _series_of_rows(model: SavedModel, keys: dict[str, pl.Series], rows: int) -> tuple[Indices, Labels]:
    """Rows with no label are not known to belong together, so each is a series, unless the fit had one so named."""
    if not rows or not keys:
        return np.zeros(rows, np.int64), {}
    is_nameless = np.all([(cells == "").to_numpy() for cells in keys.values()], axis=0)
    if model.labels and np.all([column == "" for column in model.labels.values()], axis=0).any():
        is_nameless[:] = False
    apart = pl.Series(np.where(is_nameless, np.arange(rows), -1)).cast(pl.String)
    series, labels = number_series(keys | {"": apart}, rows)
    return series, {name: labels[name] for name in keys}


def _tell_apart(model: SavedModel, names: Labels | dict[str, int]) -> bool:
    if not names.keys() <= model.labels.keys():
        return False
    return len(set(zip(*(model.labels[name] for name in names), strict=True)) or [()]) >= len(model.series)


def _respelt(name: str, labels: pl.Series, saved: np.ndarray | None, request: Request) -> pl.Series:
    """As the model spells them, where they differ only in case, or as A01 does from A1, or 007 from 7."""
    if saved is None or not len(labels) or not len(saved):
        return labels
    known, labels = pl.Series(saved.tolist(), dtype=pl.String).unique(), labels.alias("")
    labels = labels.replace(_spellings(labels, known, lambda each: plainly_spelt(name, each)))
    numbers = _spellings(labels, known, _whole_numbers)
    taken = Counter(numbers.get(label, label) for label in labels.unique())
    joined = {label: own for label, own in numbers.items() if taken[own] == 1}
    if joined:
        request.note(f"In {name}, {some([f'{label} was taken for {own}' for label, own in joined.items()], 3)}.")
    if apart := [f"{label} and {own}" for label, own in numbers.items() if label not in joined]:
        request.note(f"In {name}, these were kept apart: {some(apart, 3)}. If they are the same, spell them alike.")
    return labels.replace(joined)


def _spellings(labels: pl.Series, known: pl.Series, plainly: Callable[[pl.Series], pl.Series]) -> dict[str, str]:
    """The known label for each other one that is plainly the same. There are none if two known ones are."""
    distinct = labels.unique(maintain_order=True)
    strangers = distinct.filter(~distinct.is_in(known.implode()))
    spellings = dict(zip(plainly(known), known, strict=True))
    if not len(strangers) or len(spellings) < len(known):
        return {}
    plain = zip(strangers, plainly(strangers), strict=True)
    return {label: spellings[key] for label, key in plain if key in spellings}


def _whole_numbers(labels: pl.Series) -> pl.Series:
    """As a spreadsheet leaves 007 or 7.0. Other decimals stay, since tree 1.10 is not tree 1.1."""
    return labels.str.replace(r"^0*(\d+)(?:\.0)?$", "$1")


def _saved_places(model: SavedModel, labels: Labels, count: int) -> Indices:
    if not _tell_apart(model, labels) or not len(model.series):
        return np.full(count, NEW)
    return places_among({name: model.labels[name] for name in labels}, labels, count, NEW)


def _covariate(listing: Listing, name: str, saved: np.ndarray, series: Indices, ids: np.ndarray) -> np.ndarray | None:
    """A value for each series, which any one of its rows may give. None if the table has no such column."""
    if (k := listing.column(name)) is None:
        return None
    if is_numeric(saved):
        cells, column = as_numbers(name, listing.texts(k).to_numpy()), np.full(len(ids), np.nan)
    else:
        cells = as_labels(_respelt(name, listing.texts(k), saved, listing.request).to_numpy())
        column = np.full(len(ids), "", object)
    filled = ~gaps(cells)
    column[series[filled]] = cells[filled]
    for row in np.flatnonzero(filled & (cells != column[series]))[:1]:
        raise InputError(
            f"the series {ids[series[row]]} has both {cells[row]} and {column[series[row]]} for {name}. "
            f"Mend that, or tell its series apart with {option('by')}."
        )
    return column


def _readings(model: SavedModel, listing: Listing) -> Floats:
    """As sizes, if they are logarithms."""
    request, logged = listing.request, model.plan.options.logged
    name = request.value[0] if request.value else model.series.data.value_name
    if (k := listing.column(name, logged in BASES)) is not None:
        if logged not in BASES:
            listing.check_stands_for(k, model.series.data.value_name)
        return in_sizes(listing.values(k), logged)
    if request.value:
        raise _absent(listing, name)
    request.note(
        f"There is no column {name!r}, so no readings were used. If it has another name, give {option('value')}."
    )
    return np.full(int(listing.timed.sum()), np.nan)
