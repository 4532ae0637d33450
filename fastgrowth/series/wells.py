"""The names of a plate's wells. A1, a1 and A01 are one well, and rows after Z are AA, AB and so on."""

import functools
import re

_WELL = re.compile(r"(?:well[ _]*)?(A[A-F]|[A-Z])[ _:-]?0*([1-9]\d?)", re.IGNORECASE)
_FORMATS = ((2, 3), (3, 4), (4, 6), (6, 8), (8, 12), (16, 24), (32, 48))


@functools.lru_cache(maxsize=4096)  # a stack of plates has the same few names many times
def position(name: str) -> tuple[int, int] | None:
    """A well's row and column, counted from 0, or None if this is no well's name."""
    match = _WELL.fullmatch(name.strip())
    if not match:
        return None
    letters = match[1].upper()
    return ord(letters[-1]) - ord("A") + 26 * (len(letters) - 1), int(match[2]) - 1


def plate_shape(rows: int, columns: int) -> tuple[int, int]:
    """The rows and columns of the smallest standard plate that has room for so many."""
    return next((size for size in _FORMATS if size[0] >= rows and size[1] >= columns), (rows, columns))


def row_name(row: int) -> str:
    return "A" * (row // 26) + chr(ord("A") + row % 26)


def key(name: str) -> str:
    """A form in which two spellings of one well, or of any other name, are equal."""
    place = position(name)
    return f"{row_name(place[0])}{place[1] + 1}" if place else re.sub(r"^well[ _]*(?=\d)", "", name.strip().casefold())
