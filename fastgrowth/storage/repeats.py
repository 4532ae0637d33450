"""The search for series that lie in two files.

Names are hashed and dealt into piles on the disk, as in a Grace hash join, and one pile is in memory at a time.
"""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from ..output.frames import in_plain_types
from ..reading.request import option, some
from .folder import Folder
from .results import Record, record_in, table_in

_SERIES_IN_PILE = 250_000  # which take about 50 MB to search
_MOST_PILES = 128  # each is an open file, and macOS allows 256
_NAMED = 5
_ENTRY = np.dtype(
    [("hash", "u8"), ("rehash", "u8"), ("file", "u4"), ("row", "u4"), ("first", "f8"), ("last", "f8"), ("unique", "?")]
)


class Repeats(NamedTuple):
    """Counts of the names that come in more than one file."""

    separate: int
    cut: int
    complaint: str  # about those that are cut


def repeats_in(folder: Folder, sources: Sequence[str], series: int, names_are_unique: bool) -> Repeats:
    """As for `read`, a name whose times go on in another file is one series, and one whose times overlap is two.

    If `names_are_unique`, any name is one series, except that every plate has the same wells.
    """
    separate, cut, examples = 0, 0, list[list[dict[str, int]]]()
    for pile in _piles(folder, sources, series, names_are_unique):
        by_name = pile.filter(pl.col("hash").is_duplicated()).group_by("hash", "rehash")
        is_cut = pl.col("unique").any() | (pl.col("first").max() > pl.col("last").min())
        names = by_name.agg(is_cut=is_cut, files=pl.col("file").n_unique(), places=pl.struct("file", "row"))
        names = names.filter(pl.col("files") > 1)
        places = names.filter("is_cut")["places"]
        separate, cut = separate + len(names) - len(places), cut + len(places)
        earliest = places.to_frame().sort(pl.col("places").list.first()).to_series().head(_NAMED).to_list()
        examples = sorted(examples + earliest, key=lambda each: tuple(each[0].values()))[:_NAMED]
    return Repeats(separate, cut, _complaint(folder, sources, cut, examples) if cut else "")


def _piles(folder: Folder, sources: Sequence[str], series: int, names_are_unique: bool) -> Iterator[pl.DataFrame]:
    count = min(series // _SERIES_IN_PILE + 1, _MOST_PILES)
    with contextlib.ExitStack() as stack:
        # Beside the results, since the system's own folder for these may be in memory.
        piles = [stack.enter_context(tempfile.TemporaryFile(dir=folder.path)) for _ in range(count)]
        for file, source in enumerate(sources):
            entries = _entries(folder, source, file, names_are_unique)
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


def _entries(folder: Folder, source: str, file: int, names_are_unique: bool) -> np.ndarray:
    record, table = _columns(folder, source)
    names = in_plain_types(pl.DataFrame([table[key] for key in sorted(record.keys)]))
    entries = np.empty(len(table), _ENTRY)
    entries["hash"], entries["rehash"] = names.hash_rows(1), names.hash_rows(2)  # one alone would clash among billions
    entries["file"], entries["row"] = file, np.arange(len(table))
    entries["first"], entries["last"] = (table[name] for name in record.spans)
    entries["unique"] = names_are_unique and "well" not in map(str.casefold, record.keys)
    return entries


def _complaint(folder: Folder, sources: Sequence[str], count: int, examples: list[list[dict[str, int]]]) -> str:
    lines = []
    for places in examples:
        record, table = _columns(folder, sources[places[0]["file"]])
        name = ", ".join(f"{key} {table[key][places[0]['row']]}" for key in record.keys)
        lines.append(f"{name} (in {some((sources[place['file']] for place in places), 3)})")
    return (
        f"{count:,} series lie(s) in more than one file, such as {'; '.join(lines)}. Each part has a row of its own in "
        f"{str(folder.path)!r}, which is no fit of the whole. Put each series in one file, and run again. If they are "
        f"different series, add what tells them apart to {option('by')}, or give {option('per_file')}."
    )
