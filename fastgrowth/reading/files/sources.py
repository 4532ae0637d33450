"""Opening a source. A file's kind is told from its first bytes, since its name often lies."""

import contextlib
import glob
import io
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any
lazy import gzip
lazy import zlib

import polars as pl

from ...errors import InputError
from ...paths import as_path
from ..cells.grid import Grid
from ..request import Request, some
from .frames import frame_grid, from_frame, is_dask, is_frame
from .originals import remember
from .partitions import Partitioned, stacked
from .text import plain_text, text_grid
lazy from .markup import is_xml, xml_grids
lazy from .results import holds_only_results
lazy from .workbook import workbook_grids

_GZIP = b"\x1f\x8b"
_NOT_TABLES = {b"%PDF": "a PDF", b"\x89PNG": "a picture", b"\xff\xd8\xff": "a picture", _GZIP: "packed twice"}
_ENDINGS = (".csv", ".tsv", ".txt", ".asc", ".dat", ".xml", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
# The second is Excel's lock on an open workbook, and the third has Spark's unfinished files.
_PASSED_OVER = (".", "~$", "_temporary", "__macosx", "readme")
_WILDCARD = re.compile(r"[*?[]")
_READ_STEP = 1 << 24  # bytes of a stream between two checks of its size


def name_of(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else _as_text(os.fsdecode(source))
    return "the frame" if is_frame(source) or is_dask(source) else _as_text(str(getattr(source, "name", "the stream")))


def _as_text(name: str) -> str:
    """Python holds the bytes of a name that are not UTF-8 as surrogates, which can be neither stored nor printed."""
    return re.sub("[\ud800-\udfff]", lambda stray: f"%{ord(stray[0]) & 0xFF:02X}", name)


def unfolded(source: Any, maps: Sequence[Any], request: Request) -> list[Any]:
    """The tables of a folder or a pattern, but for `maps`, which hold labels, and our results. Anything else stays."""
    if not isinstance(source, str | os.PathLike) or source in ("-", ""):
        return [source]
    path = as_path(source)
    if os.path.isdir(path):
        readings, results = _sorted_out(path, maps, request, set())
    elif _WILDCARD.search(str(path)) and not os.path.lexists(path):
        readings, results = _matching(path, maps, request)
    else:
        return [source]
    names = some(name_of(path.name) for path in results)
    if not readings and not results:
        raise InputError(f"{name_of(source)}: it is a folder with no file that ends in {', '.join(_ENDINGS)}.")
    if not readings:
        raise InputError(f"{name_of(source)}: it has only fastgrowth's results ({names}). Give the folder of readings.")
    if results:
        request.note(f"Left out, as fastgrowth's own results: {names}.")
    return readings


def tables_under(path: Path, maps: Sequence[Any], seen: set[str]) -> Iterator[Path]:
    """As `unfolded`, but to any depth, and with no file opened. The folders in `seen` are passed over."""
    if not os.path.lexists(path):
        entries, is_table = _matches(path)
    elif not path.is_dir():
        entries, is_table = [path], lambda _: True
    elif (real := os.path.realpath(path)) not in seen:
        seen.add(real)
        entries, is_table = _entries(path), _is_table
    else:
        return
    for entry in entries:
        if entry.is_dir():
            yield from tables_under(entry, maps, seen)
        elif is_table(entry) and not _is_map(entry, maps):
            yield entry


def _matches(pattern: Path) -> tuple[list[Path], Callable[[Path], bool]]:
    """With the test of a table among them. A folder that exists as typed is no part of the pattern."""
    root = next(filter(os.path.isdir, pattern.parents), Path(pattern.anchor))  # a drive may be gone
    found = map(Path, glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True))
    paths = {root / path for path in found if not any(map(_is_passed_over, path.parts))}
    entries = sorted(paths - {parent for path in paths for parent in path.parents}, key=_in_order)
    return entries, _is_table if pattern.name.endswith("*") else Path.is_file  # an ending that was typed may be any


def _matching(pattern: Path, maps: Sequence[Any], request: Request) -> tuple[list[Path], list[Path]]:
    """As `_sorted_out`."""
    entries, is_table = _matches(pattern)
    readings, results = _among(entries, is_table, pattern, maps, request, set())
    if not readings and not results:
        raise InputError(f"{name_of(pattern)}: no file has this name, and no table matches it. Check the path.")
    return readings, results


def _sorted_out(folder: Path, maps: Sequence[Any], request: Request, seen: set[str]) -> tuple[list[Path], list[Path]]:
    """The files of readings, and those of results. A folder with no readings of its own stands for those within it.

    Beside readings, a folder is as likely to hold old copies. `seen` has the folders so far, since links may loop.
    """
    if (real := os.path.realpath(folder)) in seen:
        return [], []
    seen.add(real)
    return _among(_entries(folder), _is_table, folder, maps, request, seen)


def _among(
    entries: list[Path],
    is_table: Callable[[Path], bool],
    folder: Path,
    maps: Sequence[Any],
    request: Request,
    seen: set[str],
) -> tuple[list[Path], list[Path]]:
    tables = [path for path in entries if is_table(path) and not _is_map(path, maps)]
    results = [path for path in tables if holds_only_results(path, request)]
    readings, inner = [path for path in tables if path not in results], list(filter(os.path.isdir, entries))
    if readings and inner:
        names = some(name_of(path.name) for path in inner)
        request.note(
            f"Left out the folder(s) {names}, beside the files in {name_of(folder)}. To read one, name it too."
        )
    for each in () if readings else inner:
        more_readings, more_results = _sorted_out(each, maps, request, seen)
        readings += more_readings
        results += more_results
    return readings, results


def _entries(folder: Path) -> list[Path]:
    try:
        paths = [path for path in folder.iterdir() if not _is_passed_over(path.name)]
    except OSError as error:
        raise InputError(f"{name_of(folder)}: {(error.strerror or 'it cannot be opened').lower()}.") from None
    if folder / "_delta_log" in paths:
        raise InputError(f"{name_of(folder)}: it is a Delta table, whose files keep deleted rows. Give pl.scan_delta.")
    return sorted(paths, key=_in_order)


def _is_passed_over(name: str) -> bool:
    return name.lower().startswith(_PASSED_OVER) and name != ".."


def _in_order(path: Path) -> list[str]:
    """By name, where 2 comes before 10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part.lower()) for part in path.parts]


def _is_map(path: Path, maps: Sequence[Any]) -> bool:
    return any(_is_same_file(path, each) for each in maps)


def _is_same_file(path: Path, source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    return os.path.exists(other := as_path(source)) and path.samefile(other)


def _is_table(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(_ENDINGS) and path.is_file()


@contextlib.contextmanager
def blaming(source: Any) -> Iterator[None]:
    """Put the source's name in front of any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name_of(source)}: {error}") from None


def grids_of(source: Any, request: Request) -> list[Grid]:
    return grids_in(loaded(source, request), request)


def loaded(source: Any, request: Request) -> bytes | pl.DataFrame:
    if is_dask(source):
        raise InputError(
            "it is Dask's, and may not fit in memory. Save it with to_parquet, and give that folder to fg.fit_files. "
            "If it is small, give its .compute()."
        )
    if is_frame(source):
        return from_frame(source)
    if isinstance(source, Partitioned):
        return stacked(source.files, list(_parts(source.files, request)), request)
    content = _content(source, request)
    return _unpacked(content, request) if content.startswith(_GZIP) else content


def _parts(files: list[Path], request: Request) -> Iterator[pl.DataFrame]:
    """They make one table, so the limit on cells is for all together."""
    cells = 0
    for file in files:
        with blaming(file) if len(files) > 1 else contextlib.nullcontext():
            part = _parquet(_content(file, request), request)
        request.check_cells(cells := cells + part.height * part.width)
        yield part


def grids_in(content: bytes | pl.DataFrame, request: Request) -> list[Grid]:
    if isinstance(content, pl.DataFrame):
        return [frame_grid(content)]
    if not content or content.isspace():
        raise InputError("it is empty. Check that it was saved or copied whole.")
    for start, what in _NOT_TABLES.items():
        if content.startswith(start):
            raise InputError(f"it is {what}, not a table. Give a CSV, text, xlsx, xls, ods or Parquet file.")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook_grids(content, request)
    if content.startswith(b"PAR1"):
        return [frame_grid(_parquet(content, request))]
    text = plain_text(content, request)
    del content
    if re.match(r"\s*<", text) and is_xml(text):
        return xml_grids(text, request)
    return [text_grid(text, request)]


def _content(source: Any, request: Request) -> bytes:
    step = _READ_STEP
    with contextlib.ExitStack() as stack:
        if isinstance(source, str) and source == "-":
            source = sys.stdin
        elif isinstance(source, str | os.PathLike):
            path = as_path(source)
            try:
                source = stack.enter_context(open(path, "rb"))
            except OSError as error:
                cause = "it is a folder" if path.is_dir() else (error.strerror or "it cannot be opened").lower()
                raise InputError(f"{cause}. Check the path.") from None
            request.check_size(path.stat().st_size)
            step = path.stat().st_size or step  # a pipe has none
        elif not hasattr(source, "read"):
            raise InputError(
                f"a source must be a path, an open file or a frame, not {type(source).__name__}. "
                "Make a polars or pandas frame of it, or give arrays to fg.fit(t, y)."
            )
        remember(source)
        pieces, size, stream = [], 0, getattr(source, "buffer", source)
        while piece := stream.read(step):
            pieces.append(piece.encode() if isinstance(piece, str) else piece)
            request.check_size(size := size + len(piece))
        return b"".join(pieces)


def _unpacked(content: bytes, request: Request) -> bytes:
    """A step at a time, since a small file may unpack to any size."""
    pieces, size = [], 0
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            while piece := stream.read(_READ_STEP):
                pieces.append(piece)
                request.check_size(size := size + len(piece), unpacked=True)
    except OSError, EOFError, zlib.error:
        raise InputError("it is a gzip file that is cut short or damaged. Copy it again.") from None
    return b"".join(pieces)


def _parquet(content: bytes, request: Request) -> pl.DataFrame:
    try:
        lazy = pl.scan_parquet(io.BytesIO(content))
        request.check_cells(lazy.select(pl.len()).collect().item() * len(lazy.collect_schema()))
        return lazy.collect()
    except pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError:
        raise InputError("it is a Parquet file that is cut short or damaged. Copy it again.") from None
