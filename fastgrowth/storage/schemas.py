"""One schema for all the results of a job."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

from ..output.frames import in_plain_types


def packed(table: pl.DataFrame) -> str:
    """Its schema, as text."""
    return table.clear().write_ipc_stream(None).getvalue().hex()


def unpacked(text: str) -> pl.Schema:
    return pl.read_ipc_stream(bytes.fromhex(text)).schema


def widest_schema(schemas: Iterable[pl.Schema]) -> pl.Schema:
    """Every column of any of them, in a type that holds all its values."""
    types = defaultdict[str, list[pl.DataType]](list)
    for schema in schemas:
        for name, dtype in schema.items():
            types[name].append(dtype)
    return pl.Schema({name: _common_type(each) for name, each in types.items()})


def _common_type(types: list[pl.DataType]) -> pl.DataType:
    """Text, unless they are alike or all numbers. polars would make a date a number to suit a number."""
    if all(each == types[0] for each in types):
        return types[0]
    if all(each.is_numeric() for each in types):
        return pl.concat([pl.DataFrame(schema={"x": each}) for each in types], how="vertical_relaxed")["x"].dtype
    return pl.String()


def spellings_in(table: pl.DataFrame, labels: Mapping[str, np.ndarray]) -> dict[str, dict[str, str]]:
    """For each column of labels, those that would not come back as they were written if it were cast to text."""
    spellings = {}
    for name in labels.keys() & {name for name, dtype in table.schema.items() if dtype in (pl.Float64, pl.Boolean)}:
        if f"{name}_group" not in table.columns:  # or else the name is a figure's
            pairs = zip(table[name].cast(pl.String), labels[name].tolist(), strict=True)
            spellings[name] = {cast: written for cast, written in pairs if cast not in (None, written)}
    return dict(sorted(spellings.items()))


def widened(table: pl.DataFrame, schema: pl.Schema, spellings: Mapping[str, Mapping[str, str]]) -> pl.DataFrame:
    """A column that it lacks is null."""
    plain, columns = in_plain_types(table), []
    for name, dtype in schema.items():
        if name not in table.columns:
            columns.append(pl.Series(name, dtype=dtype).extend_constant(None, len(table)))
        elif dtype == pl.String:
            columns.append(plain[name].cast(dtype).alias("").replace(spellings.get(name, {})).alias(name))
        else:
            columns.append(table[name].cast(dtype))
    return pl.DataFrame(columns)
