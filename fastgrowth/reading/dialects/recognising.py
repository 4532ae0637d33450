"""Knowing a file's dialect by its signature."""

import functools
import importlib
import pkgutil
import re
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..cells.grid import Grid
from ..request import Request
from .dialect import Dialect, Hints

_FIRST_ROWS, _LAST_ROWS, _COLUMNS, _SHEETS = 60, 120, 8, 12  # where instruments sign their files
_LONGEST_CELL = 200  # characters that are looked at


@functools.cache
def dialects() -> list[Dialect]:
    names = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
    modules = (importlib.import_module(f".{name}", __package__) for name in names)
    return [module.DIALECT for module in modules if hasattr(module, "DIALECT")]


def dialect_of(grids: list[Grid]) -> Dialect | None:
    text = "\n".join(map(_ends, grids[:_SHEETS]))
    return next((each for each in dialects() if re.search(each.signature, text, re.MULTILINE)), None)


def hints_for(grids: list[Grid], request: Request) -> Hints:
    """A file of no known dialect goes to the finder as it is."""
    dialect = dialect_of(grids)
    hints = Hints(grids)
    if dialect:
        request.note(f"Dialect: {dialect.name}.")
        hints = dialect.hints(grids, request)
    if any(grid.is_outline for grid in hints.grids):
        raise InputError("it is XML, but not a table of a known kind. Export it as text, CSV or a workbook.")
    return hints


def _ends(grid: Grid) -> str:
    height, width = grid.kinds.shape
    rows = np.union1d(np.arange(min(height, _FIRST_ROWS)), np.arange(max(height - _LAST_ROWS, 0), height))
    columns = np.arange(min(width, _COLUMNS))
    cells = grid.take(rows, columns).str.slice(0, _LONGEST_CELL).to_numpy().reshape(len(columns), len(rows))
    return "\n".join("\t".join(filter(None, line)) for line in cells.T).lower()
