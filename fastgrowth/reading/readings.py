"""From a block of cells to its readings, one to a row."""

from __future__ import annotations

import re

import numpy as np
import polars as pl

from ..errors import InputError
from ..series.wells import key, position
from . import names
from .assemble import Long
from .blocks import Block
from .grid import Kind, carried_on
from .request import Request, option, some
from .roles import Columns, Roles, chosen_channels, typed_once, without_dittos
from .times import Times
from .timing import numbers_in, times_of

_CHANNEL_NAMES = ("channel", "wavelength", "read", "measure")
_MISSING_CODES = (-99.0, -99.9, -999.0, -999.9, -9999.0, -99999.0)
_WELL_IN_BRACKETS = re.compile(r".*\((\w+)\)")


def readings_of(block: Block, request: Request) -> Long | None:
    _drop_totals(block, request)
    columns, grid = Columns(block, request), block.grid
    if grid.unfinished_row == block.rows[-1] and not grid.turned:
        raise InputError(
            f"it is cut short in its last line, {grid.unfinished_row + 1}. Copy it again, or delete that line."
        )
    roles = columns.roles()
    if not roles.values:
        return None
    _check_for_overflow(columns)
    keys: dict[str, pl.Series] = {}
    for k in roles.keys + (channels := _channels_left_out(columns, roles)):
        name = columns.label[k] or "group"
        keys[f"{name} {k + 1}" if name in keys else name] = _labels(block, k, name, request)
    times = times_of(columns, keys)
    long = _wide(columns, roles, times, keys) if roles.wide else _long(columns, roles, times, keys)
    if block.beyond.size:
        first = grid.place(block.beyond[0], block.time)
        request.note(f"Left out {block.beyond.size:,} line(s) after the text that ends the table, from {first}.")
    if block.has_twins and not roles.wide and names.is_channel(measure := next(iter(long.values))):
        block.title = measure
    asked_for = 0 if request.by is None or request.channel else len(roles.keys)
    unasked = list(long.keys)[len(roles.keys) : len(roles.keys) + len(channels)]
    headed = [name for name in list(long.keys)[len(keys) :] if names.folded(name).startswith(_CHANNEL_NAMES)]
    long = _one_channel(long, list(long.keys)[asked_for : len(keys)] + headed, request)
    long.keys = {name: cells for name, cells in long.keys.items() if name not in unasked}
    return long


def _channels_left_out(columns: Columns, roles: Roles) -> list[int]:
    """Columns that name channels, and are not among the labels that the caller gave. Channels must still not mix."""
    return [
        k
        for k, heading in columns.label.items()
        if columns.request.by is not None
        and k not in roles.keys + roles.values
        and names.folded(heading).startswith(_CHANNEL_NAMES)
        and (titles := columns.cells(k).unique()).len() < 30
        and any(map(names.is_channel, titles))
    ]


def _drop_totals(block: Block, request: Request) -> None:
    """A last line such as "Total" may have a sum where the others have their times."""
    grid, rows = block.grid, block.rows
    while len(rows) > 3 and not grid.turned and names.is_summary(label := grid.texts(rows[-1])[0]):
        if grid.take(rows, int((grid.kinds[rows[-1]] != Kind.EMPTY).argmax())).eq(label).sum() > 1:
            break  # a series of that name
        request.note(f"Left out the line {label!r} at the foot of the table.")
        block.rows = rows = rows[:-1]


def _one_channel(long: Long, keys: list[str], request: Request) -> Long:
    """Where a column of labels names channels, only the rows of one."""
    for name in keys:
        heading = names.folded(name)
        may_name_channels = long.wide or heading in ("label", "content", "group")
        if not (may_name_channels or heading.startswith(_CHANNEL_NAMES)):
            continue
        titles = long.keys[name].unique(maintain_order=True).head(30).to_list()
        if heading.startswith(_CHANNEL_NAMES):
            are_channels = any(map(names.is_channel, titles)) or (heading == "channel" and bool(request.channel))
        else:
            are_channels = any(names.distance_from_od600(title) < np.inf and not title.isdigit() for title in titles)
        if are_channels and 1 < len(titles) < 30:
            long = long.rows(long.keys[name].is_in(chosen_channels(titles, request)).to_numpy())
            if long.wide and long.keys[name].n_unique() == 1:
                del long.keys[name]
    return long


def _values(columns: Columns, rows: np.ndarray, chosen: list[int]) -> np.ndarray:
    block, request = columns.block, columns.request
    values = numbers_in(block, rows, chosen, request)
    kinds = block.grid.kinds[np.ix_(rows, np.array(chosen))].T
    lost = np.argwhere(np.isnan(values) & (kinds != Kind.EMPTY))
    if lost.size:
        k, i = lost[0]
        texts = dict.fromkeys(repr(block.grid.text(rows[i], chosen[k])) for k, i in lost[:1000])
        if np.count_nonzero(kinds >= Kind.TIME) > 10 * np.count_nonzero(~np.isnan(values)):
            raise InputError(
                f"column {columns.label[chosen[k]]!r} holds {some(texts, 3)}, not numbers. "
                f"Check {option('value')}, and keep any unit in the heading."
            )
        first = block.grid.place(rows[i], chosen[k])
        request.note(
            f"Set aside {len(lost):,} cell(s) that are not numbers: {some(texts, 5)}. The first is at {first}."
        )
    if np.fmin.reduce(values, axis=None, initial=0.0) <= -99:
        coded = np.isin(values, _MISSING_CODES)
        if coded.any() and not (values[~coded] < -10).any():
            request.note(f"Set aside {coded.sum():,} cell(s) of {values[coded][0]:g}, as a code for a missing reading.")
            values[coded] = np.nan
    return values


def _check_for_overflow(columns: Columns) -> None:
    """A separator inside a number pushes the rest of its row along, under the wrong headings."""
    block, grid = columns.block, columns.block.grid
    if grid.separator is None or grid.turned or not block.header:
        return
    last = np.flatnonzero(grid.kinds[block.header].any(axis=0))[-1]
    merged = any(block.time < k < last and not columns.label[k] for k in columns.numeric)
    if last + 1 < grid.kinds.shape[1] and last >= block.columns[-1] - 3 and not merged:
        for row in block.rows[grid.kinds[block.rows, last + 1] == Kind.NUMBER][:1]:
            raise InputError(
                f"row {row + 1} has more cells than the header. "
                "Put quotes around cells that hold a separator, or name the last column."
            )


def _labels(block: Block, column: int, name: str, request: Request) -> pl.Series:
    cells = without_dittos(block.grid.take(block.rows, column).alias(name))
    filled = block.grid.kinds[block.rows, column] != Kind.EMPTY
    if typed_once(cells):
        request.note(f"Empty cells of {name} were filled from above.")
        return carried_on(cells)
    if not filled.all():
        request.note(f"{(~filled).sum():,} row(s) have no {name}, and were grouped under an empty one.")
    return cells


def _note_timeless(block: Block, chosen: list[int], request: Request, strict: bool) -> None:
    block.timeless = block.timeless[(block.grid.kinds[block.timeless][:, chosen] == Kind.NUMBER).any(axis=1)]
    if block.timeless.size:
        first = block.grid.place(block.timeless[0], block.time)
        where = f"{block.timeless.size:,} line(s) have numbers but no time, the first at {first}"
        if strict and block.timeless.size > max(len(block.rows) / 2, 2):
            raise InputError(f"{where}. Give every line its time.")
        request.note(f"{where}. They were set aside.")


def _long(columns: Columns, roles: Roles, times: Times, keys: dict[str, pl.Series]) -> Long:
    block, request = columns.block, columns.request
    _note_timeless(block, roles.values, request, strict=not request.time)
    values = dict(
        zip((columns.label[k] for k in roles.values), _values(columns, block.rows, roles.values), strict=True)
    )
    long = Long(times, values, keys, block.heading or "time", named_by_all=request.by is not None)
    long.spare = {columns.label[k]: block.grid.take(block.rows, k) for k in roles.spare}
    if request.species:
        long.species = _labels(block, columns.named(request.species), request.species, request)
    if request.sigma:
        long.sigma = _values(columns, block.rows, [columns.named(request.sigma)])[0]
    return long


def _wide(columns: Columns, roles: Roles, times: Times, keys: dict[str, pl.Series]) -> Long:
    block, request, chosen = columns.block, columns.request, roles.values
    if request.species or request.sigma:
        raise InputError(f"species= and sigma= need a table with one reading to a row, and its {option('value')}.")
    labels = [columns.label[k] for k in chosen]
    if position(block.title) and any(map(names.is_summary, labels)):  # each well has a table of its own
        mean = next(k for k in chosen if names.is_summary(columns.label[k]))
        values, groups, block.title = _values(columns, block.rows, [mean]), {"well": [block.title]}, ""
    else:
        _note_timeless(block, chosen, request, strict=not block.grid.turned)
        values, groups = _values(columns, block.rows, chosen), _series_names(columns, chosen)
        unread = [label for k in columns.empty if (label := columns.label[k]) and not names.is_not_series(label)]
        if unread := [label for label in unread if position(label) or not block.grid.turned]:
            request.note(f"No readings, so left out: {some(unread, 2000)}.")
    read = ~np.isnan(values).all(axis=0)
    series, points = np.repeat(np.arange(len(values)), read.sum()), np.tile(np.flatnonzero(read), len(values))
    names_by_row = {name: pl.Series(name, texts, pl.String).gather(series) for name, texts in groups.items()}
    texts = {name + " label" * (name in groups): cells.gather(points) for name, cells in keys.items()}
    constant = [block.grid.text(block.rows[0], k) for k in columns.textual[:5] if k not in roles.keys]
    block.title = next(filter(names.is_channel, constant), block.title)
    name = labels[0] if len(values) == 1 and not position(labels[0]) else ""
    readings = {name: values[:, read].ravel()}
    spare = {columns.label[k]: block.grid.take(block.rows[points], k) for k in roles.spare}
    times = times._replace(values=times.values[points])
    return Long(times, readings, texts | names_by_row, block.heading or "time", wide=True, spare=spare)


def _series_names(columns: Columns, chosen: list[int]) -> dict[str, list[str]]:
    """Each line of headings that says something of the series, under its own name."""
    block, grid, groups = columns.block, columns.block.grid, {}
    places = np.searchsorted(block.columns, chosen)
    margin = [k for k in (*block.columns[block.columns < min(chosen)].tolist()[::-1], block.time) if k <= block.time]
    if grid.turned and len(block.header) > 1:  # the labels' headings may stand a little higher than the times
        higher = range(max(block.time - 2, 0), block.time)
        margin += [k for k in higher if (grid.kinds[block.header, k] == Kind.TEXT).all()]
    for row in sorted(columns.header, key=lambda row: (row != columns.label_row and not grid.turned, row)):
        texts = [columns.header[row][k] for k in places]
        if typed_once(cells := pl.Series(texts)) and sum(map(bool, texts)) > 1:  # as merged cells are
            texts = carried_on(cells).to_list()
        # Beside the series' names, a word heads its own column.
        beside = [k for k in sorted(margin) if grid.turned or row != columns.label_row or k in columns.empty]
        words = (grid.text(row, k) for k in beside if grid.kinds[row, k] == Kind.TEXT)
        name = next((word for word in words if not names.is_not_series(word) and word not in block.heading), "")
        if row == columns.label_row or (name and any(texts) and name not in groups):
            on_plate = sum(position(text) is not None for text in texts[:2000]) > min(len(texts), 2000) / 2
            groups["well" if on_plate and "well" not in groups else name or "id"] = texts
    bracketed = [_WELL_IN_BRACKETS.fullmatch(text) for text in next(iter(groups.values()), [""])]
    if "well" not in groups and all(found and position(found[1]) for found in bracketed):
        groups = {"well": [found[1] for found in bracketed if found]} | groups
    letters = [texts for texts in groups.values() if all(re.fullmatch("A?[A-Z]", text) for text in texts)]
    figures = [texts for name, texts in groups.items() if "col" in names.folded(name) and all(map(str.isdigit, texts))]
    if letters and figures and "well" not in groups:
        groups = {"well": [key(a + b) for a, b in zip(letters[0], figures[0], strict=True)]} | groups
    return _made_distinct(groups or {"id": [""] * len(chosen)}, chosen, columns)


def _made_distinct(groups: dict[str, list[str]], chosen: list[int], columns: Columns) -> dict[str, list[str]]:
    grid = columns.block.grid
    first, seen, numbers = next(iter(groups.values())), dict[tuple[str, ...], int](), []
    for i, labels in enumerate(list(zip(*groups.values(), strict=True))):
        seen[labels] = seen.get(labels, 0) + 1
        numbers.append(str(seen[labels]) if any(labels) else "1")
        if not any(labels):
            first[i] = f"{'row' if grid.turned else 'column'} {chosen[i] + 1}"
    if set(numbers) != {"1"}:
        name = "replicate" + " number" * any(
            names.folded(each) == "replicate" for each in (*groups, *columns.label.values())
        )
        columns.request.note(f"Some series share a name, and are numbered in the column {name}.")
        groups[name] = numbers
    return groups
