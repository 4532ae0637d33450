"""Writing results. A file is replaced whole or not at all, and text never turns into a spreadsheet formula."""

import codecs
import contextlib
import errno
import itertools
import math
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
lazy import tempfile

import polars as pl

from ..errors import InputError
from ..paths import as_path
from ..reading.files.originals import was_read
from .frames import by_position, each_changed, in_plain_types
lazy from .batch import Batch
lazy from .sheets import results_sheets
lazy from .workbook import check_size, write_workbook

FORMATS = (".csv", ".tsv", ".parquet", ".json", ".xlsx")
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_NUMBER = r"^[+\-]?(\d+\.?\d*|\.\d+)([eE][+\-]?\d+)?$"
_EXCEL_DIGITS = 15
# Excel takes text for UTF-8 only after a byte order mark. Python's csv module and some versions of R take that mark for
# part of the first heading, so only a file whose name asks for it has one: fits.excel.csv.
_FOR_EXCEL = ".excel"
_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_BYTES_SEARCHED = 1 << 24  # for letters that Excel would garble: some 50,000 rows of results
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_HELD = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)  # as Windows, or a folder that it shares, reports it
_CLOSE_IT = "If Excel or another program has it open, close it there. If it is read-only, choose another path."


def check_target(path: str | os.PathLike[str], formats: tuple[str, ...] = FORMATS) -> Path:
    """Refuse a path that could not or must not be written, before any work is spent on what is to go there."""
    target = as_path(path)
    if target.suffix.lower() not in formats:
        raise InputError(f"cannot tell a format from the name {target.name!r}. End it with {', '.join(formats)}.")
    if target.is_dir() or not target.parent.is_dir():
        cause = "it is a folder" if target.is_dir() else f"there is no folder {str(target.parent)!r}"
        raise InputError(f"cannot write {str(target)!r}: {cause}. Choose another path.")
    if was_read(target):
        raise InputError(f"{str(target)!r} was read as data, and will not be overwritten. Choose another name.")
    if sys.platform == "win32" and target.exists():  # elsewhere a file that is open can be replaced
        try:
            target.open("r+b").close()
        except PermissionError as error:
            raise _not_written(target, error, f"Nothing was changed. {_CLOSE_IT}") from None
    return target


def check_writable(path: Path) -> None:
    """Only a trial shows whether a folder takes a new file: a network drive may refuse what its permissions allow."""
    draft = _draft_for(path.resolve())
    try:
        open(draft, "xb").close()
    except OSError as error:
        raise _not_written(path, error, f"Nothing was changed. {_cure(error)}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _draft_for(target: Path) -> Path:
    return target.with_name(f".{os.urandom(16).hex()}.part")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Any]:
    """A file that takes the place of `path` only once it is complete and on the disk."""
    target = path.resolve()
    draft = _draft_for(target)
    complete = False
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        complete = True
        with contextlib.suppress(OSError):  # there may be no old file, and memory sticks have no modes
            shutil.copymode(target, draft)
        draft.replace(target)
    except (OSError, pl.exceptions.ComputeError) as error:  # polars reports a failed write either way
        if complete and getattr(error, "errno", None) in _HELD:
            raise _not_written(path, error, f"{_set_aside(draft, target)} {_CLOSE_IT}") from None
        raise _not_written(path, error, f"Nothing was changed. {_cure(error)}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _not_written(path: Path, error: Exception, advice: str) -> OSError:
    cause = getattr(error, "strerror", None) or error
    return OSError(getattr(error, "errno", None), f"could not write {str(path)!r}: {cause}. {advice}")


def _cure(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number is None or number in _NO_ROOM:  # polars gives no number, and meets the disk only once the file is open
        return "Free some space, or choose another path."
    if number in (errno.EACCES, errno.EPERM, errno.EROFS):
        return "Choose a folder that you may write in."
    return "Choose another path."


def _set_aside(draft: Path, target: Path) -> str:
    """Keep finished results under a name that is free, since they may have taken hours."""
    names = (target.with_stem(f"{target.stem}-{k}") for k in itertools.count(2))
    try:
        kept = draft.replace(next(name for name in names if not os.path.lexists(name)))
    except OSError:
        return "Nothing was changed."
    return f"It is as it was, and the new results are in {kept.name!r} beside it."


def write_table(table: pl.DataFrame, path: str | os.PathLike[str]) -> None:
    target = check_target(path)
    suffix = target.suffix.lower()
    if suffix == ".xlsx":
        write_sheets({"results": table}, target)
        return
    with replacing(target) as file:
        if suffix == ".parquet":
            table.write_parquet(file)
        elif suffix == ".json":
            _naming_infinities(table).write_json(file)
        else:
            _blocks_as_text([table], file, target)


def write_blocks(blocks: Iterable[pl.DataFrame], rows: int, path: str | os.PathLike[str]) -> None:
    """A table of so many rows that comes a block at a time. Only a workbook, which cannot be long, holds them all."""
    target = check_target(path)
    suffix = target.suffix.lower()
    if suffix == ".xlsx":
        check_size(rows)
        write_table(pl.concat(blocks), target)
        return
    with replacing(target) as file:
        if suffix == ".parquet":
            _blocks_as_parquet(blocks, file, target.resolve().parent)
        elif suffix == ".json":
            _blocks_as_json(blocks, file)
        else:
            _blocks_as_text(blocks, file, target)


def _blocks_as_text(blocks: Iterable[pl.DataFrame], file: Any, target: Path) -> None:
    if target.stem.lower().endswith(_FOR_EXCEL):
        file.write(codecs.BOM_UTF8)
    for k, block in enumerate(blocks):
        write_text(block, file, _SEPARATORS[target.suffix.lower()], with_headings=k == 0)


def for_excel_instead(path: Path) -> str:
    """What to do if Excel would garble this file of ours, and otherwise nothing."""
    if path.suffix.lower() not in _SEPARATORS:
        return ""
    with as_path(path).open("rb") as file:
        start = file.read(_BYTES_SEARCHED)
    if start.isascii() or start.startswith(codecs.BOM_UTF8):
        return ""
    letter = next(each for each in start.decode(errors="replace") if not each.isascii())
    return f"Excel would garble its {letter}. For Excel, end the name with .xlsx or {_FOR_EXCEL}{path.suffix}."


def _blocks_as_parquet(blocks: Iterable[pl.DataFrame], file: Any, folder: Path) -> None:
    """polars cannot add to such a file, but it can join several. They wait beside it, as /tmp may be in memory."""
    with tempfile.TemporaryDirectory(prefix=".", suffix=".part", dir=folder) as waiting:
        parts = []
        for k, block in enumerate(blocks):
            parts.append(Path(waiting, f"{k}.parquet"))
            block.write_parquet(parts[-1])
        pl.scan_parquet(parts, glob=False, hive_partitioning=False).sink_parquet(file)


def _blocks_as_json(blocks: Iterable[pl.DataFrame], file: Any) -> None:
    file.write(b"[")
    for k, block in enumerate(blocks):
        file.write(b"," * (k > 0 and block.height > 0) + _naming_infinities(block).write_json()[1:-1].encode())
    file.write(b"]")


def is_workbook(path: str | os.PathLike[str]) -> bool:
    return check_target(path).suffix.lower() == ".xlsx"


def write_results(
    table: pl.DataFrame, batch: Batch, path: str | os.PathLike[str], derived: bool, words: Sequence[str] = ()
) -> None:
    """Save the results table of a batch in any format. `words` are those of the command to record."""
    if not is_workbook(path):
        write_table(table, path)
        return
    sheets = results_sheets(table, batch, derived, words)
    write_sheets(sheets, path, opens_on="summary" if "summary" in sheets else None)


def write_sheets(sheets: Mapping[str, pl.DataFrame], path: str | os.PathLike[str], opens_on: str | None = None) -> None:
    """A workbook with a sheet for each table, in their order. Excel shows `opens_on` first."""
    with replacing(check_target(path, (".xlsx",))) as file:
        write_workbook({name: _for_excel(table) for name, table in sheets.items()}, file, opens_on)


def _for_excel(table: pl.DataFrame) -> pl.DataFrame:
    """A column of whole numbers that Excel would round goes as text."""

    def is_too_long(column: pl.Series) -> bool:
        return column.dtype.is_integer() and (column.cast(pl.Float64).abs() >= 10**_EXCEL_DIGITS).any()

    return each_changed(in_plain_types(table), lambda _, x: x.cast(pl.String) if is_too_long(x) else x)


def _naming_infinities(table: pl.DataFrame) -> pl.DataFrame:
    """JSON has only null for an infinity, so two more columns list the columns of each row that hold one.

    A table of intervals always has the two, so that its columns do not depend on its data.
    """
    floats = [k for k, kind in enumerate(table.dtypes) if kind.is_float()]
    cells = by_position(table)
    infinite = [k for k in floats if cells.to_series(k).is_infinite().any()]
    if not infinite and not any(table.columns[k].endswith("upper") for k in floats):
        return table
    for heading, infinity in (("minus_infinity", -math.inf), ("plus_infinity", math.inf)):
        names = [pl.when(pl.nth(k) == infinity).then(pl.lit(table.columns[k])) for k in infinite or floats[:1]]
        while heading in table.columns:
            heading += "_"
        table = table.hstack(cells.select(pl.concat_list(names).list.drop_nulls().alias(heading)))
    return table


def write_text(table: pl.DataFrame, file: Any, separator: str = ",", with_headings: bool = True) -> None:
    """CSV has no types, so text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def defused(text: pl.Expr) -> pl.Expr:
        return pl.when(text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER)).then("'" + text).otherwise(text)

    # Most columns have no such text, and are spared a copy.
    cells = by_position(in_plain_types(table))
    texts = [column.name for column in cells if column.dtype == pl.String and column.str.contains(_FORMULA).any()]
    safe = cells.with_columns(defused(pl.col(name)).alias(name) for name in texts).fill_nan(None)
    safe.columns = pl.DataFrame({"name": table.columns}).select(defused(pl.col("name"))).to_series().to_list()
    safe.write_csv(file, separator=separator, include_header=with_headings)
