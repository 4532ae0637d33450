"""Parquet files in Hive's style: one table in parts, under folders such as site=north that each stand for a column."""

import contextlib
import itertools
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
lazy from urllib.parse import unquote

import numpy as np
import polars as pl

from ...errors import InputError
from ...paths import as_path
from ..assembly.channel_rows import heads_channels
from ..cells.names import is_among
from ..label_types import inferred, restored
from ..request import NO_AUDIT, Request, option, some

_NULL = "__HIVE_DEFAULT_PARTITION__"


class Partitioned(NamedTuple):
    """A source that is read as one table, since a series may have rows in any of its files."""

    name: str
    files: list[Path]


def _is_partition(path: Path) -> bool:
    return re.match("[^=]+=", path.name) is not None


def partitions_of(file: Path) -> dict[str, Path]:
    """The partitions that a file lies in, from the outermost."""
    folders = list(itertools.takewhile(_is_partition, Path(os.path.abspath(file)).parents))
    return {unquote(folder.name.partition("=")[0]): folder for folder in reversed(folders)}


def as_one_table(files: list[Any], given: Sequence[Any], named: list[str]) -> Partitioned | None:
    """If all the `files` are Parquet in partitions. `given` has the sources that they were found from.

    Any folder may have = in its name. So one that the caller typed is a partition only if its column is `named`.
    """
    if not all(
        isinstance(file, str | os.PathLike) and os.fsdecode(file).lower().endswith(".parquet") for file in files
    ):
        return None
    paths = [as_path(file) for file in files]
    partitions = [partitions_of(path) for path in paths]
    if not all(partitions):
        return None
    typed = [Path(os.path.abspath(as_path(each))) for each in given]
    were_found = not {*typed, *(parent for path in typed for parent in path.parents)} >= {*partitions[0].values()}
    if not were_found and not any(is_among(column, named) for column in partitions[0]):
        return None
    return Partitioned(os.fsdecode(given[0]) + (f" and {len(given) - 1:,} more" if len(given) > 1 else ""), paths)


def stacked(files: list[Path], parts: list[pl.DataFrame], request: Request) -> pl.DataFrame:
    """The files' tables as one, with a column for each partition. A file that has that column itself keeps its own."""
    folders = [partitions_of(file) for file in files]
    for file, own in zip(files, folders, strict=True):
        if own.keys() != folders[0].keys():
            raise InputError(f"{files[0]} and {file} lie in different kinds of partition. Read them one at a time.")
    try:
        table = pl.concat(parts, how="diagonal_relaxed")
    except pl.exceptions.PolarsError as error:
        raise InputError(f"its files' columns do not agree: {error}. Read them one at a time.") from None
    owners = np.repeat(np.arange(len(parts)), [part.height for part in parts])
    for name in folders[0]:
        if not all(name in part.columns for part in parts):
            labels = _labels([own[name] for own in folders]).gather(owners).alias(name)
            table = pl.DataFrame([*(column for column in table if column.name != name), labels])
    if request.audit and request.by is not None and request.time:
        _check_not_pooled(table, [name for name in folders[0] if not is_among(name, request.named)], request)
    return table


def _check_not_pooled(table: pl.DataFrame, unnamed: list[str], request: Request) -> None:
    """Each partition may number its series from 1. A series that only goes on in another has other times there."""
    unnamed = [name for name in unnamed if not heads_channels(name)]
    keys = [k for k, name in enumerate(table.columns) if is_among(name, request.named)]
    keys = [k for k in keys if not is_among(table.columns[k], [*request.value, request.sigma or ""])]
    if not unnamed or not keys:
        return
    places = [table.columns.index(name) for name in unnamed]
    apart, together = (table.select(pl.nth(each)).n_unique() for each in (keys + places, keys))
    if apart > together:
        raise InputError(
            f"a series has the same times in more than one partition. Add {some(unnamed)} to {option('by')}, "
            f"or if those are replicates, give {NO_AUDIT}."
        )


def _labels(folders: list[Path]) -> pl.Series:
    """Their type is judged with the folders beside them, so that one file read alone gets the type of the rest."""
    prefix, beside = folders[0].name.partition("=")[0] + "=", []
    for parent in {folder.parent for folder in folders}:
        with contextlib.suppress(OSError):
            beside += [name for name in os.listdir(parent) if name.startswith(prefix)]
    values = [name.partition("=")[2] for name in [*(folder.name for folder in folders), *beside]]
    texts = ["" if value == _NULL else unquote(os.fsencode(value)) for value in values]
    return restored(pl.Series(texts[: len(folders)]), inferred(np.array(texts, object), dates=True))
