"""The file of `simulate --params`: a CSV table with a set of parameters in each row."""

import csv
import io
import re
from pathlib import Path
from typing import Any

lazy import numpy as np
lazy import polars as pl

from ..errors import InputError

# How the other formats begin, which `fit --out` or a spreadsheet may have written.
_OTHER_FORMATS = {
    rb"\s*(\[\s*[\[{\]]|\{\s*[\"}])": "is JSON",
    rb"PAR1": "is a Parquet file",
    rb"PK\x03\x04": "is a workbook",
    rb"\xff\xfe|\xfe\xff": "is in UTF-16",
    rb"[^,\n]*\t[^,\n]*\n": "has tabs between its columns",
    rb"[^,\n]*;[^,\n]*\n": "has semicolons between its columns",
}


def read_sets(path: Path) -> Any:
    """The table, as text."""
    content = path.read_bytes()
    for opening, what in _OTHER_FORMATS.items():
        if re.match(opening, content.removeprefix(b"\xef\xbb\xbf")):
            raise InputError(f"{path} {what}, and --params takes CSV. Save it with commas, as --out fits.csv does.")
    try:
        _check_last_row(path, content.decode("utf-8", "replace"))
        return pl.read_csv(content, infer_schema=False)
    except csv.Error, pl.exceptions.PolarsError:
        raise InputError(f"{path} must be a CSV file, with a column for each parameter.") from None


def _check_last_row(path: Path, text: str) -> None:
    """polars would fill it up with empty cells, and take what is left of a number for the whole."""
    widths = [len(row) for row in csv.reader(io.StringIO(text, newline="")) if row]
    if len(widths) > 1 and widths[-1] < min(widths[:-1]):
        raise InputError(
            f"{path} is cut short: its last row has {widths[-1]} of {widths[0]} cells. "
            "Copy the file again, or complete or remove that row."
        )


def labels_and_values(
    table: Any, path: Path | None, names: tuple[str, ...], t0: str
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns that name each set of parameters, and the parameters. A table of fits serves as it is."""
    try:
        wanted = [name for name in table.columns if name in (*names, t0, "log_x0") or name.rstrip("12") == "baseline"]
        values = {name: table[name].str.strip_chars().cast(pl.Float64).to_numpy() for name in wanted}
    except pl.exceptions.PolarsError:
        raise InputError(f"{path} must be a CSV file with columns of numbers named {', '.join(names)}.") from None
    if not values:
        raise InputError(f"{path} has none of the columns {', '.join(names)}. Check --model.")
    leading = table.columns[: min(table.columns.index(name) for name in ("model", *values) if name in table.columns)]
    labels = {name: table[name].to_numpy().astype(object) for name in leading}
    if t0 in values:
        values[t0] = np.nan_to_num(values[t0])  # a series with no readings has no t0, and no curve either
    return labels or {"set": np.arange(1, table.height + 1)}, values
