"""Writing results. A file is replaced whole or not at all, and text never turns into a spreadsheet formula."""

from __future__ import annotations

import contextlib
import io
import math
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from ..errors import InputError

FORMATS = (".csv", ".tsv", ".parquet", ".json", ".xlsx")
_EXCEL_ROWS = 1_048_575
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_NUMBER = r"^[+\-]?(\d+\.?\d*|\.\d+)([eE][+\-]?\d+)?$"


def check_target(path: str | os.PathLike[str], formats: tuple[str, ...] = FORMATS) -> Path:
    """Refuse a path that could not be written, before any work is spent on what is to go there."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in formats:
        raise InputError(f"cannot tell a format from the name {target.name!r}. End it with {', '.join(formats)}.")
    if target.is_dir() or not target.parent.is_dir():
        cause = "it is a folder" if target.is_dir() else f"there is no folder {str(target.parent)!r}"
        raise InputError(f"cannot write {str(target)!r}: {cause}. Choose another path.")
    return target


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Any]:
    """A file that takes the place of `path` only once it is complete and on the disk."""
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except (OSError, pl.exceptions.ComputeError) as error:  # polars reports a failed write either way
        cause = getattr(error, "strerror", None) or error
        message = (
            f"could not write {str(path)!r}: {cause}. Nothing was changed. Free some space, or choose another path."
        )
        raise OSError(getattr(error, "errno", None), message) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_table(table: pl.DataFrame, path: str | os.PathLike[str]) -> None:
    target = check_target(path)
    suffix = target.suffix.lower()
    with replacing(target) as file:
        if suffix == ".parquet":
            table.write_parquet(file)
        elif suffix == ".json":
            table.write_json(file)
        elif suffix == ".xlsx":
            file.write(_workbook(table))
        else:
            write_text(table, file, "," if suffix == ".csv" else "\t")


def write_text(table: pl.DataFrame, file: Any, separator: str = ",") -> None:
    """CSV has no types, so text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def defused(text: pl.Expr) -> pl.Expr:
        return pl.when(text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER)).then("'" + text).otherwise(text)

    texts = [k for k, kind in enumerate(table.dtypes) if kind == pl.String]
    safe = table.with_columns(defused(pl.nth(k)).alias(table.columns[k]) for k in texts).fill_nan(None)
    safe.columns = pl.DataFrame({"name": table.columns}).select(defused(pl.col("name"))).to_series().to_list()
    safe.write_csv(file, separator=separator)


def _workbook(table: pl.DataFrame) -> bytes:
    import xlsxwriter

    if table.height > _EXCEL_ROWS:
        raise InputError(f"{table.height:,} rows are more than a worksheet holds. Write .parquet or .csv instead.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet, bold = book.add_worksheet("results"), book.add_format({"bold": True})
        sheet.freeze_panes(1, 0)
        for k, column in enumerate(table):
            sheet.write_string(0, k, column.name, bold)
            sheet.set_column(k, k, max(12, len(column.name) + 2))
            for row, x in enumerate(column, start=1):
                if isinstance(x, bool):
                    sheet.write_boolean(row, k, x)
                elif isinstance(x, str) or (x is not None and math.isinf(x)):
                    sheet.write_string(row, k, str(x))
                elif x is not None and not math.isnan(x):
                    sheet.write_number(row, k, x)
    return content.getvalue()
