"""The files of a job, and whether one has changed since it was fitted."""

import hashlib
import os
import sys
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from ..errors import InputError
from ..paths import as_path
from ..reading.files.results import holds_only_results
from ..reading.files.sources import name_of, tables_under
from ..reading.request import Request, some

# On Windows `st_ctime` is when a file was made, so a copy that keeps the size and the time leaves no trace.
_TIMES_SHOW_EVERY_CHANGE = sys.platform != "win32"


class Stamp(NamedTuple):
    """A file as it was when it was read."""

    size: int
    times: list[int]  # of the last change to its content, and to its inode. A copy may keep the first.
    digest: str

    @classmethod
    def of(cls, path: Path) -> Stamp:
        status = path.stat()
        return cls(status.st_size, [status.st_mtime_ns, status.st_ctime_ns], _digest(path))

    def holds_for(self, path: Path) -> bool:
        """As in git, the content is read only if the times leave a doubt."""
        try:
            status = path.stat()
            is_untouched = _TIMES_SHOW_EVERY_CHANGE and [status.st_mtime_ns, status.st_ctime_ns] == self.times
            return status.st_size == self.size and (is_untouched or _digest(path) == self.digest)
        except OSError:
            return False


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_of(source: Any, out: Path, maps: list[Any]) -> tuple[dict[str, Path], list[str]]:
    """The files of readings, by their paths from the folder that holds all of `source`. And notes on those left out."""
    given = list(source) if isinstance(source, list | tuple) else [source]
    if not given or not all(isinstance(each, str | os.PathLike) and each not in ("", "-") for each in given):
        raise InputError("source must be a folder, a file, a pattern such as 'data/*.csv', or a list of these.")
    roots, paths, real_out = [], [], os.path.realpath(out)
    for each in given:
        path = Path(os.path.abspath(as_path(each)))
        roots.append(next(filter(os.path.isdir, [path, *path.parents]), Path(path.anchor)))  # a drive may be gone
        if os.path.realpath(roots[-1]) == real_out:
            raise InputError(f"{name_of(out)} holds the readings. Give the results a folder of their own.")
        found = [file for file in tables_under(path, maps, {real_out}) if os.path.realpath(file.parent) != real_out]
        if not found and len(given) == 1:
            raise InputError(f"{name_of(each)}: there is no file of readings there. Check the path.")
        paths += found if found or path.exists() else [path]  # one of a list that is missing fails in its turn
    root = _folder_holding(roots)
    files = {name_of(path.relative_to(root).as_posix()): path for path in paths}
    return _with_readings(files, name_of(given[0]))


def _with_readings(files: dict[str, Path], source: str) -> tuple[dict[str, Path], list[str]]:
    results = [name for name, path in files.items() if holds_only_results(path, Request())]
    empty = [name for name, path in files.items() if _is_empty_partition(path)]
    for name in {*results, *empty}:
        del files[name]
    if not files:
        found_only = "results or a map" if results or not empty else "tables with no rows"
        raise InputError(f"{source}: it has only {found_only}. Give the folder of readings.")
    left_out = {"as fastgrowth's own results": results, "as they have no rows": empty}
    return files, [f"Left out, {why}: {some(names)}." for why, names in left_out.items() if names]


def _folder_holding(folders: list[Path]) -> str:
    try:
        return os.path.commonpath(folders)
    except ValueError:
        drives = some(sorted({folder.drive for folder in folders}))
        raise InputError(f"the files are on several drives: {drives}. Fit each drive's in a job of its own.") from None


def _is_empty_partition(path: Path) -> bool:
    """Parquet's footer shows that it is whole. Text with only a header may have been cut short, and so it fails."""
    if path.suffix.lower() != ".parquet":
        return False
    try:
        with path.open("rb") as file:
            return bool(pl.scan_parquet(file).select(pl.len()).collect().item() == 0)
    except OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException:
        return False  # its task will say what is wrong
