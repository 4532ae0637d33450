"""The numbers in a block's cells."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...errors import InputError
from ..cells.grid import Kind
from ..cells.numerals import OVERFLOW, Context, to_numbers
from ..cells.quantities import split_units
from ..request import Request, option, some
from ..roles.columns import Columns
from ..tables.block import Block
from .readings import Readings

_MISSING_CODES = (-99.0, -99.9, -999.0, -999.9, -9999.0, -99999.0)
_UNDER, _OVER = r"^[<≤＜]=? ?", r"^[>≥＞]=? ?"
_OFF_THE_SCALE = rf"(?i)^(?:{OVERFLOW}|\++)$"  # a plus only among readings, since elsewhere it is a label
_TOP_OF_THE_SCALE = np.inf  # stands for that limit until the channel is chosen, and `with_top_of_scale` finds it
_LOWEST_READING = -10  # where other cells are lower still, -99 is a reading like them
_TEXTS_FOR_EACH_NUMBER = 10  # with more, it is the wrong column
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 1000, 200  # enough to show the decimal mark, or what the cells set aside hold


def numbers_in(block: Block, rows: np.ndarray, columns: list[int], request: Request) -> np.ndarray:
    """(columns, rows)."""
    grid, every = block.grid, np.append(block.columns[:_SAMPLE_COLUMNS], block.time)
    if (held := grid.held_as_numbers(rows, columns)) is not None:
        return held
    cells = grid.take(rows, np.array(columns))
    context = Context(grid.separator, grid.typed, lambda: grid.take(block.rows[:_SAMPLE_ROWS], every))
    if not grid.has_units:
        return to_numbers(cells, context, request).reshape(len(columns), len(rows))
    heading = grid.text(block.header[0], columns[0]) if block.header and len(columns) == 1 else ""
    cells, factors = split_units(cells, heading, request)
    return (factors * to_numbers(cells, context, request)).reshape(len(columns), len(rows))


def values_of(columns: Columns, chosen: list[int]) -> np.ndarray:
    """The readings, as (columns, rows). Whatever is set aside is NaN, and is noted."""
    values = numbers_in(columns.block, columns.block.rows, chosen, columns.request)
    _note_set_aside(columns, chosen, np.isnan(values))
    _blank_missing_codes(values, columns.request)
    return values


def values_and_limits(columns: Columns, chosen: list[int]) -> tuple[np.ndarray, np.ndarray | None]:
    """As `values_of`, and the limits in any cells such as <100: (columns, rows, 2), as `Dataset` holds them."""
    values = numbers_in(columns.block, columns.block.rows, chosen, columns.request)
    limits = _limits(columns, chosen, np.isnan(values))
    _note_set_aside(columns, chosen, np.isnan(values) if limits is None else is_unread(values, limits))
    _blank_missing_codes(values, columns.request)
    return values, limits


def is_unread(values: np.ndarray, limits: np.ndarray | None) -> np.ndarray:
    return (
        np.isnan(values) if limits is None else np.isnan(values) & np.isnan(limits[..., 0]) & np.isnan(limits[..., 1])
    )


def is_beyond_a_limit(cells: pl.Series) -> pl.Series:
    return cells.str.contains(f"{_UNDER}|{_OVER}") | cells.str.contains(_OFF_THE_SCALE)


def _limits(columns: Columns, chosen: list[int], not_numbers: np.ndarray) -> np.ndarray | None:
    block, grid = columns.block, columns.block.grid
    if (
        not not_numbers.any()
        or not (not_numbers & (grid.kinds[np.ix_(block.rows, np.array(chosen))].T != Kind.EMPTY)).any()
    ):
        return None
    every = grid.take(block.rows, np.array(chosen))
    cells = every.filter(not_numbers.ravel())
    context = Context(grid.separator or "", frozenset(), lambda: every.head(_SAMPLE_ROWS))
    found = _stated_limits(cells, context, columns.request)
    found[cells.str.normalize("NFKC").str.contains(_OFF_THE_SCALE).to_numpy(), 1] = _TOP_OF_THE_SCALE
    if np.isnan(found).all():
        return None
    limits = np.full((*not_numbers.shape, 2), np.nan)
    limits[not_numbers] = found
    return limits


def _stated_limits(cells: pl.Series, context: Context, request: Request) -> np.ndarray:
    """(cells, 2), from such as <100 and >2.5."""
    sides = np.stack([cells.str.contains(pattern).to_numpy() for pattern in (_UNDER, _OVER)], axis=1)
    limits, marked = np.full(sides.shape, np.nan), cells.filter(sides[:, 0] | sides[:, 1])
    if len(marked):
        limits[sides] = to_numbers(marked.str.replace(f"{_UNDER}|{_OVER}", ""), context, request)
    if count := np.isfinite(limits).sum():
        request.note(
            f"{count:,} cell(s) such as {marked[0]!r} give a detection limit, "
            "and are fitted as lying beyond it (censored)."
        )
    return limits


def with_top_of_scale(readings: Readings, request: Request) -> Readings:
    """A cell such as OVRFLW states no limit, but lies above all that the instrument did read in its channel."""
    if readings.limits is None or not (overflowed := readings.limits == _TOP_OF_THE_SCALE).any():
        return readings
    (values,) = readings.values.values()
    top = np.fmax.reduce(np.append(values, readings.limits[~overflowed]))
    if np.isnan(top):
        raise InputError("every reading is off the scale. Choose another channel, or measure again with less gain.")
    request.note(
        f"{overflowed.sum():,} cell(s) say that the reading was off the scale. They are fitted as lying above "
        f"{top:g}, the greatest number in their channel (censored)."
    )
    return replace(readings, limits=np.where(overflowed, top, readings.limits))


def _note_set_aside(columns: Columns, chosen: list[int], unread: np.ndarray) -> None:
    if not unread.any():
        return
    grid, rows = columns.block.grid, columns.block.rows
    kinds = grid.kinds[np.ix_(rows, np.array(chosen))].T
    lost = np.argwhere(unread & (kinds != Kind.EMPTY))
    if not lost.size:
        return
    row, column = rows[lost[0, 1]], chosen[lost[0, 0]]
    texts = dict.fromkeys(repr(grid.text(rows[i], chosen[k])) for k, i in lost[:_SAMPLE_ROWS])
    if np.count_nonzero(kinds >= Kind.TIME) > _TEXTS_FOR_EACH_NUMBER * np.count_nonzero(~unread):
        raise InputError(
            f"column {columns.label[column]!r} holds {some(texts, 3)}, not numbers. "
            f"Check {option('value')}, and keep any unit in the heading."
        )
    columns.request.note(
        f"Set aside {len(lost):,} cell(s) that are not numbers: {some(texts, 5)}. "
        f"The first is at {grid.place(row, column)}."
    )


def may_have_missing_codes(values: np.ndarray) -> bool:
    return bool(np.fmin.reduce(values, axis=None, initial=0.0) <= max(_MISSING_CODES))


def _blank_missing_codes(values: np.ndarray, request: Request) -> None:
    if not may_have_missing_codes(values):
        return
    coded = np.isin(values, _MISSING_CODES)
    if coded.any() and not (values[~coded] < _LOWEST_READING).any():
        request.note(f"Set aside {coded.sum():,} cell(s) of {values[coded][0]:g}, as a code for a missing reading.")
        values[coded] = np.nan
