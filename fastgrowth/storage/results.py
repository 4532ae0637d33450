"""One file of results. Its record is in the Parquet footer, so the two are written together or not at all."""

import hashlib
import json
import re
from pathlib import Path
from typing import NamedTuple

import polars as pl

from ..output.files import replacing
from .sources import Stamp

_KEY = "fastgrowth"
_NAME = re.compile(r".*-[0-9a-f]{16}\.parquet")
_LONGEST_STEM = 50  # characters, of up to 4 bytes. Most disks allow a name 255.


class Record(NamedTuple):
    """How a result was made."""

    source: str
    stamp: Stamp
    settings: str  # their digest
    keys: list[str]  # the columns that name the series
    spans: list[str]  # the two columns with each series' first and last time
    statuses: dict[str, int]
    notes: list[str]
    own_schema: str  # before the table was given that of the whole folder. An empty table, in hexadecimal.
    time_unit: str | None
    warned: list[str]
    spellings: dict[str, dict[str, str]]  # of labels such as 1.10, in case their column has to become text
    is_widened: bool = False


def name_for(source: str) -> str:
    """The digest keeps a/b.csv, a_b.csv and a_b.xlsx apart, and all three from any name that a user would give."""
    stem = re.sub(r"\W+", "_", source.rpartition(".")[0] or source)[-_LONGEST_STEM:].lstrip("_")
    return f"{stem}-{hashlib.sha256(source.encode()).hexdigest()[:16]}.parquet"


def has_our_name(path: Path) -> bool:
    return bool(_NAME.fullmatch(path.name))


def save(table: pl.DataFrame, record: Record, path: Path) -> None:
    with replacing(path) as file:
        table.write_parquet(file, metadata={_KEY: json.dumps(record._asdict())})


def record_in(path: Path) -> Record | None:
    """None for a file that is not ours: a user's own, a result that was saved again, or a copy under another name."""
    try:
        with path.open("rb") as file:
            record = Record(**json.loads(pl.read_parquet_metadata(file)[_KEY]))
    except OSError, KeyError, TypeError, ValueError, pl.exceptions.PolarsError:
        return None
    return record._replace(stamp=Stamp(*record.stamp)) if name_for(record.source) == path.name else None


def table_in(path: Path, columns: list[str] | None = None) -> pl.DataFrame:
    with path.open("rb") as file:
        names = list(pl.read_parquet_schema(file))
        file.seek(0)
        # By place, or polars would take a heading like ^a.*$ for a pattern.
        return pl.read_parquet(file, columns=None if columns is None else [names.index(name) for name in columns])


def schema_in(path: Path) -> pl.Schema:
    with path.open("rb") as file:
        return pl.Schema(pl.read_parquet_schema(file))
