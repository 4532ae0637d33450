"""A table as the XML of a worksheet. polars builds it a column at a time, so Python touches no ordinary cell."""

import html
import io
import re
import warnings
from collections.abc import Sequence

import numpy as np
import polars as pl

# Excel's own limits. The headings take one more row, and a character beyond U+FFFF counts as two.
MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 1_048_575, 16_384, 32_767
SPREADSHEET = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
SHEET_END = "</sheetData></worksheet>"

_ROWS_MEASURED = 1000  # for the widths of columns
_NARROWEST, _WIDEST = 12, 60  # a column, in characters
_TEXT_START, _TEXT_END = ' t="inlineStr"><is><t xml:space="preserve">', "</t></is></c>"
_MOST_MARKUP = 100  # bytes of a cell besides its text, with any number
_LONGEST_ESCAPE = len("_x0000_")
# The type of a column of formulas, each with the value to show until it is worked out again. No data are read as this.
_FORMULAS = pl.Struct({"formula": pl.String, "cached": pl.Float64})
_OWN_ROW = "#"

# What XML cannot hold is written as _x001F_. So text that has that very form needs its underscore written so too.
_CONTROL = "\x00-\x08\x0b-\x1f\ufffe\uffff"
_TO_ENCODE = re.compile(f"[{_CONTROL}]|_(?=x[0-9a-fA-F]{{4}}[_{_CONTROL}])")
_MAY_NEED_ESCAPES = f"[&<>{_CONTROL}]|_x[0-9a-fA-F]{{4}}"


def cells_of(table: pl.DataFrame, names: Sequence[str]) -> list[str]:
    """How a formula refers to these columns, in its own row."""
    return [_letters(table.columns.index(name)) + _OWN_ROW for name in names]


def formulas(formula: str, cached: np.ndarray, is_live: np.ndarray) -> pl.Series:
    """A column with the same formula in each row that `is_live`."""
    escaped = html.escape(formula, quote=False)
    texts = [escaped.replace(_OWN_ROW, str(k + 2)) if live else None for k, live in enumerate(is_live)]
    values = np.where(np.isfinite(cached), cached, np.nan)
    return pl.DataFrame({"formula": texts, "cached": values}, _FORMULAS.to_schema(), nan_to_null=True).to_struct()


def sheet_start(table: pl.DataFrame, is_active: bool) -> str:
    """All that comes before the table's rows: the columns' widths, and the headings, which stay in view."""
    widths = "".join(
        f'<col min="{k}" max="{k}" width="{_width(column)}" customWidth="1"/>'
        for k, column in enumerate(table.head(_ROWS_MEASURED), start=1)
    )
    headings = "".join(
        f'<c r="{_letters(k)}1" s="1"{_TEXT_START}{_escaped(name)}{_TEXT_END}' for k, name in enumerate(table.columns)
    )
    selected = ' tabSelected="1"' if is_active else ""
    return (
        f'<worksheet xmlns="{SPREADSHEET}"><dimension ref="A1:{_letters(table.width - 1)}{table.height + 1}"/>'
        f'<sheetViews><sheetView{selected} workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/><selection pane="bottomLeft"/>'
        f'</sheetView></sheetViews><cols>{widths}</cols><sheetData><row r="1">{headings}</row>'
    )


def _letters(column: int) -> str:
    """A to Z, then AA, AB and so on."""
    return "" if column < 0 else _letters(column // 26 - 1) + chr(ord("A") + column % 26)


def _width(column: pl.Series) -> int:
    texts = list(filter(None, column.to_list())) if column.dtype == pl.String else []
    longest = max(map(len, [column.name, *texts]))
    return min(max(longest + 2, _NARROWEST), _WIDEST)


def most_bytes(table: pl.DataFrame) -> int:
    """A size that the table's XML cannot exceed."""
    total = _MOST_MARKUP * (table.height + 1) * (table.width + 1)
    for column in table:
        if column.dtype == _FORMULAS:
            total += int(column.struct.field("formula").str.len_bytes().cast(pl.Int64).sum())
        if column.dtype == pl.String:
            lengths = column.str.len_bytes().cast(pl.Int64)
            total += int(lengths.sum()) + _LONGEST_ESCAPE * int(lengths.filter(_is_awkward(column)).sum())
    return total


def rows_xml(block: pl.DataFrame, first: int) -> bytes:
    """Some rows of a table, from its row `first` on."""
    columns = {_letters(k): _prepared(column) for k, column in enumerate(block)}
    numbers = pl.int_range(first + 2, first + 2 + block.height, eager=True).cast(pl.String)  # row 1 is the headings
    row, cells = pl.col("row"), []
    for letters, column in columns.items():
        # A missing value makes its whole cell null, and the row then leaves it out.
        cells.append(pl.concat_str(pl.lit(f'<c r="{letters}'), row, pl.lit('"'), *_cell(letters, column)))
    rows = pl.concat_str(pl.lit('<row r="'), row, pl.lit('">'), *cells, pl.lit("</row>"), ignore_nulls=True)
    xml = io.BytesIO()
    pl.DataFrame(columns | {"row": numbers}).select(rows).write_csv(xml, include_header=False, quote_style="never")
    return xml.getvalue()


def _prepared(column: pl.Series) -> pl.Series:
    """With null for what leaves a cell empty, and with text escaped."""
    if column.dtype.is_float():
        return column.cast(pl.Float64).fill_nan(None)
    if column.dtype.is_numeric() or column.dtype in (pl.Boolean, _FORMULAS):
        return column
    texts = column.cast(pl.String)
    awkward = texts.filter(_is_awkward(texts)).unique()
    return texts.replace({"": None} | {text: _escaped(text) for text in awkward})


def _cell(name: str, column: pl.Series) -> list[pl.Expr]:
    """What follows a cell's address. It goes by the column's type and never by a cell's look, so that no text becomes
    a formula, a link or a number."""
    value = pl.col(name)
    if column.dtype == _FORMULAS:
        cached = pl.concat_str(pl.lit("<v>"), value.struct.field("cached"), pl.lit("</v>")).fill_null("")
        return [pl.lit("><f>"), value.struct.field("formula"), pl.lit("</f>"), cached, pl.lit("</c>")]
    if column.dtype == pl.Boolean:
        return [pl.lit(' t="b"><v>'), value.cast(pl.Int8), pl.lit("</v></c>")]
    as_text, as_number = [pl.lit(_TEXT_START), value, pl.lit(_TEXT_END)], [pl.lit("><v>"), value, pl.lit("</v></c>")]
    if column.dtype == pl.String:
        return as_text
    if column.dtype.is_float() and column.is_infinite().any():  # Excel has no such number
        return [pl.when(value.is_infinite()).then(pl.concat_str(as_text)).otherwise(pl.concat_str(as_number))]
    return as_number


def _is_awkward(texts: pl.Series) -> pl.Series:
    """Whether each may need `_escaped`. Few do."""
    return texts.str.contains(_MAY_NEED_ESCAPES) | (texts.str.len_bytes() > MOST_CHARACTERS)


def _escaped(text: str) -> str:
    encoded = _TO_ENCODE.sub(lambda found: f"_x{ord(found[0]):04X}_", _fitting_a_cell(text))
    return html.escape(encoded, quote=False)


def _fitting_a_cell(text: str) -> str:
    units = text.encode("utf-16-le")
    if len(units) <= 2 * MOST_CHARACTERS:
        return text
    warnings.warn(
        f"the text that begins {text[:30]!r} was cut to the {MOST_CHARACTERS:,} characters that a worksheet's cell "
        "holds. Write .csv or .parquet to keep it whole.",
        stacklevel=1,
    )
    return units[: 2 * (MOST_CHARACTERS - 1)].decode("utf-16-le", "ignore") + "…"
