"""From a block of cells to its readings, one to a row."""

from __future__ import annotations

import re

import numpy as np
import polars as pl

from ...errors import InputError
from ..wells import key, position, row_name
from . import names
from .assemble import Long, number_series
from .blocks import Block
from .grid import Kind
from .numerals import to_numbers
from .request import Request, option, some
from .roles import Columns, Roles, chosen_channels
from .times import Times, parse_times, past_midnight

_CHANNEL_NAMES = ("channel", "wavelength", "read", "label", "measurement", "content", "")


def readings_of(block: Block, request: Request) -> Long | None:
    columns, grid = Columns(block, request), block.grid
    if grid.unfinished_row == block.rows[-1] and not grid.turned:
        raise InputError(
            f"it is cut short in its last line, {grid.unfinished_row + 1}. Copy it again, or delete that line."
        )
    roles = columns.roles()
    if not roles.values:
        return None
    _check_for_overflow(columns)
    keys = {columns.label[k] or "group": _labels(block, k, columns.label[k], request) for k in roles.keys}
    times = _times(columns, keys)
    long = _wide(columns, roles, times, keys) if roles.wide else _long(columns, roles, times, keys)
    for name, cells in long.keys.items():
        if names.folded(name) in (*_CHANNEL_NAMES, "group") and 1 < cells.n_unique() < 30 and name in keys:
            titles = cells.unique(maintain_order=True).to_list()
            if any(map(names.is_channel, titles)) and (request.by is None or request.channel):
                long = long.rows(cells.is_in(chosen_channels(titles, request)).to_numpy())
    return long


def _numbers(block: Block, rows: np.ndarray, columns: list[int], request: Request) -> np.ndarray:
    """(columns, rows)."""
    grid, every = block.grid, np.append(block.columns[:200], block.time)
    cells = grid.take(rows, np.array(columns))
    values = to_numbers(cells, grid.separator, request, lambda: grid.take(block.rows[:1000], every))
    return values.reshape(len(columns), len(rows))


def _values(columns: Columns, rows: np.ndarray, chosen: list[int]) -> np.ndarray:
    block, request = columns.block, columns.request
    values = _numbers(block, rows, chosen, request)
    kinds = block.grid.kinds[:, chosen][rows].T
    lost = np.argwhere(np.isnan(values) & (kinds != Kind.EMPTY))
    if lost.size:
        k, i = lost[0]
        texts = dict.fromkeys(repr(block.grid.text(rows[i], chosen[k])) for k, i in lost[:1000])
        if np.count_nonzero(kinds >= Kind.TIME) > np.count_nonzero(~np.isnan(values)):
            raise InputError(
                f"column {columns.label[chosen[k]]!r} holds {some(texts, 3)}, not numbers. Check {option('value')}."
            )
        first = block.grid.place(rows[i], chosen[k])
        request.note(
            f"Set aside {len(lost):,} cell(s) that are not numbers: {some(texts, 5)}. The first is at {first}."
        )
    return values


def _check_for_overflow(columns: Columns) -> None:
    """A separator inside a number pushes the rest of its row along, under the wrong headings."""
    block, grid = columns.block, columns.block.grid
    if grid.separator is None or grid.turned or not block.header:
        return
    last = np.flatnonzero(grid.kinds[block.header].any(axis=0))[-1]
    if last + 1 < grid.kinds.shape[1] and last >= block.columns[-1] - 3:
        for row in block.rows[grid.kinds[block.rows, last + 1] == Kind.NUMBER][:1]:
            raise InputError(
                f"row {row + 1} has more cells than the header. "
                "Put quotes around cells that hold a separator, or name the last column."
            )


def _labels(block: Block, column: int, name: str, request: Request) -> pl.Series:
    cells = block.grid.take(block.rows, column).alias(name)
    filled = block.grid.kinds[block.rows, column] != Kind.EMPTY
    # A label typed once at the head of its rows is never on two neighbouring ones.
    if filled[0] and filled.mean() <= 0.5 and not (filled[1:] & (cells[1:] == cells[:-1]).to_numpy()).any():
        request.note(f"Empty cells of {name} were filled from above.")
        return cells.replace("", None).forward_fill()
    if not filled.all():
        request.note(f"{(~filled).sum():,} row(s) have no {name}, and were grouped under an empty one.")
    return cells


def _column_of_times(block: Block, column: int, heading: str, request: Request) -> Times:
    values, written = np.full(len(block.rows), np.nan), block.grid.kinds[block.rows, column] == Kind.TIME
    if not written.all():
        values[~written] = _numbers(block, block.rows[~written], [column], request)[0]
    unit = names.stated_unit(heading)
    if not written.any():
        return Times(values, unit)
    cells = block.grid.take(block.rows[written], column)
    distinct = cells.unique(maintain_order=True)
    parsed = parse_times(distinct.to_list(), heading, request)
    if np.isnan(parsed.values).any():
        wrong = distinct[int(np.isnan(parsed.values).argmax())]
        raise InputError(f"{wrong!r} is not a time like the others in its column. Correct it.")
    if parsed.unit and (np.nan_to_num(values) != 0).any() and (parsed.form != "number" or unit != parsed.unit):
        place = block.grid.place(block.rows[(np.nan_to_num(values) != 0).argmax()], column)
        raise InputError(
            f"the time at {place} is a bare number among times such as {distinct[0]!r}. Write all one way."
        )
    values[written] = cells.replace_strict(distinct, parsed.values).to_numpy()
    return Times(values, parsed.unit or unit, parsed.form)


def _times(columns: Columns, keys: dict[str, pl.Series]) -> Times:
    block, request = columns.block, columns.request
    times = _column_of_times(block, block.time, block.heading, request)
    for column in () if request.time else columns.other_times:
        other = _column_of_times(block, column, columns.label[column], request)
        date, clock = sorted([times, other], key=lambda each: each.form != "date")
        if (
            (date.form, clock.form) == ("date", "clock")
            and not (date.values % 24).any()
            and np.nanmax(clock.values) < 24
        ):
            times = date._replace(values=date.values + clock.values)
        elif date.form == "date" and clock.form != "date":
            times, block.heading = clock, block.heading if clock is times else columns.label[column]
        elif not np.nanstd(other.values) > 0 or np.corrcoef(times.values, other.values)[0, 1] > 0.99999:
            continue
        elif (
            names.stated_unit(columns.label[column])
            and re.match("time|zeit|age|temps", names.folded(block.heading))
            and not keys
        ):
            request.note(f"The times are in {block.heading}, not {columns.label[column]}.")
        else:
            raise InputError(
                f"the times could be in {block.heading} or {columns.label[column]}. Say which with {option('time')}."
            )
    if times.form == "clock":
        series = number_series(keys, len(times.values))[0]
        order = np.argsort(series, kind="stable")
        if (unwrapped := past_midnight(times.values[order], np.diff(series[order]) == 0)) is not None:
            request.note("The clock passes midnight, so a day was added each time it did.")
            times.values[order] = unwrapped
    return times


def _note_timeless(block: Block, chosen: list[int], request: Request, strict: bool) -> None:
    block.timeless = block.timeless[(block.grid.kinds[block.timeless][:, chosen] == Kind.NUMBER).any(axis=1)]
    if block.timeless.size:
        first = block.grid.place(block.timeless[0], block.time)
        where = f"{block.timeless.size:,} line(s) have numbers but no time, the first at {first}"
        if strict and block.timeless.size > len(block.rows) / 2:
            raise InputError(f"{where}. Give every line its time.")
        request.note(f"{where}. They were set aside.")


def _long(columns: Columns, roles: Roles, times: Times, keys: dict[str, pl.Series]) -> Long:
    block, request = columns.block, columns.request
    _note_timeless(block, roles.values, request, strict=True)
    values = dict(
        zip((columns.label[k] for k in roles.values), _values(columns, block.rows, roles.values), strict=True)
    )
    long = Long(times, values, keys, block.heading or "time", named_by_all=request.by is not None)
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
    depth, rest = divmod(len(block.timeless), len(block.rows))
    if depth and not rest and labels == [str(k + 1) for k in range(len(labels))]:  # each time has a plate of its own
        rows = np.sort(np.concatenate([block.rows, block.timeless]))
        values = (
            _values(columns, rows, chosen)
            .reshape(len(chosen), -1, depth + 1)
            .transpose(2, 0, 1)
            .reshape(-1, len(block.rows))
        )
        groups = {"well": [f"{row_name(row)}{label}" for row in range(depth + 1) for label in labels]}
    elif position(block.title) and any(map(names.is_summary, labels)):  # each well has a table of its own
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
    texts = {name: cells.gather(points) for name, cells in keys.items()}
    constant = [block.grid.text(block.rows[0], k) for k in columns.textual[:5] if k not in roles.keys]
    block.title = next(filter(names.is_channel, constant), block.title)
    name = labels[0] if len(values) == 1 and not position(labels[0]) else ""
    readings = {name: values[:, read].ravel()}
    return Long(
        times._replace(values=times.values[points]), readings, texts | names_by_row, block.heading or "time", wide=True
    )


def _series_names(columns: Columns, chosen: list[int]) -> dict[str, list[str]]:
    """Each line of headings that says something of the series, under its own name."""
    block, grid, groups = columns.block, columns.block.grid, {}
    places = np.searchsorted(block.columns, chosen)
    margin = [k for k in (*block.columns[block.columns < min(chosen)].tolist()[::-1], block.time) if k <= block.time]
    for row in sorted(columns.header, key=lambda row: (row != columns.label_row and not grid.turned, row)):
        texts = [columns.header[row][k] for k in places]
        words = (grid.text(row, k) for k in sorted(margin) if grid.kinds[row, k] == Kind.TEXT)
        name = next((word for word in words if not names.is_not_series(word) and word not in block.heading), "")
        if row == columns.label_row or (name and any(texts) and name not in groups):
            on_plate = sum(position(text) is not None for text in texts[:2000]) > min(len(texts), 2000) / 2
            groups["well" if on_plate and "well" not in groups else name or "id"] = texts
    letters = [texts for texts in groups.values() if all(re.fullmatch("A?[A-Z]", text) for text in texts)]
    figures = [texts for name, texts in groups.items() if "col" in names.folded(name) and all(map(str.isdigit, texts))]
    if letters and figures and "well" not in groups:
        groups = {"well": [key(a + b) for a, b in zip(letters[0], figures[0], strict=True)]} | groups
    groups = groups or {"id": [""] * len(chosen)}
    first, seen = next(iter(groups.values())), dict[tuple[str, ...], int]()
    for i, labels in enumerate(list(zip(*groups.values(), strict=True))):
        seen[labels] = seen.get(labels, 0) + 1
        if not any(labels):
            first[i] = f"{'row' if grid.turned else 'column'} {chosen[i] + 1}"
        elif seen[labels] > 1:
            first[i] = f"{first[i]} ({seen[labels]})"
            columns.request.note("Some series share a name, so the later ones were numbered.")
    return groups
