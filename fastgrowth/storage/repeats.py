"""The search for series that lie in two files.

Names are hashed and dealt into piles on the disk, as in a Grace hash join, and one pile is in memory at a time.
"""

import contextlib
import enum
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from ..output.frames import in_plain_types
from ..reading.request import some
from .folder import Folder
from .results import Record, record_in, table_in

_SERIES_IN_PILE = 250_000  # which take about 50 MB to search
_MOST_PILES = 128  # each is an open file, and macOS allows 256
_NAMED = 3
_ENTRY = np.dtype([("hash", "u8"), ("rehash", "u8"), ("file", "u4"), ("row", "u4"), ("first", "f8"), ("last", "f8")])


class Repeat(enum.IntEnum):
    """What a name that comes in several files stands for, from the gravest."""

    CUT = 0  # one series. As for `read`, that is so if its times go on from file to file.
    DOUBTFUL = 1  # its times overlap in some files and go on in others, as for two plates that were each saved in parts
    SEPARATE = 2  # its times overlap in all


class Repeats(NamedTuple):
    """The names of the gravest kind."""

    kind: Repeat
    number: int
    examples: str


def repeats_in(folder: Folder, sources: Sequence[str], series: int, names_are_unique: bool) -> Repeats | None:
    """If `names_are_unique`, a name is one series whatever its times."""
    counts, earliest = Counter[int](), list[tuple[int, list[int], int]]()
    for pile in _piles(folder, sources, series):
        names = _repeated(pile, names_are_unique)
        counts.update(dict(names["kind"].value_counts().rows()))
        earliest = sorted(earliest + names.head(_NAMED).rows(), key=lambda x: (x[0], x[1][0], x[2]))[:_NAMED]
    if not counts:
        return None
    gravest = min(counts)
    examples = (_named(folder, [sources[k] for k in files], row) for kind, files, row in earliest if kind == gravest)
    return Repeats(Repeat(gravest), counts[gravest], "; ".join(examples))


def _repeated(pile: pl.DataFrame, names_are_unique: bool) -> pl.DataFrame:
    """Each repeated name's kind, its files, and its row in the first of them. The gravest and earliest come first."""
    first, last = pl.col("first"), pl.col("last")
    goes_on = (first.sort() > last.sort().shift()).all()
    kind = (
        pl.when(goes_on | names_are_unique)
        .then(Repeat.CUT.value)
        .when(first.max() > last.min())
        .then(Repeat.DOUBTFUL.value)
        .otherwise(Repeat.SEPARATE.value)
    )
    by_name = pile.filter(pl.col("hash").is_duplicated()).group_by("hash", "rehash")
    names = by_name.agg(kind=kind, files="file", row=pl.col("row").first()).select("kind", "files", "row")
    return names.filter(pl.col("files").list.n_unique() > 1).sort("kind", pl.col("files").list.first(), "row")


def _piles(folder: Folder, sources: Sequence[str], series: int) -> Iterator[pl.DataFrame]:
    count = min(series // _SERIES_IN_PILE + 1, _MOST_PILES)
    with contextlib.ExitStack() as stack:
        # Beside the results, since the system's own folder for these may be in memory.
        piles = [stack.enter_context(tempfile.TemporaryFile(dir=folder.path)) for _ in range(count)]
        for file, source in enumerate(sources):
            entries = _entries(folder, source, file)
            chosen = entries["hash"] % count
            for k, pile in enumerate(piles):
                pile.write(entries[chosen == k].tobytes())
        for pile in piles:
            pile.seek(0)
            yield pl.from_numpy(np.frombuffer(pile.read(), _ENTRY))


def _columns(folder: Folder, source: str) -> tuple[Record, pl.DataFrame]:
    record = record_in(folder.result_of(source))
    assert record is not None
    return record, table_in(folder.result_of(source), record.keys + record.spans)


def _entries(folder: Folder, source: str, file: int) -> np.ndarray:
    record, table = _columns(folder, source)
    names = in_plain_types(pl.DataFrame([table[key] for key in sorted(record.keys)]))
    entries = np.empty(len(table), _ENTRY)
    entries["hash"], entries["rehash"] = names.hash_rows(1), names.hash_rows(2)  # one alone would clash among billions
    entries["file"], entries["row"] = file, np.arange(len(table))
    entries["first"], entries["last"] = (table[name] for name in record.spans)
    return entries


def _named(folder: Folder, sources: list[str], row: int) -> str:
    record, table = _columns(folder, sources[0])
    name = ", ".join(f"{key} {table[key][row]}" for key in record.keys)
    return f"{name} (in {some(sources, 3)})"
