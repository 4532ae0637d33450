"""From a block of cells to its readings, one to a row."""

import itertools
import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...errors import InputError
from ...series.wells import position
from ..cells import names
from ..cells.grid import Kind, carried_on
from ..cells.times import Times
from ..request import EVERY_WELL, Request, option, some
from ..roles import rules
from ..roles.assign import Roles, roles_of
from ..roles.columns import Columns, typed_once, without_dittos
from ..tables.block import FEWEST_TIMES, Block
from .channel_rows import channels_left_out, heads_channels, rows_of_one_channel
from .naming import series_names
from .readings import Readings
from .timing import times_of
from .values import is_beyond_a_limit, is_unread, values_and_limits, values_of

_CAPTION_COLUMNS = 5  # columns of text that are looked at for the name of a channel
_MOST_PUSHED = 3  # columns past the header that a row may reach by separators inside its numbers
_MOST_FURTHER = 100  # columns of a long table that are looked at for a label of each series
_LONGEST_READ = 0.25  # hours that a reader may take to get round a plate
_FEW_TIMELESS = 2  # lines, which may be totals or a footer


@dataclass(frozen=True)
class Table:
    """A block and its readings. It has its own notes, since a table that is not used leaves none."""

    block: Block
    readings: Readings
    title: str
    notes: list[str]


def table_of(block: Block, request: Request) -> Table | None:
    """None if the block has no readings."""
    request = replace(request, notes=[])
    block = _without_padding(_without_totals(block, request), request)
    check_last_line(block)
    columns = Columns(block, request)
    roles = roles_of(columns)
    if not roles.values:
        return None
    check_for_overflow(columns)
    readings, keys = _readings(columns, roles)
    if wells := _wells_of_one_read(columns, roles, readings.times):
        roles = Roles(roles.values, wells, wide=len(roles.values) > 1)
        readings, keys = _readings(columns, roles)
    if block.beyond.size:
        first = block.grid.place(block.beyond[0], block.time)
        request.note(f"Left out {block.beyond.size:,} line(s) after the text that ends the table, from {first}.")
    readings = _without_other_channels(_without_skipped(readings, request), len(roles.keys), len(keys), request)
    return Table(block, readings, _title(columns, roles), request.notes) if readings.count else None


def _readings(columns: Columns, roles: Roles) -> tuple[Readings, dict[str, pl.Series]]:
    """With the columns of labels that they were given."""
    keys = _keys(columns, roles.keys + channels_left_out(columns, roles))
    return _wide(columns, roles, keys) if roles.wide else _long(columns, roles, keys), keys


def _wells_of_one_read(columns: Columns, roles: Roles, times: Times) -> list[int]:
    """The column of wells, if each comes once and the times only stamp one pass over the plate."""
    if roles.keys or columns.request.by is not None or times.unit is None or not times.values.size:
        return []
    wells = [k for k in columns.textual[:_CAPTION_COLUMNS] if rules.lists_wells(columns, k)]
    is_one_pass = wells and 0 < np.ptp(times.values) * names.UNITS[times.unit][0] < _LONGEST_READ
    return wells[:1] if is_one_pass else []


def _without_other_channels(readings: Readings, labels: int, columns: int, request: Request) -> Readings:
    """Of the keys, the first `columns` are columns of the table, and the first `labels` of those tell series apart."""
    keys = list(readings.keys)
    asked_for = 0 if request.by is None or request.channel else labels
    readings = rows_of_one_channel(
        readings, keys[asked_for:columns] + list(filter(heads_channels, keys[columns:])), request
    )
    return replace(readings, keys={name: x for name, x in readings.keys.items() if name not in keys[labels:columns]})


def _title(columns: Columns, roles: Roles) -> str:
    """The block's title, unless one of its columns names its channel."""
    block = columns.block
    if not roles.wide:
        measure = columns.label[roles.values[0]]
        return measure if block.has_twins and names.is_channel(measure) else block.title
    captions = [block.grid.text(block.rows[0], k) for k in columns.textual[:_CAPTION_COLUMNS] if k not in roles.keys]
    title = "" if _is_of_one_well(columns, roles) else _own_part(block.title, columns, roles)
    return next(filter(names.is_channel, captions), title or _channel_of_temperature(columns))


def _own_part(title: str, columns: Columns, roles: Roles) -> str:
    """The line above may name several channels, each over its own columns."""
    if not title or columns.block.has_twins:
        return title
    own, every = set(columns.above(roles.values)), set(columns.above(columns.numeric))
    return own.pop() if len(own) == 1 < len(every) and all(map(names.is_channel, every)) else title


def _channel_of_temperature(columns: Columns) -> str:
    """A table that has lost its title may still have a column "T° 600"."""
    found = (re.fullmatch(r"T[^ -~]{1,2} (.+)", label) for label in itertools.islice(columns.label.values(), 2))
    return next((each[1] for each in found if each and names.is_channel(each[1])), "")


def _without_totals(block: Block, request: Request) -> Block:
    """A last line such as "Total" may have a sum where the others have their times."""
    grid, rows = block.grid, block.rows
    while len(rows) > FEWEST_TIMES and not grid.turned and names.is_summary(label := grid.texts(rows[-1])[0]):
        if grid.take(rows, int((grid.kinds[rows[-1]] != Kind.EMPTY).argmax())).eq(label).sum() > 1:
            break  # a series of that name
        request.note(f"Left out the line {label!r} at the foot of the table.")
        rows = rows[:-1]
    return block if rows is block.rows else replace(block, rows=rows)


def _without_padding(block: Block, request: Request) -> Block:
    """An instrument that was stopped early may fill the rest of its table with zeros."""
    if not block.header or block.grid.text(block.rows[-1], block.columns[-1]).strip("0.,"):
        return block
    wells = block.columns[[position(cell) is not None for cell in block.grid.take(block.header[0], block.columns)]]
    if len(wells) < FEWEST_TIMES:
        return block
    shape = len(wells), len(block.rows)
    cells = block.grid.take(block.rows, wells)
    zero = cells.str.contains(r"^0?(?:[.,]0+)?$").to_numpy().reshape(shape)
    end = len(block.rows) - int(zero[:, ::-1].all(axis=0).argmin())
    # Counts may really fall to zero, but densities do not, and not all at once.
    has_fractions = cells.str.contains("[.,]").to_numpy().reshape(shape)[:, end - 1].any()
    if end == len(block.rows) or zero[:, end - 1].mean() > 1 / 2 or not has_fractions:
        return block
    request.note(f"Left out the last {len(block.rows) - end:,} time(s), at which every well is 0.")
    return replace(block, rows=block.rows[:end], padding=len(block.rows) - end)


def _without_skipped(readings: Readings, request: Request) -> Readings:
    """In a long table, a series is named by the labels of its rows."""
    if readings.wide or not request.skip or not readings.keys:
        return readings
    unwanted = list(map(names.folded, request.skip))
    is_skipped = [names.all_folded(labels).is_in(unwanted).to_numpy() for labels in readings.keys.values()]
    return readings.rows(~np.logical_or.reduce(is_skipped))


def check_last_line(block: Block) -> None:
    if block.grid.unfinished_row == block.rows[-1] and not block.grid.turned:
        raise InputError(f"it is cut short in its last line, {block.rows[-1] + 1}. Copy it again, or delete that line.")


def check_for_overflow(columns: Columns) -> None:
    """A separator inside a number pushes the rest of its row along, under the wrong headings."""
    block, grid = columns.block, columns.block.grid
    if grid.separator is None or grid.turned or not block.header:
        return
    last = np.flatnonzero(grid.kinds[block.header].any(axis=0))[-1]
    merged = any(block.time < k < last and not columns.label[k] for k in columns.numeric)
    if last + 1 < grid.kinds.shape[1] and last >= block.columns[-1] - _MOST_PUSHED and not merged:
        for row in block.rows[grid.kinds[block.rows, last + 1] == Kind.NUMBER][:1]:
            raise InputError(
                f"row {row + 1} has more cells than the header. "
                "Put quotes around cells that hold a separator, or name the last column."
            )


def _keys(columns: Columns, chosen: list[int]) -> dict[str, pl.Series]:
    keys: dict[str, pl.Series] = {}
    for k in chosen:
        name = columns.label[k] or "group"
        keys[f"{name} {k + 1}" if name in keys else name] = _labels(columns.block, k, name, columns.request)
    return keys


def _labels(block: Block, column: int, name: str, request: Request) -> pl.Series:
    # The name is in quotes, or polars would take one like ^a.*$ for a pattern.
    cells = without_dittos(block.grid.take(block.rows, column).alias(repr(name)))
    filled = block.grid.kinds[block.rows, column] != Kind.EMPTY
    if typed_once(cells):
        request.note(f"Empty cells of {name} were filled from above.")
        return carried_on(cells)
    if not filled.all():
        request.note(f"{(~filled).sum():,} row(s) have no {name}, and were grouped under an empty one.")
    return cells


def _note_timeless(block: Block, chosen: list[int], request: Request, strict: bool) -> None:
    lines = block.timeless[(block.grid.kinds[block.timeless][:, chosen] == Kind.NUMBER).any(axis=1)]
    if lines.size:
        where = (
            f"{lines.size:,} line(s) have numbers but no time, the first at {block.grid.place(lines[0], block.time)}"
        )
        if strict and lines.size > max(len(block.rows) / 2, _FEW_TIMELESS):
            raise InputError(f"{where}. Give every line its time.")
        request.note(f"{where}. They were set aside.")


def _long(columns: Columns, roles: Roles, keys: dict[str, pl.Series]) -> Readings:
    block, request = columns.block, columns.request
    times, heading = times_of(columns, keys)
    _note_timeless(block, roles.values, request, strict=not request.time)
    is_one_species = len(roles.values) == 1 and not request.species
    numbers, limits = (
        values_and_limits(columns, roles.values) if is_one_species else (values_of(columns, roles.values), None)
    )
    values = dict(zip((columns.label[k] for k in roles.values), numbers, strict=True))
    readings = Readings(times, values, keys, heading or "time", named_by_all=request.by is not None)
    readings.limits = None if limits is None else limits[0]
    readings.spare = {columns.label[k]: block.grid.take(block.rows, k) for k in roles.spare}
    readings.further = _further(columns, roles)
    if request.species:
        readings.species = _labels(block, columns.named(request.species), request.species, request)
    if request.sigma:
        readings.sigma = values_of(columns, [columns.named(request.sigma)])[0]
    return readings


def _further(columns: Columns, roles: Roles) -> dict[str, pl.Series]:
    taken = {columns.block.time, *roles.values, *roles.keys}
    named = [(k, label) for k, label in columns.label.items() if label and k not in taken]
    return {label: columns.block.grid.take(columns.block.rows, k) for k, label in named[:_MOST_FURTHER]}


def _wide(columns: Columns, roles: Roles, keys: dict[str, pl.Series]) -> Readings:
    block, request = columns.block, columns.request
    times, heading = times_of(columns, keys)
    if request.species or request.sigma:
        raise InputError(f"species= and sigma= need a table with one reading to a row, and its {option('value')}.")
    (values, limits), groups = _named_values(columns, roles, heading)
    read = ~is_unread(values, limits).all(axis=0)
    readings = Readings(
        times._replace(values=times.values[None, read]),
        {_lone_heading(columns, roles, len(values)): values.compress(read, axis=1)},
        {name: pl.Series(repr(name), texts, pl.String) for name, texts in groups.items()},
        heading or "time",
        limits=None if limits is None else limits.compress(read, axis=1),
        wide=True,
    )
    if not keys and not roles.spare:
        return readings
    readings, points = readings.one_to_a_row(), np.tile(np.flatnonzero(read), len(values))
    by_row = {f"{name} label" if name in groups else name: cells.gather(points) for name, cells in keys.items()}
    return replace(
        readings,
        keys=by_row | readings.keys,
        spare={columns.label[k]: block.grid.take(block.rows[points], k) for k in roles.spare},
    )


def _lone_heading(columns: Columns, roles: Roles, series: int) -> str:
    """Over a single series, a heading also says what was measured."""
    heading = columns.label[roles.values[0]]
    return heading if series == 1 and not position(heading) else ""


def _is_of_one_well(columns: Columns, roles: Roles) -> bool:
    """Each well may have a table of its own, with the mean of several spots in it."""
    return bool(position(columns.block.title)) and any(names.is_summary(columns.label[k]) for k in roles.values)


def _named_values(
    columns: Columns, roles: Roles, time_heading: str
) -> tuple[tuple[np.ndarray, np.ndarray | None], dict[str, list[str]]]:
    block = columns.block
    if _is_of_one_well(columns, roles):
        mean = next(k for k in roles.values if names.is_summary(columns.label[k]))
        return values_and_limits(columns, [mean]), {"well": [block.title]}
    _note_timeless(block, roles.values, columns.request, strict=not block.grid.turned)
    values, groups = values_and_limits(columns, roles.values), series_names(columns, roles.values, time_heading)
    _note_unread(columns)
    return values, groups


def _note_unread(columns: Columns) -> None:
    grid, unread = columns.block.grid, defaultdict(list)
    for k in columns.empty:
        if (label := columns.label[k]) and not names.is_not_series(label) and (position(label) or not grid.turned):
            is_beyond = is_beyond_a_limit(grid.take(columns.sample, k)).any()
            unread["Wholly beyond a detection limit" if is_beyond else "No readings"].append(label)
    for cause, labels in unread.items():
        columns.request.note(f"{cause}, so left out: {some(labels, EVERY_WELL)}.")
