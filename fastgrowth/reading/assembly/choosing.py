"""From the blocks of one file to its readings: the tables worth keeping, of the one channel that is to be read."""

import re
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..cells import names
from ..cells.grid import Kind
from ..request import Request, option
from ..roles.channels import chosen_channels
from ..tables.block import Block
from ..tables.finding import MINOR_TABLE
from .extract import Table, table_of
from .joining import Piece, joined
from .readings import Readings
from .values import with_top_of_scale

_PREAMBLE_ROWS, _MOST_SETTING_CELLS = 400, 7  # the settings are the short lines not far above a table
_TABLES_LOCATED = 3  # in the notes
_STRAY_NUMBERS = 2  # so few are not worth a note


def tables_of(blocks: list[Block], request: Request) -> list[Table]:
    if blocks[0].grid.measure:
        request = replace(request, value=[])  # it chose the measure to redraw, and names no column
    return _without_scraps(_readable(blocks, request), request)


def _readable(blocks: list[Block], request: Request) -> list[Table]:
    """A minor table that cannot be read is left out."""
    largest = max(block.size for block in blocks)
    tables: list[Table] = []
    errors: list[InputError] = []
    for block in blocks:
        try:
            tables += filter(None, [table_of(block, request)])
        except InputError as error:
            if block.size > MINOR_TABLE * largest and (not request.value or block.has_heading(request.value[0])):
                raise
            errors.append(error)
            request.note(f"Left out the table at {block.place}: {error}")
    if not tables:
        cure = f"Name their column with {option('value')}"
        raise errors[0] if errors else InputError(f"found times, but no readings beside them. {cure}.")
    return tables


def _without_scraps(tables: list[Table], request: Request) -> list[Table]:
    main = max(tables, key=lambda table: table.readings.count)
    kept = []
    for table in tables:
        if not table.block.is_scrap or table is main or _is_like(table.readings, main.readings):
            kept.append(table)
        elif table.block.size > _STRAY_NUMBERS:
            request.note(f"Left out the short table at {table.block.place}.")
    return kept


def _is_like(scrap: Readings, main: Readings) -> bool:
    return (scrap.time_name == main.time_name and not scrap.wide) or bool(scrap.spans.keys() & main.spans.keys())


def of_one_channel(tables: list[Table], request: Request) -> list[Table]:
    tables = _titled_by_sheet(tables)
    titles = list(dict.fromkeys(table.title for table in tables))
    numbered = {str(k + 1): table for k, table in enumerate(tables)}  # for tables with no names of their own
    if len(titles) == 1 < len(tables) and request.channel in numbered:
        return [numbered[request.channel]]
    if len(titles) == 1 and any("Read the channel" in note for table in tables for note in table.notes):
        return tables
    chosen = set(chosen_channels(titles, request, _described(tables[0].block, titles)))
    return [table for table in tables if table.title in chosen]


def _titled_by_sheet(tables: list[Table]) -> list[Table]:
    """Where only the names of the sheets tell the channels apart."""
    sheets = {table.block.grid.sheet for table in tables}
    if len({table.title for table in tables}) == 1 < len(sheets) and any(map(names.is_channel, sheets)):
        return [replace(table, title=table.block.grid.sheet) for table in tables]
    return tables


def _preamble(block: Block) -> list[list[str]]:
    """The short lines of text above a table."""
    grid, top = block.grid.as_saved, block.corner[0]
    rows = np.flatnonzero((grid.filled[:top] > 0) & (grid.filled[:top] <= _MOST_SETTING_CELLS))[-_PREAMBLE_ROWS:]
    return [grid.texts(row) for row in rows if grid.kinds[row].max() >= Kind.TEXT]


def _described(block: Block, titles: list[str]) -> dict[str, str]:
    """Where channels have names such as Label1, the settings above the tables give each one's mode, in order."""
    if len(titles) < 2:
        return {}
    modes: list[str] = []
    for label, *rest in _preamble(block):
        if names.folded(label) == "mode" and rest and names.is_channel(rest[0]):
            modes.append(rest[0])
        elif modes and re.fullmatch("(?:measurement )?wavelength.*", names.folded(label)) and rest:
            modes[-1] += f" {rest[0]}"
    return dict(zip(titles, modes, strict=True)) if len(modes) == len(titles) else {}


def readings_of(tables: list[Table], channel: str, request: Request) -> Readings:
    """The tables as one, with their notes passed on. `channel` is theirs, if it was chosen before they were found."""
    several_titles = len({table.title for table in tables}) > 1
    pieces = []
    for k, table in enumerate(tables):
        block = table.block
        if k < _TABLES_LOCATED:
            request.note(f"Times run {'across' if block.grid.turned else 'down'} from {block.place}.")
        for note in table.notes:
            request.note(note)
        pieces.append(
            Piece(_with_value_name(table, channel), table.title if several_titles else block.grid.sheet, block)
        )
    by_sheet = not several_titles and len({piece.name for piece in pieces}) == len(pieces)
    return with_top_of_scale(joined(pieces, "sheet" if by_sheet else "block", request), request)


def _with_value_name(table: Table, channel: str) -> Readings:
    """Readings with no heading of their own are called after their channel."""
    readings = table.readings
    is_unnamed = readings.wide and "" in readings.values
    if not is_unnamed and not (channel and list(readings.values) == ["value"]):
        return readings
    name = channel or (table.title if names.is_channel(table.title) else "reading")
    (values,) = readings.values.values()
    return replace(readings, values={f"OD {name}" if name.isdigit() else name: values})
